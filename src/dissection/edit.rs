//! Setting voxels, splitting and merging.

use super::greedy::{marks, refill};
use super::grid::BoxId;
use super::{Block, Dissection, DissectionError, MAX_BOXES};
use crate::mesh::NodeId;

/// After an edit, this many boxes of one value round it are cut afresh,
const MAX_CLUSTER: usize = 32;
/// as far as their ends make no more cells than this.
const MAX_CELLS: usize = 2048;

impl<const D: usize> Dissection<D> {
    /// Sets one voxel or tile. See [`Self::set_block`].
    pub fn set(&mut self, voxel: impl Into<[i32; D]>, value: u32) -> Result<bool, DissectionError> {
        let voxel = Block::unit(voxel);
        if voxel.is_empty() { Err(DissectionError::Outside) } else { self.set_block(voxel, value) }
    }

    /// Sets all voxels of a block, and says whether any changed. The block must lie within the
    /// bounds; [`Block::intersection`] cuts one to them.
    ///
    /// The boxes round it are merged and cut afresh, so that their number follows the values and
    /// not the edits that led to them.
    pub fn set_block(&mut self, block: Block<D>, value: u32) -> Result<bool, DissectionError> {
        if !block.is_empty() && !self.bounds.contains(&block) {
            return Err(DissectionError::Outside);
        }
        let ids = self.ids_in(&block);
        if ids.iter().all(|&id| self.rows[id].value == value) {
            return Ok(false);
        }
        let rests = |&id: &BoxId| self.rows[id].block.less(&block).into_iter().map(move |rest| (rest, id));
        let mut parts: Vec<_> = ids.iter().flat_map(rests).map(|(rest, id)| (rest, self.rows[id].value)).collect();
        parts.push((block, value));
        self.make_room(parts.len().saturating_sub(ids.len()))?;
        ids.into_iter().for_each(|id| self.remove(id));
        let added: Vec<_> = parts.iter().map(|&(part, value)| self.add(part, value)).collect();
        added.into_iter().for_each(|id| self.merge_round(id));

        parts.sort_by_key(|part| part.1);
        for alike in parts.chunk_by(|a, b| a.1 == b.1).flat_map(|alike| alike.chunks(MAX_CLUSTER / 4)) {
            let seeds: Vec<_> = alike.iter().map(|part| part.0.low).collect();
            // A small cluster finds what a large one's first boxes would spoil.
            [MAX_CLUSTER / 4, MAX_CLUSTER].into_iter().for_each(|size| self.cut_afresh(&seeds, &block, size));
        }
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
        self.remove(id);
        [[block.low[axis], at], [at, block.high[axis]]]
            .into_iter()
            .for_each(|span| _ = self.add(block.with_span(axis, span), value));
    }

    /// Merges boxes of equal value, and cuts each with its neighbours afresh where that leaves
    /// fewer. No voxel changes. This visits all boxes.
    pub fn simplify(&mut self) {
        self.merge_all();
        for block in self.ids().map(|id| self.rows[id].block).collect::<Vec<_>>() {
            self.cut_afresh(&[block.low], &block, MAX_CLUSTER / 2);
        }
    }

    pub(super) fn merge_all(&mut self) {
        self.ids().collect::<Vec<_>>().into_iter().for_each(|id| self.merge_round(id));
    }

    /// Merges a box, if it is still there, with those of its value for as long as they form a box.
    fn merge_round(&mut self, id: BoxId) {
        let alike = |grid: &Self, side: usize| {
            Some((
                grid.partner(id, side / 2, side % 2).filter(|&other| grid.rows[other].value == grid.rows[id].value)?,
                side / 2,
            ))
        };
        while let Some((other, axis)) =
            (0..2 * D).filter(|_| self.rows[id].leaf != NodeId::NONE).find_map(|side| alike(self, side))
        {
            self.unify(id, other, axis);
        }
    }

    /// Takes up to `size` connected boxes of one value, from those at `seeds` on and near `focus`,
    /// and puts fewer in their place if it can.
    fn cut_afresh(&mut self, seeds: &[[i32; D]], focus: &Block<D>, size: usize) {
        let mut cluster: Vec<_> = seeds.iter().filter_map(|&seed| self.id_at(seed).ok()).collect();
        cluster.sort_unstable();
        cluster.dedup();
        let (Some(value), near, mut done) =
            (cluster.first().map(|&id| self.rows[id].value), focus.grown(size as i32), 0)
        else {
            return;
        };
        while let Some(&id) = cluster.get(done).filter(|_| cluster.len() < size) {
            done += 1;
            let own = self.rows[id].block;
            // A large box has many neighbours, of which only those near the edit are looked at.
            for side in (0..2 * D).map(|side| own.beyond(side / 2, side % 2 == 1).intersection(&near)) {
                for other in self.ids_in(&side).into_iter().filter(|&other| self.rows[other].value == value) {
                    cluster.extend((cluster.len() < size && !cluster.contains(&other)).then_some(other));
                }
            }
        }
        let mut blocks: Vec<_> = cluster.iter().map(|&id| self.rows[id].block).collect();
        while marks(&blocks).iter().map(|marks| marks.len() - 1).product::<usize>() > MAX_CELLS {
            blocks.truncate(blocks.len() * 7 / 8);
        }
        if let Some(fewer) =
            (blocks.len() > 2).then(|| refill(&blocks, MAX_CELLS)).flatten().filter(|fewer| fewer.len() < blocks.len())
        {
            cluster[..blocks.len()].iter().for_each(|&id| self.remove(id));
            let added: Vec<_> = fewer.into_iter().map(|block| self.add(block, value)).collect();
            added.into_iter().for_each(|id| self.merge_round(id));
        }
    }
}
