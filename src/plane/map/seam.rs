//! Cutting a map along an upright line, so that no link leads across, and sewing it up again.
//!
//! Each side of a seam has one border vertex, high above all shapes, where the edges that were cut
//! end. Walls are upright, so the rest of each side is as it was, and edits that stay short of the
//! seam work as ever. A border is not on the lines of its edges; only [`CellMap::trace`] must know.

use glam::DVec2;

use super::{BOTTOM, CellMap, EdgeId, Labels, Place, Side, Slot, TOP, Vertex, VertexId};
use crate::exact::MAX_STEPS;

const BORDER_HEIGHT: f64 = 1.5 * MAX_STEPS;

/// An upright line just to the right of the grid points with one x.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seam {
    point: DVec2,
    /// The highest cell on the line.
    top: Slot,
    /// The border of each side, while the map is cut.
    pub borders: [VertexId; 2],
}

impl Seam {
    pub fn x(&self) -> f64 {
        self.point.x
    }
}

impl<L: Labels> CellMap<L> {
    /// The seam at a whole `x`.
    pub fn seam_at(&self, x: f64) -> Option<Seam> {
        let point = DVec2::new(x, BORDER_HEIGHT);
        let Place::Cell(top) = self.locate(&point) else { return None };
        Some(Seam { point, top, borders: [VertexId::NONE; 2] })
    }

    /// The seam between all shapes and one `side` of the frame.
    pub fn outer_seam(&self, side: Side) -> Seam {
        let point = DVec2::new(side.sign(), 1.0) * BORDER_HEIGHT;
        Seam { point, top: self.cell(TOP.into(), !side), borders: [VertexId::NONE; 2] }
    }

    /// Calls `visit` with each edge that `seam` cuts, and takes one from `budget` for each wall
    /// that needs a new name. `None` once either gives out.
    pub fn survey_seam(
        &self,
        seam: &Seam,
        budget: &mut usize,
        mut visit: impl FnMut(EdgeId, &mut usize) -> Option<()>,
    ) -> Option<()> {
        let mut edge = self.floor(seam.top, Side::Right);
        while edge != BOTTOM {
            visit(edge, budget)?;
            let (inward, mut slot) = (!self.nearer_end(edge, &seam.point), Slot::from(edge));
            for is_over in [true, false] {
                slot = if is_over { self.slot_over(edge, inward) } else { edge.into() };
                while let wall = self.far_vertex(slot, inward)
                    && inward.order(&self.point(wall), &seam.point).is_lt()
                {
                    *budget = budget.checked_sub(1)?;
                    slot = self.slot_along(wall, is_over, inward);
                }
            }
            edge = self.floor(slot, inward);
        }
        Some(())
    }

    /// Cuts along a seam that is to the left of those cut so far, and was found before them.
    pub fn cut(&mut self, seam: &mut Seam) {
        let mut edge = self.floor(seam.top, Side::Right);
        let mut border = Vertex::new(seam.point, seam.top, TOP, BOTTOM);
        border.pin();
        seam.borders = [self.vertices.add(border), self.vertices.add(border)];
        for side in [Side::Right, Side::Left] {
            self.link_after(seam.borders[side], seam.top, Side::Right);
        }
        for side in Side::BOTH {
            self[seam.borders[side]].links[!side] = seam.borders[side].into();
        }
        while edge != BOTTOM {
            let side = self.nearer_end(edge, &seam.point);
            let (half, _, floor) = self.halve(edge, &seam.point, side);
            for (piece, side) in [(half, side), (edge, !side)] {
                let border = seam.borders[side];
                self[piece].ends[!side] = border;
                self.add_to_fan(border, side, piece, self.lowest(border, side));
            }
            edge = floor;
        }
    }

    /// Undoes [`Self::cut`]. The edges that end at the borders are as many as they were.
    pub fn sew(&mut self, seam: &Seam) {
        let borders = seam.borders;
        let mut next = Side::BOTH.map(|side| self.highest(borders[side], side));
        while let [Some(left), Some(right)] = next {
            let halves = [left, right];
            next = Side::BOTH.map(|side| self.next_in_fan(borders[side], side, halves[side]));
            let [from, to] = Side::BOTH.map(|side| self.ends(halves[side])[side].x);
            let side = if 2.0 * seam.x() < from + to { Side::Left } else { Side::Right };
            let (kept, lost) = (halves[!side], halves[side]);
            let mut over = self.slot_over(lost, !side);
            while let wall = self.far_vertex(over, !side)
                && self[wall].down == lost
            {
                self[wall].down = kept;
                over = self.lower_slot(wall, !side);
            }
            self.absorb(kept, lost, side);
        }
        let [left, right] = Side::BOTH.map(|side| self[borders[side]].links[side]);
        self.chain(left, right, Side::Right);
        borders.into_iter().for_each(|border| self.free_row(border));
    }

    /// Whether `vertex` is the border of a seam.
    #[inline(always)]
    pub(super) fn is_border(&self, vertex: VertexId) -> bool {
        self[vertex].at.y == BORDER_HEIGHT
    }

    /// A row that holds the point of `vertex` and is in no cell, for the far side of a seam to read.
    pub fn add_stand_in(&mut self, vertex: VertexId) -> VertexId {
        self.vertices.add(Vertex::new(self[vertex].at, vertex.into(), EdgeId::NONE, EdgeId::NONE))
    }

    /// Frees a stand-in, and returns the vertex that it stood for.
    pub fn remove_stand_in(&mut self, stand_in: VertexId) -> VertexId {
        self.free_row(stand_in);
        self.vertex_at(self[stand_in].links[Side::Left], Side::Left)
    }

    fn free_row(&mut self, vertex: VertexId) {
        self[vertex].up = EdgeId::NONE;
        self.vertices.free(vertex);
    }
}
