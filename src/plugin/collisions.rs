//! Collision events, and the list of what an entity touches.
//!
//! - **Needs:** each model's log of the pairs that began or ceased to collide, the first contacts of
//!   swept shapes, and the entities that opted in or out.
//! - **Works** pair by pair, in order of entity. A pair has three listeners: each of its entities,
//!   whose observers run, and the stream of messages. [`tell`] decides what each of them hears.
//! - **Keeps:** each listener hears a start and an end by turns, and an end names the entities in the
//!   order that its start did. A steady frame allocates nothing.

use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::schedule::InternedScheduleLabel;
use bevy::ecs::system::SystemParam;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::{SpaceModel2d, SpaceModel3d, SpaceModelSystems};
use crate::base::scratch::List;
use crate::model::PassingContact;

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

/// Where a [`Swept`](super::Swept) shape first touched another along its path.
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
    /// The first contact, if it was found along a swept shape's path.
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

/// Where a swept shape first touched another.
type Contact = PassingContact<Entity, Vec3>;

/// How a pair stands at a report.
#[derive(Clone, Copy)]
enum PairState {
    Apart,
    /// It is apart, and was at the last report, but a swept shape touched the other in between.
    Passed,
    Colliding,
}

/// What a listener last heard of a pair.
#[derive(Clone, Copy, Default, PartialEq)]
enum Heard {
    Start,
    /// Or nothing yet.
    #[default]
    End,
}

/// What a listener is told now, in order, and what it has last heard after that.
///
/// | Last heard | Wants events | `Apart` | `Passed`   | `Colliding` |
/// |------------|--------------|---------|------------|-------------|
/// | end        | yes          |         | start, end | start       |
/// | end        | no           |         |            |             |
/// | start      | yes          | end     | end        |             |
/// | start      | no           | end     | end        | end         |
fn tell(last: Heard, wants_events: bool, state: PairState) -> (&'static [Heard], Heard) {
    use Heard::{End, Start};
    match (last, if wants_events { state } else { PairState::Apart }) {
        (End, PairState::Apart) => (&[], End),
        (End, PairState::Passed) => (&[Start, End], End),
        (End, PairState::Colliding) => (&[Start], Start),
        (Start, PairState::Apart | PairState::Passed) => (&[End], End),
        (Start, PairState::Colliding) => (&[], Start),
    }
}

/// What the listeners of a pair last heard.
#[derive(Clone, Copy, Default)]
struct Report {
    entities: [Heard; 2],
    messages: Heard,
    /// Which of the pair the message of the start named as its `entity`.
    named_first: usize,
}

/// What the models have logged of a pair. If it is listed more than once, the least counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Started,
    Ended,
    /// It is listed for a swept contact, or because one of the two opted in or out.
    Neither,
}

#[derive(Resource, Default)]
pub(super) struct Reports {
    /// The pairs of which some listener has heard a start, and no end yet.
    open: HashMap<[Entity; 2], Report>,
    /// Entities that opted in or out.
    toggled: Vec<Entity>,
    /// The contacts of swept shapes since the last report, in the order found.
    pub passing: Vec<Contact>,
    /// What observers are yet to be told, in order.
    untold: Vec<Event>,
}

enum Event {
    Started(CollisionStarted),
    Ended(CollisionEnded),
}

impl Event {
    /// The event whose `entity` is `pair[index]`.
    fn new(news: Heard, pair: [Entity; 2], index: usize, contact: Option<Contact>) -> Self {
        let (entity, other) = (pair[index], pair[1 - index]);
        let hit = |Contact { time, point, normal, .. }| SweptHit {
            time,
            point,
            normal: if index == 0 { normal } else { -normal },
        };
        match news {
            Heard::Start => Self::Started(CollisionStarted { entity, other, swept: contact.map(hit) }),
            Heard::End => Self::Ended(CollisionEnded { entity, other }),
        }
    }
}

pub(super) fn build(app: &mut App, schedule: InternedScheduleLabel) {
    fn toggle<E: EntityEvent>(event: On<E, ReportCollisions>, mut reports: ResMut<Reports>) {
        reports.toggled.push(event.event_target());
    }
    app.init_resource::<Reports>()
        .add_message::<CollisionStarted>()
        .add_message::<CollisionEnded>()
        .add_observer(toggle::<Add>)
        .add_observer(toggle::<Remove>)
        .add_systems(schedule, report_collisions.in_set(SpaceModelSystems::Collisions));
}

fn report_collisions(
    mut commands: Commands,
    (mut plane, mut solid): (ResMut<SpaceModel2d>, ResMut<SpaceModel3d>),
    mut reports: ResMut<Reports>,
    mut listeners: Listeners,
) {
    let (plane, solid) = (plane.bypass_change_detection(), solid.bypass_change_detection());
    for &(pair, change) in reports.due_pairs(plane, solid).iter() {
        let (collided, collides) = match change {
            Change::Started => (false, true),
            Change::Ended => (true, false),
            Change::Neither if collides(plane, solid, pair) => (true, true),
            Change::Neither => (false, false),
        };
        // A contact of two that already collided starts nothing.
        let contact = if collided { None } else { reports.contact_of(pair) };
        let state = match contact {
            _ if collides => PairState::Colliding,
            Some(_) => PairState::Passed,
            None => PairState::Apart,
        };
        listeners.report(&mut reports, pair, state, contact);
    }
    reports.passing.clear();
    if !reports.untold.is_empty() {
        commands.queue(run_observers);
    }
}

/// An entity may have a shape of each kind.
fn collides(plane: &SpaceModel2d, solid: &SpaceModel3d, [a, b]: [Entity; 2]) -> bool {
    plane.collides(a, b) || solid.collides(a, b)
}

impl Reports {
    /// Takes the models' logs, and lists each pair that may need an event once, in order.
    fn due_pairs(&mut self, plane: &mut SpaceModel2d, solid: &mut SpaceModel3d) -> List<([Entity; 2], Change)> {
        let (mut changes, mut pairs) = (List::default(), List::default());
        plane.model.shapes.log.take_into(&mut changes);
        let changes_in_2d = changes.len();
        solid.model.shapes.log.take_into(&mut changes);
        for (index, change) in changes.iter().enumerate() {
            // A pair that parts in one model may still collide in the other.
            let [a, b] = change.pair;
            let collides_in_other = || if index < changes_in_2d { solid.collides(a, b) } else { plane.collides(a, b) };
            if change.started || !collides_in_other() {
                pairs.push((change.pair, if change.started { Change::Started } else { Change::Ended }));
            }
        }
        for entity in self.toggled.drain(..) {
            let others = plane.colliding_with(entity).chain(solid.colliding_with(entity));
            pairs.extend(others.map(|other| ([entity.min(other), entity.max(other)], Change::Neither)));
        }
        self.keep_first_contacts();
        pairs.extend(self.passing.iter().map(|contact| (contact.pair, Change::Neither)));
        pairs.sort_unstable();
        pairs.dedup_by_key(|&mut (pair, _)| pair);
        pairs
    }

    /// Sorts `passing` by pair. Of the contacts that several syncs found for one pair, the first stays.
    fn keep_first_contacts(&mut self) {
        if !self.passing.is_sorted_by_key(|contact| contact.pair) {
            // A stable sort would allocate.
            let mut ranked: List<_> = self.passing.drain(..).enumerate().collect();
            ranked.sort_unstable_by_key(|(rank, contact)| (contact.pair, *rank));
            self.passing.extend(ranked.drain(..).map(|(_, contact)| contact));
        }
        self.passing.dedup_by_key(|contact| contact.pair);
    }

    /// `passing` must have been sorted.
    fn contact_of(&self, pair: [Entity; 2]) -> Option<Contact> {
        self.passing.binary_search_by_key(&pair, |contact| contact.pair).ok().map(|index| self.passing[index])
    }
}

#[derive(SystemParam)]
struct Listeners<'w, 's> {
    reporters: Query<'w, 's, (), (With<ReportCollisions>, Allow<Disabled>)>,
    touching: Query<'w, 's, &'static mut Touching, Allow<Disabled>>,
    started: MessageWriter<'w, CollisionStarted>,
    ended: MessageWriter<'w, CollisionEnded>,
}

impl Listeners<'_, '_> {
    /// Sends a pair's messages, queues the events for its observers, and updates its [`Touching`] lists.
    fn report(&mut self, reports: &mut Reports, pair: [Entity; 2], state: PairState, contact: Option<Contact>) {
        let wants = pair.map(|entity| self.reporters.contains(entity));
        let mut report = reports.open.remove(&pair).unwrap_or_default();
        if report.messages == Heard::End {
            report.named_first = if wants[0] { 0 } else { 1 };
        }
        let news;
        (news, report.messages) = tell(report.messages, wants[0] || wants[1], state);
        for &news in news {
            match Event::new(news, pair, report.named_first, contact) {
                Event::Started(event) => _ = self.started.write(event),
                Event::Ended(event) => _ = self.ended.write(event),
            }
        }
        for (index, last) in report.entities.iter_mut().enumerate() {
            let news;
            (news, *last) = tell(*last, wants[index], state);
            reports.untold.extend(news.iter().map(|&news| Event::new(news, pair, index, contact)));
            if let Ok(mut touching) = self.touching.get_mut(pair[index]) {
                match (touching.0.binary_search(&pair[1 - index]), *last) {
                    (Err(at), Heard::Start) => touching.0.insert(at, pair[1 - index]),
                    (Ok(at), Heard::End) => _ = touching.0.remove(at),
                    _ => {}
                }
            }
        }
        // If the messages have heard an end, so have both entities, and the pair can be forgotten.
        if report.messages == Heard::Start {
            reports.open.insert(pair, report);
        }
    }
}

/// Triggering costs more than all the rest of a report, so it is left out where nothing observes.
fn run_observers(world: &mut World) {
    let keys = [world.event_key::<CollisionStarted>(), world.event_key::<CollisionEnded>()];
    let is_observed = keys.into_iter().flatten().any(|key| world.observers().try_get_observers(key).is_some());
    let mut untold = std::mem::take(&mut world.resource_mut::<Reports>().untold);
    if !is_observed {
        untold.clear();
    }
    for event in untold.drain(..) {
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
