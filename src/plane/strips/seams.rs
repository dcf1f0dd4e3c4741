//! The outlines that cross a seam: what it costs to cut them, and their stand-in ends.

use crate::plane::arrangement::Arrangement;
use crate::plane::map::{Seam, Side, VertexId};

/// The edges at a border are searched one by one, so with this many a step costs twice as much.
const LONG_FAN: usize = 2048;

impl Arrangement {
    /// The walls and edges that cutting along `seam` would change, unless they are more than `budget`.
    pub(super) fn cost_of(&self, seam: &Seam, budget: usize) -> Option<usize> {
        let (mut left, mut edges) = (budget, 0);
        self.map.survey_seam(seam, &mut left, |edge, left| {
            edges += 1;
            for stroke in self.strokes(edge) {
                let pieces = self.pieces(stroke.ends[Side::Left], stroke.shape, stroke.segment());
                *left = left.checked_sub(pieces.take(*left + 1).count())?;
            }
            Some(())
        })?;
        Some((budget - left).checked_mul(LONG_FAN + edges)? / LONG_FAN).filter(|&cost| cost <= budget)
    }

    pub(super) fn cut(&mut self, seam: &mut Seam) {
        self.map.cut(seam);
        self.replace_far_ends(seam, |core, end| core.map.add_stand_in(end));
    }

    /// Undoes the last [`Self::cut`].
    pub(super) fn sew(&mut self, seam: &Seam) {
        self.replace_far_ends(seam, |core, end| core.map.remove_stand_in(end));
        self.map.sew(seam);
    }

    /// On each side of `seam`, gives the segments that cross it another vertex for their end beyond it.
    fn replace_far_ends(&mut self, seam: &Seam, replace: impl Fn(&mut Self, VertexId) -> VertexId) {
        for side in Side::BOTH {
            let mut next = self.map.highest(seam.borders[side], side);
            while let Some(first) = next {
                next = self.map.next_in_fan(seam.borders[side], side, first);
                for index in 0..self.strokes(first).len() {
                    let stroke = self.strokes(first)[index];
                    let (end, mut piece) = (replace(self, stroke.ends[!side]), Some(first));
                    while let Some(edge) = piece {
                        let label = self.map[edge].label;
                        self.map[edge].label = self.map.labels.with_end(label, &stroke, !side, end);
                        piece = self.piece_from(self.map[edge].ends[side], side, stroke.shape, stroke.segment());
                    }
                }
            }
        }
    }
}
