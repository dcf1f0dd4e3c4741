//! What the 2D and the 3D model share: shapes by key, their layers, the BVH over them, and the
//! pairs of them that collide.

mod classes;
mod contact_log;
mod contacts;
mod filter;
mod layers;
mod moves;
mod passing;
mod registry;

pub use contact_log::ContactChange;
pub(crate) use contact_log::{ContactLog, ordered};
pub(crate) use filter::Scope;
pub use filter::SpaceFilter;
pub use layers::Layers;
pub(crate) use passing::{PathIndex, PathLeaf};
pub use registry::Key;
pub(crate) use registry::{Registry, Row, RowId};
