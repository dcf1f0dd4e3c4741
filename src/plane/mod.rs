//! The 2D space model: all of the plane, cut into linked cells that know what covers them.
//!
//! Start at [`PlaneModel`]. Nothing here needs Bevy.

mod carve;
mod laid;
mod model;
mod motion;
mod query;
mod region;
mod shape;
mod visitors;

pub use crate::trapezoids::Patch;
pub use carve::Carved;
pub use model::{PlaneModel, PlaneSettings, PlaneStats};
pub use motion::Travel;
pub use query::{Cell, Sight, SightCone};
pub use region::{Region, Triangulation};
pub use shape::{FillRule, Outline2d};
