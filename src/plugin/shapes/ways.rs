//! How each entity came to its new pose.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use super::space::Way;
use super::{Swept, Teleport};

#[derive(SystemParam)]
pub(super) struct Ways<'w, 's> {
    swept: Query<'w, 's, &'static Swept>,
    teleports: Query<'w, 's, (), With<Teleport>>,
    tree: Query<'w, 's, (Ref<'static, Transform>, &'static GlobalTransform, Option<Ref<'static, ChildOf>>)>,
}

impl Ways<'_, '_> {
    /// Whether any entity is swept. If none is, no way matters.
    pub fn matter(&self) -> bool {
        !self.swept.is_empty()
    }

    pub fn of<P>(&self, entity: Entity, from: Option<P>) -> Way<P> {
        let swept = self.swept.get(entity).ok().copied();
        if self.tree.get(entity).is_ok_and(|(.., parent)| parent.is_none()) {
            return Way { entity, from: from.filter(|_| !self.teleports.contains(entity)), swept, pivot: None };
        }
        let parent = |&entity: &Entity| Some(self.tree.get(entity).ok()?.2?.parent());
        // Bevy lets parents form a loop.
        let lineage = std::iter::successors(Some(entity), parent).take(1024);
        let has_jumped = lineage.clone().any(|entity| self.teleports.contains(entity));
        let mut placed = lineage.filter_map(|entity| self.tree.get(entity).ok()).peekable();
        let own = placed.peek().map(|(_, own, _)| own.translation());
        let mover =
            placed.find(|(own, _, parent)| own.is_changed() || parent.is_some_and(|parent| parent.is_changed()));
        let pivot = mover.map(|(_, mover, _)| mover.translation()).filter(|&pivot| Some(pivot) != own);
        Way { entity, from: from.filter(|_| !has_jumped), swept, pivot }
    }
}

pub(super) fn end_teleports(mut commands: Commands, teleports: Query<Entity, With<Teleport>>) {
    teleports.iter().for_each(|entity| _ = commands.entity(entity).try_remove::<Teleport>());
}
