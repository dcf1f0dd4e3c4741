//! The grids and limits of both models, as a resource.

use bevy::prelude::*;

use super::shapes::{Mirror, Phase, Stage};
use super::warnings::{WarningKind, Warnings};
use super::{SpaceModel2d, SpaceModel3d};
use crate::plane::PlaneSettings;
use crate::solid::SolidSettings;

/// The grid and the limits of each model. Insert or change it at any time.
///
/// A new grid makes its model afresh, and only the collisions that differ start or end. Settings
/// that a shape does not fit get one warning, and that model stays as it was. Shapes and moves that
/// were refused are tried again.
///
/// ```
/// # use bevy::prelude::*;
/// # use bevy_space_model::prelude::*;
/// let mut settings = SpaceModelSettings::default();
/// settings.plane.max_crossings = 100_000;
/// App::new().insert_resource(settings).add_plugins(SpaceModelPlugin::default());
/// ```
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Reflect, serde::Serialize, serde::Deserialize)]
#[reflect(opaque, Resource, Default, Debug, Clone, PartialEq, Serialize, Deserialize)]
#[type_path = "bevy_space_model"]
#[serde(try_from = "super::saved::SavedSettings", into = "super::saved::SavedSettings")]
#[non_exhaustive]
pub struct SpaceModelSettings {
    /// Those of the 2D model.
    pub plane: PlaneSettings,
    /// Those of the 3D model.
    pub solid: SolidSettings,
}

fn apply(
    settings: Single<(Entity, &SpaceModelSettings), Changed<SpaceModelSettings>>,
    (mut plane, mut solid): (ResMut<SpaceModel2d>, ResMut<SpaceModel3d>),
    (mut plane_mirror, mut solid_mirror): (ResMut<Mirror<SpaceModel2d>>, ResMut<Mirror<SpaceModel3d>>),
    mut applied: Local<SpaceModelSettings>,
    mut warnings: Warnings,
) {
    let ((entity, settings), mut result) = (*settings, Ok(()));
    if settings.plane != applied.plane {
        result = plane.model.set_settings(settings.plane).map(|()| applied.plane = settings.plane);
        plane_mirror.retry();
    }
    if settings.solid != applied.solid {
        result = result.and(solid.model.set_settings(settings.solid).map(|()| applied.solid = settings.solid));
        solid_mirror.retry();
    }
    warnings.report(entity, WarningKind::Settings, result);
}

pub(super) fn build(app: &mut App) {
    app.init_resource::<SpaceModelSettings>()
        .register_type::<SpaceModelSettings>()
        .add_systems(Phase::Mirror, apply.in_set(Stage::Settings));
}
