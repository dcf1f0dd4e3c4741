//! Quick tests for boxes and other small convex meshes.
//!
//! They work in floating point on corners that are not snapped. So they give a verdict only where the
//! gap or the depth is more than snapping can change, and leave close calls to the exact test.

use glam::{DMat3, DVec3};

use super::closest::normal_of;
use super::placed::Placed;
use super::round::Capsule;
use crate::bvh::Aabb3;
use crate::solid::shape::Form;

/// With more corners than this, the tree of triangles is as quick.
const MAX_CORNERS: usize = 256;
/// A corner may stick out past a face by this share of the mesh's size, from rounding to `f32`.
const DENT: f64 = 1e-6;
/// Snapping moves a corner by under a step, so this many steps of gap or depth decide a pair.
const CLEAR: f64 = 4.0;
const MAX_ROUNDS: usize = 24;

#[derive(Clone, Debug)]
pub(crate) enum Convex {
    /// A box along the mesh's own axes.
    Cuboid {
        centre: DVec3,
        half: DVec3,
    },
    Hull {
        corners: Vec<DVec3>,
        size: f64,
    },
}

impl Convex {
    pub fn of(form: &Form) -> Option<Self> {
        if form.has_sheet || !form.has_inside || form.triangles.len() > 2 * MAX_CORNERS {
            return None;
        }
        let triangles: Vec<_> = form.living().map(|index| form.corners(index).map(DVec3::from)).collect();
        let mut corners = triangles.concat();
        corners.sort_unstable_by(|a, b| a.to_array().partial_cmp(&b.to_array()).unwrap_or(std::cmp::Ordering::Equal));
        corners.dedup();
        let bounds = Aabb3::around(corners.iter().copied());
        let size = bounds.low.abs().max(bounds.high.abs()).length();
        let faces_away = |triangle: &[DVec3; 3]| {
            let normal = normal_of(triangle).normalize_or_zero();
            corners.iter().all(|&corner| (corner - triangle[0]).dot(normal) <= DENT * size)
        };
        // In a mesh as thin as the dents that are let through, a gap could pass for one.
        let volume: f64 = triangles.iter().map(|triangle| normal_of(triangle).dot(triangle[0] - corners[0])).sum();
        let area: f64 = triangles.iter().map(|triangle| normal_of(triangle).length()).sum();
        if !triangles.iter().all(faces_away) || volume < 100.0 * DENT * size * area {
            return None;
        }
        let is_corner = |at: &DVec3| (at.cmpeq(bounds.low) | at.cmpeq(bounds.high)).all();
        Some(match corners.len() == 8 && corners.iter().all(is_corner) {
            true => Self::Cuboid { centre: bounds.centre(), half: bounds.half_size() },
            false => Self::Hull { corners, size },
        })
    }

    /// Its furthest corner along `way`, in its own coordinates.
    #[inline]
    fn furthest(&self, way: DVec3) -> DVec3 {
        match self {
            Self::Cuboid { centre, half } => *centre + half.copysign(way),
            Self::Hull { corners, .. } => {
                let further =
                    |best: (f64, DVec3), &at: &DVec3| if at.dot(way) > best.0 { (at.dot(way), at) } else { best };
                corners.iter().fold((f64::MIN, corners[0]), further).1
            }
        }
    }
}

impl Placed<'_> {
    /// Whether two meshes meet, if both are convex and it is no close call.
    #[inline]
    pub(crate) fn convex_verdict(&self, other: &Placed) -> Option<bool> {
        let (poses, forms) =
            ([&self.place.to_steps, &other.place.to_steps], [self.form().convex()?, other.form().convex()?]);
        if let [Convex::Cuboid { centre, half }, Convex::Cuboid { centre: other_centre, half: other_half }] = forms {
            let gap = poses[1].transform_point3(*other_centre) - poses[0].transform_point3(*centre);
            return boxes_verdict(
                gap,
                poses[0].matrix3.mul_diagonal_scale(*half),
                poses[1].matrix3.mul_diagonal_scale(*other_half),
            );
        }
        let dents = [0, 1].map(|side| match forms[side] {
            Convex::Hull { size, .. } => 16.0 * DENT * size * (poses[side].matrix3.abs() * DVec3::ONE).max_element(),
            Convex::Cuboid { .. } => 0.0,
        });
        let furthest = |side: usize, way: DVec3| {
            poses[side].transform_point3(forms[side].furthest(poses[side].matrix3.transpose() * way))
        };
        let start = other.place.bounds.centre() - self.place.bounds.centre();
        hulls_verdict(start, CLEAR + dents[0] + dents[1], |way| furthest(0, way) - furthest(1, -way))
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

/// The distance between the box of `half` size round the origin, and the segment from `start` along `way`.
#[inline]
fn distance_from_box(half: DVec3, start: DVec3, way: DVec3) -> f64 {
    let outside = |share: f64| start + way * share - (start + way * share).clamp(-half, half);
    // The slope of the squared distance rises, and is straight but where the segment passes a face's plane.
    let [mut before, mut after] = [0.0, 1.0].map(|share| (share, outside(share).dot(way)));
    if before.1 >= 0.0 {
        return outside(0.0).length();
    } else if after.1 <= 0.0 {
        return outside(1.0).length();
    }
    for share in [(half - start) / way, (-half - start) / way].into_iter().flat_map(<[f64; 3]>::from) {
        if before.0 < share && share < after.0 {
            let slope = outside(share).dot(way);
            *(if slope < 0.0 { &mut before } else { &mut after }) = (share, slope);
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
/// search of Gilbert, Johnson and Keerthi. `furthest` gives its furthest point along a direction.
///
/// Each verdict rests on a proof, a plane between them or four points round the origin. So a poor
/// choice of direction can only cost time.
fn hulls_verdict(mut way: DVec3, margin: f64, furthest: impl Fn(DVec3) -> DVec3) -> Option<bool> {
    let (mut points, mut count) = ([DVec3::ZERO; 3], 0);
    for _ in 0..MAX_ROUNDS {
        way = way.try_normalize()?;
        let new = furthest(way);
        if new.dot(way) < margin {
            return (new.dot(way) < -margin).then_some(false);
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
                return (faces.iter().all(|face| face.0 < -margin) && a.dot(way) < -margin).then_some(true);
            }
            (points, count) = (faces.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?.1, 2);
        }
        points[count] = new;
        (count, way) = towards_origin(&mut points, count + 1);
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
        let way = edge.cross(-new).cross(edge);
        // Right through the origin, any direction across the edge will do.
        return (2, if way == DVec3::ZERO { edge.any_orthogonal_vector() } else { way });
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
