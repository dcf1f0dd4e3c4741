//! Adding, moving and removing items.

use wide::f32x8;

use super::node::{Lane, Node, NodeId, WIDTH};
use super::{Bvh, Leaf, Tree, TreeId};
use crate::base::scratch::List;
use crate::bvh::aabb::{Aabb, AabbF32};

/// A node whose box has grown by this factor has scattered.
const SCATTER: f32 = 1.5;
/// A tree is built afresh only by an update of at least one in this many of its items. The cost of
/// an update then follows its own size, and a few movers never wait for a large world.
const REBUILD_SHARE: usize = 64;
/// A tree of this many items is so quickly built that any update may do it.
const FEW_ITEMS: usize = 256;

impl<const D: usize> Bvh<D> {
    /// Gives items their boxes and trees, and adds those that are new. No item is named twice.
    pub fn update(&mut self, leaves: &[Leaf<D>]) {
        if let [leaf] = leaves
            && self.refit_one(leaf)
        {
            return;
        }
        // These are taken out, and go back in where they now belong.
        let mut loose = List::default();
        for leaf in leaves {
            if self.lane_of(leaf.item).is_none_or(|lane| self.nodes[lane.node()].tree != leaf.tree) {
                self.remove(leaf.item);
                loose.push(*leaf);
            }
        }
        let mut strays = List::default();
        if loose.len() < leaves.len() {
            self.refit(leaves, &mut strays);
        }
        loose.sort_unstable_by_key(|leaf| leaf.tree);
        strays.sort_unstable_by_key(|leaf| leaf.tree);
        let (mut loose, mut strays) = (&loose[..], &strays[..]);
        while let Some(tree) = loose.first().into_iter().chain(strays.first()).map(|leaf| leaf.tree).min() {
            let [own_loose, own_strays] = [&mut loose, &mut strays]
                .map(|rest| rest.split_off(..rest.partition_point(|leaf| leaf.tree == tree)).unwrap_or_default());
            self.place(tree, own_loose, own_strays, leaves.len());
        }
    }

    /// Gives an item its box with no working lists. False if it is new to its tree, or has strayed.
    #[inline]
    fn refit_one(&mut self, leaf: &Leaf<D>) -> bool {
        let Some(lane) = self.lane_of(leaf.item).filter(|lane| self.nodes[lane.node()].tree == leaf.tree) else {
            return false;
        };
        let node = &mut self.nodes[lane.node()];
        node.set_aabb(lane.index(), &leaf.aabb);
        let (bounds, parent, rest_size) = (node.bounds(), node.parent, node.rest_size);
        self.set_upwards(parent, bounds);
        bounds.half_perimeter() <= SCATTER * rest_size
    }

    /// Puts in the `loose` items of one tree, and finds new neighbours for its `strays`.
    fn place(&mut self, tree: TreeId, loose: &[Leaf<D>], strays: &[Leaf<D>], update_size: usize) {
        if self.trees.len() <= usize::from(tree) {
            self.trees.resize(usize::from(tree) + 1, Tree::default());
        }
        let items = loose.iter().map(|leaf| leaf.item as usize + 1).max().unwrap_or(0);
        if self.lanes.len() < items {
            self.lanes.resize(items, Lane::NONE);
        }
        let Tree { len, wear, .. } = self.trees[usize::from(tree)];
        let is_worn = 2 * (wear + loose.len() + 2 * strays.len()) > len;
        if is_worn && len <= FEW_ITEMS + REBUILD_SHARE * update_size {
            let mut leaves = List::default();
            leaves.extend_from_slice(loose);
            return self.rebuild(tree, &mut leaves);
        }
        strays.iter().for_each(|leaf| self.remove(leaf.item));
        loose.iter().chain(strays).for_each(|leaf| self.insert(leaf));
    }

    /// Writes the boxes of those `leaves` that are in a tree, and brings the boxes over them up to
    /// date. Lists those whose nodes have scattered.
    fn refit(&mut self, leaves: &[Leaf<D>], strays: &mut Vec<Leaf<D>>) {
        let mut queue = List::default();
        for leaf in leaves {
            if let Some(lane) = self.lane_of(leaf.item) {
                self.write_and_queue(lane, &leaf.aabb, &mut queue);
            }
        }
        // All items are at one depth, so each node comes after all its children in the queue.
        let (mut done, mut has_strays) = (0, false);
        while let Some(&id) = queue.get(done) {
            done += 1;
            let node = &mut self.nodes[id];
            let (bounds, parent) = (node.bounds(), node.parent);
            node.is_queued = false;
            node.is_scattered = node.height == 0 && bounds.half_perimeter() > SCATTER * node.rest_size;
            has_strays |= node.is_scattered;
            if parent != Lane::NONE && self.nodes[parent.node()].aabb(parent.index()) != bounds {
                self.write_and_queue(parent, &bounds, &mut queue);
            }
        }
        if has_strays {
            let is_stray =
                |leaf: &&Leaf<D>| self.lane_of(leaf.item).is_some_and(|lane| self.nodes[lane.node()].is_scattered);
            strays.extend(leaves.iter().filter(is_stray));
        }
    }

    #[inline]
    fn write_and_queue(&mut self, lane: Lane, aabb: &AabbF32<D>, queue: &mut Vec<NodeId>) {
        let node = &mut self.nodes[lane.node()];
        node.set_aabb(lane.index(), aabb);
        if !std::mem::replace(&mut node.is_queued, true) {
            queue.push(lane.node());
        }
    }

    /// Takes an item out, if it is in.
    pub fn remove(&mut self, item: u32) {
        let Some(mut lane) = self.lane_of(item) else { return };
        self.lanes[item as usize] = Lane::NONE;
        let tree = &mut self.trees[usize::from(self.nodes[lane.node()].tree)];
        (tree.len, tree.wear) = (tree.len - 1, tree.wear + 1);
        // A node goes with its last child.
        while self.nodes[lane.node()].len == 1 {
            self.nodes.free(lane.node());
            lane = self.nodes[lane.node()].parent;
            if lane == Lane::NONE {
                *tree = Tree::default();
                return;
            }
        }
        let node = &mut self.nodes[lane.node()];
        node.len -= 1;
        let last = usize::from(node.len);
        let (child, aabb) = (node.children[last], node.aabb(last));
        node.set_aabb(last, &Aabb::EMPTY);
        if lane.index() != last {
            self.set_child(lane, child, &aabb);
        }
        self.refit_upwards(lane.node());
    }

    fn insert(&mut self, leaf: &Leaf<D>) {
        let tree = &mut self.trees[usize::from(leaf.tree)];
        (tree.len, tree.wear) = (tree.len + 1, tree.wear + 1);
        let mut id = *tree.root.get_or_insert_with(|| self.nodes.add(Node::empty(leaf.tree, 0)));
        while self.nodes[id].height > 0 {
            id = cheapest_child(&self.nodes[id], &leaf.aabb);
        }
        self.add_child(id, leaf.item, leaf.aabb);
    }

    /// Adds a child to a node, which is split if it is full.
    fn add_child(&mut self, id: NodeId, child: u32, aabb: AabbF32<D>) {
        let node = &mut self.nodes[id];
        if usize::from(node.len) < WIDTH {
            self.push_child(id, child, &aabb);
            return self.refit_upwards(id);
        }
        let mut children: [_; WIDTH + 1] =
            std::array::from_fn(
                |index| if index < WIDTH { (node.children[index], node.aabb(index)) } else { (child, aabb) },
            );
        let (tree, height, parent) = (node.tree, node.height, node.parent);
        *node = Node { parent, ..Node::empty(tree, height) };
        let (sibling, kept) = (self.nodes.add(Node::empty(tree, height)), order_for_split(&mut children));
        for (index, (child, aabb)) in children.iter().enumerate() {
            self.push_child(if index < kept { id } else { sibling }, *child, aabb);
        }
        let (own_box, sibling_box) = (self.rest(id), self.rest(sibling));
        if parent == Lane::NONE {
            let root = self.nodes.add(Node::empty(tree, height + 1));
            self.trees[usize::from(tree)].root = Some(root);
            self.push_child(root, id.0, &own_box);
            self.push_child(root, sibling.0, &sibling_box);
        } else {
            self.nodes[parent.node()].set_aabb(parent.index(), &own_box);
            self.add_child(parent.node(), sibling.0, sibling_box);
        }
    }

    #[inline]
    pub(crate) fn push_child(&mut self, id: NodeId, child: u32, aabb: &AabbF32<D>) {
        let index = usize::from(self.nodes[id].len);
        self.nodes[id].len += 1;
        self.set_child(Lane::new(id, index), child, aabb);
    }

    #[inline]
    fn set_child(&mut self, lane: Lane, child: u32, aabb: &AabbF32<D>) {
        let node = &mut self.nodes[lane.node()];
        node.children[lane.index()] = child;
        node.set_aabb(lane.index(), aabb);
        match node.height {
            0 => self.lanes[child as usize] = lane,
            _ => self.nodes[NodeId(child)].parent = lane,
        }
    }

    /// Takes a node's present box as the one that it may scatter from, and returns it.
    pub(crate) fn rest(&mut self, id: NodeId) -> AabbF32<D> {
        let bounds = self.nodes[id].bounds();
        self.nodes[id].rest_size = bounds.half_perimeter();
        bounds
    }

    /// Brings the boxes over a node up to date, after it got or lost a child.
    fn refit_upwards(&mut self, id: NodeId) {
        let bounds = self.rest(id);
        self.set_upwards(self.nodes[id].parent, bounds);
    }

    /// Sets the box of a lane, unless that is `NONE`, and brings those over it up to date.
    #[inline]
    fn set_upwards(&mut self, mut lane: Lane, mut bounds: AabbF32<D>) {
        while lane != Lane::NONE && self.nodes[lane.node()].aabb(lane.index()) != bounds {
            let node = &mut self.nodes[lane.node()];
            node.set_aabb(lane.index(), &bounds);
            (bounds, lane) = (node.bounds(), node.parent);
        }
    }
}

/// The child that makes searches the least dearer by taking in `aabb`. They then enter it for the
/// new item over all its size, and for each of the old ones over its growth.
fn cheapest_child<const D: usize>(node: &Node<D>, aabb: &AabbF32<D>) -> NodeId {
    let (mut size, mut grown) = (f32x8::ZERO, f32x8::ZERO);
    for axis in 0..D {
        let (low, high) = (f32x8::from(node.low[axis]), f32x8::from(node.high[axis]));
        size += high - low;
        grown += high.fast_max(f32x8::splat(aabb.high[axis])) - low.fast_min(f32x8::splat(aabb.low[axis]));
    }
    let costs = (grown + (grown - size) * WIDTH as f32).to_array();
    let best = (1..usize::from(node.len)).fold(0, |best, index| if costs[index] < costs[best] { index } else { best });
    NodeId(node.children[best])
}

/// Sorts the children of an overfull node along the best axis to cut, and returns where to cut.
fn order_for_split<const D: usize>(children: &mut [(u32, AabbF32<D>); WIDTH + 1]) -> usize {
    let size =
        |part: &[(u32, AabbF32<D>)]| part.iter().fold(Aabb::EMPTY, |all, child| all.union(&child.1)).half_perimeter();
    let (mut sorted, mut best) = (*children, (f32::INFINITY, WIDTH / 2));
    for axis in 0..D {
        sorted.sort_unstable_by(|a, b| a.1.centre_along(axis).total_cmp(&b.1.centre_along(axis)));
        // Each half keeps a third, which bounds the tree's height.
        for cut in [4, 5, 3, 6] {
            let cost = size(&sorted[..cut]) + size(&sorted[cut..]);
            if cost < best.0 {
                (*children, best) = (sorted, (cost, cut));
            }
        }
    }
    best.1
}
