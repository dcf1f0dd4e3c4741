//! The limit on the work of one question.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::model::ShapeError;

/// Counts the cells that one question needs, from any thread.
pub(super) struct Budget {
    limit: usize,
    spent: AtomicUsize,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self { limit, spent: AtomicUsize::new(0) }
    }

    pub fn spent(&self) -> usize {
        self.spent.load(Ordering::Relaxed)
    }

    /// The sum only grows, so whether it is refused in the end does not depend on the order.
    pub fn spend(&self, cells: usize) -> Result<(), ShapeError> {
        let spent = self.spent.fetch_add(cells, Ordering::Relaxed) + cells;
        if spent > self.limit { Err(ShapeError::TooManyCells(self.limit)) } else { Ok(()) }
    }
}
