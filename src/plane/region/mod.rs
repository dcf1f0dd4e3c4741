//! Regions of the plane: set operations read off the covers of the cells.

mod clip;
mod triangulate;

use glam::{DVec2, Vec2};
use rustc_hash::FxHashSet;

use super::laid::{Arrangement, Cover, ShapeId};
use super::model::PlaneModel;
use super::shape::{FillRule, Outline2d};
use super::visitors::{Laid, Need};
use crate::model::{Key, RegionOp, Relation, ShapeError, SpaceFilter};
use crate::trapezoids::{Border, EdgeId, Patch, Place, ring_sides, trace_patches, winding};
pub use triangulate::Triangulation;

/// A set of points of the plane that has an area, as separate patches.
///
/// Patches that meet only at points are separate. Corners are exact but for rounding to `f64`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    patches: Vec<Patch>,
}

impl Region {
    pub(crate) fn new(patches: Vec<Patch>) -> Self {
        Self { patches }
    }

    /// The connected pieces.
    pub fn patches(&self) -> &[Patch] {
        &self.patches
    }

    /// Whether there is nothing in it.
    pub fn is_empty(&self) -> bool {
        self.patches.is_empty()
    }

    /// The area.
    pub fn area(&self) -> f64 {
        self.patches.iter().fold(0.0, |area, patch| area + patch.area())
    }

    /// Whether it holds `point`. A point on its outline may count either way.
    pub fn contains(&self, point: Vec2) -> bool {
        winding(self.rings().flat_map(ring_sides), point.into()) != 0
    }

    /// The same points as a shape. An empty region gives [`ShapeError::Empty`].
    pub fn to_outline(&self) -> Result<Outline2d, ShapeError> {
        Outline2d::rings(self.rings().map(|ring| ring.iter().copied()), FillRule::NonZero)
    }

    /// Triangles that tile it. See [`Outline2d::triangulate`].
    pub fn triangulate(&self) -> Result<Triangulation, ShapeError> {
        if self.is_empty() { Ok(Triangulation::default()) } else { self.to_outline()?.triangulate() }
    }

    pub(crate) fn rings(&self) -> impl Iterator<Item = &[DVec2]> {
        self.patches.iter().flat_map(|patch| patch.rings()).map(Vec::as_slice)
    }
}

/// A set operation on some shapes, as a test of a cover.
struct Selection<'a> {
    cells: &'a Arrangement,
    op: RegionOp,
    first: Option<ShapeId>,
    /// All the shapes, or for a difference, those that are taken away.
    shapes: FxHashSet<ShapeId>,
}

impl<'a> Selection<'a> {
    fn new(cells: &'a Arrangement, op: RegionOp, shapes: &[ShapeId]) -> Self {
        let counted = shapes.iter().copied().skip(usize::from(op == RegionOp::Difference)).collect();
        Self { cells, op, first: shapes.first().copied(), shapes: counted }
    }

    fn region(&self) -> Region {
        let cells = self.cells;
        // An intersection or a difference lies within one shape, so only the edges in that one are read.
        let within = match self.op {
            RegionOp::Intersection => self.shapes.iter().copied().reduce(|a, b| cells.smaller_first(a, b)[0]),
            RegionOp::Difference => self.first,
            _ => None,
        };
        let edges = match within {
            Some(shape) => cells.edges_within(shape),
            None => self.shapes.iter().flat_map(|&shape| cells.outline_edges(shape)).collect(),
        };
        cells.trace(&cells.borders(edges, |cover| self.holds(cover)))
    }

    fn holds(&self, cover: Cover) -> bool {
        let mut count = 0;
        self.cells.map.labels.covers.for_each(cover, &mut |shape| count += usize::from(self.shapes.contains(&shape)));
        match self.op {
            RegionOp::Union => count > 0,
            RegionOp::Intersection => count > 0 && count == self.shapes.len(),
            RegionOp::Difference => count == 0 && self.first.is_some_and(|first| self.cells.covers(cover, first)),
            RegionOp::Xor => count % 2 == 1,
            RegionOp::Covered(depth) => count >= depth,
        }
    }
}

impl Arrangement {
    /// Those of `edges`, each once, that have a cover that `holds` on just one side.
    pub(super) fn borders(&self, mut edges: Vec<EdgeId>, holds: impl Fn(Cover) -> bool) -> Vec<Border> {
        edges.sort_unstable();
        edges.dedup();
        let border = |edge: EdgeId| {
            let inside_under = holds(self.cover_under(edge));
            (inside_under != holds(self.cover_over(edge))).then_some(Border { edge, inside_under })
        };
        edges.into_iter().filter_map(border).collect()
    }

    /// What `shape` fills, in world units.
    pub(super) fn region_of(&self, shape: ShapeId) -> Region {
        self.trace(&self.borders(self.outline_edges(shape).collect(), |cover| self.covers(cover, shape)))
    }

    fn trace(&self, borders: &[Border]) -> Region {
        Region::new(trace_patches(&self.map, borders, self.grid.step()))
    }
}

fn check_depth(depth: usize) -> Result<(), ShapeError> {
    if depth == 0 { Err(ShapeError::BadArgument("the depth must be at least 1")) } else { Ok(()) }
}

impl<K: Key> PlaneModel<K> {
    fn select<R>(&self, op: RegionOp, keys: &[K], read: impl FnOnce(Selection) -> R) -> Result<R, ShapeError> {
        if let RegionOp::Covered(depth) = op {
            check_depth(depth)?;
        }
        let rows = keys.iter().map(|&key| self.shapes.id(key)).collect::<Result<Vec<_>, _>>()?;
        self.with_cells_of(&rows, |cells, shapes| read(Selection::new(cells, op, shapes)))
    }

    /// A set operation on some shapes. A shape that is listed twice counts once, and polylines and
    /// points fill nothing. The overlap of a colliding pair is their [`RegionOp::Intersection`].
    ///
    /// The cost follows the outlines of the shapes; for an intersection, what lies within the
    /// smallest; and for a difference, what lies within the first.
    pub fn region(&self, op: RegionOp, shapes: &[K]) -> Result<Region, ShapeError> {
        self.select(op, shapes, |selection| selection.region())
    }

    /// The part of [`Self::region`] in the box between two corners. The cost follows the box.
    pub fn region_in(&self, op: RegionOp, shapes: &[K], corner: Vec2, opposite: Vec2) -> Result<Region, ShapeError> {
        self.select(op, shapes, |selection| {
            self.clipped(selection.cells, corner, opposite, |cover| selection.holds(cover))
        })?
    }

    /// The region that at least `depth` shapes cover. This reads the whole model.
    pub fn covered(&self, depth: usize, filter: &SpaceFilter<K>) -> Result<Region, ShapeError> {
        check_depth(depth)?;
        let laid = self.cells_for(Need { mask: filter.mask(), has_rounds: true })?;
        let cells = laid.cells();
        Ok(cells.trace(&cells.borders(cells.map.edge_ids().collect(), self.is_covered(&laid, depth, filter))))
    }

    /// The part of [`Self::covered`] in the box between two corners. The cost follows the box.
    pub fn covered_in(
        &self,
        depth: usize,
        corner: Vec2,
        opposite: Vec2,
        filter: &SpaceFilter<K>,
    ) -> Result<Region, ShapeError> {
        check_depth(depth)?;
        let laid = self.cells_for(Need { mask: filter.mask(), has_rounds: true })?;
        self.clipped(laid.cells(), corner, opposite, self.is_covered(&laid, depth, filter))
    }

    fn is_covered<'a>(
        &'a self,
        laid: &'a Laid,
        depth: usize,
        filter: &'a SpaceFilter<K>,
    ) -> impl Fn(Cover) -> bool + 'a {
        let accepts = self.accepts(laid, filter);
        move |cover| {
            let mut count = 0;
            laid.cells().map.labels.covers.for_each(cover, &mut |shape| count += usize::from(accepts(shape)));
            count >= depth
        }
    }

    fn clipped(
        &self,
        cells: &Arrangement,
        corner: Vec2,
        opposite: Vec2,
        holds: impl Fn(Cover) -> bool,
    ) -> Result<Region, ShapeError> {
        if corner.is_nan() || opposite.is_nan() {
            return Err(ShapeError::NotFinite);
        }
        Ok(self.window(corner, opposite).map_or_else(Region::default, |window| cells.clip(&window, holds)))
    }

    /// The area that a shape fills, or for a round one, its stand-in.
    pub fn area(&self, key: K) -> Result<f64, ShapeError> {
        self.with_cells_of(&[self.shapes.id(key)?], |cells, shapes| cells.region_of(shapes[0]).area())
    }

    /// `shapes` in an order to paint them in, so that none is painted over by one that holds it
    /// wholly: the 1988 paper's outside-in order. Otherwise they keep their order.
    pub fn paint_order(&self, shapes: &[K]) -> Result<Vec<K>, ShapeError> {
        let laid = self.cells_for(Need::ALL)?;
        let cells = laid.cells();
        // Whatever holds a shape holds its first corner, and has fewer holders itself.
        let holders = |shape: ShapeId| {
            let mut others = Vec::new();
            if let Some(corner) = cells.shapes[shape].corner_vertices().next() {
                cells.for_each_shape_at(Place::Vertex(corner), &mut |other| others.push(other));
            }
            others.sort_unstable();
            others.dedup();
            let holds_all =
                |other: ShapeId| !cells.sticks_out(shape, other) && cells.relation(other, shape) != Relation::Equal;
            others.into_iter().filter(|&other| other != shape && holds_all(other)).count()
        };
        let mut ranked = shapes
            .iter()
            .map(|&key| Ok((holders(laid.shape(self.shapes.id(key)?)), key)))
            .collect::<Result<Vec<_>, ShapeError>>()?;
        ranked.sort_by_key(|entry| entry.0);
        Ok(ranked.into_iter().map(|entry| entry.1).collect())
    }
}
