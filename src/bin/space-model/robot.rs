//! `space-model robot`: whether a robot's motion hits anything.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bevy::math::Affine3A;
use bevy_space_model::formats::{JointMotion, read_joint_motion, read_srdf, read_urdf};
use bevy_space_model::robot::{Approach, MotionReport, Part, Robot, Workcell};
use bevy_space_model::solid::{Solid, SolidModel};
use serde_json::json;

use crate::Failure;

/// The version of the JSON report.
const VERSION: u32 = 1;

/// Check a robot's whole motion for contacts with itself and with obstacles, without sampling.
#[derive(clap::Args)]
#[command(after_help = "The exit code is 0 if the motion is clear, 1 if it collides, and 2 for bad input.\n\n\
    The CSV file has a header of joint names, perhaps a `time` column, and a row for each waypoint:\n\n  \
    time,shoulder,elbow\n  0,0,0\n  1.5,0.8,-1.2")]
pub struct RobotCheck {
    /// The robot: a URDF file, with any xacro expanded
    urdf: PathBuf,
    /// The waypoints, in radians and metres. The robot goes straight in joint space between them
    #[arg(long, value_name = "JOINTS.csv")]
    motion: PathBuf,
    /// A mesh or voxel file in metres, in the coordinates of the robot's root; may be repeated
    #[arg(long, value_name = "MESH")]
    obstacle: Vec<PathBuf>,
    /// An SRDF file, whose disabled pairs of links are not checked
    #[arg(long, value_name = "FILE")]
    srdf: Option<PathBuf>,
    /// A folder that is or holds a package of `package://` paths; may be repeated
    #[arg(long, value_name = "DIR")]
    package_path: Vec<PathBuf>,
    /// Count coming this near to anything as a contact, in metres
    #[arg(long, value_name = "METRES", default_value_t = 0.0, allow_negative_numbers = true)]
    margin: f64,
    /// A mesh that a link holds, in that link's coordinates, and the other links that may touch it
    #[arg(long, value_name = "LINK[,LINK..]=MESH")]
    attach: Vec<String>,
    /// Let a link touch all obstacles, as a base that stands on a table does; may be repeated
    #[arg(long, value_name = "LINK")]
    mounted: Vec<String>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

fn read_solid(path: &Path) -> Result<Solid, Failure> {
    let parts: Vec<_> = crate::read_model(path)?.iter().map(|part| Solid::new(&part.1)).collect();
    Ok(Solid::merge(parts.iter().map(|part| (part, Affine3A::IDENTITY)))
        .map_err(|error| format!("{}: {error}", path.display()))?)
}

/// What lies wholly within an open mesh does not collide with it, which the user should know.
fn warn_if_open(what: &str, solid: &Solid) {
    if let Some([from, to]) = solid.open_edges().first() {
        eprintln!("warning: {what} is open, such as from {from} to {to}, so only its surface is checked");
    }
}

impl RobotCheck {
    pub fn run(self) -> Result<ExitCode, Failure> {
        let robot = self.robot()?;
        let motion = read_joint_motion(&self.motion, &robot)?;
        if !motion.resting.is_empty() {
            let resting = motion.resting.join(", ");
            eprintln!("warning: {} has no column for {resting}; they stay at rest", self.motion.display());
        }
        let mut obstacles = SolidModel::default();
        for (index, path) in self.obstacle.iter().enumerate() {
            let solid = read_solid(path)?;
            warn_if_open(&path.display().to_string(), &solid);
            obstacles
                .insert(index, solid, Affine3A::IDENTITY)
                .map_err(|error| format!("{}: {error}", path.display()))?;
        }
        let mut cell = Workcell::new(&robot, &obstacles).with_margin(self.margin);
        for link in &self.mounted {
            robot.link_index(link).map_err(|error| format!("--mounted: {error}"))?;
            cell = (0..self.obstacle.len())
                .try_fold(cell, |cell, obstacle| cell.allowing(link, Part::Obstacle(obstacle)))?;
        }
        let (collides, approach) = match cell.check_motion(&motion.waypoints)? {
            MotionReport::Collides(contact) => (true, Some(contact)),
            MotionReport::Clear(least) => (false, least),
        };
        // The exit code must get through even if the reader has gone.
        let _ = writeln!(std::io::stdout(), "{}", self.report(&robot, &motion, collides, approach));
        Ok(ExitCode::from(u8::from(collides)))
    }

    fn robot(&self) -> Result<Robot, Failure> {
        if let Some(folder) = self.package_path.iter().find(|folder| !folder.is_dir()) {
            return Err(format!("--package-path: {} is not a folder", folder.display()).into());
        }
        let folders = self.package_path.iter().map(std::path::absolute).collect::<Result<Vec<_>, _>>()?;
        let mut robot = read_urdf(&self.urdf, &folders)?;
        if let Some(srdf) = &self.srdf {
            read_srdf(srdf, &mut robot)?;
        }
        if robot.links().iter().all(|link| link.solid().is_none()) {
            return Err(
                format!("{}: no <link> has a <collision>, so there is nothing to check", self.urdf.display()).into()
            );
        }
        for held in &self.attach {
            let (links, path) =
                held.split_once('=').ok_or("--attach takes a link, `=` and a mesh, such as hand=cup.stl")?;
            let links: Vec<_> = links.split(',').collect();
            robot
                .attach(path, &read_solid(path.as_ref())?, links[0], Affine3A::IDENTITY, &links[1..])
                .map_err(|error| format!("--attach: {error}"))?;
        }
        for link in robot.links() {
            match link.solid() {
                Some(solid) => warn_if_open(&format!("link {:?}", link.name()), solid),
                None if !link.visuals().is_empty() => {
                    eprintln!("warning: link {:?} has a <visual> but no <collision>, and is not checked", link.name())
                }
                None => {}
            }
        }
        Ok(robot)
    }

    fn report(&self, robot: &Robot, motion: &JointMotion, collides: bool, approach: Option<Approach<usize>>) -> String {
        let Some(Approach { time, link, other, distance, points, .. }) = approach else {
            return match self.json {
                true => json!({"version": VERSION, "collides": false, "nearest": null}).to_string(),
                false => "clear: there is nothing that a link could hit".into(),
            };
        };
        let link = robot.links()[link].name();
        let (kind, other) = match other {
            Part::Link(other) => ("link", robot.links()[other].name().to_owned()),
            Part::Obstacle(index) => ("obstacle", self.obstacle[index].display().to_string()),
        };
        if self.json {
            let nearest = json!({
                "time": motion.time_at(time), "waypoint": time, "link": link, "other": other, "other_kind": kind,
                "distance": distance, "points": points.map(|point| point.to_array()),
            });
            return json!({"version": VERSION, "collides": collides, "nearest": nearest}).to_string();
        }
        let verdict = match (collides, self.margin > 0.0 && distance > 0.0) {
            (true, true) => format!("collides: within the margin, at {:.3} mm", distance * 1e3),
            (true, false) => "collides".into(),
            (false, _) => format!("clear: the least clearance is {:.3} mm", distance * 1e3),
        };
        let [x, y, z] = points[0].to_array();
        let place = if time.fract() == 0.0 {
            format!("waypoint {}", time + 1.0)
        } else {
            format!("between waypoints {} and {}", time.ceil(), time.ceil() + 1.0)
        };
        format!(
            "{verdict}\n  time   {:.4} ({place})\n  link   {link}\n  other  {other}\n  point  {x:.4} {y:.4} {z:.4}",
            motion.time_at(time)
        )
    }
}
