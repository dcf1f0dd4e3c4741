//! Visitors: shapes that are kept out of the cells, and only read them.

mod copies;
mod meeting;
mod obstacles;
mod surroundings;

pub(super) use copies::{Laid, LaidLock, Need};
pub(super) use meeting::Sides;
pub(super) use obstacles::{Obstacles, remembered};
pub(super) use surroundings::{Obstacle, Surroundings};
