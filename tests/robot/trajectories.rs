//! Curved motions of random robots, beside dense sampling.

use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::robot::{JointKind, Part, Robot, Trajectory, Workcell};
use bevy_space_model::solid::{Solid, SolidModel};
use fastrand::Rng;
use glam::{Affine3A, DVec4, Quat, Vec3};

use crate::common::seeds;
use crate::kit::{HINGE, ROD, block, joint, link, load};

fn within(rng: &mut Rng, reach: f64) -> f64 {
    (rng.f64() * 2.0 - 1.0) * reach
}

fn triple(rng: &mut Rng, reach: f64) -> String {
    format!("{} {} {}", within(rng, reach), within(rng, reach), within(rng, reach))
}

/// A tree of five thin links, with every kind of joint.
fn any_robot(rng: &mut Rng) -> Robot {
    let mut parts = Vec::new();
    for index in 0..5 {
        let shapes = [
            r#"<box size="0.4 0.01 0.05"/>"#,
            r#"<capsule radius="0.01" length="0.4"/>"#,
            r#"<sphere radius="0.04"/>"#,
        ];
        let origin = format!(r#"<origin xyz="{}" rpy="{}"/>"#, triple(rng, 0.3), triple(rng, 3.0));
        parts.push(link(&format!("l{index}"), &format!("{origin}<geometry>{}</geometry>", shapes[rng.usize(..3)])));
        let kind =
            ["continuous", "prismatic", "planar", "floating", "revolute"][if index == 1 { 0 } else { rng.usize(..5) }];
        let mimic = if kind == "revolute" { r#"<mimic joint="j1" multiplier="-1.7" offset="0.3"/>"# } else { "" };
        let more = format!(r#"{origin}<axis xyz="{}"/><limit lower="-9" upper="9"/>{mimic}"#, triple(rng, 1.0));
        if index > 0 {
            parts.push(joint(
                &format!("j{index}"),
                kind,
                [&format!("l{}", rng.usize(..index)), &format!("l{index}")],
                &more,
            ));
        }
    }
    load(&parts)
}

fn any_trajectory(rng: &mut Rng, robot: &Robot, order: u64) -> Trajectory {
    let count = rng.usize(2..6);
    let mut rows = |scale: f64| -> Vec<Vec<f64>> {
        let reach = |kind: JointKind| scale * if kind == JointKind::Prismatic { 0.2 } else { 1.5 };
        (0..count).map(|_| robot.joints().iter().map(|joint| within(rng, reach(joint.kind))).collect()).collect()
    };
    let (mut poses, velocities, accelerations) = (rows(1.0), rows(4.0), rows(20.0));
    for first in (0..robot.joints().len()).filter(|&index| robot.joints()[index].name.ends_with("rot_x")) {
        poses
            .iter_mut()
            .for_each(|pose| DVec4::from_slice(&pose[first..]).normalize().write_to_slice(&mut pose[first..]));
    }
    let times: Vec<_> = (0..count).map(|row| 0.7 * row as f64).collect();
    let straight = Trajectory::new(robot, &poses).unwrap().with_times(&times).unwrap();
    match order {
        0 => straight,
        1 => straight.with_velocities(&velocities).unwrap(),
        _ => straight.with_velocities(&velocities).unwrap().with_accelerations(&accelerations).unwrap(),
    }
}

#[test]
fn no_pair_touches_before_its_contact_or_comes_nearer_than_the_clearance() {
    let mut outcomes = [0; 2];
    for seed in seeds(60) {
        let mut rng = Rng::with_seed(seed);
        let (robot, mut rods) = (any_robot(&mut rng), SolidModel::default());
        let trajectory = any_trajectory(&mut rng, &robot, seed % 3);
        let mut any = |reach: f64| Vec3::from([0; 3].map(|_| within(&mut rng, reach) as f32));
        let rod = Solid::new(&TriangleMesh::cuboid(Vec3::ZERO, Vec3::new(0.002, 0.002, 0.6)).unwrap());
        for key in 0..2 {
            rods.insert(
                key,
                rod.clone(),
                Affine3A::from_rotation_translation(Quat::from_scaled_axis(any(3.0)), any(0.9)),
            )
            .unwrap();
        }
        // Under an uneven scale, round parts are meshes of thousands of triangles, which are slow to sample.
        let (scale, samples) = if seed % 20 == 0 { (Vec3::new(1.5, -1.0, 0.7), 40) } else { (Vec3::splat(1.2), 600) };
        let base = Affine3A::from_scale_rotation_translation(scale, Quat::from_scaled_axis(any(3.0)), any(0.1));
        let cell = Workcell::new(&robot, &rods).with_base(base);
        let wide = cell.clone().with_margin(0.01).with_self_margin(0.003);

        let contacts = wide.contacts_along(&trajectory).unwrap();
        assert!(contacts.is_sorted_by_key(|contact| contact.time), "seed {seed}");
        assert_eq!(
            wide.first_contact_along(&trajectory).unwrap().map(|first| first.time),
            contacts.first().map(|first| first.time)
        );
        for contact in &contacts {
            let wider = cell.clone().with_margin(0.010_02).with_self_margin(0.003_02);
            let found = wider.collisions(&trajectory.pose_at(contact.time)).unwrap();
            assert!(
                found.iter().any(|found| (found.link, found.other) == (contact.link, contact.other)),
                "seed {seed}"
            );
        }
        let least = cell.least_clearances(&trajectory).unwrap();
        let [own, outer] =
            [least.to_itself(), least.to_obstacles()].map(|least| least.map_or(0.0, |least| least.distance));
        let kept =
            cell.clone().with_margin((outer * 0.99 - 1.1e-4).max(0.0)).with_self_margin((own * 0.99 - 1.1e-4).max(0.0));
        for time in
            (0..=samples).map(|step| f64::from(step) / f64::from(samples) * (trajectory.waypoints().len() - 1) as f64)
        {
            let pose = trajectory.pose_at(time);
            for found in wide.collisions(&pose).unwrap() {
                let is_known =
                    contacts.iter().any(|it| (it.link, it.other) == (found.link, found.other) && it.time <= time);
                assert!(is_known, "seed {seed}: {found:?} at {time}");
            }
            for found in kept.collisions(&pose).unwrap() {
                assert!(
                    if let Part::Link(_) = found.other { own } else { outer } < 1.2e-4,
                    "seed {seed}: {found:?} at {time}"
                );
            }
        }
        outcomes[usize::from(contacts.is_empty())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 5), "{outcomes:?}");
}

#[test]
fn a_quintic_has_the_rates_of_its_ends() {
    let robot = load(&[link("base", ""), ROD.into(), HINGE.into()]);
    let timed = Trajectory::new(&robot, &[[0.0], [1.0]]).unwrap().with_times(&[1.0, 3.0]).unwrap();
    let curve = timed.with_velocities(&[[2.0], [-1.0]]).unwrap().with_accelerations(&[[5.0], [3.0]]).unwrap();
    for (start, want) in [(0.0, [2.0, 5.0]), (1.0 - 2e-4, [-1.0, 3.0])] {
        let [a, b, c] = [0.0, 1e-4, 2e-4].map(|later| curve.pose_at(start + later)[0]);
        assert!(((c - a) / 4e-4 - want[0]).abs() < 0.01 && ((a - 2.0 * b + c) / 4e-8 - want[1]).abs() < 0.02);
    }
    assert!(curve.clone().with_velocities(&[[f64::NAN], [0.0]]).is_err() && curve.with_times(&[1.0, 0.0]).is_err());
}

#[test]
fn a_narrow_gap_may_last() {
    let (robot, table) =
        (load(&[link("base", ""), ROD.into(), HINGE.into()]), block([-2.0, -2.0, -1.0], [2.0, 2.0, -0.010_02]));
    let sweeps = Trajectory::new(&robot, &[[-3.0], [3.0], [-3.0]]).unwrap();
    let cell = Workcell::new(&robot, &table);
    assert_eq!(cell.contacts_along(&sweeps), Ok(Vec::new()));
    assert!((cell.least_clearances(&sweeps).unwrap().to_obstacles().unwrap().distance - 2e-5).abs() < 2e-6);
}
