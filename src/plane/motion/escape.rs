//! The shortest way out of an overlap, which is also a contact's normal and depth.

use std::ops::ControlFlow;

use glam::{DMat2, DVec2, Vec2};

use super::body::Body;
use super::sweep::hair;
use crate::exact::MAX_STEPS;
use crate::plane::arrangement::{Arrangement, ShapeId};
use crate::plane::map::{Place, Window, into_range};
use crate::plane::query::segments::{bounds, boxes_meet, nearest_pair};
use crate::plane::query::{Obstacle, Obstacles};
use crate::plane::{Key, Outline2d, PlaneModel, ShapeError};

/// Directions that are tried besides the normals of the nearest sides.
const EVEN_DIRECTIONS: u32 = 16;
const NEAREST_SIDES: usize = 12;
/// The search gives up once it has this many pairs of sides to look at.
const MAX_PAIRS: usize = 1 << 21;

/// Where and how two shapes collide.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PairContact<V = Vec2> {
    /// A point of both, near the middle of their overlap.
    pub point: V,
    /// The unit direction in which the first gets clear of the second soonest, among the normals
    /// of the nearest sides and 16 even directions.
    pub normal: V,
    /// How far it must go that way; 0 if they only touch. Infinite if the way out leads past more
    /// than two million pairs of sides.
    pub depth: f32,
}

impl<K: Key> PlaneModel<K> {
    /// Where and how two shapes collide, whatever their layers. `None` if they are apart.
    pub fn contact(&self, a: K, b: K) -> Result<Option<PairContact>, ShapeError> {
        let (core, a, b) = (&self.core, self.row(a)?, self.row(b)?);
        let points = if core.shapes[a].contacts.binary_search(&b).is_ok() {
            core.common_points(a, b, usize::MAX)
        } else {
            Vec::new()
        };
        let middle = into_range(bounds(points.iter().copied()).into_iter().sum::<DVec2>() / 2.0);
        let Some(&nearest) = points.iter().min_by(|a, b| a.distance(middle).total_cmp(&b.distance(middle))) else {
            return Ok(None);
        };
        let place = core.map.locate(&middle);
        let point = if core.holds(a, place) && core.holds(b, place) { middle } else { nearest };

        let [small, large] = core.smaller_first(a, b);
        let (row, step) = (&core.shapes[small], core.grid.step());
        let outline = row.outline.as_ref().ok_or(ShapeError::UnknownShape)?;
        let (normal, depth) = core.way_out(outline, row.pose().matrix2 / step, row.pose().translation / step, large);
        let normal = if small == a { normal } else { -normal };
        Ok(Some(PairContact {
            point: core.grid.to_world(point).as_vec2(),
            normal: normal.as_vec2() + 0.0,
            depth: (depth * step) as f32,
        }))
    }
}

impl Arrangement {
    /// Up to `limit` vertices that both shapes hold.
    pub(in crate::plane) fn common_points(&self, a: ShapeId, b: ShapeId, limit: usize) -> Vec<DVec2> {
        let ([small, large], mut points) = (self.smaller_first(a, b), Vec::new());
        let _ = self.for_each_vertex_within(small, |vertex| {
            points.extend(self.holds(large, Place::Vertex(vertex)).then_some(self.map[vertex].at));
            if points.len() < limit { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        points
    }

    /// The direction and distance that take `outline` clear of `other`.
    pub(super) fn way_out(&self, outline: &Outline2d, matrix: DMat2, origin: DVec2, other: ShapeId) -> (DVec2, f64) {
        // With a margin, even a touch has a shortest way out.
        let margin = 4.0 * hair(outline, matrix, origin);
        let body = Body::new(outline, DVec2::ZERO, matrix, margin / 2.0, margin / 2.0);
        match (Obstacles { core: self, accepts: &|shape| shape == other }).escape(&body, origin, f64::INFINITY) {
            Some(shift) => (
                shift.normalize_or(DVec2::Y),
                Some(shift.length() - margin / 2.0).filter(|&depth| depth > margin / 2.0).unwrap_or(0.0),
            ),
            None => (DVec2::Y, f64::INFINITY),
        }
    }
}

impl Obstacles<'_> {
    /// The shortest shift found, up to `limit`, after which `body` overlaps nothing.
    pub(super) fn escape(&self, body: &Body, origin: DVec2, limit: f64) -> Option<DVec2> {
        let [low, high] = body.bounds.map(|corner| corner + origin);
        let mut reach = ((high - low).max_element() / 16.0).max(64.0).min(limit);
        loop {
            let near = self.within(&Window::around(low - reach, high + reach));
            if near.len() * body.points.len() > MAX_PAIRS {
                return None;
            }
            let mut best: Option<DVec2> = None;
            for way in directions(body, origin, &near) {
                let shortest = best.map_or(reach, |best| best.length() - 1e-6);
                best = self.first_free(body, origin, way, &near, shortest).map(|distance| way * distance).or(best);
            }
            if best.is_some() || reach >= limit.min(4.0 * MAX_STEPS) {
                return best;
            }
            reach = (3.0 * reach).min(limit);
        }
    }

    /// The least distance along `way`, up to `limit`, where `body` overlaps nothing.
    fn first_free(&self, body: &Body, origin: DVec2, way: DVec2, near: &[Obstacle], limit: f64) -> Option<f64> {
        // In a frame with x along the way, and the distances at which each pair of sides meets.
        let turned = |ends: [DVec2; 2]| ends.map(|end| DVec2::new(way.dot(end), way.perp_dot(end)));
        let own: Vec<_> = body.segments().map(turned).collect();
        let mut meetings = Vec::new();
        for other in near.iter().map(|obstacle| turned(obstacle.ends.map(|end| end - origin))) {
            meetings.extend(
                own.iter().filter_map(|&own| meeting(own, other)).filter(|span| span[1] >= 0.0 && span[0] <= limit),
            );
        }
        meetings.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));

        // Between two meetings, the body is either clear or wholly within or round something.
        let mut distance = 0.0f64;
        for [start, end] in meetings.into_iter().chain([[f64::INFINITY; 2]]) {
            if distance > limit {
                break;
            } else if start > distance && self.overlap(body, origin + way * distance, near, None).is_none() {
                return Some(distance);
            }
            distance = distance.max(end + 1.0);
        }
        None
    }
}

/// From where to where along x the segment `own` must be moved to meet `other`.
#[inline]
fn meeting(own: [DVec2; 2], other: [DVec2; 2]) -> Option<[f64; 2]> {
    let (low, high) = (
        own[0].y.min(own[1].y).max(other[0].y.min(other[1].y)),
        own[0].y.max(own[1].y).min(other[0].y.max(other[1].y)),
    );
    let span_at = |[from, to]: [DVec2; 2], y: f64| {
        if from.y == to.y {
            [from.x.min(to.x), from.x.max(to.x)]
        } else {
            [from.x + (to.x - from.x) * (y - from.y) / (to.y - from.y); 2]
        }
    };
    (low <= high).then(|| {
        let [first, second] = [low, high]
            .map(|y| (span_at(own, y), span_at(other, y)))
            .map(|(own, other)| [other[0] - own[1], other[1] - own[0]]);
        [first[0].min(second[0]), first[1].max(second[1])]
    })
}

/// The directions worth trying: the normals of the sides that meet or are nearest, and even ones.
fn directions(body: &Body, origin: DVec2, near: &[Obstacle]) -> Vec<DVec2> {
    let own_box = body.bounds;
    let mut sides: Vec<(f64, DVec2)> = Vec::new();
    for ends in near.iter().map(|obstacle| obstacle.ends.map(|end| end - origin)) {
        let mut least = f64::INFINITY;
        for own in body.segments().take(if boxes_meet(bounds(ends), own_box, 0.0) { usize::MAX } else { 1 }) {
            let [first, second] = nearest_pair(own, ends);
            least = least.min(first.distance(second));
            sides.extend((first == second).then_some((0.5, own[1] - own[0])));
        }
        sides.push((least, ends[1] - ends[0]));
    }
    sides.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut ways: Vec<DVec2> = Vec::new();
    for normal in sides.into_iter().filter_map(|side| side.1.perp().try_normalize()) {
        if ways.len() < 2 * NEAREST_SIDES && ways.iter().all(|way| way.dot(normal) < 1.0 - 1e-9) {
            ways.extend([normal, -normal]);
        }
    }
    ways.extend(
        (0..EVEN_DIRECTIONS).map(|index| {
            DVec2::from_angle(std::f64::consts::TAU * f64::from(index) / f64::from(EVEN_DIRECTIONS)).perp()
        }),
    );
    ways
}
