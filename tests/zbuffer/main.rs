//! The Space-Z-Buffer against ray casting.

mod behind;
#[path = "../common/mod.rs"]
mod common;
mod kinds;
mod lines;
mod robustness;
mod scenes;
mod sheets;
mod symmetry;
mod views;
