//! What is drawn, and how it is projected onto the screen.

mod error;
mod lens;
mod projection;
mod scenery;

pub use error::ViewError;
#[cfg(feature = "plugin-base")]
pub(crate) use lens::LensKind;
pub use lens::{Lens, ViewLayers, Viewpoint};
pub(super) use projection::{Footprint, HALF_SCREEN, Projection, SCREEN, SLIVER, cut, to_screen, to_screen_by};
pub(crate) use scenery::new_stamp;
pub(super) use scenery::{PlacedProp, PropId};
pub use scenery::{Prop, Role, Scenery, Sides};
