//! A motion through waypoints, and the curve that a controller follows between them.

mod bezier;
mod clock;

use glam::DQuat;
use smallvec::smallvec;

use super::error::RobotError;
use super::joint::rotation_at;
use super::tree::Robot;
use crate::base::angles;
use crate::model::ShapeError;
use bezier::Bezier;

/// The most that a velocity or an acceleration may bend a leg by, in radians or metres.
const MAX_BEND: f64 = 1e6;

/// How fast one joint goes at a waypoint, as far as that is known.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Rates {
    pub velocity: Option<f64>,
    pub acceleration: Option<f64>,
}

/// The poses that a robot goes through, perhaps with their times, velocities and accelerations.
///
/// On the *leg* from one waypoint to the next, a joint goes as a ROS trajectory controller takes it: at an
/// even rate, along a cubic if both ends have velocities, and along a quintic if they have accelerations
/// too. A floating joint turns the short way, at an even rate.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    /// There is at least one, and all are as long.
    waypoints: Vec<Vec<f64>>,
    times: Vec<f64>,
    /// By waypoint, then by joint. Either list may be short.
    rates: Vec<Vec<Rates>>,
    /// By leg, then by joint, in place of `rates`. A trajectory that is cut from others has these, as a joint may
    /// leave a waypoint at another speed than it came with.
    curves: Vec<Vec<Bezier>>,
    /// Where each quaternion starts in a waypoint.
    quaternions: Vec<usize>,
}

/// What one value does between two times. For a quaternion these are angles.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sway {
    /// How far its two ends are apart.
    pub change: f64,
    /// A bound on how far it strays from going at an even rate between them.
    pub deviation: f64,
}

impl Trajectory {
    /// Goes straight in joint space from each pose of `robot` to the next, a second apart.
    pub fn new(robot: &Robot, waypoints: &[impl AsRef<[f64]>]) -> Result<Self, RobotError> {
        let mut waypoints: Vec<_> = waypoints.iter().map(|pose| pose.as_ref().to_vec()).collect();
        waypoints.iter().try_for_each(|pose| robot.check_pose(pose))?;
        let longest =
            waypoints.iter().map(Vec::len).max().ok_or(ShapeError::BadArgument("a motion needs a waypoint"))?;
        waypoints.iter_mut().filter(|pose| pose.len() < longest).for_each(|pose| robot.add_virtual_values(pose));
        let times = (0..waypoints.len()).map(|index| index as f64).collect();
        let quaternions = robot.quaternions().filter(|&first| first < longest).collect();
        Ok(Self { waypoints, times, rates: Vec::new(), curves: Vec::new(), quaternions })
    }

    /// Sets the time of each waypoint, in seconds.
    pub fn with_times(self, times: &[f64]) -> Result<Self, RobotError> {
        if times.len() != self.waypoints.len() || !times.is_sorted() || !times.iter().all(|time| time.is_finite()) {
            return Err(ShapeError::BadArgument("each waypoint needs a finite time, not before the last").into());
        }
        Self { times: times.to_vec(), ..self }.checked()
    }

    /// Sets the velocity of each joint at each waypoint.
    pub fn with_velocities(self, velocities: &[impl AsRef<[f64]>]) -> Result<Self, RobotError> {
        self.with_rate(velocities, |rates| &mut rates.velocity)
    }

    /// Sets the acceleration of each joint at each waypoint. It counts only along with velocities.
    pub fn with_accelerations(self, accelerations: &[impl AsRef<[f64]>]) -> Result<Self, RobotError> {
        self.with_rate(accelerations, |rates| &mut rates.acceleration)
    }

    fn with_rate(
        mut self,
        rows: &[impl AsRef<[f64]>],
        rate: fn(&mut Rates) -> &mut Option<f64>,
    ) -> Result<Self, RobotError> {
        let width = self.waypoints[0].len();
        if rows.len() != self.waypoints.len() || rows.iter().any(|row| row.as_ref().len() != width) {
            return Err(ShapeError::BadArgument("each value of each waypoint needs a rate").into());
        }
        self.curves.clear();
        self.rates.resize(rows.len(), Vec::new());
        for (rates, row) in self.rates.iter_mut().zip(rows) {
            rates.resize(width, Rates::default());
            rates.iter_mut().zip(row.as_ref()).for_each(|(rates, &value)| *rate(rates) = Some(value));
        }
        self.checked()
    }

    #[cfg(feature = "urdf")]
    pub(crate) fn with_rates(self, rates: &[Vec<Rates>]) -> Result<Self, RobotError> {
        Self { rates: rates.to_vec(), ..self }.checked()
    }

    fn checked(self) -> Result<Self, RobotError> {
        for leg in 0..self.rates.len().min(self.waypoints.len()).saturating_sub(1) {
            let is_sound = |(index, start): (usize, &f64)| {
                let (curve, reach) = (self.curve(leg, index), (self.waypoints[leg + 1][index] - start).abs());
                curve.0.iter().all(|point| (point - start).abs() <= reach + MAX_BEND)
            };
            if !self.waypoints[leg].iter().enumerate().all(is_sound) {
                return Err(RobotError::BadRate(leg));
            }
        }
        Ok(self)
    }

    /// Its poses.
    pub fn waypoints(&self) -> &[Vec<f64>] {
        &self.waypoints
    }

    /// The time of each waypoint, in seconds.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The velocity of each joint at a waypoint, if all were given.
    pub fn velocities(&self, waypoint: usize) -> Option<Vec<f64>> {
        self.rates
            .get(waypoint)
            .filter(|rates| !rates.is_empty())?
            .iter()
            .take(self.waypoints[0].len())
            .map(|rates| rates.velocity)
            .collect()
    }

    /// The pose at a time in waypoints, as an [`Approach`](super::Approach) has it. Before the start and
    /// after the end, the robot stands still.
    pub fn pose_at(&self, waypoint: f64) -> Vec<f64> {
        let (leg, share) = (waypoint as usize, waypoint.fract());
        if !(share > 0.0 && waypoint < self.end()) {
            return self.waypoints[leg.min(self.waypoints.len() - 1)].clone();
        }
        let mut pose: Vec<_> = (0..self.waypoints[0].len()).map(|index| self.curve(leg, index).at(share)).collect();
        for &first in &self.quaternions {
            let [from, to] = [leg, leg + 1].map(|end| rotation_at(&self.waypoints[end], first));
            let (axis, angle) = turn_between(from, to).normalize_and_length();
            (from * angles::turn_about(axis, angle * share)).write_to_slice(&mut pose[first..]);
        }
        pose
    }

    /// The time of the last waypoint, in waypoints.
    pub(super) fn end(&self) -> f64 {
        (self.waypoints.len() - 1) as f64
    }

    fn curve(&self, leg: usize, index: usize) -> Bezier {
        if let Some(curves) = self.curves.get(leg) {
            return curves[index].clone();
        }
        let ([from, to], time) = ([leg, leg + 1].map(|end| self.waypoints[end][index]), &self.times);
        let [first, last] = [leg, leg + 1].map(|end| self.rates.get(end).and_then(|rates| rates.get(index)));
        let (first, last) = (first.copied().unwrap_or_default(), last.copied().unwrap_or_default());
        let seconds = time[leg + 1] - time[leg];
        // A curve of degree n leaves its end at n times the first difference of its control points, and
        // bends by n(n − 1) times the second.
        Bezier(match (first.velocity.zip(last.velocity), first.acceleration.zip(last.acceleration)) {
            (None, _) => smallvec![from, to],
            (Some((out, into)), None) => smallvec![from, from + out * seconds / 3.0, to - into * seconds / 3.0, to],
            (Some((out, into)), Some((bend_out, bend_into))) => {
                let (out, into, bend) = (out * seconds / 5.0, into * seconds / 5.0, seconds * seconds / 20.0);
                let inner = [from + 2.0 * out + bend_out * bend, to - 2.0 * into + bend_into * bend];
                smallvec![from, from + out, inner[0], inner[1], to - into, to]
            }
        })
    }

    /// What each value does between two times, at which it has `poses`. They lie on one leg, or on waypoints.
    pub(super) fn sways(&self, [start, end]: [f64; 2], poses: [&[f64]; 2]) -> Vec<Sway> {
        let legs = start as usize..end.ceil() as usize;
        let sway = |(index, (&from, &to)): (usize, (&f64, &f64))| {
            let even = |time: f64| from + (to - from) * ((time - start) / (end - start));
            let deviation = |leg: usize| {
                let times = [start.max(leg as f64), end.min(leg as f64 + 1.0)];
                self.curve(leg, index).between(times.map(|time| time - leg as f64)).deviation(times.map(even))
            };
            let is_even = legs.len() == 1 && self.rates.is_empty() && self.curves.is_empty();
            let deviation = if is_even { 0.0 } else { legs.clone().map(deviation).fold(0.0, f64::max) };
            Sway { change: (to - from).abs(), deviation }
        };
        let mut sways: Vec<_> = poses[0].iter().zip(poses[1]).enumerate().map(sway).collect();
        for &first in &self.quaternions {
            let angle =
                |from: &[f64], to: &[f64]| turn_between(rotation_at(from, first), rotation_at(to, first)).length();
            // Two ways between the same ends are never further apart than the longer is long.
            let length = legs.clone().map(|leg| angle(&self.waypoints[leg], &self.waypoints[leg + 1]));
            let deviation = if legs.len() > 1 { length.sum() } else { 0.0 };
            sways[first] = Sway { change: angle(poses[0], poses[1]), deviation };
        }
        sways
    }
}

/// The shorter turn from one rotation to another, as its axis in the first's frame times its angle.
fn turn_between(from: DQuat, to: DQuat) -> glam::DVec3 {
    angles::rotation_vector(from.conjugate() * to)
}

/// Where an interval of time is cut in two: on a waypoint, if one lies within it.
pub(super) fn middle([start, end]: [f64; 2]) -> f64 {
    if end - start > 1.0 { start.midpoint(end).floor() } else { start.midpoint(end) }
}
