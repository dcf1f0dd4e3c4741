//! A `bevy_picking` backend that answers from the Space-Z-Buffer.

use bevy::picking::PickingSystems;
use bevy::picking::backend::ray::RayMap;
use bevy::picking::backend::{HitData, PointerHits};
use bevy::prelude::*;

use super::View;

/// Makes what a camera's [`View`] shows pickable. The camera needs a [`Viewer`](super::Viewer).
///
/// A pointer hits the opaque entity under it, in the frame that is on the screen. To pick through
/// an entity, give it [`ViewRole::OnlySeen`](super::ViewRole::OnlySeen).
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ViewPickingPlugin;

/// The triangle that a pointer hit, from `HitData::extra_as`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PickedTriangle {
    /// Its position among the mesh's triangles.
    pub index: usize,
}

impl Plugin for ViewPickingPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<RayMap>()
            .add_message::<PointerHits>()
            .add_systems(PreUpdate, pick.in_set(PickingSystems::Backend));
    }
}

fn pick(rays: Res<RayMap>, cameras: Query<(&Camera, &View)>, mut hits: MessageWriter<PointerHits>) {
    let mut rays: Vec<_> = rays.iter().collect();
    rays.sort_by_key(|(id, _)| id.camera);
    for (id, ray) in rays {
        // The ray starts on the near plane. For a camera far from the origin, rounding to f32 would move
        // that point a long distance on the screen, so one further along is projected.
        let ahead = ray.get_point(1.0 + ray.origin.length());
        if let Ok((camera, view)) = cameras.get(id.camera)
            && let Some(hit) = view.project(ahead).and_then(|point| view.pick(point))
        {
            let triangle = PickedTriangle { index: hit.triangle };
            let data = HitData::new_with_extra(id.camera, hit.distance, Some(hit.point), Some(hit.normal), triangle);
            hits.write(PointerHits::new(id.pointer, vec![(hit.entity, data)], camera.order as f32));
        }
    }
}
