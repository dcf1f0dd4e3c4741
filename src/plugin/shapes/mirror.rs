//! Mirroring the entities that changed into a model.
//!
//! - **Needs:** what changed since the last sync. Change detection finds changed values. What that
//!   cannot see has an observer: a shape or its rules removed, and an entity disabled or enabled again.
//! - **Works** in stages: shapes in the model get their new forms, all moves go in one batch, new
//!   shapes enter in another, rules are set, and then swept shapes are followed along their paths.
//! - **Keeps:** an entity whose form or pose is refused stays in the model as it was, with one warning.
//!
//! A *form* is a shape's geometry: an outline or a solid. Its *rules* are its layers and the
//! entities that it ignores.

use bevy::ecs::change_detection::Tick;
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::system::{SystemChangeTick, SystemParam};
use bevy::prelude::*;

use super::changes::{Changes, Watched};
use super::motions::Motions;
use super::space::{Motion, Source, Space};
use super::{IgnoreCollisions, SpaceLayers};
use crate::base::scratch::List;
use crate::model::{Layers, ShapeError};
use crate::plugin::collisions::Reports;
use crate::plugin::meshes::{MeshAssets, MeshCache, MeshFault};
use crate::plugin::warnings::{Warned, WarningKind, Warnings};

#[derive(Resource)]
pub(in crate::plugin) struct Mirror<S: Space> {
    /// Entities whose form is to be looked at in the next sync, changed or not.
    due: Vec<Entity>,
    /// Entities whose layers or ignored entities were removed.
    unruled: Vec<Entity>,
    /// Entities whose form was refused. It is tried again when they move.
    refused: EntityHashSet,
    /// The forms of disabled entities that their source cannot give again, and when their
    /// component had last changed.
    parked: EntityHashMap<(S::Form, Tick)>,
    /// The forms made of hierarchies and of boxes, until they are in the model. `None` is an empty one.
    assembled: EntityHashMap<Result<Option<S::Form>, MeshFault>>,
    pub forms: MeshCache<S::Form>,
    /// The meshes that were edited since the last sync.
    pub edited: Vec<AssetId<Mesh>>,
    last_sync: Tick,
}

impl<S: Space> Mirror<S> {
    /// Gives an entity the form that was made for it.
    pub fn assemble(&mut self, entity: Entity, form: Result<Option<S::Form>, MeshFault>) {
        self.assembled.insert(entity, form);
        self.due.push(entity);
    }

    /// Whether the model has what was last made for an entity.
    pub fn has_taken(&self, entity: Entity) -> bool {
        !self.assembled.contains_key(&entity)
    }
}

pub(super) fn build<S: Space>(app: &mut App) {
    let (due, unruled, refused, parked, assembled, forms, edited, last_sync) = default();
    let follow_meshes = |mut mirror: ResMut<Mirror<S>>, mut events: MessageReader<AssetEvent<Mesh>>| {
        mirror.edited = mirror.forms.follow(&mut events);
    };
    let unrule = |event: On<Remove, (SpaceLayers, IgnoreCollisions)>, mut mirror: ResMut<Mirror<S>>| {
        mirror.unruled.push(event.entity)
    };
    app.insert_resource(Mirror::<S> { due, unruled, refused, parked, assembled, forms, edited, last_sync })
        .add_systems(super::Phase::Mirror, follow_meshes.before(super::Assembly))
        .add_observer(forget::<S>)
        .add_observer(park::<S>)
        .add_observer(unpark::<S>)
        .add_observer(unrule);
}

fn forget<S: Space>(
    event: On<Remove, S::Shape>,
    mut space: ResMut<S>,
    mut mirror: ResMut<Mirror<S>>,
    mut warned: ResMut<Warned>,
) {
    let entity = event.entity;
    space.take_out(entity);
    mirror.refused.remove(&entity);
    mirror.parked.remove(&entity);
    mirror.assembled.remove(&entity);
    [WarningKind::Shape, WarningKind::Sweep].into_iter().for_each(|kind| warned.forget(entity, kind));
}

/// Takes a disabled entity out of the model. A form that was assembled or carved is kept for when it
/// comes back, unless its component has changed since the last sync.
fn park<S: Space>(
    event: On<Add, Disabled>,
    shapes: Query<Ref<S::Shape>, Allow<Disabled>>,
    mut space: ResMut<S>,
    mut mirror: ResMut<Mirror<S>>,
    ticks: SystemChangeTick,
) {
    let entity = event.entity;
    if let (Ok(shape), Some(form)) = (shapes.get(entity), space.form(entity).cloned()) {
        space.take_out(entity);
        let is_made = matches!(S::source(&shape), Source::Hierarchy | Source::Boxes);
        if (is_made || S::is_carved(&form)) && !shape.last_changed().is_newer_than(mirror.last_sync, ticks.this_run()) {
            mirror.parked.insert(entity, (form, shape.last_changed()));
        }
    }
}

fn unpark<S: Space>(
    event: On<Remove, Disabled>,
    shapes: Query<(), (With<S::Shape>, Allow<Disabled>)>,
    mut mirror: ResMut<Mirror<S>>,
) {
    if shapes.contains(event.entity) {
        mirror.due.push(event.entity);
    }
}

#[derive(SystemParam)]
pub(super) struct Shapes<'w, 's, S: Space> {
    all: Query<
        'w,
        's,
        (Entity, Ref<'static, <S as Space>::Shape>, &'static GlobalTransform, Option<&'static <S as Space>::Mesh>),
    >,
    watched: Watched<'w, 's, S>,
    rules: Query<'w, 's, (Option<&'static SpaceLayers>, Option<&'static IgnoreCollisions>)>,
    assets: MeshAssets<'w>,
    motions: Motions<'w, 's>,
}

impl<S: Space> Shapes<'_, '_, S> {
    fn rules_of(&self, entity: Entity) -> (Layers, &[Entity]) {
        let (layers, ignored) = self.rules.get(entity).unwrap_or_default();
        (layers.map_or(Layers::default(), |&layers| layers.into()), ignored.map_or(&[], |ignored| &ignored.0))
    }
}

/// One sync of one model.
struct Sync<'a, 'w, 's, 'v, 't, S: Space> {
    space: &'a mut S,
    mirror: &'a mut Mirror<S>,
    shapes: &'a Shapes<'w, 's, S>,
    changes: &'a Changes<S>,
    warnings: &'a mut Warnings<'v, 't>,
    /// The entities that got a form, and how all that moved came to their poses.
    shaped: Vec<Entity>,
    motions: List<Motion<S::Pose>>,
}

pub(super) fn mirror_shapes<S: Space>(
    (mut space, mut mirror, mut reports): (ResMut<S>, ResMut<Mirror<S>>, ResMut<Reports>),
    ticks: SystemChangeTick,
    shapes: Shapes<S>,
    mut warnings: Warnings,
) {
    mirror.last_sync = ticks.this_run();
    let changes = shapes.watched.changes();
    let mut sync = Sync {
        space: &mut *space,
        mirror: &mut mirror,
        shapes: &shapes,
        changes: &changes,
        warnings: &mut warnings,
        shaped: Vec::new(),
        motions: List::default(),
    };
    let newcomers = sync.reshape();
    sync.move_shapes();
    sync.add(newcomers);
    sync.set_rules();
    if sync.motions.iter().any(|motion| motion.swept.is_some()) {
        let report = |entity, result| sync.warnings.report(entity, WarningKind::Sweep, result);
        sync.space.contacts_on(&sync.motions, report, &mut reports.passing);
    }
}

impl<S: Space> Sync<'_, '_, '_, '_, '_, S> {
    /// The entities whose form may have changed, in order.
    fn due(&mut self) -> Vec<Entity> {
        let (shapes, mut due) = (self.shapes, std::mem::take(&mut self.mirror.due));
        let (changes, Mirror { edited, refused, .. }) = (self.changes, &*self.mirror);
        let is_of_mesh = |shape: &S::Shape| matches!(S::source(shape), Source::OwnMesh);
        due.extend(changes.reshaped.iter());
        for (entity, shape, _, mesh) in shapes.all.iter_many(changes.remeshed.iter()) {
            if mesh.is_some() && is_of_mesh(&shape) {
                due.push(entity);
            }
        }
        if !edited.is_empty() {
            for (entity, shape, _, mesh) in &shapes.all {
                if is_of_mesh(&shape) && mesh.is_some_and(|mesh| edited.binary_search(&mesh.id()).is_ok()) {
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

    /// `None` if there is nothing to put in the model now.
    fn form(
        &mut self,
        entity: Entity,
        shape: &Ref<S::Shape>,
        mesh: Option<&S::Mesh>,
    ) -> Result<Option<S::Form>, MeshFault> {
        let parked = self.mirror.parked.get(&entity).filter(|(_, tick)| *tick == shape.last_changed());
        let parked = parked.map(|(form, _)| form.clone());
        match (S::source(shape), self.mirror.assembled.get(&entity)) {
            (Source::Hierarchy | Source::Boxes, Some(Ok(None))) => {
                self.space.take_out(entity);
                self.mirror.parked.remove(&entity);
                self.mirror.assembled.remove(&entity);
                Ok(None)
            }
            (Source::Hierarchy | Source::Boxes, made) => made.cloned().unwrap_or(Ok(parked)),
            _ if parked.is_some() => Ok(parked),
            (Source::Given(form), _) => Ok(Some(form.clone()?)),
            (Source::OwnMesh, _) => {
                let id = mesh.ok_or(MeshFault::NoMesh)?.id();
                let form = self.mirror.forms.get(id, &self.shapes.assets, S::form_of)?;
                if form.is_none() {
                    // The mesh has not loaded yet.
                    self.mirror.due.push(entity);
                }
                Ok(form)
            }
        }
    }

    /// Gives new forms to the shapes that are in the model, and returns those that are not.
    fn reshape(&mut self) -> Vec<(Entity, S::Form, S::Pose, Layers)> {
        let (shapes, mut newcomers) = (self.shapes, Vec::new());
        for (entity, shape, transform, mesh) in shapes.all.iter_many(self.due()) {
            let (from, to) = (self.space.placed_at(entity), S::pose_of(transform));
            let result = match self.form(entity, &shape, mesh) {
                Ok(None) => continue,
                Ok(Some(form)) if from.is_none() => {
                    newcomers.push((entity, form, to, shapes.rules_of(entity).0));
                    continue;
                }
                Ok(Some(form)) => self.space.replace(entity, form, to).map_err(MeshFault::from),
                Err(fault) => Err(fault),
            };
            if result.is_ok() && shapes.motions.matter() && from != Some(to) {
                self.motions.push(shapes.motions.of(entity, from));
            }
            self.record_outcome(entity, result);
        }
        newcomers
    }

    /// Records whether the model took an entity's new form.
    fn record_outcome(&mut self, entity: Entity, result: Result<(), MeshFault>) {
        if result.is_ok() {
            self.shaped.push(entity);
            self.mirror.refused.remove(&entity);
            self.mirror.parked.remove(&entity);
            self.mirror.assembled.remove(&entity);
        } else {
            self.mirror.refused.insert(entity);
        }
        self.warnings.report(entity, WarningKind::Shape, result);
    }

    fn move_shapes(&mut self) {
        let (motions, moves) = (&self.shapes.motions, || self.changes.moved.iter().copied());
        if motions.matter() {
            for (entity, to) in moves() {
                if let Some(from) = self.space.placed_at(entity)
                    && from != to
                {
                    self.motions.push(motions.of(entity, Some(from)));
                }
            }
        }
        let mut stuck: EntityHashMap<_> =
            self.space.move_all(moves()).into_iter().filter(|entry| entry.1 != ShapeError::UnknownShape).collect();
        if !stuck.is_empty() {
            self.motions.retain(|motion| !stuck.contains_key(&motion.entity));
        }
        if !stuck.is_empty() || self.warnings.are_any_open() {
            // A move that works ends the warning of an earlier one, but not that of a refused form.
            for (entity, _) in moves() {
                if self.space.placed_at(entity).is_some() && !self.mirror.refused.contains(&entity) {
                    self.warnings.report(entity, WarningKind::Shape, stuck.remove(&entity).map_or(Ok(()), Err));
                }
            }
        }
    }

    fn add(&mut self, newcomers: Vec<(Entity, S::Form, S::Pose, Layers)>) {
        let entities: Vec<_> = newcomers.iter().map(|newcomer| newcomer.0).collect();
        let mut refused: EntityHashMap<_> = self.space.add(newcomers).into_iter().collect();
        for entity in entities {
            let result = refused.remove(&entity).map_or(Ok(()), |error| Err(error.into()));
            if result.is_ok() && self.shapes.motions.matter() {
                self.motions.push(Motion { entity, from: None, swept: None, pivot: None });
            }
            self.record_outcome(entity, result);
        }
    }

    fn set_rules(&mut self) {
        let changed = self.shaped.iter().chain(self.changes.reruled.iter()).copied();
        for entity in changed.chain(self.mirror.unruled.drain(..)) {
            let (layers, ignored) = self.shapes.rules_of(entity);
            // A shape that is not in the model gets its rules when it enters.
            let _ = self.space.set_rules(entity, layers, ignored);
        }
    }
}
