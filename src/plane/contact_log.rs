//! The pairs that began or ceased to collide, for both models.

use rustc_hash::FxHashMap;

use super::Key;
use super::pool::bytes_of_table;

/// Two shapes began or ceased to collide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct ContactChange<K> {
    /// The shapes, with the lesser key first.
    pub pair: [K; 2],
    /// Whether they collide now.
    pub started: bool,
}

pub(crate) fn ordered<K: Ord>(a: K, b: K) -> [K; 2] {
    if a <= b { [a, b] } else { [b, a] }
}

/// The net changes since they were last taken.
#[derive(Clone, Debug)]
pub(crate) struct ContactLog<K>(FxHashMap<[K; 2], bool>);

impl<K> Default for ContactLog<K> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<K: Key> ContactLog<K> {
    pub fn record(&mut self, a: K, b: K, started: bool) {
        if self.0.remove(&ordered(a, b)).is_none() {
            self.0.insert(ordered(a, b), started);
        }
    }

    /// Goes on from `old`, whose model had the pairs `before`, to a model that has those `after`.
    #[cfg(feature = "plugin")]
    pub fn between(old: &Self, before: impl Iterator<Item = [K; 2]>, after: impl Iterator<Item = [K; 2]>) -> Self {
        let mut log = old.clone();
        before.for_each(|[a, b]| log.record(a, b, false));
        after.for_each(|[a, b]| log.record(a, b, true));
        log
    }

    /// In order of key.
    pub fn take(&mut self) -> Vec<ContactChange<K>> {
        let mut changes = Vec::new();
        self.take_into(&mut changes);
        changes
    }

    /// As [`Self::take`], onto the end of a list.
    pub fn take_into(&mut self, changes: &mut Vec<ContactChange<K>>) {
        let (first, count) = (changes.len(), self.0.len());
        if count > 0 {
            changes.extend(self.0.drain().map(|(pair, started)| ContactChange { pair, started }));
            changes[first..].sort_unstable();
            // Draining costs the table's size, which one busy frame must not set for good.
            self.0.shrink_to(8 * count + 1024);
        }
    }

    pub fn bytes(&self) -> usize {
        bytes_of_table(&self.0)
    }
}
