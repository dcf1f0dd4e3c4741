//! A trapezoidal map: the linked cells of the 1988 paper, under both the 2D model and the Space-Z-Buffer.
//!
//! Edges meet only at vertices. From each vertex a wall runs up and down to the nearest edge, and
//! edges and walls cut the plane into cells. A cell is a trapezoid with one edge as its ceiling, one
//! as its floor, and one vertex at each end.
//!
//! ```text
//!   ────┬───────┬───────┬────  TOP        ●    a vertex
//!       ┊       ●       ┊                 ─ ╱  edges
//!       ┊     ╱ ┊ ╲     ┊                 ┊    a wall
//!       ┊   ╱   ┊   ╲   ┊                 [x]  the slot of the vertex or edge x
//!       ┊ ╱     ┊     ╲ ┊                 <─>  two slots that link to each other: a cell
//!       ●───────┴───────●
//!       ┊               ┊                 All figures in this module use these signs.
//!   ────┴───────────────┴────  BOTTOM
//! ```
//!
//! - **Needs:** segments between grid points. The map knows nothing of shapes or faces. Its user
//!   keeps a label on each edge, which gives the edge's line and says what covers the cells under it.
//! - **Works** by local walks and edits, with no search tree. A cell has no record: it is two
//!   [`Slot`]s that link to each other. Points are ordered by x and then y, so no two vertices share
//!   a wall and an upright edge is no special case. Sentinel edges above and below everything give
//!   every wall an end.
//! - **Keeps:** both slots of a cell agree on its ceiling and its floor, its left vertex comes before
//!   its right one, and each vertex is strictly between the edges that its walls end on.
//!   [`TrapezoidalMap::validate`] checks that.
//!
//! | To learn how to | Read |
//! |---|---|
//! | Store and follow the links | [`rows`], then [`links`] |
//! | Find a point, or follow a line | [`locate`] and [`guide_posts`]; [`trace`] and [`walk`] |
//! | Add and remove things | [`splice`], [`edit_vertices`], [`edit_edges`] |
//! | Move a vertex past a wall | [`swap`] |
//! | Add many things at once | [`fill`] and [`tiling`]; [`append`] |
//! | Read out polygons | [`patches`] |

mod append;
mod edit_edges;
mod edit_vertices;
mod fill;
mod guide_posts;
mod links;
mod locate;
mod patches;
mod rows;
mod side;
mod splice;
mod swap;
mod tiling;
mod trace;
mod validate;

mod walk;

use std::ops::{Index, IndexMut, Range};

use glam::DVec2;

use crate::base::arena::{Arena, handle};
use crate::base::memory::bytes_of;
use crate::exact::{ExactPoint, Line, LinePair, MAX_STEPS};
pub(crate) use edit_edges::LaidEdge;
use guide_posts::GuidePosts;
#[cfg(feature = "gizmos-base")]
pub(crate) use guide_posts::is_post;
pub(crate) use locate::Place;
pub use patches::Patch;
pub(crate) use patches::{Border, ring_area, ring_sides, trace_patches, winding};
use rows::{Edge, Vertex};
pub(crate) use rows::{Slot, SlotOwner};
pub(crate) use side::Side;
pub(crate) use tiling::{SideId, Tiling};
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

pub(crate) type Vertices = Arena<VertexId, Vertex>;

/// What a map's user keeps on its edges.
pub(crate) trait Labels {
    type Label: Copy + std::fmt::Debug;

    /// Whether edits list the vertices that they change, in [`TrapezoidalMap::touched`].
    const LISTS_TOUCHED: bool;

    /// The rightward line that an edge lies on.
    fn line(label: &Self::Label, vertices: &Vertices) -> Line;

    /// The label of a sentinel edge, which lies on `line`. The vertices `ends` are at its two points.
    fn sentinel(line: Line, ends: [VertexId; 2]) -> Self::Label;

    /// The label of a new edge on `line`, laid through a cell under `ceiling`. The map does not ask
    /// for its line before [`TrapezoidalMap::lay_segment`] returns, so that may be filled in later.
    fn inherit(&mut self, ceiling: &Self::Label, line: &Line) -> Self::Label;

    /// The label for the second half of a split edge.
    fn duplicate(&mut self, label: &Self::Label) -> Self::Label;

    /// True only if the same things cover the cells under two edges. It saves entries in `touched`.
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
    edges: Arena<EdgeId, Edge<L::Label>>,
    crossings: Arena<CrossingId, LinePair>,
    posts: GuidePosts,
    pub labels: L,
    /// Vertices whose walls, rightward edges or rightward cells changed. Some may be gone by now.
    pub touched: Vec<VertexId>,
    /// Counts the walls that laying and splitting edges gave a new end.
    pub walls_cut: u64,
    /// A working list: the walls that the edge being laid cuts, and whether it passes above their vertex.
    passed_walls: Vec<(VertexId, bool)>,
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

/// The sentinel edge above everything.
pub(crate) const TOP: EdgeId = EdgeId(0);
/// The sentinel edge below everything.
pub(crate) const BOTTOM: EdgeId = EdgeId(1);
/// The first rows of the vertex table, at twice the grid's range. Rows 0 and 1 are the ends of both
/// sentinel edges, so that the empty map is one cell. Rows 2 and 3 only give [`BOTTOM`] its line.
const SENTINEL_VERTICES: u32 = 4;
const SENTINEL_EDGES: u32 = 2;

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
            passed_walls: Vec::new(),
        };
        map.clear();
        map
    }
}

impl<L: Labels> TrapezoidalMap<L> {
    /// Leaves one empty cell, and keeps the memory. The labels are not told, and older handles name no row.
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
            let label = L::sentinel(Line { from: self[corners[0]].at, to: self[corners[1]].at }, corners);
            let ends = [VertexId(0), VertexId(1)];
            self.edges.add(Edge { ends, links: [edge.into(); 2], next_down: [other; 2], label });
        }
    }

    /// Reserves memory for a chain of `corners` more vertices and edges.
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

    /// Whether there is such a row, and it holds a grid point now. The handle may be older than [`Self::clear`].
    #[inline(always)]
    pub fn has_grid_vertex(&self, vertex: VertexId) -> bool {
        self.vertices.get(vertex).is_some_and(|row| row.up != EdgeId::NONE && row.crossing().is_none())
    }

    /// Whether the row holds an edge now.
    #[inline(always)]
    pub fn has_edge(&self, edge: EdgeId) -> bool {
        self.edges[edge].ends[0] != VertexId::NONE
    }

    /// Every vertex but the sentinels.
    pub fn vertex_ids(&self) -> impl Iterator<Item = VertexId> + '_ {
        self.vertex_ids_in(0..self.vertices.row_count())
    }

    /// Every edge but the sentinels.
    pub fn edge_ids(&self) -> impl Iterator<Item = EdgeId> + '_ {
        (SENTINEL_EDGES..self.edges.row_count() as u32).map(EdgeId).filter(|&id| self.has_edge(id))
    }

    /// The vertices, but for the sentinels, in a run of the rows up to [`Self::row_counts`].
    pub fn vertex_ids_in(&self, rows: Range<usize>) -> impl Iterator<Item = VertexId> + '_ {
        ((rows.start as u32).max(SENTINEL_VERTICES)..rows.end as u32).map(VertexId).filter(|&id| self.has_vertex(id))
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
        self.vertices.len() - SENTINEL_VERTICES as usize
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len() - SENTINEL_EDGES as usize
    }

    /// The memory held, less what the labels keep elsewhere.
    pub fn bytes(&self) -> usize {
        let scratch = bytes_of(&self.touched) + bytes_of(&self.passed_walls);
        self.vertices.bytes() + self.edges.bytes() + self.crossings.bytes() + self.posts.bytes() + scratch
    }

    #[inline(always)]
    fn touch(&mut self, vertex: VertexId) {
        if L::LISTS_TOUCHED && vertex.0 >= SENTINEL_VERTICES {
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
