//! The 2D space model: all of the plane, cut into linked cells that know what covers them.
//!
//! Start at [`PlaneModel`]. Nothing here needs Bevy.

mod arrangement;
mod cells;
mod contacts;
mod cover;
mod error;
mod fences;
mod layers;
pub(crate) mod map;
mod model;
mod outline;
mod place;
pub(crate) mod polygon;
pub(crate) mod pool;
mod relation;
mod relink;
mod strokes;
mod triangulate;
mod validate;

pub use cells::Cell;
pub use error::ShapeError;
pub use layers::Layers;
pub use map::InvariantError;
pub use model::{ContactChange, Key, PlaneModel, PlaneSettings, PlaneStats};
pub use outline::{FillRule, Outline};
pub use polygon::Patch;
pub use relation::Relation;
pub use triangulate::Triangulation;
