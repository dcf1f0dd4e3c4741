//! Circles and capsules, against cases worked out on paper and against polygons of many sides.

use std::f32::consts::{PI, TAU};
use std::time::Duration;

use bevy_space_model::plane::{Outline2d, PlaneModel, Travel};
use bevy_space_model::{Relation, ShapeError, SlideConfig, SpaceFilter};
use fastrand::Rng;
use glam::{Affine2, Vec2, vec2};

use crate::scenes::{at, rectangle, seeds, star};

pub fn circle(radius: f32) -> Outline2d {
    Outline2d::circle(radius).unwrap()
}

pub fn model_of(shapes: impl IntoIterator<Item = (Outline2d, Affine2)>) -> PlaneModel<usize> {
    let mut model = PlaneModel::default();
    assert_eq!(model.insert_all(shapes.into_iter().enumerate().map(|(key, (outline, pose))| (key, outline, pose))), []);
    model
}

/// A capsule as a polygon of twice `sides` sides.
pub fn faceted(radius: f32, length: f32, sides: u16) -> Outline2d {
    let half = |sign: f32| {
        (0..=sides).map(move |side| {
            (Vec2::from_angle(PI * f32::from(side) / f32::from(sides)) * radius + Vec2::Y * length / 2.0) * sign
        })
    };
    Outline2d::polygon(half(1.0).chain(half(-1.0))).unwrap()
}

#[test]
fn one_step_decides_a_relation_in_any_direction() {
    let (step, capsule) = (1.0 / 65536.0, || Outline2d::capsule(2.0, 6.0).unwrap());
    let tiles = Outline2d::rings(
        [-9.0, 0.0].map(|x| [(x, -9.0), (x + 9.0, -9.0), (x + 9.0, 9.0), (x, 9.0)].map(Vec2::from)),
        Default::default(),
    );
    for (other, pose, want) in [
        (circle(2.0), at(3.0, 4.0), Relation::Touching),
        (circle(2.0), at(3.0, 4.0 + step), Relation::Apart),
        (circle(2.0), at(3.0, 4.0 - step), Relation::Overlapping),
        (circle(8.0), at(3.0, 4.0), Relation::Inside),
        (circle(8.0), at(3.0 + step, 4.0), Relation::Overlapping),
        (circle(1.5), Affine2::from_scale_angle_translation(vec2(-2.0, 2.0), 1.0, Vec2::ZERO), Relation::Equal),
        (capsule(), at(-3.0, 7.0), Relation::Touching),
        (capsule(), at(5.0, 1.0), Relation::Touching),
        (rectangle(-3.0, -3.0, 3.0, 3.0), at(0.0, 0.0), Relation::Inside),
        (rectangle(-3.0, -3.0, 3.0, 3.0), at(step, 0.0), Relation::Overlapping),
        (rectangle(-2.0, -2.0, 2.0, 2.0), at(0.0, 0.0), Relation::Contains),
        (rectangle(-9.0, 3.0, 9.0, 4.0), at(0.0, 0.0), Relation::Touching),
        (Outline2d::polyline([vec2(-5.0, 7.5), vec2(7.0, -1.5)]).unwrap(), at(0.0, 0.0), Relation::Touching),
        (tiles.unwrap(), at(0.0, 0.0), Relation::Inside),
    ] {
        let model = model_of([(circle(3.0), Affine2::from_angle(0.3)), (other, pose)]);
        assert_eq!((model.relation(0, 1), model.collides(0, 1)), (Ok(want), want != Relation::Apart), "{pose}");
    }
}

#[test]
fn a_scale_that_is_not_uniform_gives_the_stand_in() {
    let mut model = model_of([(circle(100.0), Affine2::IDENTITY)]);
    let between_corners = Vec2::from_angle(PI / 52.0) * 99.9;
    assert_eq!(model.shapes_at(between_corners), [0]);
    model.set_pose(0, Affine2::from_scale(vec2(1.0, 2.0))).unwrap();
    assert!(model.shapes_at(between_corners * vec2(1.0, 2.0)).is_empty() && model.shapes_at(Vec2::Y * 200.0) == [0]);
    assert_eq!(Outline2d::circle(f32::NAN), Err(ShapeError::NotFinite));
    assert!(Outline2d::capsule(-1.0, 1.0).is_err() && circle(0.0).paths() == [[Default::default()]]);
}

#[test]
fn answers_are_those_of_polygons_with_many_sides() {
    let (all, mut hits) = (SpaceFilter::default(), [0; 4]);
    for seed in seeds(150) {
        let mut rng = Rng::with_seed(seed);
        let forms = [0; 2].map(|_| (1.0 + 2.0 * rng.f32(), f32::from(rng.u8(..3)) * 2.0));
        let poses = [0.0, 9.0].map(|reach| {
            Affine2::from_angle_translation(
                rng.f32() * TAU,
                Vec2::from_angle(rng.f32() * TAU) * reach * rng.f32().sqrt(),
            )
        });
        let [round, twin] = [true, false].map(|is_round| {
            let mut outlines = forms.map(|(radius, length)| {
                if is_round { Outline2d::capsule(radius, length).unwrap() } else { faceted(radius, length, 150) }
            });
            if seed % 3 < 2 {
                outlines[seed as usize % 3] = star(8, 4.0);
            }
            model_of(outlines.into_iter().zip(poses))
        });
        let near = |what: &str, ask: &dyn Fn(&PlaneModel<usize>) -> Option<(f32, Vec2)>| {
            let [got, want] = [&round, &twin].map(ask);
            let is_near = |(a, b): ((f32, Vec2), (f32, Vec2))| (a.0 - b.0).abs() < 0.01 && a.1.distance(b.1) < 0.05;
            assert!(got.zip(want).map_or(got == want, is_near), "seed {seed}, {what}: {got:?} is not {want:?}");
            usize::from(got.is_some())
        };
        assert_eq!(round.relation(0, 1), twin.relation(0, 1), "seed {seed}");
        let (from, turn) = (Vec2::from_angle(rng.f32() * TAU) * 12.0 * rng.f32(), f32::from(rng.u8(..2)) * 2.0);
        let way = poses[1].translation * 1.5 + Vec2::from_angle(rng.f32() * TAU) * 3.0;
        near("gap", &|model| model.distance(0, 1).ok().map(|gap| (gap.distance, Vec2::ZERO)));
        near("nearest", &|model| model.project_point(from, false, &all).map(|found| (found.distance, found.point)));
        hits[0] += near("ray", &|model| {
            model.cast_ray(from, way - from, 30.0, false, &all).map(|hit| (hit.distance, hit.normal))
        });
        if let Some(contact) = round.contact(0, 1).unwrap() {
            let mut moved = round.clone();
            assert!(round.circle_intersections(contact.point, 1e-4, &all) == [0, 1], "seed {seed}");
            moved.set_pose(0, Affine2::from_translation(contact.normal * (contact.depth + 1e-3)) * poses[0]).unwrap();
            assert!(!moved.collides(0, 1) && moved.distance(0, 1).unwrap().distance < 2e-3, "seed {seed}");
            hits[1] += 1;
            continue;
        }
        hits[2] +=
            near("sweep", &|model| model.sweep(0, way, turn, &all).unwrap().map(|hit| (hit.distance, hit.normal)));
        hits[3] += near("passing", &|model| {
            let mut model = model.clone();
            let ends =
                [Affine2::from_translation(way) * poses[0] * Affine2::from_angle(turn), at(turn, 0.0) * poses[1]];
            assert_eq!(model.set_poses(ends.into_iter().enumerate()), []);
            let travels = [Travel::swept(0, poses[0]), Travel::moved(1, poses[1])];
            model
                .passing_contacts(&travels[..1 + turn as usize / 2])
                .unwrap()
                .pop()
                .map(|contact| (contact.time, contact.point))
        });
    }
    assert!(hits.iter().all(|&count| count > 30), "{hits:?}");
}

#[test]
fn a_capsule_walks_over_seams_and_up_any_ramp_for_thousands_of_frames() {
    let (hero, frame) = (Outline2d::capsule(0.4, 1.0).unwrap(), Duration::from_millis(16));
    for degrees in [0.0f32, 3.0, 17.0, 30.0, 44.0] {
        let slope = Affine2::from_angle(degrees.to_radians());
        let tiles = (-2..400).map(|tile| (rectangle(0.0, -1.0, 1.0, 0.0), slope * at(tile as f32, 0.0)));
        let model = model_of([(hero.clone(), at(0.0, 0.0))].into_iter().chain(tiles));
        let (mut position, velocity) = (Vec2::Y * 1.2, slope.transform_vector2(vec2(5.0, -2.0)));
        for step in 0..3000 {
            let moved = model
                .move_and_slide(0, position, 0.0, velocity, frame, &SlideConfig::default(), &SpaceFilter::default())
                .unwrap();
            let height = (moved.position - Vec2::Y * 0.5).dot(slope.y_axis) - 0.4;
            assert!((moved.position - position).dot(slope.x_axis) > 0.079, "it stalls at {degrees}°, in frame {step}");
            assert!(step < 20 || (0.001..0.005).contains(&height), "it is {height} up at {degrees}°, in frame {step}");
            position = moved.position;
        }
    }
}

#[test]
fn a_carve_that_misses_leaves_a_circle_round() {
    let mut model =
        model_of([(circle(100.0), Affine2::IDENTITY), (circle(1.0), at(0.0, 0.0)), (circle(1.0), at(50.0, 0.0))]);
    assert!(!model.carve(0, &circle(5.0), at(200.0, 0.0)).unwrap().changed);
    assert_eq!(model.outline(0), Some(&circle(100.0)));
    for (x, left) in [(0.0, vec![2]), (50.0, vec![])] {
        assert!(model.carve(0, &circle(5.0), at(x, 0.0)).unwrap().changed);
        assert_eq!(model.colliding_with(0).collect::<Vec<_>>(), left);
        model.validate().unwrap();
    }
}
