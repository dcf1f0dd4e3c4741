//! Solids and sheets in space: how they interfere, and the 3D space model.
//!
//! Start at [`SolidModel`]. Nothing here needs Bevy.

mod cells;
mod convex;
mod form;
mod geometry;
mod interference;
mod model;
mod motion;
mod placed;
mod query;
mod relation;
mod round;
mod search;
mod skin;

pub use cells::{Cavity, Cell, Face};
#[cfg(feature = "plugin")]
pub(crate) use geometry::Geometry;
pub use geometry::Solid;
pub use model::{SolidModel, SolidSettings, SolidStats};
pub use motion::Travel;
pub(crate) use placed::{Placed, Placement};
pub use query::Section;
pub use skin::{Carved, SolidRegion};
