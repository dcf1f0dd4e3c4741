//! The 2D space model against a brute-force twin.

mod bulk;
mod carving;
#[path = "../common/mod.rs"]
mod common;
mod crowds;
mod edits;
mod motion;
mod panics;
mod queries;
mod regions;
mod round;
mod round_routes;
mod routes;
mod scenes;
mod small_cases;
mod symmetry;
mod twin;
mod visitors;
