//! What both ways of growing boxes share: a coarse lattice through the ends of some blocks.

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
    #[inline]
    pub fn of(blocks: &[Block<D>]) -> Self {
        Self(from_fn(|axis| {
            let mut marks: SmallVec<_> = blocks.iter().flat_map(|block| [block.low[axis], block.high[axis]]).collect();
            marks.sort_unstable();
            marks.dedup();
            marks
        }))
    }

    /// The cells of the lattice along each axis.
    #[inline]
    pub fn size(&self) -> [usize; D] {
        from_fn(|axis| self.0[axis].len().saturating_sub(1))
    }

    /// One of the blocks, in cells of the lattice.
    #[inline]
    pub fn rank(&self, block: &Block<D>) -> Block<D> {
        let rank = |corner: [i32; D]| from_fn(|axis| self.0[axis].partition_point(|&mark| mark < corner[axis]) as i32);
        Block { low: rank(block.low), high: rank(block.high) }
    }

    #[inline]
    pub fn unrank(&self, cells: &Block<D>) -> Block<D> {
        let place = |corner: [i32; D]| from_fn(|axis| self.0[axis][corner[axis] as usize]);
        Block { low: place(cells.low), high: place(cells.high) }
    }
}
