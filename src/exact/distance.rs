//! Whether segments between grid points meet, and how their distance compares with a whole number.
//!
//! Both ends of a segment may be one point.

use std::cmp::Ordering;

use ethnum::I256;
use glam::DVec2;

use super::point::{Line, cross, whole};

/// Floating point decides a distance that is further than this many steps from a tie: 2⁻⁶.
///
/// In [`compare_distance`], `gap` and `along` are exact, and no length is over L = 2³⁸ √2.
///
/// - The dot product is off by 2u |gap| |along|, the squared length by 2u of itself, and the division
///   by u. So `share` moves the nearest point by at most 5uL, and clamping does not add to that.
/// - The product with `share`, the difference and its squared length each add uL to the distance.
/// - Near a tie the radius is about L at most, and its sum and square add under 2uL.
///
/// In all that is 10uL < 2⁻¹¹.
const ERROR_BOUND: f64 = 1.0 / 64.0;

#[inline]
pub(crate) fn is_on_segment([from, to]: [DVec2; 2], point: DVec2) -> bool {
    (point.cmpge(from.min(to)) & point.cmple(from.max(to))).all() && Line { from, to }.side(&point).is_eq()
}

/// Whether two segments have a point in common.
#[inline]
pub(crate) fn segments_meet(a: [DVec2; 2], b: [DVec2; 2]) -> bool {
    let straddles = |[from, to]: [DVec2; 2], ends: [DVec2; 2]| {
        let line = Line { from, to };
        line.side(&ends[0]) as i8 * line.side(&ends[1]) as i8 <= 0
    };
    // The boxes tell apart the segments that lie on one line.
    (a[0].min(a[1]).cmple(b[0].max(b[1])) & b[0].min(b[1]).cmple(a[0].max(a[1]))).all()
        && straddles(a, b)
        && straddles(b, a)
}

/// Compares the distance from `point` to a segment with `radius`, a whole number of steps.
#[inline]
pub(crate) fn compare_distance(point: DVec2, [from, to]: [DVec2; 2], radius: f64) -> Ordering {
    let (along, gap) = (to - from, point - from);
    let share = if from == to { 0.0 } else { (gap.dot(along) / along.length_squared()).clamp(0.0, 1.0) };
    let squared = (gap - along * share).length_squared();
    if squared > (radius + ERROR_BOUND) * (radius + ERROR_BOUND) {
        Ordering::Greater
    } else if squared < (radius - ERROR_BOUND) * (radius - ERROR_BOUND) && radius > 0.0 {
        Ordering::Less
    } else {
        compare_distance_exactly(gap, along, radius)
    }
}

/// This is called only near a tie, so `radius` is under 2³⁹. Its square and the dot and cross products
/// are then under 2⁷⁸, and the products of two of those under 2¹⁵⁶.
#[cold]
fn compare_distance_exactly(gap: DVec2, along: DVec2, radius: f64) -> Ordering {
    let dot = |a: DVec2, b: DVec2| whole(a.x) * whole(b.x) + whole(a.y) * whole(b.y);
    let limit = whole(radius) * whole(radius);
    if dot(gap, along) <= 0 {
        dot(gap, gap).cmp(&limit)
    } else if dot(gap, along) >= dot(along, along) {
        dot(gap - along, gap - along).cmp(&limit)
    } else {
        let height = I256::new(cross(along, gap));
        (height * height).cmp(&(I256::new(limit) * I256::new(dot(along, along))))
    }
}

/// Compares the distance between two segments with `radius`, a whole number of steps.
#[inline]
pub(crate) fn compare_gap(a: [DVec2; 2], b: [DVec2; 2], radius: f64) -> Ordering {
    if a[0] == a[1] {
        compare_distance(a[0], b, radius)
    } else if b[0] == b[1] {
        compare_distance(b[0], a, radius)
    } else if segments_meet(a, b) {
        0.0f64.total_cmp(&radius)
    } else {
        // Segments that are apart are nearest at an end of one.
        let from_ends = |ends: [DVec2; 2], other| {
            compare_distance(ends[0], other, radius).min(compare_distance(ends[1], other, radius))
        };
        from_ends(a, b).min(from_ends(b, a))
    }
}

#[cfg(test)]
mod tests {
    use glam::dvec2;

    use super::*;

    #[test]
    fn one_step_decides_a_slanted_touch_across_the_whole_range() {
        let unit = (1u64 << 34) as f64 - 1.0;
        let (side, point) = ([dvec2(-4.0, 3.0) * unit, dvec2(4.0, -3.0) * unit], dvec2(3.0, 4.0) * unit);
        let orders = [-1.0, 0.0, 1.0].map(|more| compare_distance(point, side, 5.0 * unit + more));
        assert_eq!(orders, [Ordering::Greater, Ordering::Equal, Ordering::Less]);
        assert_eq!(compare_gap([point, point * 2.0], side, 5.0 * unit), Ordering::Equal);
    }
}
