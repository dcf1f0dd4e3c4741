//! The route to the nearest point that can be reached, for a goal that cannot.
//!
//! Cells are convex, so each free one has one point that is nearest to the goal. Those are listed in growing
//! boxes round the goal, and tried in order. One that is joined to a point that cannot be reached is passed
//! over, which takes only a short search.

use glam::{DVec3, Vec3};

use super::cell::Cell;
use crate::bvh::Aabb3;
use crate::model::{Key, ShapeError};
use crate::solid::collide::{closest_to_segment, flush_tolerance};
use crate::solid::model::SolidModel;

/// The corners of each side of a cell, in order round it.
const SIDES: [[usize; 4]; 6] = [[0, 2, 6, 4], [1, 3, 7, 5], [0, 1, 5, 4], [2, 3, 7, 6], [0, 1, 3, 2], [4, 5, 7, 6]];

/// The point of a cell's border that is nearest to `goal`, and the direction from there into the cell.
fn nearest_in<K: Key>(cell: &Cell<K>, goal: DVec3) -> [DVec3; 2] {
    let corners = cell.corners();
    let triangles = SIDES.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]);
    let points = triangles.map(|triangle| closest_to_segment([goal; 2], &triangle.map(|corner| corners[corner]))[1]);
    let nearest = points.min_by(|a, b| a.distance_squared(goal).total_cmp(&b.distance_squared(goal))).unwrap_or(goal);
    // Each corner counts alike, as a cell may be thin one way and reach across all of space in another.
    let inward: DVec3 = corners.iter().map(|&corner| (corner - nearest).normalize_or_zero()).sum();
    [nearest, inward.normalize_or_zero()]
}

impl<K: Key> SolidModel<K> {
    /// As [`Self::route`], but if `to` cannot be reached, the route ends beside the nearest point that can.
    /// `None` only if `from` is inside a solid. Round shapes count as their stand-ins.
    pub fn route_towards(&self, from: Vec3, to: Vec3) -> Result<Option<Vec<Vec3>>, ShapeError> {
        if let Some(route) = self.route(from, to)? {
            return Ok(Some(route));
        } else if !self.is_connected(from, from)? {
            return Ok(None);
        }
        let (goal, step) = (to.as_dvec3(), self.grid.step());
        let (farthest, range) = (goal.distance(from.into()), Vec3::splat(self.grid.range() as f32));
        let margin = 4.0 * flush_tolerance(&Aabb3::at(goal / step).grown(farthest / step)) * step;
        let (mut ring, mut unreachable) = (0.0..farthest / 64.0, Vec::<Vec3>::new());
        while ring.start < farthest {
            let cells = self.cells_in(to - ring.end as f32, to + ring.end as f32)?;
            let mut nearest: Vec<_> =
                cells.iter().filter(|cell| cell.cover().is_empty()).map(|cell| nearest_in(cell, goal)).collect();
            nearest.retain(|[point, _]| ring.contains(&point.distance(goal)));
            nearest.sort_by(|a, b| a[0].distance_squared(goal).total_cmp(&b[0].distance_squared(goal)));
            for [border, inward] in nearest {
                // Off the surface, so that the end is still free after it is rounded.
                let point = (border + (inward + (border - goal).normalize_or_zero() / 2.0) * margin)
                    .as_vec3()
                    .clamp(-range, range);
                let known =
                    unreachable.iter().min_by(|a, b| a.distance_squared(point).total_cmp(&b.distance_squared(point)));
                if !known.map_or(Ok(false), |&known| self.is_connected(point, known))?
                    && let Some(route) = self.route(from, point)?
                {
                    return Ok(Some(route));
                }
                unreachable.push(point);
            }
            ring = ring.end..farthest.min(2.0 * ring.end);
        }
        Ok(Some(vec![from; 2]))
    }
}
