//! The rows of a room's vertex tables.

use std::ops::Range;
use std::sync::OnceLock;

use glam::DVec2;

use super::covers::{Cover, CoverId};
use super::rotary::Hull;
use super::sides::Shapes;
use super::skeleton::{CornerId, EdgeId, Skeleton};
use crate::base::arena::{Table, handle};
use crate::base::memory::bytes_of;
use crate::bvh::Aabb3;

handle!(
    /// An upright line with vertices on it. They are numbered in order of x, then y.
    ColumnId
);
handle!(
    /// They are numbered in order of x, then y, then z.
    VertexId
);
handle!(
    /// They are numbered by vertex. At each, those that arrive come first.
    SpokeId
);
handle!(
    /// A pair of slots. They are numbered in order of the column that they start at.
    CellId
);

/// What gives a column its exact place.
#[derive(Clone, Copy, Debug)]
pub(super) enum Site {
    Corner(CornerId),
    /// The shadows of two edges cross there.
    Crossing([EdgeId; 2]),
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub site: Site,
    /// About where it is, and by how much that may be off.
    pub at: DVec2,
    pub error: f64,
    /// How many distinct x come before its own.
    pub rank: u32,
    pub spokes: Range<u32>,
    /// The cells that start here.
    pub started: Range<u32>,
    /// Those that end here, in [`Room::ended`].
    pub ended: Range<u32>,
}

/// A corner, piercing point or triple crossing; or a point of an edge that has one of those or another edge
/// straight over or under it. Two of the last kind make the paper's shadow crossing.
#[derive(Clone, Debug)]
pub(super) struct Vertex {
    pub column: ColumnId,
    /// `NONE` for the last kind, which has just two spokes.
    pub corner: CornerId,
    /// About its z.
    #[cfg_attr(not(feature = "gizmos-base"), expect(dead_code, reason = "only drawings need it"))]
    pub height: f64,
    pub spokes: Range<u32>,
}

/// One end of an edge's stretch between two vertices: the paper's edge pointer, with its EP table.
///
/// On each side of the edge, its table has a cell under each of the edge's wings and one over the last. That is
/// the cell just before the vertex for a spoke that arrives, and just after it for one that leaves. One that
/// passes the vertex by is the paper's blank, Sφ. There is no cell between flush faces, or outside the room.
#[derive(Clone, Debug)]
pub(super) struct Spoke {
    pub vertex: VertexId,
    pub edge: EdgeId,
    /// The spoke at the other end.
    pub twin: SpokeId,
    /// Where its cells start in [`Room::layers`].
    pub layers: u32,
}

/// One end of a cell: the paper's space pointer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    pub vertex: VertexId,
    /// The cells beyond the wall across X: on the low side of the vertex, and on its high side. Each has the same
    /// floor, ceiling and wall on that side. There is none where that wall goes through the column.
    pub links: [CellId; 2],
}

/// A cell is its two slots, and what covers it.
#[derive(Clone, Copy, Debug)]
pub(super) struct SlotPair {
    pub slots: [Slot; 2],
    pub cover: CoverId,
}

/// The cells within one box.
#[derive(Clone, Debug)]
pub(crate) struct Room {
    pub(super) skeleton: Skeleton,
    pub(super) columns: Table<ColumnId, Column>,
    pub(super) vertices: Table<VertexId, Vertex>,
    pub(super) spokes: Table<SpokeId, Spoke>,
    pub(super) layers: Vec<CellId>,
    pub(super) cells: Table<CellId, SlotPair>,
    pub(super) ended: Vec<CellId>,
    pub(super) covers: Vec<Cover>,
    /// What the rotary searches have found, and the planes and corners that follow from that.
    pub(super) hulls: Table<CellId, Hull>,
    pub(super) shapes: OnceLock<Box<Shapes>>,
}

impl Room {
    pub fn bounds(&self) -> &Aabb3 {
        &self.skeleton.bounds
    }

    /// The number of cells, flat ones included.
    pub fn size(&self) -> usize {
        self.cells.len()
    }

    /// The cells that are not flat.
    pub fn cells(&self) -> impl Iterator<Item = CellId> + Clone + '_ {
        self.cells.ids().filter(|&cell| !self.is_flat(cell))
    }

    pub fn cover(&self, cell: CellId) -> &Cover {
        &self.covers[self.cells[cell].cover.0 as usize]
    }

    /// The columns at which a cell starts and ends.
    #[inline]
    pub(super) fn span(&self, cell: CellId) -> [ColumnId; 2] {
        self.cells[cell].slots.map(|slot| self.vertices[slot.vertex].column)
    }

    #[inline]
    pub(super) fn is_flat(&self, cell: CellId) -> bool {
        let [start, end] = self.span(cell);
        self.columns[start].rank == self.columns[end].rank
    }

    #[inline]
    pub(super) fn column_of(&self, spoke: SpokeId) -> ColumnId {
        self.vertices[self.spokes[spoke].vertex].column
    }

    /// The cells on one side of a spoke, from the lowest up.
    #[inline]
    pub(super) fn layers(&self, spoke: SpokeId, side: usize) -> &[CellId] {
        let Spoke { edge, layers, .. } = self.spokes[spoke];
        let count = |side: usize| self.skeleton.wings(edge, side).len() + 1;
        &self.layers[layers as usize + side * count(0)..][..count(side)]
    }

    pub fn bytes(&self) -> usize {
        let tables = self.columns.bytes() + self.vertices.bytes() + self.spokes.bytes() + self.cells.bytes();
        let lists = bytes_of(&self.layers) + bytes_of(&self.ended) + bytes_of(&self.covers);
        let found = self.hulls.bytes() + self.shapes.get().map_or(0, |shapes| shapes.bytes());
        size_of::<Self>() + self.skeleton.bytes() + tables + lists + found
    }
}
