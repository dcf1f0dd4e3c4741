//! Planning off the frame.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task, TaskPool};

use super::{RobotLinks, Robots};
use crate::robot::{Goal, PlanError, PlanSettings, Progress, Trajectory};

type Outcome = Result<Trajectory, PlanError<Entity>>;

/// Plans a motion of this robot from the pose that it is in, among the shapes as they stand at the next sync.
///
/// The work is done on Bevy's `AsyncComputeTaskPool`. When it ends, this is removed and [`PlanFinished`] is sent.
/// To cancel it, remove this or insert another.
#[derive(Component, Clone, Debug, PartialEq)]
#[component(immutable)]
pub struct PlanRequest {
    goal: Goal,
    settings: PlanSettings,
    margin: f64,
    self_margin: f64,
}

impl PlanRequest {
    /// With the default settings, and no margin.
    pub fn new(goal: Goal) -> Self {
        Self { goal, settings: PlanSettings::default(), margin: 0.0, self_margin: 0.0 }
    }

    /// Sets which joints move, how fast, and when the search gives up.
    pub fn with_settings(self, settings: PlanSettings) -> Self {
        Self { settings, ..self }
    }

    /// Keeps this far from obstacles.
    pub fn with_margin(self, margin: f64) -> Self {
        Self { margin, ..self }
    }

    /// Keeps its own parts this far from each other.
    pub fn with_self_margin(self, self_margin: f64) -> Self {
        Self { self_margin, ..self }
    }
}

/// A [`PlanRequest`] has its answer. It is triggered for the robot's root, and sent as a message.
#[derive(EntityEvent, Message, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlanFinished {
    /// The robot's root.
    pub entity: Entity,
    /// The motion, for a [`Playback`](super::Playback), or why there is none.
    pub result: Result<Trajectory, PlanError<Entity>>,
}

/// The work for a request. Dropping it cancels that.
#[derive(Component)]
#[component(clone_behavior = Ignore)]
pub(super) struct Planning {
    task: Task<Outcome>,
    progress: Arc<Progress>,
}

impl Drop for Planning {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

pub(super) fn cancel(event: On<Discard, PlanRequest>, mut commands: Commands) {
    commands.entity(event.entity).try_remove::<Planning>();
}

pub(super) fn plan(
    mut commands: Commands,
    robots: Robots,
    mut requests: Query<(Entity, &PlanRequest, &RobotLinks, Option<&mut Planning>)>,
    mut messages: MessageWriter<PlanFinished>,
) {
    for (entity, request, links, planning) in &mut requests {
        let Some(mut planning) = planning else {
            commands.entity(entity).try_insert(begin(&robots, entity, request.clone(), links.pose.clone()));
            continue;
        };
        if let Some(result) = check_ready(&mut planning.task) {
            commands.entity(entity).try_remove::<(PlanRequest, Planning)>();
            messages.write(PlanFinished { entity, result: result.clone() });
            commands.trigger(PlanFinished { entity, result });
        }
    }
}

fn begin(robots: &Robots, root: Entity, request: PlanRequest, start: Vec<f64>) -> Planning {
    let cell = robots
        .workcell(root)
        .map(|cell| cell.with_margin(request.margin).with_self_margin(request.self_margin).detached());
    let progress = Arc::new(Progress::default());
    let shared = progress.clone();
    let work = async move { cell?.workcell().with_progress(&shared).plan(&start, &request.goal, &request.settings) };
    Planning { task: AsyncComputeTaskPool::get_or_init(TaskPool::default).spawn(work), progress }
}
