//! Whether two solids at their poses meet, and where they are nearest.

mod closest;
mod convex;
mod interference;
mod placed;
mod round;

pub(super) use closest::{closest_of_segments, closest_points, closest_to_segment, gap_along, normal_of, parting_way};
pub(super) use convex::Convex;
pub(super) use interference::split_pair;
pub(crate) use placed::{Placed, Placement};
pub(super) use round::{Capsule, TOUCH};
