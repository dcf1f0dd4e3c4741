//! Questions that are answered by a walk over the cells.

mod beams;
mod disc_route;
mod filter;
mod nearest;
mod overlap;
mod point_route;
mod ray;
mod route;
pub(super) mod segments;
mod sight;

pub use filter::SpaceFilter;
pub(super) use filter::{Obstacle, Obstacles};
pub use nearest::{Gap, NearestPoint};
pub use ray::RayHit;
pub use sight::{Sight, SightCone};
