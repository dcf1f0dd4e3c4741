//! The plugin, in apps with no window or renderer.

mod boxes;
mod changes;
mod characters;
mod collisions;
#[path = "../common/mod.rs"]
mod common;
mod debugging;
mod harness;
mod lifecycle;
mod outlines;
#[cfg(feature = "urdf")]
mod playback;
#[cfg(feature = "urdf")]
mod robots;
mod saving;
mod shapes;
mod solids;
mod sweeps;
mod views;
