//! The bare move-and-slide.

use std::time::Duration;

use bevy_space_model::plane::{Outline2d, PlaneModel};
use bevy_space_model::solid::SolidModel;
use bevy_space_model::{SlideConfig, SpaceFilter};
use fastrand::Rng;
use glam::{Affine2, Affine3A, Quat, Vec2, Vec3, vec2, vec3};

use crate::common::seeds;
use crate::level::{HERO, Level, prism, rectangle, setups};

const SECOND: Duration = Duration::from_secs(1);

fn slide(level: &mut Level, shift: Vec3, frames: usize) -> Vec3 {
    (0..frames).map(|_| level.slide_by(shift).unwrap()).last().unwrap()
}

#[test]
fn rounding_never_freezes_it_on_a_ramp() {
    for (setup, degrees) in setups().flat_map(|setup| (1..=40).step_by(3).map(move |degrees| (setup, degrees as f32))) {
        let (mut level, rise) = (Level::new(setup), 40.0 * degrees.to_radians().tan());
        level.block(&[vec2(-40.0, -50.0), vec2(40.0, -50.0), vec2(40.0, rise), vec2(-40.0, -rise)]);
        level.put_hero(Vec3::Y * 0.4);
        for _ in 0..400 {
            let before = level.foot();
            assert!(
                slide(&mut level, vec3(0.07, -0.003, 0.0), 1).x > before.x + 0.035,
                "{setup:?}, {degrees}: {before}"
            );
        }
    }
}

#[test]
fn it_falls_while_it_presses_into_a_corner_of_any_angle() {
    for setup in setups().filter(|setup| setup.is_3d) {
        for degrees in [40.0f32, 90.0, 100.0, 150.0, 175.0] {
            let mut level = Level::new(setup);
            for side in [1.0, -1.0] {
                let wall = level.block(&rectangle(-1.0, -50.0, 0.0, 50.0));
                level.place(wall, Vec3::ZERO, Quat::from_rotation_y(side * (90.0 - degrees / 2.0).to_radians()));
            }
            level.put_hero(vec3(2.0, 0.0, 0.05));
            let end = slide(&mut level, vec3(-0.07, -0.01, 0.0), 100);
            assert!((end.y + 1.0).abs() < 0.01, "{setup:?}, {degrees}: {end}");
        }
    }
}

#[test]
fn it_enters_gaps_of_its_own_size_and_no_smaller() {
    for (setup, less, speed) in setups().flat_map(|setup| [(setup, 0.0, 0.1), (setup, 0.0, 0.002), (setup, 0.01, 0.1)])
    {
        let mut tunnel = Level::with_floor(setup);
        tunnel.block(&rectangle(0.5, 1.8 - less, 9.0, 3.0));
        let mut shaft = Level::new(setup);
        [rectangle(-9.0, -9.0, -0.4, -0.1), rectangle(0.4 - less, -9.0, 9.0, -0.1)]
            .iter()
            .for_each(|ring| _ = shaft.block(ring));
        for (level, way) in [(tunnel, vec3(1.0, -0.1, 0.0)), (shaft, Vec3::NEG_Y)] {
            let frames = (1.0f32 / speed) as usize;
            let ends = [
                slide(&mut level.clone(), way * speed, frames),
                level.clone().walk(way.x * speed, way.y * speed, frames)[frames - 1],
            ];
            assert!(
                ends.iter().all(|end| (end.length() > 0.95) == (less == 0.0)),
                "{setup:?}, {less}, {speed}, {way}: {ends:?}"
            );
        }
    }
}

#[test]
fn a_lip_thinner_than_the_skin_stops_nothing() {
    for (setup, lip) in setups().flat_map(|setup| [0.0001, 0.0005, 0.0018].map(|lip| (setup, lip))) {
        let mut level = Level::with_floor(setup);
        level.block(&rectangle(1.0, -1.0, 9.0, lip / setup.unit));
        level.config.step_height = Some(0.0);
        level.put_hero(Vec3::X * 0.59);
        for speed in [0.05, 0.001] {
            let (wish, end) = (vec3(speed, -0.06 * speed, 0.0), Vec3::X * (0.59 + 100.0 * speed));
            let ends = [slide(&mut level.clone(), wish, 100), level.clone().walk(wish.x, wish.y, 100)[99]];
            assert!(ends.iter().all(|own| own.distance(end) < 0.01), "{setup:?}, {lip}, {speed}: {ends:?}");
        }
    }
}

#[test]
fn a_mirrored_shape_keeps_its_form() {
    let (wedge, wall) = (
        [vec2(-2.0, 0.0), vec2(10.0, 0.0), vec2(-2.0, 20.0)],
        [vec2(30.0, -50.0), vec2(90.0, -50.0), vec2(60.0, 50.0)],
    );
    let (config, all) = (SlideConfig::default(), SpaceFilter::default());
    for scale in [vec3(-1.0, 2.0, 1.0), vec3(1.0, -2.0, 1.0), vec3(1.0, 2.0, -1.0), vec3(-1.0, -2.0, -1.0)] {
        let (mut solid, turn) = (SolidModel::default(), Quat::from_rotation_z(0.3));
        solid
            .insert(0, prism(&wedge, 1.0), Affine3A::from_scale_rotation_translation(scale, turn, Vec3::ZERO))
            .unwrap();
        solid.insert(1, prism(&wall, 9.0), Affine3A::IDENTITY).unwrap();
        let swept = solid.sweep(0, Vec3::X * 100.0, Vec3::ZERO, &all).unwrap().unwrap();
        let slid = solid.move_and_slide(0, Vec3::ZERO, turn, Vec3::X * 100.0, SECOND, &config, &all).unwrap();
        assert!((slid.hits[0].distance - swept.distance).abs() < 0.01, "{scale}");
        if scale.z > 0.0 {
            let mut plane = PlaneModel::default();
            plane
                .insert(
                    0,
                    Outline2d::polygon(wedge).unwrap(),
                    Affine2::from_scale_angle_translation(scale.truncate(), 0.3, Vec2::ZERO),
                )
                .unwrap();
            plane.insert(1, Outline2d::polygon(wall).unwrap(), Affine2::IDENTITY).unwrap();
            let slid = plane.move_and_slide(0, Vec2::ZERO, 0.3, Vec2::X * 100.0, SECOND, &config, &all).unwrap();
            assert!((slid.hits[0].distance - swept.distance).abs() < 0.01, "{scale}");
        }
    }
}

#[test]
fn the_way_out_is_reported_and_can_be_limited() {
    let level = Level::with_floor(setups().next().unwrap());
    let sunk = |limit| {
        let config = SlideConfig::default().with_max_depenetration(limit);
        level.plane.move_and_slide(HERO, Vec2::Y * 0.6, 0.0, Vec2::X, SECOND, &config, &SpaceFilter::default()).unwrap()
    };
    assert!(
        sunk(0.4).depenetration.distance(Vec2::Y * 0.302) < 1e-3
            && sunk(0.4).position.distance(vec2(1.0, 0.902)) < 1e-3
    );
    assert!(sunk(0.2).is_stuck && sunk(0.2).position == Vec2::Y * 0.6);
}

#[test]
fn no_answer_depends_on_the_order_of_past_edits() {
    for (seed, setup) in seeds(6).flat_map(|seed| setups().take(4).map(move |setup| (seed, setup))) {
        let mut rng = Rng::with_seed(seed);
        let mut tiles: Vec<_> =
            (1..60).map(|key| (key, vec3(rng.i8(-5..5).into(), rng.i8(-4..1).into(), 0.0))).collect();
        let ring = rectangle(0.0, 0.0, 1.0, 1.0);
        let answers = [(); 2].map(|()| {
            let mut level = Level::new(setup);
            rng.shuffle(&mut tiles);
            for &(key, at) in &tiles {
                level
                    .plane
                    .insert(
                        key,
                        Outline2d::polygon(ring.clone()).unwrap(),
                        Affine2::from_translation(Vec2::X * rng.f32()),
                    )
                    .unwrap();
                level.plane.set_pose(key, Affine2::from_translation(at.truncate())).unwrap();
                level.solid.insert(key, prism(&ring, 1.0), Affine3A::from_translation(at)).unwrap();
            }
            let pairs: Vec<_> = level.plane.colliding_pairs().chain(level.solid.colliding_pairs()).collect();
            let (config, all) = (SlideConfig::default(), SpaceFilter::default());
            let slides = (-20..20).map(|start| {
                let (from, way) = (vec3(start as f32 / 4.0 + 0.4, (start % 3) as f32 + 0.9, 0.0), vec3(1.0, -3.0, 0.0));
                let plane =
                    level.plane.move_and_slide(HERO, from.truncate(), 0.0, way.truncate(), SECOND, &config, &all);
                (plane, level.solid.move_and_slide(HERO, from, Quat::IDENTITY, way, SECOND, &config, &all))
            });
            (pairs, slides.collect::<Vec<_>>())
        });
        assert!(answers[0] == answers[1] && !answers[0].0.is_empty(), "seed {seed}, {setup:?}");
    }
}
