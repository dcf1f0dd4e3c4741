//! What the 2D and the 3D model share: the registry of shapes by key, with their layers, the BVH over
//! them and the pairs that collide; errors, filters and hits; and the slide loop.

mod classes;
mod contact_log;
mod contacts;
mod error;
mod filter;
mod hits;
mod layers;
mod moves;
mod passing;
mod registry;
mod relation;
mod round;
mod slide;

pub use contact_log::ContactChange;
pub(crate) use contact_log::ordered;
pub use error::ShapeError;
pub(crate) use filter::Scope;
pub use filter::SpaceFilter;
pub(crate) use hits::MAX_TURN;
pub use hits::{Gap, NearestPoint, PairContact, PassingContact, RayHit, SweepHit};
pub use layers::Layers;
pub(crate) use passing::{PathIndex, PathLeaf};
pub use registry::Key;
pub(crate) use registry::{Registry, Row, RowId};
pub use relation::{RegionOp, Relation};
pub(crate) use round::{Round, SCALE_NOISE, UNEVENNESS};
pub(crate) use slide::{Character, Swept};
pub use slide::{SlideConfig, SlideOutput};
