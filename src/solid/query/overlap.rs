//! What is at a point or in a volume, and how far away the rest is.

use glam::{Affine3A, DAffine3, DVec3, Vec3};

use crate::bvh::Aabb3;
use crate::bvh::STOP;
use crate::model::{Gap, Key, NearestPoint, ShapeError, SpaceFilter};
use crate::solid::collide::{Placed, Placement};
use crate::solid::model::{Scope, SolidModel};
use crate::solid::shape::Solid;

impl<K: Key> SolidModel<K> {
    /// The shapes that hold `point`, their surfaces included, in order of key. Empty if the point
    /// is NaN or out of range.
    pub fn shapes_at(&self, point: Vec3) -> Vec<K> {
        self.point_intersections(point, &SpaceFilter::default())
    }

    /// As [`Self::shapes_at`], with a filter.
    pub fn point_intersections(&self, point: Vec3, filter: &SpaceFilter<K>) -> Vec<K> {
        let Some(point) = self.grid.snap(point.into()) else { return Vec::new() };
        self.keys_in(&Aabb3::at(point), filter, |other| other.holds(point))
    }

    /// The shapes that have a point in the box between two corners, in order of key. Empty if a
    /// corner is NaN.
    pub fn box_intersections(&self, corner: Vec3, opposite: Vec3, filter: &SpaceFilter<K>) -> Vec<K> {
        let range = Vec3::splat(self.grid.range() as f32);
        let (low, high) = (corner.min(opposite).max(-range), corner.max(opposite).min(range));
        if corner.is_nan() || opposite.is_nan() || low.cmpgt(high).any() {
            return Vec::new();
        }
        let cuboid = crate::mesh::TriangleMesh::cuboid(low, high).map(|mesh| Solid::new(&mesh)).unwrap_or_default();
        self.shape_intersections(&cuboid, Affine3A::IDENTITY, filter).unwrap_or_default()
    }

    /// The shapes that have a point within `radius` of `centre`, in order of key. Empty for NaN or
    /// a negative radius.
    pub fn sphere_intersections(&self, centre: Vec3, radius: f32, filter: &SpaceFilter<K>) -> Vec<K> {
        if !(centre.is_finite() && radius >= 0.0) {
            return Vec::new();
        }
        let (snapped, radius) = (self.grid.snap(centre.into()), f64::from(radius) / self.grid.step());
        let centre = snapped.unwrap_or(centre.as_dvec3() / self.grid.step());
        self.keys_in(&Aabb3::at(centre).grown(radius), filter, |other| {
            snapped.is_some_and(|centre| other.holds(centre)) || other.nearest_to(centre, &mut { radius }).is_some()
        })
    }

    /// The shapes that `solid` would collide with at `pose`, in order of key.
    pub fn shape_intersections(
        &self,
        solid: &Solid,
        pose: Affine3A,
        filter: &SpaceFilter<K>,
    ) -> Result<Vec<K>, ShapeError> {
        let place = Placement::of_f32(self.grid, &solid.0, pose)?;
        Ok(self.keys_in(&place.bounds, filter, |other| Placed { solid: &solid.0, place: &place }.collides(other)))
    }

    fn keys_in(&self, region: &Aabb3, filter: &SpaceFilter<K>, test: impl Fn(&Placed) -> bool) -> Vec<K> {
        let mut keys = Vec::new();
        self.shapes.for_each_in(&Scope::of(filter), &region.to_f32(), |row| {
            if test(&row.placed()) {
                keys.push(row.key);
            }
        });
        keys.sort_unstable();
        keys
    }

    /// The nearest shape, and its nearest point. If `solid`, that is `point` itself for a shape
    /// that holds it; else it is on a surface. `None` if there is no shape, or for NaN.
    pub fn project_point(&self, point: Vec3, solid: bool, filter: &SpaceFilter<K>) -> Option<NearestPoint<K, Vec3>> {
        self.project_point_predicate(point, solid, filter, &|_| true)
    }

    /// As [`Self::project_point`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn project_point_predicate(
        &self,
        point: Vec3,
        solid: bool,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Option<NearestPoint<K, Vec3>> {
        if !point.is_finite() {
            return None;
        }
        let mut containing = self.point_intersections(point, filter);
        containing.retain(|&key| predicate(key));
        if solid && let Some(&entity) = containing.first() {
            return Some(NearestPoint { entity, point, distance: 0.0, is_inside: true });
        }
        let at = point.as_dvec3() / self.grid.step();
        let mut best: Option<(f64, K, DVec3)> = None;
        let distance_to = |bounds: &Aabb3| at.clamp(bounds.low, bounds.high).distance(at);
        self.search(&Scope::of(filter).passing(predicate), distance_to, &mut { f64::INFINITY }, |row, limit| {
            if let Some(found) = row.placed().nearest_to(at, limit)
                && best.is_none_or(|(distance, key, _)| (*limit, row.key) <= (distance, key))
            {
                best = Some((*limit, row.key, found));
            }
        });
        let (distance, entity, found) = best?;
        let (point, distance) = (self.grid.to_world(found), (distance * self.grid.step()) as f32);
        Some(NearestPoint { entity, point, distance, is_inside: containing.contains(&entity) })
    }

    /// The gap between two shapes, whatever their layers. A shape that is empty has none.
    pub fn distance(&self, a: K, b: K) -> Result<Gap<Vec3>, ShapeError> {
        let (own, other) = (self.row(a)?.placed(), self.row(b)?.placed());
        if let Some(point) = own.common_point(&other) {
            return Ok(Gap { distance: 0.0, points: [self.grid.to_world(point); 2] });
        }
        // Parallel faces have many pairs that are as near as the nearest. The cutoff skips those.
        let cutoff = |distance: f64| if distance > 0.0 { distance * (1.0 - 1e-8) } else { STOP };
        let nearest = own.nearest(&other, &mut { f64::INFINITY }, cutoff).ok_or(ShapeError::Empty)?;
        let points = nearest.points.map(|point| self.grid.to_world(point));
        Ok(Gap { distance: (nearest.distance * self.grid.step()) as f32, points })
    }
}

impl Solid {
    /// Whether this solid at `pose` has a point in common with `other` at `other_pose`, on the
    /// default grid. This needs no model.
    pub fn intersects(&self, pose: Affine3A, other: &Solid, other_pose: Affine3A) -> Result<bool, ShapeError> {
        let place = |solid: &Solid, pose: DAffine3| Placement::new(Default::default(), &solid.0, pose);
        let places = [place(self, pose.as_daffine3())?, place(other, other_pose.as_daffine3())?];
        Ok(Placed { solid: &self.0, place: &places[0] }.collides(&Placed { solid: &other.0, place: &places[1] }))
    }
}
