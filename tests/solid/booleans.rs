//! Set operations, carving and sections.

use std::collections::HashMap;

use bevy_space_model::solid::{Solid, SolidModel, SolidRegion};
use bevy_space_model::{RegionOp, ShapeError, SpaceFilter};
use fastrand::Rng;
use glam::{Affine3A, IVec3, Quat, Vec3, vec3};

use crate::scenes::{
    Block, Cubes, Lattice, any_pose, any_solid, area_of, at, box_triangles, cubes_between, cuboid, hollow, model_of,
    point, seeds, solid_of, square, torus,
};
use crate::twin;

pub fn assert_closed(triangles: impl Iterator<Item = [Vec3; 3]>, place: &str) {
    let mut balance: HashMap<[[u32; 3]; 2], i32> = HashMap::new();
    for [a, b, c] in triangles.map(|corners| corners.map(|corner| (corner + 0.0).to_array().map(f32::to_bits))) {
        [[a, b], [b, c], [c, a]]
            .into_iter()
            .for_each(|[from, to]| *balance.entry([from.min(to), from.max(to)]).or_default() += from.cmp(&to) as i32);
    }
    assert!(balance.values().all(|&sum| sum == 0), "{place}: the surface is open");
}

fn assert_is(region: &SolidRegion<u32>, cubes: &Cubes, place: &str) {
    assert!((region.volume() - cubes.len() as f64).abs() < 1e-7, "{place}: {}, not {}", region.volume(), cubes.len());
    assert!((region.area() - area_of(cubes)).abs() < 1e-6, "{place}: area {}, not {}", region.area(), area_of(cubes));
    assert_closed(region.to_solid().triangles().map(|entry| entry.1), place);
}

#[test]
fn set_operations_on_a_lattice_count_the_right_cubes() {
    for seed in seeds(10) {
        let (mut rng, mut lattice) = (Rng::with_seed(seed), Lattice::default());
        for step in 0..4 {
            (0..4).for_each(|_| lattice.edit(&mut rng, 6));
            let (model, keys, place) = (&lattice.model, lattice.keys(), format!("seed {seed}, step {step}"));
            let first = keys.first().map(|key| lattice.cubes[key].clone()).unwrap_or_default();
            for (op, cubes) in [
                (RegionOp::Union, lattice.covered(|_| true)),
                (RegionOp::Xor, lattice.covered(|count| count % 2 == 1)),
                (RegionOp::Covered(2), lattice.covered(|count| count >= 2)),
                (RegionOp::Difference, &first & &lattice.covered(|count| count == 1)),
            ] {
                assert_is(&model.region(op, &keys).unwrap(), &cubes, &format!("{place}, {op:?}"));
            }
            for pair in keys.windows(2) {
                assert_is(
                    &model.region(RegionOp::Intersection, pair).unwrap(),
                    &(&lattice.cubes[&pair[0]] & &lattice.cubes[&pair[1]]),
                    &place,
                );
            }
        }
    }
}

#[test]
fn results_go_back_in_ten_times_over() {
    // The last two leave a flat crumb, and bundles of slivers.
    for seed in seeds(4).chain([35, 102]) {
        let mut rng = Rng::with_seed(seed);
        let mut model = model_of([(torus(8, 5), Affine3A::IDENTITY), (Solid::default(), Affine3A::IDENTITY)]);
        for round in 0..10 {
            // The same tool twice lies within rounding of its own cut.
            if round % 4 != 3 {
                model.reshape(1, any_solid(&mut rng), any_pose(&mut rng, 1.0)).unwrap();
            }
            let place = format!("seed {seed}, round {round}");
            let [union, common, rest] = [RegionOp::Union, RegionOp::Intersection, RegionOp::Difference]
                .map(|op| model.region(op, &[0, 1]).unwrap());
            let [own, tool] = [0, 1].map(|key| model.volume(key).unwrap());
            assert!(
                (union.volume() + common.volume() - own - tool).abs() < 1e-7
                    && (rest.volume() + common.volume() - own).abs() < 1e-7,
                "{place}"
            );
            let (kept, soups) = (if round % 2 == 0 { union } else { rest }, [0, 1].map(|key| twin::soup(&model, key)));
            for (triangle, source) in kept.triangles().iter().zip(kept.sources()).step_by(7) {
                let face = soups[source.entity as usize][model
                    .solid(source.entity)
                    .unwrap()
                    .triangles()
                    .position(|entry| entry.0 == source.triangle)
                    .unwrap()];
                assert!(twin::point_distance(&[face], kept.positions()[triangle[0] as usize]) < 1e-5, "{place}");
            }
            let solid = if seed % 2 == 0 { kept.to_solid() } else { Solid::new(&kept.to_triangle_mesh().unwrap()) };
            assert_closed(solid.triangles().map(|entry| entry.1), &place);
            assert!(solid.triangles().count() < 4000, "{place}: slivers breed");
            model.reshape(0, solid, Affine3A::IDENTITY).unwrap();
            assert!((model.volume(0).unwrap() - kept.volume()).abs() < 1e-4, "{place}");
        }
        if seed % 4 == 0 {
            model.validate().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        }
    }
}

#[test]
fn carving_a_lattice_takes_and_adds_the_right_cubes() {
    for seed in seeds(10) {
        let mut rng = Rng::with_seed(seed);
        let block = Block::random(&mut rng);
        let (pose, mut cubes) = block.placed(&mut rng);
        let mut model = model_of([(block.solid, pose)]);
        for step in 0..12 {
            let tool = Block::random(&mut rng);
            let ((pose, reached), adds) = (tool.placed(&mut rng), rng.bool());
            let changed = if adds { model.add_to(0, &tool.solid, pose) } else { model.carve(0, &tool.solid, pose) }
                .unwrap()
                .changed;
            let before = std::mem::take(&mut cubes);
            cubes = if adds { &before | &reached } else { &before - &reached };
            assert!(changed || cubes == before);
            assert!((model.volume(0).unwrap() - cubes.len() as f64).abs() < 1e-3, "seed {seed}, step {step}");
            assert_closed(
                model.solid(0).unwrap().triangles().map(|entry| entry.1),
                &format!("seed {seed}, step {step}"),
            );
        }
    }
}

#[test]
fn carving_gives_the_difference() {
    for seed in seeds(6) {
        let mut rng = Rng::with_seed(seed);
        let mut model = model_of([(any_solid(&mut rng), any_pose(&mut rng, 0.2))]);
        for step in 0..8 {
            let (tool, pose) = (any_solid(&mut rng), any_pose(&mut rng, 1.0) * Affine3A::from_scale(Vec3::splat(0.5)));
            model.insert(1, tool.clone(), pose).unwrap();
            let want = model.region(RegionOp::Difference, &[0, 1]).unwrap().volume();
            model.remove(1).unwrap();
            model.carve(0, &tool, pose).unwrap();
            assert!((model.volume(0).unwrap() - want).abs() < 1e-4, "seed {seed}, step {step}");
            assert_closed(
                model.solid(0).unwrap().triangles().map(|entry| entry.1),
                &format!("seed {seed}, step {step}"),
            );
            let spot = point(&mut rng, 1.0);
            assert_eq!(model.cell_at(spot).unwrap().shapes(), model.shapes_at(spot));
        }
    }
}

#[test]
fn a_piece_that_is_cut_loose_still_collides_from_inside() {
    let mut model = model_of([
        (cuboid([0.0; 3], [10.0, 1.0, 1.0]), at(Vec3::ZERO)),
        (cuboid([-2.0; 3], [2.0; 3]), at(Vec3::Y * 50.0)),
    ]);
    assert_eq!(
        model
            .carve(0, &cuboid([1.0, -1.0, -1.0], [9.0, 2.0, 2.0]), Affine3A::IDENTITY)
            .map(|done| (done.changed, done.is_empty)),
        Ok((true, false))
    );
    for (x, collides) in [(0.0, true), (5.0, false), (10.0, true)] {
        model.set_pose(1, at(Vec3::X * x)).unwrap();
        assert_eq!(model.collides(0, 1), collides);
    }
    let sheet = square([[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.]]);
    assert!(matches!(model.carve(0, &sheet, Affine3A::IDENTITY), Err(ShapeError::Open { .. })));
    assert_eq!(
        model.carve(0, &cuboid([-20.0; 3], [20.0; 3]), Affine3A::IDENTITY).map(|done| (done.changed, done.is_empty)),
        Ok((true, true))
    );
    assert!(model.solid(0).unwrap().is_empty() && !model.collides(0, 1));
}

#[test]
fn a_cross_section_has_holes_where_the_solid_has_cavities() {
    let model: SolidModel<u32> =
        model_of([(hollow(2.0, 1.0), at(Vec3::ZERO)), (cuboid([0.0; 3], [1.0; 3]), at(Vec3::X * 5.0))]);
    let areas = |origin: Vec3, rotation: Quat| -> Vec<_> {
        let sections = model.cross_section(origin, rotation, &SpaceFilter::default()).unwrap();
        sections
            .iter()
            .map(|section| {
                (section.entity, (section.region.area() * 1e3).round() / 1e3, section.region.patches()[0].holes().len())
            })
            .collect()
    };
    assert_eq!(areas(Vec3::ZERO, Quat::IDENTITY), [(0, 12.0, 1), (1, 1.0, 0)]);
    assert_eq!(areas(vec3(0.0, 0.0, 1.0), Quat::IDENTITY), [(0, 16.0, 0)]);
    assert_eq!(areas(Vec3::ZERO, Quat::from_rotation_y(std::f32::consts::FRAC_PI_4)), [(0, 16.971, 1)]);
}

#[test]
fn prisms_along_y_unite() {
    let ring = [[4.0, 0.0], [0.0, 4.0], [-4.0, 0.0], [0.0, -4.0]];
    let corner = |index: usize, y: f32| vec3(ring[index % 4][0], y, ring[index % 4][1]);
    let quads = (0..4).map(|at| [corner(at, 0.0), corner(at, 2.0), corner(at + 1, 2.0), corner(at + 1, 0.0)]);
    let caps = [[0, 1, 2, 3].map(|at| corner(at, 0.0)), [3, 2, 1, 0].map(|at| corner(at, 2.0))];
    let prism = solid_of(&Vec::from_iter(quads.chain(caps).flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]])));
    let model = model_of([(prism.clone(), at(Vec3::ZERO)), (prism, at(Vec3::X * 2.0))]);
    model.validate().unwrap();
    assert_eq!(model.region(RegionOp::Union, &[0, 1]).unwrap().volume(), 92.0);
}

#[test]
fn a_flush_cut_with_decimal_sizes_leaves_no_lid() {
    let centred = |size: Vec3| cuboid(-size / 2.0, size / 2.0);
    for seed in seeds(40) {
        let mut rng = Rng::with_seed(seed);
        let [depth, rest] = if seed == 0 { [62, 41] } else { [(); 2].map(|()| rng.u32(10..900)) };
        let [depth, rest, height] = [depth, rest, depth + rest].map(|tenths| tenths as f32 / 10.0);
        let pose = if seed % 2 == 0 { Affine3A::IDENTITY } else { any_pose(&mut rng, 20.0) };
        let tool = (centred(vec3(4.0, depth, 4.0)), pose * at(Vec3::Y * (rest + depth / 2.0)));
        let mut model = model_of([(centred(vec3(9.0, height, 9.0)), pose * at(Vec3::Y * height / 2.0)), tool.clone()]);
        let region = model.region(RegionOp::Difference, &[0, 1]).unwrap();
        model.carve(0, &tool.0, tool.1).unwrap();
        model.remove(1).unwrap();
        let exported = [region.to_solid(), Solid::new(&region.to_triangle_mesh().unwrap())];
        for model in exported.map(|solid| model_of([(solid, Affine3A::IDENTITY)])).iter().chain([&model]) {
            let [from, down] = [pose.transform_point3(vec3(0.3, height + 1.0, 0.7)), pose.transform_vector3(-Vec3::Y)];
            let hit = model.cast_ray(from, down, 999.0, false, &SpaceFilter::default()).unwrap();
            assert!((hit.distance / down.length() - 1.0 - depth).abs() < 1e-3, "seed {seed}: {hit:?}");
            let want = f64::from((81.0 * height - 16.0 * depth) * pose.matrix3.determinant().abs());
            assert!((model.volume(0).unwrap() / want - 1.0).abs() < 1e-4, "seed {seed}");
            assert_closed(model.solid(0).unwrap().triangles().map(|entry| entry.1), &format!("seed {seed}"));
        }
    }
}

#[test]
fn blocks_that_are_stacked_with_decimal_sizes_become_one() {
    for tenths in 30..60u8 {
        let height = f32::from(tenths) / 10.0;
        let top = (cuboid([0.0, -3.1, 0.0], [2.0, 3.1, 2.0]), at(Vec3::Y * (height + 3.1)));
        let mut model = model_of([(cuboid([0.0; 3], [2.0, height, 2.0]), at(Vec3::ZERO)), top.clone()]);
        let exported = model_of([(model.region(RegionOp::Union, &[0, 1]).unwrap().to_solid(), at(Vec3::ZERO))]);
        assert!(!model.add_to(0, &top.0, top.1).unwrap().fell_apart);
        for model in [&exported, &model] {
            let area = model.region(RegionOp::Union, &[0]).unwrap().area();
            assert!((area - f64::from(8.0 + 8.0 * (height + 6.2))).abs() < 1e-3, "{height}: {area}");
        }
    }
}

/// The parts of some cubes that hang together by faces, edges or corners, the largest first.
fn pieces_of(cubes: &Cubes) -> Vec<usize> {
    let (mut left, mut sizes) = (cubes.clone(), Vec::new());
    while let Some(first) = left.pop_first() {
        let (mut open, before) = (vec![IVec3::from(first)], left.len() + 1);
        while let Some(cube) = open.pop() {
            open.extend(
                cubes_between(cube - 1, cube + 2).into_iter().filter(|next| left.remove(next)).map(IVec3::from),
            );
        }
        sizes.push(before - left.len());
    }
    sizes.sort_by(|a, b| b.cmp(a));
    sizes
}

#[test]
fn a_carve_tells_of_the_pieces_that_it_cuts_loose() {
    let mut taken = 0;
    for seed in seeds(60) {
        let mut rng = Rng::with_seed(seed);
        let mut model = model_of([(cuboid([-2.0; 3], [4.0; 3]), at(Vec3::ZERO))]);
        let mut cubes = cubes_between(IVec3::splat(-2), IVec3::splat(4));
        while !cubes.is_empty() {
            let tool = Block::random(&mut rng);
            let (pose, reached) = tool.placed(&mut rng);
            let fell_apart = model.carve(0, &tool.solid, pose).unwrap().fell_apart;
            cubes = &cubes - &reached;
            let want = pieces_of(&cubes);
            assert_eq!(fell_apart, want.len() > 1, "seed {seed}: {want:?}");
            if fell_apart || rng.u8(..40) == 0 {
                let loose = model.take_loose_pieces(0).unwrap().into_iter();
                let loose = model_of(loose.map(|piece| (piece, Affine3A::IDENTITY)));
                let mut got: Vec<_> = loose.shapes().map(|key| loose.volume(key).unwrap().round() as usize).collect();
                got.sort_by(|a, b| b.cmp(a));
                got.insert(0, model.volume(0).unwrap().round() as usize);
                assert_eq!(got, if want.is_empty() { vec![0] } else { want }, "seed {seed}");
                taken += loose.stats().shapes;
                break;
            }
        }
    }
    assert!(taken > 0);
}

#[test]
fn a_solid_that_cuts_itself_or_lies_mostly_outside_the_result_gives_the_right_volume() {
    let bars = [box_triangles([-3.0, -1.0, -1.0], [3.0, 1.0, 1.0]), box_triangles([-1.0, -3.0, -1.0], [1.0, 3.0, 2.0])];
    let far = (0..20u8)
        .flat_map(|index| box_triangles([10.0 + 2.0 * f32::from(index); 3], [11.0 + 2.0 * f32::from(index); 3]));
    let solid = solid_of(&Vec::from_iter(bars.concat().into_iter().chain(far)));
    for scale in [1.0, 0.01, 300.0, 1.0] {
        let pose = Affine3A::from_scale(Vec3::splat(scale)) * Affine3A::from_rotation_x(0.3);
        let model = model_of([(solid.clone(), pose), (cuboid([0.0, -4.0, -4.0], [4.0; 3]), pose)]);
        let volumes = [model.volume(0).unwrap(), model.region(RegionOp::Intersection, &[0, 1]).unwrap().volume()];
        assert_eq!(volumes.map(|volume| (volume / f64::from(scale).powi(3) * 10.0).round()), [720.0, 260.0]);
    }
}
