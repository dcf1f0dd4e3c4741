//! The Bevy plugin: components, resources, events and systems.
//!
//! It mirrors entities into the models, which find the collisions:
//!
//! | Pairs | Are found by |
//! |---|---|
//! | Two 2D polygons that are both laid in the cells | The cells, as they are edited |
//! | Other 2D pairs, such as those with a circle or a small convex mover | A bounding volume hierarchy (BVH), and then a test of the two shapes |
//! | 3D pairs | A BVH, and then a test of the two shapes; never the 3D cells |
//! | Contacts of [`Swept`] shapes between two frames | The boxes round their paths, and then the time of impact |

mod assets;
mod boxes;
mod collisions;
mod debug;
mod deform;
mod mesh_assets;
mod meshes;
#[cfg(any(feature = "svg", feature = "geojson", feature = "sprites-base"))]
mod outlines;
mod parking;
#[cfg(feature = "urdf")]
mod robots;
mod saved;
mod settings;
mod shapes;
mod views;
mod warnings;

use bevy::asset::AssetEventSystems;
use bevy::camera::CameraUpdateSystems;
use bevy::ecs::schedule::{InternedScheduleLabel, ScheduleLabel};
use bevy::prelude::*;

pub use boxes::{Tiles, Voxels, VoxelsAsset};
pub use collisions::{CollisionEnded, CollisionStarted, ReportCollisions, SweptHit, Touching};
pub use debug::SpaceModelDiagnosticsPlugin;
#[cfg(feature = "inspector-base")]
pub use debug::SpaceModelInspectorPlugin;
#[cfg(feature = "gizmos-base")]
pub use debug::{SpaceGizmos, SpaceModelGizmosPlugin};
#[cfg(any(feature = "svg", feature = "geojson"))]
pub use outlines::files::{OutlineAsset, ShapeFile};
#[cfg(feature = "sprites-base")]
pub use outlines::sprites::SpriteShape;
#[cfg(feature = "urdf")]
pub use robots::{
    Joints, PlanFinished, PlanRequest, Playback, PlaybackContact, PlaybackEnded, PointCloud, PointCloudAsset,
    RobotAsset, RobotLinks, RobotRoot, Robots, SrdfAsset,
};
pub use settings::SpaceModelSettings;
pub use shapes::{
    Character2d, Character3d, IgnoreCollisions, OneWay, Shape2d, Shape3d, SpaceBody, SpaceLayers, SpaceModel2d,
    SpaceModel3d, SpaceSensor, SpaceSnapshot, Swept, Teleport, sync_space_model,
};
pub use views::{
    CullHidden, ExportView, SightGained, SightLost, StandInMesh, View, ViewExported, ViewRole, ViewScenery, Viewer,
};
#[cfg(feature = "picking-base")]
pub use views::{PickedTriangle, ViewPickingPlugin};
pub use warnings::{SpaceModelWarning, WarningKind};

/// A walk up a hierarchy stops after this many entities, as Bevy lets parents form a loop.
const MAX_LINEAGE: usize = 1024;

/// Keeps the [`SpaceModel2d`], the [`SpaceModel3d`], collision events and [`View`]s in step with the entities.
///
/// It needs Bevy's `TransformPlugin`, and for meshes an `Assets<Mesh>`, but no renderer or window.
#[derive(Clone, Debug)]
pub struct SpaceModelPlugin {
    schedule: InternedScheduleLabel,
    #[cfg(feature = "urdf")]
    urdf: crate::formats::UrdfSettings,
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
        Self {
            schedule: schedule.intern(),
            #[cfg(feature = "urdf")]
            urdf: default(),
        }
    }

    /// Adds a folder in which the URDF loader looks for `package://` paths. One that is relative
    /// is within the asset source of the URDF, and one that is absolute is on the disk.
    #[cfg(feature = "urdf")]
    pub fn with_package_path(mut self, folder: impl Into<std::path::PathBuf>) -> Self {
        self.urdf = self.urdf.with_search_path(folder);
        self
    }

    /// Sets how the URDF and SRDF loaders read their files. It replaces the folders of earlier calls of
    /// [`Self::with_package_path`].
    #[cfg(feature = "urdf")]
    pub fn with_urdf_settings(self, settings: crate::formats::UrdfSettings) -> Self {
        Self { urdf: settings, ..self }
    }

    /// Does nothing until Bevy's `AssetPlugin` is there, which may be added before or after this.
    fn add_loaders(&self, app: &mut App) {
        if assets::should_add_loaders(app) {
            boxes::add_loader(app);
            #[cfg(any(feature = "svg", feature = "geojson"))]
            outlines::files::add_loader(app);
            #[cfg(feature = "urdf")]
            robots::add_loaders(app, &self.urdf);
        }
    }
}

/// The plugin's system sets, in the order that they run.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SpaceModelSystems {
    /// Mirrors the shapes that changed into the model, and walks the characters.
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
        app.configure_sets(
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
        shapes::build(app, self.schedule);
        mesh_assets::build(app);
        settings::build(app);
        collisions::build(app, self.schedule);
        views::build(app);
        boxes::build(app);
        saved::build(app);
        #[cfg(any(feature = "svg", feature = "geojson", feature = "sprites-base"))]
        outlines::build(app);
        #[cfg(feature = "urdf")]
        robots::build(app, self.schedule);
        parking::build(app);
        self.add_loaders(app);
    }

    fn finish(&self, app: &mut App) {
        parking::observe_new_components(app.world_mut());
        self.add_loaders(app);
    }
}
