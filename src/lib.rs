//! x
pub mod exact;
pub mod plane;
