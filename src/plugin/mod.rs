//! The Bevy plugin: components, resources, events and systems.

mod collisions;
mod meshes;
mod shapes;
mod views;
mod warnings;

use bevy::asset::AssetEventSystems;
use bevy::camera::CameraUpdateSystems;
use bevy::ecs::schedule::{InternedScheduleLabel, ScheduleLabel};
use bevy::prelude::*;

use crate::plane::PlaneSettings;
pub use collisions::{CollisionEnded, CollisionStarted, ReportCollisions, SweptHit, Touching};
pub use shapes::{Shape2d, SpaceLayers, SpaceModel2d, Swept, Teleport, sync_space_model};
pub use views::{CullHidden, ExportView, SightGained, SightLost, StandInMesh, View, ViewRole, ViewScenery, Viewer};
#[cfg(feature = "picking")]
pub use views::{PickedTriangle, ViewPickingPlugin};
pub use warnings::SpaceModelWarning;

/// Keeps the [`SpaceModel2d`], collision events and [`View`]s in step with the entities.
///
/// It needs Bevy's `TransformPlugin`, and for meshes an `Assets<Mesh>`, but no renderer or window.
#[derive(Clone, Debug)]
pub struct SpaceModelPlugin {
    schedule: InternedScheduleLabel,
    settings: PlaneSettings,
}

impl Default for SpaceModelPlugin {
    /// Runs in `PostUpdate`, after transforms are propagated.
    fn default() -> Self {
        Self::new(PostUpdate)
    }
}

impl SpaceModelPlugin {
    /// Mirrors shapes and reports collisions in `schedule`, such as `FixedPostUpdate`. Outside
    /// `PostUpdate` it propagates transforms first. Views always run in `PostUpdate`.
    pub fn new(schedule: impl ScheduleLabel) -> Self {
        Self { schedule: schedule.intern(), settings: PlaneSettings::default() }
    }

    /// Sets the grid and the limits of the 2D model.
    pub fn with_plane_settings(self, settings: PlaneSettings) -> Self {
        Self { settings, ..self }
    }
}

/// The plugin's system sets, in the order that they run.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SpaceModelSystems {
    /// Mirrors the shapes that changed into the model.
    Sync,
    /// Updates [`Touching`], and sends [`CollisionStarted`] and [`CollisionEnded`].
    Collisions,
    /// Updates each [`View`], and sends [`SightGained`] and [`SightLost`]. In `PostUpdate`.
    Views,
    /// Takes hidden entities off the cameras that have [`CullHidden`]. In `PostUpdate`.
    Culling,
}

impl Plugin for SpaceModelPlugin {
    fn build(&self, app: &mut App) {
        use SpaceModelSystems::{Collisions, Culling, Sync, Views};
        app.add_message::<AssetEvent<Mesh>>()
            .configure_sets(
                self.schedule,
                (Sync, Collisions).chain().after(TransformSystems::Propagate).after(AssetEventSystems),
            )
            .configure_sets(
                PostUpdate,
                (Views, Culling)
                    .chain()
                    .after(Collisions)
                    .after(TransformSystems::Propagate)
                    .after(AssetEventSystems)
                    .after(CameraUpdateSystems),
            );
        warnings::build(app);
        shapes::build(app, self.schedule, self.settings);
        collisions::build(app, self.schedule);
        views::build(app);
    }
}
