//! Points in vector registers. `glam` has none for `f64`.

use glam::{DAffine2, DVec2};
use wide::f64x2;

use super::grid::SHIFT;

#[inline(always)]
pub(crate) fn lanes(point: DVec2) -> f64x2 {
    f64x2::from(point.to_array())
}

/// A pose and the scale to steps in one, which snaps the corners of a shape to the grid.
#[derive(Clone, Copy)]
pub(crate) struct Snapper([f64x2; 3]);

impl Snapper {
    #[inline(always)]
    pub fn new(to_steps: DAffine2) -> Self {
        Self([to_steps.x_axis, to_steps.y_axis, to_steps.translation].map(lanes))
    }

    /// The very same as rounding [`DAffine2::transform_point2`].
    #[inline(always)]
    pub fn snap(&self, point: DVec2) -> DVec2 {
        let [x_axis, y_axis, translation] = self.0;
        ((x_axis * point.x + y_axis * point.y + translation + SHIFT) - SHIFT).to_array().into()
    }
}
