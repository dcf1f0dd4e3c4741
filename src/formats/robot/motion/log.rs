//! The values of a motion file as they come in, and what is checked of them in every format.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::{PI, TAU};

use super::JointMotion;
use crate::formats::robot::listed;
use crate::robot::{Drive, JointKind, MovableJoint, Rates, Robot, RobotError};

/// A joint may go this many times its velocity limit before a warning, as logged times jitter.
const SPEEDING: f64 = 1.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Quantity {
    Position,
    Velocity,
    Acceleration,
}

/// A joint that a file may name.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub name: &'a str,
    pub kind: JointKind,
    /// Its place in a pose, or for a mimic joint, that of its leader.
    index: usize,
    mimic: Option<Drive>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Doubt {
    PastLimit,
    MimicOff,
    TooFast,
    LongWay,
}

struct Entry<'a> {
    line: usize,
    time: Option<f64>,
    positions: Vec<Option<f64>>,
    rates: Vec<Rates>,
    mimics: Vec<(Target<'a>, f64)>,
}

pub(super) struct Log<'a> {
    pub robot: &'a Robot,
    targets: BTreeMap<&'a str, Target<'a>>,
    entries: Vec<Entry<'a>>,
    /// The first message of each kind, and how often that kind came up.
    doubts: BTreeMap<Doubt, (String, usize)>,
    /// What a log of a whole cell has that is not this robot's, with the line where it first is.
    strangers: BTreeMap<String, usize>,
    /// Whether the times are known to be seconds.
    pub is_in_seconds: bool,
    pub warnings: Vec<String>,
}

impl<'a> Log<'a> {
    pub fn new(robot: &'a Robot) -> Self {
        let mimics = robot.links.iter().filter_map(|link| match link.joint.drives[..] {
            [drive] => {
                Some(Target { name: &link.joint.name, kind: drive.kind, index: drive.leader, mimic: Some(drive) })
            }
            _ => None,
        });
        let own = robot.joints.iter().enumerate();
        let own = own.map(|(index, joint)| Target { name: &joint.name, kind: joint.kind, index, mimic: None });
        // A joint with a value of its own comes later, and takes its name back.
        let targets = mimics.chain(own).map(|target| (target.name, target)).collect();
        let (entries, doubts, strangers, warnings) = Default::default();
        Self { robot, targets, entries, doubts, strangers, is_in_seconds: true, warnings }
    }

    /// The joint of this name. A spreadsheet may change the case of a header.
    pub fn target(&self, name: &str) -> Option<Target<'a>> {
        let mut alike = self.targets.values().filter(|target| target.name.eq_ignore_ascii_case(name));
        self.targets.get(name).or_else(|| alike.next().filter(|_| alike.next().is_none())).copied()
    }

    pub fn unknown(&self, line: usize, name: &str) -> String {
        let names = self.robot.joints.iter().map(|joint| &*joint.name).collect::<Vec<_>>().join(", ");
        format!("line {line}: {}; it has {names}", RobotError::UnknownJoint(name.chars().take(80).collect()))
    }

    /// Passes over a name in a log of joint states. That is an error if one of the robot's joints is missing.
    pub fn add_stranger(&mut self, line: usize, name: &str) {
        self.strangers.entry(name.into()).or_insert(line);
    }

    /// Starts a waypoint.
    pub fn begin(&mut self, line: usize, time: Option<f64>) -> Result<(), String> {
        match self.entries.last().map(|last| (last.time, time)) {
            Some((Some(last), Some(time))) if time < last => {
                Err(format!("line {line}: the time {time} is before that of the row above"))
            }
            Some((Some(_), None) | (None, Some(_))) => {
                Err(format!("line {line}: some waypoints have a time, and some have none"))
            }
            _ => {
                let positions = vec![None; self.robot.joints.len()];
                self.entries.push(Entry { line, time, positions, rates: Vec::new(), mimics: Vec::new() });
                Ok(())
            }
        }
    }

    /// Adds a value to the last waypoint, in radians, metres and seconds.
    pub fn set(&mut self, target: Target<'a>, quantity: Quantity, value: f64) -> Result<(), String> {
        let Some(entry) = self.entries.last_mut() else { return Ok(()) };
        match (quantity, target.mimic) {
            (Quantity::Position, Some(_)) => entry.mimics.push((target, value)),
            (Quantity::Position, None) if entry.positions[target.index].replace(value).is_some() => {
                return Err(format!("line {}: the joint {:?} is there twice", entry.line, target.name));
            }
            (Quantity::Position, None) | (_, Some(_)) => {}
            (_, None) => {
                entry.rates.resize(entry.positions.len(), Rates::default());
                let Rates { velocity, acceleration } = &mut entry.rates[target.index];
                *(if quantity == Quantity::Velocity { velocity } else { acceleration }) = Some(value);
            }
        }
        Ok(())
    }

    fn doubt(&mut self, kind: Doubt, line: usize, message: impl FnOnce() -> String) {
        self.doubts.entry(kind).or_insert_with(|| (format!("line {line}: {}", message()), 0)).1 += 1;
    }

    pub fn finish(mut self) -> Result<JointMotion, String> {
        let (robot, mut entries) = (self.robot, std::mem::take(&mut self.entries));
        entries.retain(|entry| {
            entry.positions.iter().any(Option::is_some) || !entry.mimics.is_empty() || robot.joints.is_empty()
        });
        let given: BTreeSet<_> = (0..robot.joints.len())
            .filter(|&joint| entries.iter().any(|entry| entry.positions[joint].is_some()))
            .collect();
        let width = if given.last() >= Some(&robot.own_joints) { robot.joints.len() } else { robot.own_joints };
        let resting: Vec<_> = (0..width).filter(|joint| !given.contains(joint)).collect();
        if let Some((name, &line)) = self.strangers.first_key_value()
            && resting.iter().any(|&joint| !robot.joints[joint].is_passive)
        {
            return Err(self.unknown(line, name));
        } else if entries.is_empty() {
            return Err("there are no rows of joint values".into());
        }

        self.is_in_seconds &= entries[0].time.is_some();
        let has_rates = entries.iter().any(|entry| !entry.rates.is_empty());
        let pose = |entry: &Entry| {
            entry
                .positions
                .iter()
                .zip(&robot.joints[..width])
                .map(|(value, joint)| value.unwrap_or(joint.rest))
                .collect()
        };
        let rows_with =
            |joint: usize| (0..entries.len()).filter(|&row| entries[row].positions[joint].is_some()).collect();
        let mut motion = JointMotion {
            waypoints: entries.iter().map(pose).collect(),
            times: entries.iter().enumerate().map(|(row, entry)| entry.time.unwrap_or(row as f64)).collect(),
            resting: resting.into_iter().map(|joint| robot.joints[joint].name.clone()).collect(),
            rates: entries
                .iter()
                .filter(|_| has_rates && self.is_in_seconds)
                .map(|entry| entry.rates.clone())
                .collect(),
            warnings: std::mem::take(&mut self.warnings),
            has_seconds: self.is_in_seconds,
            sampled: (0..width).map(rows_with).collect(),
            continuous: (0..width).filter(|&joint| robot.joints[joint].is_continuous()).collect(),
            long_way: None,
        };
        for joint in given {
            motion.fill(joint);
            for &[from, to] in motion.sampled[joint].array_windows() {
                let step = (motion.waypoints[to][joint] - motion.waypoints[from][joint]).abs();
                self.check_step(entries[to].line, &robot.joints[joint], step, motion.times[to] - motion.times[from]);
            }
        }
        for (entry, pose) in entries.iter().zip(&motion.waypoints) {
            self.check_waypoint(entry, pose).map_err(|cause| format!("line {}: {cause}", entry.line))?;
        }

        let counted = |(message, count): (String, usize)| {
            if count > 1 { format!("{message} ({count} times in all)") } else { message }
        };
        motion.long_way = self.doubts.remove(&Doubt::LongWay).map(counted);
        motion.warnings.extend(self.doubts.into_values().map(counted));
        if !self.strangers.is_empty() {
            motion.warnings.push(format!(
                "these are no movable joints of the robot, and are passed over: {}",
                listed(self.strangers.keys())
            ));
        }
        if has_rates && !self.is_in_seconds {
            motion
                .warnings
                .push("it has velocities but no times in seconds, so the robot goes straight between its rows".into());
        }
        match motion.trajectory(robot) {
            Err(error @ RobotError::BadRate(leg)) => Err(format!("line {}: {error}", entries[leg].line)),
            result => result.map(|_| motion).map_err(|error| error.to_string()),
        }
    }

    fn check_waypoint(&mut self, entry: &Entry, pose: &[f64]) -> Result<(), String> {
        for (joint, value) in
            self.robot.joints.iter().zip(&entry.positions).filter_map(|(joint, value)| Some((joint, (*value)?)))
        {
            joint.check_logged(value).map_err(|error| {
                let guess = if joint.kind == JointKind::Revolute {
                    (value.to_radians(), "degrees", "deg")
                } else {
                    (value / 1e3, "millimetres", "mm")
                };
                match guess {
                    (meant, unit, short) if joint.check_logged(meant).is_ok() => {
                        format!(
                            "{error}; if the file is in {unit}, say so in a header such as `{} [{short}]`",
                            joint.name
                        )
                    }
                    _ => error.to_string(),
                }
            })?;
            if let Err(error) = joint.check_wanted(value) {
                self.doubt(Doubt::PastLimit, entry.line, || format!("{error}, by a little; it is checked as it is"));
            }
        }
        for &(Target { name, kind, mimic, .. }, value) in &entry.mimics {
            let expected = mimic.map_or(value, |drive| drive.value(pose));
            let error = || RobotError::MimicDiffers { joint: name.into(), value, expected }.to_string();
            if (value - expected).abs() > kind.noise() {
                return Err(error());
            } else if (value - expected).abs() > 1e-3 {
                self.doubt(Doubt::MimicOff, entry.line, || format!("{}; it is checked at the first", error()));
            }
        }
        self.robot.check_pose(pose).map_err(|error| error.to_string())
    }

    /// `step` is how far a joint goes between two rows that have it.
    fn check_step(&mut self, line: usize, joint: &MovableJoint, step: f64, seconds: f64) {
        let name = &joint.name;
        if joint.is_continuous() && step > PI {
            let degrees = if step > TAU { ". If the file is in degrees, say so in its header" } else { "" };
            self.doubt(Doubt::LongWay, line, || {
                format!("joint {name:?} turns by {step:.3}, the long way round; --short-way reads it as MoveIt does{degrees}")
            });
        } else if let Some(limit) = joint.max_velocity.filter(|&limit| step > SPEEDING * limit * seconds)
            && self.is_in_seconds
            && seconds > 0.0
        {
            let speed = step / seconds;
            self.doubt(Doubt::TooFast, line, || {
                format!("joint {name:?} goes at {speed:.3}, past its velocity limit of {limit}")
            });
        }
    }
}
