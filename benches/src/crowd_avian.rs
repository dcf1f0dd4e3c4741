//! The crowd in avian: compounds of seven convex parts, with one substep.
//!
//! The movers are kinematic sensors with events. The others are plain static colliders.

use avian2d::prelude::*;
use bevy::prelude::*;

use crate::crowd::{Number, Pairs, base_app, count, numbered, transform};
use crate::stars::{self, SPIN, Star};

pub fn app(stars: &[Star]) -> App {
    let mut app = base_app();
    app.add_plugins(PhysicsPlugins::default());
    app.insert_resource(SubstepCount(1)).add_systems(Update, (count::<CollisionStart>, count::<CollisionEnd>));
    let parts = stars::convex_parts().into_iter().map(|part| (Vec2::ZERO, 0.0, Collider::convex_hull(part).unwrap()));
    let collider = Collider::compound(parts.collect());
    for (number, star) in (0..).zip(stars) {
        let mut entity = app.world_mut().spawn((Number(number), RigidBody::Static, collider.clone(), transform(star)));
        if star.moves() {
            entity.insert((RigidBody::Kinematic, Sensor, CollisionEventsEnabled));
            entity.insert((LinearVelocity(star.velocity * 64.0), AngularVelocity(SPIN * 64.0)));
        }
    }
    app.finish();
    app.cleanup();
    app
}

/// The waking pairs that overlap, without those that avian only expects to.
pub fn pairs(app: &App) -> Pairs {
    let graph = app.world().resource::<ContactGraph>();
    let pairs = graph.iter_active_touching();
    let overlapping =
        pairs.filter(|pair| pair.find_deepest_contact().is_some_and(|contact| contact.penetration >= 0.0));
    numbered(app.world(), overlapping.map(|pair| [pair.collider1, pair.collider2]))
}
