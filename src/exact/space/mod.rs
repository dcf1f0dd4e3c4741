//! Exact geometry in space.
//!
//! Corners of triangles are grid points, and their predicates fit in `i128`. What is made from
//! them is a [`Plane`] with whole coefficients, or a [`Spot`] with rational coordinates.

mod corners;
mod plane;
mod spot;

pub(crate) use corners::{Triangle, normal_signs, orient, triangles_meet, whole_normal};
pub(crate) use plane::Plane;
pub(crate) use spot::{Probe, Ratio, SPOT_ERROR, Spot};

/// The largest coordinate in space, in steps.
pub(crate) const MAX_STEPS_3D: f64 = (1u64 << 40) as f64;

/// A few roundings of `f64` are less than this share of the terms that are added.
pub(crate) const ROUNDING: f64 = 1.0 / (1u64 << 49) as f64;

/// -1, 0 or 1.
pub(crate) type Sign = i8;

#[inline(always)]
pub(crate) fn sign_of(value: f64) -> Sign {
    Sign::from(value > 0.0) - Sign::from(value < 0.0)
}

/// The two axes that are left when looking along `axis`, anticlockwise from its positive end.
#[inline(always)]
pub(crate) fn other_axes(axis: usize) -> [usize; 2] {
    [[1, 2], [2, 0], [0, 1]][axis]
}
