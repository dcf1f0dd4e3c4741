//! Flat tables with typed `u32` handles and free lists.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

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

        impl $crate::plane::pool::Handle for $name {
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
#[derive(Clone, Debug)]
pub(crate) struct Pool<H, T> {
    rows: Vec<T>,
    free: Vec<u32>,
    handle: PhantomData<H>,
}

impl<H, T> Default for Pool<H, T> {
    fn default() -> Self {
        Self { rows: Vec::new(), free: Vec::new(), handle: PhantomData }
    }
}

impl<H: Handle, T> Pool<H, T> {
    #[inline]
    pub fn add(&mut self, row: T) -> H {
        if let Some(index) = self.free.pop() {
            self.rows[index as usize] = row;
            return H::from_index(index as usize);
        }
        push_sparingly(&mut self.rows, row);
        H::from_index(self.rows.len() - 1)
    }

    #[inline]
    pub fn free(&mut self, handle: H) {
        self.free.push(handle.index() as u32);
    }

    /// Makes room for `more` rows in one step.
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

    /// The number of rows in use.
    pub fn len(&self) -> usize {
        self.rows.len() - self.free.len()
    }

    /// Every row, freed ones too.
    pub fn rows(&self) -> impl Iterator<Item = (H, &T)> {
        self.rows.iter().enumerate().map(|(index, row)| (H::from_index(index), row))
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.free.clear();
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.rows) + bytes_of(&self.free)
    }
}

impl<H: Handle, T> Index<H> for Pool<H, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, handle: H) -> &T {
        &self.rows[handle.index()]
    }
}

impl<H: Handle, T> IndexMut<H> for Pool<H, T> {
    #[inline(always)]
    fn index_mut(&mut self, handle: H) -> &mut T {
        &mut self.rows[handle.index()]
    }
}

/// Pushes with growth by an eighth, as doubling could leave half of a large table unused.
#[inline]
pub(crate) fn push_sparingly<T>(rows: &mut Vec<T>, row: T) {
    if rows.len() == rows.capacity() {
        rows.reserve_exact(rows.len() / 8 + 16);
    }
    rows.push(row);
}

/// The memory that a vector holds, used or not.
pub(crate) fn bytes_of<T>(rows: &Vec<T>) -> usize {
    rows.capacity() * size_of::<T>()
}

/// The memory that a hash table holds: 8 buckets for 7 entries, with a control byte each.
pub(crate) fn bytes_of_table<K, V, S>(table: &std::collections::HashMap<K, V, S>) -> usize {
    table.capacity() * 8 / 7 * (size_of::<(K, V)>() + 1)
}
