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
use super::joint::{Drive, JointKind};
use super::trajectory::{Sway, Trajectory};
use super::workcell::{Pair, Workcell};
use crate::bvh::{Aabb3, STOP, wanted};
use crate::model::Key;
use crate::solid::{Passage, Placement};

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

/// A workcell between two times.
pub(super) struct Span<'a, K: Key> {
    cell: &'a Workcell<'a, K>,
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

impl<'a, K: Key> Span<'a, K> {
    /// The times lie on one leg, or on waypoints.
    pub fn along(
        cell: &'a Workcell<'a, K>,
        trajectory: &Trajectory,
        times: [f64; 2],
        pairs: &[Pair],
    ) -> Result<Self, RobotError> {
        let [start, end] = times.map(|time| trajectory.pose_at(time));
        Self::new(cell, [&start, &end], &trajectory.sways(times, [&start, &end]), pairs)
    }

    pub fn new(
        cell: &'a Workcell<'a, K>,
        ends: [&[f64]; 2],
        sways: &[Sway],
        pairs: &[Pair],
    ) -> Result<Self, RobotError> {
        let poses = ends.map(|pose| cell.robot.place_links(pose));
        let (mut hinges, mut firsts) = (Vec::with_capacity(sways.len()), Vec::with_capacity(poses[0].len() + 1));
        for (link, pose) in cell.robot.links.iter().zip(&poses[0]) {
            firsts.push(hinges.len());
            for drive in &link.joint.drives {
                // A joint's slides come before its turn, so that goes through the link's origin.
                let parent = link.parent.map_or(glam::DMat3::IDENTITY, |parent| poses[0][parent].matrix3);
                let (point, axis) = (pose.translation, parent * (link.joint.origin.matrix3 * drive.axis));
                hinges.extend(sway_of(drive, sways).map(|sway| Hinge { kind: drive.kind, point, axis, sway }));
            }
        }
        firsts.push(hinges.len());
        // No length is stretched by more than this, even under a shear.
        let squares = (cell.base.matrix3.transpose() * cell.base.matrix3).abs() * DVec3::ONE;
        let scale = squares.max_element().sqrt() / cell.obstacles.grid.step();
        Ok(Self { cell, places: cell.place(&poses[0], pairs)?, poses, hinges, firsts, scale })
    }

    /// The reach of the later link of a pair, or of its only one.
    pub fn reach(&self, pair: Pair) -> Reach {
        let solid = self.cell.robot.links[pair.mover().0].solid.as_ref();
        let bounds = solid.and_then(|solid| solid.0.bounds).unwrap_or(Aabb3::at(DVec3::ZERO));
        self.reach_of_ball(pair.mover(), bounds.centre(), bounds.half_size().length() * 1.000_01)
    }

    /// The reach of a ball that is fixed to a link, as seen from another link or from the world.
    pub fn reach_of_ball(&self, (mover, still): (usize, Option<usize>), centre: DVec3, radius: f64) -> Reach {
        let (centre, mut bounds) = (self.poses[0][mover].transform_point3(centre), Bounds::default());
        let [up, down] = self.cell.robot.way(mover, still);
        let hinges_of = |link: usize| &self.hinges[self.firsts[link]..self.firsts[link + 1]];
        let upward = up.into_iter().flat_map(|link| hinges_of(link).iter().rev());
        upward.chain(down.into_iter().flat_map(hinges_of)).for_each(|hinge| bounds.carry(hinge, centre, radius));
        // A curve whose acceleration is at most a is within a/8 of its chord.
        Reach { travel: bounds.travel * self.scale, sag: (bounds.acceleration / 8.0 + bounds.deviation) * self.scale }
    }

    /// True only if the surfaces of a pair stay more than `gap` steps apart.
    pub fn stays_apart(&self, pair: Pair, reach: Reach, gap: f64) -> bool {
        let ((mover, still), [from, to]) = (pair.mover(), &self.poses);
        let Some(start) = self.cell.placed(&self.places, mover) else { return true };
        let (passage, gap) = if reach.sag < reach.travel {
            let end = self.cell.base * still.map_or(to[mover], |still| from[still] * to[still].inverse() * to[mover]);
            let per_unit = self.cell.obstacles.grid.step().recip();
            let end = DAffine3 { matrix3: end.matrix3 * per_unit, translation: end.translation * per_unit };
            (Passage { start, end }, gap + reach.sag)
        } else {
            // The chords tell nothing of a long or crooked way, so the part stands still in a wider gap.
            (Passage { start, end: start.place.to_steps }, gap + reach.travel)
        };
        let (region, mut limit) = (passage.bounds().grown(gap + 2.0), 0.0);
        let key = |bounds: &Aabb3| wanted(bounds.meets(&region));
        self.cell.for_each_other(
            &self.places,
            Pair { link: mover, other: still },
            key,
            &mut limit,
            |_, other, limit| {
                if !passage.stays_clear_of(&other, gap) {
                    *limit = STOP;
                }
            },
        );
        limit != STOP
    }
}

/// What a drive does, unless it stands still.
fn sway_of(drive: &Drive, sways: &[Sway]) -> Option<Sway> {
    let (Sway { change, deviation }, factor) = (*sways.get(drive.leader)?, drive.multiplier.abs());
    (change + deviation > 0.0).then_some(Sway { change: change * factor, deviation: deviation * factor })
}
