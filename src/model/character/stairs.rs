//! Stepping up: the character is raised, moved on, and set down, all within one move.

use glam::DVec3;

use super::{Progress, Walker};
use crate::model::sliding::{Skin, Slider, Stance, Touch};

/// Why a step was not taken.
#[derive(PartialEq)]
enum Refusal {
    /// There is no room to go on at that height.
    Blocked,
    /// It would land on more than one step's height.
    TooHigh,
    NoGround,
}

impl<S: Slider> Walker<'_, S> {
    /// Climbs the `riser` that has stopped a stride, if it can, and takes the way that it made off `left`.
    pub(super) fn step_up(&self, progress: &mut Progress, left: &mut DVec3, riser: &Touch) -> bool {
        let (probe, stance) = (self.probe, progress.stance);
        let Some(ground) = progress.ground.filter(|_| self.step_height > 0.0) else { return false };
        let highest = ground.point.dot(self.up) + self.step_height + probe.skin;
        // A slow character must still get its foot over the edge, which is a skin away from an upright riser.
        let inward = -self.level(riser.normal).normalize_or_zero();
        let least = if riser.normal.dot(self.up).abs() < 0.05 { 2.0 * probe.skin } else { 0.0 };

        let climb = |from: Stance, raise: f64| {
            // A long stride is taken in parts, so that it lands on one stair at a time.
            let mut share = ((self.step_height + 4.0 * probe.skin) / left.length()).min(1.0);
            let mut try_once = || -> Result<_, Refusal> {
                let forward = *left * share + inward * (least - left.dot(inward) * share).max(0.0);
                let (stance, made, landing) =
                    self.vault(from, raise, forward, highest).inspect_err(|_| share /= 3.0)?;
                Ok((stance, share * made, landing))
            };
            let mut outcome = try_once();
            for _ in 0..2 {
                if outcome.as_ref().is_err_and(|refusal| *refusal == Refusal::TooHigh) {
                    outcome = try_once();
                }
            }
            outcome
        };
        let mut outcome = climb(stance, self.step_height + 2.0 * probe.tolerance);
        // Under a low lintel it must rise no higher than the step, and perhaps without its skin.
        if outcome.as_ref().is_err_and(|refusal| *refusal == Refusal::Blocked) {
            let above = highest - riser.point.dot(self.up);
            let top = self.surface_beyond(riser, 2.0 * probe.skin, above, self.step_height + probe.skin);
            if let Some(top) = top.filter(|top| self.is_walkable(top.normal)) {
                let raise = (top.point - stance.origin).dot(self.up) + self.foot;
                let bare = Stance { skin: Skin::Lost, ..stance };
                if raise > 0.0 {
                    outcome = climb(stance, raise + probe.skin).or_else(|_| climb(bare, raise));
                }
            }
        }
        let Ok((stance, share, landing)) = outcome else { return false };
        (progress.stance, progress.ground) = (stance, landing.or(progress.ground));
        *left *= 1.0 - share;
        true
    }

    /// Goes up by `raise`, on by `forward`, and down again. Returns the stance, the share of `forward` that
    /// it made, and the ground, which is `None` if it has passed over the obstacle.
    fn vault(
        &self,
        mut stance: Stance,
        raise: f64,
        forward: DVec3,
        highest: f64,
    ) -> Result<(Stance, f64, Option<Touch>), Refusal> {
        let (probe, start) = (self.probe, stance.origin);
        probe.advance(&mut stance, self.up * raise).map_err(|_| Refusal::Blocked)?;
        let stop = probe.advance(&mut stance, forward).map_err(|_| Refusal::Blocked)?;
        if stop.is_some_and(|stop| stop.time * forward.dot(-stop.normal) <= probe.skin / 2.0) {
            return Err(Refusal::Blocked);
        }
        let (made, down) = (stop.map_or(1.0, |stop| stop.time), -self.up * (stance.origin - start).dot(self.up));
        let Some(touch) = probe.advance(&mut stance, down).map_err(|_| Refusal::Blocked)? else {
            return if stop.is_none() { Ok((stance, made, None)) } else { Err(Refusal::Blocked) };
        };
        match self.ground_at(stance.origin, &touch) {
            _ if touch.point.dot(self.up) > highest => Err(Refusal::TooHigh),
            Some(ground) if ground.point.dot(self.up) <= highest => Ok((stance, made, Some(ground))),
            _ => Err(Refusal::NoGround),
        }
    }
}
