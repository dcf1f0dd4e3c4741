//! A robot between two times, and whether a pair of its parts stays apart all that while.
//!
//! - **Needs:** the pose at both ends, and how far each joint strays from an even rate between them.
//! - **Works** in the frame of one part, where each point of the other follows a curve. The *sag* bounds
//!   how far such a curve is from its chord. If the parts stay a gap plus the sag apart while all points
//!   follow their chords, which a [`Passage`] tells, they truly stay that gap apart.
//! - **Keeps:** "apart" is always true. The sag falls with the square of the time, so even a narrow gap
//!   that lasts takes few spans.

use glam::{DAffine3, DVec3};

use super::error::RobotError;
use super::joint::JointKind;
use super::trajectory::{Sway, Trajectory};
use super::workcell::{Pair, Part, Workcell};
use crate::bvh::{Aabb3, wanted};
use crate::model::Key;
use crate::solid::{Front, Passage, Placed, Placement};

/// Pieces are split down to this many times their sag. Past that, to halve the span rules out more for less work.
const COARSENESS: f64 = 8.0;

/// A drive that moves in a span, where it is at the start, in the robot's coordinates.
struct Hinge {
    kind: JointKind,
    point: DVec3,
    axis: DVec3,
    sway: Sway,
}

/// Bounds on the motion of all points of a ball, through the joints that have been taken in so far.
#[derive(Default)]
struct Bounds {
    /// How far a point gets from where it started.
    travel: f64,
    /// Its speed and acceleration if all joints go at even rates, with the span as the unit of time.
    speed: f64,
    acceleration: f64,
    /// How far it is from where those even rates would put it.
    deviation: f64,
}

impl Bounds {
    /// Takes in the next joint, going outward from the ball.
    fn carry(&mut self, hinge: &Hinge, centre: DVec3, radius: f64) {
        let (Sway { change, deviation }, offset) = (hinge.sway, centre - hinge.point);
        if hinge.kind == JointKind::Prismatic {
            self.travel += change + deviation;
            self.speed += change;
            self.deviation += deviation;
            return;
        }
        let arm = if hinge.kind == JointKind::Revolute { offset.cross(hinge.axis) } else { offset };
        let lever = arm.length() + radius + self.travel;
        // Turning adds a Coriolis and a centripetal term, and takes no point further than across its circle.
        self.acceleration += 2.0 * change * self.speed + change * change * lever;
        self.speed += change * lever;
        self.deviation += deviation * lever;
        self.travel += (change + deviation).min(2.0) * lever;
    }
}

/// How far the points of one part of a pair go in a span, as seen from the other, in steps.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// From where they start.
    pub travel: f64,
    /// From their chords.
    sag: f64,
}

/// A pair that may come too near in some span, and the pieces of it that may.
#[derive(Clone)]
pub(super) struct Suspect<'a, K> {
    pub pair: Pair,
    /// Which obstacle it is. A link that sags by more than its size is still a suspect with all of them.
    obstacle: Option<(K, Placed<'a>)>,
    /// Whether the pair's second link is the one that is taken to move.
    is_swapped: bool,
    front: Front,
}

impl<K: Key> Suspect<'_, K> {
    pub fn all(pairs: &[Pair]) -> Vec<Self> {
        pairs.iter().map(|&pair| Self { pair, obstacle: None, is_swapped: false, front: Front::whole() }).collect()
    }

    /// What its link is near, if that is known yet.
    pub fn other(&self) -> Option<Part<K>> {
        self.pair.other.map(Part::Link).or(self.obstacle.map(|(key, _)| Part::Obstacle(key)))
    }

    /// Its link and the other part.
    pub fn solids<'b>(&'b self, cell: &'b Workcell<K>, places: &'b [Option<Placement>]) -> Option<[Placed<'b>; 2]> {
        let other = self.pair.other.map_or(self.obstacle.map(|found| found.1), |other| cell.placed(places, other));
        Some([cell.placed(places, self.pair.link)?, other?])
    }

    /// As [`Front::gap_within`].
    pub fn gap_within(&self, cell: &Workcell<K>, places: &[Option<Placement>], limit: f64) -> Option<f64> {
        let [own, other] = self.solids(cell, places)?;
        self.front.gap_within(if self.is_swapped { [other, own] } else { [own, other] }, limit)
    }
}

/// A workcell between two times.
pub(super) struct Span<'c, 'a, K: Key> {
    cell: &'c Workcell<'a, K>,
    /// Each link at both ends, in the robot's coordinates.
    poses: [Vec<DAffine3>; 2],
    /// Each link of the pairs in question, at the start.
    pub places: Vec<Option<Placement>>,
    hinges: Vec<Hinge>,
    /// Where the hinges of each link's joint start in that list, and last where they end.
    firsts: Vec<usize>,
    /// The most steps that a unit of the robot's coordinates can be.
    scale: f64,
}

impl<'c, 'a, K: Key> Span<'c, 'a, K> {
    /// The times lie on one leg, or on waypoints.
    pub fn along(
        cell: &'c Workcell<'a, K>,
        trajectory: &Trajectory,
        times: [f64; 2],
        suspects: &[Suspect<K>],
    ) -> Result<Self, RobotError> {
        let [start, end] = times.map(|time| trajectory.pose_at(time));
        Self::new(cell, [&start, &end], &trajectory.sways(times, [&start, &end]), suspects)
    }

    pub fn new(
        cell: &'c Workcell<'a, K>,
        ends: [&[f64]; 2],
        sways: &[Sway],
        suspects: &[Suspect<K>],
    ) -> Result<Self, RobotError> {
        let poses = ends.map(|pose| cell.robot.place_links(pose));
        let (mut hinges, mut firsts) = (Vec::with_capacity(sways.len()), Vec::with_capacity(poses[0].len() + 1));
        for (index, link) in cell.robot.links.iter().enumerate() {
            firsts.push(hinges.len());
            for (drive, sway) in link.joint.drives.iter().filter_map(|drive| Some((drive, sways.get(drive.leader)?))) {
                // Among others, a robot may be scaled, and its slides with it.
                let (axis, scale) = cell.robot.axis_of(index, drive, &poses[0]).normalize_and_length();
                let factor = drive.multiplier.abs() * if drive.kind == JointKind::Prismatic { scale } else { 1.0 };
                let (sway, point) = (
                    Sway { change: sway.change * factor, deviation: sway.deviation * factor },
                    poses[0][index].translation,
                );
                hinges.extend((sway.change + sway.deviation > 0.0).then_some(Hinge {
                    kind: drive.kind,
                    point,
                    axis,
                    sway,
                }));
            }
        }
        firsts.push(hinges.len());
        let scale = stretch(&cell.in_steps(cell.base));
        Ok(Self {
            cell,
            places: cell.place(&poses[0], suspects.iter().map(|suspect| suspect.pair))?,
            poses,
            hinges,
            firsts,
            scale,
        })
    }

    /// The reach of one link, as seen from another or from the world.
    pub fn reach(&self, mover: usize, still: Option<usize>) -> Reach {
        let solid = self.cell.robot.links[mover].solid.as_ref();
        let bounds = solid.and_then(|solid| solid.0.bounds).unwrap_or(Aabb3::at(DVec3::ZERO));
        self.reach_of_ball(
            (mover, still),
            bounds.centre(),
            bounds.half_size().length() * 1.000_01 * stretch(&self.poses[0][mover]),
        )
    }

    /// The same for a ball, whose centre is in the link's coordinates and whose radius is in the robot's.
    pub fn reach_of_ball(&self, (mover, still): (usize, Option<usize>), centre: DVec3, radius: f64) -> Reach {
        let (centre, mut bounds) = (self.poses[0][mover].transform_point3(centre), Bounds::default());
        let [up, down] = self.cell.robot.way(mover, still);
        let hinges_of = |link: usize| &self.hinges[self.firsts[link]..self.firsts[link + 1]];
        let upward = up.into_iter().flat_map(|link| hinges_of(link).iter().rev());
        upward.chain(down.into_iter().flat_map(hinges_of)).for_each(|hinge| bounds.carry(hinge, centre, radius));
        // A curve whose acceleration is at most a is within a/8 of its chord.
        Reach { travel: bounds.travel * self.scale, sag: (bounds.acceleration / 8.0 + bounds.deviation) * self.scale }
    }

    /// Adds to `left` what remains of a suspect, once all that stays more than `gap` steps apart is ruled out.
    /// Returns how far its two parts travel, as seen from each other.
    pub fn narrow(&self, suspect: &Suspect<'a, K>, gap: f64, left: &mut Vec<Suspect<'a, K>>) -> f64 {
        let Suspect { pair: pair @ Pair { link, other }, obstacle, mut is_swapped, ref front } = *suspect;
        let roles = |is_swapped: bool| other.filter(|_| is_swapped).map_or((link, other), |other| (other, Some(link)));
        let mut reach = self.reach(roles(is_swapped).0, roles(is_swapped).1);
        // Either link may be taken to move, and a small one near the joints sags less.
        if other.is_some() && front.is_whole() {
            let swapped = self.reach(roles(!is_swapped).0, roles(!is_swapped).1);
            if swapped.sag < reach.sag {
                (reach, is_swapped) = (swapped, !is_swapped);
            }
        }
        let (mover, still) = roles(is_swapped);
        let Some((passage, blur)) = self.passage(mover, still, reach) else { return 0.0 };
        let region = passage.bounds().grown(gap + blur + 2.0);
        let mut test = |obstacle: Option<(K, Placed<'a>)>, placed: &Placed| {
            let front = region
                .meets(&placed.place.bounds)
                .then(|| passage.narrow(placed, front, gap + blur, blur * COARSENESS));
            left.extend(front.flatten().map(|front| Suspect { pair, obstacle, is_swapped, front }));
        };
        match still.and_then(|still| self.cell.placed(&self.places, still)).or(obstacle.map(|found| found.1)) {
            Some(placed) => test(obstacle, &placed),
            None if blur > passage.start.place.bounds.size().length().max(gap) => left.push(suspect.clone()),
            None => {
                let key = |bounds: &Aabb3| wanted(bounds.meets(&region));
                self.cell.for_each_obstacle(link, key, &mut 0.0, |key, placed, _| test(Some((key, placed)), &placed));
            }
        }
        reach.travel
    }

    /// The chords of one link as seen from another, and how far its points may be from them.
    fn passage(&self, mover: usize, still: Option<usize>, reach: Reach) -> Option<(Passage<'_>, f64)> {
        let (start, [from, to]) = (self.cell.placed(&self.places, mover)?, &self.poses);
        if reach.sag >= reach.travel {
            // The chords tell nothing of a long or crooked way, so the link stands still in a wider gap.
            return Some((Passage { start, end: start.place.to_steps }, reach.travel));
        }
        let end = self
            .cell
            .in_steps(self.cell.base * still.map_or(to[mover], |still| from[still] * to[still].inverse() * to[mover]));
        Some((Passage { start, end }, reach.sag))
    }
}

/// No length is stretched by more than this, even under a shear.
pub(super) fn stretch(pose: &DAffine3) -> f64 {
    ((pose.matrix3.transpose() * pose.matrix3).abs() * DVec3::ONE).max_element().sqrt()
}
