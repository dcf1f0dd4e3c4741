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
mod strokes;
mod triangulate;
mod validate;

pub use carve::Carved;
pub use cells::Cell;
pub use contact_log::ContactChange;
pub(crate) use contact_log::ContactLog;
pub use error::ShapeError;
pub use layers::Layers;
pub use map::InvariantError;
pub use model::{Key, PlaneModel, PlaneSettings, PlaneStats};
pub(crate) use motion::MAX_TURN;
pub use motion::{PairContact, PassingContact, SlideConfig, SlideOutput, SweepHit, Travel};
pub use outline::{FillRule, Outline};
pub use polygon::Patch;
pub use query::{Gap, NearestPoint, RayHit, Sight, SightCone, SpaceFilter};
pub use region::{Region, RegionOp};
pub use relation::Relation;
pub use triangulate::Triangulation;
