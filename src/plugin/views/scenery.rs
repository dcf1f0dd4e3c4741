//! Mirroring meshes and 2D shapes into the scenery that viewers look at.

use std::sync::Arc;

use bevy::camera::visibility::{RenderLayers, VisibilityRange};
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::math::Affine3A;
use bevy::mesh::morph::MeshMorphWeights;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::Viewer;
use crate::base::scratch::List;
use crate::mesh::TriangleMesh;
use crate::plane::Outline2d;
use crate::plugin::deform::Deformers;
use crate::plugin::mesh_assets::{MeshAssets, MeshCache};
use crate::plugin::meshes::{MeshFault, triangle_mesh};
use crate::plugin::parking::{Parked, Unparked};
use crate::plugin::warnings::{WarningKind, Warnings};
use crate::plugin::{MAX_LINEAGE, Shape2d, SpaceModel2d, Voxels};
use crate::zbuffer::{Prop, Role, Scenery, Sides, ViewLayers};

/// How viewers take an entity. It overrides what the entity's material says.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[non_exhaustive]
pub enum ViewRole {
    /// It is seen, and hides what is behind it.
    #[default]
    Opaque,
    /// It hides what is behind it, but is never listed, picked, drawn or culled.
    OnlyHides,
    /// It is listed and culled, but hides nothing.
    OnlySeen,
    /// Viewers take no notice of it.
    Ignored,
}

/// A simpler mesh that viewers see in place of the entity's own.
///
/// Both hiding and being seen follow the stand-in, so for culling it should match the outline.
#[derive(Component, FromTemplate, Clone, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[require(Transform)]
pub struct StandInMesh(
    /// The mesh.
    pub Handle<Mesh>,
);

/// All that viewers look at. It is kept up to date only while there is a [`Viewer`].
#[derive(Resource, Default)]
pub struct ViewScenery(pub(in crate::plugin) Arc<Scenery<Entity>>);

impl std::ops::Deref for ViewScenery {
    type Target = Scenery<Entity>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

#[derive(Resource, Default)]
pub(in crate::plugin) struct SceneryMirror {
    /// Whether there was a viewer last frame.
    pub is_watched: bool,
    /// Entities to look at again, changed or not.
    pub due: Vec<Entity>,
    /// Entities to look at again with all their descendants.
    due_trees: Vec<Entity>,
    /// What materials say, where that is not opaque and two-sided.
    pub surfaces: EntityHashMap<(Role, Sides)>,
    /// Whether an entity has got or lost a parent since the views last looked.
    pub are_parents_new: bool,
    pub meshes: MeshCache<Option<TriangleMesh>>,
    /// Meshes that another system keeps, in place of the entity's own. `None` is an empty one.
    pub given: EntityHashMap<Option<TriangleMesh>>,
    /// The entities whose prop is a 2D shape.
    flat: EntityHashSet,
}

/// Layers for the Space-Z-Buffer. Each word of `layers` becomes two, one for meshes and one for 2D
/// shapes, so that a camera can see just the kind that it draws.
pub(super) fn view_layers(layers: Option<&RenderLayers>, meshes: bool, shapes: bool) -> ViewLayers {
    let words = layers.map_or(&[1][..], RenderLayers::bits).iter();
    let words = words.flat_map(|&word| [meshes, shapes].map(|counts| if counts { word } else { 0 }));
    ViewLayers::from_bits(&words.collect::<smallvec::SmallVec<[u64; 2]>>())
}

pub(super) fn build(app: &mut App) {
    type PropParts = (Mesh3d, StandInMesh, ViewRole, RenderLayers, VisibilityRange, SkinnedMesh, MeshMorphWeights);
    fn due<E: EntityEvent, B: Bundle>(event: On<E, B>, mut mirror: ResMut<SceneryMirror>) {
        if mirror.is_watched {
            mirror.due.push(event.event_target());
        }
    }
    fn due_tree<E: EntityEvent, B: Bundle>(event: On<E, B>, mut mirror: ResMut<SceneryMirror>) {
        if mirror.is_watched {
            mirror.due.push(event.event_target());
            mirror.due_trees.push(event.event_target());
            mirror.are_parents_new = true;
        }
    }
    app.init_resource::<ViewScenery>()
        .init_resource::<SceneryMirror>()
        .add_observer(due::<Remove, PropParts>)
        .add_observer(due_tree::<Parked, ()>)
        .add_observer(due_tree::<Unparked, ()>)
        .add_observer(due_tree::<Insert, ChildOf>)
        .add_observer(due_tree::<Remove, (Visibility, ChildOf)>);
}

#[derive(QueryData)]
pub(super) struct PropData {
    transform: &'static GlobalTransform,
    mesh: Option<&'static Mesh3d>,
    stand_in: Option<&'static StandInMesh>,
    role: Option<&'static ViewRole>,
    layers: Option<&'static RenderLayers>,
    has_range: Has<VisibilityRange>,
    has_voxels: Has<Voxels>,
}

type IsProp = Or<(With<Mesh3d>, With<StandInMesh>, With<Shape2d>, With<Voxels>)>;
type PropChanged = Or<(
    Changed<GlobalTransform>,
    Changed<Mesh3d>,
    Changed<StandInMesh>,
    Changed<ViewRole>,
    Changed<RenderLayers>,
    Added<VisibilityRange>,
)>;

/// What tells which props to look at again, and whether they are shown.
#[derive(SystemParam)]
pub(in crate::plugin) struct Props<'w, 's> {
    all: Query<'w, 's, (Entity, PropData), IsProp>,
    changed: Query<'w, 's, Entity, (IsProp, PropChanged)>,
    changed_trees: Query<'w, 's, Entity, Changed<Visibility>>,
    children: Query<'w, 's, &'static Children>,
    visibilities: Query<'w, 's, (Option<&'static Visibility>, Option<&'static ChildOf>)>,
    deformers: Deformers<'w, 's>,
}

impl Props<'_, '_> {
    /// Adds the props that changed, those under `trees`, and those with one of the `edited` meshes.
    fn add_changed(&self, due: &mut Vec<Entity>, mut trees: Vec<Entity>, edited: &[AssetId<Mesh>]) {
        due.extend(self.changed.iter().chain(self.deformers.changed()));
        let mut seen = EntityHashSet::default();
        trees.extend(&self.changed_trees);
        while let Some(entity) = trees.pop() {
            if seen.insert(entity) {
                if self.all.contains(entity) {
                    due.push(entity);
                }
                trees.extend(self.children.get(entity).into_iter().flatten());
            }
        }
        if !edited.is_empty() {
            let is_edited =
                |entry: &(Entity, PropDataItem)| entry.1.mesh_id().is_some_and(|id| edited.binary_search(&id).is_ok());
            due.extend(self.all.iter().filter(is_edited).map(|entry| entry.0));
        }
    }

    /// Walks up the hierarchy, as the propagation of `InheritedVisibility` belongs to a plugin that an
    /// app without a renderer may not have. There a mesh need not have a `Visibility` either.
    fn is_shown(&self, entity: Entity) -> bool {
        let first = self.visibilities.get(entity).ok();
        let lineage = std::iter::successors(first, |(_, parent)| self.visibilities.get(parent.as_ref()?.parent()).ok());
        let mut visibilities = lineage.take(MAX_LINEAGE).filter_map(|(visibility, _)| visibility.copied());
        visibilities.find(|&visibility| visibility != Visibility::Inherited) != Some(Visibility::Hidden)
    }
}

/// What viewers are to see of an entity.
pub(in crate::plugin) enum PropMesh {
    /// An asset that it needs has not arrived.
    Loading,
    Empty,
    /// In the entity's coordinates.
    Local(TriangleMesh),
    /// A skinned mesh, which its joints have placed.
    InWorld(TriangleMesh),
}

impl From<Option<TriangleMesh>> for PropMesh {
    fn from(mesh: Option<TriangleMesh>) -> Self {
        mesh.map_or(Self::Empty, Self::Local)
    }
}

pub(in crate::plugin) fn mirror_scenery(
    (mut scenery, mut mirror, mut space): (ResMut<ViewScenery>, ResMut<SceneryMirror>, ResMut<SpaceModel2d>),
    viewers: Query<(), With<Viewer>>,
    props: Props,
    (assets, mesh_events): (MeshAssets, Res<Messages<AssetEvent<Mesh>>>),
    mut warnings: Warnings,
) {
    let (mirror, space) = (&mut *mirror, space.bypass_change_detection());
    let (edited, reshaped) = (mirror.meshes.take_edited(&mesh_events), std::mem::take(&mut space.reshaped));
    let was_watched = std::mem::replace(&mut mirror.is_watched, !viewers.is_empty());
    let mut due: List<_> = mirror.due.drain(..).collect();
    match (was_watched, mirror.is_watched) {
        (false, false) => return,
        (true, false) => return (*scenery, *mirror) = default(),
        (false, true) => due.extend(props.all.iter().map(|entry| entry.0)),
        (true, true) => props.add_changed(&mut due, std::mem::take(&mut mirror.due_trees), &edited),
    }
    due.extend(&reshaped);
    due.sort_unstable();
    due.dedup();

    let mut tilings = HashMap::new();
    for &entity in due.iter() {
        let data = props.all.get(entity).ok().map(|entry| entry.1);
        let data = data.filter(|data| data.role != Some(&ViewRole::Ignored) && props.is_shown(entity));
        let was_flat = mirror.flat.remove(&entity);
        let prop = data.map_or(Ok(None), |data| {
            let mesh = match data.mesh_id() {
                _ if data.stand_in.is_none() && (data.has_voxels || mirror.given.contains_key(&entity)) => {
                    mirror.given.get(&entity).cloned().flatten().into()
                }
                Some(id) if data.stand_in.is_none() && props.deformers.deform(entity) => {
                    props.deformers.posed(entity, id, &assets)?
                }
                Some(id) => {
                    mirror.meshes.read(id, &assets, triangle_mesh)?.map_or(PropMesh::Loading, |(mesh, _)| mesh.into())
                }
                None => {
                    mirror.flat.insert(entity);
                    if was_flat
                        && !reshaped.contains(&entity)
                        && let Some(prop) = scenery.get(entity)
                    {
                        PropMesh::Local(prop.mesh.clone())
                    } else if let Some(outline) = space.outline(entity) {
                        // Clones of an outline share one mesh.
                        tilings.entry(Arc::as_ptr(&outline.0)).or_insert_with(|| flat_mesh(outline)).clone()?.into()
                    } else {
                        PropMesh::Empty
                    }
                }
            };
            if matches!(mesh, PropMesh::Loading) {
                mirror.due.push(entity);
            }
            Ok::<_, MeshFault>(data.prop(mesh, mirror.surfaces.get(&entity).copied().unwrap_or_default()))
        });
        let result = match prop {
            // A view that is drawn in the background shares the scenery, which must not be copied for nothing.
            Ok(prop) if scenery.get(entity) == prop.as_ref() => Ok(()),
            Ok(Some(prop)) => Arc::make_mut(&mut scenery.0).set(entity, prop).map_err(|error| error.to_string()),
            Ok(None) => {
                Arc::make_mut(&mut scenery.0).remove(entity);
                Ok(())
            }
            Err(fault) => Err(fault.to_string()),
        };
        warnings.report(entity, WarningKind::Mesh, result);
    }
}

fn flat_mesh(outline: &Outline2d) -> Result<Option<TriangleMesh>, MeshFault> {
    let tiling = outline.triangulate()?;
    let positions: Vec<_> = tiling.positions.iter().map(|point| point.as_vec2().extend(0.0)).collect();
    Ok((!tiling.triangles.is_empty()).then(|| TriangleMesh::new(&positions, &tiling.triangles)).transpose()?)
}

impl PropDataItem<'_, '_> {
    fn mesh_id(&self) -> Option<AssetId<Mesh>> {
        self.stand_in.map(|stand_in| stand_in.0.id()).or(self.mesh.map(|mesh| mesh.id()))
    }

    fn prop(&self, mesh: PropMesh, (role, sides): (Role, Sides)) -> Option<Prop> {
        let mut prop = match mesh {
            PropMesh::Loading | PropMesh::Empty => return None,
            PropMesh::Local(mesh) => Prop::new(mesh, self.transform.affine()),
            PropMesh::InWorld(mesh) => Prop::new(mesh, Affine3A::IDENTITY),
        };
        prop.sides = sides;
        let is_3d = self.mesh_id().is_some() || self.has_voxels;
        prop.layers = view_layers(self.layers, is_3d, !is_3d);
        prop.role = match self.role {
            Some(ViewRole::OnlyHides) => Role::OnlyHides,
            Some(ViewRole::OnlySeen) => Role::OnlySeen,
            Some(_) => Role::Opaque,
            // A level of detail is not always drawn, so it must not hide anything.
            None if self.has_range => Role::OnlySeen,
            None => role,
        };
        Some(prop)
    }
}
