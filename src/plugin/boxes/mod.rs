//! Voxel and tile worlds as shapes.

mod looks;
mod meshes;
mod seen;
mod tiles;
mod voxels;

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, LoadContext};
use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;

use super::assets::{allow, parse_file};
use super::shapes::{Assembly, Phase};
use super::views::{SceneryMirror, mirror_scenery};
use super::warnings::{Warned, WarningKind};
use super::{SpaceModel2d, SpaceModel3d, SpaceModelSystems};
use crate::dissection::{Block, ChunkKey, Surface};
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
        parse_file(reader, context.path().path(), parse_boxes).await.map(VoxelsAsset)
    }

    fn extensions(&self) -> &[&str] {
        if cfg!(feature = "vox") { &["h9", "H9", "vox", "VOX"] } else { &["h9", "H9"] }
    }
}

/// [`Tiles`] or [`Voxels`].
trait BoxWorld<const D: usize>: Component {
    type Shape: Component;
    type Mesh: Component + From<Handle<Mesh>>;

    fn box_model(&self) -> &BoxModel<D>;
}

/// The surface of an entity's boxes, and what has been made of it.
#[derive(Component, Default)]
#[require(looks::Parts)]
struct Made<const D: usize> {
    /// The stamp of the values that the surface was made from.
    stamp: u64,
    surface: Option<Surface>,
    meshes: meshes::Meshes,
    seen: Option<seen::Seen>,
}

/// What changed in a world since it was last looked at.
struct Edits<const D: usize> {
    blocks: Vec<Block<D>>,
    /// Each with the triangles that it had.
    chunks: Vec<(ChunkKey, Vec<[Vec3; 3]>)>,
}

impl<const D: usize> Made<D> {
    fn is_behind(&self, model: &BoxModel<D>) -> bool {
        self.surface.is_none() || self.stamp != model.grid.stamp()
    }

    /// `None` if the surface had to be made afresh.
    fn catch_up(&mut self, BoxModel { grid, .. }: &BoxModel<D>) -> Option<Edits<D>> {
        let changes = grid.changes_after(std::mem::replace(&mut self.stamp, grid.stamp()));
        let Some((surface, blocks)) = self.surface.as_mut().zip(changes) else {
            (self.surface, self.seen) = (Some(Surface::new(grid)), None);
            self.meshes.outdate_all();
            return None;
        };
        let chunks = surface.update(grid, &blocks);
        for &(key, _) in &chunks {
            self.meshes.outdate::<D>(key);
            if let Some(seen) = &mut self.seen {
                seen.due.insert(key);
            }
        }
        Some(Edits { blocks, chunks })
    }
}

fn forget<const D: usize, W: BoxWorld<D>>(
    event: On<Remove, W>,
    mut commands: Commands,
    worlds: Query<&Made<D>, Allow<Disabled>>,
    mut mirror: ResMut<SceneryMirror>,
    (mut plane, mut solid): (ResMut<SpaceModel2d>, ResMut<SpaceModel3d>),
    mut warned: ResMut<Warned>,
) {
    if D == 2 { &mut plane.of_boxes } else { &mut solid.of_boxes }.remove(&event.entity);
    if mirror.given.remove(&event.entity).is_some() {
        mirror.due.push(event.entity);
    }
    warned.forget(event.entity, WarningKind::Boxes);
    for child in worlds.get(event.entity).into_iter().flat_map(|made| made.meshes.entities()) {
        commands.entity(child).try_despawn();
    }
    commands.entity(event.entity).try_remove::<(Made<D>, looks::Parts, W::Shape)>();
}

pub(super) fn add_loader(app: &mut App) {
    app.init_asset::<VoxelsAsset>().register_asset_loader(VoxelsLoader);
}

pub(super) fn build(app: &mut App) {
    allow::<VoxelsAsset>(app);
    let voxels = (voxels::load, voxels::follow, meshes::remake::<3, Voxels>).chain();
    let tiles = (tiles::follow, meshes::remake::<2, Tiles>).chain();
    let looks = looks::share.run_if(any_with_component::<looks::Parts>);
    let show = (seen::show::<3, Voxels>, seen::show::<2, Tiles>).chain();
    app.register_type::<meshes::BoxesMesh>()
        .add_systems(Phase::Mirror, ((voxels, tiles), looks).chain().in_set(Assembly))
        .add_systems(PostUpdate, show.before(mirror_scenery).in_set(SpaceModelSystems::Views))
        .add_observer(forget::<3, Voxels>)
        .add_observer(forget::<2, Tiles>);
}
