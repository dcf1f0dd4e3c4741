//! Arenas: flat tables with typed `u32` handles and free lists.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use super::memory::{bytes_of, push_sparingly};
use super::prefetch::{prefetch_bytes, prefetch_row};

/// An index into one kind of table.
pub(crate) trait Handle: Copy {
    fn from_index(index: usize) -> Self;
    fn index(self) -> usize;
}

/// Declares a [`Handle`] type.
macro_rules! handle {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(pub u32);

        #[allow(dead_code, reason = "not every table has optional links")]
        impl $name {
            pub const NONE: Self = Self(u32::MAX);

            #[inline(always)]
            pub fn get(self) -> Option<Self> {
                (self != Self::NONE).then_some(self)
            }
        }

        impl $crate::base::arena::Handle for $name {
            #[inline(always)]
            fn from_index(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline(always)]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(crate) use handle;

/// A table whose freed rows are used again. A freed row keeps its content until then.
///
/// Indexing is always checked, so a broken link is a panic and never a wild write.
#[derive(Clone, Debug)]
pub(crate) struct Arena<H, T> {
    rows: Vec<T>,
    free: Vec<u32>,
    handle: PhantomData<H>,
}

impl<H, T> Default for Arena<H, T> {
    fn default() -> Self {
        Self { rows: Vec::new(), free: Vec::new(), handle: PhantomData }
    }
}

impl<H: Handle, T> Arena<H, T> {
    #[inline(always)]
    pub fn add(&mut self, row: T) -> H {
        if let Some(index) = self.free.pop() {
            self[H::from_index(index as usize)] = row;
            return H::from_index(index as usize);
        }
        push_sparingly(&mut self.rows, row);
        H::from_index(self.rows.len() - 1)
    }

    #[inline(always)]
    pub fn free(&mut self, handle: H) {
        self.free.push(handle.index() as u32);
    }

    /// Reserves memory for `more` rows in one step.
    pub fn reserve(&mut self, more: usize) {
        let needed = more.saturating_sub(self.free.len());
        if self.rows.len() + needed > self.rows.capacity() {
            self.rows.reserve_exact(needed.max(self.rows.len() / 8));
        }
    }

    /// A row, freed or not, if there is one.
    #[inline(always)]
    pub fn get(&self, handle: H) -> Option<&T> {
        self.rows.get(handle.index())
    }

    /// Starts loading `count` rows from `first` on.
    #[inline(always)]
    pub fn prefetch(&self, first: usize, count: usize) {
        prefetch_bytes(self.rows.as_ptr().wrapping_add(first).cast(), count * size_of::<T>());
    }

    /// Starts loading one row. As that reads nothing, any handle will do, and none is checked.
    #[inline(always)]
    pub fn prefetch_row(&self, handle: H) {
        prefetch_row(self.rows.as_ptr().wrapping_add(handle.index()));
    }

    /// The number of rows in use.
    pub fn len(&self) -> usize {
        self.rows.len() - self.free.len()
    }

    /// The number of rows, freed ones too.
    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// Adds the rows of `other` from `first` on, in their order. Freed ones stay free.
    pub fn append(&mut self, other: &Self, first: usize, copy: impl FnMut(&T) -> T) {
        let start = self.rows.len() as u32;
        self.free.extend(other.free.iter().map(|row| row - first as u32 + start));
        self.rows.extend(other.rows[first..].iter().map(copy));
    }

    /// Every row, freed ones too.
    pub fn rows(&self) -> impl Iterator<Item = (H, &T)> {
        self.rows.iter().enumerate().map(|(index, row)| (H::from_index(index), row))
    }

    /// All rows, the free ones too, by index.
    pub fn rows_mut(&mut self) -> &mut [T] {
        &mut self.rows
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.free.clear();
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.rows) + bytes_of(&self.free)
    }
}

impl<H: Handle, T> Index<H> for Arena<H, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, handle: H) -> &T {
        &self.rows[handle.index()]
    }
}

impl<H: Handle, T> IndexMut<H> for Arena<H, T> {
    #[inline(always)]
    fn index_mut(&mut self, handle: H) -> &mut T {
        &mut self.rows[handle.index()]
    }
}

/// A table that only grows.
#[derive(Clone, Debug)]
pub(crate) struct Table<H, T>(Vec<T>, PhantomData<H>);

impl<H: Handle, T> Table<H, T> {
    pub fn with_capacity(rows: usize) -> Self {
        Self(Vec::with_capacity(rows), PhantomData)
    }

    #[inline]
    pub fn push(&mut self, row: T) -> H {
        self.0.push(row);
        H::from_index(self.0.len() - 1)
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn last(&self) -> Option<&T> {
        self.0.last()
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = H> + ExactSizeIterator + Clone + use<H, T> {
        (0..self.0.len()).map(H::from_index)
    }

    pub fn iter(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }

    /// The same, with no memory to spare.
    pub fn shrunk(mut self) -> Self {
        self.0.shrink_to_fit();
        self
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.0)
    }
}

impl<H, T> FromIterator<T> for Table<H, T> {
    fn from_iter<I: IntoIterator<Item = T>>(rows: I) -> Self {
        Self(rows.into_iter().collect(), PhantomData)
    }
}

impl<H: Handle, T> Index<H> for Table<H, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, row: H) -> &T {
        &self.0[row.index()]
    }
}

impl<H: Handle, T> IndexMut<H> for Table<H, T> {
    #[inline(always)]
    fn index_mut(&mut self, row: H) -> &mut T {
        &mut self.0[row.index()]
    }
}
