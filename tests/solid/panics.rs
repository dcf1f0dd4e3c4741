//! A panic in a user's iterator leaves the model whole, and as it was.

use std::panic::{AssertUnwindSafe, catch_unwind};

use bevy_space_model::solid::SolidModel;

use crate::scenes::{at, cuboid, model_of};

/// Yields `items`, and then panics.
fn failing<T>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
    items.into_iter().chain(std::iter::from_fn(|| panic!("the user's iterator fails")))
}

fn assert_changes_nothing<R>(edit: impl FnOnce(&mut SolidModel<u32>) -> R) {
    let cube = cuboid([0.0; 3], [1.0; 3]);
    let mut model = model_of([(cube.clone(), at([0.0; 3])), (cube.clone(), at([0.5; 3]))]);
    model.take_contact_changes();
    // This works out the cells, so that any that go stale are seen.
    model.validate().unwrap();

    assert!(catch_unwind(AssertUnwindSafe(|| edit(&mut model))).is_err());
    model.validate().unwrap();
    assert_eq!(Vec::from_iter(model.shapes()), [0, 1]);
    assert_eq!(model.pose(1), Some(at([0.5; 3])));
    assert_eq!(Vec::from_iter(model.colliding_pairs()), [[0, 1]]);
    assert!(model.take_contact_changes().is_empty());

    model.insert(2, cube, at([1.25; 3])).unwrap();
    model.validate().unwrap();
    assert_eq!(Vec::from_iter(model.colliding_with(1)), [0, 2]);
}

#[test]
fn insert_all_keeps_no_phantom_keys() {
    let shapes = [2, 3].map(|key| (key, cuboid([0.0; 3], [1.0; 3]), at([0.25; 3])));
    assert_changes_nothing(|model| model.insert_all(failing(shapes)));
}

#[test]
fn set_poses_moves_nothing() {
    assert_changes_nothing(|model| model.set_poses(failing([(1, at([9.0; 3]))])));
}

#[test]
fn set_ignored_ignores_nothing() {
    assert_changes_nothing(|model| model.set_ignored(0, failing([1])));
}
