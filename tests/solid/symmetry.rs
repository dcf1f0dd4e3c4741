//! No answer depends on which axis is which: each scene is run under all 48 ways to swap and mirror them.

use std::f32::consts::FRAC_PI_2;

use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::solid::{Solid, SolidModel};
use bevy_space_model::{RegionOp, SpaceFilter};
use fastrand::Rng;
use glam::{Affine3A, DVec2, Mat3, Quat, Vec2, Vec3, dvec2, vec3};

use crate::booleans::assert_closed;
use crate::common::{seeds, symmetries};
use crate::scenes::{Block, at, model_of, point, solid_of, square};

/// A triangle on whole numbers, pushed along y.
fn prism(rng: &mut Rng) -> Solid {
    let has_area = |[a, b, c]: &[Vec2; 3]| (b - a).perp_dot(c - a).abs() > 2.0;
    let ring = std::iter::repeat_with(|| [(); 3].map(|()| point(rng, 3.4).truncate().round())).find(has_area).unwrap();
    let heights = [rng.i8(-2..0), rng.i8(1..3)].map(f32::from);
    let corner = |index: usize, end: usize| vec3(ring[index % 3].x, heights[end], ring[index % 3].y);
    let sides = (0..3).flat_map(|at| {
        [[corner(at, 0), corner(at, 1), corner(at + 1, 1)], [corner(at, 0), corner(at + 1, 1), corner(at + 1, 0)]]
    });
    solid_of(&Vec::from_iter(sides.chain([[0, 1, 2].map(|at| corner(at, 0)), [2, 1, 0].map(|at| corner(at, 1))])))
}

/// A cylinder or a cone round y.
fn turned(rng: &mut Rng, is_cone: bool) -> Solid {
    let (radius, half) = (f64::from(rng.u8(1..4)), f64::from(rng.u8(1..3)));
    let mut profile = vec![DVec2::Y * -half, dvec2(radius, -half), dvec2(radius, half), DVec2::Y * half];
    profile.drain(2..2 + usize::from(is_cone));
    Solid::new(&TriangleMesh::lathe(&profile, [4, 6, 8][rng.usize(..3)]).unwrap())
}

/// Solids on whole numbers, so that much of them is flush, in line, or straight over something else.
fn scene(seed: u64, count: usize) -> Vec<(Solid, Affine3A)> {
    let mut rng = Rng::with_seed(seed);
    let shape = |index: usize| {
        let kind = if index < 2 { seed % 4 } else { rng.u64(..4) };
        let solid = match kind {
            0 => prism(&mut rng),
            1 | 2 => turned(&mut rng, kind == 2),
            _ => Block::random(&mut rng).solid,
        };
        (solid, at(point(&mut rng, 1.4).round()))
    };
    (0..count).map(shape).collect()
}

fn under(symmetry: Mat3, shapes: &[(Solid, Affine3A)]) -> SolidModel<u32> {
    model_of(shapes.iter().map(|(solid, pose)| (solid.clone(), Affine3A::from_mat3(symmetry) * *pose)))
}

/// Checks that `measure` gives the same numbers under each symmetry as under none.
fn assert_alike(seed: u64, slack: f64, measure: impl Fn(Mat3) -> Vec<f64>) {
    let want = measure(Mat3::IDENTITY);
    for symmetry in symmetries().skip(1) {
        let got = measure(symmetry);
        let is_alike = got.len() == want.len() && got.iter().zip(&want).all(|(got, want)| (got - want).abs() <= slack);
        assert!(is_alike, "seed {seed}, under {symmetry}: {got:?}, not {want:?}");
    }
}

#[test]
fn set_operations_and_cells_are_alike() {
    for seed in seeds(4) {
        let shapes = scene(seed, 2 + (seed / 4 % 2) as usize);
        let keys = Vec::from_iter(0..shapes.len() as u32);
        assert_alike(seed, 1e-6, |symmetry| {
            let (model, place) = (under(symmetry, &shapes), format!("seed {seed}, under {symmetry}"));
            model.validate().unwrap_or_else(|error| panic!("{place}: {error}"));
            let regions = [RegionOp::Union, RegionOp::Intersection, RegionOp::Difference, RegionOp::Xor]
                .map(|op| model.region(op, &keys).unwrap());
            for region in &regions {
                let corner = |vertex: u32| region.positions()[vertex as usize].as_vec3();
                assert_closed(region.triangles().iter().map(|triangle| triangle.map(corner)), &place);
            }
            let filled: f64 =
                model.cells().unwrap().filter(|cell| !cell.shapes().is_empty()).map(|cell| cell.volume()).sum();
            assert!((filled - regions[0].volume()).abs() < 1e-6, "{place}");
            let cavities = model.cavities().unwrap().into_iter().map(|cavity| cavity.volume);
            regions.iter().flat_map(|region| [region.volume(), region.area()]).chain(cavities).collect()
        });
    }
}

#[test]
fn carving_is_alike() {
    for seed in seeds(8) {
        let shapes = scene(seed, 3);
        assert_alike(seed, 1e-3, |symmetry| {
            let mut model = under(symmetry, &shapes[..1]);
            let [first, second] = [1, 2].map(|tool| Affine3A::from_mat3(symmetry) * shapes[tool].1);
            model.add_to(0, &shapes[1].0, first).unwrap();
            model.carve(0, &shapes[2].0, second).unwrap();
            assert_closed(model.solid(0).unwrap().triangles().map(|entry| entry.1), &format!("seed {seed}"));
            vec![model.volume(0).unwrap()]
        });
    }
}

#[test]
fn relations_distances_rays_and_sweeps_are_alike() {
    for seed in seeds(12) {
        let (mut shapes, mut rng) = (scene(seed, 3), Rng::with_seed(seed));
        shapes.push((
            square([[-2., 0., -2.], [2., 0., -2.], [2., 0., 2.], [-2., 0., 2.]]),
            at(point(&mut rng, 2.4).round()),
        ));
        shapes.push((Solid::capsule(1.0, 2.0).unwrap(), at(point(&mut rng, 3.4).round())));
        shapes[0].1.translation += glam::Vec3A::from(point(&mut rng, 6.4).round());
        let ways: Vec<_> =
            (0..12).map(|_| [point(&mut rng, 3.4).round(), point(&mut rng, 1.4).round() * 8.0]).collect();
        assert_alike(seed, 1e-4, |symmetry| {
            let (model, all, mut found) = (under(symmetry, &shapes), SpaceFilter::default(), Vec::new());
            for [a, b] in (0..5).flat_map(|a| (0..a).map(move |b| [a, b])) {
                found.push(f64::from(model.relation(a, b).unwrap() as u8));
                found.push(model.distance(a, b).unwrap().distance.into());
            }
            for (index, way) in (0..).zip(&ways) {
                let [from, by] = way.map(|vector| symmetry * vector);
                found.push(model.shapes_at(from).len() as f64);
                found.push(model.cast_ray(from, by, 20.0, false, &all).map_or(-1.0, |hit| hit.distance.into()));
                // A turn is about an axis, which a mirror reverses.
                let turn = from * symmetry.determinant() * if index % 4 == 3 { 0.3 } else { 0.0 };
                let hit = model.sweep(index % 2 * 4, by, turn, &all).unwrap();
                found.push(hit.map_or(-1.0, |hit| hit.time.into()));
            }
            found
        });
    }
}

#[test]
fn cross_sections_are_alike() {
    let turns = [Quat::IDENTITY, Quat::from_rotation_x(FRAC_PI_2), Quat::from_rotation_y(FRAC_PI_2)];
    for seed in seeds(12) {
        let (shapes, mut rng) = (scene(seed, 3), Rng::with_seed(seed));
        let planes = turns.map(|turn| (point(&mut rng, 2.4).round(), (turn * Vec3::Z).round()));
        assert_alike(seed, 1e-4, |symmetry| {
            let model = under(symmetry, &shapes);
            let areas = |&(origin, normal): &(Vec3, Vec3)| {
                let turn = Quat::from_rotation_arc(Vec3::Z, symmetry * normal);
                let sections = model.cross_section(symmetry * origin, turn, &SpaceFilter::default()).unwrap();
                sections.into_iter().map(|section| section.region.area())
            };
            planes.iter().flat_map(areas).collect()
        });
    }
}
