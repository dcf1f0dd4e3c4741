//! The contacts of a whole motion, with no sampling.
//!
//! - **Needs:** a proof that a pair stays apart for a span of time, from `span`.
//! - **Works** by bisection. The pairs that have no proof for a span go on to its first half, and then
//!   to its second. Once a pair hardly moves in a span, one measurement decides.
//! - **Keeps:** all time before the span in hand is proved, for each pair that has had no contact.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{self, Break, Continue};

use super::error::RobotError;
use super::span::{Span, Suspect};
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

struct Search<'c, 'a, K: Key> {
    cell: &'c Workcell<'a, K>,
    trajectory: &'c Trajectory,
    wants_all: bool,
    found: Vec<Approach<K>>,
    /// The link and the other part of each of those.
    settled: BTreeSet<(usize, Part<K>)>,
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

    /// For a motion that is known to start clear: the time of its first contact, if it has one.
    pub(super) fn first_touch(&self, trajectory: &Trajectory, pairs: &[Pair]) -> Result<Option<f64>, RobotError> {
        let mut search = Search::new(self, trajectory, false);
        _ = search.visit([0.0, trajectory.end()], &Suspect::all(pairs))?;
        Ok(search.found.first().map(|contact| contact.time))
    }

    fn find_contacts(&self, trajectory: &Trajectory, wants_all: bool) -> Result<Vec<Approach<K>>, RobotError> {
        let (pairs, mut search) = (self.pairs(), Search::new(self, trajectory, wants_all));
        // Surfaces that stay apart keep the inside of one solid apart from the other, if it starts so.
        if search.add(self.overlaps(&self.place_all(&trajectory.waypoints()[0])?, &pairs)).is_continue() {
            _ = search.visit([0.0, trajectory.end()], &Suspect::all(&pairs))?;
        }
        Ok(search.found)
    }
}

impl<'c, 'a, K: Key> Search<'c, 'a, K> {
    fn new(cell: &'c Workcell<'a, K>, trajectory: &'c Trajectory, wants_all: bool) -> Self {
        Self { cell, trajectory, wants_all, found: Vec::new(), settled: BTreeSet::new(), effort: (0, 0) }
    }

    fn add(&mut self, contacts: Vec<Approach<K>>) -> ControlFlow<()> {
        self.settled.extend(contacts.iter().map(|contact| (contact.link, contact.other)));
        self.found.extend(contacts);
        if self.wants_all || self.found.is_empty() { Continue(()) } else { Break(()) }
    }

    fn visit(&mut self, times: [f64; 2], suspects: &[Suspect<'a, K>]) -> Result<ControlFlow<()>, RobotError> {
        self.cell.check_cancelled()?;
        let mut open = Vec::new();
        let contacts = self.sift(times, suspects, &mut open)?;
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

    /// The contacts at the start of a span. It adds the suspects that the span leaves undecided to `open`.
    fn sift(
        &self,
        times: [f64; 2],
        suspects: &[Suspect<'a, K>],
        open: &mut Vec<Suspect<'a, K>>,
    ) -> Result<Vec<Approach<K>>, RobotError> {
        let (cell, mut contacts) = (self.cell, Vec::new());
        let span = Span::along(cell, self.trajectory, times, suspects)?;
        let is_settled = |suspect: &Suspect<K>| {
            suspect.other().is_some_and(|other| self.settled.contains(&(suspect.pair.link, other)))
        };
        for suspect in suspects.iter().filter(|suspect| !is_settled(suspect)) {
            let (margin, first) = (cell.margin_in_steps(suspect.pair), open.len());
            if span.narrow(suspect, margin + PROVED, open) > STILL {
                continue;
            }
            for still in open.drain(first..).filter(|still| !is_settled(still)) {
                let Some(([own, placed], other)) = still.solids(cell, &span.places).zip(still.other()) else {
                    continue;
                };
                if let Some(nearest) = own.nearest(&placed, &mut (margin + TOUCH), |distance| distance * 0.999 - 1.0) {
                    let contact = cell.approach(still.pair.link, other, nearest.distance, nearest.points);
                    contacts.push(Approach { time: times[0], ..contact });
                }
            }
        }
        contacts.sort_unstable_by_key(|contact| (contact.link, contact.other));
        Ok(contacts)
    }
}
