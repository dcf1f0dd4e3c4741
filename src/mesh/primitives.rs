//! Meshes of simple forms.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3, Vec3};

use super::{MAX_TRIANGLES, MeshError, TriangleMesh};
use crate::base::angles;

impl TriangleMesh {
    /// The box between two corners, with two triangles to a side.
    pub fn cuboid(corner: Vec3, opposite: Vec3) -> Result<Self, MeshError> {
        if corner.is_nan() || opposite.is_nan() {
            return Err(MeshError::NotFinite(0));
        }
        let (low, high) = (corner.min(opposite), corner.max(opposite));
        let corners: Vec<_> =
            (0..8).map(|bits| Vec3::select([1, 2, 4].map(|bit| bits & bit > 0).into(), high, low)).collect();
        let sides = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
        Self::new(&corners, sides.map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).as_flattened())
    }

    /// The surface of revolution of a ring of points round the y axis, with `sides` sides. Each point is a
    /// radius and a height. A ring that runs anticlockwise gives faces that do so from outside.
    pub fn lathe(profile: &[DVec2], sides: u32) -> Result<Self, MeshError> {
        if profile.len().saturating_mul(2 * sides as usize) > MAX_TRIANGLES {
            return Err(MeshError::TooLarge);
        }
        let (mut positions, mut triangles, count) = (Vec::new(), Vec::new(), profile.len() as u32);
        for side in 0..sides {
            let direction = angles::direction(TAU * f64::from(side) / f64::from(sides));
            // Quarter turns are made exact.
            let direction = DVec2::select(direction.abs().cmplt(DVec2::splat(1e-12)), DVec2::ZERO, direction);
            let turned = |point: &DVec2| DVec3::new(point.x * direction.x, point.y, -point.x * direction.y).as_vec3();
            positions.extend(profile.iter().map(turned));
            for (this, next) in (0..count).map(|this| (this, (this + 1) % count)) {
                let [a, b, c, d] = [(0, this), (1, this), (1, next), (0, next)]
                    .map(|(offset, point)| (side + offset) % sides * count + point);
                // A point on the axis would give a triangle of no area.
                if profile[this as usize].x != 0.0 {
                    triangles.push([a, b, c]);
                }
                if profile[next as usize].x != 0.0 {
                    triangles.push([a, c, d]);
                }
            }
        }
        Self::new(&positions, &triangles)
    }
}
