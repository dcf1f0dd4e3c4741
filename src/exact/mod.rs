//! The grid, and every predicate that decides topology.
//!
//! - **Needs:** world coordinates snapped once, to a [`Grid`]. From there on a coordinate is a whole
//!   number of steps, held in an `f64`, and a crossing is the two lines that make it.
//! - **Works** as a filter: each predicate tries floating point, and trusts a result that is further
//!   from a tie than its error bound. Otherwise it falls back to wide integers.
//! - **Keeps:** the answer of exact arithmetic, always. A bound only decides how it is worked out.
//!
//! The bounds in 2D are derived where they are used, from these facts:
//!
//! - A grid point's coordinates are at most 2³⁷ in size, and those of a map's sentinels 2³⁸. So their
//!   differences are at most 2³⁸, or 2³⁹ with a sentinel, and are exact in `f64`.
//! - One operation is off by at most u = 2⁻⁵³ times its result. Terms in u² are left out, as each
//!   bound has a factor of two or more to spare.
//! - |v|₁ stands for `|v.x| + |v.y|`.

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
pub(crate) use lanes::{Snapper, lanes};
pub(crate) use line_pair::LinePair;
pub(crate) use point::{ExactPoint, Line, Point};
pub(crate) use predicates::{MARGIN, are_clearly_left, compare, compare_along, is_before, orientation};
