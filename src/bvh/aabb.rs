//! Axis-aligned bounding boxes (AABBs) in single precision.

use std::array::from_fn;

/// Rounding to `f32` changes a number by at most half of this share of it.
pub(super) const ROUNDING: f64 = f32::EPSILON as f64;

/// A closed box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Aabb<const D: usize> {
    pub low: [f32; D],
    pub high: [f32; D],
}

/// The lesser of two numbers that are not NaN. `f32::min` spends three more instructions on NaN.
#[inline(always)]
pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

impl<const D: usize> Aabb<D> {
    pub const EMPTY: Self = Self { low: [f32::INFINITY; D], high: [f32::NEG_INFINITY; D] };

    /// A box that holds the one between two corners. It is rounded outwards.
    #[inline]
    pub fn around(low: impl Into<[f64; D]>, high: impl Into<[f64; D]>) -> Self {
        let (low, high) = (low.into(), high.into());
        Self {
            low: from_fn(|axis| (low[axis] * (1.0 - ROUNDING.copysign(low[axis]))) as f32),
            high: from_fn(|axis| (high[axis] * (1.0 + ROUNDING.copysign(high[axis]))) as f32),
        }
    }

    #[inline]
    pub fn union(&self, other: &Self) -> Self {
        Self {
            low: from_fn(|axis| lesser(self.low[axis], other.low[axis])),
            high: from_fn(|axis| greater(self.high[axis], other.high[axis])),
        }
    }

    /// The sum of its sides, to which the chance that a search meets it is about proportional.
    #[inline]
    pub(super) fn size(&self) -> f32 {
        (0..D).map(|axis| self.high[axis] - self.low[axis]).sum()
    }

    #[inline]
    pub(super) fn centre(&self, axis: usize) -> f32 {
        0.5 * self.low[axis] + 0.5 * self.high[axis]
    }
}
