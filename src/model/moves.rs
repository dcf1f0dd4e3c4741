//! Changing the geometry of many rows on all threads.
//!
//! The time goes on waiting for rows, so each step asks for many before it reads one.

use super::error::ShapeError;
use super::registry::{Key, Registry, Row, RowId};
use crate::base::arena::Handle;
use crate::base::bits::set_bits;
use crate::base::prefetch::prefetch;
use crate::base::scratch::List;
use crate::base::tasks;

/// A thread takes about this many rows at a time.
const ROWS_PER_PART: usize = 400;
/// Each part reads the whole list of rows for its own, so there must not be many.
const MAX_PARTS: usize = 8;

impl<K: Key, T: Send, const D: usize> Registry<K, T, D> {
    /// The rows and the poses of `moves`. Those of unknown shapes are `refused`.
    pub fn resolve<P: Copy + 'static>(
        &self,
        moves: impl IntoIterator<Item = (K, P)>,
        refused: &mut Vec<(K, ShapeError)>,
    ) -> (List<RowId>, List<P>) {
        let (mut keys, mut poses) = (List::default(), List::default());
        for (key, pose) in moves {
            keys.push(key);
            poses.push(pose);
        }
        let mut ids: List<_> = keys.iter().map(|&key| self.find(key).unwrap_or(RowId::NONE)).collect();
        if ids.contains(&RowId::NONE) {
            let unknown = keys.iter().zip(ids.iter()).filter(|(_, id)| **id == RowId::NONE);
            refused.extend(unknown.map(|(&key, _)| (key, ShapeError::UnknownShape)));
            let mut known = ids.iter().map(|&id| id != RowId::NONE);
            poses.retain(|_| known.next() == Some(true));
            ids.retain(|&id| id != RowId::NONE);
        }
        (ids, poses)
    }

    /// Calls `edit` with the row of each of `ids` and its place in that list. Returns
    /// what the calls list, in an order that does not depend on the threads.
    ///
    /// The table is cut into slices, and each thread edits the rows of one.
    pub fn edit_rows<R: Send + 'static>(
        &mut self,
        ids: &[RowId],
        edit: impl Fn(&mut Row<K, T>, usize, &mut Vec<R>) + Sync,
    ) -> List<List<R>> {
        let (Some(first), Some(last)) = (ids.iter().min(), ids.iter().max()) else { return List::default() };
        let rows = &mut self.rows.rows_mut()[first.index()..=last.index()];
        let length = rows.len().div_ceil((ids.len() / ROWS_PER_PART).clamp(1, MAX_PARTS));
        let mut lists: List<List<R>> = (0..rows.len().div_ceil(length)).map(|_| List::default()).collect();
        tasks::each(rows.chunks_mut(length).zip(lists.iter_mut()).enumerate(), |(part, (rows, list))| {
            let start = first.index() + part * length;
            for (block, ids) in ids.chunks(u64::BITS as usize).enumerate() {
                // Which rows are the part's own cannot be predicted, so they are first sifted with no branch.
                let is_own = |id: &RowId| u64::from(id.index().wrapping_sub(start) < length);
                let own = ids.iter().enumerate().fold(0u64, |bits, (bit, id)| bits | is_own(id) << bit);
                set_bits(own).for_each(|bit| prefetch(&rows[ids[bit].index() - start..][..1]));
                for bit in set_bits(own) {
                    if let Some(row) = &mut rows[ids[bit].index() - start] {
                        edit(row, block * u64::BITS as usize + bit, list);
                    }
                }
            }
        });
        lists
    }
}
