//! The k-d tree whose leaves are the rooms, which keep walls short and edits local.
//!
//! - **Needs:** to be told, by [`KdTree::forget`], of every region where a shape changes. It knows nothing
//!   of the model. `cells` decides which boxes are split, and builds the rooms.
//! - **Works** lazily. A box is always split in the middle of its longest axis, so a node need not store
//!   its box. Every part of a node is a `OnceLock`, which the first question that needs it fills.
//! - **Keeps:** which boxes are rooms depends on the shapes alone, and not on what was asked or edited
//!   before.

use std::sync::OnceLock;

use glam::{DVec3, I64Vec3};

use super::room::Room;
use crate::bvh::Aabb3;
use crate::exact::space::{MAX_STEPS_3D, Triangle, normal_of};
use crate::model::ShapeError;

/// The box of a node. Its split planes are half a step past its `corners`, so no vertex is ever on one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct KdBox {
    pub corners: [I64Vec3; 2],
}

impl KdBox {
    /// The root. It is a third of the range off centre, so that split planes keep clear of round numbers at
    /// every scale, where faces are common.
    pub const ALL: Self = {
        let (range, third) = (MAX_STEPS_3D as i64, MAX_STEPS_3D as i64 / 3);
        Self { corners: [I64Vec3::splat(third - 2 * range), I64Vec3::splat(third + 2 * range)] }
    };

    pub fn bounds(&self) -> Aabb3 {
        Aabb3 { low: self.corners[0].as_dvec3() + 0.5, high: self.corners[1].as_dvec3() + 0.5 }
    }

    /// The axis that it is halved across, and the halves.
    pub fn halves(&self) -> (usize, [Self; 2]) {
        let [low, high] = self.corners;
        let (axis, mut halves) = ((high - low).max_position(), [*self; 2]);
        let middle = low[axis] + (high[axis] - low[axis]) / 2;
        (halves[0].corners[1][axis], halves[1].corners[0][axis]) = (middle, middle);
        (axis, halves)
    }

    /// False only if a separating axis shows a triangle to be clear of the box.
    pub fn may_meet(&self, triangle: &Triangle) -> bool {
        let bounds = self.bounds().intersection(&Aabb3::around(*triangle));
        let (centre, half) = (bounds.centre(), bounds.half_size() + 1.0);
        let corners = triangle.map(|corner| corner - centre);
        let separates = |direction: DVec3| {
            let heights = DVec3::from(corners.map(|corner| direction.dot(corner)));
            heights.min_element().max(-heights.max_element()) > direction.abs().dot(half)
        };
        let across = |side: usize| {
            DVec3::AXES.into_iter().any(|axis| separates((corners[(side + 1) % 3] - corners[side]).cross(axis)))
        };
        !bounds.is_empty() && !separates(normal_of(&corners)) && !(0..3).any(across)
    }
}

/// Whether a box is split, and why.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    /// It is not.
    Room,
    /// It has too many vertices, and so has every box round it.
    Crowded,
    /// It has many faces, which a split separates.
    Tangled,
}

/// What is known of one box. Each part is worked out by the first question that needs it.
#[derive(Clone, Debug, Default)]
pub(super) struct Node {
    pub verdict: OnceLock<Verdict>,
    pub halves: OnceLock<Box<[Node; 2]>>,
    pub room: OnceLock<Result<Box<Room>, ShapeError>>,
}

impl Node {
    fn forget(&mut self, kd_box: KdBox, region: &Aabb3) {
        self.room.take();
        if self.verdict.take() == Some(Verdict::Room) {
            self.halves.take();
        }
        let halves = self.halves.get_mut().into_iter().flat_map(|halves| halves.iter_mut().zip(kd_box.halves().1));
        for (half, kd_box) in halves.filter(|(_, kd_box)| kd_box.bounds().meets(region)) {
            half.forget(kd_box, region);
        }
    }

    fn size(&self) -> [usize; 2] {
        let room_size = self.room.get().into_iter().flatten().map(|room| [room.cells().count(), room.bytes()]);
        let halves = self.halves.get().into_iter().flat_map(|halves| halves.iter().map(Self::size));
        room_size.chain(halves).fold([0, size_of::<Self>()], |sum, part| [sum[0] + part[0], sum[1] + part[1]])
    }
}

/// The nodes that questions have needed so far.
#[derive(Clone, Debug, Default)]
pub(super) struct KdTree {
    pub root: Node,
}

impl KdTree {
    /// Drops the rooms that meet `region`, and the decisions to split the boxes that do.
    #[inline]
    pub fn forget(&mut self, region: &Aabb3) {
        if self.root.verdict.get().is_some() || self.root.halves.get().is_some() {
            self.root.forget(KdBox::ALL, region);
        }
    }

    /// The number of cells, and the bytes of the tree.
    pub fn size(&self) -> [usize; 2] {
        self.root.size()
    }
}
