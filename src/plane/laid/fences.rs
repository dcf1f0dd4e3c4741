//! Invisible level edges that keep the walls of distant clutter off a moving shape.
//!
//! In the 1988 paper a figure moved 23 times slower once a plank no longer shielded it from small
//! boxes far below. A shape that finds itself in that state lays such a plank for itself. A fence
//! covers nothing and collides with nothing, and goes when its shape does.

use std::ops::ControlFlow;

use glam::DVec2;

use super::arrangement::{Arrangement, ShapeId};
use super::lay::Lay;
use crate::base::scratch::List;
use crate::bvh::Aabb;
use crate::exact::{MAX_STEPS, round};
use crate::trapezoids::{Passage, Place};

/// A fence must keep off at least this many walls.
const WORTHWHILE_WALLS: usize = 20;
/// A fence extends this many of its shape's widths to each side.
const OVERHANG: f64 = 4.0;
/// Moves to wait between two looks, so that looking in vain costs little.
const DELAY: u8 = 16;

/// A shape has at most one fence under it and one over it.
fn fence_number(shape: ShapeId, over: bool) -> u32 {
    shape.0 << 1 | u32::from(over)
}

/// Lays fences for a shape that has just moved, if that pays. About `walls` walls end on it.
#[inline]
pub(super) fn consider_fences(cells: &mut Arrangement, lay: &mut Lay, shape: ShapeId, walls: usize) {
    let row = &mut cells.shapes[shape];
    // About half of a shape's own walls end on it. The count is rough, so some more are asked for.
    let foreign_walls = walls.saturating_sub(row.corners.len());
    row.fence_delay = row.fence_delay.saturating_sub(1);
    if foreign_walls > WORTHWHILE_WALLS + 12 && foreign_walls > row.corners.len() / 3 && row.fence_delay == 0 {
        row.fence_delay = DELAY;
        lay_fences(cells, lay, shape);
    }
}

#[cold]
fn lay_fences(cells: &mut Arrangement, lay: &mut Lay, shape: ShapeId) {
    let bounds = Aabb::around(cells.shapes[shape].corner_vertices().map(|vertex| cells.map[vertex].at));
    let (Aabb { low, high }, size) = (bounds, bounds.size());
    // How far under and over the shape each wall's vertex lies.
    let mut gaps = [List::default(), List::default()];
    for edge in cells.outline_edges(shape) {
        gaps[0].extend(cells.map.walls_under(edge).map(|wall| low.y - cells.map[wall].at.y));
        gaps[1].extend(cells.map.walls_over(edge).map(|wall| cells.map[wall].at.y - high.y));
    }
    for (gaps, over) in gaps.iter().zip([false, true]) {
        let beyond = |least: f64| gaps.iter().copied().filter(move |&gap| gap > least);
        let far = 4.0 + size.min_element() / 4.0;
        if beyond(far).count() < WORTHWHILE_WALLS {
            continue;
        }
        lay.lift_fence(cells, fence_number(shape, over));
        // Just short of the far clutter, or else half way to the very next shape.
        for (share, least) in [(0.75, far), (0.5, 4.0)] {
            let offset = share * beyond(least).fold(f64::INFINITY, f64::min);
            let middle = round(bounds.centre().with_y(if over { high.y + offset } else { low.y - offset }));
            let [left, right] =
                [-1.0, 1.0].map(|sign| last_free_point(cells, middle, sign * (OVERHANG + 0.5) * size.x));
            // One that ends beside the shape would be left behind at once.
            if left.x < low.x && right.x > high.x {
                lay.lay_fence(cells, fence_number(shape, over), [left, right]);
                break;
            }
        }
    }
}

/// The furthest grid point on a level line from `from`, up to `run` along x, that is well short
/// of any outline.
fn last_free_point(cells: &Arrangement, from: DVec2, run: f64) -> DVec2 {
    let to = round(from.with_x((from.x + run).clamp(-MAX_STEPS, MAX_STEPS)));
    let walk = cells.map.walk_segment(cells.map.locate(&from), from, to, |passage| match passage {
        Passage::Cell(_) => ControlFlow::Continue(()),
        Passage::Vertex(vertex) => ControlFlow::Break(cells.map[vertex].at),
        Passage::Edge(_, at) => ControlFlow::Break(at),
        Passage::Along(_) => ControlFlow::Break(from),
    });
    match walk {
        ControlFlow::Continue(Place::Cell(_)) => to,
        ControlFlow::Continue(_) => from,
        ControlFlow::Break(blocked) => round(from.with_x(from.x + 0.9 * (blocked.x - from.x))),
    }
}

pub(super) fn lift_fences(cells: &mut Arrangement, lay: &mut Lay, shape: ShapeId) {
    [false, true].into_iter().for_each(|over| lay.lift_fence(cells, fence_number(shape, over)));
}
