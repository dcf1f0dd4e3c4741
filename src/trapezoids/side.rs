//! Left and right, as a value that code for both directions takes as a parameter.

use std::cmp::Ordering;
use std::ops::{Index, IndexMut, Not};

use crate::exact::{ExactPoint, compare, compare_along};

/// A direction along x, or in full, along the order of [`compare`]. It indexes a `[left, right]` pair.
/// A direction of travel is called a heading.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Left, Side::Right];

    /// The side of `from` that `to` is on, unless they are one point.
    #[inline(always)]
    pub fn towards(from: &impl ExactPoint, to: &impl ExactPoint) -> Option<Side> {
        match compare(from, to) {
            Ordering::Less => Some(Side::Right),
            Ordering::Equal => None,
            Ordering::Greater => Some(Side::Left),
        }
    }

    /// `Less` if a walk with this heading comes to `a` before `b`.
    #[inline(always)]
    pub fn order(self, a: &impl ExactPoint, b: &impl ExactPoint) -> Ordering {
        compare_along(self.sign(), a, b)
    }

    /// -1 for left and 1 for right.
    #[inline(always)]
    pub fn sign(self) -> f64 {
        [-1.0, 1.0][self]
    }
}

/// Evaluates an expression in one copy of its code for each [`Side`]. The heading is a constant in
/// each copy, so the inlined link operations index their pairs at fixed offsets.
macro_rules! for_heading {
    ($heading:ident, $body:expr) => {
        if $heading == Side::Right {
            let $heading = Side::Right;
            $body
        } else {
            let $heading = Side::Left;
            $body
        }
    };
}
pub(super) use for_heading;

impl Not for Side {
    type Output = Side;

    #[inline(always)]
    fn not(self) -> Side {
        if self == Side::Left { Side::Right } else { Side::Left }
    }
}

impl<T> Index<Side> for [T; 2] {
    type Output = T;

    #[inline(always)]
    fn index(&self, side: Side) -> &T {
        &self[side as usize]
    }
}

impl<T> IndexMut<Side> for [T; 2] {
    #[inline(always)]
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self[side as usize]
    }
}
