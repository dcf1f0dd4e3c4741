//! The shapes laid in one map, and the ways to read them back from it.

use std::ops::ControlFlow;

use glam::{DAffine2, DVec2};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::contacts::Evidence;
use super::cover_sets::Cover;
use super::fences::Fences;
use super::lay::Laying;
use super::moves::MoveCounts;
use super::relink::Relinking;
use super::strokes::{Stroke, Strokes};
use crate::base::arena::{Arena, handle};
use crate::base::memory::{bytes_of, bytes_of_table};
use crate::base::scratch::Stack;
use crate::exact::Grid;
use crate::plane::shape::{Corner, FillRule, NO_CORNER, Outline2d};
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

#[derive(Clone, Debug, Default)]
pub(crate) struct Shape {
    /// `None` in a freed row.
    pub outline: Option<Outline2d>,
    pub corners: Vec<LaidCorner>,
    pub pose: [f32; 6],
    /// The shapes that it collides with, whatever their layers, in order.
    pub contacts: SmallVec<[ShapeId; 4]>,
    /// The outline's fill rule, kept here as the repair of covers reads it for any shape.
    pub fill: Option<FillRule>,
    /// Its likely winding under a segment that runs to the left, and to the right.
    pub likely_windings: [i8; 2],
    /// Whether the edit under way moves it.
    pub is_moving: bool,
    /// How many more moves must pass before a fence is considered again.
    pub fence_delay: u8,
}

impl Shape {
    #[inline(always)]
    pub fn outline(&self) -> &[Corner] {
        self.outline.as_ref().map_or(&[], |outline| &outline.0.list)
    }

    #[inline(always)]
    pub fn pose(&self) -> DAffine2 {
        let [a, b, c, d, x, y] = self.pose;
        DAffine2::from_cols_array(&[a.into(), b.into(), c.into(), d.into(), x.into(), y.into()])
    }

    /// Sets the pose, or brings what follows from the outline up to date.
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

    /// The sides of a box that holds the shape, in world units.
    pub fn size(&self) -> DVec2 {
        let local = self.outline.as_ref().map_or(DVec2::ZERO, |outline| outline.0.bounds[1] - outline.0.bounds[0]);
        self.pose().matrix2.abs() * local
    }
}

/// The least and greatest x, in steps, between which all of `outline` lies strictly at `pose`.
#[inline]
pub(crate) fn span_of(grid: &Grid, outline: &Outline2d, pose: DAffine2) -> [f64; 2] {
    let ([low, high], to_steps) = (outline.0.bounds, grid.to_steps_after(pose));
    let across = to_steps.matrix2.row(0);
    let [least, most] = [(across * low).min(across * high), (across * low).max(across * high)];
    // The margin is for snapping, and for the rounding of a pose that brings far corners near.
    let margin = 2.0 + across.abs().dot(low.abs().max(high.abs())) * 1e-14;
    [least.element_sum() + to_steps.translation.x - margin, most.element_sum() + to_steps.translation.x + margin]
}

/// The cells of the 2D space model, with the shapes in them known by row. Between edits, every segment is laid.
#[derive(Clone, Debug, Default)]
pub(crate) struct Arrangement {
    pub grid: Grid,
    pub map: TrapezoidalMap<Strokes>,
    pub shapes: Arena<ShapeId, Shape>,
    /// The segments of no length: points, and what snapping made into one.
    pub dots: FxHashMap<VertexId, SmallVec<[ShapeId; 2]>>,
    pub fences: Fences,
    pub corner_count: usize,
    pub max_crossings: usize,
    /// The contacts that the last edit made (true) and broke, in order.
    pub contact_changes: Vec<([ShapeId; 2], bool)>,
    /// The box, in steps, round all that carving has changed since this was last reset.
    pub recut: [DVec2; 2],
    pub laying: Laying,
    pub relinking: Relinking,
    pub evidence: Evidence,
    pub counts: MoveCounts,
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

    /// The edge that carries a segment away from `vertex` to `side`, if there is one.
    #[inline(always)]
    pub fn piece_from(&self, vertex: VertexId, side: Side, shape: ShapeId, segment: u32) -> Option<EdgeId> {
        self.map.fan(vertex, side).find(|&edge| self.strokes(edge).iter().any(|stroke| stroke.is(shape, segment)))
    }

    /// The edges that carry a segment, from its end `start` on, each with its far vertex.
    #[inline]
    pub fn pieces(
        &self,
        start: VertexId,
        shape: ShapeId,
        segment: u32,
    ) -> impl Iterator<Item = (EdgeId, VertexId)> + '_ {
        let side = if self.piece_from(start, Side::Right, shape, segment).is_some() { Side::Right } else { Side::Left };
        let mut vertex = start;
        std::iter::from_fn(move || {
            let edge = self.piece_from(vertex, side, shape, segment)?;
            vertex = self.map[edge].ends[side];
            Some((edge, vertex))
        })
    }

    /// Calls `visit` with each vertex on the outline of `shape`, once for each time it passes.
    #[inline]
    pub fn for_each_outline_vertex<B>(
        &self,
        shape: ShapeId,
        mut visit: impl FnMut(VertexId) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let row = &self.shapes[shape];
        for (index, (corner, laid)) in row.outline().iter().zip(&row.corners).enumerate() {
            if corner.is_vacant() {
                continue;
            }
            visit(laid.vertex())?;
            if corner.next != NO_CORNER {
                let end = row.corners[corner.next as usize].vertex();
                let mut inner = self.pieces(laid.vertex(), shape, index as u32).take_while(|piece| piece.1 != end);
                inner.try_for_each(|(_, vertex)| visit(vertex))?;
            }
        }
        ControlFlow::Continue(())
    }

    /// Calls `visit` with each vertex that `shape` holds, some perhaps twice: the 1988 paper's
    /// search inside a figure. It needs no marks, as each inner vertex hangs from just one edge.
    pub fn for_each_vertex_within<B>(
        &self,
        shape: ShapeId,
        mut visit: impl FnMut(VertexId) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let mut open = Stack::default();
        // Where the outline passes a vertex many times, the inside is still searched once.
        let mut junctions = rustc_hash::FxHashSet::default();
        self.for_each_outline_vertex(shape, |start| {
            if self.map.edges_at(start).nth(4).is_some() && !junctions.insert(start) {
                return ControlFlow::Continue(());
            }
            open.push(start);
            while let Some(vertex) = open.pop() {
                visit(vertex)?;
                for edge in self.map.fan(vertex, Side::Right).filter(|&edge| self.covers(self.cover_under(edge), shape))
                {
                    open.extend(self.map.walls_under(edge).filter(|&inner| !self.is_on_outline(inner, shape)));
                }
            }
            ControlFlow::Continue(())
        })
    }

    /// The vertices that are not corners. Corners that coincide make this an underestimate.
    pub fn crossing_count(&self) -> usize {
        self.map.vertex_count().saturating_sub(self.corner_count + 2 * self.fences.count())
    }

    /// The memory of all tables, but for the outlines.
    pub fn bytes(&self) -> usize {
        let of_shape = |(_, shape): (ShapeId, &Shape)| {
            let contacts = if shape.contacts.spilled() { shape.contacts.capacity() * size_of::<ShapeId>() } else { 0 };
            bytes_of(&shape.corners) + contacts
        };
        let shapes = self.shapes.bytes() + self.shapes.rows().map(of_shape).sum::<usize>();
        let edits = self.laying.bytes() + self.relinking.bytes() + self.evidence.bytes();
        let scratch = edits + bytes_of(&self.contact_changes);
        self.map.bytes() + self.map.labels.bytes() + shapes + bytes_of_table(&self.dots) + self.fences.bytes() + scratch
    }
}
