//! The contacts of a whole motion, with no sampling.
//!
//! - **Needs:** a proof that a pair stays apart for a span of time, from `span`.
//! - **Works** by bisection. The pairs that have no proof for a span go on to its first half, and then
//!   to its second. Once a pair hardly moves in a span, one measurement decides.
//! - **Keeps:** all time before the span in hand is proved, for each pair that has had no contact.

use std::ops::ControlFlow::{self, Break, Continue};

use super::error::RobotError;
use super::span::Span;
use super::trajectory::{Trajectory, middle};
use super::workcell::{Approach, Pair, Part, Workcell};
use crate::model::Key;

/// A measured gap of this many steps of the grid, past the margin, is a contact.
const TOUCH: f64 = 16.0;
/// A pair that travels no more steps than this is measured.
const STILL: f64 = 2.0;
/// What is proved of all other time: `TOUCH`, less `STILL` and two steps of snapping.
const PROVED: f64 = 12.0;
/// The most spans between two waypoints.
pub(super) const MAX_SPANS: usize = 200_000;

struct Search<'a, K: Key> {
    /// It allows each pair that has been found.
    cell: Workcell<'a, K>,
    trajectory: &'a Trajectory,
    wants_all: bool,
    found: Vec<Approach<K>>,
    /// The leg in hand, and how many spans it has had.
    effort: (usize, usize),
}

impl<K: Key> Workcell<'_, K> {
    /// As [`Self::check_motion`], but faster where the clearance is not wanted.
    pub fn first_contact(&self, waypoints: &[impl AsRef<[f64]>]) -> Result<Option<Approach<K>>, RobotError> {
        self.first_contact_along(&Trajectory::new(&self.robot, waypoints)?)
    }

    /// As [`Self::first_contact`], along the curves of a trajectory.
    pub fn first_contact_along(&self, trajectory: &Trajectory) -> Result<Option<Approach<K>>, RobotError> {
        Ok(self.find_contacts(trajectory, false)?.first().copied())
    }

    /// The first contact of each pair that has one, in order of time. The motion goes on through each.
    pub fn contacts_along(&self, trajectory: &Trajectory) -> Result<Vec<Approach<K>>, RobotError> {
        self.find_contacts(trajectory, true)
    }

    fn find_contacts(&self, trajectory: &Trajectory, wants_all: bool) -> Result<Vec<Approach<K>>, RobotError> {
        let (pairs, start) = (self.pairs(), &trajectory.waypoints()[0]);
        let mut search = Search { cell: self.borrowed(), trajectory, wants_all, found: Vec::new(), effort: (0, 0) };
        // Surfaces that stay apart keep the inside of one solid apart from the other, if it starts so.
        if search.add(self.overlaps(&self.place_all(start)?, &pairs)).is_continue() {
            _ = search.visit([0.0, trajectory.end()], &pairs)?;
        }
        Ok(search.found)
    }
}

impl<K: Key> Search<'_, K> {
    fn add(&mut self, contacts: Vec<Approach<K>>) -> ControlFlow<()> {
        self.cell.allowed.extend(contacts.iter().map(|contact| (contact.link, contact.other)));
        self.found.extend(contacts);
        if self.wants_all || self.found.is_empty() { Continue(()) } else { Break(()) }
    }

    fn visit(&mut self, times: [f64; 2], pairs: &[Pair]) -> Result<ControlFlow<()>, RobotError> {
        let (open, contacts) = self.sift(times, pairs)?;
        if self.add(contacts).is_break() {
            return Ok(Break(()));
        } else if open.is_empty() {
            self.cell.report_progress(times[1] / self.trajectory.end().max(1.0));
            return Ok(Continue(()));
        }
        let (leg, middle) = (times[0] as usize, middle(times));
        self.effort = (leg, if leg == self.effort.0 { self.effort.1 + 1 } else { 0 });
        if self.effort.1 > MAX_SPANS || times.contains(&middle) {
            return Err(RobotError::TooTight(leg));
        }
        match self.visit([times[0], middle], &open)? {
            Continue(()) => self.visit([middle, times[1]], &open),
            Break(()) => Ok(Break(())),
        }
    }

    /// The pairs that a span leaves undecided, and the contacts at its start.
    fn sift(&self, times: [f64; 2], pairs: &[Pair]) -> Result<(Vec<Pair>, Vec<Approach<K>>), RobotError> {
        let (cell, mut open, mut contacts) = (&self.cell, Vec::new(), Vec::new());
        let span = Span::along(cell, self.trajectory, times, pairs)?;
        for &pair in pairs {
            let is_found = pair.other.is_some_and(|other| cell.allowed.contains(&(pair.link, Part::Link(other))));
            let (reach, margin) = (span.reach(pair), cell.margin_in_steps(pair));
            if is_found || span.stays_apart(pair, reach, margin + PROVED) {
                continue;
            } else if reach.travel <= STILL {
                let near = cell.all_within(&span.places, pair, margin + TOUCH);
                contacts.extend(near.into_iter().map(|contact| Approach { time: times[0], ..contact }));
            } else {
                open.push(pair);
            }
        }
        Ok((open, contacts))
    }
}
