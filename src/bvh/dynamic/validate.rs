//! Checks the links and boxes of every tree.

use super::Bvh;
use super::node::{Lane, NodeId, WIDTH};
use crate::base::invariant::{InvariantError, ensure};
use crate::bvh::aabb::Aabb;

impl<const D: usize> Bvh<D> {
    /// Checks every invariant, and returns the number of items.
    pub fn validate(&self) -> Result<usize, InvariantError> {
        let mut all = 0;
        for (index, tree) in self.trees.iter().enumerate() {
            let len = tree.root.map_or(Ok(0), |root| self.validate_node(root, Lane::NONE, index))?;
            ensure!(len == tree.len, "tree {index} of a BVH miscounts its items");
            all += len;
        }
        ensure!(self.lanes.iter().filter(|&&lane| lane != Lane::NONE).count() == all, "a BVH has lost an item");
        Ok(all)
    }

    fn validate_node(&self, id: NodeId, parent: Lane, tree: usize) -> Result<usize, InvariantError> {
        let (node, mut items) = (&self.nodes[id], 0);
        ensure!(node.parent == parent && usize::from(node.tree) == tree, "{id:?} is mislinked");
        ensure!(node.len > 0 && node.marked == 0 && !node.is_queued, "{id:?} is empty, or has stale flags");
        ensure!((node.len.into()..WIDTH).all(|index| node.aabb(index) == Aabb::EMPTY), "{id:?} has a stray box");
        for (index, &child) in node.children[..node.len.into()].iter().enumerate() {
            if node.height == 0 {
                ensure!(self.lane_of(child) == Some(Lane::new(id, index)), "item {child} of a BVH is mislinked");
                items += 1;
            } else {
                let under = &self.nodes[NodeId(child)];
                ensure!(
                    under.height + 1 == node.height && under.bounds() == node.aabb(index),
                    "{id:?} misdescribes a child"
                );
                items += self.validate_node(NodeId(child), Lane::new(id, index), tree)?;
            }
        }
        Ok(items)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::ops::ControlFlow;

    use super::*;
    use crate::bvh::{AabbF32, BoxPath, Leaf};

    fn meet(a: &AabbF32<2>, b: &AabbF32<2>) -> bool {
        (0..2).all(|axis| a.low[axis] <= b.high[axis] && b.low[axis] <= a.high[axis])
    }

    #[test]
    fn searches_match_a_scan_while_items_come_move_and_go() {
        for seed in 0..20 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (mut bvh, mut all, count) = (Bvh::<2>::default(), BTreeMap::new(), 1 << (seed % 11));
            for _ in 0..40 {
                let mut changed = BTreeMap::new();
                for _ in 0..rng.u32(..=count) >> rng.u32(..6) {
                    let (item, low) = (rng.u32(..count), [rng.i8(..), rng.i8(..)].map(f32::from));
                    let aabb = Aabb { low, high: low.map(|side| side + f32::from(rng.u8(..12))) };
                    changed.insert(item, Leaf { item, tree: (item % 2) as u8 + rng.u8(..20) / 19, aabb });
                }
                bvh.update(&changed.values().copied().collect::<Vec<_>>());
                all.extend(changed.clone());
                for item in (0..count).filter(|_| rng.u8(..12) == 0) {
                    bvh.remove(item);
                    all.remove(&item);
                    changed.remove(&item);
                }
                assert_eq!(bvh.validate().unwrap(), all.len());

                let (mut nodes, mut pairs) = (Vec::new(), Vec::new());
                bvh.mark(changed.keys().copied(), &mut nodes);
                nodes.iter().for_each(|&node| {
                    bvh.search_pairs(node, |a, b| a + b != 2, |a, b| pairs.push([a.min(b), a.max(b)]))
                });
                bvh.unmark(&nodes);
                pairs.sort_unstable();
                let is_pair = |a: &Leaf<2>, b: &Leaf<2>| {
                    meet(&a.aabb, &b.aabb)
                        && a.tree + b.tree != 2
                        && [a, b].iter().any(|leaf| changed.contains_key(&leaf.item))
                };
                let scanned = all
                    .values()
                    .flat_map(|a| all.range(a.item + 1..).filter(|b| is_pair(a, b.1)).map(|b| [a.item, *b.0]));
                assert_eq!(pairs, scanned.collect::<Vec<_>>(), "seed {seed}");

                // A box that goes along an axis passes just what the box round its way meets.
                let (y, mut in_box, mut on_path) = (f32::from(rng.i8(..)), Vec::new(), Vec::new());
                let region = Aabb { low: [-53.0, y - 3.0], high: [53.0, y + 3.0] };
                let _ = bvh.search_box::<()>(
                    |_| true,
                    &region,
                    |item| {
                        in_box.push(item);
                        ControlFlow::Continue(())
                    },
                );
                let path = BoxPath::new([50.0, y.into()], [3.0; 2], [-100.0, 0.0]);
                bvh.search_path(|_| true, &path, &mut 1.0, |item, _, _| on_path.push(item));
                let scanned: Vec<_> =
                    all.values().filter(|leaf| meet(&leaf.aabb, &region)).map(|leaf| leaf.item).collect();
                for mut found in [in_box, on_path] {
                    found.sort_unstable();
                    assert_eq!(found, scanned, "seed {seed}");
                }
            }
        }
    }
}
