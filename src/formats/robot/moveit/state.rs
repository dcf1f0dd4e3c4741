//! A `RobotState`: the values of the joints, where the base is, and what the robot holds.

use glam::{Affine3A, DAffine3};

use super::objects::{self, Frames};
use crate::base::angles;
use crate::formats::robot::listed;
use crate::formats::robot::yaml::Node;
use crate::robot::{JointKind, Robot};
use crate::solid::Solid;

/// Values for joints by name, as they come in.
#[derive(Default)]
pub(super) struct Values {
    /// Each with its place in a pose, and its line.
    pub given: Vec<(usize, f64, usize)>,
    immovable: Vec<String>,
}

impl Values {
    pub fn add(&mut self, robot: &Robot, name: &Node, value: &Node) -> Result<(), String> {
        let text = name.text().unwrap_or_default();
        match robot.joint_index(text) {
            Some(index) => self.given.push((index, value.number()?, value.line)),
            None if robot.mimic(text).is_some() => {}
            None if robot.links.iter().any(|link| link.joint.name == text) => self.pass_over(text),
            None => return Err(name.fault(&format!("the robot has no joint {text:?}"))),
        }
        Ok(())
    }

    pub fn pass_over(&mut self, name: &str) {
        if !self.immovable.iter().any(|known| known == name) {
            self.immovable.push(name.into());
        }
    }

    pub fn warning(&self) -> Option<String> {
        (!self.immovable.is_empty())
            .then(|| format!("the values of joints that cannot move are passed over: {}", listed(&self.immovable)))
    }
}

/// Reads the values of the joints. A base that has no joint to move it is put in its place.
pub(super) fn read_values(state: &Node, robot: &mut Robot) -> Result<Values, String> {
    let mut values = Values::default();
    let pairs = |part: &str, keys: [&str; 2]| {
        let Some(node) = state.get(part) else { return Ok(Vec::new()) };
        let (names, items) = (node.list(keys[0])?, node.list(keys[1])?);
        let fault =
            || node.fault(&format!("there are {} of `{}`, but {} of `{}`", names.len(), keys[0], items.len(), keys[1]));
        if names.len() == items.len() { Ok(names.iter().zip(items).collect()) } else { Err(fault()) }
    };
    for (name, value) in pairs("joint_state", ["name", "position"])? {
        values.add(robot, name, value)?;
    }
    let mut has_base = false;
    for (name, transform) in pairs("multi_dof_joint_state", ["joint_names", "transforms"])? {
        let (text, pose, base) =
            (name.text().unwrap_or_default(), objects::pose(Some(transform))?, &robot.links[0].joint);
        let Some(link) = robot.links.iter().find(|link| link.joint.name == text && link.joint.drives.len() > 1) else {
            // With no SRDF to tell of a virtual joint, one name that is not known is taken for it.
            if std::mem::replace(&mut has_base, true) || !(base.name.is_empty() || base.name == text) {
                return Err(name.fault(&format!("the robot has no planar, floating or virtual joint {text:?}")));
            }
            robot.links[0].joint.origin = pose;
            continue;
        };
        // A base that is where it would be anyway adds no values to a pose.
        if link.parent.is_none() && pose.abs_diff_eq(base.parked, 1e-12) {
            continue;
        }
        let (rotation, drives) = (glam::DQuat::from_mat3(&pose.matrix3), &link.joint.drives);
        for drive in drives {
            let own = match drive.kind {
                JointKind::Prismatic => vec![pose.translation.dot(drive.axis)],
                JointKind::Revolute => vec![angles::rotation_vector(rotation).dot(drive.axis)],
                JointKind::Quaternion => rotation.to_array().into(),
            };
            values.given.extend((drive.leader..).zip(own).map(|(index, value)| (index, value, transform.line)));
        }
    }
    Ok(values)
}

/// Attaches the objects that the robot holds in `pose`. Each takes the place of one that it holds by that name.
pub(super) fn attach_objects(state: &Node, robot: &mut Robot, pose: &[f64]) -> Result<(), String> {
    for held in state.list("attached_collision_objects")? {
        let (object, holder) = (held.required("object")?, held.required("link_name")?.text().unwrap_or_default());
        let ((name, shapes), frames) = (objects::object(object)?, Frames::of(robot, pose));
        if let Some(old) = robot.links.iter_mut().find(|link| link.is_held && link.name == name) {
            (old.name, old.solid) = (format!("{name} (replaced)"), None);
        }
        let unusable = |error: &dyn std::fmt::Display| held.fault(&format!("{name:?} cannot be held: {error}"));
        let link = frames.0[robot.link_index(holder).map_err(|error| unusable(&error))?].1;
        let frame = frames.named_by(object)?.map_or(DAffine3::IDENTITY, |frame| link.inverse() * frame);
        let solid = Solid::merge(shapes.iter().map(|(solid, pose)| (solid, (frame * *pose).as_affine3a())));
        let touching = held
            .list("touch_links")?
            .iter()
            .filter_map(|link| link.text())
            .filter(|link| robot.link_index(link).is_ok());
        let touching: Vec<_> = touching.collect();
        robot
            .attach(name, &solid.map_err(|error| unusable(&error))?, holder, Affine3A::IDENTITY, &touching)
            .map_err(|error| unusable(&error))?;
    }
    Ok(())
}
