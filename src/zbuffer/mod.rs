//! The Space-Z-Buffer: a vector Z-buffer made of the 2D space model's cells.
//!
//! Put meshes in a [`Scenery`], and bring a [`SpaceZBuffer`] up to date with it for a
//! [`Viewpoint`]. The buffer holds only what is visible, as polygons on the screen. Screen
//! coordinates run from -1 to 1, with x to the right and y up. Nothing here needs Bevy or a GPU.

// Imports point up this list: scene, paint, buffer, pick, lines.
mod buffer;
mod lines;
mod paint;
mod pick;
mod scene;

pub use buffer::{SpaceZBuffer, Surface, ViewStats};
pub use lines::{LineKind, LineSettings, ViewLine};
pub use pick::ViewHit;
#[cfg(feature = "plugin-base")]
pub(crate) use scene::LensKind;
pub(crate) use scene::new_stamp;
pub use scene::{Lens, Prop, Role, Scenery, Sides, ViewError, ViewLayers, Viewpoint};
