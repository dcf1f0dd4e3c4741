//! A long game: whether time or memory grows while shapes come, move, are carved and go.

use bevy::math::{Affine2, Vec2, vec2};
use bevy_space_model::plane::{Outline, PlaneModel};
use fastrand::Rng;

use crate::measure::{growth, time};
use crate::stars;

const STARS: usize = 400;
const FRAMES: usize = 100_000;
/// A ground is replaced after so many frames, as each bite adds corners to it.
const GROUND_LIFE: usize = 500;
const GROUND: usize = usize::MAX;

/// In each frame a star goes and another comes, ten take a step, and the ground is bitten.
pub fn run() {
    let (mut model, mut rng, star, side) =
        (PlaneModel::default(), Rng::with_seed(3), stars::outline(), stars::side(STARS));
    let ground =
        Outline::polygon([(-1., -0.5), (1., -0.5), (1., 0.), (-1., 0.)].map(|corner| Vec2::from(corner) * side / 2.0))
            .unwrap();
    let mut frame = |model: &mut PlaneModel<usize>, frame: usize| {
        let mut anywhere = || Affine2::from_angle_translation(rng.f32() * 6.0, stars::spot(&mut rng, side));
        if frame >= STARS {
            model.remove(frame - STARS).unwrap();
        }
        model.insert(frame, star.clone(), anywhere()).unwrap();
        let step = |key| (key, model.pose(key).unwrap() * Affine2::from_angle_translation(stars::SPIN, Vec2::X));
        let moves: Vec<_> = (frame.saturating_sub(10)..frame).map(step).collect();
        assert!(model.set_poses(moves).is_empty());
        match frame % GROUND_LIFE {
            _ if frame == 0 => model.insert(GROUND, ground.clone(), Affine2::IDENTITY).unwrap(),
            0 => model.reshape(GROUND, ground.clone(), Affine2::IDENTITY).unwrap(),
            _ => {
                let bite = anywhere().translation * vec2(1.0, 0.25) - Vec2::Y * side / 8.0;
                model.carve(GROUND, &star, Affine2::from_translation(bite)).unwrap();
            }
        }
        model.take_contact_changes();
    };
    let tenths: Vec<_> = (0..10)
        .map(|tenth| (time(FRAMES / 10, |run| frame(&mut model, tenth * FRAMES / 10 + run)), model.memory_bytes()))
        .collect();
    model.validate().unwrap();
    growth("soak", [("a frame of the first 10,000", tenths[0].0), ("of the last", tenths[9].0)]);
    println!("memory soak: {} bytes after 10,000 frames, and {} after 100,000", tenths[0].1, tenths[9].1);
}
