//! Whether a solid stays clear of another while each of its points goes straight from one pose to the next.
//!
//! - **Needs:** the BVH of each mesh. A round part is its core, with its radius added to the gap.
//! - **Works** by separating directions. The height of a point along a direction changes evenly, so a box
//!   or a triangle that is clear along one direction at both ends is clear all the way. The two BVHs are
//!   descended together until each pair has such a direction.
//! - **Keeps:** "clear" is always true, of the solids before snapping. "Not clear" may be wrong for a long
//!   passage, which the caller then halves.

use glam::{Affine3A, DAffine3, DMat3, DVec3, Mat3A, Vec3A};

use super::mover::Mover;
use crate::bvh::{Aabb3, FixedNode, FixedNodeId, STOP, search};
use crate::exact::space::{Triangle, normal_of};
use crate::solid::collide::{Placed, closest_points, gap_along, split_pair};
use crate::solid::shape::Form;

/// How often the passage of one triangle is halved in search of separating directions.
const MAX_HALVINGS: u32 = 4;
/// Past this many steps, the square of a length overflows `f32`.
const MAX_MAGNITUDE: f32 = 1e17;

/// A solid whose points each go in a straight line, at an even speed.
pub(crate) struct Passage<'a> {
    pub start: Placed<'a>,
    /// From the solid to steps, at the end.
    pub end: DAffine3,
}

/// Three poses as seen along three square axes: the mover's at the start and at the end, and the other's.
struct Frame {
    poses: [Affine3A; 3],
    sizes: [Mat3A; 3],
}

impl Frame {
    /// The axes follow the columns of `along`, so the boxes of that solid are seen face on.
    fn new(along: DMat3, origin: DVec3, poses: [&DAffine3; 3]) -> Self {
        let (x, z) = (along.x_axis.normalize(), along.x_axis.cross(along.y_axis).normalize());
        let axes = DMat3::from_cols(x, z.cross(x), z).transpose();
        let poses = poses.map(|pose| Affine3A {
            matrix3: (axes * pose.matrix3).as_mat3().into(),
            translation: (axes * (pose.translation - origin)).as_vec3a(),
        });
        Self { poses, sizes: poses.map(|pose| pose.matrix3.abs()) }
    }

    /// The centre of the moving box at both ends, from that of the other.
    #[inline(always)]
    fn centres(&self, own: &FixedNode, other: &FixedNode) -> [Vec3A; 2] {
        let origin = self.poses[2].transform_point3a(other.centre);
        [self.poses[0].transform_point3a(own.centre) - origin, self.poses[1].transform_point3a(own.centre) - origin]
    }

    /// The square of a lower bound on the gap of two boxes, from their extents along the axes.
    #[inline(always)]
    fn gap_squared(&self, [from, to]: [Vec3A; 2], own: &FixedNode, other: &FixedNode) -> f32 {
        let halves = [self.sizes[0] * own.half, self.sizes[1] * own.half];
        let ahead = (from - halves[0]).min(to - halves[1]);
        let behind = -(from + halves[0]).max(to + halves[1]);
        (ahead.max(behind) - self.sizes[2] * other.half).max(Vec3A::ZERO).length_squared()
    }

    /// A lower bound on that gap, along the line on which their centres come nearest. It may be negative.
    #[inline(always)]
    fn gap_between_centres(&self, [from, to]: [Vec3A; 2], own: &FixedNode, other: &FixedNode) -> f32 {
        let share = -from.dot(to - from) / (to - from).length_squared();
        let direction = if share > 0.0 { from.lerp(to, share.min(1.0)) } else { from }.normalize_or(Vec3A::X);
        let extent = |pose: usize, half: Vec3A| self.poses[pose].matrix3.mul_transpose_vec3a(direction).abs().dot(half);
        (direction.dot(from) - extent(0, own.half)).min(direction.dot(to) - extent(1, own.half)) - extent(2, other.half)
    }

    /// More than any coordinate of a point within `extents` of each solid's origin.
    fn magnitude(&self, extents: [Vec3A; 2]) -> f32 {
        let of = |pose: usize, extent: Vec3A| self.sizes[pose] * extent + self.poses[pose].translation.abs();
        (of(0, extents[0]) + of(1, extents[0]) + of(2, extents[1])).element_sum()
    }
}

impl Passage<'_> {
    /// A box round all that it passes through.
    pub fn bounds(&self) -> Aabb3 {
        let at_end = self.start.solid.bounds.map(|local| local.transformed(&self.end));
        at_end.map_or(self.start.place.bounds, |at_end| at_end.union(&self.start.place.bounds))
    }

    /// True only if the two surfaces stay more than `gap` steps apart.
    pub fn stays_clear_of(&self, other: &Placed, gap: f64) -> bool {
        let poses = [&self.start.place.to_steps, &self.end, &other.place.to_steps];
        let frames = [poses[2], poses[0]].map(|along| Frame::new(along.matrix3, poses[0].translation, poses));
        let extents = [&self.start, other].map(|placed| placed.solid.bounds.map_or(DVec3::ZERO, |all| all.magnitude()));
        let magnitudes = frames.each_ref().map(|frame| frame.magnitude(extents.map(|extent| extent.as_vec3a())));
        if !magnitudes.iter().all(|&magnitude| magnitude < MAX_MAGNITUDE) {
            return false;
        }
        let test = Test { poses, frames, rounding: magnitudes[0] * 1e-6, scale: self.start.scale_of(other) };
        let movers = [Mover::still(&self.start), Mover::still(other)];
        movers[0].parts().all(|own| {
            movers[1].parts().all(|other| test.stay_apart([own.form, other.form], gap + own.radius + other.radius))
        })
    }
}

/// What the tests of all parts of two solids share.
struct Test<'a> {
    poses: [&'a DAffine3; 3],
    frames: [Frame; 2],
    /// Covers the rounding of the frames' `f32`.
    rounding: f32,
    scale: f32,
}

impl Test<'_> {
    fn stay_apart(&self, forms: [&Form; 2], gap: f64) -> bool {
        let trees = forms.map(|form| &form.boxes);
        let (Some(a), Some(b)) = (trees[0].root(), trees[1].root()) else { return true };
        let enough = gap as f32 * 1.000_01 + self.rounding;
        // The nearest boxes come first, as they are the likeliest to end the search.
        let key = |[a, b]: [FixedNodeId; 2]| {
            let (own, other, [first, second]) = (trees[0].node(a), trees[1].node(b), &self.frames);
            let centres = first.centres(own, other);
            if first.gap_squared(centres, own, other) > enough * enough
                || second.gap_squared(second.centres(own, other), own, other) > enough * enough
            {
                return f64::INFINITY;
            }
            let between = first.gap_between_centres(centres, own, other);
            if between > enough { f64::INFINITY } else { f64::from(between) }
        };
        let triangle = |operand: usize, leaf: FixedNodeId, pose: usize| {
            let corners = forms[operand].corners(trees[operand].item(leaf));
            corners.map(|corner| self.poses[pose].transform_point3(corner.into()))
        };
        let (halves, mut limit) = (|pair| split_pair(trees, pair, self.scale), f64::MAX);
        search([a, b], key, halves, &mut limit, |[a, b], _, limit| {
            let (ends, other) = ([triangle(0, a, 0), triangle(0, a, 1)], triangle(1, b, 2));
            if !(is_plainly_clear(&ends, &other, gap) || is_clear(&ends, &other, gap, MAX_HALVINGS)) {
                *limit = STOP;
            }
        });
        limit != STOP
    }
}

/// Whether a triangle is more than `gap` ahead of `other` at both `ends`, along a direction of any length.
#[inline]
fn is_ahead(ends: &[Triangle; 2], other: &Triangle, direction: DVec3, gap: f64) -> bool {
    let least = gap_along(&ends[0], other, direction).min(gap_along(&ends[1], other, direction));
    least > 0.0 && least * least > gap * gap * direction.length_squared()
}

/// Tries the directions that cost little: the line of their middles, and their normals.
fn is_plainly_clear(ends: &[Triangle; 2], other: &Triangle, gap: f64) -> bool {
    let sum = |corners: &Triangle| corners[0] + corners[1] + corners[2];
    let between = sum(&ends[0]).midpoint(sum(&ends[1])) - sum(other);
    let directions = [between, normal_of(other), normal_of(&ends[0])];
    directions.into_iter().any(|direction| is_ahead(ends, other, direction * direction.dot(between).signum(), gap))
}

/// Tries the line of their nearest points when the triangle is halfway, and then each half of its way.
fn is_clear(ends: &[Triangle; 2], other: &Triangle, gap: f64, halvings: u32) -> bool {
    let middle = [0, 1, 2].map(|corner| ends[0][corner].midpoint(ends[1][corner]));
    let [own_point, other_point] = closest_points(&middle, other);
    let is_half_clear = |half: [Triangle; 2]| is_clear(&half, other, gap, halvings - 1);
    own_point.distance(other_point) > gap
        && (is_ahead(ends, other, own_point - other_point, gap)
            || halvings > 0 && is_half_clear([ends[0], middle]) && is_half_clear([middle, ends[1]]))
}
