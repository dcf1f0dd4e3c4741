//! Checks that the map holds just the shapes, with the right covers and contacts.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::arrangement::{Arrangement, LaidCorner, ShapeId};
use super::covers::winding_under;
use crate::base::invariant::{InvariantError, ensure};
use crate::plane::shape::{NO_CORNER, Outline2d};
use crate::trapezoids::{Place, Side, VertexId};

/// What the shapes' rows say that the map should hold.
#[derive(Default)]
struct Expected {
    pins: FxHashMap<VertexId, u32>,
    strokes: usize,
    dots: usize,
}

impl Arrangement {
    pub fn validate(&self) -> Result<(), InvariantError> {
        self.map.validate()?;
        self.validate_outlines()?;
        self.validate_covers()?;
        self.validate_contacts()
    }

    fn validate_outlines(&self) -> Result<(), InvariantError> {
        let mut expected = Expected::default();
        for (shape, row) in self.shapes.rows() {
            ensure!(row.corners.len() == row.outline().len(), "{shape:?} has laid the wrong number of corners");
            ensure!(row.fill == row.outline.as_ref().and_then(Outline2d::fill), "{shape:?} has a stale fill rule");
            for (index, (corner, laid)) in row.outline().iter().zip(&row.corners).enumerate() {
                ensure!(
                    corner.is_vacant() == (*laid == LaidCorner::LIFTED),
                    "corner {index} of {shape:?} is wrongly laid or lifted"
                );
                if corner.is_vacant() {
                    continue;
                }
                let at = self.grid.snap(row.pose().transform_point2(corner.at));
                ensure!(
                    self.map.has_vertex(laid.vertex()) && Some(self.map[laid.vertex()].at) == at,
                    "corner {index} of {shape:?} is misplaced"
                );
                ensure!(laid.has_segment() == (corner.next != NO_CORNER), "segment {index} of {shape:?} is lifted");
                *expected.pins.entry(laid.vertex()).or_default() += 1;
                if laid.has_segment() {
                    ensure!(
                        row.outline()[corner.next as usize].previous == index as u32,
                        "the corners of {shape:?} are mislinked"
                    );
                    let end = row.corners[corner.next as usize].vertex();
                    self.validate_segment([laid.vertex(), end], shape, index as u32, &mut expected)?;
                }
            }
        }
        for (&number, &ends) in &self.fences {
            ends.into_iter().for_each(|end| *expected.pins.entry(end).or_default() += 1);
            self.validate_segment(ends, ShapeId::NONE, number, &mut expected)?;
        }

        let strokes: usize = self.map.edge_ids().map(|edge| self.strokes(edge).len()).sum();
        ensure!(strokes == expected.strokes, "the edges carry {strokes} strokes, not {}", expected.strokes);
        ensure!(self.dots.values().map(|shapes| shapes.len()).sum::<usize>() == expected.dots, "there are stray dots");
        for edge in self.map.edge_ids() {
            let ends = self.map[edge].label.stroke.ends;
            ensure!(self.strokes(edge).iter().any(|stroke| stroke.ends == ends), "the line of {edge:?} is no stroke's");
        }
        for vertex in self.map.vertex_ids() {
            let pins = self.map[vertex].pins();
            ensure!(pins == expected.pins.get(&vertex).copied().unwrap_or(0), "{vertex:?} miscounts its corners");
            ensure!(
                pins > 0 || self.map.edges_at(vertex).count() >= 4,
                "{vertex:?} is neither a corner nor a crossing"
            );
            let is_own = |edge| matches!(self.strokes(edge), [stroke] if stroke.ends.contains(&vertex));
            ensure!(
                !self.map[vertex].is_private() || self.map.edges_at(vertex).all(is_own),
                "{vertex:?} is not as private as it says"
            );
        }
        Ok(())
    }

    fn validate_segment(
        &self,
        [start, end]: [VertexId; 2],
        shape: ShapeId,
        segment: u32,
        expected: &mut Expected,
    ) -> Result<(), InvariantError> {
        if start == end {
            expected.dots += 1;
            ensure!(self.dots_at(start).contains(&shape), "a dot of {shape:?} is missing");
            return Ok(());
        }
        let mut reached = start;
        for (edge, vertex) in self.edges_of_segment(start, shape, segment) {
            let rightward = self.map[edge].ends[Side::Right] == vertex;
            let ends = if rightward { [start, end] } else { [end, start] };
            let stroke = super::strokes::Stroke::new(shape, segment, rightward, ends);
            ensure!(self.strokes(edge).contains(&stroke), "{edge:?} misdescribes segment {segment} of {shape:?}");
            expected.strokes += 1;
            reached = vertex;
        }
        ensure!(reached == end, "segment {segment} of {shape:?} is broken");
        Ok(())
    }

    fn validate_covers(&self) -> Result<(), InvariantError> {
        let covers = &self.map.labels.covers;
        for edge in self.map.edge_ids() {
            let (over, under) = (self.cover_over(edge), self.cover_under(edge));
            let mut shapes = Vec::new();
            self.for_each_shape_at(Place::Edge(edge), &mut |shape| shapes.push(shape));
            covers.for_each(over, &mut |shape| shapes.push(shape));
            for shape in shapes {
                let winding = winding_under(self, edge, shape, covers.winding(over, shape));
                ensure!(covers.winding(under, shape) == winding, "the winding of {shape:?} under {edge:?} is wrong");
            }
        }
        ensure!(
            covers.counts_match(self.map.edge_ids().map(|edge| self.cover_under(edge))),
            "a cover has a wrong reference count"
        );
        Ok(())
    }

    fn validate_contacts(&self) -> Result<(), InvariantError> {
        let mut pairs = Vec::new();
        for (shape, _) in self.shapes.rows() {
            let mut others = Vec::new();
            let _ = self.for_each_outline_vertex::<()>(shape, |vertex| {
                self.for_each_shape_at(Place::Vertex(vertex), &mut |other| others.push(other));
                ControlFlow::Continue(())
            });
            others.sort_unstable();
            others.dedup();
            pairs.extend(
                others.into_iter().filter(|&other| other != shape).flat_map(|other| [(shape, other), (other, shape)]),
            );
        }
        pairs.sort_unstable();
        pairs.dedup();
        let listed = self.shapes.rows().flat_map(|(shape, row)| row.contacts.iter().map(move |&other| (shape, other)));
        ensure!(listed.eq(pairs), "the contacts are not those of the cells");
        Ok(())
    }
}
