//! The geometry of a GeoJSON file.

use std::collections::BTreeMap;

use geojson::feature::Id;
use geojson::{Feature, GeoJson, Geometry, GeometryValue, Position};
use glam::DVec2;

use super::{OutlineFile, combine};
use crate::model::RegionOp;
use crate::plane::{FillRule, Outline2d};

/// Polygons, and lines and points.
#[derive(Clone, Default)]
struct Figures {
    areas: Vec<Outline2d>,
    lines: Vec<Vec<DVec2>>,
}

fn points(positions: &[Position]) -> Result<Vec<DVec2>, String> {
    let point = |position: &Position| match *position.as_slice() {
        [x, y, ..] => Ok(DVec2::new(x, y)),
        _ => Err("a position has fewer than two numbers".into()),
    };
    positions.iter().map(point).collect()
}

impl Figures {
    fn add(&mut self, geometry: &Geometry) -> Result<(), String> {
        use std::slice::from_ref;
        match &geometry.value {
            GeometryValue::Point { coordinates } => self.add_line(from_ref(coordinates)),
            GeometryValue::MultiPoint { coordinates } => {
                coordinates.iter().try_for_each(|at| self.add_line(from_ref(at)))
            }
            GeometryValue::LineString { coordinates } => self.add_line(coordinates),
            GeometryValue::MultiLineString { coordinates } => {
                coordinates.iter().try_for_each(|line| self.add_line(line))
            }
            GeometryValue::Polygon { coordinates } => self.add_area(coordinates),
            GeometryValue::MultiPolygon { coordinates } => {
                coordinates.iter().try_for_each(|rings| self.add_area(rings))
            }
            GeometryValue::GeometryCollection { geometries } => geometries.iter().try_for_each(|inner| self.add(inner)),
        }
    }

    fn add_line(&mut self, line: &[Position]) -> Result<(), String> {
        if !line.is_empty() {
            self.lines.push(points(line)?);
        }
        Ok(())
    }

    /// Even-odd, as many files wind their holes in either direction.
    fn add_area(&mut self, rings: &[Vec<Position>]) -> Result<(), String> {
        let rings =
            rings.iter().filter(|ring| !ring.is_empty()).map(|ring| points(ring)).collect::<Result<Vec<_>, _>>()?;
        if !rings.is_empty() {
            self.areas.push(Outline2d::rings(rings, FillRule::EvenOdd).map_err(|error| error.to_string())?);
        }
        Ok(())
    }

    fn outline(&self) -> Result<Option<Outline2d>, String> {
        let outline = match combine(RegionOp::Union, &self.areas)? {
            area if self.lines.is_empty() => return Ok(area),
            None => Outline2d::polylines(self.lines.clone()),
            Some(area) => {
                // A ring that goes out and back encloses nothing, and still belongs to the shape.
                let out_and_back = |line: &Vec<DVec2>| line.iter().chain(line.iter().rev().skip(1)).copied().collect();
                Outline2d::rings(area.paths().into_iter().chain(self.lines.iter().map(out_and_back)), FillRule::EvenOdd)
            }
        };
        outline.map(Some).map_err(|error| error.to_string())
    }
}

fn name(index: usize, feature: &Feature) -> String {
    match (&feature.id, feature.property("name").and_then(|name| name.as_str())) {
        (Some(Id::String(id)), _) => id.clone(),
        (Some(Id::Number(id)), _) => id.to_string(),
        (None, name) => name.map_or_else(|| index.to_string(), String::from),
    }
}

pub(super) fn read(text: &str) -> Result<OutlineFile, String> {
    let features = match text.parse().map_err(|error| format!("it is not whole, well-formed GeoJSON: {error}"))? {
        GeoJson::Geometry(geometry) => vec![Feature::from(geometry)],
        GeoJson::Feature(feature) => vec![feature],
        GeoJson::FeatureCollection(collection) => collection.features,
    };
    let (mut all, mut named) = (Figures::default(), BTreeMap::<_, Figures>::new());
    for (index, feature) in features.iter().enumerate() {
        for figures in [&mut all, named.entry(name(index, feature)).or_default()] {
            let added = feature.geometry.iter().try_for_each(|geometry| figures.add(geometry));
            added.map_err(|cause| format!("feature {index}: {cause}"))?;
        }
    }
    let parts =
        named.into_iter().filter_map(|(name, figures)| figures.outline().map(|part| Some((name, part?))).transpose());
    let parts = parts.collect::<Result<_, _>>()?;
    Ok(OutlineFile { parts, whole: all.outline()?.ok_or("it has no geometry")?, origin: DVec2::ZERO })
}
