//! Proving a path leg by leg, and mending a leg that touches something between two samples.
//!
//! A tight path mostly fails by grazing a corner, so a small step aside clears it.

use super::space::{between, distance};
use super::{Path, PlanError, Planner};
use crate::model::Key;
use crate::robot::trajectory::Trajectory;

/// The most corners that are added to one path, and the most poses that are tried for each.
const MAX_MENDS: usize = 24;
const TRIES: usize = 40;

impl<K: Key> Planner<'_, K> {
    /// A path near the given one that is proved clear, if one is found.
    pub(super) fn mend(&mut self, mut path: Path) -> Result<Option<Path>, PlanError<K>> {
        let (mut leg, mut mends) = (0, 0);
        // The legs before `leg` are proved.
        while leg + 1 < path.len() {
            let Some(share) = self.first_touch(&path[leg], &path[leg + 1])? else {
                leg += 1;
                continue;
            };
            mends += 1;
            match self.step_aside(&path[leg], &path[leg + 1], share)?.filter(|_| mends <= MAX_MENDS) {
                Some(corner) => path.insert(leg + 1, corner),
                None => return Ok(None),
            }
            leg += 1;
        }
        Ok(Some(path))
    }

    /// How far along a leg its first contact is.
    fn first_touch(&self, from: &[f64], to: &[f64]) -> Result<Option<f64>, PlanError<K>> {
        Ok(self.cell.first_touch(&Trajectory::new(&self.cell.robot, &[from, to])?, &self.pairs)?)
    }

    /// A pose near a contact, to which the way from the start of the leg is proved, and from which the rest
    /// seems clear.
    fn step_aside(&mut self, from: &[f64], to: &[f64], share: f64) -> Result<Option<Vec<f64>>, PlanError<K>> {
        let length = distance(from, to);
        for attempt in 0..TRIES {
            self.go_on()?;
            let spread = length.min(1.0) * 0.03 * libm::pow(1.08, attempt as f64);
            let ahead = (share + self.random.f64() * 2.0 * spread / length).min(1.0);
            let corner = self.space.around(&between(from, to, ahead), spread, &mut self.random);
            let sampler = &mut self.sampler;
            // What was missed lies just past the contact, so that stretch is sampled closely.
            let mut close = (0..8).map(|step| between(&corner, to, (f64::from(step) * 0.02 / length).min(1.0)));
            if close.all(|pose| sampler.is_clear(&pose))
                && sampler.is_leg_clear(from, &corner)
                && sampler.is_leg_clear(&corner, to)
                && self.first_touch(from, &corner)?.is_none()
            {
                return Ok(Some(corner));
            }
        }
        Ok(None)
    }
}
