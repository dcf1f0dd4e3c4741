//! The 1987 paper's two rotary searches. A cell stores none of its sides: these find them, and the cells beyond.
//!
//! - **Needs:** only the vertex tables. No coordinate is read.
//! - **Works** by following slots along +X to a vertex that has the wanted edge or face, and turning there.
//!   The search about Z keeps to a wall (the paper's 3.9), and that about Y to a floor or a ceiling (3.10).
//! - **Keeps:** each step goes to a later column, or further round the same one, so it ends.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::skeleton::{EdgeId, FaceId};
use super::tables::{CellId, ColumnId, Room, SpokeId};
use crate::base::arena::Table;

/// What bounds a cell, low and high.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Hull {
    /// An edge in each wall along Z.
    pub walls: [EdgeId; 2],
    /// Its floor and its ceiling. Of flush faces, the first.
    pub faces: [FaceId; 2],
}

/// An entry of an EP table: a cell or a wing, by its height on one side of a spoke.
#[derive(Clone, Copy)]
struct Entry {
    spoke: SpokeId,
    side: usize,
    layer: usize,
}

/// One step of the search about Y.
enum Turn {
    /// The wing that is the floor or the ceiling.
    Found(Entry),
    /// Another cell that has the same one.
    Next(CellId),
}

impl Room {
    /// Where a cell is in the tables at its end, by the edges in its `wall`, from the lowest up. There are none
    /// unless that wall goes through the column there, and more than one only if their shadows coincide.
    #[inline]
    fn entries(&self, cell: CellId, wall: usize) -> impl DoubleEndedIterator<Item = Entry> {
        let (spokes, side) = (self.columns[self.span(cell)[1]].spokes.clone(), 1 - wall);
        spokes.map(SpokeId).filter(|&spoke| self.spokes[spoke].twin < spoke).filter_map(move |spoke| {
            Some(Entry { spoke, side, layer: self.layers(spoke, side).iter().position(|&other| other == cell)? })
        })
    }

    /// The first and the last of [`Self::entries`] for each cell and wall, from one pass over the tables.
    fn outer_entries(&self) -> Table<CellId, [[Option<Entry>; 2]; 2]> {
        let mut entries: Table<CellId, _> = self.cells.ids().map(|_| [[None; 2]; 2]).collect();
        for spoke in self.spokes.ids().filter(|&spoke| self.spokes[spoke].twin < spoke) {
            let column = self.column_of(spoke);
            for side in 0..2 {
                for (layer, &cell) in self.layers(spoke, side).iter().enumerate() {
                    if cell != CellId::NONE && self.vertices[self.cells[cell].slots[1].vertex].column == column {
                        let (entry, [first, last]) = (Some(Entry { spoke, side, layer }), &mut entries[cell][1 - side]);
                        (*first, *last) = (first.or(entry), entry);
                    }
                }
            }
        }
        entries
    }

    /// The search about Z: the edges in one wall of a cell, at the next vertices on them.
    fn search_wall(&self, mut cell: CellId, wall: usize) -> impl Iterator<Item = Entry> {
        while let Some(next) = self.cells[cell].slots[1].links[wall].get() {
            cell = next;
        }
        self.entries(cell, wall)
    }

    /// The lowest or the highest cell on one side of a spoke.
    fn outermost(&self, spoke: SpokeId, side: usize, end: usize) -> CellId {
        let layers = self.layers(spoke, side);
        layers[end * (layers.len() - 1)]
    }

    /// A step towards a cell's floor if `end` is 0, or its ceiling if it is 1. `entry_in` gives the first of
    /// [`Self::entries`] from that end.
    #[inline]
    fn turn(&self, cell: CellId, end: usize, entry_in: impl Fn(CellId, usize) -> Option<Entry>) -> Turn {
        if let Some(next) = self.cells[cell].slots[1].links.into_iter().find_map(CellId::get) {
            return Turn::Next(next);
        }
        let mut beyond = CellId::NONE;
        for wall in 0..2 {
            let Some(entry) = entry_in(cell, wall) else { continue };
            if self.outermost(entry.spoke, entry.side, end) != cell {
                return Turn::Found(Entry { layer: entry.layer + end - 1, ..entry });
            }
            beyond = self.outermost(entry.spoke, wall, end);
        }
        // The cell comes to a point short of the face, which goes on over its high wall.
        Turn::Next(beyond)
    }

    /// The first of the faces that are flush with a wing.
    fn face_of(&self, Entry { spoke, side, layer }: Entry) -> FaceId {
        let wings = self.skeleton.wings(self.spokes[spoke].edge, side);
        wings[layer - wings[..layer].iter().rev().take_while(|wing| wing.is_flush).count()].face
    }

    /// What bounds a cell.
    #[inline]
    pub(super) fn hull(&self, cell: CellId) -> Hull {
        self.hulls[cell]
    }

    /// Searches for all cells from the last one back, so that most searches end after one step, at a cell whose
    /// answer is known.
    pub(super) fn search_hulls(&self) -> Table<CellId, Hull> {
        let unknown = Hull { walls: [EdgeId::NONE; 2], faces: [FaceId::NONE; 2] };
        let mut hulls: Table<CellId, Hull> = self.cells.ids().map(|_| unknown).collect();
        let entries = self.outer_entries();
        for cell in self.cells.ids().rev() {
            for end in 0..2 {
                hulls[cell].walls[end] = match self.cells[cell].slots[1].links[end].get() {
                    Some(next) => hulls[next].walls[end],
                    None => entries[cell][end][0].map_or(EdgeId::NONE, |entry| self.spokes[entry.spoke].edge),
                };
                let mut at = cell;
                hulls[cell].faces[end] = loop {
                    match self.turn(at, end, |cell, wall| entries[cell][wall][end]) {
                        Turn::Found(entry) => break self.face_of(entry),
                        Turn::Next(next) if hulls[next].faces[end] != FaceId::NONE => break hulls[next].faces[end],
                        Turn::Next(next) => at = next,
                    }
                };
            }
        }
        hulls
    }

    /// Calls `visit` with each cell beyond one wall of a cell, and the columns between which they share it.
    /// A cell may come more than once.
    pub(super) fn for_each_beyond_wall(&self, cell: CellId, wall: usize, mut visit: impl FnMut(CellId, [ColumnId; 2])) {
        for entry in self.search_wall(cell, wall) {
            // The wall goes up and down from an edge, so only the lowest and the highest cell on each side reach it.
            let top = self.layers(entry.spoke, entry.side).len() - 1;
            for height in (0..2).filter(|height| entry.layer == height * top) {
                self.for_each_along(entry, height, self.span(cell), &mut visit);
            }
        }
    }

    /// A cell that is over or under an edge in one wall of a cell, on the far side, just after `column`.
    pub(super) fn past_wall(&self, cell: CellId, wall: usize, column: ColumnId) -> Option<CellId> {
        let (entry, mut found) = (self.search_wall(cell, wall).next()?, None);
        for height in 0..2 {
            self.for_each_along(entry, height, [column, ColumnId(column.0 + 1)], |other, _| found = Some(other));
        }
        found
    }

    /// Calls `visit` with the lowest or the highest cells on the other side of an entry's edge, between two columns
    /// before its vertex.
    fn for_each_along(
        &self,
        Entry { spoke: mut arriving, side, .. }: Entry,
        height: usize,
        [start, end]: [ColumnId; 2],
        mut visit: impl FnMut(CellId, [ColumnId; 2]),
    ) {
        loop {
            let leaving = self.spokes[arriving].twin;
            let (from, to) = (self.column_of(leaving), self.column_of(arriving).min(end));
            let mut other = self.outermost(leaving, 1 - side, height).get();
            while let Some(at) = other {
                let [first, last] = self.span(at);
                let shared = [first.max(from).max(start), last.min(to)];
                if shared[0] < shared[1] {
                    visit(at, shared);
                }
                other = self.cells[at].slots[1].links[side].get().filter(|_| last < to);
            }
            if from <= start {
                return;
            }
            // That vertex is a shadow crossing of other cells, so go on through it: the paper's PEP.
            arriving = SpokeId(self.vertices[self.spokes[leaving].vertex].spokes.start);
        }
    }

    /// The search about Y, and on through the face: the cells on the far side of a cell's floor or ceiling.
    /// They include all that share an area with it.
    pub(super) fn beyond_face(&self, cell: CellId, end: usize) -> SmallVec<[CellId; 16]> {
        let mut at = cell;
        let Entry { spoke, side, layer } = loop {
            let entry_in = |cell, wall| match end {
                0 => self.entries(cell, wall).next(),
                _ => self.entries(cell, wall).next_back(),
            };
            match self.turn(at, end, entry_in) {
                Turn::Found(entry) => break entry,
                Turn::Next(next) => at = next,
            }
        };
        let (under, over) = self.layers(spoke, side).split_at(layer + 1);
        let first = if end == 0 {
            under.iter().rev().find_map(|cell| cell.get())
        } else {
            over.iter().find_map(|cell| cell.get())
        };
        let (face, mut found) = (self.hull(cell).faces[end], SmallVec::from_iter(first));
        let (mut seen, mut done) = (FxHashSet::from_iter(first), 0);
        while let Some(&next) = found.get(done) {
            done += 1;
            let mut add = |other: CellId| {
                if self.hull(other).faces[1 - end] == face && seen.insert(other) {
                    found.push(other);
                }
            };
            self.cells[next].slots.iter().flat_map(|slot| slot.links).filter_map(CellId::get).for_each(&mut add);
            (0..2).for_each(|wall| self.for_each_beyond_wall(next, wall, |other, _| add(other)));
        }
        found
    }
}
