//! Which pieces of a solid may come near another, while each of its points goes straight from one pose to the next.
//!
//! - **Needs:** the BVH of each mesh. A round part is its core, with its radius added to the gap.
//! - **Works** by separating directions. The height of a point along a direction changes evenly, so a box
//!   or a triangle that is clear along one direction at both ends is clear all the way. The two BVHs are
//!   descended together, and the pairs that have no such direction are left as a *front*. The caller takes
//!   that on to each half of the passage, so what was ruled out once is not tested again.
//! - **Keeps:** any two points that come within the gap, before snapping, are in a pair of the front.

use glam::{Affine3A, DAffine3, DMat3, DVec3, Mat3A, Vec3A};
use smallvec::{SmallVec, smallvec};

use crate::bvh::{Aabb3, FixedNode, FixedNodeId};
use crate::exact::space::{Triangle, normal_of};
use crate::solid::collide::{Placed, closest_on_triangle, closest_points, gap_along};
use crate::solid::shape::Form;

/// A front is not split further once it has this many pairs. A shorter passage will leave fewer.
const MAX_FRONT: usize = 512;
/// Past this many steps, the square of a length overflows `f32`.
const MAX_MAGNITUDE: f32 = 1e17;

/// A solid whose points each go in a straight line, at an even speed.
pub(crate) struct Passage<'a> {
    pub start: Placed<'a>,
    /// From the solid to steps, at the end.
    pub end: DAffine3,
}

/// Some of a solid.
#[derive(Clone, Copy)]
enum Piece {
    Whole,
    Round(u32),
    /// A node in the BVH of its triangles.
    Node(FixedNodeId),
}

/// The pairs of pieces, of a mover and of another solid, that may be near each other.
#[derive(Clone)]
pub(crate) struct Front(SmallVec<[[Piece; 2]; 2]>);

impl Front {
    pub fn whole() -> Self {
        Self(smallvec![[Piece::Whole; 2]])
    }

    pub fn is_whole(&self) -> bool {
        matches!(self.0[..], [[Piece::Whole, Piece::Whole]])
    }

    /// The gap of the nearest triangles or round parts that stand for its pairs, if that is within `limit`.
    /// The solids are no further apart than that.
    pub fn gap_within(&self, solids: [Placed; 2], limit: f64) -> Option<f64> {
        let (sides, mut least, mut hint) = (solids.map(Side::new), limit, DVec3::ZERO);
        for pair in &self.0 {
            let [(own, own_radius), (other, other_radius)] = [0, 1].map(|side| {
                let leaf = sides[side].first_leaf(pair[side]);
                (sides[side].corners(leaf, &solids[side].place.to_steps), sides[side].volume(leaf).1)
            });
            let radii = own_radius + other_radius;
            if !is_ahead(&[own; 2], &other, hint, least + radii) {
                let points = closest_points(&own, &other);
                (hint, least) = (points[0] - points[1], least.min(points[0].distance(points[1]) - radii));
            }
        }
        (least < limit).then_some(least.max(0.0))
    }
}

/// One of the two solids, as pieces.
struct Side<'a> {
    placed: Placed<'a>,
    mesh: Option<&'a Form>,
    /// About how many steps its unit is.
    scale: f32,
}

impl<'a> Side<'a> {
    fn new(placed: Placed<'a>) -> Self {
        let scale = (placed.place.to_steps.matrix3.abs() * DVec3::ONE).element_sum() as f32 / 4.0;
        Self { placed, mesh: placed.mesh().map(|mesh| mesh.form()), scale }
    }

    /// A box in its own coordinates, and how many steps past that the piece may reach.
    #[inline(always)]
    fn volume(&self, piece: Piece) -> (FixedNode, f64) {
        let Placed { solid, place } = self.placed;
        match (piece, self.mesh) {
            (Piece::Node(node), Some(mesh)) => (*mesh.boxes.node(node), 0.0),
            (Piece::Round(index), _) => {
                let part = &solid.rounds[index as usize];
                let [from, to] = part.ends.map(Vec3A::from);
                let core = FixedNode { centre: from.midpoint(to), half: (to - from).abs() / 2.0 };
                (core, (f64::from(part.radius) * place.round_scale).max(1.0))
            }
            _ => {
                let bounds = solid.bounds.unwrap_or(Aabb3::at(DVec3::ZERO));
                let whole = FixedNode { centre: bounds.centre().as_vec3a(), half: bounds.half_size().as_vec3a() };
                // Round parts may be a little larger than their box says.
                (whole, bounds.size().length() * place.round_scale * 2.0 * crate::model::UNEVENNESS + 1.0)
            }
        }
    }

    /// Calls `visit` with each piece that a piece is made of.
    #[inline(always)]
    fn split(&self, piece: Piece, mut visit: impl FnMut(Piece)) {
        match (piece, self.mesh) {
            (Piece::Node(node), Some(mesh)) => {
                mesh.boxes.halves(node).into_iter().flatten().for_each(|half| visit(Piece::Node(half)))
            }
            (Piece::Whole, mesh) => {
                let rounds = if self.placed.is_round() { self.placed.solid.rounds.len() as u32 } else { 0 };
                (0..rounds)
                    .map(Piece::Round)
                    .chain(mesh.and_then(|mesh| mesh.boxes.root()).map(Piece::Node))
                    .for_each(visit);
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn is_leaf(&self, piece: Piece) -> bool {
        match (piece, self.mesh) {
            (Piece::Node(node), Some(mesh)) => mesh.boxes.halves(node).is_none(),
            _ => matches!(piece, Piece::Round(_)),
        }
    }

    fn first_leaf(&self, mut piece: Piece) -> Piece {
        loop {
            let mut first = None;
            self.split(piece, |part| _ = first.get_or_insert(part));
            let Some(part) = first else { return piece };
            piece = part;
        }
    }

    /// The triangle of a leaf at a pose. The core of a round part is a flat one.
    #[inline(always)]
    fn corners(&self, leaf: Piece, pose: &DAffine3) -> Triangle {
        let [a, b, c] = match (leaf, self.mesh) {
            (Piece::Node(node), Some(mesh)) => mesh.corners(mesh.boxes.item(node)),
            (Piece::Round(index), _) => [0, 1, 1].map(|end| self.placed.solid.rounds[index as usize].ends[end]),
            _ => Default::default(),
        };
        [pose.transform_point3(a.into()), pose.transform_point3(b.into()), pose.transform_point3(c.into())]
    }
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

    /// What is left of a front once the pairs that stay more than `gap` steps apart are out, if anything is.
    /// Pieces that are smaller than `blur` steps are not split.
    pub fn narrow(&self, other: &Placed, front: &Front, gap: f64, blur: f64) -> Option<Front> {
        let poses = [&self.start.place.to_steps, &self.end, &other.place.to_steps];
        let frames = [poses[2], poses[0]].map(|along| Frame::new(along.matrix3, poses[0].translation, poses));
        let extents = [self.start.solid.bounds?, other.solid.bounds?].map(|all| all.magnitude().as_vec3a());
        let magnitudes = frames.each_ref().map(|frame| frame.magnitude(extents));
        if !magnitudes.iter().all(|&magnitude| magnitude < MAX_MAGNITUDE) {
            return Some(front.clone());
        }
        let (sides, rounding) = ([Side::new(self.start), Side::new(*other)], magnitudes[0] * 1e-6);
        let (mut left, mut hint) = (SmallVec::new(), DVec3::ZERO);
        let mut open: SmallVec<[[Piece; 2]; 64]> = front.0.iter().rev().copied().collect();
        while let Some([a, b]) = open.pop() {
            let ((own, own_radius), (theirs, their_radius)) = (sides[0].volume(a), sides[1].volume(b));
            let gap = gap + own_radius + their_radius;
            if are_boxes_apart(&frames, &own, &theirs, gap as f32 * 1.000_01 + rounding) {
                continue;
            }
            let size = |side: usize, piece: Piece, node: &FixedNode| {
                if sides[side].is_leaf(piece) { -1.0 } else { node.half.element_sum() * sides[side].scale }
            };
            let sizes = [size(0, a, &own), size(1, b, &theirs)];
            let ends = || [sides[0].corners(a, poses[0]), sides[0].corners(a, poses[1])];
            if left.len() >= MAX_FRONT {
                left.push([a, b]);
            } else if sizes[0] < 0.0 && sizes[1] < 0.0 {
                left.extend(
                    (!are_leaves_apart(&ends(), &sides[1].corners(b, poses[2]), gap, &mut hint)).then_some([a, b]),
                );
            } else if sizes[0] < 0.0 && is_leaf_apart(&ends(), &theirs, [poses[2]; 2], gap + f64::from(rounding))
                || sizes[1] < 0.0
                    && is_leaf_apart(
                        &[sides[1].corners(b, poses[2]); 2],
                        &own,
                        [poses[0], poses[1]],
                        gap + f64::from(rounding),
                    )
            {
                // The box round a long or tilted triangle is much larger than it.
            } else if f64::from(sizes[0].max(sizes[1])) < blur {
                left.push([a, b]);
            } else if sizes[0] > sizes[1] {
                sides[0].split(a, |part| open.push([part, b]));
            } else {
                sides[1].split(b, |part| open.push([a, part]));
            }
        }
        (!left.is_empty()).then_some(Front(left))
    }
}

#[inline(always)]
fn are_boxes_apart([first, second]: &[Frame; 2], own: &FixedNode, other: &FixedNode, gap: f32) -> bool {
    let centres = first.centres(own, other);
    first.gap_squared(centres, own, other) > gap * gap
        || second.gap_squared(second.centres(own, other), own, other) > gap * gap
        || first.gap_between_centres(centres, own, other) > gap
}

/// Whether a triangle and a box are apart at both ends, along the line from the box's centre to the triangle.
#[inline]
fn is_leaf_apart(ends: &[Triangle; 2], node: &FixedNode, poses: [&DAffine3; 2], gap: f64) -> bool {
    let [centre, half] = node.wide();
    let centres = [poses[0].transform_point3(centre), poses[1].transform_point3(centre)];
    let middle = centres[0].midpoint(centres[1]);
    let direction = closest_on_triangle(&halfway(ends), middle) - middle;
    let gap_at = |end: usize| {
        gap_along(&ends[end], &[centres[end]; 3], direction)
            - poses[end].matrix3.mul_transpose_vec3(direction).abs().dot(half)
    };
    gap_at(0).min(gap_at(1)) > gap * direction.length()
}

#[inline]
fn halfway([from, to]: &[Triangle; 2]) -> Triangle {
    [from[0].midpoint(to[0]), from[1].midpoint(to[1]), from[2].midpoint(to[2])]
}

/// Whether a triangle is more than `gap` ahead of `other` at both `ends`, along a direction of any length.
#[inline]
fn is_ahead(ends: &[Triangle; 2], other: &Triangle, direction: DVec3, gap: f64) -> bool {
    let least = gap_along(&ends[0], other, direction).min(gap_along(&ends[1], other, direction));
    least > 0.0 && least * least > gap * gap * direction.length_squared()
}

/// `hint` is the direction that was last worked out, which mostly parts the neighbouring triangles too.
fn are_leaves_apart(ends: &[Triangle; 2], other: &Triangle, gap: f64, hint: &mut DVec3) -> bool {
    let (middle, sum) = (halfway(ends), |corners: &Triangle| corners[0] + corners[1] + corners[2]);
    let between = sum(&middle) - sum(other);
    let parts = |direction: DVec3| is_ahead(ends, other, direction * direction.dot(between).signum(), gap);
    if parts(*hint) || parts(between) || parts(normal_of(other)) || parts(normal_of(&middle)) {
        return true;
    }
    let [own_point, other_point] = closest_points(&middle, other);
    *hint = own_point - other_point;
    is_ahead(ends, other, *hint, gap)
}
