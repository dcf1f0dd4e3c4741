//! Move-and-slide for a kinematic character, in 2D and 3D.

use glam::Vec2;

use super::hits::SweepHit;

/// Settings of [`PlaneModel::move_and_slide`](crate::plane::PlaneModel::move_and_slide) and its 3D twin.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlideConfig {
    /// The gap kept to every surface; 0.002 by default. It is widened to a few roundings of the
    /// position if it is less, and dropped where the character would not fit with it.
    pub skin_width: f32,
    /// The most surfaces that one move slides along; 8 by default, and at most 256.
    pub move_and_slide_iterations: u32,
}

impl Default for SlideConfig {
    fn default() -> Self {
        Self { skin_width: 0.002, move_and_slide_iterations: 8 }
    }
}

impl SlideConfig {
    /// The same with another [`Self::skin_width`].
    pub const fn with_skin_width(self, skin_width: f32) -> Self {
        Self { skin_width, ..self }
    }
}

/// Where a character ends up.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlideOutput<K, V = Vec2> {
    /// The new position of its origin.
    pub position: V,
    /// Its velocity, less what went into the surfaces that it hit.
    pub projected_velocity: V,
    /// What it hit, in order. A normal that points up means ground.
    pub hits: Vec<SweepHit<K, V>>,
    /// Whether it overlaps a shape and found no way out, so that it did not move.
    pub is_stuck: bool,
}
