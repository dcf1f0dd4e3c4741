//! Moving laid shapes: in place for a small step, and by reinsertion for a large one.
//!
//! [`Editor::move_batch`] takes some movers through the stages of an edit:
//!
//! 1. Each gets its new pose. One that makes a large step is lifted whole.
//! 2. The others are relinked in place, which lifts only the segments that it cannot take along.
//! 3. If anything was lifted, it is laid again at the new poses, and covers and contacts are repaired.
//!    If nothing was, no outline has crossed a vertex of another, so neither can have changed.
//! 4. A mover that many distant walls end on lays a fence.

use glam::{Affine2, DAffine2};

use super::arrangement::{Shape, ShapeId};
use super::covers::Edited;
use super::editor::Editor;
use super::fences::consider_fences;
use super::lay::{CoverTiming, Lifted};
use super::relink::prefetch_shapes;
use super::z_order::rank_in_space;
use crate::base::memory::bytes_of;
use crate::base::prefetch::prefetch;
use crate::base::scratch::List;

/// A step is small if no corner goes further than this share of the shape's width plus height.
const SMALL_STEP: f64 = 0.08;
/// Shapes with this many corners are moved at a time, so that all stay in the cache.
const CORNERS_PER_BATCH: usize = 1000;
/// A corner that is reinserted counts as this many, as it reads the cells of two places.
const REINSERTION_WEIGHT: usize = 6;
/// Set in the rank of a large step, so that those come last.
const LARGE_STEP_BIT: u64 = 1 << 63;

/// A shape and a pose.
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

/// The counts, and the working lists of a batch.
#[derive(Clone, Debug, Default)]
pub(super) struct MoveState {
    counts: MoveCounts,
    /// The shapes that move, in order, with the poses that they had.
    old_poses: Vec<Move>,
    /// Those of them that make a small step.
    stepping: Vec<ShapeId>,
    /// The others, each with about how many walls ended on it.
    reinserted: Vec<(ShapeId, usize)>,
    lifted: Vec<Lifted>,
}

impl MoveState {
    pub fn bytes(&self) -> usize {
        bytes_of(&self.old_poses) + bytes_of(&self.stepping) + bytes_of(&self.reinserted) + bytes_of(&self.lifted)
    }
}

/// Whether no corner of the box round a shape goes far on the way to `pose`.
#[inline]
fn is_small_step(shape: &Shape, pose: &[f32; 6]) -> bool {
    let (old, new) = (shape.pose(), DAffine2::from_cols_array(&pose.map(f64::from)));
    let bounds = shape.outline.as_ref().map(|outline| outline.0.bounds).unwrap_or_default();
    let (half_size, change) = (bounds.half_size(), new.matrix2 - old.matrix2);
    let step = (change * bounds.centre() + new.translation - old.translation).abs() + change.abs() * half_size;
    let limit = 2.0 * SMALL_STEP * (old.matrix2.abs() * half_size).element_sum();
    step.x <= limit && step.y <= limit
}

impl Editor {
    pub fn move_counts(&self) -> MoveCounts {
        self.moves.counts
    }

    /// Makes `moves`, in batches of neighbours. They name no shape twice, and their poses fit the grid.
    /// Returns the shapes, in order, that stayed where they were because of the limit on crossings.
    pub fn move_all(&mut self, moves: &[Move]) -> Vec<ShapeId> {
        let mut refused = Vec::new();
        if moves.len() <= 1 {
            self.move_batch(moves, &mut refused);
            return refused;
        }
        // The order of the rows will not do for finding neighbours, as a crowd mixes.
        let rank = |(index, (shape, pose)): (u32, &Move)| {
            let (row, affine) = (&self.cells.shapes[*shape], Affine2::from_cols_array(pose));
            let rank = row.outline.as_ref().map_or(0, |outline| rank_in_space(&self.cells.grid, outline, affine)) >> 1;
            match is_small_step(row, pose) {
                true => (rank, index, row.corners.len() as u32),
                false => (rank | LARGE_STEP_BIT, index, (row.corners.len() * REINSERTION_WEIGHT) as u32),
            }
        };
        let mut ranked: List<_> = (0..).zip(moves).map(rank).collect();
        ranked.sort_unstable_by_key(|&(rank, index, _)| (rank, index));
        let (mut batch, mut corners) = (List::<Move>::default(), 0);
        for (place, &(_, index, weight)) in ranked.iter().enumerate() {
            batch.push(moves[index as usize]);
            corners += weight as usize;
            if corners >= CORNERS_PER_BATCH || place + 1 == ranked.len() {
                batch.sort_unstable_by_key(|&(shape, _)| shape);
                self.move_batch(&batch, &mut refused);
                batch.clear();
                corners = 0;
            }
        }
        refused.sort_unstable();
        refused
    }

    /// Makes `moves` together, which are in order of shape.
    fn move_batch(&mut self, moves: &[Move], refused: &mut Vec<ShapeId>) {
        self.lay.begin(&mut self.cells, CoverTiming::WithThisEdit);
        self.classify_moves(moves);
        let Self { cells, lay, relinker, moves: MoveState { old_poses, stepping, reinserted, .. }, .. } = self;
        for group in reinserted.chunks_mut(16) {
            prefetch_shapes(cells, group.iter().map(|&(shape, _)| shape));
            for (shape, walls) in group {
                let touched = cells.map.touched.len();
                lay.lift_all(cells, *shape);
                // A rough estimate: lifting lists about three touched vertices for each wall that ended on it.
                *walls = (cells.map.touched.len() - touched) / 3;
            }
        }
        if !stepping.is_empty() {
            relinker.relink(cells, lay, stepping, old_poses);
        }
        self.moves.counts.relinks += self.moves.old_poses.len() as u64;
        if self.lay.has_lifted() {
            self.lay_lifted(refused);
        }
        let stepped = self.moves.stepping.iter().copied().zip(self.relinker.wall_counts().iter().copied());
        for (shape, walls) in stepped.chain(self.moves.reinserted.iter().copied()) {
            consider_fences(&mut self.cells, &mut self.lay, shape, walls);
        }
    }

    /// Gives the shapes their new poses, and sorts them by the size of their steps. The map is not yet changed.
    fn classify_moves(&mut self, moves: &[Move]) {
        let (shapes, MoveState { old_poses, stepping, reinserted, .. }) = (&mut self.cells.shapes, &mut self.moves);
        old_poses.clear();
        stepping.clear();
        reinserted.clear();
        for (index, &(shape, pose)) in moves.iter().enumerate() {
            if let [_, _, (next, _), _, (later, _), ..] = moves[index..] {
                shapes.prefetch(later.0 as usize, 1);
                prefetch(shapes[next].corners.get(..1).unwrap_or_default());
            }
            let row = &mut shapes[shape];
            if row.pose != pose {
                if is_small_step(row, &pose) {
                    stepping.push(shape)
                } else {
                    reinserted.push((shape, 0))
                }
                old_poses.push((shape, row.pose));
                row.set_pose(pose);
            }
        }
    }

    /// Lays what the moves have lifted, and runs the last two stages.
    fn lay_lifted(&mut self, refused: &mut Vec<ShapeId>) {
        let mut lifted = std::mem::take(&mut self.moves.lifted);
        self.lay.take_lifted(&mut lifted);
        self.moves.counts.lifted_segments += lifted.len() as u64;
        for of_shape in lifted.chunk_by(|a, b| a.shape == b.shape) {
            let (shape, segments) = (of_shape[0].shape, of_shape.iter().map(|lifted| lifted.segment));
            let Ok(mover) = self.moves.old_poses.binary_search_by_key(&shape, |&(shape, _)| shape) else {
                // A still shape was lifted only to let a mover pass. It goes back whatever the limit.
                self.lay.lay(&mut self.cells, shape, segments);
                continue;
            };
            if self.cells.shapes[shape].corners.iter().all(|laid| !laid.has_segment()) {
                self.moves.counts.relinks -= 1;
                self.moves.counts.reinsertions += 1;
            }
            if self.lay.lay_within(&mut self.cells, shape, segments, self.max_crossings).is_err() {
                self.put_back(shape, self.cells.shapes[shape].outline.clone(), self.moves.old_poses[mover].1);
                refused.push(shape);
            }
        }
        let (first, last) = (lifted[0].shape, lifted[lifted.len() - 1].shape);
        self.moves.lifted = lifted;
        self.finish(if first == last { Edited::One(first) } else { Edited::Many });
    }
}
