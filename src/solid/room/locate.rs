//! Finding the cell that holds a point, by a walk from a guide post.
//!
//! A room's vertices are in order, so bisection finds the last before the point, which is the guide post. A cell
//! that starts there spans the point's x. The walk goes from it along Y through walls, and then along Z through
//! faces, always to a cell that spans that x. Each step gets nearer along its axis, so it ends.

use glam::DVec2;

use super::tables::{CellId, ColumnId, Room};
use crate::bvh::Aabb3;
use crate::exact::space::{POINT_ERROR, Probe, RationalPoint};

impl Room {
    /// The cell that holds a probe within the room.
    pub fn locate(&self, probe: &Probe) -> CellId {
        let post = self.guide_post(probe);
        let spans = |[start, end]: [ColumnId; 2]| start <= post && post < end;
        let mut cell = CellId(self.columns[post].started.start);
        while let Some(next) = self.passed_side(cell, 1, probe).and_then(|wall| self.past_wall(cell, wall, post)) {
            cell = next;
        }
        while let Some(end) = self.passed_side(cell, 2, probe) {
            let is_in_line = |&other: &CellId| spans(self.span(other)) && self.passed_side(other, 1, probe).is_none();
            let Some(next) = self.beyond_face(cell, end).into_iter().find(is_in_line) else { break };
            cell = next;
        }
        cell
    }

    /// The last column before a probe.
    fn guide_post(&self, probe: &Probe) -> ColumnId {
        let (mut before, mut after) = (0, self.columns.len() as u32 - 1);
        while after - before > 1 {
            let middle = ColumnId(before.midpoint(after));
            let gap = probe.point.at.x - self.columns[middle].at.x;
            let is_sure = gap.abs() > self.columns[middle].error + POINT_ERROR;
            let is_passed = if is_sure { gap > 0.0 } else { self.cross_wall(middle).side_of_probe(probe) > 0 };
            *(if is_passed { &mut before } else { &mut after }) = middle.0;
        }
        ColumnId(before)
    }

    /// The end of a cell along Y or Z that a probe is past.
    fn passed_side(&self, cell: CellId, axis: usize, probe: &Probe) -> Option<usize> {
        let side = |end: usize| {
            let [from, to] = self.skeleton.ends(self.hull(cell).walls[end]);
            match if axis == 1 { RationalPoint::orient_2d(2, [from, to, &probe.point]) } else { 0 } {
                0 => self.plane(cell, axis, end).side_of_probe(probe),
                side => side,
            }
        };
        (0..2).find(|&end| side(end) == [-1, 1][end])
    }

    /// The cells that overlap a box, and some that are near it.
    pub fn cells_near(&self, region: &Aabb3) -> impl Iterator<Item = CellId> + use<'_> {
        let within = region.intersection(self.bounds()).grown(1.0);
        let (centre, half) = (within.centre(), within.half_size());
        let is_past_wall = move |edge, sign: f64| {
            // The error bound is that of `RationalPoint::orient_2d`.
            let [from, to] = self.skeleton.ends(edge).map(|end| end.at.truncate());
            let (normal, gap): (DVec2, _) = ((to - from).perp(), centre.truncate() - from);
            let error = 4.0 * POINT_ERROR * ((normal.abs() + gap.abs() + half.truncate()).element_sum() + 1.0);
            normal.dot(gap) * sign > normal.abs().dot(half.truncate()) + error
        };
        let is_past_face = move |face, sign: f64| {
            let plane = &self.skeleton.faces[face].plane;
            (plane.normal.dot(centre) + plane.offset) * sign > plane.normal.abs().dot(half)
        };
        self.cells.ids().filter(move |&cell| {
            let [start, end] = self.span(cell).map(|column| &self.columns[column]);
            start.rank != end.rank
                && start.at.x - start.error <= within.high.x
                && end.at.x + end.error >= within.low.x
                && [(0, -1.0), (1, 1.0)].into_iter().all(|(end, sign)| {
                    let hull = self.hull(cell);
                    !is_past_face(hull.faces[end], sign) && !is_past_wall(hull.walls[end], sign)
                })
        })
    }
}
