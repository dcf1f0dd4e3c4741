//! Building a tree afresh, from the top down.

use super::node::{Node, NodeId, WIDTH};
use super::{Bvh, Leaf, TreeId};
use crate::bvh::aabb::{Aabb, AabbF32};

impl<const D: usize> Bvh<D> {
    /// Builds a tree from the items that it has, and those in `leaves`.
    pub(crate) fn rebuild(&mut self, tree: TreeId, leaves: &mut Vec<Leaf<D>>) {
        if let Some(root) = self.trees[usize::from(tree)].root {
            self.dismantle(root, leaves);
        }
        self.nodes.reserve(leaves.len() / (WIDTH - 2));
        let height = (leaves.len().max(2) - 1).ilog(WIDTH) as u8;
        let root = (!leaves.is_empty()).then(|| self.build(tree, height, leaves).0);
        self.trees[usize::from(tree)] = super::Tree { root, len: leaves.len(), wear: 0 };
    }

    fn dismantle(&mut self, id: NodeId, leaves: &mut Vec<Leaf<D>>) {
        for index in 0..usize::from(self.nodes[id].len) {
            let node = &self.nodes[id];
            match node.height {
                0 => leaves.push(Leaf { item: node.children[index], tree: node.tree, aabb: node.aabb(index) }),
                _ => self.dismantle(NodeId(node.children[index]), leaves),
            }
        }
        self.nodes.free(id);
    }

    fn build(&mut self, tree: TreeId, height: u8, leaves: &mut [Leaf<D>]) -> (NodeId, AabbF32<D>) {
        let id = self.nodes.add(Node::empty(tree, height));
        if height == 0 {
            leaves.iter().for_each(|leaf| self.push_child(id, leaf.item, &leaf.aabb));
        } else {
            self.build_children(id, leaves.len().div_ceil(WIDTH.pow(height.into())), leaves);
        }
        (id, self.rest(id))
    }

    /// Shares `leaves` among `count` new children of a node, by cuts across the widest axis.
    fn build_children(&mut self, parent: NodeId, count: usize, leaves: &mut [Leaf<D>]) {
        if count == 1 {
            let (child, aabb) = self.build(self.nodes[parent].tree, self.nodes[parent].height - 1, leaves);
            return self.push_child(parent, child.0, &aabb);
        }
        // The cut is at a multiple of the width, so that all bottom nodes but one are full.
        let middle = leaves.len().div_ceil(WIDTH) * (count / 2) / count * WIDTH;
        let axis = widest_axis(leaves);
        leaves.select_nth_unstable_by(middle, |a, b| a.aabb.centre_along(axis).total_cmp(&b.aabb.centre_along(axis)));
        let (low, high) = leaves.split_at_mut(middle);
        self.build_children(parent, count / 2, low);
        self.build_children(parent, count - count / 2, high);
    }
}

/// The axis along which the centres are spread the most, judged by a sample of them.
fn widest_axis<const D: usize>(leaves: &[Leaf<D>]) -> usize {
    let spread = leaves.iter().step_by(1 + leaves.len() / 64).fold(AabbF32::<D>::EMPTY, |spread, leaf| {
        let centre = std::array::from_fn(|axis| leaf.aabb.centre_along(axis));
        spread.union(&Aabb { low: centre, high: centre })
    });
    let width = |axis: usize| spread.high[axis] - spread.low[axis];
    (1..D).fold(0, |best, axis| if width(axis) > width(best) { axis } else { best })
}
