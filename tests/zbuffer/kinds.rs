//! Tangents, materials, hidden crossings, and the lines of long slivers.

use std::f32::consts::{FRAC_PI_2, TAU};

use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::zbuffer::{LineKind, LineSettings, Prop, ViewLine};
use glam::{Affine3A, Vec2, Vec3, Vec3Swizzles, vec2, vec3};

use crate::scenes::{Eye, cuboid, scenery_of, sheet, still};

/// In world units, for an [`Eye::at`].
fn ink(lines: &[ViewLine<u32>]) -> f64 {
    lines.iter().flat_map(|line| line.points.windows(2)).map(|ends| 4.0 * ends[0].distance(ends[1])).sum()
}

fn only(kind: LineKind) -> LineSettings {
    LineSettings::default().with_kinds(&[kind])
}

/// The same lines seen, and behind a wall.
fn seen_and_hidden(props: &[Prop], kind: LineKind) -> [f64; 2] {
    let wall = still(sheet(&[vec3(-3.5, -3.5, 4.), vec3(3.5, -3.5, 4.), vec3(3.5, 3.5, 4.), vec3(-3.5, 3.5, 4.)]));
    let (eye, walled) = (Eye::at(Vec3::Z * 5.0), scenery_of(props.iter().cloned().chain([wall])));
    let seen = eye.see(&scenery_of(props.iter().cloned())).lines(&only(kind));
    [ink(&seen), ink(&eye.see(&walled).hidden_lines(&walled, &only(kind)))]
}

/// A strip 2 high that follows a line in x and z, with a material for each stretch.
fn ribbon(line: &[Vec2], material: impl Fn(u32) -> u32) -> Prop {
    let points: Vec<_> = line.iter().flat_map(|at| [-1.0, 1.0].map(|y| vec3(at.x, y, at.y))).collect();
    let stretches = 0..line.len() as u32 - 1;
    let triangles = stretches.clone().flat_map(|i| [[2 * i, 2 * i + 2, 2 * i + 3], [2 * i, 2 * i + 3, 2 * i + 1]]);
    let materials: Vec<_> = stretches.flat_map(|index| [material(index); 2]).collect();
    still(TriangleMesh::with_materials(&points, &triangles.collect::<Vec<_>>(), &materials).unwrap())
}

#[test]
fn a_fillet_has_a_line_where_it_meets_the_flat() {
    let arc = (0..=8).map(|step| Vec2::from_angle(FRAC_PI_2 * (1.0 - step as f32 / 12.0)));
    let props = [ribbon(&[vec2(-3.0, 1.0)].into_iter().chain(arc).collect::<Vec<_>>(), |_| 0)];
    assert!(seen_and_hidden(&props, LineKind::Tangent).iter().all(|ink| (ink - 2.0).abs() < 1e-4));
    assert!(seen_and_hidden(&props, LineKind::Mesh).iter().all(|ink| (ink - 16.0).abs() < 1e-4));
}

#[test]
fn materials_of_one_flat_side_have_a_line_between_them_only_if_that_is_asked_for() {
    let props = [ribbon(&[-3.0, -1.0, 0.0, 2.0].map(|x| vec2(x, 0.0)), |stretch| stretch / 2)];
    assert!(seen_and_hidden(&props, LineKind::Material).iter().all(|ink| (ink - 2.0).abs() < 1e-4));
    assert!((ink(&Eye::at(Vec3::Z * 5.0).see(&scenery_of(props)).lines(&LineSettings::default())) - 14.0).abs() < 1e-4);
}

#[test]
fn a_crossing_is_found_behind_a_wall() {
    let bar = Prop::new(cuboid(vec3(-0.5, -0.25, -2.0), vec3(0.5, 0.25, 2.0)), Affine3A::from_rotation_z(0.3));
    let plate = ribbon(&[vec2(-2.0, 0.0), vec2(2.0, 0.0)], |_| 0);
    assert!((seen_and_hidden(&[bar, plate], LineKind::Crossing)[1] - 3.0).abs() < 1e-4);
    // One ribbon that goes through itself.
    let knot = ribbon(&[vec2(-2.0, -1.0), vec2(1.0, 1.0), vec2(-1.0, 1.0), vec2(2.0, -1.0)], |_| 0);
    assert!((seen_and_hidden(&[knot], LineKind::Crossing)[1] - 2.0).abs() < 1e-4);
}

#[test]
fn a_wire_of_long_slivers_has_just_its_outline() {
    let (steps, turn) = (200, Affine3A::from_rotation_z(0.5));
    let corner = |side: u32, step: u32| {
        (Vec2::from_angle(0.2 + side as f32 * TAU / 6.0) * 0.01).extend(6.0 * step as f32 / steps as f32 - 3.0).zxy()
    };
    let points: Vec<_> = (0..6).flat_map(|side| (0..=steps).map(move |step| corner(side, step))).collect();
    let at = |side: u32, step: u32| side % 6 * (steps + 1) + step;
    let fans =
        |k: u32, i: u32| [[at(k, 0), at(k + 1, i), at(k + 1, i + 1)], [at(k + 1, steps), at(k, i + 1), at(k, i)]];
    let triangles: Vec<_> = (0..6).flat_map(|side| (0..steps).flat_map(move |step| fans(side, step))).collect();
    let buffer =
        Eye::at(Vec3::Z * 5.0).see(&scenery_of([Prop::new(TriangleMesh::new(&points, &triangles).unwrap(), turn)]));
    assert!((ink(&buffer.lines(&only(LineKind::Silhouette))) - 12.0).abs() < 0.1);
}
