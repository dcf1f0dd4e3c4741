//! Reading mesh assets, and keeping what was made of them until they change.
//!
//! Bevy drops an asset event after two frames, and a sync may be paused or slower than that. So the events are
//! also taken in at the end of every frame.

use std::collections::BTreeSet;

use bevy::asset::{LoadState, RenderAssetUsages};
use bevy::ecs::message::MessageCursor;
use bevy::ecs::system::SystemParam;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::meshes::MeshFault;
use super::shapes::{Mirror, Phase, Source, Stage};
use super::views::SceneryMirror;
use super::{Shape2d, Shape3d, SpaceModel2d, SpaceModel3d};
use crate::zbuffer::new_stamp;

type MeshEvents = Messages<AssetEvent<Mesh>>;

/// Copies of the new meshes that are only for the render world, until the next sync. The renderer takes their
/// data at the end of their first frame, which may have no fixed step.
#[derive(Resource, Default)]
struct Rescued {
    meshes: HashMap<AssetId<Mesh>, Mesh>,
    cursor: MessageCursor<AssetEvent<Mesh>>,
}

/// The mesh assets, in an app that may have none.
#[derive(SystemParam)]
pub(super) struct MeshAssets<'w> {
    assets: Option<Res<'w, Assets<Mesh>>>,
    server: Option<Res<'w, AssetServer>>,
    rescued: Res<'w, Rescued>,
}

impl MeshAssets<'_> {
    /// `None` while the mesh has not arrived.
    pub fn get(&self, id: AssetId<Mesh>) -> Result<Option<&Mesh>, MeshFault> {
        let mesh = self.assets.as_ref().and_then(|assets| assets.get(id));
        let has_data = |mesh: &&Mesh| mesh.try_attribute(Mesh::ATTRIBUTE_POSITION).is_ok();
        match mesh.filter(has_data).or(self.rescued.meshes.get(&id)).or(mesh) {
            None if matches!(self.load_state(id), Some(LoadState::Failed(_))) => Err(MeshFault::FailedToLoad),
            mesh => Ok(mesh),
        }
    }

    pub fn is_loading(&self, id: AssetId<Mesh>) -> bool {
        matches!(self.load_state(id), Some(LoadState::Loading))
    }

    fn load_state(&self, id: AssetId<Mesh>) -> Option<LoadState> {
        self.server.as_ref().map(|server| server.load_state(id))
    }
}

/// What was made of each mesh asset, shared by its instances.
pub(super) struct MeshCache<T> {
    /// Each has a number that tells it from other readings of the same asset.
    made: HashMap<AssetId<Mesh>, (Result<T, MeshFault>, u64)>,
    edited: BTreeSet<AssetId<Mesh>>,
    cursor: MessageCursor<AssetEvent<Mesh>>,
}

impl<T> Default for MeshCache<T> {
    fn default() -> Self {
        Self { made: default(), edited: default(), cursor: default() }
    }
}

impl<T: Clone> MeshCache<T> {
    /// What `make` made of a mesh, and the number of that reading. `None` while the mesh has not arrived.
    pub fn read(
        &mut self,
        id: AssetId<Mesh>,
        assets: &MeshAssets,
        make: fn(&Mesh) -> Result<T, MeshFault>,
    ) -> Result<Option<(T, u64)>, MeshFault> {
        if !self.made.contains_key(&id) {
            let Some(mesh) = assets.get(id)? else { return Ok(None) };
            self.made.insert(id, (make(mesh), new_stamp()));
        }
        self.made.get(&id).map(|(made, reading)| Ok((made.clone()?, *reading))).transpose()
    }

    /// Drops what the new `events` make stale.
    fn follow(&mut self, events: &MeshEvents) {
        for event in self.cursor.read(events) {
            match *event {
                // An added mesh that is known was read before its event came.
                AssetEvent::Added { id } if self.made.contains_key(&id) => {}
                AssetEvent::Modified { id } | AssetEvent::Added { id } => {
                    self.made.remove(&id);
                    self.edited.insert(id);
                }
                AssetEvent::Removed { id } | AssetEvent::Unused { id } => {
                    self.made.remove(&id);
                    self.edited.remove(&id);
                }
                AssetEvent::LoadedWithDependencies { .. } => {}
            }
        }
    }

    /// The meshes that came or were edited since the last call, in order.
    pub fn take_edited(&mut self, events: &MeshEvents) -> Vec<AssetId<Mesh>> {
        self.follow(events);
        std::mem::take(&mut self.edited).into_iter().collect()
    }
}

fn begin_sync(
    events: Res<MeshEvents>,
    mut plane: ResMut<Mirror<SpaceModel2d>>,
    mut solid: ResMut<Mirror<SpaceModel3d>>,
) {
    plane.edited = plane.forms.take_edited(&events);
    solid.edited = solid.forms.take_edited(&events);
}

fn end_sync(events: Res<MeshEvents>, mut rescued: ResMut<Rescued>) {
    rescued.meshes.clear();
    rescued.cursor.clear(&events);
}

fn end_frame(
    (events, assets): (Res<MeshEvents>, Option<Res<Assets<Mesh>>>),
    (mut plane, mut solid): (ResMut<Mirror<SpaceModel2d>>, ResMut<Mirror<SpaceModel3d>>),
    (mut scenery, mut rescued): (ResMut<SceneryMirror>, ResMut<Rescued>),
    (flat_shapes, solid_shapes): (Query<&Shape2d>, Query<&Shape3d>),
) {
    plane.forms.follow(&events);
    solid.forms.follow(&events);
    scenery.meshes.follow(&events);
    let may_be_needed = std::cell::LazyCell::new(|| {
        flat_shapes.iter().any(|shape| matches!(shape.source(), Source::OwnMesh))
            || solid_shapes.iter().any(|shape| matches!(shape.source(), Source::OwnMesh | Source::Hierarchy))
    });
    let Rescued { meshes, cursor } = &mut *rescued;
    for event in cursor.read(&events) {
        match *event {
            AssetEvent::Added { id } | AssetEvent::Modified { id } => {
                let mesh = assets.as_ref().and_then(|assets| assets.get(id));
                let is_leaving =
                    |mesh: &&Mesh| !mesh.asset_usage.contains(RenderAssetUsages::MAIN_WORLD) && *may_be_needed;
                meshes.extend(mesh.filter(is_leaving).map(|mesh| (id, mesh.clone())));
            }
            AssetEvent::Unused { id } => drop(meshes.remove(&id)),
            _ => {}
        }
    }
}

pub(super) fn build(app: &mut App) {
    app.init_resource::<Rescued>()
        .add_message::<AssetEvent<Mesh>>()
        .add_systems(Phase::Mirror, (begin_sync.in_set(Stage::Meshes), end_sync.after(Stage::Mirroring)))
        .add_systems(Last, end_frame.ambiguous_with_all());
}
