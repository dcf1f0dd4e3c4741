//! Carving and adding in place.

use std::collections::BTreeSet;

use bevy_space_model::plane::{Outline2d, PlaneModel};
use bevy_space_model::{RegionOp, ShapeError};
use fastrand::Rng;
use glam::{Affine2, Vec2, vec2};

use crate::scenes::{Scene, at, cases, components, middle, rectangle, seeds, star};

#[test]
fn a_carved_shape_is_the_region_that_the_set_operation_gives() {
    for (seed, scene, mut rng) in cases(60).chain(seeds(20).map(|seed| (seed, Scene::Tiny, Rng::with_seed(seed)))) {
        let mut model = scene.model(&mut rng, 4, 1.0);
        let doubled = scene.pose(&mut rng) * Affine2::from_scale(Vec2::splat(2.0));
        model.insert(9, scene.filled_outline(&mut rng), doubled).unwrap();
        let mut told: BTreeSet<_> = BTreeSet::new();
        for step in 0..25 {
            let place = format!("seed {seed}, {scene:?}, step {step}");
            let (tool, pose, adds) = (scene.filled_outline(&mut rng), scene.pose(&mut rng), rng.u8(..3) == 0);
            model.insert(10, tool.clone(), pose).unwrap();
            let want = model.region(if adds { RegionOp::Union } else { RegionOp::Difference }, &[9, 10]).unwrap();
            model.remove(10).unwrap();
            let carved = if adds { model.add_to(9, &tool, pose) } else { model.carve(9, &tool, pose) };
            model.validate().unwrap_or_else(|error| panic!("{place}: {error}"));
            if carved == Err(ShapeError::NotFilled) {
                assert_eq!(model.area(9), Ok(0.0));
                break;
            }
            let got = model.region(RegionOp::Union, &[9]).unwrap();
            assert!((got.area() - want.area()).abs() < 0.01, "{place}: {} for {}", got.area(), want.area());
            assert!(!carved.unwrap().is_empty || got.is_empty(), "{place}");
            if rng.u8(..4) == 0 {
                let pose = model.pose(9).unwrap();
                let mut total = 0.0;
                for piece in model.take_loose_pieces(9).unwrap() {
                    model.insert(10, piece, pose).unwrap();
                    total += model.area(10).unwrap();
                    model.remove(10).unwrap();
                }
                assert!((total + model.area(9).unwrap() - got.area()).abs() < 1e-3, "{place}");
            }
            model.set_pose(9, scene.step(&mut rng, model.pose(9).unwrap())).unwrap();
            model.validate().unwrap_or_else(|error| panic!("{place}: {error}"));
            for change in model.take_contact_changes() {
                assert!(if change.started { told.insert(change.pair) } else { told.remove(&change.pair) }, "{place}");
            }
            assert_eq!(told, model.colliding_pairs().collect(), "{place}");
        }
    }
}

#[test]
fn pieces_come_loose_just_when_the_squares_part() {
    let mut falls = 0;
    for seed in seeds(150) {
        let mut rng = Rng::with_seed(seed);
        let mut model = PlaneModel::default();
        // Mirrored for odd seeds.
        let frame =
            if seed % 2 == 0 { Affine2::IDENTITY } else { at(12.0, 0.0) * Affine2::from_scale(vec2(-1.0, 1.0)) };
        model.insert(0, rectangle(0., 0., 12., 12.), frame).unwrap();
        let mut squares: BTreeSet<_> = (0..144).map(|index| (index / 12, index % 12)).collect();
        for step in 0..20 {
            let (x, y, long) = (rng.i32(-2..12), rng.i32(-2..12), rng.i32(1..9));
            let (width, height) = if rng.bool() { (long, 1) } else { (1, long) };
            // A margin keeps the pieces from meeting at corners.
            let tool = rectangle(-0.125, -0.125, width as f32 + 0.125, height as f32 + 0.125);
            let carved = model.carve(0, &tool, at(x as f32, y as f32)).unwrap();
            squares.retain(|square| !((x..x + width).contains(&square.0) && (y..y + height).contains(&square.1)));
            let groups = components(&squares);
            assert_eq!(carved.fell_apart, groups.len() > 1, "seed {seed}, step {step}");
            let area = model.area(0).unwrap();
            let pieces = model.take_loose_pieces(0).unwrap();
            assert_eq!(pieces.len(), groups.len().saturating_sub(1), "seed {seed}, step {step}");
            let mut loose_area = 0.0;
            for piece in pieces {
                model.insert(1, piece, frame).unwrap();
                assert!(groups.iter().any(|group| {
                    squares.iter().all(|&square| (model.shapes_at(middle(square)) == [1]) == group.contains(&square))
                }));
                loose_area += model.area(1).unwrap();
                model.remove(1).unwrap();
                falls += 1;
            }
            assert_eq!(loose_area + model.area(0).unwrap(), area);
            squares.retain(|&square| model.shapes_at(middle(square)) == [0]);
            model.validate().unwrap();
        }
    }
    assert!(falls > 200);
}

#[test]
fn the_ground_stays_when_a_chunk_with_more_corners_comes_loose() {
    let mut model = PlaneModel::default();
    model.insert(0, rectangle(0., 0., 100., 10.), Affine2::IDENTITY).unwrap();
    model.add_to(0, &star(200, 6.0), at(101.0, 5.0)).unwrap();
    assert!(model.carve(0, &rectangle(80., -9., 81., 19.), Affine2::IDENTITY).unwrap().fell_apart);
    assert_eq!((model.take_loose_pieces(0).unwrap().len(), model.area(0)), (1, Ok(800.0)));
}

#[test]
fn ten_thousand_bites_leave_no_slivers() {
    let mut rng = Rng::with_seed(5);
    let mut model = PlaneModel::default();
    model.insert(0, rectangle(0., 0., 300., 300.), Affine2::from_angle_translation(0.2, vec2(900.0, 0.0))).unwrap();
    // Squares of a turned grid are meant to be flush, but each is rounded by itself.
    let frame = Affine2::from_angle_translation(0.7, vec2(1020.0, 100.0));
    for bite in 0..10_000 {
        let (tool, pose) = match bite % 2 {
            0 => (rectangle(0., 0., 3., 3.), frame * at(rng.u8(..25) as f32 * 3.0, rng.u8(..25) as f32 * 3.0)),
            _ => (
                star(8, 1.5),
                Affine2::from_angle_translation(rng.f32(), vec2(900.0, 220.0) + vec2(rng.f32(), rng.f32()) * 60.0),
            ),
        };
        model.carve(0, &tool, pose).unwrap();
    }
    model.validate().unwrap();
    let region = model.region(RegionOp::Union, &[0]).unwrap();
    let perimeter = |ring: &[glam::DVec2]| {
        (0..ring.len()).map(|index| ring[index].distance(ring[(index + 1) % ring.len()])).sum::<f64>()
    };
    let slivers = region.patches().iter().filter(|patch| patch.area() < 1e-5 * perimeter(patch.outer())).count();
    assert!(slivers <= 2, "{slivers} of {} patches are slivers", region.patches().len());
    let (from, to) = (frame.transform_point2(Vec2::splat(0.5)), frame.transform_point2(vec2(74.0, 71.0)));
    assert!(model.line_of_sight(from, to, &Default::default()), "a hair is left between the squares");
}

#[test]
fn a_refused_carve_changes_nothing() {
    let mut model = PlaneModel::default();
    let (square, line) = (rectangle(0., 0., 4., 4.), Outline2d::polyline([Vec2::ZERO, Vec2::ONE]).unwrap());
    assert!(model.insert_all([(0, square.clone(), at(0., 0.)), (1, line.clone(), at(0., 0.))]).is_empty());
    assert_eq!(model.carve(0, &line, at(1., 1.)), Err(ShapeError::NotFilled));
    assert_eq!(model.carve(1, &square, at(0., 0.)), Err(ShapeError::NotFilled));
    assert_eq!(model.carve(2, &square, at(0., 0.)), Err(ShapeError::UnknownShape));
    assert_eq!(model.carve(0, &square, at(f32::NAN, 0.)), Err(ShapeError::PoseNotFinite));
    assert!(matches!(model.add_to(0, &square, at(1e9, 0.)), Err(ShapeError::OutOfRange { .. })));
    assert_eq!(model.outline(0), Some(&square));
    model.validate().unwrap();

    assert!(model.carve(0, &square, at(0., 0.)).unwrap().is_empty && !model.collides(0, 1));
    assert!(!model.add_to(0, &square, at(0., 0.)).unwrap().is_empty && model.collides(0, 1));
}
