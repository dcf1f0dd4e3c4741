//! The shapes that meet a point, a box, a circle or another shape.

use glam::{Affine2, DVec2, Vec2};

use crate::bvh::{Aabb, Aabb2};
use crate::exact::{Line, compare_distance, segments_meet};
use crate::model::{Key, Scope, ShapeError, SpaceFilter};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{Capsule, Figure, Outline2d, bounds_of, check_fit, nearest_on};
use crate::plane::visitors::Sides;
use crate::trapezoids::{Window, into_range};

/// Whether a side or a round shape has a point in a box, all on the grid.
fn meets_window(side: &Capsule, window: &Window) -> bool {
    let is_near = |Line { from, to }: Line| match side.radius {
        0.0 => segments_meet(side.ends, [from, to]),
        _ => side.compare(&Capsule::segment([from, to])).is_le(),
    };
    let is_held = window.bounds().meets(&Aabb::at(side.ends[0]));
    is_held || window.sides().any(is_near) || compare_distance(window.start(), side.ends, side.radius).is_le()
}

impl<K: Key> PlaneModel<K> {
    /// As [`Self::shapes_at`], with a filter.
    pub fn point_intersections(&self, point: Vec2, filter: &SpaceFilter<K>) -> Vec<K> {
        let mut keys = Vec::new();
        if let Some(point) = self.grid.snap(point.into()) {
            self.surroundings(Scope::of(filter)).for_each_holder(point, |row| keys.push(row.key));
        }
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    /// The shapes that have a point in the box between two corners, in order of key. Empty if a
    /// corner is NaN.
    pub fn box_intersections(&self, corner: Vec2, opposite: Vec2, filter: &SpaceFilter<K>) -> Vec<K> {
        self.window(corner, opposite).map_or_else(Vec::new, |window| {
            self.shapes_meeting(window.bounds(), Some(window.start()), filter, |side| meets_window(side, &window))
        })
    }

    /// The shapes that have a point within `radius` of `centre`, in order of key. Empty for NaN or
    /// a negative radius.
    pub fn circle_intersections(&self, centre: Vec2, radius: f32, filter: &SpaceFilter<K>) -> Vec<K> {
        if !(centre.is_finite() && radius >= 0.0) {
            return Vec::new();
        }
        let (snapped, radius) = (self.grid.snap(centre.into()), f64::from(radius) / self.grid.step());
        let centre = snapped.unwrap_or(self.grid.to_steps(centre.into()));
        let region = Aabb::at(centre).grown(radius).map(into_range);
        self.shapes_meeting(region, snapped, filter, |side| {
            nearest_on(side.ends, centre).distance(centre) <= radius + side.radius
        })
    }

    /// The shapes that hold the grid point `inner`, or have a side in `region` that `meets`.
    fn shapes_meeting(
        &self,
        region: Aabb2,
        inner: Option<DVec2>,
        filter: &SpaceFilter<K>,
        meets: impl Fn(&Capsule) -> bool,
    ) -> Vec<K> {
        let (around, mut found) = (self.surroundings(Scope::of(filter)), Vec::new());
        around.for_each_along([region.centre(); 2], region.half_size() + 1.0, |near| {
            if found.last() != Some(&near.shape) && meets(&near.side) {
                found.push(near.shape);
            }
        });
        if let Some(point) = inner {
            around.for_each_holder(point, |row| found.push(row.id));
        }
        self.shapes.sorted_keys(found)
    }

    /// The shapes that `outline` would collide with at `pose`, in order of key.
    pub fn shape_intersections(
        &self,
        outline: &Outline2d,
        pose: Affine2,
        filter: &SpaceFilter<K>,
    ) -> Result<Vec<K>, ShapeError> {
        check_fit(&self.grid, outline, pose)?;
        let (figure, around) = (Figure::new(&self.grid, outline.clone(), pose), self.surroundings(Scope::of(filter)));
        let (mut sides, mut found) = (Sides::new(), Vec::new());
        if figure.round().is_none() {
            figure.for_each_side(&self.grid, |side| sides.push(side));
        }
        let region = bounds_of(&sides);
        self.shapes.for_each_in(&around.scope, &figure.bounds(&self.grid).to_f32(), |row| {
            let is_met = match figure.round() {
                Some(capsule) => around.meets_capsule(capsule, row),
                None => !sides.is_empty() && around.meets_polygon(&figure, &sides, region, row),
            };
            if is_met {
                found.push(row.id);
            }
        });
        Ok(self.shapes.sorted_keys(found))
    }
}
