//! Whether two solids at their poses meet, and where they are nearest.
//!
//! Start at `Placed::collides`, in `round`. It tests round parts in closed form, and hands meshes to the
//! quick tests in `convex` and then to the exact ones in `interference`. Nothing here reads the cells.

mod closest;
mod convex;
mod interference;
mod placed;
mod round;

pub(super) use closest::{
    closest_of_segments, closest_on_triangle, closest_points, closest_to_segment, gap_along, separating_direction,
    time_within,
};
pub(super) use interference::split_pair;
pub(super) use placed::flush_tolerance;
pub(crate) use placed::{Placed, Placement};
pub(super) use round::{Capsule, TOUCH};
