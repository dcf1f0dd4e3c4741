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

/// Reads a `joint_limits.yaml`. Its limits of velocity and acceleration go into `settings`, and so do its default
/// scaling factors if those have none. Its limits of position narrow the robot's. After an error, that is as it was.
pub fn read_joint_limits(
    path: impl AsRef<Path>,
    robot: &mut Robot,
    mut settings: PlanSettings,
) -> Result<PlanSettings, FileError> {
    read_message(path.as_ref(), &["joint_limits"], |message| {
        let mut joints = robot.joints.clone();
        for (name, limits) in message.required("joint_limits")?.entries() {
            let limit = |end: &str, quantity: &str| {
                let is_set = limits.get(&format!("has_{quantity}_limits")).map_or(Ok(true), Node::flag)?;
                limits.get(&format!("{end}_{quantity}")).filter(|_| is_set).map(Node::number).transpose()
            };
            let name = name.text().unwrap_or_default();
            let Some(joint) = robot.joint_index(name).map(|index| &mut joints[index]) else {
                if robot.links.iter().any(|link| link.joint.name == name) {
                    continue;
                }
                return Err(limits.fault(&format!("the robot has no joint {name:?}")));
            };
            settings = settings.with_joint_limits(name, limit("max", "velocity")?, limit("max", "acceleration")?);
            let given @ [least, most] = [limit("min", "position")?, limit("max", "position")?];
            if given != [None; 2] {
                let [lower, upper] = joint.limits.unwrap_or([-1e6, 1e6]);
                let [lower, upper] =
                    [least.map_or(lower, |least| least.max(lower)), most.map_or(upper, |most| most.min(upper))];
                if lower > upper {
                    return Err(limits.fault(&format!("{name:?} is left with no position")));
                }
                (joint.limits, joint.rest) = (Some([lower, upper]), joint.rest.clamp(lower, upper));
            }
        }
        for (scale, rate) in
            settings.scales.iter_mut().zip(["velocity", "acceleration"]).filter(|(scale, _)| **scale == 1.0)
        {
            *scale = message.get(&format!("default_{rate}_scaling_factor")).map_or(Ok(1.0), Node::number)?;
        }
        robot.joints = joints;
        Ok(settings)
    })
}
