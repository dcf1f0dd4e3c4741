//! Adding and removing vertices and edges.

use std::convert::Infallible;
use std::ops::ControlFlow::Continue;

use super::locate::Place;
use super::trace::{Departure, Stop};
use super::vertex::Vertex;
use super::{Edge, EdgeId, Labels, Side, Slot, SlotOwner, TrapezoidalMap, VertexId, for_heading};
use crate::exact::{ExactPoint, Line, Point, compare};

/// An edge on the way of a laid segment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LaidEdge {
    pub edge: EdgeId,
    /// False if the segment runs along an edge that was there.
    pub is_new: bool,
}

impl<L: Labels> TrapezoidalMap<L> {
    /// The vertex at `point`, which is at `place`. It is made if there is none.
    pub fn vertex_for(&mut self, point: &impl ExactPoint, place: Place) -> VertexId {
        match place {
            Place::Vertex(vertex) => vertex,
            Place::Edge(edge) => self.split_edge(edge, point),
            Place::Cell(cell) => self.add_vertex(point, cell, Side::Right, self.floor(cell, Side::Right)),
        }
    }

    /// Lays edges along the rightward `line` from the vertex `from` to `target`, with a vertex at
    /// each crossing. Appends them to `pieces` in that order, and returns the vertex at `target`.
    pub fn lay_segment(&mut self, from: VertexId, line: &Line, target: &Point, pieces: &mut Vec<LaidEdge>) -> VertexId {
        match Side::towards(&self.point(from), target) {
            Some(heading) => for_heading!(heading, self.lay_towards(from, line, heading, target, pieces)),
            None => from,
        }
    }

    #[inline(always)]
    fn lay_towards(
        &mut self,
        mut from: VertexId,
        line: &Line,
        heading: Side,
        target: &Point,
        pieces: &mut Vec<LaidEdge>,
    ) -> VertexId {
        loop {
            let (piece, arrived) = match self.depart(from, line, heading) {
                Departure::Into(slot) => self.lay_edge(from, slot, line, heading, target),
                Departure::Along(edge) => {
                    let order = heading.order(target, &self.point(self[edge].ends[heading]));
                    let edge = if order.is_lt() {
                        let middle = self.split_edge(edge, target);
                        self[middle].lowest[!heading]
                    } else {
                        edge
                    };
                    for end in self[edge].ends {
                        self[end].mark_shared();
                    }
                    (LaidEdge { edge, is_new: false }, order.is_le())
                }
            };
            pieces.push(piece);
            from = self[piece.edge].ends[heading];
            if arrived {
                return from;
            }
            self[from].mark_shared();
        }
    }

    /// Lays one edge, up to the first vertex or edge in its way. True if it reached `target`.
    #[inline(always)]
    fn lay_edge(
        &mut self,
        from: VertexId,
        start: Slot,
        line: &Line,
        heading: Side,
        target: &Point,
    ) -> (LaidEdge, bool) {
        let mut cut_walls = std::mem::take(&mut self.cut_walls);
        cut_walls.clear();
        let Continue((last, stop)) = self.trace::<Infallible>(start, line, heading, target, |vertex, above, _| {
            cut_walls.push((vertex, above));
            Continue(())
        });
        let ceiling = self[self.ceiling(start)].label;
        let label = self.labels.inherit(&ceiling, line);

        let (to, under, arrived) = match stop {
            Stop::Target => (self.add_vertex(target, last, heading, self.floor(last, heading)), None, true),
            Stop::Vertex { vertex, arrived } => {
                let ceiling = self.ceiling(last);
                (vertex, (self[ceiling].ends[heading] == vertex).then_some(ceiling), arrived)
            }
            Stop::Edge { edge, upwards } => {
                let at = line.crossing(&self.line(edge));
                let vertex = self.split_edge(edge, &at);
                (vertex, upwards.then_some(self[vertex].lowest[!heading]), heading.order(&at, target).is_eq())
            }
        };

        let mut ends = [from; 2];
        ends[heading] = to;
        let edge = self.edges.add(Edge { ends, links: [start; 2], next_down: [EdgeId::NONE; 2], label });
        self[edge].links = [edge.into(); 2];
        let start_under = match start.owner() {
            SlotOwner::Edge(higher) => Some(higher),
            SlotOwner::Vertex(_) => None,
        };
        self.add_to_fan(from, heading, edge, start_under);
        self.add_to_fan(to, !heading, edge, under);
        self.touch(ends[Side::Left]);

        let mut previous = edge.into();
        for &(vertex, passed_above) in &cut_walls {
            if passed_above {
                self.rehang(vertex, previous, heading);
                self.touch(vertex);
                previous = vertex.into();
            } else {
                self[vertex].down = edge;
            }
        }
        self.walls_cut += cut_walls.len() as u64;
        self.cut_walls = cut_walls;
        (LaidEdge { edge, is_new: true }, arrived)
    }

    /// A vertex with no edges, in the cell that lies to `heading` of `slot`.
    #[inline(always)]
    fn add_vertex(&mut self, point: &impl ExactPoint, slot: Slot, heading: Side, down: EdgeId) -> VertexId {
        let at = point.approximate();
        let mut row = Vertex::new(at, slot, self.ceiling(slot), down);
        row.set_crossing(point.lines().map(|lines| self.crossings.add(*lines)));
        let vertex = self.vertices.add(row);
        self.link_after(vertex, slot, heading);
        self.posts.add(vertex, at);
        self.touch(vertex);
        vertex
    }

    /// Puts a vertex on `edge`, at `point`.
    fn split_edge(&mut self, edge: EdgeId, point: &impl ExactPoint) -> VertexId {
        // The walls of one half need the new edge's name. The shorter half is likely to have fewer.
        let side = self.nearer_end(edge, point);
        for_heading!(side, self.split_off(edge, point, side))
    }

    /// Makes the part of `edge` to `side` of `point` a new edge.
    #[inline(always)]
    fn split_off(&mut self, edge: EdgeId, point: &impl ExactPoint, side: Side) -> VertexId {
        let (half, over, floor) = self.halve(edge, point, side);
        let middle = self.add_vertex(point, over, !side, floor);
        for (piece, end) in [(edge, side), (half, !side)] {
            self[piece].ends[end] = middle;
            self[piece].next_down[end] = piece;
            self[middle].lowest[!end] = piece;
        }
        self[middle].mark_shared();
        middle
    }

    /// Gives the part of `edge` to `side` of `point` a new row and its walls, and leaves both parts
    /// to be given their inner ends. Returns that row, the slot on that side of the cell over
    /// `point`, and the edge under `point`.
    #[inline(always)]
    fn halve(&mut self, edge: EdgeId, point: &impl ExactPoint, side: Side) -> (EdgeId, Slot, EdgeId) {
        let (old, inward) = (self[edge], !side);
        let label = self.labels.duplicate(&old.label);
        let half = self.edges.add(Edge { label, ..old });

        let mut under = Slot::from(edge);
        while let SlotOwner::Vertex(vertex) = self.link(under, inward).owner()
            && inward.order(&self.point(vertex), point).is_lt()
        {
            self[vertex].up = half;
            self.walls_cut += 1;
            under = vertex.into();
        }
        let mut over = self.slot_over(edge, inward);
        loop {
            let vertex = self.far_vertex(over, inward);
            if inward.order(&self.point(vertex), point).is_ge() {
                break;
            }
            self[vertex].down = half;
            self.walls_cut += 1;
            over = self.lower_slot(vertex, inward);
        }
        let floor = self.floor(under, inward);

        if under == edge.into() {
            self[half].links = [half.into(); 2];
        } else {
            let rest = self.link(under, inward);
            self.chain(half.into(), old.links[inward], inward);
            self.chain(under, half.into(), inward);
            self.chain(edge.into(), rest, inward);
        }
        self.replace_in_fan(old.ends[side], inward, edge, half);
        (half, over, floor)
    }

    /// Removes `edge` and lets the walls that ended on it run on. Its ends stay.
    ///
    /// The links stay whole even if vertices have moved out of order; cells may then be so too.
    pub fn remove_edge(&mut self, edge: EdgeId) {
        let old = self[edge];
        let [left, right] = old.ends;
        let mut over = self.slot_over(edge, Side::Right);
        let mut upper = self.far_vertex(over, Side::Right);
        let mut under = old.links[Side::Right];
        let mut floor = self.floor(edge.into(), Side::Right);
        loop {
            let lower = match under.owner() {
                SlotOwner::Vertex(lower) if upper == right => Some(lower),
                SlotOwner::Vertex(lower) => compare(&self.point(lower), &self.point(upper)).is_le().then_some(lower),
                SlotOwner::Edge(_) if upper == right => break,
                SlotOwner::Edge(_) => None,
            };
            if let Some(lower) = lower {
                under = self[lower].links[Side::Right];
                self[lower].up = self.ceiling(over);
                self.link_after(lower, over, Side::Right);
                self.touch(lower);
                over = lower.into();
                floor = self.floor(over, Side::Right);
            } else {
                self[upper].down = floor;
                self.touch(upper);
                over = self.lower_slot(upper, Side::Right);
                upper = self.far_vertex(over, Side::Right);
            }
        }
        self.remove_from_fan(left, Side::Right, edge);
        self.remove_from_fan(right, Side::Left, edge);
        self.touch(left);
        self.free_edge(edge);
    }

    /// Removes `vertex` if it is not pinned and marks nothing: it has no edges, or just one to
    /// each side, of which `continues` says that they are one edge.
    #[inline]
    pub fn tidy(&mut self, vertex: VertexId, continues: impl FnOnce(&L::Label, &L::Label) -> bool) {
        let [left, right] = self[vertex].lowest;
        if self[vertex].pins() > 0 {
            return;
        }
        match (left.get(), right.get()) {
            (None, None) => self.free_vertex(vertex),
            (Some(left), Some(right))
                if self[left].next_down[Side::Right] == left
                    && self[right].next_down[Side::Left] == right
                    && continues(&self[left].label, &self[right].label) =>
            {
                self.join_edges(vertex);
            }
            _ => {}
        }
    }

    /// Undoes [`Self::split_edge`].
    fn join_edges(&mut self, middle: VertexId) {
        let halves = self[middle].lowest;
        let [left, right] = Side::BOTH.map(|side| self[self[halves[side]].ends[side]].at.x);
        let side = if 2.0 * self[middle].at.x < left + right { Side::Left } else { Side::Right };
        let (kept, lost) = (halves[!side], halves[side]);
        let end = self[lost].ends[side];
        self.touch(self.vertex_at(self[halves[Side::Left]].links[Side::Left], Side::Left));

        let mut over = Slot::from(middle);
        loop {
            let vertex = self.far_vertex(over, side);
            if vertex == end {
                break;
            }
            self[vertex].down = kept;
            over = self.lower_slot(vertex, side);
        }
        self.absorb(kept, lost, side);
        self.free_vertex(middle);
    }

    /// Makes `kept` run on to `side` in place of `lost`, with the upper walls that ended on that.
    #[inline(always)]
    fn absorb(&mut self, kept: EdgeId, lost: EdgeId, side: Side) {
        let (mut previous, mut next) = (self[kept].links[!side], self[lost].links[side]);
        while let SlotOwner::Vertex(vertex) = next.owner() {
            next = self[vertex].links[side];
            self[vertex].up = kept;
            self.chain(previous, vertex.into(), side);
            self.touch(vertex);
            previous = vertex.into();
        }
        self.chain(previous, kept.into(), side);

        let end = self[lost].ends[side];
        self.replace_in_fan(end, !side, lost, kept);
        self[kept].ends[side] = end;
        self.touch(self[kept].ends[Side::Left]);
        self.free_edge(lost);
    }

    #[inline(always)]
    fn free_edge(&mut self, edge: EdgeId) {
        self.labels.discard(&self.edges[edge].label);
        self[edge].ends[Side::Left] = VertexId::NONE;
        self.edges.free(edge);
    }

    #[inline]
    fn free_vertex(&mut self, vertex: VertexId) {
        self.touch(self.vertex_at(self[vertex].links[Side::Left], Side::Left));
        self.unlink(vertex);
        if let Some(crossing) = self[vertex].crossing() {
            self.crossings.free(crossing);
        }
        self.posts.remove(vertex);
        self[vertex].up = EdgeId::NONE;
        self.vertices.free(vertex);
    }

    /// Moves the upper wall of `vertex` into the cell that lies to `heading` of `slot`.
    #[inline(always)]
    pub(super) fn rehang(&mut self, vertex: VertexId, slot: Slot, heading: Side) {
        self.unlink(vertex);
        self[vertex].up = self.ceiling(slot);
        self.link_after(vertex, slot, heading);
    }

    #[inline(always)]
    fn unlink(&mut self, vertex: VertexId) {
        let [left, right] = self[vertex].links;
        self.chain(left, right, Side::Right);
    }

    #[inline(always)]
    pub(super) fn link_after(&mut self, vertex: VertexId, slot: Slot, heading: Side) {
        let next = std::mem::replace(&mut self.links_mut(slot)[heading], vertex.into());
        self.links_mut(next)[!heading] = vertex.into();
        let links = &mut self[vertex].links;
        (links[!heading], links[heading]) = (slot, next);
    }

    /// Makes `near` and `far` the two ends of a cell.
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

    /// Puts `edge` right under `higher` among those that leave `vertex` to `side`, or on top.
    #[inline(always)]
    pub(super) fn add_to_fan(&mut self, vertex: VertexId, side: Side, edge: EdgeId, higher: Option<EdgeId>) {
        let lowest = self.lowest(vertex, side);
        self[edge].next_down[!side] = match higher.or(lowest) {
            Some(before) => std::mem::replace(&mut self[before].next_down[!side], edge),
            None => edge,
        };
        if lowest == higher {
            self[vertex].lowest[side] = edge;
        }
    }

    #[inline(always)]
    fn remove_from_fan(&mut self, vertex: VertexId, side: Side, edge: EdgeId) {
        let before = self.before_in_fan(vertex, side, edge);
        self[before].next_down[!side] = self[edge].next_down[!side];
        if self[vertex].lowest[side] == edge {
            self[vertex].lowest[side] = if before == edge { EdgeId::NONE } else { before };
        }
    }

    #[inline(always)]
    fn replace_in_fan(&mut self, vertex: VertexId, side: Side, old: EdgeId, new: EdgeId) {
        let before = self.before_in_fan(vertex, side, old);
        if before == old {
            self[new].next_down[!side] = new;
        } else {
            self[new].next_down[!side] = self[old].next_down[!side];
            self[before].next_down[!side] = new;
        }
        if self[vertex].lowest[side] == old {
            self[vertex].lowest[side] = new;
        }
    }

    #[inline(always)]
    fn before_in_fan(&self, vertex: VertexId, side: Side, edge: EdgeId) -> EdgeId {
        let mut before = self[vertex].lowest[side];
        while self[before].next_down[!side] != edge {
            before = self[before].next_down[!side];
        }
        before
    }
}
