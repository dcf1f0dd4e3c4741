//! Why there is no plan.

use crate::robot::error::RobotError;
use crate::robot::workcell::Part;

/// Why there is no plan, or no pose that reaches a goal. `K` is the key of an obstacle.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError<K: std::fmt::Debug> {
    /// The robot is in contact where it starts.
    #[error("at the start, link {link:?} is in contact with {other:?}")]
    #[non_exhaustive]
    StartCollides {
        /// The name of the link.
        link: String,
        /// What it meets.
        other: Part<K>,
    },
    /// The robot is in contact at the goal, or in each pose that was found to reach it.
    #[error("at the goal, link {link:?} is in contact with {other:?}")]
    #[non_exhaustive]
    GoalCollides {
        /// The name of the link.
        link: String,
        /// What it meets.
        other: Part<K>,
    },
    /// No pose within the limits was found to put the link at its goal.
    #[error("the goal is out of reach; the link came no nearer than {distance:.4} m and {angle:.4} rad")]
    #[non_exhaustive]
    Unreachable {
        /// How far from the goal the nearest pose left it.
        distance: f64,
        /// How far it was turned from the goal's rotation there, if that has one.
        angle: f64,
    },
    /// The time ran out before a path was found. There may be none.
    #[error("no path was found within the time limit")]
    NoPath,
    /// An argument was refused, or the work was cancelled.
    #[error(transparent)]
    Robot(#[from] RobotError),
}
