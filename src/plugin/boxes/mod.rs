//! Voxel and tile worlds as shapes.

mod tiles;
mod voxels;

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, LoadContext};
use bevy::prelude::*;

use super::SpaceModelSystems;
use super::assets::{allow, read_all};
use super::shapes::{Assembly, Step};
use super::views::mirror_scenery;
use crate::formats::boxes::parse_boxes;
use crate::formats::{BoxModel, FileError};
pub use tiles::Tiles;
pub use voxels::Voxels;

/// The boxes and colours of an `.h9` file, or with the feature `vox` of a `.vox` file.
#[derive(Asset, TypePath, Clone, Debug, Deref, DerefMut)]
pub struct VoxelsAsset(pub BoxModel);

#[derive(TypePath)]
struct VoxelsLoader;

impl AssetLoader for VoxelsLoader {
    type Asset = VoxelsAsset;
    type Settings = ();
    type Error = FileError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        context: &mut LoadContext<'_>,
    ) -> Result<VoxelsAsset, FileError> {
        let path = context.path().path();
        read_all(reader)
            .await
            .and_then(|bytes| parse_boxes(&bytes, path))
            .map(VoxelsAsset)
            .map_err(|cause| FileError::new(path, cause))
    }

    fn extensions(&self) -> &[&str] {
        if cfg!(feature = "vox") { &["h9", "H9", "vox", "VOX"] } else { &["h9", "H9"] }
    }
}

impl<const D: usize> BoxModel<D> {
    /// The colour of a value, as a mesh has it.
    fn vertex_colour(&self, value: u32) -> [f32; 4] {
        LinearRgba::from(Srgba::from_u8_array(self.colours.get(&value).copied().unwrap_or([255; 4]))).to_f32_array()
    }
}

/// Puts `mesh` in the place of the one that was made before, and returns its handle if it is the first.
fn publish(meshes: &mut Assets<Mesh>, own: &mut Option<Handle<Mesh>>, mut mesh: Mesh) -> Option<Handle<Mesh>> {
    // The renderer cannot take a mesh with no vertices.
    if mesh.count_vertices() == 0 {
        mesh = super::meshes::flat_shaded(vec![Vec3::ZERO; 3]);
    }
    if let Some(mut old) = own.as_ref().and_then(|handle| meshes.get_mut(handle)) {
        *old = mesh;
        return None;
    }
    Some(own.insert(meshes.add(mesh)).clone())
}

pub(super) fn add_loader(app: &mut App) {
    app.init_asset::<VoxelsAsset>().register_asset_loader(VoxelsLoader);
}

pub(super) fn build(app: &mut App) {
    allow::<VoxelsAsset>(app);
    app.add_systems(Step::Mirror, ((voxels::load, voxels::follow).chain(), tiles::follow).in_set(Assembly))
        .add_systems(PostUpdate, voxels::show.before(mirror_scenery).in_set(SpaceModelSystems::Views))
        .add_observer(voxels::forget)
        .add_observer(tiles::forget);
}
