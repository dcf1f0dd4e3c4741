//! Routes for spheres, beside brute-force distances and a flood over a lattice.

use std::collections::BTreeSet;

use bevy_space_model::solid::{Solid, SolidModel, SolidSettings};
use bevy_space_model::{ShapeError, SpaceFilter};
use fastrand::Rng;
use glam::{Affine3A, IVec3, Quat, Vec3, ivec3, vec3};

use crate::scenes::{STEPS, any_pose, any_solid, at, cuboid, hollow, point, seeds};
use crate::twin;

fn model_of(solids: impl IntoIterator<Item = Solid>, pose: Affine3A) -> SolidModel<u32> {
    let mut model = SolidModel::default();
    assert!(model.insert_all((0..).zip(solids).map(|(key, solid)| (key, solid, pose))).is_empty());
    model
}

/// The length of the route, which must keep the radius from every triangle.
fn checked(model: &SolidModel<u32>, from: Vec3, to: Vec3, radius: f32) -> Option<f32> {
    let route = model.sphere_route(from, to, radius, &SpaceFilter::default()).unwrap()?;
    assert_eq!([route[0], route[route.len() - 1]], [from, to]);
    let links: Vec<_> = route.windows(2).map(|pair| [pair[0], pair[1], pair[1]].map(|end| end.as_dvec3())).collect();
    for key in model.shapes() {
        let gap = twin::distance(&links, &twin::soup(model, key));
        assert!(gap > 0.0 && gap >= f64::from(radius) - 2e-5, "{gap} from shape {key}, for a radius of {radius}");
    }
    Some(route.windows(2).map(|pair| pair[0].distance(pair[1])).sum())
}

/// A closed room of half-width 4, with a square window in its wall at x = 4.
fn room(window: f32) -> Vec<Solid> {
    let (low, high) = (1.0 - window / 2.0, 1.0 + window / 2.0);
    let mut model = model_of([hollow(4.2, 4.0)], Affine3A::IDENTITY);
    model.carve(0, &cuboid([3.0, low, low], [5.0, high, high]), Affine3A::IDENTITY).unwrap();
    vec![model.solid(0).unwrap().clone()]
}

#[test]
fn a_sphere_passes_a_window_only_if_it_fits() {
    for seed in seeds(3) {
        let mut rng = Rng::with_seed(seed);
        let turn = if seed == 0 { Quat::IDENTITY } else { Quat::from_scaled_axis(point(&mut rng, 3.0)) };
        let pose = Affine3A::from_rotation_translation(turn, point(&mut rng, 5.0));
        let model = model_of(room(2.0), pose);
        let [from, to] = [point(&mut rng, 2.5), vec3(-9.0, 3.0, 0.0)].map(|end| pose.transform_point3(end));
        for (radius, fits) in [(0.0, true), (0.3, true), (0.99, true), (1.02, false), (1.4, false)] {
            assert_eq!(checked(&model, from, to, radius).is_some(), fits, "seed {seed}, radius {radius}");
        }
    }
}

#[test]
fn a_route_over_a_wall_is_as_short_as_a_string() {
    for seed in seeds(8) {
        let mut rng = Rng::with_seed(seed);
        let pose = Affine3A::from_quat(Quat::from_scaled_axis(point(&mut rng, 3.0)));
        let model = model_of([cuboid([-0.5, -60.0, -60.0], [0.5, 3.0, 60.0])], pose);
        let (radius, aside) = (0.05 + rng.f32(), 10.0 * rng.f32());
        let [from, to] = [vec3(-4.5, 0.0, 0.0), vec3(4.5, 0.0, aside)].map(|end| pose.transform_point3(end));
        // Seen along the wall: a tangent and an arc on each side, and the top.
        let arc = radius * (3f32.atan2(4.0) + (radius / 5.0).asin());
        let shortest = (2.0 * ((25.0 - radius * radius).sqrt() + arc) + 1.0).hypot(aside);
        let length = checked(&model, from, to, radius).unwrap();
        assert!((shortest..1.005 * shortest).contains(&length), "seed {seed}: {length} for {shortest}");
    }
}

#[test]
fn a_route_round_a_ball_follows_its_true_surface() {
    let model = model_of([Solid::sphere(2.0).unwrap()], Affine3A::IDENTITY);
    let shortest = 2.0 * (4.0 + 3.0 * 0.6f32.asin());
    let length = checked(&model, Vec3::X * -5.0, Vec3::X * 5.0, 1.0).unwrap();
    assert!((shortest..1.005 * shortest).contains(&length), "{length} for {shortest}");
}

#[test]
fn a_near_window_is_taken_before_the_far_end_of_the_wall() {
    let mut model = model_of([cuboid([-0.1, -20.0, -20.0], [0.1, 20.0, 20.0])], Affine3A::IDENTITY);
    model.carve(0, &cuboid([-1.0, 2.0, 1.0], [1.0, 3.2, 2.2]), Affine3A::IDENTITY).unwrap();
    assert!(checked(&model, Vec3::X * -4.0, Vec3::X * 4.0, 0.5).unwrap() < 10.5);
    assert!(checked(&model, Vec3::X * -4.0, Vec3::X * 4.0, 0.7).unwrap() > 40.0);
}

#[test]
fn routes_through_mazes_exist_where_the_corridors_are_joined() {
    const SIDE: i32 = 5;
    let places = || (0..SIDE.pow(3)).map(|index| ivec3(index % SIDE, index / SIDE % SIDE, index / SIDE / SIDE));
    for seed in seeds(6) {
        let mut rng = Rng::with_seed(seed);
        let (start, goal) = (IVec3::ZERO, IVec3::splat(SIDE - 1));
        let mut free: BTreeSet<_> = places().filter(|_| rng.f32() < 0.6).map(|place| place.to_array()).collect();
        free.extend([start.to_array(), goal.to_array()]);
        let filled = places().filter(|place| !free.contains(&place.to_array()));
        let mut model =
            model_of(filled.map(|place| cuboid(place.as_vec3() - 0.5, place.as_vec3() + 0.5)), at([0.0; 3]));
        model.insert(1000, hollow(3.0, 2.5), at([2.0; 3])).unwrap();
        let mut open = vec![start];
        while let Some(place) = open.pop() {
            open.extend(STEPS.iter().map(|&step| place + step).filter(|next| free.remove(&next.to_array())));
        }
        for radius in [0.001, 0.3, 0.49] {
            let route = checked(&model, start.as_vec3(), goal.as_vec3(), radius);
            assert_eq!(route.is_some(), !free.contains(&goal.to_array()), "seed {seed}, radius {radius}");
        }
    }
}

#[test]
fn routes_among_any_solids_are_clear_and_do_not_depend_on_the_order_of_edits() {
    for seed in seeds(10) {
        let mut rng = Rng::with_seed(seed);
        let shapes: Vec<_> = (0..12).map(|key| (key, any_solid(&mut rng), any_pose(&mut rng, 2.5))).collect();
        let (mut model, mut reversed) = (SolidModel::default(), SolidModel::default());
        model.insert_all(shapes.iter().cloned());
        shapes.into_iter().rev().for_each(|(key, solid, pose)| reversed.insert(key, solid, pose).unwrap());
        let (from, to, radius) = (vec3(-7.0, 0.0, 0.0), vec3(7.0, 0.5, 0.0), rng.f32());
        assert!(checked(&model, from, to, radius).is_some(), "seed {seed}");
        let [first, second] = [model, reversed].map(|model| model.sphere_route(from, to, radius, &Default::default()));
        assert_eq!(first, second, "seed {seed}");
    }
}

#[test]
fn an_end_may_touch_a_shape_but_not_overlap_one() {
    let floor = cuboid([-500.0, -0.01, -500.0], [500.0, 0.0, 500.0]);
    let mut model = model_of([floor, cuboid([-1.0, 0.0, -1.0], [1.0, 2.0, 1.0])], Affine3A::IDENTITY);
    let (from, to) = (vec3(-3.0, 0.3, 0.0), vec3(1.3, 0.3, 0.0));
    assert!(checked(&model, from, to, 0.3).unwrap() < 6.5);
    assert_eq!(checked(&model, from, to, 0.31), None);
    assert_eq!(checked(&model, from, Vec3::Y, 0.1), None);
    assert_eq!(checked(&model, from, from, 0.3), Some(0.0));

    model.insert(2, Solid::sphere(0.3).unwrap(), at(from)).unwrap();
    assert_eq!(model.sphere_route(from, to, 0.3, &SpaceFilter::default()), Ok(None));
    assert!(model.sphere_route(from, to, 0.3, &SpaceFilter::from_excluded_entities([2])).unwrap().is_some());
    assert_eq!(
        model.sphere_route_predicate(from, to, 0.3, &Default::default(), &|key| key == 0),
        Ok(Some(vec![from, to]))
    );
}

#[test]
fn bad_arguments_and_searches_past_the_limit_are_refused() {
    let mut settings = SolidSettings::default();
    settings.max_cells = 500;
    let (mut model, all) = (SolidModel::new(settings), SpaceFilter::default());
    assert_eq!(model.sphere_route(Vec3::ZERO, Vec3::X, f32::MAX, &all), Ok(Some(vec![Vec3::ZERO, Vec3::X])));
    model.insert(0, room(0.1).remove(0), Affine3A::IDENTITY).unwrap();
    let far = Vec3::X * 9.0;
    assert_eq!(model.sphere_route(Vec3::ZERO, far, 0.1, &all), Err(ShapeError::TooManyCells(500)));
    assert_eq!(model.sphere_route(Vec3::ZERO, far, f32::MAX, &all), Ok(None));
    assert_eq!(model.sphere_route(Vec3::NAN, far, 0.1, &all), Err(ShapeError::NotFinite));
    for radius in [-1.0, f32::NAN, f32::INFINITY] {
        assert!(matches!(model.sphere_route(Vec3::ZERO, far, radius, &all), Err(ShapeError::BadArgument(_))));
    }
}
