//! Following a line through cells to the first thing that it meets: the 1997 paper's `nearest()`.
//!
//! - **Needs:** a cell that the line runs through, and a target ahead, between the line's two points.
//! - **Works** wall by wall. In each cell the line leaves by the floor or the ceiling, ends, hits the
//!   far vertex, or passes above or below that into the next cell.
//! - **Keeps:** every decision exact. Approximate x only rules out events that are clearly beyond the
//!   far wall, or accepts one that is clearly before it.

use std::cmp::Ordering;
use std::ops::ControlFlow::{self, Continue};

use super::rows::Slot;
use super::side::Side;
use super::{EdgeId, Labels, TrapezoidalMap, VertexId};
use crate::exact::{ExactPoint, Line, MARGIN, Point};

/// How a line leaves a vertex.
pub(super) enum Departure {
    /// Into the cell at this slot.
    Into(Slot),
    Along(EdgeId),
}

/// Why a trace ended. `arrived` says that this is the target too.
pub(super) enum Stop {
    /// The target is inside the last cell.
    Target {
        floor: EdgeId,
    },
    Vertex {
        vertex: VertexId,
        arrived: bool,
    },
    Edge {
        edge: EdgeId,
        upwards: bool,
    },
}

impl<L: Labels> TrapezoidalMap<L> {
    /// How the rightward `line`, which passes through `vertex`, leaves it to `heading`.
    #[inline(always)]
    pub(super) fn depart(&self, vertex: VertexId, line: &Line, heading: Side) -> Departure {
        let ahead = if heading == Side::Right { line.to } else { line.from };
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
    /// For each wall passed, `pass` gets its vertex, whether the line is above that, and the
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
        let (mut floor, mut ceiling) = (self.floor(slot, heading), self.ceiling(slot));
        let mut exits =
            [self.exit(floor, false, line, heading, target), self.exit(ceiling, true, line, heading, target)];
        let goal = target.approximate().x * heading.sign();
        // The line is in the cell at `slot`, and `exits` are for its `floor` and `ceiling`. Passing
        // above a vertex changes only the floor, and passing below one only the ceiling.
        loop {
            let vertex = self.far_vertex(slot, heading);
            // An x is clearly past the wall if it is over `limit`, and clearly before it if it is
            // two margins under that.
            let (wall, limit) = (self.point(vertex), self[vertex].at.x * heading.sign() + MARGIN);
            if (exits[0] <= limit) | (exits[1] <= limit) | (goal <= limit) {
                for (edge, exit, upwards) in [(floor, exits[0], false), (ceiling, exits[1], true)] {
                    if exit < limit - 2.0 * MARGIN
                        || exit <= limit && heading.order(&line.crossing(&self.line(edge)), &wall).is_lt()
                    {
                        return Continue((slot, Stop::Edge { edge, upwards }));
                    }
                }
                match heading.order(target, &wall) {
                    Ordering::Less => return Continue((slot, Stop::Target { floor })),
                    Ordering::Equal => return Continue((slot, Stop::Vertex { vertex, arrived: true })),
                    Ordering::Greater => {}
                }
            }
            match line.side(&wall) {
                Ordering::Equal => return Continue((slot, Stop::Vertex { vertex, arrived: false })),
                Ordering::Less => {
                    slot = vertex.into();
                    pass(vertex, true, slot)?;
                    floor = self.floor(slot, heading);
                    exits[0] = self.exit(floor, false, line, heading, target);
                }
                Ordering::Greater => {
                    slot = self.lower_slot(vertex, heading);
                    pass(vertex, false, slot)?;
                    ceiling = self.ceiling(slot);
                    exits[1] = self.exit(ceiling, true, line, heading, target);
                }
            }
        }
    }

    /// About where `line` meets the inside of `edge`, a ceiling if `upwards` and else a floor, as
    /// x times the heading's sign. Infinite unless it does so by `target`.
    #[inline(always)]
    fn exit(&self, edge: EdgeId, upwards: bool, line: &Line, heading: Side, target: &Point) -> f64 {
        let inside = if upwards { Ordering::Less } else { Ordering::Greater };
        let (bound, end) = (self.line(edge), self[edge].ends[heading]);
        // They cross if the target is not on the cell's side of the edge, and the line has changed
        // sides by the edge's far end.
        if bound.side(target) != inside && line.side(&self.point(end)) == inside {
            line.approximate_crossing(&bound).x * heading.sign()
        } else {
            f64::INFINITY
        }
    }
}
