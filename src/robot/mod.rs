//! Robots: trees of links, whether a motion of one hits anything, and plans that do not.
//!
//! Load a [`Robot`] with `formats::read_urdf`, put it in a [`Workcell`], and check poses or whole
//! motions, or plan them. An [`Ensemble`] has several things that move. Nothing here needs Bevy.

mod clearance;
mod contact;
mod ensemble;
mod error;
mod joint;
mod pairs;
mod plan;
mod pose;
mod progress;
mod span;
mod survey;
mod trajectory;
mod tree;
mod workcell;

pub use clearance::{Clearances, MotionReport};
pub use ensemble::Ensemble;
pub use error::RobotError;
#[cfg(feature = "urdf")]
pub(crate) use joint::{Drive, Joint, add_free_joint};
pub use joint::{JointKind, MovableJoint};
pub use plan::{Goal, PlanError, PlanSettings};
pub use progress::Progress;
pub use survey::{SurveyedPair, Touch};
#[cfg(feature = "urdf")]
pub(crate) use trajectory::Rates;
pub use trajectory::Trajectory;
pub use tree::{Link, Robot, Visual};
pub use workcell::{Approach, LinkContact, Part, Workcell};
