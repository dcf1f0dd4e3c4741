//! Putting planes in order of their height over a point.

use std::cell::LazyCell;
use std::cmp::Ordering;

use dashu_int::IBig;
use glam::DVec2;

use crate::exact::space::{Plane, ROUNDING};

/// How many units of work a comparison in whole numbers counts as.
const WORK_PER_EXACT_TEST: usize = 32;

/// A plane as a height along its axis, over x and y.
#[derive(Clone, Copy)]
pub(super) struct Slope {
    per: DVec2,
    base: f64,
}

/// A number, and how far off it may be.
pub(super) type Estimate = [f64; 2];

impl Slope {
    pub fn of(plane: &Plane, axis: usize) -> Self {
        let per = -plane.normal.truncate() / plane.normal[axis];
        Self { per: if axis == 1 { per.with_y(0.0) } else { per }, base: -plane.offset / plane.normal[axis] }
    }

    /// The height over a `point` that is off by at most `error`. Each term is rounded at most six times:
    /// three in its coefficient, one in the product and two in the sums.
    #[inline(always)]
    fn at(self, point: DVec2, error: DVec2) -> Estimate {
        let terms = self.per * point;
        let rounding = (terms.abs().element_sum() + self.base.abs()) * ROUNDING;
        [terms.element_sum() + self.base, self.per.abs().dot(error) + rounding]
    }
}

/// The order of two heights, unless they are too close to tell.
#[inline(always)]
pub(super) fn sure_order([[first, first_error], [second, second_error]]: [Estimate; 2]) -> Option<Ordering> {
    ((first - second).abs() > first_error + second_error).then(|| first.total_cmp(&second))
}

/// A point over which planes are put in order of their height along `axis`.
pub(super) struct Column<'a, E> {
    pub axis: usize,
    pub planes: &'a [Plane],
    pub slopes: &'a [Slope],
    pub at: DVec2,
    pub error: DVec2,
    /// The point in homogeneous coordinates, with 0 along `axis`.
    pub exact: LazyCell<[IBig; 4], E>,
    pub work: usize,
}

impl<E: FnOnce() -> [IBig; 4]> Column<'_, E> {
    #[inline(always)]
    pub fn estimate(&self, plane: u32) -> Estimate {
        self.slopes[plane as usize].at(self.at, self.error)
    }

    /// Orders two planes that are not the same, and whose estimates are too close to tell.
    pub fn compare_closely(&mut self, indices: [u32; 2]) -> Ordering {
        // An error in the point moves planes that are nearly parallel alike.
        let [a, b] = indices.map(|index| self.slopes[index as usize]);
        let shared = ((a.per - b.per).abs() + (a.per.abs() + b.per.abs()) * ROUNDING).dot(self.error);
        let [[first, rounding], second] = [a, b].map(|slope| slope.at(self.at, DVec2::ZERO));
        sure_order([[first, rounding + 2.0 * shared], second]).unwrap_or_else(|| {
            self.work += WORK_PER_EXACT_TEST;
            let [a, b] = indices.map(|index| &self.planes[index as usize]);
            (b.value(&self.exact) * &a.exact[self.axis]).cmp(&(a.value(&self.exact) * &b.exact[self.axis]))
        })
    }
}
