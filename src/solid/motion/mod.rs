//! Solids in motion: first contacts, contacts between two frames, and sliding.
//!
//! Times of impact are not on the grid, so this works in floating point, in steps. Nothing is
//! sampled: two triangles are advanced only as far as they provably cannot meet.

mod depenetration;
mod impact;
mod mover;
mod passing;
mod slide;
mod straight;
mod sweep;

pub(super) use mover::time_within;
pub use passing::Travel;
pub(super) use sweep::hair;
