//! The linked cells under both the 2D space model and the Space-Z-Buffer.
//!
//! Edges meet only at vertices. From each vertex a wall runs up and down to the nearest edge, and
//! edges and walls cut the plane into cells. A cell has no record of its own. It is a pair of
//! [`Slot`]s, one at each end, that point at each other: the papers' space pointer pair.
//!
//! The map knows nothing of shapes or faces. Its user hangs a label on each edge, which gives the
//! edge's line and tells what covers the cells under it.

mod append;
mod edit;
mod fill;
mod guide_posts;
mod links;
mod locate;
mod patches;
mod swap;
mod tiling;
mod trace;
mod validate;
mod vertex;
mod walk;

use std::cmp::Ordering;
use std::ops::{Index, IndexMut, Not, Range};

use glam::DVec2;

use crate::base::arena::{Arena, handle};
use crate::base::memory::bytes_of;
use crate::exact::{ExactPoint, Line, LinePair, MAX_STEPS, compare, compare_along};
pub(crate) use edit::LaidEdge;
use guide_posts::GuidePosts;
#[cfg(feature = "gizmos")]
pub(crate) use guide_posts::is_post;
pub(crate) use locate::Place;
pub use patches::Patch;
pub(crate) use patches::{Border, ring_area, ring_sides, trace_patches, winding};
pub(crate) use tiling::{SideId, Tiling};
use vertex::Vertex;
pub(crate) use walk::{Passage, Window, into_range};

handle!(
    /// A corner or a crossing.
    VertexId
);
handle!(
    /// A stretch of a line between two vertices, with none in between.
    EdgeId
);
handle!(CrossingId);

/// A direction along x.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Left, Side::Right];

    /// The side of `from` that `to` is on, unless they are one point.
    #[inline(always)]
    pub fn towards(from: &impl ExactPoint, to: &impl ExactPoint) -> Option<Side> {
        match compare(from, to) {
            Ordering::Less => Some(Side::Right),
            Ordering::Equal => None,
            Ordering::Greater => Some(Side::Left),
        }
    }

    /// `Less` if one who heads this way reaches `a` before `b`.
    #[inline(always)]
    pub fn order(self, a: &impl ExactPoint, b: &impl ExactPoint) -> Ordering {
        compare_along(self.sign(), a, b)
    }

    /// -1 for left and 1 for right.
    #[inline(always)]
    pub fn sign(self) -> f64 {
        [-1.0, 1.0][self]
    }

    /// The point on this side of a rightward line.
    #[inline(always)]
    pub fn end_of(self, line: &Line) -> DVec2 {
        if self == Side::Right { line.to } else { line.from }
    }
}

/// Evaluates an expression with a [`Side`] as a constant, in one copy of the code for each.
macro_rules! for_heading {
    ($heading:ident, $body:expr) => {
        if $heading == Side::Right {
            let $heading = Side::Right;
            $body
        } else {
            let $heading = Side::Left;
            $body
        }
    };
}
pub(crate) use for_heading;

impl Not for Side {
    type Output = Side;

    #[inline(always)]
    fn not(self) -> Side {
        if self == Side::Left { Side::Right } else { Side::Left }
    }
}

impl<T> Index<Side> for [T; 2] {
    type Output = T;

    #[inline(always)]
    fn index(&self, side: Side) -> &T {
        &self[side as usize]
    }
}

impl<T> IndexMut<Side> for [T; 2] {
    #[inline(always)]
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self[side as usize]
    }
}

/// One end of a cell: beside the upper wall of a vertex, or under one end of an edge.
///
/// The slots under an edge form a ring: the edge's own, then those of the vertices whose upper
/// walls end on it, from left to right. A slot and a heading name the cell that lies that way. A
/// slot alone names the cell to its right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot(u32);

impl From<VertexId> for Slot {
    #[inline(always)]
    fn from(vertex: VertexId) -> Self {
        Self(vertex.0 << 1)
    }
}

impl From<EdgeId> for Slot {
    #[inline(always)]
    fn from(edge: EdgeId) -> Self {
        Self(edge.0 << 1 | 1)
    }
}

/// What a [`Slot`] belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SlotOwner {
    Vertex(VertexId),
    Edge(EdgeId),
}

impl Slot {
    /// Whether it is an edge's, with its holder's row in each table, or else row 0. Which kind a
    /// slot is cannot be predicted, so the links read both rows and pick one without a branch.
    #[inline(always)]
    fn rows(self) -> (bool, VertexId, EdgeId) {
        let (index, edge_mask) = (self.0 >> 1, (self.0 & 1).wrapping_neg());
        (self.0 & 1 == 1, VertexId(index & !edge_mask), EdgeId(index & edge_mask))
    }

    #[inline(always)]
    pub fn owner(self) -> SlotOwner {
        if self.0 & 1 == 0 { SlotOwner::Vertex(VertexId(self.0 >> 1)) } else { SlotOwner::Edge(EdgeId(self.0 >> 1)) }
    }
}

/// The papers' edge pointer pair.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge<T> {
    /// The left one is `NONE` in a freed row.
    pub ends: [VertexId; 2],
    /// The far ends of the first and the last cell under the edge, by heading.
    links: [Slot; 2],
    /// At each end, the next edge down. The lowest points back at the highest.
    next_down: [EdgeId; 2],
    pub label: T,
}

pub(crate) type Vertices = Arena<VertexId, Vertex, true>;

/// What a map's user keeps on its edges.
pub(crate) trait Labels {
    type Label: Copy + std::fmt::Debug;

    /// Whether edits list the vertices that they touch.
    const LOGS: bool;

    /// The rightward line that an edge lies on.
    fn line(label: &Self::Label, vertices: &Vertices) -> Line;

    /// The label of the top or bottom of the map, which lies on `line` between `ends`.
    fn frame(line: Line, ends: [VertexId; 2]) -> Self::Label;

    /// The label of a new edge on `line`, laid through a cell under `ceiling`.
    fn inherit(&mut self, ceiling: &Self::Label, line: &Line) -> Self::Label;

    /// The label for the second half of a split edge.
    fn duplicate(&mut self, label: &Self::Label) -> Self::Label;

    /// Whether two edges are known to have the same under them.
    fn have_same_under(_: &Self::Label, _: &Self::Label) -> bool {
        false
    }

    /// Called when an edge ceases to exist.
    fn discard(&mut self, label: &Self::Label);
}

/// The plane, cut into linked cells.
#[derive(Clone, Debug)]
pub(crate) struct TrapezoidalMap<L: Labels> {
    vertices: Vertices,
    edges: Arena<EdgeId, Edge<L::Label>, true>,
    crossings: Arena<CrossingId, LinePair>,
    posts: GuidePosts,
    pub labels: L,
    /// Vertices whose walls, rightward edges or rightward cells changed. Some may be gone by now.
    pub touched: Vec<VertexId>,
    /// Counts the walls that laying and splitting edges gave a new end.
    pub walls_cut: u64,
    /// The walls that the edge being laid cuts, and whether it passes above their vertex.
    cut_walls: Vec<(VertexId, bool)>,
}

/// A vertex as an exact point. It reads a crossing's lines only when a predicate needs them.
#[derive(Clone, Copy)]
pub(crate) struct VertexPoint<'a> {
    vertex: &'a Vertex,
    crossings: &'a Arena<CrossingId, LinePair>,
}

impl ExactPoint for VertexPoint<'_> {
    #[inline(always)]
    fn approximate(&self) -> DVec2 {
        self.vertex.at
    }

    #[inline(always)]
    fn lines(&self) -> Option<&LinePair> {
        self.vertex.crossing().map(|crossing| &self.crossings[crossing])
    }
}

/// The edge above everything.
pub(crate) const TOP: EdgeId = EdgeId(0);
/// The edge below everything.
pub(crate) const BOTTOM: EdgeId = EdgeId(1);
/// The frame's corners. The first two are the ends of both its edges; the rest only hold a line.
const FRAME_VERTICES: u32 = 4;

impl<L: Labels + Default> Default for TrapezoidalMap<L> {
    fn default() -> Self {
        let mut map = Self {
            vertices: Arena::default(),
            edges: Arena::default(),
            crossings: Arena::default(),
            posts: GuidePosts::default(),
            labels: L::default(),
            touched: Vec::new(),
            walls_cut: 0,
            cut_walls: Vec::new(),
        };
        map.clear();
        map
    }
}

impl<L: Labels> TrapezoidalMap<L> {
    /// Leaves one empty cell, and keeps the memory. The labels are not told.
    pub fn clear(&mut self) {
        self.vertices.clear();
        self.edges.clear();
        self.crossings.clear();
        self.posts.clear();
        let none = EdgeId::NONE;
        let fans = [[none, BOTTOM], [BOTTOM, none], [none; 2], [none; 2]];
        for ((x, y), lowest) in [(-2., 2.), (2., 2.), (-2., -2.), (2., -2.)].into_iter().zip(fans) {
            let mut corner = Vertex::new(DVec2::new(x, y) * MAX_STEPS, TOP.into(), TOP, BOTTOM);
            corner.lowest = lowest;
            corner.pin();
            self.vertices.add(corner);
        }
        for (edge, other, first) in [(TOP, BOTTOM, 0), (BOTTOM, TOP, 2)] {
            let corners = [VertexId(first), VertexId(first + 1)];
            let label = L::frame(Line { from: self[corners[0]].at, to: self[corners[1]].at }, corners);
            let ends = [VertexId(0), VertexId(1)];
            self.edges.add(Edge { ends, links: [edge.into(); 2], next_down: [other; 2], label });
        }
    }

    /// Makes room for a chain of `corners` more vertices and edges.
    pub fn reserve(&mut self, corners: usize) {
        self.vertices.reserve(corners);
        self.edges.reserve(corners);
    }

    #[inline(always)]
    pub fn point(&self, vertex: VertexId) -> VertexPoint<'_> {
        VertexPoint { vertex: &self.vertices[vertex], crossings: &self.crossings }
    }

    /// The rightward line that `edge` lies on.
    #[inline(always)]
    pub fn line(&self, edge: EdgeId) -> Line {
        L::line(&self.edges[edge].label, &self.vertices)
    }

    /// Whether the row holds a vertex now.
    #[inline(always)]
    pub fn has_vertex(&self, vertex: VertexId) -> bool {
        self.vertices[vertex].up != EdgeId::NONE
    }

    /// Whether there is such a row, and it holds a grid point now.
    #[inline(always)]
    pub fn has_grid_vertex(&self, vertex: VertexId) -> bool {
        self.vertices.get(vertex).is_some_and(|row| row.up != EdgeId::NONE && row.crossing().is_none())
    }

    /// Whether the row holds an edge now.
    #[inline(always)]
    pub fn has_edge(&self, edge: EdgeId) -> bool {
        self.edges[edge].ends[0] != VertexId::NONE
    }

    /// Every vertex but the frame's.
    pub fn vertex_ids(&self) -> impl Iterator<Item = VertexId> + '_ {
        self.vertex_ids_in(0..self.vertices.row_count())
    }

    /// Every edge but the frame's.
    pub fn edge_ids(&self) -> impl Iterator<Item = EdgeId> + '_ {
        self.edge_ids_in(0..self.edges.row_count())
    }

    /// The vertices, but for the frame's, in a run of the rows up to [`Self::row_counts`].
    pub fn vertex_ids_in(&self, rows: Range<usize>) -> impl Iterator<Item = VertexId> + '_ {
        ((rows.start as u32).max(FRAME_VERTICES)..rows.end as u32).map(VertexId).filter(|&id| self.has_vertex(id))
    }

    /// As [`Self::vertex_ids_in`], for edges.
    pub fn edge_ids_in(&self, rows: Range<usize>) -> impl Iterator<Item = EdgeId> + '_ {
        ((rows.start as u32).max(2)..rows.end as u32).map(EdgeId).filter(|&id| self.has_edge(id))
    }

    /// The rows of the vertex table and of the edge table, freed ones too.
    pub fn row_counts(&self) -> [usize; 2] {
        [self.vertices.row_count(), self.edges.row_count()]
    }

    /// Every cell.
    pub fn cells(&self) -> impl Iterator<Item = Slot> + '_ {
        let under_edges = std::iter::once(TOP).chain(self.edge_ids()).map(Slot::from);
        under_edges.chain(self.vertex_ids().map(Slot::from))
    }

    pub fn vertex_count(&self) -> usize {
        self.vertices.len() - FRAME_VERTICES as usize
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len() - 2
    }

    /// The memory held, less what the labels keep elsewhere.
    pub fn bytes(&self) -> usize {
        let scratch = bytes_of(&self.touched) + bytes_of(&self.cut_walls);
        self.vertices.bytes() + self.edges.bytes() + self.crossings.bytes() + self.posts.bytes() + scratch
    }

    #[inline(always)]
    fn touch(&mut self, vertex: VertexId) {
        if L::LOGS && vertex.0 >= FRAME_VERTICES {
            self.touched.push(vertex);
        }
    }
}

impl<L: Labels> Index<VertexId> for TrapezoidalMap<L> {
    type Output = Vertex;

    #[inline(always)]
    fn index(&self, vertex: VertexId) -> &Vertex {
        &self.vertices[vertex]
    }
}

impl<L: Labels> IndexMut<VertexId> for TrapezoidalMap<L> {
    #[inline(always)]
    fn index_mut(&mut self, vertex: VertexId) -> &mut Vertex {
        &mut self.vertices[vertex]
    }
}

impl<L: Labels> Index<EdgeId> for TrapezoidalMap<L> {
    type Output = Edge<L::Label>;

    #[inline(always)]
    fn index(&self, edge: EdgeId) -> &Self::Output {
        &self.edges[edge]
    }
}

impl<L: Labels> IndexMut<EdgeId> for TrapezoidalMap<L> {
    #[inline(always)]
    fn index_mut(&mut self, edge: EdgeId) -> &mut Self::Output {
        &mut self.edges[edge]
    }
}
