//! Rays, overlaps, distances and sight against the twin.

use bevy_space_model::SpaceFilter;
use bevy_space_model::plane::{Outline2d, PlaneModel, SightCone};
use glam::{Affine2, DVec2, Vec2, vec2};

use crate::edits::{first_layer, twins};
use crate::scenes::{at, cases, rectangle, star};
use crate::twin::{Twin, snap};

#[test]
fn rays_meet_what_their_segment_meets_in_order() {
    for (seed, scene, mut rng) in cases(60) {
        let model = scene.model(&mut rng, 12, 2.0);
        let (twins, filter) = (first_layer(&model), SpaceFilter::from_mask(1));
        for _ in 0..30 {
            let (from, way) =
                (scene.point(&mut rng, 3.0), [Vec2::X, Vec2::NEG_Y, vec2(0.6, 0.8), vec2(-0.8, 0.6)][rng.usize(..4)]);
            let end = |distance: f32| from.as_dvec2() + way.as_dvec2().normalize() * f64::from(distance);
            let hits = model.ray_hits(from, way, 20.0, u32::MAX, true, &filter);
            let met: Vec<_> = twins
                .iter()
                .filter(|(_, twin)| twin.collides(&Twin::segment(end(0.0), end(20.0))))
                .map(|(&key, _)| key)
                .collect();
            let mut got: Vec<_> = hits.iter().map(|hit| hit.entity).collect();
            got.sort_unstable();
            assert_eq!(got, met, "seed {seed}");
            assert!(hits.is_sorted_by_key(|hit| hit.distance));
            assert_eq!(model.cast_ray(from, way, 20.0, true, &filter), hits.first().copied());
            for hit in hits.iter().filter(|hit| hit.distance > 0.01) {
                let twin = &twins[&hit.entity];
                assert!(
                    twin.distance_to_outline(end(hit.distance)) < 1e-4 && hit.normal.dot(way) < 1e-6,
                    "seed {seed}: {hit:?}"
                );
                assert!(
                    !twin.holds(snap(end(hit.distance * 0.9)))
                        || twin.distance_to_outline(end(hit.distance * 0.9)) < 1e-4
                );
            }
        }
    }
}

#[test]
fn overlap_queries_match_the_twin() {
    for (seed, scene, mut rng) in cases(60) {
        let model = scene.model(&mut rng, 15, 2.0);
        let (twins, filter) = (first_layer(&model), SpaceFilter::from_mask(1));
        let those = |test: &dyn Fn(&Twin) -> bool| {
            twins.iter().filter(|(_, twin)| test(twin)).map(|(&key, _)| key).collect::<Vec<_>>()
        };
        for _ in 0..15 {
            let (a, b) = (scene.point(&mut rng, 3.0), scene.point(&mut rng, 3.0));
            let window = Twin::new(&rectangle(a.x, a.y, b.x, b.y), Affine2::IDENTITY);
            assert_eq!(model.box_intersections(a, b, &filter), those(&|twin| twin.collides(&window)), "seed {seed}");

            let (outline, pose) =
                (scene.outline(&mut rng), scene.pose(&mut rng) * Affine2::from_scale(Vec2::splat(2.0)));
            let probe = Twin::new(&outline, pose);
            assert_eq!(
                model.shape_intersections(&outline, pose, &filter),
                Ok(those(&|twin| twin.collides(&probe))),
                "seed {seed}"
            );

            let gap = |twin: &Twin| if twin.holds(snap(a.into())) { 0.0 } else { twin.distance_to_outline(a.into()) };
            let radius = rng.f32() * 5.0;
            assert_eq!(
                model.circle_intersections(a, radius, &filter),
                those(&|twin| gap(twin) <= radius.into()),
                "seed {seed}"
            );
            for solid in [true, false] {
                let nearest = model.project_point(a, solid, &filter).unwrap();
                let least = twins
                    .values()
                    .map(|twin| if solid { gap(twin) } else { twin.distance_to_outline(a.into()) })
                    .fold(f64::INFINITY, f64::min);
                assert!(
                    (f64::from(nearest.distance) - least).abs() < 1e-4
                        && (nearest.point.distance(a) - nearest.distance).abs() < 1e-4
                );
                assert_eq!(nearest.is_inside, twins[&nearest.entity].holds(snap(a.into())));
            }
        }
    }
}

#[test]
fn distances_match_the_twin() {
    for (seed, scene, mut rng) in cases(30) {
        let mut model = scene.model(&mut rng, 6, 3.0);
        model.insert(6, star(1500, 20.0), at(40.0, 0.0)).unwrap();
        let twins = twins(&model);
        for (a, b) in (0..42).map(|index| (index / 6, index % 6)) {
            let gap = model.distance(a, b).unwrap();
            assert!((f64::from(gap.distance) - twins[&a].distance(&twins[&b])).abs() < 1e-4, "seed {seed}: {a}, {b}");
            assert!(gap.distance == 0.0 || twins[&a].distance_to_outline(gap.points[0].into()) < 1e-4);
        }
    }
}

#[test]
fn the_region_in_sight_holds_the_points_with_a_clear_line() {
    let mut lit = 0;
    for (seed, scene, mut rng) in cases(100) {
        let model = scene.model(&mut rng, 14, 3.0);
        let (twins, filter) = (first_layer(&model), SpaceFilter::from_mask(1));
        // Some eyes are on a corner.
        let corner = twins[&0].sides().next().unwrap()[0].as_vec2();
        let eye = if seed % 4 == 0 && corner.fract() == Vec2::ZERO { corner } else { scene.point(&mut rng, 3.0) };
        let (range, way, angle) =
            (scene.point(&mut rng, 6.0).length() + 1.0, Vec2::from_angle(rng.f32() * 7.0), rng.f32() * 9.0);
        let sight = model.sight(eye, range, Some(SightCone::new(way, angle)), &filter).unwrap();
        assert!(sight.region.patches().iter().all(|patch| patch.area() > -1e-9), "seed {seed}");
        let rim = sight.region.to_outline().map(|outline| Twin::new(&outline, Affine2::IDENTITY));
        for _ in 0..100 {
            // The twin's line starts just past the eye, and exactly on the way.
            let offset = ((vec2(rng.f32(), rng.f32()) * 2.4 - 1.2) * range * 8.0).round() / 8.0 + 1.0 / 16.0;
            let point = eye + offset;
            let line = Twin::segment(eye.as_dvec2() + offset.as_dvec2() / 4096.0, point.into());
            let is_clear = !twins.values().any(|twin| twin.collides(&line));
            let is_seen = is_clear && point.distance(eye) < range && way.angle_to(point - eye).abs() < angle / 2.0;
            let is_close_call = rim.as_ref().is_ok_and(|rim| rim.distance_to_outline(point.into()) < 0.05)
                || twins.values().any(|twin| (1e-9..0.02).contains(&twin.distance_to_outline(eye.into())));
            assert!(
                is_close_call || sight.region.contains(point) == is_seen,
                "seed {seed}, {scene:?}: from {eye} to {point}"
            );
            assert!(
                is_close_call || model.line_of_sight(eye, point, &filter) == is_clear,
                "seed {seed}, {scene:?}: from {eye} to {point}, {is_clear}"
            );
            lit += usize::from(is_seen);
        }
    }
    assert!(lit > 1000);
}

#[test]
fn a_room_is_seen_as_its_four_corners() {
    let mut model = PlaneModel::default();
    let ring = [(0., 0.), (8., 0.), (8., 4.), (0., 4.), (0., 0.)].map(Vec2::from);
    model.insert("walls", Outline2d::polyline(ring).unwrap(), Affine2::IDENTITY).unwrap();
    model.insert("outside", rectangle(2., 5., 3., 6.), Affine2::IDENTITY).unwrap();
    let sight = model.sight(vec2(1.0, 1.0), f32::INFINITY, None, &SpaceFilter::default()).unwrap();
    assert_eq!(sight.entities, ["walls"]);
    assert!((sight.region.area() - 32.0).abs() < 1e-9);
    let corners = sight.region.patches()[0].outer();
    assert!(
        corners.len() <= 5
            && ring.iter().all(|&corner| corners.iter().any(|point| point.distance(DVec2::from(corner)) < 1e-9))
    );
}

#[test]
fn bad_questions_get_an_error_or_an_empty_answer() {
    let mut model = PlaneModel::default();
    model.insert(0, rectangle(0., 0., 1., 1.), Affine2::IDENTITY).unwrap();
    let all = SpaceFilter::default();
    for (origin, way, reach) in [
        (Vec2::NAN, Vec2::X, 9.0),
        (Vec2::ZERO, Vec2::ZERO, 9.0),
        (Vec2::ZERO, Vec2::X, -1.0),
        (Vec2::ZERO, Vec2::X, f32::NAN),
    ] {
        assert_eq!(model.cast_ray(origin, way, reach, true, &all), None);
        assert!(model.cast_shape(&star(4, 1.0), origin, 0.0, way, reach, &all).is_err());
    }
    assert_eq!(
        model.cast_ray(vec2(-1e9, 0.5), Vec2::X, f32::INFINITY, true, &all).map(|hit| hit.point),
        Some(vec2(0.0, 0.5))
    );
    assert!(
        model.circle_intersections(Vec2::ZERO, -1.0, &all).is_empty()
            && model.project_point(Vec2::NAN, true, &all).is_none()
    );
    assert_eq!(model.circle_intersections(Vec2::ZERO, f32::INFINITY, &all), [0]);
    assert!(model.project_point(Vec2::ZERO, true, &SpaceFilter::from_excluded_entities([0])).is_none());
    assert!(
        model.sight(Vec2::ONE, -1.0, None, &all).is_err()
            && model.sight(Vec2::ONE, 1.0, Some(SightCone::new(Vec2::ZERO, 1.0)), &all).is_err()
    );
    assert!(
        model.shortest_route(Vec2::ONE, Vec2::ZERO, -1.0, &all).is_err()
            && model.shortest_route(Vec2::NAN, Vec2::ZERO, 0.0, &all).is_err()
    );
    assert!(
        model.distance(0, 1).is_err()
            && model.sweep(1, Vec2::X, 0.0, &all).is_err()
            && model.sweep(0, Vec2::X, f32::NAN, &all).is_err()
    );
}
