//! Passing where only the skin is in the way: over a thin lip, or into a gap of the shape's own size.
//!
//! A short flush sweep tells that from a real obstacle. It is tried from where the shape is, and from where it
//! would be without its skin to the surfaces that it has met.

use glam::DVec3;

use super::probe::{Probe, ROUNDING, Skin, Stance};
use super::slide::Met;
use super::slider::{Slider, Swept, Touch};

/// A shape fits past a surface if it can go this many skins deep. A sharp tip stands off by up to four.
const DEPTH: f64 = 10.0;

impl<S: Slider> Probe<'_, S> {
    /// Drops the skin if only that stops the shape at `touch`. It came at `velocity`, past the `earlier`
    /// surfaces. Returns the velocity at which it can go on.
    pub fn squeeze(&self, stance: &mut Stance, touch: &Touch, velocity: DVec3, earlier: &[Met]) -> Option<DVec3> {
        // A round shape rides over a lip, and feels a tight gap as two surfaces that face each other.
        let facing = earlier.iter().rfind(|met| met.normal.dot(touch.normal) < -0.5);
        let is_pointless = facing.is_none() && self.slider.is_round() || self.side_of(touch.shape).is_some();
        if stance.skin != Skin::Kept || is_pointless {
            return None;
        }
        let here = stance.origin;
        let flush_with = |normal: DVec3| Some(self.close_gap(here, normal)?.0);
        let past_this = || {
            let closed = earlier.iter().rev().take(2).filter_map(|met| flush_with(met.normal));
            std::iter::once(here).chain(closed).find_map(|origin| self.fits(origin, velocity, touch.normal))
        };
        // The surface that deflected it may be the one that it can pass.
        let past_earlier = || {
            let met = facing.or(earlier.last()).filter(|met| met.normal.dot(touch.normal) < 0.5)?;
            let along = met.velocity.reject_from_normalized(touch.normal);
            self.fits(here, along, met.normal).or_else(|| self.fits(flush_with(touch.normal)?, along, met.normal))
        };
        let midway = || {
            let (met, across) = (facing?, (touch.normal - facing?.normal).normalize());
            let [(first, first_normal), (second, second_normal)] =
                [self.close_gap(here, across)?, self.close_gap(here, -across)?];
            self.fits(first.midpoint(second), met.velocity.reject_from(first_normal - second_normal), met.normal)
        };
        let (origin, velocity) = past_this().or_else(past_earlier).or_else(midway)?;
        *stance = Stance { origin, skin: Skin::Lost };
        Some(velocity)
    }

    /// `origin` and `velocity`, if going that way leads freely past a surface with this `normal`.
    fn fits(&self, origin: DVec3, velocity: DVec3, normal: DVec3) -> Option<(DVec3, DVec3)> {
        let direction = velocity.try_normalize()?;
        let closing = Some(-direction.dot(normal)).filter(|&closing| closing >= 0.01)?;
        let outcome = self.slider.sweep(origin, direction * DEPTH * self.skin / closing, 0.0);
        matches!(outcome, Swept::Free).then_some((origin, velocity))
    }

    /// Where the shape is flush with the surface that is a skin away against `normal`, and the normal there.
    fn close_gap(&self, origin: DVec3, normal: DVec3) -> Option<(DVec3, DVec3)> {
        let shift = -normal * (1.2 * self.skin + ROUNDING * self.tolerance);
        let Swept::Hit(touch) = self.slider.sweep(origin, shift, 0.0) else { return None };
        Some((origin + shift * touch.time, touch.normal))
    }
}
