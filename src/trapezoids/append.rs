//! Joining two maps that lie side by side.
//!
//! No wall or edge of one meets the other, so their rows are copied with shifted handles. They share
//! only the sentinels, and the two rings under [`TOP`] are spliced into one.

use super::rows::{Slot, SlotOwner};
use super::side::Side;
use super::{CrossingId, EdgeId, Labels, SENTINEL_EDGES, SENTINEL_VERTICES, TOP, TrapezoidalMap, VertexId};

impl<L: Labels> TrapezoidalMap<L> {
    /// How much higher the indices of the vertices of a map are, once it is appended.
    pub fn vertex_shift(&self) -> u32 {
        self.vertices.row_count() as u32 - SENTINEL_VERTICES
    }

    /// Reserves memory for all of some maps, times `factor`.
    pub fn reserve_for<'a>(&mut self, maps: impl Iterator<Item = &'a Self> + Clone, factor: f64)
    where
        L: 'a,
    {
        let rows = |count: fn(&Self) -> usize| (maps.clone().map(count).sum::<usize>() as f64 * factor) as usize;
        self.vertices.reserve(rows(|map| map.vertices.row_count()));
        self.edges.reserve(rows(|map| map.edges.row_count()));
        self.crossings.reserve(rows(|map| map.crossings.row_count()));
    }

    /// Copies in all of `other`, which lies wholly to the right of what is here.
    pub fn append(&mut self, other: &Self, relabel: impl Fn(&mut L::Label)) {
        let shifts = [self.vertices.row_count(), self.edges.row_count(), self.crossings.row_count()];
        let shift = |index: u32, sentinels: u32, rows: usize| match index {
            index if index < sentinels || index == u32::MAX => index,
            index => index - sentinels + rows as u32,
        };
        let vertex = |vertex: VertexId| VertexId(shift(vertex.0, SENTINEL_VERTICES, shifts[0]));
        let edge = |edge: EdgeId| EdgeId(shift(edge.0, SENTINEL_EDGES, shifts[1]));
        let slot = |slot: Slot| match slot.owner() {
            SlotOwner::Vertex(owner) => Slot::from(vertex(owner)),
            SlotOwner::Edge(owner) => Slot::from(edge(owner)),
        };
        self.crossings.append(&other.crossings, 0, |lines| *lines);
        self.vertices.append(&other.vertices, SENTINEL_VERTICES as usize, |&(mut row)| {
            (row.links, row.lowest) = (row.links.map(slot), row.lowest.map(edge));
            (row.up, row.down) = (edge(row.up), edge(row.down));
            if let Some(crossing) = row.crossing() {
                row.set_crossing(Some(CrossingId(crossing.0 + shifts[2] as u32)));
            }
            row
        });
        self.edges.append(&other.edges, SENTINEL_EDGES as usize, |row| {
            let mut label = row.label;
            relabel(&mut label);
            let (ends, links) = (row.ends.map(vertex), row.links.map(slot));
            super::Edge { ends, links, next_down: row.next_down.map(edge), label }
        });
        other.vertex_ids().for_each(|old| self.posts.add(vertex(old), other[old].at));

        // The last cell under `TOP` here and the first in `other` become one.
        let [last, first] = other[TOP].links.map(slot);
        if first != TOP.into() {
            self.chain(self[TOP].links[Side::Left], first, Side::Right);
            self.chain(last, TOP.into(), Side::Right);
        }
    }
}
