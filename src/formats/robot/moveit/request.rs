//! A `MotionPlanRequest`: a start, a goal, and how to plan between them.

use std::path::Path;
use std::time::Duration;

use super::objects::{self, Frames};
use super::read_message;
use super::state::{self, Values};
use crate::formats::FileError;
use crate::formats::robot::yaml::Node;
use crate::robot::{Goal, PlanSettings, Robot};

/// What MoveIt would be asked to plan.
#[derive(Clone, Debug, PartialEq)]
pub struct MotionRequest {
    start: Vec<f64>,
    goal: Goal,
    settings: PlanSettings,
    warnings: Vec<String>,
}

impl MotionRequest {
    /// The rest pose, with the values of the start state.
    pub fn start(&self) -> &[f64] {
        &self.start
    }

    /// The middle of what its constraints allow.
    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    /// Its group, its time limit and its scaling factors.
    pub fn settings(&self) -> &PlanSettings {
        &self.settings
    }

    /// What the file had that was passed over. The wording may change.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// Reads a MoveIt `MotionPlanRequest` in YAML or JSON. Its goal is for joints, or for the position and perhaps the
/// rotation of one link.
///
/// The robot gets where the start state has its base, and what it holds. After an error, it is as it was.
pub fn read_motion_request(path: impl AsRef<Path>, robot: &mut Robot) -> Result<MotionRequest, FileError> {
    read_message(path.as_ref(), &["goal_constraints"], |message| {
        let mut changed = robot.clone();
        let request = read(message, &mut changed)?;
        *robot = changed;
        Ok(request)
    })
}

fn read(request: &Node, robot: &mut Robot) -> Result<MotionRequest, String> {
    for key in ["path_constraints", "trajectory_constraints"] {
        if let Some(given) =
            request.get(key).filter(|given| given.entries().iter().any(|entry| !entry.1.items().is_empty()))
        {
            return Err(given.fault(&format!("`{key}` are not supported")));
        }
    }
    let (mut start, mut values, mut warnings) = (robot.rest_pose(), Values::default(), Vec::new());
    if let Some(state) = request.get("start_state") {
        values = state::read_values(state, robot)?;
        for (index, value, line) in std::mem::take(&mut values.given) {
            robot.joints[index].check_logged(value).map_err(|error| format!("line {line}: {error}"))?;
            robot.set_value(&mut start, index, value);
        }
        robot.check_pose(&start).map_err(|error| state.fault(&error.to_string()))?;
        state::attach_objects(state, robot, &start)?;
    }

    let (mut settings, group) =
        (PlanSettings::default(), request.get("group_name").and_then(Node::text).unwrap_or_default());
    let moved = robot.groups.get(group);
    match moved {
        Some(_) => settings = settings.with_joints([group]),
        None if group.is_empty() => {}
        None => warnings.push(format!("no SRDF has the group {group:?}, so any joint may move")),
    }
    // MoveIt takes a number that was left at zero for one that was not given.
    let given =
        |key: &str| request.get(key).map(Node::number).transpose().map(|number| number.filter(|&number| number > 0.0));
    if let Some(seconds) = given("allowed_planning_time")? {
        settings = settings.with_time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    }
    settings = settings.with_velocity_scale(given("max_velocity_scaling_factor")?.unwrap_or(1.0).min(1.0));
    settings = settings.with_acceleration_scale(given("max_acceleration_scaling_factor")?.unwrap_or(1.0).min(1.0));

    let choices = request.list("goal_constraints")?;
    let constraints = choices.first().ok_or_else(|| request.fault("there is no goal"))?;
    warnings.extend(choices.get(1).map(|second| second.fault("only the first of several goals is planned for")));
    let lists =
        ["joint", "position", "orientation", "visibility"].map(|kind| constraints.list(&format!("{kind}_constraints")));
    let goal = match lists.into_iter().collect::<Result<Vec<_>, _>>()?[..] {
        [joints @ [_, ..], [], [], []] => {
            joints
                .iter()
                .try_for_each(|joint| values.add(robot, joint.required("joint_name")?, joint.required("position")?))?;
            let mut wanted = Vec::new();
            for (index, value, line) in std::mem::take(&mut values.given) {
                let joint = &robot.joints[index];
                if moved.is_some_and(|moved| !moved.contains(&index)) {
                    values.pass_over(&joint.name);
                } else {
                    joint.check_wanted(value).map_err(|error| format!("line {line}: {error}"))?;
                    wanted.push((&joint.name, value));
                }
            }
            Goal::joints(wanted)
        }
        [[], [position], turns @ ([] | [_]), []] => {
            link_goal(position, turns.first().map(|turn| &**turn), robot, &start)?
        }
        _ => {
            return Err(constraints
                .fault("a goal must be for joints, or for the position and perhaps the orientation of one link"));
        }
    };
    warnings.extend(values.warning());
    Ok(MotionRequest { start, goal, settings, warnings })
}

fn link_goal(position: &Node, orientation: Option<&Node>, robot: &Robot, start: &[f64]) -> Result<Goal, String> {
    let (frames, link) = (Frames::of(robot, start), position.required("link_name")?);
    let name = link.text().unwrap_or_default();
    robot.link_index(name).map_err(|error| link.fault(&error.to_string()))?;
    let region = position.required("constraint_region")?;
    let centre =
        region.list("primitive_poses")?.first().ok_or_else(|| region.fault("the region has no `primitive_poses`"))?;
    let centre = frames.named_by(position)?.unwrap_or_default() * objects::pose(Some(centre))?;
    let goal = Goal::link_at(name, centre.translation.as_vec3())
        .with_point(objects::vector(position.get("target_point_offset"))?.as_vec3());
    let Some(orientation) = orientation else { return Ok(goal) };
    if orientation.required("link_name")?.text() != Some(name) {
        return Err(orientation.fault("the orientation is for another link than the position"));
    }
    let tolerance =
        |axis: char| orientation.get(&format!("absolute_{axis}_axis_tolerance")).map_or(Ok(0.0), Node::number);
    let is_free = tolerance('x')?.min(tolerance('y')?).min(tolerance('z')?) > 3.0;
    let frame = glam::DQuat::from_mat3(&frames.named_by(orientation)?.unwrap_or_default().matrix3);
    let rotation = frame * objects::rotation(Some(orientation.required("orientation")?))?;
    Ok(if is_free { goal } else { goal.with_rotation(rotation.as_quat()) })
}
