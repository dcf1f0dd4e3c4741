//! Bevy's 3D primitives as shapes.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use bevy::math::{DQuat, DVec2, DVec3};
use bevy::prelude::*;

use super::Shape3d;
use crate::mesh::{MeshError, TriangleMesh};
use crate::model::ShapeError;
use crate::plugin::Shape2d;
use crate::plugin::shapes::plane::{EllipseArc, FULL};
use crate::plugin::shapes::space::{Source, shapes_from};
use crate::solid::Solid;

const MAX_TRIANGLES: usize = 1_000_000;

/// A ring of arcs and points that is turned round the y axis.
#[derive(Debug)]
pub(super) struct Profile(Vec<EllipseArc>);

impl Profile {
    pub fn solid(&self, max_error: Option<f64>) -> Result<Solid, ShapeError> {
        let mut ring = self.0.iter().map(|arc| arc.points(max_error)).collect::<Result<Vec<_>, _>>()?.concat();
        ring.dedup();
        let radius = ring.iter().fold(0.0, |most, point| point.x.max(most));
        if radius == 0.0 || self.0.iter().any(|arc| arc.centre.x < 0.0) {
            return Err(ShapeError::BadArgument("a radius must be positive"));
        }
        // A torus whose tube reaches past its axis has no hole.
        ring.iter_mut().for_each(|point| point.x = point.x.max(0.0));
        let sides = EllipseArc::circular(radius as f32, FULL).points(max_error)?.len() - 1;
        if 2 * sides * ring.len() > MAX_TRIANGLES {
            return Err(ShapeError::BadArgument("the accuracy must need at most a million triangles"));
        }
        Ok(Solid::new(&TriangleMesh::lathe(&ring, sides as u32)?))
    }
}

fn turned(ring: impl Into<Vec<EllipseArc>>) -> Shape3d {
    let profile = Profile(ring.into());
    Shape3d { source: Source::Given(profile.solid(None)), profile: Some(Arc::new(profile)), ..default() }
}

/// A sphere or a capsule. Its `ring` is kept for an accuracy that may be asked for.
fn round(radius: f32, half_length: f32, ring: impl Into<Vec<EllipseArc>>) -> Shape3d {
    let source = Source::Given(Solid::capsule(radius, 2.0 * half_length));
    Shape3d { source, profile: Some(Arc::new(Profile(ring.into()))), ..default() }
}

fn arc(centre: Vec2, radius: f32, angles: [f64; 2]) -> EllipseArc {
    EllipseArc { centre: centre.into(), ..EllipseArc::circular(radius, angles) }
}

fn frustum([bottom, top]: [f32; 2], height: f32) -> Shape3d {
    let corners = [(0.0, -0.5), (bottom, -0.5), (top, 0.5), (0.0, 0.5)];
    turned(corners.map(|(radius, level)| arc(vec2(radius, level * height), 0.0, FULL)))
}

shapes_from! {
    Shape3d:
    cuboid: Cuboid => Self::new(TriangleMesh::cuboid(-cuboid.half_size, cuboid.half_size));
    sphere: Sphere => round(sphere.radius, 0.0, [arc(Vec2::ZERO, sphere.radius, [-FRAC_PI_2, FRAC_PI_2])]);
    cylinder: Cylinder => frustum([cylinder.radius; 2], 2.0 * cylinder.half_height);
    cone: Cone => frustum([cone.radius, 0.0], cone.height);
    cone: ConicalFrustum => frustum([cone.radius_bottom, cone.radius_top], cone.height);
    capsule: Capsule3d => round(capsule.radius, capsule.half_length, [(-1.0, [-FRAC_PI_2, 0.0]), (1.0, [0.0, FRAC_PI_2])].map(|(end, angles)| arc(Vec2::Y * end * capsule.half_length, capsule.radius, angles)));
    torus: Torus => turned([arc(Vec2::X * torus.major_radius, torus.minor_radius, FULL)]);
    tetrahedron: Tetrahedron => Self::triangles(&tetrahedron.vertices, &[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]);
    triangle: Triangle3d => Self::triangles(&triangle.vertices, &[[0, 1, 2]]);
    plane: Plane3d => {
        let turn = DQuat::from_rotation_arc(DVec3::Y, plane.normal.as_dvec3().normalize());
        let corner = |(x, z): (f32, f32)| (turn * vec3(x * plane.half_size.x, 0.0, z * plane.half_size.y).as_dvec3()).as_vec3();
        Self::triangles(&[(1., 1.), (1., -1.), (-1., -1.), (-1., 1.)].map(corner), &[[0, 1, 2], [0, 2, 3]])
    };
}

impl<P: Primitive2d + Into<Shape2d>> From<Extrusion<P>> for Shape3d {
    /// Its curves have the default accuracy.
    fn from(extrusion: Extrusion<P>) -> Self {
        let tiling = extrusion.base_shape.into().to_outline().and_then(|outline| outline.triangulate());
        let solid = tiling.and_then(|tiling| Ok(extrude(&tiling.positions, &tiling.triangles, extrusion.half_depth)?));
        Self::from_source(Source::Given(solid))
    }
}

fn extrude(points: &[DVec2], triangles: &[[u32; 3]], half_depth: f32) -> Result<Solid, MeshError> {
    let cap = |z: f32| points.iter().map(move |point| point.as_vec2().extend(z));
    let positions: Vec<_> = cap(half_depth).chain(cap(-half_depth)).collect();
    let (back, sides) = (points.len() as u32, || triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]));
    let known: rustc_hash::FxHashSet<_> = sides().collect();
    // A side that only one triangle has is on the outline.
    let rim = sides().filter(|&[a, b]| !known.contains(&[b, a]));
    let mantle = rim.flat_map(|[a, b]| [[b, a, a + back], [b, a + back, b + back]]);
    let caps = triangles.iter().flat_map(|&[a, b, c]| [[a, b, c], [a + back, c + back, b + back]]);
    Ok(Solid::new(&TriangleMesh::new(&positions, &caps.chain(mantle).collect::<Vec<_>>())?))
}
