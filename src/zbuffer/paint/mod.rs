//! Painting faces into the cells of the screen.

mod batch;
mod depth;
mod draw;
mod facet;
mod glimpses;
mod occlusion;
mod painter;
mod screen;
mod sheets;
mod strips;

pub(super) use depth::clip_polygon;
pub(super) use draw::{Drawing, ViewInput, Workspace};
pub(super) use facet::{Facet, facing, sides_of};
pub(super) use glimpses::Glimpses;
pub(super) use screen::{FacetId, ROWS_PER_RUN, Screen, SeenId};
pub(super) use strips::Strip;
