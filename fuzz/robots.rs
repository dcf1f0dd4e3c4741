//! Any bytes, read as a robot's description, an expression in xacro, a motion, a MoveIt message or a point cloud,
//! give an answer or an error. A robot or a motion that is read can be posed.

#![no_main]

use std::sync::LazyLock;

use bevy_space_model::formats::*;
use bevy_space_model::robot::Robot;

const KINDS: [&str; 9] = ["urdf", "xacro", "python", "srdf", "csv", "yaml", "scene", "request", "cloud"];

static ARM: LazyLock<Robot> =
    LazyLock::new(|| read_urdf(concat!(env!("CARGO_MANIFEST_DIR"), "/../assets/robots/arm.urdf"), &[]).unwrap());

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&kind, bytes)) = data.split_first() else { return };
    let (kind, folder) = (KINDS[usize::from(kind) % KINDS.len()], std::env::temp_dir().join("space-model-fuzz"));
    let [before, after] = match kind {
        "xacro" => ["<robot><xacro:arg name='a' default='1'/>", "</robot>"],
        "python" => ["<robot><link name=\"${", "}\"/></robot>"],
        _ => [""; 2],
    };
    let path = folder.join(format!("{}.{kind}", std::process::id()));
    std::fs::create_dir_all(folder).unwrap();
    std::fs::write(&path, [before.as_bytes(), bytes, after.as_bytes()].concat()).unwrap();
    match kind {
        "srdf" => {
            let mut arm = ARM.clone();
            if read_srdf(&path, &mut arm).is_ok() {
                arm.pose_names()
                    .flat_map(|name| arm.named_pose(name))
                    .for_each(|pose| drop(arm.link_poses(&pose).unwrap()));
            }
        }
        "scene" => drop(read_planning_scene(&path, &mut ARM.clone())),
        "request" => drop(read_motion_request(&path, &mut ARM.clone())),
        "cloud" => drop(read_point_cloud(&path)),
        "csv" | "yaml" => {
            if let Ok(motion) = read_joint_motion(&path, &ARM) {
                assert!(motion.trajectory(&ARM).unwrap().pose_at(0.5).iter().all(|value| value.is_finite()));
            }
        }
        _ => read_urdf(&path, &[]).iter().for_each(|robot| drop(robot.link_poses(&robot.rest_pose()).unwrap())),
    }
});
