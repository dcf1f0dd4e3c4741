//! A box round the normals of some faces, so that all can be found to face away at once.

use glam::{DVec3, Vec3};

use super::faces::Face;
use crate::bvh::{Aabb, Aabb3};

/// The tolerance for the rounding of unit normals to `f32`.
const TOLERANCE: f64 = 1e-5;
/// How far the centre of the box must be off the origin, doubled, to tell where most normals point.
const MIN_BIAS: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Normals {
    bounds: Aabb<Vec3>,
    /// The [`Face::outward`] that all have, or else 0.
    pub outward: i8,
}

impl Normals {
    /// Says nothing of the faces.
    pub const ANY: Self = Self { bounds: Aabb { low: Vec3::NEG_ONE, high: Vec3::ONE }, outward: 0 };

    pub(super) fn of(face: &Face, positions: &[Vec3]) -> Self {
        let [a, b, c] = [0, 1, 2].map(|index| positions[face.corners()[index] as usize].as_dvec3());
        let normal = (b - a).cross(c - a).try_normalize().map(|normal| normal.as_vec3());
        normal.map_or(Self::ANY, |normal| Self { bounds: Aabb::at(normal), outward: face.outward })
    }

    pub(super) fn union(self, other: Self) -> Self {
        let outward = if self.outward == other.outward { self.outward } else { 0 };
        Self { bounds: self.bounds.union(&other.bounds), outward }
    }

    /// Whether most normals seem to point along `direction`.
    #[inline]
    pub fn most_point_along(&self, direction: DVec3) -> bool {
        (self.bounds.low + self.bounds.high).as_dvec3().dot(direction) > MIN_BIAS * direction.length()
    }

    /// Whether each normal points along each vector in the box `directions`, by more than rounding.
    /// The least dot product is found axis by axis, by interval arithmetic.
    #[inline]
    pub fn all_point_along(&self, directions: &Aabb3) -> bool {
        let least = |normal: DVec3| (normal * directions.low).min(normal * directions.high);
        let sum = least(self.bounds.low.as_dvec3()).min(least(self.bounds.high.as_dvec3())).element_sum();
        sum > TOLERANCE * directions.magnitude().element_sum()
    }
}
