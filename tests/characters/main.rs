//! Sliding and the character controller. Each case runs in 2D and in 3D, by one harness.

mod cases;
#[path = "../common/mod.rs"]
mod common;
mod level;
mod random;
mod sliding;
