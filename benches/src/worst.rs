//! The scenes that are worst for cells: the cost of each crossing, and of a refusal.

use std::f32::consts::PI;

use bevy::math::{Affine2, Affine3A, Vec2, Vec3, vec2, vec3};
use bevy_space_model::ShapeError;
use bevy_space_model::plane::{Outline2d, PlaneModel, PlaneSettings};
use bevy_space_model::zbuffer::SpaceZBuffer;
use fastrand::Rng;

use crate::measure::time;
use crate::stars;
use crate::view_scenes::{Camera, block_prop, scenery, unit_cube};

type Scene = Vec<(Outline2d, Affine2)>;
/// Makes a scene of so many shapes.
type SceneOf = fn(usize) -> Scene;

fn rectangle(half: Vec2) -> Outline2d {
    Outline2d::polygon([(1., 1.), (-1., 1.), (-1., -1.), (1., -1.)].map(|signs| half * Vec2::from(signs))).unwrap()
}

/// Stars of radius 10, whose centres are in a square of side 10.
fn pile(count: usize) -> Scene {
    let (mut rng, star) = (Rng::with_seed(1), stars::outline());
    (0..count)
        .map(|_| (star.clone(), Affine2::from_angle_translation(rng.f32() * PI, stars::spot(&mut rng, 10.0))))
        .collect()
}

/// Sticks 1,000 long and 1 wide, at all angles.
fn sticks(count: usize) -> Scene {
    let (mut rng, stick) = (Rng::with_seed(2), rectangle(vec2(500.0, 0.5)));
    (0..count)
        .map(|_| (stick.clone(), Affine2::from_angle_translation(rng.f32() * PI, stars::spot(&mut rng, 100.0))))
        .collect()
}

/// A square over a quarter of the crowd.
fn huge(count: usize) -> Scene {
    let (crowd, star) = (stars::scatter(count, 0), stars::outline());
    let square = (rectangle(Vec2::splat(stars::side(count) / 4.0)), Affine2::from_angle(0.3));
    [square].into_iter().chain(crowd.iter().map(|own| (star.clone(), own.pose()))).collect()
}

/// Boxes of one width, all above each other. The first is in the middle.
fn column(count: usize) -> Scene {
    let (square, height) = (rectangle(Vec2::splat(5.0)), |index: usize| ((index + count / 2) % count) as f32 * 12.0);
    (0..count).map(|index| (square.clone(), Affine2::from_translation(Vec2::Y * height(index)))).collect()
}

/// With these settings every shape is in the cells, however small.
pub fn laying_all() -> PlaneSettings {
    let mut settings = PlaneSettings::default();
    settings.lay_all = true;
    settings
}

fn build(scene: &Scene, settings: PlaneSettings) -> (PlaneModel<usize>, Vec<(usize, ShapeError)>) {
    let mut model = PlaneModel::new(settings);
    let refused =
        model.insert_all(scene.iter().enumerate().map(|(key, (outline, pose))| (key, outline.clone(), *pose)));
    (model, refused)
}

/// Builds a scene, and then moves its first shape by a tenth of a unit at a time.
fn measure(name: &str, scene: &Scene) {
    let mut model = PlaneModel::default();
    let built = time(1, |_| {
        let (built, refused) = build(scene, laying_all());
        assert_eq!(refused, []);
        model = built;
    });
    let (corners, vertices) =
        (scene.iter().map(|shape| shape.0.paths()[0].len()).sum::<usize>(), model.stats().vertices);
    let step = time(9, |run| {
        model.set_pose(0, Affine2::from_translation(vec2(0.08, 0.06) * (run + 1) as f32) * scene[0].1).unwrap()
    });
    println!(
        "{name}: {} shapes, {} crossings; a vertex takes {} and {} bytes; a step takes {step}",
        scene.len(),
        vertices.saturating_sub(corners),
        built.per(vertices),
        model.memory_bytes() / vertices
    );
}

/// Upright slats in front of level ones.
fn fences(count: usize) {
    let (cube, gap) = (unit_cube(), 2.0 / count as f32);
    let slat = |index: usize| {
        [vec3(index as f32 * gap - 1.0, -1.0, 0.0), vec3((index as f32 + 0.5) * gap - 1.0, 1.0, gap / 8.0)]
    };
    let behind = Affine3A::from_translation(Vec3::Z * -0.2) * Affine3A::from_rotation_z(PI / 2.0);
    let props = (0..count).map(|index| block_prop(&cube, slat(index))).flat_map(|front| {
        let mut back = front.clone();
        back.pose = behind * front.pose;
        [front, back]
    });
    let (scenery, camera, mut buffer) =
        (scenery(props), Camera { eye: vec3(0.3, 0.2, 3.5), target: Vec3::ZERO }, SpaceZBuffer::default());
    let drawn = time(3, |run| assert!(buffer.update(&scenery, &camera.viewpoint(run)).unwrap()));
    let vertices = buffer.stats().vertices;
    println!(
        "fences: {count} slats each, {vertices} vertices; a view takes {drawn}, and a vertex {}",
        drawn.per(vertices)
    );
}

/// Visitors that all collide, and whose cells would be past the limit.
fn pile_of_circles() {
    let circle = Outline2d::circle(10.0).unwrap();
    let scene: Scene = pile(5000).into_iter().map(|(_, pose)| (circle.clone(), pose)).collect();
    let mut model = PlaneModel::default();
    let built = time(1, |_| model = build(&scene, PlaneSettings::default()).0);
    let refusal = time(1, |_| assert!(model.cell_at(Vec2::ZERO).is_err()));
    let (pairs, bytes) = (model.colliding_pairs().count(), model.memory_bytes());
    println!("circles: 5,000 make {pairs} pairs in {built}; their cells are refused after {refusal}, at {bytes} bytes");
}

pub fn run() {
    let scenes: [(_, SceneOf, _); 4] = [
        ("pile", pile, [250, 1000]),
        ("sticks", sticks, [250, 1000]),
        ("huge", huge, [10_000, 40_000]),
        ("column", column, [10_000, 40_000]),
    ];
    for (name, scene, counts) in scenes {
        counts.into_iter().for_each(|count| measure(name, &scene(count)));
    }
    [100, 400].into_iter().for_each(fences);

    pile_of_circles();

    let (mut settings, scene) = (PlaneSettings::default(), pile(1000));
    settings.max_crossings = 100_000;
    let (mut model, refused) = build(&scene[..200].to_vec(), settings);
    let refusal = time(21, |run| model.insert(300 + run, scene[300 + run].0.clone(), scene[300 + run].1).is_err());
    assert!(!refused.is_empty() && model.stats().vertices <= 100_000 + 12 * model.stats().shapes);
    println!("refusal: a star past a limit of 100,000 crossings takes {refusal}");
}
