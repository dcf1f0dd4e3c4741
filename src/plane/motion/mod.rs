//! Shapes in motion: first contacts, contacts between two frames, and sliding.
//!
//! Times of impact are not on the grid, so this works in floating point, in steps. Nothing is
//! sampled: each corner is advanced only as far as it provably cannot reach an edge.

mod body;
mod depenetration;
mod impact;
mod passing;
mod path;
mod slide;
mod slider;
mod straight;
mod sweep;

pub use passing::Travel;
