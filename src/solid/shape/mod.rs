//! One 3D shape in its own coordinates: its triangles, shells and BVH.

mod form;
mod geometry;
mod inward;
mod shells;

pub(super) use form::{Form, Kind, point_key};
pub(crate) use geometry::Geometry;
pub use geometry::Solid;
pub(super) use geometry::{RoundPart, uniform_scale};
