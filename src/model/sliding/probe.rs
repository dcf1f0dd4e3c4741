//! Single moves that keep a skin to every surface, and go without it where it does not fit.
//!
//! - **Needs:** a skin that is several times the rounding of a position.
//! - **Works:** a sweep hits only what would come nearer than the skin less that rounding, so gliding along
//!   a surface is free. Each hit then gives back what rounding has worn off the gap. A shape that lacks its
//!   skin is swept flush.
//! - **Keeps:** the shape moves only along a path that a sweep found free, by less than the gap that it is
//!   known to have, or by depenetration.

use glam::DVec3;

use super::blockers::Blockers;
use super::slider::{Slider, Swept, Touch};
use crate::model::registry::RowId;

/// The least skin, in tolerances.
const LEAST_SKIN: f64 = 8.0;
/// A shift of up to this many tolerances is rounding, and is safe within a skin.
pub(super) const ROUNDING: f64 = 4.0;
/// The longest shift that regains a skin, in skins.
const REGAINING: f64 = 4.0;

/// Whether a shape has its skin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Skin {
    /// The next sweep finds out, and tries to regain it.
    Untested,
    Kept,
    Lost,
}

/// Where the shape is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stance {
    pub origin: DVec3,
    pub skin: Skin,
}

impl Stance {
    pub fn at(origin: DVec3) -> Self {
        Self { origin, skin: Skin::Untested }
    }
}

/// The shape is inside this other one, and cannot be swept.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Overlap(pub RowId);

/// A slider with the measures of one move.
pub(crate) struct Probe<'a, S> {
    pub slider: S,
    pub blockers: &'a Blockers,
    pub skin: f64,
    /// How deep flush surfaces may be in each other.
    pub tolerance: f64,
    /// The grid's step, in world units.
    pub step: f64,
}

impl<'a, S: Slider> Probe<'a, S> {
    /// The slider's scope must have these `blockers`. `skin_width` is in world units.
    pub fn new(slider: S, blockers: &'a Blockers, skin_width: f32, tolerance: f64, step: f64) -> Self {
        let skin = (f64::from(skin_width) / step).max(LEAST_SKIN * tolerance);
        Self { slider, blockers, skin, tolerance, step }
    }

    pub fn to_steps(&self, vector: S::Vector) -> DVec3 {
        S::widen(vector) / self.step
    }

    pub fn to_world(&self, steps: DVec3) -> S::Vector {
        S::narrow(steps * self.step)
    }

    /// What it would first meet along `shift`. It stays where it is, but to regain its skin.
    pub fn cast(&self, stance: &mut Stance, shift: DVec3) -> Result<Option<Touch>, Overlap> {
        let solid = self.cast_at_solids(stance, shift)?;
        let one_way = if self.blockers.take_met_one_way() { self.cast_at_one_ways(stance.origin, shift) } else { None };
        Ok(one_way.filter(|one_way| solid.is_none_or(|solid| one_way.time < solid.time)).or(solid))
    }

    /// As [`Self::cast`], through all one-way shapes.
    pub fn cast_at_solids(&self, stance: &mut Stance, shift: DVec3) -> Result<Option<Touch>, Overlap> {
        let sweep = |origin: DVec3, skin: f64| match self.slider.sweep(origin, shift, skin) {
            Swept::Free => Ok(None),
            Swept::Hit(touch) => Ok(Some(touch)),
            Swept::Stuck(shape) => Err(Overlap(shape)),
        };
        let before = std::mem::replace(&mut stance.skin, Skin::Lost);
        if before != Skin::Lost
            && let Ok(touch) = sweep(stance.origin, self.skin)
        {
            stance.skin = Skin::Kept;
            return Ok(touch);
        }
        // It stops a little short where it can, as touching is colliding.
        let short = |touch: Touch| {
            let spare = 2.0 * self.tolerance / shift.dot(-touch.normal).max(0.0);
            if spare < touch.time {
                Touch { time: touch.time - spare, lack: 0.0, ..touch }
            } else {
                Touch { time: 0.0, ..touch }
            }
        };
        let flush = sweep(stance.origin, 0.0)?.map(short);
        if before == Skin::Untested && self.regain_skin(stance, shift) {
            return self.cast_at_solids(stance, shift);
        }
        Ok(flush)
    }

    /// Goes along `shift` to its end or to the first contact.
    pub fn advance(&self, stance: &mut Stance, shift: DVec3) -> Result<Option<Touch>, Overlap> {
        let touch = self.cast(stance, shift)?;
        match &touch {
            Some(touch) => self.go_to(stance, shift, touch, touch.normal),
            None => stance.origin += shift,
        }
        Ok(touch)
    }

    /// Goes to a contact of a sweep by `shift`, and makes up its lack by a nudge in the unit direction `away`.
    pub fn go_to(&self, stance: &mut Stance, shift: DVec3, touch: &Touch, away: DVec3) {
        stance.origin += shift * touch.time;
        if touch.lack < 1.0 {
            return;
        }
        let nudge = away * (touch.lack / away.dot(touch.normal));
        if stance.skin == Skin::Kept && nudge.length() <= ROUNDING * self.tolerance {
            stance.origin += nudge;
            return;
        }
        match self.slider.sweep(stance.origin, nudge, 0.0) {
            Swept::Free => stance.origin += nudge,
            Swept::Hit(other) => stance.origin += nudge * other.time,
            Swept::Stuck(_) => {}
        }
    }

    /// Gets a lost skin back by a short shift, unless that leads against `heading`. A shape that has just
    /// entered a gap of its own size would be put out of it again.
    pub fn regain_skin(&self, stance: &mut Stance, heading: DVec3) -> bool {
        if stance.skin != Skin::Lost {
            return false;
        }
        let (origin, heading) = (stance.origin, heading.normalize_or_zero());
        let way_out = |origin: DVec3| self.slider.way_out(origin, self.skin, REGAINING * self.skin);
        let is_onward = |shift: &DVec3| shift.dot(heading) >= -ROUNDING * self.tolerance;
        let shift = way_out(origin).and_then(|shortest| {
            // Before a lip the shortest shift is back. From a little further on it is over the lip.
            let is_clear =
                |shift: &DVec3| matches!(self.slider.sweep(origin + *shift, DVec3::ZERO, self.skin), Swept::Free);
            let ahead = || way_out(origin + heading * 2.0 * self.skin).filter(is_onward).filter(is_clear);
            Some(shortest).filter(is_onward).or_else(ahead)
        });
        if let Some(shift) = shift {
            *stance = Stance { origin: stance.origin + shift, skin: Skin::Kept };
        }
        shift.is_some()
    }

    /// Takes it out of all that it overlaps, by a shift of up to `limit`, and gives it a skin if there is room.
    pub fn depenetrate(&self, origin: DVec3, limit: f64) -> Option<Stance> {
        // Lines, points and sheets have no inside to be flush with, and need a real clearance.
        [0.0, self.skin].into_iter().find_map(|clearance| {
            let shift = self.slider.way_out(origin, clearance, limit)?;
            let mut stance = Stance { origin: origin + shift, skin: Skin::Lost };
            self.regain_skin(&mut stance, DVec3::ZERO);
            self.cast_at_solids(&mut stance, DVec3::ZERO).is_ok().then_some(stance)
        })
    }
}
