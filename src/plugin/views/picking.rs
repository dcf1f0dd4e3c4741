//! A `bevy_picking` backend that answers from the Space-Z-Buffer.

use bevy::picking::PickingSystems;
use bevy::picking::backend::ray::RayMap;
use bevy::picking::backend::{HitData, PointerHits};
use bevy::prelude::*;

use super::{View, ViewScenery};
use crate::zbuffer::{Lens, SpaceZBuffer, ViewHit, Viewpoint};

/// The most entities that one pointer passes through.
const MAX_PASSED: usize = 64;

/// Makes what a camera's [`View`] shows pickable. The camera needs a [`Viewer`](super::Viewer).
///
/// A pointer hits the opaque entity under it, in the frame that is on the screen. It goes on
/// through one whose `Pickable` does not block, and through one that is [`ViewRole::OnlySeen`](super::ViewRole::OnlySeen).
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

/// What a ray meets behind the `passed` entities. A view holds only what is nearest, so this draws one of its
/// own, which is as narrow as a ray is at the distance `scale`.
fn hit_behind(
    scenery: &ViewScenery,
    seen: &Viewpoint<Entity>,
    ray: Ray3d,
    scale: f32,
    passed: &[Entity],
) -> Option<ViewHit<Entity>> {
    let mut viewpoint = seen.clone();
    let (width, along_axis) = (1e-3 * scale.max(1e-3), -seen.pose.inverse().transform_vector3(*ray.direction).z);
    viewpoint.lens =
        Lens::orthographic(width, width).with_far(seen.lens.far.map_or(f32::INFINITY, |far| far / along_axis));
    viewpoint.pose = Transform::from_translation(ray.origin).looking_to(ray.direction, Vec3::Y).compute_affine();
    viewpoint.ignored.extend(passed);
    let mut buffer = SpaceZBuffer::default();
    buffer.update(scenery, &viewpoint).ok()?;
    buffer.pick(Vec2::ZERO)
}

fn pick(
    (rays, scenery): (Res<RayMap>, Option<Res<ViewScenery>>),
    (cameras, pickables): (Query<(&Camera, &View)>, Query<&Pickable>),
    mut hits: MessageWriter<PointerHits>,
) {
    let mut rays: Vec<_> = rays.iter().collect();
    rays.sort_by_key(|(id, _)| id.camera);
    for (id, ray) in rays {
        // The ray starts on the near plane. For a camera far from the origin, rounding to f32 would move
        // that point a long distance on the screen, so one further along is projected.
        let ahead = ray.get_point(1.0 + ray.origin.length());
        let Ok((camera, view)) = cameras.get(id.camera) else { continue };
        let (mut next, mut picks, mut passed) =
            (view.project(ahead).and_then(|point| view.pick(point)), Vec::new(), Vec::new());
        while let Some(hit) = next.take() {
            let pickable = pickables.get(hit.entity).cloned().unwrap_or_default();
            // Bevy must hear of one that blocks, even if it cannot be hovered.
            if pickable != Pickable::IGNORE {
                let triangle = PickedTriangle { index: hit.triangle };
                picks.push((
                    hit.entity,
                    HitData::new_with_extra(id.camera, hit.distance, Some(hit.point), Some(hit.normal), triangle),
                ));
            }
            passed.push(hit.entity);
            if !pickable.should_block_lower && passed.len() < MAX_PASSED {
                let seen = scenery.as_ref().zip(view.viewpoint());
                next = seen.and_then(|(scenery, seen)| hit_behind(scenery, seen, *ray, hit.distance, &passed));
            }
        }
        if !picks.is_empty() {
            hits.write(PointerHits::new(id.pointer, picks, camera.order as f32));
        }
    }
}
