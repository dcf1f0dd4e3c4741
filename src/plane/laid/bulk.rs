//! Inserting many shapes at once.
//!
//! Walls are upright, so upright strips of an empty model are built apart, on any thread, and then
//! laid side by side. The shapes that reach across two strips go in last.

use glam::Affine2;

use super::arrangement::{Arrangement, LaidCorner, ShapeId, span_of};
use super::batches::rank_in_space;
use crate::base::tasks;
use crate::model::ShapeError;
use crate::plane::shape::{MAX_CORNERS, Outline2d, check_fit, widen};
use crate::trapezoids::VertexId;

const LEAST_STRIP: usize = 1024;
const MAX_STRIPS: usize = 16;

/// A shape's place in the list, and what became of it.
type Outcome = (usize, Result<ShapeId, ShapeError>);

impl Arrangement {
    /// Inserts shapes in an order that keeps neighbours close in memory. If it `gives_up`, those after
    /// the first that is refused have no outcome.
    pub fn insert_all(&mut self, shapes: &[(Outline2d, Affine2)], gives_up: bool) -> Vec<Outcome> {
        let (mut outcomes, mut changes) = (Vec::with_capacity(shapes.len()), Vec::new());
        let corners = shapes.iter().map(|shape| shape.0.0.list.len()).sum::<usize>();
        let mut rest: Vec<_> = (0..shapes.len()).collect();
        let is_fresh = self.shapes.row_count() == 0 && shapes.len() >= 2 * LEAST_STRIP && corners <= MAX_CORNERS;
        if let Some((strips, across)) = is_fresh.then(|| self.build_strips(shapes)).flatten() {
            let in_strips = strips.iter().map(|strip| strip.0.corner_count).sum::<usize>();
            let room = (1.01 * corners as f64 / in_strips as f64).min(2.0);
            self.map.reserve_for(strips.iter().map(|strip| &strip.0.map), room);
            self.shapes.reserve(shapes.len());
            for (strip, own) in strips {
                let first = self.append(strip, &mut changes);
                outcomes
                    .extend(own.into_iter().map(|(index, shape)| (index, shape.map(|shape| ShapeId(shape.0 + first)))));
            }
            rest = across;
        }
        self.insert_in_turn(shapes, rest, gives_up, &mut outcomes);
        self.contact_changes.append(&mut changes);
        outcomes
    }

    fn insert_in_turn(
        &mut self,
        shapes: &[(Outline2d, Affine2)],
        mut members: Vec<usize>,
        gives_up: bool,
        outcomes: &mut Vec<Outcome>,
    ) {
        members.sort_by_cached_key(|&index| rank_in_space(&self.grid, &shapes[index].0, shapes[index].1));
        self.map.reserve(members.iter().map(|&index| shapes[index].0.0.list.len()).sum::<usize>().min(MAX_CORNERS / 8));
        self.shapes.reserve(members.len());
        let mut changes = Vec::new();
        self.evidence.repaired = 0;
        for index in members {
            outcomes.push((index, self.insert(shapes[index].0.clone(), shapes[index].1)));
            changes.append(&mut self.contact_changes);
            // In a pile each insert repairs all that is under it. Once that has cost more than working
            // out all covers afresh, they are left until the end.
            self.evidence.is_careless |= self.evidence.repaired > self.map.vertex_count();
            if gives_up && outcomes.last().is_some_and(|outcome| outcome.1.is_err()) {
                break;
            }
        }
        if self.evidence.is_careless {
            self.cover_all();
            changes.append(&mut self.contact_changes);
        }
        self.contact_changes.append(&mut changes);
    }

    /// The strips from left to right, and the shapes that are in none. `None` if there is just one,
    /// or one has more than its share of the limit on crossings.
    fn build_strips(&self, shapes: &[(Outline2d, Affine2)]) -> Option<(Vec<(Self, Vec<Outcome>)>, Vec<usize>)> {
        // All but the last have this many shapes, a power of two as the covers need.
        let size = shapes.len().div_ceil(MAX_STRIPS).next_power_of_two().max(LEAST_STRIP);
        let (mut spans, mut across) = (Vec::with_capacity(shapes.len()), Vec::new());
        for (index, (outline, pose)) in shapes.iter().enumerate() {
            let [left, right] = span_of(&self.grid, outline, widen(*pose));
            match check_fit(&self.grid, outline, *pose) {
                Ok(()) => spans.push((left, right, index)),
                Err(_) => across.push(index),
            }
        }
        spans.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (mut members, mut open, mut border) = (Vec::new(), Vec::new(), f64::NEG_INFINITY);
        for (left, right, index) in spans {
            if left > border { &mut open } else { &mut across }.push(index);
            if open.len() == size {
                members.push(std::mem::take(&mut open));
                border = right;
            }
        }
        members.extend((!open.is_empty()).then_some(open));

        let max_crossings = self.max_crossings / Some(members.len()).filter(|&count| count > 1)?;
        let empty = |_| (Self { grid: self.grid, max_crossings, ..Self::default() }, Vec::new());
        let mut strips: Vec<_> = (0..members.len()).map(empty).collect();
        tasks::each(strips.iter_mut().zip(members), |((strip, outcomes), members)| {
            strip.insert_in_turn(shapes, members, true, outcomes)
        });
        strips.iter().flat_map(|strip| &strip.1).all(|outcome| outcome.1.is_ok()).then_some((strips, across))
    }

    /// Takes in a strip, and lists its contacts. Returns the index of its first shape.
    fn append(&mut self, mut strip: Self, changes: &mut Vec<([ShapeId; 2], bool)>) -> u32 {
        let (shapes, vertices) = (self.shapes.row_count() as u32, self.map.vertex_shift());
        let (shape, vertex) = (|own: ShapeId| ShapeId(own.0 + shapes), |own: VertexId| VertexId(own.0 + vertices));
        let relabel = self.map.labels.append(&strip.map.labels, shapes, vertices);
        self.map.append(&strip.map, relabel);
        for index in 0..strip.shapes.row_count() as u32 {
            let mut row = std::mem::take(&mut strip.shapes[ShapeId(index)]);
            for laid in row.corners.iter_mut().filter(|laid| **laid != LaidCorner::LIFTED) {
                *laid = LaidCorner::new(vertex(laid.vertex()), laid.has_segment());
            }
            row.contacts.iter_mut().for_each(|other| *other = shape(*other));
            self.shapes.add(row);
        }
        self.dots.extend(strip.dots.into_iter().map(|(at, own)| (vertex(at), own.into_iter().map(shape).collect())));
        changes.extend(strip.contact_changes.into_iter().map(|(pair, started)| (pair.map(shape), started)));
        self.corner_count += strip.corner_count;
        shapes
    }
}
