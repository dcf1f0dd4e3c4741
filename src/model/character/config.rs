//! The settings of a character.

use glam::{Vec2, Vec3};

use crate::model::sliding::SlideConfig;

/// Settings of [`PlaneModel::move_character`](crate::plane::PlaneModel::move_character) and its 3D twin.
///
/// Directions and lengths are those of the world. The defaults follow the character's size, so they serve
/// metres and pixels alike.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CharacterConfig<V = Vec2> {
    /// Which way is up; +Y by default. It need not be of length 1.
    pub up: V,
    /// The steepest slope that it stands and walks on, in radians; 45° by default.
    pub max_slope: f32,
    /// The highest step that it walks up. `None`, the default, is a fifth of its height.
    pub step_height: Option<f32>,
    /// The deepest drop that it walks down without leaving the ground. `None`, the default, is a fifth of
    /// its height.
    pub snap_distance: Option<f32>,
    /// Its skin, and how far it may be moved out of a shape that it is spawned or placed in.
    pub slide: SlideConfig,
}

impl Default for CharacterConfig<Vec2> {
    fn default() -> Self {
        Self::standing(Vec2::Y)
    }
}

impl Default for CharacterConfig<Vec3> {
    fn default() -> Self {
        Self::standing(Vec3::Y)
    }
}

impl<V> CharacterConfig<V> {
    fn standing(up: V) -> Self {
        let max_slope = std::f32::consts::FRAC_PI_4;
        Self { up, max_slope, step_height: None, snap_distance: None, slide: SlideConfig::default() }
    }

    /// The same with another [`Self::up`].
    pub fn with_up(self, up: V) -> Self {
        Self { up, ..self }
    }

    /// The same with another [`Self::max_slope`].
    pub fn with_max_slope(self, max_slope: f32) -> Self {
        Self { max_slope, ..self }
    }

    /// The same with another [`Self::step_height`].
    pub fn with_step_height(self, step_height: f32) -> Self {
        Self { step_height: Some(step_height), ..self }
    }

    /// The same with another [`Self::snap_distance`].
    pub fn with_snap_distance(self, snap_distance: f32) -> Self {
        Self { snap_distance: Some(snap_distance), ..self }
    }

    /// The same with another [`Self::slide`].
    pub fn with_slide(self, slide: SlideConfig) -> Self {
        Self { slide, ..self }
    }
}
