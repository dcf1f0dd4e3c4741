//! A tree seen as a binary one, for a caller that walks it in an order of its own.
//!
//! Any set of a node's lanes serves as an inner node. Lanes are in no order, so a set is halved
//! when the walk gets to it, across the axis along which its centres are spread the most.

use std::array::from_fn;

use super::node::{NodeId, lanes_in};
use super::{Bvh, TreeId};
use crate::base::scratch::List;
use crate::bvh::aabb::{Aabb, AabbF32};

/// Part of a tree. It is valid until the next edit.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Subtree<const D: usize> {
    Item(u32),
    Group(LaneGroup<D>),
}

/// Two or more lanes of one node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LaneGroup<const D: usize> {
    node: NodeId,
    /// A bit for each lane.
    lanes: u32,
    pub aabb: AabbF32<D>,
}

impl<const D: usize> Bvh<D> {
    /// All of a tree, unless it is empty.
    pub fn whole(&self, tree: TreeId) -> Option<Subtree<D>> {
        let root = self.trees.get(usize::from(tree))?.root?;
        Some(self.subtree(root, self.nodes[root].used()))
    }

    /// Cuts a group in two. Neither half is empty.
    pub fn halves(&self, group: &LaneGroup<D>) -> [Subtree<D>; 2] {
        // A pair is cut after its first lane, and so are lanes that all have one centre.
        let mut low = 1 << group.lanes.trailing_zeros();
        if group.lanes.count_ones() > 2 {
            let centre = |lane: usize| from_fn(|axis| self.nodes[group.node].aabb(lane).centre_along(axis));
            let spread: AabbF32<D> = Aabb::around(lanes_in(group.lanes).map(centre));
            let width = |axis: usize| spread.high[axis] - spread.low[axis];
            let axis = (1..D).fold(0, |best, axis| if width(axis) > width(best) { axis } else { best });
            let bit = |lane: usize| u32::from(centre(lane)[axis] < spread.centre_along(axis)) << lane;
            let before_middle: u32 = lanes_in(group.lanes).map(bit).sum();
            if before_middle != 0 && before_middle != group.lanes {
                low = before_middle;
            }
        }
        [self.subtree(group.node, low), self.subtree(group.node, group.lanes & !low)]
    }

    /// What is under one or more `lanes` of a node.
    fn subtree(&self, id: NodeId, lanes: u32) -> Subtree<D> {
        let node = &self.nodes[id];
        if lanes.count_ones() > 1 {
            let aabb = lanes_in(lanes).fold(Aabb::EMPTY, |all, lane| all.union(&node.aabb(lane)));
            return Subtree::Group(LaneGroup { node: id, lanes, aabb });
        }
        let child = node.children[lanes.trailing_zeros() as usize];
        match node.height {
            0 => Subtree::Item(child),
            _ => self.subtree(NodeId(child), self.nodes[NodeId(child)].used()),
        }
    }

    /// Builds a tree afresh once it has had more than one single insert or removal for each `ratio`
    /// items, which [`Self::update`] never does to a large tree for a few items. Each of those edits
    /// thus pays for building about `ratio` items, whatever the size of the tree.
    pub fn rebuild_if_worn(&mut self, tree: TreeId, ratio: usize) {
        if self.trees.get(usize::from(tree)).is_some_and(|tree| ratio * tree.wear > tree.len) {
            self.rebuild(tree, &mut List::default());
        }
    }
}
