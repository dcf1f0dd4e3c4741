//! The list operations that all edits are made of: on the rings of slots, and on the fans of edges.
//!
//! None looks at a coordinate, and none leaves a valid map by itself. [`super::rows`] draws both lists.

use super::rows::Slot;
use super::side::Side;
use super::{EdgeId, Labels, TrapezoidalMap, VertexId};

impl<L: Labels> TrapezoidalMap<L> {
    /// Moves the upper wall of `vertex` into the cell to `heading` of `slot`, and so into its ceiling's ring.
    #[inline(always)]
    pub(super) fn rehang(&mut self, vertex: VertexId, slot: Slot, heading: Side) {
        self.unlink(vertex);
        self[vertex].up = self.ceiling(slot);
        self.link_after(vertex, slot, heading);
    }

    /// Takes the slot of `vertex` out of its ring, which makes one cell of the two beside it.
    #[inline(always)]
    pub(super) fn unlink(&mut self, vertex: VertexId) {
        let [left, right] = self[vertex].links;
        self.chain(left, right, Side::Right);
    }

    /// Puts the slot of `vertex` next to `slot`, which makes two cells of the one to `heading` of that.
    #[inline(always)]
    pub(super) fn link_after(&mut self, vertex: VertexId, slot: Slot, heading: Side) {
        let next = std::mem::replace(&mut self.links_mut(slot)[heading], vertex.into());
        self.links_mut(next)[!heading] = vertex.into();
        let links = &mut self[vertex].links;
        (links[!heading], links[heading]) = (slot, next);
    }

    /// Makes `near` and `far` the two ends of a cell, which lies to `heading` of `near`.
    #[inline(always)]
    pub(super) fn chain(&mut self, near: Slot, far: Slot, heading: Side) {
        self.links_mut(near)[heading] = far;
        self.links_mut(far)[!heading] = near;
    }

    #[inline(always)]
    fn links_mut(&mut self, slot: Slot) -> &mut [Slot; 2] {
        let (is_edge, vertex, edge) = slot.rows();
        std::hint::select_unpredictable(is_edge, &mut self.edges[edge].links, &mut self.vertices[vertex].links)
    }

    /// Puts `edge` just under `higher` in the fan to `side` of `vertex`, or with `None` at its top.
    ///
    /// The vertex is the `!side` end of each edge in that fan, so `next_down[!side]` links them.
    #[inline(always)]
    pub(super) fn add_to_fan(&mut self, vertex: VertexId, side: Side, edge: EdgeId, higher: Option<EdgeId>) {
        let lowest = self.lowest(vertex, side);
        // The list is circular, so the top comes after the lowest.
        self[edge].next_down[!side] = match higher.or(lowest) {
            Some(before) => std::mem::replace(&mut self[before].next_down[!side], edge),
            None => edge,
        };
        if lowest == higher {
            self[vertex].lowest[side] = edge;
        }
    }

    #[inline(always)]
    pub(super) fn remove_from_fan(&mut self, vertex: VertexId, side: Side, edge: EdgeId) {
        let before = self.before_in_fan(vertex, side, edge);
        self[before].next_down[!side] = self[edge].next_down[!side];
        if self[vertex].lowest[side] == edge {
            self[vertex].lowest[side] = if before == edge { EdgeId::NONE } else { before };
        }
    }

    /// Puts `new` in the place of `old`, whose own link in this fan then means nothing.
    #[inline(always)]
    pub(super) fn replace_in_fan(&mut self, vertex: VertexId, side: Side, old: EdgeId, new: EdgeId) {
        let before = self.before_in_fan(vertex, side, old);
        // If `old` is alone, it is its own `before`, and this order leaves `new` linked to itself.
        self[before].next_down[!side] = new;
        self[new].next_down[!side] = self[old].next_down[!side];
        if self[vertex].lowest[side] == old {
            self[vertex].lowest[side] = new;
        }
    }

    /// The edge just over `edge` in its fan, or the lowest if it is the highest.
    #[inline(always)]
    fn before_in_fan(&self, vertex: VertexId, side: Side, edge: EdgeId) -> EdgeId {
        let mut before = self[vertex].lowest[side];
        while self[before].next_down[!side] != edge {
            before = self[before].next_down[!side];
        }
        before
    }
}
