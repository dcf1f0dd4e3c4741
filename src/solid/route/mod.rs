//! Routes for a sphere. They come from an octree of distances, and not from the cells: the space that a sphere's
//! centre can reach has curved sides, which move with the radius.
//!
//! | Step | File |
//! |---|---|
//! | How far a point or a segment is from the shapes | `clearance.rs` |
//! | Cubes of space, each blocked or with a waypoint | `octree.rs` |
//! | One search at one resolution, which splits the cubes that it cannot link | `flood.rs` |
//! | Searches at finer and finer resolutions | here |
//! | Pulling the route taut | `taut.rs` |

mod clearance;
mod flood;
mod octree;
mod taut;

use glam::{DVec3, Vec3};

use super::model::{Scope, SolidModel, SolidSettings};
use crate::model::{Key, ShapeError, SpaceFilter};
use clearance::Clearance;
use flood::{Flood, Outcome, Plan};
use octree::Octree;

/// The first search splits no cube that is smaller than this share of the route through it.
const FIRST_RESOLUTION: f64 = 1.0 / 4.0;
/// How many links the first search may try before the other end gets a turn.
const FIRST_ALLOWANCE: usize = 512;
/// How many links may be tried for a shorter route, once there is one.
const SHORTENING_ALLOWANCE: usize = 12_000;
/// A route that is at most this many times as long as the straight line is short enough.
const SHORT_ENOUGH: f64 = 1.05;

impl<K: Key> SolidModel<K> {
    /// A route for the centre of a sphere from `from` to `to`, with both included. `None` if there is none, or an
    /// end is too close to a shape. An end may touch one.
    ///
    /// The route keeps the radius from every shape, and is pulled taut, but another way round may be shorter. One
    /// is found whenever a sphere that is 1% larger has one.
    ///
    /// To show that there is none takes time in proportion to the area of the walls round the end that is more
    /// shut in, over the square of the radius. A search that needs more cubes than
    /// [`SolidSettings::max_cells`] is refused.
    ///
    /// ```
    /// use bevy_space_model::SpaceFilter;
    /// use bevy_space_model::solid::{Solid, SolidModel};
    /// use glam::{Affine3A, Vec3};
    ///
    /// let mut model = SolidModel::default();
    /// model.insert("planet", Solid::sphere(2.0)?, Affine3A::IDENTITY)?;
    /// let route = model.sphere_route(Vec3::X * -5.0, Vec3::X * 5.0, 0.5, &SpaceFilter::default())?;
    /// assert!(route.is_some_and(|corners| corners.iter().all(|corner| corner.length() >= 2.5)));
    /// # Ok::<(), bevy_space_model::ShapeError>(())
    /// ```
    pub fn sphere_route(
        &self,
        from: Vec3,
        to: Vec3,
        radius: f32,
        filter: &SpaceFilter<K>,
    ) -> Result<Option<Vec<Vec3>>, ShapeError> {
        self.sphere_route_in([from, to], radius, &Scope::of(filter))
    }

    /// As [`Self::sphere_route`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn sphere_route_predicate(
        &self,
        from: Vec3,
        to: Vec3,
        radius: f32,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Result<Option<Vec<Vec3>>, ShapeError> {
        self.sphere_route_in([from, to], radius, &Scope::of(filter).passing(predicate))
    }

    fn sphere_route_in(&self, ends: [Vec3; 2], radius: f32, scope: &Scope<K>) -> Result<Option<Vec<Vec3>>, ShapeError> {
        if !(radius >= 0.0 && radius.is_finite()) {
            return Err(ShapeError::BadArgument("a radius must be finite, and not negative"));
        }
        let snapped = [self.grid.snap_or_refuse(ends[0].into())?, self.grid.snap_or_refuse(ends[1].into())?];
        let Some(clearance) = Clearance::new(self, scope, f64::from(radius) / self.grid.step(), snapped) else {
            return Ok(None);
        };
        if clearance.is_clear(snapped) {
            return Ok(Some(ends.into()));
        }
        let Some(route) = self.search_finer_and_finer(&clearance, scope, ends)? else { return Ok(None) };
        let corners = route[1..route.len() - 1].iter().map(|&corner| self.grid.to_world(corner));
        Ok(Some([ends[0]].into_iter().chain(corners).chain([ends[1]]).collect()))
    }

    /// Coarse searches find the wide ways cheaply. Finer ones find the narrow ways, or show that there are none.
    fn search_finer_and_finer(
        &self,
        clearance: &Clearance<K>,
        scope: &Scope<K>,
        ends: [Vec3; 2],
    ) -> Result<Option<Vec<DVec3>>, ShapeError> {
        let mut octree = Octree::new(clearance, self.max_cells);
        let mut plan =
            Plan { first_end: 0, resolution: FIRST_RESOLUTION, is_choosy: false, allowance: FIRST_ALLOWANCE };
        let mut has_asked_cells = false;
        let mut best = loop {
            let (outcome, tried) = Flood::run(&mut octree, plan)?;
            match outcome {
                Outcome::Found(route) => break taut::pulled(route, clearance),
                Outcome::ShutIn { is_sure: true } => return Ok(None),
                Outcome::ShutIn { .. } => {
                    (plan.resolution, plan.allowance) = (plan.resolution / 2.0, plan.allowance.max(6 * tried))
                }
                // The ends take turns, so the cost follows the one that is more shut in.
                Outcome::Unfinished => (plan.first_end, plan.allowance) = (1 - plan.first_end, 2 * plan.allowance),
            }
            // The cells cost in proportion to the triangles, whatever the radius.
            if !has_asked_cells && octree.len() > 8192 && octree.len() > 16 * self.triangles_in(scope) {
                has_asked_cells = true;
                if self.part_in(scope).is_connected(ends[0], ends[1]) == Ok(false) {
                    return Ok(None);
                }
            }
        };

        let straight = taut::length(&clearance.ends);
        plan = Plan { is_choosy: true, allowance: SHORTENING_ALLOWANCE, ..plan };
        while taut::length(&best) > SHORT_ENOUGH * straight && plan.resolution * straight > clearance.radius / 2.0 {
            plan.resolution /= 2.0;
            let Ok((Outcome::Found(route), tried)) = Flood::run(&mut octree, plan) else { break };
            let route = taut::pulled(route, clearance);
            if taut::length(&route) < taut::length(&best) {
                best = route;
            }
            plan.allowance -= tried;
        }
        Ok(Some(best))
    }

    fn triangles_in(&self, scope: &Scope<K>) -> usize {
        self.rows().filter(|row| scope.accepts(row)).map(|row| row.solid.0.triangle_count()).sum()
    }

    /// A model of just some shapes, since cells know no filter.
    fn part_in(&self, scope: &Scope<K>) -> Self {
        let mut part = Self::new(SolidSettings { grid: self.grid, max_cells: self.max_cells });
        // None is refused, as each is in this model.
        part.insert_all(self.rows().filter(|row| scope.accepts(row)).map(|row| (row.key, row.solid.clone(), row.pose)));
        part
    }
}
