//! What sort of outline it is, which decides how the model holds and tests it.

use std::f64::consts::{PI, TAU};

use glam::DVec2;

use super::outline::Corner;
use super::query::segments::{bounds, boxes_meet};
use super::{FillRule, ShapeError};

/// An outline with more corners than this is quicker to read from the cells than corner by corner.
const MAX_SMALL_CORNERS: usize = 64;
/// A circle's stand-in strays by under a 500th of its radius, and has corners on the axes.
const SIDES_TO_A_HALF_CIRCLE: u32 = 26;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A small convex polygon, a segment or a point.
    Convex,
    /// Any other small outline that has no side within its own inside.
    Concave,
    /// It has many corners, may have sides within its inside, or was carved. It is always laid.
    Intricate,
}

impl Kind {
    /// This rounds, as no answer rests on it: each kind's tests allow for what snapping does.
    pub fn of(corners: &[Corner], fill: Option<FillRule>) -> Self {
        let is_one_path = corners.iter().zip(1..).take(corners.len() - 1).all(|(corner, next)| corner.next == next);
        match fill {
            _ if corners.len() > MAX_SMALL_CORNERS => Self::Intricate,
            _ if corners.len() <= 2 && is_one_path => Self::Convex,
            None => Self::Concave,
            Some(_) if is_one_path && is_convex(corners) => Self::Convex,
            Some(FillRule::NonZero) if !is_one_path => Self::Intricate,
            Some(_) if meets_itself(corners) => Self::Intricate,
            Some(_) => Self::Concave,
        }
    }
}

fn side(corners: &[Corner], index: usize) -> [DVec2; 2] {
    [corners[index].at, corners[corners[index].next as usize].at]
}

/// Whether a ring turns the same way at every corner, and goes round once.
fn is_convex(corners: &[Corner]) -> bool {
    let way = |index: usize| side(corners, index)[1] - corners[index].at;
    let (mut lefts, mut rights, mut rises) = (0, 0, 0);
    for (index, corner) in corners.iter().enumerate() {
        let (before, after) = (way(index), way(corner.next as usize));
        if before.perp_dot(after) == 0.0 && before.dot(after) <= 0.0 {
            return false;
        }
        lefts += usize::from(before.perp_dot(after) > 0.0);
        rights += usize::from(before.perp_dot(after) < 0.0);
        rises += usize::from(before.y <= 0.0 && after.y > 0.0);
    }
    lefts.min(rights) == 0 && rises == 1
}

/// Whether two sides of some rings meet, other than neighbours at their corner.
fn meets_itself(corners: &[Corner]) -> bool {
    let straddles = |[from, to]: [DVec2; 2], ends: [DVec2; 2]| {
        (to - from).perp_dot(ends[0] - from) * (to - from).perp_dot(ends[1] - from) <= 0.0
    };
    (0..corners.len()).any(|a| {
        let (own, Corner { next, previous, .. }) = (side(corners, a), corners[a]);
        let mut others = (0..a).filter(|&b| b != next as usize && b != previous as usize).map(|b| side(corners, b));
        // A ring of two corners runs back along itself.
        next == previous
            || others.any(|other| {
                boxes_meet(bounds(own), bounds(other), 0.0) && straddles(own, other) && straddles(other, own)
            })
    })
}

/// A capsule along y, in its own coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Round {
    pub radius: f32,
    /// How far apart its two centres are; 0 for a circle or a sphere.
    pub length: f32,
}

impl Round {
    pub fn new(radius: f32, length: f32) -> Result<Self, ShapeError> {
        if !(radius.is_finite() && length.is_finite()) {
            Err(ShapeError::NotFinite)
        } else if radius < 0.0 {
            Err(ShapeError::BadArgument("a radius must not be negative"))
        } else {
            Ok(Self { radius, length: length.abs() })
        }
    }

    /// The corners of the polygon that stands in for it, some of them twice in a row.
    pub fn stand_in(self) -> impl Iterator<Item = DVec2> {
        let half = move |(sign, [first, last]): (f64, [f64; 2])| {
            (0..=SIDES_TO_A_HALF_CIRCLE).map(move |side| {
                let way =
                    DVec2::from_angle(first + (last - first) * f64::from(side) / f64::from(SIDES_TO_A_HALF_CIRCLE));
                let way = DVec2::select(way.abs().cmplt(DVec2::splat(1e-12)), DVec2::ZERO, way);
                DVec2::new(0.0, sign * f64::from(self.length) / 2.0) + way * f64::from(self.radius)
            })
        };
        [(1.0, [0.0, PI]), (-1.0, [PI, TAU])].into_iter().flat_map(half)
    }
}
