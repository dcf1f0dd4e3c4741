//! The 3D model beside brute force and counting unit cubes.

mod booleans;
mod cells;
#[path = "../common/mod.rs"]
mod common;
mod interference;
mod meshes;
mod motion;
mod panics;
mod round;
mod routes;
mod scenes;
mod symmetry;
mod twin;
