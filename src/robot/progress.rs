//! How far a long check has come.

use std::sync::atomic::{AtomicU64, Ordering};

/// How far a check has come, for another thread to show. See [`Workcell::with_progress`](super::Workcell::with_progress).
#[derive(Debug, Default)]
pub struct Progress(AtomicU64);

impl Progress {
    /// From 0 to 1. Each search for contacts or for a clearance starts again from 0.
    pub fn share(&self) -> f64 {
        f64::from_bits(self.0.load(Ordering::Relaxed))
    }

    pub(super) fn set(&self, share: f64) {
        self.0.store(share.to_bits(), Ordering::Relaxed);
    }
}
