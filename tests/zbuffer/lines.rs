//! Line drawings, by the length of their ink.

use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::zbuffer::{LineKind, LineSettings, Prop, ViewLine};
use fastrand::Rng;
use glam::{Affine3A, Vec3, vec3};

use crate::scenes::{Eye, cuboid, rotation, scenery_of, seeds, sheet, still, torus};

/// In world units, for an [`Eye::at`].
fn ink(lines: &[ViewLine<u32>], kinds: &[LineKind]) -> f64 {
    let wanted = lines.iter().filter(|line| kinds.contains(&line.kind));
    wanted.flat_map(|line| line.points.windows(2)).map(|ends| 4.0 * ends[0].distance(ends[1])).sum()
}

#[track_caller]
fn assert_near(got: f64, want: f64) {
    assert!((got - want).abs() < 1e-3, "got {got}, want {want}");
}

fn all() -> LineSettings {
    LineSettings::default().with_kinds(LineKind::ALL)
}

fn cube() -> Prop {
    still(cuboid(Vec3::splat(-0.5), Vec3::splat(0.5)))
}

#[test]
fn a_cube_has_a_silhouette_three_creases_and_three_hidden_edges() {
    let scenery = scenery_of([cube()]);
    let buffer = Eye::at(Vec3::splat(3.0)).see(&scenery);
    let (lines, edge) = (buffer.lines(&all()), (2.0f64 / 3.0).sqrt());
    assert_near(ink(&lines, &[LineKind::Silhouette]), 6.0 * edge);
    assert_near(ink(&lines, &[LineKind::Crease]), 3.0 * edge);
    assert_eq!(lines.len(), 3, "one loop, and two strokes for three creases");
    assert_near(ink(&buffer.hidden_lines(&scenery, &all()), LineKind::ALL), 3.0 * edge);
    assert_near(ink(&buffer.lines(&all().with_crease_angle(2.0)), &[LineKind::Mesh]), 3.0 * edge);
}

#[test]
fn sheets_that_pierce_each_other_have_borders_and_a_crossing() {
    let square = |tilt: f32| {
        still(sheet(&[vec3(-1., -1., -tilt), vec3(1., -1., tilt), vec3(1., 1., tilt), vec3(-1., 1., -tilt)]))
    };
    let lines = Eye::at(Vec3::Z * 5.0).see(&scenery_of([square(0.0), square(1.0)])).lines(&all());
    assert_near(ink(&lines, &[LineKind::Border]), 8.0);
    assert_near(ink(&lines, &[LineKind::Crossing]), 2.0);
}

#[test]
fn a_crossing_curve_is_one_stroke() {
    let ring = Prop::new(torus(40, 20), Affine3A::from_rotation_x(0.05));
    let plate = still(sheet(&[vec3(-3., -3., 0.2), vec3(3., -3., 0.2), vec3(3., 3., 0.2), vec3(-3., 3., 0.2)]));
    let lines = Eye::at(Vec3::Z * 5.0).see(&scenery_of([ring, plate])).lines(&all().with_kinds(&[LineKind::Crossing]));
    assert_eq!(lines.len(), 2, "the inner and the outer shore");
    assert!(lines.iter().all(|line| line.points.first() == line.points.last()));
}

/// Turning both the scene and the viewer changes nothing but the rounding, which opens cracks at
/// the T-junction, between the blocks, and along every side that is seen edge-on.
#[test]
fn rounding_draws_no_stroke_twice_and_no_seam() {
    let points =
        [(0., 0.), (1., 0.), (1., 2.), (0., 2.), (1., 0.7), (2., 0.), (2., 2.)].map(|(x, y)| vec3(x, y + 1.0, 0.0));
    let seamed = TriangleMesh::new(&points, &[[0, 1, 2], [0, 2, 3], [1, 5, 4], [4, 5, 6], [4, 6, 2]]).unwrap();
    let meshes =
        [seamed, cuboid(vec3(-3., -3., 0.), vec3(-1., 0., 1.)), cuboid(vec3(-1., -2., -1.), vec3(1., -1., 2.))];
    for seed in seeds(200) {
        let mut rng = Rng::with_seed(seed);
        let turn = rotation(&mut rng, seed % 2 == 0);
        // Each part is turned in two steps of its own, so that each rounds differently.
        let scenery = scenery_of(meshes.iter().map(|mesh| {
            let first = rotation(&mut rng, false);
            Prop::new(mesh.clone(), Affine3A::from_quat(turn * first.inverse()) * Affine3A::from_quat(first))
        }));
        let eye = Eye { pose: Affine3A::from_quat(turn) * Eye::at(Vec3::Z * 5.0).pose, perspective: false };
        let buffer = eye.see(&scenery);
        let got =
            [ink(&buffer.lines(&all()), LineKind::ALL), ink(&buffer.hidden_lines(&scenery, &all()), LineKind::ALL)];
        assert!((got[0] - 23.0).abs() < 1e-2 && got[1] < 1e-2, "seed {seed}: {got:?}");
    }
}
