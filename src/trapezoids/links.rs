//! Reading the links: from a cell to its bounds, round a vertex, and along an edge.
//!
//! [`super::rows`] draws the rings and fans that these follow.

use std::hint::select_unpredictable;
use std::iter::{from_fn, successors};

use glam::DVec2;

use super::rows::{Slot, SlotOwner};
use super::side::Side;
use super::{EdgeId, Labels, TrapezoidalMap, VertexId};

/// `edge`, or for `NONE` a row that always exists. Code with no branch reads that and drops the result.
#[inline(always)]
pub(super) fn or_top(edge: EdgeId) -> EdgeId {
    select_unpredictable(edge == EdgeId::NONE, super::TOP, edge)
}

impl<L: Labels> TrapezoidalMap<L> {
    /// The far end of the cell that lies to `heading` of `slot`.
    #[inline(always)]
    pub fn link(&self, slot: Slot, heading: Side) -> Slot {
        let (is_edge, vertex, edge) = slot.rows();
        select_unpredictable(is_edge, self[edge].links[heading], self[vertex].links[heading])
    }

    /// The name of the cell that lies to `heading` of `slot`, which is its left slot.
    #[inline(always)]
    pub fn cell(&self, slot: Slot, heading: Side) -> Slot {
        if heading == Side::Right { slot } else { self.link(slot, Side::Left) }
    }

    /// The slot from which `cell` lies to `heading`.
    #[inline(always)]
    pub fn entry(&self, cell: Slot, heading: Side) -> Slot {
        if heading == Side::Right { cell } else { self.link(cell, Side::Right) }
    }

    /// The vertex at `slot`, taken as the `end` of a cell.
    #[inline(always)]
    pub fn vertex_at(&self, slot: Slot, end: Side) -> VertexId {
        let (is_edge, vertex, edge) = slot.rows();
        select_unpredictable(is_edge, self[edge].ends[end], vertex)
    }

    /// The vertex at the far end of the cell that lies to `heading` of `slot`.
    #[inline(always)]
    pub fn far_vertex(&self, slot: Slot, heading: Side) -> VertexId {
        self.vertex_at(self.link(slot, heading), heading)
    }

    /// The rounded ends of `edge`.
    #[inline(always)]
    pub fn ends(&self, edge: EdgeId) -> [DVec2; 2] {
        let [left, right] = self[edge].ends;
        [self[left].at, self[right].at]
    }

    /// The left and right vertex of `cell`.
    #[inline(always)]
    pub fn cell_ends(&self, cell: Slot) -> [VertexId; 2] {
        [self.vertex_at(cell, Side::Left), self.far_vertex(cell, Side::Right)]
    }

    /// The edge over the cells on both sides of `slot`.
    #[inline(always)]
    pub fn ceiling(&self, slot: Slot) -> EdgeId {
        let (is_edge, vertex, edge) = slot.rows();
        select_unpredictable(is_edge, edge, self[vertex].up)
    }

    /// The edge under the cell that lies to `heading` of `slot`.
    ///
    /// That is the next edge down in the fan at the cell's near end. Under the lowest edge, or with
    /// no fan, it is the edge that the vertex's lower wall ends on.
    #[inline(always)]
    pub fn floor(&self, slot: Slot, heading: Side) -> EdgeId {
        let (is_edge, _, edge) = slot.rows();
        let start = &self[self.vertex_at(slot, !heading)];
        let lowest = start.lowest[heading];
        // A vertex's own slot is over the highest edge, which follows the lowest in the circular list.
        let before = select_unpredictable(is_edge, edge, or_top(lowest));
        let is_last = lowest == select_unpredictable(is_edge, edge, EdgeId::NONE);
        select_unpredictable(is_last, start.down, self[before].next_down[!heading])
    }

    /// The other end of the cell to `heading` of the lower wall of `vertex`.
    #[inline(always)]
    pub fn lower_link(&self, vertex: VertexId, heading: Side) -> Slot {
        let (row, lowest) = (&self[vertex], self[vertex].lowest[heading]);
        select_unpredictable(lowest == EdgeId::NONE, row.links[heading], self[or_top(lowest)].links[heading])
    }

    /// The lowest edge that leaves `vertex` to `side`.
    #[inline(always)]
    pub fn lowest(&self, vertex: VertexId, side: Side) -> Option<EdgeId> {
        self[vertex].lowest[side].get()
    }

    /// The highest edge that leaves `vertex` to `side`.
    #[inline(always)]
    pub fn highest(&self, vertex: VertexId, side: Side) -> Option<EdgeId> {
        self.lowest(vertex, side).map(|lowest| self[lowest].next_down[!side])
    }

    /// The edge after `edge` in [`Self::fan`].
    #[inline(always)]
    pub fn next_in_fan(&self, vertex: VertexId, side: Side, edge: EdgeId) -> Option<EdgeId> {
        (edge != self[vertex].lowest[side]).then(|| self[edge].next_down[!side])
    }

    /// The edges that leave `vertex` to `side`, from the highest down.
    #[inline(always)]
    pub fn fan(&self, vertex: VertexId, side: Side) -> impl Iterator<Item = EdgeId> + '_ {
        let lowest = self[vertex].lowest[side];
        let mut previous = lowest;
        from_fn(move || {
            let edge = self[previous.get()?].next_down[!side];
            previous = if edge == lowest { EdgeId::NONE } else { edge };
            Some(edge)
        })
    }

    /// Every edge that ends at `vertex`.
    #[inline(always)]
    pub fn edges_at(&self, vertex: VertexId) -> impl Iterator<Item = EdgeId> + '_ {
        self.fan(vertex, Side::Left).chain(self.fan(vertex, Side::Right))
    }

    /// The slots of the cells that end at `vertex` and lie to `side` of it, from the highest down.
    #[inline(always)]
    pub fn slots_at(&self, vertex: VertexId, side: Side) -> impl Iterator<Item = Slot> + '_ {
        std::iter::once(vertex.into()).chain(self.fan(vertex, side).map(Slot::from))
    }

    /// The slot of the cell to `heading` of the lower wall of `vertex`.
    #[inline(always)]
    pub fn lower_slot(&self, vertex: VertexId, heading: Side) -> Slot {
        let lowest = self[vertex].lowest[heading];
        select_unpredictable(lowest == EdgeId::NONE, vertex.into(), lowest.into())
    }

    /// The slot of the first cell over `edge`, on a walk along it to `heading`: that of the edge before
    /// it in the fan, or the vertex's if it is the highest.
    #[inline(always)]
    pub fn slot_over(&self, edge: EdgeId, heading: Side) -> Slot {
        let start = self[edge].ends[!heading];
        let lowest = self[start].lowest[heading];
        let mut before = self[edge].next_down[!heading];
        while self[before].next_down[!heading] != edge {
            before = self[before].next_down[!heading];
        }
        select_unpredictable(before == lowest, start.into(), before.into())
    }

    /// As [`Self::slot_over`], unless the fan has more than `patience` edges.
    #[inline(always)]
    pub(super) fn slot_over_within(&self, edge: EdgeId, heading: Side, patience: u32) -> Option<Slot> {
        let start = self[edge].ends[!heading];
        let mut before = self[edge].next_down[!heading];
        for _ in 0..patience {
            if self[before].next_down[!heading] == edge {
                return Some(select_unpredictable(before == self[start].lowest[heading], start.into(), before.into()));
            }
            before = self[before].next_down[!heading];
        }
        None
    }

    /// [`Self::slot_over`] with its heading. That is the `preferred` one, unless the fan at the other end is much smaller.
    #[inline(always)]
    pub fn either_slot_over(&self, edge: EdgeId, preferred: Side) -> (Slot, Side) {
        const LARGE_FAN: u32 = 16;
        if let Some(slot) = self.slot_over_within(edge, preferred, LARGE_FAN) {
            return (slot, preferred);
        }
        self.slot_over_within(edge, !preferred, LARGE_FAN)
            .map_or_else(|| (self.slot_over(edge, preferred), preferred), |slot| (slot, !preferred))
    }

    /// The vertices whose upper walls end on `edge`, from left to right: the rest of its ring.
    #[inline(always)]
    pub fn walls_under(&self, edge: EdgeId) -> impl Iterator<Item = VertexId> + '_ {
        let mut slot = self[edge].links[Side::Right];
        from_fn(move || match slot.owner() {
            SlotOwner::Vertex(vertex) => {
                slot = self[vertex].links[Side::Right];
                Some(vertex)
            }
            SlotOwner::Edge(_) => None,
        })
    }

    /// The vertices whose lower walls end on `edge`, from left to right: the papers' rotary search.
    ///
    /// No list holds them. The search crosses a cell over the edge by its link, to the slot `far`. It
    /// goes round the vertex there to the cell beyond the lower wall, which is over the edge again.
    ///
    /// ```text
    ///   ───┬────────────┬──────────────────┬────────────┬───
    ///      ┊            ┊        g         ┊            ┊
    ///      ┊          u ●──────────────────● v          ┊
    ///      ┊[p]─────>[u]┊[g]───────────>[g]┊[v]───>[end]┊       yields u, then v
    ///    p ●────────────┴──────────────────┴────────────● end
    ///                           edge
    /// ```
    #[inline(always)]
    pub fn walls_over(&self, edge: EdgeId) -> impl Iterator<Item = VertexId> + '_ {
        let end = self[edge].ends[Side::Right];
        let mut far = self.link(self.slot_over(edge, Side::Right), Side::Right);
        from_fn(move || {
            let vertex = self.vertex_at(far, Side::Right);
            (vertex != end).then(|| {
                far = self.lower_link(vertex, Side::Right);
                vertex
            })
        })
    }

    /// The cells across the wall at the `side` of `cell`: above its vertex, and below. There is none
    /// where an edge of that vertex lies between the cell and that wall.
    #[inline(always)]
    pub fn beside(&self, cell: Slot, side: Side) -> [Option<Slot>; 2] {
        let end = self.entry(cell, !side);
        let vertex = self.vertex_at(end, side);
        let above = (end == vertex.into()).then(|| self.cell(end, side));
        let below = (end == self.lower_slot(vertex, !side)).then(|| self.cell(self.lower_slot(vertex, side), side));
        [above, below]
    }

    /// The cells that share a wall or a stretch of an edge with `cell`.
    pub fn neighbours(&self, cell: Slot) -> Vec<Slot> {
        let ends = self.cell_ends(cell);
        let mut found = Vec::new();
        for side in Side::BOTH.into_iter().filter(|&side| ends[side].0 >= super::SENTINEL_VERTICES) {
            found.extend(self.beside(cell, side).into_iter().flatten());
        }
        let (ceiling, floor) = (self.ceiling(cell), self.floor(cell, Side::Right));
        let [left, right] = ends.map(|end| self.point(end));
        for (edge, over) in [(ceiling, true), (floor, false)] {
            if edge == super::TOP || edge == super::BOTTOM {
                continue;
            }
            found.extend(successors(Some(self.cell_along(edge, over, Side::Right, &left)), |&slot| {
                let vertex = self.far_vertex(slot, Side::Right);
                let more = Side::Right.order(&self.point(vertex), &right).is_lt();
                more.then(|| if over { self.lower_slot(vertex, Side::Right) } else { vertex.into() })
            }));
        }
        found
    }

    /// The rounded corners of `cell`, anticlockwise from the lower left. A cell between two
    /// vertices of equal x has no width, and its corners are those vertices.
    pub fn corners(&self, cell: Slot) -> [DVec2; 4] {
        let ends = self.cell_ends(cell);
        let [left, right] = ends.map(|end| self[end].at);
        if left.x >= right.x {
            return [left, right, right, left];
        }
        // Where an edge ends at the vertex, that is the corner. Only `BOTTOM` has its ends off its line.
        let on = |edge: EdgeId, side: Side, at: DVec2| {
            let line = self.line(edge);
            let ends_here = self[edge].ends[side] == ends[side] && edge != super::BOTTOM;
            if ends_here || line.from.x == line.to.x { at } else { at.with_y(line.height_at(at.x)) }
        };
        let (ceiling, floor) = (self.ceiling(cell), self.floor(cell, Side::Right));
        [
            on(floor, Side::Left, left),
            on(floor, Side::Right, right),
            on(ceiling, Side::Right, right),
            on(ceiling, Side::Left, left),
        ]
    }
}
