//! A read-only walk over the cells.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;

use glam::{DVec2, Vec2};

use crate::model::{Key, ShapeError};
use crate::plane::model::PlaneModel;
use crate::plane::shape::snap;
#[cfg(feature = "gizmos-base")]
use crate::trapezoids::is_post;
use crate::trapezoids::{Passage, Place, Side, Slot};

/// One cell of a [`PlaneModel`]: a trapezoid between two edges and two upright walls.
///
/// The same shapes cover all of a cell. Cells between vertices of equal x have no width, and the
/// outermost ones reach to twice the grid's range. How the plane is cut is not part of any
/// answer, and may depend on the order of edits.
#[derive(Clone, Copy)]
pub struct Cell<'a, K: Key> {
    model: &'a PlaneModel<K>,
    slot: Slot,
}

impl<'a, K: Key> Cell<'a, K> {
    /// The corners, anticlockwise from the lower left. Two coincide if the cell is a triangle.
    pub fn corners(&self) -> [DVec2; 4] {
        self.model.laid.read().cells().map.corners(self.slot).map(|corner| self.model.grid.to_world(corner))
    }

    /// The area.
    pub fn area(&self) -> f64 {
        let [a, b, c, d] = self.corners();
        (b.x - a.x) * ((d.y - a.y) + (c.y - b.y)).max(0.0) / 2.0
    }

    /// The shapes that cover the cell, in order of key.
    pub fn shapes(&self) -> Vec<K> {
        let (laid, mut shapes) = (self.model.laid.read(), Vec::new());
        laid.cells().for_each_shape_at(Place::Cell(self.slot), &mut |shape| shapes.push(laid.owner(shape)));
        self.model.shapes.sorted_keys(shapes)
    }

    /// The cells across its walls, its floor and its ceiling.
    pub fn neighbors(&self) -> Vec<Cell<'a, K>> {
        self.model
            .laid
            .read()
            .cells()
            .map
            .neighbours(self.slot)
            .into_iter()
            .map(|slot| Cell { slot, ..*self })
            .collect()
    }
}

impl<K: Key> PartialEq for Cell<'_, K> {
    fn eq(&self, other: &Self) -> bool {
        self.slot == other.slot && std::ptr::eq(self.model, other.model)
    }
}

impl<K: Key> Eq for Cell<'_, K> {}

impl<K: Key> Hash for Cell<'_, K> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.slot.hash(state);
    }
}

impl<K: Key> fmt::Debug for Cell<'_, K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Cell").field("corners", &self.corners()).field("shapes", &self.shapes()).finish()
    }
}

impl<K: Key> PlaneModel<K> {
    /// A cell that holds `point`, perhaps on its border. The visitors are laid first, and if they make
    /// too many crossings, that is an error.
    pub fn cell_at(&self, point: Vec2) -> Result<Cell<'_, K>, ShapeError> {
        let point = snap(&self.grid, point.into())?;
        let (laid, has_all) = self.lend_cells();
        has_all?;
        let slot = match laid.cells().map.locate(&point) {
            Place::Cell(cell) => cell,
            Place::Edge(edge) => laid.cells().map.cell_along(edge, false, Side::Right, &point),
            Place::Vertex(vertex) => vertex.into(),
        };
        Ok(Cell { model: self, slot })
    }

    /// Every cell. Together they tile the plane.
    ///
    /// The visitors are laid first, as far as the limit on crossings allows. [`Self::cell_at`] tells
    /// whether all were.
    pub fn cells(&self) -> impl Iterator<Item = Cell<'_, K>> {
        let slots: Vec<_> = self.lend_cells().0.cells().map.cells().collect();
        slots.into_iter().map(|slot| Cell { model: self, slot })
    }

    /// The cells that overlap the box between two corners, and some that only touch it. The cost
    /// follows the box, not the world. Empty if a corner is NaN. Otherwise as [`Self::cells`].
    pub fn cells_in(&self, corner: Vec2, opposite: Vec2) -> Vec<Cell<'_, K>> {
        let Some(window) = self.window(corner, opposite) else {
            return Vec::new();
        };
        let (laid, mut slots) = (self.lend_cells().0, Vec::new());
        let _ = laid.cells().map.walk_window::<()>(laid.cells().map.locate(&window.start()), &window, |passage| {
            if let Passage::Cell(cell) = passage {
                slots.push(cell);
            }
            ControlFlow::Continue(())
        });
        slots.sort_unstable();
        slots.dedup();
        slots.into_iter().map(|slot| Cell { model: self, slot }).collect()
    }

    /// Where the vertices are that walks start from.
    #[cfg(feature = "gizmos-base")]
    pub(crate) fn guide_posts(&self) -> impl Iterator<Item = DVec2> {
        let (laid, _) = self.lend_cells();
        let map = &laid.cells().map;
        let posts = map.vertex_ids().filter(|&vertex| is_post(vertex));
        posts.map(|post| self.grid.to_world(map[post].at)).collect::<Vec<_>>().into_iter()
    }
}
