//! All of space, cut into linked cells: the 1987 paper's structure, which is a vertical decomposition.
//!
//! Faces, walls along Z through their edges, and walls across X through their vertices cut space into
//! convex cells of six sides at most. A wall stops at the nearest face, or at a split plane of the k-d
//! tree, whose leaves have a few vertices each. So an edit drops only the leaves that it reaches, and a
//! question builds only those that it needs.
//!
//! `search` descends the tree. To build a leaf, `plan` projects its faces along Z, and `slabs` runs a plane
//! sweep over that. The cells answer questions about themselves and about free space, and classify the
//! faces of set operations. Collisions, rays and sweeps do not read them.

mod cell;
mod free;
mod heights;
mod near_route;
mod plan;
mod search;
mod slabs;
mod validate;

pub use cell::{Cell, Face};
pub use free::Cavity;
