//! Nearest points of triangles, in floating point. None of this decides topology.

use glam::DVec3;

use crate::exact::space::Triangle;

const EDGES: [[usize; 2]; 3] = [[0, 1], [1, 2], [2, 0]];

#[inline]
pub(crate) fn closest_on_segment([from, to]: [DVec3; 2], point: DVec3) -> DVec3 {
    let way = to - from;
    let share = (point - from).dot(way) / way.length_squared();
    if share > 0.0 { from + way * share.min(1.0) } else { from }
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

#[inline]
pub(crate) fn normal_of([a, b, c]: &Triangle) -> DVec3 {
    (*b - *a).cross(*c - *a)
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

/// How far `a` is from `b` along the unit vector `way`.
#[inline]
pub(crate) fn gap_along(a: &Triangle, b: &Triangle, way: DVec3) -> f64 {
    let [own, others] = [a, b].map(|corners| DVec3::from(corners.map(|corner| way.dot(corner - b[0]))));
    own.min_element() - others.max_element()
}

/// The unit direction from `b` to `a` that parts them best, given their nearest `points`.
pub(crate) fn parting_way(a: &Triangle, b: &Triangle, points: [DVec3; 2]) -> DVec3 {
    let (way, distance) = (points[0] - points[1]).normalize_and_length();
    if distance > 0.0 && gap_along(a, b, way) > 0.999 * distance {
        return way;
    }
    // Points that are very near give a poor direction, which the edges and faces put right.
    let [own, others] = [a, b].map(|corners| EDGES.map(|[from, to]| corners[to] - corners[from]));
    let across = own.into_iter().flat_map(|edge| others.map(|other| edge.cross(other)));
    let square = own.into_iter().chain(others).map(|edge| edge.cross(way).cross(edge));
    let ways = [normal_of(b), normal_of(a)].into_iter().chain(across).chain(square).filter_map(DVec3::try_normalize);
    let rated = ways.flat_map(|way| [way, -way]).map(|way| (way, gap_along(a, b, way)));
    rated.fold((way, gap_along(a, b, way)), |best, next| if next.1 > best.1 { next } else { best }).0
}
