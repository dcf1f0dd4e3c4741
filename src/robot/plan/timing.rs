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
            let (share, whole) = (speed * ramp / 2.0, ramp + 1.0 / speed);
            let cruises = share < 0.499_999;
            let stages = [(ramp, share, speed), (whole - ramp, 1.0 - share, speed), (whole, 1.0, 0.0)];
            for (time, share, speed) in
                [0, 1, 2].into_iter().filter(|&stage| stage != 1 || cruises).map(|stage| stages[stage])
            {
                waypoints.push(if share == 1.0 { to.clone() } else { between(from, to, share) });
                times.push(start + time);
                velocities.push(changes().map(|change| change * speed + 0.0).collect());
            }
        }
        Trajectory::new(robot, &waypoints)?.with_times(&times)?.with_velocities(&velocities)
    }
}
