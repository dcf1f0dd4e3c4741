//! Exact geometry in space.
//!
//! Corners of triangles are grid points, and their predicates fit in `i128`. What is constructed from them
//! is a [`Plane`] with whole coefficients, or a [`RationalPoint`], both in integers of any size. A point
//! where a line meets a plane gets its integers only if a predicate needs them.
//!
//! Each predicate first evaluates its formula in `f64`, with a bound on the error, and uses integers only
//! if the value is within that bound of zero. In the derivations, u = 2⁻⁵³ is the most by which one
//! rounding changes a number, as a share of it. Terms in u² are left out, as every bound has slack.

mod cut;
mod plane;
mod rational;
mod triangle;

pub(crate) use plane::Plane;
pub(crate) use rational::{POINT_ERROR, Probe, RationalPoint};
pub(crate) use triangle::{
    Triangle, edges_of, normal_of, normal_signs, orient, straddles, triangles_meet, whole_normal,
};

/// The largest coordinate in space, in steps.
pub(crate) const MAX_STEPS_3D: f64 = (1u64 << 40) as f64;

/// 16u. A formula that rounds each term at most 15 times is off by less than this share of the sum of the
/// terms' magnitudes.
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
