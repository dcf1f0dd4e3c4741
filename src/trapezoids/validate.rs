//! Checks every invariant of the links.

use super::rows::Slot;
use super::side::Side;
use super::{BOTTOM, Labels, TOP, TrapezoidalMap};
use crate::base::invariant::{InvariantError, ensure};
use crate::exact::compare;

impl<L: Labels> TrapezoidalMap<L> {
    /// If each cell is linked both ways, has one floor and one ceiling, and has its floor under its ceiling,
    /// then the cells tile the plane and no two edges cross.
    pub fn validate(&self) -> Result<(), InvariantError> {
        let mut edge_ends = 0;
        for vertex in self.vertex_ids() {
            let row = &self[vertex];
            ensure!(self.has_edge(row.up) && self.has_edge(row.down), "a wall of {vertex:?} ends on no edge");
            ensure!(self.is_under(vertex, row.up), "{vertex:?} is not under the end of its upper wall");
            ensure!(self.is_over(vertex, row.down), "{vertex:?} is not over the end of its lower wall");
            for side in Side::BOTH {
                for edge in self.fan(vertex, side).take(self.edge_count() + 1) {
                    ensure!(
                        self.has_edge(edge) && self[edge].ends[!side] == vertex,
                        "{edge:?} does not end at {vertex:?}"
                    );
                    edge_ends += 1;
                }
            }
        }
        ensure!(
            edge_ends == 2 * self.edge_count(),
            "the vertices list {edge_ends} ends of {} edges",
            self.edge_count()
        );
        for edge in self.edge_ids() {
            let line = self.line(edge);
            let [left, right] = self[edge].ends.map(|end| self.point(end));
            ensure!(line.side(&left).is_eq() && line.side(&right).is_eq(), "an end of {edge:?} is off its line");
            let in_order = compare(&line.from, &left).is_le()
                && compare(&left, &right).is_lt()
                && compare(&right, &line.to).is_le();
            ensure!(in_order, "the ends of {edge:?} are out of order");
        }
        for cell in self.cells() {
            self.validate_cell(cell)?;
        }
        let stray = self.posts.find_stray(|post| self.has_vertex(post).then(|| self[post].at));
        ensure!(stray.is_none(), "the guide post {stray:?} is gone or misfiled");
        Ok(())
    }

    fn validate_cell(&self, cell: Slot) -> Result<(), InvariantError> {
        let far = self.link(cell, Side::Right);
        ensure!(self.has_slot(far) && self.link(far, Side::Left) == cell, "{cell:?} is not linked both ways");
        let (ceiling, floor) = (self.ceiling(cell), self.floor(cell, Side::Right));
        ensure!(ceiling == self.ceiling(far) && ceiling != BOTTOM, "{cell:?} has two ceilings");
        ensure!(floor == self.floor(far, Side::Left) && floor != TOP, "{cell:?} has two floors");
        let [left, right] = self.cell_ends(cell);
        ensure!(compare(&self.point(left), &self.point(right)).is_lt(), "the ends of {cell:?} are out of order");
        ensure!(
            ceiling == TOP || self[ceiling].ends != self[floor].ends,
            "{cell:?} lies between two copies of an edge"
        );
        Ok(())
    }
}
