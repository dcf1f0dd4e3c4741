//! Filters in vector registers. `glam` has none for `f64`.

use glam::{DAffine2, DVec2};
use wide::f64x2;

use super::grid::SHIFT;
use super::point::Line;
use super::predicates::MARGIN;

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

/// True only if each point is strictly to the left of its line. For the right, reverse the line.
///
/// Each lane does the operations of [`Line::estimate`], so it has the same error bound.
#[inline(always)]
pub(crate) fn are_clearly_left(lines: [Line; 2], points: [DVec2; 2]) -> bool {
    let across = |[a, b]: [f64x2; 2]| {
        let ([ax, ay], [bx, by]) = (a.to_array(), b.to_array());
        [f64x2::from([ax, bx]), f64x2::from([ay, by])]
    };
    let [along_x, along_y] = across([0, 1].map(|lane| lanes(lines[lane].to) - lanes(lines[lane].from)));
    let [gap_x, gap_y] = across([0, 1].map(|lane| lanes(points[lane]) - lanes(lines[lane].from)));
    (along_x * gap_y - along_y * gap_x).simd_gt((along_x.abs() + along_y.abs()) * MARGIN).all()
}
