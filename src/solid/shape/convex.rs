//! Recognising boxes and other small convex meshes, which have quick tests.

use glam::DVec3;

use super::form::Form;
use crate::bvh::Aabb3;
use crate::exact::space::normal_of;

/// With more corners than this, the BVH of triangles is as quick.
const MAX_CORNERS: usize = 256;

/// A corner may stick out past a face by this share of the mesh's size, from rounding to `f32`.
pub(crate) const DENT: f64 = 1e-6;

/// A box along the mesh's own axes, or the corners of any other convex mesh with a bound on their distance
/// from its origin.
#[derive(Clone, Debug)]
pub(crate) enum Convex {
    Cuboid { centre: DVec3, half: DVec3 },
    Hull { corners: Vec<DVec3>, size: f64 },
}

impl Convex {
    pub fn of(form: &Form) -> Option<Self> {
        if form.has_sheet || !form.has_inside || form.triangles.len() > 2 * MAX_CORNERS {
            return None;
        }
        let triangles: Vec<_> = form.living().map(|index| form.corners(index).map(DVec3::from)).collect();
        let mut corners = triangles.concat();
        corners.sort_unstable_by(|a, b| a.to_array().partial_cmp(&b.to_array()).unwrap_or(std::cmp::Ordering::Equal));
        corners.dedup();
        let bounds = Aabb3::around(corners.iter().copied());
        let size = bounds.magnitude().length();
        let faces_away = |triangle: &[DVec3; 3]| {
            let normal = normal_of(triangle).normalize_or_zero();
            corners.iter().all(|&corner| (corner - triangle[0]).dot(normal) <= DENT * size)
        };
        // Volume over area measures thickness. A mesh that is about as thin as `DENT` could be concave and
        // still pass the test of its faces.
        let volume: f64 = triangles.iter().map(|triangle| normal_of(triangle).dot(triangle[0] - corners[0])).sum();
        let area: f64 = triangles.iter().map(|triangle| normal_of(triangle).length()).sum();
        if !triangles.iter().all(faces_away) || volume < 100.0 * DENT * size * area {
            return None;
        }
        let is_corner = |at: &DVec3| (at.cmpeq(bounds.low) | at.cmpeq(bounds.high)).all();
        let is_cuboid = corners.len() == 8 && corners.iter().all(is_corner);
        let (centre, half) = (bounds.centre(), bounds.half_size());
        Some(if is_cuboid { Self::Cuboid { centre, half } } else { Self::Hull { corners, size } })
    }

    /// The support function: its furthest corner along `direction`, in its own coordinates.
    #[inline]
    pub fn furthest(&self, direction: DVec3) -> DVec3 {
        match self {
            Self::Cuboid { centre, half } => *centre + half.copysign(direction),
            Self::Hull { corners, .. } => {
                let further = |best: (f64, DVec3), &at: &DVec3| {
                    if at.dot(direction) > best.0 { (at.dot(direction), at) } else { best }
                };
                corners.iter().fold((f64::MIN, corners[0]), further).1
            }
        }
    }
}
