//! One pair of events for all the ways in which an entity can be disabled.
//!
//! Queries pass over an entity with `Disabled`, or with a component that the app has registered as disabling.
//! Change detection then misses what happens to it, so what was watched is marked as changed when it is back.

use bevy::ecs::component::{ComponentId, Mutable};
use bevy::ecs::entity_disabling::DefaultQueryFilters;
use bevy::prelude::*;

/// An entity got a disabling component.
#[derive(EntityEvent)]
pub(super) struct Parked {
    pub entity: Entity,
}

/// An entity lost a disabling component. It may have another, or have been despawned.
#[derive(EntityEvent)]
pub(super) struct Unparked {
    pub entity: Entity,
}

/// How many of the app's disabling components are observed.
#[derive(Resource, Default)]
struct Observed(usize);

/// Observes the disabling components that were registered since the last call. An app may do that after it
/// adds the plugin.
pub(super) fn observe_new_components(world: &mut World) {
    let known = world.get_resource_or_init::<Observed>().0;
    let Some(filters) = world.get_resource::<DefaultQueryFilters>() else { return };
    let new: Vec<ComponentId> = filters.disabling_ids().skip(known).collect();
    for id in new {
        world.resource_mut::<Observed>().0 += 1;
        let park = |event: On<Add>, mut commands: Commands| commands.trigger(Parked { entity: event.entity });
        let unpark = |event: On<Remove>, mut commands: Commands| commands.trigger(Unparked { entity: event.entity });
        world.spawn(Observer::new(park).with_component(id));
        world.spawn(Observer::new(unpark).with_component(id));
        let tables = world.archetypes().iter().filter(|archetype| archetype.contains(id));
        let disabled: Vec<_> = tables.flat_map(|archetype| archetype.entities()).map(|entry| entry.id()).collect();
        disabled.into_iter().for_each(|entity| world.trigger(Parked { entity }));
    }
}

/// Marks `C` as changed whenever its entity is enabled again.
pub(super) fn wake<C: Component<Mutability = Mutable>>(app: &mut App) {
    app.add_observer(|event: On<Unparked>, mut components: Query<&mut C>| {
        if let Ok(mut component) = components.get_mut(event.entity) {
            component.set_changed();
        }
    });
}

pub(super) fn build(app: &mut App) {
    observe_new_components(app.world_mut());
    // Bevy does not propagate what happened to a transform meanwhile.
    wake::<Transform>(app);
}
