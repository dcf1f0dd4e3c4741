//! A bounding volume hierarchy (BVH) with eight boxes to a node, which one pass of vector
//! instructions tests together.
//!
//! It indexes the shapes of both models, and the triangles of a mesh for rays and round shapes.
//!
//! - **Needs:** items with small, dense numbers, each with an [`Aabb`] and in one of a few trees.
//!   The models keep a tree for each set of layers, so a search never enters shapes that it ignores.
//! - **Works** as an R-tree: all items are at one depth, and a full node is split. Moved items only
//!   refit the boxes over them. Items that stray from their neighbours are reinserted, and a tree
//!   that many have strayed in is built afresh.
//! - **Keeps:** each box of an inner node is the least that holds the boxes of that child. No answer
//!   depends on the form of a tree, as boxes only rule items out.

mod build;
mod edit;
mod node;
mod search;
mod subtrees;
mod validate;

use super::aabb::{Aabb, AabbF32};
use crate::base::arena::Arena;
use crate::base::memory::bytes_of;
pub(crate) use node::NodeId;
use node::{Lane, Node};
pub(crate) use search::BoxPath;
pub(crate) use subtrees::Subtree;

/// One of the trees of a [`Bvh`].
pub(crate) type TreeId = u8;

/// An item with its box, and the tree that it belongs in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leaf<const D: usize> {
    pub item: u32,
    pub tree: TreeId,
    pub aabb: AabbF32<D>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Tree {
    root: Option<NodeId>,
    len: usize,
    /// The items that were inserted or removed one by one since it was built.
    wear: usize,
}

/// Trees of boxes in `D` dimensions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bvh<const D: usize> {
    nodes: Arena<NodeId, Node<D>>,
    trees: Vec<Tree>,
    /// Where each item is.
    lanes: Vec<Lane>,
}

impl<const D: usize> Bvh<D> {
    /// Empties every tree, and keeps the memory.
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.trees.clear();
        self.lanes.clear();
    }

    /// The box of an item, if it is in a tree.
    pub fn aabb(&self, item: u32) -> Option<AabbF32<D>> {
        self.lane_of(item).map(|lane| self.nodes[lane.node()].aabb(lane.index()))
    }

    /// The box round all items.
    pub fn bounds(&self) -> AabbF32<D> {
        self.roots(|_| true).fold(Aabb::EMPTY, |all, root| all.union(&self.nodes[root].bounds()))
    }

    #[inline]
    fn lane_of(&self, item: u32) -> Option<Lane> {
        self.lanes.get(item as usize).copied().filter(|&lane| lane != Lane::NONE)
    }

    /// The roots of the trees that are wanted.
    #[inline]
    fn roots(&self, is_wanted: impl Fn(TreeId) -> bool) -> impl Iterator<Item = NodeId> {
        let trees = self.trees.iter().enumerate();
        trees.filter_map(move |(index, tree)| tree.root.filter(|_| is_wanted(index as TreeId)))
    }

    pub fn bytes(&self) -> usize {
        self.nodes.bytes() + bytes_of(&self.trees) + bytes_of(&self.lanes)
    }
}
