//! Cutting the few boxes round an edit afresh, so that their number does not creep up.
//!
//! - **Needs:** the boxes that an edit makes, and those near it in an order that depends only on
//!   their values and positions.
//! - **Works** on a cluster: a few new boxes of one value, and the nearest of that value that they
//!   are connected to by faces. Its ends are compressed to a lattice whose rows fit in a `u64`, and
//!   boxes are grown greedily in those bits, in every order of the axes. The outcome is a [`Plan`].
//! - **Keeps:** a cluster is swapped only for fewer boxes that fill the same voxels.

use std::array::from_fn;

use smallvec::SmallVec;

use super::block::Block;
use super::grid::{BoxId, Dissection};
use super::marks::{Marks, axis_orders};

/// The most boxes that are cut afresh together. Their ends must fit the bits of a `u64`.
const MAX_CLUSTER: usize = 24;
/// The most of them that a cluster starts from.
pub(super) const MAX_PARTS: usize = 8;
/// How far from an edit, in voxels, a box may be to be cut afresh with it.
pub(super) const RECUT_MARGIN: i32 = 3;

type Few<T> = SmallVec<[T; MAX_CLUSTER]>;
/// The ranks of a box's two ends along each axis, among the ends of its cluster.
type Spans = [[u8; 2]; 3];

/// Covers `cells` with boxes that grow along the axes in `order`, unless that takes `limit` or more.
/// A row of cells along the first axis is the bits of one word.
fn grow_in_bits(cells: &[Spans], size: [usize; 3], order: [usize; 3], limit: usize) -> Option<Few<Spans>> {
    let [fast, middle, slow] = order;
    let (width, span) = (size[middle], |ends: [u8; 2]| usize::from(ends[0])..usize::from(ends[1]));
    let (mut rows, mut grown) = (SmallVec::<[u64; 512]>::from_elem(0, width * size[slow]), Few::new());
    let rows = &mut rows[..];
    for cell in cells {
        let bits = (1 << cell[fast][1]) - (1 << cell[fast][0]);
        span(cell[slow])
            .for_each(|layer| rows[layer * width..][span(cell[middle])].iter_mut().for_each(|row| *row |= bits));
    }
    // `rows` has the cells that no grown box covers, and is all zero before `first`.
    let mut first = 0;
    while let Some(skipped) = rows[first..].iter().position(|&row| row != 0) {
        first += skipped;
        if grown.len() + 1 >= limit {
            return None;
        }
        let (row, layer, start) = (first % width, first / width, rows[first].trailing_zeros());
        let end = start + (rows[first] >> start).trailing_ones();
        let bits = (1 << end) - (1 << start);
        let is_full = |row: &u64| row & bits == bits;
        let height = rows[first..first + width - row].iter().take_while(|row| is_full(row)).count();
        let mut depth = 0;
        while let Some(slab) = rows.get_mut(first + depth * width..first + depth * width + height)
            && slab.iter().all(is_full)
        {
            slab.iter_mut().for_each(|row| *row &= !bits);
            depth += 1;
        }
        let mut spans = Spans::default();
        spans[fast] = [start as u8, end as u8];
        spans[middle] = [row as u8, (row + height) as u8];
        spans[slow] = [layer as u8, (layer + depth) as u8];
        grown.push(spans);
    }
    Some(grown)
}

/// Fewer blocks that fill the same voxels, if growing them along the axes in some order finds that.
fn fewer_blocks<const D: usize>(blocks: &[Block<D>]) -> Option<Few<Block<D>>> {
    let (marks, mut best) = (Marks::of(blocks), None);
    let size = from_fn(|axis| marks.size().get(axis).copied().unwrap_or(1));
    let spans = |Block { low, high }: Block<D>| {
        from_fn(|axis| if axis < D { [low[axis] as u8, high[axis] as u8] } else { [0, 1] })
    };
    let cells: Few<Spans> = blocks.iter().map(|block| spans(marks.rank(block))).collect();
    for &order in axis_orders(D) {
        best = grow_in_bits(&cells, size, order, best.as_ref().map_or(blocks.len(), Few::len)).or(best);
    }
    let corner = |spans: &Spans, end: usize| from_fn(|axis| spans[axis][end].into());
    Some(best?.iter().map(|spans| marks.unrank(&Block { low: corner(spans, 0), high: corner(spans, 1) })).collect())
}

/// Swaps the first `count` of `blocks` for fewer that fill the same voxels, if it finds such.
fn reduce_first<const D: usize>(blocks: &mut Few<Block<D>>, count: usize) {
    if count > 1
        && let Some(fewer) = fewer_blocks(&blocks[..count])
    {
        *blocks = fewer.into_iter().chain(blocks[count..].iter().copied()).collect();
    }
}

/// A box that an edit may keep, take out or put in.
#[derive(Clone, Copy)]
pub(super) struct Draft<const D: usize> {
    pub block: Block<D>,
    pub value: u32,
    /// `NONE` unless it is in the dissection.
    pub row: BoxId,
}

/// Moves boxes of `others` that are connected to those of `cluster` into it, nearest first.
fn widen<const D: usize>(cluster: &mut Few<Draft<D>>, others: &mut [Draft<D>]) {
    let (mut done, mut left) = (0, others.len());
    // A breadth-first search, with `cluster` as its queue. `others[..left]` are not in it yet.
    while let Some(&Draft { block, .. }) = cluster.get(done) {
        done += 1;
        for index in (0..left).rev() {
            if cluster.len() < MAX_CLUSTER && others[index].block.shares_a_face(&block) {
                left -= 1;
                others.swap(index, left);
                cluster.push(others[left]);
            }
        }
    }
}

/// The boxes that an edit takes out and puts in. Linking is the dear part, so it waits until the plan is whole.
#[derive(Default)]
pub(super) struct Plan<const D: usize> {
    pub gone: Vec<BoxId>,
    pub new: Vec<(Block<D>, u32)>,
}

impl<const D: usize> Plan<D> {
    /// Adds up to `MAX_PARTS` boxes of one value. They and their like among `near`, which is in
    /// order of value, become fewer boxes if they can.
    pub fn add(&mut self, parts: &[Draft<D>], near: &mut [Draft<D>]) {
        let (value, mut cluster) = (parts[0].value, Few::from_slice(parts));
        let first = near.partition_point(|other| other.value < value);
        let end = near.partition_point(|other| other.value <= value);
        widen(&mut cluster, &mut near[first..end]);
        let mut blocks: Few<_> = cluster.iter().map(|draft| draft.block).collect();
        // The nearest few are tried alone first. In the whole cluster, a box that starts further off
        // may grow across them, and spoil a merge.
        if blocks.len() > MAX_PARTS {
            reduce_first(&mut blocks, MAX_PARTS);
        }
        let count = blocks.len();
        reduce_first(&mut blocks, count);
        let is_there = |block: &Block<D>| cluster.iter().any(|draft| draft.block == *block && draft.row != BoxId::NONE);
        self.gone
            .extend(cluster.iter().filter(|draft| !blocks.contains(&draft.block)).filter_map(|draft| draft.row.get()));
        self.new.extend(blocks.iter().filter(|block| !is_there(block)).map(|&block| (block, value)));
    }
}

impl<const D: usize> Dissection<D> {
    /// The boxes within `margin` of `focus`, in an order that does not depend on earlier edits.
    pub(super) fn drafts_near(&self, focus: &Block<D>, margin: i32) -> Vec<Draft<D>> {
        let mut near = Vec::with_capacity(64);
        self.for_each_in(&focus.grown(margin), |id| {
            near.push(Draft { block: self.rows[id].block, value: self.rows[id].value, row: id })
        });
        near.sort_unstable_by_key(|draft| (draft.value, draft.block.low));
        near
    }

    /// Cuts the box at the least corner of `focus` and its neighbours near that block afresh, if that leaves fewer.
    pub(super) fn cut_afresh(&mut self, focus: &Block<D>) {
        let (mut near, mut plan) = (self.drafts_near(focus, RECUT_MARGIN), Plan::default());
        if let Some(index) = near.iter().position(|draft| draft.block.contains(&Block::unit(focus.low))) {
            plan.add(&[near.remove(index)], &mut near);
            self.carry_out(plan);
        }
    }

    pub(super) fn carry_out(&mut self, plan: Plan<D>) {
        self.replace(&plan.gone, &plan.new).into_iter().for_each(|id| self.merge_with_alike(id));
    }
}
