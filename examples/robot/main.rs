//! An arm that plans its way among obstacles, and carries a part between two benches beside a conveyor.
//!
//! Give a URDF or xacro file as an argument to put that robot in the cell, and then perhaps its SRDF and xacro
//! arguments such as `ur_type:=ur5e`.

mod cell;
#[path = "../common/mod.rs"]
mod common;
mod drag;
mod job;
mod panel;

use bevy::prelude::*;
use bevy_egui::EguiPrimaryContextPass;
use bevy_space_model::formats::UrdfSettings;
use bevy_space_model::robot::Robot;

const CONTROLS: &str =
    "Left drag: the hand to a goal, or an obstacle\nSpace: pick and place\nRight drag: orbit\nWheel: zoom";

fn load() -> Result<Robot, Box<dyn std::error::Error>> {
    let (mut settings, mut files) = (UrdfSettings::default(), Vec::new());
    for argument in std::env::args().skip(1) {
        match argument.split_once(":=") {
            Some((name, value)) => settings = settings.with_arg(name, value),
            None => files.push(argument),
        }
    }
    if files.is_empty() {
        files.extend(["urdf", "srdf"].map(|kind| format!("{}/assets/robots/arm.{kind}", env!("CARGO_MANIFEST_DIR"))));
    }
    let mut robot = settings.read_urdf(&files[0])?;
    files[1..].iter().try_for_each(|srdf| settings.read_srdf(srdf, &mut robot))?;
    Ok(robot)
}

fn main() -> AppExit {
    let arm = match load().and_then(cell::Arm::new) {
        Ok(arm) => arm,
        Err(error) => {
            eprintln!("error: {error}");
            return AppExit::error();
        }
    };
    common::windowed("robot", CONTROLS)
        .insert_resource(arm)
        .init_resource::<job::Job>()
        .init_resource::<panel::Preview>()
        .add_systems(Startup, cell::spawn)
        .add_systems(Update, (cell::run_conveyor, drag::drag, job::work, panel::mount_camera, panel::draw).chain())
        .add_systems(EguiPrimaryContextPass, panel::show)
        .add_observer(job::play_plan)
        .add_observer(job::go_on)
        .add_observer(panel::preview)
        .run()
}
