//! Questions that are answered through the BVH, or by a walk over the cells.

mod beams;
mod corners_in_sight;
mod disc_route;
mod line_of_sight;
mod nearest;
mod obstacles;
mod overlap;
mod point_route;
mod ray;
mod route;
pub(super) mod segments;
mod sight;
mod surroundings;

pub use nearest::{Gap, NearestPoint};
pub(super) use obstacles::Obstacles;
pub use ray::RayHit;
pub use sight::{Sight, SightCone};
pub(super) use surroundings::{Obstacle, Surroundings};
