//! A trajectory as a table.

use crate::robot::{Robot, Trajectory};

/// A field that CSV readers and spreadsheets all take as this text.
fn title(name: &str) -> String {
    let guard = if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    let needs_quotes = name.contains([',', ';', '"', '\t', '\r', '\n']);
    if needs_quotes { format!("\"{guard}{}\"", name.replace('"', "\"\"")) } else { format!("{guard}{name}") }
}

/// A CSV file with `time`, a column for each joint, and then one such as `elbow_vel` for each velocity, if the
/// trajectory has them all. [`read_joint_motion`](super::read_joint_motion) reads the very same numbers back.
pub fn trajectory_to_csv(robot: &Robot, trajectory: &Trajectory) -> String {
    let velocities: Option<Vec<_>> = (0..trajectory.times().len()).map(|row| trajectory.velocities(row)).collect();
    let names = robot.joints.iter().take(trajectory.waypoints()[0].len()).map(|joint| &joint.name);
    let rates = names.clone().filter(|_| velocities.is_some()).map(|name| title(&format!("{name}_vel")));
    let mut text =
        ["time".into()].into_iter().chain(names.map(|name| title(name))).chain(rates).collect::<Vec<_>>().join(",");
    for (row, (time, pose)) in trajectory.times().iter().zip(trajectory.waypoints()).enumerate() {
        let numbers = [time].into_iter().chain(pose).chain(velocities.iter().flat_map(|all| &all[row]));
        text += &format!("\n{}", numbers.map(f64::to_string).collect::<Vec<_>>().join(","));
    }
    text + "\n"
}
