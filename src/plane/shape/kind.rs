//! What sort of outline it is, which decides how the model holds and tests it.

use glam::DVec2;

use super::outline::{Corner, FillRule};
use crate::bvh::Aabb;

/// An outline with more corners than this is quicker to read from the cells than corner by corner.
const MAX_SMALL_CORNERS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A small convex polygon, a segment, a point, a circle or a capsule.
    Convex,
    /// Any other small outline that has no side within its own inside.
    Concave,
    /// It has many corners, may have sides within its inside, or was carved. It is always laid.
    Intricate,
}

impl Kind {
    /// This uses inexact arithmetic, as no answer rests on it: each kind's tests allow for what snapping does.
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
    let direction = |index: usize| side(corners, index)[1] - corners[index].at;
    let (mut lefts, mut rights, mut rises) = (0, 0, 0);
    for (index, corner) in corners.iter().enumerate() {
        let (before, after) = (direction(index), direction(corner.next as usize));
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
                Aabb::between(own).meets(&Aabb::between(other)) && straddles(own, other) && straddles(other, own)
            })
    })
}
