//! The plugin, in apps with no window or renderer.

mod boxes;
mod collisions;
mod debugging;
mod harness;
mod outlines;
#[cfg(feature = "urdf")]
mod robots;
mod saving;
mod shapes;
mod solids;
mod views;
