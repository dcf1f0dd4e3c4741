//! Quick tests for boxes and other small convex meshes: separating axes, GJK, and a closed form for a box
//! and a capsule.
//!
//! - **Needs:** meshes that [`Convex`] has recognised.
//! - **Works** in floating point, on corners that are not snapped.
//! - **Keeps:** a verdict is given only where the gap or the depth is more than snapping can change, so it
//!   is that of the exact test. A close call is `None`, and is left to that test.

use glam::{DMat3, DVec3};

use super::placed::Placed;
use super::round::Capsule;
use crate::solid::shape::{Convex, DENT};

/// Snapping moves a corner by under a step, so this many steps of gap or depth decide a pair.
const CLEAR: f64 = 4.0;
const MAX_ITERATIONS: usize = 24;

impl Placed<'_> {
    /// Whether two meshes meet, if both are convex and it is no close call.
    #[inline]
    pub(crate) fn convex_verdict(&self, other: &Placed) -> Option<bool> {
        let (poses, forms) =
            ([&self.place.to_steps, &other.place.to_steps], [self.form().convex()?, other.form().convex()?]);
        if let [Convex::Cuboid { centre, half }, Convex::Cuboid { centre: other_centre, half: other_half }] = forms {
            let gap = poses[1].transform_point3(*other_centre) - poses[0].transform_point3(*centre);
            let edges = |operand: usize, half: &DVec3| poses[operand].matrix3.mul_diagonal_scale(*half);
            return boxes_verdict(gap, edges(0, half), edges(1, other_half));
        }
        let dents = [0, 1].map(|operand| match forms[operand] {
            Convex::Hull { size, .. } => 16.0 * DENT * size * (poses[operand].matrix3.abs() * DVec3::ONE).max_element(),
            Convex::Cuboid { .. } => 0.0,
        });
        let support = |operand: usize, direction: DVec3| {
            poses[operand].transform_point3(forms[operand].furthest(poses[operand].matrix3.transpose() * direction))
        };
        let start = other.place.bounds.centre() - self.place.bounds.centre();
        gjk_verdict(start, CLEAR + dents[0] + dents[1], |direction| support(0, direction) - support(1, -direction))
    }

    /// Whether a mesh meets a capsule, if it is a box and that is no close call.
    #[inline]
    pub(crate) fn box_verdict(&self, capsule: &Capsule) -> Option<bool> {
        let Convex::Cuboid { centre, half } = self.form().convex()? else { return None };
        let DMat3 { x_axis: x, y_axis: y, z_axis: z } = self.place.to_steps.matrix3;
        let scale = DVec3::new(x.length(), y.length(), z.length());
        let [from, to] = capsule.ends.map(|end| (self.place.local(end) - *centre) * scale);
        let distance = distance_from_box(*half * scale, from, to - from);
        // Axes that are not square change a distance by at most this share.
        let skew = (DVec3::new(y.dot(z), z.dot(x), x.dot(y)).abs() * scale).element_sum() / scale.element_product();
        ((distance - capsule.radius).abs() > CLEAR + skew * distance).then_some(distance < capsule.radius)
    }
}

/// The distance between the box of `half` size round the origin, and the segment from `start` along `shift`.
#[inline]
fn distance_from_box(half: DVec3, start: DVec3, shift: DVec3) -> f64 {
    let outside = |share: f64| start + shift * share - (start + shift * share).clamp(-half, half);
    // The derivative of the squared distance rises along the segment, and is linear but where the segment
    // passes a face's plane. `before` and `after` close in on its zero, as shares of the segment with their
    // derivatives.
    let [mut before, mut after] = [0.0, 1.0].map(|share| (share, outside(share).dot(shift)));
    if before.1 >= 0.0 {
        return outside(0.0).length();
    } else if after.1 <= 0.0 {
        return outside(1.0).length();
    }
    for share in [(half - start) / shift, (-half - start) / shift].into_iter().flat_map(<[f64; 3]>::from) {
        if before.0 < share && share < after.0 {
            let slope = outside(share).dot(shift);
            if slope < 0.0 { before = (share, slope) } else { after = (share, slope) }
        }
    }
    outside(before.0 + (after.0 - before.0) * before.1 / (before.1 - after.1)).length()
}

/// The test by separating axes, for boxes whose centres are `gap` apart. The columns of each matrix lead
/// from a centre to the middles of three faces.
#[inline]
fn boxes_verdict(gap: DVec3, own: DMat3, other: DMat3) -> Option<bool> {
    let (own_rows, other_rows, mut is_deep) = (own.transpose(), other.transpose(), true);
    let mut separates = |first: DVec3, second: DVec3| {
        let axis = first.cross(second);
        let depth = ((own_rows * axis).abs() + (other_rows * axis).abs()).element_sum() - gap.dot(axis).abs();
        let margin = CLEAR * axis.abs().element_sum();
        // Parallel edges give no axis, and need none.
        is_deep &= depth >= margin;
        depth < -margin
    };
    let faces =
        [own, other].into_iter().any(|edges| (0..3).any(|axis| separates(edges.col(axis), edges.col((axis + 1) % 3))));
    if faces || (0..9).any(|pair| separates(own.col(pair / 3), other.col(pair % 3))) {
        return Some(false);
    }
    is_deep.then_some(true)
}

/// Whether a convex set holds the origin with `margin` to spare, or misses it by that much, by the
/// algorithm of Gilbert, Johnson and Keerthi (GJK). The set is the Minkowski difference of two meshes, and
/// `support` gives its furthest point along a direction.
///
/// Each verdict rests on a proof: a separating plane, or a tetrahedron round the origin. So a poor choice
/// of direction can only cost time.
fn gjk_verdict(mut direction: DVec3, margin: f64, support: impl Fn(DVec3) -> DVec3) -> Option<bool> {
    let (mut points, mut count) = ([DVec3::ZERO; 3], 0);
    // `points[..count]` is a simplex within the set, and `direction` leads from it towards the origin.
    for _ in 0..MAX_ITERATIONS {
        direction = direction.try_normalize()?;
        let new = support(direction);
        if new.dot(direction) < margin {
            return (new.dot(direction) < -margin).then_some(false);
        }
        if count == 3 {
            // How far the origin is outside the face between the new point and two old ones.
            let height = |[a, b, opposite]: [DVec3; 3]| {
                let normal = (a - new).cross(b - new).normalize();
                new.dot(normal) * (opposite - new).dot(normal).signum()
            };
            let [a, b, c] = points;
            let faces = [[a, b, c], [b, c, a], [c, a, b]].map(|face| (height(face), face));
            if faces.iter().all(|face| face.0 <= 0.0) {
                return (faces.iter().all(|face| face.0 < -margin) && a.dot(direction) < -margin).then_some(true);
            }
            (points, count) = (faces.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?.1, 2);
        }
        points[count] = new;
        (count, direction) = towards_origin(&mut points, count + 1);
    }
    None
}

/// Keeps those of some points whose face or edge is nearest to the origin; the last is always among them.
/// Returns how many those are, and the direction from there to the origin.
fn towards_origin(points: &mut [DVec3; 3], count: usize) -> (usize, DVec3) {
    let new = points[count - 1];
    if count == 1 {
        return (1, -new);
    } else if count == 2 {
        let edge = points[0] - new;
        let direction = edge.cross(-new).cross(edge);
        // Right through the origin, any direction across the edge will do.
        return (2, if direction == DVec3::ZERO { edge.any_orthogonal_vector() } else { direction });
    }
    let normal = (points[0] - new).cross(points[1] - new);
    for (kept, outward) in [(points[0], (points[0] - new).cross(normal)), (points[1], normal.cross(points[1] - new))] {
        if outward.dot(new) < 0.0 && (kept - new).dot(new) < 0.0 {
            (points[0], points[1]) = (kept, new);
            return towards_origin(points, 2);
        }
    }
    (3, normal * -normal.dot(new).signum())
}
