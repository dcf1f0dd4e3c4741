//! Robots: their files, their kinematics, and their motions beside dense sampling.

#[path = "../common/mod.rs"]
mod common;
mod files;
mod motions;
