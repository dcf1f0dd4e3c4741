//! Ruled planes, which in 2D are ruled lines: inserting, deleting and moving them.

use super::grid::{BoxId, Dissection, DissectionError};

impl<const D: usize> Dissection<D> {
    /// The boxes that reach the plane across `axis` at `at`, which must be within the bounds.
    fn boxes_on_plane(&self, axis: usize, at: i32) -> Result<Vec<BoxId>, DissectionError> {
        if axis >= D || at <= self.bounds.low[axis] || at >= self.bounds.high[axis] {
            return Err(DissectionError::Outside);
        }
        Ok(self.ids_in(&self.bounds.with_span(axis, [at - 1, at + 1])))
    }

    /// Splits every box that the plane across `axis` at `at` goes through. No voxel changes.
    pub fn insert_plane(&mut self, axis: usize, at: i32) -> Result<(), DissectionError> {
        let mut ids = self.boxes_on_plane(axis, at)?;
        ids.retain(|&id| self.rows[id].block.low[axis] < at && at < self.rows[id].block.high[axis]);
        self.check_capacity(ids.len())?;
        ids.into_iter().for_each(|id| self.split_box(id, axis, at));
        Ok(())
    }

    /// Merges each box that ends on a plane with the one that starts there, which gets its value.
    /// Each such pair must form a box.
    pub fn delete_plane(&mut self, axis: usize, at: i32) -> Result<(), DissectionError> {
        let ending = self.boxes_on_plane(axis, at)?.into_iter().filter(|&id| self.rows[id].block.high[axis] == at);
        let pairs: Option<Vec<_>> = ending.map(|id| Some((id, self.partner(id, axis, true)?))).collect();
        pairs.ok_or(DissectionError::NotABox)?.into_iter().for_each(|(kept, lost)| self.absorb(kept, lost, axis));
        Ok(())
    }

    /// Moves all faces that lie in a plane along `axis`, so that the boxes on one side of it grow
    /// and those on the other shrink. None may vanish.
    pub fn move_plane(&mut self, axis: usize, from: i32, to: i32) -> Result<(), DissectionError> {
        let (mut gone, mut moved) = (Vec::new(), Vec::new());
        for id in self.boxes_on_plane(axis, from)? {
            let (block, value) = (self.rows[id].block, self.rows[id].value);
            let span = [block.low[axis], block.high[axis]].map(|end| if end == from { to } else { end });
            let new = block.with_span(axis, span);
            if new.is_empty() {
                return Err(DissectionError::WouldVanish);
            } else if new != block {
                gone.push(id);
                moved.push((new, value));
            }
        }
        self.replace(&gone, &moved);
        if let Some(hull) = moved.iter().map(|&(block, _)| block).reduce(|a, b| a.hull(&b)) {
            self.note_change(hull.with_span(axis, [from.min(to), from.max(to)]));
        }
        Ok(())
    }
}
