//! `space-model robot`: whether a robot's motion hits anything.

mod cell;
mod description;
mod placed_mesh;
mod report;
pub mod srdf;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use bevy_space_model::formats::read_joint_motion;
use bevy_space_model::robot::{Progress, Robot, Trajectory};
use indicatif::{ProgressBar, ProgressStyle};

use crate::Failure;
use cell::CellFlags;
use report::Report;

/// Work that takes longer than this shows its progress.
const PATIENCE: Duration = Duration::from_millis(250);

/// Check a robot's whole motion for contacts with itself and with obstacles, without sampling.
#[derive(clap::Args)]
#[command(after_help = "The exit code is 0 if the motion is clear, 1 if it collides, and 2 for bad input.\n\n\
    A CSV file has a header of joint names, perhaps a `time` column, and a row for each waypoint:\n\n  \
    time,shoulder,elbow [deg]\n  0,0,0\n  1.5,0.8,-70\n\n\
    A MESH is a mesh or voxel file in metres. These may follow it, each after an `@`:\n\n  \
    scale=0.001   rpy=1.5708,0,0   xyz=0.4,0,0   name=table\n\n\
    It is scaled, then turned by roll, pitch and yaw in radians, and then moved: table.stl@scale=0.001@xyz=0.4,0,0")]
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
    /// Give only the verdict, which is faster
    #[arg(long)]
    no_clearance: bool,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

impl RobotCheck {
    pub fn run(self) -> Result<ExitCode, Failure> {
        let (cell, progress) = (self.cell.read()?, Progress::default());
        let (trajectory, workcell) = (self.trajectory(&cell.robot)?, cell.workcell()?.with_progress(&progress));
        let contacts = showing("checking", &progress, || workcell.contacts_along(&trajectory))?;
        let measure = || showing("measuring", &progress, || workcell.least_clearances(&trajectory));
        let clearances = (contacts.is_empty() && !self.no_clearance).then(measure).transpose()?;
        let report = Report { cell: &cell, trajectory: &trajectory, contacts, clearances };
        // The exit code must get through even if the reader has gone.
        let _ = writeln!(std::io::stdout(), "{}", if self.json { report.to_json() } else { report.to_text() });
        Ok(ExitCode::from(u8::from(!report.contacts.is_empty())))
    }

    fn trajectory(&self, robot: &Robot) -> Result<Trajectory, Failure> {
        let Some(path) = &self.motion else {
            let poses = self.state.iter().map(|state| robot.named_pose(state)).collect::<Result<Vec<_>, _>>();
            let known = || robot.pose_names().collect::<Vec<_>>().join(", ");
            let poses = poses.map_err(|error| format!("--state: {error}; the states are: {}", known()))?;
            return Ok(Trajectory::new(robot, &poses)?);
        };
        let mut motion = read_joint_motion(path, robot)?;
        if self.short_way {
            motion.take_short_way();
        }
        motion.warnings().for_each(|warning| eprintln!("warning: {}: {warning}", path.display()));
        if !motion.resting.is_empty() {
            let (path, resting) = (path.display(), motion.resting.join(", "));
            eprintln!("warning: {path} has no column for {resting}; they stay at rest");
        }
        Ok(motion.trajectory(robot).map_err(|error| format!("{}: {error}", path.display()))?)
    }
}

/// Does `work`, with a bar on the terminal if it takes long.
fn showing<T>(what: &'static str, progress: &Progress, work: impl FnOnce() -> T) -> T {
    let (done, waiting) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{msg:9} [{bar:40}] {percent}% {elapsed}");
            let style = style.map_or_else(|_| ProgressStyle::default_bar(), |style| style.progress_chars("=> "));
            let bar = ProgressBar::new(1000).with_style(style).with_message(what);
            while waiting.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                bar.set_position((progress.share() * 1000.0) as u64);
            }
            bar.finish_and_clear();
        });
        let result = work();
        drop(done);
        result
    })
}
