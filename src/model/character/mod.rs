//! The character controller, in 2D and 3D.
//!
//! - **Needs:** a [`Probe`], and the state that the last move left.
//! - **Works** in stages. What the character stands on carries it (`carry`), and what has moved into it
//!   pushes it (`push`). It then goes up, along the ground, and down (`walk`), and climbs steps on the way
//!   (`stairs`). `ground` tells what it can stand on.
//! - **Keeps:** every stage moves it by sweeps, so it passes through nothing. If it cannot be freed, it
//!   stays where it was.

mod carry;
mod config;
mod ground;
mod push;
mod stairs;
mod state;
mod walk;

use glam::DVec3;

use super::error::ShapeError;
use super::sliding::{Probe, Slider, Stance, Touch};
pub use config::CharacterConfig;
pub use state::{CharacterState, SurfaceContact};

/// A slope that is steeper than the limit by this many radians is within it. Snapping tilts short sides.
const SLOPE_SLACK: f64 = 1e-3;
/// The default step height and snap distance, as a share of the character's height.
const SHARE_OF_HEIGHT: f64 = 0.2;

/// A character's settings in steps, and the probe that moves it.
struct Walker<'a, S> {
    probe: &'a Probe<'a, S>,
    up: DVec3,
    /// The cosine and the tangent of the steepest walkable slope.
    least_cosine: f64,
    most_tangent: f64,
    step_height: f64,
    snap_distance: f64,
    /// How far its lowest point is below its origin.
    foot: f64,
    height: f64,
}

/// How far a move has got.
#[derive(Clone, Copy)]
struct Progress {
    stance: Stance,
    ground: Option<Touch>,
    wall: Option<Touch>,
    ceiling: Option<Touch>,
    /// How far it has risen along the plane of its ground, which may have ended meanwhile.
    climbed: f64,
}

impl<'a, S: Slider> Walker<'a, S> {
    fn new(probe: &'a Probe<'a, S>, config: &CharacterConfig<S::Vector>) -> Result<Self, ShapeError> {
        let up = S::widen(config.up).try_normalize();
        let up = up.ok_or(ShapeError::BadArgument("the up direction must be finite and not zero"))?;
        if !(0.0..=std::f32::consts::FRAC_PI_2).contains(&config.max_slope) {
            return Err(ShapeError::BadArgument("the steepest slope must be from 0 to a quarter turn"));
        }
        let foot = probe.slider.reach(-up);
        let height = foot + probe.slider.reach(up);
        let length = |given: Option<f32>| match given {
            None => Ok(SHARE_OF_HEIGHT * height),
            // No grid is wider than this many steps.
            Some(given) if given >= 0.0 && given.is_finite() => Ok((f64::from(given) / probe.step).min(2f64.powi(37))),
            Some(_) => {
                Err(ShapeError::BadArgument("the step height and snap distance must be finite and not negative"))
            }
        };
        let slope = (f64::from(config.max_slope) + SLOPE_SLACK).min(89f64.to_radians());
        let (step_height, snap_distance) = (length(config.step_height)?, length(config.snap_distance)?);
        let (least_cosine, most_tangent) = (libm::cos(slope), libm::tan(slope));
        Ok(Self { probe, up, least_cosine, most_tangent, step_height, snap_distance, foot, height })
    }

    /// The part of a vector that is across the up direction.
    fn level(&self, vector: DVec3) -> DVec3 {
        vector - self.up * vector.dot(self.up)
    }

    fn surface(&self, touch: Touch) -> SurfaceContact<S::Key, S::Vector> {
        let entity = self.probe.slider.row(touch.shape).key;
        SurfaceContact { entity, point: self.probe.to_world(touch.point), normal: S::narrow(touch.normal + 0.0) }
    }

    /// The ground of the last move, unless that shape is gone.
    fn last_ground(&self, state: &CharacterState<S::Key, S::Vector>) -> Option<Touch> {
        let ground = state.ground?;
        let (point, normal) = (self.probe.to_steps(ground.point), S::widen(ground.normal).normalize());
        let shape = self.probe.slider.find(ground.entity).filter(|_| self.is_walkable(normal))?;
        Some(Touch { shape, time: 0.0, point, normal, lack: 0.0 })
    }
}

impl<S: Slider> Probe<'_, S> {
    /// Where a character gets from `start` that asks to go by `wish`. `state` changes only if that is `Ok`.
    pub fn move_character(
        &self,
        start: S::Vector,
        wish: S::Vector,
        config: &CharacterConfig<S::Vector>,
        state: &mut CharacterState<S::Key, S::Vector>,
    ) -> Result<S::Vector, ShapeError> {
        let (walker, origin, wish) = (Walker::new(self, config)?, self.to_steps(start), self.to_steps(wish));
        // How far the user, or a parent, has moved it since the last move. From afar it comes as a newcomer.
        let displaced = state.position.map(|last| origin - self.to_steps(last));
        let displaced = displaced.filter(|displaced| displaced.length() <= walker.height / 2.0 + self.skin);
        let ground = displaced.and_then(|displaced| {
            walker.last_ground(state).map(|ground| Touch { point: ground.point + displaced, ..ground })
        });
        let mut begun = Progress { stance: Stance::at(origin), ground, wall: None, ceiling: None, climbed: 0.0 };
        if displaced == Some(DVec3::ZERO) && state.crush.is_none() {
            walker.carry(&mut begun, state);
        }
        let carried = begun.stance.origin - origin;

        let walk = |from: Progress| walker.walk(from, wish, state.is_dropping).ok();
        let freed = || {
            let pushed = walker.push(begun, state.crush.filter(|_| displaced.is_some()));
            pushed.or_else(|crush| {
                let limit = f64::from(config.slide.max_depenetration) / self.step;
                let stance = if displaced.is_none() { self.depenetrate(origin, limit) } else { None };
                stance.map(|stance| Progress { stance, ..begun }).ok_or(crush)
            })
        };
        let walked = walk(begun);
        let pusher = if walked.is_none() { walker.pusher_at(begun.stance.origin) } else { None };
        match walked.map_or_else(|| freed().map(|freed| walk(freed).unwrap_or(freed)), Ok) {
            Ok(Progress { stance, ground, wall, ceiling, .. }) => {
                let (position, anchors) = (self.to_world(stance.origin), walker.anchors(stance.origin, ground));
                let [ground, wall, ceiling] = [ground, wall, ceiling].map(|touch| Some(walker.surface(touch?)));
                let carried = self.to_world(carried);
                *state = CharacterState {
                    position: Some(position),
                    ground,
                    wall,
                    ceiling,
                    carried,
                    pusher,
                    anchors,
                    ..Default::default()
                };
                Ok(position)
            }
            Err(crush) => {
                let ground = ground.map(|ground| walker.surface(ground));
                *state =
                    CharacterState { position: Some(start), ground, pusher, crush: Some(crush), ..Default::default() };
                Ok(start)
            }
        }
    }
}
