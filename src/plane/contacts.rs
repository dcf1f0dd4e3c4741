//! After an edit of one shape: repairing the covers that it changed, then its colliding pairs.
//!
//! Lifting and laying keep every other shape's windings right, and list the vertices they touch.
//! The cover under an edge follows from the cover over it, so the repair starts at those vertices
//! and goes on only while something changes. On the way, the edit gathers evidence: shapes that it
//! met, and shapes that it may have left. Only the latter need a search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use super::FillRule;
use super::arrangement::{Arrangement, ShapeId};
use super::cover::Cover;
use super::map::{EdgeId, Place, Side, VertexId};
use super::pool::bytes_of;

#[derive(Clone, Debug, Default)]
pub(crate) struct Evidence {
    /// Shapes that may no longer collide with the edited one, and shapes that surely do.
    shapes: [Vec<ShapeId>; 2],
    /// The cover last added to each of those lists.
    last_covers: [Option<Cover>; 2],
    /// Vertices whose rightward edges have a wrong cover, leftmost first.
    repairs: BinaryHeap<Reverse<(i64, i64, VertexId)>>,
}

impl Evidence {
    #[inline]
    pub fn clear(&mut self) {
        self.shapes.iter_mut().for_each(Vec::clear);
        self.last_covers = [None; 2];
    }

    /// Notes that `shape` has `met` or left `other`, which may be a fence.
    #[inline(always)]
    pub fn note(&mut self, shape: ShapeId, other: ShapeId, met: bool) {
        if other != ShapeId::NONE {
            note(&mut self.shapes[usize::from(met)], shape, other);
        }
    }

    /// Forgets that anything was sure, as the edit is being undone.
    pub fn doubt_all(&mut self) {
        let [left, met] = &mut self.shapes;
        left.append(met);
        self.last_covers = [None; 2];
    }

    pub fn bytes(&self) -> usize {
        self.shapes.iter().map(bytes_of).sum::<usize>() + self.repairs.capacity() * size_of::<(i64, i64, VertexId)>()
    }
}

/// Adds `other` to a list of evidence about `shape`. Repeats are squeezed out before it grows.
#[inline(always)]
fn note(list: &mut Vec<ShapeId>, shape: ShapeId, other: ShapeId) {
    if other != shape && list.last() != Some(&other) {
        if list.len() == list.capacity() {
            list.sort_unstable();
            list.dedup();
            list.reserve(list.len() + 16);
        }
        list.push(other);
    }
}

impl Arrangement {
    /// Notes that `shape` has `met` or left the other outlines at `vertex`, where any corner of its
    /// own is pinned.
    #[inline(always)]
    pub fn note_meeting(&mut self, shape: ShapeId, vertex: VertexId, met: bool) {
        if !self.map[vertex].is_private() {
            self.note_outlines(shape, vertex, met);
        }
    }

    fn note_outlines(&mut self, shape: ShapeId, vertex: VertexId, met: bool) {
        let Self { map, dots, evidence, .. } = self;
        for side in Side::BOTH {
            for edge in map.fan(vertex, side) {
                for stroke in map.labels.of(&map[edge].label) {
                    evidence.note(shape, stroke.shape, met);
                }
            }
        }
        if !dots.is_empty() {
            dots.get(&vertex).into_iter().flatten().for_each(|&other| evidence.note(shape, other, met));
        }
    }

    /// Gives a new edge of `shape` the cover that it has if the outline is a plain one. A right
    /// guess leaves nothing to repair.
    #[inline(always)]
    pub fn guess_cover(&mut self, edge: EdgeId, shape: ShapeId) {
        let [leftward, rightward] = self.laying.likely_windings;
        let winding = if self.map[edge].label.stroke.runs_right() { rightward } else { leftward };
        self.set_winding(edge, shape, winding);
    }

    #[inline(always)]
    fn set_winding(&mut self, edge: EdgeId, shape: ShapeId, winding: i32) {
        let (old, covers) = (self.cover_under(edge), &mut self.map.labels.covers);
        let new = covers.with_winding(old, shape, winding);
        covers.hold(new);
        covers.release(old);
        self.map[edge].label.cover = new;
    }

    /// Notes that the outline of `shape` has `met` or left the shapes of `cover`.
    #[inline(always)]
    pub fn note_cover(&mut self, shape: ShapeId, cover: Cover, met: bool) {
        let index = usize::from(met);
        if cover != Cover::EMPTY && self.evidence.last_covers[index].replace(cover) != Some(cover) {
            self.map.labels.covers.for_each(cover, &mut |other| note(&mut self.evidence.shapes[index], shape, other));
        }
    }

    /// The winding of `shape` under `edge`, given the one over it.
    #[inline(always)]
    pub fn winding_under(&self, edge: EdgeId, shape: ShapeId, fill: Option<FillRule>, over: i32) -> i32 {
        let mut winding = over;
        for stroke in self.strokes(edge) {
            winding += i32::from(stroke.shape == shape) * (1 - 2 * i32::from(stroke.runs_right()));
        }
        match fill {
            None => 0,
            Some(FillRule::EvenOdd) => winding & 1,
            Some(FillRule::NonZero) => winding,
        }
    }

    #[inline(always)]
    fn stored_winding(&self, edge: EdgeId, shape: ShapeId) -> i32 {
        self.map.labels.covers.winding(self.cover_under(edge), shape)
    }

    /// Makes the winding of `shape` right on every edge.
    pub fn settle_covers(&mut self, shape: ShapeId) {
        let fill = self.shapes[shape].fill();
        let mut recent = [VertexId::NONE; 64];
        for index in 0..self.map.touched.len() {
            let vertex = self.map.touched[index];
            if std::mem::replace(&mut recent[vertex.0 as usize % 64], vertex) != vertex && self.map.has_vertex(vertex) {
                self.queue_if_wrong(vertex, shape, fill);
            }
        }
        self.map.touched.clear();
        let mut last = VertexId::NONE;
        while let Some(Reverse((.., vertex))) = self.evidence.repairs.pop() {
            if std::mem::replace(&mut last, vertex) != vertex {
                self.repair(vertex, shape, fill);
            }
        }
        self.map.labels.covers.collect_garbage();
    }

    #[inline(always)]
    fn queue_if_wrong(&mut self, vertex: VertexId, shape: ShapeId, fill: Option<FillRule>) {
        let mut winding = self.stored_winding(self.map[vertex].up, shape);
        // A dot has no edge whose cover would show the change, so it is always looked at again.
        if !self.dots.is_empty() {
            for &other in self.dots.get(&vertex).into_iter().flatten() {
                note(&mut self.evidence.shapes[0], shape, other);
            }
        }
        let is_wrong = self.map.fan(vertex, Side::Right).any(|edge| {
            winding = self.winding_under(edge, shape, fill, winding);
            winding != self.stored_winding(edge, shape)
        });
        if is_wrong {
            let at = self.map[vertex].at;
            self.evidence.repairs.push(Reverse((at.x as i64, at.y as i64, vertex)));
        }
    }

    fn repair(&mut self, vertex: VertexId, shape: ShapeId, fill: Option<FillRule>) {
        let mut winding = self.stored_winding(self.map[vertex].up, shape);
        let mut next = self.map.highest(vertex, Side::Right);
        while let Some(edge) = next {
            next = self.map.next_in_fan(vertex, Side::Right, edge);
            winding = self.winding_under(edge, shape, fill, winding);
            if winding == self.stored_winding(edge, shape) {
                continue;
            }
            self.set_winding(edge, shape, winding);
            for stroke in self.map.labels.of(&self.map[edge].label).iter().filter(|stroke| !stroke.is_fence()) {
                note(&mut self.evidence.shapes[0], shape, stroke.shape);
            }
            let mut slot = self.map.link(edge.into(), Side::Right);
            while let super::map::Holder::Vertex(hanging) = slot.holder() {
                self.queue_if_wrong(hanging, shape, fill);
                slot = self.map.link(slot, Side::Right);
            }
        }
    }

    /// Turns the evidence into changes of the colliding pairs.
    pub fn settle_contacts(&mut self, shape: ShapeId) {
        let [mut doubted, mut met] = std::mem::take(&mut self.evidence.shapes);
        for list in [&mut doubted, &mut met] {
            list.sort_unstable();
            list.dedup();
        }
        for &other in &met {
            self.set_contact(shape, other, true);
        }
        for &other in doubted.iter().filter(|other| met.binary_search(other).is_err()) {
            self.set_contact(shape, other, self.search_contact(shape, other));
        }
        self.evidence.shapes = [doubted, met];
    }

    pub fn break_all_contacts(&mut self, shape: ShapeId) {
        while let Some(&other) = self.shapes[shape].contacts.last() {
            self.set_contact(shape, other, false);
        }
    }

    fn set_contact(&mut self, shape: ShapeId, other: ShapeId, collide: bool) {
        for (own, partner) in [(shape, other), (other, shape)] {
            let contacts = &mut self.shapes[own].contacts;
            match (contacts.binary_search(&partner), collide) {
                (Err(index), true) => contacts.insert(index, partner),
                (Ok(index), false) => drop(contacts.remove(index)),
                _ => return,
            }
        }
        self.contact_changes.push((other, collide));
    }

    /// The two shapes, with the one first whose inside is likely to be the quicker to search.
    pub fn smaller_first(&self, a: ShapeId, b: ShapeId) -> [ShapeId; 2] {
        let extent = |shape: ShapeId| self.shapes[shape].size().element_sum();
        if extent(a) <= extent(b) { [a, b] } else { [b, a] }
    }

    /// Whether two shapes have a point in common. If so, the first such point is a vertex.
    pub fn search_contact(&self, a: ShapeId, b: ShapeId) -> bool {
        let [small, large] = self.smaller_first(a, b);
        let stop_if = |found: bool| if found { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        self.for_each_vertex_within(small, |vertex| stop_if(self.holds(large, Place::Vertex(vertex)))).is_break()
    }
}
