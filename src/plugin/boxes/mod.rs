//! Voxel and tile worlds as shapes.

mod looks;
mod meshes;
mod seen;
mod tiles;
mod voxels;

use std::collections::BTreeMap;

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, LoadContext};
use bevy::ecs::world::DeferredWorld;
use bevy::prelude::*;

use super::assets::{allow, parse_file};
use super::parking::wake;
use super::shapes::{Mirror, Phase, Source, Space, Stage};
use super::views::{SceneryMirror, mirror_scenery};
use super::warnings::{Warned, WarningKind};
use super::{Shape2d, SpaceModelSystems};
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
    type Space: Space;
    type Mesh: Component + From<Handle<Mesh>>;

    fn box_model(&self) -> &BoxModel<D>;
    /// The shape that stands for the boxes.
    fn shape() -> <Self::Space as Space>::Shape;
    /// False while it waits for a file.
    fn is_loaded(&self) -> bool;
}

/// The surface of an entity's boxes, and what has been made of it.
#[derive(Component, Default)]
#[component(clone_behavior = Ignore)]
#[require(looks::Parts)]
struct Made<const D: usize> {
    /// The stamp of the values that the surface was made from.
    stamp: u64,
    surface: Option<Surface>,
    meshes: meshes::Meshes,
    seen: Option<seen::Seen>,
    /// What the shape is yet to follow.
    unshaped: Option<Edits<D>>,
}

/// Past this many edits that the shape has not followed, it is made afresh.
const MAX_EDITS: usize = 1 << 16;

/// What changed in a world since its shape last followed it.
enum Edits<const D: usize> {
    /// The blocks, and the chunks with the triangles that they had.
    Some(Vec<Block<D>>, BTreeMap<ChunkKey, Vec<[Vec3; 3]>>),
    All,
}

impl<const D: usize> Made<D> {
    /// Brings the surface up to date.
    fn catch_up(&mut self, BoxModel { grid, .. }: &BoxModel<D>) {
        if self.surface.is_some() && self.stamp == grid.stamp() {
            return;
        }
        let changes = grid.changes_after(std::mem::replace(&mut self.stamp, grid.stamp()));
        let Some((surface, blocks)) = self.surface.as_mut().zip(changes) else {
            (self.surface, self.seen, self.unshaped) = (Some(Surface::new(grid)), None, Some(Edits::All));
            return self.meshes.outdate_all();
        };
        let chunks = surface.update(grid, &blocks);
        for &(key, _) in &chunks {
            self.meshes.outdate::<D>(key);
            if let Some(seen) = &mut self.seen {
                seen.due.insert(key);
            }
        }
        match self.unshaped.get_or_insert(Edits::Some(Vec::new(), BTreeMap::new())) {
            Edits::Some(all_blocks, all_chunks) if all_blocks.len() < MAX_EDITS => {
                all_blocks.extend(blocks);
                chunks.into_iter().for_each(|(key, old)| _ = all_chunks.entry(key).or_insert(old));
            }
            edits => *edits = Edits::All,
        }
    }

    /// What the entity's `shape` has to follow now. Edits count only if the model has the form that they were
    /// made to. `None` too if the user has given the entity another shape.
    fn take_edits<W: BoxWorld<D>>(
        &mut self,
        (entity, world, shape): (Entity, &W, Ref<<W::Space as Space>::Shape>),
        space: &mut ResMut<W::Space>,
        mirror: &mut Mirror<W::Space>,
    ) -> Option<Edits<D>> {
        if !world.is_loaded() {
            return None;
        }
        self.catch_up(world.box_model());
        let (edits, is_own) = (self.unshaped.take(), matches!(W::Space::source(&shape), Source::Boxes));
        let of_boxes = space.bypass_change_detection().of_boxes();
        _ = if is_own { of_boxes.insert(entity) } else { of_boxes.remove(&entity) };
        let is_outdated =
            is_own && mirror.take_outdated(entity, &shape) || edits.is_some() && !mirror.has_taken(entity);
        if is_outdated { Some(Edits::All) } else { edits }.filter(|_| is_own)
    }
}

fn is_of_boxes<S: Space>(shape: Option<&S::Shape>) -> bool {
    shape.is_some_and(|shape| matches!(S::source(shape), Source::Boxes))
}

/// Boxes replace the shape that was there. One that comes in the same bundle is meant to stand for them.
fn take_over<const D: usize, W: BoxWorld<D>>(event: On<Insert, W>, mut world: DeferredWorld) {
    let shape = world.component_id::<<W::Space as Space>::Shape>();
    let has_come_along = shape.is_some_and(|shape| event.trigger().components.contains(&shape));
    if !has_come_along && !is_of_boxes::<W::Space>(world.get(event.entity)) {
        world.commands().entity(event.entity).try_insert(W::shape());
    }
}

fn forget<const D: usize, W: BoxWorld<D>>(event: On<Remove, W>, mut world: DeferredWorld) {
    let entity = event.entity;
    world.resource_mut::<W::Space>().bypass_change_detection().of_boxes().remove(&entity);
    let mut mirror = world.resource_mut::<SceneryMirror>();
    if mirror.given.remove(&entity).is_some() {
        mirror.due.push(entity);
    }
    world.resource_mut::<Warned>().forget(entity, WarningKind::Boxes);
    let children: Vec<_> = world.get::<Made<D>>(entity).into_iter().flat_map(|made| made.meshes.entities()).collect();
    let mut commands = world.commands();
    children.into_iter().for_each(|child| commands.entity(child).try_despawn());
    commands.entity(entity).queue_silenced(|mut entity: EntityWorldMut| {
        entity.remove::<(Made<D>, looks::Parts)>();
        if is_of_boxes::<W::Space>(entity.get()) {
            entity.remove::<<W::Space as Space>::Shape>();
        }
    });
}

pub(super) fn add_loader(app: &mut App) {
    app.init_asset::<VoxelsAsset>().register_asset_loader(VoxelsLoader);
}

pub(super) fn build(app: &mut App) {
    allow::<VoxelsAsset>(app);
    let looks = looks::share.run_if(any_with_component::<looks::Parts>);
    let prepare = (voxels::load, meshes::remake::<3, Voxels>, meshes::remake::<2, Tiles>, looks).chain();
    let show = (seen::show::<3, Voxels>, seen::show::<2, Tiles>).chain().ambiguous_with_all();
    app.register_type::<meshes::BoxesMesh>()
        .add_systems(Phase::Prepare, prepare.in_set(Stage::Boxes))
        .add_systems(Phase::Mirror, (voxels::follow, tiles::follow).chain().in_set(Stage::Boxes))
        .add_systems(PostUpdate, show.before(mirror_scenery).in_set(SpaceModelSystems::Views))
        .add_observer(take_over::<3, Voxels>)
        .add_observer(take_over::<2, Tiles>)
        .add_observer(forget::<3, Voxels>)
        .add_observer(forget::<2, Tiles>);
    wake::<Voxels>(app);
    wake::<Tiles>(app);
    wake::<Shape2d>(app);
}
