//! Panicking callbacks, props of extreme sizes, and sceneries that are built in any order.

use std::panic::{AssertUnwindSafe, catch_unwind};

use bevy_space_model::zbuffer::{Lens, Prop, Role, Scenery, SpaceZBuffer, Viewpoint};
use fastrand::Rng;
use glam::{Affine3A, Vec3, vec3};

use crate::scenes::{Eye, cuboid, point, scenery_of, torus};

fn assert_same_shares(buffer: &SpaceZBuffer<u32>, expected: &SpaceZBuffer<u32>) {
    for (key, _) in buffer.visible().into_iter().chain(expected.visible()) {
        assert!((buffer.share_of(key) - expected.share_of(key)).abs() < 1e-6, "prop {key}");
    }
}

#[test]
fn a_panic_in_progress_leaves_the_buffer_empty_and_the_next_update_right() {
    // The larger scenery is drawn in strips.
    for (count, is_partial) in [(20, false), (20, true), (200, false)] {
        let (mut rng, ring) = (Rng::with_seed(count), torus(12, 6));
        let mut place = || Affine3A::from_translation(point(&mut rng, 3.0)) * Affine3A::from_scale(Vec3::splat(0.5));
        let mut scenery = scenery_of((0..count).map(|_| Prop::new(ring.clone(), place())));
        let mut glass = Prop::new(ring.clone(), Affine3A::from_translation(Vec3::Z * 4.0));
        glass.role = Role::OnlySeen;
        scenery.set(1000, glass).unwrap();
        let eye = Eye::at(Vec3::Z * 6.0);
        let mut buffer = if is_partial { eye } else { Eye::at(vec3(1.0, 0.0, 6.0)) }.see(&scenery);
        scenery.set(0, Prop::new(ring.clone(), place())).unwrap();

        let mut calls = 0;
        let mut progress = |_| {
            calls += 1;
            assert!(calls < 3, "the callback gives up");
        };
        let update = AssertUnwindSafe(|| buffer.update_with_progress(&scenery, &eye.viewpoint(), &mut progress));
        assert!(catch_unwind(update).is_err());
        assert_eq!(buffer.stats().partial_updates, u64::from(is_partial));
        buffer.validate().unwrap();
        assert_eq!((buffer.visible(), buffer.stats().vertices), (vec![], 0));

        assert!(buffer.update(&scenery, &eye.viewpoint()).unwrap());
        buffer.validate().unwrap();
        assert_same_shares(&buffer, &eye.see(&scenery));
    }
}

#[test]
fn props_beyond_the_range_of_f32_are_drawn_and_hide_no_others() {
    let cube = cuboid(-Vec3::ONE, Vec3::ONE);
    let small = (0..40).map(|index| Affine3A::from_translation(vec3(0.0, 0.0, -3.0 * index as f32)));
    let mut scenery = scenery_of(small.map(|pose| Prop::new(cube.clone(), pose)));
    let eye = Eye { pose: Affine3A::from_translation(Vec3::Z * 5.0), perspective: true };
    let mut buffer = eye.see(&scenery);
    let before = buffer.visible();

    // From 4e38 to 8e38 ahead, and as wide as half of the screen.
    let far = cuboid(vec3(-2.0, -2.0, -8.0), vec3(2.0, 2.0, -4.0));
    for key in [100, 7, 101] {
        scenery.set(key, Prop::new(far.clone(), Affine3A::from_scale(Vec3::splat(1e38)))).unwrap();
        buffer.update(&scenery, &eye.viewpoint()).unwrap();
        buffer.validate().unwrap();
        assert_eq!(buffer.visible(), [before[0], (key, 0.25 - before[0].1)]);
        if key == 100 {
            scenery.remove(key);
        } else {
            scenery.set(key, Prop::new(cube.clone(), Affine3A::from_translation(Vec3::NEG_Z * 200.0))).unwrap();
        }
        assert_eq!(eye.see(&scenery).visible(), before);
    }
}

#[test]
fn a_city_is_culled_well_whatever_order_it_was_built_or_moved_in() {
    let cube = cuboid(Vec3::ZERO, Vec3::ONE);
    let block = |key: u32| {
        let low = vec3((key / 64) as f32 - 32.0, 0.0, (key % 64) as f32 - 32.0) * 4.0;
        let size = vec3(3.0, 2.0 + 10.0 * Rng::with_seed(key.into()).f32(), 3.0);
        Prop::new(cube.clone(), Affine3A::from_translation(low) * Affine3A::from_scale(size))
    };
    let pose = Affine3A::look_at_rh(vec3(-0.5, 1.7, -0.5), vec3(10.0, 1.7, 4.8), Vec3::Y).inverse();
    let see = |scenery: &Scenery<u32>| {
        // A buffer whose last view was light does not draw in strips.
        let mut buffer = Eye::at(Vec3::Z).see(&Scenery::default());
        buffer.update(scenery, &Viewpoint::new(Lens::perspective(0.9, 1.0, 0.1), pose)).unwrap();
        assert!(buffer.stats().faces_painted < 100, "{:?}", buffer.stats());
        buffer
    };
    let in_rows = see(&scenery_of((0..4096).map(block)));
    let mut keys: Vec<u32> = (0..4096).collect();
    Rng::with_seed(1).shuffle(&mut keys);
    for mut scenery in [Scenery::default(), scenery_of((0..4096).map(|_| block(0)))] {
        keys.iter().for_each(|&key| scenery.set(key, block(key)).unwrap());
        assert_same_shares(&see(&scenery), &in_rows);
    }
}
