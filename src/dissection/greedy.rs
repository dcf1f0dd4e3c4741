//! Making few boxes of many voxels, by greedy merging, and building a dissection in bulk.
//!
//! - **Needs:** an array with a value for each voxel. Sparse voxels are first cut into blocks that
//!   are small or full enough to be arrays.
//! - **Works** by taking the first voxel that no box has, and growing a box from it along each axis
//!   in order while the values are equal. Every order of the axes is tried, and each value takes
//!   the order that gives it the fewest boxes.
//! - **Keeps:** the boxes tile the array. A box has one value, so the choices for two values cannot clash.

use std::array::from_fn;

use rustc_hash::FxHashMap;

use super::block::Block;
use super::grid::{Dissection, DissectionError, MAX_BOXES};
use super::links::BoxEdge;
use super::marks::{Marks, axis_orders};
use crate::base::tasks::gather;

/// A block of up to this many voxels may be held as an array.
#[cfg(feature = "vox")]
const MAX_DENSE: u64 = 1 << 24;

/// Why some boxes are no dissection. Boxes are named by their index in the list.
#[derive(Debug)]
pub(crate) enum Flaw<const D: usize> {
    Refused(DissectionError),
    /// It is empty, or reaches outside.
    Outside(usize),
    Overlap(usize, Block<D>),
    Gap([i32; D]),
}

/// Grows each box along the axes in `order` for as long as the values are equal. Gives up past `MAX_BOXES`.
fn grow_boxes<const D: usize>(size: [usize; D], values: &[u32], order: [usize; D]) -> Vec<(Block<D>, u32)> {
    let strides: [usize; D] = from_fn(|axis| size[..axis].iter().product());
    let index_of = |at: [i32; D]| (0..D).map(|axis| at[axis] as usize * strides[axis]).sum::<usize>();
    // A block's voxels, as runs along the first axis.
    let runs = |block: Block<D>| {
        let starts = block.with_span(0, [block.low[0], block.low[0] + 1]).voxels().map(index_of);
        starts.map(move |start| start..start + block.size()[0])
    };
    let (mut is_taken, mut boxes) = (vec![false; values.len()], Vec::new());
    // Each pass scans one row along `order[0]`. All voxels before `at`, in that order, are taken.
    for permuted in Block::new([0; D], order.map(|axis| size[axis] as i32)).with_span(0, [0, 1]).voxels() {
        let mut at = [0; D];
        (0..D).for_each(|rank| at[order[rank]] = permuted[rank]);
        while (at[order[0]] as usize) < size[order[0]] && boxes.len() <= MAX_BOXES {
            let (mut block, start) = (Block::unit(at), index_of(at));
            if !is_taken[start] {
                let fits = |run: std::ops::Range<usize>| {
                    values[run.clone()].iter().all(|&value| value == values[start]) && !is_taken[run].contains(&true)
                };
                for axis in order {
                    while (block.high[axis] as usize) < size[axis] && runs(block.beyond(axis, true)).all(fits) {
                        block.high[axis] += 1;
                    }
                }
                runs(block).for_each(|run| is_taken[run].fill(true));
                boxes.push((block, values[start]));
            }
            at[order[0]] = block.high[order[0]];
        }
    }
    boxes
}

/// For each value, its boxes by whichever order of the axes gives the fewest.
fn fewest_boxes<const D: usize>(size: [usize; D], values: &[u32]) -> Result<Vec<(Block<D>, u32)>, DissectionError> {
    let orders = axis_orders(D);
    // A small array is not worth a task for each order.
    let (count, orders_per_task) = (orders.len(), if values.len() < 1 << 16 { 6 } else { 1 });
    let tries = gather(count, orders_per_task, |run, tries| {
        tries.extend(run.map(|order| grow_boxes(size, values, from_fn(|rank| orders[order][rank]))))
    });
    if tries.iter().any(|boxes| boxes.len() > MAX_BOXES) {
        return Err(DissectionError::TooManyBoxes);
    }
    let mut counts: FxHashMap<u32, [usize; 6]> = FxHashMap::default();
    (0..count).for_each(|order| tries[order].iter().for_each(|entry| counts.entry(entry.1).or_default()[order] += 1));
    let is_best = |order: usize, value: u32| (0..count).min_by_key(|&order| counts[&value][order]) == Some(order);
    let best_of = |order: usize| tries[order].iter().copied().filter(move |&(_, value)| is_best(order, value));
    Ok((0..count).flat_map(best_of).collect())
}

/// Few blocks that fill the same voxels as `blocks`, unless the lattice through their ends has more than `max_cells`.
pub(super) fn refill<const D: usize>(blocks: &[Block<D>], max_cells: usize) -> Option<Vec<Block<D>>> {
    let marks = Marks::of(blocks);
    let (size, cell_count) = (marks.size(), marks.size().iter().product());
    if cell_count > max_cells {
        return None;
    }
    let (lattice, mut values) = (Block::new([0; D], size.map(|length| length as i32)), vec![0; cell_count]);
    blocks.iter().for_each(|block| marks.rank(block).voxels().for_each(|at| values[lattice.index_of(at)] = 1));
    let filled = fewest_boxes(size, &values).ok()?.into_iter().filter(|&(_, value)| value == 1);
    Some(filled.map(|(cells, _)| marks.unrank(&cells)).collect())
}

impl<const D: usize> Dissection<D> {
    /// From one value for each voxel or tile of `bounds`, with x changing fastest, then y.
    ///
    /// No value gets more boxes than from growing each along x, then y, then z.
    pub fn from_dense(bounds: Block<D>, values: &[impl Copy + Into<u32>]) -> Result<Self, DissectionError> {
        Self::check_bounds(&bounds)?;
        if values.len() as u64 != bounds.volume() {
            return Err(DissectionError::WrongLength { expected: bounds.volume(), given: values.len() });
        }
        let mut boxes = Vec::new();
        dense_boxes(bounds, &values.iter().map(|&value| value.into()).collect::<Vec<_>>(), &mut boxes)?;
        Self::merged(bounds, &boxes)
    }

    /// From the voxels that are not empty, which lie within `bounds`. Of two at one place the later counts.
    #[cfg(feature = "vox")]
    pub(crate) fn from_sparse(bounds: Block<D>, voxels: Vec<([i32; D], u32)>) -> Result<Self, DissectionError> {
        Self::check_bounds(&bounds)?;
        let (mut boxes, mut open) = (Vec::new(), vec![(bounds, voxels)]);
        // `boxes` and the blocks in `open` tile the bounds.
        while let Some((block, voxels)) = open.pop() {
            let used = voxels.iter().map(|voxel| Block::unit(voxel.0)).reduce(|a, b| a.hull(&b));
            let Some(used) = used else {
                boxes.push((block, 0));
                continue;
            };
            boxes.extend(block.less(&used).into_iter().map(|part| (part, 0)));
            let limit = if block == bounds { MAX_DENSE } else { MAX_DENSE.min(64 * voxels.len() as u64) };
            if used.volume() <= limit {
                let mut values = vec![0; used.volume() as usize];
                voxels.into_iter().for_each(|(at, value)| values[used.index_of(at)] = value);
                dense_boxes(used, &values, &mut boxes)?;
            } else {
                let axis = (0..D).max_by_key(|&axis| used.size()[axis]).unwrap_or(0);
                let middle = used.low[axis].midpoint(used.high[axis]);
                let (low, high) = voxels.into_iter().partition(|voxel| voxel.0[axis] < middle);
                open.extend(used.halves(axis, middle).into_iter().zip([low, high]));
            }
        }
        Self::merged(bounds, &boxes)
    }

    /// As [`Self::tiled`], and then merges boxes of equal value.
    fn merged(bounds: Block<D>, boxes: &[(Block<D>, u32)]) -> Result<Self, DissectionError> {
        let mut grid = Self::tiled(bounds, boxes)?;
        grid.merge_all();
        Ok(grid)
    }

    /// From boxes that are known to tile `bounds`.
    pub(super) fn tiled(bounds: Block<D>, boxes: &[(Block<D>, u32)]) -> Result<Self, DissectionError> {
        Self::check_bounds(&bounds)?;
        let mut grid = Self::within(bounds);
        grid.check_capacity(boxes.len())?;
        grid.add_rows(boxes);
        grid.link_all();
        Ok(grid)
    }

    /// Links boxes that have no links yet. They are taken in order along each axis, so each goes at
    /// the end of its list, with no search.
    fn link_all(&mut self) {
        let mut ids: Vec<_> = self.ids().collect();
        for axis in 0..D {
            ids.sort_by_key(|&id| self.rows[id].block.low[axis]);
            ids.iter().for_each(|&id| BoxEdge::along(axis).for_each(|edge| self.link(id, edge)));
        }
    }

    /// From boxes that must tile `bounds`. They keep their order. Of several flawed boxes, the first is named.
    pub(crate) fn from_boxes(bounds: Block<D>, boxes: &[(Block<D>, u32)]) -> Result<Self, Flaw<D>> {
        Self::check_bounds(&bounds).map_err(Flaw::Refused)?;
        let outside = boxes.iter().position(|(block, _)| block.is_empty() || !bounds.contains(block));
        let mut grid = Self::within(bounds);
        // The boxes before `id` do not overlap, and are all in the BVH. A later box that one of them
        // overlaps leaves it, so that a file of many overlaps does not take quadratic time.
        for id in grid.add_rows(&boxes[..outside.unwrap_or(boxes.len())]) {
            for other in grid.ids_in(&grid.rows[id].block) {
                if other < id {
                    return Err(Flaw::Overlap(id.0 as usize, grid.rows[other].block));
                } else if other > id {
                    grid.bvh.remove(other.0);
                }
            }
        }
        if let Some(index) = outside {
            return Err(Flaw::Outside(index));
        }
        // With no overlaps, a gap shows as missing volume. Bisection narrows it down to one voxel.
        let has_gap = |part: &Block<D>| {
            grid.ids_in(part).iter().map(|&id| grid.rows[id].block.intersection(part).volume()).sum::<u64>()
                < part.volume()
        };
        let narrow = |part: &Block<D>| {
            let axis = (0..D).find(|&axis| part.size()[axis] > 1)?;
            part.halves(axis, part.low[axis].midpoint(part.high[axis])).into_iter().find(has_gap)
        };
        if let Some(gap) = std::iter::successors(Some(bounds).filter(has_gap), narrow).last() {
            return Err(Flaw::Gap(gap.low));
        }
        grid.link_all();
        Ok(grid)
    }
}

/// Adds the boxes of an array of `values` that fills `bounds`.
fn dense_boxes<const D: usize>(
    bounds: Block<D>,
    values: &[u32],
    boxes: &mut Vec<(Block<D>, u32)>,
) -> Result<(), DissectionError> {
    let shift = |corner: [i32; D]| from_fn(|axis| corner[axis] + bounds.low[axis]);
    let fewest = fewest_boxes(bounds.size(), values)?.into_iter();
    boxes.extend(fewest.map(|(block, value)| (Block { low: shift(block.low), high: shift(block.high) }, value)));
    if boxes.len() > MAX_BOXES { Err(DissectionError::TooManyBoxes) } else { Ok(()) }
}

impl Dissection<2> {
    /// The same rectangles as boxes, from z = 0 to 1.
    pub fn extruded(&self) -> Result<Dissection<3>, DissectionError> {
        let raise = |Block { low, high }: Block<2>| Block::new([low[0], low[1], 0], [high[0], high[1], 1]);
        let boxes: Vec<_> = self.boxes().map(|piece| (raise(piece.block()), piece.value())).collect();
        Dissection::tiled(raise(self.bounds), &boxes)
    }
}

impl Dissection<3> {
    /// The layer of voxels at `z`, as rectangles.
    pub fn layer(&self, z: i32) -> Result<Dissection<2>, DissectionError> {
        let pieces = self.boxes_in(self.bounds.with_span(2, [z, z.saturating_add(1)]));
        let boxes: Vec<_> = pieces.iter().map(|piece| (piece.block().with_axes(), piece.value())).collect();
        if boxes.is_empty() {
            Err(DissectionError::Outside)
        } else {
            Dissection::tiled(self.bounds.with_axes(), &boxes)
        }
    }
}
