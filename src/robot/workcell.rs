//! A robot among obstacles, in one pose.

use std::borrow::Cow;
use std::collections::BTreeSet;

use glam::{Affine3A, DAffine3, DVec3, Vec3};

use super::error::RobotError;
use super::tree::Robot;
use crate::bvh::{Aabb3, STOP, wanted};
use crate::model::{Key, Scope, ShapeError, SpaceFilter};
use crate::solid::{Placed, Placement, SolidModel};

/// What a link is near.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(clippy::exhaustive_enums, reason = "all that is not the robot is an obstacle")]
pub enum Part<K> {
    /// The link of the same robot with this index.
    Link(usize),
    /// The obstacle with this key.
    Obstacle(K),
}

/// A link that is in contact with something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkContact<K> {
    /// The index of the link.
    pub link: usize,
    /// What it meets.
    pub other: Part<K>,
}

/// Where a link comes nearest to something.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Approach<K> {
    /// When, in waypoints: 2.5 is halfway from the one with index 2 to the next.
    pub time: f64,
    /// The index of the link.
    pub link: usize,
    /// What it is near.
    pub other: Part<K>,
    /// The gap between them.
    pub distance: f64,
    /// The nearest points of the link and of the other, in the world.
    pub points: [Vec3; 2],
}

/// A link, and another link or else all obstacles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pair {
    pub link: usize,
    pub other: Option<usize>,
}

/// A [`Robot`] among the shapes of a model, which stand still.
///
/// ```
/// # #[cfg(feature = "urdf")] {
/// use bevy_space_model::formats::read_urdf;
/// use bevy_space_model::robot::{MotionReport, Workcell};
/// use bevy_space_model::solid::SolidModel;
///
/// let arm = read_urdf("assets/robots/arm.urdf", &[])?;
/// let obstacles = SolidModel::<u32>::default();
/// let folded = arm.pose_with(&arm.rest_pose(), [("shoulder", 1.7), ("elbow", 2.6)])?;
/// match Workcell::new(&arm, &obstacles).with_margin(0.002).check_motion(&[arm.rest_pose(), folded])? {
///     MotionReport::Collides(contact) => println!("{} hits at {}", arm.links()[contact.link].name(), contact.time),
///     MotionReport::Clear(least) => println!("clear by {:?}", least.map(|least| least.distance)),
/// }
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Workcell<'a, K: Key> {
    pub(super) robot: Cow<'a, Robot>,
    pub(super) obstacles: &'a SolidModel<K>,
    pub(super) base: DAffine3,
    filter: SpaceFilter<K>,
    pub(super) margin: f64,
    /// Each link with something that it is not tested against.
    allowed: BTreeSet<(usize, Part<K>)>,
}

impl<'a, K: Key> Workcell<'a, K> {
    /// The robot at the origin, with no margin.
    pub fn new(robot: &'a Robot, obstacles: &'a SolidModel<K>) -> Self {
        let (filter, allowed) = Default::default();
        Self { robot: Cow::Borrowed(robot), obstacles, base: DAffine3::IDENTITY, filter, margin: 0.0, allowed }
    }

    /// Puts the robot's root at `base`.
    pub fn with_base(self, base: Affine3A) -> Self {
        Self { base: base.as_daffine3(), ..self }
    }

    /// Takes notice only of the obstacles that `filter` accepts.
    pub fn with_filter(self, filter: SpaceFilter<K>) -> Self {
        Self { filter, ..self }
    }

    /// Counts coming within `margin` of anything as a contact.
    pub fn with_margin(self, margin: f64) -> Self {
        Self { margin, ..self }
    }

    /// Lets a link touch something, as a base does the table that it stands on.
    pub fn allowing(self, link: &str, other: Part<K>) -> Result<Self, RobotError> {
        match other {
            Part::Link(index) if index >= self.robot.links().len() => Err(RobotError::UnknownLink(index.to_string())),
            _ => self.robot.link_index(link).map(|link| self.allowing_index(link, other)),
        }
    }

    pub(crate) fn allowing_index(mut self, link: usize, other: Part<K>) -> Self {
        self.allowed.insert((link, other));
        self
    }

    /// The robot, with whatever it holds.
    pub fn robot(&self) -> &Robot {
        &self.robot
    }

    /// Fixes a held object to the robot, for this workcell alone. See [`Robot::attach`].
    pub fn attach(
        &mut self,
        name: &str,
        solid: &crate::solid::Solid,
        link: &str,
        pose: Affine3A,
        touching: &[&str],
    ) -> Result<usize, RobotError> {
        self.robot.to_mut().attach(name, solid, link, pose, touching)
    }

    /// Each link that is in contact in one pose, with what it meets, in order.
    pub fn collisions(&self, pose: &[f64]) -> Result<Vec<LinkContact<K>>, RobotError> {
        let (places, mut found) = (self.place_all(pose)?, Vec::new());
        let margin = self.margin / self.obstacles.grid.step();
        let is_near = |own: &Placed, other: &Placed| {
            own.collides(other) || margin > 0.0 && own.nearest(other, &mut { margin }, |_| STOP).is_some()
        };
        for pair @ Pair { link, .. } in self.pairs() {
            let Some(own) = self.placed(&places, link) else { continue };
            let region = own.place.bounds.grown(margin);
            self.for_each_other(
                &places,
                pair,
                |bounds| wanted(bounds.meets(&region)),
                &mut 0.0,
                |part, other, _| {
                    if is_near(&own, &other) {
                        found.push(LinkContact { link, other: part });
                    }
                },
            );
        }
        found.sort_unstable_by_key(|contact| (contact.link, contact.other));
        Ok(found)
    }

    /// Where the robot is nearest to itself or to an obstacle in one pose. `None` if there is
    /// nothing to be near. The margin plays no part.
    pub fn clearance(&self, pose: &[f64]) -> Result<Option<Approach<K>>, RobotError> {
        if let Some(contact) = self.overlap(pose)? {
            return Ok(Some(contact));
        }
        let (places, mut limit, mut nearest) = (self.place_all(pose)?, f64::INFINITY, None);
        for pair in self.pairs() {
            nearest = self.nearest(&places, pair, &mut limit, |distance| distance * (1.0 - 1e-6)).or(nearest);
        }
        Ok(nearest)
    }

    /// The first pair that has a point in common.
    pub(super) fn overlap(&self, pose: &[f64]) -> Result<Option<Approach<K>>, RobotError> {
        let (places, mut found) = (self.place_all(pose)?, Vec::new());
        for pair in self.pairs() {
            let Some(own) = self.placed(&places, pair.link) else { continue };
            let key = |bounds: &Aabb3| wanted(bounds.meets(&own.place.bounds));
            self.for_each_other(&places, pair, key, &mut 0.0, |part, other, _| {
                found.extend(
                    own.common_point(&other).map(|point| (pair.link, part, self.obstacles.grid.to_world(point))),
                );
            });
        }
        let first = found.into_iter().min_by_key(|&(link, other, _)| (link, other));
        Ok(first.map(|(link, other, point)| Approach { time: 0.0, link, other, distance: 0.0, points: [point; 2] }))
    }

    /// All that must be tested: each link that has a solid, with each later link that it can collide with,
    /// and with the obstacles.
    pub(super) fn pairs(&self) -> Vec<Pair> {
        let links: Vec<_> =
            (0..self.robot.links.len()).filter(|&link| self.robot.links[link].solid.is_some()).collect();
        let others = |&link: &usize| {
            let later = links.iter().filter(move |&&other| {
                link < other
                    && self.robot.can_collide(link, other)
                    && ![(link, other), (other, link)].iter().any(|&(a, b)| self.allowed.contains(&(a, Part::Link(b))))
            });
            later.map(move |&other| Pair { link, other: Some(other) }).chain([Pair { link, other: None }])
        };
        links.iter().flat_map(others).collect()
    }

    fn place_all(&self, pose: &[f64]) -> Result<Vec<Option<Placement>>, RobotError> {
        self.robot.check_pose(pose)?;
        if !(0.0..=self.obstacles.grid.range()).contains(&self.margin) {
            return Err(ShapeError::BadArgument("a margin must be finite and not negative").into());
        }
        self.place(pose, |_| true)
    }

    /// Where each link that is wanted and has a solid is.
    pub(super) fn place(
        &self,
        pose: &[f64],
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<Vec<Option<Placement>>, RobotError> {
        let place = |(link, pose): (usize, DAffine3)| match &self.robot.links[link].solid {
            Some(solid) if is_wanted(link) => Placement::new(self.obstacles.grid, &solid.0, pose).map(Some),
            _ => Ok(None),
        };
        Ok(self.robot.place_links(self.base, pose).into_iter().enumerate().map(place).collect::<Result<_, _>>()?)
    }

    fn placed<'b>(&'b self, places: &'b [Option<Placement>], link: usize) -> Option<Placed<'b>> {
        Some(Placed { solid: &self.robot.links[link].solid.as_ref()?.0, place: places[link].as_ref()? })
    }

    /// Calls `visit` with the other link of a pair or with its obstacles, if their `key` is within `limit`.
    fn for_each_other(
        &self,
        places: &[Option<Placement>],
        pair: Pair,
        key: impl Fn(&Aabb3) -> f64,
        limit: &mut f64,
        mut visit: impl FnMut(Part<K>, Placed, &mut f64),
    ) {
        match pair.other {
            Some(link) => {
                if let Some(other) = self.placed(places, link).filter(|other| key(&other.place.bounds) <= *limit) {
                    visit(Part::Link(link), other, limit);
                }
            }
            None => self.obstacles.search(&Scope::of(&self.filter), key, limit, |row, limit| {
                if !self.allowed.contains(&(pair.link, Part::Obstacle(row.key))) {
                    visit(Part::Obstacle(row.key), row.placed(), limit);
                }
            }),
        }
    }

    /// As [`Placed::nearest`], for a pair. `limit` and `cutoff` are in steps.
    pub(super) fn nearest(
        &self,
        places: &[Option<Placement>],
        pair: Pair,
        limit: &mut f64,
        cutoff: impl Fn(f64) -> f64,
    ) -> Option<Approach<K>> {
        let (own, grid, mut found) = (self.placed(places, pair.link)?, self.obstacles.grid, None);
        let gap = |bounds: &Aabb3| {
            (bounds.low - own.place.bounds.high).max(own.place.bounds.low - bounds.high).max(DVec3::ZERO).length()
        };
        self.for_each_other(places, pair, gap, limit, |part, other, limit| {
            if let Some(nearest) = own.nearest(&other, limit, &cutoff) {
                let points = nearest.points.map(|point| grid.to_world(point));
                let distance = nearest.distance * grid.step();
                found = Some(Approach { time: 0.0, link: pair.link, other: part, distance, points });
            }
        });
        found
    }
}
