//! The true form of a circle, a sphere or a capsule, and the scales under which it stays round.

use std::f64::consts::{PI, TAU};

use glam::DVec2;

use super::error::ShapeError;
use crate::base::angles;

/// Scales that differ by less than this share are uniform, as rotations in `f32` are not exact.
pub(crate) const UNEVENNESS: f64 = 1e-4;

/// A scale this close to 1 is 1, so that a radius does not change as its shape turns.
pub(crate) const SCALE_NOISE: f64 = 1e-6;

/// A circle's stand-in strays by under a 500th of its radius, and has corners on the axes.
const SIDES_TO_A_HALF_CIRCLE: u32 = 26;

/// A capsule along y, in its own coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Round {
    pub radius: f32,
    /// How far apart its two centres are; 0 for a circle or a sphere.
    pub length: f32,
}

impl Round {
    /// The corners of the polygon that stands in for it, some of them twice in a row.
    pub fn stand_in(self) -> impl Iterator<Item = DVec2> {
        let half = move |(sign, [first, last]): (f64, [f64; 2])| {
            (0..=SIDES_TO_A_HALF_CIRCLE).map(move |side| {
                let way =
                    angles::direction(first + (last - first) * f64::from(side) / f64::from(SIDES_TO_A_HALF_CIRCLE));
                let way = DVec2::select(way.abs().cmplt(DVec2::splat(1e-12)), DVec2::ZERO, way);
                DVec2::new(0.0, sign * f64::from(self.length) / 2.0) + way * f64::from(self.radius)
            })
        };
        [(1.0, [0.0, PI]), (-1.0, [PI, TAU])].into_iter().flat_map(half)
    }

    pub fn new(radius: f32, length: f32) -> Result<Self, ShapeError> {
        if !(radius.is_finite() && length.is_finite()) {
            Err(ShapeError::NotFinite)
        } else if radius < 0.0 {
            Err(ShapeError::BadArgument("a radius must not be negative"))
        } else {
            Ok(Self { radius, length: length.abs() })
        }
    }
}
