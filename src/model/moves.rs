//! Changing the geometry of many rows on all threads.

use super::{Key, Registry, Row, RowId};
use crate::plane::pool::Handle;
use crate::scratch::List;
use crate::tasks;

/// A thread takes about this many rows at a time.
const ROWS_PER_PART: usize = 400;
/// Each part reads the whole list of rows for its own, so there must not be many.
const MAX_PARTS: usize = 8;

impl<K: Key, T: Send, const D: usize> Registry<K, T, D> {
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
                let mut own = ids.iter().enumerate().fold(0u64, |bits, (bit, id)| bits | is_own(id) << bit);
                while own != 0 {
                    let bit = own.trailing_zeros();
                    own &= own - 1;
                    if let Some(row) = &mut rows[ids[bit as usize].index() - start] {
                        edit(row, block * u64::BITS as usize + bit as usize, list);
                    }
                }
            }
        });
        lists
    }
}
