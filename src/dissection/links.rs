//! The links: for each line and each kind of edge, a list of the boxes along it.

use super::block::Block;
use super::grid::{BoxId, Dissection, Row};
use crate::base::invariant::{InvariantError, ensure};
use crate::base::prefetch::prefetch_row;
use crate::bvh::TreeNodeId;

/// A new box is filed where one of this many old ones was, or else by a search.
const MAX_HINTS: usize = 32;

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
        for (end, own) in pair.into_iter().enumerate().filter(|entry| entry.1 != BoxId::NONE) {
            self.rows[own].links[edge.index()][1 - end] = pair[1 - end];
            self.link_changes += 1;
        }
    }

    /// Puts a box in the list of an edge's line, searching from the box that was put there last.
    pub(super) fn link(&mut self, id: BoxId, edge: BoxEdge<D>) {
        let start = |id: BoxId| self.rows[id].block.low[edge.axis()];
        let mut pair = [BoxId::NONE; 2];
        if let Some(known) = self.lines.insert(edge.line(&self.rows[id].block), id) {
            let (is_after, mut near) = (start(id) > start(known), known);
            let way = usize::from(is_after);
            while let Some(next) =
                self.rows[near].links[edge.index()][way].get().filter(|&next| (start(id) > start(next)) == is_after)
            {
                near = next;
            }
            (pair[1 - way], pair[way]) = (near, self.rows[near].links[edge.index()][way]);
        }
        self.chain(edge, [pair[0], id]);
        self.chain(edge, [id, pair[1]]);
    }

    pub(super) fn unlink(&mut self, id: BoxId, edge: BoxEdge<D>) {
        let (pair, line) = (self.rows[id].links[edge.index()], edge.line(&self.rows[id].block));
        self.chain(edge, pair);
        match pair[0].get().or(pair[1].get()) {
            Some(other) => self.lines.insert(line, other),
            None => self.lines.remove(&line),
        };
    }

    /// A box with no links yet.
    pub(super) fn add_row(&mut self, block: Block<D>, value: u32) -> BoxId {
        self.add_row_near(None, block, value)
    }

    fn add_row_near(&mut self, leaf: Option<TreeNodeId>, block: Block<D>, value: u32) -> BoxId {
        let id = self.rows.add(Row { block, value, links: [[BoxId::NONE; 2]; 12], leaf: TreeNodeId::NONE });
        self.rows[id].leaf = self.places.insert_near(leaf, id, block.bounds());
        id
    }

    fn free_row(&mut self, id: BoxId) {
        self.places.remove(std::mem::replace(&mut self.rows[id].leaf, TreeNodeId::NONE));
        self.rows.free(id);
    }

    /// Swaps some boxes for others that fill the same voxels, and tells of each that is `added`.
    pub(super) fn replace(&mut self, gone: &[BoxId], new: &[(Block<D>, u32)], mut added: impl FnMut(BoxId)) {
        // An edit waits on memory. Asking for all of it first lets the loads overlap.
        for other in gone.iter().flat_map(|&id| self.rows[id].links.as_flattened()).filter_map(|other| other.get()) {
            prefetch_row(&self.rows[other]);
        }
        for block in gone.iter().map(|&id| &self.rows[id].block).chain(new.iter().map(|new| &new.0)) {
            BoxEdge::all().for_each(|edge| _ = std::hint::black_box(self.lines.get(&edge.line(block))));
        }
        gone.iter().for_each(|&id| BoxEdge::all().for_each(|edge| self.unlink(id, edge)));
        for &(block, value) in new {
            let olds = gone.iter().take(MAX_HINTS).map(|&id| &self.rows[id]).filter(|old| old.block.overlaps(&block));
            let leaf = olds.max_by_key(|old| old.block.intersection(&block).volume()).map(|old| old.leaf);
            let id = self.add_row_near(leaf, block, value);
            BoxEdge::all().for_each(|edge| self.link(id, edge));
            added(id);
        }
        gone.iter().for_each(|&id| self.free_row(id));
    }

    /// The paper's merge: `kept` takes over the edges at the far end of `lost`, which it joins along
    /// `axis`. The other edges of `lost`, and those between the two, leave their lists.
    pub(super) fn unify(&mut self, kept: BoxId, lost: BoxId, axis: usize) {
        let (own, other) = (self.rows[kept].block, self.rows[lost].block);
        for edge in BoxEdge::all() {
            if edge.axis() != axis && edge.is_high(axis) == (own.low[axis] < other.low[axis]) {
                self.unlink(kept, edge);
                let [before, after] = self.rows[lost].links[edge.index()];
                self.chain(edge, [before, kept]);
                self.chain(edge, [kept, after]);
                self.lines.insert(edge.line(&other), kept);
            } else {
                self.unlink(lost, edge);
            }
        }
        self.free_row(lost);
        self.rows[kept].block = own.hull(&other);
        self.places.set_bounds(self.rows[kept].leaf, own.hull(&other).bounds());
    }

    /// The box that joins one into a box, before or after it along `axis`. It is next on every line.
    pub(super) fn partner(&self, id: BoxId, axis: usize, end: usize) -> Option<BoxId> {
        let next = self.rows[id].links[BoxEdge::<D>::along(axis).next()?.index()][end].get()?;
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
                let is_in_line = |other: BoxId| {
                    self.rows[other].leaf != TreeNodeId::NONE && edge.line(&self.rows[other].block) == edge.line(block)
                };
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
        ensure!(volume == self.bounds.volume(), "the boxes leave a gap");
        Ok(())
    }
}
