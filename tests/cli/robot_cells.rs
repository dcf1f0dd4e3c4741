//! `robot` with held objects, allowed pairs and two margins, and `srdf`.

use std::process::Command;

use bevy_space_model::formats::mesh_to_obj;
use bevy_space_model::mesh::TriangleMesh;
use glam::Vec3;
use serde_json::Value;

use crate::file;

/// The exit code, the output and the warnings. It runs where the files are.
fn run(arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_space-model"));
    let folder = file(&format!("{}.here", arguments.len()), "").with_file_name("");
    let output = command.current_dir(folder).args(arguments.split(' ')).output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, errors)
}

/// Writes the arm, a unit cube and a motion under one name.
fn set_up(name: &str, motion: &str) {
    file(&format!("{name}.urdf"), include_str!("../../assets/robots/arm.urdf"));
    file(&format!("{name}.srdf"), include_str!("../../assets/robots/arm.srdf"));
    file(&format!("{name}.obj"), mesh_to_obj(&TriangleMesh::cuboid(Vec3::splat(-0.5), Vec3::splat(0.5)).unwrap()));
    file(&format!("{name}.csv"), motion);
}

#[test]
fn each_contact_comes_with_the_flag_that_allows_it() {
    set_up("held", "shoulder\n0\n1\n");
    let check = "robot held.urdf --srdf held.srdf --motion held.csv --obstacle held.obj@xyz=1.1,0,0.5@name=wall \
        --attach hand=held.obj@scale=0.02@xyz=0,0,0.1 --attach hand=held.obj@scale=0.02@xyz=0.1,0,0.1";
    let (code, text, _) = run(check);
    let flags: Vec<_> = text.lines().filter_map(|line| line.get(line.find("--allow")?..)).collect();
    assert!(
        code == 1 && flags.contains(&"--allow left_finger=held.obj") && flags.contains(&"--allow held.obj#2=wall"),
        "{text}"
    );
    assert_eq!(run(&format!("{check} {}", flags.join(" "))).0, 0);
    assert_eq!(run(&format!("{check} {}", flags[1..].join(" "))).0, 1);
    let (code, _, errors) = run(&format!("{check} --allow hand=floor"));
    assert!(code == 2 && errors.contains("\"floor\""), "{errors}");
}

#[test]
fn the_robot_and_the_obstacles_have_a_margin_and_a_clearance_each() {
    set_up("near", "turn\n0\n1\n");
    // The cube is a plate that is stood up, and has its face 0.3 from the axis. The base's radius is 0.16.
    let check = "robot near.urdf --srdf near.srdf --motion near.csv --obstacle near.obj@scale=1,1,0.2@rpy=0,1.5707963,0@xyz=0.4,0,0";
    let report: Value = serde_json::from_str(&run(&format!("{check} --json")).1).unwrap();
    let distance = |key: &str| report[key]["distance"].as_f64().unwrap();
    assert!((distance("nearest_obstacle") - 0.14).abs() < 1e-3 && distance("nearest_self") < 0.1, "{report}");
    assert_eq!(report["nearest"], report["nearest_self"]);
    let codes = ["--margin 0.13", "--margin 0.13 --self-margin 0", "--margin 0.15 --self-margin 0"];
    assert_eq!(codes.map(|flags| run(&format!("{check} {flags}")).0), [1, 0, 1]);
    assert_eq!(run(&format!("{check} --no-clearance")).1, "clear\n");
    assert!(run(&format!("{check} --obstacle near.obj@xyz=600,0,0")).2.contains("millimetres"));
}

#[test]
fn a_written_srdf_keeps_the_pairs_that_can_hit() {
    set_up("survey", "shoulder,elbow\n0,0\n1.7,2.6\n");
    assert_eq!(run("srdf survey.urdf -o survey.srdf --samples 2000").0, 0);
    let (code, text, errors) = run("robot survey.urdf --srdf survey.srdf --motion survey.csv --json");
    let plain = run("robot survey.urdf --motion survey.csv --json");
    assert!(code == 1 && text == plain.1 && !errors.contains("SRDF"), "{text}{errors}");
    assert_eq!(run("srdf survey.urdf -o survey.urdf").0, 2);
}

#[test]
fn a_plan_passes_the_check_and_a_failed_one_leaves_its_file() {
    set_up("plan", "");
    let post = "world: {collision_objects: [{id: post, primitives: [{type: cylinder, dimensions: [2, 0.03]}], \
        primitive_poses: [{position: [0.6, 0, 0]}]}]}";
    file("plan.yaml", post);
    let (cell, start) = ("plan.urdf --srdf plan.srdf --scene plan.yaml", "-o plan.csv --start turn=-1,shoulder=1.5");
    for goal in ["--goal turn=1", "--link hand --xyz 0.4,0.5,0.3 --rpy -3.14159265,0,0"] {
        let (code, text, errors) = run(&format!("plan {cell} {start} {goal} --json"));
        assert!(
            code == 0 && serde_json::from_str::<Value>(&text).unwrap()["length"].as_f64() > Some(2.0),
            "{text}{errors}"
        );
        assert_eq!(run(&format!("robot {cell} --motion plan.csv")).0, 0);
    }
    let path = file("plan.csv", "as it was");
    for (flags, want_code, want) in [
        ("--goal turn=1 --group turn --time-limit 0.05", 1, "no path"),
        ("--goal turn=0", 2, "--allow forearm=post"),
        ("--link hand --xyz 0,0,9", 2, "no nearer than 7.79"),
    ] {
        let (code, text, errors) = run(&format!("plan {cell} {start} {flags}"));
        assert!(code == want_code && (text.clone() + &errors).contains(want), "{text}{errors}");
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), "as it was");
}

#[test]
fn other_robots_courses_and_clouds_are_checked() {
    set_up("busy", "time,turn,shoulder\n0,-1,1.5\n2,1,1.5\n");
    file("late.csv", "time,turn,shoulder\n5,-1,1.5\n7,1,1.5\n");
    file("fall.csv", "time,z\n0.99,2\n1.01,-2\n");
    file("drive.csv", "time,x\n2,0\n3,-2\n");
    file("busy.pcd", "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS 1\nDATA ascii\n-1500 0 50\n");
    let (second, cloud) = (
        "--with busy.urdf@srdf=busy.srdf@xyz=1.7,0,0@rpy=0,0,3.14@name=b",
        "--obstacle busy.pcd@scale=0.001@radius=0.01",
    );
    for (flags, want) in [
        (format!("{second}@motion=busy.csv"), "=b/"),
        (format!("{second}@motion=late.csv"), "clear"),
        ("--obstacle busy.obj@scale=0.02@xyz=0.6,0,0@course=fall.csv".into(), "forearm=busy.obj"),
        (cloud.into(), "clear"),
        (format!("{cloud} --base-course drive.csv"), "base=busy.pcd"),
    ] {
        let (code, text, errors) = run(&format!("robot busy.urdf --srdf busy.srdf --motion busy.csv {flags}"));
        assert!(code == i32::from(want != "clear") && text.contains(want), "{flags}: {text}{errors}");
    }
}
