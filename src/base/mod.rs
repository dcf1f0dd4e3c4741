//! Tools that know no shapes: angles, arenas, working lists, tasks and union-find.

pub(crate) mod angles;
pub(crate) mod arena;
pub(crate) mod bits;
pub(crate) mod invariant;
pub(crate) mod memory;
pub(crate) mod prefetch;
pub(crate) mod scratch;
pub(crate) mod tasks;
pub(crate) mod union_find;
