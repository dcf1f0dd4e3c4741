//! The least clearance of a whole motion.
//!
//! - **Needs:** a proof that a pair stays a gap apart for a span of time, from `span`.
//! - **Works** by branch and bound. A span in which a pair may come clearly nearer than the nearest so far
//!   is measured at its middle, and halved. All spans of one size go together, so the nearest is found early.
//! - **Keeps:** each time at which a pair is clearly nearer than the nearest so far is in an open interval,
//!   and the pair was measured at both ends of that.

use super::contact::MAX_SPANS;
use super::error::RobotError;
use super::span::Span;
use super::trajectory::{Trajectory, middle};
use super::workcell::{Approach, Pair, Workcell};
use crate::base::tasks::gather;
use crate::model::Key;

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

/// The pairs that are undecided between two times.
struct Interval {
    times: [f64; 2],
    pairs: Vec<Pair>,
}

impl<K: Key> Workcell<'_, K> {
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
        let (own, outer) = self.pairs().into_iter().partition(|pair| pair.other.is_some());
        let to_itself = self.least_clearance(trajectory, own)?;
        Ok(Clearances { to_itself, to_obstacles: self.least_clearance(trajectory, outer)? })
    }

    fn least_clearance(&self, trajectory: &Trajectory, pairs: Vec<Pair>) -> Result<Option<Approach<K>>, RobotError> {
        let (step, end) = (self.obstacles.grid.step(), trajectory.end());
        if let Some(&contact) = self.overlaps(&self.place_all(&trajectory.waypoints()[0])?, &pairs).first() {
            return Ok(Some(contact));
        }
        let Some(first) = self.measure(trajectory, 0.0, &pairs, f64::INFINITY)? else { return Ok(None) };
        let mut least = self.measure(trajectory, end, &pairs, first.distance / step * 0.999)?.unwrap_or(first);
        let mut open = vec![Interval { times: [0.0, end], pairs: pairs.clone() }];
        while let Some(Interval { times, .. }) = open.first() {
            if open.len() > MAX_SPANS * trajectory.waypoints().len() {
                return Err(RobotError::TooTight(times[0] as usize));
            }
            self.report_progress(
                1.0 - open.iter().map(|open| open.times[1] - open.times[0]).sum::<f64>() / end.max(1.0),
            );
            let narrow = |interval| self.narrow(trajectory, interval, least.distance / step);
            let narrowed = gather(open.len(), 4, |run, found| found.extend(open[run].iter().map(narrow)));
            open.clear();
            for result in narrowed {
                let (halves, nearest) = result?;
                least = nearest.filter(|nearest| nearest.distance < least.distance).unwrap_or(least);
                open.extend(halves);
            }
        }
        self.report_progress(1.0);
        // What was measured then may have left out a pair that is a little nearer.
        let (places, limit) = (self.place_all(&trajectory.pose_at(least.time))?, least.distance / step);
        let nearest = self.nearest_of(&places, &pairs, limit, |distance| distance * (1.0 - 1e-6));
        Ok(Some(nearest.map_or(least, |nearest| Approach { time: least.time, ..nearest })))
    }

    /// What is left open of an interval, given the `least` gap so far, and a nearer approach at its middle.
    fn narrow(
        &self,
        trajectory: &Trajectory,
        &Interval { times, ref pairs }: &Interval,
        least: f64,
    ) -> Result<(Vec<Interval>, Option<Approach<K>>), RobotError> {
        let error = CLEARANCE_ERROR[0].max(CLEARANCE_ERROR[1] * least);
        let (span, middle) = (Span::along(self, trajectory, times, pairs)?, middle(times));
        // A quarter of the error goes to the measurements at the ends, and half to the travel from there.
        let is_open = |&pair: &Pair| {
            let reach = span.reach(pair);
            least > error && reach.travel > error / 2.0 && !span.stays_apart(pair, reach, least - 0.95 * error)
        };
        let pairs: Vec<_> = pairs.iter().copied().filter(is_open).collect();
        if pairs.is_empty() {
            return Ok((Vec::new(), None));
        } else if times.contains(&middle) {
            return Err(RobotError::TooTight(times[0] as usize));
        }
        let nearest = self.measure(trajectory, middle, &pairs, least - error / 4.0)?;
        let first = Interval { times: [times[0], middle], pairs: pairs.clone() };
        Ok((vec![first, Interval { times: [middle, times[1]], pairs }], nearest))
    }

    /// The nearest of some pairs at one time, to about a thousandth, if that is within `limit` steps.
    fn measure(
        &self,
        trajectory: &Trajectory,
        time: f64,
        pairs: &[Pair],
        limit: f64,
    ) -> Result<Option<Approach<K>>, RobotError> {
        let places = self.place(&self.robot.place_links(&trajectory.pose_at(time)), pairs)?;
        let nearest = self.nearest_of(&places, pairs, limit, |gap| gap * 0.999 - 1.0);
        Ok(nearest.map(|nearest| Approach { time, ..nearest }))
    }
}
