//! The Space-Z-Buffer against ray casting.

mod lines;
mod scenes;
mod views;
