//! A panic in a user's iterator leaves the model whole.

use std::panic::{AssertUnwindSafe, catch_unwind};

use bevy_space_model::plane::{Outline2d, PlaneModel};
use glam::{Affine2, vec2};

fn at(x: f32) -> Affine2 {
    Affine2::from_translation(vec2(x, 0.0))
}

/// The numbers from 10 on, with a panic in place of the fourth.
fn keys_that_panic() -> impl Iterator<Item = u32> {
    (10..).inspect(|&key| assert!(key < 13, "the user's own fault"))
}

#[test]
fn a_panic_in_an_iterator_changes_nothing() {
    let arrow = Outline2d::polygon([vec2(0.0, 0.0), vec2(2.0, 1.0), vec2(0.0, 2.0), vec2(1.0, 1.0)]).unwrap();
    for outline in [arrow, Outline2d::circle(1.0).unwrap()] {
        let mut model = PlaneModel::default();
        assert_eq!(model.insert_all([0, 1].map(|key| (key, outline.clone(), at(key as f32 / 2.0)))), []);
        model.take_contact_changes();
        let edits: [&dyn Fn(&mut PlaneModel<u32>); 3] = [
            &|model| _ = model.insert_all(keys_that_panic().map(|key| (key, outline.clone(), at(0.25)))),
            &|model| _ = model.set_poses(keys_that_panic().map(|key| (key % 2, at(key as f32 * 9.0)))),
            &|model| _ = model.set_ignored(0, keys_that_panic().map(|key| key % 2)),
        ];
        for edit in edits {
            assert!(catch_unwind(AssertUnwindSafe(|| edit(&mut model))).is_err());
            model.validate().unwrap();
            assert_eq!((model.shapes().count(), model.pose(0)), (2, Some(at(0.0))));
            assert!(model.collides(0, 1) && model.take_contact_changes().is_empty());
        }
        model.insert(10, outline, at(0.25)).unwrap();
        assert_eq!(model.colliding_with(10).collect::<Vec<_>>(), [0, 1]);
    }
}
