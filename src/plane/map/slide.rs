//! Moving a vertex in place, by relinking the cells whose walls it passes.
//!
//! Sliding keeps the links in step with the order of the vertices along x, and looks at no edge's
//! line. So a vertex may end up on the wrong side of an edge. The caller finds those afterwards
//! with [`CellMap::is_under`] and [`CellMap::is_over`], and removes edges until none is left. If
//! every vertex lies strictly between the ends of its two walls, every cell is the right way up,
//! and the map is again the true one.

use std::hint::select_unpredictable;

use super::links::or_top;
use super::{CellMap, CrossingId, EdgeId, Labels, Side, Slot, VertexId, for_heading};
use crate::exact::{ExactPoint, MARGIN};
use crate::plane::pool::prefetch_row;

impl<L: Labels> CellMap<L> {
    #[inline(always)]
    pub fn prefetch_vertex(&self, vertex: VertexId) {
        prefetch_row(&self[vertex]);
    }

    /// Starts loading the edges that `vertex` names.
    #[inline(always)]
    pub fn prefetch_round(&self, vertex: VertexId) {
        let row = &self[vertex];
        [row.up, row.down, or_top(row.lowest[0]), or_top(row.lowest[1])].into_iter().for_each(|edge| prefetch_row(&self[edge]));
    }

    /// Whether `vertex`, which has at most two edges to each side, surely passes no wall on its way
    /// to `x`.
    #[inline(always)]
    pub fn has_room(&self, vertex: VertexId, x: f64) -> bool {
        let row = &self[vertex];
        let heading = if x > row.at.x { Side::Right } else { Side::Left };
        for_heading!(heading, {
            let (limit, upper, is_bare) = (x * heading.sign() + MARGIN, row.links[heading], row.lowest[heading] == EdgeId::NONE);
            let [lower, middle] = self.outer_edges(vertex, heading).map(|edge| select_unpredictable(is_bare, upper, self[edge].links[heading]));
            let reach = |far: Slot| self[self.vertex_at(far, heading)].at.x * heading.sign();
            let nearer = |a: f64, b: f64| if a < b { a } else { b };
            (nearer(reach(upper), nearer(reach(lower), reach(middle))) > limit) & ((x - row.at.x) * heading.sign() > MARGIN)
        })
    }

    /// Moves `vertex` to `target`, and takes one from `budget` for each wall that it passes.
    ///
    /// False if an edge or a vertex is in the way, or the budget runs out. The vertex is then
    /// stranded, with links that do not match its point, and must be removed with its edges.
    #[inline]
    pub fn slide(&mut self, vertex: VertexId, target: &impl ExactPoint, budget: &mut usize) -> bool {
        let heading = Side::towards(&self.point(vertex), target).unwrap_or(Side::Right);
        for_heading!(heading, self.slide_towards(vertex, target, heading, budget))
    }

    #[inline(always)]
    fn slide_towards(&mut self, vertex: VertexId, target: &impl ExactPoint, heading: Side, budget: &mut usize) -> bool {
        loop {
            let mut slot = Slot::from(vertex);
            let mut wall = self.upper_neighbour(vertex, heading);
            for edge in self.fan(vertex, heading) {
                let other = self.vertex_at(self[edge].links[heading], heading);
                let is_nearer = other != wall && heading.order(&self.point(other), &self.point(wall)).is_lt();
                (slot, wall) = select_unpredictable(is_nearer, (edge.into(), other), (slot, wall));
            }
            let order = heading.order(target, &self.point(wall));
            if order.is_lt() {
                self.set_point(vertex, target);
                return true;
            }
            if order.is_eq() || *budget == 0 || !self.pass_wall(vertex, slot, heading, target.approximate().y) {
                return false;
            }
            *budget -= 1;
        }
    }

    /// Takes `vertex` past the far end of the cell to `heading` of `slot`, one of its own.
    #[inline(always)]
    fn pass_wall(&mut self, vertex: VertexId, slot: Slot, heading: Side, height: f64) -> bool {
        let far = self.link(slot, heading);
        let other = self.vertex_at(far, heading);
        let can_pass_over = slot == self.lower_slot(vertex, heading) && far == other.into();
        let can_pass_under = slot == vertex.into() && far == self.lower_slot(other, !heading);
        // Two tips can pass either way. A wrong guess only shows up later as a misplaced vertex.
        if can_pass_over && (!can_pass_under || height > self[other].at.y) {
            self[vertex].down = self.floor(other.into(), heading);
            self.rehang(other, self.lower_slot(vertex, !heading), !heading);
        } else if can_pass_under {
            self[other].down = self.floor(vertex.into(), !heading);
            self.rehang(vertex, self.lower_slot(other, heading), heading);
        }
        can_pass_over | can_pass_under
    }

    /// Moves `vertex` without a look at the links, which is right only if it [`Self::has_room`].
    #[inline(always)]
    pub fn set_point(&mut self, vertex: VertexId, point: &impl ExactPoint) {
        let row = &mut self.vertices[vertex];
        row.at = point.approximate();
        match (row.crossing.get(), point.lines()) {
            (None, None) => {}
            (Some(crossing), Some(lines)) => self.crossings[crossing] = *lines,
            (None, Some(lines)) => row.crossing = self.crossings.add(*lines),
            (Some(_), None) => self.crossings.free(std::mem::replace(&mut row.crossing, CrossingId::NONE)),
        }
        self.posts.moved(vertex, row.at);
    }

    /// True if `vertex` is clearly between the ends of its walls; false if it is not, or nearly not.
    #[inline(always)]
    pub fn is_clearly_placed(&self, vertex: VertexId) -> bool {
        let row = &self[vertex];
        let (over_ceiling, ceiling_margin) = self.line(row.up).estimate(row.at);
        let (over_floor, floor_margin) = self.line(row.down).estimate(row.at);
        (over_ceiling < -ceiling_margin) & (over_floor > floor_margin)
    }

    /// The lowest and the highest edge that leave `vertex` to `side`, where there is one at least.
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
}
