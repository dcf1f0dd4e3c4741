//! Sharing work among the threads of Bevy's compute pool.
//!
//! Work is cut into parts by its size alone, never by the number of threads, so results do not
//! depend on that number. Without the `parallel` feature, or before there is a pool, the calling
//! thread does all parts.

use std::cell::Cell;
use std::ops::Range;

use super::scratch::{List, MAX_LISTS};

thread_local! {
    static IS_ALONE: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` with no help from the pool, whose threads may be waiting for a frame or for a lock.
pub(crate) fn alone<R>(work: impl FnOnce() -> R) -> R {
    /// Puts the flag back, even if `work` panics.
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_ALONE.set(self.0);
        }
    }
    let _restore = Restore(IS_ALONE.replace(true));
    work()
}

/// The pool, if it may be used.
#[cfg(feature = "parallel")]
fn pool() -> Option<&'static bevy_tasks::ComputeTaskPool> {
    bevy_tasks::ComputeTaskPool::try_get().filter(|_| !IS_ALONE.get())
}

/// Gives each part either to `caller` on this thread, or to `helper` on another.
pub(crate) fn each_with<P: Send>(
    parts: impl ExactSizeIterator<Item = P> + Send,
    helper: impl Fn(P) + Sync,
    caller: impl FnMut(P),
) {
    #[cfg(feature = "parallel")]
    if let Some(pool) = pool().filter(|pool| parts.len() > 1 && pool.thread_num() > 0) {
        let (helpers, parts) = (pool.thread_num().min(parts.len() - 1), std::sync::Mutex::new(parts));
        let next = || parts.lock().ok()?.next();
        pool.scope(|scope| {
            (0..helpers).for_each(|_| scope.spawn(async { std::iter::from_fn(next).for_each(&helper) }));
            std::iter::from_fn(next).for_each(caller);
        });
        return;
    }
    #[cfg(not(feature = "parallel"))]
    let _ = helper;
    parts.for_each(caller);
}

/// Calls `work` with each part, on any thread.
pub(crate) fn each<P: Send>(parts: impl ExactSizeIterator<Item = P> + Send, work: impl Fn(P) + Sync) {
    each_with(parts, &work, &work);
}

/// Cuts `0..count` into runs of `length`, and joins in order what `work` lists for each.
pub(crate) fn gather<R: Send>(count: usize, length: usize, work: impl Fn(Range<usize>, &mut Vec<R>) + Sync) -> Vec<R> {
    let mut lists: Vec<Vec<R>> = (0..count.div_ceil(length)).map(|_| Vec::new()).collect();
    each(lists.iter_mut().enumerate(), |(run, list)| work(run * length..count.min((run + 1) * length), list));
    if let [list] = &mut lists[..] {
        return std::mem::take(list);
    }
    let mut all = Vec::with_capacity(lists.iter().map(Vec::len).sum());
    lists.iter_mut().for_each(|list| all.append(list));
    all
}

/// As [`gather`] for work that comes every frame: into an empty list, by way of lists that are used
/// again. Runs may be longer than `length`.
pub(crate) fn gather_into<R: Send + 'static>(
    all: &mut Vec<R>,
    count: usize,
    length: usize,
    work: impl Fn(Range<usize>, &mut Vec<R>) + Sync,
) {
    if count <= length {
        return work(0..count, all);
    }
    let length = length.max(count.div_ceil(MAX_LISTS / 2));
    let mut lists: List<List<R>> = (0..count.div_ceil(length)).map(|_| List::default()).collect();
    each(lists.iter_mut().enumerate(), |(run, list)| work(run * length..count.min((run + 1) * length), list));
    lists.iter_mut().for_each(|list| all.append(list));
}
