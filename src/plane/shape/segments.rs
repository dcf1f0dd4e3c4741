//! Distances between points and segments, in floating point. None of this decides topology.

use glam::DVec2;

use crate::bvh::{Aabb, Aabb2};

/// The point of a segment that is nearest to `point`.
#[inline]
pub(crate) fn nearest_on([from, to]: [DVec2; 2], point: DVec2) -> DVec2 {
    let (direction, along) = (to - from, (point - from).dot(to - from));
    if along <= 0.0 {
        from
    } else if along >= direction.length_squared() {
        to
    } else {
        from + direction * (along / direction.length_squared())
    }
}

/// Where two segments cross, if each has its ends on opposite sides of the other.
#[inline]
pub(crate) fn crossing(a: [DVec2; 2], b: [DVec2; 2]) -> Option<DVec2> {
    let heights = |line: [DVec2; 2], ends: [DVec2; 2]| ends.map(|end| (line[1] - line[0]).perp_dot(end - line[0]));
    let ([first, second], [third, fourth]) = (heights(b, a), heights(a, b));
    (first * second < 0.0 && third * fourth < 0.0).then(|| a[0].lerp(a[1], first / (first - second)))
}

/// A point of each segment, as close together as can be.
pub(crate) fn nearest_pair(a: [DVec2; 2], b: [DVec2; 2]) -> [DVec2; 2] {
    if let Some(point) = crossing(a, b) {
        return [point; 2];
    }
    let pairs = [[a[1], nearest_on(b, a[1])], [nearest_on(a, b[0]), b[0]], [nearest_on(a, b[1]), b[1]]];
    let length = |pair: [DVec2; 2]| pair[0].distance_squared(pair[1]);
    pairs
        .into_iter()
        .fold([a[0], nearest_on(b, a[0])], |best, pair| if length(pair) < length(best) { pair } else { best })
}

/// How far apart, in steps, two surfaces near `point` may be and still be meant as flush: the
/// snapping of both, and the rounding of their `f32` transforms.
#[inline]
pub(crate) fn flush_tolerance(point: DVec2) -> f64 {
    2.0 + point.abs().max_element() * f64::from(f32::EPSILON)
}

/// The box round some segments.
#[inline]
pub(crate) fn bounds_of(sides: &[[DVec2; 2]]) -> Aabb2 {
    Aabb::around(sides.as_flattened().iter().copied())
}
