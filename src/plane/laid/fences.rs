//! Invisible level edges that keep the walls of distant clutter off a moving shape.
//!
//! In the 1988 paper a figure moved 23 times slower once a plank no longer shielded it from small
//! boxes far below. A shape that finds itself in that state lays such a plank for itself. A fence
//! covers nothing and collides with nothing, and goes when its shape does.

use std::ops::ControlFlow;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::arrangement::{Arrangement, LaidCorner, ShapeId};
use crate::base::memory::bytes_of_table;
use crate::base::scratch::List;
use crate::exact::{MAX_STEPS, round};
use crate::plane::shape::bounds;
use crate::trapezoids::{Passage, Place, Side, VertexId};

/// A fence must keep off at least this many walls.
const WORTHWHILE_WALLS: usize = 20;
/// A fence reaches this many of its shape's widths to each side.
const REACH: f64 = 4.0;
/// Moves to wait between two looks, so that looking in vain costs little.
const DELAY: u8 = 16;

/// The ends of each fence, by its number.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fences(FxHashMap<u32, [VertexId; 2]>);

impl Fences {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, [VertexId; 2])> + '_ {
        self.0.iter().map(|(&number, &ends)| (number, ends))
    }

    pub fn bytes(&self) -> usize {
        bytes_of_table(&self.0)
    }
}

fn fence_number(shape: ShapeId, over: bool) -> u32 {
    shape.0 << 1 | u32::from(over)
}

impl Arrangement {
    /// Called after a move, with about how many walls end on `shape`.
    #[inline]
    pub fn consider_fences(&mut self, shape: ShapeId, walls: usize) {
        let row = &mut self.shapes[shape];
        // About half of a shape's own walls end on it.
        let foreign_walls = walls.saturating_sub(row.corners.len());
        row.fence_delay = row.fence_delay.saturating_sub(1);
        if foreign_walls > WORTHWHILE_WALLS + 12 && foreign_walls > row.corners.len() / 3 && row.fence_delay == 0 {
            row.fence_delay = DELAY;
            self.lay_fences(shape);
        }
    }

    #[cold]
    fn lay_fences(&mut self, shape: ShapeId) {
        let corners = self.shapes[shape].corners.iter().filter(|&&laid| laid != LaidCorner::LIFTED);
        let [low, high] = bounds(corners.map(|laid| self.map[laid.vertex()].at));
        // How far under and over the shape each wall's vertex lies.
        let mut gaps = [List::default(), List::default()];
        let _ = self.for_each_outline_vertex::<()>(shape, |vertex| {
            for edge in self.map.fan(vertex, Side::Right).filter(|&edge| self.has_stroke_of(edge, shape)) {
                gaps[0].extend(self.map.walls_under(edge).map(|wall| low.y - self.map[wall].at.y));
                gaps[1].extend(self.map.walls_over(edge).map(|wall| self.map[wall].at.y - high.y));
            }
            ControlFlow::Continue(())
        });
        let size = high - low;
        for (gaps, over) in gaps.iter().zip([false, true]) {
            let nearest = |gaps: &[f64], least: f64| {
                gaps.iter().copied().filter(|&gap| gap > least).fold(f64::INFINITY, f64::min)
            };
            let far = 4.0 + size.min_element() / 4.0;
            if gaps.iter().filter(|&&gap| gap > far).count() < WORTHWHILE_WALLS {
                continue;
            }
            let number = fence_number(shape, over);
            self.remove_fence(number);
            // As far off as can be, or else in the gap to the very next shape.
            for offset in [0.75 * nearest(gaps, far), 0.5 * nearest(gaps, 4.0)] {
                let middle =
                    round(DVec2::new((low.x + high.x) / 2.0, if over { high.y + offset } else { low.y - offset }));
                let [left, right] = [-1.0, 1.0].map(|sign| self.free_reach(middle, sign * (REACH + 0.5) * size.x));
                // One that ends beside the shape would be left behind at once.
                if left.x < low.x && right.x > high.x {
                    let start = self.map.vertex_for(&left, self.map.locate(&left));
                    let ends = [start, self.lay_stroke(start, right, ShapeId::NONE, number, true)];
                    ends.into_iter().for_each(|end| self.map[end].pin());
                    self.fences.0.insert(number, ends);
                    break;
                }
            }
        }
    }

    /// The furthest grid point on a level line from `from`, up to `reach` away, that is well short
    /// of any outline.
    fn free_reach(&self, from: DVec2, reach: f64) -> DVec2 {
        let to = round(from.with_x((from.x + reach).clamp(-MAX_STEPS, MAX_STEPS)));
        let walk = self.map.walk_segment(self.map.locate(&from), from, to, |passage| match passage {
            Passage::Cell(_) => ControlFlow::Continue(()),
            Passage::Vertex(vertex) => ControlFlow::Break(self.map[vertex].at),
            Passage::Edge(_, at) => ControlFlow::Break(at),
            Passage::Along(_) => ControlFlow::Break(from),
        });
        match walk {
            ControlFlow::Continue(Place::Cell(_)) => to,
            ControlFlow::Continue(_) => from,
            ControlFlow::Break(blocked) => round(from.with_x(from.x + 0.9 * (blocked.x - from.x))),
        }
    }

    pub fn remove_fences(&mut self, shape: ShapeId) {
        if self.fences.count() > 0 {
            [false, true].into_iter().for_each(|over| self.remove_fence(fence_number(shape, over)));
        }
    }

    pub fn remove_fence(&mut self, number: u32) {
        if let Some(ends) = self.fences.0.remove(&number) {
            self.lift_stroke(ends, ShapeId::NONE, number);
            ends.into_iter().for_each(|end| self.unpin(end));
        }
    }
}
