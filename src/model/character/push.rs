//! Giving way to shapes that have moved into a character.
//!
//! The way out is that of those shapes alone, and the character then has to get there past all others. So a
//! crusher never presses it through the floor.

use glam::DVec3;
use smallvec::SmallVec;

use super::walk::MAX_HITS;
use super::{Progress, Walker};
use crate::model::registry::RowId;
use crate::model::sliding::{Choice, Overlap, Skin, Slider, Stance, Swept};

/// It is crushed if it is not free after this many pushes.
const MAX_PUSHES: usize = 8;
/// The most shapes that push it at once. The rest are left to the next push.
const MAX_PUSHERS: usize = 64;
/// A push whose level part is at least this share of it shoves the character along the ground.
const LEAST_LEVEL_SHARE: f64 = 0.25;

impl<S: Slider> Walker<'_, S> {
    /// Frees the character, or gives the direction in which it is crushed. `crush` is that of the last move.
    pub(super) fn push(&self, mut progress: Progress, crush: Option<DVec3>) -> Result<Progress, DVec3> {
        let mut pressed = crush;
        for push in 0..MAX_PUSHES {
            let (origin, pushers) = (progress.stance.origin, self.set_pushers_aside(progress.stance.origin));
            if pushers.is_empty() {
                return Ok(Progress { stance: Stance::at(origin), climbed: 0.0, ..progress });
            }
            // As a crusher goes on, its side becomes the shortest way out. The character must not pop out there.
            let is_onward =
                |way: &DVec3| push > 0 || crush.is_none_or(|crush| way.normalize_or_zero().dot(crush) > 0.7);
            let way = self.way_out_of(origin, &pushers).filter(is_onward);
            let has_moved = way.is_some_and(|way| self.give_way(&mut progress, way).is_ok())
                && progress.stance.origin.distance(origin) > self.probe.tolerance;
            self.probe.blockers.take_back();
            pressed = pressed.or(way.and_then(DVec3::try_normalize));
            if !has_moved {
                break;
            }
        }
        Err(pressed.unwrap_or(-self.up))
    }

    /// The least key of the shapes that the character is in at `origin`.
    pub(super) fn pusher_at(&self, origin: DVec3) -> Option<S::Key> {
        let pushers = self.set_pushers_aside(origin);
        self.probe.blockers.take_back();
        pushers.into_iter().map(|shape| self.probe.slider.row(shape).key).min()
    }

    fn set_pushers_aside(&self, origin: DVec3) -> SmallVec<[RowId; 4]> {
        let mut pushers = SmallVec::new();
        while pushers.len() < MAX_PUSHERS
            && let Swept::Stuck(shape) = self.probe.slider.sweep(origin, DVec3::ZERO, 0.0)
        {
            self.probe.blockers.set_aside(shape);
            pushers.push(shape);
        }
        pushers
    }

    /// Shapes that come from opposite sides leave only a long way out, round them. That one does not count.
    fn way_out_of(&self, origin: DVec3, pushers: &[RowId]) -> Option<DVec3> {
        let (probe, skin) = (self.probe, self.probe.skin);
        let way_out = |choice, limit| probe.blockers.choosing(choice, || probe.slider.way_out(origin, skin, limit));
        if let &[pusher] = pushers {
            return way_out(Choice::Only(pusher), f64::INFINITY);
        }
        let depth =
            |deepest: f64, &pusher: &RowId| Some(deepest.max(way_out(Choice::Only(pusher), f64::INFINITY)?.length()));
        way_out(Choice::SetAside, 3.0 * pushers.iter().try_fold(0.0, depth)? + 4.0 * skin)
    }

    /// Goes by `way` as it would walk, up slopes and stairs too.
    fn give_way(&self, progress: &mut Progress, way: DVec3) -> Result<(), Overlap> {
        let (mut level, mut rise) = (self.level(way), way.dot(self.up));
        if progress.ground.is_some() && rise < 0.0 && level.length() >= LEAST_LEVEL_SHARE * way.length() {
            (level, rise) = (level * way.length_squared() / level.length_squared(), 0.0);
        }
        progress.stance.skin = Skin::Untested;
        self.probe.slide(&mut progress.stance, self.up * rise, 1.0, MAX_HITS, |_, _| ())?;
        self.stride(progress, level)
    }
}
