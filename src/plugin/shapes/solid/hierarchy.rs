//! Shapes made of all the meshes under an entity.

use std::sync::{Arc, Weak};

use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::ecs::entity_disabling::Disabled;
use bevy::math::Affine3A;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::{Shape3d, SpaceModel3d};
use crate::mesh::MeshError;
use crate::plugin::MAX_LINEAGE;
use crate::plugin::meshes::{self, MeshAssets, MeshFault};
use crate::plugin::shapes::{Assembly, Mirror, Phase, Source};
use crate::solid::{Geometry, Solid};

/// Each mesh, with the bits of its pose in the root's coordinates.
type Recipe = Vec<(AssetId<Mesh>, [u32; 12])>;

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
    fn touch<E: EntityEvent, B: Bundle>(
        event: On<E, B>,
        parents: Query<&ChildOf, Allow<Disabled>>,
        mut all: ResMut<Hierarchies>,
    ) {
        if !all.roots.is_empty() {
            all.touched.extend(parents.get(event.event_target()).map(ChildOf::parent));
            all.touched.push(event.event_target());
        }
    }
    app.init_resource::<Hierarchies>()
        .add_observer(touch::<Discard, (ChildOf, Mesh3d, Shape3d, Disabled)>)
        .add_observer(touch::<Add, (Shape3d, Disabled)>)
        .add_systems(Phase::Mirror, assemble.in_set(Assembly));
}

type Parts<'w, 's> =
    Query<'w, 's, (Option<&'static Mesh3d>, Option<&'static Transform>, Option<&'static Children>, Has<Shape3d>)>;

fn recipe(root: Entity, parts: &Parts) -> Recipe {
    let (mut recipe, mut open, mut seen) = (Recipe::new(), vec![(root, Affine3A::IDENTITY)], EntityHashSet::default());
    while let Some((entity, outer)) = open.pop() {
        if let Ok((mesh, transform, children, has_shape)) = parts.get(entity)
            && (entity == root || !has_shape)
            && seen.insert(entity)
        {
            let pose = match transform {
                Some(local) if entity != root => outer * local.compute_affine(),
                _ => outer,
            };
            recipe.extend(mesh.map(|mesh| (mesh.id(), pose.to_cols_array().map(f32::to_bits))));
            open.extend(children.into_iter().flatten().map(|&child| (child, pose)));
        }
    }
    recipe
}

fn assemble(
    (mut all, mut mirror): (ResMut<Hierarchies>, ResMut<Mirror<SpaceModel3d>>),
    reshaped: Query<(Entity, &Shape3d), Changed<Shape3d>>,
    changed: Query<Entity, Or<(Changed<Mesh3d>, Changed<ChildOf>, (Changed<Transform>, With<ChildOf>))>>,
    (parents, shapes): (Query<&ChildOf>, Query<&Shape3d, Allow<Disabled>>),
    (parts, assets): (Parts, MeshAssets),
) {
    let Hierarchies { roots, touched, made } = &mut *all;
    for (entity, _) in reshaped.iter().filter(|(_, shape)| matches!(shape.source, Source::Hierarchy)) {
        roots.insert(entity, None);
        touched.push(entity);
    }
    if roots.is_empty() {
        return touched.clear();
    }
    let is_stale = |recipe: &Recipe| recipe.iter().any(|part| mirror.edited.binary_search(&part.0).is_ok());
    if !mirror.edited.is_empty() {
        made.retain(|recipe, _| !is_stale(recipe));
        for (&root, recipe) in roots.iter_mut() {
            if recipe.take_if(|recipe| is_stale(recipe)).is_some() {
                touched.push(root);
            }
        }
    }
    let parent = |&entity: &Entity| Some(parents.get(entity).ok()?.parent());
    let lineage = |entity| std::iter::successors(Some(entity), parent).take(MAX_LINEAGE);
    let root_of = |entity| lineage(entity).find(|ancestor| roots.contains_key(ancestor));
    let mut due: Vec<_> = touched.drain(..).chain(&changed).filter_map(root_of).collect();
    due.sort_unstable();
    due.dedup();

    for root in due {
        if !shapes.get(root).is_ok_and(|shape| matches!(shape.source, Source::Hierarchy)) {
            roots.remove(&root);
            continue;
        }
        let recipe = recipe(root, &parts);
        if !parts.contains(root) || roots[&root].as_ref() == Some(&recipe) {
            continue;
        }
        let shared = made.get(&recipe).and_then(Weak::upgrade).filter(|form| !form.is_edited());
        match shared.map(|form| Ok(Some(Solid(form)))).or_else(|| merge(&recipe, &mut mirror, &assets)) {
            None => touched.push(root),
            Some(solid) => {
                if made.len() > 2 * roots.len() {
                    made.retain(|_, form| form.strong_count() > 0);
                }
                made.extend(solid.iter().flatten().map(|solid| (recipe.clone(), Arc::downgrade(&solid.0))));
                roots.insert(root, Some(recipe));
                mirror.assemble(root, solid);
            }
        }
    }
}

/// `None` while a mesh has not arrived, and `Ok(None)` if none of them has triangles.
fn merge(
    recipe: &Recipe,
    mirror: &mut Mirror<SpaceModel3d>,
    assets: &MeshAssets,
) -> Option<Result<Option<Solid>, MeshFault>> {
    let mut parts = Vec::new();
    for &(mesh, pose) in recipe {
        match mirror.forms.get(mesh, assets, meshes::solid) {
            // Lines and points in a scene are not part of its shape.
            Err(MeshFault::Mesh(MeshError::Empty)) => {}
            Err(fault) => return Some(Err(fault)),
            Ok(solid) => parts.push((solid?, Affine3A::from_cols_array(&pose.map(f32::from_bits)))),
        }
    }
    let merged = (!parts.is_empty()).then(|| Solid::merge(parts.iter().map(|(solid, pose)| (solid, *pose))));
    Some(merged.transpose().map_err(MeshFault::from))
}
