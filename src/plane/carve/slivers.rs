//! Finding the slivers between two bites that were meant to be flush.

use std::ops::ControlFlow;

use glam::DVec2;

use crate::plane::laid::{Arrangement, ShapeId};
use crate::plane::shape::{FillRule, Outline2d, flush_tolerance};
use crate::trapezoids::Side;
use crate::trapezoids::{Passage, Place, into_range};

/// A thin stretch must be this many times longer than it is wide, so that tips are left alone.
const SLENDERNESS: f64 = 64.0;

/// A tool in world units that covers the slivers behind `cuts`, or if `adds`, the
/// thin cracks before them.
pub(super) fn sliver_tool(cells: &Arrangement, shape: ShapeId, cuts: &[[DVec2; 2]], adds: bool) -> Option<Outline2d> {
    let mut quads = Vec::new();
    let mut recent = None;
    for &[from, to] in cuts {
        let Some(along) = (to - from).try_normalize() else { continue };
        let width = 2.0 * flush_tolerance(from);
        let behind = along.perp() * if adds { -width } else { width };
        let ends = [from, to].map(|end| into_range(end + behind));

        // The stretches of a line just behind the cut that are already as the tool leaves them.
        let mut stretches: Vec<[DVec2; 2]> = Vec::new();
        let (mut reached, mut is_beyond) = (ends[0], false);
        let mut advance = |at: DVec2, is_beyond: bool| {
            match stretches.last_mut() {
                Some(last) if is_beyond && last[1] == reached => last[1] = at,
                _ if is_beyond => stretches.push([reached, at]),
                _ => {}
            }
            reached = at;
        };
        let start = if recent.is_some() { cells.map.locate_from(recent, &ends[0]) } else { cells.map.locate(&ends[0]) };
        let _ = cells.map.walk_segment::<()>(start, ends[0], ends[1], |passage| {
            match passage {
                Passage::Cell(cell) => {
                    is_beyond = cells.covers(cells.cover_of(cell), shape) == adds;
                    recent = Some(cells.map.vertex_at(cell, Side::Left)).filter(|vertex| vertex.0 > 0);
                }
                Passage::Along(edge) => is_beyond = cells.holds(shape, Place::Edge(edge)) == adds,
                Passage::Edge(_, at) => advance(at, is_beyond),
                Passage::Vertex(vertex) => advance(cells.map[vertex].at, is_beyond),
            }
            ControlFlow::Continue(())
        });
        advance(ends[1], is_beyond);

        for stretch in stretches
            .into_iter()
            .filter(|&stretch| stretch == ends || stretch[0].distance(stretch[1]) > SLENDERNESS * width)
        {
            let [first, last] = [stretch[0] - along * width, stretch[1] + along * width];
            let mut quad = [first - 2.0 * behind, last - 2.0 * behind, last + behind / 2.0, first + behind / 2.0];
            if adds {
                quad.reverse();
            }
            quads.push(quad.map(|corner| cells.grid.to_world(into_range(corner))));
        }
    }
    Outline2d::rings(quads, FillRule::NonZero).ok()
}
