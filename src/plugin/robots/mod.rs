//! Robots as entity hierarchies.

mod checks;
mod clouds;
mod loader;
mod planning;
mod playback;
mod spawn;

use std::collections::BTreeMap;

use bevy::ecs::schedule::InternedScheduleLabel;
use bevy::prelude::*;

use super::parking::wake;
use super::shapes::{Phase, Stage};
use super::{IgnoreCollisions, SpaceModelSystems};
use crate::robot::{Robot, RobotError};
pub use checks::Robots;
pub use clouds::{PointCloud, PointCloudAsset};
pub(super) use loader::add_loaders;
pub use loader::{RobotAsset, SrdfAsset};
pub use planning::{PlanFinished, PlanRequest};
pub use playback::{Playback, PlaybackContact, PlaybackEnded};

/// Spawns a robot's links under this entity, once its files have loaded, and again if they change.
///
/// Each link has a `Name`, a [`Shape3d`](super::Shape3d) and a `Mesh3d`. It follows this entity's
/// [`ReportCollisions`](super::ReportCollisions), [`SpaceLayers`](super::SpaceLayers) and [`IgnoreCollisions`]. No axes
/// are turned, and a URDF has Z up, so turn this entity to stand a robot in a world with Y up.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[require(Transform, Visibility, Joints)]
pub struct RobotRoot {
    urdf: Handle<RobotAsset>,
    srdf: Option<Handle<SrdfAsset>>,
}

// A `Handle` is not `Unpin`, which would keep this from being its own template in `bsn!`.
impl Unpin for RobotRoot {}

impl RobotRoot {
    /// The robot of a URDF file, or one that was added to `Assets<RobotAsset>`.
    pub fn new(urdf: Handle<RobotAsset>) -> Self {
        Self { urdf, srdf: None }
    }

    /// Adds an SRDF file, which says which pairs of links collide, and may add a virtual joint.
    pub fn with_srdf(self, srdf: Handle<SrdfAsset>) -> Self {
        Self { srdf: Some(srdf), ..self }
    }
}

/// The values of a robot's joints by name, in radians and metres. One that is not set is at rest.
///
/// An unknown name or a value past a limit gets one warning, and the robot stays as it was.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
pub struct Joints(BTreeMap<String, f64>);

impl Joints {
    /// Sets one joint.
    pub fn set(&mut self, joint: impl Into<String>, value: f64) {
        self.0.insert(joint.into(), value);
    }

    /// Sets all joints to a pose of `robot`.
    pub fn set_pose(&mut self, robot: &Robot, pose: &[f64]) -> Result<(), RobotError> {
        robot.check_count(pose)?;
        *self = robot.joints.iter().map(|joint| joint.name.clone()).zip(pose.iter().copied()).collect();
        Ok(())
    }

    /// The value of a joint, if it is set.
    pub fn get(&self, joint: &str) -> Option<f64> {
        self.0.get(joint).copied()
    }
}

impl<S: Into<String>> FromIterator<(S, f64)> for Joints {
    fn from_iter<I: IntoIterator<Item = (S, f64)>>(values: I) -> Self {
        Self(values.into_iter().map(|(joint, value)| (joint.into(), value)).collect())
    }
}

/// A [`RobotRoot`] gets this when its links have been spawned.
#[derive(Component, Clone, Debug)]
#[component(clone_behavior = Ignore)]
pub struct RobotLinks {
    robot: Robot,
    entities: Vec<Entity>,
    pose: Vec<f64>,
    source: RobotRoot,
    /// Those of its URDF and SRDF assets.
    editions: [u64; 2],
    /// `None` until the links have first got their rules.
    shared: Option<spawn::Shared>,
}

impl RobotLinks {
    /// The robot.
    pub fn robot(&self) -> &Robot {
        &self.robot
    }

    /// The entity of each of [`Robot::links`].
    pub fn entities(&self) -> &[Entity] {
        &self.entities
    }

    /// The entity of the link with this name.
    pub fn entity(&self, link: &str) -> Result<Entity, RobotError> {
        Ok(self.entities[self.robot.link_index(link)?])
    }

    /// The pose that the links are in.
    pub fn pose(&self) -> &[f64] {
        &self.pose
    }

    /// What to insert on an entity with a shape for `link` to hold it. It then does not collide with that
    /// link, those that are welded to it, or those that it is `touching`, and is part of the robot's workcell.
    /// This replaces its parent and its [`IgnoreCollisions`].
    pub fn held_by(&self, link: &str, touching: &[&str]) -> Result<impl Bundle + use<>, RobotError> {
        Ok((ChildOf(self.entity(link)?), IgnoreCollisions(self.touchers(link, touching)?)))
    }

    /// The links that may touch what `link` holds.
    fn touchers(&self, link: &str, touching: &[impl AsRef<str>]) -> Result<Vec<Entity>, RobotError> {
        let (links, holder) = (self.robot.links(), self.robot.link_index(link)?);
        let is_skipped = |&other: &usize| links[other].body == links[holder].body || !self.robot.meets_obstacles(other);
        let skipped = (0..links.len()).filter(is_skipped).map(|other| Ok(self.entities[other]));
        skipped.chain(touching.iter().map(|name| self.entity(name.as_ref()))).collect()
    }
}

pub(super) fn build(app: &mut App, schedule: InternedScheduleLabel) {
    super::assets::allow::<RobotAsset>(app);
    super::assets::allow::<SrdfAsset>(app);
    super::assets::allow::<PointCloudAsset>(app);
    let systems =
        (spawn::spawn_links, spawn::share_rules, spawn::pose_links, clouds::give_balls).chain().in_set(Stage::Robots);
    let play = playback::play.before(Stage::Robots).before(SpaceModelSystems::Sync).before(TransformSystems::Propagate);
    let plan = planning::plan.after(SpaceModelSystems::Collisions).run_if(any_with_component::<PlanRequest>);
    app.register_type::<spawn::RobotLink>()
        .register_type::<PointCloud>()
        .register_type::<clouds::CloudBalls>()
        .add_message::<PlaybackEnded>()
        .add_message::<PlanFinished>()
        .add_systems(Phase::Prepare, systems)
        .add_systems(schedule, (play, plan).ambiguous_with_all())
        .add_observer(spawn::despawn_links)
        .add_observer(spawn::pose_enabled_link)
        .add_observer(planning::cancel)
        .add_observer(clouds::take_balls);
    wake::<Joints>(app);
}
