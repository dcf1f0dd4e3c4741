//! After an edit: repairing the covers that it changed, then the colliding pairs.
//!
//! Lifting and laying list the vertices that they touch. The cover under an edge follows from the
//! cover over it, so the repair starts at those vertices and goes on only while something changes.
//! On the way, the edit gathers evidence: pairs whose outlines met, and pairs that may have met or
//! parted. Only the latter need a search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use super::arrangement::{Arrangement, LaidCorner, ShapeId};
use super::cover_sets::Cover;
use crate::base::memory::bytes_of;
use crate::plane::shape::FillRule;
use crate::trapezoids::{EdgeId, Place, Side, Slot, SlotOwner, TOP, VertexId};

const FEW_CORNERS: usize = 32;

/// What is known of a pair of shapes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Clue {
    /// Their outlines have a vertex in common now.
    Met,
    /// Whether they collide may have changed.
    Doubt,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Evidence {
    /// Two shapes and a clue in each number, so that sorting puts a pair's surest clue first.
    clues: Vec<u64>,
    /// The shape and the cover last noted.
    last_cover: Option<(ShapeId, Cover)>,
    /// Vertices whose rightward edges have a wrong cover, leftmost first.
    repairs: BinaryHeap<Reverse<(i64, i64, VertexId)>>,
    /// The vertices repaired so far.
    pub repaired: usize,
    /// Whether covers are left as they come, until [`Arrangement::cover_all`].
    pub is_careless: bool,
}

#[inline(always)]
fn pack(a: ShapeId, b: ShapeId, clue: Clue) -> u64 {
    u64::from(a.0.min(b.0)) << 32 | u64::from(a.0.max(b.0)) << 1 | clue as u64
}

/// Repeats are squeezed out before the list grows.
#[inline]
fn push_clue(clues: &mut Vec<u64>, packed: u64) {
    if clues.last() == Some(&packed) {
        return;
    } else if clues.len() == clues.capacity() {
        clues.sort_unstable();
        clues.dedup();
        clues.reserve(clues.len() + 16);
    }
    clues.push(packed);
}

impl Evidence {
    #[inline]
    pub fn clear(&mut self) {
        self.clues.clear();
        self.last_cover = None;
    }

    /// Notes a clue about two shapes, unless they are one or `other` is a fence.
    #[inline(always)]
    fn note(&mut self, shape: ShapeId, other: ShapeId, clue: Clue) {
        if other != shape && other != ShapeId::NONE {
            push_clue(&mut self.clues, pack(shape, other, clue));
        }
    }

    /// Forgets that anything was sure, as part of the edit is being undone.
    pub fn doubt_all(&mut self) {
        self.clues.iter_mut().for_each(|packed| *packed |= Clue::Doubt as u64);
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.clues) + self.repairs.capacity() * size_of::<(i64, i64, VertexId)>()
    }
}

/// The winding under a stroke that `runs_right` or not, given the one over it.
#[inline(always)]
fn winding_past(over: i32, runs_right: bool, fill: Option<FillRule>) -> i32 {
    match fill {
        None => 0,
        Some(FillRule::EvenOdd) => over ^ 1,
        Some(FillRule::NonZero) => over + 1 - 2 * i32::from(runs_right),
    }
}

impl Arrangement {
    /// Notes a clue about `shape` and the other outlines at `vertex`, where any corner of its own
    /// is pinned.
    #[inline(always)]
    pub fn note_meeting(&mut self, shape: ShapeId, vertex: VertexId, clue: Clue) {
        if !self.map[vertex].is_private() {
            self.note_outlines(shape, vertex, clue);
        }
    }

    fn note_outlines(&mut self, shape: ShapeId, vertex: VertexId, clue: Clue) {
        let Self { map, dots, evidence, .. } = self;
        // Where no segment ends, both sides have the same strokes.
        for &side in &Side::BOTH[usize::from(map[vertex].pins() == 0)..] {
            for edge in map.fan(vertex, side) {
                for stroke in map.labels.of(&map[edge].label) {
                    evidence.note(shape, stroke.shape, clue);
                }
            }
        }
        if !dots.is_empty() {
            dots.get(&vertex).into_iter().flatten().for_each(|&other| evidence.note(shape, other, clue));
        }
    }

    /// Notes that the outline of `shape` may have entered or left the shapes of `cover`.
    #[inline(always)]
    pub fn note_cover(&mut self, shape: ShapeId, cover: Cover) {
        if !cover.is_empty_but_for(shape) && !self.evidence.is_careless {
            // In a deep pile, one cover along an outline has nearly all the shapes of the last.
            let last = self.evidence.last_cover.replace((shape, cover)).filter(|last| last.0 == shape);
            let (covers, mut doubt) = (&self.map.labels.covers, |other| self.evidence.note(shape, other, Clue::Doubt));
            match last {
                Some((_, last)) => covers.for_each_difference(last, cover, &mut doubt),
                None => covers.for_each(cover, &mut doubt),
            }
        }
    }

    /// Gives a new edge of `shape` the cover that it has if the outline is a plain one. A right
    /// guess leaves nothing to repair.
    #[inline(always)]
    pub fn guess_cover(&mut self, edge: EdgeId, shape: ShapeId) {
        if self.evidence.is_careless {
            return;
        }
        let winding = self.shapes[shape].likely_windings[usize::from(self.map[edge].label.stroke.runs_right())];
        let old = self.cover_under(edge);
        let new = self.map.labels.covers.with_winding(old, shape, winding.into());
        self.set_cover(edge, new);
    }

    #[inline(always)]
    fn set_cover(&mut self, edge: EdgeId, cover: Cover) {
        let old = std::mem::replace(&mut self.map[edge].label.cover, cover);
        self.map.labels.covers.hold(cover);
        self.map.labels.covers.release(old);
    }

    /// The winding of `shape` under `edge`, given the one over it.
    #[inline(always)]
    pub fn winding_under(&self, edge: EdgeId, shape: ShapeId, over: i32) -> i32 {
        let mut winding = over;
        for stroke in self.strokes(edge).iter().filter(|stroke| stroke.shape == shape) {
            winding = winding_past(winding, stroke.runs_right(), self.shapes[shape].fill);
        }
        winding
    }

    /// The cover under `edge`, given the one over it. If the edit was of `only` one shape, the
    /// others' windings are known to be right.
    #[inline(always)]
    fn due_cover(&mut self, edge: EdgeId, mut over: Cover, only: Option<ShapeId>) -> Cover {
        if let Some(shape) = only {
            let winding = self.winding_under(edge, shape, self.map.labels.covers.winding(over, shape));
            let (own, covers) = (self.cover_under(edge), &mut self.map.labels.covers);
            return if covers.winding(own, shape) == winding { own } else { covers.with_winding(own, shape, winding) };
        }
        for index in 0..self.strokes(edge).len() {
            let (stroke, covers) = (self.strokes(edge)[index], &mut self.map.labels.covers);
            if !stroke.is_fence() {
                let winding = winding_past(
                    covers.winding(over, stroke.shape),
                    stroke.runs_right(),
                    self.shapes[stroke.shape].fill,
                );
                over = covers.with_winding(over, stroke.shape, winding);
            }
        }
        over
    }

    /// Makes the cover right on every edge, after an edit of `only` one shape or of any.
    pub fn settle_covers(&mut self, only: Option<ShapeId>) {
        self.evidence.last_cover = None;
        if self.evidence.is_careless {
            return self.evidence.clues.retain(|packed| packed & 1 == Clue::Met as u64);
        }
        let mut touched = std::mem::take(&mut self.map.touched);
        // Most are there twice, or gone. Sifting them first takes no branch.
        let (mut recent, mut kept) = ([VertexId::NONE; 64], 0);
        for index in 0..touched.len() {
            let vertex = touched[index];
            let is_new = std::mem::replace(&mut recent[vertex.0 as usize % 64], vertex) != vertex;
            touched[kept] = vertex;
            kept += usize::from(is_new & self.map.has_vertex(vertex));
        }
        touched[..kept].iter().for_each(|&vertex| self.queue_if_wrong(vertex, only));
        touched.clear();
        self.map.touched = touched;
        let mut last = VertexId::NONE;
        while let Some(Reverse((.., vertex))) = self.evidence.repairs.pop() {
            if std::mem::replace(&mut last, vertex) != vertex {
                self.evidence.repaired += 1;
                self.repair(vertex, only);
            }
        }
        self.map.labels.covers.collect_garbage();
    }

    /// Ends a careless spell of inserts. Works out every cover from the top down, as each vertex hangs
    /// from one edge, and finds the rings that lie within other shapes.
    pub fn cover_all(&mut self) {
        self.begin_edit();
        self.evidence.is_careless = false;
        let mut open = vec![Slot::from(TOP)];
        while let Some(slot) = open.pop() {
            let next = self.map.link(slot, Side::Right);
            let SlotOwner::Vertex(vertex) = next.owner() else { continue };
            open.push(next);
            let (mut cover, mut next) = (self.cover_of(next), self.map.highest(vertex, Side::Right));
            while let Some(edge) = next {
                cover = self.due_cover(edge, cover, None);
                self.set_cover(edge, cover);
                open.push(edge.into());
                next = self.map.next_in_fan(vertex, Side::Right, edge);
            }
        }
        self.map.labels.covers.collect_garbage();
        let Self { map, shapes, evidence, .. } = self;
        for (shape, row) in shapes.rows() {
            let corners = (0..).zip(row.outline()).zip(&row.corners);
            for (_, laid) in corners.filter(|((index, own), _)| own.previous >= *index && !own.is_vacant()) {
                let cover = map[map[laid.vertex()].up].label.cover;
                map.labels.covers.for_each(cover, &mut |other| evidence.note(shape, other, Clue::Met));
            }
        }
        self.settle_contacts();
    }

    #[inline(always)]
    fn queue_if_wrong(&mut self, vertex: VertexId, only: Option<ShapeId>) {
        let mut cover = self.cover_of(vertex.into());
        if !self.dots.is_empty() {
            self.doubt_dots(vertex, cover, only);
        }
        let mut next = self.map.highest(vertex, Side::Right);
        while let Some(edge) = next {
            cover = self.due_cover(edge, cover, only);
            if cover != self.cover_under(edge) {
                let at = self.map[vertex].at;
                return self.evidence.repairs.push(Reverse((at.x as i64, at.y as i64, vertex)));
            }
            next = self.map.next_in_fan(vertex, Side::Right, edge);
        }
    }

    /// A dot has no edge whose cover would show a change, so it is always looked at again.
    #[cold]
    fn doubt_dots(&mut self, vertex: VertexId, cover: Cover, only: Option<ShapeId>) {
        for &dot in self.dots.get(&vertex).into_iter().flatten() {
            let mut doubt = |other: ShapeId| self.evidence.note(dot, other, Clue::Doubt);
            match only {
                Some(shape) => doubt(shape),
                None => {
                    self.shapes[dot].contacts.iter().copied().for_each(&mut doubt);
                    self.map.labels.covers.for_each(cover, &mut doubt);
                }
            }
        }
    }

    fn repair(&mut self, vertex: VertexId, only: Option<ShapeId>) {
        let mut cover = self.cover_of(vertex.into());
        let mut next = self.map.highest(vertex, Side::Right);
        while let Some(edge) = next {
            next = self.map.next_in_fan(vertex, Side::Right, edge);
            cover = self.due_cover(edge, cover, only);
            let old = self.cover_under(edge);
            if cover == old {
                continue;
            }
            let Self { map, evidence, .. } = self;
            for stroke in map.labels.of(&map[edge].label).iter().filter(|stroke| !stroke.is_fence()) {
                let mut doubt = |other: ShapeId| evidence.note(stroke.shape, other, Clue::Doubt);
                match only {
                    Some(shape) => doubt(shape),
                    None => map.labels.covers.for_each_difference(old, cover, &mut doubt),
                }
            }
            self.set_cover(edge, cover);
            let mut slot = self.map.link(edge.into(), Side::Right);
            while let SlotOwner::Vertex(hanging) = slot.owner() {
                self.queue_if_wrong(hanging, only);
                slot = self.map.link(slot, Side::Right);
            }
        }
    }

    /// Turns the evidence into changes of the colliding pairs.
    pub fn settle_contacts(&mut self) {
        let mut clues = std::mem::take(&mut self.evidence.clues);
        clues.sort_unstable();
        clues.dedup_by_key(|packed| *packed >> 1);
        for &packed in &clues {
            let (a, b) = (ShapeId((packed >> 32) as u32), ShapeId(packed as u32 >> 1));
            self.set_contact(a, b, packed & 1 == Clue::Met as u64 || self.search_contact(a, b));
        }
        self.evidence.clues = clues;
    }

    pub fn break_all_contacts(&mut self, shape: ShapeId) {
        while let Some(&other) = self.shapes[shape].contacts.last() {
            self.set_contact(shape, other, false);
        }
    }

    fn set_contact(&mut self, a: ShapeId, b: ShapeId, collide: bool) {
        for (own, partner) in [(a, b), (b, a)] {
            let contacts = &mut self.shapes[own].contacts;
            match (contacts.binary_search(&partner), collide) {
                (Err(index), true) => contacts.insert(index, partner),
                (Ok(index), false) => drop(contacts.remove(index)),
                _ => return,
            }
        }
        self.contact_changes.push(([a, b], collide));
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
        let in_large = |vertex| stop_if(self.holds(large, Place::Vertex(vertex)));
        if self.shapes[large].corners.len() > FEW_CORNERS {
            return self.for_each_vertex_within(small, in_large).is_break();
        }
        // The inside may be crowded, and need not be searched if each corner can be looked at.
        let has_corner_in = |own: ShapeId, other: ShapeId| {
            let mut corners = self.shapes[own].corners.iter().filter(|&&laid| laid != LaidCorner::LIFTED);
            corners.any(|laid| self.holds(other, Place::Vertex(laid.vertex())))
        };
        has_corner_in(small, large)
            || has_corner_in(large, small)
            || self.for_each_outline_vertex(small, in_large).is_break()
    }
}
