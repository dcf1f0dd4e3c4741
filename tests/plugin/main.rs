//! The plugin, in apps with no window or renderer.

mod collisions;
mod harness;
mod shapes;
mod views;
