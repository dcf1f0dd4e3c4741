//! Coordinate compression: a coarse lattice through the ends of some blocks.
//!
//! Each of the blocks is a whole number of its cells, so growing boxes there costs by the number of
//! blocks, and not of voxels.

use std::array::from_fn;

use smallvec::SmallVec;

use super::block::Block;

/// The orders in which a box can grow along so many axes. In 2D the third axis comes last.
pub(super) fn axis_orders(axes: usize) -> &'static [[usize; 3]] {
    &[[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [2, 1, 0]][..if axes == 2 { 2 } else { 6 }]
}

/// The ends along each axis, in order.
pub(super) struct Marks<const D: usize>([SmallVec<[i32; 48]>; D]);

impl<const D: usize> Marks<D> {
    pub fn of(blocks: &[Block<D>]) -> Self {
        Self(from_fn(|axis| {
            let mut marks: SmallVec<_> = blocks.iter().flat_map(|block| [block.low[axis], block.high[axis]]).collect();
            marks.sort_unstable();
            marks.dedup();
            marks
        }))
    }

    /// The cells of the lattice along each axis.
    pub fn size(&self) -> [usize; D] {
        from_fn(|axis| self.0[axis].len().saturating_sub(1))
    }

    /// One of the blocks, in cells of the lattice.
    pub fn rank(&self, block: &Block<D>) -> Block<D> {
        let rank = |corner: [i32; D]| from_fn(|axis| self.0[axis].partition_point(|&mark| mark < corner[axis]) as i32);
        Block { low: rank(block.low), high: rank(block.high) }
    }

    /// Cells of the lattice, in voxels.
    pub fn unrank(&self, cells: &Block<D>) -> Block<D> {
        let unrank = |corner: [i32; D]| from_fn(|axis| self.0[axis][corner[axis] as usize]);
        Block { low: unrank(cells.low), high: unrank(cells.high) }
    }
}
