//! Giving a world's meshes the material and the other looks of the world's own entity.

use std::any::TypeId;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::archetype::ArchetypeId;
use bevy::ecs::component::ComponentId;
use bevy::prelude::*;

use super::meshes::BoxesMesh;

/// The components that the meshes copy. They are known by name, so that any kind of material
/// is shared, and no renderer is needed.
const LOOKS: [&str; 5] = ["MeshMaterial3d", "MeshMaterial2d", "NotShadowCaster", "NotShadowReceiver", "Wireframe"];

#[derive(Component, Default)]
#[component(clone_behavior = Ignore)]
pub(super) struct Parts {
    /// The meshes that have no looks yet.
    pub bare: Vec<Entity>,
    /// The looks that the others have, and the archetype that they were found in.
    shared: Vec<ComponentId>,
    archetype: Option<ArchetypeId>,
}

fn looks_of(world: &World, entity: EntityRef) -> Vec<ComponentId> {
    let registry = world.get_resource::<AppTypeRegistry>().map(|registry| registry.read());
    let name = |id: TypeId| registry.as_ref()?.get(id)?.type_info().type_path_table().ident();
    let is_look = |id: TypeId| id == TypeId::of::<RenderLayers>() || name(id).is_some_and(|name| LOOKS.contains(&name));
    let type_of = |id: ComponentId| world.components().get_info(id)?.type_id();
    entity.archetype().components().iter().copied().filter(|&id| type_of(id).is_some_and(is_look)).collect()
}

pub(super) fn share(world: &mut World, worlds: &mut QueryState<(EntityRef, &Parts)>) {
    let (last_run, this_run) = (world.last_change_tick(), world.change_tick());
    let mut due = Vec::new();
    for (entity, parts) in worlds.iter(world) {
        let is_changed = |&id: &ComponentId| {
            entity.get_change_ticks_by_id(id).is_some_and(|ticks| ticks.is_changed(last_run, this_run))
        };
        let are_all_due = parts.archetype != Some(entity.archetype().id()) || parts.shared.iter().any(is_changed);
        if are_all_due || !parts.bare.is_empty() {
            let children = match entity.get::<Children>() {
                Some(all) if are_all_due => all.to_vec(),
                _ => parts.bare.clone(),
            };
            due.push((entity.id(), entity.archetype().id(), looks_of(world, entity), children));
        }
    }
    for (entity, archetype, looks, children) in due {
        let Some(mut parts) = world.get_mut::<Parts>(entity) else { continue };
        let new = Parts { bare: Vec::new(), shared: looks.clone(), archetype: Some(archetype) };
        let mut gone = std::mem::replace(&mut *parts, new).shared;
        gone.retain(|look| !looks.contains(look));
        for child in children {
            if let Some(mut mesh) = world.get_entity_mut(child).ok().filter(EntityWorldMut::contains::<BoxesMesh>) {
                mesh.remove_by_ids(&gone);
                let looks = looks.clone();
                world.entity_mut(entity).clone_with_opt_in(child, move |cloner| _ = cloner.allow_by_ids(looks));
            }
        }
    }
}
