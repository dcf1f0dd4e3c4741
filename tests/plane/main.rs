//! The 2D space model against a brute-force twin.

mod bulk;
mod carving;
#[path = "../common/mod.rs"]
mod common;
mod edits;
mod motion;
mod queries;
mod regions;
mod routes;
mod scenes;
mod small_cases;
mod strips;
mod twin;
