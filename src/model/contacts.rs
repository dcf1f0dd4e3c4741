//! The broad phase, which keeps the colliding pairs up to date.
//!
//! - **Needs:** the new box of each shape that changed, and the model's exact test of two shapes.
//! - **Works:** only a pair with a changed shape can change. One that was apart is found by the BVH, and
//!   one that collided is on the shape's own list. Pairs of two laid polygons are left to the cells.
//! - **Keeps** results the same for any number of threads: both searches only read, and the changes are
//!   then made in order of key.

use super::contact_log::ordered;
use super::filter::Scope;
use super::registry::{Key, Registry, Row, RowId};
use crate::base::arena::Handle;
use crate::base::scratch::List;
use crate::base::tasks::gather_into;
use crate::bvh::{AabbF32, NodeId};

/// The pairs of this many nodes are listed before any is tested, while their rows are on their way to the cache.
const NODES_AT_ONCE: usize = 4;

/// A pair that began or ceased to collide.
type Flip<K> = ([K; 2], [RowId; 2], bool);

impl<K: Key, T: Sync, const D: usize> Registry<K, T, D> {
    /// Ends an edit: tests the changed shapes against those near them, by `meet`. A thread takes
    /// about `grain` shapes at a time.
    pub fn update_contacts(&mut self, grain: usize, meet: impl Fn(&Self, &Row<K, T>, &Row<K, T>) -> bool + Sync) {
        if self.changed.is_empty() {
            return;
        }
        self.bvh.update(&self.changed);
        if self.classes.are_all_laid() {
            return self.forget_changes();
        }
        let (mut nodes, mut flips) = (List::default(), List::default());
        self.bvh.mark(self.changed.iter().map(|leaf| leaf.item), &mut nodes);
        let run_length = (grain * nodes.len()).div_ceil(self.changed.len());
        gather_into(&mut flips, nodes.len(), run_length, |run, flips| {
            let mut near = List::default();
            nodes[run].chunks(NODES_AT_ONCE).for_each(|nodes| self.find_flips(nodes, &mut near, &meet, flips));
        });
        self.bvh.unmark(&nodes);
        self.forget_changes();
        flips.sort_unstable_by_key(|flip: &Flip<K>| flip.0);
        for flips in flips.chunks(16) {
            flips.iter().flat_map(|flip| flip.1).for_each(|id| self.rows.prefetch(id.index(), 1));
            flips.iter().for_each(|&(_, [a, b], collide)| self.set_contact(a, b, collide));
        }
    }

    /// Lists the changes to the pairs of the marked shapes of some nodes. `near` is a working list.
    #[inline]
    fn find_flips(
        &self,
        nodes: &[NodeId],
        near: &mut Vec<[RowId; 2]>,
        meet: &impl Fn(&Self, &Row<K, T>, &Row<K, T>) -> bool,
        flips: &mut Vec<Flip<K>>,
    ) {
        let collide = |a: &Row<K, T>, b: &Row<K, T>| a.interacts_with(b) && meet(self, a, b);
        let is_ours = |a, b| self.classes.interact(a, b) && !self.classes.are_laid(a, b);
        let changed = || nodes.iter().flat_map(|&node| self.bvh.marked_items(node)).map(RowId);
        changed().for_each(|id| self.rows.prefetch(id.index(), 1));
        for &node in nodes {
            self.bvh.search_pairs(node, is_ours, |a, b| {
                self.rows.prefetch(b as usize, 1);
                near.push([RowId(a), RowId(b)]);
            });
        }
        // Pairs that were apart, and whose boxes meet, may have begun to collide.
        for [a, b] in near.drain(..) {
            if !self.in_contact(a, b) && collide(&self[a], &self[b]) {
                flips.push((ordered(self.key(a), self.key(b)), [a, b], true));
            }
        }
        // Pairs that collided may have parted, however far apart their boxes are now.
        for own in changed().map(|id| &self[id]) {
            let tree = self.entries[own.id.index()].tree;
            for &other in &own.contacts {
                let entry = &self.entries[other.index()];
                // A pair that changed on both sides is left to the lesser.
                let is_own = entry.change.is_none() || own.id < other;
                if is_own && !self.classes.are_laid(tree, entry.tree) && !collide(own, &self[other]) {
                    flips.push((ordered(own.key, entry.key), [own.id, other], false));
                }
            }
        }
    }

    /// Ends an edit that changed one shape only within `region`, and left it in the box `aabb`. The
    /// cost follows the region, however large the shape is.
    pub fn update_contacts_in(
        &mut self,
        id: RowId,
        aabb: AabbF32<D>,
        region: &AabbF32<D>,
        meet: impl Fn(&Self, &Row<K, T>, &Row<K, T>) -> bool,
    ) {
        self.set_aabb(id, aabb);
        self.bvh.update(&self.changed);
        self.forget_changes();
        let mut near = List::default();
        self.for_each_in(&Scope::ALL.stopping(&self[id]), region, |other| {
            if !(self.is_paired_by_cells(id) && self.is_paired_by_cells(other.id)) {
                near.push((other.id, meet(self, &self[id], other)));
            }
        });
        near.iter().for_each(|&(other, collide)| self.set_contact(id, other, collide));
    }
}

impl<K: Key, T, const D: usize> Registry<K, T, D> {
    fn forget_changes(&mut self) {
        self.changed.drain(..).for_each(|leaf| self.entries[leaf.item as usize].change = None);
        // Building a large world must not hold this memory for good.
        self.changed.shrink_to(1 << 17);
    }

    #[inline]
    pub fn in_contact(&self, a: RowId, b: RowId) -> bool {
        match &self[a].contacts[..] {
            few if few.len() <= 16 => few.contains(&b),
            many => many.binary_search_by_key(&self.key(b), |&other| self.key(other)).is_ok(),
        }
    }

    /// Sets whether two shapes collide, and logs that if it is news.
    pub fn set_contact(&mut self, a: RowId, b: RowId, collide: bool) {
        for (own, partner) in [(a, b), (b, a)] {
            match (self[own].contacts.binary_search_by_key(&self.key(partner), |&other| self.key(other)), collide) {
                (Err(index), true) => self[own].contacts.insert(index, partner),
                (Ok(index), false) => _ = self[own].contacts.remove(index),
                _ => return,
            }
        }
        self.log.record(self.key(a), self.key(b), collide);
    }

    pub fn collides(&self, a: K, b: K) -> bool {
        matches!((self.id(a), self.id(b)), (Ok(a), Ok(b)) if self.in_contact(a, b))
    }

    /// In order of key.
    pub fn colliding_with(&self, key: K) -> impl Iterator<Item = K> + '_ {
        self.row(key).into_iter().flat_map(|row| row.contacts.iter().map(|&other| self.key(other)))
    }

    /// In order of key. The order of the rows depends on past edits.
    pub fn colliding_pairs(&self) -> impl Iterator<Item = [K; 2]> + '_ {
        let has_greater = |row: &&Row<K, T>| row.contacts.last().is_some_and(|&last| self.key(last) > row.key);
        let mut rows: Vec<_> = self.rows().filter(has_greater).map(|row| (row.key, &row.contacts)).collect();
        rows.sort_unstable_by_key(|row| row.0);
        let pairs =
            rows.into_iter().flat_map(move |(key, others)| others.iter().map(move |&other| [key, self.key(other)]));
        pairs.filter(|[own, other]| own < other)
    }
}
