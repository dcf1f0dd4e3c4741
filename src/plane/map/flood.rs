//! Spreading from one cell through a small box, as far as the edges in the way allow.
//!
//! This costs far less than a walk over the whole box, as it passes walls alone, and seldom has to
//! search along an edge. Its tests are rounded outwards, so it may reach a little too far.

use glam::DVec2;

use super::{CellMap, EdgeId, Labels, Side, Slot, VertexId};
use crate::exact::Point;

/// A flood gives up after this many cells.
const MAX_CELLS: usize = 96;

/// The cells that a flood has reached, in order and as a hash set.
struct Reached {
    list: [Slot; MAX_CELLS],
    count: usize,
    /// Each entry is one more than a place in the list.
    table: [u8; 256],
}

impl Reached {
    /// `None` if there is no room.
    #[inline(always)]
    fn add(&mut self, cell: Slot) -> Option<()> {
        let mut place = (cell.0.wrapping_mul(0x9E37_79B9) >> 24) as u8;
        while let Some(index) = self.table[usize::from(place)].checked_sub(1) {
            if self.list[usize::from(index)] == cell {
                return Some(());
            }
            place = place.wrapping_add(1);
        }
        *self.list.get_mut(self.count)? = cell;
        self.count += 1;
        self.table[usize::from(place)] = self.count as u8;
        Some(())
    }
}

impl<L: Labels> CellMap<L> {
    /// Spreads from `start` within a box of grid points. `blocks` is asked about each edge that is
    /// reached, perhaps more than once, and `meet` is told of each vertex. `None` if it gave up.
    #[inline]
    pub fn flood(
        &self,
        start: Slot,
        [low, high]: [DVec2; 2],
        mut blocks: impl FnMut(EdgeId) -> bool,
        mut meet: impl FnMut(VertexId),
    ) -> Option<()> {
        let mut reached = Reached { list: [start; MAX_CELLS], count: 0, table: [0; 256] };
        reached.add(start)?;
        let mut done = 0;
        while done < reached.count {
            let (cell, far) = (reached.list[done], self.link(reached.list[done], Side::Right));
            done += 1;
            let ends = [self.vertex_at(cell, Side::Left), self.vertex_at(far, Side::Right)];
            let (floor, ceiling) = (self.floor(cell, Side::Right), self.ceiling(cell));
            let xs = [self[ends[0]].at.x.max(low.x), self[ends[1]].at.x.min(high.x)];
            // Whether an edge is not above the box, and not below it, at each side of the cell.
            let heights = |edge: EdgeId| {
                let line = self.line(edge);
                let (way, [least, most]) = (line.direction(), [line.from.min(line.to).y, line.from.max(line.to).y]);
                let margin = way.x + way.y.abs();
                let rise = xs.map(|x| way.y * (x - line.from.x));
                let [bottom, top] = [low.y, high.y].map(|y| way.x * (y - line.from.y));
                [
                    rise.map(|rise| (rise <= top + margin) & (least <= high.y)),
                    rise.map(|rise| (rise >= bottom - margin) & (most >= low.y)),
                ]
            };
            let (under, over) = (heights(floor), heights(ceiling));
            for (side, slot) in [(Side::Left, cell), (Side::Right, far)] {
                let (vertex, at) = (ends[side], self[ends[side]].at);
                if at.x < low.x || at.x > high.x {
                    continue;
                }
                if slot == vertex.into() && at.y <= high.y && over[1][side] {
                    reached.add(self.cell(slot, side))?;
                }
                if slot == self.lower_slot(vertex, !side) && at.y >= low.y && under[0][side] {
                    reached.add(self.cell(self.lower_slot(vertex, side), side))?;
                }
                if at.y >= low.y && at.y <= high.y {
                    meet(vertex);
                }
            }
            for (edge, [not_above, not_below], is_over) in [(floor, under, false), (ceiling, over, true)] {
                if (not_above[0] | not_above[1]) & (not_below[0] | not_below[1]) && !blocks(edge) {
                    self.cross(edge, is_over, ends, [low.x, high.x], &mut reached)?;
                }
            }
        }
        Some(())
    }

    /// Adds the cells `over` or under `edge` that are between both `ends` and `xs`.
    fn cross(&self, edge: EdgeId, over: bool, ends: [VertexId; 2], xs: [f64; 2], reached: &mut Reached) -> Option<()> {
        let from = match self[ends[0]].at.x < xs[0] - 2.0 {
            true => Point::from(DVec2::new(xs[0] - 1.0, 0.0)),
            false => Point::of(&self.point(ends[0])),
        };
        let mut slot = self.cell_along(edge, over, Side::Right, &from);
        loop {
            reached.add(slot)?;
            let wall = self.far_vertex(slot, Side::Right);
            if self[wall].at.x > xs[1] || Side::Right.order(&self.point(wall), &self.point(ends[1])).is_ge() {
                return Some(());
            }
            slot = if over { self.lower_slot(wall, Side::Right) } else { wall.into() };
        }
    }
}
