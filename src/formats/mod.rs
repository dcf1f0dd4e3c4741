//! Files in and out.

#[cfg(feature = "mesh-files")]
mod mesh;
mod output;
mod pen_order;
mod svg;
mod text;

#[cfg(feature = "mesh-files")]
pub use mesh::{MeshFileError, MeshPart, merge_parts, read_mesh_file};
pub use output::write_whole;
pub use svg::{SvgError, SvgSettings, SvgStyle, view_to_svg};
pub use text::decode_text;
