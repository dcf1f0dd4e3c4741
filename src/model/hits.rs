//! What rays, sweeps and searches for the nearest point return, in 2D and 3D.

use glam::Vec2;

/// Where a ray first meets a shape.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RayHit<K, V = Vec2> {
    /// The key of the shape.
    pub entity: K,
    /// How far along the ray.
    pub distance: f32,
    /// The point.
    pub point: V,
    /// The outline's unit normal, against the ray. Zero for a solid ray that starts inside.
    pub normal: V,
}

/// The point of any shape that is nearest to a given one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NearestPoint<K, V = Vec2> {
    /// The key of the shape.
    pub entity: K,
    /// The point.
    pub point: V,
    /// How far it is from the given one.
    pub distance: f32,
    /// Whether the shape holds the given point.
    pub is_inside: bool,
}

/// The gap between two shapes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap<V = Vec2> {
    /// Its width; 0 if the shapes have a point in common.
    pub distance: f32,
    /// The nearest points of the first shape and of the second.
    pub points: [V; 2],
}

/// The first contact of a moving shape.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweepHit<K, V = Vec2> {
    /// The key of the shape that is hit.
    pub entity: K,
    /// The share of the motion, from 0 to 1, after which going on would overlap it.
    pub time: f32,
    /// How far the moving shape's origin has gone by then.
    pub distance: f32,
    /// The point of contact.
    pub point: V,
    /// The unit normal there, from the shape that is hit towards the moving one.
    pub normal: V,
}

/// Where and how two shapes collide.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PairContact<V = Vec2> {
    /// A point of both, near the middle of their overlap.
    pub point: V,
    /// The unit direction in which the first gets clear of the second soonest, among the normals
    /// of the nearest sides and 16 even directions.
    pub normal: V,
    /// How far it must go that way; 0 if they only touch. Infinite if that leads past more
    /// than two million pairs of sides.
    pub depth: f32,
}

/// The first time that two outlines touched on the way.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PassingContact<K, V = Vec2> {
    /// The shapes, with the lesser key first.
    pub pair: [K; 2],
    /// The share of the way, from 0 to 1.
    pub time: f32,
    /// Where they touched.
    pub point: V,
    /// The unit normal there, from the second shape towards the first.
    pub normal: V,
}

/// The most radians of one sweep: a thousand turns.
pub(crate) const MAX_TURN: f32 = 1000.0 * std::f32::consts::TAU;
