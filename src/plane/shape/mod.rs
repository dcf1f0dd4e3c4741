//! One 2D shape: its outline, its pose, and the geometry of its sides.

mod capsule;
mod figure;
mod fit;
mod kind;
mod outline;
mod segments;

pub(super) use capsule::{Capsule, Span};
pub(super) use figure::{Figure, NOT_QUEUED, PlaneRow, Shapes, winding_past};
pub(super) use fit::{check_fit, check_pose, snap, widen};
pub(super) use kind::Kind;
pub(super) use outline::{Boundary, Carving, Corner, Corners, MAX_CORNERS, NO_CORNER};
pub use outline::{FillRule, Outline2d};
pub(super) use segments::{bounds_of, crossing, flush_tolerance, nearest_on, nearest_pair};
