//! Saving the models and the open collisions, and going back to them.
//!
//! A snapshot lists each shape with its form, pose and rules, and holds no cells. No answer depends on the edits
//! that led to a model, so restoring only has to edit the shapes that differ.

use std::collections::BTreeSet;

use bevy::ecs::entity::{EntityHashSet, MapEntities};
use bevy::prelude::*;

use super::characters::{Character, Walking};
use super::motions::History;
use super::space::{Source, Space};
use super::version::Version;
use super::{Mirror, SpaceModel2d, SpaceModel3d};
use crate::model::{Layers, Rules, ordered};
use crate::plugin::collisions::{OpenReports, Reports};

/// Both models, the collisions under way, and what each character stands on, at one moment.
///
/// For rollback, save one along with your own components. To go back, restore those first, `Transform`
/// included, and then this. The same inputs then give the same events. Forms are shared and not copied, so
/// both ways cost little more than a pass over the shapes. Views are not part of it.
///
/// ```
/// # use bevy::prelude::*;
/// # use bevy_space_model::prelude::*;
/// # let mut app = App::new();
/// # app.add_plugins((MinimalPlugins, TransformPlugin, SpaceModelPlugin::default()));
/// let ball = app.world_mut().spawn(Shape2d::from(Circle::new(1.0))).id();
/// app.update();
/// let snapshot = SpaceSnapshot::save(app.world());
///
/// app.world_mut().entity_mut(ball).insert(Transform::from_xyz(9.0, 0.0, 0.0));
/// app.update();
///
/// app.world_mut().entity_mut(ball).insert(Transform::default());
/// snapshot.restore(app.world_mut());
/// assert_eq!(app.world().resource::<SpaceModel2d>().shapes_at(Vec2::ZERO), [ball]);
/// ```
///
/// An entity that was despawned meanwhile comes back under a new id. Tell the snapshot of that with
/// `MapEntities`. One that does not come back leaves the model again, and its collisions end.
#[derive(Clone)]
pub struct SpaceSnapshot(Option<Contents>);

#[derive(Clone)]
struct Contents {
    plane: SavedModel<SpaceModel2d>,
    solid: SavedModel<SpaceModel3d>,
    reports: OpenReports,
    history: History,
}

impl std::fmt::Debug for SpaceSnapshot {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let shapes = self.0.as_ref().map_or(0, |saved| saved.plane.shapes.len() + saved.solid.shapes.len());
        formatter.debug_struct("SpaceSnapshot").field("shapes", &shapes).finish_non_exhaustive()
    }
}

impl SpaceSnapshot {
    /// Saves the state of the plugin. Without the plugin it warns, and is empty.
    pub fn save(world: &World) -> Self {
        let contents = || {
            let (reports, history) =
                (world.get_resource::<Reports>()?.save(), world.get_resource::<History>()?.clone());
            Some(Contents { plane: SavedModel::of(world)?, solid: SavedModel::of(world)?, reports, history })
        };
        Self(contents().or_else(|| {
            warn!("SpaceSnapshot::save needs SpaceModelPlugin");
            None
        }))
    }

    /// Goes back to that state, and sends no event for it.
    pub fn restore(&self, world: &mut World) {
        let Some(saved) = self.0.as_ref().filter(|_| world.contains_resource::<Reports>()) else {
            return warn!("SpaceSnapshot::restore needs SpaceModelPlugin, and a snapshot that was saved with it");
        };
        world.flush();
        *world.resource_mut::<History>() = saved.history.clone();
        saved.plane.restore(world);
        saved.solid.restore(world);
        saved.reports.restore(world);
    }
}

impl MapEntities for SpaceSnapshot {
    fn map_entities<M: EntityMapper>(&mut self, mapper: &mut M) {
        if let Some(saved) = &mut self.0 {
            saved.plane.map_entities(mapper);
            saved.solid.map_entities(mapper);
            saved.reports.map_entities(mapper);
            saved.history.map_entities(mapper);
        }
    }
}

#[derive(Clone)]
struct SavedShape<F, P> {
    entity: Entity,
    form: F,
    version: Option<Version>,
    /// `None` if it is parked.
    place: Option<(P, Layers, Rules<Entity>)>,
}

struct SavedModel<S: Space> {
    shapes: Vec<SavedShape<S::Form, S::Pose>>,
    /// The pairs that collided at the last report, which may have been before the last sync.
    reported: Vec<[Entity; 2]>,
    characters: Vec<(Entity, Walking<S::Vector>)>,
}

impl<S: Space> Clone for SavedModel<S> {
    fn clone(&self) -> Self {
        Self { shapes: self.shapes.clone(), reported: self.reported.clone(), characters: self.characters.clone() }
    }
}

impl<S: Space> SavedModel<S> {
    fn of(world: &World) -> Option<Self> {
        let (space, mirror) = (world.get_resource::<S>()?, world.get_resource::<Mirror<S>>()?);
        let placed = space.entities().filter_map(|entity| {
            let (layers, rules) = space.rules(entity)?;
            Some((entity, space.form(entity)?, Some((space.placed_at(entity)?, layers, rules))))
        });
        let all = placed.chain(mirror.parked.iter().map(|(&entity, form)| (entity, form, None)));
        let shapes = all
            .map(|(entity, form, place)| SavedShape {
                entity,
                form: form.clone(),
                version: mirror.versions.get(&entity).copied(),
                place,
            })
            .collect();
        let mut reported = BTreeSet::from_iter(space.pairs());
        for change in space.log().clone().take() {
            _ = if change.started { reported.remove(&change.pair) } else { reported.insert(change.pair) };
        }
        let walking = |entity| Some((entity, *world.get::<S::Character>(entity)?.walking()));
        Some(Self {
            shapes,
            reported: reported.into_iter().collect(),
            characters: having::<S::Character>(world).filter_map(walking).collect(),
        })
    }

    fn map_entities(&mut self, mapper: &mut impl EntityMapper) {
        let mut map = |entity: Entity| mapper.get_mapped(entity);
        for shape in &mut self.shapes {
            shape.entity = map(shape.entity);
            if let Some((.., rules)) = &mut shape.place {
                rules
                    .ignored
                    .iter_mut()
                    .chain(&mut rules.ancestors)
                    .chain(&mut rules.body)
                    .for_each(|key| *key = map(*key));
                rules.ignored.sort_unstable();
            }
        }
        self.reported.iter_mut().for_each(|pair| *pair = ordered(map(pair[0]), map(pair[1])));
        for (entity, walking) in &mut self.characters {
            *entity = map(*entity);
            walking.state.map_keys(&mut map);
        }
    }

    fn restore(&self, world: &mut World) {
        for (entity, walking) in &self.characters {
            if let Some(mut character) = world.get_mut::<S::Character>(*entity) {
                *character.walking_mut() = *walking;
            }
        }
        let enabled: EntityHashSet = world.query_filtered::<Entity, With<S::Shape>>().iter(world).collect();
        world.resource_scope(|world, mut space: Mut<S>| {
            let replaced = self.restore_model(&mut space);
            world
                .resource_scope(|world, mut mirror: Mut<Mirror<S>>| self.restore_mirror(world, &mut mirror, &replaced));
            // The components have the last word. The next sync takes in whatever else they say.
            let mut mirror = world.resource_mut::<Mirror<S>>();
            for shape in self.shapes.iter().filter(|shape| !enabled.contains(&shape.entity)) {
                if space.take_out(shape.entity) && mirror.versions.contains_key(&shape.entity) {
                    mirror.parked.insert(shape.entity, shape.form.clone());
                }
            }
            mirror.due.extend(&enabled);
            mirror.unruled.extend(&enabled);
            let mut reports = world.resource_mut::<Reports>();
            enabled.iter().for_each(|&entity| reports.look_again(entity));
        });
    }

    /// Makes the model what it was, and returns the shapes that got another form for that.
    fn restore_model(&self, space: &mut S) -> EntityHashSet {
        let placed = || self.shapes.iter().filter_map(|shape| Some((shape.entity, &shape.form, shape.place.as_ref()?)));
        let is_kept =
            |&(entity, form, _): &(Entity, &S::Form, _)| space.form(entity).is_some_and(|own| S::is_same(own, form));
        let (kept, replaced): (Vec<_>, Vec<_>) = placed().partition(is_kept);
        let staying: EntityHashSet = kept.iter().map(|shape| shape.0).collect();
        let leaving: Vec<_> = space.entities().filter(|entity| !staying.contains(entity)).collect();
        leaving.into_iter().for_each(|entity| _ = space.take_out(entity));
        // A shape is refused only if the settings have changed since. The next sync then warns of it.
        space.move_all(kept.iter().map(|&(entity, _, place)| (entity, place.0)));
        space.add(replaced.iter().map(|&(entity, form, place)| (entity, form.clone(), place.0, place.1)).collect());
        placed().for_each(|(entity, _, (_, layers, rules))| _ = space.set_rules(entity, *layers, rules.clone()));
        let log = crate::model::ContactLog::default().between(self.reported.iter().copied(), space.pairs());
        *space.log_mut() = log;
        replaced.iter().map(|shape| shape.0).collect()
    }

    fn restore_mirror(&self, world: &World, mirror: &mut Mirror<S>, replaced: &EntityHashSet) {
        let (mut versions, mut parked) = (std::mem::take(&mut mirror.versions), std::mem::take(&mut mirror.parked));
        let mut outdated = Vec::new();
        for shape in &self.shapes {
            let Some(component) = world.get::<S::Shape>(shape.entity) else { continue };
            let was_parked_alike = parked.remove(&shape.entity).is_some_and(|form| S::is_same(&form, &shape.form));
            let version = shape.version.map(|version| version.restored_as(S::identity(component)));
            mirror.versions.extend(version.map(|version| (shape.entity, version)));
            versions.remove(&shape.entity);
            if shape.place.is_none() {
                mirror.parked.insert(shape.entity, shape.form.clone());
            }
            // Later edits of boxes would be made to a form that the model no longer has.
            let is_replaced = replaced.contains(&shape.entity) || shape.place.is_none() && !was_parked_alike;
            if is_replaced && matches!(S::source(component), Source::Boxes) {
                outdated.push(shape.entity);
            }
        }
        // What was assembled after the snapshot is gone from the model, and must be made again.
        let is_assembled = |entity: &Entity| {
            world
                .get::<S::Shape>(*entity)
                .is_some_and(|shape| matches!(S::source(shape), Source::Hierarchy | Source::Boxes))
        };
        mirror.rolled_back.extend(outdated.into_iter().chain(versions.into_keys().filter(is_assembled)));
    }
}

/// The entities with a component, disabled ones included.
fn having<C: Component>(world: &World) -> impl Iterator<Item = Entity> {
    let id = world.component_id::<C>();
    let tables = world.archetypes().iter().filter(move |archetype| id.is_some_and(|id| archetype.contains(id)));
    tables.flat_map(|archetype| archetype.entities()).map(|entry| entry.id())
}
