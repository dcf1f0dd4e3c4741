//! The last stage of an edit: bringing the colliding pairs up to date.
//!
//! - **Needs:** a clue for every pair that the edit may have joined or parted, and right covers.
//! - **Works:** a pair whose outlines met at a vertex collides, with no more work. Any other pair with a
//!   clue is searched, within the smaller shape. A pair with no clue has not changed.
//! - **Keeps** each shape's list of contacts in order, and the same from both sides.
//!
//! An outline can only begin or cease to meet another shape by crossing its outline, which lifts or lays
//! a segment, or by being laid under its cover, or by that cover changing over it. The earlier stages
//! note all three. So a small step that lifts nothing leaves no clue, and costs nothing here.

use super::arrangement::{Arrangement, ShapeId};
use super::cover_sets::{Cover, Covers};
use crate::base::memory::bytes_of;
use crate::trapezoids::Side;
use crate::trapezoids::VertexId;

/// A pair of shapes, and whether they began to collide or ceased to.
pub(crate) type ContactFlip = ([ShapeId; 2], bool);

/// What an edit has learnt of a pair of shapes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Clue {
    /// They surely collide now: their outlines share a vertex, or one holds a corner of the other.
    Collide,
    /// Whether they collide may have changed.
    Unsure,
}

/// The clues of the edit under way.
#[derive(Clone, Debug, Default)]
pub(super) struct Clues {
    /// The lesser shape, the greater and the clue in each number, so that one quick sort puts a pair's
    /// clues together, with the surest first.
    packed: Vec<u64>,
    /// The arguments of the last call of [`Self::note_cover`].
    last_cover: Option<(ShapeId, Cover)>,
}

impl Clues {
    #[inline]
    pub fn clear(&mut self) {
        self.packed.clear();
        self.last_cover = None;
    }

    /// Notes a clue about two shapes, unless they are one or `other` is a fence.
    #[inline]
    pub fn note(&mut self, shape: ShapeId, other: ShapeId, clue: Clue) {
        let packed = u64::from(shape.0.min(other.0)) << 32 | u64::from(shape.0.max(other.0)) << 1 | clue as u64;
        if other == shape || other == ShapeId::NONE || self.packed.last() == Some(&packed) {
            return;
        }
        // Repeats are squeezed out before the list grows.
        if self.packed.len() == self.packed.capacity() {
            self.packed.sort_unstable();
            self.packed.dedup();
            self.packed.reserve(self.packed.len() + 16);
        }
        self.packed.push(packed);
    }

    /// Notes a clue about `shape` and the other outlines at `vertex`. If `shape` has a corner there, that
    /// must be pinned already.
    #[inline(always)]
    pub fn note_vertex(&mut self, cells: &Arrangement, shape: ShapeId, vertex: VertexId, clue: Clue) {
        if !cells.map[vertex].is_private() {
            self.note_shared_vertex(cells, shape, vertex, clue);
        }
    }

    fn note_shared_vertex(&mut self, cells: &Arrangement, shape: ShapeId, vertex: VertexId, clue: Clue) {
        // Where no segment ends, both sides have the same strokes.
        let sides: &[Side] = if cells.map[vertex].pins() == 0 { &[Side::Right] } else { &Side::BOTH };
        for &side in sides {
            for edge in cells.map.fan(vertex, side) {
                cells.strokes(edge).iter().for_each(|stroke| self.note(shape, stroke.shape, clue));
            }
        }
        cells.dots_at(vertex).iter().for_each(|&other| self.note(shape, other, clue));
    }

    /// Notes that the outline of `shape` may have entered or left the shapes of `cover`.
    #[inline(always)]
    pub fn note_cover(&mut self, covers: &Covers, shape: ShapeId, cover: Cover) {
        if cover.is_empty_but_for(shape) {
            return;
        }
        // In a deep pile, one cover along an outline has nearly all the shapes of the last.
        let last = self.last_cover.replace((shape, cover));
        let mut note = |other| self.note(shape, other, Clue::Unsure);
        match last {
            Some((last_shape, last)) if last_shape == shape => covers.for_each_difference(last, cover, &mut note),
            _ => covers.for_each(cover, &mut note),
        }
    }

    /// Makes every clue unsure, for when part of the edit is undone.
    pub fn make_unsure(&mut self) {
        self.packed.iter_mut().for_each(|packed| *packed |= Clue::Unsure as u64);
    }

    /// Keeps only the pairs whose outlines met, for when the covers are not fit for a search.
    pub fn drop_unsure(&mut self) {
        self.packed.retain(|packed| packed & 1 == Clue::Collide as u64);
    }

    /// Decides each pair that has a clue, and lists those that have changed.
    pub fn decide_pairs(&mut self, cells: &mut Arrangement, flips: &mut Vec<ContactFlip>) {
        self.packed.sort_unstable();
        self.packed.dedup_by_key(|packed| *packed >> 1);
        for &packed in &self.packed {
            let (a, b) = (ShapeId((packed >> 32) as u32), ShapeId(packed as u32 >> 1));
            let collide = packed & 1 == Clue::Collide as u64 || cells.search_contact(a, b);
            if set_contact(cells, [a, b], collide) {
                flips.push(([a, b], collide));
            }
        }
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.packed)
    }
}

/// Sets whether two shapes collide. False if that is no change.
pub(super) fn set_contact(cells: &mut Arrangement, [a, b]: [ShapeId; 2], collide: bool) -> bool {
    for (shape, partner) in [(a, b), (b, a)] {
        let contacts = &mut cells.shapes[shape].contacts;
        match (contacts.binary_search(&partner), collide) {
            (Err(index), true) => contacts.insert(index, partner),
            (Ok(index), false) => _ = contacts.remove(index),
            _ => return false,
        }
    }
    true
}
