//! What the arm is to do: a list of tasks, each of which is planned and then played.

use std::collections::VecDeque;

use bevy::prelude::*;
use bevy_space_model::prelude::*;
use bevy_space_model::robot::{Goal, Part, PlanError, PlanSettings, Trajectory};

use crate::cell::{Arm, Workpiece};
use crate::common::Panel;

/// The fingers' joint when they are open, and when they hold the part.
const GRIP: [f64; 2] = [0.045, 0.019];
const FINGERS: [&str; 2] = ["left_finger", "right_finger"];

#[derive(Clone, Copy)]
pub enum Task {
    /// The hand's tip goes to a point, and perhaps points down there.
    GoTo(Vec3, bool),
    Open,
    Grasp,
    Release,
}

#[derive(Resource, Default)]
pub struct Job {
    tasks: VecDeque<Task>,
    /// Whether the first task is being planned or played.
    is_busy: bool,
    /// When a task that failed is tried again. It is then tried with no margin, as it may have stopped within one.
    retry_at: Option<f32>,
    /// Whether it is left alone, or carries the part to and fro.
    is_manual: bool,
}

impl Job {
    /// Drops what the arm is doing, for these tasks.
    pub fn replace(&mut self, commands: &mut Commands, root: Entity, tasks: impl IntoIterator<Item = Task>) {
        commands.entity(root).remove::<(PlanRequest, Playback)>();
        *self = Self { tasks: tasks.into_iter().collect(), is_manual: true, ..default() };
    }

    fn margin(&self, arm: &Arm) -> f64 {
        if self.retry_at.is_some() { 0.0 } else { 0.003 * f64::from(arm.size()) }
    }

    fn fail(&mut self, time: &Time) {
        (self.is_busy, self.retry_at) = (false, Some(time.elapsed_secs() + 0.7));
    }
}

pub fn goal_at(arm: &Arm, point: Vec3) -> Goal {
    Goal::link_at(&arm.hand, point).with_point(arm.tip)
}

pub fn work(
    mut commands: Commands,
    (time, keys, arm, mut job): (Res<Time>, Res<ButtonInput<KeyCode>>, Res<Arm>, ResMut<Job>),
    robot: Single<(Entity, &RobotLinks)>,
    part: Single<(Entity, &GlobalTransform, Has<ChildOf>), With<Workpiece>>,
) -> Result {
    let ((root, links), (part, place, is_held)) = (*robot, *part);
    if keys.just_pressed(KeyCode::Space) {
        let was_manual = job.is_manual;
        job.replace(&mut commands, root, []);
        job.is_manual = !was_manual;
    }
    if job.tasks.is_empty() && !job.is_manual {
        let (from, lift) = (place.translation(), Vec3::Y * 0.12 * arm.size());
        let to = arm.station(usize::from(from.z > 0.0));
        let pick = [
            Task::Open,
            Task::GoTo(from + lift, true),
            Task::GoTo(from, true),
            Task::Grasp,
            Task::GoTo(from + lift, true),
        ];
        job.tasks.extend(pick.into_iter().filter(|_| !is_held));
        job.tasks.extend([
            Task::GoTo(to + lift, true),
            Task::GoTo(to, true),
            Task::Release,
            Task::GoTo(to + 2.0 * lift, true),
        ]);
    }
    let is_due = !job.is_busy && job.retry_at.is_none_or(|due| time.elapsed_secs() > due);
    let Some(&task) = job.tasks.front().filter(|_| is_due) else { return Ok(()) };
    job.is_busy = true;
    let grip = |width: f64| {
        let end = links.robot().pose_with(links.pose(), arm.has_fingers.then_some(("grip", width)))?;
        Trajectory::new(links.robot(), &[links.pose(), &end])?.with_times(&[0.0, 0.3]).map(Playback::new)
    };
    let mut robot = commands.entity(root);
    match task {
        Task::GoTo(point, points_down) => {
            let down = Quat::from_rotation_x(std::f32::consts::FRAC_PI_2);
            let goal = if points_down { goal_at(&arm, point).with_rotation(down) } else { goal_at(&arm, point) };
            let settings = PlanSettings::default().with_time_limit(std::time::Duration::from_secs(2));
            robot.insert(PlanRequest::new(goal).with_settings(settings).with_margin(job.margin(&arm)))
        }
        Task::Open => robot.insert(grip(GRIP[0])?),
        Task::Grasp => {
            let fingers = if arm.has_fingers { &FINGERS[..] } else { &[] };
            robot.insert(grip(GRIP[1])?.with_grasp(0.3, part, &arm.hand, fingers))
        }
        Task::Release => robot.insert(grip(GRIP[0])?.with_release(0.0, part)),
    };
    Ok(())
}

pub fn play_plan(
    plan: On<PlanFinished>,
    mut commands: Commands,
    (time, arm, mut job, mut panel): (Res<Time>, Res<Arm>, ResMut<Job>, ResMut<Panel>),
    (robots, names): (Robots, Query<&Name>),
) -> Result {
    let cell = robots.workcell(plan.entity)?;
    let name = |part: Part<Entity>| match part {
        Part::Link(link) => cell.robot().links()[link].name(),
        Part::Obstacle(entity) => names.get(entity).map_or("", Name::as_str),
    };
    panel.status = match &plan.result {
        Ok(path) => {
            commands.entity(plan.entity).insert(Playback::new(path.clone()).with_margin(0.5 * job.margin(&arm)));
            format!("A path of {:.1} s, proved clear", path.time_at(f64::INFINITY))
        }
        Err(PlanError::StartCollides { link, other, .. }) => {
            format!("Waiting: {link} is in contact with {}", name(*other))
        }
        Err(PlanError::GoalCollides { link, other, .. }) => {
            format!("Waiting: at the goal, {link} would hit {}", name(*other))
        }
        Err(error) => format!("Waiting: {error}"),
    };
    if plan.result.is_err() {
        job.fail(&time);
    }
    Ok(())
}

pub fn go_on(
    ended: On<PlaybackEnded>,
    time: Res<Time>,
    mut job: ResMut<Job>,
    mut panel: ResMut<Panel>,
    names: Query<&Name>,
) {
    if let Some(contact) = ended.contact {
        let [link, other] = [contact.link, contact.other].map(|entity| names.get(entity).map_or("", Name::as_str));
        panel.status = format!("Stopped: {link} met {other}");
        job.fail(&time);
    } else if ended.is_refused {
        job.fail(&time);
    } else {
        job.tasks.pop_front();
        (job.is_busy, job.retry_at) = (false, None);
    }
}
