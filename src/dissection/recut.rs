//! Cutting the few boxes round an edit afresh, so that their number does not creep up.

use std::array::from_fn;

use smallvec::SmallVec;

use super::grid::BoxId;
use super::{Block, Dissection};

/// The most boxes that are cut afresh together. Their ends must fit the bits of a `u64`.
const MAX_CLUSTER: usize = 24;
/// The most of them that a cluster starts from.
pub(super) const MAX_PARTS: usize = 8;
/// How far from an edit, in voxels, a box may be to be cut afresh with it.
pub(super) const REACH: i32 = 3;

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
        while let Some(sheet) = rows.get_mut(first + depth * width..first + depth * width + height)
            && sheet.iter().all(is_full)
        {
            sheet.iter_mut().for_each(|row| *row &= !bits);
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
    let marks: [SmallVec<[i32; 2 * MAX_CLUSTER]>; D] = from_fn(|axis| {
        let mut marks: SmallVec<_> = blocks.iter().flat_map(|block| [block.low[axis], block.high[axis]]).collect();
        marks.sort_unstable();
        marks.dedup();
        marks
    });
    let size = from_fn(|axis| marks.get(axis).map_or(1, |marks| marks.len() - 1));
    let spans = |block: &Block<D>, axis: usize| {
        [block.low[axis], block.high[axis]].map(|end| marks[axis].partition_point(|&mark| mark < end) as u8)
    };
    let cells: Few<Spans> =
        blocks.iter().map(|block| from_fn(|axis| if axis < D { spans(block, axis) } else { [0, 1] })).collect();
    let (orders, mut best) = ([[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [2, 1, 0]], None);
    for &order in &orders[..if D == 2 { 2 } else { 6 }] {
        best = grow_in_bits(&cells, size, order, best.as_ref().map_or(blocks.len(), Few::len)).or(best);
    }
    let corner = |spans: &Spans, end: usize| from_fn(|axis| marks[axis][usize::from(spans[axis][end])]);
    Some(best?.iter().map(|spans| Block { low: corner(spans, 0), high: corner(spans, 1) }).collect())
}

/// A box, with its row if it is in the dissection yet.
pub(super) type Draft<const D: usize> = (Block<D>, u32, BoxId);

/// Moves boxes of `others` that are connected to those of `cluster` into it, nearest first.
fn widen<const D: usize>(cluster: &mut Few<Draft<D>>, others: &mut [Draft<D>]) {
    let (mut done, mut left) = (0, others.len());
    while let Some(&(own, ..)) = cluster.get(done) {
        done += 1;
        for index in (0..left).rev() {
            if cluster.len() < MAX_CLUSTER && others[index].0.shares_a_side(&own) {
                left -= 1;
                others.swap(index, left);
                cluster.push(others[left]);
            }
        }
    }
}

/// The boxes that an edit takes out and puts in. Only the outcome is linked.
#[derive(Default)]
pub(super) struct Plan<const D: usize> {
    pub gone: Vec<BoxId>,
    pub new: Vec<(Block<D>, u32)>,
}

impl<const D: usize> Plan<D> {
    /// Adds up to `MAX_PARTS` boxes of one value. They and their like among `near`, which is in
    /// order of value, become fewer boxes if they can.
    pub fn lay(&mut self, parts: &[Draft<D>], near: &mut [Draft<D>]) {
        let (value, mut cluster) = (parts[0].1, Few::from_slice(parts));
        let [first, end] = [false, true].map(|past| near.partition_point(|other| (other.1, false) < (value, past)));
        widen(&mut cluster, &mut near[first..end]);
        let mut blocks: Few<_> = cluster.iter().map(|draft| draft.0).collect();
        // A small cluster finds what a large one's first boxes would spoil.
        for left_out in blocks.len().checked_sub(MAX_PARTS + 1).map(|more| more + 1).into_iter().chain([0]) {
            let taken = blocks.len() - left_out;
            if let Some(fewer) = (taken > 1).then(|| fewer_blocks(&blocks[..taken])).flatten() {
                blocks = fewer.into_iter().chain(blocks[taken..].iter().copied()).collect();
            }
        }
        let is_there = |block: &Block<D>| cluster.iter().any(|draft| draft.0 == *block && draft.2 != BoxId::NONE);
        self.gone.extend(cluster.iter().filter(|draft| !blocks.contains(&draft.0)).filter_map(|draft| draft.2.get()));
        self.new.extend(blocks.iter().filter(|block| !is_there(block)).map(|&block| (block, value)));
    }
}

impl<const D: usize> Dissection<D> {
    /// The boxes within `reach` of `focus`, in an order that does not depend on earlier edits.
    pub(super) fn drafts_round(&self, focus: &Block<D>, reach: i32) -> Vec<Draft<D>> {
        let mut near = Vec::with_capacity(64);
        self.for_each_in(&focus.grown(reach), |id| near.push((self.rows[id].block, self.rows[id].value, id)));
        near.sort_unstable_by_key(|draft| (draft.1, draft.0.low));
        near
    }

    /// Cuts the box at the least corner of `focus` and its neighbours near that block afresh, if that leaves fewer.
    pub(super) fn cut_afresh(&mut self, focus: &Block<D>) {
        let (mut near, mut plan) = (self.drafts_round(focus, REACH), Plan::default());
        if let Some(index) = near.iter().position(|draft| draft.0.contains(&Block::unit(focus.low))) {
            plan.lay(&[near.remove(index)], &mut near);
            self.carry_out(plan);
        }
    }

    pub(super) fn carry_out(&mut self, plan: Plan<D>) {
        plan.gone.into_iter().for_each(|id| self.remove(id));
        let added: Few<_> = plan.new.into_iter().map(|(block, value)| self.add(block, value)).collect();
        added.into_iter().for_each(|id| self.merge_round(id));
    }
}
