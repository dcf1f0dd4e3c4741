//! Following a line through cells to the first thing in its way: the 1997 paper's `nearest()`.

use std::cmp::Ordering;
use std::ops::ControlFlow::{self, Continue};

use super::{CellMap, EdgeId, Labels, Side, Slot, VertexId};
use crate::exact::{Line, Point};

/// How a line leaves a vertex.
pub(super) enum Departure {
    /// Into the cell at this slot.
    Into(Slot),
    Along(EdgeId),
}

/// Why a trace ended. `arrived` says that this is the target too.
pub(super) enum Stop {
    /// The target is inside the last cell.
    Target,
    Vertex { vertex: VertexId, arrived: bool },
    Edge { edge: EdgeId, at: Point, upwards: bool, arrived: bool },
}

impl<L: Labels> CellMap<L> {
    /// How the rightward `line`, which passes through `vertex`, leaves it to `heading`.
    #[inline(always)]
    pub(super) fn depart(&self, vertex: VertexId, line: &Line, heading: Side) -> Departure {
        let ahead = heading.end_of(line);
        let mut slot = vertex.into();
        for edge in self.fan(vertex, heading) {
            match self.line(edge).side(&ahead) {
                Ordering::Greater => break,
                Ordering::Equal => return Departure::Along(edge),
                Ordering::Less => slot = edge.into(),
            }
        }
        Departure::Into(slot)
    }

    /// Follows the rightward `line` towards `target` from the cell to `heading` of `slot`.
    ///
    /// For each wall on the way, `pass` gets its vertex, whether the line is above that, and the
    /// slot of the next cell. Returns the slot of the last cell.
    #[inline(always)]
    pub(super) fn trace<B>(
        &self,
        mut slot: Slot,
        line: &Line,
        heading: Side,
        target: &Point,
        mut pass: impl FnMut(VertexId, bool, Slot) -> ControlFlow<B>,
    ) -> ControlFlow<B, (Slot, Stop)> {
        // The floor, then the ceiling, if the line leaves through it by the target.
        let mut exits = [None, None];
        let mut bounds = [self.floor(slot, heading), self.ceiling(slot)];
        self.find_exit(bounds[0], false, line, heading, target, &mut exits[0]);
        self.find_exit(bounds[1], true, line, heading, target, &mut exits[1]);
        loop {
            let vertex = self.far_vertex(slot, heading);
            let wall = self.point(vertex);
            for (index, exit) in exits.iter().enumerate() {
                if let Some(at) = exit
                    && heading.order(at, &wall).is_lt()
                {
                    let arrived = heading.order(at, target).is_eq();
                    return Continue((slot, Stop::Edge { edge: bounds[index], at: *at, upwards: index == 1, arrived }));
                }
            }
            match heading.order(target, &wall) {
                Ordering::Less => return Continue((slot, Stop::Target)),
                Ordering::Equal => return Continue((slot, Stop::Vertex { vertex, arrived: true })),
                Ordering::Greater => {}
            }
            let above = match line.side(&wall) {
                Ordering::Equal => return Continue((slot, Stop::Vertex { vertex, arrived: false })),
                side => side.is_lt(),
            };
            slot = if above { vertex.into() } else { self.lower_slot(vertex, heading) };
            pass(vertex, above, slot)?;
            let (index, bound) = if above { (0, self.floor(slot, heading)) } else { (1, self.ceiling(slot)) };
            if bound != bounds[index] {
                bounds[index] = bound;
                self.find_exit(bound, !above, line, heading, target, &mut exits[index]);
            }
        }
    }

    /// Where `line` meets the inside of `edge`, a ceiling if `upwards` and else a floor, if it
    /// does so by `target`.
    #[inline(always)]
    fn find_exit(&self, edge: EdgeId, upwards: bool, line: &Line, heading: Side, target: &Point, exit: &mut Option<Point>) {
        let inside = if upwards { Ordering::Less } else { Ordering::Greater };
        let bound = self.line(edge);
        if bound.side(target) != inside && line.side(&self.point(self[edge].ends[heading])) == inside {
            *exit = Some(line.crossing(&bound));
        } else {
            *exit = None;
        }
    }
}
