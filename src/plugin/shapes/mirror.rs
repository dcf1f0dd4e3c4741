//! What is kept between two syncs of a model, and the observers that add to it.
//!
//! Change detection finds changed values. What that cannot see has an observer here: a shape or its rules
//! removed, a new parent, and an entity disabled or enabled again.
//!
//! A *form* is a shape's geometry: an outline or a solid. Its *rules* are all that decides what it collides
//! with and stops.

use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::ecs::world::DeferredWorld;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::prelude::*;

use super::space::{Source, Space};
use super::version::Version;
use super::{IgnoreCollisions, OneWay, SpaceBody, SpaceLayers, SpaceSensor};
use crate::plugin::collisions::drop_from_touching;
use crate::plugin::mesh_assets::MeshCache;
use crate::plugin::meshes::MeshFault;
use crate::plugin::parking::{Parked, Unparked};
use crate::plugin::warnings::{Warned, WarningKind};

#[derive(Resource)]
pub(in crate::plugin) struct Mirror<S: Space> {
    /// Entities whose form and pose are to be looked at in the next sync, changed or not.
    pub(super) due: Vec<Entity>,
    /// The same for their rules.
    pub(super) unruled: Vec<Entity>,
    /// The same for the rules of these and all their descendants.
    pub(super) regrouped: Vec<Entity>,
    /// Entities whose form was refused. It is tried again when they move.
    pub(super) refused: EntityHashSet,
    /// Entities that are in the model, and whose last move was refused.
    pub(super) stuck: EntityHashSet,
    /// What each form in the model, or parked, was made from.
    pub(super) versions: EntityHashMap<Version>,
    /// The forms of disabled entities that their source cannot give again.
    pub(super) parked: EntityHashMap<S::Form>,
    /// The forms made of hierarchies and of boxes, until they are in the model. `None` is an empty one.
    pub(super) assembled: EntityHashMap<Result<Option<S::Form>, MeshFault>>,
    /// Entities of boxes whose form a rollback has replaced.
    pub(super) rolled_back: EntityHashSet,
    pub forms: MeshCache<S::Form>,
    /// The meshes that were edited since the last sync, in order.
    pub edited: Vec<AssetId<Mesh>>,
    /// The shapes that have moved in this sync, each with its pose before unless it is new.
    pub(super) travelled: Vec<(Entity, Option<S::Pose>)>,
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

    /// Whether an entity's form is to be made afresh, as it is not that of this component.
    pub fn take_outdated(&mut self, entity: Entity, shape: &Ref<S::Shape>) -> bool {
        let is_known = || self.versions.get(&entity).is_some_and(|version| version.is_of(S::identity(shape)));
        let is_new = shape.is_changed() && !is_known();
        !self.rolled_back.is_empty() && self.rolled_back.remove(&entity) || is_new
    }

    /// Tries all that was refused again, as the limits have changed.
    pub fn retry(&mut self) {
        self.due.extend(self.refused.iter().chain(&self.stuck));
    }
}

pub(super) fn build<S: Space>(app: &mut App) {
    fn look_again<S: Space, E: EntityEvent, B: Bundle>(event: On<E, B>, mut mirror: ResMut<Mirror<S>>) {
        mirror.due.push(event.event_target());
    }
    fn unrule<S: Space, E: EntityEvent, B: Bundle>(event: On<E, B>, mut mirror: ResMut<Mirror<S>>) {
        mirror.unruled.push(event.event_target());
    }
    fn regroup<S: Space, E: EntityEvent, B: Bundle>(event: On<E, B>, space: Res<S>, mut mirror: ResMut<Mirror<S>>) {
        // A shape gets its rules when it enters.
        if !space.is_empty() {
            mirror.regrouped.push(event.event_target());
        }
    }
    let (due, unruled, regrouped, refused, stuck, versions) = default();
    let (parked, assembled, rolled_back, forms, edited, travelled) = default();
    let mirror = Mirror::<S> {
        due,
        unruled,
        regrouped,
        refused,
        stuck,
        versions,
        parked,
        assembled,
        rolled_back,
        forms,
        edited,
        travelled,
    };
    app.insert_resource(mirror)
        .add_observer(forget::<S>)
        .add_observer(park::<S>)
        .add_observer(look_again::<S, Unparked, ()>)
        .add_observer(look_again::<S, Add, SkinnedMesh>)
        .add_observer(look_again::<S, Remove, SkinnedMesh>)
        .add_observer(unrule::<S, Add, SpaceSensor>)
        .add_observer(unrule::<S, Remove, (SpaceLayers, IgnoreCollisions, SpaceSensor, OneWay)>)
        .add_observer(regroup::<S, Unparked, ()>)
        .add_observer(regroup::<S, Insert, (ChildOf, SpaceBody)>)
        .add_observer(regroup::<S, Remove, (ChildOf, SpaceBody)>);
}

/// Takes a shape out of the model at once, and out of each [`Touching`](crate::plugin::Touching).
fn take_out<S: Space>(world: &mut DeferredWorld, entity: Entity) {
    let mut space = world.resource_mut::<S>();
    if space.bypass_change_detection().take_out(entity) {
        space.set_changed();
    }
    drop_from_touching(world, entity);
}

fn forget<S: Space>(event: On<Remove, S::Shape>, mut world: DeferredWorld) {
    let entity = event.entity;
    take_out::<S>(&mut world, entity);
    let mirror = world.resource_mut::<Mirror<S>>().into_inner();
    for set in [&mut mirror.refused, &mut mirror.stuck, &mut mirror.rolled_back] {
        set.remove(&entity);
    }
    mirror.versions.remove(&entity);
    mirror.parked.remove(&entity);
    mirror.assembled.remove(&entity);
    let mut warned = world.resource_mut::<Warned>();
    [WarningKind::Shape, WarningKind::Sweep, WarningKind::OneWay]
        .into_iter()
        .for_each(|kind| warned.forget(entity, kind));
}

/// Takes a disabled entity out of the model. A form that was assembled or carved is kept for when it comes back.
fn park<S: Space>(event: On<Parked>, mut world: DeferredWorld) {
    let entity = event.entity;
    let Some((shape, form)) = world.get::<S::Shape>(entity).zip(world.resource::<S>().form(entity)) else { return };
    let is_kept = matches!(S::source(shape), Source::Hierarchy | Source::Boxes) || S::is_carved(form);
    let kept = is_kept.then(|| (entity, form.clone()));
    world.resource_mut::<Mirror<S>>().parked.extend(kept);
    take_out::<S>(&mut world, entity);
}
