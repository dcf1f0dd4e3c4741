//! Seeded meshes, viewpoints, and a ray caster that shares no code with the buffer.

use std::f32::consts::{FRAC_PI_2, TAU};

use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::zbuffer::{Lens, Prop, Scenery, SpaceZBuffer, Viewpoint};
use fastrand::Rng;
use glam::{Affine3A, DVec2, DVec3, EulerRot, Quat, Vec3, vec3};

pub use crate::common::seeds;

pub fn cuboid(low: Vec3, high: Vec3) -> TriangleMesh {
    let corners: Vec<_> =
        (0..8).map(|bits| Vec3::select([bits & 1 > 0, bits & 2 > 0, bits & 4 > 0].into(), high, low)).collect();
    let sides = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    let triangles: Vec<_> = sides.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect();
    TriangleMesh::new(&corners, &triangles).unwrap()
}

pub fn sheet(corners: &[Vec3]) -> TriangleMesh {
    TriangleMesh::new(corners, &(2..corners.len() as u32).map(|index| [0, index - 1, index]).collect::<Vec<_>>())
        .unwrap()
}

pub fn torus(around: u32, across: u32) -> TriangleMesh {
    let mut points = Vec::new();
    let mut triangles = Vec::new();
    for (i, j) in (0..around).flat_map(|i| (0..across).map(move |j| (i, j))) {
        let (sin, cos) = (j as f32 * TAU / across as f32).sin_cos();
        points.push(Quat::from_rotation_z(i as f32 * TAU / around as f32) * vec3(1.0 + 0.4 * cos, 0.0, 0.4 * sin));
        let index = |di: u32, dj: u32| (i + di) % around * across + (j + dj) % across;
        triangles.extend([[index(0, 0), index(1, 0), index(1, 1)], [index(0, 0), index(1, 1), index(0, 1)]]);
    }
    TriangleMesh::new(&points, &triangles).unwrap()
}

pub fn point(rng: &mut Rng, reach: f32) -> Vec3 {
    (vec3(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0) * reach
}

/// Any rotation, or with `square` one by right angles, as `f32` rounds it.
pub fn rotation(rng: &mut Rng, square: bool) -> Quat {
    let angles = if square { point(rng, 2.0).round() * FRAC_PI_2 } else { point(rng, 4.0) };
    Quat::from_euler(EulerRot::XYZ, angles.x, angles.y, angles.z)
}

/// A box, a ring or loose triangles. On a `lattice`, faces and edges coincide all the time.
pub fn prop(rng: &mut Rng, lattice: bool) -> Prop {
    let snap = |point: Vec3| if lattice { point.round() } else { point };
    let mesh = match rng.u8(..4) {
        0 => torus(12, 6),
        1 => {
            let points: Vec<_> = (0..6).map(|_| snap(point(rng, 2.0))).collect();
            TriangleMesh::new(&points, &[[0, 1, 2], [1, 2, 3], [3, 4, 5], [0, 0, 1]]).unwrap()
        }
        _ => cuboid(Vec3::ZERO, snap(point(rng, 1.0).abs() + 0.6)),
    };
    let scale = if rng.u8(..4) == 0 { vec3(-1.0, 1.0, 2.0) } else { Vec3::ONE };
    let turn = if lattice && rng.bool() { Quat::IDENTITY } else { rotation(rng, lattice) };
    Prop::new(mesh, Affine3A::from_scale_rotation_translation(scale, turn, snap(point(rng, 2.0))))
}

pub fn scenery_of(props: impl IntoIterator<Item = Prop>) -> Scenery<u32> {
    let mut scenery = Scenery::default();
    (0..).zip(props).for_each(|(key, prop)| scenery.set(key, prop).unwrap());
    scenery
}

pub fn still(mesh: TriangleMesh) -> Prop {
    Prop::new(mesh, Affine3A::IDENTITY)
}

/// A viewer with a square screen: of 90° from 0.25 on, or 8 wide.
#[derive(Clone, Copy, Debug)]
pub struct Eye {
    pub pose: Affine3A,
    pub perspective: bool,
}

impl Eye {
    pub fn random(rng: &mut Rng) -> Self {
        let square = rng.bool();
        let turn = rotation(rng, square);
        let distance = if rng.u8(..4) == 0 { 1.0 } else { 6.0 };
        Self { pose: Affine3A::from_rotation_translation(turn, turn * Vec3::Z * distance), perspective: rng.bool() }
    }

    /// Orthographic, looking at the origin.
    pub fn at(position: Vec3) -> Self {
        Self { pose: Affine3A::look_at_rh(position, Vec3::ZERO, Vec3::Y).inverse(), perspective: false }
    }

    pub fn viewpoint(&self) -> Viewpoint<u32> {
        Viewpoint::new(
            if self.perspective { Lens::perspective(FRAC_PI_2, 1.0, 0.25) } else { Lens::orthographic(8.0, 8.0) },
            self.pose,
        )
    }

    pub fn see(&self, scenery: &Scenery<u32>) -> SpaceZBuffer<u32> {
        let mut buffer = SpaceZBuffer::default();
        buffer.update(scenery, &self.viewpoint()).unwrap();
        buffer.validate().unwrap();
        buffer
    }

    /// The distance, prop and triangle of all that a ray through the screen hits, nearest first.
    pub fn cast(&self, scenery: &Scenery<u32>, at: DVec2) -> Vec<(f64, u32, usize)> {
        let (origin, way) = if self.perspective {
            (at.extend(-1.0) * 0.25, at.extend(-1.0))
        } else {
            ((at * 4.0).extend(0.0), DVec3::NEG_Z)
        };
        let (origin, way) = (
            self.pose.as_daffine3().transform_point3(origin),
            self.pose.as_daffine3().transform_vector3(way).normalize(),
        );
        let mut hits = Vec::new();
        for (key, prop) in scenery.props() {
            for (index, triangle) in prop.mesh.triangles().iter().enumerate() {
                let place = |corner: u32| {
                    prop.pose.as_daffine3().transform_point3(prop.mesh.positions()[corner as usize].into()) - origin
                };
                let [a, b, c] = triangle.map(place);
                let turns = [a.cross(b), b.cross(c), c.cross(a)].map(|normal| normal.dot(way));
                let normal = (b - a).cross(c - a);
                let distance = normal.dot(a) / normal.dot(way);
                if (turns.iter().all(|&turn| turn > 0.0) || turns.iter().all(|&turn| turn < 0.0)) && distance > -1e-5 {
                    hits.push((distance, key, index));
                }
            }
        }
        hits.sort_by(|a, b| a.0.total_cmp(&b.0));
        hits
    }
}
