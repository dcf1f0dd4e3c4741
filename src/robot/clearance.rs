//! Checking a whole motion, continuously.
//!
//! Two parts that are a gap apart cannot meet before their points have gone that far. So time
//! advances by the gap over a bound on their speed, and nothing lies between two looks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::error::RobotError;
use super::reach::relative_travel;
use super::workcell::{Approach, Pair, Workcell};
use crate::base::tasks::gather;
use crate::model::{Key, ShapeError};

/// A gap of this many steps of the grid, past the margin, is a contact.
const TOUCH: f64 = 16.0;
/// What snapping can change a gap by, in steps.
const SNAPPING: f64 = 2.0;
/// A look may take a gap for this share of what it is, which saves most of its work.
const SURE_SHARE: f64 = 0.75;
/// The most looks at one pair between two waypoints.
const MAX_LOOKS: usize = 200_000;
/// The least clearance is found to within this many steps, or this share of it.
const CLEARANCE_ERROR: [f64; 2] = [100.0, 0.01];

/// What a whole motion comes to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(clippy::exhaustive_enums, reason = "a motion either hits or does not")]
pub enum MotionReport<K> {
    /// The first contact.
    Collides(Approach<K>),
    /// There is none. This is the least clearance, unless there is nothing to be near. Nothing on
    /// the way is nearer by more than 1% or 0.1 mm, on the default grid.
    Clear(Option<Approach<K>>),
}

/// Waypoints, and how much each pair's gap can change between each two, in steps.
struct Motion<'a> {
    waypoints: Vec<&'a [f64]>,
    pairs: Vec<Pair>,
    /// By pair, then by leg.
    travels: Vec<Vec<f64>>,
}

impl Motion<'_> {
    fn pose(&self, time: f64) -> Vec<f64> {
        let leg = (time as usize).min(self.waypoints.len() - 2);
        self.waypoints[leg]
            .iter()
            .zip(self.waypoints[leg + 1])
            .map(|(from, to)| from + (to - from) * (time - leg as f64))
            .collect()
    }
}

impl<K: Key> Workcell<'_, K> {
    /// The first contact as the robot goes through `waypoints`, in a straight line in joint space
    /// from each to the next; or else the least clearance.
    ///
    /// No contact is missed, however thin or brief. One is reported once the gap is down to the
    /// margin plus 16 steps of the grid, or 0.015 mm. Links that are in contact at the start, or
    /// one inside another, are so at time 0.
    pub fn check_motion(&self, waypoints: &[impl AsRef<[f64]>]) -> Result<MotionReport<K>, RobotError> {
        let motion = self.motion(waypoints)?;
        Ok(match self.first_contact_of(&motion)? {
            Some(contact) => MotionReport::Collides(contact),
            None => MotionReport::Clear(self.least_clearance(&motion)?),
        })
    }

    /// As [`Self::check_motion`], but faster where the clearance is not wanted.
    pub fn first_contact(&self, waypoints: &[impl AsRef<[f64]>]) -> Result<Option<Approach<K>>, RobotError> {
        self.first_contact_of(&self.motion(waypoints)?)
    }

    fn motion<'a>(&self, waypoints: &'a [impl AsRef<[f64]>]) -> Result<Motion<'a>, RobotError> {
        let mut waypoints: Vec<_> = waypoints.iter().map(AsRef::as_ref).collect();
        waypoints.iter().try_for_each(|pose| self.robot.check_pose(pose))?;
        match waypoints[..] {
            [] => return Err(ShapeError::BadArgument("a motion needs a waypoint").into()),
            [only] => waypoints.push(only),
            _ => {}
        }
        // No length is stretched by more than this, even under a shear.
        let squares = (self.base.matrix3.transpose() * self.base.matrix3).abs() * glam::DVec3::ONE;
        let (scale, pairs) = (squares.max_element().sqrt() / self.obstacles.grid.step(), self.pairs());
        let mut travels = vec![Vec::new(); pairs.len()];
        for leg in waypoints.windows(2) {
            let by_link: Vec<_> =
                (0..self.robot.links.len()).map(|link| self.robot.travels(link, [leg[0], leg[1]])).collect();
            for (&Pair(link, other), travels) in pairs.iter().zip(&mut travels) {
                travels.push(scale * relative_travel(&by_link[link], &by_link[other.unwrap_or(0)]));
            }
        }
        Ok(Motion { waypoints, pairs, travels })
    }

    /// The least that a pair's gap can be at one time, in steps, and the nearest points that were
    /// found. Those are the nearest of all if the gap is under `exact_below`.
    fn look(
        &self,
        motion: &Motion,
        pair: Pair,
        time: f64,
        exact_below: f64,
    ) -> Result<(f64, Option<Approach<K>>), RobotError> {
        let places = self.place(&motion.pose(time), |link| link == pair.0 || Some(link) == pair.1)?;
        let cutoff = |gap: f64| {
            if gap > exact_below { exact_below + SURE_SHARE * (gap - exact_below) } else { gap * 0.999 - 1.0 }
        };
        let mut limit = f64::INFINITY;
        let nearest = self.nearest(&places, pair, &mut limit, cutoff);
        Ok((limit, nearest.map(|nearest| Approach { time, ..nearest })))
    }

    fn first_contact_of(&self, motion: &Motion) -> Result<Option<Approach<K>>, RobotError> {
        if let Some(contact) = self.overlap(motion.waypoints[0])? {
            return Ok(Some(contact));
        }
        let (step, end) = (self.obstacles.grid.step(), (motion.waypoints.len() - 1) as f64);
        let margin = self.margin / step;
        // The pair that is least far on goes next, so none is followed past the first contact.
        let mut next: BinaryHeap<_> = (0..motion.pairs.len()).map(|pair| Reverse((0f64.to_bits(), pair, 0))).collect();
        while let Some(Reverse((time, pair, looks))) = next.pop() {
            let mut time = f64::from_bits(time);
            let (gap, nearest) = self.look(motion, motion.pairs[pair], time, margin + TOUCH)?;
            if nearest.is_some_and(|nearest| nearest.distance / step <= margin + TOUCH) {
                return Ok(nearest);
            } else if looks == MAX_LOOKS {
                return Err(RobotError::TooTight(time as usize));
            }
            let (mut room, leg) = (gap - margin - SNAPPING, time as usize);
            while let Some(&travel) = motion.travels[pair].get(time as usize) {
                let rest = time.floor() + 1.0 - time;
                if room < travel * rest {
                    time = (time + room / travel).max(time.next_up());
                    next.push(Reverse((
                        time.min(end).to_bits(),
                        pair,
                        if time as usize == leg { looks + 1 } else { 0 },
                    )));
                    break;
                }
                (room, time) = (room - travel * rest, time.floor() + 1.0);
            }
        }
        Ok(None)
    }

    /// Halves the stretches of time in which a pair could be nearer than the nearest so far.
    fn least_clearance(&self, motion: &Motion) -> Result<Option<Approach<K>>, RobotError> {
        let (step, end) = (self.obstacles.grid.step(), (motion.waypoints.len() - 1) as f64);
        let sums = |travels: &Vec<f64>| {
            std::iter::once(0.0)
                .chain(travels.iter().scan(0.0, |sum, travel| {
                    *sum += travel;
                    Some(*sum)
                }))
                .collect()
        };
        let sums: Vec<Vec<f64>> = motion.travels.iter().map(sums).collect();
        let gone = |pair: usize, time: f64| {
            sums[pair][time as usize]
                + motion.travels[pair].get(time as usize).map_or(0.0, |travel| travel * time.fract())
        };
        let mut least: Option<Approach<K>> = None;
        let look_at = |wanted: &[(usize, f64)], least: &mut Option<Approach<K>>| {
            let exact_below = least.map_or(f64::INFINITY, |least| least.distance / step);
            let looks = gather(wanted.len(), 16, |run, looks| {
                looks.extend(
                    wanted[run].iter().map(|&(pair, time)| self.look(motion, motion.pairs[pair], time, exact_below)),
                )
            });
            let keep = |(gap, nearest): (f64, Option<Approach<K>>)| {
                *least =
                    nearest.filter(|nearest| least.is_none_or(|least| nearest.distance < least.distance)).or(*least);
                gap
            };
            Ok::<Vec<f64>, RobotError>(
                looks.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().map(keep).collect(),
            )
        };

        // Each stretch has a pair, two times, and the least that its gap can be at those.
        let mut open = Vec::new();
        for pair in 0..motion.pairs.len() {
            let gaps = look_at(&[(pair, 0.0), (pair, end)], &mut least)?;
            open.push((pair, [0.0, end], [gaps[0], gaps[1]]));
        }
        while let Some(best) = least.map(|least| least.distance / step) {
            let enough = best - CLEARANCE_ERROR[0].max(CLEARANCE_ERROR[1] * best);
            open.retain(|&(pair, times, gaps)| {
                (gaps[0] + gaps[1] - (gone(pair, times[1]) - gone(pair, times[0]))) / 2.0 < enough
                    && times[1] - times[0] > 1e-12
                    && enough > 0.0
            });
            if open.is_empty() {
                break;
            } else if open.len() > MAX_LOOKS * motion.waypoints.len() {
                return Err(RobotError::TooTight(open[0].1[0] as usize));
            }
            let middles: Vec<_> = open.iter().map(|&(pair, times, _)| (pair, times[0].midpoint(times[1]))).collect();
            let halves = open.iter().zip(&middles).zip(look_at(&middles, &mut least)?);
            open = halves
                .flat_map(|((&(pair, times, gaps), &(_, middle)), gap)| {
                    [(pair, [times[0], middle], [gaps[0], gap]), (pair, [middle, times[1]], [gap, gaps[1]])]
                })
                .collect();
        }
        Ok(least)
    }
}
