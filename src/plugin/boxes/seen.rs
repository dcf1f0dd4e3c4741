//! Updating the mesh that views see of a world, so that they draw only the chunks that changed.

use std::collections::BTreeSet;
use std::sync::Arc;

use bevy::prelude::*;

use super::{BoxWorld, Made};
use crate::dissection::ChunkKey;
use crate::mesh::ChunkedMesh;
use crate::plugin::views::SceneryMirror;
use crate::plugin::warnings::{WarningKind, Warnings};
use crate::plugin::{ViewScenery, Viewer};

/// It is kept only while there are views.
pub(super) struct Seen {
    chunked: ChunkedMesh,
    /// The chunks that have changed since.
    pub due: BTreeSet<ChunkKey>,
}

pub(super) fn show<const D: usize, W: BoxWorld<D>>(
    mut worlds: Query<(Entity, &W, &mut Made<D>)>,
    viewers: Query<(), With<Viewer>>,
    (mut scenery, mut mirror): (ResMut<ViewScenery>, ResMut<SceneryMirror>),
    mut warnings: Warnings,
) {
    for (entity, world, made) in &mut worlds {
        let Made { surface: Some(surface), seen, .. } = made.into_inner() else { continue };
        // The mesh is dropped if nothing looks at it, and made afresh if it is worn by edits or views have lost it.
        seen.take_if(|seen| {
            viewers.is_empty() || !seen.due.is_empty() && seen.chunked.is_worn() || !mirror.given.contains_key(&entity)
        });
        if viewers.is_empty() || seen.as_ref().is_some_and(|seen| seen.due.is_empty()) {
            continue;
        }
        let old = mirror.given.remove(&entity).flatten().filter(|_| seen.is_some());
        let Seen { chunked, due } = seen.get_or_insert_with(|| {
            let bounds = world.box_model().grid.bounds();
            let keys = surface.keys_in(&bounds.with_axes());
            let chunked = ChunkedMesh::new(bounds.bounds(), [keys.low.into(), keys.high.into()], D == 3);
            Seen { chunked, due: surface.chunks.keys().copied().collect() }
        });
        let due = std::mem::take(due);
        let mesh = chunked.set_parts(due.iter().map(|&key| (key.into(), surface.triangles_and_values(key))));
        warnings.report(entity, WarningKind::Boxes, mesh.as_ref().map(drop));
        let mesh = mesh.ok().flatten();
        let is_shown = old.is_some_and(|old| scenery.get(entity).is_some_and(|prop| prop.mesh.is(&old)));
        let regions = due.iter().map(|&key| surface.block(key).with_axes::<D>().bounds());
        match &mesh {
            Some(mesh) if is_shown => Arc::make_mut(&mut scenery.0).swap_mesh_parts(entity, mesh.clone(), regions),
            _ => mirror.due.push(entity),
        }
        mirror.given.insert(entity, mesh);
    }
}
