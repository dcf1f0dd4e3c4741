//! x
pub mod exact;
pub mod mesh;
pub mod plane;
pub mod zbuffer;
