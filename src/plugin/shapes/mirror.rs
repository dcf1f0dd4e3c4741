//! Mirroring the entities that changed into a model.
//!
//! Changed values are found by change detection. What that cannot see has an observer: a shape or
//! its rules removed, and an entity disabled or enabled again.

use bevy::ecs::change_detection::Tick;
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::system::{SystemChangeTick, SystemParam};
use bevy::prelude::*;

use super::changes::{Changes, Watched};
use super::space::{Source, Space, Way};
use super::ways::Ways;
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
    /// What other systems have made for entities, until it is in the model. `None` is nothing at all.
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
        .add_systems(super::Step::Mirror, follow_meshes.before(super::Assembly))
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
    ways: Ways<'w, 's>,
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
    ways: List<Way<S::Pose>>,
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
        ways: List::default(),
    };
    let newcomers = sync.reshape();
    sync.move_shapes();
    sync.add(newcomers);
    sync.set_rules();
    if sync.ways.iter().any(|way| way.swept.is_some()) {
        let report = |entity, result| sync.warnings.report(entity, WarningKind::Sweep, result);
        sync.space.contacts_on(&sync.ways, report, &mut reports.passing);
    }
}

impl<S: Space> Sync<'_, '_, '_, '_, '_, S> {
    /// The entities whose form may have changed, in order.
    fn due(&mut self) -> Vec<Entity> {
        let (shapes, mut due) = (self.shapes, std::mem::take(&mut self.mirror.due));
        let own_mesh = |entity: Entity| {
            shapes.all.get(entity).ok().filter(|entry| matches!(S::source(&entry.1), Source::OwnMesh))?.3
        };
        due.extend(
            self.changes
                .reshaped
                .iter()
                .chain(self.changes.remeshed.iter().filter(|&&entity| own_mesh(entity).is_some())),
        );
        if !self.mirror.edited.is_empty() {
            let is_edited = |&entity: &Entity| {
                own_mesh(entity).is_some_and(|mesh| self.mirror.edited.binary_search(&mesh.id()).is_ok())
            };
            due.extend(
                shapes
                    .all
                    .iter()
                    .filter(|entry| matches!(S::source(&entry.1), Source::OwnMesh))
                    .map(|entry| entry.0)
                    .filter(is_edited),
            );
        }
        if !self.mirror.refused.is_empty() {
            due.extend(
                self.changes.moved.iter().map(|entry| entry.0).filter(|entity| self.mirror.refused.contains(entity)),
            );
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
        let parked = self
            .mirror
            .parked
            .get(&entity)
            .filter(|(_, tick)| *tick == shape.last_changed())
            .map(|parked| parked.0.clone());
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
                let form =
                    self.mirror.forms.get(mesh.ok_or(MeshFault::NoMesh)?.id(), &self.shapes.assets, S::form_of)?;
                self.mirror.due.extend(form.is_none().then_some(entity));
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
            self.ways.extend(
                (result.is_ok() && shapes.ways.matter() && from != Some(to)).then(|| shapes.ways.of(entity, from)),
            );
            self.settle(entity, result);
        }
        newcomers
    }

    fn settle(&mut self, entity: Entity, result: Result<(), MeshFault>) {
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
        let (ways, moves) = (&self.shapes.ways, || self.changes.moved.iter().copied());
        if ways.matter() {
            let way =
                |(entity, to)| Some(ways.of(entity, Some(self.space.placed_at(entity).filter(|&from| from != to)?)));
            self.ways.extend(moves().filter_map(way));
        }
        let mut stuck: EntityHashMap<_> =
            self.space.move_all(moves()).into_iter().filter(|entry| entry.1 != ShapeError::UnknownShape).collect();
        if !stuck.is_empty() {
            self.ways.retain(|way| !stuck.contains_key(&way.entity));
        }
        if !stuck.is_empty() || self.warnings.are_any_open() {
            for (entity, _) in moves()
                .filter(|&(entity, _)| self.space.placed_at(entity).is_some() && !self.mirror.refused.contains(&entity))
            {
                self.warnings.report(entity, WarningKind::Shape, stuck.remove(&entity).map_or(Ok(()), Err));
            }
        }
    }

    fn add(&mut self, newcomers: Vec<(Entity, S::Form, S::Pose, Layers)>) {
        let entities: Vec<_> = newcomers.iter().map(|newcomer| newcomer.0).collect();
        let mut refused: EntityHashMap<_> = self.space.add(newcomers).into_iter().collect();
        for entity in entities {
            let result = refused.remove(&entity).map_or(Ok(()), |error| Err(error.into()));
            self.ways.extend((result.is_ok() && self.shapes.ways.matter()).then_some(Way {
                entity,
                from: None,
                swept: None,
                pivot: None,
            }));
            self.settle(entity, result);
        }
    }

    fn set_rules(&mut self) {
        for entity in
            self.shaped.iter().chain(self.changes.reruled.iter()).copied().chain(self.mirror.unruled.drain(..))
        {
            let (layers, ignored) = self.shapes.rules_of(entity);
            // A shape that is not in the model gets its rules when it enters.
            let _ = self.space.set_rules(entity, layers, ignored);
        }
    }
}
