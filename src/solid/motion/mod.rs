//! Solids in motion: first contacts, contacts between two frames, and sliding.
//!
//! Times of impact are not on the grid, so this works in floating point, in steps. BVHs find the pairs, and
//! the cells are not read. Nothing is sampled: by conservative advancement, two triangles are moved on only
//! as far as they provably cannot meet.

mod depenetration;
mod impact;
mod mover;
mod passage;
mod passing;
mod slide;
mod slider;
mod straight;
mod sweep;

pub(crate) use passage::{Front, Passage};
pub use passing::Travel;
