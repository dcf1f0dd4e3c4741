//! The Z-order (Morton) curve, which puts edits in an order that keeps neighbours together.

use glam::{Affine2, DVec2};

use crate::exact::Grid;
use crate::plane::shape::{Outline2d, widen};

/// Shapes of nearly the same rank are mostly near each other.
pub(crate) fn rank_in_space(grid: &Grid, outline: &Outline2d, pose: Affine2) -> u64 {
    z_order(grid.to_steps(widen(pose).transform_point2(outline.0.bounds.low)))
}

/// The position of a point, in steps, along a Z-shaped curve that fills the grid.
fn z_order(steps: DVec2) -> u64 {
    // Puts a zero between each two bits of a coordinate, so that those of x and y interleave.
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
