//! Puts many edits in an order that keeps neighbours together.

use glam::{Affine2, DVec2};

use super::Outline2d;
use super::arrangement::{Arrangement, widen};
use super::moves::Move;
use crate::exact::Grid;
use crate::scratch::List;

/// A thread looks at shapes with this many corners at a time, so that all stay in its cache.
pub(super) const CORNERS_PER_LANE: usize = 1000;
/// So many lanes of shapes are moved together, if there are so many moves. With fewer, waking other
/// threads costs more than it saves.
const LANES_PER_BATCH: usize = 8;
const MANY_MOVES: usize = 2048;

/// Large steps rank from here on.
const LEAPS: u64 = 1 << 63;

/// A move's place along the Z-order curve.
pub(crate) struct Ranked {
    rank: u64,
    index: u32,
    corners: u32,
}

impl Arrangement {
    /// Orders `moves` by where they lead. The order of the rows will not do, as a crowd mixes.
    pub fn rank_moves(&self, moves: &[Move]) -> List<Ranked> {
        let rank = |(index, (shape, pose)): (u32, &Move)| {
            let (row, pose) = (&self.shapes[*shape], Affine2::from_cols_array(pose));
            let rank = row.outline.as_ref().map_or(0, |outline| rank_in_space(&self.grid, outline, pose));
            let rank = rank >> 1 | if row.is_small_step(&widen(pose)) { 0 } else { LEAPS };
            Ranked { rank, index, corners: row.corners.len() as u32 }
        };
        let mut ranked: List<_> = (0..).zip(moves).map(rank).collect();
        ranked.sort_unstable_by_key(|entry| (entry.rank, entry.index));
        ranked
    }
}

/// Fills `batch` with the first of `ranked`, each lane of them in the order of `moves`, and returns the rest.
pub(crate) fn take_batch<'a>(mut ranked: &'a [Ranked], moves: &[Move], batch: &mut Vec<Move>) -> &'a [Ranked] {
    batch.clear();
    // No pass over shapes that leap is shared among threads.
    let is_shared = moves.len() >= MANY_MOVES && ranked.first().is_some_and(|entry| entry.rank < LEAPS);
    for _ in 0..if is_shared { LANES_PER_BATCH } else { 1 } {
        let (first, mut corners) = (batch.len(), 0);
        while corners < CORNERS_PER_LANE
            && let Some(entry) = ranked.split_off_first()
        {
            corners += entry.corners as usize;
            batch.push(moves[entry.index as usize]);
        }
        batch[first..].sort_unstable_by_key(|entry| entry.0);
    }
    ranked
}

/// Shapes of nearly the same rank are mostly near each other.
pub(crate) fn rank_in_space(grid: &Grid, outline: &Outline2d, pose: Affine2) -> u64 {
    z_order(grid.to_steps(widen(pose).transform_point2(outline.0.bounds[0])))
}

/// The position of a point, in steps, along a Z-shaped curve that fills the grid.
fn z_order(steps: DVec2) -> u64 {
    let spread = |steps: f64| {
        let mut bits = u64::from((steps / 64.0 + f64::from(1u32 << 31)) as u32);
        for (shift, mask) in [
            (16, 0x0000_ffff_0000_ffff),
            (8, 0x00ff_00ff_00ff_00ff),
            (4, 0x0f0f_0f0f_0f0f_0f0f),
            (2, 0x3333_3333_3333_3333),
            (1, 0x5555_5555_5555_5555),
        ] {
            bits = (bits | bits << shift) & mask;
        }
        bits
    };
    spread(steps.x) << 1 | spread(steps.y)
}
