//! The limit on the work of one question.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::model::ShapeError;

/// How many units of work, such as placing one face in one gap, count as one cell.
const WORK_PER_CELL: usize = 64;

/// Counts the cells that one question needs, from any thread.
pub(super) struct Budget {
    limit: usize,
    work: AtomicUsize,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self { limit, work: AtomicUsize::new(0) }
    }

    /// The sum only grows, so whether it is refused in the end does not depend on the order.
    #[inline]
    pub fn spend(&self, cells: usize) -> Result<(), ShapeError> {
        self.work(cells * WORK_PER_CELL)
    }

    /// Counts work that makes no cell.
    #[inline]
    pub fn work(&self, units: usize) -> Result<(), ShapeError> {
        let work = self.work.fetch_add(units, Ordering::Relaxed) + units;
        if work / WORK_PER_CELL > self.limit { Err(ShapeError::TooManyCells(self.limit)) } else { Ok(()) }
    }
}
