//! Random edits, with the validator and the twin after each.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use bevy_space_model::plane::{Outline2d, PlaneModel, PlaneSettings};
use bevy_space_model::{Relation, ShapeError};
use fastrand::Rng;
use glam::{Affine2, DVec2, Vec2, vec2};

use crate::scenes::{Scene, at, laying_all, rectangle, seeds, star};
use crate::twin::{Twin, snap};

/// Inserts, reshapes, moves or removes one of `keys` shapes.
pub fn random_edit(model: &mut PlaneModel<u32>, scene: Scene, rng: &mut Rng, keys: u32) -> Result<(), ShapeError> {
    let key = rng.u32(..keys);
    match (model.pose(key), rng.u8(..20)) {
        (None, _) => model.insert(key, scene.outline(rng), scene.pose(rng)),
        (Some(_), 0) => model.remove(key),
        (Some(pose), 1) => model.reshape(key, scene.outline(rng), pose),
        (Some(_), 2) => model.set_pose(key, scene.pose(rng)),
        (Some(pose), _) => model.set_pose(key, scene.step(rng, pose)),
    }
}

pub fn twins(model: &PlaneModel<u32>) -> BTreeMap<u32, Twin> {
    model.shapes().map(|key| (key, Twin::new(model.outline(key).unwrap(), model.pose(key).unwrap()))).collect()
}

/// The twins of the shapes of [`Scene::model`] that are on layer 1.
pub fn first_layer(model: &PlaneModel<u32>) -> BTreeMap<u32, Twin> {
    twins(model).into_iter().filter(|(key, _)| key % 3 != 2).collect()
}

fn check_edits(scene: Scene, settings: PlaneSettings) -> usize {
    let (mut relinks, mut refusals) = (0, 0);
    for seed in seeds(25) {
        let mut rng = Rng::with_seed(seed);
        let mut model = PlaneModel::new(settings);
        let mut told = BTreeSet::new();
        let keys = rng.u32(2..10);
        for step in 0..200 {
            let place = format!("{scene:?}, seed {seed}, step {step}");
            let before: Vec<_> = (0..keys).map(|key| (model.outline(key).cloned(), model.pose(key))).collect();
            if let Err(error) = random_edit(&mut model, scene, &mut rng, keys) {
                assert_eq!(error, ShapeError::TooManyCrossings(settings.max_crossings), "{place}");
                assert!((0..keys).map(|key| (model.outline(key).cloned(), model.pose(key))).eq(before), "{place}");
                refusals += 1;
            }
            model.validate().unwrap_or_else(|error| panic!("{place}: {error}"));

            let twins = twins(&model);
            let pairs = twins.iter().flat_map(|(&a, twin)| {
                twins.range(a + 1..).filter(|other| twin.collides(other.1)).map(move |(&b, _)| [a, b])
            });
            let pairs: BTreeSet<_> = pairs.collect();
            assert_eq!(model.colliding_pairs().collect::<BTreeSet<_>>(), pairs, "{place}");
            for change in model.take_contact_changes() {
                assert!(if change.started { told.insert(change.pair) } else { told.remove(&change.pair) }, "{place}");
            }
            assert_eq!(told, pairs, "{place}");
            for _ in 0..4 {
                let point = scene.point(&mut rng, 2.0);
                let holders: Vec<_> =
                    twins.iter().filter(|(_, twin)| twin.holds(snap(point.into()))).map(|(&key, _)| key).collect();
                assert_eq!(model.shapes_at(point), holders, "{place}: at {point}");
            }
        }
        relinks += model.stats().relinks;
        model.shapes().collect::<Vec<_>>().into_iter().for_each(|key| model.remove(key).unwrap());
        model.validate().unwrap();
        assert_eq!(model.stats().cells, 1);
    }
    assert!(relinks > 0, "no move was made in place");
    refusals
}

#[test]
fn many_shapes_move_at_once() {
    let scenes = [Scene::Lattice, Scene::WideLattice, Scene::Tiny, Scene::Random];
    for (seed, scene) in seeds(8).flat_map(|seed| scenes.map(|scene| (seed, scene))) {
        let mut rng = Rng::with_seed(seed);
        let mut model = scene.model(&mut rng, 30, 1.5 + (seed % 3) as f32);
        for step in 0..20 {
            let pose = |rng: &mut Rng, key| {
                if rng.u8(..20) == 0 { scene.pose(rng) } else { scene.step(rng, model.pose(key).unwrap()) }
            };
            let moves: Vec<_> = (rng.u32(..12)..30).map(|key| (key, pose(&mut rng, key))).collect();
            assert!(model.set_poses(moves.iter().copied()).is_empty());
            assert!(moves.iter().all(|&(key, pose)| model.pose(key) == Some(pose)));
            model.validate().unwrap_or_else(|error| panic!("{scene:?}, seed {seed}, step {step}: {error}"));
        }
        let twins = twins(&model);
        assert!(
            (0..30).all(|a| (0..a).all(|b| model.collides(a, b) == twins[&a].collides(&twins[&b]))),
            "{scene:?}, seed {seed}"
        );
    }
}

/// Fewer walls are checked for a shape that collides with nothing, so it gets a test of its own.
#[test]
fn a_lone_shape_that_may_cross_itself_meets_the_dust_in_its_way() {
    let dot = Outline2d::points([Vec2::ZERO]).unwrap();
    for (seed, scene) in seeds(200).flat_map(|seed| [Scene::WideLattice, Scene::Random].map(|scene| (seed, scene))) {
        let (mut rng, mut model) = (Rng::with_seed(seed), PlaneModel::default());
        model.insert(0, scene.filled_outline(&mut rng), Affine2::IDENTITY).unwrap();
        for step in 0..30 {
            for key in (1..20).filter(|&key| !model.contains(key)).collect::<Vec<_>>() {
                model.insert(key, dot.clone(), Affine2::from_translation(scene.point(&mut rng, 1.2))).unwrap();
            }
            model.colliding_with(0).collect::<Vec<_>>().into_iter().for_each(|key| model.remove(key).unwrap());
            model.set_pose(0, scene.step(&mut rng, model.pose(0).unwrap())).unwrap();
            model.validate().unwrap_or_else(|error| panic!("{scene:?}, seed {seed}, step {step}: {error}"));
            let twins = twins(&model);
            assert!(twins.range(1..).all(|(&key, twin)| model.collides(0, key) == twin.collides(&twins[&0])));
        }
    }
}

/// A step passes more walls than are worth turning, so that what stands still is lifted too.
#[test]
fn shapes_step_between_bands_of_thick_dust() {
    for (seed, scene) in seeds(6).flat_map(|seed| [Scene::WideLattice, Scene::Random].map(|scene| (seed, scene))) {
        let mut rng = Rng::with_seed(seed);
        let mut model = scene.model(&mut rng, 2, 0.3);
        for key in 2..500 {
            let size = 0.02 * rng.f32();
            let speck = match rng.u64(..1 + seed % 3) {
                0 => Outline2d::points([Vec2::ZERO]).unwrap(),
                1 => Outline2d::polyline([Vec2::ZERO, Vec2::splat(size)]).unwrap(),
                _ => rectangle(0.0, 0.0, size, size),
            };
            let height = [-30.0, 30.0, 3.0][rng.usize(..3)] * (1.0 + rng.f32() / 9.0);
            model.insert(key, speck, at(f32::from(rng.u16(..1024)) / 256.0, height)).unwrap();
        }
        for step in 0..25 {
            let moves = [0, 1].map(|key| (key, scene.step(&mut rng, model.pose(key).unwrap())));
            assert_eq!(model.set_poses(moves), []);
            model.validate().unwrap_or_else(|error| panic!("{scene:?}, seed {seed}, step {step}: {error}"));
        }
        let twins = twins(&model);
        assert!((0..2).all(|a| (2..500).all(|b| model.collides(a, b) == twins[&a].collides(&twins[&b]))));
    }
}

#[test]
fn lattice() {
    check_edits(Scene::Lattice, PlaneSettings::default());
}

#[test]
fn wide_lattice() {
    check_edits(Scene::WideLattice, PlaneSettings::default());
}

#[test]
fn shapes_folded_by_snapping() {
    check_edits(Scene::Tiny, PlaneSettings::default());
}

#[test]
fn random_shapes() {
    check_edits(Scene::Random, PlaneSettings::default());
}

#[test]
fn with_everything_laid() {
    for scene in [Scene::WideLattice, Scene::Tiny, Scene::Random] {
        check_edits(scene, laying_all());
    }
}

#[test]
fn a_small_step_of_a_concave_shape_lifts_few_segments() {
    let (mut rng, mut model) = (Rng::with_seed(1), PlaneModel::default());
    let others = (1..60).map(|key| (key, star(12, 4.0), at(rng.f32() * 200.0, rng.f32() * 60.0 - 30.0)));
    assert_eq!(model.insert_all(others.chain([(0, star(40, 20.0), at(0.0, 0.0))])), []);
    for step in 1..=1000 {
        let pose = at(step as f32 * 0.2, 0.0) * Affine2::from_angle(step as f32 * 0.003);
        assert_eq!(model.set_poses([(0, pose)]), []);
    }
    let stats = model.stats();
    assert_eq!((stats.relinks, stats.reinsertions, stats.visitor_moves), (1000, 0, 0));
    assert!((1..1000 * 40 / 10).contains(&stats.lifted_segments), "{stats:?}");

    model.set_pose(0, at(0.0, 500.0)).unwrap();
    assert_eq!((model.stats().reinsertions, model.stats().lifted_segments), (1, stats.lifted_segments + 40));
}

#[test]
fn shapes_as_wide_as_the_range() {
    check_edits(Scene::Huge, PlaneSettings::default());
}

#[test]
fn an_edit_past_the_crossing_limit_changes_nothing() {
    let mut settings = PlaneSettings::default();
    settings.max_crossings = 15;
    assert!(check_edits(Scene::Random, settings) > 100);
}

#[test]
fn relations_match_sets_of_unit_squares() {
    let mut seen = HashSet::new();
    for seed in seeds(300) {
        let mut rng = Rng::with_seed(seed);
        let mut model = PlaneModel::default();
        let mut squares = Vec::new();
        for key in 0..5 {
            // Each unit square is a ring of its own, so the shape has inner edges.
            let (x, y) = (rng.i8(0..3), rng.i8(0..3));
            let own: BTreeSet<_> = (0..rng.u8(1..8)).map(|_| (x + rng.i8(0..2), y + rng.i8(0..2))).collect();
            let rings = own
                .iter()
                .map(|&(x, y)| [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(dx, dy)| vec2((x + dx).into(), (y + dy).into())));
            let outline = Outline2d::rings(rings, Default::default()).unwrap();
            model.insert(key, outline, Affine2::IDENTITY).unwrap();
            squares.push(own);
        }
        for (a, b) in (0..25).map(|index| (index / 5, index % 5)) {
            let (own, other) = (&squares[a], &squares[b]);
            let is_near = own.iter().any(|p| other.iter().any(|q| (p.0 - q.0).abs() <= 1 && (p.1 - q.1).abs() <= 1));
            let want = match (own.is_disjoint(other), own.is_superset(other), own.is_subset(other)) {
                (true, ..) if is_near => Relation::Touching,
                (true, ..) => Relation::Apart,
                (_, true, true) => Relation::Equal,
                (_, true, _) => Relation::Contains,
                (_, _, true) => Relation::Inside,
                _ => Relation::Overlapping,
            };
            assert_eq!(model.relation(a, b), Ok(want), "seed {seed}: {a}, {b}");
            seen.insert(want);
        }
    }
    assert_eq!(seen.len(), 6);
}

#[test]
fn cells_know_their_neighbours_and_their_shapes() {
    for (seed, scene) in seeds(20).flat_map(|seed| [(seed, Scene::Lattice), (seed, Scene::Random)]) {
        let mut rng = Rng::with_seed(seed);
        let mut model = PlaneModel::default();
        (0..30).for_each(|_| random_edit(&mut model, scene, &mut rng, 6).unwrap());
        let twins = twins(&model);
        let start = model.cell_at(Vec2::ZERO).unwrap();
        let (mut reached, mut open) = (HashSet::from([start]), vec![start]);
        let (low, high) = (scene.point(&mut rng, 1.0) - 3.0, scene.point(&mut rng, 1.0) + 3.0);
        let in_box = model.cells_in(low, high);
        while let Some(cell) = open.pop() {
            for neighbour in cell.neighbors() {
                assert!(neighbour.neighbors().contains(&cell), "seed {seed}: {cell:?} and {neighbour:?}");
                open.extend(reached.insert(neighbour).then_some(neighbour));
            }
            let corners = cell.corners();
            let middle = corners.iter().sum::<DVec2>() / 4.0;
            if corners[1].x - corners[0].x > 0.01 && cell.area() > 0.01 && middle.abs().max_element() < 100.0 {
                let holders: Vec<_> =
                    twins.iter().filter(|(_, twin)| twin.holds(snap(middle))).map(|(&key, _)| key).collect();
                assert_eq!(cell.shapes(), holders, "seed {seed}: {cell:?}");
                assert_eq!(model.cell_at(middle.as_vec2()), Ok(cell));
                let is_inside =
                    middle.as_vec2().cmpgt(low.min(high)).all() && middle.as_vec2().cmplt(low.max(high)).all();
                assert!(!is_inside || in_box.contains(&cell), "seed {seed}: {cell:?} is missing from the box");
            }
        }
        assert_eq!(reached.len(), model.stats().cells);
        assert_eq!(model.cells().count(), reached.len());
    }
}

#[test]
fn a_mover_over_clutter_lays_a_fence_that_no_answer_shows() {
    let mut rng = Rng::with_seed(1);
    let mut model = PlaneModel::new(laying_all());
    let clutter = (2..600).map(|key| (key, rectangle(0.0, 0.0, 0.5, 0.5), at(rng.f32() * 300.0, rng.f32() * 20.0)));
    assert!(model.insert_all(clutter).is_empty());
    model.insert(0, rectangle(0.0, 0.0, 30.0, 30.0), at(0.0, 200.0)).unwrap();
    model.insert(1, rectangle(0.0, 0.0, 9.0, 90.0), at(150.0, 400.0)).unwrap();
    for step in 0..250 {
        model.set_pose(0, at(step as f32, 200.0)).unwrap();
        model.set_pose(1, at(150.0, 280.0 - step as f32)).unwrap();
        model.validate().unwrap();
        let twins = twins(&model);
        assert_eq!(model.colliding_with(1).next().is_some(), twins[&0].collides(&twins[&1]));
    }
    assert!(model.stats().fences > 0);
    model.remove(0).unwrap();
    model.remove(1).unwrap();
    assert_eq!(model.stats().fences, 0);
    model.validate().unwrap();
}

#[test]
fn points_are_found_beside_long_edges_and_far_above_clutter() {
    let mut rng = Rng::with_seed(2);
    let mut model = PlaneModel::default();
    model.insert(0, rectangle(0.0, 50.0, 2000.0, 60.0), Affine2::IDENTITY).unwrap();
    for key in 1..1000 {
        let height = if key % 2 == 0 { 0.0 } else { 900.0 };
        model.insert(key, rectangle(0.0, 0.0, 1.0, 1.0), at(key as f32 * 2.0, height)).unwrap();
    }
    for _ in 0..20 {
        let x = rng.f32() * 2000.0;
        model.insert(1000, rectangle(x, 40.0, x + 3.0, 70.0), Affine2::IDENTITY).unwrap();
        model.validate().unwrap();
        model.remove(1000).unwrap();
    }
    let twins = twins(&model);
    for _ in 0..300 {
        let point = vec2(rng.f32() * 2000.0, [0.5, 49.0, 55.0, 61.0, 500.0, 900.5][rng.usize(..6)]);
        let holders: Vec<_> =
            twins.iter().filter(|(_, twin)| twin.holds(snap(point.into()))).map(|(&key, _)| key).collect();
        assert_eq!(model.shapes_at(point), holders, "at {point}");
    }
}
