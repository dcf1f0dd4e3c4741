//! Convex tiles that meet side to side, as [`super::TrapezoidalMap::fill`] takes them.

use std::hint::select_unpredictable;
use std::ops::{Index, IndexMut, Range};

use glam::DVec2;

use super::edit_edges::LaidEdge;
use super::{EdgeId, VertexId};
use crate::base::arena::handle;
use crate::base::memory::bytes_of;
use crate::base::scratch::Sieve;
use crate::exact::{Line, is_before};

handle!(
    /// Four times the number of a tile, plus the number of one of its sides.
    SideId
);

impl SideId {
    #[inline(always)]
    pub(super) fn tile(self) -> u32 {
        self.0 / 4
    }
}

/// A side of a tile, with the tile on its left: a half-edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TileSide {
    pub(super) from: DVec2,
    pub(super) next: SideId,
    pub(super) previous: SideId,
    /// The side of another tile that runs back along it, if any.
    pub(super) twin: SideId,
    /// Whether the tile is under it.
    pub(super) is_upper: bool,
    /// The vertex at `from` and the side's edge, once they are laid.
    pub(super) vertex: VertexId,
    pub(super) edge: EdgeId,
}

impl TileSide {
    /// The fourth side of a triangle. As its own twin it is not on the outline, and as a lower side it
    /// is not listed as an inner one.
    #[inline(always)]
    fn unused(id: SideId) -> Self {
        let (vertex, edge) = (VertexId::NONE, EdgeId::NONE);
        Self { from: DVec2::ZERO, next: id, previous: id, twin: id, is_upper: false, vertex, edge }
    }
}

/// Tiles, of which a run is chosen to be laid. They may overlap, which laying their outline shows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tiling {
    sides: Vec<TileSide>,
    /// The number of each tile, in order, and its lower side from its leftmost corner.
    numbers: Vec<u32>,
    firsts: Vec<SideId>,
    /// The chosen run of those two lists, and the range of [`SideId`]s that belongs to it.
    chosen: Range<usize>,
    chosen_sides: Range<u32>,
    /// The sides of chosen tiles that have no chosen tile across them.
    pub(super) outline: Vec<SideId>,
    /// One side for each edge between two chosen tiles: the upper side of the tile under it.
    pub(super) inner: Vec<SideId>,
    /// The highest edge that leaves a vertex to each side. Later entries overrule earlier ones.
    pub(super) highest: Vec<(VertexId, [EdgeId; 2])>,
    /// A working list, for the edges of one side.
    pub(super) laid: Vec<LaidEdge>,
}

impl Index<SideId> for Tiling {
    type Output = TileSide;

    #[inline(always)]
    fn index(&self, side: SideId) -> &TileSide {
        &self.sides[side.0 as usize]
    }
}

impl IndexMut<SideId> for Tiling {
    #[inline(always)]
    fn index_mut(&mut self, side: SideId) -> &mut TileSide {
        &mut self.sides[side.0 as usize]
    }
}

impl Tiling {
    /// Leaves no tile, and reserves rows for those with numbers below `tiles`.
    pub fn reset(&mut self, tiles: usize) {
        self.sides.resize(self.sides.len().max(4 * tiles), TileSide::unused(SideId::NONE));
        self.numbers.clear();
        self.firsts.clear();
    }

    /// Adds a strictly convex tile of 3 or 4 grid points, with a higher number than the last. Each
    /// of the `twins` is for the side from that corner to the next, and has this side as its own.
    #[inline(always)]
    pub fn add<const N: usize>(&mut self, tile: u32, corners: [DVec2; N], twins: [SideId; N], is_clockwise: bool) {
        let (rows, id) = (&mut self.sides[4 * tile as usize..][..4], |side: usize| SideId(4 * tile + side as u32));
        rows[3] = TileSide::unused(id(3));
        let (mut first, mut runs_left) = (id(0), [false; N]);
        for side in 0..N {
            runs_left[side] = is_before(corners[(side + 1) % N], corners[side]);
        }
        for side in 0..N {
            let (before, after) = ((side + N - 1) % N, (side + 1) % N);
            let (from, previous, next, is_upper, is_after_upper) = match is_clockwise {
                false => (corners[side], id(before), id(after), runs_left[side], runs_left[before]),
                true => (corners[after], id(after), id(before), !runs_left[side], !runs_left[after]),
            };
            rows[side] = TileSide { from, next, previous, twin: twins[side], is_upper, ..TileSide::unused(next) };
            first = select_unpredictable(is_after_upper & !is_upper, id(side), first);
        }
        self.numbers.push(tile);
        self.firsts.push(first);
    }

    /// Chooses the tiles with these numbers, none of which is laid.
    pub fn choose(&mut self, tiles: Range<u32>) {
        let place = |tile: u32| self.numbers.partition_point(|&number| number < tile);
        (self.chosen, self.chosen_sides) = (place(tiles.start)..place(tiles.end), 4 * tiles.start..4 * tiles.end);
        let mut outline = Sieve::new(&mut self.outline, 4 * self.chosen.len(), SideId::NONE);
        let mut inner = Sieve::new(&mut self.inner, 4 * self.chosen.len(), SideId::NONE);
        for &tile in &self.numbers[self.chosen.clone()] {
            for (index, side) in (4 * tile..).zip(&mut self.sides[4 * tile as usize..][..4]) {
                let is_inner = holds(&self.chosen_sides, side.twin);
                (side.vertex, side.edge) = (VertexId::NONE, EdgeId::NONE);
                outline.push_if(SideId(index), !is_inner);
                inner.push_if(SideId(index), is_inner & side.is_upper);
            }
        }
    }

    /// The numbers of the chosen tiles.
    #[inline(always)]
    pub fn tiles(&self) -> &[u32] {
        &self.numbers[self.chosen.clone()]
    }

    /// The lower side from the leftmost corner of each chosen tile.
    #[inline(always)]
    pub(super) fn firsts(&self) -> &[SideId] {
        &self.firsts[self.chosen.clone()]
    }

    pub fn outline(&self) -> &[SideId] {
        &self.outline
    }

    /// The edges of the laid outline that have a tile under them, each with that tile.
    #[inline(always)]
    pub fn upper_edges(&self) -> impl Iterator<Item = (EdgeId, u32)> + '_ {
        self.outline.iter().filter(|&&side| self[side].is_upper).map(|&side| (self[side].edge, side.tile()))
    }

    /// The edges of the laid outline that have a tile over them.
    #[inline(always)]
    pub fn lower_edges(&self) -> impl Iterator<Item = EdgeId> + '_ {
        self.outline.iter().filter(|&&side| !self[side].is_upper).map(|&side| self[side].edge)
    }

    /// A vertex of the outline, if any of it was laid.
    pub fn outline_vertex(&self) -> Option<VertexId> {
        self.outline.first().and_then(|&side| self[side].vertex.get())
    }

    /// The rightward line of a side.
    #[inline(always)]
    pub(super) fn line(&self, side: SideId) -> Line {
        let line = Line { from: self[side].from, to: self[self[side].next].from };
        if self[side].is_upper { line.reversed() } else { line }
    }

    /// Gives `vertex` to the side `first`, and to those that start at the same corner, going clockwise
    /// through chosen tiles. Returns the last, which for a corner of the outline is its next side.
    #[inline(always)]
    pub(super) fn name_corner(&mut self, first: SideId, vertex: VertexId) -> SideId {
        let mut side = first;
        loop {
            self[side].vertex = vertex;
            let twin = self[side].twin;
            if !holds(&self.chosen_sides, twin) || self[twin].next == first {
                return side;
            }
            side = self[twin].next;
        }
    }

    pub fn bytes(&self) -> usize {
        let tiles = bytes_of(&self.sides) + bytes_of(&self.numbers) + bytes_of(&self.firsts);
        tiles + bytes_of(&self.outline) + bytes_of(&self.inner) + bytes_of(&self.highest) + bytes_of(&self.laid)
    }
}

/// As [`Range::contains`], in one comparison.
#[inline(always)]
fn holds(sides: &Range<u32>, side: SideId) -> bool {
    side.0.wrapping_sub(sides.start) < sides.end - sides.start
}
