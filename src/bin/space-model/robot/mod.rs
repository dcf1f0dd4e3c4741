//! `space-model robot`: whether a robot's motion hits anything.

mod cell;
mod description;
mod pairs;
mod placed;
pub mod plan;
mod report;
pub mod srdf;

use std::f64::consts::{PI, TAU};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use bevy_space_model::formats::{read_course, read_joint_motion};
use bevy_space_model::robot::{Ensemble, Progress, Robot, RobotError, Trajectory};
use glam::Affine3A;
use indicatif::{ProgressBar, ProgressStyle};

use crate::Failure;
use cell::{Cell, CellFlags, MESH_HELP};
use placed::Placed;
use report::Report;

/// Work that takes longer than this shows its progress.
const PATIENCE: Duration = Duration::from_millis(250);

/// Check a robot's whole motion for contacts with itself and with obstacles, without sampling.
#[derive(clap::Args)]
#[command(after_help = format!("The exit code is 0 if the motion is clear, 1 if it collides, and 2 for bad input.\n\n\
    A CSV file has a header of joint names, perhaps a `time` column, and a row for each waypoint:\n\n  \
    time,shoulder,elbow [deg]\n  0,0,0\n  1.5,0.8,-70\n\n{MESH_HELP}\n\n\
    An obstacle moves with @course=COURSE.csv, a table of time, x, y, z, roll, pitch and yaw.\n\
    A ROBOT is a URDF with the same options, and its own files: arm.urdf@xyz=1,0,0@name=left@motion=left.csv@srdf=arm.srdf"))]
pub struct RobotCheck {
    /// The waypoints: a CSV file, or a ROS JointTrajectory in YAML or JSON
    #[arg(long, value_name = "FILE", required_unless_present = "state", conflicts_with = "state")]
    motion: Option<PathBuf>,
    /// In place of a motion, a group state of the SRDF; repeat it to go from one to the next
    #[arg(long, value_name = "NAME", requires = "srdf")]
    state: Vec<String>,
    /// Take a continuous joint the shorter way round between waypoints, as MoveIt does
    #[arg(long)]
    short_way: bool,
    #[command(flatten)]
    cell: CellFlags,
    /// The course of the robot's base, if that drives
    #[arg(long, value_name = "COURSE.csv")]
    base_course: Option<PathBuf>,
    /// Another robot in the cell, whose links are called NAME/LINK; may be repeated
    #[arg(long, value_name = "ROBOT")]
    with: Vec<PathBuf>,
    /// Give only the verdict, which is faster
    #[arg(long)]
    no_clearance: bool,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

impl RobotCheck {
    pub fn run(self) -> Result<ExitCode, Failure> {
        let (mut cell, progress) = (self.cell.read()?, Progress::default());
        let mut trajectory = match &self.motion {
            Some(path) => self.read_motion(path, &cell.robot)?,
            None => self.go_through_states(&cell.robot)?,
        };
        if !(cell.movers.is_empty() && self.with.is_empty() && self.base_course.is_none()) {
            let all = self.ensemble(&cell, &trajectory)?;
            (cell.robot, trajectory) = (all.robot().clone(), all.trajectory());
        }
        let workcell = cell.workcell()?.with_progress(&progress);
        let mut contacts = showing("checking", Some(&progress), || workcell.contacts_along(&trajectory))?;
        // An obstacle may be several shapes.
        let mut seen = std::collections::BTreeSet::new();
        contacts.retain(|contact| seen.insert((contact.link, cell.name(contact.other))));
        let measure = || showing("measuring", Some(&progress), || workcell.least_clearances(&trajectory));
        let clearances = (contacts.is_empty() && !self.no_clearance).then(measure).transpose()?;
        let report = Report { cell: &cell, trajectory: &trajectory, contacts, clearances };
        // The exit code must get through even if the reader has gone.
        let _ = writeln!(std::io::stdout(), "{}", if self.json { report.to_json() } else { report.to_text() });
        Ok(ExitCode::from(u8::from(!report.contacts.is_empty())))
    }

    fn go_through_states(&self, robot: &Robot) -> Result<Trajectory, Failure> {
        let poses = self.state.iter().map(|state| robot.named_pose(state)).collect::<Result<Vec<_>, _>>();
        let mut poses = poses.map_err(|error| format!("--state: {}", with_states(error, robot)))?;
        let joints =
            robot.joints().iter().chain(robot.virtual_joints()).enumerate().filter(|(_, joint)| joint.is_continuous());
        for ((index, joint), row) in joints.flat_map(|joint| (1..self.state.len()).map(move |row| (joint, row))) {
            let before = poses[row - 1].get(index).copied().unwrap_or(0.0);
            match poses[row].get_mut(index).filter(|value| (**value - before).abs() > PI) {
                Some(value) if self.short_way => *value -= ((*value - before) / TAU).round() * TAU,
                Some(_) => eprintln!(
                    "warning: joint {:?} goes the long way round to {}; --short-way goes as MoveIt does",
                    joint.name, self.state[row]
                ),
                None => {}
            }
        }
        Ok(Trajectory::new(robot, &poses)?)
    }

    /// The robot with all else that moves.
    fn ensemble(&self, cell: &Cell, trajectory: &Trajectory) -> Result<Ensemble, Failure> {
        let (mut all, base) = (Ensemble::default(), self.base_course.as_ref().map(read_course).transpose()?);
        if base.is_some() && cell.robot.link_poses(&cell.robot.rest_pose())?[0] != Affine3A::IDENTITY {
            return Err("--base-course: the scene has put the base somewhere already".into());
        }
        let of_course = |course: &[(f64, Affine3A)]| course.iter().map(|pose| pose.0).collect::<Vec<_>>();
        let mut clocks = vec![("--base-course".to_owned(), of_course(base.as_deref().unwrap_or_default()))];
        all.add_robot(
            "",
            &cell.robot,
            &base.unwrap_or_else(|| vec![(trajectory.times()[0], Affine3A::IDENTITY)]),
            trajectory,
        )?;
        for (given, number) in self.with.iter().zip(2..) {
            let other = Placed::parse(given, &["motion", "srdf", "course"])?;
            let robot = self.cell.description.read(&other.path, other.option("srdf").map(Path::new))?;
            let motion = match other.option("motion") {
                Some(path) => self.read_motion(path.as_ref(), &robot)?,
                None => Trajectory::new(&robot, &[robot.rest_pose()])?.with_times(&trajectory.times()[..1])?,
            };
            let course = other.course()?.unwrap_or_else(|| vec![(motion.times()[0], other.pose)]);
            let name = other.option("name").map_or_else(|| format!("robot{number}"), String::from);
            clocks.extend([
                (name.clone(), motion.times().to_vec()),
                (format!("the course of {name}"), of_course(&course)),
            ]);
            all.add_robot(&name, &robot, &course, &motion)
                .map_err(|error| format!("--with {}: {error}", given.display()))?;
        }
        for mover in &cell.movers {
            clocks.push((mover.name.clone(), of_course(&mover.course)));
            all.add_obstacle(&mover.name, &mover.solid, &mover.course)
                .map_err(|error| format!("{}: {error}", mover.name))?;
        }
        // Logs often count from 1970, and other files from 0.
        for (name, times) in &clocks {
            if let ([start, .., end], [own_start, .., own_end]) = (&times[..], trajectory.times())
                && (start > own_end || end < own_start)
            {
                eprintln!(
                    "warning: {name} moves from {start} to {end} s and the robot from {own_start} to {own_end} s, so never at one time"
                );
            }
        }
        Ok(all)
    }

    fn read_motion(&self, path: &Path, robot: &Robot) -> Result<Trajectory, Failure> {
        let mut motion = read_joint_motion(path, robot)?;
        if self.short_way {
            motion.take_short_way();
        }
        motion.warnings().for_each(|warning| eprintln!("warning: {}: {warning}", path.display()));
        let has_company = !self.with.is_empty() || self.base_course.is_some() || self.cell.has_courses();
        if has_company && !motion.has_seconds() && motion.times.len() > 1 {
            eprintln!(
                "warning: {} has no times in seconds, so beside the others its rows are taken to be a second apart",
                path.display()
            );
        }
        if !motion.resting.is_empty() {
            let (path, resting) = (path.display(), motion.resting.join(", "));
            eprintln!("warning: {path} has no column for {resting}; they stay at rest");
        }
        Ok(motion.trajectory(robot).map_err(|error| format!("{}: {error}", path.display()))?)
    }
}

/// An error about a group state, with the states that there are.
fn with_states(error: RobotError, robot: &Robot) -> String {
    let states = robot.pose_names().collect::<Vec<_>>().join(", ");
    format!(
        "{error}; {}",
        if states.is_empty() { "--srdf gives it none".into() } else { format!("its states are {states}") }
    )
}

/// Does `work`, with a bar on the terminal if it takes long.
fn showing<T>(what: &'static str, progress: Option<&Progress>, work: impl FnOnce() -> T) -> T {
    let (done, waiting) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let style = ProgressStyle::with_template(if progress.is_some() {
                "{msg:9} [{bar:40}] {percent}% {elapsed}"
            } else {
                "{spinner} {msg} {elapsed}"
            });
            let style = style.map_or_else(|_| ProgressStyle::default_bar(), |style| style.progress_chars("=> "));
            let bar = ProgressBar::new(1000).with_style(style).with_message(what);
            while waiting.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                bar.set_position((progress.map_or(0.0, Progress::share) * 1000.0) as u64);
                bar.tick();
            }
            bar.finish_and_clear();
        });
        let result = work();
        drop(done);
        result
    })
}
