//! The shapes laid in one map, and the ways to read them back from it.

use glam::{DAffine2, DVec2};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cover_sets::Cover;
use super::strokes::{Stroke, Strokes};
use crate::base::arena::{Arena, handle};
use crate::base::memory::{bytes_of, bytes_of_table};
use crate::exact::Grid;
use crate::plane::shape::{Corner, FillRule, Outline2d};
use crate::trapezoids::{EdgeId, Place, Side, Slot, TrapezoidalMap, VertexId};

handle!(
    /// A row of the shape table.
    ShapeId
);

/// A corner's vertex, if it has one now, and whether the segment that starts there is laid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LaidCorner(u32);

impl LaidCorner {
    pub const LIFTED: Self = Self(u32::MAX - 1);

    #[inline(always)]
    pub fn new(vertex: VertexId, has_segment: bool) -> Self {
        Self(vertex.0 << 1 | u32::from(has_segment))
    }

    /// Meaningless for [`Self::LIFTED`].
    #[inline(always)]
    pub fn vertex(self) -> VertexId {
        VertexId(self.0 >> 1)
    }

    #[inline(always)]
    pub fn has_segment(self) -> bool {
        self.0 & 1 == 1
    }
}

/// A shape as the cells have it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shape {
    /// `None` in a freed row.
    pub outline: Option<Outline2d>,
    /// One for each corner of the outline.
    pub corners: Vec<LaidCorner>,
    /// The columns of an [`glam::Affine2`], which would take more memory for its alignment.
    pub pose: [f32; 6],
    /// The shapes that it collides with, whatever their layers, in order.
    pub contacts: SmallVec<[ShapeId; 4]>,
    /// The outline's fill rule, kept here as the repair of covers reads it for any shape.
    pub fill: Option<FillRule>,
    /// Its likely winding under a segment that runs to the left, and to the right.
    pub(super) likely_windings: [i8; 2],

    /// How many more moves must pass before a fence is considered again.
    pub(super) fence_delay: u8,
}

impl Shape {
    #[inline(always)]
    pub fn outline(&self) -> &[Corner] {
        self.outline.as_ref().map_or(&[], |outline| &outline.0.list)
    }

    #[inline(always)]
    pub fn pose(&self) -> DAffine2 {
        DAffine2::from_cols_array(&self.pose.map(f64::from))
    }

    /// Sets the pose, and recomputes what follows from it and the outline. Call it after changing the outline too.
    #[inline]
    pub fn set_pose(&mut self, pose: [f32; 6]) {
        self.pose = pose;
        self.fill = self.outline.as_ref().and_then(Outline2d::fill);
        let is_anticlockwise = self.outline.as_ref().is_some_and(|outline| outline.0.is_anticlockwise);
        self.likely_windings = match (self.fill, is_anticlockwise == (pose[0] * pose[3] > pose[1] * pose[2])) {
            (None, _) => [0, 0],
            (Some(_), true) => [1, 0],
            (Some(FillRule::EvenOdd), false) => [0, 1],
            (Some(FillRule::NonZero), false) => [0, -1],
        };
    }

    /// The vertices of its corners that are in the map.
    #[inline]
    pub fn corner_vertices(&self) -> impl Iterator<Item = VertexId> + '_ {
        self.corners.iter().filter(|&&laid| laid != LaidCorner::LIFTED).map(|laid| laid.vertex())
    }

    /// The size of a box that holds the shape, in world units.
    pub fn size(&self) -> DVec2 {
        let local = self.outline.as_ref().map_or(DVec2::ZERO, |outline| outline.0.bounds.size());
        self.pose().matrix2.abs() * local
    }
}

/// The cells of the 2D space model, and the shapes that are laid in them.
///
/// Its methods only read. All changes go through an [`Editor`](super::Editor), which lends it to other
/// folders by `&` alone. Between edits, every segment is laid and all covers and contacts are right.
#[derive(Clone, Debug, Default)]
pub(crate) struct Arrangement {
    pub grid: Grid,
    pub map: TrapezoidalMap<Strokes>,
    pub shapes: Arena<ShapeId, Shape>,
    /// The segments of no length: points, and what snapping made into one.
    pub(super) dots: FxHashMap<VertexId, SmallVec<[ShapeId; 2]>>,
    /// The two ends of each fence, by its number.
    pub(super) fences: FxHashMap<u32, [VertexId; 2]>,
    pub(super) corner_count: usize,
}

impl Arrangement {
    #[inline(always)]
    pub fn strokes(&self, edge: EdgeId) -> &[Stroke] {
        self.map.labels.of(&self.map[edge].label)
    }

    #[inline(always)]
    pub fn has_stroke_of(&self, edge: EdgeId, shape: ShapeId) -> bool {
        self.strokes(edge).iter().any(|stroke| stroke.shape == shape)
    }

    /// What covers the cells under `edge`.
    #[inline(always)]
    pub fn cover_under(&self, edge: EdgeId) -> Cover {
        self.map[edge].label.cover
    }

    /// What covers the cells over `edge`.
    #[inline]
    pub fn cover_over(&self, edge: EdgeId) -> Cover {
        self.cover_of(self.map.slot_over(edge, Side::Right))
    }

    #[inline(always)]
    pub fn cover_of(&self, cell: Slot) -> Cover {
        self.cover_under(self.map.ceiling(cell))
    }

    #[inline(always)]
    pub fn covers(&self, cover: Cover, shape: ShapeId) -> bool {
        self.map.labels.covers.contains(cover, shape)
    }

    /// The shapes that have a segment of no length at `vertex`.
    #[inline(always)]
    pub fn dots_at(&self, vertex: VertexId) -> &[ShapeId] {
        if self.dots.is_empty() { &[] } else { self.dots.get(&vertex).map_or(&[], |shapes| shapes) }
    }

    /// Calls `visit` with each shape whose outline runs along `edge`, perhaps more than once.
    #[inline(always)]
    pub fn for_each_outline_along(&self, edge: EdgeId, visit: &mut impl FnMut(ShapeId)) {
        self.strokes(edge).iter().filter(|stroke| !stroke.is_fence()).for_each(|stroke| visit(stroke.shape));
    }

    /// Calls `visit` with each shape whose outline meets `vertex`, perhaps more than once.
    #[inline]
    pub fn for_each_outline_at(&self, vertex: VertexId, visit: &mut impl FnMut(ShapeId)) {
        self.map.edges_at(vertex).for_each(|edge| self.for_each_outline_along(edge, visit));
        self.dots_at(vertex).iter().copied().for_each(visit);
    }

    /// Calls `visit` with each shape that holds the points of `place`, perhaps more than once.
    #[inline]
    pub fn for_each_shape_at(&self, place: Place, visit: &mut impl FnMut(ShapeId)) {
        let cell = match place {
            Place::Cell(cell) => cell,
            Place::Edge(edge) => {
                self.for_each_outline_along(edge, visit);
                edge.into()
            }
            Place::Vertex(vertex) => {
                self.for_each_outline_at(vertex, visit);
                vertex.into()
            }
        };
        self.map.labels.covers.for_each(self.cover_of(cell), visit);
    }

    #[inline]
    pub fn is_on_outline(&self, vertex: VertexId, shape: ShapeId) -> bool {
        self.map.edges_at(vertex).any(|edge| self.has_stroke_of(edge, shape)) || self.dots_at(vertex).contains(&shape)
    }

    /// Whether `shape` holds the points of `place`, on its outline or inside.
    #[inline]
    pub fn holds(&self, shape: ShapeId, place: Place) -> bool {
        match place {
            Place::Cell(cell) => self.covers(self.cover_of(cell), shape),
            Place::Edge(edge) => self.covers(self.cover_under(edge), shape) || self.has_stroke_of(edge, shape),
            Place::Vertex(vertex) => {
                self.covers(self.cover_of(vertex.into()), shape) || self.is_on_outline(vertex, shape)
            }
        }
    }

    /// What covers the cells under `edge`, and those over it.
    #[inline]
    pub fn covers_beside(&self, edge: EdgeId) -> [Cover; 2] {
        [self.cover_under(edge), self.cover_over(edge)]
    }

    /// Whether `shape` fills the cells under `edge`, and those over it.
    #[inline]
    pub fn fills_beside(&self, edge: EdgeId, shape: ShapeId) -> [bool; 2] {
        self.covers_beside(edge).map(|cover| self.covers(cover, shape))
    }

    /// The edge that carries a segment away from `vertex` to `side`, if there is one.
    #[inline(always)]
    pub fn edge_of_segment(&self, vertex: VertexId, side: Side, shape: ShapeId, segment: u32) -> Option<EdgeId> {
        self.map.fan(vertex, side).find(|&edge| self.strokes(edge).iter().any(|stroke| stroke.is(shape, segment)))
    }

    /// The side to which a segment leaves its end `start`.
    #[inline(always)]
    pub(super) fn heading_of_segment(&self, start: VertexId, shape: ShapeId, segment: u32) -> Side {
        if self.edge_of_segment(start, Side::Right, shape, segment).is_some() { Side::Right } else { Side::Left }
    }

    /// The edges that carry a segment, from its end `start` on, each with its far vertex.
    #[inline]
    pub fn edges_of_segment(
        &self,
        start: VertexId,
        shape: ShapeId,
        segment: u32,
    ) -> impl Iterator<Item = (EdgeId, VertexId)> + '_ {
        let (side, mut vertex) = (self.heading_of_segment(start, shape, segment), start);
        std::iter::from_fn(move || {
            let edge = self.edge_of_segment(vertex, side, shape, segment)?;
            vertex = self.map[edge].ends[side];
            Some((edge, vertex))
        })
    }

    /// The vertices that are not corners. Corners that coincide make this an underestimate.
    pub fn crossing_count(&self) -> usize {
        self.map.vertex_count().saturating_sub(self.corner_count + 2 * self.fences.len())
    }

    pub fn fence_count(&self) -> usize {
        self.fences.len()
    }

    /// The memory of all tables, but for the outlines.
    pub fn bytes(&self) -> usize {
        let of_shape = |(_, shape): (ShapeId, &Shape)| {
            let contacts = if shape.contacts.spilled() { shape.contacts.capacity() * size_of::<ShapeId>() } else { 0 };
            bytes_of(&shape.corners) + contacts
        };
        let shapes = self.shapes.bytes() + self.shapes.rows().map(of_shape).sum::<usize>();
        self.map.bytes() + self.map.labels.bytes() + shapes + bytes_of_table(&self.dots) + bytes_of_table(&self.fences)
    }
}
