//! What is seen, and where.

use bevy_space_model::mesh::{MeshError, TriangleMesh};
use bevy_space_model::plane::Patch;
use bevy_space_model::zbuffer::{
    Lens, LineKind, LineSettings, Prop, Role, Scenery, Sides, SpaceZBuffer, ViewError, ViewLayers, Viewpoint,
};
use fastrand::Rng;
use glam::{Affine3A, Quat, Vec2, Vec3, vec2, vec3};

use crate::scenes::{Eye, cuboid, point, prop, rotation, scenery_of, seeds, sheet, still, torus};

pub fn check_picks(
    buffer: &SpaceZBuffer<u32>,
    scenery: &Scenery<u32>,
    eye: &Eye,
    rng: &mut Rng,
    count: usize,
    place: &str,
) {
    for _ in 0..count {
        let at = point(rng, 1.0).truncate();
        let got = buffer.pick(at);
        // Within rounding of an edge or of the near plane, either side is right.
        let agrees = [Vec2::ZERO, Vec2::X, Vec2::Y, -Vec2::X, -Vec2::Y].into_iter().any(|nudge| {
            let hits = eye.cast(scenery, at.as_dvec2() + nudge.as_dvec2() * 1e-5);
            let sure = hits.iter().find(|hit| hit.0 > 1e-5).map(|hit| hit.0);
            got.map_or(sure.is_none(), |got| {
                let is_it = |hit: &&(f64, u32, usize)| (hit.1, hit.2) == (got.entity, got.triangle);
                hits.iter().find(is_it).is_some_and(|hit| {
                    hit.0 < sure.unwrap_or(0.0) + 1e-3 && (hit.0 - f64::from(got.distance)).abs() < 0.01
                })
            })
        });
        assert!(agrees, "{place}: at {at} got {got:?}, but the ray hits {:?}", eye.cast(scenery, at.into()));
    }
}

#[test]
fn random_scenes_match_ray_casting() {
    for seed in seeds(300) {
        let mut rng = Rng::with_seed(seed);
        let scenery = scenery_of((0..6).map(|_| prop(&mut rng, seed % 2 == 0)));
        let eye = Eye::random(&mut rng);
        let buffer = eye.see(&scenery);
        check_picks(&buffer, &scenery, &eye, &mut rng, 40, &format!("seed {seed}"));
        for (key, share) in buffer.visible() {
            let patches = buffer.patches_of(key);
            assert!(patches.iter().all(|patch| patch.area() > -1e-15), "seed {seed}");
            assert!(
                (patches.iter().map(Patch::area).sum::<f64>() / 4.0 - f64::from(share)).abs() < 1e-6,
                "seed {seed}"
            );
        }
        let surfaces: f64 = buffer.surfaces().iter().flat_map(|surface| &surface.patches).map(Patch::area).sum();
        assert!(
            (surfaces as f32 / 4.0 - buffer.visible().iter().map(|entry| entry.1).sum::<f32>()).abs() < 1e-5,
            "seed {seed}"
        );
    }
}

/// The 1997 paper's test. `VIEWS=1000000` gives its full length.
#[test]
fn a_scene_turns_through_many_views_without_a_failure() {
    let views = std::env::var("VIEWS").ok().and_then(|count| count.parse().ok()).unwrap_or(1500);
    let scenery = scenery_of([
        still(cuboid(-Vec3::ONE, Vec3::ONE)),
        still(cuboid(vec3(1.0, -1.0, -1.0), vec3(2.0, 0.0, 1.0))),
        still(cuboid(vec3(-0.5, -2.0, -0.5), vec3(0.5, 2.0, 1.0))),
        still(sheet(&[vec3(-2.0, -1.0, -2.0), vec3(2.0, -1.0, -2.0), vec3(0.0, 1.0, 2.0)])),
        Prop::new(torus(6, 3), Affine3A::from_translation(vec3(-1.0, 0.0, 1.0))),
    ]);
    let mut rng = Rng::with_seed(1997);
    let mut buffer = SpaceZBuffer::default();
    for view in 0..views {
        // Exactly along the axes, within rounding of them, a hair off them, and anywhere.
        let square = rotation(&mut rng, true);
        let turn = match view % 8 {
            0 => Affine3A::from_cols_array(&Affine3A::from_quat(square).to_cols_array().map(f32::round)),
            1 => Affine3A::from_quat(square),
            2 => Affine3A::from_quat(square * Quat::from_scaled_axis(point(&mut rng, 0.1f32.powi(view / 8 % 6 + 2)))),
            _ => Affine3A::from_quat(rotation(&mut rng, false)),
        };
        let eye = Eye { pose: turn * Affine3A::from_translation(Vec3::Z * 5.0), perspective: rng.bool() };
        buffer.update(&scenery, &eye.viewpoint()).unwrap();
        buffer.validate().unwrap_or_else(|error| panic!("view {view}: {error}"));
        assert!(!buffer.lines(&LineSettings::default().with_kinds(LineKind::ALL)).is_empty());
        check_picks(&buffer, &scenery, &eye, &mut rng, 3, &format!("view {view}"));
    }
}

#[test]
fn redrawing_what_changed_gives_the_same_view_as_drawing_afresh() {
    let mut partial_updates = 0;
    for seed in seeds(40) {
        let mut rng = Rng::with_seed(seed);
        let small = |rng: &mut Rng| {
            let mut prop = prop(rng, seed % 2 == 0);
            prop.pose.matrix3 *= 0.5;
            prop.role = [Role::OnlySeen, Role::OnlyHides].get(rng.usize(..8)).copied().unwrap_or_default();
            prop
        };
        let mut scenery = scenery_of((0..8).map(|_| small(&mut rng)));
        let eye = Eye::random(&mut rng);
        let mut buffer = eye.see(&scenery);
        for step in 0..20 {
            for _ in 0..rng.u8(1..3) {
                let key = rng.u32(..8);
                if rng.u8(..4) > 0 || !scenery.remove(key) {
                    scenery.set(key, small(&mut rng)).unwrap();
                }
            }
            buffer.update(&scenery, &eye.viewpoint()).unwrap();
            buffer.validate().unwrap_or_else(|error| panic!("seed {seed}, step {step}: {error}"));
            let fresh = eye.see(&scenery);
            for key in 0..8 {
                assert!(
                    (buffer.share_of(key) - fresh.share_of(key)).abs() < 1e-5,
                    "seed {seed}, step {step}, prop {key}"
                );
                let area = buffer.patches_of(key).iter().map(|patch| patch.area()).sum::<f64>();
                assert!((area / 4.0 - f64::from(buffer.share_of(key))).abs() < 1e-5, "seed {seed}, step {step}");
            }
            assert!(buffer.stats().vertices <= fresh.stats().vertices * 3 / 2 + 20, "seed {seed}, step {step}");
        }
        assert!(!buffer.update(&scenery, &eye.viewpoint()).unwrap());
        partial_updates += buffer.stats().partial_updates;
    }
    assert!(partial_updates > 200);
}

fn plate(x0: f32, x1: f32, z: f32) -> Prop {
    still(sheet(&[vec3(x0, -4.0, z), vec3(x1, -4.0, z), vec3(x1, 4.0, z), vec3(x0, 4.0, z)]))
}

#[test]
fn slats_hide_each_other_in_a_cycle() {
    let slat = sheet(&[vec3(-3., 1., 0.), vec3(3., 1., 1.), vec3(3., 2., 1.), vec3(-3., 2., 0.)]);
    let turned = |quarter: u8| Affine3A::from_rotation_z(f32::from(quarter) * std::f32::consts::FRAC_PI_2);
    let buffer =
        Eye::at(Vec3::Z * 5.0).see(&scenery_of((0..4).map(|quarter| Prop::new(slat.clone(), turned(quarter)))));
    assert!((0..4).all(|key| (buffer.share_of(key) - 5.0 / 64.0).abs() < 1e-6 && buffer.patches_of(key).len() == 2));
}

#[test]
fn faces_that_cross_far_off_the_screen_keep_their_order_on_it() {
    let tilted = |slope: f32| {
        still(sheet(
            &[(-40.0, -40.0), (40.0, -40.0), (40.0, 40.0), (-40.0, 40.0)].map(|(x, y)| vec3(x, y, slope * (x - 20.0))),
        ))
    };
    for (slopes, nearer) in [([0.0, 0.01], 0), ([0.01, 0.0], 1), ([0.0, -0.01], 1), ([-0.01, 0.0], 0)] {
        assert_eq!(Eye::at(Vec3::Z * 5.0).see(&scenery_of(slopes.map(tilted))).visible(), [(nearer, 1.0)]);
    }
}

#[test]
fn of_level_faces_the_lesser_key_is_seen_from_anywhere() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..50 {
        let pose = Affine3A::from_rotation_translation(rotation(&mut rng, false), point(&mut rng, 1.0));
        let square = |half: f32| {
            sheet(&[vec3(-half, -half, 0.), vec3(half, -half, 0.), vec3(half, half, 0.), vec3(-half, half, 0.)])
        };
        let shifted = pose * Affine3A::from_translation(vec3(0.3, 0.1, 0.0));
        let scenery = scenery_of([Prop::new(square(1.0), pose), Prop::new(square(0.5), shifted)]);
        assert!(!Eye::random(&mut rng).see(&scenery).sees(1));
    }
}

#[test]
fn roles_sides_layers_and_range_decide_what_counts() {
    let seen = |change: &dyn Fn(&mut Prop, &mut Viewpoint<u32>)| {
        let (mut front, mut viewpoint) = (plate(-4.0, 0.0, 1.0), Eye::at(Vec3::Z * 5.0).viewpoint());
        change(&mut front, &mut viewpoint);
        let mut buffer = SpaceZBuffer::default();
        buffer.update(&scenery_of([front, plate(-2.0, 2.0, 0.0)]), &viewpoint).unwrap();
        buffer.visible()
    };
    assert_eq!(seen(&|_, _| {}), [(0, 0.5), (1, 0.25)]);
    assert_eq!(seen(&|front, _| front.role = Role::OnlyHides), [(1, 0.25)]);
    assert_eq!(seen(&|front, _| front.role = Role::OnlySeen), [(0, 0.5), (1, 0.5)]);
    assert_eq!(seen(&|front, _| front.sides = Sides::Front), [(0, 0.5), (1, 0.25)]);
    assert_eq!(seen(&|front, _| front.sides = Sides::Back), [(1, 0.5)]);
    assert_eq!(seen(&|front, _| front.layers = ViewLayers::from_bits(&[0, 1])), [(1, 0.5)]);
    assert_eq!(seen(&|_, viewpoint| viewpoint.ignored = vec![0]), [(1, 0.5)]);
    assert_eq!(seen(&|_, viewpoint| viewpoint.lens = viewpoint.lens.with_far(4.5)), [(0, 0.5)]);
}

#[test]
fn selection_takes_what_is_really_visible() {
    let mut glass = plate(3.0, 4.0, 2.0);
    glass.role = Role::OnlySeen;
    let buffer = Eye::at(Vec3::Z * 5.0).see(&scenery_of([plate(-4.0, 0.0, 1.0), plate(-2.0, 2.0, 0.0), glass]));
    assert_eq!(buffer.select_box(vec2(-0.4, -0.5), vec2(0.0, 0.5)), Ok(vec![0]));
    assert_eq!(buffer.select_box(vec2(9.0, 9.0), vec2(0.1, 0.1)), Ok(vec![1, 2]));
    // A hook that goes round the middle plate, off the screen.
    let hook = [(-0.9, 0.0), (-0.8, 0.0), (-0.8, 1.5), (0.8, 1.5), (0.8, 0.0), (0.9, 0.0), (0.9, 2.0), (-0.9, 2.0)]
        .map(Vec2::from);
    assert_eq!(buffer.select_lasso(&hook), Ok(vec![0, 2]));
    assert!(buffer.select_box(Vec2::NAN, Vec2::ONE).is_err() && buffer.pick(Vec2::NAN).is_none());
}

#[test]
fn hidden_props_are_never_painted() {
    let behind =
        (0..500).map(|index| Prop::new(torus(12, 6), Affine3A::from_translation(vec3(0.0, 0.0, -2.0 - index as f32))));
    let buffer = Eye::at(Vec3::Z * 5.0).see(&scenery_of(behind.chain([plate(-4.0, 4.0, 1.0)])));
    assert_eq!(buffer.visible(), [(500, 1.0)]);
    assert!(buffer.stats().faces_painted < 200, "{:?}", buffer.stats());
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    let corners = [Vec3::X, Vec3::Y, Vec3::NAN];
    assert_eq!(TriangleMesh::new(&corners, &[]).unwrap_err(), MeshError::Empty);
    assert_eq!(TriangleMesh::new(&corners, &[[0, 1, 2]]).unwrap_err(), MeshError::NotFinite(2));
    let error = TriangleMesh::new(&corners, &[[0, 1, 3]]).unwrap_err();
    assert!(matches!(error, MeshError::BadIndex { triangle: 0, index: 3, vertices: 3, .. }));

    let mut scenery = scenery_of([plate(-4.0, 0.0, 1.0)]);
    let eye = Eye::at(Vec3::Z * 5.0);
    let mut buffer = eye.see(&scenery);
    assert_eq!(scenery.set(0, Prop::new(torus(3, 3), Affine3A::from_scale(Vec3::ZERO))), Err(ViewError::ZeroScale));
    assert_eq!(scenery.set(0, Prop::new(torus(3, 3), Affine3A::NAN)), Err(ViewError::PoseNotFinite));
    for lens in [
        Lens::perspective(4.0, 1.0, 0.1),
        Lens::perspective(1.0, 1.0, 0.0),
        Lens::orthographic(f32::NAN, 1.0),
        Lens::default().with_far(-1.0),
    ] {
        assert!(matches!(buffer.update(&scenery, &Viewpoint::new(lens, eye.pose)), Err(ViewError::BadLens(_))));
    }
    assert_eq!(buffer.visible(), [(0, 0.5)]);
    let mut viewpoint = eye.viewpoint();
    viewpoint.max_vertices = 3;
    assert_eq!(buffer.update(&scenery, &viewpoint), Err(ViewError::TooComplex(3)));
}

#[test]
fn a_heavy_view_drawn_in_strips_is_the_same_as_in_one_piece() {
    for seed in seeds(4) {
        let mut rng = Rng::with_seed(seed);
        let small = |rng: &mut Rng| {
            let mut prop = prop(rng, seed % 2 == 0);
            prop.pose.matrix3 *= 0.25;
            prop.pose.translation += glam::Vec3A::from((point(rng, 4.0) * 2.0).round() / 4.0);
            prop
        };
        let (scenery, eye) = (scenery_of((0..600).map(|_| small(&mut rng))), Eye::random(&mut rng));
        // A buffer whose last view was light draws in one piece.
        let (in_strips, mut whole) = (eye.see(&scenery), eye.see(&Scenery::default()));
        whole.update(&scenery, &eye.viewpoint()).unwrap();
        assert_ne!(in_strips.stats().faces_painted, whole.stats().faces_painted);
        assert!((0..600).all(|key| (in_strips.share_of(key) - whole.share_of(key)).abs() < 1e-6), "seed {seed}");
        let [first, second] = [&in_strips, &whole].map(|buffer| {
            let lines = buffer.lines(&LineSettings::default().with_kinds(LineKind::ALL));
            lines.iter().flat_map(|line| line.points.windows(2)).map(|ends| ends[0].distance(ends[1])).sum::<f64>()
        });
        assert!((first - second).abs() < 1e-4 * second, "seed {seed}: {first} of line against {second}");
        check_picks(&in_strips, &scenery, &eye, &mut rng, 10, &format!("seed {seed}"));
    }
}

/// Hidden edges stay on such a screen as fences, and must not show in any answer.
#[test]
fn a_fence_behind_a_fence_shows_only_through_its_gaps() {
    let slat = |index: u32| [index as f32 / 12.0 - 3.0, (index as f32 + 0.5) / 12.0 - 3.0];
    let flat = |[left, right]: [f32; 2], [low, high]: [f32; 2], z: f32| {
        still(sheet(&[vec3(left, low, z), vec3(right, low, z), vec3(right, high, z), vec3(left, high, z)]))
    };
    for seed in seeds(4) {
        let mut rng = Rng::with_seed(seed);
        let front = (0..72).map(|index| flat(slat(index), [-3.2, 3.2], 0.0));
        let mut scenery = scenery_of(front.chain((0..72).map(|index| flat([-3.2, 3.2], slat(index), -1.0))));
        let roll = Quat::from_rotation_z((rng.f32() - 0.5) * 0.01 + seed as f32 * std::f32::consts::FRAC_PI_2);
        let eye = Eye { pose: Affine3A::from_rotation_translation(roll, Vec3::Z), perspective: false };
        let mut buffer = eye.see(&scenery);
        for gone in 0..3 {
            buffer.validate().unwrap();
            check_picks(&buffer, &scenery, &eye, &mut rng, 100, &format!("seed {seed}"));
            let (level, width) = (f64::from(72 - gone), 1.0 / 24.0);
            let lines = buffer.lines(&LineSettings::default().with_kinds(LineKind::ALL));
            let ink: f64 =
                lines.iter().flat_map(|line| line.points.windows(2)).map(|ends| ends[0].distance(ends[1])).sum();
            let want = (72.0 + level) * 2.0 * (6.4 + width) - 72.0 * level * 2.0 * width;
            assert!((4.0 * ink - want).abs() < 0.01, "seed {seed}: {} for {want}", 4.0 * ink);
            let patches: Vec<_> = buffer.surfaces().into_iter().flat_map(|surface| surface.patches).collect();
            assert_eq!(patches.len() as f64, 72.0 + 73.0 * level);
            assert!(patches.iter().all(|patch| patch.holes().is_empty()));
            scenery.remove(80 + 20 * gone);
            buffer.update(&scenery, &eye.viewpoint()).unwrap();
        }
    }
}
