//! Set operations and carving: corefine the surfaces, choose the parts to keep, and simplify the result.

mod carve;
mod export;
mod films;
mod overlay;
mod pieces;
mod region;
mod simplify;

pub use carve::Carved;
pub use region::SolidRegion;
