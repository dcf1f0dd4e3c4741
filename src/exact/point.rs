//! Lines between grid points, and the points where they cross.

use std::cmp::Ordering;

use glam::DVec2;

use super::grid::round;
use super::line_pair::LinePair;
use super::predicates::compare;

/// The error bound of each approximate coordinate of a crossing, in steps: 2⁻¹¹. It is derived at
/// [`Line::approximate_crossing`].
pub(super) const APPROXIMATION: f64 = 1.0 / 2048.0;

/// The line through two different grid points, directed from the first to the second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Line {
    pub from: DVec2,
    pub to: DVec2,
}

/// A point with exact coordinates, however it is stored.
pub(crate) trait ExactPoint {
    /// The coordinates: exact for a grid point, and within 2⁻¹¹ steps for a crossing.
    fn approximate(&self) -> DVec2;

    /// The lines that cross at the point, unless it is a grid point.
    fn lines(&self) -> Option<&LinePair>;
}

impl ExactPoint for DVec2 {
    #[inline]
    fn approximate(&self) -> DVec2 {
        *self
    }

    #[inline]
    fn lines(&self) -> Option<&LinePair> {
        None
    }
}

/// A grid point, or a crossing of two lines that is not one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    at: DVec2,
    lines: Option<LinePair>,
}

impl ExactPoint for Point {
    #[inline]
    fn approximate(&self) -> DVec2 {
        self.at
    }

    #[inline]
    fn lines(&self) -> Option<&LinePair> {
        self.lines.as_ref()
    }
}

impl From<DVec2> for Point {
    #[inline]
    fn from(at: DVec2) -> Self {
        Self { at, lines: None }
    }
}

impl Point {
    /// An owned copy of `point`.
    pub fn of(point: &impl ExactPoint) -> Self {
        Self { at: point.approximate(), lines: point.lines().copied() }
    }
}

impl Line {
    /// The line through `a` and `b`, directed from the earlier in (x, y) order to the later.
    #[inline]
    pub fn rightward(a: DVec2, b: DVec2) -> Self {
        if compare(&a, &b) == Ordering::Less { Self { from: a, to: b } } else { Self { from: b, to: a } }
    }

    #[inline]
    pub fn direction(&self) -> DVec2 {
        self.to - self.from
    }

    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from }
    }

    /// The line's height at `x`, rounded. A vertical line has none.
    #[inline]
    pub fn height_at(&self, x: f64) -> f64 {
        let direction = self.direction();
        self.from.y + direction.y * ((x - self.from.x) / direction.x)
    }

    /// The part between `ends` that is to the left of all `sides`, if it has a length and runs
    /// along none of them.
    pub fn clip(&self, mut ends: [Point; 2], sides: impl Iterator<Item = Line>) -> Option<[Point; 2]> {
        for side in sides {
            match [side.side(&ends[0]) as i8, side.side(&ends[1]) as i8] {
                [1, -1] => ends[1] = self.crossing(&side),
                [-1, 1] => ends[0] = self.crossing(&side),
                [..=0, ..=0] => return None,
                _ => {}
            }
        }
        Some(ends)
    }

    /// Where `other` crosses this line. The lines must not be parallel, and the crossing must lie
    /// between this line's two points.
    #[inline(always)]
    pub fn crossing(&self, other: &Line) -> Point {
        let at = self.approximate_crossing(other);
        let nearest = round(at);
        // A crossing at a grid point is always stored as one, so that each point has just one kind.
        let on_grid = (at - nearest).abs().max_element() <= APPROXIMATION
            && self.side(&nearest).is_eq()
            && other.side(&nearest).is_eq();
        if on_grid { nearest.into() } else { Point { at, lines: Some(LinePair::new(self, other)) } }
    }

    /// The approximate coordinates of [`Self::crossing`], each within [`APPROXIMATION`].
    ///
    /// The crossing is `from + along * share`, where `share = (gap × across) / (along × across)` is
    /// from 0 to 1. The coordinates of `along` are at most 2³⁸, so an error of u in `share` costs 2⁻¹⁵.
    ///
    /// - A cross product is off by 2u times the sum of its terms' sizes, and `magnitude` is that sum for
    ///   both. So their ratio is off by `2u * magnitude / |denominator|`. If it is well conditioned,
    ///   that is under 2⁻¹⁴ / |along|₁, and costs 2⁻¹⁴.
    /// - Otherwise both are exact integers, and converting them costs 2⁻¹⁵ each: 2⁻¹⁴ again.
    /// - The division and the product cost 2⁻¹⁵ each, and the sum, of at most 2³⁷, costs 2⁻¹⁶.
    ///
    /// In all that is under 2⁻¹².
    #[inline]
    pub fn approximate_crossing(&self, other: &Line) -> DVec2 {
        let (along, across, gap) = (self.direction(), other.direction(), other.from - self.from);
        let denominator = along.perp_dot(across);
        let magnitude = (along.abs() + gap.abs()).dot(DVec2::new(across.y, across.x).abs());
        let well_conditioned = magnitude * (along.x.abs() + along.y.abs()) < denominator.abs() * (1u64 << 38) as f64;
        let share = if well_conditioned { gap.perp_dot(across) / denominator } else { exact_ratio(gap, along, across) };
        let at = self.from + along * share;
        // An axis-aligned line gives one coordinate exactly.
        DVec2::select(across.cmpeq(DVec2::ZERO), other.from, at)
    }
}

#[cold]
fn exact_ratio(a: DVec2, b: DVec2, across: DVec2) -> f64 {
    cross(a, across) as f64 / cross(b, across) as f64
}

/// The exact cross product of two differences of grid points. It is at most 2 · 2³⁹ · 2³⁹ = 2⁷⁹.
#[inline]
pub(super) fn cross(a: DVec2, b: DVec2) -> i128 {
    whole(a.x) * whole(b.y) - whole(a.y) * whole(b.x)
}

/// A whole number of steps as an integer. Going through `i64` avoids a library call.
#[inline]
pub(super) fn whole(steps: f64) -> i128 {
    i128::from(steps as i64)
}
