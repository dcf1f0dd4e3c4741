//! The plugin, in apps with no window or renderer.

mod boxes;
mod collisions;
mod harness;
#[cfg(feature = "urdf")]
mod robots;
mod shapes;
mod solids;
mod views;
