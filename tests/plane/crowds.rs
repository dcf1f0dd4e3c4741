//! Crowds that are large enough to be shared among threads.

use bevy_space_model::ShapeError;
use bevy_space_model::plane::{PlaneModel, PlaneSettings};
use fastrand::Rng;
use glam::{Affine2, Vec2, vec2};

use crate::edits::twins;
use crate::scenes::{Scene, at, laying_all, rectangle, seeds, star};

const COUNT: u32 = 1200;

/// Stars on a lattice, apart from each other.
fn parade(settings: PlaneSettings) -> PlaneModel<u32> {
    let mut model = PlaneModel::new(settings);
    assert_eq!(
        model.insert_all((0..COUNT).map(|key| (key, star(24, 1.0), at((key / 20 * 3) as f32, (key % 20 * 3) as f32)))),
        []
    );
    model
}

/// Each star of the parade goes most of the way to the one beside it.
fn pair_off(model: &PlaneModel<u32>) -> Vec<(u32, Affine2)> {
    let towards = |key: u32| at(0.1, if key.is_multiple_of(2) { 1.45 } else { -1.45 });
    (0..COUNT).map(|key| (key, towards(key) * model.pose(key).unwrap() * Affine2::from_angle(key as f32))).collect()
}

#[test]
fn a_crowd_in_an_arena_gives_the_events_of_single_moves_in_any_order() {
    for (seed, scene) in seeds(1).flat_map(|seed| [Scene::WideLattice, Scene::Random].map(|scene| (seed, scene))) {
        let mut rng = Rng::with_seed(seed);
        let mut model = scene.model(&mut rng, COUNT, 18.0);
        model.insert(COUNT, rectangle(-200.0, -200.0, 200.0, 200.0), Affine2::IDENTITY).unwrap();
        let (mut reversed, mut singly) = (model.clone(), model.clone());
        for _ in 0..5 {
            let mut next = |key: u32| match rng.u8(..50) {
                0 => Affine2::from_translation(scene.point(&mut rng, 25.0)),
                1..10 => Affine2::from_translation(scene.point(&mut rng, 1.0)) * model.pose(key).unwrap(),
                _ => scene.step(&mut rng, model.pose(key).unwrap()),
            };
            let moves: Vec<_> = (0..COUNT).map(|key| (key, next(key))).collect();
            assert_eq!(model.set_poses(moves.iter().copied()), []);
            assert_eq!(reversed.set_poses(moves.iter().rev().copied()), []);
            moves.iter().for_each(|&(key, pose)| singly.set_pose(key, pose).unwrap());
            assert!(moves.iter().all(|&(key, pose)| model.pose(key) == Some(pose)));
            let events = model.take_contact_changes();
            assert!(!events.is_empty() && events == reversed.take_contact_changes(), "{scene:?}, seed {seed}");
            assert!(events == singly.take_contact_changes(), "{scene:?}, seed {seed}");
            model.validate().unwrap();
        }
        assert!(model.stats().visitor_moves > u64::from(COUNT / 2), "{scene:?}, seed {seed}");
        let twins = twins(&model);
        assert!((0..COUNT).step_by(9).all(|a| (0..a).all(|b| model.collides(a, b) == twins[&a].collides(&twins[&b]))));
    }
}

#[test]
fn a_crowd_past_the_budget_leaves_the_cells() {
    let mut model = parade(PlaneSettings::default());
    assert_eq!(model.set_poses(pair_off(&model)), []);
    model.validate().unwrap();
    assert_eq!(model.colliding_pairs().count(), COUNT as usize / 2);
    assert_eq!((model.stats().visitors, model.stats().vertices), (COUNT as usize, 0));
}

#[test]
fn the_limit_on_crossings_holds_for_a_whole_crowd() {
    let mut settings = PlaneSettings::default();
    settings.max_crossings = 7000;
    let mut model = parade(settings);
    let (before, moves) = (model.clone(), pair_off(&model));
    let refused = model.set_poses(moves.iter().copied());
    model.validate().unwrap();
    assert!(!refused.is_empty());
    for (key, pose) in moves {
        let is_refused = refused.contains(&(key, ShapeError::TooManyCrossings(7000)));
        assert_eq!(model.pose(key), if is_refused { before.pose(key) } else { Some(pose) });
    }
    // A shape that is put back may cross one that has moved since.
    assert!(model.stats().vertices <= before.stats().vertices + 7700);
}

#[test]
fn bad_poses_among_many_are_refused_alone() {
    let mut model = parade(PlaneSettings::default());
    let (before, range) = (model.clone(), model.grid().range());
    let mut moves: Vec<_> = (0..COUNT).map(|key| (key, at(0.1, 0.0) * model.pose(key).unwrap())).collect();
    moves[5].1.translation.x = f32::NAN;
    moves[6].1 *= Affine2::from_scale(Vec2::X);
    moves[7].1 *= Affine2::from_scale(vec2(1.0, 2.0 * range as f32));
    let mut refused = model.set_poses(moves);
    refused.sort_by_key(|entry| entry.0);
    assert!(matches!(
        refused[..],
        [(5, ShapeError::PoseNotFinite), (6, ShapeError::ZeroScale), (7, ShapeError::OutOfRange { .. })]
    ));
    assert!((0..COUNT).all(|key| (model.pose(key) == before.pose(key)) == (5..8).contains(&key)));
    model.validate().unwrap();
}

#[test]
fn laid_movers_get_fences_and_cross_them() {
    let mut model = parade(laying_all());
    for key in 0..5 {
        model.insert(COUNT + key, rectangle(0.0, 0.0, 12.0, 12.0), at(key as f32 * 36.0, 100.0)).unwrap();
    }
    for step in 0..36 {
        let shift = |key: u32| if key < COUNT { at(0.05, 0.0) } else { at(0.2, -1.0) };
        let moves: Vec<_> = (0..COUNT + 5).map(|key| (key, shift(key) * model.pose(key).unwrap())).collect();
        assert_eq!(model.set_poses(moves), []);
        if step % 6 == 5 {
            model.validate().unwrap();
        }
    }
    assert!(model.stats().fences > 0);
}
