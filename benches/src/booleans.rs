//! Building the model and carving it, beside iOverlay.

use std::f32::consts::TAU;

use bevy::math::{Affine2, Vec2, vec2};
use bevy_space_model::SpaceFilter;
use bevy_space_model::plane::{Outline2d, PlaneModel};
use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::float::simplify::SimplifyShape;
use i_overlay::float::single::SingleFloatOverlay;

use crate::measure::{growth, memory, race, ratio, time};
use crate::stars;

type Contour = Vec<[f64; 2]>;

fn contour(points: impl IntoIterator<Item = Vec2>) -> Contour {
    points.into_iter().map(|point| point.as_dvec2().to_array()).collect()
}

fn area(shapes: &[Vec<Contour>]) -> f64 {
    let of_ring = |ring: &Contour| {
        ring.iter().zip(ring.iter().cycle().skip(1)).map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum::<f64>() / 2.0
    };
    shapes.iter().flatten().map(of_ring).sum::<f64>().abs()
}

/// Each star has an outline of its own, made within the time and counted in the memory.
fn build_model(rings: &[[Vec2; 12]]) -> PlaneModel<u32> {
    let mut model = PlaneModel::default();
    assert!(
        model
            .insert_all((0..).zip(rings).map(|(key, &ring)| (
                key,
                Outline2d::polygon(ring).unwrap(),
                Affine2::IDENTITY
            )))
            .is_empty()
    );
    model
}

pub fn build() {
    let rings = |count: usize| stars::scatter(count, 0).iter().map(stars::Star::corners).collect::<Vec<_>>();
    let crowd = rings(100_000);
    let contours: Vec<_> = crowd.iter().map(|&ring| contour(ring)).collect();
    let (mut models, mut unions) = (Vec::new(), Vec::new());
    let [ours, theirs] = race(
        3,
        1,
        [&mut |_| models.push(build_model(&crowd)), &mut |_| unions.push(contours.simplify_shape(FillRule::NonZero))],
    );
    let covered = models[0].covered(1, &SpaceFilter::default()).unwrap().area();
    assert!((covered / area(&unions[0]) - 1.0).abs() < 1e-5);
    ratio("build", ours, "ioverlay", theirs);
    for (what, model) in
        [("an outline each", &models[0]), ("one shared outline", &stars::model(&stars::scatter(100_000, 0)))]
    {
        let bytes = model.memory_bytes() as f64 / model.stats().vertices as f64;
        memory("build", format!("{bytes:.1} bytes per vertex, with {what}"));
    }
    drop((models, unions));

    let [small, large] = [(10_000, 9), (1_000_000, 1)].map(|(count, runs)| {
        let (rings, mut kept) = (rings(count), Vec::new());
        time(runs, |_| kept.push(build_model(&rings))).per(count)
    });
    growth("build-per-shape", [("of 10,000", small), ("of 1,000,000", large)]);
}

fn height(x: f32) -> f32 {
    20.0 * (x / 50.0).sin() + 3.0 * (x / 7.0).sin()
}

/// A terrain of `count` vertices, 2 apart, and the place of each bite in its surface.
fn terrain(count: usize) -> (Vec<Vec2>, impl Fn(usize) -> Vec2) {
    let half = count as f32 - 3.0;
    let surface = (0..count - 2).map(|index| half - 2.0 * index as f32).map(|x| vec2(x, height(x)));
    let bite = move |index: usize| {
        let x = ((index as f64 * 0.618_034).fract() as f32 * 2.0 - 1.0) * (half - 50.0);
        vec2(x, height(x))
    };
    (surface.chain([vec2(-half, -200.0), vec2(half, -200.0)]).collect(), bite)
}

pub fn carve() {
    const BITES: usize = 41;
    let tool: Vec<_> = (0..24).map(|index| Vec2::from_angle(index as f32 * TAU / 24.0) * 10.0).collect();
    let outline = Outline2d::polygon(tool.iter().copied()).unwrap();
    let [mut small, mut large] = [1_000, 100_000].map(|count| {
        let ((ring, bite), mut model) = (terrain(count), PlaneModel::default());
        model.insert(0, Outline2d::polygon(ring).unwrap(), Affine2::IDENTITY).unwrap();
        (model, bite)
    });
    let (ring, bite) = terrain(100_000);
    let mut shapes = vec![vec![contour(ring)]];
    let before = area(&shapes);
    let [ours_small, ours, theirs] = race(
        BITES,
        BITES,
        [
            &mut |index| {
                assert!(small.0.carve(0, &outline, Affine2::from_translation(small.1(index))).unwrap().changed)
            },
            &mut |index| {
                assert!(large.0.carve(0, &outline, Affine2::from_translation(large.1(index))).unwrap().changed)
            },
            &mut |index| {
                shapes = shapes.overlay(
                    &contour(tool.iter().map(|&corner| corner + bite(index))),
                    OverlayRule::Difference,
                    FillRule::EvenOdd,
                )
            },
        ],
    );
    assert!(((before - large.0.area(0).unwrap()) / (before - area(&shapes)) - 1.0).abs() < 0.01);
    ratio("carve", ours, "ioverlay", theirs);
    growth("carve", [("1,000 vertices", ours_small), ("100,000 vertices", ours)]);
}
