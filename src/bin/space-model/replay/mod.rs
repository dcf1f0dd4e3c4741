//! `space-model replay`: a scene file run through a windowless app, by the public API alone.

mod answers;
mod scene;
mod stage;

use std::io::Write;
use std::path::PathBuf;

use bevy_space_model::formats::decode_text;

use crate::Failure;
use scene::{Scene, VERSION};
use stage::Stage;

/// Run a scene file frame by frame, and print each frame's collisions and answers as a line of JSON.
#[derive(clap::Args)]
#[command(after_help = "A scene is {\"frames\": [...]}. A frame may spawn, move, carve, despawn and ask:\n\n  \
    {\"frames\": [{\"spawn\": [{\"name\": \"a\", \"rings\": [[[0,0],[2,0],[0,2]]]}], \"ask\": [{\"at\": [1,1]}]}]}\n\n\
    docs/command-line.md describes every key.")]
pub struct Replay {
    /// The scene, in JSON
    scene: PathBuf,
}

impl Replay {
    pub fn run(self) -> Result<(), Failure> {
        let is_broken_pipe = |error: &std::io::Error| error.kind() == std::io::ErrorKind::BrokenPipe;
        match self.play() {
            // A reader that has seen enough, such as `head`, is no failure.
            Err(error) if error.downcast_ref().is_some_and(is_broken_pipe) => Ok(()),
            result => result.map_err(|error| format!("{}: {error}", self.scene.display()).into()),
        }
    }

    fn play(&self) -> Result<(), Failure> {
        let scene: Scene = serde_json::from_str(&decode_text(&std::fs::read(&self.scene)?))?;
        if let Some(version) = scene.version.filter(|&version| version != VERSION) {
            return Err(format!("the scene has version {version}, and this program reads version {VERSION}").into());
        }
        let mut stage = Stage::new(self.scene.with_file_name(""));
        let mut output = std::io::stdout().lock();
        for (index, frame) in scene.frames.into_iter().enumerate() {
            let reply = stage.play(frame).map_err(|error| format!("frame {index}: {error}"))?;
            writeln!(output, "{}", serde_json::to_string(&reply)?)?;
        }
        Ok(())
    }
}
