//! Pairing off the paths that shapes took between two frames.
//!
//! A model holds only where its shapes are now, so their paths get a BVH of their own.

use std::sync::Mutex;

use super::registry::{Key, Registry, RowId};
use crate::base::arena::Handle;
use crate::base::bits::set_bits;
use crate::base::scratch::List;
use crate::base::tasks::gather_into;
use crate::bvh::{AabbF32, Bvh, Leaf, TreeId};

/// A thread takes the paths of this many nodes at a time.
const NODES_PER_RUN: usize = 32;

/// The box round the whole path of one shape.
#[derive(Clone, Copy)]
pub(crate) struct PathLeaf<const D: usize> {
    pub shape: RowId,
    pub aabb: AabbF32<D>,
    pub is_swept: bool,
}

/// A BVH that is kept only for its memory.
#[derive(Debug, Default)]
pub(crate) struct PathIndex<const D: usize>(Mutex<Bvh<D>>);

impl<const D: usize> Clone for PathIndex<D> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<const D: usize> PathIndex<D> {
    /// Calls `visit`, on any thread, with the indices of each two `paths` whose boxes meet, whose shapes
    /// interact, and of which one is swept. What it lists goes onto `found`, in no set order.
    pub fn for_each_pair<K: Key, T: Sync, R: Send + 'static>(
        &self,
        shapes: &Registry<K, T, D>,
        paths: &[PathLeaf<D>],
        found: &mut Vec<R>,
        visit: impl Fn([usize; 2], &mut Vec<R>) + Sync,
    ) {
        let tree_of = |path: &PathLeaf<D>| shapes.entries[path.shape.index()].tree;
        // For each tree, whether it has a path and whether it has a swept one.
        let (mut has_path, mut has_swept) = (0u64, 0u64);
        for path in paths {
            has_path |= 1 << tree_of(path);
            has_swept |= u64::from(path.is_swept) << tree_of(path);
        }
        let trees = || set_bits(has_path).map(|tree| tree as TreeId);
        let has_partner = |&own: &TreeId| {
            trees().any(|other| (has_swept >> own | has_swept >> other) & 1 == 1 && shapes.classes.interact(own, other))
        };
        let wanted = trees().filter(has_partner).fold(0u64, |bits, tree| bits | 1 << tree);
        let leaves = (0..).zip(paths).map(|(item, path)| Leaf { item, tree: tree_of(path), aabb: path.aabb });
        let leaves: List<_> = leaves.filter(|leaf| wanted >> leaf.tree & 1 == 1).collect();

        // The lock is not held while the pool works, as a task that this thread takes on may want it.
        let mut bvh = self.0.lock().map(|mut spare| std::mem::take(&mut *spare)).unwrap_or_default();
        let (mut nodes, mut pairs) = (List::default(), List::default());
        bvh.clear();
        bvh.update(&leaves);
        bvh.mark(leaves.iter().map(|leaf| leaf.item).filter(|&item| paths[item as usize].is_swept), &mut nodes);
        gather_into(&mut pairs, nodes.len(), NODES_PER_RUN, |run, found| {
            for &node in &nodes[run] {
                let interact = |a, b| shapes.classes.interact(a, b);
                bvh.search_pairs(node, interact, |a, b| {
                    let pair = [a as usize, b as usize];
                    if shapes[paths[pair[0]].shape].interacts_with(&shapes[paths[pair[1]].shape]) {
                        visit(pair, found);
                    }
                });
            }
        });
        found.append(&mut pairs);
        if let Ok(mut spare) = self.0.lock() {
            *spare = bvh;
        }
    }
}
