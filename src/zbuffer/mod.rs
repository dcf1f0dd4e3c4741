//! The Space-Z-Buffer: a vector Z-buffer made of the 2D space model's cells.
//!
//! Put meshes in a [`Scenery`], and bring a [`SpaceZBuffer`] up to date with it for a
//! [`Viewpoint`]. The buffer holds only what is visible, as polygons on the screen. Screen
//! coordinates run from -1 to 1, with x to the right and y up. Nothing here needs Bevy or a GPU.

mod batch;
mod buffer;
mod depth;
mod draw;
mod error;
mod facet;
mod glimpses;
mod hidden_lines;
mod lens;
mod lines;
mod occlusion;
mod paint;
mod pick;
mod polylines;
mod projection;
mod scenery;
mod screen;
mod seams;
mod sheets;
mod strips;

pub use buffer::{SpaceZBuffer, Surface, ViewStats};
pub use error::ViewError;
#[cfg(feature = "plugin")]
pub(crate) use lens::LensKind;
pub use lens::{Lens, ViewLayers, Viewpoint};
pub use lines::{LineKind, LineSettings, ViewLine};
pub use pick::ViewHit;
pub(crate) use scenery::new_stamp;
pub use scenery::{Prop, Role, Scenery, Sides};
