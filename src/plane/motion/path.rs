//! How a body moves from time 0 to time 1.

use crate::base::angles;
use glam::{DMat2, DVec2};

/// The pivot goes in a straight line, while the body turns and changes its scale at an even rate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Path {
    pub origin: DVec2,
    pub shift: DVec2,
    pub turn: f64,
    /// Times a point round the pivot, this is how far scaling takes it.
    pub growth: DMat2,
}

impl Path {
    pub const STILL: Self = Self::rigid(DVec2::ZERO, DVec2::ZERO, 0.0);

    pub const fn rigid(origin: DVec2, shift: DVec2, turn: f64) -> Self {
        Self { origin, shift, turn, growth: DMat2::ZERO }
    }

    /// Whether it neither turns nor scales.
    #[inline(always)]
    pub fn is_straight(&self) -> bool {
        self.turn == 0.0 && self.growth == DMat2::ZERO
    }

    /// The matrix for points round the pivot at `time`, and where the pivot is.
    #[inline]
    pub fn pose_at(&self, time: f64) -> (DMat2, DVec2) {
        let scaled = DMat2::IDENTITY + self.growth * time;
        let matrix = if self.turn == 0.0 || time == 0.0 { scaled } else { angles::rotation(self.turn * time) * scaled };
        (matrix, self.origin + self.shift * time)
    }

    /// The position and velocity at `time` of each of `points`.
    #[inline]
    pub fn states<const N: usize>(&self, points: [DVec2; N], time: f64) -> [[DVec2; 2]; N] {
        let turn = if self.turn == 0.0 { DVec2::X } else { angles::direction(self.turn * time) };
        points.map(|point| {
            let growth = turn.rotate(self.growth * point);
            let arm = turn.rotate(point) + growth * time;
            [self.origin + self.shift * time + arm, self.shift + growth + arm.perp() * self.turn]
        })
    }

    /// Bounds on the speed round the pivot, and on the acceleration, of points within `radius` of it.
    #[inline]
    pub fn limits(&self, radius: f64) -> [f64; 2] {
        let growth = radius * (self.growth.x_axis.abs() + self.growth.y_axis.abs()).element_sum();
        let (turn, radius) = (self.turn.abs(), radius + growth);
        [turn * radius + growth, turn * (turn * radius + 2.0 * growth)]
    }
}
