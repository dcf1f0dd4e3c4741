//! A long game: whether time or memory grows while shapes come, move, are carved and go.

use bevy::math::{Affine2, Vec2, vec2};
use bevy_space_model::plane::{Outline2d, PlaneModel};
use fastrand::Rng;

use crate::measure::{growth, memory, race};
use crate::stars;

const STARS: usize = 400;
const FRAMES: usize = 100_000;
/// A ground is replaced after so many frames, as each bite adds corners to it.
const GROUND_LIFE: usize = 500;
const GROUND: usize = usize::MAX;

struct Game {
    model: PlaneModel<usize>,
    rng: Rng,
    star: Outline2d,
    frame: usize,
}

impl Game {
    fn new() -> Self {
        Self { model: PlaneModel::default(), rng: Rng::with_seed(3), star: stars::outline(), frame: 0 }
    }

    /// A star goes and another comes, ten take a step, and the ground is bitten.
    fn advance(&mut self) {
        self.frame += 1;
        let (frame, side, Self { model, rng, star, .. }) = (self.frame - 1, stars::side(STARS), self);
        let mut anywhere = || Affine2::from_angle_translation(rng.f32() * 6.0, stars::spot(rng, side));
        if frame >= STARS {
            model.remove(frame - STARS).unwrap();
        }
        model.insert(frame, star.clone(), anywhere()).unwrap();
        let step = |key| (key, model.pose(key).unwrap() * Affine2::from_angle_translation(stars::SPIN, Vec2::X));
        let moves: Vec<_> = (frame.saturating_sub(10)..frame).map(step).collect();
        assert!(model.set_poses(moves).is_empty());
        let corners = [(-1., -0.5), (1., -0.5), (1., 0.), (-1., 0.)].map(|corner| Vec2::from(corner) * side / 2.0);
        match frame % GROUND_LIFE {
            _ if frame == 0 => model.insert(GROUND, Outline2d::polygon(corners).unwrap(), Affine2::IDENTITY).unwrap(),
            0 => model.reshape(GROUND, Outline2d::polygon(corners).unwrap(), Affine2::IDENTITY).unwrap(),
            _ => {
                let bite = anywhere().translation * vec2(1.0, 0.25) - Vec2::Y * side / 8.0;
                model.carve(GROUND, star, Affine2::from_translation(bite)).unwrap();
            }
        }
        model.take_contact_changes();
    }
}

/// The first tenth of one game takes turns with the last tenth of another.
pub fn run() {
    let [mut young, mut old] = [Game::new(), Game::new()];
    (0..FRAMES * 9 / 10).for_each(|_| old.advance());
    let [first, last] = race(FRAMES / 10, 100, [&mut |_| young.advance(), &mut |_| old.advance()]);
    old.model.validate().unwrap();
    growth("soak", [("a frame of the first 10,000", first), ("of the last", last)]);
    let [first, last] = [young, old].map(|game| game.model.memory_bytes());
    memory("soak", format!("{first} bytes after 10,000 frames, and {last} after 100,000"));
}
