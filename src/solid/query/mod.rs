//! Questions about the solids that need no cells.

mod curves;
mod overlap;
mod ray;
mod relation;
mod section;

pub use section::Section;
