//! The `space-model` command.

mod boolean;
mod boxes;
mod plot;
mod replay;
mod robot;

use std::path::Path;
use std::process::ExitCode;

use bevy_space_model::formats::{read_box_file, read_mesh_file, write_whole};
use bevy_space_model::mesh::TriangleMesh;
use clap::{Parser, Subcommand};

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

/// The parts of a file of meshes or of boxes.
fn read_model(path: &Path) -> Result<Vec<(String, TriangleMesh)>, Failure> {
    match extension(path).as_str() {
        "vox" | "h9" => {
            let mesh = read_box_file(path)?.grid.to_solid().to_triangle_mesh();
            let mesh = mesh.map_err(|_| format!("{}: all its voxels are empty", path.display()))?;
            Ok(vec![(path.file_stem().unwrap_or_default().to_string_lossy().into(), mesh)])
        }
        "stl" | "obj" | "dae" | "gltf" | "glb" => {
            Ok(read_mesh_file(path)?.into_iter().map(|part| (part.name, part.mesh)).collect())
        }
        _ => {
            let kinds = "stl, obj, dae, gltf, glb, vox or h9";
            Err(format!("{}: unknown kind of file; the extension must be {kinds}", path.display()).into())
        }
    }
}

/// Refuses an `output` that is the `input`.
fn check_output(input: &Path, output: &Path) -> Result<(), Failure> {
    let is_same = output.canonicalize().is_ok_and(|output| input.canonicalize().is_ok_and(|input| input == output));
    if is_same { Err(format!("{}: the output would replace the model", output.display()).into()) } else { Ok(()) }
}

fn write_output(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), Failure> {
    Ok(write_whole(path, contents.as_ref()).map_err(|error| format!("{}: {error}", path.display()))?)
}
