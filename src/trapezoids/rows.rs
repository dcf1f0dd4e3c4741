//! What the map stores: a row for each vertex and each edge, and the slots that link them.
//!
//! # Rings
//!
//! Each vertex has one [`Slot`], on its upper wall. Each edge has one, which stands under both of
//! its ends. A slot has a link to each side, and two slots that link to each other are a cell. So
//! the cells under an edge form a doubly linked ring, closed by the edge's own slot.
//!
//! ```text
//!                            e
//!   p ●──────────────┬──────────────┬──────────────● q      e.ends  = [p, q]
//!    [e]<──────────>[u]<──────────>[v]<──────────>[e]       e.links = [v, u]
//!     ┊    cell e    ┊    cell u    ┊    cell v    ┊        u.links = [e, v]
//!     ┊              ● u            ┊              ┊        v.links = [u, e]
//!     ┊              ┊              ● v            ┊        u.up    = v.up   = e
//!   ──┴──────────────┴──────────────┴──────────────┴──      u.down  = v.down = f
//!                            f
//! ```
//!
//! A cell is named by its left slot. The cells over an edge are in the rings of other edges, and
//! are found by [rotary search](super::TrapezoidalMap::walls_over).
//!
//! # Fans
//!
//! The edges that leave a vertex to one side are its fan on that side: a circular list from the
//! highest down. Of the cells that end at the vertex, the top one has the vertex's slot, and each
//! other has the slot of the edge over it.
//!
//! ```text
//!                  ┊      ╱ a
//!                 [v]   ╱              v.lowest           = [c, b]
//!                  ┊  ╱  [a]           a.next_down[Left]  = b
//!                  ┊╱                  b.next_down[Left]  = a    the lowest leads to the highest
//!   c ─────────────●──────────── b     c.next_down[Right] = c
//!              [c] ┊ [b]               ● is the vertex v
//! ```
//!
//! A lower wall thus needs no slot. The cell beside it has that of the lowest edge or, if the fan is
//! empty, runs along both walls and has the vertex's.

use glam::DVec2;

use super::{CrossingId, EdgeId, VertexId};

/// One end of a cell: the papers' space pointer. Bit 0 says whether it is an edge's.
///
/// A slot and a heading name the cell on that side of the slot. A slot alone names the cell to its right.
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
    /// Whether it is an edge's, and a row of each table: its owner's in one, and row 0 in the other.
    /// Which kind a slot is cannot be predicted, so the links read both rows and pick one with no branch.
    #[inline(always)]
    pub(super) fn rows(self) -> (bool, VertexId, EdgeId) {
        let (index, edge_mask) = (self.0 >> 1, (self.0 & 1).wrapping_neg());
        (self.0 & 1 == 1, VertexId(index & !edge_mask), EdgeId(index & edge_mask))
    }

    #[inline(always)]
    pub fn owner(self) -> SlotOwner {
        if self.0 & 1 == 0 { SlotOwner::Vertex(VertexId(self.0 >> 1)) } else { SlotOwner::Edge(EdgeId(self.0 >> 1)) }
    }
}

/// A row of the edge table: the papers' edge pointer pair.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge<T> {
    /// Left and right. The left one is `NONE` in a freed row.
    pub ends: [VertexId; 2],
    /// The next slot in the edge's ring, by heading: `Right` leads on from under the left end.
    pub(super) links: [Slot; 2],
    /// The next edge down in the fan at each end. The lowest points back at the highest.
    pub(super) next_down: [EdgeId; 2],
    pub label: T,
}

/// A segment was at some time laid through the vertex, or along one of its edges. Never cleared.
const SHARED: u32 = 1;
/// The vertex is a crossing between grid points, so no corner can lie there.
const OFF_GRID: u32 = 2;
const FLAG_BITS: u32 = 2;

/// A row of the papers' vertex table. It is packed, as aligning the point would take 4 more bytes.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub(crate) struct Vertex {
    /// Exact for a grid point, approximate for a crossing.
    pub at: DVec2,
    /// The slots before and after this one in the ring of `up`.
    pub(super) links: [Slot; 2],
    /// Where the upper wall ends; `NONE` in a freed row.
    pub up: EdgeId,
    /// Where the lower wall ends.
    pub down: EdgeId,
    /// The lowest edge of the fan on each side, or `NONE`.
    pub(super) lowest: [EdgeId; 2],
    /// The flags are the low bits. The rest is a [`CrossingId`] if `OFF_GRID`, or else the number of pins.
    marks: u32,
}

impl Vertex {
    /// A grid point with no edges and no pins.
    #[inline(always)]
    pub(super) fn new(at: DVec2, link: Slot, up: EdgeId, down: EdgeId) -> Self {
        Self { at, links: [link; 2], up, down, lowest: [EdgeId::NONE; 2], marks: 0 }
    }

    /// How many corners of the map's user lie here. A pinned vertex is never tidied away.
    #[inline(always)]
    pub fn pins(&self) -> u32 {
        if self.marks & OFF_GRID == 0 { self.marks >> FLAG_BITS } else { 0 }
    }

    #[inline(always)]
    pub fn pin(&mut self) {
        debug_assert!(self.crossing().is_none());
        self.marks += 1 << FLAG_BITS;
    }

    #[inline(always)]
    pub fn unpin(&mut self) {
        self.marks -= 1 << FLAG_BITS;
    }

    /// True only if just one corner lies here, and no edge but those of its own two segments.
    #[inline(always)]
    pub fn is_private(&self) -> bool {
        self.marks == 1 << FLAG_BITS
    }

    #[inline(always)]
    pub(super) fn mark_shared(&mut self) {
        self.marks |= SHARED;
    }

    /// The lines that cross here, unless it is a grid point.
    #[inline(always)]
    pub(super) fn crossing(&self) -> Option<CrossingId> {
        (self.marks & OFF_GRID != 0).then_some(CrossingId(self.marks >> FLAG_BITS))
    }

    /// The vertex must have no pins, as they are kept in the same bits.
    #[inline(always)]
    pub(super) fn set_crossing(&mut self, crossing: Option<CrossingId>) {
        debug_assert!(self.pins() == 0);
        self.marks = self.marks & SHARED | crossing.map_or(0, |crossing| crossing.0 << FLAG_BITS | OFF_GRID);
    }
}
