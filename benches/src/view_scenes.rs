//! The scenes that are looked at.

use std::f32::consts::TAU;
use std::path::Path;

use bevy::math::{Affine3A, Quat, Vec3, vec3};
use bevy_space_model::formats::{merge_parts, read_mesh_file};
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::zbuffer::{Lens, Prop, Scenery, Viewpoint};
use fastrand::Rng;

/// The vertical field of view, in degrees, of a square screen.
pub const FOV: f32 = 50.0;
pub const NEAR: f32 = 0.1;

#[derive(Clone, Copy)]
pub struct Camera {
    pub eye: Vec3,
    pub target: Vec3,
}

impl Camera {
    /// From above and to one side, with all between two corners in view.
    pub fn framing([low, high]: [Vec3; 2]) -> Self {
        Self {
            eye: (low + high) / 2.0 + vec3(0.5, 0.7, 0.6).normalize() * 1.15 * low.distance(high),
            target: (low + high) / 2.0,
        }
    }

    /// Each `run` is a hair off the last, so that all of the view is drawn anew.
    pub fn viewpoint(&self, run: usize) -> Viewpoint<u32> {
        let eye = self.eye + Vec3::X * 1e-5 * self.eye.distance(self.target) * run as f32;
        Viewpoint::new(
            Lens::perspective(FOV.to_radians(), 1.0, NEAR),
            Affine3A::look_at_rh(eye, self.target, Vec3::Y).inverse(),
        )
    }
}

/// A closed, knotted tube of about `triangles` triangles.
pub fn knot(triangles: usize) -> TriangleMesh {
    let across = ((triangles / 24) as f32).sqrt() as u32;
    let along = triangles as u32 / 2 / across;
    let spine = |turn: f32| Quat::from_rotation_y(2.0 * turn) * vec3(2.0 + (3.0 * turn).cos(), (3.0 * turn).sin(), 0.0);
    let (mut points, mut faces) = (Vec::new(), Vec::new());
    for (i, j) in (0..along).flat_map(|i| (0..across).map(move |j| (i, j))) {
        let turn = i as f32 * TAU / along as f32;
        let ahead = (spine(turn + 0.01) - spine(turn - 0.01)).normalize();
        points.push(
            spine(turn)
                + Quat::from_axis_angle(ahead, j as f32 * TAU / across as f32) * ahead.cross(Vec3::Y).normalize() * 0.5,
        );
        let index = |di: u32, dj: u32| (i + di) % along * across + (j + dj) % across;
        faces.extend([[index(0, 0), index(1, 1), index(1, 0)], [index(0, 0), index(0, 1), index(1, 1)]]);
    }
    TriangleMesh::new(&points, &faces).unwrap()
}

/// The mesh `name` from a folder of real ones, or else a knot of as many triangles.
pub fn mesh(folder: Option<&Path>, name: &str, triangles: usize) -> TriangleMesh {
    let read = |folder: &Path| {
        read_mesh_file(folder.join(name).join(name).with_extension("obj")).unwrap_or_else(|error| panic!("{error}"))
    };
    folder.map_or_else(|| knot(triangles), |folder| merge_parts(&read(folder)).unwrap())
}

pub fn unit_cube() -> TriangleMesh {
    let corners: Vec<_> =
        (0..8u8).map(|bits| Vec3::from([bits & 1, bits >> 1 & 1, bits >> 2].map(f32::from))).collect();
    let sides = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    TriangleMesh::new(&corners, &sides.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect::<Vec<_>>())
        .unwrap()
}

/// The two corners of each block of a city of `side` by `side`: 3 wide, 4 apart, and 2 to 12 high.
/// A larger city has a smaller one at its middle.
pub fn blocks(side: i32) -> Vec<[Vec3; 2]> {
    let block = |(x, z): (i32, i32)| {
        let low = vec3(4.0 * x as f32, 0.0, 4.0 * z as f32);
        [low, low + vec3(3.0, 2.0 + 10.0 * Rng::with_seed((i64::from(x) << 32 ^ i64::from(z)) as u64).f32(), 3.0)]
    };
    (-side / 2..side / 2).flat_map(|x| (-side / 2..side / 2).map(move |z| (x, z))).map(block).collect()
}

pub fn block_prop(cube: &TriangleMesh, [low, high]: [Vec3; 2]) -> Prop {
    Prop::new(cube.clone(), Affine3A::from_translation(low) * Affine3A::from_scale(high - low))
}

pub fn scenery(props: impl IntoIterator<Item = Prop>) -> Scenery<u32> {
    let mut scenery = Scenery::default();
    (0..).zip(props).for_each(|(key, prop)| scenery.set(key, prop).unwrap());
    scenery
}

pub fn city(side: i32) -> Scenery<u32> {
    let cube = unit_cube();
    scenery(blocks(side).into_iter().map(|block| block_prop(&cube, block)))
}

pub fn above_the_city() -> Camera {
    Camera::framing([vec3(-128.0, 0.0, -128.0), vec3(128.0, 12.0, 128.0)])
}
