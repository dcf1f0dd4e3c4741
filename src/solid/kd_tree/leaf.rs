//! The cells within one leaf of the k-d tree.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::KdBox;
use super::links::Links;
use crate::base::memory::bytes_of;
use crate::exact::space::{Plane, Probe, RationalPoint, Triangle};
use crate::model::RowId;

/// The solids that cover a cell, in order, each with its winding number.
pub(crate) type Cover = SmallVec<[(RowId, i32); 1]>;

/// A cell is what lies between three pairs of planes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CellRow {
    /// For each axis, the index of the plane at its low end and of that at its high end.
    pub sides: [[u32; 2]; 3],
    /// The faces of its floor and ceiling.
    pub faces: [u32; 2],
    /// An index into the leaf's covers.
    pub cover: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct KdLeaf {
    pub kd_box: KdBox,
    /// The walls across X in order, the walls along Z, and the floors and ceilings. Each plane is
    /// there once, and has its front to the positive end of its axis.
    pub planes: [Vec<Plane>; 3],
    /// For each axis, which of those are the leaf's two split planes.
    pub split_planes: [[u32; 2]; 3],
    /// In order of their low end along X.
    pub cells: Vec<CellRow>,
    pub covers: Vec<Cover>,
    /// The shape and triangle of each face. The split planes under and over the leaf have none.
    pub sources: Vec<Option<(RowId, u32)>>,
    /// The triangles of sheets that run along Z. They lie in walls, and block the passage through them.
    pub upright_sheets: Vec<Triangle>,
    /// What working it out counted towards the limit on cells.
    pub work: usize,
    pub links: OnceLock<Links>,
}

impl KdLeaf {
    #[inline]
    pub fn plane(&self, cell: u32, axis: usize, end: usize) -> &Plane {
        &self.planes[axis][self.cells[cell as usize].sides[axis][end] as usize]
    }

    pub fn is_on_split_plane(&self, cell: u32, axis: usize, end: usize) -> bool {
        self.cells[cell as usize].sides[axis][end] == self.split_planes[axis][end]
    }

    /// The corner at the high end of each axis whose bit is set.
    pub fn corner(&self, cell: u32, bits: usize) -> RationalPoint {
        Plane::meet([0, 1, 2].map(|axis| self.plane(cell, axis, bits >> axis & 1)))
    }

    /// The cell that holds a probe within the leaf.
    pub fn locate(&self, probe: &Probe) -> u32 {
        let passed = self.planes[0].partition_point(|wall| wall.side_of_probe(probe) > 0) as u32;
        let started = self.cells.partition_point(|cell| cell.sides[0][0] < passed) as u32;
        let holds = |&cell: &u32| {
            self.cells[cell as usize].sides[0][1] >= passed
                && (1..3).all(|axis| {
                    self.plane(cell, axis, 0).side_of_probe(probe) > 0
                        && self.plane(cell, axis, 1).side_of_probe(probe) < 0
                })
        };
        (0..started).rev().find(holds).unwrap_or(0)
    }

    pub fn bytes(&self) -> usize {
        let lists =
            bytes_of(&self.cells) + bytes_of(&self.covers) + bytes_of(&self.sources) + bytes_of(&self.upright_sheets);
        let planes: usize = self.planes.iter().map(bytes_of).sum();
        size_of::<Self>() + lists + planes + self.links.get().map_or(0, Links::bytes)
    }
}
