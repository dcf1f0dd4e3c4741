//! The Bevy meshes of a world: a child for each few chunks, as Bevy uploads a mesh whole.

use std::collections::{BTreeMap, BTreeSet};

use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;

use super::looks::Parts;
use super::{BoxWorld, Made};
use crate::dissection::{Block, ChunkKey, Surface};
use crate::plugin::ViewRole;
use crate::plugin::meshes::flat_shaded;

/// Marks those children, so that the ones in a loaded scene or a clone are replaced.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
pub(super) struct BoxesMesh;

/// How many chunks a mesh has along each axis.
const fn chunks_across(axes: usize) -> i32 {
    if axes == 2 { 4 } else { 2 }
}

/// Each mesh is named by its first chunk.
#[derive(Default)]
pub(super) struct Meshes {
    children: BTreeMap<ChunkKey, (Entity, Handle<Mesh>)>,
    due: BTreeSet<ChunkKey>,
    /// The colours that they were made with; `None` if all are out of date.
    colours: Option<BTreeMap<u32, [u8; 4]>>,
}

impl Meshes {
    pub fn outdate<const D: usize>(&mut self, chunk: ChunkKey) {
        self.due.insert(chunk.map(|key| key - key.rem_euclid(chunks_across(D))));
    }

    pub fn outdate_all(&mut self) {
        self.colours = None;
    }

    pub fn entities(&self) -> impl Iterator<Item = Entity> + '_ {
        self.children.values().map(|child| child.0)
    }
}

/// `None` if it has no triangles.
fn mesh_of<const D: usize>(surface: &Surface, first: ChunkKey, palette: &BTreeMap<u32, [u8; 4]>) -> Option<Mesh> {
    let (mut corners, mut colours) = (Vec::new(), Vec::new());
    let keys = Block::new(first, first.map(|key| key + chunks_across(D))).voxels();
    for chunk in keys.filter_map(|key| surface.chunks.get(&key)) {
        corners.extend_from_slice(chunk.triangles.as_flattened());
        for run in chunk.values.chunk_by(PartialEq::eq) {
            let colour = Srgba::from_u8_array(palette.get(&run[0]).copied().unwrap_or([255; 4]));
            colours.resize(colours.len() + 3 * run.len(), LinearRgba::from(colour).to_f32_array());
        }
    }
    if corners.is_empty() {
        return None;
    }
    let uvs = (D == 2).then(|| corners.iter().map(|corner| vec2(corner.x, -corner.y)).collect::<Vec<_>>());
    let mut mesh = flat_shaded(corners).with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colours);
    if let Some(uvs) = uvs {
        mesh.insert_attribute(Mesh::ATTRIBUTE_UV_0, uvs);
    }
    Some(mesh)
}

pub(super) fn remake<const D: usize, W: BoxWorld<D>>(
    mut commands: Commands,
    mut worlds: Query<(Entity, Ref<W>, &mut Made<D>, &mut Parts, Option<&Children>)>,
    marked: Query<(), (With<BoxesMesh>, Allow<Disabled>)>,
    assets: Option<ResMut<Assets<Mesh>>>,
) {
    let Some(mut assets) = assets else { return };
    for (entity, world, mut made, mut parts, children) in worlds.iter_mut().filter(|entry| entry.1.is_loaded()) {
        made.catch_up(world.box_model());
        let Made { surface: Some(surface), meshes, .. } = made.into_inner() else { continue };
        let palette = &world.box_model().colors;
        if meshes.colours.as_ref().is_none_or(|colours| world.is_changed() && colours != palette) {
            let known: BTreeSet<_> = meshes.entities().collect();
            let strays =
                children.into_iter().flatten().filter(|&&child| marked.contains(child) && !known.contains(&child));
            strays.for_each(|&stray| commands.entity(stray).try_despawn());
            meshes.due.extend(meshes.children.keys());
            surface.chunks.keys().for_each(|&key| meshes.outdate::<D>(key));
            meshes.colours = Some(palette.clone());
        }
        for first in std::mem::take(&mut meshes.due) {
            let old = meshes.children.remove(&first).filter(|old| marked.contains(old.0));
            match (mesh_of::<D>(surface, first, palette), old) {
                (Some(mesh), Some((child, handle))) => {
                    if assets.insert(&handle, mesh).is_ok() {
                        meshes.children.insert(first, (child, handle));
                    }
                }
                (Some(mesh), None) => {
                    let handle = assets.add(mesh);
                    // Views see the world's own entity, and so ignore this one.
                    let rest = (BoxesMesh, ChildOf(entity), Visibility::default(), ViewRole::Ignored);
                    let child = commands.spawn((W::Mesh::from(handle.clone()), rest)).id();
                    parts.bare.push(child);
                    meshes.children.insert(first, (child, handle));
                }
                (None, Some((child, _))) => commands.entity(child).try_despawn(),
                (None, None) => {}
            }
        }
    }
}
