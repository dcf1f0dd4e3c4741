//! ROS messages in YAML or JSON: a `JointTrajectory`, alone or within another message, or a run of `JointState`s.

use std::rc::Rc;

use super::log::{Log, Quantity};
use crate::formats::robot::yaml::{self, Content, Node};

/// Lists each trajectory under a node that has points.
fn find_trajectories<'a>(node: &'a Node, found: &mut Vec<&'a Node>, log: &mut Log) -> Result<(), String> {
    if let Some(held) = node.get("attached_collision_objects").filter(|held| !held.items().is_empty()) {
        log.warnings
            .push(held.fault("the objects that the robot holds are not read from a motion; give them in a scene"));
    }
    match &node.content {
        Content::Map(_) if node.get("points").is_some() => {
            found.extend((!node.list("points")?.is_empty()).then_some(node))
        }
        Content::Map(entries) => entries.iter().try_for_each(|entry| find_trajectories(&entry.1, found, log))?,
        Content::List(items) => items.iter().try_for_each(|item| find_trajectories(item, found, log))?,
        Content::Scalar { .. } => {}
    }
    Ok(())
}

pub(super) fn read(text: &str, log: &mut Log) -> Result<(), String> {
    let (documents, mut trajectories) = (yaml::parse(text)?, Vec::new());
    documents.iter().try_for_each(|document| find_trajectories(document, &mut trajectories, log))?;
    let has_transforms =
        |trajectory: &&&Node| trajectory.list("points").is_ok_and(|points| points[0].get("transforms").is_some());
    if let Some(free) = trajectories.iter().find(has_transforms) {
        return Err(free.fault("a MultiDOFJointTrajectory is not supported; give such a joint as values like `base/x`"));
    }
    match trajectories[..] {
        [trajectory] => read_trajectory(trajectory, log),
        [_, second, ..] => Err(second.fault("a second trajectory begins; check each on its own")),
        [] if documents.first().is_some_and(|first| first.get("position").is_some()) => {
            // The stamps of several publishers need not come in order.
            let stamp =
                |state: &Node| state.get("header").and_then(|header| header.get("stamp")).map(seconds).transpose();
            let mut states =
                documents.iter().map(|state| Ok((stamp(state)?, state))).collect::<Result<Vec<_>, String>>()?;
            states.sort_by(|a, b| a.0.unwrap_or(0.0).total_cmp(&b.0.unwrap_or(0.0)));
            states.into_iter().try_for_each(|(time, state)| read_state(state, time, log))
        }
        [] => Err("line 1: there is no trajectory with `joint_names` and some `points`".into()),
    }
}

/// A duration or a stamp as ROS 1 or ROS 2 writes it, or a plain number.
fn seconds(node: &Node) -> Result<f64, String> {
    if node.entries().is_empty() {
        return node.number();
    }
    let part = |(key, value): &(Rc<Node>, Rc<Node>)| match key.text().unwrap_or_default() {
        "sec" | "secs" => value.number(),
        "nanosec" | "nsec" | "nsecs" => Ok(value.number()? * 1e-9),
        other => Err(key.fault(&format!("`{other:.40}` is no part of a time; it may have sec and nanosec"))),
    };
    node.entries().iter().map(part).sum()
}

/// The list under `key`, which has a value for each of so many names. Only rates may be left out.
fn values<'a>(node: &'a Node, key: &str, quantity: Quantity, count: usize) -> Result<&'a [Rc<Node>], String> {
    match node.list(key)? {
        values if values.len() == count || values.is_empty() && quantity != Quantity::Position => Ok(values),
        values => Err(node.fault(&format!("there are {} values of `{key}`, but {count} joint names", values.len()))),
    }
}

fn read_trajectory(trajectory: &Node, log: &mut Log) -> Result<(), String> {
    let target = |name: &Rc<Node>| {
        let text = name.text().unwrap_or_default();
        log.target(text).ok_or_else(|| log.unknown(name.line, text))
    };
    let targets = trajectory.list("joint_names")?.iter().map(target).collect::<Result<Vec<_>, _>>()?;
    let keys = [
        ("positions", Quantity::Position),
        ("velocities", Quantity::Velocity),
        ("accelerations", Quantity::Acceleration),
    ];
    for point in trajectory.list("points")? {
        point.check_keys(&["positions", "velocities", "accelerations", "effort", "time_from_start"])?;
        log.begin(point.line, point.get("time_from_start").map(seconds).transpose()?)?;
        for (key, quantity) in keys {
            for (&target, value) in targets.iter().zip(values(point, key, quantity, targets.len())?) {
                log.set(target, quantity, value.number()?)?;
            }
        }
    }
    Ok(())
}

fn read_state(state: &Node, time: Option<f64>, log: &mut Log) -> Result<(), String> {
    let names = state.list("name")?;
    log.begin(state.line, time)?;
    for (key, quantity) in [("position", Quantity::Position), ("velocity", Quantity::Velocity)] {
        for (name, value) in names.iter().zip(values(state, key, quantity, names.len())?) {
            let text = name.text().unwrap_or_default();
            match log.target(text) {
                Some(_) if quantity == Quantity::Velocity && matches!(value.text(), Some(".nan" | "nan")) => {}
                Some(target) => log.set(target, quantity, value.number()?)?,
                None => log.add_stranger(name.line, text),
            }
        }
    }
    Ok(())
}
