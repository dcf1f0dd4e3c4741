//! Working lists that are used again, so that a steady frame allocates nothing.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use smallvec::SmallVec;

/// A thread keeps at most this many lists of one type, and none that is larger than this.
pub(crate) const MAX_LISTS: usize = 128;
const MAX_BYTES: usize = 4 << 20;

thread_local! {
    /// Each entry is the spare lists of one type.
    static SHELVES: RefCell<Vec<(TypeId, Box<dyn Any>)>> = const { RefCell::new(Vec::new()) };
}

/// `None` while the thread is ending.
fn with_shelf<T: 'static, R>(work: impl FnOnce(&mut Vec<Vec<T>>) -> R) -> Option<R> {
    let on_shelf = |shelves: &RefCell<Vec<(TypeId, Box<dyn Any>)>>| {
        let mut shelves = shelves.borrow_mut();
        let index = shelves.iter().position(|shelf| shelf.0 == TypeId::of::<T>()).unwrap_or_else(|| {
            shelves.push((TypeId::of::<T>(), Box::new(Vec::<Vec<T>>::new())));
            shelves.len() - 1
        });
        shelves[index].1.downcast_mut().map(work)
    };
    SHELVES.try_with(on_shelf).ok().flatten()
}

/// A `Vec` that starts empty, and leaves its memory to the thread's next list of that type.
#[derive(Clone, Debug)]
pub(crate) struct List<T: 'static>(Vec<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(with_shelf(Vec::pop).flatten().unwrap_or_default())
    }
}

impl<T> Drop for List<T> {
    fn drop(&mut self) {
        let mut list = std::mem::take(&mut self.0);
        list.clear();
        if (1..=MAX_BYTES).contains(&(list.capacity() * size_of::<T>())) {
            with_shelf(|shelf| {
                if shelf.len() < MAX_LISTS {
                    shelf.push(list);
                }
            });
        }
    }
}

impl<T> FromIterator<T> for List<T> {
    #[inline]
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut list = Self::default();
        list.extend(items);
        list
    }
}

impl<T> Deref for List<T> {
    type Target = Vec<T>;

    #[inline(always)]
    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T> DerefMut for List<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

/// Fills a list with no branch, for when what belongs in it cannot be predicted.
pub(crate) struct Sieve<'a, T> {
    list: &'a mut Vec<T>,
    len: usize,
}

impl<'a, T: Copy + PartialEq> Sieve<'a, T> {
    /// Starts `list` afresh. No more than `most` items will be offered.
    #[inline(always)]
    pub fn new(list: &'a mut Vec<T>, most: usize, blank: T) -> Self {
        list.resize(most, blank);
        Self { list, len: 0 }
    }

    #[inline(always)]
    pub fn push_if(&mut self, item: T, is_wanted: bool) {
        self.list[self.len] = item;
        self.len += usize::from(is_wanted);
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether `item` was pushed, and is at `index`.
    #[inline(always)]
    pub fn has_at(&self, index: usize, item: T) -> bool {
        (index < self.len) & (self.list[index.min(self.len)] == item)
    }
}

impl<T> Drop for Sieve<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.list.truncate(self.len);
    }
}

/// A stack that takes a [`List`] only once it has outgrown its inline capacity, as most are short.
#[derive(Debug)]
pub(crate) struct Stack<T: 'static> {
    top: SmallVec<[T; 32]>,
    rest: Option<List<T>>,
}

impl<T> Default for Stack<T> {
    #[inline(always)]
    fn default() -> Self {
        Self { top: SmallVec::new(), rest: None }
    }
}

impl<T: Ord> Stack<T> {
    #[inline(always)]
    pub fn push(&mut self, item: T) {
        if self.top.len() == self.top.inline_size() {
            self.spill();
        }
        self.top.push(item);
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        self.top.pop().or_else(|| self.rest.as_mut()?.pop())
    }

    /// Sorts the items, and drops repeats.
    #[inline]
    pub fn dedup(&mut self) {
        if let Some(rest) = &mut self.rest {
            rest.extend(self.top.drain(..));
            rest.sort_unstable();
            rest.dedup();
        }
        self.top.sort_unstable();
        self.top.dedup();
    }

    #[cold]
    fn spill(&mut self) {
        self.rest.get_or_insert_default().extend(self.top.drain(..));
    }
}

impl<T: Ord> Extend<T> for Stack<T> {
    #[inline(always)]
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        items.into_iter().for_each(|item| self.push(item));
    }
}
