//! The grid, and every predicate that decides topology.
//!
//! World coordinates are snapped once, to a [`Grid`]. From there on a coordinate is a whole number
//! of steps, held in an `f64`, and a crossing is the two lines that make it. Each predicate tries
//! floating point with an error bound, then wide integers.

mod distance;
mod grid;
mod lanes;
mod line_pair;
mod point;
mod predicates;
pub(crate) mod space;

pub(crate) use distance::{compare_distance, compare_gap, is_on_segment, segments_meet};
pub use grid::{Grid, Grid3d, GridError};
pub(crate) use grid::{MAX_STEPS, round, round_3d};
pub(crate) use lanes::{Snapper, are_clearly_left, lanes};
pub(crate) use line_pair::LinePair;
pub(crate) use point::{ExactPoint, Line, Point};
pub(crate) use predicates::{MARGIN, compare, compare_along, is_before, turn};
