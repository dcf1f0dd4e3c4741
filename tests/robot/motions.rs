//! Poses and motions.

use bevy_space_model::formats::{read_srdf, read_urdf};
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::robot::{MotionReport, Part, Robot, RobotError, Workcell};
use bevy_space_model::solid::{Solid, SolidModel};
use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3, vec3};

use crate::common::seeds;

pub fn arm() -> Robot {
    let mut robot = read_urdf("assets/robots/arm.urdf", &[]).unwrap();
    read_srdf("assets/robots/arm.srdf", &mut robot).unwrap();
    robot
}

fn cuboid(half: Vec3) -> Solid {
    Solid::new(&TriangleMesh::cuboid(-half, half).unwrap())
}

fn obstacles(all: impl IntoIterator<Item = (Solid, Affine3A)>) -> SolidModel<u32> {
    let mut model = SolidModel::default();
    assert!(model.insert_all((0..).zip(all).map(|(key, (solid, pose))| (key, solid, pose))).is_empty());
    model
}

#[test]
fn joints_put_the_links_where_they_belong() {
    let (robot, quarter) = (arm(), std::f64::consts::FRAC_PI_2);
    let pose = robot
        .pose_with(&robot.rest_pose(), [("turn", quarter), ("elbow", quarter), ("grip", 0.03), ("grip_mirror", 0.03)])
        .unwrap();
    let place = |link: &str| Vec3::from(robot.link_poses(&pose).unwrap()[robot.link_index(link).unwrap()].translation);
    assert!(
        place("left_finger").abs_diff_eq(vec3(-0.03, 0.52, 0.73), 1e-6)
            && place("right_finger").abs_diff_eq(vec3(0.03, 0.52, 0.73), 1e-6)
    );
    assert!(matches!(robot.pose_with(&pose, [("elbow", 2.7)]), Err(RobotError::PastLimit { .. })));
    assert!(matches!(robot.pose_with(&pose, [("roll", f64::NAN)]), Err(RobotError::PastLimit { .. })));
    assert!(matches!(robot.pose_with(&pose, [("grip_mirror", 0.0)]), Err(RobotError::MimicDiffers { .. })));
    assert_eq!(robot.pose_with(&pose, [("camera_mount", 0.0)]), Err(RobotError::UnknownJoint("camera_mount".into())));
}

#[test]
fn a_motion_check_is_never_late_and_never_imagined() {
    let (robot, mut outcomes) = (arm(), [0; 2]);
    for seed in seeds(14) {
        let mut rng = Rng::with_seed(seed);
        let mut any = |reach: f32| vec3(rng.f32() - 0.5, rng.f32() - 0.5, rng.f32() - 0.5) * 2.0 * reach;
        let rods = obstacles((0..5).map(|_| {
            (
                cuboid(vec3(0.001, 0.001, 0.4)),
                Affine3A::from_rotation_translation(Quat::from_scaled_axis(any(3.0)), any(0.8) + Vec3::Z * 0.6),
            )
        }));
        let mut any_pose = || -> Vec<_> {
            robot
                .joints()
                .iter()
                .map(|joint| joint.limits.unwrap_or([-9.0, 9.0]))
                .map(|[low, high]| low + (high - low) * (0.15 + 0.7 * rng.f64()))
                .collect()
        };
        let (waypoints, margin) = ([any_pose(), any_pose(), any_pose()], (seed % 3) as f64 * 0.002);
        let cell = Workcell::new(&robot, &rods).with_margin(margin);
        let pose = |time: f64| -> Vec<_> {
            let leg = (time as usize).min(1);
            waypoints[leg]
                .iter()
                .zip(&waypoints[leg + 1])
                .map(|(from, to)| from + (to - from) * (time - leg as f64))
                .collect()
        };
        let clearance = |time: f64| cell.clearance(&pose(time)).unwrap().unwrap().distance;
        match cell.check_motion(&waypoints).unwrap() {
            MotionReport::Collides(contact) => {
                outcomes[0] += usize::from(contact.time > 0.0);
                assert!(clearance(contact.time) < margin + 2e-5, "seed {seed}");
                let earlier =
                    (0..300).map(|step| contact.time * f64::from(step) / 300.0).filter(|_| contact.time > 0.0);
                assert!(
                    earlier.into_iter().all(|time| cell.collisions(&pose(time)).unwrap().is_empty()),
                    "seed {seed}"
                );
            }
            MotionReport::Clear(least) => {
                let least = least.unwrap();
                outcomes[1] += 1;
                assert!(
                    (clearance(least.time) - least.distance).abs() < 1e-4 && least.distance > margin,
                    "seed {seed}"
                );
                assert!(
                    (0..=100).all(|step| clearance(f64::from(step) / 50.0) > least.distance * 0.99 - 1.1e-4),
                    "seed {seed}"
                );
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 1), "{outcomes:?}");
}

#[test]
fn a_foil_is_hit_and_a_buried_grain_is_found() {
    let robot = arm();
    let poses =
        [-2.0, 2.0].map(|turn| robot.pose_with(&robot.rest_pose(), [("turn", turn), ("shoulder", 1.5)]).unwrap());
    let foil = obstacles([(cuboid(vec3(0.01, 1e-5, 0.3)), Affine3A::from_translation(vec3(1.05, 0.0, 0.3)))]);
    let contact = Workcell::new(&robot, &foil).first_contact(&poses).unwrap().unwrap();
    assert!(robot.links()[contact.link].name() == "left_finger" && (0.49..0.5).contains(&contact.time), "{contact:?}");

    let grain = obstacles([(cuboid(Vec3::splat(0.001)), Affine3A::from_translation(Vec3::Z * 0.04))]);
    let cell = Workcell::new(&robot, &grain);
    assert_eq!(
        cell.first_contact(&poses).unwrap().map(|contact| (contact.time, contact.other)),
        Some((0.0, Part::Obstacle(0)))
    );
    assert_eq!(
        cell.clone().allowing(cell.robot().links()[0].name(), Part::Obstacle(0)).unwrap().first_contact(&poses),
        Ok(None)
    );
    assert!(cell.with_margin(-1.0).check_motion(&poses).is_err());
}

#[test]
fn a_held_object_is_part_of_the_robot() {
    let (mut robot, nothing) = (arm(), obstacles([]));
    let poses =
        [0.0, 2.6].map(|elbow| robot.pose_with(&robot.rest_pose(), [("elbow", elbow), ("pitch", 0.2)]).unwrap());
    assert_eq!(Workcell::new(&robot, &nothing).first_contact(&poses), Ok(None));
    let plank = robot
        .attach(
            "plank",
            &cuboid(vec3(0.4, 0.01, 0.01)),
            "hand",
            Affine3A::from_translation(Vec3::Z * 0.1),
            &["left_finger", "right_finger"],
        )
        .unwrap();
    let contact = Workcell::new(&robot, &nothing).first_contact(&poses).unwrap().unwrap();
    assert!(contact.other == Part::Link(plank) && contact.time > 0.5, "{contact:?}");
}
