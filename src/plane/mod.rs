//! The 2D space model: all of the plane, cut into linked cells that know what covers them.
//!
//! Start at [`PlaneModel`]. Nothing here needs Bevy.

mod arrangement;
mod batches;
mod bulk;
mod capsule;
mod carve;
mod cells;
mod contacts;
mod cover;
mod edits;
mod error;
mod fences;
mod figure;
mod laid;
pub(crate) mod map;
mod meeting;
mod model;
mod motion;
mod moves;
mod outline;
mod outline_kind;
mod place;
pub(crate) mod polygon;
pub(crate) mod pool;
mod query;
mod region;
mod relation;
mod relink;
mod strokes;
mod triangulate;
mod validate;
mod visitors;

pub use carve::Carved;
pub use cells::Cell;
pub(crate) use figure::{SCALE_NOISE, UNEVENNESS};
pub use model::{PlaneModel, PlaneSettings, PlaneStats};
pub(crate) use motion::MAX_TURN;
pub use motion::Travel;
pub use outline::{FillRule, Outline2d};
pub(crate) use outline_kind::Round;
pub use polygon::Patch;
pub use query::{Sight, SightCone};
pub use region::Region;
pub use triangulate::Triangulation;

/// What the 3D model has too. The crate's root exports it.
pub(crate) mod shared {
    pub use super::error::ShapeError;
    pub use super::map::InvariantError;
    pub use super::motion::{PairContact, PassingContact, SlideConfig, SlideOutput, SweepHit};
    pub use super::query::{Gap, NearestPoint, RayHit};
    pub use super::region::RegionOp;
    pub use super::relation::Relation;
    pub use crate::model::{ContactChange, Key, Layers, SpaceFilter};
}
pub(crate) use shared::*;
