//! `space-model plan`: a path to a goal that is proved clear.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use bevy_space_model::formats::{read_joint_limits, read_motion_request, trajectory_to_csv};
use bevy_space_model::robot::{Goal, Part, PlanError, PlanSettings, Robot, Trajectory};
use glam::Vec3;
use serde_json::json;

use super::cell::{Cell, CellFlags, MESH_HELP};
use super::placed::{rotation_of, triple};
use super::report::{VERSION, quoted};
use crate::Failure;

/// Plan a motion to a goal, prove it clear, and write it with times.
#[derive(clap::Args)]
#[command(after_help = format!("The exit code is 0 with a path, 1 if none was found in time, and 2 for bad input.\n\n\
    A POSE is a group state of the SRDF, or values such as shoulder=0.8,elbow=-1.2.\n\n{MESH_HELP}"))]
#[command(group = clap::ArgGroup::new("end").required(true).args(["request", "goal", "link"]))]
pub struct Plan {
    /// The CSV file to write
    #[arg(short, long, value_name = "PATH.csv")]
    output: PathBuf,
    /// A MoveIt motion request in YAML or JSON, with the start and the goal
    #[arg(long, value_name = "REQUEST.yaml")]
    request: Option<PathBuf>,
    /// Where the robot starts, if not at rest
    #[arg(long, value_name = "POSE")]
    start: Option<String>,
    /// Where its joints end
    #[arg(long, value_name = "POSE")]
    goal: Option<String>,
    /// The link or held object that is to end at --xyz
    #[arg(long, value_name = "LINK", requires = "xyz")]
    link: Option<String>,
    /// Where that link ends, in metres
    #[arg(long, value_name = "X,Y,Z", value_parser = triple, allow_hyphen_values = true, requires = "link")]
    xyz: Option<Vec3>,
    /// How it is turned there, in radians. Without this, it may be turned any way
    #[arg(long, value_name = "ROLL,PITCH,YAW", value_parser = triple, allow_hyphen_values = true, requires = "link")]
    rpy: Option<Vec3>,
    /// The joints, or groups of the SRDF, that may move
    #[arg(long, value_name = "NAME[,NAME..]", value_delimiter = ',', conflicts_with = "request")]
    group: Vec<String>,
    #[command(flatten)]
    cell: CellFlags,
    /// MoveIt's joint_limits.yaml, with limits of position, velocity and acceleration
    #[arg(long, value_name = "FILE")]
    limits: Option<PathBuf>,
    /// The share of the velocity limits to use
    #[arg(long, value_name = "SHARE")]
    velocity_scale: Option<f64>,
    /// The share of the acceleration limits to use
    #[arg(long, value_name = "SHARE")]
    acceleration_scale: Option<f64>,
    /// When the search gives up; by default as the request says, or after 10
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<f64>,
    /// Another seed gives another path
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

/// The values that a `POSE` sets.
fn values_of(text: &str, robot: &Robot) -> Result<Vec<(String, f64)>, Failure> {
    if !text.contains('=') {
        return Ok(robot.named_values(text).map_err(|error| super::with_states(error, robot))?.to_vec());
    }
    let value = |part: &str| {
        part.rsplit_once('=').and_then(|(name, value)| Some((name.trim().into(), value.trim().parse().ok()?)))
    };
    Ok(text
        .split(',')
        .map(|part| value(part).ok_or_else(|| format!("{part:?} is not a joint, `=` and a number")))
        .collect::<Result<_, _>>()?)
}

impl Plan {
    pub fn run(self) -> Result<ExitCode, Failure> {
        let mut cell = self.cell.read()?;
        if let Some(mover) = cell.movers.first() {
            return Err(format!(
                "{}: a plan is made among obstacles that stand still, so none may have a course",
                mover.name
            )
            .into());
        }
        let inputs = [&self.cell.description.urdf].into_iter().chain(&self.request).chain(&self.limits);
        let inputs = inputs.chain(&self.cell.scene).chain(&self.cell.srdf);
        inputs
            .chain(cell.files.iter().map(|file| &file.1))
            .try_for_each(|input| crate::check_output(input, &self.output))?;
        let first_held = cell.robot.links().len();
        let (start, goal, settings) = self.question(&mut cell.robot)?;
        cell.drop_held_obstacles(first_held)?;
        let (workcell, began) = (cell.workcell()?, Instant::now());
        let result = super::showing("planning", None, || workcell.plan(&start, &goal, &settings));
        let seconds = began.elapsed().as_secs_f64();
        let path = match result {
            Ok(path) => Some(path),
            Err(PlanError::NoPath) => None,
            Err(error) => return Err(explain(error, &cell)),
        };
        path.iter().try_for_each(|path| crate::write_output(&self.output, trajectory_to_csv(&cell.robot, path)))?;
        // The exit code must get through even if the reader has gone.
        let _ = writeln!(std::io::stdout(), "{}", self.report(path.as_ref(), seconds));
        Ok(ExitCode::from(u8::from(path.is_none())))
    }

    /// A flag takes the place of what the request says.
    fn question(&self, robot: &mut Robot) -> Result<(Vec<f64>, Goal, PlanSettings), Failure> {
        let (mut start, goal, mut settings) = if let Some(path) = &self.request {
            let request = read_motion_request(path, robot)?;
            request.warnings().iter().for_each(|warning| eprintln!("warning: {}: {warning}", path.display()));
            (request.start().to_vec(), request.goal().clone(), request.settings().clone())
        } else if let Some((link, position)) = self.link.as_ref().zip(self.xyz) {
            let goal = Goal::link_at(link, position);
            (
                robot.rest_pose(),
                self.rpy.map_or(goal.clone(), |angles| goal.with_rotation(rotation_of(angles))),
                PlanSettings::default(),
            )
        } else {
            let values = values_of(self.goal.as_deref().unwrap_or_default(), robot)
                .map_err(|error| format!("--goal: {error}"))?;
            (robot.rest_pose(), Goal::joints(values), PlanSettings::default())
        };
        if let Some(text) = &self.start {
            let pose = values_of(text, robot).and_then(|values| Ok(robot.pose_with(&start, values)?));
            start = pose.map_err(|error| format!("--start: {error}"))?;
        }
        if let Some(path) = &self.limits {
            settings = read_joint_limits(path, robot, settings)?;
        }
        if let Some(seconds) = self.time_limit {
            settings = settings.with_time_limit(
                Duration::try_from_secs_f64(seconds).map_err(|error| format!("--time-limit: {error}"))?,
            );
        }
        if !self.group.is_empty() {
            settings = settings.with_joints(&self.group);
        }
        settings = self.velocity_scale.into_iter().fold(settings, PlanSettings::with_velocity_scale);
        settings = self.acceleration_scale.into_iter().fold(settings, PlanSettings::with_acceleration_scale);
        Ok((start, goal, settings.with_seed(self.seed)))
    }

    fn report(&self, path: Option<&Trajectory>, seconds: f64) -> String {
        let leg =
            |[from, to]: &[Vec<f64>; 2]| from.iter().zip(to).map(|(from, to)| (to - from).powi(2)).sum::<f64>().sqrt();
        let length = path.map(|path| path.waypoints().array_windows().map(leg).sum::<f64>() + 0.0);
        let duration = path.and_then(|path| path.times().last());
        match length.zip(duration) {
            _ if self.json => json!({"version": VERSION, "found": path.is_some(), "seconds": seconds, "length": length, "duration": duration}).to_string(),
            Some((length, duration)) => {
                format!("found in {:.1} ms, and proved clear\n  length    {length:.3} in joint space\n  duration  {duration:.3} s", seconds * 1e3)
            }
            None => format!("no path was found in {seconds:.1} s; there may be none, or try a longer --time-limit"),
        }
    }
}

/// An error with the names of the cell.
fn explain(error: PlanError<usize>, cell: &Cell) -> Failure {
    let contact = |place: &str, link: &str, other: Part<usize>| {
        let other = cell.name(other);
        format!(
            "at the {place}, {link} is in contact with {other}; if they may touch, add --allow {}",
            quoted(&format!("{link}={other}"))
        )
    };
    match error {
        PlanError::StartCollides { link, other, .. } => contact("start", &link, other).into(),
        PlanError::GoalCollides { link, other, .. } => contact("goal", &link, other).into(),
        other => other.into(),
    }
}
