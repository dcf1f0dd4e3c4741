//! Links, joints, and where the joints put the links.

use std::collections::BTreeSet;

use glam::{Affine3A, DAffine3, DVec3};

use super::error::RobotError;
use crate::mesh::TriangleMesh;
use crate::model::ShapeError;
use crate::solid::Solid;

/// A value this far past a limit counts as on it, as files round their numbers.
const LIMIT_SLACK: f64 = 1e-4;

/// A joint that has a value of its own: one that is not fixed, and mimics no other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MovableJoint {
    /// Its name.
    pub name: String,
    /// Its least and greatest value, in radians or metres. A continuous joint has none.
    pub limits: Option<[f64; 2]>,
    /// How it moves.
    pub kind: JointKind,
}

/// How a joint moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum JointKind {
    /// It turns, within limits or without.
    Revolute,
    /// It slides.
    Prismatic,
}

/// How a joint moves, and which value moves it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Drive {
    /// Of length 1.
    pub axis: DVec3,
    pub is_prismatic: bool,
    /// The joint is at `multiplier` times the value of this movable joint, plus `offset`.
    pub leader: usize,
    pub multiplier: f64,
    pub offset: f64,
}

impl Drive {
    pub fn value(&self, values: &[f64]) -> f64 {
        values[self.leader] * self.multiplier + self.offset
    }

    pub fn pose(&self, value: f64) -> DAffine3 {
        if self.is_prismatic {
            DAffine3::from_translation(self.axis * value)
        } else {
            DAffine3::from_axis_angle(self.axis, value)
        }
    }
}

/// What joins a link to its parent.
#[derive(Clone, Debug)]
pub(crate) struct Joint {
    pub name: String,
    pub parent: usize,
    pub origin: DAffine3,
    /// `None` for a fixed joint.
    pub drive: Option<Drive>,
}

/// A mesh that shows a link.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Visual {
    /// The triangles.
    pub mesh: TriangleMesh,
    /// From the mesh to the link.
    pub pose: Affine3A,
    /// Red, green, blue and alpha from 0 to 1, if the file gives a colour.
    pub color: Option<[f32; 4]>,
}

/// One rigid part of a robot.
#[derive(Clone, Debug)]
pub struct Link {
    pub(crate) name: String,
    pub(crate) joint: Option<Joint>,
    pub(crate) solid: Option<Solid>,
    pub(crate) visuals: Vec<Visual>,
}

impl Link {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The index of its parent, unless it is the root.
    pub fn parent(&self) -> Option<usize> {
        Some(self.joint.as_ref()?.parent)
    }

    /// All that it collides with, in its own coordinates.
    pub fn solid(&self) -> Option<&Solid> {
        self.solid.as_ref()
    }

    /// What it looks like.
    pub fn visuals(&self) -> &[Visual] {
        &self.visuals
    }

    /// From the link to its parent.
    pub(crate) fn local_pose(&self, values: &[f64]) -> DAffine3 {
        self.joint.as_ref().map_or(DAffine3::IDENTITY, |joint| {
            joint.drive.map_or(joint.origin, |drive| joint.origin * drive.pose(drive.value(values)))
        })
    }
}

/// A tree of links, joined by revolute, continuous, prismatic, fixed and mimic joints.
///
/// A pose is a list of values, one for each of [`Self::joints`] and in that order.
#[derive(Clone, Debug)]
pub struct Robot {
    pub(crate) name: String,
    pub(crate) links: Vec<Link>,
    pub(crate) joints: Vec<MovableJoint>,
    /// Pairs of links, with the lesser first.
    pub(crate) disabled: BTreeSet<[usize; 2]>,
}

impl Robot {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its links. Each comes after its parent.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// The index of the link with this name.
    pub fn link_index(&self, name: &str) -> Result<usize, RobotError> {
        self.links.iter().position(|link| link.name == name).ok_or_else(|| RobotError::UnknownLink(name.into()))
    }

    /// The joints that have values, in the order of the file.
    pub fn joints(&self) -> &[MovableJoint] {
        &self.joints
    }

    /// The pose with each joint at 0, or at its nearest limit.
    pub fn rest_pose(&self) -> Vec<f64> {
        self.joints.iter().map(|joint| joint.limits.map_or(0.0, |[lower, upper]| lower.max(0.0).min(upper))).collect()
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
            match self.joints.iter().position(|joint| joint.name == name) {
                Some(index) => pose[index] = value,
                None => {
                    let mut joints = self.links.iter().filter_map(|link| link.joint.as_ref());
                    let Some(Joint { name, drive: Some(drive), .. }) = joints.find(|joint| joint.name == name) else {
                        return Err(RobotError::UnknownJoint(name.into()));
                    };
                    mimics.push((name, drive, value));
                }
            }
        }
        self.check_pose(&pose)?;
        for (name, drive, value) in mimics {
            let expected = drive.value(&pose);
            if value.is_nan() || (expected - value).abs() > 10.0 * LIMIT_SLACK {
                return Err(RobotError::MimicDiffers { joint: name.clone(), value, expected });
            }
        }
        Ok(pose)
    }

    pub(crate) fn check_pose(&self, pose: &[f64]) -> Result<(), RobotError> {
        if pose.len() != self.joints.len() {
            return Err(RobotError::WrongCount { expected: self.joints.len(), given: pose.len() });
        }
        for (joint, &value) in self.joints.iter().zip(pose) {
            let [lower, upper] = joint.limits.unwrap_or([-1e6, 1e6]);
            if !(lower - LIMIT_SLACK..=upper + LIMIT_SLACK).contains(&value) {
                return Err(RobotError::PastLimit { joint: joint.name.clone(), value, lower, upper });
            }
        }
        Ok(())
    }

    /// Where a pose puts each link, from the robot's root.
    pub fn link_poses(&self, pose: &[f64]) -> Result<Vec<Affine3A>, RobotError> {
        self.check_pose(pose)?;
        Ok(self.place_links(DAffine3::IDENTITY, pose).iter().map(DAffine3::as_affine3a).collect())
    }

    pub(super) fn place_links(&self, base: DAffine3, pose: &[f64]) -> Vec<DAffine3> {
        let mut poses: Vec<DAffine3> = Vec::with_capacity(self.links.len());
        for link in &self.links {
            poses.push(link.parent().map_or(base, |parent| poses[parent] * link.local_pose(pose)));
        }
        poses
    }

    /// Whether two links are tested against each other: they are not joined by a joint, nor disabled.
    pub fn can_collide(&self, a: usize, b: usize) -> bool {
        let [first, last] = [a.min(b), a.max(b)];
        a != b
            && self.links.get(last).is_some_and(|link| link.parent() != Some(first))
            && !self.disabled.contains(&[first, last])
    }

    /// Stops two links from being tested against each other, as an SRDF does.
    pub fn disable_collisions(&mut self, a: &str, b: &str) -> Result<(), RobotError> {
        let (a, b) = (self.link_index(a)?, self.link_index(b)?);
        self.disabled.insert([a.min(b), a.max(b)]);
        Ok(())
    }

    /// Fixes a held object to `link`, at `pose` in that link's coordinates, as a new link. It is not
    /// tested against that link, nor against those that it is `touching`, such as fingers.
    pub fn attach(
        &mut self,
        name: &str,
        solid: &Solid,
        link: &str,
        pose: Affine3A,
        touching: &[&str],
    ) -> Result<usize, RobotError> {
        let (index, parent) = (self.links.len(), self.link_index(link)?);
        let touching = touching.iter().map(|name| self.link_index(name)).collect::<Result<Vec<_>, _>>()?;
        if self.link_index(name).is_ok() {
            return Err(RobotError::DuplicateLink(name.into()));
        }
        crate::solid::Placement::of_f32(Default::default(), &solid.0, pose)?;
        // The pose may scale, which a joint must not.
        let solid = Solid::merge([(solid, pose)]).map_err(ShapeError::from)?;
        let joint = Joint { name: String::new(), parent, origin: DAffine3::IDENTITY, drive: None };
        self.links.push(Link { name: name.into(), joint: Some(joint), solid: Some(solid), visuals: Vec::new() });
        self.disabled.extend(touching.into_iter().map(|other| [other, index]));
        Ok(index)
    }
}
