//! The nearest shape to a point, and the gap between two shapes.

use glam::{DVec2, Vec2};

use crate::bvh::{Aabb, Aabb2, AabbF32};
use crate::exact::MAX_STEPS;
use crate::model::{Gap, Key, NearestPoint, Scope, ShapeError, SpaceFilter};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{Capsule, Kind, PlaneRow, bounds_of, nearest_on, nearest_pair};
use crate::plane::visitors::{Obstacles, Surroundings};
use crate::trapezoids::{Place, Side, Window, into_range};

impl<K: Key> PlaneModel<K> {
    /// The nearest shape, and its nearest point. If `solid`, that is `point` itself for a shape
    /// that holds it; else it is on an outline. `None` if there is no shape, or for NaN.
    pub fn project_point(&self, point: Vec2, solid: bool, filter: &SpaceFilter<K>) -> Option<NearestPoint<K>> {
        self.project_point_predicate(point, solid, filter, &|_| true)
    }

    /// As [`Self::project_point`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn project_point_predicate(
        &self,
        point: Vec2,
        solid: bool,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Option<NearestPoint<K>> {
        let centre = point.is_finite().then(|| self.grid.to_steps(point.into()))?;
        let mut holders = self.point_intersections(point, filter);
        holders.retain(|&key| predicate(key));
        if let Some(&entity) = holders.first().filter(|_| solid) {
            return Some(NearestPoint { entity, point, distance: 0.0, is_inside: true });
        }
        let (distance, entity, nearest) = self.surroundings(Scope::of(filter).passing(predicate)).nearest_to(centre)?;
        let (point, distance) = (self.grid.to_world(nearest.into()).as_vec2(), (distance * self.grid.step()) as f32);
        Some(NearestPoint { entity, point, distance, is_inside: holders.contains(&entity) })
    }

    /// The gap between two shapes, whatever their layers. A shape that is wholly carved away is
    /// [`ShapeError::Empty`].
    pub fn distance(&self, a: K, b: K) -> Result<Gap, ShapeError> {
        let (a, b, all) = (self.shapes.row(a)?, self.shapes.row(b)?, self.surroundings(Scope::ALL));
        let points = if a.id == b.id || all.meet(a, b) {
            all.common_point(a, b).map(|point| [point; 2])
        } else if a.outline.corner_count() <= b.outline.corner_count() {
            all.nearest_points(a, b)
        } else {
            all.nearest_points(b, a).map(|[first, second]| [second, first])
        };
        let points = points.ok_or(ShapeError::Empty)?.map(|point| self.grid.to_world(point));
        Ok(Gap { distance: points[0].distance(points[1]) as f32, points: points.map(|point| point.as_vec2()) })
    }
}

const EVERYWHERE: Aabb2 = Aabb { low: DVec2::NEG_INFINITY, high: DVec2::INFINITY };

/// A distance, the key of a shape, and its point.
type Nearest<K> = (f64, K, [f64; 2]);

impl<K: Key> Surroundings<'_, K> {
    /// The nearest point of any outline.
    fn nearest_to(&self, centre: DVec2) -> Option<Nearest<K>> {
        let (mut best, mut needs_cells) = (None::<Nearest<K>>, false);
        let offer = |best: &mut Option<Nearest<K>>, key: K, side: Capsule| {
            let nearest = match side.radius {
                0.0 => nearest_on(side.ends, centre),
                radius => nearest_on(side.ends, centre) + side.outward(centre) * radius,
            };
            let found = (nearest.distance(centre), key, nearest.to_array());
            *best = Some(best.filter(|&best| best < found).unwrap_or(found));
        };
        let to_box = |aabb: &AabbF32<2>| {
            centre.clamp(Vec2::from(aabb.low).into(), Vec2::from(aabb.high).into()).distance(centre)
        };
        self.shapes.search_by_key(&self.scope, to_box, &mut { f64::INFINITY }, |row, limit| {
            if self.is_read_from_cells(row) {
                needs_cells = true;
            } else {
                self.read_directly(row, EVERYWHERE, |side| offer(&mut best, row.key, side));
                *limit = best.map_or(*limit, |best| best.0 * (1.0 + 1e-12) + 1.0);
            }
        });
        if !needs_cells {
            return best;
        }
        // The cell's own bounds give a first idea of the scale.
        let map = &self.laid().cells().map;
        let mut margin = match map.locate(&into_range(centre)) {
            Place::Cell(cell) => {
                let edges =
                    [map.ceiling(cell), map.floor(cell, Side::Right)].map(|edge| nearest_on(map.ends(edge), centre));
                let ends = map.cell_ends(cell).map(|end| map[end].at);
                edges.into_iter().chain(ends).fold(f64::INFINITY, |least, near| least.min(near.distance(centre))) / 2.0
            }
            _ => 0.0,
        } + 2.0;
        loop {
            margin = best.map_or(margin, |best| best.0.min(margin));
            self.in_cells(|obstacles| {
                obstacles.for_each_side(&Window::around(centre - margin, centre + margin), |shape, ends| {
                    offer(&mut best, self.row_of(shape).key, Capsule::segment(ends));
                })
            });
            if best.is_some_and(|best| best.0 <= margin) || margin > 2.0 * (MAX_STEPS + centre.abs().max_element()) {
                return best;
            }
            margin *= 4.0;
        }
    }

    /// The sides of a polygon or the core of a round shape, and its radius.
    fn cores(&self, row: &PlaneRow<K>) -> (Vec<[DVec2; 2]>, f64) {
        let mut sides = Vec::new();
        self.read_directly(row, EVERYWHERE, |side| sides.push(side.ends));
        (sides, row.round().map_or(0.0, |capsule| capsule.radius))
    }

    /// A point of two shapes that meet. `None` if they are one shape that is wholly carved away.
    fn common_point(&self, a: &PlaneRow<K>, b: &PlaneRow<K>) -> Option<DVec2> {
        match (a.round(), b.round()) {
            (Some(capsule), _) => Some(self.point_within(capsule, b)),
            (_, Some(capsule)) => Some(self.point_within(capsule, a)),
            _ if a.id == b.id => a.try_sides(&self.grid, |side| std::ops::ControlFlow::Break(side[0])).break_value(),
            _ => self.common_points(a, b).into_iter().min_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y))),
        }
    }

    /// A point near the middle of the overlap of a capsule and a shape that it meets.
    pub(crate) fn point_within(&self, capsule: &Capsule, row: &PlaneRow<K>) -> DVec2 {
        let mut deepest: Option<(f64, Capsule)> = None;
        self.for_each_side_of(row, capsule.bounds(), |side| {
            let gap = capsule.gap(&side);
            if gap <= 1.0 && deepest.is_none_or(|known| gap.total_cmp(&known.0).then(side.order(&known.1)).is_lt()) {
                deepest = Some((gap, side));
            }
        });
        let middle = crate::exact::round(capsule.ends[0].midpoint(capsule.ends[1]));
        let Some((_, side)) = deepest else { return middle };
        let [own, other] = capsule.nearest_cores(&side);
        let (direction, distance) = ((other - own).normalize_or_zero(), own.distance(other));
        if side.radius > 0.0 {
            // The middle of the stretch that both have on the line between their cores.
            let [from, to] =
                [(distance - side.radius).max(-capsule.radius), capsule.radius.min(distance + side.radius)];
            return own + direction * from.midpoint(to);
        }
        let sunk = other + direction * (capsule.radius - distance) / 2.0;
        [middle, into_range(sunk)].into_iter().find(|&point| self.holds(row, point)).unwrap_or(other)
    }

    /// The nearest points of two shapes that are apart.
    fn nearest_points(&self, small: &PlaneRow<K>, large: &PlaneRow<K>) -> Option<[DVec2; 2]> {
        let (own, own_radius) = self.cores(small);
        let mut best = None;
        let other_radius = if large.kind == Kind::Intricate && self.search_cells(&own, large, &mut best) {
            0.0
        } else {
            let (other, radius) = self.cores(large);
            search_pairs(&own, &other, &mut best);
            radius
        };
        let direction = best.map(|[from, to]| (to - from).normalize_or_zero())?;
        best.map(|[from, to]| [from + direction * own_radius, to - direction * other_radius])
    }

    /// Searches the cells round `own` for `large`, for as long as that is cheaper than reading all of
    /// `large`. True if `best` is then the nearest pair.
    fn search_cells(&self, own: &[[DVec2; 2]], large: &PlaneRow<K>, best: &mut Option<[DVec2; 2]>) -> bool {
        let (Aabb { low, high }, laid) = (bounds_of(own), self.laid());
        let obstacles = Obstacles { cells: laid.cells(), accepts: &|shape| shape == laid.shape(large.id) };
        let (mut margin, mut budget) = ((high - low).max_element().max(0.0) / 2.0 + 16.0, large.outline.corner_count());
        while budget > 4 * own.len() + 64 && !own.is_empty() && margin < 4.0 * MAX_STEPS {
            let (window, mut near) = (Window::around(low - margin, high + margin), Vec::new());
            if obstacles.for_each_side_within(
                obstacles.cells.map.locate(&window.start()),
                &window,
                &mut budget,
                |_, ends| near.push(ends),
            ) {
                search_pairs(own, &near, best);
                if best.is_some_and(|pair| pair[0].distance(pair[1]) <= margin) {
                    return true;
                }
            }
            margin *= 3.0;
        }
        false
    }
}

/// Improves `best` with the nearest points of two runs of segments, by halving the longer run and
/// skipping halves whose boxes are too far apart.
fn search_pairs(a: &[[DVec2; 2]], b: &[[DVec2; 2]], best: &mut Option<[DVec2; 2]>) {
    let width = |best: &Option<[DVec2; 2]>| best.map_or(f64::INFINITY, |pair| pair[0].distance_squared(pair[1]));
    // Of pairs that are as near, the least counts, in whatever order they come.
    let points = |pair: &Option<[DVec2; 2]>| pair.map(|pair| pair.map(<[f64; 2]>::from));
    if a.len() * b.len() <= 16 {
        for pair in a.iter().flat_map(|&a| b.iter().map(move |&b| Some(nearest_pair(a, b)))) {
            if (width(&pair), points(&pair)) < (width(best), points(best)) {
                *best = pair;
            }
        }
        return;
    }
    let ((a0, a1), (b0, b1)) = (a.split_at(a.len() / 2), b.split_at(b.len() / 2));
    let mut halves = (if a.len() > b.len() { [(a0, b), (a1, b)] } else { [(a, b0), (a, b1)] }).map(|(a, b)| {
        // Where two boxes have no common part, its size is less than nothing by their gap.
        (bounds_of(a).intersection(&bounds_of(b)).size().min(DVec2::ZERO).length_squared(), a, b)
    });
    halves.sort_by(|first, second| first.0.total_cmp(&second.0));
    for (least, a, b) in halves {
        if least <= width(best) {
            search_pairs(a, b, best);
        }
    }
}
