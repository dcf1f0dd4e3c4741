//! One 3D shape in its own coordinates: its triangles, shells and BVH.

mod convex;
mod form;
mod geometry;
mod inward;
mod shells;
mod surface;

pub(super) use convex::{Convex, DENT};
pub(super) use form::{Form, Kind, point_key};
pub(crate) use geometry::Geometry;
pub use geometry::Solid;
pub(crate) use geometry::uniform_scale;
pub(super) use geometry::{RoundPart, column_lengths};
pub(crate) use surface::Surface;
