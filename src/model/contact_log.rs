//! The pairs that began or ceased to collide, for both models.

use super::registry::Key;
use crate::base::memory::bytes_of;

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

/// The changes since they were last taken. Those of one pair alternate, so they cancel in twos.
#[derive(Clone, Debug)]
pub(crate) struct ContactLog<K>(Vec<ContactChange<K>>);

impl<K> Default for ContactLog<K> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: Key> ContactLog<K> {
    #[inline]
    pub fn record(&mut self, a: K, b: K, started: bool) {
        // A log that is never taken grows only with the pairs that have changed.
        if self.0.len() == self.0.capacity() {
            self.cancel();
            self.0.reserve(self.0.len() + 16);
        }
        self.0.push(ContactChange { pair: ordered(a, b), started });
    }

    /// Leaves the net change of each pair, in order of key.
    fn cancel(&mut self) {
        self.0.sort_unstable();
        let (mut kept, mut next) = (0, 0);
        while let Some(&first) = self.0.get(next) {
            let count = self.0[next..].iter().take_while(|change| change.pair == first.pair).count();
            if count % 2 == 1 {
                // One kind outnumbers the other by one, so the middle change is of that kind.
                self.0[kept] = self.0[next + count / 2];
                kept += 1;
            }
            next += count;
        }
        self.0.truncate(kept);
    }

    /// Goes on from this log, whose model had the pairs `before`, to a model that has those `after`.
    #[cfg(feature = "plugin-base")]
    pub fn between(&self, before: impl Iterator<Item = [K; 2]>, after: impl Iterator<Item = [K; 2]>) -> Self {
        let mut log = self.clone();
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
        // One busy frame must not hold its memory for good.
        self.0.shrink_to((4 * self.0.len()).max(1 << 13));
        self.cancel();
        changes.append(&mut self.0);
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.0)
    }
}
