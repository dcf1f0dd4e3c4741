//! Checking a whole motion, continuously.
//!
//! - **Needs:** the gap of a pair at any time, and a bound on how fast it can change, from `travel`.
//! - **Works** by conservative advancement. Two parts that are a gap apart cannot meet before their points
//!   have gone that far, so time advances by the gap over the bound. The least clearance is found by branch
//!   and bound over intervals of time.
//! - **Keeps:** each gap is a lower bound, so no contact lies between two measurements.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::error::RobotError;
use super::travel::relative_travel;
use super::workcell::{Approach, Pair, Workcell};
use crate::base::tasks::gather;
use crate::model::{Key, ShapeError};

/// A gap of this many steps of the grid, past the margin, is a contact.
const TOUCH: f64 = 16.0;
/// What snapping can change a gap by, in steps.
const SNAPPING: f64 = 2.0;
/// A measurement may give as little as this share of a wide gap, which saves most of its work.
const SURE_SHARE: f64 = 0.75;
/// The most measurements of one pair between two waypoints.
const MAX_MEASUREMENTS: usize = 200_000;
/// The least clearance is found to within this many steps, or this share of it.
const CLEARANCE_ERROR: [f64; 2] = [100.0, 0.01];

/// What a whole motion comes to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(clippy::exhaustive_enums, reason = "a motion either hits or does not")]
pub enum MotionReport<K> {
    /// The first contact.
    Collides(Approach<K>),
    /// There is none. This is the least clearance, unless there is nothing to be near. Nothing in
    /// the motion is nearer by more than 1% or 0.1 mm, on the default grid.
    Clear(Option<Approach<K>>),
}

/// Waypoints, and how much each pair's gap can change between each two, in steps.
struct Motion<'a> {
    waypoints: Vec<&'a [f64]>,
    pairs: Vec<Pair>,
    /// By pair, then by leg.
    travels: Vec<Vec<f64>>,
}

/// A pair between two times, with a lower bound on its gap at each.
#[derive(Clone, Copy)]
struct Interval {
    pair: usize,
    times: [f64; 2],
    gaps: [f64; 2],
}

impl Motion<'_> {
    fn pose(&self, time: f64) -> Vec<f64> {
        let leg = (time as usize).min(self.waypoints.len() - 2);
        let values = self.waypoints[leg].iter().zip(self.waypoints[leg + 1]);
        values.map(|(from, to)| from + (to - from) * (time - leg as f64)).collect()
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
            for (&Pair { link, other }, travels) in pairs.iter().zip(&mut travels) {
                travels.push(scale * relative_travel(&by_link[link], &by_link[other.unwrap_or(0)]));
            }
        }
        Ok(Motion { waypoints, pairs, travels })
    }

    /// A lower bound on a pair's gap at one time, in steps, and the nearest points that were found. Those
    /// are the nearest of all, to about a thousandth, if the gap is under `exact_below`.
    fn measure(
        &self,
        motion: &Motion,
        pair: Pair,
        time: f64,
        exact_below: f64,
    ) -> Result<(f64, Option<Approach<K>>), RobotError> {
        let places = self.place(&motion.pose(time), |link| link == pair.link || Some(link) == pair.other)?;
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
        // Each pair is clear up to its time in the heap. The earliest goes next, so none is followed past
        // the first contact. Times are not negative, so their bits are in the same order.
        let mut next: BinaryHeap<_> = (0..motion.pairs.len()).map(|pair| Reverse((0f64.to_bits(), pair, 0))).collect();
        while let Some(Reverse((time, pair, measurements))) = next.pop() {
            let mut time = f64::from_bits(time);
            let (gap, nearest) = self.measure(motion, motion.pairs[pair], time, margin + TOUCH)?;
            if nearest.is_some_and(|nearest| nearest.distance / step <= margin + TOUCH) {
                return Ok(nearest);
            } else if measurements == MAX_MEASUREMENTS {
                return Err(RobotError::TooTight(time as usize));
            }
            let (mut slack, leg) = (gap - margin - SNAPPING, time as usize);
            // The slack is spent on the rest of this leg, and then on the following ones.
            while let Some(&travel) = motion.travels[pair].get(time as usize) {
                let rest = time.floor() + 1.0 - time;
                if slack < travel * rest {
                    time = (time + slack / travel).max(time.next_up());
                    let count = if time as usize == leg { measurements + 1 } else { 0 };
                    next.push(Reverse((time.min(end).to_bits(), pair, count)));
                    break;
                }
                (slack, time) = (slack - travel * rest, time.floor() + 1.0);
            }
        }
        Ok(None)
    }

    /// Halves the intervals of time in which a pair could be nearer than the nearest so far.
    fn least_clearance(&self, motion: &Motion) -> Result<Option<Approach<K>>, RobotError> {
        let (step, end) = (self.obstacles.grid.step(), (motion.waypoints.len() - 1) as f64);
        // For each pair, its travel up to each waypoint.
        let mut sums = vec![vec![0.0]; motion.pairs.len()];
        for (sums, travels) in sums.iter_mut().zip(&motion.travels) {
            (0..travels.len()).for_each(|leg| sums.push(sums[leg] + travels[leg]));
        }
        let gone = |pair: usize, time: f64| {
            sums[pair][time as usize]
                + motion.travels[pair].get(time as usize).map_or(0.0, |travel| travel * time.fract())
        };
        let mut least: Option<Approach<K>> = None;
        let measure_all = |wanted: &[(usize, f64)], least: &mut Option<Approach<K>>| {
            let exact_below = least.map_or(f64::INFINITY, |least| least.distance / step);
            let measure = |&(pair, time): &(usize, f64)| self.measure(motion, motion.pairs[pair], time, exact_below);
            let mut gaps = Vec::with_capacity(wanted.len());
            for measured in gather(wanted.len(), 16, |run, found| found.extend(wanted[run].iter().map(measure))) {
                let (gap, nearest) = measured?;
                if nearest.is_some_and(|nearest| least.is_none_or(|least| nearest.distance < least.distance)) {
                    *least = nearest;
                }
                gaps.push(gap);
            }
            Ok::<_, RobotError>(gaps)
        };

        // Within an interval, the gap is at least (the gaps at its ends − the travel between them) / 2.
        // Every time at which a pair could be clearly nearer than `least` is in an open interval.
        let mut open = Vec::new();
        for pair in 0..motion.pairs.len() {
            let gaps = measure_all(&[(pair, 0.0), (pair, end)], &mut least)?;
            open.push(Interval { pair, times: [0.0, end], gaps: [gaps[0], gaps[1]] });
        }
        while let Some(best) = least.map(|least| least.distance / step) {
            let enough = best - CLEARANCE_ERROR[0].max(CLEARANCE_ERROR[1] * best);
            open.retain(|&Interval { pair, times, gaps }| {
                (gaps[0] + gaps[1] - (gone(pair, times[1]) - gone(pair, times[0]))) / 2.0 < enough
                    && times[1] - times[0] > 1e-12
                    && enough > 0.0
            });
            if open.is_empty() {
                break;
            } else if open.len() > MAX_MEASUREMENTS * motion.waypoints.len() {
                return Err(RobotError::TooTight(open[0].times[0] as usize));
            }
            let middles: Vec<_> =
                open.iter().map(|&Interval { pair, times, .. }| (pair, times[0].midpoint(times[1]))).collect();
            let found = measure_all(&middles, &mut least)?;
            let halved = std::mem::replace(&mut open, Vec::with_capacity(2 * found.len()));
            for (Interval { pair, times, gaps }, gap) in halved.into_iter().zip(found) {
                let middle = times[0].midpoint(times[1]);
                open.push(Interval { pair, times: [times[0], middle], gaps: [gaps[0], gap] });
                open.push(Interval { pair, times: [middle, times[1]], gaps: [gap, gaps[1]] });
            }
        }
        Ok(least)
    }
}
