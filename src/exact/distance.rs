//! Whether segments between grid points meet, and how their distance compares with a whole number.
//!
//! Both ends of a segment may be one point.

use std::cmp::Ordering;

use ethnum::I256;
use glam::DVec2;

use super::point::{Line, cross, whole};

/// Floating point decides a distance that is further than this many steps from a tie. Differences of
/// grid points are below 2³⁸, so each of the few roundings on the way adds less than 2⁻¹⁴.
const DOUBT: f64 = 1.0 / 64.0;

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

/// Compares the distance from `point` to a segment with `reach`, a whole number of steps.
#[inline]
pub(crate) fn compare_distance(point: DVec2, [from, to]: [DVec2; 2], reach: f64) -> Ordering {
    let (way, gap) = (to - from, point - from);
    let share = if from == to { 0.0 } else { (gap.dot(way) / way.length_squared()).clamp(0.0, 1.0) };
    let squared = (gap - way * share).length_squared();
    if squared > (reach + DOUBT) * (reach + DOUBT) {
        Ordering::Greater
    } else if squared < (reach - DOUBT) * (reach - DOUBT) && reach > 0.0 {
        Ordering::Less
    } else {
        compare_distance_exactly(gap, way, reach)
    }
}

#[cold]
fn compare_distance_exactly(gap: DVec2, way: DVec2, reach: f64) -> Ordering {
    let dot = |a: DVec2, b: DVec2| whole(a.x) * whole(b.x) + whole(a.y) * whole(b.y);
    let limit = whole(reach) * whole(reach);
    if dot(gap, way) <= 0 {
        dot(gap, gap).cmp(&limit)
    } else if dot(gap, way) >= dot(way, way) {
        dot(gap - way, gap - way).cmp(&limit)
    } else {
        let height = I256::new(cross(way, gap));
        (height * height).cmp(&(I256::new(limit) * I256::new(dot(way, way))))
    }
}

/// Compares the distance between two segments with `reach`, a whole number of steps.
#[inline]
pub(crate) fn compare_gap(a: [DVec2; 2], b: [DVec2; 2], reach: f64) -> Ordering {
    if a[0] == a[1] {
        compare_distance(a[0], b, reach)
    } else if b[0] == b[1] {
        compare_distance(b[0], a, reach)
    } else if segments_meet(a, b) {
        0.0f64.total_cmp(&reach)
    } else {
        // Segments that are apart are nearest at an end of one.
        let from_ends =
            |own: [DVec2; 2], other| compare_distance(own[0], other, reach).min(compare_distance(own[1], other, reach));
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
