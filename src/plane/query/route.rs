//! Shortest routes through the free cells, with nothing baked.
//!
//! A shortest route bends only at corners. A* runs over those, and finds each corner's neighbours
//! by tracing beams from it. A search is held within an ellipse round its two ends, which grows
//! until a route is found, so the cost follows the route and not the world.
//!
//! Round shapes need not be in the cells. One is taken into the search once it is in the way.

use std::cmp::Ordering;

use glam::{DVec2, Vec2};
use rustc_hash::FxHashSet;

use super::beams::{Beam, bearing, unit_direction};
use super::{disc_route, near_route, point_route};
use crate::base::angles;
use crate::model::{Key, Scope, ShapeError, SpaceFilter};
use crate::plane::laid::ShapeId;
use crate::plane::model::PlaneModel;
use crate::plane::shape::{Capsule, Figure, snap};
use crate::plane::visitors::{Need, Obstacles, remembered};
use crate::trapezoids::{BOTTOM, EdgeId, Place, Side, Slot, TOP, into_range};

/// One search, in steps.
#[derive(Clone, Copy)]
pub(super) struct RouteQuery<'a> {
    /// The polygons.
    pub obstacles: Obstacles<'a>,
    /// Those, and the stand-ins of round shapes that the cells happen to have.
    pub opaque: Obstacles<'a>,
    /// The true form of a shape in the cells, if it is round.
    pub round: &'a dyn Fn(ShapeId) -> Option<Capsule>,
    /// Lists the sides and round shapes that may meet a capsule.
    pub for_each_near: &'a dyn Fn(&Capsule, &mut dyn FnMut(Capsule)),
    pub start: DVec2,
    pub goal: DVec2,
    pub radius: f64,
    /// Longer routes are not looked at.
    pub max_length: f64,
    /// The search gives up after entering this many cells.
    pub max_work: usize,
}

pub(super) enum Outcome {
    Found(Vec<DVec2>),
    /// There is no route, however long.
    Unreachable,
    /// There is none within the limits, which took this much work to learn.
    CutShort(usize),
}

/// An entry of a queue that gives the least cost first. Of equal costs, the least point goes first.
pub(super) struct Cheapest<T> {
    pub cost: f64,
    pub at: DVec2,
    pub item: T,
}

impl<T> Ord for Cheapest<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.cost.total_cmp(&self.cost).then(other.at.x.total_cmp(&self.at.x)).then(other.at.y.total_cmp(&self.at.y))
    }
}

impl<T> PartialOrd for Cheapest<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Cheapest<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Cheapest<T> {}

/// The points that a route of a given length from the origin to a goal can pass.
pub(super) struct Ellipse {
    goal: DVec2,
    bearing: (Side, f64),
    length: f64,
    /// The last beam asked about, and the square of how far along x it stays inside.
    known: Option<([f64; 2], Side, f64)>,
}

impl Ellipse {
    pub fn new(goal: DVec2, length: f64) -> Self {
        Self { goal, bearing: bearing(goal), length: length.max(goal.length() * (1.0 + 1e-9) + 1.0), known: None }
    }

    /// One that holds what is left of this for a route that goes straight to `point` first.
    pub fn seen_from(&self, point: DVec2) -> Self {
        Self::new(self.goal - point, self.length - point.length())
    }

    pub fn holds_goal(&self, beam: &Beam) -> bool {
        beam.holds(self.bearing)
    }

    /// Whether all of `beam` has left the ellipse after `run` steps along x.
    #[inline]
    pub fn has_left(&mut self, beam: &Beam, run: f64) -> bool {
        let run_squared = match self.known {
            Some((slopes, heading, run_squared)) if slopes == beam.slopes && heading == beam.heading => run_squared,
            _ => {
                let [first, second] = beam.slopes.map(|slope| unit_direction(beam.heading, slope).dot(self.goal));
                let towards = if self.holds_goal(beam) { self.goal.length() } else { first.max(second) };
                let distance =
                    (self.length * self.length - self.goal.length_squared()) / (2.0 * (self.length - towards));
                distance * distance / beam.least_stretch_squared()
            }
        };
        self.known = Some((beam.slopes, beam.heading, run_squared));
        run * run > run_squared
    }
}

impl<K: Key> PlaneModel<K> {
    /// The shortest route for the centre of a disc, or for a point if `radius` is 0, from `start`
    /// to `goal` with both included. `None` if there is none, or an end is too close to a shape.
    ///
    /// A route may graze a shape, but never slips between two that touch. Arcs round corners and round
    /// shapes are given as short chords, which keep the radius to a 3,000th. The cost follows the route, and
    /// for a goal that cannot be reached, the smaller of the two regions.
    pub fn shortest_route(
        &self,
        start: Vec2,
        goal: Vec2,
        radius: f32,
        filter: &SpaceFilter<K>,
    ) -> Result<Option<Vec<Vec2>>, ShapeError> {
        self.route_in(start, goal, radius, Scope::of(filter), |query| query.route())
    }

    /// As [`Self::shortest_route`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn shortest_route_predicate(
        &self,
        start: Vec2,
        goal: Vec2,
        radius: f32,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Result<Option<Vec<Vec2>>, ShapeError> {
        self.route_in(start, goal, radius, Scope::of(filter).passing(predicate), |query| query.route())
    }

    /// As [`Self::shortest_route`], but if `goal` cannot be reached, the route ends at the nearest point that
    /// can. `None` only if `start` is too close to a shape.
    pub fn route_towards(
        &self,
        start: Vec2,
        goal: Vec2,
        radius: f32,
        filter: &SpaceFilter<K>,
    ) -> Result<Option<Vec<Vec2>>, ShapeError> {
        self.route_in(start, goal, radius, Scope::of(filter), |query| {
            query.route().or_else(|| near_route::search(query))
        })
    }

    /// Checks a question, and lets `search` answer it.
    fn route_in(
        &self,
        start: Vec2,
        goal: Vec2,
        radius: f32,
        scope: Scope<K, Figure>,
        search: fn(RouteQuery) -> Option<Vec<DVec2>>,
    ) -> Result<Option<Vec<Vec2>>, ShapeError> {
        let grid = self.grid;
        if !(radius >= 0.0 && f64::from(radius) <= grid.range()) {
            return Err(ShapeError::BadArgument("the radius must be from 0 to the grid's range"));
        }
        let (start, goal, radius) =
            (snap(&grid, start.into())?, snap(&grid, goal.into())?, f64::from(radius) / grid.step());
        let around = self.surroundings(scope).holding(self.cells_for(Need { mask: scope.mask(), has_rounds: false })?);
        let accepts = remembered(|shape| {
            let row = around.row_of(shape);
            row.round().is_none() && around.scope.accepts(row)
        });
        let obstacles = Obstacles { cells: around.laid().cells(), accepts: &accepts };
        let is_opaque = remembered(|shape| {
            let row = around.row_of(shape);
            around.scope.accepts(row) && !around.laid().is_behind(row.id)
        });
        let (opaque, round) =
            (Obstacles { accepts: &is_opaque, ..obstacles }, &|shape| around.row_of(shape).round().copied());
        let for_each_near = &|capsule: &Capsule, visit: &mut dyn FnMut(Capsule)| {
            around.for_each_along(capsule.ends, DVec2::splat(capsule.radius + 1.0), |near| visit(near.side));
        };
        let query = RouteQuery {
            obstacles,
            opaque,
            round,
            for_each_near,
            start,
            goal,
            radius,
            max_length: 0.0,
            max_work: usize::MAX,
        };
        Ok(search(query).map(|route| route.into_iter().map(|point| grid.to_world(point).as_vec2()).collect()))
    }
}

impl RouteQuery<'_> {
    /// A disc within the tolerance of flush surfaces is a point.
    fn is_point(&self) -> bool {
        self.radius <= 2.0 * disc_route::tolerance(self)
    }

    /// Whether a grid point is inside no polygon.
    pub fn is_outside(&self, point: DVec2) -> bool {
        !Flood::new(&self.obstacles, point).open.is_empty()
    }

    fn search(&self) -> Outcome {
        if self.is_point() { point_route::search(self) } else { disc_route::search(self) }
    }

    pub fn route(self) -> Option<Vec<DVec2>> {
        let route = self.run()?;
        let tolerance = disc_route::tolerance(&self);
        let enters_round_shape = |leg: &[DVec2]| {
            let (leg, mut enters) = (Capsule::segment([leg[0], leg[1]]), false);
            (self.for_each_near)(&leg, &mut |near| enters |= near.radius > 0.0 && near.gap(&leg) < -tolerance);
            enters
        };
        if !self.is_point() || !route.windows(2).any(enters_round_shape) {
            return Some(route);
        }
        // A taut string cannot follow a curve, so the least of discs goes instead.
        let disc = Self { radius: 3.0 * tolerance, ..self };
        let (start, goal) = (disc.nearest_clear_point(self.start)?, disc.nearest_clear_point(self.goal)?);
        let mut route = Self { start, goal, ..disc }.run()?;
        route.insert(0, self.start);
        route.push(self.goal);
        route.dedup();
        Some(route)
    }

    /// A point where the disc is clear, at or just beside one that may be on an outline.
    fn nearest_clear_point(&self, end: DVec2) -> Option<DVec2> {
        let aside = |(radii, turn): (f64, u8)| {
            into_range(end + angles::direction(f64::from(turn) * std::f64::consts::TAU / 16.0) * radii * self.radius)
        };
        let tries = [2.0, 4.0, 16.0].into_iter().flat_map(|radii| (0..16).map(move |turn| (radii, turn)));
        let mut is_within_round_shape = false;
        (self.for_each_near)(&Capsule::point(end), &mut |near| {
            is_within_round_shape |= near.gap(&Capsule::point(end)) < -self.radius
        });
        let is_clear = |&point: &DVec2| disc_route::is_clear(self, [point; 2]) && self.is_outside(point);
        if is_within_round_shape { None } else { std::iter::once(end).chain(tries.map(aside)).find(is_clear) }
    }

    fn run(mut self) -> Option<Vec<DVec2>> {
        let mut floods = [self.start, self.goal].map(|end| Flood::new(&self.obstacles, end));
        if floods.iter().any(|flood| flood.open.is_empty()) {
            return None;
        } else if self.start == self.goal {
            return (self.is_point() || disc_route::is_clear(&self, [self.start; 2]))
                .then(|| vec![self.start, self.goal]);
        }
        let straight = self.start.distance(self.goal);
        let (mut detour, mut are_connected) = (straight / 64.0 + self.radius + 16.0, false);
        loop {
            self.max_length = straight + detour;
            let work = match self.search() {
                Outcome::Found(route) => return Some(route),
                Outcome::Unreachable => return None,
                Outcome::CutShort(work) => work,
            };
            // Flood from both ends in turn, for a share of the work so far. If one runs dry, it is shut in.
            for round in 0..work / 4 {
                if are_connected {
                    break;
                }
                let [own, other] = floods.get_disjoint_mut([round % 2, 1 - round % 2]).ok()?;
                are_connected = other.seen.contains(&own.grow(&self.obstacles)?);
            }
            // A gap may let a point through and not the disc, so the disc also searches back from the goal.
            let back = Self {
                start: self.goal,
                goal: self.start,
                max_length: f64::MAX.sqrt() / 4.0,
                max_work: work / 6,
                ..self
            };
            match (!self.is_point()).then(|| back.search()) {
                Some(Outcome::Unreachable) => return None,
                Some(Outcome::Found(route)) => return Some(route.into_iter().rev().collect()),
                _ => detour *= 3.0,
            }
        }
    }
}

/// The free cells that can be reached from a point, found a few at a time.
struct Flood {
    seen: FxHashSet<Slot>,
    open: std::collections::VecDeque<Slot>,
}

impl Flood {
    fn new(obstacles: &Obstacles, point: DVec2) -> Self {
        let (cells, map) = (obstacles.cells, &obstacles.cells.map);
        let mut starts = match map.locate(&point) {
            Place::Cell(cell) => vec![cell],
            Place::Edge(edge) => [true, false].map(|over| map.cell_along(edge, over, Side::Right, &point)).to_vec(),
            Place::Vertex(vertex) => Side::BOTH
                .into_iter()
                .flat_map(|side| map.slots_at(vertex, side).map(move |slot| map.cell(slot, side)))
                .collect(),
        };
        starts.retain(|&cell| obstacles.one_of(cells.cover_of(cell)).is_none());
        Self { seen: starts.iter().copied().collect(), open: starts.into() }
    }

    /// Takes in the neighbours of one more cell, and returns it. `None` once there is none left.
    fn grow(&mut self, obstacles: &Obstacles) -> Option<Slot> {
        let (map, cell) = (&obstacles.cells.map, self.open.pop_front()?);
        let ends = map.cell_ends(cell);
        let beside = Side::BOTH
            .into_iter()
            .filter(|&side| ends[side] != map[TOP].ends[side])
            .flat_map(|side| map.beside(cell, side));
        // The cells along one side of an edge are all joined, so the first stands for them.
        let is_open = |edge: &EdgeId| {
            *edge != TOP
                && *edge != BOTTOM
                && map[*edge].ends[Side::Left] == ends[Side::Left]
                && !obstacles.blocks(*edge)
        };
        let over = Some(map.ceiling(cell)).filter(is_open).map(|edge| map.slot_over(edge, Side::Right));
        let under = Some(map.floor(cell, Side::Right)).filter(is_open).map(Slot::from);
        self.open.extend(beside.chain([over, under]).flatten().filter(|&next| self.seen.insert(next)));
        Some(cell)
    }
}
