//! Shortest routes against a visibility graph.

use std::collections::BTreeSet;

use bevy_space_model::plane::{Outline2d, PlaneModel};
use bevy_space_model::{Layers, SpaceFilter};
use fastrand::Rng;
use glam::{Affine2, DVec2, Vec2, vec2};

use crate::edits::first_layer;
use crate::scenes::{Scene, at, cases, components, middle, rectangle, seeds, star};
use crate::twin::Twin;

fn length(route: &[Vec2]) -> f64 {
    route.windows(2).map(|leg| f64::from(leg[0].distance(leg[1]))).sum()
}

/// Dijkstra over points on a small circle round each corner, so a little longer than the shortest.
fn by_graph(twins: &[Twin], start: Vec2, goal: Vec2, radius: f64) -> Option<f64> {
    let has_room = |from: DVec2, to: DVec2| {
        let leg = Twin::segment(from, to);
        twins.iter().all(|twin| if radius == 0.0 { !twin.collides(&leg) } else { twin.distance(&leg) > radius })
    };
    let (count, reach) = (8, radius / (std::f64::consts::PI / 8.0).cos() + 2e-3);
    let around = |corner: DVec2| {
        (0..count)
            .map(move |index| corner + DVec2::from_angle(0.1 + f64::from(index) * std::f64::consts::TAU / 8.0) * reach)
    };
    let mut corners: Vec<_> = twins.iter().flat_map(|twin| twin.sides().flatten()).collect();
    corners.dedup();
    let mut open: Vec<_> = corners
        .into_iter()
        .flat_map(around)
        .chain([goal.into()])
        .filter(|&point| has_room(point, point))
        .map(|point| (f64::INFINITY, point))
        .collect();
    let (mut reached, mut here) = (0.0, start.as_dvec2());
    while here != goal.as_dvec2() {
        for (cost, point) in &mut open {
            if reached + here.distance(*point) < *cost && has_room(here, *point) {
                *cost = reached + here.distance(*point);
            }
        }
        let estimate = |index: usize| open[index].0 + open[index].1.distance(goal.into());
        let best = (0..open.len())
            .filter(|&index| open[index].0.is_finite())
            .min_by(|&a, &b| estimate(a).total_cmp(&estimate(b)))?;
        (reached, here) = open.swap_remove(best);
    }
    Some(reached)
}

#[test]
fn routes_are_clear_and_no_longer_than_a_visibility_graph_finds() {
    let mut bent = 0;
    for (seed, scene, mut rng) in cases(25) {
        let model = scene.model(&mut rng, 9, 1.3);
        let twins: Vec<_> = first_layer(&model).into_values().collect();
        for radius in [0.0, 0.4] {
            let way = scene.point(&mut rng, 3.0) + if scene == Scene::Lattice { 0.5 } else { 0.0 };
            let (start, goal) = (way, -way);
            let route = model.shortest_route(start, goal, radius, &SpaceFilter::from_mask(1)).unwrap();
            let want = by_graph(&twins, start, goal, radius.into()).filter(|_| start != goal);
            let place = format!("seed {seed}, {scene:?}, radius {radius}: {route:?}, want {want:?}");
            assert!(
                want.is_none_or(|want| route.as_ref().is_some_and(|route| length(route) <= want + 1e-4)),
                "{place}"
            );
            let Some(route) = route else { continue };
            bent += usize::from(route.len() > 2);
            assert!(route[0].distance(start) < 1e-4 && route[route.len() - 1].distance(goal) < 1e-4, "{place}");
            // A disc that fits is as good as the graph's, and a point needs no more than its corners.
            assert!(radius > 0.0 || want.is_none_or(|want| length(&route) > want - 0.1), "{place}");
            for leg in route.windows(2).filter(|_| radius > 0.0) {
                let leg = Twin::segment(leg[0].into(), leg[1].into());
                assert!(twins.iter().all(|twin| twin.distance(&leg) > f64::from(radius) - 1e-3), "{place}");
            }
        }
    }
    assert!(bent > 20);
}

#[test]
fn in_a_maze_of_tiles_a_route_exists_just_where_free_squares_join() {
    for seed in seeds(40) {
        let mut rng = Rng::with_seed(seed);
        let mut model = PlaneModel::default();
        let mut free = BTreeSet::new();
        for square in (0..144).map(|index| (index / 12, index % 12)) {
            if [square.0, square.1].iter().any(|line| line % 11 == 0) || rng.u8(..10) < 3 {
                model
                    .insert(square, rectangle(-0.5, -0.5, 0.5, 0.5), Affine2::from_translation(middle(square)))
                    .unwrap();
            } else {
                free.insert(square);
            }
        }
        // A shape that the filter leaves out cuts the cells and the walls, and changes nothing.
        model.insert((-1, -1), star(10, 7.0), at(6.1, 6.2)).unwrap();
        model.set_layers((-1, -1), Layers::new(2, 2)).unwrap();
        let (groups, free) = (components(&free), Vec::from_iter(free));
        for _ in 0..10 {
            let ends = [(); 2].map(|()| free[rng.usize(..free.len())]);
            let are_joined = groups.iter().any(|group| ends.iter().all(|end| group.contains(end)));
            let lengths = [0.0, 0.3, 0.5].map(|radius| {
                let route =
                    model.shortest_route(middle(ends[0]), middle(ends[1]), radius, &SpaceFilter::from_mask(1)).unwrap();
                assert_eq!(route.is_some(), are_joined, "seed {seed}: {ends:?}, radius {radius}");
                route.map_or(0.0, |route| length(&route) + 1e-3 * f64::from(radius))
            });
            assert!(lengths.is_sorted(), "seed {seed}: {lengths:?}");
        }
    }
}

#[test]
fn a_route_does_not_pass_through_the_bend_of_a_line() {
    let mut model = PlaneModel::default();
    model
        .insert(0, Outline2d::polyline([vec2(-9.0, 0.0), vec2(0.0, 0.0), vec2(9.0, 9.0)]).unwrap(), Affine2::IDENTITY)
        .unwrap();
    let route = model.shortest_route(vec2(-1.0, 1.0), vec2(2.0, 1.0), 0.0, &SpaceFilter::default()).unwrap();
    assert_eq!(route, Some(vec![vec2(-1.0, 1.0), vec2(-9.0, 0.0), vec2(0.0, 0.0), vec2(2.0, 1.0)]));
}

#[test]
fn a_route_follows_a_door_that_opens() {
    let mut model = PlaneModel::default();
    let room = [(1., 5.), (5., 5.), (5., -5.), (-5., -5.), (-5., 5.), (-1., 5.)].map(Vec2::from);
    model.insert(0, Outline2d::polyline(room).unwrap(), Affine2::IDENTITY).unwrap();
    model.insert(1, rectangle(-1., 5., 1., 6.), Affine2::IDENTITY).unwrap();
    assert!(
        model
            .insert_all((2..2000).map(|key| (
                key,
                star(8, 3.0),
                at(20.0 + (key / 40 * 9) as f32, (key % 40 * 9) as f32)
            )))
            .is_empty()
    );
    let route = |model: &PlaneModel<u32>, radius| {
        model.shortest_route(vec2(204.5, 103.5), Vec2::ZERO, radius, &SpaceFilter::default()).unwrap()
    };
    assert!(route(&model, 0.0).is_none());
    model.set_pose(1, at(0.0, 3.0)).unwrap();
    assert!(route(&model, 0.0).is_some() && route(&model, 0.9).is_some() && route(&model, 1.1).is_none());
}
