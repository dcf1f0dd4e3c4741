//! Shapes: their components, and the systems that mirror them into the models.

mod changes;
mod mirror;
mod motions;
mod plane;
mod solid;
mod space;

use bevy::ecs::schedule::{InternedScheduleLabel, ScheduleLabel, SingleThreadedExecutor};
use bevy::prelude::*;
use bevy::transform::systems::{mark_dirty_trees, propagate_parent_transforms, sync_simple_transforms};

use super::SpaceModelSystems;
use crate::model::Layers;
pub(super) use mirror::Mirror;
pub use plane::{Shape2d, SpaceModel2d};
pub use solid::{Shape3d, SpaceModel3d};
pub(super) use space::Source;

/// The layers that a shape is on, and those that it collides with, as bit masks.
///
/// Two shapes collide only if each accepts a layer of the other. Without this component a shape is
/// on the first layer and accepts all.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[non_exhaustive]
pub struct SpaceLayers {
    /// The layers that it is on.
    pub memberships: u32,
    /// The layers that it collides with.
    pub filters: u32,
}

impl Default for SpaceLayers {
    fn default() -> Self {
        Layers::default().into()
    }
}

impl From<Layers> for SpaceLayers {
    fn from(layers: Layers) -> Self {
        Self::new(layers.memberships, layers.filters)
    }
}

impl From<SpaceLayers> for Layers {
    fn from(layers: SpaceLayers) -> Self {
        Self::new(layers.memberships, layers.filters)
    }
}

impl SpaceLayers {
    /// On the layers in `memberships`, and colliding with those in `filters`.
    pub const fn new(memberships: u32, filters: u32) -> Self {
        Self { memberships, filters }
    }
}

/// The entities that a shape never collides with, whatever their layers. It is enough for one of a
/// pair to name the other.
#[derive(Component, Clone, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
pub struct IgnoreCollisions(#[entities] pub Vec<Entity>);

/// Checks a shape's whole motion between two frames, so that it misses nothing at any speed.
///
/// The shape is taken to go in a straight line while it turns and scales at an even rate; one that
/// only its parent moves turns round that parent. Whatever else moved is followed over the same
/// time. A hit that is over by the frame's end both starts and ends in that frame.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[non_exhaustive]
pub struct Swept {
    /// About how it turns between two frames, as an axis of the world times radians. Two poses
    /// cannot show more than half a turn, so set this for a blade that spins faster.
    pub turn: Vec3,
}

impl Swept {
    /// For a shape that turns anticlockwise about Z by about `turn` radians between two frames.
    pub const fn turning(turn: f32) -> Self {
        Self { turn: Vec3::new(0.0, 0.0, turn) }
    }

    /// For a shape that turns about `axis` by about `turn` radians between two frames.
    pub fn turning_about(axis: Dir3, turn: f32) -> Self {
        Self { turn: axis * turn }
    }
}

/// Marks the next move of an entity and its descendants as a jump, with nothing met in between.
/// Insert it along with the new transform; it is removed again.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[component(storage = "SparseSet")]
pub struct Teleport;

/// The two parts of a sync. They are schedules, so that the plugin and [`sync_space_model`] run the
/// same instance of each system, which then sees each change once.
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    Propagate,
    Mirror,
}

/// Brings [`SpaceModel2d`] and [`SpaceModel3d`] up to date now, so that a shape that was spawned or moved this frame
/// shows in this frame's queries. Chain it between your systems, or queue it as a command.
///
/// ```
/// # use bevy::prelude::*;
/// # use bevy_space_model::prelude::*;
/// fn spawn(mut commands: Commands) {
///     commands.spawn(Shape2d::from(Circle::new(1.0)));
/// }
///
/// fn ask(space: Res<SpaceModel2d>) {
///     assert_eq!(space.shapes_at(Vec2::ZERO).len(), 1);
/// }
///
/// App::new()
///     .add_plugins((MinimalPlugins, TransformPlugin, SpaceModelPlugin::default()))
///     .add_systems(Update, (spawn, sync_space_model, ask).chain())
///     .update();
/// ```
pub fn sync_space_model(world: &mut World) {
    if world.try_run_schedule(Phase::Propagate).and_then(|()| world.try_run_schedule(Phase::Mirror)).is_err() {
        warn!("sync_space_model needs SpaceModelPlugin, and cannot run within the plugin's own sync");
    }
}

/// The systems of [`Phase::Mirror`] that make geometry for the mirror, and so run before it.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Assembly;

/// The systems of [`Phase::Mirror`] that edit the models.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Mirroring;

pub(super) fn build(app: &mut App, schedule: InternedScheduleLabel) {
    let propagate = (mark_dirty_trees, propagate_parent_transforms, sync_simple_transforms);
    let mirror = (mirror::mirror_shapes::<SpaceModel2d>, mirror::mirror_shapes::<SpaceModel3d>, motions::end_teleports);
    app.insert_resource(SpaceModel2d::new())
        .insert_resource(SpaceModel3d::new())
        .init_resource::<bevy::transform::systems::StaticTransformOptimizations>()
        .add_systems(Phase::Propagate, propagate.chain().in_set(TransformSystems::Propagate))
        .add_systems(Phase::Mirror, mirror.chain_ignore_deferred().in_set(Mirroring).after(Assembly));
    for phase in [Phase::Propagate, Phase::Mirror] {
        app.edit_schedule(phase, |schedule| _ = schedule.set_executor(SingleThreadedExecutor::new()));
    }
    mirror::build::<SpaceModel2d>(app);
    mirror::build::<SpaceModel3d>(app);
    solid::build(app);
    if schedule == PostUpdate.intern() {
        let mirror = |world: &mut World| world.run_schedule(Phase::Mirror);
        app.add_systems(schedule, mirror.in_set(SpaceModelSystems::Sync));
    } else {
        app.add_systems(schedule, sync_space_model.in_set(SpaceModelSystems::Sync));
    }
}
