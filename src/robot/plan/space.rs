//! The joints that a plan moves, and the poses that it may try.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use super::goal::Target;
use super::settings::PlanSettings;
use crate::model::ShapeError;
use crate::robot::error::RobotError;
use crate::robot::joint::JointKind;
use crate::robot::tree::Robot;

/// How far past the start and the goal a slide with no limits, or with huge ones, is tried, in metres.
const OPEN_SLIDE: f64 = 3.0;

pub(super) struct JointSpace {
    /// The values of a pose that change, each with the least and greatest that is tried.
    pub joints: Vec<(usize, [f64; 2])>,
}

/// The distance between two poses: the length of a leg.
pub(super) fn distance(from: &[f64], to: &[f64]) -> f64 {
    from.iter().zip(to).map(|(from, to)| (to - from) * (to - from)).sum::<f64>().sqrt()
}

pub(super) fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + (to - from) * share).collect()
}

impl JointSpace {
    /// It adds the values of a virtual joint to `start`, if the plan needs them.
    pub fn new(
        robot: &Robot,
        start: &mut Vec<f64>,
        goal: &Target,
        settings: &PlanSettings,
    ) -> Result<Self, RobotError> {
        let mut chosen = BTreeSet::new();
        for name in &settings.joints {
            let own = robot.joint_index(name).map(|index| vec![index]);
            chosen.extend(
                own.or_else(|| robot.groups.get(name).filter(|group| !group.is_empty()).cloned())
                    .ok_or_else(|| RobotError::UnknownGroup(name.clone()))?,
            );
        }
        let end = match goal {
            Target::Joints(values) => robot.pose_with(start, values.iter().map(|(name, value)| (name, *value)))?,
            Target::Link(_) => start.clone(),
        };
        if end.len() > start.len() || chosen.last() >= Some(&start.len()) {
            robot.add_virtual_values(start);
        }
        let changed = (0..end.len()).filter(|&index| end[index] != start[index]);
        if settings.joints.is_empty() {
            chosen = robot.driven_joints(goal)?.into_iter().chain(changed).collect();
        } else if let Some(outside) = changed.into_iter().find(|index| !chosen.contains(index)) {
            return Err(RobotError::OutsideGroup(robot.joints[outside].name.clone()));
        }
        if chosen.iter().any(|&index| robot.joints[index].kind == JointKind::Quaternion) {
            return Err(ShapeError::BadArgument(
                "a plan cannot turn a floating joint; name the joints that it may move",
            )
            .into());
        }
        let range = |index: usize| {
            let (joint, [from, to]) = (&robot.joints[index], [start[index], *end.get(index).unwrap_or(&start[index])]);
            let around = match (joint.kind, joint.limits) {
                (JointKind::Revolute, None) => PI,
                (JointKind::Revolute, _) => 4.0 * PI,
                (_, Some([lower, upper])) if upper - lower < 1e3 => upper - lower,
                _ => OPEN_SLIDE,
            };
            let [lower, upper] = joint.limits.unwrap_or([-1e6, 1e6]);
            (index, [from.min(to) - around, from.max(to) + around].map(|end| end.clamp(lower, upper)))
        };
        Ok(Self { joints: chosen.into_iter().map(range).collect() })
    }

    /// `pose` with random values for the joints that move, each within `spread` of its own.
    pub fn around(&self, pose: &[f64], spread: f64, random: &mut fastrand::Rng) -> Vec<f64> {
        let mut pose = pose.to_vec();
        for &(index, [lower, upper]) in &self.joints {
            let [low, high] = [pose[index] - spread, pose[index] + spread].map(|end| end.clamp(lower, upper));
            pose[index] = low + (high - low) * random.f64();
        }
        pose
    }
}

impl Robot {
    /// The joints that a plan moves if it is told of none.
    fn driven_joints(&self, goal: &Target) -> Result<Vec<usize>, RobotError> {
        let leaders = |link: usize| self.links[link].joint.drives.iter().map(|drive| drive.leader);
        let candidates: Vec<_> = match goal {
            Target::Link(goal) => {
                self.way(self.link_index(&goal.link)?, None)[0].iter().flat_map(|&link| leaders(link)).collect()
            }
            Target::Joints(_) => {
                // A gripper's joints end the tree, and either slide or move together.
                let carriers = self.links.iter().filter(|link| !link.joint.is_fixed()).filter_map(|link| link.parent);
                let carriers: BTreeSet<_> = carriers.map(|parent| self.links[parent].body).collect();
                let is_gripper = |index: usize| {
                    let moved: Vec<_> =
                        (0..self.links.len()).filter(|&link| leaders(link).any(|leader| leader == index)).collect();
                    moved.iter().any(|link| !carriers.contains(link))
                        && (moved.len() > 1 || self.joints[index].kind == JointKind::Prismatic && self.joints.len() > 3)
                };
                (0..self.own_joints).filter(|&index| !is_gripper(index)).collect()
            }
        };
        let is_floating = |index: usize| self.quaternions().any(|first| (first - 3..first + 4).contains(&index));
        let is_driven =
            |&index: &usize| index < self.own_joints && !self.joints[index].is_passive && !is_floating(index);
        Ok(candidates.into_iter().filter(is_driven).collect())
    }
}
