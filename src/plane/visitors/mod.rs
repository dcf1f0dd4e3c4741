//! Visitors: shapes that are kept out of the cells, as a pose and a box in the BVH.
//!
//! A visitor's collisions are found in four steps:
//!
//! 1. `plane/model/moves.rs` gives it its new pose, and tells the registry of its new box.
//! 2. The broad phase, `Registry::update_contacts`, searches the BVH for boxes that meet that one,
//!    among the layers that it interacts with. It also takes the pairs that collided before.
//! 3. The narrow phase, [`Surroundings::meet`], tests each of those pairs exactly.
//! 4. The registry logs the pairs that changed, which the plugin turns into events.
//!
//! Steps 2 to 4 only read the cells. A question about the cells lays a copy of a visitor there, and a
//! move lifts a copy that has long gone unused; see `copies.rs`.

mod copies;
mod meeting;
mod obstacles;
mod surroundings;

pub(super) use copies::{Laid, LaidGuard, LaidLock, Need};
pub(super) use meeting::Sides;
pub(super) use obstacles::{Obstacles, remembered};
pub(super) use surroundings::{Obstacle, Surroundings};
