//! The cells, as users see them.

use std::fmt;
use std::hash::{Hash, Hasher};

use glam::{DVec3, Vec3};

use super::search::CellSearch;
use crate::bvh::Aabb3;
use crate::exact::space::Probe;
use crate::model::{Key, RowId, ShapeError};
use crate::solid::kd_tree::KdBox;
use crate::solid::model::SolidModel;
use crate::solid::room::{CellId, CellSide, Room};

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
    pub(super) room: &'a Room,
    pub(super) id: CellId,
}

impl<K: Key> PartialEq for Cell<'_, K> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.room, other.room) && self.id == other.id
    }
}

impl<K: Key> Eq for Cell<'_, K> {}

impl<K: Key> Hash for Cell<'_, K> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.room.bounds().low.as_i64vec3(), self.id).hash(state);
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
        std::array::from_fn(|bits| self.room.corner(self.id, bits).at * self.model.grid.step())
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
        let (shape, triangle) = self.room.source(self.id, end)?;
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
        self.room.cover(self.id)
    }

    pub(super) fn sides(&self) -> impl Iterator<Item = CellSide<'a>> + use<'a, K> {
        let Self { room, id, .. } = *self;
        (0..6).map(move |side| room.side(id, side / 2, side % 2))
    }

    /// The cell that has a side.
    pub(super) fn at(&self, side: &CellSide<'a>) -> Self {
        Self { room: side.room, id: side.cell, ..*self }
    }
}

impl<'a, K: Key> CellSearch<'a, K> {
    /// The sides of other cells that share some area with one.
    pub(super) fn across(&self, side: &CellSide<'a>) -> Result<Vec<CellSide<'a>>, ShapeError> {
        let (CellSide { room, axis, end, .. }, ends) = (*side, |bounds: &Aabb3| [bounds.low, bounds.high]);
        if !side.is_on_border() {
            return Ok(side.across().into_iter().map(|other| room.side(other, axis, 1 - end)).collect());
        } else if ends(room.bounds())[end][axis] == ends(&KdBox::ALL.bounds())[end][axis] || !side.has_area() {
            return Ok(Vec::new());
        }
        // The side is on a split plane, so its neighbours are in the rooms just beyond it.
        let mut beyond = side.bounds();
        beyond.low[axis] += [-0.25, 0.25][end];
        beyond.high[axis] = beyond.low[axis];
        Ok(self.rooms_in(&beyond)?.into_iter().flat_map(|other| other.border_facing(side)).collect())
    }

    pub(super) fn cells(&self) -> Result<impl Iterator<Item = Cell<'a, K>> + use<'a, K>, ShapeError> {
        let (model, rooms) = (self.model, self.rooms_in(&KdBox::ALL.bounds())?.into_iter());
        Ok(rooms.flat_map(move |room| room.cells().map(move |id| Cell { model, room, id })))
    }
}

impl<K: Key> SolidModel<K> {
    /// A cell that holds `point`, perhaps on its border.
    pub fn cell_at(&self, point: Vec3) -> Result<Cell<'_, K>, ShapeError> {
        self.cell_search().locate(&Probe { point: self.grid.snap_or_refuse(point.into())?.into(), perturbation: 1 })
    }

    /// Every cell. Together they fill a box that holds the grid's range.
    pub fn cells(&self) -> Result<impl Iterator<Item = Cell<'_, K>>, ShapeError> {
        self.cell_search().cells()
    }

    /// The cells that overlap the box between two corners, and some that are near it. The cost
    /// follows the box, not the world.
    pub fn cells_in(&self, corner: Vec3, opposite: Vec3) -> Result<Vec<Cell<'_, K>>, ShapeError> {
        if corner.is_nan() || opposite.is_nan() {
            return Err(ShapeError::NotFinite);
        }
        let region = Aabb3::around([corner, opposite].map(|corner| corner.as_dvec3() / self.grid.step()));
        let rooms = self.cell_search().rooms_in(&region)?.into_iter();
        Ok(rooms.flat_map(|room| room.cells_near(&region).map(move |id| Cell { model: self, room, id })).collect())
    }
}
