//! A box cut into boxes, and what can be asked of it.

use std::collections::VecDeque;
use std::fmt;
use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::block::Block;
use super::links::{BoxEdge, Line};
use crate::base::arena::{Arena, handle};
use crate::bvh::Bvh;
use crate::zbuffer::new_stamp;

/// The largest coordinate of a dissection, of either sign.
pub const MAX_COORDINATE: i32 = 1 << 19;
const _: () = assert!(MAX_COORDINATE <= 1 << f32::MANTISSA_DIGITS, "the BVH must hold coordinates exactly");
/// The most boxes of a dissection. Each takes about 400 bytes.
pub const MAX_BOXES: usize = 1 << 23;
/// How many changes are remembered. A surface that is further behind than that is made afresh.
const REMEMBERED_CHANGES: usize = 1024;

handle!(BoxId);

/// Why a dissection or an edit was refused. A refused edit changes nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DissectionError {
    /// The bounds are empty, or past [`MAX_COORDINATE`].
    #[error("the bounds must hold a voxel, and lie within ±{MAX_COORDINATE}")]
    BadBounds,
    /// An array does not have one value for each voxel.
    #[error("there are {given} values for {expected} voxels")]
    #[non_exhaustive]
    WrongLength {
        /// The number of voxels.
        expected: u64,
        /// The number of values.
        given: usize,
    },
    /// A voxel, a block, an axis or a plane is not within the dissection.
    #[error("it is outside the dissection")]
    Outside,
    /// Two boxes that were to be merged do not form a box.
    #[error("the boxes do not form a box")]
    NotABox,
    /// A split or a move would leave a box with no voxels.
    #[error("a box would be left empty")]
    WouldVanish,
    /// There would be more than [`MAX_BOXES`].
    #[error("there would be more than {MAX_BOXES} boxes")]
    TooManyBoxes,
}

#[derive(Clone, Debug)]
pub(super) struct Row<const D: usize> {
    pub block: Block<D>,
    pub value: u32,
    /// By edge: the box before it on that edge's line, and the box after it.
    pub links: [[BoxId; 2]; 12],
    /// False in a freed row, which keeps its content until it is used again.
    pub is_live: bool,
}

/// A box cut into boxes, each with a value, of which 0 means empty. `D` is 2 or 3.
///
/// Each box links, in both directions along each of its edges, to the nearest box that has the like edge on
/// the same line. An edit changes only the boxes round it, and merges them again.
///
/// ```
/// use bevy_space_model::dissection::{Block, BoxGrid};
///
/// let mut world = BoxGrid::new(Block::new([0; 3], [64; 3]), 0)?;
/// world.set_block(Block::new([0; 3], [64, 8, 64]), 1)?;
/// world.set_at([5, 7, 5], 0)?;
/// assert_eq!((world.get([5, 7, 5]), world.get([5, 6, 5])), (Some(0), Some(1)));
///
/// world.set_at([5, 7, 5], 1)?;
/// assert_eq!(world.box_count(), 2);
/// # Ok::<(), bevy_space_model::dissection::DissectionError>(())
/// ```
#[derive(Clone)]
pub struct Dissection<const D: usize> {
    pub(super) bounds: Block<D>,
    pub(super) rows: Arena<BoxId, Row<D>>,
    /// One box of each line. The links reach the others.
    pub(super) lines: FxHashMap<Line, BoxId>,
    /// Finds a box by position. The links cannot, as a box need not be in line with any other.
    /// Its items are the indices of the live rows, all in one tree.
    pub(super) bvh: Bvh<D>,
    /// The boxes that were added since the BVH was built.
    pub(super) bvh_wear: usize,
    pub(super) link_changes: u64,
    /// Where values changed, oldest first, each with the stamp that they had afterwards.
    changes: VecDeque<(u64, Block<D>)>,
}

impl<const D: usize> fmt::Debug for Dissection<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Dissection of {} in {} boxes", self.bounds, self.box_count())
    }
}

impl<const D: usize> Default for Dissection<D> {
    /// One empty voxel at the origin.
    fn default() -> Self {
        let mut grid = Self::within(Block::unit([0; D]));
        grid.replace(&[], &[(grid.bounds, 0)]);
        grid
    }
}

/// One box of a [`Dissection`].
#[derive(Clone, Copy)]
pub struct Piece<'a, const D: usize> {
    grid: &'a Dissection<D>,
    id: BoxId,
}

impl<const D: usize> fmt::Debug for Piece<'_, D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} of {}", self.block(), self.value())
    }
}

impl<const D: usize> Piece<'_, D> {
    /// Its voxels.
    pub fn block(&self) -> Block<D> {
        self.grid.rows[self.id].block
    }

    /// Its value.
    pub fn value(&self) -> u32 {
        self.grid.rows[self.id].value
    }

    /// The nearest boxes before it and after it that have the like edge on the same line.
    pub fn links(&self, edge: BoxEdge<D>) -> [Option<Self>; 2] {
        self.grid.rows[self.id].links[edge.index()].map(|link| Some(Self { id: link.get()?, ..*self }))
    }

    /// The boxes that share a part of a face with it.
    pub fn neighbors(&self) -> Vec<Self> {
        self.grid.neighbours(self.id).into_iter().map(|id| Self { id, ..*self }).collect()
    }
}

impl<const D: usize> Dissection<D> {
    /// One box with one value.
    pub fn new(bounds: Block<D>, value: u32) -> Result<Self, DissectionError> {
        Self::tiled(bounds, &[(bounds, value)])
    }

    /// With no boxes yet.
    pub(super) fn within(bounds: Block<D>) -> Self {
        const { assert!(D == 2 || D == 3, "a dissection has 2 or 3 dimensions") };
        let (rows, lines, bvh) = Default::default();
        Self { bounds, rows, lines, bvh, bvh_wear: 0, link_changes: 0, changes: [(new_stamp(), bounds)].into() }
    }

    pub(super) fn check_bounds(bounds: &Block<D>) -> Result<(), DissectionError> {
        let is_good = !bounds.is_empty() && Block::new([-MAX_COORDINATE; D], [MAX_COORDINATE; D]).contains(bounds);
        if is_good { Ok(()) } else { Err(DissectionError::BadBounds) }
    }

    /// The box that is cut up.
    pub fn bounds(&self) -> Block<D> {
        self.bounds
    }

    /// The number of boxes, the empty ones too.
    pub fn box_count(&self) -> usize {
        self.rows.len()
    }

    /// How many links have been written so far. A merge writes a bounded number.
    pub fn link_changes(&self) -> u64 {
        self.link_changes
    }

    /// Every box.
    pub fn boxes(&self) -> impl Iterator<Item = Piece<'_, D>> {
        self.ids().map(|id| Piece { grid: self, id })
    }

    /// The boxes that have a voxel in `block`.
    pub fn boxes_in(&self, block: Block<D>) -> Vec<Piece<'_, D>> {
        self.ids_in(&block).into_iter().map(|id| Piece { grid: self, id }).collect()
    }

    /// The box that holds a voxel, unless that is outside.
    pub fn box_at(&self, voxel: impl Into<[i32; D]>) -> Option<Piece<'_, D>> {
        self.id_at(voxel.into()).ok().map(|id| Piece { grid: self, id })
    }

    /// The value of a voxel, unless it is outside.
    pub fn get(&self, voxel: impl Into<[i32; D]>) -> Option<u32> {
        Some(self.box_at(voxel)?.value())
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = BoxId> + '_ {
        self.rows.rows().filter(|(_, row)| row.is_live).map(|(id, _)| id)
    }

    /// Visits the boxes that have a voxel in `block`. Their order follows the form of the BVH, so
    /// each caller sorts them, or has just one.
    pub(super) fn for_each_in(&self, block: &Block<D>, mut visit: impl FnMut(BoxId)) {
        let visit = |item| {
            visit(BoxId(item));
            ControlFlow::<()>::Continue(())
        };
        if !block.is_empty() {
            let _ = self.bvh.search_box(|_| true, &block.aabb(), visit);
        }
    }

    /// In order of their least corners.
    pub(super) fn ids_in(&self, block: &Block<D>) -> Vec<BoxId> {
        let mut ids = Vec::new();
        self.for_each_in(block, |id| ids.push(id));
        ids.sort_unstable_by_key(|&id| self.rows[id].block.low);
        ids
    }

    pub(super) fn id_at(&self, voxel: [i32; D]) -> Result<BoxId, DissectionError> {
        let mut found = Err(DissectionError::Outside);
        self.for_each_in(&Block::unit(voxel), |id| found = Ok(id));
        found
    }

    pub(super) fn neighbours(&self, id: BoxId) -> Vec<BoxId> {
        let (row, mut found) = (&self.rows[id], Vec::new());
        for (axis, is_high) in Block::<D>::faces() {
            // Most faces are covered by one box that shares an edge's line.
            let beyond = row.block.beyond(axis, is_high);
            let mut linked =
                BoxEdge::<D>::along(axis).filter_map(|edge| row.links[edge.index()][usize::from(is_high)].get());
            match linked.find(|&other| self.rows[other].block.contains(&beyond)) {
                Some(other) => found.push(other),
                None => found.extend(self.ids_in(&beyond)),
            }
        }
        found
    }

    pub(super) fn note_change(&mut self, block: Block<D>) {
        if self.changes.len() == REMEMBERED_CHANGES {
            self.changes.pop_front();
        }
        self.changes.push_back((new_stamp(), block));
    }

    /// A number that stands for the present values.
    #[cfg(feature = "plugin-base")]
    pub(crate) fn stamp(&self) -> u64 {
        self.changes.back().map_or(0, |change| change.0)
    }

    /// Where values have changed since they had `stamp`, if that is remembered.
    #[cfg(feature = "plugin-base")]
    pub(crate) fn changes_after(&self, stamp: u64) -> Option<Vec<Block<D>>> {
        let index = self.changes.binary_search_by_key(&stamp, |change| change.0).ok()?;
        Some(self.changes.range(index + 1..).map(|change| change.1).collect())
    }
}
