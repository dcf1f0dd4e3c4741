//! Questions that are answered through the BVH, or by a walk over the cells.

mod beams;
mod cells;
mod corners_in_sight;
mod disc_route;
mod line_of_sight;
mod near_route;
mod nearest;
mod overlap;
mod point_route;
mod ray;
mod relation;
mod route;
mod sight;

pub use cells::Cell;
pub use sight::{Sight, SightCone};
