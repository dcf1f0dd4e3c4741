//! Poses: making them from named values, and holding them to the joints' limits.

use super::error::RobotError;
use super::joint::{Drive, JointKind, MovableJoint};
use super::tree::Robot;

/// A value this far past a limit counts as on it, as files round their numbers.
const ROUNDING: f64 = 1e-4;
/// How far a joint with no limits may go.
const FURTHEST: f64 = 1e6;

impl JointKind {
    /// How far a logged value may be past a limit, or a mimic joint off its leader: two degrees, or 5 mm.
    pub(crate) fn noise(self) -> f64 {
        if self == Self::Revolute { 0.035 } else { 0.005 }
    }
}

impl MovableJoint {
    /// Refuses a value that is NaN, or more than `slack` past a limit.
    fn check_within(&self, value: f64, slack: f64) -> Result<(), RobotError> {
        let [lower, upper] = self.limits.unwrap_or([-FURTHEST, FURTHEST]);
        match (lower - slack..=upper + slack).contains(&value) {
            true => Ok(()),
            false => Err(RobotError::PastLimit { joint: self.name.clone(), value, lower, upper }),
        }
    }

    /// For a value that is asked for.
    pub(crate) fn check_wanted(&self, value: f64) -> Result<(), RobotError> {
        self.check_within(value, ROUNDING)
    }

    /// For a value that may have been measured.
    pub(crate) fn check_logged(&self, value: f64) -> Result<(), RobotError> {
        self.check_within(value, self.kind.noise())
    }
}

impl Robot {
    /// The pose with each joint at 0, or at its nearest limit.
    pub fn rest_pose(&self) -> Vec<f64> {
        self.joints().iter().map(|joint| joint.rest).collect()
    }

    /// The rest pose with the values of an SRDF's group state. Where several groups have a state of this
    /// name, all apply; `group/name` picks one.
    pub fn named_pose(&self, state: &str) -> Result<Vec<f64>, RobotError> {
        let mut pose = self.rest_pose();
        for (name, value) in self.named_values(state)? {
            if let Some(index) = self.joint_index(name) {
                self.set_value(&mut pose, index, *value);
            }
        }
        self.check_pose(&pose).map(|()| pose)
    }

    /// Only the joints that a group state has, with their values.
    pub fn named_values(&self, state: &str) -> Result<&[(String, f64)], RobotError> {
        self.states.get(state).map(Vec::as_slice).ok_or_else(|| RobotError::UnknownState(state.into()))
    }

    /// The names that [`Self::named_pose`] takes.
    pub fn pose_names(&self) -> impl Iterator<Item = &str> {
        self.states.keys().map(String::as_str)
    }

    /// `pose`, with new values for the joints that are named. A mimic joint may be named too, with
    /// the value that follows from its leader.
    pub fn pose_with<S: AsRef<str>>(
        &self,
        pose: &[f64],
        values: impl IntoIterator<Item = (S, f64)>,
    ) -> Result<Vec<f64>, RobotError> {
        self.check_pose(pose)?;
        let (mut pose, mut mimics) = (pose.to_vec(), Vec::new());
        for (name, value) in values {
            let name = name.as_ref();
            if let Some(index) = self.joint_index(name) {
                self.joints[index].check_wanted(value)?;
                self.set_value(&mut pose, index, value);
            } else {
                let drive = self.mimic(name).ok_or_else(|| RobotError::UnknownJoint(name.into()))?;
                mimics.push((name.to_owned(), drive, value));
            }
        }
        self.check_pose(&pose)?;
        for (joint, drive, value) in mimics {
            let expected = drive.value(&pose);
            if value.is_nan() || (expected - value).abs() > 10.0 * ROUNDING {
                return Err(RobotError::MimicDiffers { joint, value, expected });
            }
        }
        Ok(pose)
    }

    pub(crate) fn joint_index(&self, name: &str) -> Option<usize> {
        self.joints.iter().position(|joint| joint.name == name)
    }

    /// How the joint of this name follows a value, if just one moves it.
    pub(crate) fn mimic(&self, name: &str) -> Option<Drive> {
        let joint = self.links.iter().map(|link| &link.joint).find(|joint| joint.name == name)?;
        if let [drive] = joint.drives[..] { Some(drive) } else { None }
    }

    pub(crate) fn set_value(&self, pose: &mut Vec<f64>, index: usize, value: f64) {
        if index >= pose.len() {
            self.add_virtual_values(pose);
        }
        pose[index] = value;
    }

    pub(crate) fn add_virtual_values(&self, pose: &mut Vec<f64>) {
        pose.extend(self.joints[pose.len()..].iter().map(|joint| joint.rest));
    }

    pub(crate) fn check_count(&self, pose: &[f64]) -> Result<(), RobotError> {
        match pose.len() == self.own_joints || pose.len() == self.joints.len() {
            true => Ok(()),
            false => Err(RobotError::WrongCount { expected: self.own_joints, given: pose.len() }),
        }
    }

    /// Refuses a pose that the robot cannot have been in.
    pub(crate) fn check_pose(&self, pose: &[f64]) -> Result<(), RobotError> {
        self.check_count(pose)?;
        self.joints.iter().zip(pose).try_for_each(|(joint, &value)| joint.check_logged(value))?;
        for first in self.quaternions().take_while(|&first| first < pose.len()) {
            if (glam::DQuat::from_slice(&pose[first..]).length() - 1.0).abs() > 0.01 {
                return Err(RobotError::NotARotation(self.joints[first].name.clone()));
            }
        }
        Ok(())
    }

    /// Where each quaternion starts in a pose.
    pub(super) fn quaternions(&self) -> impl Iterator<Item = usize> {
        (0..self.joints.len()).filter(|&index| self.joints[index].kind == JointKind::Quaternion).step_by(4)
    }
}
