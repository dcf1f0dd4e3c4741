//! 2D shapes from SVG and GeoJSON files.

#[cfg(feature = "geojson")]
mod geojson;
#[cfg(feature = "svg")]
mod svg;

use std::collections::BTreeMap;
use std::path::Path;

use glam::Affine2;

use super::FileError;
use super::files::{extension, read_file};
use crate::exact::Grid;
use crate::model::RegionOp;
use crate::plane::{Outline2d, PlaneModel, PlaneSettings};

/// The shapes of an SVG or GeoJSON file, all in the same coordinates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OutlineFile {
    /// All of it, as one shape.
    pub whole: Outline2d,
    /// Each SVG element that has an `id`, or each GeoJSON feature by its `id`, else its `name`
    /// property, else its index. Those of one name are one shape.
    pub parts: BTreeMap<String, Outline2d>,
}

/// Reads an `.svg` file with the feature `svg`, or a `.geojson` or `.json` file with `geojson`.
///
/// An SVG gives all that it paints, strokes too, in pixels from the middle of its page, with y up.
/// GeoJSON keeps its coordinates, without heights.
pub fn read_outline_file(path: impl AsRef<Path>) -> Result<OutlineFile, FileError> {
    read_file(path.as_ref(), parse_outlines)
}

pub(crate) fn parse_outlines(bytes: &[u8], path: &Path) -> Result<OutlineFile, String> {
    let text = super::decode_text(bytes);
    match extension(path).as_str() {
        #[cfg(feature = "svg")]
        "svg" => svg::read(&text),
        #[cfg(feature = "geojson")]
        "geojson" | "json" => geojson::read(&text),
        _ => Err("unknown kind of file; the extension must be svg or geojson, with the feature of that name".into()),
    }
}

/// A set operation on filled outlines of any size. `None` if nothing is left.
fn combine(op: RegionOp, outlines: &[Outline2d]) -> Result<Option<Outline2d>, String> {
    if outlines.len() < 2 {
        return Ok(outlines.first().cloned());
    }
    let extents = outlines.iter().map(|outline| outline.0.bounds.magnitude().max_element());
    let extent = extents.fold(f64::MIN_POSITIVE, f64::max);
    // The finest grid that has them in range.
    let grid = Grid::with_step_exponent((extent.log2().ceil() as i32 - 36).max(-64))
        .map_err(|_| format!("the coordinate {extent:e} is too large"))?;
    let mut model = PlaneModel::new(PlaneSettings { grid, ..PlaneSettings::default() });
    let shapes = outlines.iter().enumerate().map(|(key, outline)| (key, outline.clone(), Affine2::IDENTITY));
    if let Some((_, error)) = model.insert_all(shapes).first() {
        return Err(error.to_string());
    }
    let region = model.region(op, &(0..outlines.len()).collect::<Vec<_>>()).map_err(|error| error.to_string())?;
    (!region.is_empty()).then(|| region.to_outline()).transpose().map_err(|error| error.to_string())
}
