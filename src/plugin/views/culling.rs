//! Taking wholly hidden meshes off a camera's list of what to draw.

use std::any::TypeId;

use bevy::camera::visibility::VisibleEntities;
use bevy::prelude::*;

use super::{View, ViewScenery, Viewer};
use crate::zbuffer::Role;

/// Keeps a camera from drawing the `Mesh3d` entities that its [`View`] finds wholly hidden.
///
/// Shadows and other cameras are not affected. Nothing is culled while the view is not up to date, nor
/// what reaches past its far limit or out of a lens of its own.
/// With the `pbr` feature, a `StandardMaterial` that is not opaque hides nothing; give any other
/// see-through mesh [`ViewRole::OnlySeen`](super::ViewRole::OnlySeen).
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[require(Viewer)]
pub struct CullHidden;

pub(super) fn cull_hidden(
    scenery: Res<ViewScenery>,
    mut cameras: Query<(&Viewer, &mut View, &mut VisibleEntities), (With<CullHidden>, With<Camera3d>)>,
) {
    for (viewer, mut view, mut visible) in &mut cameras {
        let View { buffer, progress, .. } = view.bypass_change_detection();
        let is_usable = std::mem::take(&mut progress.is_fresh) && progress.is_up_to_date;
        let Some(viewpoint) = buffer.viewpoint().filter(|_| is_usable) else { continue };
        // What the view knows nothing of, or only in part, is left to Bevy.
        let is_judged = |entity: Entity| {
            scenery.get(entity).is_some_and(|prop| prop.role != Role::OnlyHides)
                && !viewpoint.ignored.contains(&entity)
                && buffer.takes_in(&scenery, entity, viewer.lens.is_some())
        };
        visible.get_mut(TypeId::of::<Mesh3d>()).retain(|&entity| buffer.sees(entity) || !is_judged(entity));
    }
}
