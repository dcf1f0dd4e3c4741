//! Robots: trees of links, and whether a motion of one hits anything.
//!
//! Load a [`Robot`] with `formats::read_urdf`, put it in a [`Workcell`], and check poses or whole
//! motions. Nothing here needs Bevy.

mod clearance;
mod error;
mod travel;
mod tree;
mod workcell;

pub use clearance::MotionReport;
pub use error::RobotError;
#[cfg(feature = "urdf")]
pub(crate) use tree::{Drive, Joint};
pub use tree::{JointKind, Link, MovableJoint, Robot, Visual};
pub use workcell::{Approach, LinkContact, Part, Workcell};
