//! A 24-ary grid as one 3D shape.

use bevy::prelude::*;

use super::{BoxWorld, Edits, Made, VoxelsAsset};
use crate::dissection::BoxGrid;
use crate::formats::BoxModel;
use crate::plugin::assets::Library;
use crate::plugin::shapes::{Mirror, Source};
use crate::plugin::warnings::{WarningKind, Warnings};
use crate::plugin::{Shape3d, SpaceModel3d};
use crate::solid::Solid;

/// Makes the boxes of a [`BoxGrid`] that are not empty one 3D shape, with no inner faces or cracks,
/// and gives the entity children with meshes in their colours. Those follow the entity's material,
/// so add a white one to draw them. A voxel is one unit wide, so scale the entity.
///
/// Make one from a grid, a [`BoxModel`] or a handle of an `.h9` or `.vox` file, and edit it as a
/// `BoxGrid`. An edit makes only the surface round it again, for collisions, views and meshes alike.
#[derive(Component, Clone, Debug, Reflect)]
#[reflect(opaque, Component, Debug, Clone, Serialize, Deserialize)]
#[type_path = "bevy_space_model"]
#[require(Transform, Visibility, Shape3d = Voxels::shape(), Made<3>)]
pub struct Voxels {
    model: BoxModel,
    /// The file, and the edition of it that has been copied in.
    source: Option<(Handle<VoxelsAsset>, Option<u64>)>,
}

// A `Handle` is not `Unpin`, which would keep this from being its own template in `bsn!`.
impl Unpin for Voxels {}

impl Default for Voxels {
    /// One empty voxel.
    fn default() -> Self {
        BoxGrid::default().into()
    }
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
        Self { model: BoxGrid::default().into(), source: Some((handle, None)) }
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
        self.source.as_ref().is_none_or(|source| source.1.is_some())
    }

    /// The boxes with their colours, such as to save them.
    pub fn model(&self) -> &BoxModel {
        &self.model
    }

    /// Sets the colour of a value.
    pub fn set_color(&mut self, value: u32, colour: impl Into<Srgba>) {
        self.model.colors.insert(value, colour.into().to_u8_array());
    }
}

impl BoxWorld<3> for Voxels {
    type Space = SpaceModel3d;
    type Mesh = Mesh3d;

    fn box_model(&self) -> &BoxModel {
        &self.model
    }

    fn shape() -> Shape3d {
        Shape3d::from_source(Source::Boxes)
    }

    fn is_loaded(&self) -> bool {
        self.is_loaded()
    }
}

pub(super) fn load(
    mut worlds: Query<(Entity, &mut Voxels)>,
    mut library: Library<VoxelsAsset>,
    mut warnings: Warnings,
) {
    library.catch_up();
    for (entity, mut voxels) in &mut worlds {
        if let Some((handle, copied)) = &voxels.source
            && let edition = Some(library.edition(handle.id()))
            && *copied != edition
        {
            let asset = library.get(handle);
            warnings.report(entity, WarningKind::Boxes, asset.as_ref().map(drop));
            if let Ok(Some(asset)) = asset {
                *voxels = Voxels { model: asset.0.clone(), source: Some((handle.clone(), edition)) };
            }
        }
    }
}

pub(super) fn follow(
    mut worlds: Query<((Entity, &Voxels, Ref<Shape3d>), &mut Made<3>)>,
    (mut space, mut mirror): (ResMut<SpaceModel3d>, ResMut<Mirror<SpaceModel3d>>),
) {
    for ((entity, voxels, shape), mut made) in &mut worlds {
        let Some(edits) = made.take_edits((entity, voxels, shape), &mut space, &mut mirror) else { continue };
        let Some(surface) = &made.surface else { continue };
        let swap = |(key, old)| (surface.block(key).bounds(), old, surface.triangles_of(key).to_vec());
        if let Edits::Some(_, chunks) = edits
            && space.model.swap_triangles(entity, chunks.into_iter().map(swap).collect())
        {
            continue;
        }
        mirror.assemble(entity, Ok(Some(Solid::closed(surface.triangles()))));
    }
}
