//! 2D shapes: their components, and the resource that mirrors them.

mod mirror;
mod primitives;
mod shape;

use bevy::ecs::entity::EntityHashSet;
use bevy::ecs::schedule::{InternedScheduleLabel, ScheduleLabel, SingleThreadedExecutor};
use bevy::math::Affine2;
use bevy::prelude::*;
use bevy::transform::systems::{mark_dirty_trees, propagate_parent_transforms, sync_simple_transforms};

use super::SpaceModelSystems;
use crate::plane::{Carved, Layers, Outline, PlaneModel, PlaneSettings, ShapeError};
pub use shape::Shape2d;

/// The 2D space model of all entities with a [`Shape2d`]. It has every query of [`PlaneModel`].
///
/// It holds the poses of the last [`SpaceModelSystems::Sync`] or [`sync_space_model`]. A shape
/// leaves it the moment that it is despawned, removed or disabled.
#[derive(Resource, Debug)]
pub struct SpaceModel2d {
    pub(super) model: PlaneModel<Entity>,
    /// The shapes that came, went or got a new outline since the views last looked.
    pub(super) reshaped: EntityHashSet,
}

impl std::ops::Deref for SpaceModel2d {
    type Target = PlaneModel<Entity>;

    fn deref(&self) -> &Self::Target {
        &self.model
    }
}

impl SpaceModel2d {
    /// Cuts `tool`, at `pose` in the world, out of an entity's shape. See [`PlaneModel::carve`].
    ///
    /// The carved outline lives here, at [`PlaneModel::outline`]. The entity's [`Shape2d`] is not
    /// touched, and changing it starts afresh.
    pub fn carve(&mut self, entity: Entity, tool: &Outline, pose: Affine2) -> Result<Carved, ShapeError> {
        self.reshaped.insert(entity);
        self.model.carve(entity, tool, pose)
    }

    /// Adds `tool`, at `pose` in the world, to an entity's shape. Otherwise as [`Self::carve`].
    pub fn add_to(&mut self, entity: Entity, tool: &Outline, pose: Affine2) -> Result<Carved, ShapeError> {
        self.reshaped.insert(entity);
        self.model.add_to(entity, tool, pose)
    }

    /// Takes the pieces that have come loose out of an entity's shape. Spawn each as a
    /// [`Shape2d`] with that entity's transform. See [`PlaneModel::take_loose_pieces`].
    pub fn take_loose_pieces(&mut self, entity: Entity) -> Result<Vec<Outline>, ShapeError> {
        self.reshaped.insert(entity);
        self.model.take_loose_pieces(entity)
    }
}

/// The layers that a shape is on, and those that it collides with, as bit masks.
///
/// Two shapes collide only if each accepts a layer of the other. Without this component a shape is
/// on the first layer and accepts all.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[non_exhaustive]
pub struct SpaceLayers {
    /// The layers that it is on.
    pub memberships: u32,
    /// The layers that it collides with.
    pub filters: u32,
}

impl Default for SpaceLayers {
    fn default() -> Self {
        Self::new(Layers::default().memberships(), Layers::default().filters())
    }
}

impl SpaceLayers {
    /// On the layers in `memberships`, and colliding with those in `filters`.
    pub const fn new(memberships: u32, filters: u32) -> Self {
        Self { memberships, filters }
    }
}

/// Checks a shape's whole motion between two frames, so that it misses nothing at any speed.
///
/// The shape is taken to go in a straight line while it turns and scales at an even rate; one that
/// only its parent moves turns round that parent. Whatever else moved is followed over the same
/// time. A hit that is over by the frame's end both starts and ends in that frame.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[non_exhaustive]
pub struct Swept {
    /// About how many radians it turns anticlockwise between two frames. Two poses cannot show
    /// more than half a turn, so set this for a blade that spins faster.
    pub turn: f32,
}

impl Swept {
    /// For a shape that turns by about `turn` radians between two frames.
    pub const fn turning(turn: f32) -> Self {
        Self { turn }
    }
}

/// Marks the next move of an entity and its descendants as a jump, with nothing met on the way.
/// Insert it along with the new transform; it is removed again.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[component(storage = "SparseSet")]
pub struct Teleport;

/// These are schedules, so that each system has one state however it is run.
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Step {
    Propagate,
    Mirror,
}

/// Brings [`SpaceModel2d`] up to date now, so that a shape that was spawned or moved this frame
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
    if world.try_run_schedule(Step::Propagate).and_then(|()| world.try_run_schedule(Step::Mirror)).is_err() {
        warn!("sync_space_model needs SpaceModelPlugin, and cannot run within the plugin's own sync");
    }
}

pub(super) fn build(app: &mut App, schedule: InternedScheduleLabel, settings: PlaneSettings) {
    app.insert_resource(SpaceModel2d { model: PlaneModel::new(settings), reshaped: default() })
        .init_resource::<bevy::transform::systems::StaticTransformOptimizations>()
        .add_systems(Step::Propagate, (mark_dirty_trees, propagate_parent_transforms, sync_simple_transforms).chain())
        .add_systems(Step::Mirror, mirror::mirror_shapes);
    for step in [Step::Propagate, Step::Mirror] {
        app.edit_schedule(step, |schedule| {
            schedule.set_executor(SingleThreadedExecutor::new());
        });
    }
    mirror::build(app);
    if schedule == PostUpdate.intern() {
        app.add_systems(
            schedule,
            (|world: &mut World| world.run_schedule(Step::Mirror)).in_set(SpaceModelSystems::Sync),
        );
    } else {
        app.add_systems(schedule, sync_space_model.in_set(SpaceModelSystems::Sync));
    }
}
