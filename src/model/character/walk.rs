//! A character's own move: up, then along the ground, then down.
//!
//! The level part of a wish is kept apart from the rest. So gravity never slides a character down walkable
//! ground, and walking never lifts it up what is steeper.

use glam::DVec3;
use smallvec::SmallVec;

use super::{Progress, Walker};
use crate::model::sliding::{Met, Overlap, Slider, Touch, deflect};

/// The most surfaces and stairs of one stride.
const MAX_STRIDE_HITS: usize = 32;
/// The most surfaces of one move up or down.
pub(super) const MAX_HITS: usize = 8;

impl<S: Slider> Walker<'_, S> {
    pub(super) fn walk(&self, mut progress: Progress, wish: DVec3, is_dropping: bool) -> Result<Progress, Overlap> {
        let (rise, level) = (wish.dot(self.up), self.level(wish));
        // A level wish has a little rise from its rounding, if up is along no axis.
        let is_rising = rise > 1e-6 * wish.length();
        if is_dropping {
            self.drop_through(&mut progress)?;
        }
        if is_rising {
            progress.ground = None;
            self.probe.slide(&mut progress.stance, self.up * rise, 1.0, MAX_HITS, |touch, _| {
                progress.ceiling = Some(*touch);
            })?;
        }
        self.stride(&mut progress, level)?;
        if is_rising {
            progress.ground = None;
        } else {
            self.descend(&mut progress, (-rise).max(0.0), level.length())?;
        }
        self.probe.regain_skin(&mut progress.stance, if progress.ground.is_some() { level } else { wish });
        Ok(progress)
    }

    /// Sinks a skin deep into one-way ground, which stops only what has cleared it.
    fn drop_through(&self, progress: &mut Progress) -> Result<(), Overlap> {
        if let Some(ground) = progress.ground.filter(|ground| self.probe.side_of(ground.shape).is_some()) {
            let shift = -self.up * 2.5 * self.probe.skin / ground.normal.dot(self.up);
            let touch = self.probe.cast_at_solids(&mut progress.stance, shift)?;
            progress.stance.origin += shift * touch.map_or(1.0, |touch| touch.time);
            progress.ground = None;
        }
        Ok(())
    }

    /// Goes by the level vector `wish`, and rises and falls with the ground as it does.
    pub(super) fn stride(&self, progress: &mut Progress, wish: DVec3) -> Result<(), Overlap> {
        let (mut left, mut last_wall) = (wish, None::<Met>);
        // The normal of what it goes along while it is in the air: level, or under a sloping ceiling.
        let mut glide = self.up;
        for _ in 0..MAX_STRIDE_HITS {
            if left.length() <= 1e-6 * wish.length() {
                break;
            }
            let floor = progress.ground.map_or(glide, |ground| ground.normal);
            let shift = left - self.up * left.dot(floor) / floor.dot(self.up);
            let touch = self.probe.advance(&mut progress.stance, shift)?;
            let share = touch.map_or(1.0, |touch| touch.time);
            // The height of a step counts from the ground beneath it.
            progress.ground.iter_mut().for_each(|ground| ground.point += shift * share);
            progress.climbed += shift.dot(self.up).max(0.0) * share;
            left *= 1.0 - share;
            let Some(touch) = touch else { break };
            if self.is_walkable(touch.normal) {
                (progress.ground, last_wall) = (Some(touch), None);
                continue;
            }
            let ground = progress.ground.map(|_| Met { normal: floor, velocity: shift });
            let earlier: SmallVec<[Met; 2]> = ground.into_iter().chain(last_wall).collect();
            if let Some(onward) = self.probe.squeeze(&mut progress.stance, &touch, shift, &earlier) {
                left = self.level(onward).normalize_or_zero() * left.length();
                continue;
            } else if self.step_up(progress, &mut left, &touch) {
                continue;
            }
            let is_overhead = self.is_walkable(-touch.normal);
            *if is_overhead { &mut progress.ceiling } else { &mut progress.wall } = Some(touch);
            if is_overhead && progress.ground.is_none() && !glide.abs_diff_eq(-touch.normal, 1e-9) {
                glide = -touch.normal;
                continue;
            }
            // The level normal of the line where the wall meets the floor. Along that it climbs neither.
            let across = touch.normal - floor * touch.normal.dot(self.up) / floor.dot(self.up);
            let across = self.level(across).normalize_or(-left.normalize_or_zero());
            let along = left - across * left.dot(across).min(0.0);
            let is_cornered = last_wall.is_some_and(|last| along.dot(last.normal) < -1e-9 * wish.length());
            if is_cornered || along.dot(wish) <= 0.0 {
                break;
            }
            (left, last_wall) = (along, Some(Met { normal: across, velocity: shift }));
        }
        Ok(())
    }

    /// Falls by `fall`, and slides down what is too steep to stand on. A character that was on the ground
    /// before a stride of the length `stride` goes further, if that brings it to ground again.
    fn descend(&self, progress: &mut Progress, fall: f64, stride: f64) -> Result<(), Overlap> {
        let (probe, stance, was_grounded) = (self.probe, &mut progress.stance, progress.ground.take().is_some());
        // The most that walkable ground can have fallen away.
        let dip = if was_grounded { progress.climbed + stride * self.most_tangent } else { 0.0 } + probe.skin;
        let mut extra = if was_grounded { dip.max(progress.climbed + self.snap_distance + probe.skin) } else { dip };
        let (mut velocity, mut left, mut met) = (-self.up, fall, SmallVec::<[Met; 4]>::new());
        // Where the fall itself ended, once the search for ground has gone past that.
        let mut airborne = None;
        for _ in 0..MAX_HITS {
            let (direction, speed) = velocity.normalize_and_length();
            let (own, reach) = (left * speed, left * speed + extra);
            let touch = probe.cast(stance, direction * reach)?;
            let distance = touch.map_or(f64::INFINITY, |touch| touch.time * reach);
            if distance >= own && airborne.is_none() {
                let mut end = *stance;
                end.origin += direction * own;
                airborne = Some(end);
            }
            let Some(touch) = touch else { break };
            // A nudge along a slope's normal would creep downhill.
            let away = if touch.normal.dot(self.up) >= 0.6 { self.up } else { touch.normal };
            probe.go_to(stance, direction * reach, &touch, away);
            (left, extra) = ((own - distance).max(0.0) / speed, (reach - distance).min(extra));

            // A shaft of its own width is found in a fall, or by pressing on its wall.
            let wall = progress.wall.map(|wall| Met { normal: wall.normal, velocity });
            let earlier = if met.is_empty() { wall.as_slice() } else { &met };
            if fall > 0.0
                && (!was_grounded || !earlier.is_empty())
                && let Some(onward) = probe.squeeze(stance, &touch, velocity, earlier)
            {
                velocity = onward;
                continue;
            } else if let Some(ground) = self.ground_at(stance.origin, &touch) {
                progress.ground = Some(ground);
                return Ok(());
            }
            let deflected = deflect::<S>(-self.up, velocity, touch.normal, &met);
            // Two steep faces hold it like ground, if the groove between them is walkable.
            let groove = self.up.reject_from(deflected).try_normalize().filter(|_| deflected != DVec3::ZERO);
            if deflected == DVec3::ZERO || !met.is_empty() && groove.is_some_and(|normal| self.is_walkable(normal)) {
                progress.ground = Some(Touch { normal: groove.unwrap_or(self.up), ..touch });
                return Ok(());
            }
            met.push(Met { normal: touch.normal, velocity });
            (velocity, extra) = (deflected, extra.min(dip).max(probe.skin));
        }
        *stance = airborne.unwrap_or(*stance);
        Ok(())
    }
}
