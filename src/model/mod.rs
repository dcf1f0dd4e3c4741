//! What the 2D and the 3D model share: the registry of shapes by key, with their layers, the BVH over
//! them and the pairs that collide; errors, filters and hits; sliding, and the character controller.

mod character;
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
mod rules;
mod sliding;

pub use character::{CharacterConfig, CharacterState, SurfaceContact};
pub use contact_log::ContactChange;
#[cfg(feature = "plugin-base")]
pub(crate) use contact_log::ContactLog;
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
pub(crate) use rules::Rules;
pub(crate) use sliding::{Blockers, Probe, Slider, Swept, Touch};
pub use sliding::{SlideConfig, SlideOutput};
