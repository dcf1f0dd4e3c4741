//! Every answer is that of the model that lays everything, while shapes pass between being laid and visiting.

use std::fmt::Debug;
use std::time::Duration;

use bevy_space_model::plane::{Outline2d, PlaneModel, PlaneSettings, Travel};
use bevy_space_model::{Layers, RegionOp, Relation, ShapeError, SlideConfig, SpaceFilter};
use fastrand::Rng;
use glam::{Affine2, Vec2, vec2};

use crate::scenes::{Scene, at, laying_all, rectangle, seeds, star};

const SHAPES: u32 = 24;
/// The keys of a crowd far away, which takes a frame past its budget.
const CROWD: std::ops::Range<u32> = 100..170;

struct Models {
    usual: PlaneModel<u32>,
    laid: PlaneModel<u32>,
    place: String,
}

impl Models {
    #[track_caller]
    fn edit<R: PartialEq + Debug>(&mut self, edit: impl Fn(&mut PlaneModel<u32>) -> R) {
        assert_eq!(edit(&mut self.usual), edit(&mut self.laid), "{}", self.place);
    }

    #[track_caller]
    fn ask<R: PartialEq + Debug>(&self, ask: impl Fn(&PlaneModel<u32>) -> R) {
        assert_eq!(ask(&self.usual), ask(&self.laid), "{}", self.place);
    }

    /// For areas and lengths, whose crossings are rounded from whichever lines the cells have there.
    #[track_caller]
    fn measure(&self, ask: impl Fn(&PlaneModel<u32>) -> f64) {
        let [usual, laid] = [&self.usual, &self.laid].map(ask);
        assert!((usual - laid).abs() <= 1e-5 * (1.0 + laid.abs()), "{}: {usual} and {laid}", self.place);
    }
}

fn outline(scene: Scene, rng: &mut Rng) -> Outline2d {
    match rng.u8(..8) {
        0 => Outline2d::circle(rng.u8(1..4).into()).unwrap(),
        1 => Outline2d::capsule(rng.u8(1..3).into(), rng.u8(1..6).into()).unwrap(),
        2 => rectangle(0.0, 0.0, rng.u8(1..6).into(), rng.u8(1..6).into()),
        3 if rng.bool() => star(70, 4.0),
        _ => scene.outline(rng),
    }
}

fn pose(scene: Scene, rng: &mut Rng) -> Affine2 {
    let turn = if scene == Scene::Random { Affine2::from_angle(rng.f32() * 7.0) } else { Affine2::IDENTITY };
    Affine2 { translation: scene.point(rng, 4.0), ..if rng.u8(..3) == 0 { scene.pose(rng) } else { turn } }
}

fn edit_one(models: &mut Models, scene: Scene, rng: &mut Rng) {
    let (key, other, outline, pose) = (rng.u32(..SHAPES), rng.u32(..SHAPES), outline(scene, rng), pose(scene, rng));
    let layers = Layers::new(rng.u32(1..4), rng.u32(1..4));
    match rng.u8(..7) {
        0 => models.edit(|model| (model.remove(key), model.insert(key, outline.clone(), pose))),
        1 => models.edit(|model| model.reshape(key, outline.clone(), pose)),
        2 => models.edit(|model| model.set_pose(key, pose)),
        3 => models.edit(|model| model.set_layers(key, layers)),
        4 => models.edit(|model| model.set_ignored(key, [other])),
        _ => {
            let (key, tool) = (key % 3, rectangle(-1.0, -9.0, 0.0, 9.0));
            let pose =
                Affine2 { translation: models.usual.pose(key).unwrap().translation + scene.point(rng, 0.3), ..pose };
            models.edit(|model| model.carve(key, &tool, pose));
            models.edit(|model| model.take_loose_pieces(key).map(|pieces| pieces.len()));
            // Where other outlines cross a cut, its corners may be rounded from other lines.
            let (carved, pose) = (models.laid.outline(key).unwrap().clone(), models.laid.pose(key).unwrap());
            models.measure(|model| model.area(key).unwrap());
            models.usual.validate().unwrap_or_else(|error| panic!("{}: {error}", models.place));
            models.edit(|model| model.reshape(key, carved.clone(), pose));
        }
    }
}

fn ask_near(models: &Models, scene: Scene, rng: &mut Rng, filter: &SpaceFilter<u32>) {
    let ([a, b], way, radius) = ([0; 2].map(|_| scene.point(rng, 4.0)), scene.point(rng, 2.0), rng.u8(..5).into());
    let (solid, probe, pose, key) = (rng.bool(), outline(scene, rng), pose(scene, rng), rng.u32(..SHAPES));
    let other = models.usual.colliding_with(key).next().filter(|_| rng.bool()).unwrap_or(rng.u32(..SHAPES));
    models.ask(|model| model.point_intersections(a, filter));
    models.ask(|model| model.box_intersections(a, a + way, filter));
    models.ask(|model| model.circle_intersections(a, radius, filter));
    models.ask(|model| model.shape_intersections(&probe, pose, filter));
    models.ask(|model| model.cast_ray(a, way, f32::INFINITY, solid, filter));
    models.ask(|model| model.ray_hits(a, b - a, a.distance(b), 3, solid, filter));
    models.ask(|model| [a + way, b, a].map(|end| model.line_of_sight(a, end, filter)));
    models.ask(|model| model.project_point(a, solid, filter));
    models.ask(|model| (model.relation(key, other), model.distance(key, other), model.contact(key, other)));
    models.ask(|model| model.sweep(key, way, radius, filter));
    models.ask(|model| model.cast_shape(&probe, a, 0.0, way, 30.0, filter));
    models.ask(|model| model.move_and_slide(key, a, 0.0, way, Duration::from_secs(1), &SlideConfig::default(), filter));
    for op in [RegionOp::Union, RegionOp::Intersection, RegionOp::Difference] {
        models.measure(|model| model.region(op, &[key, other]).unwrap().area());
    }
}

fn ask_cells(models: &Models, scene: Scene, rng: &mut Rng, filter: &SpaceFilter<u32>) {
    let ([a, b], radius) = ([0; 2].map(|_| scene.point(rng, 5.0) + vec2(0.37, 0.21)), rng.u8(..2).into());
    match rng.u8(..5) {
        0 => models.measure(|model| model.covered_in(2, a, b, filter).unwrap().area()),
        1 => models.measure(|model| model.sight(a, 30.0, None, filter).unwrap().region.area()),
        2 => models.measure(|model| {
            let route = model.shortest_route(a, b, radius, filter).unwrap().unwrap_or_default();
            route.windows(2).map(|leg| f64::from(leg[0].distance(leg[1]))).sum()
        }),
        3 => models.ask(|model| model.paint_order(&Vec::from_iter(0..SHAPES))),
        _ => models.ask(|model| model.cell_at(a).unwrap().shapes()),
    }
}

#[test]
fn every_answer_is_the_same_as_with_everything_laid() {
    let (mut left, mut returned) = (0, 0);
    for (seed, scene) in seeds(3).flat_map(|seed| [Scene::Lattice, Scene::Random].map(|scene| (seed, scene))) {
        let mut rng = Rng::with_seed(seed);
        let mut models =
            Models { usual: PlaneModel::default(), laid: PlaneModel::new(laying_all()), place: String::new() };
        let far = |key: u32, frame: u16| (key, at(key as f32 * 9.0, 500.0 + f32::from(frame) / 100.0));
        let mut shapes: Vec<_> =
            (0..SHAPES).map(|key| (key, outline(scene, &mut rng), pose(scene, &mut rng))).collect();
        shapes.extend(CROWD.map(|key| (key, star(60, 3.0), far(key, 0).1)));
        models.edit(|model| model.insert_all(shapes.clone()));
        for frame in 1..150 {
            models.place = format!("{scene:?}, seed {seed}, frame {frame}");
            let visitors = models.usual.stats().visitors;
            // A third of the shapes move at a time, for longer than it takes the others to settle.
            let movers = (0..SHAPES).filter(|key| key % 3 == u32::from(frame) / 50);
            let travels: Vec<_> = movers.map(|key| Travel::swept(key, models.usual.pose(key).unwrap())).collect();
            let mut moves: Vec<_> =
                travels.iter().map(|own| (own.entity, scene.step(&mut rng, own.from.unwrap()))).collect();
            moves.extend(CROWD.filter(|_| frame % 80 < 4).map(|key| far(key, frame)));
            models.edit(|model| model.set_poses(moves.clone()));
            left += models.usual.stats().visitors.saturating_sub(visitors);
            returned += visitors.saturating_sub(models.usual.stats().visitors);
            models.ask(|model| model.passing_contacts(&travels));
            if rng.u8(..3) == 0 {
                edit_one(&mut models, scene, &mut rng);
            }
            models.edit(|model| model.take_contact_changes());
            let filter =
                SpaceFilter::from_mask([u32::MAX, 1, 2][rng.usize(..3)]).with_excluded_entities([rng.u32(..SHAPES)]);
            ask_near(&models, scene, &mut rng, &filter);
            if seed % 3 != 0 && rng.u8(..4) == 0 {
                ask_cells(&models, scene, &mut rng, &filter);
            }
            if frame % 10 == 0 {
                [&models.usual, &models.laid]
                    .into_iter()
                    .for_each(|model| model.validate().unwrap_or_else(|error| panic!("{}: {error}", models.place)));
            }
        }
        assert_eq!(models.laid.stats().visitors, 0);
    }
    assert!(left > 200 && returned > 200, "{left} left the cells, and {returned} returned");
}

#[test]
fn still_polygons_settle_and_round_shapes_never_do() {
    let mut model = PlaneModel::default();
    model.insert(0, rectangle(0.0, 0.0, 1.0, 1.0), at(0.0, 0.0)).unwrap();
    model.insert(1, Outline2d::circle(1.0).unwrap(), at(5.0, 0.0)).unwrap();
    model.insert(2, star(8, 1.0), at(9.0, 0.0)).unwrap();
    assert_eq!((model.stats().visitors, model.stats().vertices), (2, 8));
    (0..70).for_each(|_| assert_eq!(model.set_poses([]), []));
    assert_eq!((model.stats().visitors, model.stats().vertices), (1, 12));
    assert_eq!(model.set_poses([(0, at(0.1, 0.0)), (2, at(9.1, 0.0))]), []);
    assert_eq!((model.stats().visitors, model.stats().vertices), (2, 8));
    assert_eq!(model.cell_at(vec2(5.0, 0.1)).unwrap().shapes(), [1]);
}

#[test]
fn a_pile_of_circles_is_no_error_but_a_question_about_its_cells_is() {
    let (mut rng, mut settings, circle) =
        (Rng::with_seed(1), PlaneSettings::default(), Outline2d::circle(10.0).unwrap());
    settings.max_crossings = 20_000;
    let mut model = PlaneModel::new(settings);
    assert_eq!(model.insert_all((0..400).map(|key| (key, circle.clone(), at(rng.f32(), rng.f32())))), []);
    assert_eq!(model.take_contact_changes().len(), 400 * 399 / 2);
    let too_many = Err(ShapeError::TooManyCrossings(20_000));
    assert_eq!(model.covered(2, &SpaceFilter::default()).map(drop), too_many);
    assert_eq!(model.cell_at(Vec2::ZERO).map(drop), too_many);
    assert!(model.cells().count() < 100_000 && model.relation(0, 1) == Ok(Relation::Overlapping));

    // The pile keeps neither an edit nor a question about other layers from being answered.
    model.insert(400, star(40, 12.0), at(0.0, 0.0)).unwrap();
    assert_eq!(model.covered(2, &SpaceFilter::default()).map(drop), too_many);
    model.insert(401, circle, at(0.0, 0.0)).unwrap();
    model.set_layers(401, Layers::new(2, 2)).unwrap();
    assert!((model.covered(1, &SpaceFilter::from_mask(2)).unwrap().area() - 313.4).abs() < 0.1);
    model.validate().unwrap();
}

#[test]
fn threads_ask_about_the_cells_at_once() {
    let (mut rng, mut model) = (Rng::with_seed(2), PlaneModel::default());
    for key in 0..200 {
        model
            .insert(
                key,
                outline(Scene::Random, &mut rng),
                Affine2::from_translation(Scene::Random.point(&mut rng, 20.0)),
            )
            .unwrap();
        model.set_layers(key, Layers::new(1 << (key % 4), u32::MAX)).unwrap();
    }
    let ask = |model: &PlaneModel<u32>, layer: u32| {
        let (filter, point) = (SpaceFilter::from_mask(1 << layer), Vec2::splat(layer as f32 + 0.3));
        let area = model.covered(1, &filter).unwrap().area().round();
        (area, model.cast_ray(point, Vec2::X, 500.0, false, &filter), model.cell_at(point).unwrap().shapes())
    };
    let (shared, wanted) = (&model.clone(), [0, 1, 2, 3].map(|layer| ask(&model, layer)));
    let got = std::thread::scope(|scope| {
        [0, 1, 2, 3].map(|layer| scope.spawn(move || ask(shared, layer))).map(|own| own.join().unwrap())
    });
    assert_eq!(got, wanted);
}
