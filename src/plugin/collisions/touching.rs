//! Keeping each [`Touching`] list free of shapes that are gone, between two reports too.

use bevy::ecs::world::DeferredWorld;
use bevy::prelude::*;

use super::{Reports, Touching};

impl Touching {
    /// Sets whether `other` is on the list. It counts as changed only if it is.
    pub(super) fn set(mut list: Mut<Self>, other: Entity, is_listed: bool) {
        match (list.0.binary_search(&other), is_listed) {
            (Err(at), true) => list.0.insert(at, other),
            (Ok(at), false) => _ = list.0.remove(at),
            _ => {}
        }
    }
}

/// Takes a shape that leaves its model off all lists, and empties its own. The next report tells of that, or
/// puts it back if it has returned by then.
pub(in crate::plugin) fn drop_from_touching(world: &mut DeferredWorld, entity: Entity) {
    let own = world.get_mut::<Touching>(entity).filter(|own| !own.is_empty());
    let mut others = own.map(|mut own| std::mem::take(&mut own.0)).unwrap_or_default();
    let mut reports = world.resource_mut::<Reports>();
    let listers = reports.listed_by.range((entity, None)..).take_while(|entry| entry.0 == entity);
    others.extend(listers.filter_map(|entry| entry.1));
    if !others.is_empty() {
        reports.look_again(entity);
    }
    for other in others {
        if let Some(list) = world.get_mut::<Touching>(other) {
            Touching::set(list, entity, false);
        }
    }
}
