//! Whether two meshes have a point in common, and how far apart they are.
//!
//! - **Needs:** the BVH and the seeds of each mesh, and their placements.
//! - **Works** by Furukawa's method. Surfaces that meet interfere. If they do not meet, each connected part
//!   is wholly inside the other solid or wholly outside, so one point of it decides. The two BVHs are
//!   descended together, to skip triangles that are far apart.
//! - **Keeps:** boxes are compared in `f32`, with a margin for rounding and snapping, so they only rule
//!   pairs out. Whether triangles meet is decided exactly. Distances are in floating point.

use glam::{DMat3, DVec3, Mat3A, Vec3A};

use super::closest::{closest_points, closest_to_segment};
use super::placed::Placed;
use crate::bvh::STOP;
use crate::bvh::{Aabb3, FixedBvh, FixedNode, FixedNodeId, search};
use crate::exact::space::{Triangle, triangles_meet};

/// The two pairs of nodes that take the place of one, by halving its larger box. `None` for two leaves.
#[inline(always)]
pub(crate) fn split_pair(
    trees: [&FixedBvh; 2],
    [a, b]: [FixedNodeId; 2],
    scale_of_b: f32,
) -> Option<[[FixedNodeId; 2]; 2]> {
    match (trees[0].halves(a), trees[1].halves(b)) {
        (Some([first, second]), None) => Some([[first, b], [second, b]]),
        (Some([first, second]), Some(_))
            if trees[0].node(a).half.element_sum() > trees[1].node(b).half.element_sum() * scale_of_b =>
        {
            Some([[first, b], [second, b]])
        }
        (_, halves) => halves.map(|[first, second]| [[a, first], [a, second]]),
    }
}

/// How one solid's boxes lie in the coordinates of another.
struct RelativePose {
    matrix: Mat3A,
    sizes: Mat3A,
    origin: Vec3A,
    /// Covers the snapping of both, and the rounding of these `f32`.
    margin: Vec3A,
}

impl RelativePose {
    #[inline]
    fn new(own: &Placed, other: &Placed) -> Self {
        let (matrix, origin) =
            (own.place.to_local * other.place.to_steps.matrix3, own.place.local(other.place.to_steps.translation));
        let extent = |placed: &Placed| placed.form().boxes.bounds().map_or(DVec3::ZERO, |bounds| bounds.magnitude());
        let margin = (matrix.abs() * extent(other) + origin.abs() + extent(own)) * 1e-6 + own.place.local_step() * 1.01;
        let matrix = Mat3A::from(matrix.as_mat3());
        Self { matrix, sizes: matrix.abs(), origin: origin.as_vec3a(), margin: margin.as_vec3a() }
    }

    /// The gap between two boxes along each axis of the first. It is negative where they overlap.
    #[inline(always)]
    fn gaps(&self, own: &FixedNode, other: &FixedNode) -> Vec3A {
        (self.matrix * other.centre + self.origin - own.centre).abs()
            - (self.sizes * other.half + own.half + self.margin)
    }
}

/// Steps per unit across each of a solid's own axes, and whether those axes are square.
fn metric(to_local: &DMat3) -> (Vec3A, bool) {
    let rows = to_local.transpose();
    let [(x, a), (y, b), (z, c)] = [rows.x_axis, rows.y_axis, rows.z_axis].map(DVec3::normalize_and_length);
    let is_square = x.dot(y).abs() + y.dot(z).abs() + z.dot(x).abs() < 1e-5;
    (DVec3::new(a, b, c).recip().as_vec3a() * 0.9999, is_square)
}

/// The two nearest points of two surfaces.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Nearest {
    pub distance: f64,
    pub points: [DVec3; 2],
}

impl Placed<'_> {
    /// About how many of its own units one unit of `other` is.
    pub(crate) fn scale_of(&self, other: &Placed) -> f32 {
        let size = |placed: &Placed| (placed.place.to_steps.matrix3.abs() * DVec3::ONE).element_sum();
        (size(other) / size(self)) as f32
    }

    /// Calls `visit` with each pair of triangles that meet, until it returns true.
    pub fn any_meeting(&self, other: &Placed, mut visit: impl FnMut([u32; 2], [&Triangle; 2]) -> bool) -> bool {
        let trees = [&self.form().boxes, &other.form().boxes];
        let (Some(a), Some(b)) = (trees[0].root(), trees[1].root()) else { return false };
        let (poses, scale) = ([RelativePose::new(self, other), RelativePose::new(other, self)], self.scale_of(other));
        let key = |[a, b]: [FixedNodeId; 2]| {
            let (a, b) = (trees[0].node(a), trees[1].node(b));
            let gaps = poses[0].gaps(a, b);
            // What overflows `f32` is NaN, and counts as overlap. The deeper overlap is tried first.
            let is_apart = (gaps.cmpgt(Vec3A::ZERO) | poses[1].gaps(b, a).cmpgt(Vec3A::ZERO)).any();
            if is_apart { f64::INFINITY } else { f64::from(gaps.max_element().min(0.0)) }
        };
        let mut limit = 0.0;
        let halves = |pair| split_pair(trees, pair, scale);
        search([a, b], key, halves, &mut limit, |[a, b], _, limit| {
            let indices = [trees[0].item(a), trees[1].item(b)];
            let (own, others) = (self.triangle(indices[0]), other.triangle(indices[1]));
            if *limit != STOP && triangles_meet(&own, &others) && visit(indices, [&own, &others]) {
                *limit = STOP;
            }
        });
        limit == STOP
    }

    /// A point of a part of one that is inside the other, given that their surfaces do not meet.
    pub(crate) fn enclosed_point(&self, other: &Placed) -> Option<DVec3> {
        let inside = |inner: &Placed, outer: &Placed| inner.find_seed(outer, |_, at| outer.encloses(at).then_some(at));
        inside(self, other).or_else(|| inside(other, self))
    }

    /// Whether they have a point in common.
    pub(crate) fn meshes_collide(&self, other: &Placed) -> bool {
        self.convex_verdict(other)
            .unwrap_or_else(|| self.any_meeting(other, |_, _| true) || self.enclosed_point(other).is_some())
    }

    /// About a point that they have in common, if there is one.
    pub(crate) fn common_point_of_meshes(&self, other: &Placed) -> Option<DVec3> {
        let mut point = None;
        self.any_meeting(other, |_, [own, others]| {
            point = Some(closest_points(own, others)[0]);
            true
        });
        point.or_else(|| self.enclosed_point(other))
    }

    /// The nearest points of the surfaces, if they are within `limit`.
    ///
    /// Each time that it finds a nearer pair, it sets `limit` to what `cutoff` makes of their distance. A
    /// cutoff below the distance trades accuracy for speed. In the end no pair is nearer than both `limit`
    /// and the one that is returned.
    pub(crate) fn nearest_of_meshes(
        &self,
        other: &Placed,
        limit: &mut f64,
        cutoff: impl Fn(f64) -> f64,
    ) -> Option<Nearest> {
        let trees = [&self.form().boxes, &other.form().boxes];
        let (poses, scale) = ([RelativePose::new(self, other), RelativePose::new(other, self)], self.scale_of(other));
        let metrics = [self, other].map(|placed| metric(&placed.place.to_local));
        let key = |[a, b]: [FixedNodeId; 2]| {
            let (a, b) = (trees[0].node(a), trees[1].node(b));
            let gaps = [poses[0].gaps(a, b) * metrics[0].0, poses[1].gaps(b, a) * metrics[1].0];
            let [first, second] = [0, 1].map(|operand| {
                let gaps = Vec3A::select(gaps[operand].cmpgt(Vec3A::ZERO), gaps[operand], Vec3A::ZERO);
                if metrics[operand].1 { gaps.length_squared() } else { (gaps * gaps).max_element() }
            });
            // Among boxes that overlap, the deeper is tried first.
            f64::from(if first + second > 0.0 { first.max(second).sqrt() } else { gaps[0].max_element().min(0.0) })
        };
        let mut nearest: Option<Nearest> = None;
        let halves = |pair| split_pair(trees, pair, scale);
        search([trees[0].root()?, trees[1].root()?], key, halves, limit, |[a, b], _, limit| {
            let (own, others) = (self.triangle(trees[0].item(a)), other.triangle(trees[1].item(b)));
            if is_further(&own, &others, *limit) {
                return;
            }
            let points = closest_points(&own, &others);
            let distance = points[0].distance(points[1]);
            if distance <= *limit {
                (nearest, *limit) = (Some(Nearest { distance, points }), cutoff(distance));
            }
        });
        nearest
    }

    /// The nearest points of a segment and of the surface, if they are within `limit`, which is then
    /// lowered to what `cutoff` makes of their distance.
    pub(crate) fn nearest_to_segment(
        &self,
        ends: [DVec3; 2],
        limit: &mut f64,
        cutoff: impl Fn(f64) -> f64,
    ) -> Option<[DVec3; 2]> {
        let (local, (metric, is_square)) =
            (Aabb3::around(ends.map(|end| self.place.local(end))), metric(&self.place.to_local));
        let (middle, extent) = (local.centre(), local.half_size());
        let key = |node: &FixedNode| {
            let [centre, half] = node.wide();
            let gaps = ((middle - centre).abs() - half - extent).max(DVec3::ZERO) * metric.as_dvec3();
            (if is_square { gaps.length() } else { gaps.max_element() }) - 1.0
        };
        let mut nearest = None;
        self.form().boxes.search(key, limit, |index, limit| {
            let points = closest_to_segment(ends, &self.triangle(index));
            if points[0].distance(points[1]) <= *limit {
                (nearest, *limit) = (Some(points), cutoff(points[0].distance(points[1])));
            }
        });
        nearest
    }
}

/// True only if two triangles are more than `limit` apart, as seen along the line of their middles.
#[inline]
fn is_further(a: &Triangle, b: &Triangle, limit: f64) -> bool {
    let direction = (b[0] - a[0]) + (b[1] - a[1]) + (b[2] - a[2]);
    let [first, second] = [a, b].map(|corners| DVec3::from(corners.map(|corner| direction.dot(corner - a[0]))));
    let gap = second.min_element() - first.max_element();
    gap > 0.0 && gap * gap > limit * limit * direction.length_squared()
}
