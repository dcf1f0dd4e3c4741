//! All of space, cut into linked cells, and the questions that those answer.
//!
//! A k-d tree cuts space into rooms of a few vertices each, and each room has the 1987 paper's vertex tables.
//! So an edit drops only the rooms that it reaches, and a question builds only those that it needs.
//!
//! `search` descends the tree, and `cell` joins the rooms. The cells answer questions about themselves and about
//! free space. Collisions, rays, sweeps and set operations do not read them.

mod cell;
#[cfg(feature = "gizmos-base")]
mod describe;
mod free;
mod near_route;
mod search;
mod validate;

pub use cell::{Cell, Face};
pub use free::Cavity;
