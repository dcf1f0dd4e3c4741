//! The 2D space model: all of the plane, cut into linked cells that know what covers them.
//!
//! Start at [`PlaneModel`]. Nothing here needs Bevy.

mod arrangement;
mod batches;
mod bulk;
mod carve;
mod cells;
mod contact_log;
mod contacts;
mod cover;
mod error;
mod fences;
mod layers;
pub(crate) mod map;
mod model;
mod motion;
mod moves;
mod outline;
mod place;
pub(crate) mod polygon;
pub(crate) mod pool;
mod query;
mod region;
mod relation;
mod relink;
mod rows;
mod strips;
mod strokes;
mod triangulate;
mod validate;

pub use carve::Carved;
pub use cells::Cell;
pub(crate) use contact_log::ContactLog;
pub use model::{PlaneModel, PlaneSettings, PlaneStats};
pub(crate) use motion::MAX_TURN;
pub use motion::Travel;
pub use outline::{FillRule, Outline2d};
pub use polygon::Patch;
pub use query::{Sight, SightCone};
pub use region::Region;
pub use triangulate::Triangulation;

/// What the 3D model has too. The crate's root exports it.
pub(crate) mod shared {
    pub use super::contact_log::ContactChange;
    pub use super::error::ShapeError;
    pub use super::layers::Layers;
    pub use super::map::InvariantError;
    pub use super::model::Key;
    pub use super::motion::{PairContact, PassingContact, SlideConfig, SlideOutput, SweepHit};
    pub use super::query::{Gap, NearestPoint, RayHit, SpaceFilter};
    pub use super::region::RegionOp;
    pub use super::relation::Relation;
}
pub(crate) use shared::*;
