//! Moving the joints until a link is at a goal: damped least squares (Levenberg and Marquardt), within limits.
//!
//! The Jacobian has a column for each joint: how the link's point moves and how the link turns as that joint
//! does. Each step solves for the least change of the joints that would undo the error, with a damping that grows
//! when a step makes things worse.

use std::f64::consts::TAU;

use glam::{DMat3, DQuat, DVec3};

use super::space::JointSpace;
use crate::base::angles;
use crate::robot::joint::JointKind;
use crate::robot::tree::Robot;

const MAX_STEPS: usize = 80;
/// A radian of error counts as much as this many metres.
const RADIAN: f64 = 0.3;

/// A shift and a turn, with the turn weighted by [`RADIAN`].
type Twist = [DVec3; 2];

/// A goal for a link, in the robot's coordinates.
pub(super) struct Chain<'a> {
    pub robot: &'a Robot,
    pub space: &'a JointSpace,
    pub link: usize,
    pub point: DVec3,
    pub position: DVec3,
    pub rotation: Option<DQuat>,
}

fn dot(a: Twist, b: Twist) -> f64 {
    a[0].dot(b[0]) + a[1].dot(b[1])
}

impl Chain<'_> {
    /// What is left to go in a pose, and the Jacobian there.
    fn linearize(&self, pose: &[f64]) -> (Twist, Vec<Twist>) {
        let poses = self.robot.place_links(pose);
        let (tip, weight) = (poses[self.link].transform_point3(self.point), self.rotation.map_or(0.0, |_| RADIAN));
        let turn = self.rotation.unwrap_or_default() * DQuat::from_mat3(&poses[self.link].matrix3).inverse();
        let mut columns = vec![[DVec3::ZERO; 2]; self.space.joints.len()];
        for link in self.robot.way(self.link, None).into_iter().flatten() {
            for drive in &self.robot.links[link].joint.drives {
                let Some(column) = self.space.joints.iter().position(|joint| joint.0 == drive.leader) else { continue };
                let axis = self.robot.axis_of(link, drive, &poses) * drive.multiplier;
                let is_slide = drive.kind == JointKind::Prismatic;
                columns[column][0] += if is_slide { axis } else { axis.cross(tip - poses[link].translation) };
                columns[column][1] += if is_slide { DVec3::ZERO } else { axis * weight };
            }
        }
        ([self.position - tip, angles::rotation_vector(turn) * weight], columns)
    }

    /// Moves `pose` as near to the goal as it gets from there. Returns the distance and the angle that are left.
    pub fn descend(&self, pose: &mut Vec<f64>) -> [f64; 2] {
        let ((mut error, mut columns), mut damping) = (self.linearize(pose), 0.01);
        for _ in 0..MAX_STEPS {
            if dot(error, error) < 1e-16 || damping > 1e3 {
                break;
            }
            let tried = self.step(pose, error, columns.clone(), damping);
            let next = self.linearize(&tried);
            let share = dot(next.0, next.0) / dot(error, error);
            if share < 1.0 {
                (*pose, (error, columns), damping) = (tried, next, (damping / 4.0).max(1e-12));
            } else {
                damping *= 8.0;
            }
            // It is creeping into a pose that is not the goal.
            if (0.999..1.0).contains(&share) && damping < 1e-3 {
                break;
            }
        }
        [error[0].length(), error[1].length() / RADIAN]
    }

    fn step(&self, pose: &[f64], error: Twist, mut columns: Vec<Twist>, damping: f64) -> Vec<f64> {
        let mut multipliers = solve(&columns, damping, error);
        // A joint that presses on its limit is left out, so that the others make up for it.
        let mut is_pressing = false;
        for (column, &(index, [lower, upper])) in columns.iter_mut().zip(&self.space.joints) {
            let change = dot(*column, multipliers);
            if upper - lower < TAU && (pose[index] <= lower && change < 0.0 || pose[index] >= upper && change > 0.0) {
                (*column, is_pressing) = ([DVec3::ZERO; 2], true);
            }
        }
        if is_pressing {
            multipliers = solve(&columns, damping, error);
        }
        let mut next = pose.to_vec();
        for (column, &(index, [lower, upper])) in columns.iter().zip(&self.space.joints) {
            let value = pose[index] + dot(*column, multipliers);
            let wraps = self.robot.joints[index].kind == JointKind::Revolute && upper - lower >= TAU;
            let turns = if wraps { f64::from(value < lower) - f64::from(value > upper) } else { 0.0 };
            next[index] = (value + turns * TAU).clamp(lower, upper);
        }
        next
    }
}

/// Solves (J Jᵀ + damping) x = error, as a system of two by two blocks.
fn solve(columns: &[Twist], damping: f64, error: Twist) -> Twist {
    let outer = |a: DVec3, b: DVec3| DMat3::from_cols(a * b.x, a * b.y, a * b.z);
    let block = |row: usize, column: usize| columns.iter().map(|own| outer(own[row], own[column])).sum::<DMat3>();
    let diagonal = DMat3::IDENTITY * damping;
    let (shifts, across) = ((block(0, 0) + diagonal).inverse(), block(1, 0));
    let rest = block(1, 1) + diagonal - across * shifts * across.transpose();
    let turn = rest.inverse() * (error[1] - across * shifts * error[0]);
    [shifts * (error[0] - across.transpose() * turn), turn]
}
