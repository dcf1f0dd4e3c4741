//! Finding the entities that changed, in one pass over the tables that hold shapes.
//!
//! A `Changed` filter tests entity by entity, and each kind of change would need its own. Here the
//! change ticks are read as plain columns, many at a time.

use bevy::ecs::change_detection::{ContiguousRef, Tick};
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use super::space::Space;
use super::{IgnoreCollisions, SpaceLayers};
use crate::base::scratch::List;

/// This many ticks are tested together.
const BLOCK: usize = 64;

#[derive(SystemParam)]
pub(super) struct Watched<'w, 's, S: Space>(
    Query<
        'w,
        's,
        (
            Entity,
            Ref<'static, <S as Space>::Shape>,
            Ref<'static, GlobalTransform>,
            Option<Ref<'static, <S as Space>::Mesh>>,
            Option<Ref<'static, SpaceLayers>>,
            Option<Ref<'static, IgnoreCollisions>>,
        ),
    >,
);

/// The entities with a shape that changed since the last sync.
pub(super) struct Changes<S: Space> {
    pub moved: List<(Entity, S::Pose)>,
    pub reshaped: List<Entity>,
    pub remeshed: List<Entity>,
    /// Their layers or ignored entities changed.
    pub reruled: List<Entity>,
}

impl<S: Space> Watched<'_, '_, S> {
    pub fn changes(&self) -> Changes<S> {
        let (mut moved, mut reshaped, mut remeshed, mut reruled): (List<_>, List<_>, List<_>, List<_>) = default();
        if let Ok(tables) = self.0.contiguous_iter() {
            for (entities, shapes, transforms, meshes, layers, ignored) in tables {
                for_each_changed(&shapes, |row| reshaped.push(entities[row]));
                for_each_changed(&transforms, |row| moved.push((entities[row], S::pose_of(&transforms[row]))));
                meshes.iter().for_each(|meshes| for_each_changed(meshes, |row| remeshed.push(entities[row])));
                layers.iter().for_each(|layers| for_each_changed(layers, |row| reruled.push(entities[row])));
                ignored.iter().for_each(|ignored| for_each_changed(ignored, |row| reruled.push(entities[row])));
            }
        } else {
            // If the app has a disabling component that is not stored in tables, a query must test each
            // entity for it, and cannot give whole columns.
            for (entity, shape, transform, mesh, layers, ignored) in &self.0 {
                if shape.is_changed() {
                    reshaped.push(entity);
                }
                if transform.is_changed() {
                    moved.push((entity, S::pose_of(&transform)));
                }
                if mesh.is_some_and(|mesh| mesh.is_changed()) {
                    remeshed.push(entity);
                }
                if layers.as_ref().is_some_and(Ref::is_changed) || ignored.as_ref().is_some_and(Ref::is_changed) {
                    reruled.push(entity);
                }
            }
        }
        Changes { moved, reshaped, remeshed, reruled }
    }
}

fn for_each_changed<T>(column: &ContiguousRef<T>, mut visit: impl FnMut(usize)) {
    let (last_run, this_run) = (column.last_run_tick(), column.this_run_tick());
    let age = |tick: &Tick| this_run.get().wrapping_sub(tick.get());
    for (block, ticks) in column.changed_ticks_slice().chunks(BLOCK).enumerate() {
        // With no early exit, this compiles to vector instructions.
        if ticks.iter().fold(false, |any, tick| any | (age(tick) < age(&last_run))) {
            let changed = ticks.iter().enumerate().filter(|(_, tick)| tick.is_newer_than(last_run, this_run));
            changed.for_each(|(row, _)| visit(block * BLOCK + row));
        }
    }
}
