//! The least clearance of a whole motion.
//!
//! - **Needs:** a proof that a pair stays a gap apart for a span of time, from `span`.
//! - **Works** by branch and bound. The pieces that may come clearly nearer in a span than the nearest so far
//!   are measured at its middle, and go on to its halves. All spans of one size go together, so the nearest is
//!   found early.
//! - **Keeps:** any two points that come clearly nearer than the nearest so far are in an open interval.

use std::sync::Arc;

use super::contact::MAX_SPANS;
use super::error::RobotError;
use super::span::{Span, Suspect};
use super::trajectory::{Trajectory, middle};
use super::workcell::{Approach, Pair, Workcell, exactly};
use crate::base::tasks::gather;
use crate::model::Key;

/// The least clearance is found to within this many steps, or this share of it.
const CLEARANCE_ERROR: [f64; 2] = [100.0, 0.01];
/// More than snapping can change a gap by, in steps.
const SNAPPING: f64 = 3.0;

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

/// The least clearances of a motion, each as exact as that of [`MotionReport::Clear`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clearances<K> {
    to_itself: Option<Approach<K>>,
    to_obstacles: Option<Approach<K>>,
}

impl<K: Copy> Clearances<K> {
    /// Between two links or held objects, unless no such pair is tested.
    pub fn to_itself(&self) -> Option<Approach<K>> {
        self.to_itself
    }

    /// Between the robot and an obstacle, unless there is none to be near.
    pub fn to_obstacles(&self) -> Option<Approach<K>> {
        self.to_obstacles
    }
}

/// What is undecided between two times.
struct Interval<'a, K> {
    times: [f64; 2],
    suspects: Arc<[Suspect<'a, K>]>,
}

/// A gap in steps that the robot is known to be down to at a time.
#[derive(Clone, Copy)]
struct Sighting {
    gap: f64,
    time: f64,
}

impl<'a, K: Key> Workcell<'a, K> {
    /// The first contact as the robot goes through `waypoints`, in a straight line in joint space
    /// from each to the next; or else the least clearance.
    ///
    /// No contact is missed, however thin or brief. One is reported once the gap is down to the margin plus
    /// 12 to 16 steps of the grid, or about 0.015 mm. Links that are in contact at the start, or one inside
    /// another, are so at time 0.
    pub fn check_motion(&self, waypoints: &[impl AsRef<[f64]>]) -> Result<MotionReport<K>, RobotError> {
        let trajectory = Trajectory::new(&self.robot, waypoints)?;
        Ok(match self.first_contact_along(&trajectory)? {
            Some(contact) => MotionReport::Collides(contact),
            None => MotionReport::Clear(self.least_clearance(&trajectory, self.pairs())?),
        })
    }

    /// How near the robot comes to itself, and how near to obstacles. The margins play no part.
    pub fn least_clearances(&self, trajectory: &Trajectory) -> Result<Clearances<K>, RobotError> {
        let (own, outer) = self.pairs().into_iter().partition(|&pair| self.is_own(pair));
        let to_itself = self.least_clearance(trajectory, own)?;
        Ok(Clearances { to_itself, to_obstacles: self.least_clearance(trajectory, outer)? })
    }

    fn least_clearance(&self, trajectory: &Trajectory, pairs: Vec<Pair>) -> Result<Option<Approach<K>>, RobotError> {
        let (step, end, start) =
            (self.obstacles.grid.step(), trajectory.end(), self.place_all(&trajectory.waypoints()[0])?);
        if let Some(&contact) = self.overlaps(&start, &pairs).first() {
            return Ok(Some(contact));
        }
        let Some(rough) = self.nearest_of(&start, &pairs, f64::INFINITY, |gap| gap * 0.5 - 1.0) else {
            return Ok(None);
        };
        let first = self.nearest_of(&start, &pairs, rough.distance / step, exactly).unwrap_or(rough);
        let mut least = Sighting { gap: first.distance / step, time: 0.0 };
        let mut open = vec![Interval { times: [0.0, end], suspects: Suspect::all(&pairs).into() }];
        while let Some(Interval { times, .. }) = open.first() {
            if open.len() > MAX_SPANS * trajectory.waypoints().len() {
                return Err(RobotError::TooTight(times[0] as usize));
            }
            self.check_cancelled()?;
            let undecided: f64 = open.iter().map(|open| open.times[1] - open.times[0]).sum();
            self.report_progress(1.0 - undecided / end.max(1.0));
            let narrow = |interval| self.narrow(trajectory, interval, least);
            let narrowed = gather(open.len(), 4, |run, found| found.extend(open[run].iter().map(narrow)));
            open.clear();
            for result in narrowed {
                let (halves, nearest) = result?;
                least = if nearest.gap < least.gap { nearest } else { least };
                open.extend(halves);
            }
        }
        self.report_progress(1.0);
        // A motion mostly comes nearest at an end, which no middle is.
        let mut nearest = first;
        for time in [least.time, end].into_iter().filter(|&time| time > 0.0) {
            let limit = exactly(nearest.distance / step).min(least.gap + SNAPPING);
            let found = self.nearest_of(&self.place_all(&trajectory.pose_at(time))?, &pairs, limit, exactly);
            nearest = found.map_or(nearest, |found| Approach { time, ..found });
        }
        Ok(Some(nearest))
    }

    /// What is left open of an interval, and the `least` gap or a lesser one that it shows.
    fn narrow(
        &self,
        trajectory: &Trajectory,
        &Interval { times, ref suspects }: &Interval<'a, K>,
        mut least: Sighting,
    ) -> Result<(Vec<Interval<'a, K>>, Sighting), RobotError> {
        let error = 0.95 * CLEARANCE_ERROR[0].max(CLEARANCE_ERROR[1] * least.gap);
        let (span, middle, mut left) = (Span::along(self, trajectory, times, suspects)?, middle(times), Vec::new());
        let has_room = least.gap > error;
        for suspect in suspects.iter().filter(|_| has_room) {
            let first = left.len();
            if span.narrow(suspect, least.gap - error, &mut left) > error / 2.0 {
                continue;
            }
            // It hardly moves, so one measurement decides.
            for still in left.drain(first..) {
                let solids = still.solids(self, &span.places);
                let nearest =
                    solids.and_then(|[own, other]| own.nearest(&other, &mut (least.gap - error / 2.0), exactly));
                least = nearest.map_or(least, |nearest| Sighting { gap: nearest.distance, time: times[0] });
            }
        }
        if left.is_empty() {
            return Ok((Vec::new(), least));
        } else if times.contains(&middle) {
            return Err(RobotError::TooTight(times[0] as usize));
        }
        let places =
            self.place(&self.robot.place_links(&trajectory.pose_at(middle)), left.iter().map(|left| left.pair))?;
        for suspect in &left {
            least = suspect.gap_within(self, &places, least.gap).map_or(least, |gap| Sighting { gap, time: middle });
        }
        let suspects: Arc<[_]> = left.into();
        let halves =
            [[times[0], middle], [middle, times[1]]].map(|times| Interval { times, suspects: suspects.clone() });
        Ok((halves.into(), least))
    }
}
