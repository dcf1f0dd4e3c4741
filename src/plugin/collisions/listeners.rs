//! What each listener of a pair is told.
//!
//! A pair has five listeners: each of its shapes and each of their bodies, whose observers run, and the stream
//! of messages. [`tell`] decides what each of them hears.

use bevy::prelude::*;

use super::{CollisionEnded, CollisionStarted, SweptHit};
use crate::model::PassingContact;

/// Where a swept shape first touched another.
pub(super) type Contact = PassingContact<Entity, Vec3>;

/// How a pair stands at a report.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PairState {
    Apart,
    /// It is apart, and was at the last report, but a swept shape touched the other in between.
    Passed,
    Colliding,
}

/// What a listener last heard of a pair.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Heard {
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
pub(super) fn tell(last: Heard, wants_events: bool, state: PairState) -> (&'static [Heard], Heard) {
    use Heard::{End, Start};
    match (last, if wants_events { state } else { PairState::Apart }) {
        (End, PairState::Apart) => (&[], End),
        (End, PairState::Passed) => (&[Start, End], End),
        (End, PairState::Colliding) => (&[Start], Start),
        (Start, PairState::Apart | PairState::Passed) => (&[End], End),
        (Start, PairState::Colliding) => (&[], Start),
    }
}

/// One of a pair's shapes, and what it and its body last heard.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub shape: Entity,
    /// The shape itself if it is in no body.
    pub body: Entity,
    pub shape_heard: Heard,
    pub body_heard: Heard,
}

/// What the listeners of a pair last heard.
#[derive(Clone, Copy)]
pub(super) struct Report {
    /// The first is the one that the message of the start named as its `entity`.
    pub sides: [Side; 2],
    pub messages: Heard,
}

pub(super) enum Event {
    Started(CollisionStarted),
    Ended(CollisionEnded),
}

impl Report {
    /// The event that tells `entity`, which is the shape or the body of one side.
    pub fn event(&self, news: Heard, side: usize, entity: Entity, contact: Option<Contact>) -> Event {
        let [Side { shape, body, .. }, Side { shape: other, body: other_body, .. }] =
            [self.sides[side], self.sides[1 - side]];
        let hit = |Contact { pair, time, point, normal }| SweptHit {
            time,
            point,
            normal: if pair[0] == shape { normal } else { -normal },
        };
        match news {
            Heard::Start => {
                Event::Started(CollisionStarted { entity, other, shape, body, other_body, swept: contact.map(hit) })
            }
            Heard::End => Event::Ended(CollisionEnded { entity, other, shape, body, other_body }),
        }
    }
}

/// What the observers of one pair are yet to be told.
#[derive(Clone, Copy)]
pub(super) struct Untold {
    pub report: Report,
    pub contact: Option<Contact>,
    /// For each side, the news for its shape and for its body.
    pub news: [[&'static [Heard]; 2]; 2],
}

impl Untold {
    /// The events, with the lesser shape's first.
    pub fn events(&self) -> impl Iterator<Item = Event> {
        let sides = self.report.sides;
        let order = if sides[0].shape < sides[1].shape { [0, 1] } else { [1, 0] };
        let listeners = order.into_iter().flat_map(move |side| {
            [sides[side].shape, sides[side].body]
                .into_iter()
                .zip(self.news[side])
                .map(move |(entity, news)| (side, entity, news))
        });
        listeners.flat_map(move |(side, entity, news)| {
            news.iter().map(move |&news| self.report.event(news, side, entity, self.contact))
        })
    }
}
