//! Writing a room's vertex tables, by a sweep along X over the shadows of its edges.
//!
//! - **Needs:** a skeleton, whose edges meet only at their ends.
//! - **Works** column by column, in order of x and then y. Shadows that lie on each other are one *track*, and
//!   between two tracks is a *gap*, which has the faces over it in order of height and the cells between those.
//!   `spots` finds the next column, `stations` puts in order what its line meets, and `advance` ends the cells
//!   that a vertex there touches and starts the next.
//! - **Keeps:** a cell reaches over as many gaps as it can, which is how a wall stops at the nearest face. Only
//!   the cover of the room's least corner comes from a ray. All others follow by the faces that are passed.

mod advance;
mod spots;
mod stations;

use std::ops::Range;

use smallvec::SmallVec;

use super::covers::{Cover, CoverId, Covers};
use super::skeleton::{CornerId, EdgeId, FaceId, RoomFace, Skeleton, is_in_column};
use super::tables::{CellId, Column, ColumnId, Room, SlotPair, Spoke, SpokeId, Vertex, VertexId};
use crate::base::arena::Table;
use crate::bvh::Aabb3;
use crate::exact::space::RationalPoint;
use crate::model::ShapeError;
use crate::solid::budget::Budget;
use spots::Spot;
use stations::Stations;

/// A face over a gap, and the cell on it.
#[derive(Clone, Copy)]
struct Layer {
    face: FaceId,
    cell: CellId,
}

struct Gap {
    /// From the room's floor to its lid. Outside the room it is empty.
    stack: Vec<Layer>,
    /// What covers the room's floor here.
    floor_cover: CoverId,
    /// Where its two tracks will cross.
    crossing: Option<Spot>,
}

/// An edge that the sweep is passing.
#[derive(Clone, Copy)]
struct Strand {
    edge: EdgeId,
    /// Its spoke at its last vertex.
    spoke: SpokeId,
    /// How many faces are under it, in the gap on each of its sides.
    depths: [u32; 2],
    /// Its station at the present column.
    station: u32,
}

#[derive(Default)]
struct Track {
    /// From the lowest up.
    strands: SmallVec<[Strand; 1]>,
}

/// One upright line at which something changes.
struct Event {
    spot: Spot,
    /// The corners on it, and the edges that start at those.
    corners: Range<u32>,
    edges: Range<u32>,
    /// The tracks through it.
    tracks: Range<usize>,
}

struct Sweep<'a> {
    skeleton: &'a Skeleton,
    /// In order of y. The gap with a track's index is on its low side.
    tracks: Vec<Track>,
    gaps: Vec<Gap>,
    stations: Stations,
    /// The place of the last column.
    last: Option<Spot>,
    /// Lists that are kept only for their memory.
    spare_stacks: Vec<Vec<Layer>>,
    spare_gaps: Vec<Gap>,
    spare_tracks: Vec<(Option<usize>, Track)>,

    columns: Table<ColumnId, Column>,
    vertices: Table<VertexId, Vertex>,
    spokes: Table<SpokeId, Spoke>,
    layers: Vec<CellId>,
    cells: Table<CellId, SlotPair>,
    ended: Vec<CellId>,
    covers: Covers,
}

impl Room {
    /// `corner_cover` is what covers the least corner of `bounds`, as moved by (ε, ε², ε³). Of flush faces, the
    /// first stands for all. `may_cut` says whether two faces need to be tested against each other.
    pub(in crate::solid) fn new(
        bounds: Aabb3,
        faces: impl Iterator<Item = RoomFace>,
        may_cut: impl Fn([&RoomFace; 2]) -> bool,
        corner_cover: Cover,
        budget: &Budget,
    ) -> Result<Self, ShapeError> {
        let skeleton = Skeleton::new(bounds, faces, may_cut, budget)?;
        let mut sweep = Sweep::new(&skeleton, corner_cover);
        sweep.run(budget)?;
        let Sweep { columns, vertices, spokes, mut layers, cells, mut ended, covers, .. } = sweep;
        layers.shrink_to_fit();
        ended.shrink_to_fit();
        let (columns, vertices, spokes, cells) = (columns.shrunk(), vertices.shrunk(), spokes.shrunk(), cells.shrunk());
        let (covers, hulls, shapes) = (covers.list, Table::with_capacity(0), Default::default());
        let room = Self { skeleton, columns, vertices, spokes, layers, cells, ended, covers, hulls, shapes };
        Ok(Self { hulls: room.search_hulls(), ..room })
    }
}

impl<'a> Sweep<'a> {
    fn new(skeleton: &'a Skeleton, corner_cover: Cover) -> Self {
        let (mut covers, edges) = (Covers::default(), skeleton.edges.len());
        let outside = Gap { stack: Vec::new(), floor_cover: covers.add(corner_cover), crossing: None };
        Self {
            skeleton,
            tracks: Vec::new(),
            gaps: vec![outside],
            stations: Stations::new(skeleton),
            last: None,
            spare_stacks: Vec::new(),
            spare_gaps: Vec::new(),
            spare_tracks: Vec::new(),
            // An edge makes about this many of each.
            columns: Table::with_capacity(2 * edges),
            vertices: Table::with_capacity(3 * edges),
            spokes: Table::with_capacity(6 * edges),
            layers: Vec::with_capacity(24 * edges),
            cells: Table::with_capacity(6 * edges),
            ended: Vec::with_capacity(6 * edges),
            covers,
        }
    }

    fn run(&mut self, budget: &Budget) -> Result<(), ShapeError> {
        let (Skeleton { corners, edges, .. }, mut corner, mut edge) = (self.skeleton, 0, 0);
        while corner < corners.len() as u32 {
            let (first, before) = (&corners[CornerId(corner)], self.cells.len());
            let spot = Spot::of_corner(self.skeleton, CornerId(corner));
            let mut work = self.gaps.len();
            while let Some(event) = self.next_crossing(&spot) {
                work += self.gaps.len() / 4 + self.advance(event);
                budget.work(std::mem::take(&mut work))?;
            }
            let is_here = |&other: &u32| is_in_column(first, &corners[CornerId(other)]);
            let here = corner..(corner + 1..corners.len() as u32).take_while(is_here).last().unwrap_or(corner) + 1;
            let starts_here = |&other: &u32| edges[EdgeId(other)].ends[0].0 < here.end;
            let starting = edge..edge + (edge..edges.len() as u32).take_while(starts_here).count() as u32;
            (corner, edge) = (here.end, starting.end);
            work += self.advance(Event { spot, tracks: self.tracks_through(&here), corners: here, edges: starting });
            budget.work(work).and(budget.spend(self.cells.len() - before))?;
        }
        Ok(())
    }

    /// The tracks through the column of some corners.
    fn tracks_through(&self, corners: &Range<u32>) -> Range<usize> {
        let point = &self.skeleton.corners[CornerId(corners.start)];
        let side = |track: &Track| {
            let edge = track.strands[0].edge;
            let [from, to] = self.skeleton.ends(edge);
            let ends_here = corners.contains(&self.skeleton.edges[edge].ends[1].0);
            if ends_here { 0 } else { RationalPoint::orient_2d(2, [from, to, point]) }
        };
        let first = self.tracks.partition_point(|track| side(track) > 0);
        first..first + self.tracks[first..].iter().take_while(|track| side(track) == 0).count()
    }
}
