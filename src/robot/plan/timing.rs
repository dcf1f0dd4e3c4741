//! Times for a path, within the joints' limits of velocity and acceleration.
//!
//! On each leg all joints speed up together, cruise, and slow down to a stop. So the robot never leaves the
//! straight legs that were proved, whether a controller reads the velocities or not.

use super::Path;
use super::settings::PlanSettings;
use super::space::between;
use crate::model::ShapeError;
use crate::robot::error::RobotError;
use crate::robot::trajectory::Trajectory;
use crate::robot::tree::Robot;

/// The velocity and the acceleration of a joint that has no limits of its own.
const DEFAULTS: [f64; 2] = [1.0, 2.0];
/// A continuous joint turns by less than this between two waypoints, so that no reader takes it the other way round.
const MAX_SPIN: f64 = 3.0;

/// The greatest velocity and acceleration of each value of a pose.
pub(super) struct Limits(Vec<[f64; 2]>);

impl Limits {
    pub fn new(robot: &Robot, settings: &PlanSettings) -> Result<Self, RobotError> {
        let mut limits: Vec<_> =
            robot.joints.iter().map(|joint| [joint.max_velocity, joint.max_acceleration]).collect();
        for (name, given) in &settings.limits {
            let own = &mut limits[robot.joint_index(name).ok_or_else(|| RobotError::UnknownJoint(name.clone()))?];
            *own = [given[0].or(own[0]), given[1].or(own[1])];
        }
        let scaled =
            |own: [Option<f64>; 2]| [0, 1].map(|rate| own[rate].unwrap_or(DEFAULTS[rate]) * settings.scales[rate]);
        let limits: Vec<_> = limits.into_iter().map(scaled).collect();
        if !settings.scales.iter().all(|&scale| 0.0 < scale && scale <= 1.0) {
            return Err(ShapeError::BadArgument(
                "a share of the velocity or acceleration must be over 0, and at most 1",
            )
            .into());
        } else if !limits.as_flattened().iter().all(|&limit| (1e-9..=1e30).contains(&limit)) {
            return Err(
                ShapeError::BadArgument("a limit of velocity or acceleration must be finite, and over 0").into()
            );
        }
        Ok(Self(limits))
    }

    pub fn time(&self, robot: &Robot, path: &Path) -> Result<Trajectory, RobotError> {
        let (mut waypoints, mut times, mut velocities) =
            (vec![path[0].clone()], vec![0.0], vec![vec![0.0; path[0].len()]]);
        for [from, to] in path.array_windows().filter(|[from, to]| from != to) {
            // These are in legs, where the limits are in radians or metres.
            let changes = || from.iter().zip(to).map(|(from, to)| to - from);
            let least = |rate: usize| {
                changes().zip(&self.0).map(|(change, limits)| limits[rate] / change.abs()).fold(1e12, f64::min)
            };
            let acceleration = least(1);
            let speed = least(0).min(acceleration.sqrt());
            let (ramp, start) = (speed / acceleration, times[times.len() - 1]);
            let whole = ramp + 1.0 / speed;
            // The share of the leg that is done at a time, and the speed then.
            let state = |time: f64| match whole - time {
                _ if time < ramp => (acceleration * time * time / 2.0, acceleration * time),
                left if left < ramp => (1.0 - acceleration * left * left / 2.0, acceleration * left),
                _ => (speed * (time - ramp / 2.0), speed),
            };
            let spins = changes().zip(&robot.joints).filter(|(_, joint)| joint.is_continuous());
            let spin = speed * spins.fold(0.0, |most, (change, _)| change.abs().max(most));
            let stages =
                if whole > 2.000_001 * ramp { &[0.0, ramp, whole - ramp, whole][..] } else { &[0.0, ramp, whole] };
            for &[begin, end] in stages.array_windows() {
                let rows = (spin * (end - begin) / MAX_SPIN).floor() as u32 + 1;
                for time in (0..rows).rev().map(|left| end - (end - begin) * f64::from(left) / f64::from(rows)) {
                    let (share, speed) = state(time);
                    waypoints.push(if time == whole { to.clone() } else { between(from, to, share) });
                    times.push(start + time);
                    velocities.push(changes().map(|change| change * speed + 0.0).collect());
                }
            }
        }
        Trajectory::new(robot, &waypoints)?.with_times(&times)?.with_velocities(&velocities)
    }
}
