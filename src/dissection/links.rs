//! The links of the 24-ary grid (Goto and others), and the two edits that all others are made of.
//!
//! - **Needs:** boxes that tile the bounds, with coordinates that fit in 24 bits.
//! - **Works** with a doubly linked list for each line and each kind of edge, such as "along x, at
//!   low y and high z". A box is in one list for each of its edges, which makes 24 links in 3D and
//!   8 in 2D. A hash map finds one box of each list.
//! - **Keeps:** each list holds just the live boxes that have that edge on that line, in order
//!   along it, whether they touch or not. The BVH holds just the live boxes.
//!
//! ```text
//!   ┌─────┐   ┌───┬───────┐
//!   │  a  │   │ b │   c   │      The list of the lower edges on this line is a ⇄ b ⇄ c.
//! ──┴─────┴───┴───┴───────┴──    b and c form a box, so they are next to each other in all
//!                                their lists along x.
//! ```

use smallvec::SmallVec;

use super::block::Block;
use super::grid::{BoxId, Dissection, Row};
use crate::base::invariant::{InvariantError, ensure};
use crate::base::prefetch::prefetch_row;
use crate::bvh::Leaf;

/// The BVH is built afresh once the boxes added to it number one in this many of the rows. Boxes
/// that go in singly make its nodes overlap more and more, and by itself it never builds a large
/// tree afresh for a small update. Spread over those boxes, each pays for this many rows of a build.
const REBUILD_SHARE: usize = 2;

/// One of a box's 12 edges, or of a rectangle's 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BoxEdge<const D: usize> {
    axis: u8,
    /// One bit for each other axis, in order: whether the edge is at its high end.
    corner: u8,
}

/// An edge's index, and then 24 bits for where its line is along each other axis.
pub(super) type Line = u64;

impl<const D: usize> BoxEdge<D> {
    const PER_AXIS: u8 = 1 << (D - 1);

    /// Every edge.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..D).flat_map(Self::along)
    }

    /// The edges along one axis, or none if there is no such axis.
    pub fn along(axis: usize) -> impl Iterator<Item = Self> {
        (0..if axis < D { Self::PER_AXIS } else { 0 }).map(move |corner| Self { axis: axis as u8, corner })
    }

    /// The axis that it runs along.
    pub fn axis(self) -> usize {
        self.axis.into()
    }

    /// Whether it is at the high end of another axis.
    pub fn is_high(self, axis: usize) -> bool {
        axis != self.axis() && axis < D && self.corner >> (axis - usize::from(axis > self.axis())) & 1 == 1
    }

    pub(super) fn index(self) -> usize {
        (self.axis * Self::PER_AXIS + self.corner).into()
    }

    #[inline(always)]
    fn line(self, block: &Block<D>) -> Line {
        let others = (0..D)
            .filter(|&axis| axis != self.axis())
            .map(|axis| if self.is_high(axis) { block.high[axis] } else { block.low[axis] });
        others.fold(self.index() as u64, |line, at| line << 24 | u64::from(at as u32 & 0xff_ffff))
    }
}

impl<const D: usize> Dissection<D> {
    /// Makes two boxes, either of which may be `NONE`, follow each other along an edge's line.
    fn chain(&mut self, edge: BoxEdge<D>, pair: [BoxId; 2]) {
        for (end, id) in pair.into_iter().enumerate().filter(|entry| entry.1 != BoxId::NONE) {
            self.rows[id].links[edge.index()][1 - end] = pair[1 - end];
            self.link_changes += 1;
        }
    }

    /// Puts a box in the list of an edge's line, searching from the box that was put there last.
    pub(super) fn link(&mut self, id: BoxId, edge: BoxEdge<D>) {
        let start = |id: BoxId| self.rows[id].block.low[edge.axis()];
        let mut pair = [BoxId::NONE; 2];
        if let Some(known) = self.lines.insert(edge.line(&self.rows[id].block), id) {
            let (is_after, mut near) = (start(id) > start(known), known);
            let end = usize::from(is_after);
            // The new box belongs on the `end` of `near`, but perhaps not next to it.
            while let Some(next) =
                self.rows[near].links[edge.index()][end].get().filter(|&next| (start(id) > start(next)) == is_after)
            {
                near = next;
            }
            (pair[1 - end], pair[end]) = (near, self.rows[near].links[edge.index()][end]);
        }
        self.chain(edge, [pair[0], id]);
        self.chain(edge, [id, pair[1]]);
    }

    fn unlink(&mut self, id: BoxId, edge: BoxEdge<D>) {
        let (pair, line) = (self.rows[id].links[edge.index()], edge.line(&self.rows[id].block));
        self.chain(edge, pair);
        match pair[0].get().or(pair[1].get()) {
            Some(other) => self.lines.insert(line, other),
            None => self.lines.remove(&line),
        };
    }

    /// Adds boxes with no links yet, and returns their rows in the same order.
    pub(super) fn add_rows(&mut self, boxes: &[(Block<D>, u32)]) -> SmallVec<[BoxId; 32]> {
        let row = |&(block, value)| Row { block, value, links: [[BoxId::NONE; 2]; 12], is_live: true };
        let ids: SmallVec<_> = boxes.iter().map(|entry| self.rows.add(row(entry))).collect();
        self.bvh_wear += ids.len();
        if self.bvh_wear * REBUILD_SHARE >= self.rows.row_count() {
            self.bvh_wear = 0;
            self.bvh.clear();
            self.bvh.update(&self.ids().map(|id| self.leaf(id)).collect::<Vec<_>>());
        } else {
            self.bvh.update(&ids.iter().map(|&id| self.leaf(id)).collect::<SmallVec<[_; 16]>>());
        }
        ids
    }

    fn leaf(&self, id: BoxId) -> Leaf<D> {
        Leaf { item: id.0, tree: 0, aabb: self.rows[id].block.aabb() }
    }

    fn free_row(&mut self, id: BoxId) {
        self.bvh.remove(id.0);
        self.rows[id].is_live = false;
        self.rows.free(id);
    }

    /// Swaps some boxes for others that fill the same voxels, and returns the rows of those.
    pub(super) fn replace(&mut self, gone: &[BoxId], new: &[(Block<D>, u32)]) -> SmallVec<[BoxId; 32]> {
        // An edit waits on memory. Asking for all of it first lets the loads overlap.
        for other in gone.iter().flat_map(|&id| self.rows[id].links.as_flattened()).filter_map(|other| other.get()) {
            prefetch_row(&self.rows[other]);
        }
        for block in gone.iter().map(|&id| &self.rows[id].block).chain(new.iter().map(|new| &new.0)) {
            BoxEdge::all().for_each(|edge| _ = std::hint::black_box(self.lines.get(&edge.line(block))));
        }
        gone.iter().for_each(|&id| BoxEdge::all().for_each(|edge| self.unlink(id, edge)));
        // The old boxes are still in the BVH, so the new ones go into the same nodes.
        let added = self.add_rows(new);
        added.iter().for_each(|&id| BoxEdge::all().for_each(|edge| self.link(id, edge)));
        gone.iter().for_each(|&id| self.free_row(id));
        added
    }

    /// The paper's merge: `kept` takes over the edges at the far end of `lost`, which it joins along
    /// `axis`. The other edges of `lost`, and those between the two, leave their lists.
    ///
    /// ```text
    /// ┌────────╥────────┐        ┌─────────────────┐
    /// │  kept  ║  lost  ┃   →    │      kept       ┃     ┃ changes its box, and keeps its links
    /// └────────╨────────┘        └─────────────────┘     ║ both leave their lists
    /// ```
    pub(super) fn unify(&mut self, kept: BoxId, lost: BoxId, axis: usize) {
        let (kept_block, lost_block) = (self.rows[kept].block, self.rows[lost].block);
        for edge in BoxEdge::all() {
            if edge.axis() != axis && edge.is_high(axis) == (kept_block.low[axis] < lost_block.low[axis]) {
                self.unlink(kept, edge);
                let [before, after] = self.rows[lost].links[edge.index()];
                self.chain(edge, [before, kept]);
                self.chain(edge, [kept, after]);
                self.lines.insert(edge.line(&lost_block), kept);
            } else {
                self.unlink(lost, edge);
            }
        }
        self.rows[kept].block = kept_block.hull(&lost_block);
        self.bvh.update(&[self.leaf(kept)]);
        self.free_row(lost);
    }

    /// The box that forms a box with this one, past its low or high end along `axis`. It is the next
    /// in every list along that axis, so one link is enough to find it.
    pub(super) fn partner(&self, id: BoxId, axis: usize, is_high: bool) -> Option<BoxId> {
        let next = self.rows[id].links[BoxEdge::<D>::along(axis).next()?.index()][usize::from(is_high)].get()?;
        (self.rows[id].block.joins(&self.rows[next].block) == Some(axis)).then_some(next)
    }

    /// Checks every invariant. This visits all boxes, and is meant for tests.
    pub fn validate(&self) -> Result<(), InvariantError> {
        let (mut volume, mut firsts) = (0, 0);
        for id in self.ids() {
            let Row { block, links, .. } = &self.rows[id];
            ensure!(
                self.bounds.contains(block) && self.ids_in(block) == [id],
                "{block} is empty, outside, or overlaps another"
            );
            volume += block.volume();
            for edge in BoxEdge::all() {
                let is_in_line =
                    |other: BoxId| self.rows[other].is_live && edge.line(&self.rows[other].block) == edge.line(block);
                for (end, other) in links[edge.index()].into_iter().enumerate().filter(|link| link.1 != BoxId::NONE) {
                    let is_in_order = (self.rows[other].block.low[edge.axis()] > block.low[edge.axis()]) == (end == 1);
                    ensure!(
                        is_in_line(other) && is_in_order && self.rows[other].links[edge.index()][1 - end] == id,
                        "{block} has a stray link"
                    );
                }
                ensure!(
                    self.lines.get(&edge.line(block)).is_some_and(|&known| is_in_line(known)),
                    "a line of {block} is not known"
                );
                firsts += usize::from(links[edge.index()][0] == BoxId::NONE);
            }
        }
        ensure!(firsts == self.lines.len(), "{} lines have {firsts} lists", self.lines.len());
        ensure!(self.bvh.validate()? == self.box_count(), "the BVH holds a box that is gone");
        ensure!(volume == self.bounds.volume(), "the boxes leave a gap");
        Ok(())
    }
}
