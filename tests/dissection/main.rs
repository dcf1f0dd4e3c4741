//! Dissections beside a plain array, and their links beside those derived from scratch.

#[path = "../common/mod.rs"]
mod common;
mod edits;
mod files;
mod panics;
mod search;
