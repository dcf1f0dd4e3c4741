//! The sides of cells as planes and polygons, and which cells share an area.
//!
//! Planes and corners are exact, which makes them dear, so each is worked out when it is first needed.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::skeleton::{EdgeId, FaceId};
use super::tables::{CellId, ColumnId, Room, Site};
use crate::base::arena::Table;
use crate::base::memory::bytes_of;
use crate::bvh::Aabb3;
use crate::exact::space::{Plane, RationalPoint, Triangle, other_axes};
use crate::model::RowId;

type Lazy<T> = OnceLock<Box<T>>;

#[derive(Clone, Debug)]
pub(super) struct Shapes {
    cross_walls: Table<ColumnId, Lazy<Plane>>,
    walls: Table<EdgeId, Lazy<Plane>>,
    corners: Table<CellId, Lazy<[OnceLock<RationalPoint>; 8]>>,
    /// For each side of the room, the cells that have an area on it, each with a box round that.
    borders: [OnceLock<Vec<(CellId, Aabb3)>>; 6],
    /// The triangles of sheets that run along Z. They lie in walls, and block the passage through them.
    upright_sheets: Vec<Triangle>,
}

fn bytes_of_lazy<'a, T: 'a>(rows: impl Iterator<Item = &'a Lazy<T>>) -> usize {
    rows.map(|row| size_of::<Lazy<T>>() + row.get().map_or(0, |_| size_of::<T>())).sum()
}

impl Shapes {
    pub fn bytes(&self) -> usize {
        let planes = bytes_of_lazy(self.cross_walls.iter().chain(self.walls.iter()));
        let borders: usize = self.borders.iter().filter_map(OnceLock::get).map(bytes_of).sum();
        size_of::<Self>() + planes + bytes_of_lazy(self.corners.iter()) + borders + bytes_of(&self.upright_sheets)
    }
}

/// One of the six sides of a cell that is not flat. It may have shrunk to a line.
#[derive(Clone, Copy)]
pub(crate) struct CellSide<'a> {
    pub room: &'a Room,
    pub cell: CellId,
    pub axis: usize,
    pub end: usize,
}

impl Room {
    fn shapes(&self) -> &Shapes {
        self.shapes.get_or_init(|| {
            let sheets = self.skeleton.faces.iter().filter(|face| face.source.is_some() && face.is_sheet);
            Box::new(Shapes {
                cross_walls: self.columns.ids().map(|_| Lazy::new()).collect(),
                walls: self.skeleton.edges.ids().map(|_| Lazy::new()).collect(),
                corners: self.cells.ids().map(|_| Lazy::new()).collect(),
                borders: Default::default(),
                upright_sheets: sheets.filter(|face| face.is_upright()).map(|face| face.corners).collect(),
            })
        })
    }

    pub(super) fn upright_sheets(&self) -> &[Triangle] {
        &self.shapes().upright_sheets
    }

    /// Some point of a column.
    pub(super) fn point_of(&self, column: ColumnId) -> RationalPoint {
        match self.columns[column].site {
            Site::Corner(corner) => self.skeleton.corners[corner].clone(),
            Site::Crossing(edges) => self.skeleton.shadow_crossing(edges),
        }
    }

    /// The plane across X through a column.
    pub(super) fn cross_wall(&self, column: ColumnId) -> &Plane {
        self.shapes().cross_walls[column]
            .get_or_init(|| Box::new(Plane::across(0, &self.point_of(column).coordinate(0))))
    }

    /// The plane at one end of a cell, with its front to the positive end of `axis`.
    pub fn plane(&self, cell: CellId, axis: usize, end: usize) -> &Plane {
        match axis {
            0 => self.cross_wall(self.span(cell)[end]),
            1 => {
                let edge = self.hull(cell).walls[end];
                self.shapes().walls[edge].get_or_init(|| Box::new(self.skeleton.wall_plane(edge)))
            }
            _ => &self.skeleton.faces[self.hull(cell).faces[end]].plane,
        }
    }

    /// The corner at the high end of each axis whose bit is set.
    pub fn corner(&self, cell: CellId, bits: usize) -> &RationalPoint {
        self.shapes().corners[cell].get_or_init(Box::default)[bits]
            .get_or_init(|| Plane::meet([0, 1, 2].map(|axis| self.plane(cell, axis, bits >> axis & 1))))
    }

    /// The shape and triangle of a cell's floor or ceiling, unless that is the room's own.
    pub fn source(&self, cell: CellId, end: usize) -> Option<(RowId, u32)> {
        self.skeleton.faces[self.hull(cell).faces[end]].source
    }

    pub fn side(&self, cell: CellId, axis: usize, end: usize) -> CellSide<'_> {
        CellSide { room: self, cell, axis, end }
    }

    /// The sides of cells that lie on one side of the room, and share an area with `other` of the next room.
    pub fn border_facing<'a>(&'a self, other: &CellSide<'a>) -> impl Iterator<Item = CellSide<'a>> + use<'a> {
        let (other, axis, end, bounds) = (*other, other.axis, 1 - other.end, other.bounds());
        let border = self.shapes().borders[2 * axis + end].get_or_init(|| {
            let sides = self.cells().map(|cell| self.side(cell, axis, end));
            sides.filter(|side| side.is_on_border() && side.has_area()).map(|side| (side.cell, side.bounds())).collect()
        });
        let near = border.iter().filter(move |entry| entry.1.meets(&bounds));
        near.map(move |entry| self.side(entry.0, axis, end)).filter(move |side| side.overlaps(&other))
    }
}

impl<'a> CellSide<'a> {
    /// Whether it lies on a side of its room.
    pub fn is_on_border(&self) -> bool {
        let Self { room, cell, axis, end } = *self;
        match axis {
            0 => {
                room.columns[room.span(cell)[end]].rank == end as u32 * room.columns.last().map_or(0, |last| last.rank)
            }
            1 => {
                let y = [room.bounds().low.y, room.bounds().high.y][end];
                room.skeleton.ends(room.hull(cell).walls[end]).iter().all(|point| point.is_at(1, y))
            }
            _ => room.hull(cell).faces[end] == FaceId::side(2, end),
        }
    }

    /// The cells of its room that share some area with it, in order. It is not on the border.
    pub fn across(&self) -> SmallVec<[CellId; 8]> {
        let Self { room, cell, axis, end } = *self;
        let (rank, mut found) = (|column: ColumnId| room.columns[column].rank, SmallVec::<[CellId; 8]>::new());
        match axis {
            0 => self.across_x(&mut found),
            1 => room.for_each_beyond_wall(cell, end, |other, [from, to]| {
                found.extend((rank(from) != rank(to)).then_some(other));
            }),
            _ => {
                let [start, stop] = room.span(cell).map(rank);
                found.extend(room.beyond_face(cell, end).into_iter().filter(|&other| {
                    let [from, to] = room.span(other).map(rank);
                    from.max(start) < to.min(stop) && self.overlaps(&room.side(other, 2, 1 - end))
                }));
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The links of its slot, unless more columns have the same x. Then flat cells come between, and the
    /// neighbours are among those that have a slot at any of these columns.
    fn across_x(&self, found: &mut SmallVec<[CellId; 8]>) {
        let Self { room, cell, end, .. } = *self;
        let own = room.span(cell)[end];
        let is_level = |column: &u32| room.columns[ColumnId(*column)].rank == room.columns[own].rank;
        let first = (0..own.0).rev().take_while(is_level).last().unwrap_or(own.0);
        let last = (own.0..room.columns.len() as u32).take_while(is_level).last().unwrap_or(own.0);
        if first == last {
            return found.extend(room.cells[cell].slots[end].links.into_iter().filter_map(CellId::get));
        } else if !self.has_area() {
            return;
        }
        let [first, last] = [first, last].map(|column| &room.columns[ColumnId(column)]);
        match end {
            0 => found.extend_from_slice(&room.ended[first.ended.start as usize..last.ended.end as usize]),
            _ => found.extend((first.started.start..last.started.end).map(CellId)),
        }
        found.retain(|&mut other| {
            let side = room.side(other, 0, 1 - end);
            !room.is_flat(other) && self.overlaps(&side) && side.has_area()
        });
    }

    /// In order round it. The edge from each is on the plane at that place in [`Self::rim`].
    pub fn corners(&self) -> [&'a RationalPoint; 4] {
        let [u, v] = other_axes(self.axis);
        [0, 1 << u, 1 << u | 1 << v, 1 << v].map(|bits| self.room.corner(self.cell, bits | self.end << self.axis))
    }

    /// The axis and the end of each side of the cell that borders on this one.
    pub fn rim(&self) -> [(usize, usize); 4] {
        let [u, v] = other_axes(self.axis);
        [(v, 0), (u, 1), (v, 1), (u, 0)]
    }

    pub fn bounds(&self) -> Aabb3 {
        Aabb3::around(self.corners().map(|corner| corner.at))
    }

    /// Whether some of `other`, which is in the same plane, is strictly within each line of the rim.
    fn admits(&self, other: &Self) -> bool {
        self.rim().into_iter().all(|(axis, end)| {
            let plane = self.room.plane(self.cell, axis, end);
            other.corners().iter().any(|corner| plane.side(corner) == [1, -1][end])
        })
    }

    pub fn has_area(&self) -> bool {
        self.admits(self)
    }

    /// Whether two sides in one plane, which both have an area, share some of it.
    pub fn overlaps(&self, other: &Self) -> bool {
        // Equal numbers have equal approximations, so boxes that are apart say so exactly.
        self.bounds().meets(&other.bounds()) && self.admits(other) && other.admits(self)
    }
}
