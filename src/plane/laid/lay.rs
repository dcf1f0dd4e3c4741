//! The stage of an edit that lifts segments out of the map, and lays them in it.
//!
//! - **Needs:** a valid map, and shapes whose poses keep them within the grid's range.
//! - **Works:** a segment is laid from one end, cell by cell, with a new vertex wherever it crosses an
//!   edge. Where it runs along an edge that is there already, that edge gets one more stroke. Lifting
//!   undoes this, and joins the edges that only this segment had split.
//! - **Keeps** a corner's vertex pinned for as long as one of its two segments is laid. Covers are only
//!   guessed; the map lists the vertices that were touched, for the repair. Every shape that a segment
//!   meets or lies under, as it comes or goes, leaves a clue.

use glam::DVec2;

use super::arrangement::{Arrangement, LaidCorner, ShapeId};
use super::contacts::{Clue, Clues};
use super::cover_sets::Cover;
use super::covers::guess_cover;
use super::strokes::Stroke;
use crate::base::memory::bytes_of;
use crate::exact::{Line, Snapper};
use crate::model::ShapeError;
use crate::trapezoids::Side;
use crate::trapezoids::{LaidEdge, VertexId};

/// A segment that is out of the map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Lifted {
    pub shape: ShapeId,
    pub segment: u32,
}

/// When the covers are made right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum CoverTiming {
    #[default]
    WithThisEdit,
    /// After many inserts, all at once. Until then covers mean nothing, and are neither read nor guessed.
    Deferred,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Lay {
    timing: CoverTiming,
    lifted: Vec<Lifted>,
    clues: Clues,
    /// Working lists: the edges of the stroke that is laid, and the inner vertices of the one that is lifted.
    edges: Vec<LaidEdge>,
    passed: Vec<VertexId>,
}

impl Lay {
    /// Forgets the last edit.
    #[inline]
    pub fn begin(&mut self, cells: &mut Arrangement, timing: CoverTiming) {
        cells.map.touched.clear();
        self.timing = timing;
        self.lifted.clear();
        self.clues.clear();
    }

    pub fn clues(&mut self) -> &mut Clues {
        &mut self.clues
    }

    pub fn has_lifted(&self) -> bool {
        !self.lifted.is_empty()
    }

    /// Hands over the segments that this edit has lifted, in order, in exchange for a spare list.
    pub fn take_lifted(&mut self, lifted: &mut Vec<Lifted>) {
        lifted.clear();
        std::mem::swap(lifted, &mut self.lifted);
        lifted.sort_unstable();
    }

    /// Lays some segments of a shape at its pose, and stops with an error once the map has too many crossings.
    #[inline]
    pub fn lay_within(
        &mut self,
        cells: &mut Arrangement,
        shape: ShapeId,
        segments: impl Iterator<Item = u32>,
        max_crossings: usize,
    ) -> Result<(), ShapeError> {
        let to_steps = Snapper::new(cells.grid.to_steps_after(cells.shapes[shape].pose()));
        for segment in segments {
            self.lay_segment(cells, shape, segment, &to_steps);
            if cells.crossing_count() > max_crossings {
                return Err(ShapeError::TooManyCrossings(max_crossings));
            }
        }
        Ok(())
    }

    /// Lays some segments of a shape, however many crossings that makes.
    pub fn lay(&mut self, cells: &mut Arrangement, shape: ShapeId, segments: impl Iterator<Item = u32>) {
        let result = self.lay_within(cells, shape, segments, usize::MAX);
        debug_assert!(result.is_ok());
    }

    /// Lays a segment, if there is one from that corner and it is lifted.
    fn lay_segment(&mut self, cells: &mut Arrangement, shape: ShapeId, segment: u32, to_steps: &Snapper) {
        let row = &cells.shapes[shape];
        let corner = &row.outline()[segment as usize];
        let Some(next) = row.outline().get(corner.next as usize) else { return };
        let indices = [segment as usize, corner.next as usize];
        let corners = [row.corners[indices[0]], row.corners[indices[1]]];
        if corners[0].has_segment() {
            return;
        }
        let points = [to_steps.snap(corner.at), to_steps.snap(next.at)];
        // Start from a corner that is in the map, to save a search.
        let first = usize::from(corners[0] == LaidCorner::LIFTED && corners[1] != LaidCorner::LIFTED);
        let mut vertices = [corners[first].vertex(); 2];
        if corners[first] == LaidCorner::LIFTED {
            vertices = [cells.map.vertex_for(&points[0], cells.map.locate(&points[0])); 2];
        }
        if points[0] == points[1] {
            cells.dots.entry(vertices[0]).or_default().push(shape);
            cells.map.touched.push(vertices[0]);
            self.note_cover(cells, shape, cells.cover_of(vertices[0].into()));
        } else {
            vertices[1 - first] =
                self.lay_stroke(cells, vertices[first], points[1 - first], shape, segment, first == 0);
        }
        for end in 0..2 {
            let laid = &mut cells.shapes[shape].corners[indices[end]];
            if *laid == LaidCorner::LIFTED {
                cells.map[vertices[end]].pin();
            }
            *laid = LaidCorner::new(vertices[end], end == 0 || laid.has_segment());
            self.clues.note_vertex(cells, shape, vertices[end], Clue::Collide);
        }
    }

    /// Lays a stroke from `start` to `target`, which is its own direction if `forwards`. Returns
    /// the vertex at `target`.
    fn lay_stroke(
        &mut self,
        cells: &mut Arrangement,
        start: VertexId,
        target: DVec2,
        shape: ShapeId,
        segment: u32,
        forwards: bool,
    ) -> VertexId {
        let line = Line::rightward(cells.map[start].at, target);
        let heading = if line.to == target { Side::Right } else { Side::Left };
        let mut ends = [start; 2];
        self.edges.clear();
        ends[heading] = cells.map.lay_segment(start, &line, &target.into(), &mut self.edges);
        let stroke = Stroke::new(shape, segment, (heading == Side::Right) == forwards, ends);
        let minds_covers = !stroke.is_fence() && self.timing == CoverTiming::WithThisEdit;
        for &LaidEdge { edge, is_new } in &self.edges {
            if is_new {
                cells.map[edge].label.stroke = stroke;
                if minds_covers {
                    guess_cover(cells, edge, shape);
                }
            } else {
                let label = cells.map[edge].label;
                cells.map[edge].label = cells.map.labels.with(label, stroke);
                cells.map.touched.push(cells.map[edge].ends[Side::Left]);
            }
        }
        if !stroke.is_fence() {
            // Each edge but the first starts where the stroke meets something.
            for laid in &self.edges[1..] {
                self.clues.note_vertex(cells, shape, cells.map[laid.edge].ends[!heading], Clue::Collide);
            }
        }
        if minds_covers {
            for laid in &self.edges {
                self.clues.note_cover(&cells.map.labels.covers, shape, cells.cover_under(laid.edge));
            }
        }
        ends[heading]
    }

    #[inline(always)]
    fn note_cover(&mut self, cells: &Arrangement, shape: ShapeId, cover: Cover) {
        if self.timing == CoverTiming::WithThisEdit {
            self.clues.note_cover(&cells.map.labels.covers, shape, cover);
        }
    }

    pub fn lift_all(&mut self, cells: &mut Arrangement, shape: ShapeId) {
        (0..cells.shapes[shape].corners.len() as u32).for_each(|segment| self.lift(cells, shape, segment));
    }

    /// Takes a segment out of the map if it is in, with each corner that has no segment left.
    pub fn lift(&mut self, cells: &mut Arrangement, shape: ShapeId, segment: u32) {
        let row = &mut cells.shapes[shape];
        let laid = row.corners[segment as usize];
        if !laid.has_segment() {
            return;
        }
        self.lifted.push(Lifted { shape, segment });
        let (start, corner) = (laid.vertex(), row.outline()[segment as usize]);
        row.corners[segment as usize] = LaidCorner::new(start, false);
        let next = row.corners[corner.next as usize];
        let keeps_start = row.corners.get(corner.previous as usize).is_some_and(|previous| previous.has_segment());
        let end = next.vertex();

        if start == end {
            self.clues.note_vertex(cells, shape, start, Clue::Unsure);
            self.note_cover(cells, shape, cells.cover_of(start.into()));
            remove_dot(cells, start, shape);
        } else {
            self.lift_stroke(cells, [start, end], shape, segment);
        }
        for (index, vertex, is_kept) in [(segment, start, keeps_start), (corner.next, end, next.has_segment())] {
            let laid = &mut cells.shapes[shape].corners[index as usize];
            if !is_kept && *laid != LaidCorner::LIFTED {
                *laid = LaidCorner::LIFTED;
                unpin(cells, vertex);
            }
        }
    }

    /// Removes a stroke, and the crossings that it made. Its two ends stay.
    fn lift_stroke(&mut self, cells: &mut Arrangement, [start, end]: [VertexId; 2], shape: ShapeId, segment: u32) {
        let (is_fence, heading) = (shape == ShapeId::NONE, cells.heading_of_segment(start, shape, segment));
        let mut vertex = start;
        self.passed.clear();
        loop {
            if !is_fence {
                self.clues.note_vertex(cells, shape, vertex, Clue::Unsure);
            }
            let edge = if vertex == end { None } else { cells.edge_of_segment(vertex, heading, shape, segment) };
            let Some(edge) = edge else { break };
            if vertex != start {
                self.passed.push(vertex);
            }
            vertex = cells.map[edge].ends[heading];
            let label = cells.map[edge].label;
            if !is_fence {
                self.note_cover(cells, shape, label.cover);
            }
            match cells.map.labels.without(label, shape, segment) {
                Some(label) => {
                    cells.map[edge].label = label;
                    cells.map.touched.push(cells.map[edge].ends[Side::Left]);
                }
                None => cells.map.remove_edge(edge),
            }
        }
        // No segment ends at an unpinned vertex, so the same strokes run on both sides of it.
        self.passed.iter().for_each(|&vertex| cells.map.tidy(vertex, |_, _| true));
    }

    /// Lays a fence between two grid points, under a number that is free.
    pub fn lay_fence(&mut self, cells: &mut Arrangement, number: u32, [left, right]: [DVec2; 2]) {
        let start = cells.map.vertex_for(&left, cells.map.locate(&left));
        let ends = [start, self.lay_stroke(cells, start, right, ShapeId::NONE, number, true)];
        ends.into_iter().for_each(|end| cells.map[end].pin());
        cells.fences.insert(number, ends);
    }

    /// Removes a fence, if there is one with that number.
    pub fn lift_fence(&mut self, cells: &mut Arrangement, number: u32) {
        if let Some(ends) = cells.fences.remove(&number) {
            self.lift_stroke(cells, ends, ShapeId::NONE, number);
            ends.into_iter().for_each(|end| unpin(cells, end));
        }
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.lifted) + self.clues.bytes() + bytes_of(&self.edges) + bytes_of(&self.passed)
    }
}

fn remove_dot(cells: &mut Arrangement, vertex: VertexId, shape: ShapeId) {
    if let Some(shapes) = cells.dots.get_mut(&vertex)
        && let Some(index) = shapes.iter().rposition(|&dot| dot == shape)
    {
        shapes.swap_remove(index);
        if shapes.is_empty() {
            cells.dots.remove(&vertex);
        }
    }
}

/// Takes a corner off a vertex, which goes too unless it is still a corner or a crossing.
#[inline]
fn unpin(cells: &mut Arrangement, vertex: VertexId) {
    cells.map[vertex].unpin();
    cells.map.tidy(vertex, |_, _| true);
}
