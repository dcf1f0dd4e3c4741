//! Box dissections from H9CODE and MagicaVoxel files.

mod h9code;
#[cfg(feature = "vox")]
mod vox;

use std::collections::BTreeMap;
use std::path::Path;

use super::FileError;
use super::files::{extension, read_file};
use crate::dissection::Dissection;
pub use h9code::boxes_to_h9code;

/// A dissection with a colour for each value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BoxModel<const D: usize = 3> {
    /// The boxes.
    pub grid: Dissection<D>,
    /// Red, green, blue and alpha in sRGB. A value that has none is drawn white.
    pub colors: BTreeMap<u32, [u8; 4]>,
}

impl<const D: usize> From<Dissection<D>> for BoxModel<D> {
    fn from(grid: Dissection<D>) -> Self {
        Self { grid, colors: BTreeMap::new() }
    }
}

/// Reads an H9CODE file (`.h9`), or with the feature `vox` a MagicaVoxel file (`.vox`).
///
/// A voxel's value is its index in the palette. No axes are turned, and MagicaVoxel has Z up. A
/// file of one model starts at the origin; one of several has them where its scene puts them.
pub fn read_box_file(path: impl AsRef<Path>) -> Result<BoxModel, FileError> {
    read_file(path.as_ref(), parse_boxes)
}

pub(crate) fn parse_boxes(bytes: &[u8], path: &Path) -> Result<BoxModel, String> {
    match extension(path).as_str() {
        "h9" => h9code::read(&super::decode_text(bytes)),
        #[cfg(feature = "vox")]
        "vox" => vox::read(bytes),
        _ => Err("unknown kind of file; the extension must be h9, or with the feature `vox`, vox".into()),
    }
}
