//! Many shapes that go in at once give what they do one by one.

use bevy_space_model::ShapeError;
use bevy_space_model::plane::{FillRule, Outline2d, PlaneModel, PlaneSettings};
use fastrand::Rng;
use glam::{Affine2, Vec2, vec2};

use crate::common::seeds;

type Shapes = Vec<(u32, Outline2d, Affine2)>;

/// Rings, lines and points on a lattice, so that many coincide.
fn shapes(rng: &mut Rng, keys: std::ops::Range<u32>, reach: [i8; 2]) -> Shapes {
    let shape = |key: u32| {
        let mut point = |[x, y]: [i8; 2]| vec2(rng.i8(-x..=x).into(), rng.i8(-y..=y).into());
        let (place, rings) = (point(reach), [0, 1].map(|_| [0; 4].map(|_| point([2, 2]))));
        let outline = match key % 5 {
            0 => Outline2d::points(rings[0]),
            1 => Outline2d::polyline(rings[0]),
            2 => Outline2d::rings(rings, FillRule::NonZero),
            _ => Outline2d::polygon(rings[0]),
        };
        (
            key,
            outline.unwrap(),
            Affine2::from_angle_translation(if key.is_multiple_of(3) { rng.f32() } else { 0.0 }, place),
        )
    };
    keys.map(shape).collect()
}

fn assert_as_one_by_one(before: &Shapes, shapes: &Shapes) -> PlaneModel<u32> {
    let [mut together, mut in_turn] = [(); 2].map(|()| PlaneModel::default());
    for (key, outline, pose) in before.iter().chain(shapes) {
        in_turn.insert(*key, outline.clone(), *pose).unwrap();
    }
    assert_eq!([before, shapes].map(|shapes| together.insert_all(shapes.clone())), [[], []]);
    together.validate().unwrap();
    assert_eq!(together.take_contact_changes(), in_turn.take_contact_changes());
    assert_eq!(together.stats(), in_turn.stats());
    together
}

#[test]
fn a_crowd_that_is_built_in_strips_can_be_edited() {
    for seed in seeds(2) {
        let mut rng = Rng::with_seed(seed);
        let mut model = assert_as_one_by_one(&Vec::new(), &shapes(&mut rng, 0..3500, [120, 60]));
        let moves = (0..3000)
            .map(|key| (key, Affine2::from_translation(Vec2::X * (key % 7) as f32 / 8.0) * model.pose(key).unwrap()));
        assert_eq!(model.set_poses(moves.collect::<Vec<_>>()), []);
        (0..3500).step_by(3).for_each(|key| model.remove(key).unwrap());
        model.validate().unwrap();
    }
}

#[test]
fn a_pile_gets_its_covers_at_the_end() {
    for seed in seeds(4) {
        let mut rng = Rng::with_seed(seed);
        assert_as_one_by_one(&shapes(&mut rng, 0..10 * (seed % 2) as u32, [6, 6]), &shapes(&mut rng, 10..130, [1, 1]));
    }
}

#[test]
fn those_that_are_refused_leave_the_others_whole() {
    for (count, reach, limit) in [(2500, [120, 60], 1500), (150, [1, 1], 6000)] {
        let (mut settings, mut all) = (PlaneSettings::default(), shapes(&mut Rng::with_seed(1), 0..count, reach));
        settings.max_crossings = limit;
        (all[1].0, all[2].2.translation.x) = (0, f32::NAN);
        let mut model = PlaneModel::new(settings);
        let refused = model.insert_all(all);
        model.validate().unwrap();
        assert!(
            refused.contains(&(0, ShapeError::DuplicateShape)) && refused.contains(&(2, ShapeError::PoseNotFinite))
        );
        assert!(refused.iter().any(|entry| entry.1 == ShapeError::TooManyCrossings(limit)));
        assert_eq!(model.stats().shapes + refused.len(), count as usize);
        assert_eq!(model.take_contact_changes().len(), model.colliding_pairs().count());
    }
}

#[test]
fn a_mover_in_a_column_fences_itself_off() {
    let square = Outline2d::polygon([Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y].map(|corner| corner * 10.0)).unwrap();
    let place = |key: u32, x: f32| Affine2::from_translation(vec2(x, 12.0 * key as f32));
    let mut model = PlaneModel::new(crate::scenes::laying_all());
    assert_eq!(model.insert_all((0..200).map(|key| (key, square.clone(), place(key, 0.0)))), []);
    (1..4).for_each(|step| model.set_pose(100, place(100, 0.1 * step as f32)).unwrap());
    assert!(model.stats().fences > 0);
    model.validate().unwrap();
}
