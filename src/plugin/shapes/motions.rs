//! How each entity came to its new pose.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use super::space::Motion;
use super::{Swept, Teleport};
use crate::plugin::MAX_LINEAGE;

#[derive(SystemParam)]
pub(super) struct Motions<'w, 's> {
    swept: Query<'w, 's, &'static Swept>,
    teleports: Query<'w, 's, (), With<Teleport>>,
    tree: Query<'w, 's, (Ref<'static, Transform>, &'static GlobalTransform, Option<Ref<'static, ChildOf>>)>,
}

impl Motions<'_, '_> {
    /// Whether any entity is swept. If none is, no motion matters.
    pub fn matter(&self) -> bool {
        !self.swept.is_empty()
    }

    pub fn of<P>(&self, entity: Entity, from: Option<P>) -> Motion<P> {
        let swept = self.swept.get(entity).ok().copied();
        if self.tree.get(entity).is_ok_and(|(.., parent)| parent.is_none()) {
            let from = if self.teleports.contains(entity) { None } else { from };
            return Motion { entity, from, swept, pivot: None };
        }
        let parent = |&entity: &Entity| Some(self.tree.get(entity).ok()?.2?.parent());

        let lineage = std::iter::successors(Some(entity), parent).take(MAX_LINEAGE);
        let has_jumped = lineage.clone().any(|entity| self.teleports.contains(entity));
        let mut placed = lineage.filter_map(|entity| self.tree.get(entity).ok()).peekable();
        let origin = placed.peek().map(|(_, global, _)| global.translation());
        // It turns about the nearest entity, from itself up, whose transform or parent changed.
        let mover =
            placed.find(|(local, _, parent)| local.is_changed() || parent.is_some_and(|parent| parent.is_changed()));
        let pivot = mover.map(|(_, global, _)| global.translation()).filter(|&pivot| Some(pivot) != origin);
        Motion { entity, from: if has_jumped { None } else { from }, swept, pivot }
    }
}

pub(super) fn end_teleports(mut commands: Commands, teleports: Query<Entity, With<Teleport>>) {
    teleports.iter().for_each(|entity| _ = commands.entity(entity).try_remove::<Teleport>());
}
