//! Inverse kinematics, plans and their times.

use std::time::Duration;

use bevy_space_model::formats::{read_joint_motion, read_srdf, trajectory_to_csv};
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::robot::{Goal, Part, PlanError, PlanSettings, Progress, Robot, RobotError, Workcell};
use bevy_space_model::solid::{Solid, SolidModel};
use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3, vec3};

use crate::common::seeds;
use crate::kit::{HINGE, ROD, block, link, load, write};
use crate::motions::arm;

fn clear_pose(rng: &mut Rng, cell: &Workcell<u32>) -> Vec<f64> {
    let limits: Vec<_> = cell.robot().joints().iter().map(|joint| joint.limits.unwrap_or([-3.0, 3.0])).collect();
    let any = || limits.iter().map(|[low, high]| low + (high - low) * rng.f64()).collect::<Vec<_>>();
    std::iter::repeat_with(any)
        .find(|pose| cell.clone().with_margin(0.004).collisions(pose).unwrap().is_empty())
        .unwrap()
}

fn hand_in(robot: &Robot, pose: &[f64]) -> Affine3A {
    robot.link_poses(pose).unwrap()[robot.link_index("hand").unwrap()]
}

#[test]
fn a_link_reaches_any_pose_that_it_can_be_in() {
    let (robot, wall) = (arm(), block([0.0, -3.0, 0.6], [3.0, 3.0, 0.65]));
    let base =
        Affine3A::from_scale_rotation_translation(Vec3::splat(1.5), Quat::from_rotation_x(0.4), vec3(-0.5, 0.2, 0.0));
    let (cell, settings) = (Workcell::new(&robot, &wall).with_base(base), PlanSettings::default());
    for seed in seeds(150) {
        let pose = clear_pose(&mut Rng::with_seed(seed), &cell);
        let (wanted, tip) = (base * hand_in(&robot, &pose), vec3(0.0, 0.02, 0.1));
        let goal = Goal::link_at("hand", wanted.transform_point3(tip))
            .with_point(tip)
            .with_rotation(wanted.to_scale_rotation_translation().1);
        let mut far = robot.rest_pose();
        far[5] = pose[5];
        let found = cell.reach(&far, &goal, &settings).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(
            (base * hand_in(&robot, &found)).abs_diff_eq(wanted, 3e-4) && cell.collisions(&found).unwrap().is_empty()
        );
        assert!(
            robot.pose_with(&far, robot.joints().iter().map(|joint| &joint.name).zip(found)).is_ok(),
            "seed {seed}"
        );
        let stayed = cell.reach(&pose, &goal, &settings).unwrap();
        assert!(stayed.iter().zip(&pose).all(|(a, b)| (a - b).abs() < 0.01), "seed {seed}");
    }
}

#[test]
fn a_plan_among_wires_is_clear_and_within_all_limits() {
    let (mut robot, mut detours) = (arm(), 0);
    let part = Solid::capsule(0.005, 0.2).unwrap();
    robot
        .attach("part", &part, "hand", Affine3A::from_translation(Vec3::Z * 0.15), &["left_finger", "right_finger"])
        .unwrap();
    for seed in seeds(16) {
        let (mut rng, mut wires) = (Rng::with_seed(seed), SolidModel::default());
        // They are far thinner than the search's samples are apart.
        let wire = Solid::new(&TriangleMesh::cuboid(Vec3::ZERO, vec3(0.001, 0.001, 0.5)).unwrap());
        for key in 0..12 {
            let mut any = || vec3(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0;
            let (turn, place) =
                (Quat::from_scaled_axis(any() * 0.6), any().with_z(0.0).normalize() * 0.8 + Vec3::Z * 0.3 * any().z);
            wires.insert(key, wire.clone(), Affine3A::from_rotation_translation(turn, place)).unwrap();
        }
        let cell = Workcell::new(&robot, &wires).with_margin((seed % 2) as f64 * 0.003);
        let (start, end) = (clear_pose(&mut rng, &cell), clear_pose(&mut rng, &cell));
        let settings =
            PlanSettings::default().with_seed(seed).with_velocity_scale(0.5).with_joint_limits("turn", None, Some(0.7));
        let (goal, settings) = (Goal::pose(&robot, &end).unwrap(), settings.with_time_limit(Duration::MAX));
        let path = cell.plan(&start, &goal, &settings).unwrap();
        assert_eq!(cell.plan(&start, &goal, &settings).as_ref(), Ok(&path));
        assert_eq!([path.waypoints().first(), path.waypoints().last()], [Some(&start), Some(&end)]);
        assert_eq!(
            (cell.first_contact_along(&path), cell.first_contact(path.waypoints())),
            (Ok(None), Ok(None)),
            "seed {seed}"
        );
        detours += usize::from(cell.first_contact(&[&start, &end]).unwrap().is_some());

        let step = path.time_at(f64::INFINITY) / 1500.0;
        let poses: Vec<_> = (-1..=1501).map(|tick| path.pose_at(path.waypoint_at(f64::from(tick) * step))).collect();
        for [a, b, c] in poses.array_windows() {
            assert!(cell.collisions(b).unwrap().is_empty(), "seed {seed}");
            for (joint, [velocity, acceleration]) in
                [[1.0, 0.7], [1.0, 2.0], [1.0, 2.0], [1.0, 2.0], [0.5, 2.0]].into_iter().enumerate()
            {
                assert!((b[joint] - a[joint]).abs() <= 1.001 * velocity * step, "seed {seed}");
                assert!(
                    (a[joint] - 2.0 * b[joint] + c[joint]).abs() <= 1.001 * acceleration * step * step,
                    "seed {seed}"
                );
            }
        }
        let read_back = read_joint_motion(write("csv", trajectory_to_csv(&robot, &path)), &robot).unwrap();
        assert_eq!((read_back.trajectory(&robot), read_back.warnings().next()), (Ok(path), None));
    }
    assert!(detours > 4, "{detours}");
}

#[test]
fn only_the_group_moves() {
    let (mut robot, post) = (arm(), block([0.6, -0.02, 0.0], [0.64, 0.02, 2.0]));
    let groups = r#"<robot><group name="upper"><chain base_link="base" tip_link="upper_arm"/></group>
        <group name="both"><group name="upper"/><group name="both"/></group></robot>"#;
    read_srdf(write("srdf", groups), &mut robot).unwrap();
    let (cell, settings) = (Workcell::new(&robot, &post), PlanSettings::default().with_joints(["both"]));
    let start = robot.pose_with(&robot.rest_pose(), [("turn", -1.0), ("shoulder", 1.4), ("pitch", 0.3)]).unwrap();
    let path = cell.plan(&start, &Goal::joints([("turn", 1.0)]), &settings).unwrap();
    assert!(
        path.waypoints().iter().all(|pose| pose[2..] == start[2..])
            && path.waypoints().iter().any(|pose| pose[1] < 0.7)
    );
    let outside = cell.plan(&start, &Goal::joints([("elbow", 1.0)]), &settings);
    assert_eq!(outside, Err(RobotError::OutsideGroup("elbow".into()).into()));
    assert_eq!(cell.plan(&start, &Goal::joints([("turn", -1.0)]), &settings).unwrap().waypoints(), [start]);
}

#[test]
fn each_failure_says_what_stands_in_the_way() {
    let (robot, post) =
        (load(&[link("base", ""), ROD.into(), HINGE.into()]), block([0.5, -0.02, -1.0], [0.6, 0.02, 1.0]));
    let (cell, settings) =
        (Workcell::new(&robot, &post), PlanSettings::default().with_time_limit(Duration::from_millis(30)));
    let plan = |start: f64, goal: Goal| {
        cell.plan(&[start], &goal, &settings.clone().with_time_limit(Duration::MAX)).unwrap_err()
    };
    let to = |end: f64| Goal::joints([("j", end)]);
    assert!(
        matches!(plan(0.0, to(1.0)), PlanError::StartCollides { link, other: Part::Obstacle(0), .. } if link == "rod")
    );
    assert!(matches!(plan(1.0, to(0.0)), PlanError::GoalCollides { other: Part::Obstacle(0), .. }));
    assert!(matches!(plan(1.0, Goal::link_at("rod", Vec3::X).with_point(Vec3::X)), PlanError::GoalCollides { .. }));
    let far = plan(1.0, Goal::link_at("rod", Vec3::Y * 3.0).with_point(Vec3::X));
    assert!(matches!(far, PlanError::Unreachable { distance, .. } if (distance - 2.0).abs() < 1e-3), "{far}");
    for bad in [to(f64::NAN), to(9.0), Goal::link_at("foot", Vec3::X), Goal::link_at("rod", Vec3::NAN)] {
        assert!(matches!(plan(1.0, bad), PlanError::Robot(_)));
    }
    assert_eq!(cell.plan(&[1.0], &to(-1.0), &settings), Err(PlanError::NoPath));
    assert!(matches!(
        cell.plan(&[1.0], &to(2.0), &settings.clone().with_velocity_scale(0.0)),
        Err(PlanError::Robot(_))
    ));
    let progress = Progress::default();
    progress.cancel();
    assert_eq!(cell.with_progress(&progress).plan(&[1.0], &to(-1.0), &settings), Err(RobotError::Cancelled.into()));
}
