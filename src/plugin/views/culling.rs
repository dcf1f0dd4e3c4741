//! Taking wholly hidden meshes off a camera's list of what to draw.

use std::any::TypeId;

use bevy::camera::visibility::VisibleEntities;
use bevy::prelude::*;

use super::{View, ViewScenery, Viewer};
use crate::zbuffer::Role;

/// Keeps a camera from drawing the `Mesh3d` entities that its [`View`] finds wholly hidden.
///
/// Shadows and other cameras are not affected. Nothing is culled while the view is not up to date.
/// With the `pbr` feature, a `StandardMaterial` that is not opaque hides nothing; give any other
/// see-through mesh [`ViewRole::OnlySeen`](super::ViewRole::OnlySeen).
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[require(Viewer)]
pub struct CullHidden;

pub(super) fn cull_hidden(
    scenery: Res<ViewScenery>,
    mut cameras: Query<(&View, &mut VisibleEntities), (With<CullHidden>, With<Camera3d>)>,
) {
    for (view, mut visible) in cameras.iter_mut().filter(|(view, _)| view.is_up_to_date()) {
        let Some(viewpoint) = view.viewpoint() else { continue };
        // What the view knows nothing of is left to Bevy.
        let is_judged = |entity: Entity| {
            scenery.get(entity).is_some_and(|prop| prop.role != Role::OnlyHides) && !viewpoint.ignored.contains(&entity)
        };
        visible.get_mut(TypeId::of::<Mesh3d>()).retain(|&entity| view.sees(entity) || !is_judged(entity));
    }
}
