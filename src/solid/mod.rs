//! Solids and sheets in space: how they interfere, and the 3D space model.
//!
//! Start at [`SolidModel`]. Nothing here needs Bevy.

mod boolean;
mod cells;
mod collide;
mod model;
mod motion;
mod query;
mod shape;

pub use boolean::{Carved, SolidRegion};
pub use cells::{Cavity, Cell, Face};
pub(crate) use collide::{Placed, Placement};
pub use model::{SolidModel, SolidSettings, SolidStats};
pub use motion::Travel;
pub use query::Section;
#[cfg(feature = "plugin")]
pub(crate) use shape::Geometry;
pub use shape::Solid;
