//! Robots: trees of links, and whether a motion of one hits anything.
//!
//! Load a [`Robot`] with `formats::read_urdf`, put it in a [`Workcell`], and check poses or whole
//! motions. Nothing here needs Bevy.

mod clearance;
mod contact;
mod error;
mod joint;
mod pairs;
mod pose;
mod progress;
mod span;
mod survey;
mod trajectory;
mod tree;
mod workcell;

pub use clearance::{Clearances, MotionReport};
pub use error::RobotError;
#[cfg(feature = "urdf")]
pub(crate) use joint::{Drive, Joint};
pub use joint::{JointKind, MovableJoint};
pub use progress::Progress;
pub use survey::{SurveyedPair, Touch};
#[cfg(feature = "urdf")]
pub(crate) use trajectory::Rates;
pub use trajectory::Trajectory;
pub use tree::{Link, Robot, Visual};
pub use workcell::{Approach, LinkContact, Part, Workcell};
