//! The stage of an edit that repairs the covers: which shapes fill the cells under each edge.
//!
//! - **Needs:** every segment laid, and the map's list of the vertices that the edit touched.
//! - **Works:** the cover under an edge is the cover over it, with the edge's own strokes counted in. An
//!   edge hangs from its left vertex, and a vertex from the edge that its upper wall ends on. So a
//!   wrong cover is passed on only downwards and to the right. The repair checks the touched vertices,
//!   mends the leftmost wrong one first, and goes on to those that hang from an edge that it changed.
//! - **Keeps:** each wrong edge is at a queued vertex, or hangs from one. Each change leaves a clue.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::arrangement::{Arrangement, ShapeId};
use super::contacts::{Clue, Clues};
use super::cover_sets::Cover;
use super::strokes::{EdgeLabel, Stroke};
use crate::plane::shape::FillRule;
use crate::trapezoids::Side;
use crate::trapezoids::{EdgeId, Slot, SlotOwner, TOP, VertexId};

/// Whose windings an edit may have changed.
#[derive(Clone, Copy)]
pub(super) enum Edited {
    /// Those of all other shapes are right, which saves reading them.
    One(ShapeId),
    Many,
}

#[derive(Clone, Debug, Default)]
pub(super) struct CoverRepair {
    /// The vertices whose rightward edges have a wrong cover, by x and y, leftmost first.
    queue: BinaryHeap<Reverse<(i64, i64, VertexId)>>,
}

impl CoverRepair {
    /// Makes the cover right on every edge. Returns how many vertices that took.
    pub fn repair(&mut self, cells: &mut Arrangement, clues: &mut Clues, edited: Edited) -> usize {
        // Most of the touched vertices are listed twice, or gone. Sifting them first takes no branch.
        let (mut recent, mut kept) = ([VertexId::NONE; 64], 0);
        let mut touched = std::mem::take(&mut cells.map.touched);
        for index in 0..touched.len() {
            let vertex = touched[index];
            let is_new = std::mem::replace(&mut recent[vertex.0 as usize % 64], vertex) != vertex;
            touched[kept] = vertex;
            kept += usize::from(is_new & cells.map.has_vertex(vertex));
        }
        touched[..kept].iter().for_each(|&vertex| self.queue_if_wrong(cells, clues, vertex, edited));
        touched.clear();
        cells.map.touched = touched;

        let (mut last, mut repaired) = (VertexId::NONE, 0);
        while let Some(Reverse((.., vertex))) = self.queue.pop() {
            if vertex != last {
                self.repair_vertex(cells, clues, vertex, edited);
                (last, repaired) = (vertex, repaired + 1);
            }
        }
        cells.map.labels.covers.collect_garbage();
        repaired
    }

    #[inline(always)]
    fn queue_if_wrong(&mut self, cells: &mut Arrangement, clues: &mut Clues, vertex: VertexId, edited: Edited) {
        if !cells.dots.is_empty() {
            note_dots(cells, clues, vertex, edited);
        }
        // A vertex with no rightward edge is common, and needs no look at the edge over it.
        let Some(mut edge) = cells.map.highest(vertex, Side::Right) else { return };
        let mut over = cells.cover_of(vertex.into());
        while is_cover_right(cells, edge, over, edited) {
            let Some(lower) = cells.map.next_in_fan(vertex, Side::Right, edge) else { return };
            (over, edge) = (cells.cover_under(edge), lower);
        }
        let at = cells.map[vertex].at;
        self.queue.push(Reverse((at.x as i64, at.y as i64, vertex)));
    }

    /// Mends the rightward edges of a vertex from the top down, and checks what hangs from those that change.
    fn repair_vertex(&mut self, cells: &mut Arrangement, clues: &mut Clues, vertex: VertexId, edited: Edited) {
        let mut cover = cells.cover_of(vertex.into());
        let mut next = cells.map.highest(vertex, Side::Right);
        while let Some(edge) = next {
            next = cells.map.next_in_fan(vertex, Side::Right, edge);
            cover = due_cover(cells, edge, cover, edited);
            let old = cells.cover_under(edge);
            if cover == old {
                continue;
            }
            cells.for_each_outline_along(edge, &mut |outline| {
                let mut note = |other: ShapeId| clues.note(outline, other, Clue::Unsure);
                match edited {
                    Edited::One(shape) => note(shape),
                    Edited::Many => cells.map.labels.covers.for_each_difference(old, cover, &mut note),
                }
            });
            set_cover(cells, edge, cover);
            let mut slot = cells.map.link(edge.into(), Side::Right);
            while let SlotOwner::Vertex(hanging) = slot.owner() {
                self.queue_if_wrong(cells, clues, hanging, edited);
                slot = cells.map.link(slot, Side::Right);
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.queue.capacity() * size_of::<(i64, i64, VertexId)>()
    }
}

/// Recomputes every cover in one pass from the top edge down, after inserts that skipped the repair.
/// Those inserts saw only outlines that cross, so this also notes each ring that lies within a shape.
pub(super) fn recompute_covers(cells: &mut Arrangement, clues: &mut Clues) {
    let mut open = vec![Slot::from(TOP)];
    while let Some(slot) = open.pop() {
        let hanging = cells.map.link(slot, Side::Right);
        let SlotOwner::Vertex(vertex) = hanging.owner() else { continue };
        open.push(hanging);
        let (mut cover, mut next) = (cells.cover_of(hanging), cells.map.highest(vertex, Side::Right));
        while let Some(edge) = next {
            cover = due_cover(cells, edge, cover, Edited::Many);
            set_cover(cells, edge, cover);
            open.push(edge.into());
            next = cells.map.next_in_fan(vertex, Side::Right, edge);
        }
    }
    cells.map.labels.covers.collect_garbage();
    for (shape, row) in cells.shapes.rows() {
        for ((index, corner), laid) in (0..).zip(row.outline()).zip(&row.corners) {
            // One corner of each ring will do: one that does not follow an earlier corner.
            if corner.previous >= index && !corner.is_vacant() {
                let cover = cells.cover_of(laid.vertex().into());
                cells.map.labels.covers.for_each(cover, &mut |other| clues.note(shape, other, Clue::Collide));
            }
        }
    }
}

/// Gives a new edge of `shape` the cover that it has if the outline is a simple ring. A right guess
/// leaves nothing to repair.
#[inline(always)]
pub(super) fn guess_cover(cells: &mut Arrangement, edge: EdgeId, shape: ShapeId) {
    let EdgeLabel { stroke, cover } = cells.map[edge].label;
    let winding = cells.shapes[shape].likely_windings[usize::from(stroke.runs_right())];
    let guess = cells.map.labels.covers.with_winding(cover, shape, winding.into());
    set_cover(cells, edge, guess);
}

#[inline(always)]
fn set_cover(cells: &mut Arrangement, edge: EdgeId, cover: Cover) {
    let old = std::mem::replace(&mut cells.map[edge].label.cover, cover);
    cells.map.labels.covers.hold(cover);
    cells.map.labels.covers.release(old);
}

/// The winding of a stroke's shape under it, given the one over it.
#[inline(always)]
fn winding_under_stroke(cells: &Arrangement, stroke: &Stroke, over: i32) -> i32 {
    match cells.shapes[stroke.shape].fill {
        None => 0,
        Some(FillRule::EvenOdd) => over ^ 1,
        Some(FillRule::NonZero) => over + 1 - 2 * i32::from(stroke.runs_right()),
    }
}

/// The winding of `shape` under `edge`, given the one over it.
#[inline(always)]
pub(super) fn winding_under(cells: &Arrangement, edge: EdgeId, shape: ShapeId, over: i32) -> i32 {
    let strokes = cells.strokes(edge).iter().filter(|stroke| stroke.shape == shape);
    strokes.fold(over, |winding, stroke| winding_under_stroke(cells, stroke, winding))
}

/// Whether `edge` has the cover that belongs under it. After an edit of one shape, no trie is built to tell.
#[inline(always)]
fn is_cover_right(cells: &mut Arrangement, edge: EdgeId, over: Cover, edited: Edited) -> bool {
    let (under, covers) = (cells.cover_under(edge), &cells.map.labels.covers);
    match edited {
        Edited::One(shape) => {
            covers.winding(under, shape) == winding_under(cells, edge, shape, covers.winding(over, shape))
        }
        Edited::Many => due_cover(cells, edge, over, edited) == under,
    }
}

/// The cover that belongs under `edge`, given the one over it.
#[inline(always)]
fn due_cover(cells: &mut Arrangement, edge: EdgeId, mut over: Cover, edited: Edited) -> Cover {
    if let Edited::One(shape) = edited {
        let winding = winding_under(cells, edge, shape, cells.map.labels.covers.winding(over, shape));
        let (under, covers) = (cells.cover_under(edge), &mut cells.map.labels.covers);
        return if covers.winding(under, shape) == winding {
            under
        } else {
            covers.with_winding(under, shape, winding)
        };
    }
    for index in 0..cells.strokes(edge).len() {
        let stroke = cells.strokes(edge)[index];
        if !stroke.is_fence() {
            let winding = winding_under_stroke(cells, &stroke, cells.map.labels.covers.winding(over, stroke.shape));
            over = cells.map.labels.covers.with_winding(over, stroke.shape, winding);
        }
    }
    over
}

/// A dot has no edge whose cover would show a change, so its pairs are always looked at again.
#[cold]
fn note_dots(cells: &Arrangement, clues: &mut Clues, vertex: VertexId, edited: Edited) {
    for &dot in cells.dots_at(vertex) {
        let mut note = |other: ShapeId| clues.note(dot, other, Clue::Unsure);
        match edited {
            Edited::One(shape) => note(shape),
            Edited::Many => {
                cells.shapes[dot].contacts.iter().copied().for_each(&mut note);
                cells.map.labels.covers.for_each(cells.cover_of(vertex.into()), &mut note);
            }
        }
    }
}
