//! Moving a vertex in place, by relinking the cells whose walls it passes.
//!
//! Sliding keeps the links in step with the order of the vertices along x, and looks at no edge's
//! line. So a vertex may end up on the wrong side of an edge. The caller finds those afterwards
//! with [`CellMap::is_under`] and [`CellMap::is_over`], and removes edges until none is left. If
//! every vertex lies strictly between the ends of its two walls, every cell is the right way up,
//! and the map is again the true one.

use super::{CellMap, CrossingId, EdgeId, Labels, Side, Slot, VertexId};
use crate::exact::ExactPoint;

impl<L: Labels> CellMap<L> {
    /// Moves `vertex` to `target` if that passes no wall.
    #[inline(always)]
    pub fn nudge(&mut self, vertex: VertexId, target: &impl ExactPoint, heading: Side) -> bool {
        let upper = self.far_vertex(vertex.into(), heading);
        let lower = self.far_vertex(self.lower_slot(vertex, heading), heading);
        let is_free = |wall: VertexId| heading.order(target, &self.point(wall)).is_lt();
        let fits = is_free(upper) & is_free(lower) && self.inner_cells_allow(vertex, target, heading);
        if fits {
            self.set_point(vertex, target);
        }
        fits
    }

    /// Whether `target` is short of the far end of each cell between two edges of `vertex`.
    #[inline(always)]
    fn inner_cells_allow(&self, vertex: VertexId, target: &impl ExactPoint, heading: Side) -> bool {
        let lowest = self[vertex].lowest[heading];
        self.fan(vertex, heading)
            .all(|edge| edge == lowest || heading.order(target, &self.point(self.far_vertex(edge.into(), heading))).is_lt())
    }

    /// Moves `vertex` to `target`, and takes one from `budget` for each wall that it passes.
    ///
    /// False if an edge or a vertex is in the way, or the budget runs out. The vertex is then
    /// stranded, with links that do not match its point, and must be removed with its edges.
    pub fn slide(&mut self, vertex: VertexId, target: &impl ExactPoint, heading: Side, budget: &mut usize) -> bool {
        loop {
            let mut slot = Slot::from(vertex);
            let mut wall = self.far_vertex(slot, heading);
            for edge in self.fan(vertex, heading) {
                let other = self.far_vertex(edge.into(), heading);
                if other != wall && heading.order(&self.point(other), &self.point(wall)).is_lt() {
                    (slot, wall) = (edge.into(), other);
                }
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
        let (high, low, low_heading) = if can_pass_over && (!can_pass_under || height > self[other].at.y) {
            (vertex, other, !heading)
        } else if can_pass_under {
            (other, vertex, heading)
        } else {
            return false;
        };
        self[high].down = self.floor(low.into(), !low_heading);
        self.rehang(low, self.lower_slot(high, low_heading), low_heading);
        true
    }

    #[inline(always)]
    fn set_point(&mut self, vertex: VertexId, point: &impl ExactPoint) {
        let row = &mut self.vertices[vertex];
        row.at = point.approximate();
        if let Some(crossing) = row.crossing.get() {
            self.crossings.free(crossing);
        }
        row.crossing = point.lines().map_or(CrossingId::NONE, |lines| self.crossings.add(*lines));
        self.posts.moved(vertex, row.at);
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
