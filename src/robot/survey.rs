//! Which pairs of links always touch, and which never do.
//!
//! - **Needs:** the joints' limits, and bounds on how far a link moves within a box of poses, from `span`.
//! - **Works** in two steps. Random poses rule out the pairs that only sometimes touch. For each other pair
//!   a proof is tried, by halving the box of all poses of the joints between the two.
//! - **Keeps:** what is called proved holds for every pose within the limits. The poses are seeded.

use std::f64::consts::PI;

use glam::{DQuat, DVec3};

use super::error::RobotError;
use super::joint::{JointKind, MovableJoint};
use super::progress::Progress;
use super::span::{Span, Suspect};
use super::trajectory::Sway;
use super::tree::Robot;
use super::workcell::{Pair, Workcell};
use crate::base::tasks::gather;
use crate::solid::SolidModel;

/// The most boxes that the proof for one pair may take.
const MAX_BOXES: usize = 4096;
/// A proof keeps this many steps to spare, which is more than a motion check calls a contact.
const SPARE: f64 = 20.0;
/// How far a slide with no limits is sampled, in metres. A proof covers all of it.
const SAMPLED_SLIDE: f64 = 1.0;
/// The poses that are sampled between two looks at which pairs are still in question.
const BATCH: usize = 64;

/// Why a pair of links need not be tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Touch {
    /// They are welded together, or one joint joins them, so they are not tested anyway.
    Adjacent,
    /// They touch in every pose.
    Always,
    /// They touch in no pose.
    Never,
}

/// A pair of links that need not be tested. See [`Robot::survey_pairs`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SurveyedPair {
    links: [usize; 2],
    touch: Touch,
    is_proved: bool,
}

impl SurveyedPair {
    /// The indices of the two links, with the lesser first.
    pub fn links(&self) -> [usize; 2] {
        self.links
    }

    /// Why they need not be tested.
    pub fn touch(&self) -> Touch {
        self.touch
    }

    /// Whether that holds for every pose within the limits. Otherwise it held for each sample.
    pub fn is_proved(&self) -> bool {
        self.is_proved
    }
}

/// All values of a joint. A whole turn stands for any more.
fn range(joint: &MovableJoint) -> [f64; 2] {
    match (joint.kind, joint.limits) {
        (JointKind::Prismatic, None) => [-1e6, 1e6],
        (_, limits) => limits.unwrap_or([-PI, PI]),
    }
}

impl Robot {
    /// The pairs of links that are adjacent, or that touch in all or none of so many random poses, each with
    /// a proof if one is found. Whether a pair is disabled plays no part.
    pub fn survey_pairs(&self, samples: usize, progress: &Progress) -> Result<Vec<SurveyedPair>, RobotError> {
        let nothing = SolidModel::<u32>::default();
        let (cell, links) = (Workcell::new(self, &nothing), self.solid_links());
        let all = links.iter().flat_map(|&a| links.iter().filter(move |&&b| a < b).map(move |&b| [a, b]));
        let (adjacent, others): (Vec<_>, Vec<_>) = all.partition(|&[a, b]| self.are_adjacent(a, b));
        let pairs: Vec<_> = others.into_iter().map(|[link, other]| Pair { link, other: Some(other) }).collect();

        let at_rest = cell.touching(&self.rest_pose(), &pairs)?;
        let (mut steady, mut random): (Vec<_>, _) =
            (pairs.into_iter().zip(at_rest).collect(), fastrand::Rng::with_seed(0));
        for done in (0..samples).step_by(BATCH) {
            progress.check_cancelled()?;
            progress.set(0.5 * done as f64 / samples as f64);
            let poses: Vec<_> = (0..BATCH.min(samples - done)).map(|_| self.random_pose(&mut random)).collect();
            let pairs: Vec<_> = steady.iter().map(|steady| steady.0).collect();
            let test = |pose: &Vec<f64>| cell.touching(pose, &pairs);
            let seen = gather(poses.len(), 8, |run, found| found.extend(poses[run].iter().map(test)));
            let seen = seen.into_iter().collect::<Result<Vec<_>, _>>()?;
            let is_steady =
                |&(index, (_, touches)): &(usize, (Pair, bool))| seen.iter().all(|row| row[index] == touches);
            steady = steady.into_iter().enumerate().filter(is_steady).map(|(_, kept)| kept).collect();
        }

        let adjacent =
            adjacent.into_iter().map(|links| SurveyedPair { links, touch: Touch::Adjacent, is_proved: true });
        let mut surveyed: Vec<_> = adjacent.collect();
        for (batch, done) in steady.chunks(BATCH).zip((0..).step_by(BATCH)) {
            progress.check_cancelled()?;
            progress.set(0.5 + 0.5 * f64::from(done) / steady.len() as f64);
            let prove = |&(pair, touches): &(Pair, bool)| cell.prove(pair, touches);
            surveyed.extend(gather(batch.len(), 1, |run, found| found.extend(batch[run].iter().filter_map(prove))));
        }
        surveyed.sort_unstable_by_key(|pair| pair.links);
        Ok(surveyed)
    }

    fn random_pose(&self, random: &mut fastrand::Rng) -> Vec<f64> {
        let value = |joint: &MovableJoint| {
            let [lower, upper] = range(joint);
            let reach = if joint.kind == JointKind::Prismatic && upper - lower > 1e3 { SAMPLED_SLIDE } else { 1e3 };
            let (lower, upper) = (lower.max(joint.rest - reach), upper.min(joint.rest + reach));
            // Links meet most often at the ends of a joint's range, so one value in ten is at an end.
            lower + (upper - lower) * (random.f64() * 1.1 - 0.05).clamp(0.0, 1.0)
        };
        let mut pose: Vec<_> = self.joints().iter().map(value).collect();
        for first in self.quaternions().filter(|&first| first < self.own_joints) {
            let rotation = glam::DVec4::from_slice(&pose[first..]).normalize_or(DQuat::IDENTITY.into());
            rotation.write_to_slice(&mut pose[first..]);
        }
        pose
    }
}

impl Workcell<'_, u32> {
    /// Whether each of some pairs of links touches in a pose.
    fn touching(&self, pose: &[f64], pairs: &[Pair]) -> Result<Vec<bool>, RobotError> {
        let places = self.place(&self.robot.place_links(pose), pairs.iter().copied())?;
        let touches =
            |pair: &Pair| Some(self.placed(&places, pair.link)?.collides(&self.placed(&places, pair.other?)?));
        Ok(pairs.iter().map(|pair| touches(pair) == Some(true)).collect())
    }

    /// Tries to prove that a pair always `touches`, or never does. `None` if a pose is found that shows otherwise.
    fn prove(&self, pair: Pair, touches: bool) -> Option<SurveyedPair> {
        let robot = &*self.robot;
        let mut whole: Vec<_> = robot.rest_pose().into_iter().map(|rest| [rest; 2]).collect();
        let drives =
            robot.way(pair.link, pair.other).into_iter().flatten().flat_map(|link| &robot.links[link].joint.drives);
        let mut is_provable = true;
        for drive in drives {
            is_provable &= drive.kind != JointKind::Quaternion;
            // A joint that mimics a continuous one may need many of its turns to go round once.
            is_provable &= drive.multiplier.fract() == 0.0 || !robot.joints[drive.leader].is_continuous();
            is_provable &= drive.kind == JointKind::Revolute || !robot.joints[drive.leader].is_continuous();
            whole[drive.leader] = range(&robot.joints[drive.leader]);
        }
        let mut open = std::collections::VecDeque::from([whole]);
        for _ in (0..MAX_BOXES).take_while(|_| is_provable) {
            let Some(ranges) = open.pop_front() else { break };
            match self.try_box(pair, touches, &ranges) {
                Ok(Finding::Holds) => {}
                Ok(Finding::Fails) => return None,
                Ok(Finding::Halve(index)) => {
                    let middle = ranges[index][0].midpoint(ranges[index][1]);
                    let mut halves = [ranges.clone(), ranges];
                    (halves[0][index][1], halves[1][index][0]) = (middle, middle);
                    open.extend(halves);
                }
                Ok(Finding::Unknown) | Err(_) => {
                    open.push_back(ranges);
                    break;
                }
            }
        }
        let touch = if touches { Touch::Always } else { Touch::Never };
        Some(SurveyedPair { links: [pair.link, pair.other?], touch, is_proved: open.is_empty() })
    }

    fn try_box(&self, pair: Pair, touches: bool, ranges: &[[f64; 2]]) -> Result<Finding, RobotError> {
        let centre: Vec<_> = ranges.iter().map(|[lower, upper]| lower.midpoint(*upper)).collect();
        let suspects = Suspect::all(&[pair]);
        let span_with = |is_moved: &dyn Fn(usize) -> bool| {
            let half = |index: usize| if is_moved(index) { ranges[index][1] - centre[index] } else { 0.0 };
            let sways: Vec<_> = (0..ranges.len()).map(|index| Sway { change: 0.0, deviation: half(index) }).collect();
            Span::new(self, [&centre; 2], &sways, &suspects)
        };
        if self.touching(&centre, &[pair])? != [touches] {
            return Ok(Finding::Fails);
        }
        let span = span_with(&|_| true)?;
        let mut left = Vec::new();
        let travel = if touches {
            span.reach(pair.link, pair.other).travel
        } else {
            span.narrow(&suspects[0], SPARE, &mut left)
        };
        if travel == 0.0 || if touches { self.share_a_point(&span, pair, &centre) } else { left.is_empty() } {
            return Ok(Finding::Holds);
        }
        // The value that moves the pair the most is halved.
        let (mut finding, mut furthest) = (Finding::Unknown, 1.0);
        for index in (0..ranges.len()).filter(|&index| ranges[index][0] < ranges[index][1]) {
            let travel = span_with(&|moved| moved == index)?.reach(pair.link, pair.other).travel;
            if travel > furthest {
                (finding, furthest) = (Finding::Halve(index), travel);
            }
        }
        Ok(finding)
    }

    /// True only if a point of one link stays inside the other. It tries the centres of both links and of
    /// the joints between them.
    fn share_a_point(&self, span: &Span<u32>, pair: Pair, pose: &[f64]) -> bool {
        let (poses, grid, mover) = (self.robot.place_links(pose), self.obstacles.grid, pair.other.unwrap_or(pair.link));
        let (Some(first), Some(second)) = (self.placed(&span.places, pair.link), self.placed(&span.places, mover))
        else {
            return false;
        };
        let joints = self.robot.way(mover, Some(pair.link)).into_iter().flatten();
        let centres = [first, second].map(|placed| placed.place.bounds.centre());
        let points = joints.map(|link| poses[link].translation / grid.step()).chain(centres).map(DVec3::round);
        points.filter(|&point| first.holds(point) && second.holds(point)).any(|point| {
            [(pair.link, mover, second), (mover, pair.link, first)].into_iter().any(|(own, other, around)| {
                let local = poses[own].inverse().transform_point3(point * grid.step());
                let travel = span.reach_of_ball((own, Some(other)), local, 0.0).travel;
                around.nearest_to(point, &mut (travel + SPARE)).is_none()
            })
        })
    }
}

/// What a box of poses tells of a claim.
enum Finding {
    Holds,
    Fails,
    /// It needs to be halved across this value.
    Halve(usize),
    Unknown,
}
