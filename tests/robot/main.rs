//! Robots: their files, their kinematics, and their motions beside dense sampling.

#[path = "../common/mod.rs"]
mod common;
mod descriptions;
mod files;
mod kit;
mod logs;
mod motions;
mod plans;
mod scenes;
mod trajectories;
mod xacro;
