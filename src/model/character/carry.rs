//! Moving with the ground.
//!
//! No velocity is needed: a move leaves the pose of its ground, and the next compares that with the pose
//! that the ground has then.

use glam::{Affine3A, DVec3};

use super::walk::MAX_HITS;
use super::{CharacterState, Progress, Walker};
use crate::model::registry::RowId;
use crate::model::sliding::{Overlap, Slider, Stance, Touch};

/// The most shapes that a carried character passes over, as they have moved along with its ground.
const MAX_SET_ASIDE: usize = 16;

/// A shape under a character, as it was after the character's last move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Anchor<K> {
    pub key: K,
    pose: Affine3A,
    /// How far below the character it was, in world units.
    gap: f64,
}

/// How an anchor has moved, in steps.
#[derive(Clone, Copy)]
struct Ride {
    shape: RowId,
    /// That of its point under the character.
    shift: DVec3,
    /// The level part of what was straight up on it.
    tilt: DVec3,
    gap: f64,
}

impl<S: Slider> Walker<'_, S> {
    /// The character's ground, and the one-way shape beneath it. That one might rise past its feet before
    /// the next move, and nothing would then tell which side it came from.
    pub(super) fn anchors(&self, origin: DVec3, ground: Option<Touch>) -> [Option<Anchor<S::Key>>; 2] {
        let (probe, reach) = (self.probe, self.height / 2.0 + self.probe.skin);
        let may_be_passed =
            probe.slider.has_one_ways() && ground.is_none_or(|ground| probe.side_of(ground.shape).is_none());
        let beneath = may_be_passed.then(|| probe.cast_at_one_ways(origin, -self.up * reach)).flatten();
        [(ground, 0.0), (beneath, reach)].map(|(touch, reach)| {
            let (row, time) = touch.map(|touch| (probe.slider.row(touch.shape), touch.time))?;
            Some(Anchor { key: row.key, pose: S::pose(row), gap: time * reach * probe.step })
        })
    }

    /// Moves the character as far as the point under its feet has moved, or until something stops it.
    pub(super) fn carry(&self, progress: &mut Progress, state: &CharacterState<S::Key, S::Vector>) {
        let (probe, start) = (self.probe, progress.stance);
        let [ground, beneath] = state.anchors.map(|anchor| {
            let (anchor, shape) = (anchor?, probe.slider.find(anchor?.key)?);
            let pose = Some(S::pose(probe.slider.row(shape))).filter(|pose| *pose != anchor.pose)?;
            let (point, motion) = (
                (start.origin - self.up * self.foot) * probe.step,
                pose.as_daffine3() * anchor.pose.as_daffine3().inverse(),
            );
            let (point, tilt) = (point - self.up * anchor.gap, self.level(motion.transform_vector3(self.up)));
            Some(Ride {
                shape,
                shift: (motion.transform_point3(point) - point) / probe.step,
                tilt,
                gap: anchor.gap / probe.step,
            })
        });
        let mut shift = ground.map_or(DVec3::ZERO, |ride| ride.shift);
        if let Some(ride) = beneath {
            shift += self.up * ((ride.shift - shift).dot(self.up) - ride.gap).max(0.0);
        }
        // Ground that tilts rises into one side of the foot, and one-way ground would let that through. So the
        // character is lifted clear, and set down again.
        let tilt = ground.map(|ride| ride.tilt).filter(|tilt| tilt.length() * self.height > probe.tolerance);
        let width = |across: DVec3| probe.slider.reach(across) + probe.slider.reach(-across);
        let lift = self.up * tilt.map_or(0.0, |tilt| tilt.length() * (width(tilt.normalize()) + self.height));
        shift += lift;
        if shift == DVec3::ZERO {
            return;
        }
        [ground, beneath].into_iter().flatten().for_each(|ride| probe.blockers.set_aside(ride.shape));
        for _ in 0..MAX_SET_ASIDE {
            let mut stance = start;
            match probe.slide(&mut stance, shift, 1.0, MAX_HITS, |_, _| ()) {
                Err(Overlap(shape)) => probe.blockers.set_aside(shape),
                Ok(_) => {
                    progress.stance = Stance::at(stance.origin);
                    break;
                }
            }
        }
        probe.blockers.take_back();
        if tilt.is_some() {
            // If it overlaps something, it is pushed out later.
            _ = probe.advance(&mut progress.stance, -lift);
        }
        progress.ground.iter_mut().for_each(|ground| ground.point += progress.stance.origin - start.origin);
    }
}
