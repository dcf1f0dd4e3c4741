//! A box round the normals of some faces, so that all can be found to face away at once.

use glam::{DVec3, Vec3};

use super::faces::Face;
use crate::bvh::Aabb3;

/// Room for the rounding of unit normals to `f32`.
const SLACK: f64 = 1e-5;
/// How far the middle of the box must be off the origin, doubled, to say which way most normals point.
const LEANING: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Normals {
    low: Vec3,
    high: Vec3,
    /// The [`Face::outward`] that all have, or else 0.
    pub outward: i8,
}

impl Normals {
    /// Says nothing of the faces.
    pub const ANY: Self = Self { low: Vec3::NEG_ONE, high: Vec3::ONE, outward: 0 };

    pub(super) fn of(face: &Face, positions: &[Vec3]) -> Self {
        let [a, b, c] = [0, 1, 2].map(|index| positions[face.corners()[index] as usize].as_dvec3());
        let normal = (b - a).cross(c - a).try_normalize().map(|normal| normal.as_vec3());
        normal.map_or(Self::ANY, |normal| Self { low: normal, high: normal, outward: face.outward })
    }

    pub(super) fn union(self, other: Self) -> Self {
        let outward = if self.outward == other.outward { self.outward } else { 0 };
        Self { low: self.low.min(other.low), high: self.high.max(other.high), outward }
    }

    /// Whether most normals seem to point along `way`.
    #[inline]
    pub fn most_point_along(&self, way: DVec3) -> bool {
        (self.low + self.high).as_dvec3().dot(way) > LEANING * way.length()
    }

    /// Whether each normal points along each of the `ways`, by more than rounding.
    #[inline]
    pub fn all_point_along(&self, ways: &Aabb3) -> bool {
        let least = |normal: DVec3| (normal * ways.low).min(normal * ways.high);
        let sum = least(self.low.as_dvec3()).min(least(self.high.as_dvec3())).element_sum();
        sum > SLACK * ways.low.abs().max(ways.high.abs()).element_sum()
    }
}
