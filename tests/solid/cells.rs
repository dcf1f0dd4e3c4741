//! The cells, and the free space.

use bevy_space_model::solid::{SolidModel, SolidSettings};
use bevy_space_model::{ShapeError, SpaceFilter};
use fastrand::Rng;
use glam::{Affine3A, IVec3, Quat, Vec3, vec3};

use crate::scenes::{
    Cubes, Lattice, STEPS, any_pose, any_solid, at, cubes_between, cuboid, hollow, model_of, point, seeds, square,
};
use crate::twin;

fn volume_in_cells(model: &SolidModel<u32>, depth: usize) -> f64 {
    model.cells().unwrap().filter(|cell| cell.shapes().len() >= depth).map(|cell| cell.volume()).sum()
}

/// The connected parts of the free cubes near the origin, the outside first.
fn free_parts(filled: &Cubes) -> Vec<Cubes> {
    let (mut left, mut parts) = (&cubes_between(IVec3::splat(-9), IVec3::splat(9)) - filled, Vec::new());
    while let Some(first) = left.pop_first() {
        let (mut part, mut open) = (Cubes::new(), vec![first]);
        while let Some(cube) = open.pop() {
            part.insert(cube);
            open.extend(
                STEPS.map(|step| (IVec3::from(cube) + step).to_array()).into_iter().filter(|next| left.remove(next)),
            );
        }
        parts.push(part);
    }
    parts
}

#[test]
fn cells_of_a_lattice_stay_right_through_edits() {
    // With the last seed, a sliver of a cell lies along a face, right on a route's way.
    for seed in seeds(4).chain([124]) {
        let (mut rng, mut lattice) = (Rng::with_seed(seed), Lattice::default());
        for step in 0..5 {
            (0..3).for_each(|_| lattice.edit(&mut rng, 7));
            let (model, place) = (&lattice.model, format!("seed {seed}, step {step}"));
            model.validate().unwrap_or_else(|error| panic!("{place}: {error}"));
            for depth in 1..3 {
                assert!(
                    (volume_in_cells(model, depth) - lattice.covered(|count| count >= depth).len() as f64).abs() < 1e-6,
                    "{place}"
                );
            }
            let parts = free_parts(&lattice.covered(|_| true));
            let mut sealed: Vec<_> = parts[1..].iter().map(|part| part.len() as i64).collect();
            sealed.sort_by(|a, b| b.cmp(a));
            assert_eq!(
                model.cavities().unwrap().iter().map(|cavity| cavity.volume.round() as i64).collect::<Vec<_>>(),
                sealed,
                "{place}"
            );
            for _ in 0..6 {
                let ends = [0; 2].map(|_| point(&mut rng, 3.0).floor());
                let [first, second] =
                    ends.map(|end| parts.iter().position(|part| part.contains(&end.as_ivec3().to_array())));
                let route = model.route(ends[0] + 0.5, ends[1] + 0.5).unwrap();
                assert_eq!(route.is_some(), first.is_some() && first == second, "{place}: {ends:?}");
                let is_clear = |leg: &[Vec3]| model.line_of_sight(leg[0], leg[1], &SpaceFilter::default());
                assert!(route.iter().all(|route| route.windows(2).all(is_clear)), "{place}: {route:?}");
            }
        }
    }
}

#[test]
fn cells_of_turned_solids_and_sheets_stay_right_through_edits() {
    for seed in seeds(4) {
        let mut rng = Rng::with_seed(seed);
        let mut model = model_of((0..3).map(|_| (any_solid(&mut rng), any_pose(&mut rng, 0.7))));
        let sheet = square([[-1., 0., -1.], [1., 0., -1.], [1., 0., 1.], [-1., 0., 1.]]);
        let upright = Affine3A::from_rotation_z(rng.u8(..8) as f32 * std::f32::consts::FRAC_PI_4);
        model.insert(3, sheet, if seed % 2 == 0 { upright } else { any_pose(&mut rng, 0.5) }).unwrap();
        for step in 0..2 {
            model.validate().unwrap_or_else(|error| panic!("seed {seed}, step {step}: {error}"));
            for depth in 1..4 {
                assert!(
                    (volume_in_cells(&model, depth) - model.covered(depth, &SpaceFilter::default()).unwrap().volume())
                        .abs()
                        < 1e-6
                );
            }
            for _ in 0..30 {
                let spot = point(&mut rng, 1.2);
                let want: Vec<_> =
                    (0..3).filter(|&key| twin::encloses(&twin::soup(&model, key), spot.into())).collect();
                assert_eq!(model.cell_at(spot).unwrap().shapes(), want, "seed {seed}");
            }
            model.set_pose(rng.u32(..3), any_pose(&mut rng, 0.7)).unwrap();
        }
    }
}

#[test]
fn walls_stop_at_the_nearest_face() {
    let model = model_of([
        (cuboid([-9.0, -9.0, 0.0], [9.0, 9.0, 1.0]), at(Vec3::ZERO)),
        (cuboid([0.0; 3], [1.0; 3]), at([4.0, -3.0, 3.0])),
    ]);
    let under = model.cell_at(vec3(4.7, -2.9, 2.0)).unwrap();
    assert_eq!([under.floor(), under.ceiling()].map(|face| face.unwrap().entity), [0, 1]);
    assert!((under.volume() - 1.0).abs() < 1e-9);
    // Within the slab, the small cube leaves no mark.
    assert!((model.cell_at(vec3(4.7, -2.9, 0.5)).unwrap().volume() - 162.0).abs() < 1e-9);
    let ways = Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
    let beside: Vec<_> =
        ways.flat_map(|way| under.neighbors_towards(way).unwrap().into_iter().map(move |cell| (way, cell))).collect();
    assert_eq!(beside.len(), under.neighbors().unwrap().len());
    assert!(beside.iter().any(|(way, cell)| *way == Vec3::Z && cell.shapes() == [1]));
    assert!(beside.iter().all(|(way, cell)| cell.neighbors_towards(-*way).unwrap().contains(&under)));
    assert!(model.cells_in(vec3(4.6, -2.95, 1.9), vec3(4.8, -2.8, 2.1)).unwrap() == [under]);
}

#[test]
fn sheets_bar_the_way_and_together_seal_a_cavity() {
    let side = square([[-2., -2., 1.], [2., -2., 1.], [2., 2., 1.], [-2., 2., 1.]]);
    let poses = STEPS.map(|way| {
        Affine3A::from_cols_array(
            &Affine3A::from_quat(Quat::from_rotation_arc(Vec3::Z, way.as_vec3())).to_cols_array().map(f32::round),
        )
    });
    let mut model = model_of(poses.map(|pose| (side.clone(), pose)));
    model.validate().unwrap();
    assert_eq!(model.cavities().unwrap().iter().map(|cavity| cavity.volume.round()).collect::<Vec<_>>(), [8.0]);
    for key in 0..6 {
        assert_eq!(model.is_connected(Vec3::ZERO, Vec3::splat(5.0)), Ok(false));
        model.set_pose(key, poses[key as usize] * at(Vec3::X * 1.5)).unwrap();
        let route = model.route(Vec3::ZERO, Vec3::splat(5.0)).unwrap().unwrap();
        assert!(
            route.windows(2).all(|leg| model.line_of_sight(leg[0], leg[1], &SpaceFilter::default())),
            "{key}: {route:?}"
        );
        model.set_pose(key, poses[key as usize]).unwrap();
    }
}

#[test]
fn cells_are_made_only_when_asked_for_and_an_edit_undoes_few() {
    let mut rng = Rng::with_seed(1);
    let mut model = model_of((0..300).map(|_| (cuboid([0.0; 3], [1.0; 3]), any_pose(&mut rng, 12.0))));
    assert_eq!(model.stats().cells, 0);
    let all = model.cells().unwrap().count();
    model.set_pose(7, at(Vec3::ZERO)).unwrap();
    assert!((all * 9 / 10..all).contains(&model.stats().cells));
    // What was asked before leaves no mark.
    let fresh = model_of((0..300).map(|key| (model.solid(key).unwrap().clone(), model.pose(key).unwrap())));
    assert_eq!(model.cells().unwrap().count(), fresh.cells().unwrap().count());
}

#[test]
fn a_question_past_the_limit_on_cells_is_refused() {
    let mut settings = SolidSettings::default();
    settings.max_cells = 2_000;
    let mut model = SolidModel::new(settings);
    for index in 0..60 {
        let offset = index as f32 - 30.0;
        model.insert(index, cuboid([-40.0, offset, 0.0], [40.0, offset + 0.5, 1.0]), Affine3A::IDENTITY).unwrap();
        model.insert(100 + index, cuboid([offset, -40.0, 0.5], [offset + 0.5, 40.0, 2.0]), Affine3A::IDENTITY).unwrap();
    }
    model.insert(200, hollow(2.0, 1.0), at(Vec3::Z * 500.0)).unwrap();
    assert_eq!(model.cavities(), Err(ShapeError::TooManyCells(2_000)));
    assert_eq!(model.covered(2, &SpaceFilter::default()), Err(ShapeError::TooManyCells(2_000)));
    assert_eq!((model.colliding_pairs().count(), model.volume(200)), (3600, Ok(56.0)));
}

#[test]
fn a_route_towards_a_sealed_place_ends_at_the_nearest_wall() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..6 {
        let pose = Affine3A::from_quat(Quat::from_scaled_axis(point(&mut rng, 3.0)));
        let model = model_of([(hollow(2.0, 1.0), pose)]);
        for (from, goal, want) in [(9.0, 0.5, 2.0), (9.0, -1.5, -2.0), (0.0, 5.0, 1.0)] {
            let [from, goal, want] = [from, goal, want].map(|x| pose.transform_point3(vec3(x, 0.1, 0.2)));
            let route = model.route_towards(from, goal).unwrap().unwrap();
            assert!(route[0] == from && route[route.len() - 1].distance(want) < 1e-3, "{route:?}, not to {want}");
            assert!(route.windows(2).all(|leg| model.line_of_sight(leg[0], leg[1], &SpaceFilter::default())));
        }
        assert_eq!(model.route_towards(pose.transform_point3(Vec3::X * 1.5), Vec3::ZERO), Ok(None));
    }
}

#[test]
fn rooms_that_are_kept_through_edits_give_the_cells_of_a_fresh_model() {
    for seed in seeds(3) {
        let mut rng = Rng::with_seed(seed);
        let mut model = model_of((0..60).map(|_| (cuboid([0.0; 3], [1.0; 3]), any_pose(&mut rng, 5.0))));
        for edit in 0..200 {
            let key = rng.u32(..60);
            let pose = at(point(&mut rng, 0.5)) * model.pose(key).unwrap();
            match edit % 20 {
                0 => _ = model.carve(key, &cuboid([-0.4; 3], [0.4; 3]), pose).unwrap(),
                _ => model.set_pose(key, pose).unwrap(),
            }
            let middle = point(&mut rng, 5.0);
            model.cells_in(middle - 3.0, middle + 3.0).unwrap();
        }
        let fresh = model_of((0..60).map(|key| (model.solid(key).unwrap().clone(), model.pose(key).unwrap())));
        let [kept, made] =
            [&model, &fresh].map(|model| model.cells().unwrap().map(|cell| (cell.corners(), cell.shapes())));
        assert!(kept.eq(made), "seed {seed}");
        assert_eq!(model.stats().cells, fresh.stats().cells, "seed {seed}");
        model.validate().unwrap();
    }
}
