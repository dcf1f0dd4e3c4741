//! Setting voxels, splitting and merging.

use super::block::Block;
use super::grid::{BoxId, Dissection, DissectionError, MAX_BOXES};
use super::recut::{Draft, MAX_PARTS, Plan, REACH};
use crate::bvh::TreeNodeId;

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
        let mut near = self.drafts_round(&block, if is_voxel { 1 } else { REACH });
        let hit: Vec<_> = near.extract_if(.., |draft| draft.block.overlaps(&block)).collect();
        if hit.iter().all(|draft| draft.value == value) {
            return Ok(false);
        }
        let rests = hit.iter().flat_map(|draft| draft.block.less(&block).into_iter().map(|rest| (rest, draft.value)));
        let mut parts: Vec<_> =
            rests.chain([(block, value)]).map(|(block, value)| Draft { block, value, row: BoxId::NONE }).collect();
        self.make_room(parts.len().saturating_sub(hit.len()))?;
        parts.sort_by_key(|part| part.value);

        let (mut plan, mut later) =
            (Plan { gone: hit.iter().map(|draft| draft.row).collect(), new: Vec::new() }, Vec::new());
        for alike in parts.chunk_by(|a, b| a.value == b.value) {
            if alike.len() <= MAX_PARTS {
                plan.lay(alike, &mut near);
            } else {
                plan.new.extend(alike.iter().map(|part| (part.block, part.value)));
                later.extend(alike.iter().map(|part| part.block.intersection(&block.grown(1))));
            }
        }
        // One voxel looks further only if it healed something, which is when old cuts become needless.
        if is_voxel && plan.new.len() < plan.gone.len() {
            later.extend(
                parts.chunk_by(|a, b| a.value == b.value).map(|alike| alike[0].block.intersection(&block.grown(1))),
            );
            let old = hit[0].value;
            later.extend(
                near.iter().find(|draft| draft.value == old).map(|draft| draft.block.intersection(&block.grown(1))),
            );
        }
        self.carry_out(plan);
        later.iter().for_each(|focus| self.cut_afresh(focus));
        self.note_change(block);
        Ok(true)
    }

    pub(super) fn make_room(&self, more: usize) -> Result<(), DissectionError> {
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

    pub(super) fn absorb(&mut self, kept: BoxId, lost: BoxId, axis: usize) {
        if self.rows[kept].value != self.rows[lost].value {
            self.note_change(self.rows[lost].block);
        }
        self.unify(kept, lost, axis);
    }

    /// Splits the box that holds `voxel` by the plane across `axis` at `at`.
    pub fn split(&mut self, voxel: impl Into<[i32; D]>, axis: usize, at: i32) -> Result<(), DissectionError> {
        let id = self.id_at(voxel.into())?;
        let block = Some(self.rows[id].block).filter(|_| axis < D).ok_or(DissectionError::Outside)?;
        if at <= block.low[axis] || at >= block.high[axis] {
            return Err(DissectionError::WouldVanish);
        }
        self.make_room(1)?;
        self.split_box(id, axis, at);
        Ok(())
    }

    pub(super) fn split_box(&mut self, id: BoxId, axis: usize, at: i32) {
        let (block, value) = (self.rows[id].block, self.rows[id].value);
        let halves = [[block.low[axis], at], [at, block.high[axis]]].map(|span| (block.with_span(axis, span), value));
        self.replace(&[id], &halves, drop);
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
        self.ids().collect::<Vec<_>>().into_iter().for_each(|id| self.merge_round(id));
    }

    /// Merges a box, if it is still there, with those of its value for as long as they form a box.
    pub(super) fn merge_round(&mut self, id: BoxId) {
        let alike = |grid: &Self, side: usize| {
            Some((
                grid.partner(id, side / 2, side % 2).filter(|&other| grid.rows[other].value == grid.rows[id].value)?,
                side / 2,
            ))
        };
        while let Some((other, axis)) =
            (0..2 * D).filter(|_| self.rows[id].leaf != TreeNodeId::NONE).find_map(|side| alike(self, side))
        {
            self.unify(id, other, axis);
        }
    }
}
