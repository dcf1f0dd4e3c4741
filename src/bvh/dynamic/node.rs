//! A node: up to eight boxes, stored coordinate by coordinate so that they are tested together.

use std::array::from_fn;

use wide::f32x8;

use super::TreeId;
use crate::base::arena::handle;
use crate::base::bits::set_bits;
use crate::bvh::aabb::{Aabb, AabbF32, greater, lesser};

pub(crate) const WIDTH: usize = 8;

handle!(
    /// A node of a [`Bvh`](super::Bvh).
    NodeId
);

/// One of the boxes of one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lane(u32);

impl Lane {
    pub const NONE: Self = Self(u32::MAX);

    #[inline]
    pub fn new(node: NodeId, index: usize) -> Self {
        Self(node.0 * WIDTH as u32 + index as u32)
    }

    #[inline]
    pub fn node(self) -> NodeId {
        NodeId(self.0 / WIDTH as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize % WIDTH
    }
}

/// The indices of the lanes whose bits are set in `mask`. The remainder spares their users a bounds check.
#[inline]
pub(super) fn lanes_in(mask: u32) -> impl Iterator<Item = usize> {
    set_bits(mask.into()).map(|index| index % WIDTH)
}

#[derive(Clone, Debug)]
#[repr(align(16))]
pub(crate) struct Node<const D: usize> {
    /// Lanes from `len` on hold [`Aabb::EMPTY`].
    pub low: [[f32; WIDTH]; D],
    pub high: [[f32; WIDTH]; D],
    /// Items at height 0, and nodes above it.
    pub children: [u32; WIDTH],
    /// `NONE` for a root.
    pub parent: Lane,
    /// The size of its box when it last got or lost a child.
    pub rest_size: f32,
    pub len: u8,
    pub height: u8,
    pub tree: TreeId,
    /// The lanes whose items are marked for a search of pairs.
    pub marked: u8,
    /// Whether it is listed for the refit under way.
    pub is_queued: bool,
    /// Whether its items have moved so far apart that they should find new neighbours.
    pub is_scattered: bool,
}

impl<const D: usize> Node<D> {
    pub fn empty(tree: TreeId, height: u8) -> Self {
        Self {
            low: [[f32::INFINITY; WIDTH]; D],
            high: [[f32::NEG_INFINITY; WIDTH]; D],
            children: [u32::MAX; WIDTH],
            parent: Lane::NONE,
            rest_size: 0.0,
            len: 0,
            height,
            tree,
            marked: 0,
            is_queued: false,
            is_scattered: false,
        }
    }

    /// A bit for each lane in use.
    #[inline]
    pub fn used(&self) -> u32 {
        (1 << self.len) - 1
    }

    #[inline]
    pub fn aabb(&self, index: usize) -> AabbF32<D> {
        Aabb { low: from_fn(|axis| self.low[axis][index]), high: from_fn(|axis| self.high[axis][index]) }
    }

    #[inline]
    pub fn set_aabb(&mut self, index: usize, aabb: &AabbF32<D>) {
        for axis in 0..D {
            (self.low[axis][index], self.high[axis][index]) = (aabb.low[axis], aabb.high[axis]);
        }
    }

    /// The box round all lanes.
    #[inline]
    pub fn bounds(&self) -> AabbF32<D> {
        // In pairs, so that the first step is one vector instruction.
        fn reduce(values: &[f32; WIDTH], pick: impl Fn(f32, f32) -> f32) -> f32 {
            let [a, b, c, d] = from_fn(|index| pick(values[index], values[index + 4]));
            pick(pick(a, c), pick(b, d))
        }
        Aabb {
            low: from_fn(|axis| reduce(&self.low[axis], lesser)),
            high: from_fn(|axis| reduce(&self.high[axis], greater)),
        }
    }

    /// A bit for each lane whose box meets `aabb`.
    #[inline(always)]
    pub fn meeting(&self, aabb: &AabbF32<D>) -> u32 {
        let along = |axis: usize| {
            f32x8::from(self.low[axis]).simd_le(f32x8::splat(aabb.high[axis]))
                & f32x8::splat(aabb.low[axis]).simd_le(f32x8::from(self.high[axis]))
        };
        (1..D).fold(along(0), |all, axis| all & along(axis)).to_bitmask() & self.used()
    }
}
