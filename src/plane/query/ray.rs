//! Rays. The BVH gives the shapes along one, nearest first. Round and small ones are tested directly, and
//! the intricate ones by one walk of the cells, which stops at the nearest hit so far.

use std::ops::ControlFlow::{Break, Continue};

use glam::{DVec2, Vec2};

use crate::bvh::BoxPath;
use crate::exact::{Line, MAX_STEPS, is_on_segment};
use crate::model::{Key, RayHit, Scope, SpaceFilter};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{Capsule, Kind};
use crate::plane::visitors::{Obstacles, Surroundings};
use crate::trapezoids::{EdgeId, Passage, Side, into_range};

/// Hits that round to the same share of a step along the ray are at one point.
const PLACES_TO_A_STEP: f64 = 256.0;

/// The part of a ray that is in range, in steps.
fn in_range(origin: DVec2, direction: DVec2, length: f64) -> Option<[DVec2; 2]> {
    let (mut enters, mut leaves) = (0.0f64, length);
    for axis in 0..2 {
        if direction[axis] != 0.0 {
            let [first, second] = [-MAX_STEPS, MAX_STEPS].map(|limit| (limit - origin[axis]) / direction[axis]);
            (enters, leaves) = (enters.max(first.min(second)), leaves.min(first.max(second)));
        } else if origin[axis].abs() > MAX_STEPS {
            return None;
        }
    }
    (enters <= leaves).then(|| [enters, leaves].map(|distance| into_range(origin + direction * distance)))
}

/// A ray between two grid points.
struct Ray {
    line: Line,
    /// The unit direction, the origin and the length that were asked for, in steps.
    direction: DVec2,
    start: DVec2,
    length: f64,
    is_solid: bool,
}

/// A hit, in steps.
#[derive(Clone, Copy)]
struct Hit<K> {
    /// How far along the ray, in [`PLACES_TO_A_STEP`].
    place: i64,
    key: K,
    at: DVec2,
    normal: DVec2,
}

impl Ray {
    #[inline]
    fn hit<K>(&self, key: K, at: DVec2, normal: DVec2) -> Hit<K> {
        Hit { place: (self.along(at) * PLACES_TO_A_STEP + 0.5) as i64, key, at, normal }
    }

    #[inline]
    fn along(&self, at: DVec2) -> f64 {
        (at - self.line.from).dot(self.direction)
    }

    /// At a corner, the side that faces the ray most squarely gives the normal.
    #[inline]
    fn order<K: Key>(&self, a: &Hit<K>, b: &Hit<K>) -> std::cmp::Ordering {
        let facing = |hit: &Hit<K>| [hit.normal.dot(self.direction), hit.normal.x, hit.normal.y, hit.at.x, hit.at.y];
        (a.place, a.key)
            .cmp(&(b.place, b.key))
            .then_with(|| facing(a).partial_cmp(&facing(b)).unwrap_or(std::cmp::Ordering::Equal))
    }

    /// Where it first meets a polygon's side, and the normal there. Whether it does is exact.
    #[inline]
    fn meets_side(&self, [first, second]: [DVec2; 2]) -> Option<(DVec2, DVec2)> {
        let (Line { from, to }, sides) = (self.line, [self.line.side(&first), self.line.side(&second)]);
        if sides[0] == sides[1] && sides[0].is_ne() {
            return None;
        }
        let side = Line::rightward(first, second);
        let at = if sides[0].is_ne() && sides[1].is_ne() {
            match (side.side(&from) as i8, side.side(&to) as i8) {
                (0, _) => from,
                (_, 0) => to,
                (before, after) if before == after => return None,
                _ => self.line.approximate_crossing(&side),
            }
        } else if is_on_segment([first, second], from) {
            from
        } else {
            let ends = [first, second].into_iter().filter(|&end| is_on_segment([from, to], end));
            ends.min_by(|&a, &b| self.along(a).total_cmp(&self.along(b)))?
        };
        let normal = side.direction().perp().normalize_or(-self.direction);
        Some((at, if normal.dot(self.direction) > 0.0 { -normal } else { normal }))
    }

    #[inline]
    fn meets_capsule(&self, capsule: &Capsule) -> Option<(DVec2, DVec2)> {
        let from = Capsule::point(self.line.from);
        let (order, span) = (capsule.compare(&from), from.span(self.direction, capsule));
        if order.is_le() && (self.is_solid || order.is_eq()) {
            let outward = capsule.outward(self.line.from) * f64::from(order.is_eq());
            return Some((self.line.from, if outward.dot(self.direction) > 0.0 { -outward } else { outward }));
        }
        let span = span.filter(|span| span.leaves >= 0.0)?;
        let distance = if order.is_lt() { span.leaves } else { span.enters.max(0.0) };
        let at = self.line.from + self.direction * distance;
        (distance <= self.along(self.line.to))
            .then(|| (at, if order.is_lt() { -capsule.outward(at) } else { span.normal }))
    }
}

impl<K: Key> Surroundings<'_, K> {
    /// The first point of a solid ray in a unit `direction`, and the normal there.
    pub(crate) fn first_on_ray(&self, start: DVec2, direction: DVec2, length: f64) -> Option<[DVec2; 2]> {
        let [from, to] = in_range(start, direction, length)?;
        let hit = self.first_hit(&Ray { line: Line { from, to }, direction, start, length, is_solid: true })?;
        Some([hit.at, hit.normal])
    }

    #[inline]
    fn first_hit(&self, ray: &Ray) -> Option<Hit<K>> {
        let mut first: Option<Hit<K>> = None;
        self.follow(ray, |hit| first.insert(first.filter(|first| ray.order(first, &hit).is_le()).unwrap_or(hit)).place);
        first
    }

    /// Offers the hits of a ray, some shapes' perhaps several times. `offer` returns the place past
    /// which no more are wanted.
    #[inline]
    fn follow(&self, ray: &Ray, mut offer: impl FnMut(Hit<K>) -> i64) {
        let (Line { from, to }, mut needs_cells, mut last_place) = (ray.line, false, i64::MAX);
        let places = ray.along(to) * PLACES_TO_A_STEP;
        let path = BoxPath::new(from, DVec2::splat(2.0), to - from);
        self.shapes.search_path(&self.scope, &path, &mut 1.0, |row, enters, latest| {
            let mut offer = |(at, normal)| last_place = offer(ray.hit(row.key, at, normal));
            if self.is_read_from_cells(row) {
                needs_cells = true;
            } else if let Some(capsule) = row.round() {
                ray.meets_capsule(capsule).into_iter().for_each(offer);
            } else {
                if ray.is_solid && enters <= 0.0 && row.holds(&self.grid, from) {
                    offer((from, DVec2::ZERO));
                }
                row.for_each_side(&self.grid, |side| ray.meets_side(side).into_iter().for_each(&mut offer));
            }
            *latest = latest.min((last_place as f64 + PLACES_TO_A_STEP) / places.max(1.0));
        });
        if needs_cells {
            self.in_cells(|obstacles| self.follow_in_cells(obstacles, ray, last_place, offer));
        }
    }

    fn follow_in_cells(
        &self,
        obstacles: Obstacles,
        ray: &Ray,
        mut last_place: i64,
        mut offer: impl FnMut(Hit<K>) -> i64,
    ) {
        let (cells, map, Line { from, to }) = (obstacles.cells, &obstacles.cells.map, ray.line);
        let (start, behind) = (map.locate(&from), if ray.direction.x < 0.0 { Side::Right } else { Side::Left });
        if ray.is_solid {
            for shape in obstacles.at(start) {
                last_place = offer(ray.hit(self.row_of(shape).key, from, DVec2::ZERO));
            }
        }
        let _ = map.walk_segment(start, from, to, |passage| {
            let limit = last_place as f64 / PLACES_TO_A_STEP + 1.0;
            let mut meet = |edge: EdgeId| {
                obstacles.sides_along(edge, |shape, side| {
                    let row = self.row_of(shape);
                    // A solid ray meets no inner edge of a shape before its outline.
                    let is_inner =
                        !ray.is_solid && row.kind == Kind::Intricate && cells.fills_beside(edge, shape) == [true; 2];
                    if !is_inner && let Some((at, normal)) = ray.meets_side(side) {
                        last_place = offer(ray.hit(row.key, at, normal));
                    }
                });
            };
            match passage {
                // Until there is a hit, a cell is no reason to stop. After one, stop at a cell that starts beyond it.
                Passage::Cell(_) if limit > 4.0 * MAX_STEPS => {}
                Passage::Cell(cell)
                    if (map[map.cell_ends(cell)[behind]].at.x - from.x) * -behind.sign()
                        > limit * ray.direction.x.abs() + 1.0 =>
                {
                    return Break(());
                }
                Passage::Cell(_) | Passage::Along(_) => {}
                Passage::Edge(_, at) if ray.along(at) > limit => return Break(()),
                Passage::Vertex(vertex) if ray.along(map[vertex].at) > limit => return Break(()),
                Passage::Edge(edge, _) => meet(edge),
                Passage::Vertex(vertex) => {
                    map.edges_at(vertex).for_each(meet);
                    for shape in obstacles.dots_at(vertex) {
                        last_place = offer(ray.hit(self.row_of(shape).key, map[vertex].at, -ray.direction));
                    }
                }
            }
            Continue(())
        });
    }
}

impl<K: Key> PlaneModel<K> {
    /// The first shape that a ray meets within `max_distance`, which may be infinite.
    ///
    /// Grazing a shape is meeting it. A `solid` ray that starts inside a shape hits it at once;
    /// another hits its outline. Of shapes met at one point, the one with the least key is given.
    /// There is no hit for NaN, a zero direction or a negative distance.
    pub fn cast_ray(
        &self,
        origin: Vec2,
        direction: impl Into<Vec2>,
        max_distance: f32,
        solid: bool,
        filter: &SpaceFilter<K>,
    ) -> Option<RayHit<K>> {
        let ray = self.ray(origin, direction.into(), max_distance, solid)?;
        self.surroundings(Scope::of(filter)).first_hit(&ray).map(|hit| self.ray_hit(&ray, &hit))
    }

    /// As [`Self::cast_ray`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn cast_ray_predicate(
        &self,
        origin: Vec2,
        direction: impl Into<Vec2>,
        max_distance: f32,
        solid: bool,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Option<RayHit<K>> {
        let ray = self.ray(origin, direction.into(), max_distance, solid)?;
        self.surroundings(Scope::of(filter).passing(predicate)).first_hit(&ray).map(|hit| self.ray_hit(&ray, &hit))
    }

    /// The first `max_hits` shapes that a ray meets, nearest first and each once. Otherwise as
    /// [`Self::cast_ray`].
    pub fn ray_hits(
        &self,
        origin: Vec2,
        direction: impl Into<Vec2>,
        max_distance: f32,
        max_hits: u32,
        solid: bool,
        filter: &SpaceFilter<K>,
    ) -> Vec<RayHit<K>> {
        let Some(ray) = self.ray(origin, direction.into(), max_distance, solid).filter(|_| max_hits > 0) else {
            return Vec::new();
        };
        let (mut hits, mut last_place, max_hits) = (Vec::new(), i64::MAX, max_hits as usize);
        let keep_firsts = |hits: &mut Vec<Hit<K>>| {
            hits.sort_unstable_by(|a, b| a.key.cmp(&b.key).then_with(|| ray.order(a, b)));
            hits.dedup_by_key(|hit| hit.key);
            hits.sort_unstable_by(|a, b| ray.order(a, b));
            hits.truncate(max_hits);
        };
        self.surroundings(Scope::of(filter)).follow(&ray, |hit| {
            hits.push(hit);
            if hits.len() / 2 >= max_hits {
                keep_firsts(&mut hits);
                last_place = hits.get(max_hits - 1).map_or(last_place, |last| last.place);
            }
            last_place
        });
        keep_firsts(&mut hits);
        hits.iter().map(|hit| self.ray_hit(&ray, hit)).collect()
    }

    #[inline]
    fn ray(&self, origin: Vec2, direction: Vec2, max_distance: f32, is_solid: bool) -> Option<Ray> {
        let (start, length) = (self.grid.to_steps(origin.into()), f64::from(max_distance) / self.grid.step());
        let direction = direction.as_dvec2().try_normalize().filter(|_| origin.is_finite() && max_distance >= 0.0)?;
        let [from, to] = in_range(start, direction, length)?;
        Some(Ray { line: Line { from, to }, direction, start, length, is_solid })
    }

    #[inline]
    fn ray_hit(&self, ray: &Ray, &Hit { key, at, normal, .. }: &Hit<K>) -> RayHit<K> {
        let is_at_start = at == ray.line.from && ray.start.distance_squared(at) < 1.0;
        let distance = if is_at_start { 0.0 } else { (at - ray.start).dot(ray.direction).clamp(0.0, ray.length) };
        let point = self.grid.to_world(at).as_vec2();
        RayHit { entity: key, distance: (distance * self.grid.step()) as f32, point, normal: normal.as_vec2() + 0.0 }
    }
}
