//! Where a plan ends.

use glam::{Quat, Vec3};

use crate::robot::tree::Robot;

/// Where a plan ends: at some values of the joints, or with a link at a place in the world.
#[derive(Clone, Debug, PartialEq)]
pub struct Goal(pub(super) Target);

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Target {
    Joints(Vec<(String, f64)>),
    Link(LinkGoal),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct LinkGoal {
    pub link: String,
    /// The point of the link, in its own coordinates, that is to be at `position`.
    pub point: Vec3,
    pub position: Vec3,
    pub rotation: Option<Quat>,
}

impl Goal {
    /// Values of joints, by name. The others end as they start.
    pub fn joints<S: Into<String>>(values: impl IntoIterator<Item = (S, f64)>) -> Self {
        Self(Target::Joints(values.into_iter().map(|(name, value)| (name.into(), value)).collect()))
    }

    /// A whole pose of `robot`.
    pub fn pose(robot: &Robot, pose: &[f64]) -> Result<Self, crate::robot::RobotError> {
        robot.check_count(pose)?;
        Ok(Self::joints(robot.joints.iter().map(|joint| &joint.name).zip(pose.iter().copied())))
    }

    /// The origin of a link or a held object at a position, turned any way.
    pub fn link_at(link: impl Into<String>, position: Vec3) -> Self {
        Self(Target::Link(LinkGoal { link: link.into(), point: Vec3::ZERO, position, rotation: None }))
    }

    /// The link must also have this rotation in the world. A goal for joints stays as it is.
    pub fn with_rotation(mut self, rotation: Quat) -> Self {
        if let Target::Link(goal) = &mut self.0 {
            goal.rotation = Some(rotation);
        }
        self
    }

    /// This point of the link, such as a tool's tip, takes the place of its origin. A goal for joints stays as it is.
    pub fn with_point(mut self, point: Vec3) -> Self {
        if let Target::Link(goal) = &mut self.0 {
            goal.point = point;
        }
        self
    }
}
