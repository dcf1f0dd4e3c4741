//! Nearest points of segments and triangles, in floating point. None of this decides topology.

use glam::DVec3;

use crate::exact::space::{Triangle, normal_of};

const EDGES: [[usize; 2]; 3] = [[0, 1], [1, 2], [2, 0]];

#[inline]
pub(crate) fn closest_on_segment([from, to]: [DVec3; 2], point: DVec3) -> DVec3 {
    let along = to - from;
    let share = (point - from).dot(along) / along.length_squared();
    if share > 0.0 { from + along * share.min(1.0) } else { from }
}

/// A point of each segment, as close together as can be.
#[inline]
pub(crate) fn closest_of_segments(a: [DVec3; 2], b: [DVec3; 2]) -> [DVec3; 2] {
    let (first, second) = (a[1] - a[0], b[1] - b[0]);
    let across = first.cross(second);
    let share = (b[0] - a[0]).cross(second).dot(across) / across.length_squared();
    let other = closest_on_segment(b, if share > 0.0 { a[0] + first * share.min(1.0) } else { a[0] });
    [closest_on_segment(a, other), other]
}

/// Whether `point` is over the inside of a triangle that has this `normal`.
#[inline]
fn is_over(triangle: &Triangle, normal: DVec3, point: DVec3) -> bool {
    EDGES.iter().all(|&[from, to]| (triangle[to] - triangle[from]).cross(point - triangle[from]).dot(normal) > 0.0)
}

pub(crate) fn closest_on_triangle(triangle: &Triangle, point: DVec3) -> DVec3 {
    let normal = normal_of(triangle);
    if is_over(triangle, normal, point) {
        return point - normal * ((point - triangle[0]).dot(normal) / normal.length_squared());
    }
    let nearer = |a: DVec3, b: DVec3| if a.distance_squared(point) <= b.distance_squared(point) { a } else { b };
    let [a, b, c] = EDGES.map(|[from, to]| closest_on_segment([triangle[from], triangle[to]], point));
    nearer(nearer(a, b), c)
}

/// A point of a segment and one of a triangle, as close together as can be.
#[inline]
pub(crate) fn closest_to_segment(ends: [DVec3; 2], triangle: &Triangle) -> [DVec3; 2] {
    if ends[0] == ends[1] {
        return [ends[0], closest_on_triangle(triangle, ends[0])];
    }
    let normal = normal_of(triangle);
    let heights = ends.map(|end| (end - triangle[0]).dot(normal));
    // The point of the segment that is nearest to the plane.
    let (lowest, height) = match heights {
        [first, second] if first * second < 0.0 => (ends[0].lerp(ends[1], first / (first - second)), 0.0),
        [first, second] if first.abs() <= second.abs() => (ends[0], first),
        [_, second] => (ends[1], second),
    };
    if is_over(triangle, normal, lowest) {
        return [lowest, lowest - normal * (height / normal.length_squared())];
    }
    let nearer =
        |a: [DVec3; 2], b: [DVec3; 2]| if a[0].distance_squared(a[1]) <= b[0].distance_squared(b[1]) { a } else { b };
    let [a, b, c] = EDGES.map(|[from, to]| closest_of_segments(ends, [triangle[from], triangle[to]]));
    nearer(nearer(a, b), c)
}

/// A point of each triangle, as close together as can be.
pub(crate) fn closest_points(a: &Triangle, b: &Triangle) -> [DVec3; 2] {
    let (mut best, mut least) = ([a[0], b[0]], f64::INFINITY);
    let mut offer = |pair: [DVec3; 2]| {
        if pair[0].distance_squared(pair[1]) < least {
            (best, least) = (pair, pair[0].distance_squared(pair[1]));
        }
    };
    for (own, other, is_swapped) in [(a, b, false), (b, a, true)] {
        let normal = normal_of(other);
        let heights = own.map(|corner| (corner - other[0]).dot(normal));
        for [from, to] in EDGES {
            if heights[from] * heights[to] < 0.0 {
                let point = own[from].lerp(own[to], heights[from] / (heights[from] - heights[to]));
                if is_over(other, normal, point) {
                    return [point; 2];
                }
            }
            if is_over(other, normal, own[from]) {
                let foot = own[from] - normal * (heights[from] / normal.length_squared());
                offer(if is_swapped { [foot, own[from]] } else { [own[from], foot] });
            }
        }
    }
    for [from, to] in EDGES {
        EDGES.iter().for_each(|other| offer(closest_of_segments([a[from], a[to]], [b[other[0]], b[other[1]]])));
    }
    best
}

/// The gap between the projections of `a` and `b` onto the unit `direction`. It is positive if `a` is
/// ahead.
#[inline]
pub(crate) fn gap_along(a: &Triangle, b: &Triangle, direction: DVec3) -> f64 {
    let [own, others] = [a, b].map(|corners| DVec3::from(corners.map(|corner| direction.dot(corner - b[0]))));
    own.min_element() - others.max_element()
}

/// The unit direction from `b` to `a` along which their gap is widest, given their nearest `points`.
pub(crate) fn separating_direction(a: &Triangle, b: &Triangle, points: [DVec3; 2]) -> DVec3 {
    let (direction, distance) = (points[0] - points[1]).normalize_and_length();
    if distance > 0.0 && gap_along(a, b, direction) > 0.999 * distance {
        return direction;
    }
    // Points that are very near give a poor direction, which the edges and faces put right.
    let [own, others] = [a, b].map(|corners| EDGES.map(|[from, to]| corners[to] - corners[from]));
    let across = own.into_iter().flat_map(|edge| others.map(|other| edge.cross(other)));
    let normal_to_edges = own.into_iter().chain(others).map(|edge| edge.cross(direction).cross(edge));
    let directions =
        [normal_of(b), normal_of(a)].into_iter().chain(across).chain(normal_to_edges).filter_map(DVec3::try_normalize);
    let rated = directions
        .flat_map(|direction| [direction, -direction])
        .map(|direction| (direction, gap_along(a, b, direction)));
    rated.fold((direction, gap_along(a, b, direction)), |best, next| if next.1 > best.1 { next } else { best }).0
}

/// From when to when, between 0 and 1, a point that goes from `start` by `shift` is within `half` of
/// the origin along each axis.
#[inline(always)]
pub(crate) fn time_within(start: DVec3, shift: DVec3, half: DVec3) -> Option<[f64; 2]> {
    let (mut enters, mut leaves) = (0.0, 1.0);
    for axis in 0..3 {
        // With no shift along the axis, these are infinite, or NaN right on the border.
        let (middle, span) = (-start[axis] * shift[axis].signum(), shift[axis].abs().recip());
        let (first, last) = ((middle - half[axis]) * span, (middle + half[axis]) * span);
        enters = if first > enters { first } else { enters };
        leaves = if last < leaves { last } else { leaves };
    }
    (enters <= leaves).then_some([enters, leaves])
}
