//! Move-and-slide.
//!
//! - **Works:** the shape is swept along what is left of its move and advanced to the hit, and its velocity is
//!   projected onto the surface. That repeats until a sweep is free.
//! - **Keeps:** its velocity never grows, and never points against the one that was asked for.

use glam::{DVec3, Vec2};
use smallvec::SmallVec;

use super::probe::{Overlap, Probe, Stance};
use super::slider::{Slider, Touch};
use crate::model::error::ShapeError;
use crate::model::hits::SweepHit;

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
    /// The longest shift that may take it out of a shape that it starts in. It is stuck if it needs more.
    /// There is no limit by default.
    pub max_depenetration: f32,
}

impl Default for SlideConfig {
    fn default() -> Self {
        Self { skin_width: 0.002, move_and_slide_iterations: 8, max_depenetration: f32::INFINITY }
    }
}

impl SlideConfig {
    /// The same with another [`Self::skin_width`].
    pub const fn with_skin_width(self, skin_width: f32) -> Self {
        Self { skin_width, ..self }
    }

    /// The same with another [`Self::max_depenetration`].
    pub const fn with_max_depenetration(self, max_depenetration: f32) -> Self {
        Self { max_depenetration, ..self }
    }

    /// Refuses a move whose `extent`, or a skin whose width, is not within the grid's `range`.
    pub(crate) fn check(&self, extent: f64, range: f64) -> Result<(), ShapeError> {
        if self.max_depenetration.is_nan() || self.max_depenetration < 0.0 {
            return Err(ShapeError::BadArgument("the limit on depenetration must not be negative or NaN"));
        } else if extent <= range && (0.0..=range).contains(&self.skin_width.into()) {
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
    /// The shift that took it out of the shapes that it started in, or zero.
    pub depenetration: V,
}

/// A surface that a slide has met, and the velocity that it came with.
#[derive(Clone, Copy)]
pub(crate) struct Met {
    pub normal: DVec3,
    pub velocity: DVec3,
}

impl<S: Slider> Probe<'_, S> {
    /// Goes from `start` at the velocity `wanted` for `seconds`, all in world units.
    pub fn move_and_slide(
        &self,
        start: S::Vector,
        wanted: DVec3,
        seconds: f64,
        config: &SlideConfig,
    ) -> SlideOutput<S::Key, S::Vector> {
        let slide_from = |mut stance: Stance| {
            let (mut hits, shift) = (Vec::new(), (stance.origin - self.to_steps(start)) * self.step);
            let max_hits = config.move_and_slide_iterations.clamp(1, 256) as usize;
            let velocity = self.slide(&mut stance, wanted, seconds / self.step, max_hits, |touch, time| {
                hits.push(SweepHit {
                    entity: self.slider.row(touch.shape).key,
                    time: time as f32,
                    distance: (time * wanted.length() * seconds) as f32,
                    point: self.to_world(touch.point),
                    normal: S::narrow(touch.normal + 0.0),
                });
            });
            let velocity = velocity.ok()?;
            self.regain_skin(&mut stance, velocity);
            let [position, projected_velocity, depenetration] =
                [stance.origin * self.step, velocity, shift].map(S::narrow);
            Some(SlideOutput { position, projected_velocity, hits, is_stuck: false, depenetration })
        };
        let (origin, limit) = (self.to_steps(start), f64::from(config.max_depenetration) / self.step);
        slide_from(Stance::at(origin)).or_else(|| slide_from(self.depenetrate(origin, limit)?)).unwrap_or(SlideOutput {
            position: start,
            projected_velocity: Default::default(),
            hits: Vec::new(),
            is_stuck: true,
            depenetration: Default::default(),
        })
    }

    /// Goes by `wanted` times `scale`, along up to `max_hits` surfaces, and returns what is left of `wanted`.
    /// `on_hit` gets each contact, with the share of the whole move that is spent by then.
    pub fn slide(
        &self,
        stance: &mut Stance,
        wanted: DVec3,
        scale: f64,
        max_hits: usize,
        mut on_hit: impl FnMut(&Touch, f64),
    ) -> Result<DVec3, Overlap> {
        let (mut velocity, mut time_left, mut met) = (wanted, 1.0, SmallVec::<[Met; 8]>::new());
        // A squeeze costs the skin, and only a hit brings that back. So the passes are limited too.
        while met.len() < max_hits {
            let shift = velocity * scale * time_left;
            let Some(touch) = self.advance(stance, shift)? else { break };
            time_left *= 1.0 - touch.time;
            // Most moves begin by pressing on the ground that they go along, which is no lip.
            let is_resting = met.is_empty()
                && touch.time * shift.dot(-touch.normal) <= 2.0 * self.tolerance
                && shift.dot(-touch.normal) < 0.9 * shift.length();
            if !is_resting && let Some(onward) = self.squeeze(stance, &touch, velocity, &met) {
                velocity = onward;
                continue;
            }
            on_hit(&touch, 1.0 - time_left);
            let deflected = deflect::<S>(wanted, velocity, touch.normal, &met);
            met.push(Met { normal: touch.normal, velocity });
            velocity = deflected;
            if velocity == DVec3::ZERO {
                break;
            }
            self.regain_skin(stance, velocity);
        }
        Ok(velocity)
    }
}

/// `velocity` projected onto the surface with this `normal`, or onto its crease with an `earlier` surface if
/// the shape is pressed into both. It is zero if that leads into a third, or against what is `wanted`.
///
/// In the plane every crease runs along z, so a corner stops the shape.
pub(crate) fn deflect<S: Slider>(wanted: DVec3, velocity: DVec3, normal: DVec3, earlier: &[Met]) -> DVec3 {
    // In the plane a corner has two sides, so only the last surface counts.
    let earlier = if S::IS_PLANAR { &earlier[earlier.len().saturating_sub(1)..] } else { earlier };
    let leads_into = |velocity: DVec3, met: &Met| velocity.dot(met.normal) < -INTO_SURFACE * wanted.length();
    let project = |velocity: DVec3| velocity - normal * velocity.dot(normal).min(0.0);
    // In a corner wider than a right angle, the velocity would glance off the second wall and out of the
    // corner, though what is wanted presses it back in.
    let is_pressed = |met: &&Met| {
        leads_into(project(velocity), met) || met.normal.dot(normal) < 1.0 - 1e-6 && leads_into(project(wanted), met)
    };
    let crease = |met: &Met| normal.cross(met.normal).try_normalize().map(|crease| crease * velocity.dot(crease));
    let mut pressed = earlier.iter().filter(is_pressed).peekable();
    let deflected = match pressed.peek() {
        None => Some(project(velocity)),
        Some(_) => pressed.filter_map(crease).find(|&along| !earlier.iter().any(|met| leads_into(along, met))),
    };
    let is_onward = |deflected: &DVec3| deflected.dot(wanted) > INTO_SURFACE * INTO_SURFACE * wanted.length_squared();
    deflected.filter(is_onward).unwrap_or(DVec3::ZERO)
}
