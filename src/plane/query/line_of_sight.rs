//! Whether two points see each other.

use std::ops::ControlFlow::{Break, Continue};

use glam::{DVec2, Vec2};

use crate::bvh::{BoxPath, STOP};
use crate::exact::{Line, is_on_segment, segments_meet};
use crate::model::{Key, Scope, SpaceFilter};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{Capsule, Figure, winding_past};
use crate::plane::visitors::{Obstacles, Surroundings};
use crate::trapezoids::{Passage, Place};

impl<K: Key> PlaneModel<K> {
    /// Whether no shape meets the segment between two points, other than at its ends. False if a
    /// point is NaN or out of range.
    pub fn line_of_sight(&self, from: Vec2, to: Vec2, filter: &SpaceFilter<K>) -> bool {
        let (Some(from), Some(to)) = (self.grid.snap(from.into()), self.grid.snap(to.into())) else {
            return false;
        };
        let (around, mut latest, mut needs_cells) = (self.surroundings(Scope::of(filter)), 1.0, false);
        self.shapes.search_path(
            &around.scope,
            &BoxPath::new(from, DVec2::ONE, to - from),
            &mut latest,
            |row, _, latest| {
                if around.is_read_from_cells(row) {
                    needs_cells = true;
                } else if around.blocks(row, [from, to]) {
                    *latest = STOP;
                }
            },
        );
        latest != STOP && !(needs_cells && around.in_cells(|obstacles| obstacles.block([from, to])))
    }
}

impl<K: Key> Surroundings<'_, K> {
    /// Whether a shape that is read directly meets the segment between two points, other than at its ends.
    fn blocks(&self, figure: &Figure, [from, to]: [DVec2; 2]) -> bool {
        if let Some(capsule) = figure.round() {
            let is_on_surface = |end| capsule.gap(&Capsule::point(end)).abs() < 1.0;
            let order = capsule.compare(&Capsule::segment([from, to]));
            // From the surface, only a line that leads in is blocked.
            return match is_on_surface(from) || is_on_surface(to) {
                true => capsule.gap(&Capsule::segment([from, to])) < -1.0,
                false => order.is_le(),
            };
        }
        // With all doubled, the middle is a grid point.
        let (line, middle, mut winding) = (Line { from, to }, from + to, 0);
        let search = figure.try_sides(&self.grid, |side| {
            let doubled = side.map(|end| 2.0 * end);
            winding += winding_past(doubled, middle);
            let is_within = |end: &DVec2| ![from, to].contains(end) && is_on_segment([from, to], *end);
            let meets_at_end = || is_on_segment(side, from) || is_on_segment(side, to);
            match segments_meet(side, [from, to]) {
                false => Continue(()),
                true if from == to => Break(false),
                true if !meets_at_end() || side.iter().any(is_within) => Break(true),
                true if side.iter().all(|end| line.side(end).is_eq()) && is_on_segment(doubled, middle) => Break(true),
                true => Continue(()),
            }
        });
        search.break_value().unwrap_or_else(|| figure.fills(winding))
    }
}

impl Obstacles<'_> {
    fn block(&self, [from, to]: [DVec2; 2]) -> bool {
        let (cells, map) = (self.cells, &self.cells.map);
        let start = map.locate(&from);
        if from == to {
            return self.at(start).into_iter().any(|shape| match start {
                Place::Cell(_) => true,
                Place::Edge(edge) => !cells.has_stroke_of(edge, shape),
                Place::Vertex(vertex) => !cells.is_on_outline(vertex, shape),
            });
        }
        let walk = map.walk_segment(start, from, to, |passage| {
            let is_blocked = match passage {
                Passage::Cell(cell) => self.one_of(cells.cover_of(cell)).is_some(),
                Passage::Along(edge) => self.blocks(edge) || self.one_of(cells.cover_under(edge)).is_some(),
                Passage::Edge(edge, at) => at != from && at != to && self.blocks(edge),
                Passage::Vertex(vertex) => {
                    ![from, to].contains(&{ map[vertex].at }) && !self.at(Place::Vertex(vertex)).is_empty()
                }
            };
            if is_blocked { Break(()) } else { Continue(()) }
        });
        walk.is_break()
    }
}
