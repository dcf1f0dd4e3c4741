//! All of space, cut into linked cells: the 1987 paper's structure.
//!
//! Faces, walls along Z through their edges, and walls across X through their vertices cut space
//! into cells of six sides at most. A wall stops at the nearest face, or at a fence. Fences cut
//! space into rooms of a few vertices each, so that an edit undoes only the rooms that it reaches,
//! and a question works out only the rooms that it needs.

mod cell;
mod free;
mod heights;
mod kd_leaf;
mod kd_tree;
mod links;
mod plan;
mod portal;
mod slabs;
mod validate;

pub use cell::{Cell, Face};
pub use free::Cavity;
pub(super) use kd_tree::Rooms;
