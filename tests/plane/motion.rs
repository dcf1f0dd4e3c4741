//! Sweeps, passing contacts and sliding.

use std::time::Duration;

use bevy_space_model::plane::{Outline2d, PlaneModel, Travel};
use bevy_space_model::{RegionOp, Relation, SlideConfig, SlideOutput, SpaceFilter};
use fastrand::Rng;
use glam::{Affine2, Mat2, Vec2, vec2};

use crate::edits::twins;
use crate::scenes::{Scene, at, cases, rectangle, seeds, star};
use crate::twin::Twin;

fn advanced(pose: Affine2, by: Vec2, turn: f32, time: f32) -> Affine2 {
    Affine2::from_mat2_translation(Mat2::from_angle(turn * time) * pose.matrix2, pose.translation + by * time)
}

fn overlap(model: &PlaneModel<u32>, key: u32) -> f64 {
    model.colliding_with(key).map(|other| model.region(RegionOp::Intersection, &[key, other]).unwrap().area()).sum()
}

#[test]
fn a_sweep_stops_at_a_touch_and_before_any_overlap() {
    let mut hits = 0;
    for (seed, scene, mut rng) in cases(150) {
        let mut model = scene.model(&mut rng, 8, 2.5);
        let (outline, pose) = (scene.filled_outline(&mut rng), scene.pose(&mut rng));
        let (by, turn) = (scene.point(&mut rng, 3.0), if rng.bool() { 0.0 } else { rng.f32() * 8.0 - 4.0 });
        model.insert(99, outline.clone(), pose).unwrap();
        let (hit, twins) = (model.sweep(99, by, turn, &SpaceFilter::default()).unwrap(), twins(&model));
        let place = format!("seed {seed}, {scene:?}: {hit:?}");
        if let Some(hit) = hit {
            let mover = Twin::new(&outline, advanced(pose, by, turn, hit.time));
            assert!(mover.distance(&twins[&hit.entity]) < 2e-4 && hit.normal.is_normalized(), "{place}");
            if hit.time == 0.0 {
                continue;
            }
            assert!(
                [&mover, &twins[&hit.entity]].iter().all(|twin| twin.distance_to_outline(hit.point.into()) < 2e-4),
                "{place}"
            );
            hits += 1;
        }
        for step in 0..=40 {
            model.set_pose(99, advanced(pose, by, turn, hit.map_or(1.0, |hit| hit.time) * step as f32 / 40.0)).unwrap();
            assert!(overlap(&model, 99) < 2e-3, "{place}: step {step}");
        }
    }
    assert!(hits > 40);
}

/// A floor of tiles with a wall of the mover's height at its end, all turned by `angle`.
fn corridor(angle: f32, origin: Vec2, mover: Outline2d) -> (PlaneModel<u32>, Affine2) {
    let (mut model, frame) = (PlaneModel::default(), Affine2::from_angle_translation(angle, origin));
    (1..30).for_each(|key| {
        model.insert(key, rectangle(0.0, -1.0, 0.7, 0.0), frame * at(key as f32 * 0.7 - 2.0, 0.0)).unwrap()
    });
    model.insert(30, rectangle(9.0, 0.0, 10.0, 1.0), frame).unwrap();
    model.insert(0, mover, frame).unwrap();
    (model, frame)
}

#[test]
fn sliding_over_flush_tiles_and_lifting_off_are_free() {
    let line = Outline2d::polyline([vec2(0.0, 0.0), vec2(1.0, 0.0)]).unwrap();
    for (angle, origin) in
        [(0.0, Vec2::ZERO), (0.3, Vec2::ZERO), (2.0, vec2(700.0, -300.0)), (std::f32::consts::FRAC_PI_2, Vec2::ONE)]
    {
        for mover in [rectangle(0.0, 0.0, 1.0, 1.0), line.clone()] {
            let (model, frame) = corridor(angle, origin, mover);
            let sweep = |x: f32, y: f32| {
                model.sweep(0, frame.transform_vector2(vec2(x, y)), 0.0, &SpaceFilter::default()).unwrap()
            };
            assert_eq!((sweep(7.0, 0.0), sweep(1.0, 1.0)), (None, None), "angle {angle}");
            let (press, wall) = (sweep(1.0, -1.0).unwrap(), sweep(16.0, 0.0).unwrap());
            assert!(
                press.time < 2e-4 && wall.entity == 30 && (wall.time - 0.5).abs() < 1e-4,
                "angle {angle}: {press:?}, {wall:?}"
            );
            assert!(wall.normal.distance(-frame.matrix2.x_axis) < 1e-3, "angle {angle}: {wall:?}");
        }
    }
}

#[test]
fn passing_contacts_are_those_of_the_motion_in_small_steps() {
    let mut met = 0;
    for seed in seeds(40) {
        let mut rng = Rng::with_seed(seed);
        let mut model = Scene::Random.model(&mut rng, 6, 1.8);
        let before: Vec<_> = (0..6).map(|key| model.pose(key).unwrap()).collect();
        let moves: Vec<_> =
            (0..4).map(|_| (Scene::Random.point(&mut rng, 6.0), rng.f32() * 16.0 - 8.0, 0.5 + rng.f32())).collect();
        let pose = |key: u32, time: f32| match moves.get(key as usize) {
            Some(&(by, turn, scale)) => {
                advanced(before[key as usize], by, turn, time)
                    * Affine2::from_scale(Vec2::splat(1.0 + (scale - 1.0) * time))
            }
            None => before[key as usize],
        };
        let travels: Vec<_> = (0..4)
            .map(|key| {
                model.set_pose(key, pose(key, 1.0)).unwrap();
                let mut travel = if key < 3 { Travel::swept } else { Travel::moved }(key, before[key as usize]);
                travel.turn = moves[key as usize].1;
                travel
            })
            .collect();
        let contacts = model.passing_contacts(&travels).unwrap();
        let twin = |key: u32, time: f32| Twin::new(model.outline(key).unwrap(), pose(key, time));
        for pair in
            (0..3).flat_map(|a| (a + 1..6).map(move |b| [a, b])).filter(|&[a, b]| !twin(a, 0.0).collides(&twin(b, 0.0)))
        {
            let contact = contacts.iter().find(|contact| contact.pair == pair);
            let end = contact.map_or(1.0, |contact| contact.time - 1e-3);
            assert!(
                (0..100)
                    .map(|step| end * step as f32 / 100.0)
                    .all(|time| !twin(pair[0], time).collides(&twin(pair[1], time))),
                "seed {seed}: {pair:?}"
            );
            if let Some(contact) = contact {
                assert!(
                    pair.iter().all(|&key| twin(key, contact.time).distance_to_outline(contact.point.into()) < 1e-3),
                    "seed {seed}: {contact:?}"
                );
                met += 1;
            }
        }
    }
    assert!(met > 40);
}

fn slide(model: &mut PlaneModel<u32>, key: u32, velocity: Vec2) -> SlideOutput<u32> {
    let mut pose = model.pose(key).unwrap();
    let (angle, second) = ((-pose.matrix2.y_axis.perp()).to_angle(), Duration::from_secs(1));
    let output = model
        .move_and_slide(
            key,
            pose.translation,
            angle,
            velocity,
            second,
            &SlideConfig::default(),
            &SpaceFilter::default(),
        )
        .unwrap();
    pose.translation = output.position;
    model.set_pose(key, pose).unwrap();
    output
}

#[test]
fn a_character_pressed_to_flush_tiles_never_snags() {
    for (angle, origin) in [(0.0, Vec2::ZERO), (0.3, Vec2::ZERO), (2.0, vec2(700.0, -300.0))] {
        let (mut model, frame) = corridor(angle, origin, rectangle(0.0, 0.0, 1.0, 1.0));
        for step in 1..=100 {
            let output = slide(&mut model, 0, frame.transform_vector2(vec2(0.1, -0.3)));
            let local = frame.inverse().transform_point2(output.position);
            assert!(
                (local.x - (0.1 * step as f32).min(8.0)).abs() < 0.01 && (0.0..0.003).contains(&local.y),
                "angle {angle}, step {step}: {local}"
            );
            assert!(
                output.hits.iter().any(|hit| hit.normal.dot(frame.matrix2.y_axis) > 0.99)
                    && model.colliding_with(0).next().is_none()
            );
        }
    }
}

#[test]
fn a_character_works_its_way_out_and_never_ends_inside() {
    for (seed, scene, mut rng) in cases(40) {
        let mut model = scene.model(&mut rng, 10, 1.5);
        model.insert(99, scene.outline(&mut rng), scene.pose(&mut rng)).unwrap();
        for step in 0..25 {
            let output = slide(&mut model, 99, scene.point(&mut rng, 1.0));
            assert!(!output.is_stuck && overlap(&model, 99) < 1e-3, "seed {seed}, {scene:?}, step {step}: {output:?}");
            assert!(
                scene == Scene::Lattice || model.colliding_with(99).next().is_none(),
                "seed {seed}, step {step}: {output:?}"
            );
        }
    }
}

#[test]
fn a_character_slides_down_a_shaft_of_its_own_width() {
    let mut model = PlaneModel::default();
    assert!(
        model
            .insert_all([
                (0, rectangle(0., 0., 1., 1.), at(0., 0.)),
                (1, rectangle(-9., -9., 0., 9.), at(0., 0.)),
                (2, rectangle(1., -9., 9., 9.), at(0., 0.))
            ])
            .is_empty()
    );
    assert!(slide(&mut model, 0, vec2(0.5, -2.0)).position.distance(vec2(0.0, -2.0)) < 1e-3);
}

#[test]
fn a_contact_has_a_common_point_and_the_shortest_way_out() {
    let mut model = PlaneModel::default();
    model.insert(0, rectangle(-9., -9., 9., 0.), at(0., 0.)).unwrap();
    model.insert(1, rectangle(0., 0., 2., 2.), at(0., 0.)).unwrap();
    for depth in [0.0, 0.25, 3.0] {
        model.set_pose(1, at(0.0, -depth)).unwrap();
        let (contact, mirrored) = (model.contact(1, 0).unwrap().unwrap(), model.contact(0, 1).unwrap().unwrap());
        assert!(
            contact.normal.distance(Vec2::Y) < 1e-6
                && mirrored.normal == -contact.normal
                && (contact.depth - depth).abs() < 1e-4,
            "{contact:?}"
        );
        assert_eq!(model.shapes_at(contact.point), [0, 1]);
    }
    model.reshape(1, star(8, 1.0), at(0.0, 5.0)).unwrap();
    assert_eq!((model.contact(0, 1), model.relation(0, 1)), (Ok(None), Ok(Relation::Apart)));
}
