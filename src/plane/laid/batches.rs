//! Puts many edits in an order that keeps neighbours together.

use glam::{Affine2, DVec2};

use super::arrangement::{Arrangement, ShapeId};
use super::moves::Move;
use crate::base::scratch::List;
use crate::exact::Grid;
use crate::model::ShapeError;
use crate::plane::shape::{Outline2d, widen};

/// Shapes with this many corners are moved at a time, so that all stay in the cache.
const CORNERS_PER_BATCH: usize = 1000;
/// A corner that leaps takes the room of this many, as it reads the cells of two places.
const LEAP_ROOM: usize = 6;

/// Large steps rank from here on.
const LEAPS: u64 = 1 << 63;

/// A move's place along the Z-order curve.
struct Ranked {
    rank: u64,
    index: u32,
    corners: u32,
}

impl Arrangement {
    /// Makes `moves`, neighbours together. They name no shape twice.
    pub fn move_all(&mut self, moves: &[Move], mut refuse: impl FnMut(ShapeId, ShapeError)) {
        let (mut ranked, mut batch, mut changes) = (&self.rank_moves(moves)[..], List::default(), List::default());
        while !ranked.is_empty() {
            let mut corners = 0;
            batch.clear();
            while corners < CORNERS_PER_BATCH
                && let Some(entry) = ranked.split_off_first()
            {
                corners += entry.corners as usize * if entry.rank < LEAPS { 1 } else { LEAP_ROOM };
                batch.push(moves[entry.index as usize]);
            }
            batch.sort_unstable_by_key(|entry: &Move| entry.0);
            self.move_batch(&batch, &mut refuse);
            changes.append(&mut self.contact_changes);
        }
        self.contact_changes.append(&mut changes);
    }

    /// Orders `moves` by where they lead. The order of the rows will not do, as a crowd mixes.
    fn rank_moves(&self, moves: &[Move]) -> List<Ranked> {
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
