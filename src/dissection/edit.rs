//! Setting voxels, splitting and merging.

use super::block::Block;
use super::grid::{BoxId, Dissection, DissectionError, MAX_BOXES};
use super::recut::{Draft, MAX_PARTS, Plan, RECUT_MARGIN};

impl<const D: usize> Dissection<D> {
    /// Sets one voxel or tile. See [`Self::set_block`].
    // Not `set`, which `Reflect` would hide on the components that hold a dissection.
    pub fn set_at(&mut self, voxel: impl Into<[i32; D]>, value: u32) -> Result<bool, DissectionError> {
        let voxel = Block::unit(voxel);
        if voxel.is_empty() { Err(DissectionError::Outside) } else { self.set_block(voxel, value) }
    }

    /// Sets all voxels of a block, and says whether any changed. The block must lie within the
    /// bounds; [`Block::intersection`] cuts one to them.
    ///
    /// The boxes round it are merged and cut afresh, so that their number follows the values and
    /// not the edits that led to them.
    pub fn set_block(&mut self, block: Block<D>, value: u32) -> Result<bool, DissectionError> {
        if block.is_empty() {
            return Ok(false);
        } else if !self.bounds.contains(&block) {
            return Err(DissectionError::Outside);
        }
        let is_voxel = block.volume() == 1;
        let mut near = self.drafts_near(&block, if is_voxel { 1 } else { RECUT_MARGIN });
        let hit: Vec<_> = near.extract_if(.., |draft| draft.block.overlaps(&block)).collect();
        if hit.iter().all(|draft| draft.value == value) {
            return Ok(false);
        }
        // The boxes that are hit give up `block`, and what is left of them keeps its value.
        let rests = hit.iter().flat_map(|draft| draft.block.less(&block).into_iter().map(|rest| (rest, draft.value)));
        let mut parts: Vec<_> =
            rests.chain([(block, value)]).map(|(block, value)| Draft { block, value, row: BoxId::NONE }).collect();
        self.check_capacity(parts.len().saturating_sub(hit.len()))?;
        parts.sort_by_key(|part| part.value);

        // `later` lists where to cut afresh once the plan is carried out: for each box that is
        // named, its voxels in and next to `block`.
        let (mut plan, mut later) = (Plan::default(), Vec::new());
        let focus = |draft: &Draft<D>| draft.block.intersection(&block.grown(1));
        plan.gone.extend(hit.iter().map(|draft| draft.row));
        for alike in parts.chunk_by(|a, b| a.value == b.value) {
            if alike.len() <= MAX_PARTS {
                plan.add(alike, &mut near);
            } else {
                plan.new.extend(alike.iter().map(|part| (part.block, part.value)));
                later.extend(alike.iter().map(focus));
            }
        }
        // For speed, an edit of one voxel has so far seen only the boxes that touch it. If it lowers
        // their number, as filling a hole does, older cuts nearby may have become needless too.
        if is_voxel && plan.new.len() < plan.gone.len() {
            later.extend(parts.chunk_by(|a, b| a.value == b.value).map(|alike| focus(&alike[0])));
            later.extend(near.iter().find(|draft| draft.value == hit[0].value).map(focus));
        }
        self.carry_out(plan);
        later.iter().for_each(|focus| self.cut_afresh(focus));
        self.note_change(block);
        Ok(true)
    }

    pub(super) fn check_capacity(&self, more: usize) -> Result<(), DissectionError> {
        if self.box_count() + more > MAX_BOXES { Err(DissectionError::TooManyBoxes) } else { Ok(()) }
    }

    /// Merges the box that holds `second` into the one that holds `first`, whose value it gets.
    /// They must form a box. This writes a bounded number of links, whatever their size.
    pub fn merge(&mut self, first: impl Into<[i32; D]>, second: impl Into<[i32; D]>) -> Result<(), DissectionError> {
        let (kept, lost) = (self.id_at(first.into())?, self.id_at(second.into())?);
        let axis = self.rows[kept].block.joins(&self.rows[lost].block).ok_or(DissectionError::NotABox)?;
        self.absorb(kept, lost, axis);
        Ok(())
    }

    /// Merges `lost` into `kept`, and notes the change if their values differ.
    pub(super) fn absorb(&mut self, kept: BoxId, lost: BoxId, axis: usize) {
        if self.rows[kept].value != self.rows[lost].value {
            self.note_change(self.rows[lost].block);
        }
        self.unify(kept, lost, axis);
    }

    /// Splits the box that holds `voxel` by the plane across `axis` at `at`.
    pub fn split(&mut self, voxel: impl Into<[i32; D]>, axis: usize, at: i32) -> Result<(), DissectionError> {
        let id = self.id_at(voxel.into())?;
        let block = self.rows[id].block;
        if axis >= D {
            return Err(DissectionError::Outside);
        } else if at <= block.low[axis] || at >= block.high[axis] {
            return Err(DissectionError::WouldVanish);
        }
        self.check_capacity(1)?;
        self.split_box(id, axis, at);
        Ok(())
    }

    pub(super) fn split_box(&mut self, id: BoxId, axis: usize, at: i32) {
        let (block, value) = (self.rows[id].block, self.rows[id].value);
        self.replace(&[id], &block.halves(axis, at).map(|half| (half, value)));
    }

    /// Merges boxes of equal value, and cuts each with its neighbours afresh where that leaves
    /// fewer. No voxel changes. This visits all boxes.
    pub fn simplify(&mut self) {
        self.merge_all();
        for block in self.ids().map(|id| self.rows[id].block).collect::<Vec<_>>() {
            self.cut_afresh(&block);
        }
    }

    pub(super) fn merge_all(&mut self) {
        self.ids().collect::<Vec<_>>().into_iter().for_each(|id| self.merge_with_alike(id));
    }

    /// Merges a box, if it is still there, with those of its value for as long as they form a box.
    pub(super) fn merge_with_alike(&mut self, id: BoxId) {
        let alike = |grid: &Self, (axis, is_high)| {
            let other = grid.partner(id, axis, is_high)?;
            (grid.rows[other].value == grid.rows[id].value).then_some((other, axis))
        };
        while self.rows[id].is_live
            && let Some((other, axis)) = Block::<D>::faces().find_map(|face| alike(self, face))
        {
            self.unify(id, other, axis);
        }
    }
}
