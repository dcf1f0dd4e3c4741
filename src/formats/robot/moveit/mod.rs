//! MoveIt's messages in YAML or JSON: planning scenes, motion requests and joint limits.

mod objects;
mod request;
mod scene;
mod state;

use std::path::Path;
use std::rc::Rc;

use super::yaml::{self, Node};
use crate::formats::files::read_file;
use crate::formats::{FileError, decode_text};
use crate::robot::{PlanSettings, Robot};
pub use request::{MotionRequest, read_motion_request};
pub use scene::{PlanningScene, read_planning_scene};

/// Reads the one message of a file: the outermost map that has one of `keys`.
fn read_message<T>(path: &Path, keys: &[&str], read: impl FnOnce(&Node) -> Result<T, String>) -> Result<T, FileError> {
    read_file(path, |bytes, _| {
        let mut level: Vec<Rc<Node>> = yaml::parse(&decode_text(bytes))?;
        while !level.is_empty() {
            let mut found = level.iter().filter(|node| keys.iter().any(|key| node.get(key).is_some()));
            match (found.next(), found.next()) {
                (Some(message), None) => return read(message),
                (_, Some(second)) => {
                    return Err(second.fault("a second message begins; give each in a file of its own"));
                }
                _ => level = level.iter().flat_map(|node| node.entries()).map(|entry| entry.1.clone()).collect(),
            }
        }
        Err(format!("line 1: there is no `{}`", keys.join("` or `")))
    })
}

/// Adds the limits of velocity and acceleration in a `joint_limits.yaml` to `settings`. Its default scaling
/// factors, and the joints that the robot cannot move, play no part.
pub fn read_joint_limits(
    path: impl AsRef<Path>,
    robot: &Robot,
    mut settings: PlanSettings,
) -> Result<PlanSettings, FileError> {
    read_message(path.as_ref(), &["joint_limits"], |message| {
        for (name, limits) in message.required("joint_limits")?.entries() {
            let limit = |rate: &str| {
                let is_set = limits.get(&format!("has_{rate}_limits")).map_or(Ok(true), Node::flag)?;
                limits.get(&format!("max_{rate}")).filter(|_| is_set).map(Node::number).transpose()
            };
            let name = name.text().unwrap_or_default();
            if robot.joint_index(name).is_some() {
                settings = settings.with_joint_limits(name, limit("velocity")?, limit("acceleration")?);
            } else if robot.links.iter().all(|link| link.joint.name != name) {
                return Err(limits.fault(&format!("the robot has no joint {name:?}")));
            }
        }
        Ok(settings)
    })
}
