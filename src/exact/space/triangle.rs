//! Predicates on triangles of grid points.

use glam::{DVec3, Vec3Swizzles};

use super::{ROUNDING, Sign, other_axes, sign_of};

/// Three grid points. They may lie on one line, or be one point.
pub(crate) type Triangle = [DVec3; 3];

fn whole(point: DVec3) -> [i128; 3] {
    point.to_array().map(|steps| i128::from(steps as i64))
}

/// Its edges in order, each from a corner to the next.
pub(crate) fn edges_of<P: Copy>([a, b, c]: [P; 3]) -> [[P; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// The normal in floating point, whose length is twice the area. It is rounded, so it decides nothing.
#[inline]
pub(crate) fn normal_of([a, b, c]: &Triangle) -> DVec3 {
    (*b - *a).cross(*c - *a)
}

/// The exact normal. Differences of coordinates are at most 2⁴¹, so its parts are at most 2⁸³.
#[inline]
pub(crate) fn whole_normal([a, b, c]: &Triangle) -> [i128; 3] {
    let (u, v) = (whole(*b - *a), whole(*c - *a));
    [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
}

/// The signs of the normal's parts. All are 0 for a triangle of no area.
#[inline]
pub(crate) fn normal_signs(triangle: &Triangle) -> [Sign; 3] {
    whole_normal(triangle).map(|part| part.signum() as Sign)
}

/// Which side of the plane of `triangle` each of `points` is on: 1 for the side from which the triangle
/// runs anticlockwise, and 0 for the plane itself.
#[inline(always)]
pub(crate) fn orient<const N: usize>(triangle: &Triangle, points: &[DVec3; N]) -> [Sign; N] {
    // Differences of grid points are exact. Each of the six terms of the determinant is then rounded five
    // times: in its product, in `first - second`, in the product with `gap`, and in two sums. So `height`
    // is off by at most 5u·Σ (|first| + |second|)·|gap|, and the bound is 16u times that sum. A bound of 0
    // means that every term is exactly 0, so `>=` is safe.
    let (u, v) = (triangle[1] - triangle[0], triangle[2] - triangle[0]);
    let (first, second) = (u.yzx() * v.zxy(), u.zxy() * v.yzx());
    let (normal, error_bound) = (first - second, (first.abs() + second.abs()) * ROUNDING);
    let mut signs = [0; N];
    for (sign, point) in signs.iter_mut().zip(points) {
        let gap = *point - triangle[0];
        let (height, error_bound) = (normal.dot(gap), error_bound.dot(gap.abs()));
        *sign = if height.abs() >= error_bound { sign_of(height) } else { orient_exactly(triangle, *point) };
    }
    signs
}

#[inline(never)]
fn orient_exactly(triangle: &Triangle, point: DVec3) -> Sign {
    if triangle.contains(&point) {
        return 0;
    }
    let (normal, gap) = (whole_normal(triangle), whole(point - triangle[0]));
    // Three terms of at most 2⁸³·2⁴¹ each fit in `i128`.
    (normal[0] * gap[0] + normal[1] * gap[1] + normal[2] * gap[2]).signum() as Sign
}

/// Whether `other` has corners strictly on both sides of the plane of `triangle`.
#[inline]
pub(crate) fn straddles(triangle: &Triangle, other: &Triangle) -> bool {
    let sides = orient(triangle, other);
    sides.contains(&1) && sides.contains(&-1)
}

/// 1 if three points run anticlockwise as seen from the positive end of `axis`.
#[inline]
pub(super) fn orient_2d(axis: usize, [a, b, c]: Triangle) -> Sign {
    let ([u, v], first, second) = (other_axes(axis), whole(b - a), whole(c - a));
    (first[u] * second[v] - first[v] * second[u]).signum() as Sign
}

#[inline(always)]
fn is_to_one_side(signs: [Sign; 3]) -> bool {
    (signs[0] + signs[1] + signs[2]).abs() == 3
}

/// Whether two closed triangles have a point in common: Furukawa's test of each edge against the
/// other's face.
#[inline]
pub(crate) fn triangles_meet(a: &Triangle, b: &Triangle) -> bool {
    let sides_of_a = orient(b, a);
    if is_to_one_side(sides_of_a) {
        return false;
    }
    let sides_of_b = orient(a, b);
    if is_to_one_side(sides_of_b) {
        false
    } else if sides_of_a == [0; 3] && sides_of_b == [0; 3] {
        meet_in_one_plane(a, b)
    } else {
        has_edge_through(a, sides_of_a, b) || has_edge_through(b, sides_of_b, a)
    }
}

/// Whether an edge of `own` that reaches the plane of `other` does so within it, given the `sides` of that
/// plane that its corners are on. It does unless its line passes two edges of `other` on opposite hands.
fn has_edge_through(own: &Triangle, sides: [Sign; 3], other: &Triangle) -> bool {
    [[0, 1], [1, 2], [2, 0]].into_iter().filter(|&[from, to]| sides[from] != sides[to]).any(|[from, to]| {
        let [first, third] = orient(&[own[from], own[to], other[0]], &[other[1], other[2]]);
        first * third <= 0 && {
            let [second] = orient(&[own[from], own[to], other[1]], &[other[2]]);
            first * second >= 0 && second * third <= 0
        }
    })
}

/// Figures in one plane meet if their projections along all three axes do. Projections are apart if their
/// boxes are, or if the line of an edge separates them.
#[inline(never)]
fn meet_in_one_plane(a: &Triangle, b: &Triangle) -> bool {
    let (least, most) = (|t: &Triangle| t[0].min(t[1]).min(t[2]), |t: &Triangle| t[0].max(t[1]).max(t[2]));
    if least(a).cmpgt(most(b)).any() || least(b).cmpgt(most(a)).any() {
        return false;
    }
    let edges = |t: &Triangle| [[t[0], t[1], t[2]], [t[1], t[2], t[0]], [t[2], t[0], t[1]]];
    // Two triangles of no area need not be in one plane at all.
    let is_skew = |[p, q, _]: Triangle| edges(b).iter().any(|edge| orient(&[p, q, edge[0]], &[edge[1]]) != [0]);
    if normal_signs(a) == [0; 3] && edges(a).into_iter().any(is_skew) {
        return false;
    }
    let separates = |axis: usize, [from, to, apex]: Triangle, other: &Triangle| {
        let side = orient_2d(axis, [from, to, other[0]]);
        side != 0
            && side != orient_2d(axis, [from, to, apex])
            && other[1..].iter().all(|&point| orient_2d(axis, [from, to, point]) == side)
    };
    !(0..3).any(|axis| {
        edges(a).into_iter().any(|edge| separates(axis, edge, b))
            || edges(b).into_iter().any(|edge| separates(axis, edge, a))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::space::MAX_STEPS_3D;

    #[test]
    fn one_step_off_a_huge_triangle_is_told_from_on_it() {
        let far = MAX_STEPS_3D;
        let huge = [DVec3::new(-far, -far, -far), DVec3::new(far, 1.0 - far, far - 1.0), DVec3::new(-far, far, far)];
        let on = (huge[0] + huge[2]) / 2.0;
        assert_eq!(orient(&huge, &[on, on + DVec3::Z, on - DVec3::Z]), [0, 1, -1]);
        assert!(triangles_meet(&huge, &[on; 3]) && !triangles_meet(&huge, &[on + DVec3::Z; 3]));
    }

    #[test]
    fn segments_meet_only_if_they_are_in_one_plane() {
        let segment = |from: [f64; 3], to: [f64; 3]| [from.into(), to.into(), to.into()];
        let diagonal = segment([0., 0., 0.], [4., 4., 4.]);
        assert!(triangles_meet(&diagonal, &segment([4., 0., 1.], [0., 4., 3.])));
        assert!(!triangles_meet(&diagonal, &segment([4., 0., 1.], [0., 4., 4.])));
    }
}
