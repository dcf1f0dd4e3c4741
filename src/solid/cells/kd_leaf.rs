//! The cells within one box of fences.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::kd_tree::Fences;
use super::links::Links;
use crate::base::memory::bytes_of;
use crate::exact::space::{Plane, Probe, Spot, Triangle};
use crate::model::RowId;

/// The solids that cover a cell, in order, and how often each goes round it.
pub(crate) type Cover = SmallVec<[(RowId, i32); 1]>;

/// A cell is what lies between three pairs of planes.
#[derive(Clone, Copy, Debug)]
pub(super) struct CellRow {
    /// For each axis, the plane at its low end and at its high end.
    pub sides: [[u32; 2]; 3],
    /// The faces of its floor and ceiling.
    pub faces: [u32; 2],
    pub cover: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Room {
    pub(super) fences: Fences,
    /// The walls across X in order, the walls along Z, and the floors and ceilings. Each plane is
    /// there once, and has its front to the positive end of its axis.
    pub(super) planes: [Vec<Plane>; 3],
    /// Which of those are the fences.
    pub(super) fence_planes: [[u32; 2]; 3],
    /// In order of their low end along X.
    pub(super) cells: Vec<CellRow>,
    pub(super) covers: Vec<Cover>,
    /// The shape and triangle of each face. The fences under and over the room have none.
    pub(super) sources: Vec<Option<(RowId, u32)>>,
    /// The sheets that run along Z. They lie in walls, and bar the way through them.
    pub(super) curtains: Vec<Triangle>,
    /// What working it out counted towards the limit on cells.
    pub(super) work: usize,
    pub(super) links: OnceLock<Links>,
}

impl Room {
    #[inline]
    pub(super) fn plane(&self, cell: u32, axis: usize, end: usize) -> &Plane {
        &self.planes[axis][self.cells[cell as usize].sides[axis][end] as usize]
    }

    pub(super) fn is_on_fence(&self, cell: u32, axis: usize, end: usize) -> bool {
        self.cells[cell as usize].sides[axis][end] == self.fence_planes[axis][end]
    }

    /// The corner at the high end of each axis whose bit is set.
    pub(super) fn corner(&self, cell: u32, bits: usize) -> Spot {
        Plane::meet([0, 1, 2].map(|axis| self.plane(cell, axis, bits >> axis & 1)))
    }

    /// The cell that holds a probe within the room.
    pub(super) fn locate(&self, probe: &Probe) -> u32 {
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

    pub(super) fn bytes(&self) -> usize {
        let lists = bytes_of(&self.cells) + bytes_of(&self.covers) + bytes_of(&self.sources) + bytes_of(&self.curtains);
        size_of::<Self>()
            + lists
            + self.planes.iter().map(bytes_of).sum::<usize>()
            + self.links.get().map_or(0, Links::bytes)
    }
}
