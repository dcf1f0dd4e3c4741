//! Collision events, and the list of what an entity touches.

use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::schedule::InternedScheduleLabel;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::{SpaceModel2d, SpaceModel3d, SpaceModelSystems};
use crate::base::scratch::List;
use crate::model::{ContactChange, PassingContact};

/// Opts an entity in to [`CollisionStarted`], [`CollisionEnded`] and [`Touching`].
///
/// It can be added at any time: the collisions under way then start. Removing it ends them.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[require(Touching)]
pub struct ReportCollisions;

/// The entities that one with [`ReportCollisions`] collides with now, in order.
#[derive(Component, Clone, Debug, Default, PartialEq, Eq)]
#[component(clone_behavior = Ignore)]
pub struct Touching(Vec<Entity>);

impl std::ops::Deref for Touching {
    type Target = [Entity];

    fn deref(&self) -> &[Entity] {
        &self.0
    }
}

impl<'a> IntoIterator for &'a Touching {
    type Item = &'a Entity;
    type IntoIter = std::slice::Iter<'a, Entity>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

/// Where a [`Swept`](super::Swept) shape first touched another on its way.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweptHit {
    /// The share of the frame's motion, from 0 to 1.
    pub time: f32,
    /// The point of contact. For 2D shapes, its z is 0.
    pub point: Vec3,
    /// The unit normal there, from `other` towards `entity`.
    pub normal: Vec3,
}

/// Two shapes began to collide: to touch, to overlap, or to lie one inside the other.
///
/// Observers are run for each of the two that has [`ReportCollisions`], and one message is sent for
/// the pair. Within a frame, pairs come in order of entity.
#[derive(EntityEvent, Message, Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CollisionStarted {
    /// An entity that reports collisions.
    pub entity: Entity,
    /// What it collides with.
    pub other: Entity,
    /// The first contact, if it was found on a swept shape's way.
    pub swept: Option<SweptHit>,
}

/// Two shapes ceased to collide. Each [`CollisionStarted`] gets exactly one, with the same entities.
/// Either may have been despawned by now.
#[derive(EntityEvent, Message, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CollisionEnded {
    /// An entity that reports collisions, or did.
    pub entity: Entity,
    /// What it collided with.
    pub other: Entity,
}

/// A collision that has started and not ended.
#[derive(Clone, Copy, Default)]
struct Report {
    /// Which of the pair were told.
    told: [bool; 2],
    /// Which of the pair the message named first.
    first: usize,
}

#[derive(Resource, Default)]
pub(super) struct Reports {
    open: HashMap<[Entity; 2], Report>,
    /// Entities that opted in or out.
    toggled: Vec<Entity>,
    /// Contacts made on the way since the last report, in the order found.
    pub passing: Vec<PassingContact<Entity, Vec3>>,
    /// What observers are yet to be told, in order.
    untold: Vec<Event>,
}

enum Event {
    Started(CollisionStarted),
    Ended(CollisionEnded),
}

pub(super) fn build(app: &mut App, schedule: InternedScheduleLabel) {
    app.init_resource::<Reports>()
        .add_message::<CollisionStarted>()
        .add_message::<CollisionEnded>()
        .add_observer(|event: On<Add, ReportCollisions>, mut reports: ResMut<Reports>| {
            reports.toggled.push(event.entity)
        })
        .add_observer(|event: On<Remove, ReportCollisions>, mut reports: ResMut<Reports>| {
            reports.toggled.push(event.entity)
        })
        .add_systems(schedule, report_collisions.in_set(SpaceModelSystems::Collisions));
}

fn report_collisions(
    mut commands: Commands,
    (mut plane, mut solid): (ResMut<SpaceModel2d>, ResMut<SpaceModel3d>),
    mut reports: ResMut<Reports>,
    mut touching: Query<&mut Touching, Allow<Disabled>>,
    reporters: Query<(), (With<ReportCollisions>, Allow<Disabled>)>,
    mut started: MessageWriter<CollisionStarted>,
    mut ended: MessageWriter<CollisionEnded>,
) {
    let (plane, solid) = (&mut plane.bypass_change_detection().model, &mut solid.bypass_change_detection().model);
    let Reports { open, toggled, passing, untold } = &mut *reports;
    let mut changes = List::default();
    [&mut plane.shapes.log, &mut solid.shapes.log].into_iter().for_each(|log| log.take_into(&mut changes));
    let collides = |[a, b]: [Entity; 2]| plane.collides(a, b) || solid.collides(a, b);
    // Each pair that may need an event, and whether it collides if that has just changed. Entities
    // may have shapes of both kinds.
    let has_both = plane.shapes.len() > 0 && solid.shapes.len() > 0;
    let is_news = |change: &&ContactChange<Entity>| change.started || !has_both || !collides(change.pair);
    let mut pairs: List<_> = changes.iter().filter(is_news).map(|change| (change.pair, Some(change.started))).collect();
    for entity in toggled.drain(..) {
        let others = plane.colliding_with(entity).chain(solid.colliding_with(entity));
        pairs.extend(others.map(|other| ([entity.min(other), entity.max(other)], None)));
    }
    // Of the contacts that several syncs found, the first counts.
    if !passing.is_sorted_by_key(|contact| contact.pair) {
        // A stable sort would allocate.
        let mut ranked: List<_> = passing.drain(..).enumerate().collect();
        ranked.sort_unstable_by_key(|(rank, contact)| (contact.pair, *rank));
        passing.extend(ranked.drain(..).map(|entry| entry.1));
    }
    passing.dedup_by_key(|contact| contact.pair);
    pairs.extend(passing.iter().map(|contact| (contact.pair, None)));
    pairs.sort_unstable_by_key(|&(pair, change)| (pair, std::cmp::Reverse(change)));
    pairs.dedup_by_key(|entry| entry.0);

    for &(pair, change) in pairs.iter() {
        let wants = pair.map(|entity| reporters.contains(entity));
        let before = open.remove(&pair).unwrap_or_default();
        let collides = change.unwrap_or_else(|| collides(pair));
        let collided = change.map_or(collides, |started| !started);
        let contact = passing
            .binary_search_by_key(&pair, |contact| contact.pair)
            .ok()
            .filter(|_| !collided)
            .map(|index| passing[index]);
        let starts = [0, 1].map(|side| wants[side] && !before.told[side] && (collides || contact.is_some()));
        let told = wants.map(|wants| wants && collides);
        let first = if before.told == [false; 2] { usize::from(!starts[0]) } else { before.first };

        let start = |side: usize| CollisionStarted {
            entity: pair[side],
            other: pair[1 - side],
            swept: contact.map(|PassingContact { time, point, normal, .. }| SweptHit {
                time,
                point,
                normal: if side == 0 { normal } else { -normal },
            }),
        };
        let end = |side: usize| CollisionEnded { entity: pair[side], other: pair[1 - side] };
        if before.told == [false; 2] && starts != [false; 2] {
            started.write(start(first));
        }
        if told != [false; 2] {
            open.insert(pair, Report { told, first });
        } else if before.told != [false; 2] || starts != [false; 2] {
            ended.write(end(first));
        }
        for side in 0..2 {
            if starts[side] {
                untold.push(Event::Started(start(side)));
            }
            if (starts[side] || before.told[side]) && !told[side] {
                untold.push(Event::Ended(end(side)));
            }
            if let Ok(mut touching) = touching.get_mut(pair[side]) {
                match (touching.0.binary_search(&pair[1 - side]), told[side]) {
                    (Err(index), true) => touching.0.insert(index, pair[1 - side]),
                    (Ok(index), false) => drop(touching.0.remove(index)),
                    _ => {}
                }
            }
        }
    }
    passing.clear();
    if !untold.is_empty() {
        commands.queue(run_observers);
    }
}

/// Triggering costs more than all the rest of a report, so it is left out where nothing observes.
fn run_observers(world: &mut World) {
    let keys = [world.event_key::<CollisionStarted>(), world.event_key::<CollisionEnded>()];
    let is_observed = keys.into_iter().flatten().any(|key| world.observers().try_get_observers(key).is_some());
    let mut untold = std::mem::take(&mut world.resource_mut::<Reports>().untold);
    for event in untold.drain(..).filter(|_| is_observed) {
        match event {
            Event::Started(event) => world.trigger(event),
            Event::Ended(event) => world.trigger(event),
        }
        world.flush();
    }
    if let Some(mut reports) = world.get_resource_mut::<Reports>() {
        reports.untold = untold;
    }
}
