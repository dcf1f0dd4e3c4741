//! Which cells of a leaf share a part of a side. This does the work of the 1987 paper's rotary searches.
//!
//! - **Needs:** a leaf that has each plane once, so that sides in one plane have the same index.
//! - **Works** by grouping the sides by their plane, and testing those that face each other for overlap.
//! - **Keeps:** a link is there in both directions, and only where the two sides share an area.

use rustc_hash::FxHashMap;

use super::leaf::KdLeaf;
use crate::base::memory::bytes_of;
use crate::bvh::Aabb3;
use crate::exact::space::{RationalPoint, other_axes};

/// The corners of a leaf's cells, and the links between them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Links {
    points: Vec<RationalPoint>,
    corners: Vec<[u32; 8]>,
    /// Each cell with a side, as twice its axis plus its end, and a cell across that. In order.
    pairs: Vec<(u32, u8, u32)>,
}

impl Links {
    pub fn bytes(&self) -> usize {
        bytes_of(&self.points) + bytes_of(&self.corners) + bytes_of(&self.pairs)
    }
}

/// One of the six sides of a cell. It may have shrunk to a line.
#[derive(Clone, Copy)]
pub(crate) struct CellSide<'a> {
    pub leaf: &'a KdLeaf,
    links: &'a Links,
    pub cell: u32,
    pub axis: usize,
    pub end: usize,
}

impl<'a> CellSide<'a> {
    /// In order round it. The edge from each is on the plane at that place in [`Self::rim`].
    pub fn corners(&self) -> [&'a RationalPoint; 4] {
        let ([u, v], corners) = (other_axes(self.axis), &self.links.corners[self.cell as usize]);
        [0, 1 << u, 1 << u | 1 << v, 1 << v]
            .map(|bits| &self.links.points[corners[bits | self.end << self.axis] as usize])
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
            let plane = self.leaf.plane(self.cell, axis, end);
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

impl KdLeaf {
    pub fn side(&self, cell: u32, axis: usize, end: usize) -> CellSide<'_> {
        CellSide { leaf: self, links: self.links.get_or_init(|| self.link()), cell, axis, end }
    }

    /// The cells of this leaf across one side of a cell.
    pub fn across(&self, cell: u32, axis: usize, end: usize) -> impl Iterator<Item = u32> + '_ {
        let (pairs, key) = (&self.side(cell, axis, end).links.pairs, (cell, (2 * axis + end) as u8));
        let first = pairs.partition_point(|&(cell, side, _)| (cell, side) < key);
        pairs[first..].iter().take_while(move |&&(cell, side, _)| (cell, side) == key).map(|&(.., other)| other)
    }

    fn link(&self) -> Links {
        let (mut links, mut known) = (Links::default(), FxHashMap::default());
        for (cell, row) in (0..).zip(&self.cells) {
            let corners = std::array::from_fn(|bits| {
                *known.entry([0, 1, 2].map(|axis| row.sides[axis][bits >> axis & 1])).or_insert_with(|| {
                    links.points.push(self.corner(cell, bits));
                    links.points.len() as u32 - 1
                })
            });
            links.corners.push(corners);
        }
        let mut pairs = Vec::new();
        for axis in 0..3 {
            let sides = (0..self.cells.len() as u32)
                .flat_map(|cell| [0, 1].map(|end| CellSide { leaf: self, links: &links, cell, axis, end }));
            let mut sides: Vec<_> =
                sides.filter(|side| !self.is_on_split_plane(side.cell, axis, side.end) && side.has_area()).collect();
            let planes = |side: &CellSide| self.cells[side.cell as usize].sides;
            sides.sort_by_key(|side| planes(side)[axis][side.end]);
            for shared in sides.chunk_by(|a, b| planes(a)[axis][a.end] == planes(b)[axis][b.end]) {
                // These are in order of their start along X, as the cells are.
                for (index, own) in shared.iter().enumerate() {
                    let later = shared[index + 1..]
                        .iter()
                        .take_while(|other| axis == 0 || planes(other)[0][0] < planes(own)[0][1]);
                    // Sides that end on one plane from opposite directions cannot overlap.
                    let is_past = |other: &CellSide| {
                        other_axes(axis).iter().any(|&across| {
                            planes(own)[across][0] == planes(other)[across][1]
                                || planes(own)[across][1] == planes(other)[across][0]
                        })
                    };
                    for other in later.filter(|other| other.end != own.end && !is_past(other) && own.overlaps(other)) {
                        let link = |from: &CellSide, to: &CellSide| (from.cell, (2 * axis + from.end) as u8, to.cell);
                        pairs.extend([link(own, other), link(other, own)]);
                    }
                }
            }
        }
        pairs.sort_unstable();
        Links { pairs, ..links }
    }
}
