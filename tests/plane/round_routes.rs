//! Routes round circles and capsules.

use std::f32::consts::TAU;

use bevy_space_model::SpaceFilter;
use bevy_space_model::plane::{Outline2d, PlaneModel};
use fastrand::Rng;
use glam::{Affine2, Vec2, vec2};

use crate::round::{circle, faceted, model_of};
use crate::scenes::{at, rectangle, seeds, star};

/// The length of a route, which must keep its radius from all shapes.
fn length(model: &PlaneModel<usize>, [start, goal]: [Vec2; 2], radius: f32) -> Option<f32> {
    let route = model.shortest_route(start, goal, radius, &SpaceFilter::default()).unwrap()?;
    assert_eq!(
        [route[0], route[route.len() - 1]].map(|end| (end * 100.0).round()),
        [start, goal].map(|end| (end * 100.0).round())
    );
    for point in route.windows(2).flat_map(|leg| [0.0, 0.25, 0.5, 0.75].map(|share| leg[0].lerp(leg[1], share))) {
        let nearest = model.project_point(point, false, &SpaceFilter::default()).unwrap();
        assert!(nearest.distance * if nearest.is_inside { -1.0 } else { 1.0 } > radius - 2e-3, "{nearest:?}");
    }
    Some(route.windows(2).map(|leg| leg[0].distance(leg[1])).sum())
}

#[test]
fn a_route_follows_one_arc_round_a_circle() {
    let model = model_of([(circle(4.0), at(0.0, 0.0))]);
    for radius in [0.0f32, 1.0] {
        let arc = 4.0 + radius;
        let want = 2.0 * ((100.0 - arc * arc).sqrt() + arc * (arc / 10.0).asin());
        assert!((length(&model, [-10.0, 10.0].map(|x| vec2(x, 0.0)), radius).unwrap() - want).abs() < 2e-3);
    }
    assert!((length(&model, [-4.0, 4.0].map(|x| vec2(x, 0.0)), 0.0).unwrap() - 2.0 * TAU).abs() < 5e-3);
    assert_eq!([0.0, 1.0].map(|radius| length(&model, [Vec2::ONE, Vec2::X * 9.0], radius)), [None; 2]);
}

#[test]
fn no_route_slips_between_circles_that_touch() {
    let places =
        (0..9).filter(|&index| index != 4).map(|index| at((index % 3 * 4 - 4) as f32, (index / 3 * 4 - 4) as f32));
    let (model, ends) = (model_of(places.map(|pose| (circle(2.0), pose))), [Vec2::ZERO, vec2(20.0, 7.0)]);
    assert_eq!([0.0, 0.5].map(|radius| length(&model, ends, radius)), [None; 2]);
}

#[test]
fn routes_among_walls_and_round_shapes_are_as_short_as_among_polygons() {
    let mut bent = 0;
    for seed in seeds(60) {
        let [round, twin] = [true, false].map(|is_round| {
            let mut rng = Rng::with_seed(seed);
            model_of((0..30).map(|index| {
                let (radius, length) = (0.5 + 4.0 * rng.f32() * rng.f32(), f32::from(rng.u8(..2)) * 4.0);
                let outline = match index % 4 {
                    0 => rectangle(0.0, 0.0, 12.0 * rng.f32(), 0.5),
                    1 => star(6, radius),
                    _ if is_round => Outline2d::capsule(radius, length).unwrap(),
                    _ => faceted(radius, length, 24),
                };
                (outline, Affine2::from_angle_translation(rng.f32() * TAU, vec2(rng.f32(), rng.f32()) * 30.0))
            }))
        });
        let (ends, radius) = ([vec2(-4.0, 13.0), vec2(35.0, 17.0)], (seed % 3) as f32 * 0.3);
        if seed % 2 == 0 {
            // The stand-ins are then in the cells, where they stop the beams.
            round.cell_at(Vec2::ZERO).unwrap();
        }
        let [got, want] = [&round, &twin].map(|model| length(model, ends, radius));
        // The polygons are a little smaller, so they may leave a gap that a disc of this radius cannot pass.
        let longest = length(&twin, ends, radius + 0.012).unwrap_or(f32::MAX);
        let is_between = |got: f32| want.is_some_and(|want| want - 0.01 < got && got < longest + 0.01);
        assert!(got.map_or(longest == f32::MAX, is_between), "seed {seed}: {got:?} is not from {want:?} to {longest}");
        bent += usize::from(got.is_some_and(|got| got > 40.0));
    }
    assert!(bent > 20);
}

#[test]
fn a_route_towards_what_cannot_be_reached_ends_as_near_as_any_point_that_can() {
    let (all, mut stopped_short) = (SpaceFilter::default(), 0);
    for seed in seeds(20) {
        let mut rng = Rng::with_seed(seed);
        let model = model_of((0..24).map(|index| {
            let outline = match index % 3 {
                0 => rectangle(-8.0, 0.0, 8.0, 0.5),
                1 => star(6, 4.0),
                _ => circle(1.0 + 2.0 * rng.f32()),
            };
            (outline, Affine2::from_angle_translation(rng.f32() * TAU, vec2(rng.f32(), rng.f32()) * 20.0))
        }));
        let (start, goal) = (vec2(-12.0, 9.0), 5.0 + vec2(rng.f32(), rng.f32()) * 10.0);
        let radius = (seed % 3) as f32 * 0.3;
        let end = *model.route_towards(start, goal, radius, &all).unwrap().unwrap().last().unwrap();
        assert!(length(&model, [start, end], radius).is_some(), "seed {seed}");
        let nearer = end.distance(goal) - 0.01;
        stopped_short += usize::from(nearer > 0.0);
        for _ in (0..40).filter(|_| nearer > 0.0) {
            let point = goal + Vec2::from_angle(rng.f32() * TAU) * nearer * (1.0 - rng.f32().powi(3));
            assert_eq!(model.shortest_route(start, point, radius, &all), Ok(None), "seed {seed}");
        }
    }
    assert!(stopped_short > 0);
}

#[test]
fn a_predicate_leaves_out_what_a_filter_does() {
    let model = model_of([
        (circle(1.0), at(-6.0, 0.0)),
        (rectangle(0.0, -3.0, 1.0, 3.0), at(0.0, 0.0)),
        (star(6, 2.0), at(6.0, 0.0)),
    ]);
    let (all, from, to) = (SpaceFilter::default(), vec2(-3.0, 0.0), vec2(10.0, 0.0));
    let (filter, passes) = (SpaceFilter::from_excluded_entities([1]), &|key| key != 1);
    let hit = model.cast_ray_predicate(from, Vec2::X, 20.0, true, &all, passes);
    assert_eq!((hit, hit.unwrap().entity), (model.cast_ray(from, Vec2::X, 20.0, true, &filter), 2));
    assert_eq!(model.sweep_predicate(0, to, 0.0, &all, passes), model.sweep(0, to, 0.0, &filter));
    assert_eq!(
        model.cast_shape_predicate(&circle(0.5), from, 0.0, Vec2::X, 20.0, &all, passes),
        model.cast_shape(&circle(0.5), from, 0.0, Vec2::X, 20.0, &filter)
    );
    assert_eq!(model.project_point_predicate(Vec2::X * 0.5, true, &all, passes).unwrap().entity, 2);
    assert_eq!(
        model.shortest_route_predicate(from, to, 0.2, &all, passes),
        model.shortest_route(from, to, 0.2, &filter)
    );
    assert_eq!(model.sight_predicate(from, 20.0, None, &all, passes), model.sight(from, 20.0, None, &filter));
}
