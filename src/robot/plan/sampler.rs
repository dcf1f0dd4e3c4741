//! The quick tests of a search: whether a pose is clear, and whether some poses along a leg are.
//!
//! Each link is held by one ball, and by a few smaller ones. Only where those meet something are the true
//! shapes tested. What lies between two poses may be missed, which the proof then finds.

use glam::{DAffine3, DVec3, UVec3};

use super::space::JointSpace;
use crate::bvh::{Aabb3, STOP};
use crate::model::Key;
use crate::robot::joint::JointKind;
use crate::robot::span::stretch;
use crate::robot::workcell::{Pair, Workcell};
use crate::solid::{Placed, Solid};

/// At first, no point goes further between two poses of a leg than this share of the robot's reach.
const SPACING: f64 = 0.1;
/// The most poses of one leg, and the most small balls of a link's mesh.
const MAX_POSES: f64 = 4096.0;
const MAX_BALLS: u32 = 12;

#[derive(Clone, Copy, Default)]
struct Ball {
    centre: DVec3,
    radius: f64,
}

impl Ball {
    fn round(bounds: Aabb3) -> Self {
        Self { centre: bounds.centre(), radius: bounds.half_size().length() }
    }

    fn is_within(&self, gap: f64, other: &Self) -> bool {
        self.centre.distance_squared(other.centre) <= (self.radius + other.radius + gap).powi(2)
    }

    /// Whether it may be within `gap` of the box round a solid.
    fn is_near(&self, gap: f64, solid: &Placed, scale: DVec3) -> bool {
        let (local, Some(bounds)) = (solid.place.local(self.centre), solid.solid.bounds) else { return false };
        ((local - local.clamp(bounds.low, bounds.high)) * scale).length_squared() <= (self.radius + gap).powi(2)
    }
}

/// The ball round all of a solid, and then smaller ones that together hold its surface.
fn balls_of(solid: &Solid) -> Vec<Ball> {
    let geometry = &*solid.0;
    let mut balls: Vec<_> = geometry.bounds.map(Ball::round).into_iter().collect();
    balls.extend(geometry.rounds.iter().map(|part| {
        let [from, to] = part.ends.map(DVec3::from);
        Ball { centre: from.midpoint(to), radius: from.distance(to) / 2.0 + f64::from(part.radius) }
    }));
    let mesh = if geometry.rounds.is_empty() { Some(solid) } else { geometry.rest.as_ref() };
    let Some((mesh, bounds)) = mesh.and_then(|mesh| Some((mesh, mesh.0.bounds?))) else { return balls };
    // The box is cut into cells that are near to cubes, and each gets a ball round the triangles in it.
    let mut counts = UVec3::ONE;
    loop {
        let more = counts + UVec3::AXES[(bounds.size() / counts.as_dvec3()).max_position()];
        if more.element_product() > MAX_BALLS {
            break;
        }
        counts = more;
    }
    let cell = |index: u32| {
        let corner = UVec3::new(index % counts.x, index / counts.x % counts.y, index / counts.x / counts.y);
        Aabb3::between([corner, corner + 1].map(|at| bounds.low + bounds.size() * at.as_dvec3() / counts.as_dvec3()))
    };
    let boxes: Vec<_> = mesh.triangles().map(|(_, corners)| Aabb3::around(corners.map(DVec3::from))).collect();
    for cell in (0..counts.element_product()).map(cell) {
        let within = boxes.iter().filter(|own| own.meets(&cell)).map(|own| own.intersection(&cell));
        balls.extend(within.reduce(|a, b| a.union(&b)).map(Ball::round));
    }
    balls
}

pub(super) struct Sampler<'c, K: Key> {
    cell: &'c Workcell<'c, K>,
    /// The pairs that the plan's joints move, with their margins in steps. The last to collide comes first.
    pairs: Vec<(Pair, f64)>,
    /// Each link's balls, with their radii in steps.
    balls: Vec<Vec<Ball>>,
    /// From the robot to steps.
    to_steps: DAffine3,
    /// For each value of a pose, about how many poses of a leg a change of 1 needs.
    densities: Vec<f64>,
    /// Of the pose in hand: each link in the robot's coordinates, and its whole ball in steps.
    poses: Vec<DAffine3>,
    wholes: Vec<Ball>,
}

impl<'c, K: Key> Sampler<'c, K> {
    pub fn new(cell: &'c Workcell<'c, K>, space: &JointSpace) -> Self {
        let (robot, to_steps) = (&*cell.robot, cell.in_steps(cell.base));
        let is_moved = |link: &usize| {
            robot.links[*link].joint.drives.iter().any(|drive| space.joints.iter().any(|joint| joint.0 == drive.leader))
        };
        let moved =
            cell.pairs().into_iter().filter(|pair| robot.way(pair.link, pair.other).iter().flatten().any(is_moved));
        // The last links go furthest, and obstacles are hit more often than the robot itself.
        let mut pairs: Vec<_> = moved.rev().map(|pair| (pair, cell.margin_in_steps(pair))).collect();
        pairs.sort_by_key(|(pair, _)| pair.other.is_some());
        let mut balls: Vec<_> =
            robot.links.iter().map(|link| link.solid.as_ref().map_or(Vec::new(), balls_of)).collect();

        // How far what each link carries may be from its origin. A link comes after its parent.
        let mut reaches: Vec<_> =
            balls.iter().map(|balls| balls.first().map_or(0.0, |ball| ball.centre.length() + ball.radius)).collect();
        for (index, link) in robot.links.iter().enumerate().rev() {
            if let Some(parent) = link.parent {
                reaches[parent] = reaches[parent].max(reaches[index] + link.joint.origin.translation.length());
            }
        }
        let size = (0..robot.links.len()).filter(is_moved).map(|link| reaches[link]).fold(1e-6, f64::max);
        let mut densities = vec![0.0; robot.joints.len()];
        for (link, reach) in robot.links.iter().zip(reaches) {
            for drive in &link.joint.drives {
                let lever = if drive.kind == JointKind::Prismatic { 1.0 } else { reach };
                densities[drive.leader] += lever * drive.multiplier.abs() / (SPACING * size);
            }
        }
        balls.iter_mut().flatten().for_each(|ball| ball.radius *= stretch(&to_steps));
        Self { cell, pairs, balls, to_steps, densities, poses: Vec::new(), wholes: Vec::new() }
    }

    /// From now on, legs are sampled twice as closely.
    pub fn refine(&mut self) {
        self.densities.iter_mut().for_each(|density| *density = (*density * 2.0).min(1e9));
    }

    /// Whether the poses tried between two others are clear. The coarsest come first, as they find a hit soonest.
    pub fn is_leg_clear(&mut self, from: &[f64], to: &[f64]) -> bool {
        let squares =
            from.iter().zip(to).zip(&self.densities).map(|((from, to), density)| ((to - from) * density).powi(2));
        let (count, mut pose) = (squares.sum::<f64>().sqrt().ceil().min(MAX_POSES) as usize, from.to_vec());
        let strides = std::iter::successors(Some(count.next_power_of_two() / 2), |stride| Some(stride / 2));
        strides.take_while(|&stride| stride > 0).flat_map(|stride| (stride..count).step_by(2 * stride)).all(|index| {
            let share = index as f64 / count as f64;
            pose.iter_mut()
                .zip(from.iter().zip(to))
                .for_each(|(value, (from, to))| *value = from + (to - from) * share);
            self.is_clear(&pose)
        })
    }

    pub fn is_clear(&mut self, pose: &[f64]) -> bool {
        self.cell.robot.place_links_into(pose, &mut self.poses);
        self.wholes.clear();
        for (balls, pose) in self.balls.iter().zip(&self.poses) {
            let whole = balls.first().copied().unwrap_or_default();
            self.wholes
                .push(Ball { centre: self.to_steps.transform_point3(pose.transform_point3(whole.centre)), ..whole });
        }
        let hit = self.pairs.iter().position(|&(Pair { link, other }, margin)| match other {
            Some(other) => {
                self.wholes[link].is_within(margin, &self.wholes[other]) && self.links_meet(link, other, margin)
            }
            None => self.meets_obstacle(link, margin),
        });
        hit.inspect(|&hit| self.pairs[..=hit].rotate_right(1)).is_none()
    }

    /// The small balls of a link, in steps.
    fn small_balls(&self, link: usize) -> impl Iterator<Item = Ball> {
        let pose = self.to_steps * self.poses[link];
        self.balls[link].iter().skip(1).map(move |ball| Ball { centre: pose.transform_point3(ball.centre), ..*ball })
    }

    fn links_meet(&self, link: usize, other: usize, margin: f64) -> bool {
        let near = |own: usize, other: usize| {
            self.small_balls(own).filter(move |ball| ball.is_within(margin, &self.wholes[other]))
        };
        let first: smallvec::SmallVec<[Ball; 16]> = near(link, other).collect();
        !first.is_empty()
            && near(other, link).any(|second| first.iter().any(|first| first.is_within(margin, &second)))
            && self.with_placed(other, |placed| self.truly_meets(link, placed, margin))
    }

    fn meets_obstacle(&self, link: usize, margin: f64) -> bool {
        let whole = self.wholes[link];
        self.cell.any_obstacle_in(link, &Aabb3::at(whole.centre).grown(whole.radius + margin), |obstacle| {
            let rows = obstacle.place.to_local.transpose();
            let scale = DVec3::new(rows.x_axis.length(), rows.y_axis.length(), rows.z_axis.length()).recip();
            whole.is_near(margin, obstacle, scale)
                && self.small_balls(link).any(|ball| ball.is_near(margin, obstacle, scale))
                && self.truly_meets(link, obstacle, margin)
        })
    }

    fn truly_meets(&self, link: usize, other: &Placed, margin: f64) -> bool {
        // The few steps that every plan keeps to spare are left to the proof.
        let is_near = |own: &Placed| margin > super::SPARE && own.nearest(other, &mut { margin }, |_| STOP).is_some();
        self.with_placed(link, |own| own.collides(other) || is_near(own))
    }

    /// A link that is off the grid counts as a hit.
    fn with_placed(&self, link: usize, test: impl FnOnce(&Placed) -> bool) -> bool {
        match (self.cell.placement(link, self.poses[link]), &self.cell.robot.links[link].solid) {
            (Ok(Some(place)), Some(solid)) => test(&Placed { solid: &solid.0, place: &place }),
            _ => true,
        }
    }
}
