//! Box dissections, for voxel and tile worlds: the 24-ary grid, and its 2D form, the Octgrid.
//!
//! Start at [`Dissection`]. Nothing here needs Bevy.

mod block;
mod edit;
mod greedy;
mod grid;
mod links;
mod marks;
mod recut;
mod rules;
mod surface;

pub use block::Block;
pub(crate) use greedy::Flaw;
pub use grid::{Dissection, DissectionError, MAX_BOXES, MAX_COORDINATE, Piece};
pub use links::BoxEdge;
#[cfg(feature = "plugin-base")]
pub(crate) use surface::{ChunkKey, Surface};

/// A rectangle cut into rectangles, each with 8 links.
pub type Octgrid = Dissection<2>;
/// A box cut into boxes, each with 24 links: the 24-ary grid.
pub type BoxGrid = Dissection<3>;
