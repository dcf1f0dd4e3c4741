//! The nearest shape to a point, and the gap between two shapes.

use glam::{DVec2, Vec2};

use super::segments::{bounds, nearest_on, nearest_pair};
use super::{Obstacles, SpaceFilter};
use crate::exact::MAX_STEPS;
use crate::plane::arrangement::{Arrangement, ShapeId};
use crate::plane::map::{Place, Window, into_range};
use crate::plane::outline::NO_CORNER;
use crate::plane::{Key, PlaneModel, ShapeError};

/// The point of any shape that is nearest to a given one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NearestPoint<K, V = Vec2> {
    /// The key of the shape.
    pub entity: K,
    /// The point.
    pub point: V,
    /// How far it is from the given one.
    pub distance: f32,
    /// Whether the shape holds the given point.
    pub is_inside: bool,
}

/// The gap between two shapes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap<V = Vec2> {
    /// Its width; 0 if the shapes have a point in common.
    pub distance: f32,
    /// The nearest points of the first shape and of the second.
    pub points: [V; 2],
}

impl<K: Key> PlaneModel<K> {
    /// The nearest shape, and its nearest point. If `solid`, that is `point` itself for a shape
    /// that holds it; else it is on an outline. `None` if there is no shape, or for NaN.
    pub fn project_point(&self, point: Vec2, solid: bool, filter: &SpaceFilter<K>) -> Option<NearestPoint<K>> {
        let (core, map) = (&self.core, &self.core.map);
        let obstacles = Obstacles { core, accepts: &self.accepts(filter) };
        let centre = point.is_finite().then(|| core.grid.to_steps(point.into()))?;
        let place = map.locate(&into_range(centre));
        let holders = core.grid.snap(point.into()).map_or_else(Vec::new, |_| self.sorted_keys(obstacles.at(place)));
        if let Some(&entity) = holders.first().filter(|_| solid) {
            return Some(NearestPoint { entity, point, distance: 0.0, is_inside: true });
        }

        // The cell's own bounds give a first idea of the scale.
        let mut reach = match place {
            Place::Cell(cell) => {
                let edges = [map.ceiling(cell), map.floor(cell, crate::plane::map::Side::Right)]
                    .map(|edge| nearest_on(map.ends(edge), centre));
                let ends = map.cell_ends(cell).map(|end| map[end].at);
                edges.into_iter().chain(ends).fold(f64::INFINITY, |least, near| least.min(near.distance(centre))) / 2.0
            }
            _ => 0.0,
        } + 2.0;
        let mut best: Option<(f64, K, [f64; 2])> = None;
        loop {
            for near in obstacles.within(&Window::around(centre - reach, centre + reach)) {
                let nearest = nearest_on(near.ends, centre);
                let found = (nearest.distance(centre), self.key(near.shape), nearest.to_array());
                best = Some(best.filter(|&best| best < found).unwrap_or(found));
            }
            match best {
                Some((distance, entity, nearest)) if distance <= reach => {
                    let (point, distance) =
                        (core.grid.to_world(nearest.into()).as_vec2(), (distance * core.grid.step()) as f32);
                    return Some(NearestPoint { entity, point, distance, is_inside: holders.contains(&entity) });
                }
                Some((distance, ..)) => reach = distance.min(4.0 * reach),
                None if reach > MAX_STEPS + centre.abs().max_element() => return None,
                None => reach *= 4.0,
            }
        }
    }

    /// The gap between two shapes, whatever their layers. A shape that is wholly carved away is
    /// [`ShapeError::Empty`].
    pub fn distance(&self, a: K, b: K) -> Result<Gap, ShapeError> {
        let (core, a, b) = (&self.core, self.row(a)?, self.row(b)?);
        let points = if a == b || core.shapes[a].contacts.binary_search(&b).is_ok() {
            core.common_points(a, b, 1).first().map(|&point| [point; 2])
        } else if core.shapes[a].corners.len() <= core.shapes[b].corners.len() {
            core.nearest_points(a, b)
        } else {
            core.nearest_points(b, a).map(|[first, second]| [second, first])
        };
        let points = points.ok_or(ShapeError::Empty)?.map(|point| core.grid.to_world(point));
        Ok(Gap { distance: points[0].distance(points[1]) as f32, points: points.map(|point| point.as_vec2()) })
    }
}

impl Arrangement {
    fn segments(&self, shape: ShapeId) -> Vec<[DVec2; 2]> {
        let row = &self.shapes[shape];
        let starts = row.outline().iter().enumerate().filter(|(_, corner)| corner.next != NO_CORNER);
        starts
            .map(|(index, corner)| [index, corner.next as usize].map(|end| self.map[row.corners[end].vertex()].at))
            .collect()
    }

    /// Searches the cells round `small` for `large`, for as long as that is cheaper than reading
    /// all of `large`.
    fn nearest_points(&self, small: ShapeId, large: ShapeId) -> Option<[DVec2; 2]> {
        let own = self.segments(small);
        let [low, high] = bounds(own.iter().flatten().copied());
        let obstacles = Obstacles { core: self, accepts: &|shape| shape == large };
        let (mut reach, mut budget) =
            ((high - low).max_element().max(0.0) / 2.0 + 16.0, self.shapes[large].corners.len());
        let mut best = None;
        while budget > 4 * own.len() + 64 && !own.is_empty() && reach < 4.0 * MAX_STEPS {
            let (window, mut near) = (Window::around(low - reach, high + reach), Vec::new());
            if obstacles
                .visit(self.map.locate(&window.start()), &window, &mut budget, |obstacle| near.push(obstacle.ends))
            {
                search_pairs(&own, &near, &mut best);
                if best.is_some_and(|pair| pair[0].distance(pair[1]) <= reach) {
                    return best;
                }
            }
            reach *= 3.0;
        }
        search_pairs(&own, &self.segments(large), &mut best);
        best
    }
}

/// Improves `best` with the nearest points of two runs of segments, by halving the longer run and
/// skipping halves whose boxes are too far apart.
fn search_pairs(a: &[[DVec2; 2]], b: &[[DVec2; 2]], best: &mut Option<[DVec2; 2]>) {
    let width = |best: &Option<[DVec2; 2]>| best.map_or(f64::INFINITY, |pair| pair[0].distance_squared(pair[1]));
    if a.len() * b.len() <= 16 {
        for pair in a.iter().flat_map(|&a| b.iter().map(move |&b| Some(nearest_pair(a, b)))) {
            if width(&pair) < width(best) {
                *best = pair;
            }
        }
        return;
    }
    let ((a0, a1), (b0, b1)) = (a.split_at(a.len() / 2), b.split_at(b.len() / 2));
    let mut halves = (if a.len() > b.len() { [(a0, b), (a1, b)] } else { [(a, b0), (a, b1)] }).map(|(a, b)| {
        let [own, other] = [a, b].map(|run| bounds(run.iter().flatten().copied()));
        ((own[0] - other[1]).max(other[0] - own[1]).max(DVec2::ZERO).length_squared(), a, b)
    });
    halves.sort_by(|first, second| first.0.total_cmp(&second.0));
    for (least, a, b) in halves {
        if least < width(best) {
            search_pairs(a, b, best);
        }
    }
}
