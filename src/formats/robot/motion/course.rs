//! The course of something that moves as a whole, as a table.

use std::f64::consts::PI;
use std::path::Path;

use glam::{Affine3A, DAffine3, DQuat, DVec3};

use crate::base::angles;
use crate::formats::FileError;
use crate::robot::{JointKind, MovableJoint, Robot};

/// Reads a course for an [`Ensemble`](crate::robot::Ensemble): a table of `time`, `x`, `y` and `z`, with `roll`,
/// `pitch` and `yaw` or with `qx`, `qy`, `qz` and `qw`. What has no column is 0. It may be written in all the ways
/// that [`read_joint_motion`](super::read_joint_motion) takes.
pub fn read_course(path: impl AsRef<Path>) -> Result<Vec<(f64, Affine3A)>, FileError> {
    let (path, mut columns) = (path.as_ref(), Robot::new(""));
    for (names, kind) in [
        ("x y z", JointKind::Prismatic),
        ("roll pitch yaw", JointKind::Revolute),
        ("qx qy qz qw", JointKind::Quaternion),
    ] {
        columns.joints.extend(names.split(' ').map(|name| MovableJoint::new(name.into(), kind, None)));
    }
    (columns.own_joints, columns.joints[9].rest) = (columns.joints.len(), 1.0);
    let motion = super::read_joint_motion(path, &columns)?;
    let has_any = |names: &[MovableJoint]| names.iter().any(|column| !motion.resting.contains(&column.name));
    if has_any(&columns.joints[3..6]) && has_any(&columns.joints[6..]) {
        return Err(FileError::new(path, "it has both angles and a quaternion"));
    }
    if !motion.has_seconds && motion.times.len() > 1 {
        return Err(FileError::new(path, "a course needs a column of times, in s, ms, us, ns or min"));
    } else if !motion.rates.is_empty() {
        return Err(FileError::new(path, "a course goes straight between its rows, so it cannot have velocities"));
    }
    let mut course = Vec::new();
    for (row, (&time, values)) in motion.times.iter().zip(&motion.waypoints).enumerate() {
        let before = &motion.waypoints[row.saturating_sub(1)];
        // Two poses cannot show half a turn or more, but an angle may wrap round from just under π to just over −π.
        let wraps = |from: f64, to: f64| {
            from * to < 0.0 && [from, to].iter().all(|angle| (0.75 * PI..PI + 1e-3).contains(&angle.abs()))
        };
        if (3..6).any(|angle| (values[angle] - before[angle]).abs() >= PI && !wraps(before[angle], values[angle])) {
            return Err(FileError::new(
                path,
                format!("at time {time}, an angle changes by half a turn or more; add rows, or give its unit"),
            ));
        }
        let rotation =
            angles::roll_pitch_yaw([values[3], values[4], values[5]]) * DQuat::from_slice(&values[6..]).normalize();
        course.push((time, DAffine3::from_rotation_translation(rotation, DVec3::from_slice(values)).as_affine3a()));
    }
    Ok(course)
}
