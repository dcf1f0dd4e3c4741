//! Painting neighbouring faces as one sheet, where they hide neither each other nor any edge, and
//! nothing hides them. That is most of a smooth mesh, and only a sheet's outline takes any tracing.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::batch::{Batch, Candidate, Instance};
use super::depth::{Verdict, judge};
use super::screen::{FacetId, Painted, Screen, ScreenLabel};
use crate::base::memory::bytes_of;
use crate::model::Key;
use crate::trapezoids::{SideId, Tiling};

/// A sheet of fewer faces saves too little.
pub(crate) const LEAST_FACES: usize = 12;

/// The faces of a [`Batch`] that turn the way that most do, as tiles with the numbers of its candidates.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sheets {
    turn: i8,
    tiling: Tiling,
    /// The tile of each face of the batch.
    tiles: Vec<u32>,
    /// The facet of each tile.
    rows: Vec<FacetId>,
    /// The facets that a sheet would cover.
    covered: Vec<FacetId>,
}

impl Sheets {
    pub fn prepare(&mut self, batch: &Batch, instance: &Instance) {
        let turns = batch.candidates.iter().map(|candidate| i32::from(candidate.turn));
        self.turn = if turns.sum::<i32>() < 0 { -1 } else { 1 };
        // The last entry stands for all faces outside the batch.
        let (turn, first, outside) = (self.turn, batch.faces.start, batch.faces.len());
        self.tiles.clear();
        self.tiles.resize(outside + 1, u32::MAX);
        for (tile, candidate) in (0..).zip(&batch.candidates) {
            self.tiles[(candidate.face - first) as usize] =
                select_unpredictable(candidate.turn == turn, tile, u32::MAX);
        }
        self.rows.resize(batch.candidates.len(), FacetId::NONE);
        self.tiling.reset(batch.candidates.len());
        for (tile, candidate) in (0..).zip(&batch.candidates).filter(|(_, candidate)| candidate.turn == turn) {
            let (face, [a, b, c, d]) = (&instance.mesh.faces[candidate.face as usize], batch.corners_of(candidate));
            let twin = |side: usize| {
                let twin = (4 * (candidate.face - first) + side as u32).wrapping_add_signed(face.twins[side].into());
                let other = self.tiles[outside.min(twin as usize / 4)];
                select_unpredictable((other == u32::MAX) | (other == tile), SideId::NONE, SideId(other << 2 | twin & 3))
            };
            if face.corners().len() == 3 {
                self.tiling.add(tile, [a.screen, b.screen, c.screen], [twin(0), twin(1), twin(2)], turn < 0);
            } else {
                let corners = [a.screen, b.screen, c.screen, d.screen];
                self.tiling.add(tile, corners, [twin(0), twin(1), twin(2), twin(3)], turn < 0);
            }
        }
    }

    /// Whether a sheet has this face, if it has any.
    #[inline(always)]
    pub fn takes(&self, candidate: &Candidate) -> bool {
        candidate.turn == self.turn
    }

    pub fn bytes(&self) -> usize {
        self.tiling.bytes() + bytes_of(&self.tiles) + bytes_of(&self.rows) + bytes_of(&self.covered)
    }
}

impl<K: Key> Screen<K> {
    /// Paints the tiles among a `run` of the batch's candidates, and returns their number. If they
    /// are no sheet, what shows stays as it was.
    pub fn paint_sheet(
        &mut self,
        Sheets { tiling, rows, covered, .. }: &mut Sheets,
        batch: &Batch,
        instance: &Instance,
        run: Range<usize>,
    ) -> Option<usize> {
        tiling.choose(run.start as u32..run.end as u32);
        let tiles = tiling.tiles().len();
        if tiles < LEAST_FACES || tiling.outline().len() > 2 * tiles {
            return None;
        }

        // This only saves the rest of an outline that is unlikely to pass.
        let is_behind = |painted: &Painted<K>, label: &ScreenLabel, tile: u32| {
            label.under.get().is_none_or(|old| {
                let corner = batch.corners_of(&batch.candidates[tile as usize])[0];
                painted.facets[old].facet.depth_at(corner.screen) < corner.depth()
            })
        };
        self.map.walls_cut = 0;
        let near = self.scratch.recent.filter(|&vertex| self.map.has_vertex(vertex));
        let is_empty = self.map.lay_outline(tiling, near, is_behind) && self.is_empty(tiling, covered);
        self.scratch.recent = tiling.outline_vertex().or(near);

        let (painted, mut added) = (&mut self.map.labels, 0);
        let is_in_front = is_empty
            && tiling.tiles().iter().all(|&tile| {
                let candidate = &batch.candidates[tile as usize];
                let Some(facet) = batch.facet(instance, candidate) else { return false };
                let row = painted.add_facet(facet, instance.seen, candidate.face);
                (rows[tile as usize], added) = (row, added + 1);
                let facet = |row: FacetId| &painted.facets[row].facet;
                covered.iter().all(|&old| judge(facet(row), facet(old)) == Verdict::InFront)
            });
        if is_in_front {
            self.map.fill(tiling, |painted, line, tile| painted.label(line, rows[tile as usize]));
            tiling.upper_edges().for_each(|(edge, tile)| self.set_under(edge, rows[tile as usize]));
        } else {
            self.map.list_outline(tiling, &mut self.scratch.edges);
            self.sweep_up();
        }
        tiling.tiles()[..added].iter().for_each(|&tile| self.map.labels.release(rows[tile as usize]));
        is_in_front.then_some(tiles)
    }

    /// Whether the tiles of a laid outline cover no edge and no point twice. If so, it lists the
    /// facets that they cover.
    ///
    /// An upright line meets as many upper as lower sides. If a lower one comes next after each
    /// upper one, they take turns, so the outline goes round no point more than once.
    fn is_empty(&mut self, tiling: &Tiling, covered: &mut Vec<FacetId>) -> bool {
        let [upper, lower] = [(); 2].map(|()| self.scratch.next_painting());
        if tiling.upper_edges().any(|(edge, _)| std::mem::replace(&mut self.map[edge].label.outline_of, upper) == upper)
        {
            return false;
        }
        tiling.lower_edges().for_each(|edge| self.map[edge].label.outline_of = lower);
        covered.clear();
        tiling.upper_edges().all(|(edge, _)| {
            covered.extend(self.map[edge].label.under.get().filter(|old| !covered.contains(old)));
            self.map.all_floors_under(edge, |floor| floor.outline_of == lower)
        })
    }
}
