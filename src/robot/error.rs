//! Why a question about a robot was refused.

use crate::model::ShapeError;

/// Why a question about a robot was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RobotError {
    /// The robot has no joint of this name that moves.
    #[error("the robot has no movable joint {0:?}")]
    UnknownJoint(String),
    /// The robot has no link of this name.
    #[error("the robot has no link {0:?}")]
    UnknownLink(String),
    /// The robot has a link of this name already.
    #[error("the robot already has a link {0:?}")]
    DuplicateLink(String),
    /// The robot has no movable joint of this name, and no SRDF has given it such a group.
    #[error("the robot has no movable joint {0:?}, and no such group that has one")]
    UnknownGroup(String),
    /// A goal changes a joint that the plan may not move.
    #[error("the goal changes joint {0:?}, which is not among those that the plan may move")]
    OutsideGroup(String),
    /// [`Progress::cancel`](super::Progress::cancel) was called.
    #[error("the work was cancelled")]
    Cancelled,
    /// No SRDF has given the robot a group state of this name.
    #[error("the robot has no group state {0:?}")]
    UnknownState(String),
    /// The quaternion that starts with this value is not of length 1.
    #[error("{0:?} and the three values after it are no rotation, as their squares do not add up to 1")]
    NotARotation(String),
    /// A velocity or acceleration at this waypoint or the next is not finite, or takes a joint a million
    /// radians or metres off its way.
    #[error("between waypoints {} and {}, a velocity or acceleration is not finite, or far too large", .0 + 1, .0 + 2)]
    BadRate(usize),
    /// A value is NaN, or outside its joint's limits.
    #[error("{value} is outside the limits of joint {joint:?}, {lower} to {upper}")]
    #[non_exhaustive]
    PastLimit {
        /// The joint's name.
        joint: String,
        /// The value.
        value: f64,
        /// The least value allowed.
        lower: f64,
        /// The greatest value allowed.
        upper: f64,
    },
    /// A mimic joint was given another value than the one that follows from its leader.
    #[error("joint {joint:?} mimics another and must be at {expected}, not {value}")]
    #[non_exhaustive]
    MimicDiffers {
        /// The joint's name.
        joint: String,
        /// The value given.
        value: f64,
        /// The value that follows.
        expected: f64,
    },
    /// A list of values does not have one for each movable joint.
    #[error("the robot has {expected} movable joints, but {given} values were given")]
    #[non_exhaustive]
    WrongCount {
        /// The number of joints.
        expected: usize,
        /// The number of values.
        given: usize,
    },
    /// From this waypoint on, the robot goes so far and so near to something that it cannot be checked.
    #[error("from waypoint {0} on, the robot stays too near to something for too long to be checked")]
    TooTight(usize),
    /// The entity has no robot, or its files have not loaded yet.
    #[error("the entity has no robot, or that has not loaded")]
    NotLoaded,
    /// A pose or an argument was refused.
    #[error(transparent)]
    Shape(#[from] ShapeError),
}
