//! Boxes of whole voxels.

use std::array::from_fn;
use std::fmt;

use crate::bvh::AabbF32;

/// The voxels or tiles from `low` up to, but not with, `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Block<const D: usize> {
    /// The least corner.
    pub low: [i32; D],
    /// The greatest corner.
    pub high: [i32; D],
}

impl<const D: usize> fmt::Display for Block<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?} to {:?}", self.low, self.high)
    }
}

impl<const D: usize> Block<D> {
    /// The block between two corners. It is empty unless `low` is less on every axis.
    pub fn new(low: impl Into<[i32; D]>, high: impl Into<[i32; D]>) -> Self {
        Self { low: low.into(), high: high.into() }
    }

    /// One voxel or tile, named by its least corner.
    pub fn unit(at: impl Into<[i32; D]>) -> Self {
        let low = at.into();
        Self { low, high: low.map(|low| low.saturating_add(1)) }
    }

    /// Whether it has no voxels.
    pub fn is_empty(&self) -> bool {
        (0..D).any(|axis| self.low[axis] >= self.high[axis])
    }

    /// The number of voxels.
    pub fn volume(&self) -> u64 {
        self.size().into_iter().fold(1, |volume, length| volume.saturating_mul(length as u64))
    }

    /// The voxels that both have.
    pub fn intersection(&self, other: &Self) -> Self {
        Self {
            low: from_fn(|axis| self.low[axis].max(other.low[axis])),
            high: from_fn(|axis| self.high[axis].min(other.high[axis])),
        }
    }

    pub(crate) fn size(&self) -> [usize; D] {
        from_fn(|axis| (i64::from(self.high[axis]) - i64::from(self.low[axis])).max(0) as usize)
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        !self.intersection(other).is_empty()
    }

    pub(crate) fn contains(&self, other: &Self) -> bool {
        self.intersection(other) == *other
    }

    pub(crate) fn hull(&self, other: &Self) -> Self {
        Self {
            low: from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    pub(crate) fn grown(&self, margin: i32) -> Self {
        Self { low: self.low.map(|low| low - margin), high: self.high.map(|high| high + margin) }
    }

    /// The same but for its two ends along `axis`.
    pub(crate) fn with_span(mut self, axis: usize, [low, high]: [i32; 2]) -> Self {
        (self.low[axis], self.high[axis]) = (low, high);
        self
    }

    /// The parts before and after the plane across `axis` at `at`.
    pub(crate) fn halves(&self, axis: usize, at: i32) -> [Self; 2] {
        [self.with_span(axis, [self.low[axis], at]), self.with_span(axis, [at, self.high[axis]])]
    }

    /// Each face of a block, as the axis that it lies across and whether it is at the high end.
    pub(crate) fn faces() -> impl Iterator<Item = (usize, bool)> {
        (0..2 * D).map(|face| (face / 2, face % 2 == 1))
    }

    /// The layer of voxels just past its low or high end along `axis`.
    pub(crate) fn beyond(&self, axis: usize, is_high: bool) -> Self {
        let low = if is_high { self.high[axis] } else { self.low[axis] - 1 };
        self.with_span(axis, [low, low + 1])
    }

    /// The axis along which it joins `other` into one block, if there is one.
    pub(crate) fn joins(&self, other: &Self) -> Option<usize> {
        let is_in_line = |axis: usize| self.with_span(axis, [0; 2]) == other.with_span(axis, [0; 2]);
        (0..D).find(|&axis| {
            is_in_line(axis) && (self.high[axis] == other.low[axis] || self.low[axis] == other.high[axis])
        })
    }

    /// Whether it shares a part of a face, and not just an edge or a corner, with `other`, which it does not overlap.
    pub(crate) fn shares_a_face(&self, other: &Self) -> bool {
        let common = self.intersection(other);
        (0..D).all(|axis| common.low[axis] <= common.high[axis])
            && (0..D).filter(|&axis| common.low[axis] == common.high[axis]).count() == 1
    }

    /// What is left without `hole`, which overlaps it, in at most two blocks to an axis.
    pub(crate) fn less(mut self, hole: &Self) -> Vec<Self> {
        let (hole, mut parts) = (self.intersection(hole), Vec::new());
        for axis in (0..D).rev() {
            let spans = [[self.low[axis], hole.low[axis]], [hole.high[axis], self.high[axis]]];
            parts.extend(spans.map(|span| self.with_span(axis, span)).into_iter().filter(|part| !part.is_empty()));
            self = self.with_span(axis, [hole.low[axis], hole.high[axis]]);
        }
        parts
    }

    /// Each voxel, with the first axis changing fastest.
    pub(crate) fn voxels(self) -> impl Iterator<Item = [i32; D]> {
        std::iter::successors((!self.is_empty()).then_some(self.low), move |&(mut at)| {
            let axis = (0..D).find(|&axis| at[axis] + 1 < self.high[axis])?;
            at[..axis].copy_from_slice(&self.low[..axis]);
            at[axis] += 1;
            Some(at)
        })
    }

    /// The index of a voxel in the order of [`Self::voxels`].
    pub(crate) fn index_of(&self, voxel: [i32; D]) -> usize {
        (0..D).rev().fold(0, |index, axis| index * self.size()[axis] + (voxel[axis] - self.low[axis]) as usize)
    }

    /// With axes dropped, or with more that run from -1 to 0.
    pub(crate) fn with_axes<const E: usize>(&self) -> Block<E> {
        let end = |corner: [i32; D], added: i32| from_fn(|axis| corner.get(axis).copied().unwrap_or(added));
        Block { low: end(self.low, -1), high: end(self.high, 0) }
    }

    /// As the BVH stores it: the closed box from its first voxel to its last. Two such boxes meet
    /// only if the blocks share a voxel, and not if they merely touch. It must not be empty.
    ///
    /// Whole numbers up to 2²⁴ are exact in `f32`. Larger ones, which only a search can have, are
    /// rounded, but stay beyond every box.
    pub(super) fn aabb(&self) -> AabbF32<D> {
        AabbF32 { low: self.low.map(|low| low as f32), high: self.high.map(|high| (high - 1) as f32) }
    }

    /// As a box in space. A 2D block has no height.
    #[cfg(feature = "plugin-base")]
    pub(crate) fn bounds(&self) -> crate::bvh::Aabb3 {
        let point =
            |corner: [i32; D]| glam::DVec3::from_array(from_fn(|axis| corner.get(axis).map_or(0.0, |&at| at.into())));
        crate::bvh::Aabb { low: point(self.low), high: point(self.high) }
    }
}
