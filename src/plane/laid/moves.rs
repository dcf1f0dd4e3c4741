//! Moving shapes: in place for a small step, and by lifting and laying for a large one.

use glam::{Affine2, DAffine2};

use super::arrangement::{Arrangement, Shape, ShapeId};
use super::lay::Lifted;
use crate::base::prefetch::prefetch;
use crate::base::scratch::List;
use crate::model::ShapeError;
use crate::plane::shape::{check_fit, widen};

/// A step is small if no corner goes further than this share of the shape's width plus height.
const SMALL_STEP: f64 = 0.08;

/// A shape and its new pose.
pub(crate) type Move = (ShapeId, [f32; 6]);

/// What the moves of laid shapes have come to so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MoveCounts {
    /// Moves that left at least one segment in the map.
    pub relinks: u64,
    /// Moves that lifted every segment.
    pub reinsertions: u64,
    pub lifted_segments: u64,
}

impl Shape {
    /// Whether no corner of the box round the shape goes far on the way to `pose`.
    #[inline]
    pub(crate) fn is_small_step(&self, pose: &DAffine2) -> bool {
        let (old, [low, high]) =
            (self.pose(), self.outline.as_ref().map(|outline| outline.0.bounds).unwrap_or_default());
        let (half_size, change) = ((high - low) / 2.0, pose.matrix2 - old.matrix2);
        let step = (change * low.midpoint(high) + pose.translation - old.translation).abs() + change.abs() * half_size;
        let limit = 2.0 * SMALL_STEP * (old.matrix2.abs() * half_size).element_sum();
        step.x <= limit && step.y <= limit
    }
}

impl Arrangement {
    /// Makes `moves` together. They name no shape twice.
    pub fn move_batch(&mut self, mut moves: &[Move], mut refuse: impl FnMut(ShapeId, ShapeError)) {
        self.begin_edit();
        let (mut old_poses, mut stepping) =
            (std::mem::take(&mut self.laying.old_poses), std::mem::take(&mut self.laying.stepping));
        let mut leaps = List::default();
        while let Some(&(shape, pose)) = moves.split_off_first() {
            if let [_, next, _, later, ..] = moves {
                self.shapes.prefetch(later.0.0 as usize, 1);
                prefetch(self.shapes[next.0].corners.get(..1).unwrap_or_default());
            }
            let old = self.shapes[shape].pose;
            match (old != pose).then(|| self.start_move(shape, pose)) {
                None => continue,
                Some(Err(error)) => {
                    refuse(shape, error);
                    continue;
                }
                Some(Ok(true)) => stepping.push(shape),
                Some(Ok(false)) => leaps.push((shape, 0)),
            }
            old_poses.push((shape, old));
        }
        for group in leaps.chunks_mut(16) {
            self.prefetch(group.iter().map(|leap| leap.0));
            for (shape, walls) in group {
                let touched = self.map.touched.len();
                self.lift_all(*shape);
                // Lifting a shape touches each vertex whose wall ended on it, and its own twice.
                *walls = (self.map.touched.len() - touched) / 3;
            }
        }
        if !stepping.is_empty() {
            self.relink(&stepping);
        }
        self.laying.lifted.sort_unstable();
        self.count_moves(old_poses.len());
        self.finish_moves(&old_poses, refuse);
        for (index, &shape) in stepping.iter().enumerate() {
            self.consider_fences(shape, self.relinking.walls[index]);
        }
        leaps.iter().for_each(|&(shape, walls)| self.consider_fences(shape, walls));
        old_poses.clear();
        stepping.clear();
        (self.laying.old_poses, self.laying.stepping) = (old_poses, stepping);
    }

    /// Gives a shape its new pose. False if the step is large.
    #[inline]
    fn start_move(&mut self, shape: ShapeId, pose: [f32; 6]) -> Result<bool, ShapeError> {
        let (row, affine) = (&mut self.shapes[shape], Affine2::from_cols_array(&pose));
        check_fit(&self.grid, row.outline.as_ref().ok_or(ShapeError::UnknownShape)?, affine)?;
        let is_small_step = row.is_small_step(&widen(affine));
        row.set_pose(pose);
        row.is_moving = true;
        Ok(is_small_step)
    }

    /// Counts what the moves came to. The lifted segments are in order.
    fn count_moves(&mut self, moves: usize) {
        let is_whole = |segments: &&[Lifted]| {
            let row = &self.shapes[segments[0].shape];
            row.is_moving && row.corners.iter().all(|laid| !laid.has_segment())
        };
        let lifted_whole = self.laying.lifted.chunk_by(|a, b| a.shape == b.shape).filter(is_whole).count();
        self.counts.reinsertions += lifted_whole as u64;
        self.counts.relinks += (moves - lifted_whole) as u64;
        self.counts.lifted_segments += self.laying.lifted.len() as u64;
    }

    /// Lays what was lifted, and brings covers and contacts up to date.
    #[inline]
    fn finish_moves(&mut self, old_poses: &[Move], mut refuse: impl FnMut(ShapeId, ShapeError)) {
        old_poses.iter().for_each(|entry| self.shapes[entry.0].is_moving = false);
        if self.laying.lifted.is_empty() {
            return;
        }
        let lifted = std::mem::take(&mut self.laying.lifted);
        for segments in lifted.chunk_by(|a, b| a.shape == b.shape) {
            let shape = segments[0].shape;
            let Err(error) =
                segments.iter().try_for_each(|entry| self.lay_within(shape, entry.segment, self.max_crossings))
            else {
                continue;
            };
            match old_poses.iter().position(|entry| entry.0 == shape) {
                Some(index) => {
                    self.put_back(shape, self.shapes[shape].outline.clone(), old_poses[index].1);
                    refuse(shape, error);
                }
                // What stood still is not to blame.
                None => segments.iter().for_each(|entry| self.lay(shape, entry.segment)),
            }
        }
        let (first, last) = (lifted[0].shape, lifted[lifted.len() - 1].shape);
        self.laying.lifted = lifted;
        self.settle_covers((first == last).then_some(first));
        self.settle_contacts();
    }
}
