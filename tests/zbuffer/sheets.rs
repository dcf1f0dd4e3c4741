//! Dense meshes, whose faces are painted many at a time, beside the same triangles one by one.

use std::f32::consts::TAU;

use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::zbuffer::{LineKind, LineSettings, Prop, Scenery, Sides};
use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3, vec3};

use crate::scenes::{Eye, cuboid, point, prop, rotation, scenery_of, seeds, still, torus};
use crate::views::check_picks;

/// A net of `wide` by `high` squares, less those that `has` turns down.
fn net(
    [wide, high]: [u32; 2],
    mut place: impl FnMut(f32, f32) -> Vec3,
    mut has: impl FnMut(u32, u32) -> bool,
) -> TriangleMesh {
    let knots = (0..=wide).flat_map(|x| (0..=high).map(move |y| (x, y)));
    let points: Vec<_> = knots.clone().map(|(x, y)| place(x as f32, y as f32)).collect();
    let triangles = knots.filter(|&(x, y)| x < wide && y < high && has(x, y)).flat_map(|(x, y)| {
        let index = |right: u32, up: u32| (x + right) * (high + 1) + y + up;
        [[index(0, 0), index(1, 0), index(1, 1)], [index(0, 0), index(1, 1), index(0, 1)]]
    });
    TriangleMesh::new(&points, &triangles.collect::<Vec<_>>()).unwrap()
}

/// Meshes with folds, holes and corners that touch, and some that go over themselves with no fold.
fn dense_mesh(rng: &mut Rng) -> TriangleMesh {
    let (size, holes, mut dice) = ([rng.u32(4..20), rng.u32(4..14)], [0, 1, 5][rng.usize(..3)], rng.fork());
    let has = |x: u32, y: u32| x + y == 0 || dice.u8(..20) >= holes;
    match rng.u8(..5) {
        0 => torus(24, 12),
        1 => net(size, |x, y| vec3(x - 6.0, y - 4.0, 0.0) / 4.0, has),
        2 => net(size, |x, y| vec3(x - 6.0, y - 4.0, rng.i8(0..3).into()) / 4.0, has),
        3 => net(size, |x, y| vec3(x - 6.0, y - 4.0, 0.0) / 4.0 + point(rng, 0.12), has),
        // A winding ramp, whose turns may lie exactly over each other.
        _ => {
            let (steps, inner) = (f32::from(rng.u8(5..12)), rng.f32() / 2.0);
            let turn = |x: f32| Quat::from_rotation_z(x % steps * TAU / steps);
            net(size, |x, y| turn(x) * vec3(inner + 0.1 * (size[1] as f32 - y), 0.0, x / 32.0), has)
        }
    }
}

fn dense_prop(rng: &mut Rng, lattice: bool) -> Prop {
    let mut mesh = dense_mesh(rng);
    if rng.bool() {
        let inside_out: Vec<_> = mesh.triangles().iter().map(|&[a, b, c]| [a, c, b]).collect();
        mesh = TriangleMesh::new(mesh.positions(), &inside_out).unwrap();
    }
    let scale = [Vec3::ONE, vec3(-2.0, 1.0, 3.0)][rng.usize(..2)];
    let turn = if lattice && rng.bool() { Quat::IDENTITY } else { rotation(rng, lattice) };
    let shift = if lattice { point(rng, 1.0).round() } else { point(rng, 1.0) };
    let mut prop = Prop::new(mesh, Affine3A::from_scale_rotation_translation(scale, turn, shift));
    prop.sides = [Sides::Both, Sides::Both, Sides::Front, Sides::Back][rng.usize(..4)];
    prop
}

/// Each triangle as a prop, in order of the key of its own.
fn one_by_one(props: &[Prop]) -> Scenery<u32> {
    scenery_of(props.iter().flat_map(|whole| {
        whole.mesh.triangles().iter().map(|&triangle| {
            let mut part = whole.clone();
            part.mesh = TriangleMesh::new(whole.mesh.positions(), &[triangle]).unwrap();
            part
        })
    }))
}

#[test]
fn dense_meshes_show_what_their_triangles_do_one_by_one() {
    for seed in seeds(150) {
        let (mut rng, lattice) = (Rng::with_seed(seed), seed % 2 == 0);
        let mut props: Vec<_> = (0..rng.u8(1..4)).map(|_| dense_prop(&mut rng, lattice)).collect();
        props.extend(rng.bool().then(|| prop(&mut rng, lattice)));
        props.extend(rng.bool().then(|| still(cuboid(vec3(-9.0, -9.0, -2.1), vec3(9.0, 9.0, -0.6)))));
        // Which faces count as level within rounding depends on the size of their mesh.
        for prop in props.iter_mut().filter(|_| lattice) {
            prop.pose = Affine3A::from_cols_array(&prop.pose.to_cols_array().map(f32::round));
        }
        let eye = if seed % 4 == 0 { Eye::at(Vec3::Z * 5.0) } else { Eye::random(&mut rng) };
        let [whole, apart] = [scenery_of(props.clone()), one_by_one(&props)].map(|scenery| eye.see(&scenery));
        let mut parts = 0..;
        for (key, prop) in (0..).zip(&props) {
            let share: f32 = parts.by_ref().take(prop.mesh.triangles().len()).map(|part| apart.share_of(part)).sum();
            assert!((whole.share_of(key) - share).abs() < 1e-4, "seed {seed}: {} for {share}", whole.share_of(key));
        }
        for at in (0..100).map(|_| point(&mut rng, 0.6).truncate()) {
            let [own, other] = [&whole, &apart].map(|buffer| buffer.pick(at).map_or(-1.0, |hit| hit.distance));
            assert!((own - other).abs() < 1e-3, "seed {seed}: at {at}, {own} and {other}");
        }
    }
}

#[test]
fn dense_meshes_are_redrawn_where_they_move() {
    let mut partial_updates = 0;
    for seed in seeds(20) {
        let mut rng = Rng::with_seed(seed);
        let small = |rng: &mut Rng| {
            let mut prop = dense_prop(rng, seed % 2 == 0);
            prop.pose.matrix3 *= 0.25;
            prop.sides = Sides::Both;
            prop
        };
        let (mut scenery, eye) = (scenery_of((0..4).map(|_| small(&mut rng))), Eye::random(&mut rng));
        let mut buffer = eye.see(&scenery);
        for step in 0..6 {
            scenery.set(rng.u32(..4), small(&mut rng)).unwrap();
            buffer.update(&scenery, &eye.viewpoint()).unwrap();
            buffer.validate().unwrap_or_else(|error| panic!("seed {seed}, step {step}: {error}"));
            let fresh = eye.see(&scenery);
            assert!((0..4).all(|key| (buffer.share_of(key) - fresh.share_of(key)).abs() < 1e-5), "seed {seed}");
            check_picks(&buffer, &scenery, &eye, &mut rng, 5, &format!("seed {seed}, step {step}"));
        }
        partial_updates += buffer.stats().partial_updates;
    }
    assert!(partial_updates > 40);
}

#[test]
fn the_lines_of_a_net_run_straight_through_its_knots() {
    let bowl = net([9, 7], |x, y| vec3(x - 4.0, y - 3.0, (x * x + y * y) / 32.0) / 2.0, |_, _| true);
    let buffer = Eye::at(Vec3::Z * 5.0).see(&scenery_of([still(bowl)]));
    let lines = buffer.lines(&LineSettings::default().with_kinds(&[LineKind::Mesh]));
    assert_eq!((lines.len(), buffer.stats().vertices), (8 + 6, 10 * 8));
    assert!(lines.iter().all(|line| line.points.len() == 2));
}

#[test]
fn a_dent_goes_through_a_plate_that_the_rim_is_before() {
    for (dent, depth) in [([2.0, 3.0], 0.0), ([2.0, 3.0], 1.0), ([4.0, 2.0], 1.0)] {
        let place = |x: f32, y: f32| vec3(x / 2.0 - 1.5, y / 2.0 - 1.5, if [x, y] == dent { -depth } else { 1.0 });
        // A box that reaches near the eye is drawn first.
        let corners = [vec3(-9.0, -9.0, 0.0), vec3(9.0, -9.0, 0.0), vec3(0.0, 9.0, 0.0), vec3(-9.0, -10.0, 4.0)];
        let plate = TriangleMesh::new(&corners, &[[0, 1, 2], [1, 0, 3]]).unwrap();
        let buffer = Eye::at(Vec3::Z * 5.0).see(&scenery_of([still(net([6, 6], place, |_, _| true)), still(plate)]));
        // Half as deep, the dent's six triangles lose a quarter each.
        let area = 9.0 - depth * 6.0 / 8.0 / 4.0;
        assert!((64.0 * buffer.share_of(0) - area).abs() < 1e-4, "{dent:?}: {}", 64.0 * buffer.share_of(0));
    }
}

#[test]
fn lines_run_straight_through_the_tip_of_a_cone() {
    for spokes in [4, 8, 10, 16, 50] {
        let rim = (0..spokes).map(|spoke| Quat::from_rotation_z(spoke as f32 * TAU / spokes as f32) * Vec3::X);
        let sides: Vec<_> = (0..spokes).map(|spoke| [spoke, (spoke + 1) % spokes, spokes]).collect();
        let cone = TriangleMesh::new(&rim.chain([Vec3::Z * 0.2]).collect::<Vec<_>>(), &sides).unwrap();
        let buffer = Eye::at(Vec3::Z * 5.0).see(&scenery_of([still(cone)]));
        let lines = buffer.lines(&LineSettings::default().with_kinds(&[LineKind::Mesh]));
        assert_eq!(lines.len() as u32, spokes / 2);
        assert!(lines.iter().all(|line| (line.points[0] + line.points[line.points.len() - 1]).length() < 1e-6));
    }
}
