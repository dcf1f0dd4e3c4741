//! Laid shapes: those whose outlines are edges of the trapezoidal map.

mod arrangement;
mod batches;
mod bulk;
mod contacts;
mod cover_sets;
mod fences;
mod lay;
mod moves;
mod relink;
mod strokes;
mod validate;

pub(super) use arrangement::{Arrangement, LaidCorner, ShapeId};
pub(super) use cover_sets::Cover;
pub(super) use lay::DEFAULT_MAX_CROSSINGS;
