//! The k-d tree whose leaves are the rooms, which keep walls short and edits local.
//!
//! - **Needs:** to be told, by [`KdTree::forget`], of every region where a shape changes. It knows nothing
//!   of the model. `cells` decides which boxes are split, and builds the rooms.
//! - **Works** lazily: the first question that needs a part of a node fills it. A box with a few shapes is split
//!   between them, which makes fewer cells. Any other is split in the middle, so no edit moves that plane.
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

    /// The middle of its longest axis.
    pub fn middle(&self) -> Split {
        let [low, high] = self.corners;
        let axis = (high - low).max_position();
        Split { axis, at: low[axis] + (high[axis] - low[axis]) / 2 }
    }

    /// A split that has some of the `shapes` on each side, and goes through the fewest. It is one of a few fixed
    /// ones, so that a small move seldom changes it.
    pub fn split_between(&self, shapes: &[Aabb3]) -> Option<Split> {
        let [low, high] = self.corners;
        let at = |axis: usize, share: i64| Split { axis, at: low[axis] + (high[axis] - low[axis]) * share / 16 };
        let splits =
            [8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13].into_iter().flat_map(|share| [0, 1, 2].map(|axis| at(axis, share)));
        let rated = splits.filter_map(|split @ Split { axis, at }| {
            let before = shapes.iter().filter(|shape| shape.high[axis] < at as f64).count();
            let after = shapes.iter().filter(|shape| shape.low[axis] > at as f64 + 1.0).count();
            (before > 0 && after > 0).then_some((shapes.len() - before - after, split))
        });
        rated.min_by_key(|entry| entry.0).map(|entry| entry.1)
    }

    pub fn halves(&self, Split { axis, at }: Split) -> [Self; 2] {
        let mut halves = [*self; 2];
        (halves[0].corners[1][axis], halves[1].corners[0][axis]) = (at, at);
        halves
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

/// The plane across `axis` half a step past `at`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Split {
    pub axis: usize,
    pub at: i64,
}

/// Whether a box is split, and why.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    /// It is not.
    Room,
    /// It has too many vertices, and so has every box round it.
    Crowded(Split),
    /// The same, and too many shapes to look for a split between them.
    Packed,
    /// It has many faces, which a split separates.
    Tangled,
}

impl Verdict {
    #[inline]
    pub fn split(self, kd_box: &KdBox) -> Option<Split> {
        match self {
            Self::Room => None,
            Self::Crowded(split) => Some(split),
            Self::Packed | Self::Tangled => Some(kd_box.middle()),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Halves {
    pub split: Split,
    pub nodes: [Node; 2],
}

/// What is known of one box. Each part is worked out by the first question that needs it.
#[derive(Clone, Debug, Default)]
pub(super) struct Node {
    pub verdict: OnceLock<Verdict>,
    /// Its halves before the last edit there. They serve again if it is split in the same place.
    pub kept: Option<Box<Halves>>,
    fresh: OnceLock<Box<Halves>>,
    pub room: OnceLock<Result<Box<Room>, ShapeError>>,
}

impl Node {
    /// `split` must be that of its verdict.
    #[inline]
    pub fn halves(&self, split: Split) -> &[Node; 2] {
        let fresh = || self.fresh.get_or_init(|| Box::new(Halves { split, nodes: Default::default() }));
        &self.kept.as_ref().filter(|kept| kept.split == split).unwrap_or_else(fresh).nodes
    }

    /// Whether a question has found that the kept halves are not its own any more.
    fn has_outgrown_kept(&self, kd_box: &KdBox) -> bool {
        self.verdict.get().is_some_and(|verdict| verdict.split(kd_box) != self.kept.as_ref().map(|kept| kept.split))
    }

    fn forget(&mut self, kd_box: KdBox, region: &Aabb3) {
        if self.has_outgrown_kept(&kd_box) {
            self.kept = self.fresh.take();
        }
        (self.room, self.verdict) = Default::default();
        if let Some(kept) = &mut self.kept {
            let halves = kept.nodes.iter_mut().zip(kd_box.halves(kept.split));
            halves.filter(|half| half.1.bounds().meets(region)).for_each(|(half, kd_box)| half.forget(kd_box, region));
        }
    }

    fn size(&self, kd_box: &KdBox) -> [usize; 2] {
        let room_size = self.room.get().into_iter().flatten().map(|room| [room.cells().count(), room.bytes()]);
        let halves = if self.has_outgrown_kept(kd_box) { self.fresh.get() } else { self.kept.as_ref() };
        let halves = halves.into_iter().flat_map(|halves| halves.nodes.iter().zip(kd_box.halves(halves.split)));
        let sizes = room_size.chain(halves.map(|(half, kd_box)| half.size(&kd_box)));
        sizes.fold([0, size_of::<Self>()], |sum, part| [sum[0] + part[0], sum[1] + part[1]])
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
        if self.root.verdict.get().is_some() || self.root.kept.is_some() {
            self.root.forget(KdBox::ALL, region);
        }
    }

    /// The number of cells, and the bytes of the tree.
    pub fn size(&self) -> [usize; 2] {
        self.root.size(&KdBox::ALL)
    }
}
