//! The cells, as users see them.

use std::fmt;
use std::hash::{Hash, Hasher};

use glam::{DVec3, Vec3};

use super::search::CellSearch;
use crate::bvh::Aabb3;
use crate::exact::space::Probe;
use crate::model::{Key, RowId, ShapeError};
use crate::solid::kd_tree::CellSide;
use crate::solid::kd_tree::KdBox;
use crate::solid::kd_tree::KdLeaf;
use crate::solid::model::SolidModel;

/// One triangle of one shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Face<K> {
    /// The key of the shape.
    pub entity: K,
    /// The index of the triangle, as [`Solid::triangles`](crate::solid::Solid::triangles) gives it.
    pub triangle: usize,
}

/// A convex part of space that no face goes through: it has a floor, a ceiling, two walls along Z
/// and two walls across X. Any side may have shrunk to a line.
#[derive(Clone, Copy)]
pub struct Cell<'a, K: Key> {
    pub(super) model: &'a SolidModel<K>,
    pub(super) leaf: &'a KdLeaf,
    pub(super) index: u32,
}

impl<K: Key> PartialEq for Cell<'_, K> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.leaf, other.leaf) && self.index == other.index
    }
}

impl<K: Key> Eq for Cell<'_, K> {}

impl<K: Key> Hash for Cell<'_, K> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.leaf.kd_box.corners[0], self.index).hash(state);
    }
}

impl<K: Key> fmt::Debug for Cell<'_, K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Cell").field("corners", &self.corners()).field("shapes", &self.shapes()).finish()
    }
}

/// The volume between eight corners of a cell. The area of its section is quadratic in x, so Simpson's rule
/// is exact.
fn volume_between(corners: &[DVec3; 8]) -> f64 {
    let area = |share: f64| {
        let [a, b, c, d] = [0, 2, 4, 6].map(|first| corners[first].lerp(corners[first + 1], share));
        (b.y - a.y) * ((c.z - a.z) + (d.z - b.z)) / 2.0
    };
    (corners[1].x - corners[0].x) * (area(0.0) + 4.0 * area(0.5) + area(1.0)) / 6.0
}

impl<'a, K: Key> Cell<'a, K> {
    /// The corners. Bit 0 of the index is set at the high end of x, bit 1 of y, and bit 2 of z.
    pub fn corners(&self) -> [DVec3; 8] {
        std::array::from_fn(|bits| self.leaf.corner(self.index, bits).at * self.model.grid.step())
    }

    /// The volume.
    pub fn volume(&self) -> f64 {
        volume_between(&self.corners())
    }

    /// The solids that cover it, in order of key.
    pub fn shapes(&self) -> Vec<K> {
        self.model.shapes.sorted_keys(self.cover().iter().map(|&(shape, _)| shape))
    }

    /// The face under it, unless it ends at a split plane of the k-d tree that holds the cells. Of flush
    /// faces, that with the least key.
    pub fn floor(&self) -> Option<Face<K>> {
        self.face(0)
    }

    /// The face over it. Otherwise as [`Self::floor`].
    pub fn ceiling(&self) -> Option<Face<K>> {
        self.face(1)
    }

    fn face(&self, end: usize) -> Option<Face<K>> {
        let (shape, triangle) = self.leaf.sources[self.leaf.cells[self.index as usize].faces[end] as usize]?;
        Some(Face { entity: self.model.shapes.key(shape), triangle: triangle as usize })
    }

    /// The cells that share some area with it, across walls and faces alike.
    pub fn neighbors(&self) -> Result<Vec<Self>, ShapeError> {
        self.across(self.sides())
    }

    /// Those of them on the sides that `direction` points to: `Vec3::Z` gives those over its ceiling.
    pub fn neighbors_towards(&self, direction: Vec3) -> Result<Vec<Self>, ShapeError> {
        self.across(self.sides().filter(|side| direction[side.axis] * [-1.0, 1.0][side.end] > 0.0))
    }

    fn across(&self, sides: impl Iterator<Item = CellSide<'a>>) -> Result<Vec<Self>, ShapeError> {
        let (search, mut found) = (self.model.cell_search(), Vec::new());
        for side in sides {
            found.extend(search.across(&side)?.iter().map(|other| self.at(other)));
        }
        Ok(found)
    }

    pub(crate) fn cover(&self) -> &'a [(RowId, i32)] {
        &self.leaf.covers[self.leaf.cells[self.index as usize].cover as usize]
    }

    pub(super) fn sides(&self) -> impl Iterator<Item = CellSide<'a>> + use<'a, K> {
        let Self { leaf, index, .. } = *self;
        (0..6).map(move |side| leaf.side(index, side / 2, side % 2))
    }

    /// The cell that has a side.
    pub(super) fn at(&self, side: &CellSide<'a>) -> Self {
        Self { leaf: side.leaf, index: side.cell, ..*self }
    }
}

impl<'a, K: Key> CellSearch<'a, K> {
    /// The sides of other cells that share some area with one.
    pub(super) fn across(&self, side: &CellSide<'a>) -> Result<Vec<CellSide<'a>>, ShapeError> {
        let CellSide { leaf, cell, axis, end, .. } = *side;
        if !leaf.is_on_split_plane(cell, axis, end) {
            return Ok(leaf.across(cell, axis, end).map(|other| leaf.side(other, axis, 1 - end)).collect());
        } else if leaf.kd_box.corners[end][axis] == KdBox::ALL.corners[end][axis] || !side.has_area() {
            return Ok(Vec::new());
        }
        // The side is on a split plane, so its neighbours are in the leaves just beyond it.
        let mut beyond = side.bounds();
        beyond.low[axis] += [-0.25, 0.25][end];
        beyond.high[axis] = beyond.low[axis];
        let mut found = Vec::new();
        for other in self.leaves_in(&beyond)? {
            let facing = (0..other.cells.len() as u32).filter(|&cell| other.is_on_split_plane(cell, axis, 1 - end));
            let sides = facing.map(|cell| other.side(cell, axis, 1 - end));
            found.extend(sides.filter(|other| side.overlaps(other) && other.has_area()));
        }
        Ok(found)
    }

    pub(super) fn cells_in(
        &self,
        region: &Aabb3,
    ) -> Result<impl Iterator<Item = Cell<'a, K>> + use<'a, K>, ShapeError> {
        let (model, leaves) = (self.model, self.leaves_in(region)?.into_iter());
        Ok(leaves.flat_map(move |leaf| (0..leaf.cells.len() as u32).map(move |index| Cell { model, leaf, index })))
    }
}

impl<K: Key> SolidModel<K> {
    /// A cell that holds `point`, perhaps on its border.
    pub fn cell_at(&self, point: Vec3) -> Result<Cell<'_, K>, ShapeError> {
        self.cell_search().locate(&Probe { point: self.grid.snap_or_refuse(point.into())?.into(), perturbation: 1 })
    }

    /// Every cell. Together they fill a box that holds the grid's range.
    pub fn cells(&self) -> Result<impl Iterator<Item = Cell<'_, K>>, ShapeError> {
        self.cell_search().cells_in(&KdBox::ALL.bounds())
    }

    /// The cells that overlap the box between two corners, and some that are near it. The cost
    /// follows the box, not the world.
    pub fn cells_in(&self, corner: Vec3, opposite: Vec3) -> Result<Vec<Cell<'_, K>>, ShapeError> {
        if corner.is_nan() || opposite.is_nan() {
            return Err(ShapeError::NotFinite);
        }
        let region = Aabb3::around([corner, opposite].map(|corner| corner.as_dvec3() / self.grid.step()));
        let reaches = |cell: &Cell<K>| {
            let is_past = |axis: usize, end: usize| {
                let (plane, within) =
                    (cell.leaf.plane(cell.index, axis, end), region.intersection(&cell.leaf.kd_box.bounds()));
                (plane.normal.dot(within.centre()) + plane.offset) * [-1.0, 1.0][end]
                    > plane.normal.abs().dot(within.half_size() + 1.0)
            };
            !(0..6).any(|side| is_past(side / 2, side % 2))
        };
        Ok(self.cell_search().cells_in(&region)?.filter(reaches).collect())
    }
}
