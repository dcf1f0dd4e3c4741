//! Reporting collisions.
//!
//! - **Needs:** each model's log of the pairs that began or ceased to collide, the first contacts of
//!   swept shapes, and the entities that opted in or out.
//! - **Works** pair by pair: first in order of entity, and then the swept hits in order of time.
//! - **Keeps:** each listener hears a start and an end by turns, and an end names the entities that its start
//!   did. A steady frame allocates nothing.

mod events;
mod listeners;
mod saved;
mod touching;

use std::collections::BTreeSet;

use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::schedule::InternedScheduleLabel;
use bevy::ecs::system::SystemParam;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::parking::{Parked, Unparked};
use super::{SpaceBody, SpaceModel2d, SpaceModel3d, SpaceModelSystems};
use crate::base::scratch::List;
use crate::model::ordered;
pub use events::{CollisionEnded, CollisionStarted, ReportCollisions, SweptHit, Touching};
use listeners::{Contact, Event, Heard, PairState, Report, Side, Untold, tell};
pub(super) use saved::OpenReports;
pub(super) use touching::drop_from_touching;

/// What the models have logged of a pair. If it is listed more than once, the least counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Started,
    Ended,
    /// It is listed for a swept contact, or to be looked at again.
    Neither,
}

/// A swept contact, and which sync since the last report found it.
#[derive(Clone, Copy)]
struct Passing {
    sync: u32,
    contact: Contact,
}

#[derive(Resource, Default)]
pub(super) struct Reports {
    /// The pairs of which some listener has heard a start, and no end yet.
    open: HashMap<[Entity; 2], Report>,
    /// Each shape that is on another's [`Touching`] list and does not list that one itself, with that one.
    listed_by: BTreeSet<(Entity, Option<Entity>)>,
    /// Entities whose listeners may have changed.
    doubted: Vec<Entity>,
    /// The contacts of swept shapes since the last report.
    passing: Vec<Passing>,
    syncs: u32,
    untold: Vec<Untold>,
}

pub(super) fn build(app: &mut App, schedule: InternedScheduleLabel) {
    fn toggle<E: EntityEvent, B: Bundle>(event: On<E, B>, mut reports: ResMut<Reports>) {
        reports.look_again(event.event_target());
    }
    app.init_resource::<Reports>()
        .add_message::<CollisionStarted>()
        .add_message::<CollisionEnded>()
        .add_observer(toggle::<Add, ReportCollisions>)
        .add_observer(toggle::<Remove, ReportCollisions>)
        .add_observer(toggle::<Parked, ()>)
        .add_observer(toggle::<Unparked, ()>)
        .add_systems(schedule, report_collisions.in_set(SpaceModelSystems::Collisions));
}

fn report_collisions(
    mut commands: Commands,
    (mut plane, mut solid): (ResMut<SpaceModel2d>, ResMut<SpaceModel3d>),
    mut reports: ResMut<Reports>,
    (bodies, children): (Query<(), (With<SpaceBody>, Allow<Disabled>)>, Query<&Children, Allow<Disabled>>),
    mut listeners: Listeners,
) {
    let (plane, solid, has_bodies) =
        (plane.bypass_change_detection(), solid.bypass_change_detection(), !bodies.is_empty());
    if has_bodies {
        // A body's shapes follow its choice of events.
        let roots: List<_> = reports.doubted.iter().copied().filter(|&entity| bodies.contains(entity)).collect();
        for &root in roots.iter() {
            reports.doubted.extend(children.iter_descendants(root).take_while(|&part| part != root));
        }
    }
    let (pairs, mut hits) = (reports.due_pairs(plane, solid), List::default());
    let body = |shape| has_bodies.then(|| plane.body(shape).or(solid.body(shape))).flatten().unwrap_or(shape);
    for &(pair, change) in pairs.iter() {
        let (collided, collides) = match change {
            Change::Started => (false, true),
            Change::Ended => (true, false),
            // An entity may have a shape of each kind.
            Change::Neither => [plane.collides(pair[0], pair[1]) || solid.collides(pair[0], pair[1]); 2].into(),
        };
        // A contact of two that already collided starts nothing.
        match reports.passing_of(pair).filter(|_| !collided) {
            Some(passing) => hits.push((passing, if collides { PairState::Colliding } else { PairState::Passed })),
            None if collides => listeners.report(&mut reports, pair, pair.map(body), PairState::Colliding, None),
            None => listeners.report(&mut reports, pair, pair, PairState::Apart, None),
        }
    }
    // The bits of numbers that are not negative are in their order.
    hits.sort_unstable_by_key(|(Passing { sync, contact }, _)| (*sync, contact.time.abs().to_bits(), contact.pair));
    for &(Passing { contact, .. }, state) in hits.iter() {
        listeners.report(&mut reports, contact.pair, contact.pair.map(body), state, Some(contact));
    }
    reports.passing.clear();
    reports.syncs = 0;
    if !reports.untold.is_empty() {
        commands.queue(run_observers);
    }
}

impl Reports {
    /// Has the next report look at all the pairs of an entity.
    pub fn look_again(&mut self, entity: Entity) {
        self.doubted.push(entity);
    }

    pub fn note_passing(&mut self, contact: Contact) {
        self.passing.push(Passing { sync: self.syncs, contact });
    }

    pub fn end_sync(&mut self) {
        self.syncs = self.syncs.saturating_add(1);
    }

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
        for entity in self.doubted.drain(..) {
            let others = plane.colliding_with(entity).chain(solid.colliding_with(entity));
            pairs.extend(others.map(|other| (ordered(entity, other), Change::Neither)));
        }
        // Of the contacts that several syncs found for one pair, the first stays.
        self.passing.sort_unstable_by_key(|Passing { sync, contact }| (contact.pair, *sync, contact.time.to_bits()));
        self.passing.dedup_by_key(|passing| passing.contact.pair);
        pairs.extend(self.passing.iter().map(|passing| (passing.contact.pair, Change::Neither)));
        pairs.sort_unstable();
        pairs.dedup_by_key(|&mut (pair, _)| pair);
        pairs
    }

    /// `passing` must have been sorted.
    fn passing_of(&self, pair: [Entity; 2]) -> Option<Passing> {
        self.passing.binary_search_by_key(&pair, |passing| passing.contact.pair).ok().map(|index| self.passing[index])
    }

    /// Notes that no observer has heard of a pair's start after all, so that none hears of its end.
    fn unhear(&mut self, pair: [Entity; 2]) {
        if let Some(report) = self.take_open(pair) {
            let sides = report.sides.map(|side| Side { shape_heard: Heard::End, body_heard: Heard::End, ..side });
            self.keep_open(Report { sides, ..report });
        }
    }

    fn take_open(&mut self, pair: [Entity; 2]) -> Option<Report> {
        let report = self.open.remove(&pair)?;
        report.one_sided().into_iter().for_each(|entry| _ = self.listed_by.remove(&entry));
        Some(report)
    }

    fn keep_open(&mut self, report: Report) {
        // If the messages have heard an end, so has every listener, and the pair can be forgotten.
        if report.messages == Heard::Start {
            self.listed_by.extend(report.one_sided());
            self.open.insert(ordered(report.sides[0].shape, report.sides[1].shape), report);
        }
    }
}

impl Report {
    /// Its entry in [`Reports::listed_by`], if just one of its shapes lists the other.
    fn one_sided(&self) -> Option<(Entity, Option<Entity>)> {
        let [first, second] = self.sides;
        let [listed, lister] = if first.shape_heard == Heard::Start { [second, first] } else { [first, second] };
        (first.shape_heard != second.shape_heard).then_some((listed.shape, Some(lister.shape)))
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
    fn report(
        &mut self,
        reports: &mut Reports,
        pair: [Entity; 2],
        bodies: [Entity; 2],
        state: PairState,
        contact: Option<Contact>,
    ) {
        let mut open = reports.take_open(pair);
        let is_regrouped = |report: &mut Report| {
            state != PairState::Apart
                && report.sides.iter().any(|side| side.body != bodies[usize::from(side.shape != pair[0])])
        };
        if let Some(old) = open.take_if(is_regrouped) {
            self.tell_all(reports, old, false, PairState::Apart, None);
        }
        let side = |index: usize| Side {
            shape: pair[index],
            body: bodies[index],
            shape_heard: Heard::End,
            body_heard: Heard::End,
        };
        let report = open.unwrap_or(Report { sides: [side(0), side(1)], messages: Heard::End });
        self.tell_all(reports, report, open.is_none(), state, contact);
    }

    fn tell_all(
        &mut self,
        reports: &mut Reports,
        mut report: Report,
        is_new: bool,
        state: PairState,
        contact: Option<Contact>,
    ) {
        // Whether each side's shape wants events, and its body.
        let mut wants = report.sides.map(|Side { shape, body, .. }| {
            let shape_wants = self.reporters.contains(shape);
            [shape_wants, body != shape && (shape_wants || self.reporters.contains(body))]
        });
        if is_new && wants[0] == [false; 2] {
            report.sides.reverse();
            wants.reverse();
        }
        let messages;
        (messages, report.messages) = tell(report.messages, wants != [[false; 2]; 2], state);
        for &news in messages {
            match report.event(news, 0, report.sides[0].shape, contact) {
                Event::Started(event) => _ = self.started.write(event),
                Event::Ended(event) => _ = self.ended.write(event),
            }
        }
        let (mut news, shapes) = ([[&[][..]; 2]; 2], report.sides.map(|side| side.shape));
        for (index, side) in report.sides.iter_mut().enumerate() {
            (news[index][0], side.shape_heard) = tell(side.shape_heard, wants[index][0], state);
            (news[index][1], side.body_heard) = tell(side.body_heard, wants[index][1], state);
            if let Ok(list) = self.touching.get_mut(side.shape) {
                Touching::set(list, shapes[1 - index], side.shape_heard == Heard::Start);
            }
        }
        if news.as_flattened().iter().any(|news| !news.is_empty()) {
            reports.untold.push(Untold { report, contact, news });
        }
        reports.keep_open(report);
    }
}

fn is_in_model(world: &World, entity: Entity) -> bool {
    world.resource::<SpaceModel2d>().contains(entity) || world.resource::<SpaceModel3d>().contains(entity)
}

/// Triggering costs more than all the rest of a report, so it is left out where nothing observes.
fn run_observers(world: &mut World) {
    let keys = [world.event_key::<CollisionStarted>(), world.event_key::<CollisionEnded>()];
    let is_observed = keys.into_iter().flatten().any(|key| world.observers().try_get_observers(key).is_some());
    let mut untold = std::mem::take(&mut world.resource_mut::<Reports>().untold);
    if !is_observed {
        untold.clear();
    }
    // The shapes of the swept hits that observers have heard of.
    let mut have_hit = List::default();
    for pair in untold.drain(..) {
        if let Some(contact) = pair.contact {
            if contact.pair.into_iter().any(|entity| !is_in_model(world, entity) && have_hit.contains(&entity)) {
                world.resource_mut::<Reports>().unhear(contact.pair);
                continue;
            }
            have_hit.extend(contact.pair);
        }
        for event in pair.events() {
            match event {
                Event::Started(event) => world.trigger(event),
                Event::Ended(event) => world.trigger(event),
            }
            world.flush();
        }
    }
    if let Some(mut reports) = world.get_resource_mut::<Reports>() {
        reports.untold = untold;
    }
}
