//! 2D shapes from SVG and GeoJSON files.

#[cfg(feature = "geojson")]
mod geojson;
#[cfg(feature = "svg")]
mod svg;
#[cfg(feature = "svg")]
mod svg_checks;

use std::collections::BTreeMap;
use std::path::Path;

use glam::{Affine2, DVec2};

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
    /// The point of the file that the shapes are measured from: zero, unless [`Self::near_zero`] moved them.
    pub origin: DVec2,
}

impl OutlineFile {
    /// Measures a map that is outside the default grid's range, as one in UTM metres is, from a round point
    /// near its middle. Any other stays as it is.
    pub fn near_zero(self) -> Self {
        let origin = self.far_origin();
        if origin == DVec2::ZERO {
            return self;
        }
        let parts = self.parts.into_iter().map(|(name, part)| (name, measured_from(&part, origin))).collect();
        Self { whole: measured_from(&self.whole, origin), parts, origin: self.origin + origin }
    }

    /// The point that [`Self::near_zero`] moves to zero.
    pub(crate) fn far_origin(&self) -> DVec2 {
        let bounds = self.whole.0.bounds;
        if bounds.magnitude().max_element() <= Grid::default().range() {
            return DVec2::ZERO;
        }
        let step = libm::exp10(libm::log10(bounds.size().max_element().max(1.0)).floor());
        (bounds.centre() / step).round() * step
    }
}

/// A file's outline with `origin` as its zero.
pub(crate) fn measured_from(outline: &Outline2d, origin: DVec2) -> Outline2d {
    let paths = outline.paths().into_iter().map(|path| path.into_iter().map(move |point| point - origin));
    let moved = match outline.fill() {
        Some(fill) => Outline2d::rings(paths, fill),
        None => Outline2d::polylines(paths),
    };
    // Only coordinates that overflow can fail, and a model refuses those as they are.
    moved.unwrap_or_else(|_| outline.clone())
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
    let grid = Grid::with_step_exponent((libm::log2(extent).ceil() as i32 - 36).max(-64))
        .map_err(|_| format!("the coordinate {extent:e} is too large"))?;
    let mut model = PlaneModel::new(PlaneSettings { grid, ..PlaneSettings::default() });
    let shapes = outlines.iter().enumerate().map(|(key, outline)| (key, outline.clone(), Affine2::IDENTITY));
    if let Some((_, error)) = model.insert_all(shapes).first() {
        return Err(error.to_string());
    }
    let region = model.region(op, &(0..outlines.len()).collect::<Vec<_>>()).map_err(|error| error.to_string())?;
    (!region.is_empty()).then(|| region.to_outline()).transpose().map_err(|error| error.to_string())
}
