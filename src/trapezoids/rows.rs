//! A row of the papers' vertex table.

use glam::DVec2;

use super::{CrossingId, EdgeId, Slot};

/// A line has at some time been laid through the vertex, or along one of its edges.
const SHARED: u32 = 1;
/// It is no grid point, and so no corner lies there.
const OFF_GRID: u32 = 2;
const FLAG_BITS: u32 = 2;

/// A corner or a crossing. Aligning the point would take 4 more bytes.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub(crate) struct Vertex {
    /// Exact for a grid point, approximate for a crossing.
    pub at: DVec2,
    /// The far ends of the cells on both sides of the upper wall.
    pub(super) links: [Slot; 2],
    /// Where the upper wall ends; `NONE` in a freed row.
    pub up: EdgeId,
    /// Where the lower wall ends.
    pub down: EdgeId,
    /// The lowest edge that leaves to each side, if any.
    pub(super) lowest: [EdgeId; 2],
    /// The flags, under the number of pins or else the row of the lines that cross here.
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

    /// Whether just one corner lies here, and surely no edge but its own.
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

    /// For a vertex with no pins.
    #[inline(always)]
    pub(super) fn set_crossing(&mut self, crossing: Option<CrossingId>) {
        debug_assert!(self.pins() == 0);
        self.marks = self.marks & SHARED | crossing.map_or(0, |crossing| crossing.0 << FLAG_BITS | OFF_GRID);
    }
}
