//! Nested groups of things that come, go and move.
//!
//! A part of the tree that grows lopsided is built again, which keeps its depth logarithmic.

use glam::DVec3;

use super::aabb::Aabb3;
use crate::base::arena::{Arena, handle};
use crate::base::prefetch::prefetch_row;
use crate::base::scratch::List;

handle!(
    /// A leaf keeps its handle for as long as it is in the tree.
    TreeNodeId
);

#[derive(Clone, Copy, Debug)]
pub(crate) enum TreeContent<T> {
    Leaf(T),
    Halves([TreeNodeId; 2]),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node<T> {
    pub bounds: Aabb3,
    pub content: TreeContent<T>,
    parent: TreeNodeId,
    leaves: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct BoxTree<T> {
    nodes: Arena<TreeNodeId, Node<T>>,
    root: TreeNodeId,
}

impl<T> Default for BoxTree<T> {
    fn default() -> Self {
        Self { nodes: Arena::default(), root: TreeNodeId::NONE }
    }
}

impl<T: Copy> BoxTree<T> {
    pub fn root(&self) -> Option<TreeNodeId> {
        self.root.get()
    }

    #[inline]
    pub fn node(&self, node: TreeNodeId) -> &Node<T> {
        &self.nodes[node]
    }

    /// Calls `visit` with each item whose box meets `region`.
    #[inline]
    pub fn for_each_meeting(&self, region: &Aabb3, mut visit: impl FnMut(T)) {
        // A level at a time, so that its loads overlap.
        let (mut queue, mut done) = (List::from_iter(self.root()), 0);
        while let Some(node) = queue.get(done).map(|&node| &self.nodes[node]) {
            done += 1;
            match node.content {
                _ if !node.bounds.meets(region) => {}
                TreeContent::Leaf(item) => visit(item),
                TreeContent::Halves(halves) => {
                    halves.into_iter().for_each(|half| prefetch_row(&self.nodes[half]));
                    queue.extend_from_slice(&halves);
                }
            }
        }
    }

    pub fn insert(&mut self, item: T, bounds: Aabb3) -> TreeNodeId {
        self.insert_near(None, item, bounds)
    }

    /// Saves the search from the root, for an item that lies about where the `other` leaf does.
    pub fn insert_near(&mut self, other: Option<TreeNodeId>, item: T, bounds: Aabb3) -> TreeNodeId {
        let leaf =
            self.nodes.add(Node { bounds, content: TreeContent::Leaf(item), parent: TreeNodeId::NONE, leaves: 1 });
        self.attach(leaf, other.unwrap_or(self.root));
        leaf
    }

    pub fn remove(&mut self, leaf: TreeNodeId) {
        self.detach(leaf);
        self.nodes.free(leaf);
    }

    pub fn set_bounds(&mut self, leaf: TreeNodeId, bounds: Aabb3) {
        self.nodes[leaf].bounds = bounds;
        if self.nodes[leaf].parent.get().is_some_and(|parent| !self.nodes[parent].bounds.contains(&bounds)) {
            self.detach(leaf);
            self.attach(leaf, self.root);
        }
    }

    fn attach(&mut self, leaf: TreeNodeId, under: TreeNodeId) {
        let Some(mut sibling) = under.get() else {
            return self.replace(TreeNodeId::NONE, TreeNodeId::NONE, leaf);
        };
        let bounds = self.nodes[leaf].bounds;
        while let TreeContent::Halves(halves) = self.nodes[sibling].content {
            let [first, second] = halves.map(|half| {
                let own = self.nodes[half].bounds;
                let growth = own.union(&bounds).half_size().element_sum() - own.half_size().element_sum();
                (growth, own.centre().distance_squared(bounds.centre()))
            });
            sibling = halves[usize::from(second < first)];
        }
        let parent = self.nodes[sibling].parent;
        let pair = self.join([sibling, leaf]);
        self.replace(parent, sibling, pair);
        self.refit(parent);
    }

    fn detach(&mut self, leaf: TreeNodeId) {
        let Some(pair) = self.nodes[leaf].parent.get() else {
            self.root = TreeNodeId::NONE;
            return;
        };
        if let Node { content: TreeContent::Halves(halves), parent, .. } = self.nodes[pair] {
            self.replace(parent, pair, halves[usize::from(halves[0] == leaf)]);
            self.nodes.free(pair);
            self.refit(parent);
        }
    }

    fn join(&mut self, halves: [TreeNodeId; 2]) -> TreeNodeId {
        let [a, b] = halves.map(|half| self.nodes[half]);
        let content = TreeContent::Halves(halves);
        let pair = self.nodes.add(Node {
            bounds: a.bounds.union(&b.bounds),
            content,
            parent: TreeNodeId::NONE,
            leaves: a.leaves + b.leaves,
        });
        halves.into_iter().for_each(|half| self.nodes[half].parent = pair);
        pair
    }

    fn replace(&mut self, parent: TreeNodeId, old: TreeNodeId, new: TreeNodeId) {
        self.nodes[new].parent = parent;
        if parent == TreeNodeId::NONE {
            self.root = new;
        } else if let TreeContent::Halves(halves) = &mut self.nodes[parent].content {
            halves[usize::from(halves[1] == old)] = new;
        }
    }

    /// Updates `node` and all above it, and builds the highest lopsided one again.
    fn refit(&mut self, mut node: TreeNodeId) {
        let mut lopsided = None;
        while node != TreeNodeId::NONE {
            if let TreeContent::Halves(halves) = self.nodes[node].content {
                let [a, b] = halves.map(|half| (self.nodes[half].bounds, self.nodes[half].leaves));
                (self.nodes[node].bounds, self.nodes[node].leaves) = (a.0.union(&b.0), a.1 + b.1);
                if a.1.max(b.1) > 3 * a.1.min(b.1) + 2 {
                    lopsided = Some(node);
                }
            }
            node = self.nodes[node].parent;
        }
        let Some(top) = lopsided else { return };
        let parent = self.nodes[top].parent;
        let (mut leaves, mut open) = (List::default(), List::from_iter([top]));
        while let Some(node) = open.pop() {
            match self.nodes[node].content {
                TreeContent::Leaf(_) => leaves.push((self.nodes[node].bounds.centre(), node)),
                TreeContent::Halves(halves) => {
                    open.extend(halves);
                    self.nodes.free(node);
                }
            }
        }
        let built = self.build(&mut leaves);
        self.replace(parent, top, built);
    }

    fn build(&mut self, leaves: &mut [(glam::DVec3, TreeNodeId)]) -> TreeNodeId {
        if let [(_, leaf)] = leaves {
            return *leaf;
        }
        let middle = split_at_median(leaves, |leaf| leaf.0);
        let (low, high) = leaves.split_at_mut(middle);
        let halves = [self.build(low), self.build(high)];
        self.join(halves)
    }

    pub fn bytes(&self) -> usize {
        self.nodes.bytes()
    }
}

/// Moves the half of `items` with the lesser centres, along their widest axis, to the front.
/// Returns how many those are.
pub(crate) fn split_at_median<T>(items: &mut [T], centre: impl Fn(&T) -> DVec3) -> usize {
    let axis = Aabb3::around(items.iter().map(&centre)).half_size().max_position();
    let middle = items.len() / 2;
    items.select_nth_unstable_by(middle, |a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
    middle
}
