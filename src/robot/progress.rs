//! How far long work has come, and cancelling it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use super::error::RobotError;

/// What another thread may know of a check, a plan or a survey, and its way to cancel one. See
/// [`Workcell::with_progress`](super::Workcell::with_progress).
#[derive(Debug, Default)]
pub struct Progress {
    share: AtomicU64,
    is_cancelled: AtomicBool,
}

impl Progress {
    /// From 0 to 1. Each search for contacts or for a clearance starts again from 0.
    pub fn share(&self) -> f64 {
        f64::from_bits(self.share.load(Ordering::Relaxed))
    }

    /// The work soon ends with [`RobotError::Cancelled`], and so does all later work that is given this.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub(super) fn set(&self, share: f64) {
        self.share.store(share.to_bits(), Ordering::Relaxed);
    }

    pub(super) fn check_cancelled(&self) -> Result<(), RobotError> {
        if self.is_cancelled.load(Ordering::Relaxed) { Err(RobotError::Cancelled) } else { Ok(()) }
    }
}
