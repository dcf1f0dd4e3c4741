//! `robot` and `boxes`, and scenes with 3D shapes.

use std::path::Path;
use std::process::Command;

use bevy_space_model::formats::mesh_to_stl;
use bevy_space_model::mesh::TriangleMesh;
use glam::vec3;
use serde_json::Value;

use crate::{file, run};

fn check(motion: &str, flags: &[&str]) -> (Option<i32>, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_space-model"));
    command.args(["robot", "assets/robots/arm.urdf", "--srdf", "assets/robots/arm.srdf", "--motion"]);
    let output = command.arg(file("lean.csv", motion)).args(flags).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn the_exit_code_tells_clear_from_collides_and_from_bad_input() {
    let wall = file(
        "a \"wall\".stl",
        mesh_to_stl(&TriangleMesh::cuboid(vec3(0.6, -2.0, 0.0), vec3(0.601, 2.0, 2.0)).unwrap()),
    );
    let flags = ["--obstacle", wall.to_str().unwrap(), "--json"];
    let report = |text: String| serde_json::from_str::<Value>(text.lines().next().unwrap()).unwrap();
    let (code, text) = check("time,shoulder\n10,0\n20,1\n", &flags);
    let nearest = &report(text)["nearest"];
    assert!(
        code == Some(1) && nearest["other"] == flags[1] && (15.8..16.1).contains(&nearest["time"].as_f64().unwrap()),
        "{nearest}"
    );
    assert!((nearest["points"][0][0].as_f64().unwrap() - 0.6).abs() < 1e-4);

    let (code, text) = check("shoulder\n0\n0.5\n", &flags);
    assert!(code == Some(0) && report(text)["collides"] == false);
    assert_eq!(check("shoulder\n0\n0.59\n", &[&flags[..], &["--margin", "0.012"]].concat()).0, Some(1));
    let (code, text) = check("shoulder\n0\n2\n", &[]);
    assert!(code == Some(2) && text.contains("lean.csv: line 3"), "{text}");
}

#[test]
fn boxes_are_written_and_plotted() {
    let (model, output) = (Path::new("tests/dissection/fixtures/steps-v1.h9"), file("steps out.h9", ""));
    run("boxes", model, &["-o", output.to_str().unwrap()]).unwrap();
    assert!(std::fs::read_to_string(&output).unwrap().lines().eq(std::fs::read_to_string(model).unwrap().lines()));
    let drawing = file("steps.svg", "");
    run("plot", &output, &["-o", drawing.to_str().unwrap()]).unwrap();
    assert!(std::fs::read_to_string(drawing).unwrap().contains("<path"));
}

#[test]
fn a_scene_with_solids_gives_its_stored_replies() {
    let replies = run("replay", Path::new("tests/cli/fixtures/solids-v1.json"), &[]).unwrap();
    assert!(replies.lines().eq(include_str!("fixtures/solids-v1.replies").lines()), "{replies}");
}
