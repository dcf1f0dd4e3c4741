//! Move-and-slide for a kinematic character, in 2D and 3D.
//!
//! - **Needs:** a [`Character`], which each model implements with its own sweeps and depenetration.
//! - **Works** in `DVec3`, with z = 0 in 2D. The character is swept along what is left of its move and
//!   advanced to the hit, and its velocity is projected onto the surface. That repeats until a sweep is
//!   free.
//! - **Keeps:** the character moves only along a path that a sweep found free, or by depenetration. Its
//!   velocity never grows, and never points against the one that was asked for.

use glam::{DVec3, Vec2};
use smallvec::SmallVec;

use super::error::ShapeError;
use super::hits::SweepHit;

/// A velocity leads into a surface if more than this share of the speed does. Less is rounding.
const INTO_SURFACE: f64 = 1e-9;

/// Settings of [`PlaneModel::move_and_slide`](crate::plane::PlaneModel::move_and_slide) and its 3D twin.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlideConfig {
    /// The gap kept to every surface; 0.002 by default. It is widened to a few roundings of the
    /// position if it is less, and dropped where the character would not fit with it.
    pub skin_width: f32,
    /// The most surfaces that one move slides along; 8 by default, and at most 256.
    pub move_and_slide_iterations: u32,
}

impl Default for SlideConfig {
    fn default() -> Self {
        Self { skin_width: 0.002, move_and_slide_iterations: 8 }
    }
}

impl SlideConfig {
    /// The same with another [`Self::skin_width`].
    pub const fn with_skin_width(self, skin_width: f32) -> Self {
        Self { skin_width, ..self }
    }

    /// Refuses a move whose `extent`, or a skin whose width, is not within the grid's `range`.
    pub(crate) fn check(&self, extent: f64, range: f64) -> Result<(), ShapeError> {
        if extent <= range && (0.0..=range).contains(&self.skin_width.into()) {
            return Ok(());
        }
        Err(ShapeError::BadArgument("the move and the skin must be finite and within the grid's range"))
    }
}

/// Where a character ends up.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlideOutput<K, V = Vec2> {
    /// The new position of its origin.
    pub position: V,
    /// Its velocity, less what went into the surfaces that it hit.
    pub projected_velocity: V,
    /// What it hit, in order. A normal that points up means ground.
    pub hits: Vec<SweepHit<K, V>>,
    /// Whether it overlaps a shape and could not be freed, so that it did not move.
    pub is_stuck: bool,
}

/// What one sweep of a [`Character`] comes to.
pub(crate) enum Swept<K, V> {
    Free,
    /// The share of the shift that is free, the surface's unit normal, and the hit as the user gets it.
    /// The loop fills in its time and distance, which count from the start of the whole move.
    Hit(f64, DVec3, SweepHit<K, V>),
    /// It overlaps a shape, or lacks its skin, from the start.
    Stuck,
}

/// A shape among the obstacles of a model, at a position of its own. All lengths are in steps.
pub(crate) trait Character<K, V: Default>: Sized {
    /// Whether it moves in the plane z = 0.
    const IS_PLANAR: bool;

    /// A vector as the model's users get it.
    fn narrow(vector: DVec3) -> V;
    fn origin(&self) -> DVec3;
    /// What it would meet if it moved by `shift`, keeping its skin.
    fn sweep(&self, shift: DVec3) -> Swept<K, V>;
    fn advance(&mut self, shift: DVec3);
    /// Frees it by the next of a few remedies, which may cost it its skin. False once all are used up.
    fn depenetrate(&mut self) -> bool;

    /// Goes from the world's point `start`, where it is, at the velocity `wanted` for `seconds`. The
    /// grid's `step` is in world units, as the velocity is.
    fn slide(mut self, start: V, wanted: DVec3, seconds: f64, step: f64, config: &SlideConfig) -> SlideOutput<K, V> {
        let (mut velocity, mut time_left) = (wanted, 1.0);
        let (mut hits, mut normals) = (Vec::new(), SmallVec::<[DVec3; 8]>::new());
        // `time_left` is the share of `seconds` not yet spent. Each pass that does not end the loop
        // uses up a hit or a remedy, and both are limited.
        while hits.len() < config.move_and_slide_iterations.clamp(1, 256) as usize {
            let shift = velocity * seconds * time_left / step;
            match self.sweep(shift) {
                Swept::Free => {
                    self.advance(shift);
                    break;
                }
                Swept::Stuck if self.depenetrate() => {}
                Swept::Stuck => {
                    hits.clear();
                    return SlideOutput { position: start, projected_velocity: V::default(), hits, is_stuck: true };
                }
                Swept::Hit(share, normal, hit) => {
                    self.advance(shift * share);
                    time_left *= 1.0 - share;
                    let (time, length) = (1.0 - time_left, wanted.length() * seconds);
                    hits.push(SweepHit { time: time as f32, distance: (time * length) as f32, ..hit });
                    // In the plane a corner has two sides, so only the last surface is kept.
                    let speed = if Self::IS_PLANAR { wanted.length() } else { velocity.length() };
                    velocity = deflect(velocity, normal, &normals, INTO_SURFACE * speed);
                    if velocity.dot(wanted) <= 0.0 {
                        velocity = DVec3::ZERO;
                        break;
                    } else if Self::IS_PLANAR {
                        normals.clear();
                    }
                    normals.push(normal);
                }
            }
        }
        let [position, projected_velocity] = [self.origin() * step, velocity].map(Self::narrow);
        SlideOutput { position, projected_velocity, hits, is_stuck: false }
    }
}

/// `velocity` projected onto the surface with this `normal`. If that leads into an `earlier` surface
/// faster than `tolerance`, it is projected onto their crease instead, and if that does too, it is zero.
///
/// In the plane every crease runs along z, so a corner stops the character.
fn deflect(velocity: DVec3, normal: DVec3, earlier: &[DVec3], tolerance: f64) -> DVec3 {
    let leads_into = |velocity: DVec3| earlier.iter().find(|other| velocity.dot(**other) < -tolerance);
    let along = velocity - normal * velocity.dot(normal).min(0.0);
    let Some(other) = leads_into(along) else { return along };
    let crease = normal.cross(*other).try_normalize().map_or(DVec3::ZERO, |crease| crease * velocity.dot(crease));
    if leads_into(crease).is_some() { DVec3::ZERO } else { crease }
}
