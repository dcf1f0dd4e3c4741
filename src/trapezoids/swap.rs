//! Moving vertices in place, by relinking the cells whose two ends have changed places.
//!
//! Vertices are simply given their new points. A cell whose ends are then out of order along x is
//! turned by [`TrapezoidalMap::swap_ends`], as in a bubble sort. That looks at no edge's line, so a vertex
//! may also be on the wrong side of an edge. The caller removes edges until neither fault is left.
//! Then every cell is the right way round and the right way up, and the map is again the true one.

use std::hint::select_unpredictable;

use super::links::or_top;
use super::{EdgeId, Labels, Side, Slot, SlotOwner, TrapezoidalMap, VertexId, for_heading};
use crate::base::prefetch::prefetch_row;
use crate::exact::{ExactPoint, MARGIN, are_clearly_left};

impl<L: Labels> TrapezoidalMap<L> {
    /// Gives `vertex` a new point, and leaves its links as they are.
    #[inline(always)]
    pub fn set_point(&mut self, vertex: VertexId, point: &impl ExactPoint) {
        let row = &mut self.vertices[vertex];
        row.at = point.approximate();
        match (row.crossing(), point.lines()) {
            (None, None) => {}
            (Some(crossing), Some(lines)) => self.crossings[crossing] = *lines,
            (None, Some(lines)) => row.set_crossing(Some(self.crossings.add(*lines))),
            (Some(crossing), None) => {
                self.crossings.free(crossing);
                row.set_crossing(None);
            }
        }
        self.posts.moved(vertex, row.at);
    }

    /// Appends the cells to `heading` of `vertex`, which has at most two edges that way, whose ends
    /// are not clearly in order.
    #[inline(always)]
    pub fn find_disordered(&self, vertex: VertexId, heading: Side, cells: &mut Vec<Slot>) {
        let row = &self[vertex];
        for_heading!(heading, {
            let (upper, is_bare) = (row.links[heading], row.lowest[heading] == EdgeId::NONE);
            let [lowest, highest] = self.outer_edges(vertex, heading);
            let lower = select_unpredictable(is_bare, upper, self[lowest].links[heading]);
            let middle = select_unpredictable(is_bare, upper, self[highest].links[heading]);
            let reach = |far: Slot| self[self.vertex_at(far, heading)].at.x * heading.sign();
            let (reaches, limit) = ([reach(upper), reach(lower), reach(middle)], row.at.x * heading.sign() + MARGIN);
            let nearer = |a: f64, b: f64| if a < b { a } else { b };
            if nearer(reaches[0], nearer(reaches[1], reaches[2])) <= limit {
                let mut add = |far: Slot, is_due: bool| cells.extend(is_due.then(|| self.cell(far, !heading)));
                add(upper, reaches[0] <= limit);
                add(lower, (reaches[1] <= limit) & (lower != upper));
                add(middle, (reaches[2] <= limit) & (middle != lower));
            }
        })
    }

    /// Whether the slot's holder is in the map now.
    #[inline(always)]
    pub fn has_slot(&self, slot: Slot) -> bool {
        match slot.owner() {
            SlotOwner::Vertex(vertex) => self.has_vertex(vertex),
            SlotOwner::Edge(edge) => self.has_edge(edge),
        }
    }

    /// Takes the `ends` of `cell` past each other, and returns the two cells that this gives a new
    /// end. `None` if an edge is in the way.
    #[inline(always)]
    pub fn swap_ends(&mut self, cell: Slot, [left, right]: [VertexId; 2]) -> Option<[Slot; 2]> {
        let far = self.link(cell, Side::Right);
        let can_pass_over = (cell == self.lower_slot(left, Side::Right)) & (far == right.into());
        let can_pass_under = (cell == left.into()) & (far == self.lower_slot(right, Side::Left));
        // Two tips can pass either way. A wrong guess only shows up later as a misplaced vertex.
        if can_pass_over & (!can_pass_under | (self[left].at.y > self[right].at.y)) {
            self[left].down = self.floor(right.into(), Side::Right);
            self.pass_under(right, self.lower_slot(left, Side::Left), Side::Left);
            Some([self[right].links[Side::Left], cell])
        } else if can_pass_under {
            let before = self[left].links[Side::Left];
            self[right].down = self.floor(left.into(), Side::Left);
            self.pass_under(left, self.lower_slot(right, Side::Right), Side::Right);
            Some([before, left.into()])
        } else {
            None
        }
    }

    /// As [`Self::rehang`], and touches `vertex` if something else now covers it.
    #[inline(always)]
    fn pass_under(&mut self, vertex: VertexId, slot: Slot, heading: Side) {
        let old = self[vertex].up;
        self.rehang(vertex, slot, heading);
        if !L::have_same_under(&self[old].label, &self[self[vertex].up].label) {
            self.touch(vertex);
        }
    }

    /// True if `vertex` is clearly between the ends of its walls; false if it is not, or nearly not.
    #[inline(always)]
    pub fn is_clearly_placed(&self, vertex: VertexId) -> bool {
        let row = &self[vertex];
        are_clearly_left([self.line(row.up).reversed(), self.line(row.down)], [row.at; 2])
    }

    /// The lowest and the highest edge that leave `vertex` to `side`. With none, they mean nothing.
    #[inline(always)]
    pub fn outer_edges(&self, vertex: VertexId, side: Side) -> [EdgeId; 2] {
        let lowest = or_top(self[vertex].lowest[side]);
        [lowest, self[lowest].next_down[!side]]
    }

    /// Whether `vertex` is strictly under the line of `edge`.
    #[inline(always)]
    pub fn is_under(&self, vertex: VertexId, edge: EdgeId) -> bool {
        self.line(edge).side(&self.point(vertex)).is_lt()
    }

    /// Whether `vertex` is strictly over the line of `edge`.
    #[inline(always)]
    pub fn is_over(&self, vertex: VertexId, edge: EdgeId) -> bool {
        self.line(edge).side(&self.point(vertex)).is_gt()
    }

    /// Starts loading the rows that are 0, 1 or 2 links from `vertex`. It reads the nearer ones.
    #[inline(always)]
    pub fn prefetch_round(&self, vertex: VertexId, steps: u32) {
        let row = &self[vertex];
        let prefetch_slot = |slot: Slot| {
            let (is_edge, vertex, edge) = slot.rows();
            prefetch_row(select_unpredictable(is_edge, &self[edge].links, &self[vertex].links));
        };
        match steps {
            0 => prefetch_row(row),
            1 => {
                for edge in [row.up, row.down, or_top(row.lowest[Side::Right]), or_top(row.lowest[Side::Left])] {
                    prefetch_row(&self[edge]);
                }
                prefetch_slot(row.links[Side::Left]);
                prefetch_slot(row.links[Side::Right]);
            }
            _ => {
                for edge in [row.up, row.down] {
                    prefetch_row(&self[self[edge].ends[Side::Left]]);
                    prefetch_row(&self[self[edge].ends[Side::Right]]);
                }
                for side in Side::BOTH {
                    prefetch_slot(self.lower_link(vertex, side));
                }
            }
        }
    }
}
