//! Joint motions, as spreadsheets, loggers and ROS write them.

mod columns;
mod course;
mod log;
mod output;
mod ros;
mod rows;
mod table;

use std::f64::consts::{PI, TAU};
use std::path::Path;

use crate::formats::files::{extension, read_file};
use crate::formats::{FileError, decode_text};
use crate::robot::{Rates, Robot, RobotError, Trajectory};
pub use course::read_course;
pub use output::trajectory_to_csv;

/// The poses that a robot goes through.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct JointMotion {
    /// The pose of each row. A joint that has no column stays at rest. [`Self::trajectory`] also has the
    /// curves between them.
    pub waypoints: Vec<Vec<f64>>,
    /// The time of each row in seconds, or else its number from 0.
    pub times: Vec<f64>,
    /// The names of the movable joints that have no column.
    pub resting: Vec<String>,
    /// By row, then by joint. It is empty if the file has no velocities.
    rates: Vec<Vec<Rates>>,
    warnings: Vec<String>,
    has_seconds: bool,
    /// For each value of a pose, the rows in which the file has it. A log may leave a joint out of some, as when
    /// an arm and its gripper take turns.
    sampled: Vec<Vec<usize>>,
    /// The continuous joints, as indices in a pose, and the warning if one goes the long way round.
    continuous: Vec<usize>,
    long_way: Option<String>,
}

impl JointMotion {
    /// The file's time for a time in waypoints, as an [`Approach`](crate::robot::Approach) has it.
    pub fn time_at(&self, waypoint: f64) -> f64 {
        let time = |index: usize| self.times.get(index).or(self.times.last()).copied().unwrap_or(0.0);
        let index = waypoint as usize;
        time(index) + (time(index.saturating_add(1)) - time(index)) * waypoint.fract()
    }

    /// The motion as a controller follows it, with the file's velocities and accelerations.
    pub fn trajectory(&self, robot: &Robot) -> Result<Trajectory, RobotError> {
        Trajectory::new(robot, &self.waypoints)?.with_times(&self.times)?.with_rates(&self.rates)
    }

    /// Whether [`Self::times`] are seconds, and not the numbers of rows or in an unknown unit.
    pub fn has_seconds(&self) -> bool {
        self.has_seconds
    }

    /// What the file had that may not be meant as it was read. The wording may change.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().chain(&self.long_way).map(String::as_str)
    }

    /// Adds whole turns to the continuous joints, so that none goes more than half a turn between two
    /// waypoints. That is how MoveIt reads them.
    pub fn take_short_way(&mut self) {
        self.long_way = None;
        for joint in self.continuous.clone() {
            for &[from, to] in self.sampled[joint].array_windows() {
                let before = self.waypoints.get(from).and_then(|pose| pose.get(joint)).copied();
                if let Some((before, value)) =
                    before.zip(self.waypoints.get_mut(to).and_then(|pose| pose.get_mut(joint)))
                    && (*value - before).abs() > PI
                {
                    *value -= ((*value - before) / TAU).round() * TAU;
                }
            }
            self.fill(joint);
        }
    }

    /// Gives a joint its values in the rows that leave it out: along the line or the cubic between those that
    /// have it, and as in the nearest at both ends.
    fn fill(&mut self, joint: usize) {
        let (rows, count) = (&self.sampled[joint], self.waypoints.len());
        // The fields are public, so they may no longer be what was read.
        let fits = self.times.len() == count && self.waypoints.iter().all(|pose| joint < pose.len());
        let Some((&first, &last)) = rows.first().zip(rows.last().filter(|&&last| fits && last < count)) else { return };
        for row in (0..first).chain(last + 1..count) {
            self.waypoints[row][joint] = self.waypoints[row.clamp(first, last)][joint];
        }
        for &[from, to] in rows.array_windows() {
            let (start, seconds) = (self.waypoints[from][joint], self.times[to] - self.times[from]);
            let (change, velocity) =
                (self.waypoints[to][joint] - start, |row: usize| self.rates.get(row)?.get(joint)?.velocity);
            // By how much each end's velocity bends the line, over the whole time.
            let bends =
                velocity(from).zip(velocity(to)).map(|(out, into)| [out * seconds - change, into * seconds - change]);
            for row in from + 1..to {
                let done = if seconds > 0.0 { (self.times[row] - self.times[from]) / seconds } else { 0.0 };
                let ([out, into], left) = (bends.unwrap_or_default(), 1.0 - done);
                self.waypoints[row][joint] = start + done * (change + left * (out * left - into * done));
                if let Some(rates) = self.rates.get_mut(row).filter(|_| bends.is_some() && seconds > 0.0) {
                    rates.resize(rates.len().max(joint + 1), Rates::default());
                    rates[joint].velocity =
                        Some((change + out * left * (left - 2.0 * done) + into * done * (done - 2.0 * left)) / seconds);
                }
            }
        }
    }
}

/// Reads a table with a header of joint names, perhaps a `time` column, and a row for each waypoint; or a ROS
/// `JointTrajectory` in YAML or JSON. Values are in radians and metres, unless the header gives a unit.
///
/// Fields may be parted by commas, semicolons, tabs or spaces; with semicolons and tabs, a comma is a decimal
/// comma. Title rows above the header, empty rows and rows that start with `#` are passed over. The tables of
/// `rostopic`, PlotJuggler, numpy and pandas are read as they are.
pub fn read_joint_motion(path: impl AsRef<Path>, robot: &Robot) -> Result<JointMotion, FileError> {
    read_file(path.as_ref(), |bytes, path| {
        let (text, mut log) = (decode_text(bytes), log::Log::new(robot));
        let is_message = match &*extension(path) {
            "yaml" | "yml" | "json" => true,
            "csv" | "tsv" => false,
            _ => ["joint_names:", "\"joint_names\"", "\nposition:"].iter().any(|key| text.contains(key)),
        };
        if is_message { ros::read(&text, &mut log) } else { table::read(&text, &mut log) }?;
        log.finish()
    })
}
