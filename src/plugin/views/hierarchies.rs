//! Knowing a model by its root. The buffer has only the entities with meshes, which in a glTF scene are leaves.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use crate::base::scratch::List;
use crate::plugin::MAX_LINEAGE;

#[derive(SystemParam)]
pub(super) struct Hierarchies<'w, 's> {
    parents: Query<'w, 's, &'static ChildOf>,
    children: Query<'w, 's, &'static Children>,
}

impl Hierarchies<'_, '_> {
    /// Adds the descendants of `root` to a list.
    pub fn add_descendants(&self, root: Entity, list: &mut Vec<Entity>) {
        let mut open: List<Entity> = std::iter::once(root).collect();
        while let Some(entity) = open.pop() {
            // Each entity has one parent, so a loop can only lead back to the root.
            let children = self.children.get(entity).into_iter().flatten().filter(|&&child| child != root);
            children.for_each(|&child| [&mut *open, &mut *list].into_iter().for_each(|list| list.push(child)));
        }
    }

    /// Makes `pairs` each of the `seen` entities after each of its ancestors, in order.
    pub fn list_descendants(&self, seen: &[Entity], pairs: &mut Vec<[Entity; 2]>) {
        pairs.clear();
        for &seen in seen {
            let ancestors =
                self.parents.iter_ancestors(seen).take(MAX_LINEAGE).take_while(|&ancestor| ancestor != seen);
            pairs.extend(ancestors.map(|ancestor| [ancestor, seen]));
        }
        pairs.sort_unstable();
        pairs.dedup();
    }
}
