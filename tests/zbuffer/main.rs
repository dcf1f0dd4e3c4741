//! The Space-Z-Buffer against ray casting.

#[path = "../common/mod.rs"]
mod common;
mod lines;
mod robustness;
mod scenes;
mod sheets;
mod symmetry;
mod views;
