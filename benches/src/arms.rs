//! A whole arm among obstacles: one pose beside parry, and a motion beside sampling it.

use std::path::Path;

use bevy::math::{Affine3A, DVec3, Vec3, vec3};
use bevy_space_model::formats::{read_srdf, read_urdf};
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::robot::{Part, Robot, Workcell};
use bevy_space_model::solid::{Solid, SolidModel};
use fastrand::Rng;
use parry3d::bounding_volume::BoundingVolume;
use parry3d::query::intersection_test;

use crate::measure::{assert_agree, growth, race, ratio};
use crate::solids::{any_pose, fitted, parry_mesh, parry_pose};

/// The UR5 of example-robot-data if that is beside the meshes, and else our own arm.
pub fn robot(folder: Option<&Path>) -> Robot {
    let real = folder
        .map(|folder| folder.join("../robots/example-robot-data/robots/ur_description"))
        .filter(|folder| folder.is_dir());
    let own = Path::new(env!("CARGO_MANIFEST_DIR")).join("../assets/robots");
    let [urdf, srdf] = real.map_or([own.join("arm.urdf"), own.join("arm.srdf")], |real| {
        [real.join("urdf/ur5_robot.urdf"), real.join("srdf/ur5.srdf")]
    });
    let mut robot = read_urdf(urdf, &[]).unwrap();
    read_srdf(srdf, &mut robot).unwrap();
    robot
}

/// Four rods and four meshes of 6,000 triangles, round the arm.
fn obstacles(folder: Option<&Path>, rng: &mut Rng) -> Vec<(TriangleMesh, Affine3A)> {
    let (rod, part) = (
        TriangleMesh::cuboid(vec3(-0.002, -0.002, -0.3), vec3(0.002, 0.002, 0.3)).unwrap(),
        fitted(folder, "spot", 5_856),
    );
    let part =
        TriangleMesh::new(&part.positions().iter().map(|at| at * 0.2).collect::<Vec<_>>(), part.triangles()).unwrap();
    let place = |index: u8| {
        Affine3A::from_rotation_z(f32::from(index) * 0.785)
            * Affine3A::from_translation(vec3(0.6, 0.0, 0.2 + 0.1 * f32::from(index % 4)))
    };
    (0..8).map(|index| ([&rod, &part][usize::from(index % 2)].clone(), place(index) * any_pose(rng, 0.0))).collect()
}

/// Obstacles are numbered from here, after the links.
const OBSTACLE: usize = 1000;

fn placed(mesh: &TriangleMesh, pose: Affine3A) -> Vec<[DVec3; 3]> {
    let corner = |index: u32| pose.transform_point3(mesh.positions()[index as usize]).as_dvec3();
    mesh.triangles().iter().map(|triangle| triangle.map(corner)).collect()
}

/// Whether an edge of `inner` pierces `outer`, or `outer` winds round its first corner.
fn enters(inner: &[[DVec3; 3]], outer: &[[DVec3; 3]]) -> bool {
    let half_angle = |triangle: &[DVec3; 3]| {
        let [a, b, c] = triangle.map(|corner| (corner - inner[0][0]).normalize());
        a.dot(b.cross(c)).atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a))
    };
    let side = |a: DVec3, b: DVec3, c: DVec3, d: DVec3| (b - a).cross(c - a).dot(d - a) > 0.0;
    let pierces = |(p, q): (DVec3, DVec3), &[a, b, c]: &[DVec3; 3]| {
        side(a, b, c, p) != side(a, b, c, q)
            && side(p, q, a, b) == side(p, q, b, c)
            && side(p, q, b, c) == side(p, q, c, a)
    };
    let mut edges = inner.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
    outer.iter().map(half_angle).sum::<f64>().abs() > std::f64::consts::PI
        || edges.any(|edge| outer.iter().any(|triangle| pierces(edge, triangle)))
}

pub fn run(folder: Option<&Path>) {
    let (robot, mut rng, mut model) = (robot(folder), Rng::with_seed(7), SolidModel::default());
    let obstacles = obstacles(folder, &mut rng);
    obstacles.iter().enumerate().for_each(|(key, (mesh, pose))| model.insert(key, Solid::new(mesh), *pose).unwrap());
    let mut any_joints = || -> Vec<_> {
        robot
            .joints()
            .iter()
            .map(|joint| joint.limits.unwrap_or([-3.0, 3.0]))
            .map(|[low, high]| low.max(-3.0) + (high.min(3.0) - low.max(-3.0)) * rng.f64())
            .collect()
    };
    let (poses, cell): (Vec<_>, _) = ((0..1000).map(|_| any_joints()).collect(), Workcell::new(&robot, &model));

    let links: Vec<_> = robot
        .links()
        .iter()
        .enumerate()
        .filter_map(|(index, link)| Some((index, parry_mesh(&link.solid()?.to_triangle_mesh().unwrap()))))
        .collect();
    let still: Vec<_> = obstacles.iter().map(|(mesh, pose)| (parry_mesh(mesh), parry_pose(pose))).collect();
    let still: Vec<_> =
        (OBSTACLE..).zip(&still).map(|(key, (mesh, pose))| (key, mesh, *pose, mesh.aabb(pose))).collect();
    let parry_pairs = |pose: &Vec<f64>| {
        let places = robot.link_poses(pose).unwrap();
        let posed = links.iter().map(|(link, mesh)| (*link, mesh, parry_pose(&places[*link])));
        let all: Vec<_> =
            posed.map(|(link, mesh, pose)| (link, mesh, pose, mesh.aabb(&pose))).chain(still.iter().copied()).collect();
        let pairs =
            (0..links.len()).flat_map(|a| (a + 1..all.len()).map(move |b| (a, b))).map(|(a, b)| (&all[a], &all[b]));
        pairs
            .filter(|(a, b)| {
                a.3.intersects(&b.3)
                    && (b.0 >= OBSTACLE || robot.can_collide(a.0, b.0))
                    && intersection_test(&a.2, a.1, &b.2, b.1).unwrap().intersecting
            })
            .map(|(a, b)| (a.0, if b.0 < OBSTACLE { Part::Link(b.0) } else { Part::Obstacle(b.0 - OBSTACLE) }))
            .collect::<Vec<_>>()
    };
    let (mut own, mut other) = (Vec::new(), Vec::new());
    let our_pairs = |pose: &Vec<f64>| cell.collisions(pose).unwrap().iter().map(|own| (own.link, own.other)).collect();
    let mut ours = |_| own = poses.iter().map(our_pairs).collect();
    let [ours, theirs] = race(9, 3, [&mut ours, &mut |_| other = poses.iter().map(parry_pairs).collect()]);
    // parry misses a link that is wholly inside another, and takes some small triangles that are
    // millimetres apart to meet. So where the two differ, brute force decides.
    let collides = |pose: &[f64], (link, other): &(usize, Part<usize>)| {
        let places = robot.link_poses(pose).unwrap();
        let of_link =
            |link: usize| placed(&robot.links()[link].solid().unwrap().to_triangle_mesh().unwrap(), places[link]);
        let (a, b) = match *other {
            Part::Link(other) => (of_link(*link), of_link(other)),
            Part::Obstacle(key) => (of_link(*link), placed(&obstacles[key].0, obstacles[key].1)),
        };
        enters(&a, &b) || enters(&b, &a)
    };
    let differs = |index: &usize| {
        let (own, other): (&Vec<_>, &Vec<_>) = (&own[*index], &other[*index]);
        let mut disputed = own.iter().chain(other).filter(|pair| own.contains(pair) != other.contains(pair));
        disputed.any(|pair| collides(&poses[*index], pair) != own.contains(pair))
    };
    assert_agree("arm", (0..poses.len()).filter(differs).count(), poses.len());
    ratio("arm-pose", ours.per(poses.len()), "parry", theirs.per(poses.len()));

    let clear: Vec<_> =
        poses.iter().zip(&own).filter(|entry| entry.1.is_empty()).map(|entry| entry.0).take(41).collect();
    let between = |[from, to]: [&Vec<f64>; 2], share: f64| -> Vec<_> {
        from.iter().zip(to).map(|(from, to)| from + (to - from) * share).collect()
    };
    let motions: Vec<_> = clear.windows(2).map(|ends| [ends[0].clone(), between([ends[0], ends[1]], 0.3)]).collect();
    // So many samples that no link's origin goes more than 1 mm between two.
    let origins =
        |pose: Vec<f64>| robot.link_poses(&pose).unwrap().into_iter().map(|pose| Vec3::from(pose.translation));
    let samples = |[from, to]: &[Vec<f64>; 2]| {
        let steps = (0..50).flat_map(|step| {
            origins(between([from, to], f64::from(step) / 50.0))
                .zip(origins(between([from, to], f64::from(step + 1) / 50.0)))
        });
        (steps.fold(0.0f32, |most, (a, b)| most.max(a.distance(b))) * 50_000.0) as u32 + 1
    };
    let counts: Vec<_> = motions.iter().map(samples).collect();
    let sampled = |hits: &dyn Fn(&Vec<f64>) -> bool| -> Vec<_> {
        motions
            .iter()
            .zip(&counts)
            .map(|([from, to], &count)| {
                (0..=count).any(|step| hits(&between([from, to], f64::from(step) / f64::from(count))))
            })
            .collect()
    };
    let (mut continuous, mut by_samples) = (Vec::new(), Vec::new());
    let [first, whole, own_samples, parry_samples] = race(
        3,
        1,
        [
            &mut |_| continuous = motions.iter().map(|motion| cell.first_contact(motion).unwrap().is_some()).collect(),
            &mut |_| motions.iter().for_each(|motion| _ = cell.check_motion(motion).unwrap()),
            &mut |_| by_samples = sampled(&|pose| !cell.collisions(pose).unwrap().is_empty()),
            &mut |_| drop(sampled(&|pose| !parry_pairs(pose).is_empty())),
        ],
    )
    .map(|timing| timing.per(motions.len()));
    assert!(continuous.iter().zip(&by_samples).all(|(own, sampled)| own >= sampled));
    ratio("arm-motion", first, "sampling", own_samples);
    ratio("arm-motion", first, "parry-sampling", parry_samples);
    println!(
        "arm-motion: {} of {} collide; with the least clearance too, {whole}",
        continuous.iter().filter(|&&hit| hit).count(),
        motions.len()
    );
    steady_gaps(&robot, &clear);
}

/// The least clearance beside the verdict, where one joint at a time turns and so most gaps hardly change.
fn steady_gaps(robot: &Robot, poses: &[&Vec<f64>]) {
    let mut model = SolidModel::default();
    let ceiling = TriangleMesh::cuboid(Vec3::new(-2.0, -2.0, 1.1), Vec3::new(2.0, 2.0, 1.2)).unwrap();
    model.insert(0, Solid::new(&ceiling), Affine3A::IDENTITY).unwrap();
    let (cell, mut costs) = (Workcell::new(robot, &model), Vec::new());
    for (&pose, joint) in poses.iter().take(10).flat_map(|pose| (0..pose.len()).map(move |joint| (pose, joint))) {
        let [low, high] = robot.joints()[joint].limits.unwrap_or([-3.0, 3.0]);
        let mut ends = [pose.clone(), pose.clone()];
        (ends[0][joint], ends[1][joint]) = (low.max(-3.0), high.min(3.0));
        if cell.first_contact(&ends).unwrap().is_none() {
            let mut verdict = |_| _ = cell.first_contact(&ends).unwrap();
            costs.push(race(3, 1, [&mut verdict, &mut |_| _ = cell.check_motion(&ends).unwrap()]));
        }
    }
    costs.sort_by(|a, b| (a[1].median / a[0].median).total_cmp(&(b[1].median / b[0].median)));
    for (name, [verdict, whole]) in
        [("arm-steady-median", costs[costs.len() / 2]), ("arm-steady-worst", costs[costs.len() - 1])]
    {
        growth(name, [("the verdict", verdict), ("with the least clearance", whole)]);
    }
}
