//! Inverse kinematics: descents from the given pose, and then from random ones ever further from it.

use std::f64::consts::TAU;

use glam::DVec4;

use super::goal::LinkGoal;
use super::kinematics::Chain;
use super::space::distance;
use super::{PlanError, Planner};
use crate::model::{Key, ShapeError};
use crate::robot::error::RobotError;
use crate::robot::joint::JointKind;

/// A link is at its goal within this distance and this angle.
const TOLERANCES: [f64; 2] = [1e-5, 1e-4];
/// The most descents, and how many more are made once one has succeeded, in case one ends nearer.
const MAX_DESCENTS: usize = 600;
const MORE_DESCENTS: usize = 12;

impl<K: Key> Planner<'_, K> {
    /// From one to `wanted` poses that meet a goal and are clear, the nearest first.
    pub(super) fn solve(
        &mut self,
        near: &[f64],
        goal: &LinkGoal,
        wanted: usize,
    ) -> Result<Vec<Vec<f64>>, PlanError<K>> {
        let (robot, base) = (&*self.cell.robot, self.cell.base);
        let is_rotation = |rotation: glam::Quat| (DVec4::from(rotation.as_dquat()).length() - 1.0).abs() < 0.01;
        if !(goal.position.is_finite() && goal.point.is_finite() && goal.rotation.is_none_or(is_rotation)) {
            return Err(RobotError::from(ShapeError::BadArgument(
                "a goal must be finite, and its rotation of length 1",
            ))
            .into());
        }
        let rotation = goal
            .rotation
            .map(|rotation| (base.to_scale_rotation_translation().1.inverse() * rotation.as_dquat()).normalize());
        let (point, position) = (goal.point.into(), base.inverse().transform_point3(goal.position.into()));
        let chain = Chain { robot, space: &self.space, link: robot.link_index(&goal.link)?, point, position, rotation };

        let (mut found, mut nearest_miss, mut blocked, mut last) =
            (Vec::<Vec<f64>>::new(), [f64::INFINITY; 2], None, MAX_DESCENTS);
        for descent in (0..MAX_DESCENTS).take(if self.space.joints.is_empty() { 1 } else { MAX_DESCENTS }) {
            if descent > last || descent == 1 && found.len() >= wanted {
                break;
            }
            self.go_on()?;
            let mut pose = self.space.around(near, 0.25 * descent as f64, &mut self.random);
            let miss = chain.descend(&mut pose);
            if miss[0] > TOLERANCES[0] || miss[1] > TOLERANCES[1] {
                nearest_miss = if miss[0] + miss[1] < nearest_miss[0] + nearest_miss[1] { miss } else { nearest_miss };
                continue;
            }
            self.unwind(&mut pose, near);
            if found.iter().any(|known| distance(known, &pose) < 0.01)
                || blocked.is_some() && !self.sampler.is_clear(&pose)
            {
                continue;
            }
            match self.contact_in(&pose)? {
                Some(contact) => _ = blocked.get_or_insert(contact),
                None => {
                    found.push(pose);
                    last = last.min(descent + MORE_DESCENTS);
                }
            }
        }
        found.sort_by(|a, b| distance(a, near).total_cmp(&distance(b, near)));
        // One that is much further would be taken just because it is easier to get to.
        let furthest = found.first().map_or(0.0, |nearest| 1.5 * distance(nearest, near) + 0.1);
        found.retain(|pose| distance(pose, near) <= furthest);
        found.truncate(wanted);
        match blocked {
            _ if !found.is_empty() => Ok(found),
            Some((link, other)) => Err(PlanError::GoalCollides { link, other }),
            None => Err(PlanError::Unreachable { distance: nearest_miss[0], angle: nearest_miss[1] }),
        }
    }

    /// Takes whole turns off each joint, as far as that brings it nearer to `near`.
    fn unwind(&self, pose: &mut [f64], near: &[f64]) {
        let robot = &*self.cell.robot;
        for &(index, [lower, upper]) in &self.space.joints {
            let mut drives =
                robot.links.iter().flat_map(|link| &link.joint.drives).filter(|drive| drive.leader == index);
            let repeats = drives.all(|drive| drive.kind == JointKind::Revolute && drive.multiplier.fract() == 0.0);
            let (fewest, most) = (((lower - pose[index]) / TAU).ceil(), ((upper - pose[index]) / TAU).floor());
            if repeats && fewest <= most {
                pose[index] += ((near[index] - pose[index]) / TAU).round().clamp(fewest, most) * TAU;
            }
        }
    }
}
