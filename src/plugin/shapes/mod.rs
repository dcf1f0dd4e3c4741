//! Shapes: their components, and the systems that mirror them into the models.

mod changes;
mod characters;
mod mirror;
mod motions;
mod plane;
mod rules;
mod snapshot;
mod solid;
mod space;
mod sync;
mod version;

use bevy::asset::AssetEventSystems;
use bevy::camera::visibility::VisibilitySystems;
use bevy::ecs::schedule::{InternedScheduleLabel, ScheduleLabel, SingleThreadedExecutor};
use bevy::prelude::*;
use bevy::transform::systems::{mark_dirty_trees, propagate_parent_transforms, sync_simple_transforms};

use super::{SpaceModelSystems, parking};
pub use characters::{Character2d, Character3d};
pub(super) use mirror::Mirror;
pub use motions::{Swept, Teleport};
pub use plane::{Shape2d, SpaceModel2d};
pub use rules::{IgnoreCollisions, OneWay, SpaceBody, SpaceLayers, SpaceSensor};
pub use snapshot::SpaceSnapshot;
pub use solid::{Shape3d, SpaceModel3d};
pub(super) use space::{Source, Space};

/// The parts of a sync. They are schedules, so that the plugin and [`sync_space_model`] run the
/// same instance of each system, which then sees each change once.
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    /// Makes the entities and meshes of robots and boxes. It also runs early in each `PostUpdate`, so that
    /// Bevy draws them in the same frame.
    Prepare,
    Propagate,
    Mirror,
}

/// The stages of [`Phase::Prepare`] and [`Phase::Mirror`], in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Stage {
    Settings,
    Meshes,
    Files,
    Sprites,
    Robots,
    Boxes,
    Hierarchies,
    /// Edits the models.
    Mirroring,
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
    run_phases(world, &[Phase::Prepare, Phase::Propagate, Phase::Mirror]);
}

fn run_phases(world: &mut World, phases: &[Phase]) {
    // A phase is out of the world while it runs.
    let all = [Phase::Prepare, Phase::Propagate, Phase::Mirror];
    if !world
        .get_resource::<Schedules>()
        .is_some_and(|schedules| all.into_iter().all(|phase| schedules.contains(phase)))
    {
        return warn!("sync_space_model needs SpaceModelPlugin, and cannot run within the plugin's own sync");
    }
    parking::observe_new_components(world);
    phases.iter().for_each(|&phase| world.run_schedule(phase));
}

pub(super) fn build(app: &mut App, schedule: InternedScheduleLabel) {
    use Stage::{Boxes, Files, Hierarchies, Meshes, Mirroring, Robots, Settings, Sprites};
    let propagate = (mark_dirty_trees, propagate_parent_transforms, sync_simple_transforms);
    let mirror = (
        sync::mirror_shapes::<SpaceModel2d>,
        sync::mirror_shapes::<SpaceModel3d>,
        characters::walk::<SpaceModel2d>,
        characters::walk::<SpaceModel3d>,
        motions::follow::<SpaceModel2d>,
        motions::follow::<SpaceModel3d>,
        motions::end_sync,
    );
    app.insert_resource(SpaceModel2d::new())
        .insert_resource(SpaceModel3d::new())
        .init_resource::<bevy::transform::systems::StaticTransformOptimizations>()
        .configure_sets(Phase::Prepare, (Robots, Boxes).chain())
        .configure_sets(Phase::Mirror, (Settings, Meshes, Files, Sprites, Boxes, Hierarchies, Mirroring).chain())
        .add_systems(Phase::Propagate, propagate.chain().in_set(TransformSystems::Propagate))
        .add_systems(Phase::Mirror, mirror.chain_ignore_deferred().in_set(Mirroring));
    for phase in [Phase::Prepare, Phase::Propagate, Phase::Mirror] {
        app.edit_schedule(phase, |schedule| _ = schedule.set_executor(SingleThreadedExecutor::new()));
    }
    mirror::build::<SpaceModel2d>(app);
    mirror::build::<SpaceModel3d>(app);
    characters::build::<SpaceModel2d>(app);
    characters::build::<SpaceModel3d>(app);
    motions::build(app);
    solid::build(app);

    // These take the whole world, so Bevy cannot tell which other systems they really conflict with.
    let run = |phases: &'static [Phase]| (move |world: &mut World| run_phases(world, phases)).ambiguous_with_all();
    let prepare = run(&[Phase::Prepare]).in_set(Robots).before(TransformSystems::Propagate).before(AssetEventSystems);
    let sync: &[Phase] = match schedule == PostUpdate.intern() {
        true => &[Phase::Mirror],
        false => &[Phase::Prepare, Phase::Propagate, Phase::Mirror],
    };
    app.add_systems(
        PostUpdate,
        prepare.before(VisibilitySystems::VisibilityPropagate).before(VisibilitySystems::CalculateBounds),
    )
    // A camera may hang on a character.
    .add_systems(schedule, run(sync).in_set(SpaceModelSystems::Sync).before(VisibilitySystems::UpdateFrusta));
}
