//! Seeded solids and poses.

use std::collections::{BTreeSet, HashMap};

use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::solid::{Solid, SolidModel};
use fastrand::Rng;
use glam::{Affine3A, DVec2, IVec3, Quat, Vec3, dvec2, ivec3, vec3};

pub use crate::common::seeds;

pub type Cubes = BTreeSet<[i32; 3]>;
pub type Triangles = Vec<[Vec3; 3]>;

pub const STEPS: [IVec3; 6] = [IVec3::X, IVec3::Y, IVec3::Z, IVec3::NEG_X, IVec3::NEG_Y, IVec3::NEG_Z];

pub fn triangles_of(mesh: &TriangleMesh) -> Triangles {
    mesh.triangles().iter().map(|triangle| triangle.map(|corner| mesh.positions()[corner as usize])).collect()
}

/// Each triangle has its own vertices, as in an STL file.
pub fn solid_of(triangles: &[[Vec3; 3]]) -> Solid {
    let indices: Vec<_> = (0..triangles.len() as u32).map(|index| [0, 1, 2].map(|corner| 3 * index + corner)).collect();
    Solid::new(&TriangleMesh::new(triangles.as_flattened(), &indices).unwrap())
}

pub fn box_triangles(low: impl Into<Vec3>, high: impl Into<Vec3>) -> Triangles {
    triangles_of(&TriangleMesh::cuboid(low.into(), high.into()).unwrap())
}

pub fn turned_over(triangles: Triangles) -> Triangles {
    triangles.into_iter().map(|[a, b, c]| [a, c, b]).collect()
}

pub fn cuboid(low: impl Into<Vec3>, high: impl Into<Vec3>) -> Solid {
    solid_of(&box_triangles(low, high))
}

/// A cube of half-width `outer` with a cavity of half-width `inner`.
pub fn hollow(outer: f32, inner: f32) -> Solid {
    solid_of(&[box_triangles([-outer; 3], [outer; 3]), turned_over(box_triangles([-inner; 3], [inner; 3]))].concat())
}

pub fn square(corners: [[f32; 3]; 4]) -> Solid {
    let [a, b, c, d] = corners.map(Vec3::from);
    solid_of(&[[a, b, c], [a, c, d]])
}

pub fn torus(around: u32, across: u32) -> Solid {
    let profile: Vec<_> = (0..across)
        .map(|step| DVec2::X + DVec2::from_angle(f64::from(step) * std::f64::consts::TAU / f64::from(across)) * 0.4)
        .collect();
    Solid::new(&TriangleMesh::lathe(&profile, around).unwrap())
}

pub fn at(position: impl Into<Vec3>) -> Affine3A {
    Affine3A::from_translation(position.into())
}

pub fn point(rng: &mut Rng, reach: f32) -> Vec3 {
    (vec3(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0) * reach
}

pub fn any_pose(rng: &mut Rng, reach: f32) -> Affine3A {
    let scale = if rng.u8(..3) == 0 { vec3(-1.0, 0.6, 1.4) } else { Vec3::ONE };
    Affine3A::from_scale_rotation_translation(scale, Quat::from_scaled_axis(point(rng, 3.0)), point(rng, reach))
}

/// A box, a ring, a hollow box, a cup, two boxes through each other, or a grain.
pub fn any_solid(rng: &mut Rng) -> Solid {
    let cup = [dvec2(0.0, -0.5), dvec2(0.6, -0.5), dvec2(1.0, 0.8), dvec2(0.8, 0.8), dvec2(0.0, -0.2)];
    match rng.u8(..6) {
        0 => cuboid(-point(rng, 1.0).abs() - 0.1, [0.5; 3]),
        1 => torus(7, 4),
        2 => hollow(1.0, 0.7),
        3 => Solid::new(&TriangleMesh::lathe(&cup, 5).unwrap()),
        4 => solid_of(
            &[box_triangles([-1.0, -0.3, -0.3], [1.0, 0.3, 0.3]), box_triangles([-0.2, -1.0, -0.2], [0.4, 1.0, 0.3])]
                .concat(),
        ),
        _ => cuboid([-0.05; 3], [0.05; 3]),
    }
}

pub fn model_of(shapes: impl IntoIterator<Item = (Solid, Affine3A)>) -> SolidModel<u32> {
    let mut model = SolidModel::default();
    (0..).zip(shapes).for_each(|(key, (solid, pose))| model.insert(key, solid, pose).unwrap());
    model
}

pub fn cubes_between(low: IVec3, high: IVec3) -> Cubes {
    (low.x..high.x).flat_map(|x| (low.y..high.y).flat_map(move |y| (low.z..high.z).map(move |z| [x, y, z]))).collect()
}

/// A solid on whole numbers, and its unit cubes.
#[derive(Clone)]
pub struct Block {
    pub solid: Solid,
    pub cubes: Cubes,
}

impl Block {
    /// A box, a hollow box, or two boxes that overlap or touch as they like.
    pub fn random(rng: &mut Rng) -> Self {
        let corner = |rng: &mut Rng| ivec3(rng.i32(1..4), rng.i32(1..4), rng.i32(1..4));
        let part = |low: IVec3, high: IVec3| (box_triangles(low.as_vec3(), high.as_vec3()), cubes_between(low, high));
        let (triangles, cubes) = match rng.u8(..5) {
            0 => {
                let size = corner(rng);
                let (outer, inner) = (part(IVec3::ZERO, size + 2), part(IVec3::ONE, size + 1));
                ([outer.0, turned_over(inner.0)].concat(), &outer.1 - &inner.1)
            }
            1 => {
                let start = corner(rng) - 1;
                let (first, second) = (part(IVec3::ZERO, corner(rng)), part(start, start + corner(rng)));
                ([first.0, second.0].concat(), &first.1 | &second.1)
            }
            _ => part(IVec3::ZERO, corner(rng)),
        };
        Self { solid: solid_of(&triangles), cubes }
    }

    /// At a whole position, with its axes swapped and mirrored.
    pub fn placed(&self, rng: &mut Rng) -> (Affine3A, Cubes) {
        let mut axes = Vec3::AXES.map(|axis| if rng.u8(..4) == 0 { -axis } else { axis });
        rng.shuffle(&mut axes);
        let pose =
            Affine3A::from_cols(axes[0].into(), axes[1].into(), axes[2].into(), (point(rng, 2.4).round()).into());
        (
            pose,
            self.cubes
                .iter()
                .map(|&cube| pose.transform_point3(IVec3::from(cube).as_vec3() + 0.5).floor().as_ivec3().into())
                .collect(),
        )
    }
}

/// Blocks that come, go and move, with each one's cubes in the world.
#[derive(Default)]
pub struct Lattice {
    pub model: SolidModel<u32>,
    pub cubes: HashMap<u32, Cubes>,
    blocks: HashMap<u32, Block>,
}

impl Lattice {
    pub fn edit(&mut self, rng: &mut Rng, keys: u32) {
        let key = rng.u32(..keys);
        if self.model.contains(key) && rng.u8(..5) == 0 {
            self.model.remove(key).unwrap();
            self.cubes.remove(&key);
            self.blocks.remove(&key);
            return;
        }
        let block = self.blocks.entry(key).or_insert_with(|| Block::random(rng));
        let (pose, cubes) = block.placed(rng);
        if self.cubes.insert(key, cubes).is_some() {
            self.model.set_pose(key, pose)
        } else {
            self.model.insert(key, block.solid.clone(), pose)
        }
        .unwrap();
    }

    pub fn keys(&self) -> Vec<u32> {
        self.cubes.keys().copied().collect::<BTreeSet<_>>().into_iter().collect()
    }

    pub fn covered(&self, test: impl Fn(usize) -> bool) -> Cubes {
        let all = self.cubes.values().flatten();
        all.filter(|cube| test(self.cubes.values().filter(|cubes| cubes.contains(*cube)).count())).copied().collect()
    }
}

pub fn area_of(cubes: &Cubes) -> f64 {
    cubes
        .iter()
        .flat_map(|&cube| STEPS.map(|step| IVec3::from(cube) + step))
        .filter(|next| !cubes.contains(&next.to_array()))
        .count() as f64
}
