//! Points, short rays and sweeps at random in the crowd, beside parry.

use std::f32::consts::TAU;

use bevy::math::Vec2;
use bevy_space_model::SpaceFilter;
use fastrand::Rng;
use parry2d::bounding_volume::{Aabb, BoundingVolume};
use parry2d::math::Pose;
use parry2d::query::{Ray, ShapeCastOptions, cast_shapes};

use crate::crowd_parry::{ParryCrowd, vector};
use crate::measure::{assert_agree, race, ratio};
use crate::stars::{self, SPACING};

const RUNS: usize = 15;
/// Each run asks new questions, so that none finds its answer in the cache.
const PER_RUN: usize = 10_000;

/// Times two ways to answer, where an answer is a count or a distance.
fn compare(scene: &str, ours: impl Fn(usize) -> Option<f32>, theirs: impl Fn(usize) -> Option<f32>) {
    let (mut own, mut other) = (Vec::with_capacity(RUNS * PER_RUN), Vec::with_capacity(RUNS * PER_RUN));
    let questions = |run: usize| run * PER_RUN..(run + 1) * PER_RUN;
    let times = race(
        RUNS,
        5,
        [&mut |run| own.extend(questions(run).map(&ours)), &mut |run| other.extend(questions(run).map(&theirs))],
    );
    let differ = |(a, b): &(&Option<f32>, &Option<f32>)| (a.unwrap_or(-1.0) - b.unwrap_or(-1.0)).abs() > 0.05;
    assert_agree(scene, own.iter().zip(&other).filter(differ).count(), own.iter().flatten().count());
    ratio(scene, times[0].per(PER_RUN), "parry", times[1].per(PER_RUN));
}

pub fn run() {
    for (size, count) in [("10k", 10_000), ("100k", 100_000)] {
        let (stars, mut rng) = (stars::scatter(count, 0), Rng::with_seed(3));
        let (model, parry, all) = (stars::model(&stars), ParryCrowd::new(&stars), SpaceFilter::default());
        let asked: Vec<_> = (0..RUNS * PER_RUN)
            .map(|_| (stars::spot(&mut rng, stars::side(count)), Vec2::from_angle(rng.f32() * TAU)))
            .collect();
        let pose = |star: u32| &parry.poses[star as usize];

        compare(
            &format!("point-{size}"),
            |index| Some(model.shapes_at(asked[index].0).len() as f32),
            |index| {
                let (point, spot) = (vector(asked[index].0), Aabb::new(vector(asked[index].0), vector(asked[index].0)));
                Some(
                    parry
                        .tree
                        .intersect_aabb(&spot)
                        .filter(|&star| parry.shape.contains_point(pose(star), point))
                        .collect::<Vec<_>>()
                        .len() as f32,
                )
            },
        );
        compare(
            &format!("ray-{size}"),
            |index| model.cast_ray(asked[index].0, asked[index].1, SPACING, true, &all).map(|hit| hit.distance),
            |index| {
                let ray = Ray::new(vector(asked[index].0), vector(asked[index].1));
                let distance = |star: u32, best: f32| {
                    Some(parry.shape.cast_ray_and_get_normal(pose(star), &ray, best, true)?.time_of_impact)
                };
                parry.tree.cast_ray(&ray, SPACING, distance).map(|hit| hit.1)
            },
        );

        // Sweeps start in the clear, as those of a character do.
        let outline = stars::outline();
        let is_clear = |(start, _): &&(Vec2, Vec2)| model.circle_intersections(*start, 10.0, &all).is_empty();
        let clear: Vec<_> = asked.iter().filter(is_clear).copied().collect();
        compare(
            &format!("sweep-{size}"),
            |index| {
                let (start, way) = clear[index % clear.len()];
                model.cast_shape(&outline, start, 0.0, way, SPACING / 2.0, &all).unwrap().map(|hit| hit.distance)
            },
            |index| {
                let (start, way) = clear[index % clear.len()];
                let [from, to] = [start, start + way * SPACING / 2.0].map(|point| Pose::new(vector(point), 0.0));
                let swept = parry.shape.compute_aabb(&from).merged(&parry.shape.compute_aabb(&to));
                parry.tree.intersect_aabb(&swept).fold(None, |first, star| {
                    let options = ShapeCastOptions::with_max_time_of_impact(first.unwrap_or(SPACING / 2.0));
                    let hit = cast_shapes(
                        &from,
                        vector(way),
                        &*parry.shape,
                        pose(star),
                        vector(Vec2::ZERO),
                        &*parry.shape,
                        options,
                    )
                    .unwrap();
                    hit.map(|hit| hit.time_of_impact).or(first)
                })
            },
        );
    }
}
