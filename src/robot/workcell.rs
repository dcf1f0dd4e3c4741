//! A robot among obstacles, in one pose.

use std::borrow::Cow;
use std::collections::BTreeSet;

use glam::{Affine3A, DAffine3, DVec3, Vec3};

use super::error::RobotError;
use super::progress::Progress;
use super::tree::Robot;
use crate::bvh::{Aabb3, STOP, wanted};
use crate::model::{Key, Scope, ShapeError, SpaceFilter};
use crate::solid::{Placed, Placement, Solid, SolidModel};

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
    margin: f64,
    self_margin: Option<f64>,
    /// Each link with something that it is not tested against.
    allowed: BTreeSet<(usize, Part<K>)>,
    progress: Option<&'a Progress>,
}

impl<'a, K: Key> Workcell<'a, K> {
    /// The robot at the origin, with no margin.
    pub fn new(robot: &'a Robot, obstacles: &'a SolidModel<K>) -> Self {
        let (base, filter, margin, self_margin, allowed, progress) = Default::default();
        Self { robot: Cow::Borrowed(robot), obstacles, base, filter, margin, self_margin, allowed, progress }
    }

    /// Puts the robot's base at `base`.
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

    /// Gives the robot's own links and held objects another margin between them than that for obstacles.
    pub fn with_self_margin(self, margin: f64) -> Self {
        Self { self_margin: Some(margin), ..self }
    }

    /// Tells `progress` how far each check of a motion has come, and lets it cancel checks and plans.
    pub fn with_progress(self, progress: &'a Progress) -> Self {
        Self { progress: Some(progress), ..self }
    }

    pub(super) fn report_progress(&self, share: f64) {
        self.progress.inspect(|progress| progress.set(share));
    }

    pub(super) fn check_cancelled(&self) -> Result<(), RobotError> {
        self.progress.map_or(Ok(()), Progress::check_cancelled)
    }

    /// The same with margins that are wider by some steps. It borrows the robot.
    pub(super) fn widened(&self, steps: f64) -> Workcell<'_, K> {
        // A margin that is refused stays so.
        let wider = |margin: f64| if margin < 0.0 { margin } else { margin + steps * self.obstacles.grid.step() };
        let (filter, allowed, margin, self_margin) =
            (self.filter.clone(), self.allowed.clone(), wider(self.margin), self.self_margin.map(wider));
        Workcell { robot: Cow::Borrowed(&self.robot), filter, allowed, margin, self_margin, ..*self }
    }

    /// A copy that borrows nothing, for another thread.
    #[cfg(all(feature = "plugin-base", feature = "urdf"))]
    pub(crate) fn detached(self) -> Detached<K> {
        let Self { robot, obstacles, base, filter, margin, self_margin, allowed, .. } = self;
        Detached {
            robot: robot.into_owned(),
            obstacles: obstacles.clone(),
            base,
            filter,
            margins: (margin, self_margin),
            allowed,
        }
    }

    /// Whether both parts of a pair belong to one robot.
    pub(super) fn is_own(&self, pair: Pair) -> bool {
        pair.other.is_some_and(|other| self.robot.links[other].member == self.robot.links[pair.link].member)
    }

    /// A pose in the world, as one in steps.
    pub(super) fn in_steps(&self, pose: DAffine3) -> DAffine3 {
        let per_unit = self.obstacles.grid.step().recip();
        DAffine3 { matrix3: pose.matrix3 * per_unit, translation: pose.translation * per_unit }
    }

    pub(super) fn margin_in_steps(&self, pair: Pair) -> f64 {
        self.self_margin.filter(|_| self.is_own(pair)).unwrap_or(self.margin) / self.obstacles.grid.step()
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
        solid: &Solid,
        link: &str,
        pose: Affine3A,
        touching: &[&str],
    ) -> Result<usize, RobotError> {
        self.robot.to_mut().attach(name, solid, link, pose, touching)
    }

    /// Each link that is in contact in one pose, with what it meets, in order.
    pub fn collisions(&self, pose: &[f64]) -> Result<Vec<LinkContact<K>>, RobotError> {
        let (places, mut found) = (self.place_all(pose)?, Vec::new());
        for pair @ Pair { link, .. } in self.pairs() {
            let margin = self.margin_in_steps(pair);
            let is_near = |own: &Placed, other: &Placed| {
                own.collides(other) || margin > 0.0 && own.nearest(other, &mut { margin }, |_| STOP).is_some()
            };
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
        let (places, pairs) = (self.place_all(pose)?, self.pairs());
        let nearest = || self.nearest_of(&places, &pairs, f64::INFINITY, exactly);
        Ok(self.overlaps(&places, &pairs).first().copied().or_else(nearest))
    }

    /// Those of `pairs` that have a point in common, in order.
    pub(super) fn overlaps(&self, places: &[Option<Placement>], pairs: &[Pair]) -> Vec<Approach<K>> {
        let mut found = Vec::new();
        for &pair in pairs {
            let Some(own) = self.placed(places, pair.link) else { continue };
            let key = |bounds: &Aabb3| wanted(bounds.meets(&own.place.bounds));
            self.for_each_other(places, pair, key, &mut 0.0, |part, other, _| {
                if let Some(point) = own.common_point(&other) {
                    found.push(self.approach(pair.link, part, 0.0, [point; 2]));
                }
            });
        }
        found.sort_unstable_by_key(|contact| (contact.link, contact.other));
        found
    }

    /// All that must be tested: each link that has a solid, with each later link that it can collide with,
    /// and with the obstacles.
    pub(super) fn pairs(&self) -> Vec<Pair> {
        let (links, mut pairs) = (self.robot.solid_links(), Vec::new());
        let is_allowed = |link: usize, other: usize| self.allowed.contains(&(link, Part::Link(other)));
        for (index, &link) in links.iter().enumerate() {
            for &other in &links[index + 1..] {
                if self.robot.can_collide(link, other) && !is_allowed(link, other) && !is_allowed(other, link) {
                    pairs.push(Pair { link, other: Some(other) });
                }
            }
            if self.robot.meets_obstacles(link) && !self.robot.links[link].is_obstacle {
                pairs.push(Pair { link, other: None });
            }
        }
        pairs
    }

    /// Where a pose puts each link that has a solid, if the pose and the margins are sound.
    pub(super) fn place_all(&self, pose: &[f64]) -> Result<Vec<Option<Placement>>, RobotError> {
        self.robot.check_pose(pose)?;
        let is_sound = |margin: f64| (0.0..=self.obstacles.grid.range()).contains(&margin);
        if !is_sound(self.margin) || !self.self_margin.is_none_or(is_sound) {
            return Err(ShapeError::BadArgument("a margin must be finite and not negative").into());
        }
        self.robot.place_links(pose).into_iter().enumerate().map(|(link, pose)| self.placement(link, pose)).collect()
    }

    /// Where the links of some pairs are, given all links' poses in the robot's coordinates.
    pub(super) fn place(
        &self,
        poses: &[DAffine3],
        pairs: impl Iterator<Item = Pair>,
    ) -> Result<Vec<Option<Placement>>, RobotError> {
        let mut places = vec![None; poses.len()];
        for link in pairs.flat_map(|pair| [pair.link].into_iter().chain(pair.other)) {
            if places[link].is_none() {
                places[link] = self.placement(link, poses[link])?;
            }
        }
        Ok(places)
    }

    pub(super) fn placement(&self, link: usize, pose: DAffine3) -> Result<Option<Placement>, RobotError> {
        let place = |solid: &Solid| Placement::new(self.obstacles.grid, &solid.0, self.base * pose);
        Ok(self.robot.links[link].solid.as_ref().map(place).transpose()?)
    }

    pub(super) fn placed<'b>(&'b self, places: &'b [Option<Placement>], link: usize) -> Option<Placed<'b>> {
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
            None => self
                .for_each_obstacle(pair.link, key, limit, |key, other, limit| visit(Part::Obstacle(key), other, limit)),
        }
    }

    /// The same for the obstacles that a link may not touch.
    pub(super) fn for_each_obstacle(
        &self,
        link: usize,
        key: impl Fn(&Aabb3) -> f64,
        limit: &mut f64,
        mut visit: impl FnMut(K, Placed<'a>, &mut f64),
    ) {
        self.obstacles.search(&Scope::of(&self.filter), key, limit, |row, limit| {
            if !self.allowed.contains(&(link, Part::Obstacle(row.key))) {
                visit(row.key, row.placed(), limit);
            }
        });
    }

    /// Whether `test` is true of an obstacle that a link may not touch, and whose box meets `region`.
    pub(super) fn any_obstacle_in(&self, link: usize, region: &Aabb3, test: impl Fn(&Placed) -> bool) -> bool {
        self.obstacles.any_in_scope(&Scope::of(&self.filter), region, |row| {
            !self.allowed.contains(&(link, Part::Obstacle(row.key))) && test(&row.placed())
        })
    }

    /// As [`Placed::nearest`], for the nearest of some pairs. `limit` and `cutoff` are in steps.
    pub(super) fn nearest_of(
        &self,
        places: &[Option<Placement>],
        pairs: &[Pair],
        mut limit: f64,
        cutoff: impl Fn(f64) -> f64,
    ) -> Option<Approach<K>> {
        let mut found = None;
        for &pair in pairs {
            let Some(own) = self.placed(places, pair.link) else { continue };
            let key = |bounds: &Aabb3| gap_of(&own.place.bounds, bounds);
            self.for_each_other(places, pair, key, &mut limit, |part, other, limit| {
                if let Some(nearest) = own.nearest(&other, limit, &cutoff) {
                    found = Some(self.approach(pair.link, part, nearest.distance, nearest.points));
                }
            });
        }
        found
    }

    /// `distance` and `points` are in steps.
    pub(super) fn approach(&self, link: usize, other: Part<K>, distance: f64, points: [DVec3; 2]) -> Approach<K> {
        let grid = self.obstacles.grid;
        Approach {
            time: 0.0,
            link,
            other,
            distance: distance * grid.step(),
            points: points.map(|at| grid.to_world(at)),
        }
    }
}

/// What a [`Workcell`] needs, owned.
#[cfg(all(feature = "plugin-base", feature = "urdf"))]
pub(crate) struct Detached<K: Key> {
    robot: Robot,
    obstacles: SolidModel<K>,
    base: DAffine3,
    filter: SpaceFilter<K>,
    margins: (f64, Option<f64>),
    allowed: BTreeSet<(usize, Part<K>)>,
}

#[cfg(all(feature = "plugin-base", feature = "urdf"))]
impl<K: Key> Detached<K> {
    pub fn workcell(&self) -> Workcell<'_, K> {
        let ((margin, self_margin), filter, allowed) = (self.margins, self.filter.clone(), self.allowed.clone());
        Workcell {
            base: self.base,
            filter,
            margin,
            self_margin,
            allowed,
            ..Workcell::new(&self.robot, &self.obstacles)
        }
    }
}

/// The cutoff of a search for the very nearest points. It skips those that only tie with them.
pub(super) fn exactly(distance: f64) -> f64 {
    distance * (1.0 - 1e-6)
}

fn gap_of(own: &Aabb3, other: &Aabb3) -> f64 {
    (other.low - own.high).max(own.low - other.high).max(DVec3::ZERO).length()
}
