//! Mirroring the entities that changed into a model.
//!
//! - **Needs:** what changed since the last sync, from change detection and from the [`Mirror`].
//! - **Works** in stages: shapes in the model get their new forms, all moves go in one batch, new
//!   shapes enter in another, and rules are set.
//! - **Keeps:** an entity whose form or pose is refused stays in the model as it was, with one warning. The
//!   model counts as changed only if it is.

use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use super::changes::{Changes, Watched};
use super::rules::RuleBook;
use super::space::{Source, Space};
use super::version::{MeshVersion, Version};
use super::{Mirror, Swept};
use crate::base::scratch::List;
use crate::model::{Layers, Rules, ShapeError};
use crate::plugin::collisions::Reports;
use crate::plugin::deform::Deformers;
use crate::plugin::mesh_assets::MeshAssets;
use crate::plugin::meshes::MeshFault;
use crate::plugin::warnings::{WarningKind, Warnings};

#[derive(SystemParam)]
pub(super) struct Shapes<'w, 's, S: Space> {
    all: Query<
        'w,
        's,
        (Entity, &'static <S as Space>::Shape, &'static GlobalTransform, Option<&'static <S as Space>::Mesh>),
    >,
    watched: Watched<'w, 's, S>,
    rules: RuleBook<'w, 's, S>,
    assets: MeshAssets<'w>,
    deformers: Deformers<'w, 's>,
    swept: Query<'w, 's, (), With<Swept>>,
}

/// What an entity's components give.
enum Found<F> {
    New(F, Version),
    /// What the model has.
    Same,
    /// There is nothing to put in the model now.
    Nothing,
}

/// A shape that is to enter the model.
struct Newcomer<S: Space> {
    row: (Entity, S::Form, S::Pose, Layers),
    version: Version,
}

/// One sync of one model.
struct Sync<'a, 'w, 's, 'v, 't, S: Space> {
    space: &'a mut S,
    mirror: &'a mut Mirror<S>,
    shapes: &'a Shapes<'w, 's, S>,
    changes: Changes<S>,
    warnings: &'a mut Warnings<'v, 't>,
    /// If no entity is swept, it does not matter where shapes came from.
    notes_travels: bool,
    has_changed: bool,
}

pub(super) fn mirror_shapes<S: Space>(
    (mut space, mut mirror, mut reports): (ResMut<S>, ResMut<Mirror<S>>, ResMut<Reports>),
    shapes: Shapes<S>,
    mut warnings: Warnings,
) {
    let mut sync = Sync {
        space: space.bypass_change_detection(),
        mirror: &mut mirror,
        shapes: &shapes,
        changes: shapes.watched.changes(),
        warnings: &mut warnings,
        notes_travels: !shapes.swept.is_empty(),
        has_changed: false,
    };
    let newcomers = sync.reshape();
    sync.move_shapes();
    sync.add(newcomers);
    sync.set_rules(&mut reports);
    if sync.has_changed {
        space.set_changed();
    }
}

impl<S: Space> Sync<'_, '_, '_, '_, '_, S> {
    /// The entities whose form may have changed, in order.
    fn due(&mut self) -> Vec<Entity> {
        let (shapes, mut due) = (self.shapes, std::mem::take(&mut self.mirror.due));
        let (changes, Mirror { edited, refused, .. }) = (&self.changes, &*self.mirror);
        let is_of_mesh = |shape: &S::Shape| matches!(S::source(shape), Source::OwnMesh);
        due.extend(changes.reshaped.iter());
        for (entity, shape, _, mesh) in shapes.all.iter_many(changes.remeshed.iter()) {
            if mesh.is_some() && is_of_mesh(shape) {
                due.push(entity);
            }
        }
        if !edited.is_empty() {
            for (entity, shape, _, mesh) in &shapes.all {
                if is_of_mesh(shape) && mesh.is_some_and(|mesh| edited.binary_search(&mesh.id()).is_ok()) {
                    due.push(entity);
                }
            }
        }
        if !refused.is_empty() {
            due.extend(changes.moved.iter().map(|&(entity, _)| entity).filter(|entity| refused.contains(entity)));
        }
        due.sort_unstable();
        due.dedup();
        due
    }

    fn find_form(
        &mut self,
        entity: Entity,
        shape: &S::Shape,
        mesh: Option<&S::Mesh>,
    ) -> Result<Found<S::Form>, MeshFault> {
        let (Shapes { assets, deformers, .. }, identity) = (self.shapes, S::identity(shape));
        let (form, mesh) = match (S::source(shape), self.mirror.assembled.get(&entity)) {
            (Source::Given(form), _) => (Some(form.clone()?), None),
            (Source::Hierarchy | Source::Boxes, None) => (None, None),
            (Source::Hierarchy | Source::Boxes, Some(made)) => {
                if let Some(form) = made.clone()? {
                    return Ok(Found::New(form, identity.version(None)));
                }
                self.has_changed |= self.space.take_out(entity);
                self.mirror.versions.insert(entity, identity.version(None));
                self.mirror.parked.remove(&entity);
                self.mirror.assembled.remove(&entity);
                return Ok(Found::Nothing);
            }
            (Source::OwnMesh, _) => {
                let id = mesh.ok_or(MeshFault::NoMesh)?.id();
                let Some((form, reading)) = self.mirror.forms.read(id, assets, S::form_of)? else {
                    // The mesh has not loaded yet.
                    self.mirror.due.push(entity);
                    return Ok(Found::Nothing);
                };
                (Some(form), Some(MeshVersion { id, reading, is_skinned: deformers.is_skinned(entity) }))
            }
        };
        let (version, present) = (identity.version(mesh), self.space.form(entity));
        let is_known = self.mirror.versions.get(&entity) == Some(&version);
        match (form, self.mirror.parked.get(&entity)) {
            _ if is_known && present.is_some() => Ok(Found::Same),
            (_, Some(parked)) if is_known => Ok(Found::New(parked.clone(), version)),
            (None, _) => Ok(Found::Nothing),
            (Some(form), _) => match mesh.and_then(|mesh| deformers.skinned_copy(entity, mesh.id, assets)) {
                Some(skinned) => Ok(Found::New(S::form_of(&skinned)?, version)),
                None if present.is_some_and(|present| S::is_same(present, &form)) => {
                    self.mirror.versions.insert(entity, version);
                    Ok(Found::Same)
                }
                None => Ok(Found::New(form, version)),
            },
        }
    }

    /// Gives new forms to the shapes that are in the model, and returns those that are not.
    fn reshape(&mut self) -> Vec<Newcomer<S>> {
        let (shapes, mut newcomers) = (self.shapes, Vec::new());
        for (entity, shape, transform, mesh) in shapes.all.iter_many(self.due()) {
            let (from, to) = (self.space.placed_at(entity), S::pose_of(transform));
            let result = match self.find_form(entity, shape, mesh) {
                Ok(Found::Nothing) => continue,
                Ok(Found::Same) => {
                    self.mirror.refused.remove(&entity);
                    self.changes.moved.push((entity, to));
                    continue;
                }
                Ok(Found::New(form, version)) if from.is_none() => {
                    newcomers.push(Newcomer { row: (entity, form, to, shapes.rules.layers_of(entity)), version });
                    continue;
                }
                Ok(Found::New(form, version)) => {
                    self.space.replace(entity, form, to).map(|()| version).map_err(MeshFault::from)
                }
                Err(fault) => Err(fault),
            };
            if result.is_ok() && self.notes_travels && from != Some(to) {
                self.mirror.travelled.push((entity, from));
            }
            self.record_outcome(entity, result);
        }
        newcomers
    }

    /// Records whether the model took an entity's new form.
    fn record_outcome(&mut self, entity: Entity, result: Result<Version, MeshFault>) {
        if let Ok(version) = result {
            self.has_changed = true;
            self.changes.reruled.push(entity);
            self.mirror.versions.insert(entity, version);
            self.mirror.refused.remove(&entity);
            self.mirror.stuck.remove(&entity);
            self.mirror.parked.remove(&entity);
            self.mirror.assembled.remove(&entity);
        } else {
            self.mirror.refused.insert(entity);
        }
        self.warnings.report(entity, WarningKind::Shape, result.map(drop));
    }

    fn move_shapes(&mut self) {
        let moves = || self.changes.moved.iter().copied();
        let left = |(entity, to): (Entity, S::Pose)| {
            Some((entity, Some(self.space.placed_at(entity).filter(|&from| from != to)?)))
        };
        self.has_changed = self.has_changed || moves().any(|entry| left(entry).is_some());
        if self.notes_travels {
            self.mirror.travelled.extend(moves().filter_map(left));
        }
        let stuck: EntityHashMap<_> =
            self.space.move_all(moves()).into_iter().filter(|entry| entry.1 != ShapeError::UnknownShape).collect();
        if !stuck.is_empty() {
            self.mirror.travelled.retain(|(entity, _)| !stuck.contains_key(entity));
        }
        if !stuck.is_empty() || self.warnings.are_any_open() {
            // A move that works ends the warning of an earlier one, but not that of a refused form.
            for (entity, _) in moves() {
                if self.space.placed_at(entity).is_some() && !self.mirror.refused.contains(&entity) {
                    self.mirror.stuck.remove(&entity);
                    self.warnings.report(entity, WarningKind::Shape, stuck.get(&entity).map_or(Ok(()), Err));
                }
            }
            self.mirror.stuck.extend(stuck.keys());
        }
    }

    fn add(&mut self, newcomers: Vec<Newcomer<S>>) {
        let versions: List<_> = newcomers.iter().map(|newcomer| (newcomer.row.0, newcomer.version)).collect();
        let rows = newcomers.into_iter().map(|newcomer| newcomer.row).collect();
        let mut refused: EntityHashMap<_> = self.space.add(rows).into_iter().collect();
        for &(entity, version) in versions.iter() {
            let result = refused.remove(&entity).map_or(Ok(version), |error| Err(error.into()));
            if result.is_ok() && self.notes_travels {
                self.mirror.travelled.push((entity, None));
            }
            // Its descendants have a new shape among their ancestors.
            self.mirror.regrouped.extend(self.shapes.rules.children_of(entity));
            self.record_outcome(entity, result);
        }
    }

    fn set_rules(&mut self, reports: &mut Reports) {
        let (book, due) = (&self.shapes.rules, &mut self.changes.reruled);
        due.extend(self.mirror.unruled.drain(..).chain(book.changed_sides()));
        book.take_shapes_under(&mut self.mirror.regrouped, due);
        for &entity in due.iter() {
            // A shape that is not in the model gets its rules when it enters.
            let Some((old_layers, old)) = self.space.rules(entity) else { continue };
            let ((rules, side), layers) = (book.rules_of(entity), book.layers_of(entity));
            let checked = Rules::<Entity>::default().with_one_way(side.map(|side| S::widen(S::narrow(side)).into()));
            let rules = Rules { one_way: checked.as_ref().map_or(old.one_way, |checked| checked.one_way), ..rules };
            self.warnings.report(entity, WarningKind::OneWay, checked.map(drop));
            if rules.body != old.body {
                reports.look_again(entity);
            }
            if (layers, &rules) != (old_layers, &old) {
                self.has_changed |= self.space.set_rules(entity, layers, rules).is_ok();
            }
        }
    }
}
