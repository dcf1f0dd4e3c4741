//! The crowd of stars that most 2D scenes use.

use std::f32::consts::TAU;

use bevy::math::{Affine2, Vec2, vec2};
use bevy_space_model::plane::{Outline2d, PlaneModel};
use fastrand::Rng;

/// There is one star to a square of this side.
pub const SPACING: f32 = 40.0;
/// The radians that a mover turns in a frame, in which it goes one unit.
pub const SPIN: f32 = 0.02;

#[derive(Clone, Copy)]
pub struct Star {
    pub position: Vec2,
    pub angle: f32,
    /// Zero for one that stands still.
    pub velocity: Vec2,
}

impl Star {
    pub fn moves(&self) -> bool {
        self.velocity != Vec2::ZERO
    }

    pub fn after(&self, frames: usize) -> Self {
        let frames = if self.moves() { frames as f32 } else { 0.0 };
        Self { position: self.position + self.velocity * frames, angle: self.angle + SPIN * frames, ..*self }
    }

    pub fn pose(&self) -> Affine2 {
        Affine2::from_angle_translation(self.angle, self.position)
    }

    pub fn corners(&self) -> [Vec2; 12] {
        corners().map(|corner| self.pose().transform_point2(corner))
    }
}

pub fn corners() -> [Vec2; 12] {
    std::array::from_fn(|index| Vec2::from_angle(index as f32 * TAU / 12.0) * if index % 2 == 0 { 10.0 } else { 5.0 })
}

/// The star as a hexagon and six triangles.
pub fn convex_parts() -> Vec<Vec<Vec2>> {
    let corners = corners();
    let tips = (0..6).map(|tip| [11, 0, 1].map(|step| corners[(2 * tip + step) % 12]).to_vec());
    tips.chain([corners.into_iter().skip(1).step_by(2).collect()]).collect()
}

pub fn outline() -> Outline2d {
    Outline2d::polygon(corners()).unwrap()
}

pub fn side(count: usize) -> f32 {
    SPACING * (count as f32).sqrt()
}

pub fn spot(rng: &mut Rng, side: f32) -> Vec2 {
    (vec2(rng.f32(), rng.f32()) - 0.5) * side
}

/// `count` stars at random, of which the first `movers` move.
pub fn scatter(count: usize, movers: usize) -> Vec<Star> {
    let mut rng = Rng::with_seed(1988);
    let mut star = |index: usize| Star {
        position: spot(&mut rng, side(count)),
        angle: rng.f32() * TAU,
        velocity: Vec2::from_angle(rng.f32() * TAU) * f32::from(index < movers),
    };
    (0..count).map(&mut star).collect()
}

pub fn model(stars: &[Star]) -> PlaneModel<u32> {
    let (mut model, outline) = (PlaneModel::default(), outline());
    assert!(model.insert_all((0..).zip(stars).map(|(key, star)| (key, outline.clone(), star.pose()))).is_empty());
    model.take_contact_changes();
    model
}

/// Moves the movers, which come first, to `frame`, and returns the number of events.
pub fn advance(model: &mut PlaneModel<u32>, stars: &[Star], frame: usize) -> usize {
    let moves =
        (0..).zip(stars).take_while(|(_, star)| star.moves()).map(|(key, star)| (key, star.after(frame).pose()));
    assert!(model.set_poses(moves).is_empty());
    model.take_contact_changes().len()
}
