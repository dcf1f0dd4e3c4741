//! The faces of a small prop as one convex figure: its outline, and the seams within that.
//!
//! - **Needs:** a [`Batch`] of all its faces.
//! - **Works** by pairing each side of a face with the one that runs back along it. The rest are the outline.
//! - **Keeps:** no two faces overlap. They all have one winding, so each point is in as many as the outline goes
//!   round it, and that is checked to be one convex loop.

use glam::DVec2;

use super::batch::Batch;
use crate::exact::{Line, is_before};

/// A prop with more faces in view is painted as sheets.
pub(super) const MAX_FACES: usize = 11;
const MAX_SIDES: usize = 4 * MAX_FACES;
/// The most corners of the mesh, seen or not.
pub(super) const MAX_CORNERS: usize = 32;
/// Stands for the outside, in place of a face.
pub(super) const OUTSIDE: u8 = u8::MAX;

/// A side of the outline, or a side that two faces share.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Seam {
    /// Indices of the batch's corners. One at least is also an end of an earlier seam.
    pub ends: [u8; 2],
    /// The candidates to its left and right.
    pub faces: [u8; 2],
}

#[derive(Clone, Debug, Default)]
pub(super) struct Silhouette {
    /// The outline comes first, anticlockwise.
    pub seams: Vec<Seam>,
    /// How many of them are the outline.
    pub outline_length: usize,
}

impl Silhouette {
    /// Takes the shape of the batch's faces, if they make a convex figure that is whole in the window.
    pub fn trace(&mut self, batch: &Batch) -> Option<()> {
        let winding = batch.candidates.first()?.winding;
        if winding == 0 || batch.candidates.len() > MAX_FACES || batch.corner_count() > MAX_CORNERS {
            return None;
        }
        // For each corner, a bit for each that a side leads to from it.
        let (mut onward, mut sides, mut count) = ([0u32; MAX_CORNERS], [Seam::default(); MAX_SIDES], 0);
        for (face, candidate) in (0..).zip(&batch.candidates) {
            let corners = candidate.corners.map(|corner| corner as u8);
            // A triangle has its first corner again.
            for index in (0..4).filter(|&index| corners[index] != corners[(index + 1) % 4]) {
                let ends = [corners[index], corners[(index + 1) % 4]];
                let [from, to] = if winding > 0 { ends } else { [ends[1], ends[0]] };
                if candidate.winding != winding || onward[usize::from(from)] >> to & 1 == 1 {
                    return None;
                }
                onward[usize::from(from)] |= 1 << to;
                sides[count] = Seam { ends: [from, to], faces: [face, OUTSIDE] };
                count += 1;
            }
        }
        let sides = &sides[..count];
        let is_shared = |side: &Seam| onward[usize::from(side.ends[1])] >> side.ends[0] & 1 == 1;

        let (mut leaving, mut first) = ([Seam::default(); MAX_CORNERS], None);
        self.outline_length = 0;
        for side in sides.iter().filter(|side| !is_shared(side)) {
            (leaving[usize::from(side.ends[0])], first) = (*side, Some(*side));
            self.outline_length += 1;
        }
        self.seams.clear();
        let (mut side, mut reached) = (first?, 0u32);
        for _ in 0..self.outline_length {
            reached |= 1 << side.ends[0];
            self.seams.push(side);
            side = leaving[usize::from(side.ends[1])];
        }
        if reached.count_ones() as usize != self.outline_length || side.ends != first?.ends || !self.is_convex(batch) {
            return None;
        }

        // Each inner seam once, and only after one that leads to it.
        let inner = sides.iter().filter(|side| is_shared(side) && side.ends[0] < side.ends[1]);
        let mut waiting = inner.clone().fold(0u64, |bits, _| bits << 1 | 1);
        while waiting != 0 {
            let before = waiting;
            for (index, &Seam { ends: [from, to], faces: [left, _] }) in inner.clone().enumerate() {
                if waiting >> index & 1 == 1 && reached & (1 << from | 1 << to) != 0 {
                    let right = sides.iter().find(|twin| twin.ends == [to, from])?.faces[0];
                    self.seams.push(Seam { ends: [from, to], faces: [left, right] });
                    reached |= 1 << from | 1 << to;
                    waiting &= !(1 << index);
                }
            }
            if waiting == before {
                return None;
            }
        }
        Some(())
    }

    pub fn outline<'a>(&'a self, batch: &'a Batch) -> impl Iterator<Item = Line> + 'a {
        self.seams[..self.outline_length].iter().map(|seam| seam.line(batch))
    }

    /// Whether the outline never bends right, and turns back along x just twice.
    fn is_convex(&self, batch: &Batch) -> bool {
        let (mut last, mut turns) = (self.seams[self.outline_length - 1].line(batch), 0);
        for side in self.outline(batch) {
            if last.side(&side.to).is_lt() {
                return false;
            }
            turns += u32::from(is_before(last.from, last.to) != is_before(side.from, side.to));
            last = side;
        }
        turns == 2
    }
}

impl Seam {
    #[inline(always)]
    pub fn points(&self, batch: &Batch) -> [DVec2; 2] {
        self.ends.map(|corner| batch.screen_point(corner.into()))
    }

    #[inline(always)]
    fn line(&self, batch: &Batch) -> Line {
        let [from, to] = self.points(batch);
        Line { from, to }
    }
}
