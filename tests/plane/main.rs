//! The 2D space model against a brute-force twin.

mod edits;
mod scenes;
mod small_cases;
mod twin;
