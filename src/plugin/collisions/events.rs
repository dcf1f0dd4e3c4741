//! Collision events, and the components that go with them.

use bevy::prelude::*;

/// Opts an entity in to [`CollisionStarted`], [`CollisionEnded`] and [`Touching`].
///
/// It can be added at any time: the collisions under way then start. Removing it ends them. On a
/// [`SpaceBody`](crate::plugin::SpaceBody), it opts in all the body's shapes.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[require(Touching)]
pub struct ReportCollisions;

/// The entities that one with [`ReportCollisions`] collides with now, in order. They are those of its own
/// shape, even if it is a body. A shape is off the list the moment that it is despawned, removed or disabled.
#[derive(Component, Clone, Debug, Default, PartialEq, Eq)]
#[component(clone_behavior = Ignore)]
pub struct Touching(pub(super) Vec<Entity>);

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

/// Where a [`Swept`](crate::plugin::Swept) shape first touched another along its path.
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
/// the pair. The observers of a [`SpaceBody`](crate::plugin::SpaceBody) are run for each of its shapes too.
///
/// Within a frame, swept hits come last, in order of time, and the other pairs in order of entity. If an observer
/// despawns or disables a swept shape or what it hit, no observer hears of their later hits. The messages have all.
#[derive(EntityEvent, Message, Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CollisionStarted {
    /// An entity that reports collisions, a part of a body that does, or the body of either.
    pub entity: Entity,
    /// The shape that it collides with.
    pub other: Entity,
    /// The entity whose shape it is. That is `entity`, unless a body is told of one of its parts.
    pub shape: Entity,
    /// The body that `shape` is a part of, or else `shape` itself.
    pub body: Entity,
    /// The same for `other`.
    pub other_body: Entity,
    /// The first contact, if it was found along a swept shape's path.
    pub swept: Option<SweptHit>,
}

/// Two shapes ceased to collide. Each [`CollisionStarted`] gets exactly one, with the same entities.
/// Any may have been despawned by now. A shape that joins another body ends its collisions, and starts them again.
#[derive(EntityEvent, Message, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CollisionEnded {
    /// The entity that was told of the start.
    pub entity: Entity,
    /// The shape that it collided with.
    pub other: Entity,
    /// The entity whose shape it is. That is `entity`, unless a body is told of one of its parts.
    pub shape: Entity,
    /// The body that `shape` is a part of, or else `shape` itself.
    pub body: Entity,
    /// The same for `other`.
    pub other_body: Entity,
}
