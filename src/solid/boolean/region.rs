//! Set operations on solids, as users see them. `overlay` does the work.

use glam::DVec3;
use rustc_hash::FxHashSet;

use super::overlay::Overlay;
use crate::bvh::Aabb3;
use crate::exact::Grid3d;
use crate::model::{Key, RegionOp, ShapeError, SpaceFilter};
use crate::solid::cells::Face;
use crate::solid::model::{Row, SolidModel};

/// A set of points of space that has a volume, as a closed surface that faces outward.
///
/// Corners are exact to a 4,096th of a step of the grid. Each edge has as many triangles in one direction
/// as in the other: one each, but where parts touch along it.
#[derive(Clone, Debug, PartialEq)]
pub struct SolidRegion<K> {
    positions: Vec<DVec3>,
    triangles: Vec<[u32; 3]>,
    sources: Vec<Face<K>>,
    /// The vertices of the faces that were cut, which `simplify` may remove.
    pub(super) loose: Vec<u32>,
    /// For each triangle, the place of its shape in the list. They are in order.
    pub(super) operands: Vec<u32>,
    /// The model's grid, and its limit on cells.
    pub(super) grid: Grid3d,
    pub(super) limit: usize,
}

impl<K> SolidRegion<K> {
    /// The corners of the surface, each point once.
    pub fn positions(&self) -> &[DVec3] {
        &self.positions
    }

    /// The triangles of the surface, anticlockwise from outside.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// For each triangle, the face that it is part of. Of flush faces, that of the shape listed first.
    pub fn sources(&self) -> &[Face<K>] {
        &self.sources
    }

    /// Whether there is nothing in it.
    pub fn is_empty(&self) -> bool {
        self.triangles.is_empty()
    }

    /// The volume.
    pub fn volume(&self) -> f64 {
        let origin = self.positions.first().copied().unwrap_or_default();
        self.corners().fold(0.0, |sum, [a, b, c]| sum + (a - origin).dot((b - a).cross(c - a))) / 6.0
    }

    /// The area of the surface.
    pub fn area(&self) -> f64 {
        self.corners().fold(0.0, |sum, [a, b, c]| sum + (b - a).cross(c - a).length()) / 2.0
    }

    fn corners(&self) -> impl Iterator<Item = [DVec3; 3]> + '_ {
        self.triangles.iter().map(|triangle| triangle.map(|corner| self.positions[corner as usize]))
    }
}

impl<K: Key> SolidModel<K> {
    /// A set operation on some solids. A shape that is listed twice counts once. The overlap of a
    /// colliding pair is their [`RegionOp::Intersection`].
    ///
    /// A shape with a sheet in it is refused with [`ShapeError::Open`].
    pub fn region(&self, op: RegionOp, shapes: &[K]) -> Result<SolidRegion<K>, ShapeError> {
        let rows = shapes.iter().map(|&key| self.row(key)).collect::<Result<Vec<_>, _>>()?;
        rows.iter().try_for_each(|row| row.solid.check_closed())?;
        self.region_of(op, rows)
    }

    /// The region that at least `depth` solids cover. Sheets cover nothing. This reads the whole model.
    pub fn covered(&self, depth: usize, filter: &SpaceFilter<K>) -> Result<SolidRegion<K>, ShapeError> {
        let mut rows: Vec<_> = self.rows().filter(|row| filter.accepts(row.key, row.layers)).collect();
        rows.sort_unstable_by_key(|row| row.key);
        self.region_of(RegionOp::Covered(depth), rows)
    }

    /// The volume that a solid fills, with parts that overlap counted once.
    pub fn volume(&self, key: K) -> Result<f64, ShapeError> {
        Ok(self.region(RegionOp::Union, &[key])?.volume())
    }

    fn region_of(&self, op: RegionOp, mut rows: Vec<&Row<K>>) -> Result<SolidRegion<K>, ShapeError> {
        if op == RegionOp::Covered(0) {
            return Err(ShapeError::BadArgument("a depth must be one or more"));
        } else if op == RegionOp::Difference && rows.iter().skip(1).any(|row| row.id == rows[0].id) {
            rows.clear();
        }
        let mut owners = FxHashSet::default();
        rows.retain(|row| owners.insert(row.id));
        let boxes = rows.iter().map(|row| row.place.bounds);
        let window = match op {
            RegionOp::Intersection => boxes.reduce(|a, b| a.intersection(&b)),
            RegionOp::Difference => boxes.take(1).next(),
            _ => boxes.reduce(|a, b| a.union(&b)),
        };
        let holds = |windings: &[(u32, i32)]| match op {
            RegionOp::Union => !windings.is_empty(),
            RegionOp::Intersection => windings.len() == rows.len(),
            RegionOp::Difference => matches!(windings, [(0, _)]),
            RegionOp::Xor => windings.len() % 2 == 1,
            RegionOp::Covered(depth) => windings.len() >= depth,
        };
        let solids: Vec<_> = rows.iter().map(|row| row.placed()).collect();
        let Overlay { mut positions, triangles, sources, loose } =
            Overlay::new(&solids, &window.unwrap_or(Aabb3::EMPTY), self.max_cells, holds)?;
        positions.iter_mut().for_each(|at| *at *= self.grid.step());
        let face =
            |&[operand, triangle]: &[u32; 2]| Face { entity: rows[operand as usize].key, triangle: triangle as usize };
        let (sources, operands) =
            (sources.iter().map(face).collect(), sources.iter().map(|source| source[0]).collect());
        Ok(SolidRegion { positions, triangles, sources, loose, operands, grid: self.grid, limit: self.max_cells })
    }
}
