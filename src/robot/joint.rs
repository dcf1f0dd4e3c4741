//! Joints, and the values that move them.

use crate::base::angles;
use glam::{DAffine3, DQuat, DVec3};
use smallvec::SmallVec;

/// One value of a pose. Most joints have one. A planar joint has three and a floating joint seven, and
/// one that is fixed or mimics another has none.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MovableJoint {
    /// Its name. As in MoveIt, those of a planar joint `j` are `j/x`, `j/y` and `j/theta`, and those of a
    /// floating one `j/trans_x` to `j/trans_z` and `j/rot_x` to `j/rot_w`.
    pub name: String,
    /// Its least and greatest value, in radians or metres. A continuous joint has none.
    pub limits: Option<[f64; 2]>,
    /// How it moves.
    pub kind: JointKind,
    pub(crate) rest: f64,
    pub(crate) max_velocity: Option<f64>,
    pub(crate) max_acceleration: Option<f64>,
    pub(crate) is_passive: bool,
}

impl MovableJoint {
    pub(crate) fn new(name: String, kind: JointKind, limits: Option<[f64; 2]>) -> Self {
        let rest = limits.map_or(0.0, |[lower, upper]| lower.max(0.0).min(upper));
        Self { name, limits, kind, rest, max_velocity: None, max_acceleration: None, is_passive: false }
    }

    /// Its greatest speed, in radians or metres a second, if the URDF gives one above zero.
    pub fn max_velocity(&self) -> Option<f64> {
        self.max_velocity
    }

    /// Whether an SRDF says that no motor drives it.
    pub fn is_passive(&self) -> bool {
        self.is_passive
    }

    /// Whether it turns without limits.
    pub fn is_continuous(&self) -> bool {
        self.kind == JointKind::Revolute && self.limits.is_none()
    }
}

/// How a joint moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum JointKind {
    /// It turns, within limits or without.
    Revolute,
    /// It slides.
    Prismatic,
    /// It is one of four values in a row, x, y, z and w, that turn a floating joint.
    Quaternion,
}

/// One way in which a joint moves, and which value moves it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Drive {
    pub kind: JointKind,
    /// Of length 1. A quaternion has no use for it.
    pub axis: DVec3,
    /// The joint is at `multiplier` times this value of a pose, plus `offset`. A quaternion starts here.
    pub leader: usize,
    pub multiplier: f64,
    pub offset: f64,
}

impl Drive {
    pub fn value(&self, pose: &[f64]) -> f64 {
        pose[self.leader] * self.multiplier + self.offset
    }

    pub fn transform(&self, pose: &[f64]) -> DAffine3 {
        match self.kind {
            JointKind::Revolute => DAffine3::from_quat(angles::turn_about(self.axis, self.value(pose))),
            JointKind::Prismatic => DAffine3::from_translation(self.axis * self.value(pose)),
            JointKind::Quaternion => DAffine3::from_quat(rotation_at(pose, self.leader)),
        }
    }
}

/// The rotation of the quaternion that starts at `first`.
pub(super) fn rotation_at(pose: &[f64], first: usize) -> DQuat {
    DQuat::from_slice(&pose[first..]).normalize()
}

/// What joins a link to its parent, or the root to the world.
#[derive(Clone, Debug, Default)]
pub(crate) struct Joint {
    pub name: String,
    pub origin: DAffine3,
    /// From the parent's side to the child's. A fixed joint has none.
    pub drives: SmallVec<[Drive; 1]>,
    /// What the drives of a virtual joint come to in a pose that leaves out their values.
    pub parked: DAffine3,
}

impl Joint {
    pub fn is_fixed(&self) -> bool {
        self.drives.is_empty()
    }

    /// From the child to the parent.
    pub fn transform(&self, pose: &[f64]) -> DAffine3 {
        if self.drives.first().is_some_and(|drive| drive.leader >= pose.len()) {
            return self.origin * self.parked;
        }
        self.drives.iter().fold(self.origin, |so_far, drive| so_far * drive.transform(pose))
    }
}

/// Adds the values of a planar joint, in the plane across `normal`, or else those of a floating one.
pub(crate) fn add_free_joint(
    name: &str,
    normal: Option<DVec3>,
    values: &mut Vec<MovableJoint>,
) -> SmallVec<[Drive; 1]> {
    use JointKind::{Prismatic, Quaternion, Revolute};
    let turn = DQuat::from_rotation_arc(DVec3::Z, normal.unwrap_or(DVec3::Z));
    let parts: &[_] = match normal {
        Some(_) => &[("x", Prismatic), ("y", Prismatic), ("theta", Revolute)],
        None => &[("trans_x", Prismatic), ("trans_y", Prismatic), ("trans_z", Prismatic), ("rot_x", Quaternion)],
    };
    let mut drives = SmallVec::new();
    for (&(part, kind), axis) in parts.iter().zip(DVec3::AXES.into_iter().cycle()) {
        drives.push(Drive { kind, axis: turn * axis, leader: values.len(), multiplier: 1.0, offset: 0.0 });
        values.push(MovableJoint::new(format!("{name}/{part}"), kind, (kind == Quaternion).then_some([-1.0, 1.0])));
    }
    for (part, rest) in [("rot_y", 0.0), ("rot_z", 0.0), ("rot_w", 1.0)].into_iter().filter(|_| normal.is_none()) {
        values
            .push(MovableJoint { rest, ..MovableJoint::new(format!("{name}/{part}"), Quaternion, Some([-1.0, 1.0])) });
    }
    drives
}
