//! The part of a region that lies in a window.
//!
//! The model is only read, so the window's sides and the borders within it are laid in a small map
//! of their own, and traced there.

use std::ops::ControlFlow::{Break, Continue};

use super::Region;
use crate::exact::{Line, Point};
use crate::plane::laid::{Arrangement, Cover};
use crate::trapezoids::{Border, Labels, Passage, Side, TrapezoidalMap, VertexId, Vertices, Window, trace_patches};

/// Each edge has its line, and for a border of the region, whether the inside is under it.
#[derive(Clone, Debug, Default)]
struct Cutting;

impl Labels for Cutting {
    type Label = (Line, Option<bool>);

    const LISTS_TOUCHED: bool = false;

    fn line(label: &Self::Label, _: &Vertices) -> Line {
        label.0
    }

    fn sentinel(line: Line, _: [VertexId; 2]) -> Self::Label {
        (line, None)
    }

    fn inherit(&mut self, _: &Self::Label, line: &Line) -> Self::Label {
        (*line, None)
    }

    fn duplicate(&mut self, label: &Self::Label) -> Self::Label {
        *label
    }

    fn discard(&mut self, _: &Self::Label) {}
}

impl Arrangement {
    /// The cells in a box-shaped `window` whose cover `holds`.
    pub(super) fn clip(&self, window: &Window, holds: impl Fn(Cover) -> bool) -> Region {
        let sides: Vec<Line> = window.sides().collect();
        let [bottom, right, _, _] = sides[..] else {
            return Region::default();
        };
        let start = self.map.locate(&bottom.from);
        let mut edges = Vec::new();
        let _ = self.map.walk_window::<()>(start, window, |passage| {
            match passage {
                Passage::Edge(edge, _) => edges.push(edge),
                Passage::Vertex(vertex) => edges.extend(self.map.edges_at(vertex)),
                Passage::Cell(_) | Passage::Along(_) => {}
            }
            Continue(())
        });

        let mut map = TrapezoidalMap::<Cutting>::default();
        let (mut borders, mut laid) = (Vec::new(), Vec::new());
        for border in self.borders(edges, &holds) {
            let line = self.map.line(border.edge);
            let Some([from, to]) =
                line.clip(self.map[border.edge].ends.map(|end| Point::of(&self.map.point(end))), sides.iter().copied())
            else {
                continue;
            };
            let first = map.vertex_for(&from, map.locate(&from));
            laid.clear();
            map.lay_segment(first, &line, &to, &mut laid);
            for part in &laid {
                map[part.edge].label.1 = Some(border.inside_under);
                borders.push(Border { edge: part.edge, ..border });
            }
        }

        // Going round the window, the inside changes only where a border comes up to it.
        let mut rim = Vec::new();
        let mut vertex = map.vertex_for(&bottom.from, map.locate(&bottom.from));
        for side in &sides {
            let line = Line::rightward(side.from, side.to);
            laid.clear();
            vertex = map.lay_segment(vertex, &line, &side.to.into(), &mut laid);
            rim.extend(laid.iter().map(|part| Border { edge: part.edge, inside_under: line.from != side.from }));
        }
        // What the border that comes up to the start of a part says of it, if one does.
        let is_inside_after = |part: &Border| {
            let vertex = map[part.edge].ends[!part.heading()];
            let mut clockwise: Vec<_> = map.fan(vertex, Side::Left).map(|edge| (edge, true)).collect();
            clockwise.reverse();
            clockwise.extend(map.fan(vertex, Side::Right).map(|edge| (edge, false)));
            let place = clockwise.iter().position(|entry| entry.0 == part.edge)?;
            let (edge, is_left) = clockwise[(place + clockwise.len() - 1) % clockwise.len()];
            Some(map[edge].label.1? != is_left)
        };
        let first_cell = || {
            let walk = self.map.walk_segment(start, bottom.from, right.to, |passage| match passage {
                Passage::Cell(cell) => Break(self.cover_of(cell)),
                Passage::Along(edge) => Break(self.cover_under(edge)),
                _ => Continue(()),
            });
            walk.break_value().is_some_and(&holds)
        };
        let mut is_inside = rim.iter().rev().find_map(is_inside_after).unwrap_or_else(first_cell);
        for part in &rim {
            is_inside = is_inside_after(part).unwrap_or(is_inside);
            if is_inside {
                borders.push(*part);
            }
        }
        Region::new(trace_patches(&map, &borders, self.grid.step()))
    }
}
