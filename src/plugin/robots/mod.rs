//! Robots as entity hierarchies.

mod loader;
mod spawn;

use std::collections::BTreeMap;

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use super::parking::wake;
use super::shapes::{Phase, Stage};
use super::{IgnoreCollisions, SpaceLayers, SpaceModel3d};
use crate::model::SpaceFilter;
use crate::robot::{Part, Robot, RobotError, Workcell};
pub(super) use loader::add_loaders;
pub use loader::{RobotAsset, SrdfAsset};

/// Spawns a robot's links under this entity, once its files have loaded, and again if they change.
///
/// Each link has a `Name`, a [`Shape3d`](super::Shape3d) and a `Mesh3d`. It follows this entity's
/// [`ReportCollisions`](super::ReportCollisions), [`SpaceLayers`] and [`IgnoreCollisions`]. No axes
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
    /// link, those that are welded to it, or those that it is `touching`, and is part of the robot's [`Workcell`].
    /// This replaces its parent and its [`IgnoreCollisions`].
    pub fn held_by(&self, link: &str, touching: &[&str]) -> Result<impl Bundle + use<>, RobotError> {
        let (links, holder) = (self.robot.links(), self.robot.link_index(link)?);
        let is_skipped = |&other: &usize| links[other].body == links[holder].body || !self.robot.meets_obstacles(other);
        let skipped = (0..links.len()).filter(is_skipped).map(|other| Ok(self.entities[other]));
        let ignored =
            skipped.chain(touching.iter().map(|name| self.entity(name))).collect::<Result<_, RobotError>>()?;
        Ok((ChildOf(self.entities[holder]), IgnoreCollisions(ignored)))
    }
}

/// Checks of poses and motions, for the robots in the world.
#[derive(SystemParam)]
pub struct Robots<'w, 's> {
    space: Res<'w, SpaceModel3d>,
    robots: Query<'w, 's, (&'static RobotLinks, &'static GlobalTransform, Option<&'static SpaceLayers>)>,
    children: Query<'w, 's, (&'static GlobalTransform, Option<&'static Children>, Option<&'static Name>)>,
    ignorers: Query<'w, 's, (Entity, &'static IgnoreCollisions)>,
}

impl Robots<'_, '_> {
    /// A robot among all other 3D shapes, as they stand now. The shapes under its links are held,
    /// and follow its own links in [`Workcell::robot`].
    pub fn workcell(&self, root: Entity) -> Result<Workcell<'_, Entity>, RobotError> {
        let (links, base, layers) = self.robots.get(root).map_err(|_| RobotError::NotLoaded)?;
        let (mut cell, mut parts) =
            (Workcell::new(&links.robot, &self.space.model).with_base(base.affine()), links.entities.clone());
        for (&link, holder) in links.entities.iter().zip(links.robot.links()) {
            let Ok((link_pose, children, _)) = self.children.get(link) else { continue };
            let mut open: Vec<_> =
                children.into_iter().flatten().copied().filter(|child| !links.entities.contains(child)).collect();
            while let Some((entity, Ok((pose, children, name)))) =
                open.pop().map(|entity| (entity, self.children.get(entity)))
            {
                open.extend(children.into_iter().flatten());
                if let Some(solid) = self.space.solid(entity).filter(|solid| !solid.is_empty()) {
                    let unused = name.filter(|name| cell.robot().link_index(name).is_err());
                    let name = unused.map_or(entity.to_string(), Name::to_string);
                    cell.attach(&name, solid, holder.name(), link_pose.affine().inverse() * pose.affine(), &[])?;
                    parts.push(entity);
                }
            }
        }
        let part = |entity: Entity| parts.iter().position(|&part| part == entity);
        for (entity, ignored) in &self.ignorers {
            for &other in &ignored.0 {
                cell = match (part(entity), part(other)) {
                    (Some(a), Some(b)) => cell.allowing_index(a, Part::Link(b)),
                    (Some(link), None) => cell.allowing_index(link, Part::Obstacle(other)),
                    (None, Some(link)) => cell.allowing_index(link, Part::Obstacle(entity)),
                    (None, None) => cell,
                };
            }
        }
        let mask = layers.map_or(u32::MAX, |layers| layers.filters);
        Ok(cell.with_filter(SpaceFilter::from_mask(mask).with_excluded_entities(parts)))
    }
}

pub(super) fn build(app: &mut App) {
    super::assets::allow::<RobotAsset>(app);
    super::assets::allow::<SrdfAsset>(app);
    let systems = (spawn::spawn_links, spawn::share_rules, spawn::pose_links).chain().in_set(Stage::Robots);
    app.register_type::<spawn::RobotLink>()
        .add_systems(Phase::Prepare, systems)
        .add_observer(spawn::despawn_links)
        .add_observer(spawn::pose_enabled_link);
    wake::<Joints>(app);
}
