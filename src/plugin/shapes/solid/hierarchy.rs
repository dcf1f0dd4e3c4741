//! Shapes made of all the meshes under an entity.

use std::sync::{Arc, Weak};

use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::ecs::world::DeferredWorld;
use bevy::math::Affine3A;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::{Shape3d, SpaceModel3d};
use crate::mesh::MeshError;
use crate::plugin::MAX_LINEAGE;
use crate::plugin::deform::Deformers;
use crate::plugin::mesh_assets::MeshAssets;
use crate::plugin::meshes::{self, MeshFault};
use crate::plugin::parking::{Parked, Unparked, wake};
use crate::plugin::shapes::{Mirror, Phase, Source, Stage};
use crate::plugin::warnings::{WarningKind, Warnings};
use crate::solid::{Geometry, Solid};

/// One mesh of a hierarchy.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Part {
    mesh: AssetId<Mesh>,
    /// The bits of its pose in the root's coordinates.
    pose: [u32; 12],
    /// Its entity, if it is skinned, as instances then differ.
    skinned: Option<Entity>,
}

type Recipe = Vec<Part>;

#[derive(Resource, Default)]
struct Hierarchies {
    /// What each root was last made of, or `None` if that is out of date.
    roots: EntityHashMap<Option<Recipe>>,
    /// Entities under which something changed.
    touched: Vec<Entity>,
    /// Instances share what is made.
    made: HashMap<Recipe, Weak<Geometry>>,
}

pub(in crate::plugin::shapes) fn build(app: &mut App) {
    fn touch<E: EntityEvent, B: Bundle>(event: On<E, B>, mut world: DeferredWorld) {
        if !world.resource::<Hierarchies>().roots.is_empty() {
            let parent = world.get::<ChildOf>(event.event_target()).map(ChildOf::parent);
            world.resource_mut::<Hierarchies>().touched.extend(parent.into_iter().chain([event.event_target()]));
        }
    }
    app.init_resource::<Hierarchies>()
        .add_observer(touch::<Discard, (ChildOf, Mesh3d, Shape3d, SkinnedMesh)>)
        .add_observer(touch::<Add, (Shape3d, SkinnedMesh)>)
        .add_observer(touch::<Parked, ()>)
        .add_observer(touch::<Unparked, ()>)
        .add_observer(|event: On<Remove, Shape3d>, mut all: ResMut<Hierarchies>| _ = all.roots.remove(&event.entity))
        .add_systems(Phase::Mirror, assemble.in_set(Stage::Hierarchies));
    wake::<Shape3d>(app);
}

type Nodes<'w, 's> = Query<
    'w,
    's,
    (Option<&'static Mesh3d>, Option<&'static Transform>, Option<&'static Children>, Has<Shape3d>, Has<SkinnedMesh>),
>;

/// A root's recipe, and the entity of each part.
fn recipe(root: Entity, nodes: &Nodes) -> (Recipe, Vec<Entity>) {
    let (mut found, mut open, mut seen) = (Vec::new(), vec![(root, Affine3A::IDENTITY)], EntityHashSet::default());
    while let Some((entity, outer)) = open.pop() {
        if let Ok((mesh, transform, children, has_shape, is_skinned)) = nodes.get(entity)
            && (entity == root || !has_shape)
            && seen.insert(entity)
        {
            let pose = match transform {
                Some(local) if entity != root => outer * local.compute_affine(),
                _ => outer,
            };
            let (bits, skinned) = (pose.to_cols_array().map(f32::to_bits), is_skinned.then_some(entity));
            found.extend(mesh.map(|mesh| (Part { mesh: mesh.id(), pose: bits, skinned }, entity)));
            open.extend(children.into_iter().flatten().map(|&child| (child, pose)));
        }
    }
    found.into_iter().unzip()
}

impl Hierarchies {
    /// Drops all that was made of the `edited` meshes, which are in order.
    fn outdate(&mut self, edited: &[AssetId<Mesh>]) {
        let is_stale = |recipe: &Recipe| recipe.iter().any(|part| edited.binary_search(&part.mesh).is_ok());
        self.made.retain(|recipe, _| !is_stale(recipe));
        for (&root, recipe) in self.roots.iter_mut() {
            if recipe.take_if(|recipe| is_stale(recipe)).is_some() {
                self.touched.push(root);
            }
        }
    }
}

fn assemble(
    (mut all, mut mirror): (ResMut<Hierarchies>, ResMut<Mirror<SpaceModel3d>>),
    (shapes, reshaped): (Query<Ref<Shape3d>>, Query<Entity, Changed<Shape3d>>),
    changed: Query<Entity, Or<(Changed<Mesh3d>, Changed<ChildOf>, (Changed<Transform>, With<ChildOf>))>>,
    (parents, nodes): (Query<&ChildOf>, Nodes),
    (assets, deformers): (MeshAssets, Deformers),
    mut warnings: Warnings,
) {
    let rolled_back: Vec<_> = mirror.rolled_back.iter().copied().collect();
    for (entity, shape) in
        reshaped.iter().chain(rolled_back).filter_map(|entity| Some((entity, shapes.get(entity).ok()?)))
    {
        if !matches!(shape.source, Source::Hierarchy) {
            all.roots.remove(&entity);
        } else if mirror.take_outdated(entity, &shape) || !all.roots.contains_key(&entity) {
            all.roots.insert(entity, None);
            all.touched.push(entity);
        }
    }
    if all.roots.is_empty() {
        return all.touched.clear();
    } else if !mirror.edited.is_empty() {
        all.outdate(&mirror.edited);
    }
    let Hierarchies { roots, touched, made } = &mut *all;
    let parent = |&entity: &Entity| Some(parents.get(entity).ok()?.parent());
    let lineage = |entity| std::iter::successors(Some(entity), parent).take(MAX_LINEAGE);
    let root_of = |entity| lineage(entity).find(|ancestor| roots.contains_key(ancestor));
    let mut due: Vec<_> = touched.drain(..).chain(&changed).filter_map(root_of).collect();
    due.sort_unstable();
    due.dedup();

    for root in due.into_iter().filter(|&root| nodes.contains(root)) {
        let (recipe, entities) = recipe(root, &nodes);
        let is_absent = |part: &Part| matches!(assets.get(part.mesh), Ok(None));
        if roots[&root].as_ref() == Some(&recipe) {
            continue;
        } else if recipe.iter().any(|part| is_absent(part) && assets.is_loading(part.mesh)) {
            touched.push(root);
            continue;
        }
        for (part, &entity) in recipe.iter().zip(&entities) {
            warnings.report(entity, WarningKind::Part, if is_absent(part) { Err(MeshFault::Missing) } else { Ok(()) });
        }
        let shared = made.get(&recipe).and_then(Weak::upgrade).filter(|form| !form.is_edited());
        let solid =
            shared.map_or_else(|| merge(&recipe, &mut mirror, &assets, &deformers), |form| Ok(Some(Solid(form))));
        if made.len() > 2 * roots.len() {
            made.retain(|_, form| form.strong_count() > 0);
        }
        made.extend(solid.iter().flatten().map(|solid| (recipe.clone(), Arc::downgrade(&solid.0))));
        roots.insert(root, Some(recipe));
        mirror.assemble(root, solid);
    }
}

/// `None` if no part has triangles.
fn merge(
    recipe: &Recipe,
    mirror: &mut Mirror<SpaceModel3d>,
    assets: &MeshAssets,
    deformers: &Deformers,
) -> Result<Option<Solid>, MeshFault> {
    let mut parts = Vec::new();
    for part in recipe {
        // A skinned mesh is read all the same, or the event of its arrival would count as an edit.
        let plain = mirror.forms.read(part.mesh, assets, meshes::solid).map(|read| read.map(|(solid, _)| solid));
        let skinned = part.skinned.and_then(|entity| deformers.skinned_copy(entity, part.mesh, assets));
        match skinned.map_or(plain, |mesh| meshes::solid(&mesh).map(Some)) {
            // Lines and points in a scene are not part of its shape.
            Err(MeshFault::Mesh(MeshError::Empty)) => {}
            solid => {
                parts.extend(solid?.map(|solid| (solid, Affine3A::from_cols_array(&part.pose.map(f32::from_bits)))))
            }
        }
    }
    let merged = (!parts.is_empty()).then(|| Solid::merge(parts.iter().map(|(solid, pose)| (solid, *pose))));
    Ok(merged.transpose()?)
}
