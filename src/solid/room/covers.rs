//! The paper's space attributes: which solids fill a cell.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::arena::handle;
use crate::exact::space::Sign;
use crate::model::RowId;

/// The solids that cover a cell, in order, each with its winding number.
pub(crate) type Cover = SmallVec<[(RowId, i32); 1]>;

handle!(
    /// One of a room's distinct covers.
    CoverId
);

/// The distinct covers of a room.
#[derive(Default)]
pub(super) struct Covers {
    pub list: Vec<Cover>,
    known: FxHashMap<Cover, CoverId>,
    /// The answers of `wound` so far.
    changes: FxHashMap<(CoverId, RowId, Sign), CoverId>,
}

impl Covers {
    pub fn add(&mut self, cover: Cover) -> CoverId {
        *self.known.entry(cover).or_insert_with_key(|cover| {
            self.list.push(cover.clone());
            CoverId(self.list.len() as u32 - 1)
        })
    }

    /// A cover with `change` added to the winding of one solid.
    #[inline]
    pub fn wound(&mut self, cover: CoverId, solid: RowId, change: Sign) -> CoverId {
        self.changes.get(&(cover, solid, change)).copied().unwrap_or_else(|| {
            let mut next = self.list[cover.0 as usize].clone();
            match next.binary_search_by_key(&solid, |entry| entry.0) {
                Ok(index) => next[index].1 += i32::from(change),
                Err(index) => next.insert(index, (solid, change.into())),
            }
            next.retain(|entry| entry.1 != 0);
            let next = self.add(next);
            self.changes.insert((cover, solid, change), next);
            next
        })
    }
}
