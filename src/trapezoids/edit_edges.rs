//! Laying a segment as edges, and removing an edge.
//!
//! - **Needs:** a vertex to start from. The segment may cross, touch or run along any edges.
//! - **Works** one edge at a time: it traces the line to the first vertex or edge that it meets, puts
//!   a vertex there, and cuts short each wall that it passed. Removing an edge lets those walls run on.
//! - **Keeps:** a valid map after each edge. Both cost one move for each wall that ends on the edge.
//!
//! Laying an edge turns the first figure into the second, and removing it turns that back:
//!
//! ```text
//!      ───┬─────────┬─────────┬─────────┬───        ───┬───────────────────┬─────────┬───
//!      [start]<─>[lower]<─>[upper]<───>[to]         [start]<───────────>[upper]<───>[to]
//!         ┊         ┊         ● upper   ┊              ┊                   ● upper   ┊
//!    from ●         ┊         ┊         ● to      from ●─────────┬─────────┴─────────● to
//!         ┊         ┊         ┊         ┊           [edge]<──>[lower]<────────────>[edge]
//!         ┊         ● lower   ┊         ┊              ┊         ● lower             ┊
//!      ───┴─────────┴─────────┴─────────┴───        ───┴─────────┴───────────────────┴───  floor
//! ```
//!
//! The slot of a `lower` vertex moves to the ring of `edge`, and `lower.up` becomes `edge`. An `upper`
//! vertex stays in its ring, and only `upper.down` changes.

use std::convert::Infallible;
use std::ops::ControlFlow::Continue;

use super::rows::{Edge, Slot, SlotOwner};
use super::side::{Side, for_heading};
use super::trace::{Departure, Stop};
use super::{EdgeId, Labels, TrapezoidalMap, VertexId};
use crate::exact::{Line, Point, compare};

/// One of the edges that a laid segment consists of.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LaidEdge {
    pub edge: EdgeId,
    /// False if the segment runs along an edge that was there.
    pub is_new: bool,
}

impl<L: Labels> TrapezoidalMap<L> {
    /// Lays edges along the rightward `line` from the vertex `from` to `target`, with a vertex at
    /// each crossing. Appends them to `laid` in that order, and returns the vertex at `target`.
    pub fn lay_segment(&mut self, from: VertexId, line: &Line, target: &Point, laid: &mut Vec<LaidEdge>) -> VertexId {
        match Side::towards(&self.point(from), target) {
            Some(heading) => for_heading!(heading, self.lay_towards(from, line, heading, target, laid)),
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
        laid: &mut Vec<LaidEdge>,
    ) -> VertexId {
        // The segment is laid as far as `from`, and the map is valid.
        loop {
            let (part, arrived) = match self.depart(from, line, heading) {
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
            laid.push(part);
            from = self[part.edge].ends[heading];
            if arrived {
                return from;
            }
            self[from].mark_shared();
        }
    }

    /// Lays one edge from the cell at `start`, up to the first vertex or edge that it meets. True if
    /// that is at `target`.
    #[inline(always)]
    fn lay_edge(
        &mut self,
        from: VertexId,
        start: Slot,
        line: &Line,
        heading: Side,
        target: &Point,
    ) -> (LaidEdge, bool) {
        let mut passed_walls = std::mem::take(&mut self.passed_walls);
        passed_walls.clear();
        let Continue((last, stop)) = self.trace::<Infallible>(start, line, heading, target, |vertex, above, _| {
            passed_walls.push((vertex, above));
            Continue(())
        });
        let ceiling = self[self.ceiling(start)].label;
        let label = self.labels.inherit(&ceiling, line);

        // The new edge goes just under `higher` in the fan at its far end, or on top if there is none.
        let (to, higher, arrived) = match stop {
            Stop::Target { floor } => (self.add_vertex(target, last, heading, floor), None, true),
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
        // The slot of a cell at a vertex says which edge of the fan is over it.
        let higher_at_start = match start.owner() {
            SlotOwner::Edge(higher) => Some(higher),
            SlotOwner::Vertex(_) => None,
        };
        self.add_to_fan(from, heading, edge, higher_at_start);
        self.add_to_fan(to, !heading, edge, higher);
        self.touch(ends[Side::Left]);

        // The walls come in order along the edge, so each lower vertex joins its ring after `previous`.
        let mut previous = edge.into();
        for &(vertex, passed_above) in &passed_walls {
            if passed_above {
                self.rehang(vertex, previous, heading);
                self.touch(vertex);
                previous = vertex.into();
            } else {
                self[vertex].down = edge;
            }
        }
        self.walls_cut += passed_walls.len() as u64;
        self.passed_walls = passed_walls;
        (LaidEdge { edge, is_new: true }, arrived)
    }

    /// Removes `edge` and lets the walls that ended on it run on. Its ends stay.
    ///
    /// It may be called while moved vertices are out of order. The links then stay consistent, but the
    /// cells that it makes may be out of order too.
    pub fn remove_edge(&mut self, edge: EdgeId) {
        let old = self[edge];
        let [left, right] = old.ends;
        let mut over = self.slot_over(edge, Side::Right);
        let mut upper = self.far_vertex(over, Side::Right);
        let mut under = old.links[Side::Right];
        let mut floor = self.floor(edge.into(), Side::Right);
        // Merge the walls over the edge and those under it, from left to right. The merge has come
        // to the cell `over`, which ends at `upper`, and to a cell under the edge that has `floor`
        // and ends at the slot `under`. Whichever of the two ends first is passed.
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

    #[inline(always)]
    pub(super) fn free_edge(&mut self, edge: EdgeId) {
        self.labels.discard(&self.edges[edge].label);
        self[edge].ends[Side::Left] = VertexId::NONE;
        self.edges.free(edge);
    }
}
