//! Inserting many shapes at once.
//!
//! Walls are upright, so upright strips of an empty model are built apart, on any thread, and then
//! laid side by side. The shapes that reach across two strips go in last.

use glam::{Affine2, DAffine2};

use super::arrangement::{LaidCorner, Shape, ShapeId};
use super::covers::{Edited, recompute_covers};
use super::editor::Editor;
use super::lay::CoverTiming;
use super::z_order::rank_in_space;
use crate::base::tasks;
use crate::bvh::Aabb;
use crate::exact::Grid;
use crate::model::ShapeError;
use crate::plane::shape::{MAX_CORNERS, Outline2d, check_fit, widen};
use crate::trapezoids::VertexId;

/// The fewest shapes that a strip is built for.
const LEAST_STRIP: usize = 1024;
const MAX_STRIPS: usize = 16;

/// A shape's place in the list, and what became of it.
type Outcome = (usize, Result<ShapeId, ShapeError>);

/// What follows a shape that is refused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OnRefusal {
    GoOn,
    /// The shapes that are left get no outcome.
    Stop,
}

/// The least and greatest x, in steps, between which all of `outline` lies strictly at `pose`.
fn span_of(grid: &Grid, outline: &Outline2d, pose: DAffine2) -> [f64; 2] {
    let (Aabb { low, high }, to_steps) = (outline.0.bounds, grid.to_steps_after(pose));
    let across = to_steps.matrix2.row(0);
    let [least, most] = [(across * low).min(across * high), (across * low).max(across * high)];
    // The margin is for snapping, and for the rounding of a pose that brings far corners near.
    let margin = 2.0 + across.abs().dot(outline.0.bounds.magnitude()) * 1e-14;
    [least.element_sum() + to_steps.translation.x - margin, most.element_sum() + to_steps.translation.x + margin]
}

impl Editor {
    /// Inserts shapes in an order that keeps neighbours close in memory.
    pub fn insert_all(&mut self, shapes: &[(Outline2d, Affine2)], on_refusal: OnRefusal) -> Vec<Outcome> {
        let (mut outcomes, mut rest) = (Vec::with_capacity(shapes.len()), Vec::from_iter(0..shapes.len()));
        let corners = shapes.iter().map(|(outline, _)| outline.corner_count()).sum::<usize>();
        if self.cells.shapes.row_count() == 0
            && shapes.len() >= 2 * LEAST_STRIP
            && corners <= MAX_CORNERS
            && let Some((strips, across)) = self.build_strips(shapes)
        {
            let in_strips = strips.iter().map(|(strip, _)| strip.cells.corner_count).sum::<usize>();
            let growth = (1.01 * corners as f64 / in_strips as f64).min(2.0);
            self.cells.map.reserve_for(strips.iter().map(|(strip, _)| &strip.cells.map), growth);
            self.cells.shapes.reserve(shapes.len());
            for (strip, of_strip) in strips {
                let first = self.append(strip);
                let shifted = |shape: ShapeId| ShapeId(shape.0 + first);
                outcomes.extend(of_strip.into_iter().map(|(index, shape)| (index, shape.map(shifted))));
            }
            rest = across;
        }
        self.insert_one_by_one(shapes, rest, on_refusal, &mut outcomes);
        outcomes
    }

    /// Inserts those of `shapes` whose indices are the `members`.
    fn insert_one_by_one(
        &mut self,
        shapes: &[(Outline2d, Affine2)],
        mut members: Vec<usize>,
        on_refusal: OnRefusal,
        outcomes: &mut Vec<Outcome>,
    ) {
        members.sort_by_cached_key(|&index| rank_in_space(&self.cells.grid, &shapes[index].0, shapes[index].1));
        let corners = members.iter().map(|&index| shapes[index].0.corner_count()).sum::<usize>();
        self.cells.map.reserve(corners.min(MAX_CORNERS / 8));
        self.cells.shapes.reserve(members.len());
        let (mut timing, mut repaired) = (CoverTiming::WithThisEdit, 0);
        for index in members {
            let ((outline, pose), shape) = (&shapes[index], self.cells.shapes.add(Shape::default()));
            self.lay.begin(&mut self.cells, timing);
            let result = self.lay_outline(shape, outline.clone(), *pose);
            if timing == CoverTiming::Deferred {
                self.lay.clues().drop_unsure();
                self.lay.clues().decide_pairs(&mut self.cells, &mut self.flips);
            } else {
                repaired += self.finish(Edited::One(shape));
            }
            // In a pile each insert repairs all that is under it. Once that has cost more than working
            // out all covers afresh, they are left until the end.
            if repaired > self.cells.map.vertex_count() {
                timing = CoverTiming::Deferred;
            }
            let is_refused = result.is_err();
            outcomes.push((index, result.map(|()| shape).inspect_err(|_| self.cells.shapes.free(shape))));
            if is_refused && on_refusal == OnRefusal::Stop {
                break;
            }
        }
        if timing == CoverTiming::Deferred {
            self.lay.begin(&mut self.cells, CoverTiming::WithThisEdit);
            recompute_covers(&mut self.cells, self.lay.clues());
            self.lay.clues().decide_pairs(&mut self.cells, &mut self.flips);
        }
    }

    /// The strips from left to right, and the shapes that are in none. `None` if there is just one,
    /// or one has more than its share of the limit on crossings.
    fn build_strips(&self, shapes: &[(Outline2d, Affine2)]) -> Option<(Vec<(Self, Vec<Outcome>)>, Vec<usize>)> {
        // All but the last have this many shapes, a power of two as the covers need.
        let size = shapes.len().div_ceil(MAX_STRIPS).next_power_of_two().max(LEAST_STRIP);
        let (mut spans, mut across) = (Vec::with_capacity(shapes.len()), Vec::new());
        for (index, (outline, pose)) in shapes.iter().enumerate() {
            let [left, right] = span_of(&self.cells.grid, outline, widen(*pose));
            match check_fit(&self.cells.grid, outline, *pose) {
                Ok(()) => spans.push((left, right, index)),
                Err(_) => across.push(index),
            }
        }
        spans.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (mut members, mut open, mut border) = (Vec::new(), Vec::new(), f64::NEG_INFINITY);
        for (left, right, index) in spans {
            if left > border {
                open.push(index)
            } else {
                across.push(index)
            }
            if open.len() == size {
                members.push(std::mem::take(&mut open));
                border = right;
            }
        }
        if !open.is_empty() {
            members.push(open);
        }
        if members.len() < 2 {
            return None;
        }
        let empty = Self::new(self.cells.grid, self.max_crossings / members.len());
        let mut strips = vec![(empty, Vec::new()); members.len()];
        tasks::each(strips.iter_mut().zip(members), |((strip, outcomes), members)| {
            // A strip is soon dropped, so it gets spare capacity for crossings, which saves copying it as it grows.
            strip.cells.map.reserve(members.iter().map(|&index| shapes[index].0.corner_count()).sum::<usize>() * 5 / 4);
            strip.insert_one_by_one(shapes, members, OnRefusal::Stop, outcomes)
        });
        strips.iter().flat_map(|strip| &strip.1).all(|outcome| outcome.1.is_ok()).then_some((strips, across))
    }

    /// Takes in a strip that lies to the right of all that is there. Returns the index of its first shape.
    fn append(&mut self, Self { cells: mut strip, flips, .. }: Self) -> u32 {
        let cells = &mut self.cells;
        let (shapes, vertices) = (cells.shapes.row_count() as u32, cells.map.vertex_shift());
        let (shape, vertex) = (|old: ShapeId| ShapeId(old.0 + shapes), |old: VertexId| VertexId(old.0 + vertices));
        let relabel = cells.map.labels.append(&strip.map.labels, shapes, vertices);
        cells.map.append(&strip.map, relabel);
        for mut row in strip.shapes.rows_mut().iter_mut().map(std::mem::take) {
            for laid in row.corners.iter_mut().filter(|laid| **laid != LaidCorner::LIFTED) {
                *laid = LaidCorner::new(vertex(laid.vertex()), laid.has_segment());
            }
            row.contacts.iter_mut().for_each(|other| *other = shape(*other));
            cells.shapes.add(row);
        }
        cells.dots.extend(strip.dots.into_iter().map(|(at, dots)| (vertex(at), dots.into_iter().map(shape).collect())));
        cells.corner_count += strip.corner_count;
        self.flips.extend(flips.into_iter().map(|(pair, started)| (pair.map(shape), started)));
        shapes
    }
}
