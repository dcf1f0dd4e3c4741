//! The memory of a table, which threads can borrow at once if each keeps to rows of its own.
#![expect(unsafe_code, reason = "measured gains: unchecked indices, and strips of one map on many threads")]

use std::fmt;

/// A growing list, or a loan of another's rows. No method makes a reference to more than one row of a loan.
pub(super) struct Rows<T> {
    start: *mut T,
    len: usize,
    /// Holds the rows, unless they are on loan.
    own: Vec<T>,
}

// SAFETY, for both: the pointer leads to `own`, or to rows that `lend`'s caller vouches for.
unsafe impl<T: Send + Sync> Send for Rows<T> {}
unsafe impl<T: Send + Sync> Sync for Rows<T> {}

impl<T> From<Vec<T>> for Rows<T> {
    fn from(mut own: Vec<T>) -> Self {
        Self { start: own.as_mut_ptr(), len: own.len(), own }
    }
}

impl<T: Clone> Clone for Rows<T> {
    fn clone(&self) -> Self {
        self.own.clone().into()
    }
}

impl<T: fmt::Debug> fmt::Debug for Rows<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.own.fmt(formatter)
    }
}

impl<T> Rows<T> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The list itself. It is empty for a loan.
    #[inline(always)]
    pub fn own(&self) -> &Vec<T> {
        &self.own
    }

    /// Changes the list, which must not be a loan.
    #[inline(always)]
    pub fn change(&mut self, change: impl FnOnce(&mut Vec<T>)) {
        assert!(self.len == self.own.len(), "a table that is on loan cannot grow");
        // If `change` unwinds, no row is left in reach.
        self.len = 0;
        change(&mut self.own);
        (self.start, self.len) = (self.own.as_mut_ptr(), self.own.len());
    }

    /// Where a row is or would be.
    #[inline(always)]
    pub fn address(&self, index: usize) -> *mut T {
        self.start.wrapping_add(index)
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<&T> {
        // SAFETY: the index was checked.
        (index < self.len).then(|| unsafe { self.get_unchecked(index) })
    }

    /// # Safety
    /// `index` is below [`Self::len`].
    #[inline(always)]
    pub unsafe fn get_unchecked(&self, index: usize) -> &T {
        unsafe { &*self.start.add(index) }
    }

    /// # Safety
    /// `index` is below [`Self::len`].
    #[inline(always)]
    pub unsafe fn get_unchecked_mut(&mut self, index: usize) -> &mut T {
        unsafe { &mut *self.start.add(index) }
    }

    /// The same rows again.
    ///
    /// # Safety
    /// While the loan is in use, this list is neither used nor dropped, and a row that is written
    /// through one loan is not read through another.
    pub unsafe fn lend(&mut self) -> Self {
        Self { start: self.start, len: self.len, own: Vec::new() }
    }
}
