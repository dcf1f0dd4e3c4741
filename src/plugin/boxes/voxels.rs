//! A 24-ary grid as one 3D shape.

use std::collections::BTreeSet;
use std::sync::Arc;

use bevy::prelude::*;

use super::VoxelsAsset;
use crate::dissection::{BoxGrid, ChunkKey, Surface};
use crate::formats::BoxModel;
use crate::mesh::Patchwork;
use crate::plugin::assets::Library;
use crate::plugin::meshes::flat_shaded;
use crate::plugin::shapes::{Mirror, Source};
use crate::plugin::views::SceneryMirror;
use crate::plugin::warnings::{Use, Warned, Warnings};
use crate::plugin::{Shape3d, SpaceModel3d, ViewScenery, Viewer};
use crate::solid::Solid;

/// Makes the boxes of a [`BoxGrid`] that are not empty one 3D shape, with no inner faces or seams,
/// and gives the entity a `Mesh3d` with their colours; add a white material to draw it. A voxel is
/// one unit wide, so scale the entity.
///
/// Make one from a grid, a [`BoxModel`] or a handle of an `.h9` or `.vox` file, and edit it as a
/// `BoxGrid`. An edit makes only the surface round it again, for collisions and for views alike.
#[derive(Component, Clone, Debug, Reflect)]
#[reflect(opaque, Component, Debug, Clone, Serialize, Deserialize)]
#[type_path = "bevy_space_model"]
#[require(Transform, Visibility, Shape3d = Shape3d::from_source(Source::Boxes), Made)]
pub struct Voxels {
    model: BoxModel,
    /// The file, and whether it has been copied in.
    source: Option<(Handle<VoxelsAsset>, bool)>,
}

impl From<BoxModel> for Voxels {
    fn from(model: BoxModel) -> Self {
        Self { model, source: None }
    }
}

impl From<BoxGrid> for Voxels {
    fn from(grid: BoxGrid) -> Self {
        BoxModel::from(grid).into()
    }
}

impl From<Handle<VoxelsAsset>> for Voxels {
    /// It is one empty voxel until the file has loaded. If the file is loaded again, edits are lost.
    fn from(handle: Handle<VoxelsAsset>) -> Self {
        Self { model: BoxGrid::default().into(), source: Some((handle, false)) }
    }
}

impl std::ops::Deref for Voxels {
    type Target = BoxGrid;

    fn deref(&self) -> &BoxGrid {
        &self.model.grid
    }
}

impl std::ops::DerefMut for Voxels {
    fn deref_mut(&mut self) -> &mut BoxGrid {
        &mut self.model.grid
    }
}

impl Voxels {
    /// False while it waits for its file.
    pub fn is_loaded(&self) -> bool {
        self.source.as_ref().is_none_or(|source| source.1)
    }

    /// The boxes with their colours, such as to save them.
    pub fn model(&self) -> &BoxModel {
        &self.model
    }

    /// Sets the colour of a value.
    pub fn set_colour(&mut self, value: u32, colour: impl Into<Srgba>) {
        self.model.colours.insert(value, colour.into().to_u8_array());
    }

    fn mesh(&self, surface: &Surface) -> Mesh {
        let mut colours = Vec::new();
        for run in surface.chunks.values().flat_map(|chunk| chunk.values.chunk_by(PartialEq::eq)) {
            colours.resize(colours.len() + 3 * run.len(), self.model.vertex_colour(run[0]));
        }
        flat_shaded(surface.triangles().flatten().collect()).with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colours)
    }
}

/// What has been made of an entity's voxels.
#[derive(Component, Default)]
pub(super) struct Made {
    stamp: u64,
    surface: Option<Surface>,
    mesh: Option<Handle<Mesh>>,
    /// What views see, while there are any, and the chunks that it has not caught up with.
    seen: Option<(Patchwork<ChunkKey>, BTreeSet<ChunkKey>)>,
}

pub(super) fn load(
    mut worlds: Query<(Entity, &mut Voxels)>,
    mut library: Library<VoxelsAsset>,
    mut warnings: Warnings,
) {
    let edited = library.edited();
    for (entity, mut voxels) in &mut worlds {
        if let Some((handle, _)) =
            voxels.source.clone().filter(|(handle, is_in)| !is_in || edited.contains(&handle.id()))
        {
            let asset = library.get(&handle);
            warnings.report(entity, Use::Boxes, asset.as_ref().map(drop));
            asset
                .into_iter()
                .flatten()
                .for_each(|asset| *voxels = Voxels { model: asset.0.clone(), source: Some((handle.clone(), true)) });
        }
    }
}

pub(super) fn follow(
    mut commands: Commands,
    mut worlds: Query<(Entity, Ref<Voxels>, &mut Made)>,
    (mut space, mut mirror): (ResMut<SpaceModel3d>, ResMut<Mirror<SpaceModel3d>>),
    mut meshes: Option<ResMut<Assets<Mesh>>>,
) {
    for (entity, voxels, made) in worlds
        .iter_mut()
        .filter(|(_, voxels, made)| voxels.is_loaded() && (voxels.is_changed() || made.stamp != voxels.stamp()))
    {
        let Made { stamp, surface, mesh, seen } = made.into_inner();
        let is_patched = match (surface.as_mut(), voxels.changes_after(std::mem::replace(stamp, voxels.stamp()))) {
            (Some(surface), Some(changes)) => {
                let changed = surface.update(&voxels, &changes);
                seen.iter_mut().for_each(|seen| seen.1.extend(changed.iter().map(|chunk| chunk.0)));
                let swaps = changed
                    .into_iter()
                    .map(|(key, old)| (surface.block(key).bounds(), old, surface.triangles_of(key).to_vec()));
                mirror.has_taken(entity) && space.model.swap_triangles(entity, swaps.collect())
            }
            _ => {
                (*surface, *seen) = (Some(Surface::new(&voxels)), None);
                false
            }
        };
        let Some(surface) = surface else { continue };
        if !is_patched {
            mirror.assemble(entity, Ok(Some(Solid::closed(surface.triangles()))));
        }
        if let Some(handle) = meshes.as_mut().and_then(|meshes| super::publish(meshes, mesh, voxels.mesh(surface))) {
            commands.entity(entity).try_insert(Mesh3d(handle));
        }
    }
}

/// Patches the mesh that views see, so that they draw only the chunks that changed.
pub(super) fn show(
    mut worlds: Query<(Entity, &Voxels, &mut Made)>,
    viewers: Query<(), With<Viewer>>,
    (mut scenery, mut mirror): (ResMut<ViewScenery>, ResMut<SceneryMirror>),
    mut warnings: Warnings,
) {
    for (entity, voxels, made) in &mut worlds {
        let Made { surface: Some(surface), seen, .. } = made.into_inner() else { continue };
        seen.take_if(|seen| {
            viewers.is_empty() || !seen.1.is_empty() && seen.0.is_worn() || !mirror.given.contains_key(&entity)
        });
        if viewers.is_empty() || seen.as_ref().is_some_and(|seen| seen.1.is_empty()) {
            continue;
        }
        let old = mirror.given.remove(&entity).flatten().filter(|_| seen.is_some());
        let (patchwork, due) = seen.get_or_insert_with(|| {
            (Patchwork::new(voxels.bounds().bounds()), surface.chunks.keys().copied().collect())
        });
        let due = std::mem::take(due);
        let mesh = patchwork.set_parts(due.iter().map(|&key| (key, surface.triangles_of(key))));
        warnings.report(entity, Use::Boxes, mesh.as_ref().map(drop));
        let mesh = mesh.ok().flatten();
        match mesh.clone().filter(|_| old.is_some_and(|old| scenery.get(entity).is_some_and(|prop| prop.mesh.is(&old))))
        {
            Some(mesh) => {
                Arc::make_mut(&mut scenery.0).patch(entity, mesh, due.iter().map(|&key| surface.block(key).bounds()))
            }
            None => mirror.due.push(entity),
        }
        mirror.given.insert(entity, mesh);
    }
}

pub(super) fn forget(
    event: On<Remove, Voxels>,
    mut commands: Commands,
    mut mirror: ResMut<SceneryMirror>,
    mut warned: ResMut<Warned>,
) {
    mirror.given.remove(&event.entity);
    warned.forget(event.entity, Use::Boxes);
    commands.entity(event.entity).try_remove::<(Made, Shape3d, Mesh3d)>();
}
