//! The `space-model` command.

mod boolean;
mod boxes;
mod plot;
mod replay;
mod robot;

use std::path::Path;
use std::process::ExitCode;

use bevy_space_model::formats::{MeshFile, read_box_file, read_mesh_file, write_whole};
use bevy_space_model::mesh::{MeshError, TriangleMesh};
use clap::{Parser, Subcommand};
use glam::{DVec3, Vec3};

/// Exact collisions, regions and hidden-line drawings, with no window.
#[derive(Parser)]
#[command(name = "space-model", version, after_help = "Exits with 0 on success, and with 2 on bad input.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Plot(plot::Plot),
    Robot(robot::RobotCheck),
    Plan(robot::plan::Plan),
    Srdf(robot::srdf::Srdf),
    Boolean(boolean::Boolean),
    Boxes(boxes::Boxes),
    Replay(replay::Replay),
}

type Failure = Box<dyn std::error::Error>;

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    bevy::app::TaskPoolOptions::default().create_default_pools();
    let result = match command {
        Command::Plot(plot) => plot.run().map(|()| ExitCode::SUCCESS),
        Command::Robot(robot) => robot.run(),
        Command::Plan(plan) => plan.run(),
        Command::Srdf(srdf) => srdf.run().map(|()| ExitCode::SUCCESS),
        Command::Boolean(boolean) => boolean.run().map(|()| ExitCode::SUCCESS),
        Command::Boxes(boxes) => boxes.run().map(|()| ExitCode::SUCCESS),
        Command::Replay(replay) => replay.run().map(|()| ExitCode::SUCCESS),
    };
    result.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// A file of meshes or of boxes.
struct Model {
    parts: Vec<(String, TriangleMesh)>,
    /// The point of the file that the parts are measured from.
    origin: DVec3,
    up: Vec3,
}

impl Model {
    /// Reads a model about an origin near it, and prints what was odd about its file.
    fn read(path: &Path) -> Result<Self, Failure> {
        match extension(path).as_str() {
            "vox" | "h9" => {
                let mesh = read_box_file(path)?.grid.to_triangle_mesh();
                let mesh = mesh.map_err(|error| match error {
                    MeshError::Empty => format!("{}: all its voxels are empty", path.display()),
                    error => format!("{}: {error}", path.display()),
                })?;
                let name = path.file_stem().unwrap_or_default().to_string_lossy().into();
                Ok(Self { parts: vec![(name, mesh)], origin: DVec3::ZERO, up: Vec3::Z })
            }
            kind if MeshFile::EXTENSIONS.contains(&kind) => {
                let MeshFile { parts, origin, up, warnings, .. } = MeshFile::read(path)?;
                warnings.iter().for_each(|warning| eprintln!("warning: {}: {warning}", path.display()));
                Ok(Self { parts: parts.into_iter().map(|part| (part.name, part.mesh)).collect(), origin, up })
            }
            _ => {
                let kinds = MeshFile::EXTENSIONS.join(", ");
                Err(format!("{}: unknown kind of file; the extension must be {kinds}, vox or h9", path.display())
                    .into())
            }
        }
    }
}

/// The parts of a file of meshes or of boxes, in its own coordinates.
fn read_model(path: &Path) -> Result<Vec<(String, TriangleMesh)>, Failure> {
    let model = Model::read(path)?;
    if model.origin == DVec3::ZERO {
        return Ok(model.parts);
    }
    Ok(read_mesh_file(path)?.into_iter().map(|part| (part.name, part.mesh)).collect())
}

/// Refuses an `output` that is the `input`.
fn check_output(input: &Path, output: &Path) -> Result<(), Failure> {
    let is_same = output.canonicalize().is_ok_and(|output| input.canonicalize().is_ok_and(|input| input == output));
    if is_same { Err(format!("{}: the output would replace the model", output.display()).into()) } else { Ok(()) }
}

fn write_output(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), Failure> {
    Ok(write_whole(path, contents.as_ref()).map_err(|error| format!("{}: {error}", path.display()))?)
}
