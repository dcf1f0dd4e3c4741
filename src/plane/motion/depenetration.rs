//! Depenetration: the shortest shift out of an overlap, which is also a contact's normal and depth.
//!
//! - **Needs:** nothing of the shapes; they may be concave, and there may be many.
//! - **Works:** it tries the normals of the nearest sides and some even directions. Along each, every
//!   pair of sides meets over one span of distance, and the first gap between those spans where the
//!   body is clear is a candidate. The box that is searched grows until one is found.
//! - **Keeps:** the body overlaps nothing after the shift. A shorter one may exist in another direction.

use glam::DVec2;

use super::body::{Body, ScaledOutline};
use crate::base::angles;
use crate::base::scratch::List;
use crate::bvh::Aabb;
use crate::exact::MAX_STEPS;
use crate::model::{Key, PairContact, RowId, Scope, ShapeError};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{Capsule, PlaneRow};
use crate::plane::visitors::{Obstacle, Surroundings};
use crate::trapezoids::into_range;

/// Directions that are tried besides the normals of the nearest sides.
const EVEN_DIRECTIONS: u32 = 16;
const NEAREST_SIDES: usize = 12;
/// The search gives up once it has this many pairs of sides to look at.
const MAX_PAIRS: usize = 1 << 21;

impl<K: Key> PlaneModel<K> {
    /// Where and how two shapes collide, whatever their layers. `None` if they are apart.
    pub fn contact(&self, a: K, b: K) -> Result<Option<PairContact>, ShapeError> {
        let (a, b, step) = (self.shapes.row(a)?, self.shapes.row(b)?, self.grid.step());
        let Some(point) = self.surroundings(Scope::ALL).middle_of_overlap(a, b) else { return Ok(None) };
        let size = |row: &PlaneRow<K>| row.to_steps(&self.grid).matrix2.abs() * row.outline.0.bounds.size();
        let [small, large] = if size(a).element_sum() <= size(b).element_sum() { [a, b] } else { [b, a] };
        let to_steps = small.to_steps(&self.grid);
        let (normal, depth) = self.penetration(
            &ScaledOutline::new(&small.outline, to_steps.matrix2, step),
            to_steps.translation,
            large.id,
        );
        let normal = if small.id == a.id { normal } else { -normal };
        Ok(Some(PairContact {
            point: self.grid.to_world(point).as_vec2(),
            normal: normal.as_vec2() + 0.0,
            depth: (depth * step) as f32,
        }))
    }

    /// The direction and distance that take a shape at `origin` clear of `other`.
    pub(super) fn penetration(&self, scaled: &ScaledOutline, origin: DVec2, other: RowId) -> (DVec2, f64) {
        if let (Some(own), Some(other)) = (scaled.round, self.shapes[other].round()) {
            let cores = own.shifted(origin).nearest_cores(other);
            if cores[0].distance(cores[1]) > 1.0 {
                return ((cores[0] - cores[1]).normalize(), (-own.shifted(origin).gap(other)).max(0.0));
            }
        }
        // With a margin, even a touch has a shortest shift out.
        let margin = 2.0 * scaled.tolerance(origin);
        match self.surroundings(Scope::only(other)).depenetrate(&scaled.body(margin, margin), origin, f64::INFINITY) {
            Some(shift) => (
                shift.normalize_or(DVec2::Y),
                Some(shift.length() - margin).filter(|&depth| depth > margin).unwrap_or(0.0),
            ),
            None => (DVec2::Y, f64::INFINITY),
        }
    }
}

impl<K: Key> Surroundings<'_, K> {
    /// A point of two shapes, unless they are apart or one shape.
    fn middle_of_overlap(&self, a: &PlaneRow<K>, b: &PlaneRow<K>) -> Option<DVec2> {
        let points = match (a.round(), b.round()) {
            _ if a.id == b.id || !self.meet(a, b) => return None,
            (Some(capsule), _) => return Some(self.point_within(capsule, b)),
            (_, Some(capsule)) => return Some(self.point_within(capsule, a)),
            (None, None) => self.common_points(a, b),
        };
        let middle = into_range(Aabb::around(points.iter().copied()).centre());
        let nearest = points.into_iter().min_by(|a, b| a.distance(middle).total_cmp(&b.distance(middle)))?;
        Some(if self.holds(a, middle) && self.holds(b, middle) { middle } else { nearest })
    }

    /// The shortest shift found, up to `limit`, after which `body` overlaps nothing.
    pub(super) fn depenetrate(&self, body: &Body, origin: DVec2, limit: f64) -> Option<DVec2> {
        let bounds = body.bounds.map(|corner| corner + origin);
        let mut range = (bounds.size().max_element() / 16.0).max(64.0).min(limit);
        let mut near = List::default();
        loop {
            self.within(bounds.grown(range), &mut near);
            if near.len() * body.points.len() > MAX_PAIRS {
                return None;
            }
            let mut best: Option<DVec2> = None;
            for &direction in candidates(body, origin, &near).iter() {
                let shortest = best.map_or(range, |best| best.length() - 1e-6);
                best = self
                    .first_free(body, origin, direction, &near, shortest)
                    .map(|distance| direction * distance)
                    .or(best);
            }
            if best.is_some() || range >= limit.min(4.0 * MAX_STEPS) {
                return best;
            }
            range = (3.0 * range).min(limit);
        }
    }

    /// The least distance along `direction`, up to `limit`, where `body` overlaps nothing.
    fn first_free(&self, body: &Body, origin: DVec2, direction: DVec2, near: &[Obstacle], limit: f64) -> Option<f64> {
        // The distances at which each pair of sides meets.
        let mut meetings = List::default();
        for other in near.iter().map(|obstacle| obstacle.side.shifted(-origin)) {
            let spans =
                body.sides().filter_map(|own| own.span(direction, &other)).map(|span| [span.enters, span.leaves]);
            meetings.extend(spans.filter(|span| span[1] >= 0.0 && span[0] <= limit));
        }
        meetings.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));

        // Between two meetings, the body is either clear or wholly within or round something.
        let mut distance = 0.0f64;
        for [start, end] in meetings.iter().copied().chain([[f64::INFINITY; 2]]) {
            if distance > limit {
                break;
            } else if start > distance && self.overlap(body, origin + direction * distance, near).is_none() {
                return Some(distance);
            }
            distance = distance.max(end + 1.0);
        }
        None
    }
}

/// The directions worth trying: the normals of the sides that meet or are nearest, and even ones.
fn candidates(body: &Body, origin: DVec2, near: &[Obstacle]) -> List<DVec2> {
    // Each has a distance, its place in the list, and a normal.
    let mut normals: List<(f64, usize, DVec2)> = List::default();
    let mut add = |distance: f64, normal: DVec2| {
        let place = normals.len();
        normals.extend(normal.try_normalize().map(|normal| (distance, place, normal)));
    };
    let across = |side: &Capsule| (side.ends[1] - side.ends[0]).perp();
    for other in near.iter().map(|obstacle| obstacle.side.shifted(-origin)) {
        let mut least = f64::INFINITY;
        // A side that is clear of the body's box is ranked by its gap to the first side alone.
        let count = if other.bounds().meets(&body.bounds) { body.points.len() } else { 1 };
        for own in body.sides().take(count) {
            let [first, second] = own.nearest_cores(&other);
            let gap = first.distance(second) - own.radius - other.radius;
            least = least.min(gap);
            if gap <= 0.0 {
                // A curve's normal is the line between the cores.
                add(gap, first - second);
                add(0.5, across(&own));
            }
        }
        add(least, across(&other));
    }
    normals.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let mut directions: List<DVec2> = List::default();
    for &(.., normal) in normals.iter() {
        if directions.len() < 2 * NEAREST_SIDES && directions.iter().all(|direction| direction.dot(normal) < 1.0 - 1e-9)
        {
            directions.extend([normal, -normal]);
        }
    }
    directions.extend(
        (0..EVEN_DIRECTIONS).map(|index| {
            angles::direction(std::f64::consts::TAU * f64::from(index) / f64::from(EVEN_DIRECTIONS)).perp()
        }),
    );
    directions
}
