//! Painting neighbouring faces as one sheet, which works for most of a smooth mesh.
//!
//! - **Needs:** faces of one winding that are whole in the window, each a tile of a `Tiling`.
//! - **Works** by laying only the outline of the tiles. If that crosses nothing, goes round no point
//!   twice and has no edge inside, the tiles cannot overlap. If they are also in front of all that they
//!   cover, the map writes their inner edges with no search.
//! - **Keeps:** the picture as it was if any of that fails, as the outline is then removed again.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::batch::{Batch, Candidate, Instance};
use super::depth::{DepthOrder, compare_depths};
use super::screen::{FacetId, Painted, Screen, ScreenLabel};
use crate::base::memory::bytes_of;
use crate::model::Key;
use crate::trapezoids::{EdgeId, SideId, Tiling};

/// A sheet of fewer faces saves too little.
pub(crate) const LEAST_FACES: usize = 12;

/// The faces of a [`Batch`] that have the commoner winding, as tiles with the numbers of its candidates.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sheets {
    winding: i8,
    tiling: Tiling,
    /// The tile of each face of the batch.
    tiles: Vec<u32>,
    /// The facet of each tile.
    rows: Vec<FacetId>,
    /// The facets that a sheet would cover.
    covered: Vec<FacetId>,
}

impl Sheets {
    /// Makes the tiles of a newly projected batch, and links those that share a side.
    pub fn prepare(&mut self, batch: &Batch, instance: &Instance) {
        let windings = batch.candidates.iter().map(|candidate| i32::from(candidate.winding));
        self.winding = if windings.sum::<i32>() < 0 { -1 } else { 1 };
        // The last entry stands for all faces outside the batch.
        let (winding, first, outside) = (self.winding, batch.faces.start, batch.faces.len());
        self.tiles.clear();
        self.tiles.resize(outside + 1, u32::MAX);
        for (tile, candidate) in (0..).zip(&batch.candidates) {
            self.tiles[(candidate.face - first) as usize] =
                select_unpredictable(candidate.winding == winding, tile, u32::MAX);
        }
        self.rows.resize(batch.candidates.len(), FacetId::NONE);
        self.tiling.reset(batch.candidates.len());
        for (tile, candidate) in (0..).zip(&batch.candidates).filter(|(_, candidate)| candidate.winding == winding) {
            let (face, [a, b, c, d]) = (&instance.mesh.faces[candidate.face as usize], batch.corners_of(candidate));
            let twin = |side: usize| {
                let twin = (4 * (candidate.face - first) + side as u32).wrapping_add_signed(face.twins[side].into());
                let other = self.tiles[outside.min(twin as usize / 4)];
                select_unpredictable((other == u32::MAX) | (other == tile), SideId::NONE, SideId(other << 2 | twin & 3))
            };
            if face.corners().len() == 3 {
                self.tiling.add(tile, [a.screen, b.screen, c.screen], [twin(0), twin(1), twin(2)], winding < 0);
            } else {
                let corners = [a.screen, b.screen, c.screen, d.screen];
                self.tiling.add(tile, corners, [twin(0), twin(1), twin(2), twin(3)], winding < 0);
            }
        }
    }

    /// Whether this face is a tile, and so is painted if a sheet over its run is.
    #[inline(always)]
    pub fn takes(&self, candidate: &Candidate) -> bool {
        candidate.winding == self.winding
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

        // A quick test at one corner, to give up early on a sheet that is behind something.
        let seems_nearer = |painted: &Painted<K>, label: &ScreenLabel, tile: u32| {
            label.under.get().is_none_or(|old| {
                let corner = batch.corners_of(&batch.candidates[tile as usize])[0];
                painted.facets[old].facet.depth_at(corner.screen) < corner.depth()
            })
        };
        self.map.walls_cut = 0;
        let near = self.scratch.recent.filter(|&vertex| self.map.has_vertex(vertex));
        let is_clear = self.map.lay_outline(tiling, near, seems_nearer) && self.encloses_nothing(tiling, covered);
        self.scratch.recent = tiling.outline_vertex().or(near);

        let (painted, mut added) = (&mut self.map.labels, 0);
        let is_in_front = is_clear
            && tiling.tiles().iter().all(|&tile| {
                let candidate = &batch.candidates[tile as usize];
                let Some(facet) = batch.facet(instance, candidate) else { return false };
                let row = painted.add_facet(facet, instance.seen, candidate.face);
                (rows[tile as usize], added) = (row, added + 1);
                let facet = |row: FacetId| &painted.facets[row].facet;
                covered.iter().all(|&old| compare_depths(facet(row), facet(old)) == DepthOrder::InFront)
            });
        if is_in_front {
            self.map.fill(tiling, |painted, line, tile| painted.label(line, rows[tile as usize]));
            tiling.upper_edges().for_each(|(edge, tile)| self.set_under(edge, rows[tile as usize]));
        } else {
            self.map.list_outline(tiling, &mut self.scratch.edges);
            self.remove_hidden_edges();
        }
        tiling.tiles()[..added].iter().for_each(|&tile| self.map.labels.release(rows[tile as usize]));
        is_in_front.then_some(tiles)
    }

    /// Whether the tiles of a laid outline cover no edge and no point twice. If so, it lists the
    /// facets that they cover.
    ///
    /// An upright line meets as many upper as lower sides. If a lower one comes next after each
    /// upper one, they alternate, so the outline goes round no point more than once.
    fn encloses_nothing(&mut self, tiling: &Tiling, covered: &mut Vec<FacetId>) -> bool {
        let [upper, lower] = [(); 2].map(|()| self.scratch.next_painting());
        let mut was_marked = |edge: EdgeId| std::mem::replace(&mut self.map[edge].label.mark, upper) == upper;
        // Two upper sides on one edge belong to tiles that overlap.
        if tiling.upper_edges().any(|(edge, _)| was_marked(edge)) {
            return false;
        }
        tiling.lower_edges().for_each(|edge| self.map[edge].label.mark = lower);
        covered.clear();
        tiling.upper_edges().all(|(edge, _)| {
            let old = self.map[edge].label.under;
            if old != FacetId::NONE && !covered.contains(&old) {
                covered.push(old);
            }
            self.map.all_floors_under(edge, |floor| floor.mark == lower)
        })
    }
}
