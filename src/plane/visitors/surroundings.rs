//! The shapes near a place, wherever the model holds them.
//!
//! The BVH lists every shape. A round or small one is then read directly, and the intricate ones by
//! one walk over the cells. Both give the same whole sides, so no answer shows which was used.

use std::cell::{Cell, OnceCell};

use glam::DVec2;

use super::copies::{Laid, LaidGuard, LaidLock};
use super::obstacles::Obstacles;
use crate::bvh::{Aabb, Aabb2, BoxPath};
use crate::exact::Grid;
use crate::model::{Key, RowId, Scope};
use crate::plane::laid::ShapeId;
use crate::plane::shape::{Capsule, Figure, Kind, PlaneRow, Shapes};
use crate::trapezoids::{Place, Side, TOP, VertexId, Window};

/// A round shape, or one side of a polygon, in steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Obstacle {
    pub shape: RowId,
    pub side: Capsule,
}

/// The model as one question sees it. It locks the cells when it first reads them, so a thread has
/// only one at a time.
pub(crate) struct Surroundings<'a, K> {
    pub grid: Grid,
    lays_all: bool,
    pub shapes: &'a Shapes<K>,
    lock: &'a LaidLock,
    guard: OnceCell<LaidGuard<'a>>,
    /// A vertex of the last cell that was located, and the box within which the next search starts there.
    recent: Cell<(VertexId, Aabb2)>,
    pub scope: Scope<'a, K, Figure>,
}

impl<'a, K: Key> Surroundings<'a, K> {
    #[inline]
    pub fn new(
        grid: Grid,
        lays_all: bool,
        shapes: &'a Shapes<K>,
        lock: &'a LaidLock,
        scope: Scope<'a, K, Figure>,
    ) -> Self {
        Self {
            grid,
            lays_all,
            shapes,
            lock,
            guard: OnceCell::new(),
            recent: Cell::new((VertexId::NONE, Aabb::EMPTY)),
            scope,
        }
    }

    /// The same, for a question that has locked the cells already.
    pub fn holding(self, guard: LaidGuard<'a>) -> Self {
        Self { guard: guard.into(), ..self }
    }

    #[inline]
    pub fn laid(&self) -> &Laid {
        self.guard.get_or_init(|| self.lock.read())
    }

    /// Whether a shape is read from the cells.
    #[inline(always)]
    pub fn is_read_from_cells(&self, figure: &Figure) -> bool {
        figure.kind == Kind::Intricate || self.lays_all && figure.round().is_none()
    }

    /// Calls `walk` with the cells, and those shapes in scope that are read from there.
    #[inline]
    pub fn in_cells<R>(&self, walk: impl FnOnce(Obstacles) -> R) -> R {
        // Most edges are of the shape that was asked about last.
        let (laid, last) = (self.laid(), Cell::new((ShapeId::NONE, false)));
        let accepts = |shape: ShapeId| {
            if last.get().0 != shape {
                let row = &self.shapes[laid.owner(shape)];
                last.set((shape, self.is_read_from_cells(row) && self.scope.accepts(row)));
            }
            last.get().1
        };
        walk(Obstacles { cells: laid.cells(), accepts: &accepts })
    }

    #[inline]
    pub fn row_of(&self, shape: ShapeId) -> &'a PlaneRow<K> {
        &self.shapes[self.laid().owner(shape)]
    }

    /// The place of a grid point. A sweep asks for several that are close together, so the next search within
    /// `vicinity` starts from this one.
    fn locate(&self, point: DVec2, vicinity: Aabb2) -> Place {
        let (map, (vertex, near)) = (&self.laid().cells().map, self.recent.get());
        let place =
            if near.meets(&Aabb::at(point)) { map.locate_from(Some(vertex), &point) } else { map.locate(&point) };
        if let Place::Cell(cell) = place
            && cell != TOP.into()
        {
            self.recent.set((map.vertex_at(cell, Side::Left), vicinity));
        }
        place
    }

    /// Whether a shape holds a grid point.
    #[inline]
    pub fn holds(&self, row: &PlaneRow<K>, point: DVec2) -> bool {
        if !self.is_read_from_cells(row) {
            return row.holds(&self.grid, point);
        }
        let laid = self.laid();
        laid.cells().holds(laid.shape(row.id), laid.cells().map.locate(&point))
    }

    /// Calls `visit` with each shape that holds a grid point, some perhaps twice.
    #[inline]
    pub fn for_each_holder(&self, point: DVec2, mut visit: impl FnMut(&'a PlaneRow<K>)) {
        let mut needs_cells = false;
        self.shapes.for_each_in(&self.scope, &Aabb::at(point).to_f32(), |row| {
            if self.is_read_from_cells(row) {
                needs_cells = true;
            } else if row.holds(&self.grid, point) {
                visit(row);
            }
        });
        if needs_cells {
            self.in_cells(|obstacles| {
                obstacles.cells.for_each_shape_at(self.locate(point, self.recent.get().1), &mut |shape| {
                    if (obstacles.accepts)(shape) {
                        visit(self.row_of(shape));
                    }
                });
            });
        }
    }

    /// Calls `visit` with the sides of one shape that meet a box, some perhaps twice, and with some
    /// that are only near it.
    #[inline]
    pub fn for_each_side_of(&self, row: &PlaneRow<K>, region: Aabb2, mut visit: impl FnMut(Capsule)) {
        if !self.is_read_from_cells(row) {
            return self.read_directly(row, region, visit);
        }
        let (laid, window) = (self.laid(), Window::around(region.low, region.high));
        let only = laid.shape(row.id);
        let obstacles = Obstacles { cells: laid.cells(), accepts: &|shape| shape == only };
        obstacles.for_each_side(&window, |_, ends| visit(Capsule::segment(ends)));
    }

    /// [`Self::for_each_side_of`] with no cells: by snapping each corner of the outline.
    #[inline(always)]
    pub fn read_directly(&self, figure: &Figure, region: Aabb2, mut visit: impl FnMut(Capsule)) {
        match figure.round() {
            Some(&capsule) => visit(capsule),
            None => figure.for_each_side(&self.grid, |ends| {
                if Aabb::between(ends).meets(&region) {
                    visit(Capsule::segment(ends));
                }
            }),
        }
    }

    /// Calls `visit` with all that a box of `half_size` meets on its path between two centres, some
    /// perhaps twice, and with some that it only passes near.
    #[inline]
    pub fn for_each_along(&self, [from, to]: [DVec2; 2], half_size: DVec2, mut visit: impl FnMut(Obstacle)) {
        let (region, mut needs_cells) = (Aabb::between([from, to]).grown(half_size), false);
        let mut read = |row: &PlaneRow<K>| match self.is_read_from_cells(row) {
            true => needs_cells = true,
            false => self.read_directly(row, region, |side| visit(Obstacle { shape: row.id, side })),
        };
        // The box round a short or straight path fits it well, and is the quicker search.
        if (to - from).abs().cmple(2.0 * half_size).any() {
            self.shapes.for_each_in(&self.scope, &region.to_f32(), read);
        } else {
            self.shapes
                .search_path(&self.scope, &BoxPath::new(from, half_size, to - from), &mut 1.0, |row, _, _| read(row));
        }
        if needs_cells {
            let window = Window::swept(from, to, half_size);
            let start = self.locate(window.start(), Aabb::at(from).grown(2.0 * half_size));
            self.in_cells(|obstacles| {
                obstacles.for_each_side_within(start, &window, &mut { usize::MAX }, |shape, ends| {
                    visit(Obstacle { shape: self.laid().owner(shape), side: Capsule::segment(ends) });
                })
            });
        }
    }

    /// Lists just what meets a box, in order.
    pub fn within(&self, region: Aabb2, found: &mut Vec<Obstacle>) {
        let (middle, half_size) = (region.centre(), region.half_size());
        found.clear();
        self.for_each_along([middle; 2], half_size + 1.0, |near| {
            let ([from, to], radius) = (near.side.ends, near.side.radius);
            let is_near_line =
                (to - from).perp_dot(middle - from).abs() <= (to - from).perp().abs().dot(half_size + radius);
            if is_near_line && near.side.bounds().meets(&region) {
                found.push(near);
            }
        });
        self.put_in_order(found);
    }

    /// Sorts obstacles and drops repeats, so that no tie depends on how they were found.
    #[inline]
    pub fn put_in_order(&self, obstacles: &mut Vec<Obstacle>) {
        obstacles.sort_unstable_by(|a, b| {
            self.shapes.key(a.shape).cmp(&self.shapes.key(b.shape)).then_with(|| a.side.order(&b.side))
        });
        obstacles.dedup();
    }
}
