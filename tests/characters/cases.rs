//! What a player expects of a character. The answers are worked out on paper.

use bevy_space_model::plane::{FillRule, Outline2d};
use bevy_space_model::solid::Solid;
use bevy_space_model::{CharacterConfig, CharacterState, SpaceFilter};
use glam::{Affine2, Affine3A, Quat, Vec2, Vec3, vec2, vec3};

use crate::level::{HERO, Level, prism, rectangle, setups};

#[track_caller]
fn assert_at(level: &Level, x: f32, y: f32) {
    let foot = level.foot();
    assert!(foot.truncate().distance(vec2(x, y)) < 0.015, "{:?}: it is at {foot}, not {x}, {y}", level.setup);
}

fn highest(feet: &[Vec3]) -> f32 {
    feet.iter().map(|foot| foot.y).fold(f32::MIN, f32::max)
}

#[test]
fn on_a_walkable_slope_it_stands_still_and_keeps_its_level_speed() {
    for (setup, degrees) in setups().flat_map(|setup| [0.0f32, 7.0, 30.0, 45.0].map(|degrees| (setup, degrees))) {
        let (mut level, rise) = (Level::new(setup), 40.0 * degrees.to_radians().tan());
        let ramp = level.block(&[vec2(-40.0, -50.0), vec2(40.0, -50.0), vec2(40.0, rise), vec2(-40.0, -rise)]);
        level.put_hero(Vec3::Y * 0.5);
        level.walk(0.0, -0.05, 100);
        assert!(level.foot().x.abs() < 1e-4, "{setup:?}, {degrees}: {}", level.foot());
        let normal = Vec2::from_angle(degrees.to_radians()).perp().extend(0.0);
        for speed in [0.06, -0.3, 0.001].into_iter().flat_map(|speed| [speed; 50]) {
            let (before, after) = (level.foot(), level.walk_by(vec3(speed, -0.0005, 0.0)));
            assert!((after.x - before.x - speed).abs() < 1e-4, "{setup:?}, {degrees}: {before} to {after}");
            let (ground, found) = level.report.ground.unwrap();
            assert!(ground == ramp && found.distance(normal) < 1e-3, "{setup:?}, {degrees}: {found}");
        }
    }
}

#[test]
fn it_does_not_climb_a_steep_slope_and_slides_down_one() {
    for setup in setups() {
        let mut level = Level::with_floor(setup);
        level.block(&[vec2(2.0, 0.0), vec2(7.0, 0.0), vec2(7.0, 6.0)]);
        assert!(highest(&level.walk(0.05, -0.02, 200)) < 0.01, "{setup:?}");
        assert!(level.report.ground.is_some() && level.report.has_wall, "{setup:?}");
        level.put_hero(vec3(4.0, 3.5, 0.0));
        level.walk(0.0, -0.05, 30);
        assert_eq!(level.report.ground, None, "{setup:?}");
        level.walk(0.0, -0.05, 200);
        assert!(level.foot().y < 0.01 && level.report.ground.is_some(), "{setup:?}: {}", level.foot());
    }
}

#[test]
fn it_stands_in_a_groove_between_steep_faces() {
    for setup in setups() {
        let mut level = Level::new(setup);
        level.block(&[vec2(0.0, -2.0), vec2(3.0, -2.0), vec2(3.0, 3.0)]);
        level.block(&[vec2(-3.0, -2.0), vec2(0.0, -2.0), vec2(-3.0, 3.0)]);
        level.put_hero(vec3(0.3, 0.5, 0.0));
        level.walk(0.0, -0.05, 100);
        assert!(level.report.ground.is_some() && level.foot().x.abs() < 0.01, "{setup:?}: {}", level.foot());
    }
}

#[test]
fn it_takes_stairs_up_and_down_at_any_speed_with_no_hop() {
    for (setup, speed) in setups().flat_map(|setup| [0.001f32, 0.05, 0.45].map(|speed| (setup, speed))) {
        let mut level = Level::with_floor(setup);
        (0..4)
            .for_each(|step| _ = level.block(&rectangle(0.5 + 0.25 * step as f32, 0.0, 30.0, 0.3 * (step + 1) as f32)));
        level.walk(0.0, -0.1, 1);
        let frames = (1.8 / speed).round() as usize;
        for (speed, end) in [(speed, vec2(1.8, 1.2)), (-speed, Vec2::ZERO)] {
            for _ in 0..frames {
                let (before, after) = (level.foot(), level.walk_by(vec3(speed, -0.001, 0.0)));
                assert!((after.y - before.y) * speed.signum() > -0.003, "{setup:?}, {speed}: {before} to {after}");
                assert!(
                    level.report.ground.is_some() || speed < -0.25,
                    "{setup:?}, {speed}: off the ground at {after}"
                );
            }
            level.walk(0.0, -0.1, 20);
            assert!(level.foot().truncate().distance(end) < 0.03, "{setup:?}, {speed}: {}", level.foot());
        }
    }
}

#[test]
fn it_steps_as_high_as_it_may_and_no_higher() {
    for (setup, height) in setups().flat_map(|setup| [0.35, 0.36, 0.7].map(|height| (setup, height))) {
        let mut level = Level::with_floor(setup);
        level.block(&rectangle(2.0, 0.0, 9.0, height));
        level.walk(0.05, -0.02, 100);
        if height <= 0.35 { assert_at(&level, 5.0, height) } else { assert_at(&level, 1.6, 0.0) }
    }
}

#[test]
fn it_steps_over_a_bevel_and_a_thin_plate() {
    let bevelled = [vec2(2.0, 0.0), vec2(3.0, 0.0), vec2(3.0, 0.3), vec2(2.06, 0.3), vec2(2.0, 0.15)];
    for setup in setups() {
        for ring in [&bevelled[..], &rectangle(2.0, 0.0, 2.001, 0.25)] {
            let mut level = Level::with_floor(setup);
            level.block(ring);
            level.walk(0.01, -0.01, 500);
            assert!((level.foot().x - 5.0).abs() < 0.1, "{setup:?}, {ring:?}: {}", level.foot());
        }
    }
}

#[test]
fn it_steps_under_a_low_ceiling_and_through_a_door_that_just_fits() {
    for setup in setups() {
        for (start, clearance) in [(-5.0, 0.02), (2.0, 0.02), (2.0, 0.0)] {
            let mut level = Level::with_floor(setup);
            level.block(&rectangle(2.0, 0.0, 9.0, 0.125));
            level.block(&rectangle(start, 1.925 + clearance, 9.0, 3.0));
            level.walk(0.05, -0.02, 100);
            // A capsule loses a few frames as it works its way into the tightest.
            let lost = if clearance == 0.0 { 0.25 } else { 0.05 };
            assert!((level.foot().x - 5.0).abs() < lost, "{setup:?}, {start}, {clearance}: {}", level.foot());
        }
    }
}

#[test]
fn it_falls_off_a_cliff_and_tells_of_a_ceiling() {
    for setup in setups() {
        let mut level = Level::new(setup);
        level.block(&rectangle(-9.0, -1.0, 1.0, 0.0));
        level.block(&rectangle(-9.0, 2.0, 0.5, 3.0));
        level.walk(0.0, 0.1, 5);
        assert!(level.report.has_ceiling && level.report.ground.is_none(), "{setup:?}");
        level.walk(0.05, -0.05, 100);
        assert!(level.foot().y < -3.0 && level.report.ground.is_none(), "{setup:?}: {}", level.foot());
    }
}

#[test]
fn a_jump_keeps_its_level_speed_under_a_sloping_ceiling() {
    for setup in setups() {
        let mut level = Level::with_floor(setup);
        level.block(&[vec2(-5.0, 3.5), vec2(15.0, 1.5), vec2(15.0, 5.0), vec2(-5.0, 5.0)]);
        // Its rise glances off the ceiling, which takes a little back.
        level.walk(0.1, 0.2, 20);
        assert!(level.foot().x > 1.6 && level.report.has_ceiling, "{setup:?}: {}", level.foot());
        // The ceiling is as low as the hero is tall at 12.
        level.walk(0.1, 0.2, 150);
        assert!((11.5..12.0).contains(&level.foot().x) && level.depth(|_| true) < 1e-4, "{setup:?}: {}", level.foot());
    }
}

#[test]
fn platforms_carry_it_as_they_move_and_turn() {
    for (setup, rise, is_one_way) in
        setups().flat_map(|setup| [(setup, -0.4, false), (setup, 0.4, false), (setup, 0.1, true)])
    {
        let mut level = Level::new(setup);
        let lift = level.block(&rectangle(-3.0, -0.2, 3.0, 0.0));
        if is_one_way {
            level.make_one_way(lift);
        }
        level.put_hero(vec3(1.0, 0.01, 0.0));
        level.walk(0.0, -0.02, 3);
        for frame in 1..=60 {
            level.shift(lift, 0.05 * frame as f32, rise * frame as f32);
            level.walk(0.0, -0.001, 1);
            assert!(level.report.ground.is_some(), "{setup:?}, {rise}, frame {frame}");
        }
        assert_at(&level, 4.0, 60.0 * rise);
        for frame in 1..=100 {
            let axis = if setup.is_3d { Vec3::Y * 3.0 } else { Vec3::Z * 0.3 };
            let turn = Quat::from_scaled_axis(axis * frame as f32 / 100.0);
            level.place(lift, vec3(3.0, 60.0 * rise, 0.0), turn);
            let (foot, point) = (level.walk_by(Vec3::Y * -0.001), vec3(3.0, 60.0 * rise, 0.0) + turn * Vec3::X);
            assert!(
                level.report.ground.is_some() && (foot - point).with_y(0.0).length() < 0.1,
                "{setup:?}: {foot}, {point}"
            );
        }
    }
}

#[test]
fn a_mover_pushes_it_up_a_ramp_and_crushes_it_against_a_wall() {
    for setup in setups() {
        let mut level = Level::with_floor(setup);
        level.block(&[vec2(1.0, 0.0), vec2(9.0, 0.0), vec2(9.0, 2.0)]);
        level.block(&rectangle(6.0, 0.0, 7.0, 9.0));
        let ram = level.block(&rectangle(-2.0, -1.0, -1.0, 9.0));
        for frame in 0..160 {
            level.shift(ram, 0.05 * frame as f32, 0.0);
            let (foot, face) = (level.walk_by(vec3(-0.01, -0.01, 0.0)), 0.05 * frame as f32 - 1.0);
            assert!(level.depth(|key| key != ram) < 1e-3, "{setup:?}, frame {frame}");
            match frame {
                20..=123 => assert!(
                    (foot.x - face - 0.4).abs() < 0.01 && !level.report.is_crushed,
                    "{setup:?}, {frame}: {foot}"
                ),
                125.. => {
                    assert!((foot.x - 5.575).abs() < 0.035 && level.report.is_crushed, "{setup:?}, {frame}: {foot}")
                }
                _ => {}
            }
        }
        level.shift(ram, 0.0, 0.0);
        let crushed_at = level.foot().x;
        assert!(level.walk(-0.1, -0.01, 1)[0].x < crushed_at - 0.09 && !level.report.is_crushed, "{setup:?}");
    }
}

#[test]
fn under_a_narrow_piston_it_stays_where_it_is() {
    for setup in setups() {
        let mut level = Level::with_floor(setup);
        let piston = level.block_of_depth(&rectangle(-0.5, 2.0, 0.5, 5.0), 0.5);
        for frame in 0..90 {
            level.shift(piston, 0.0, -0.02 * frame as f32);
            level.walk(0.0, -0.01, 1);
            assert_at(&level, 0.0, 0.0);
            assert!(frame == 10 || level.report.is_crushed == (frame > 10), "{setup:?}, frame {frame}");
        }
    }
}

#[test]
fn it_jumps_through_stacked_shelves_of_one_shape_and_drops_through_them() {
    for setup in setups() {
        let mut level = Level::with_floor(setup);
        let rings = [1.0, 2.0, 3.0]
            .map(|y| rectangle(-2.0, y - 0.2, 2.0, y).iter().map(|&corner| corner * setup.unit).collect::<Vec<_>>());
        let parts = rings.each_ref().map(|ring| prism(ring, setup.unit));
        let merged = |_| Solid::merge(parts.iter().map(|part| (part, Affine3A::IDENTITY))).unwrap();
        let shelves = level.add(|| Outline2d::rings(rings.clone(), FillRule::EvenOdd).unwrap(), merged);
        level.make_one_way(shelves);
        for (frames, lands) in [(9, 0.0), (19, 1.0), (11, 2.0), (30, 3.0)] {
            let start = level.foot().y;
            assert!((highest(&level.walk(0.0, 0.1, frames)) - start - 0.1 * frames as f32).abs() < 0.01, "{setup:?}");
            level.walk(0.001, -0.07, 40);
            level.walk(-0.001, -0.07, 40);
            assert_at(&level, 0.0, lands);
        }
        for lands in [2.0, 1.0, 0.0, 0.0] {
            level.drop_through();
            level.walk(0.0, -0.001, 5);
            level.walk(0.0, -0.3, 10);
            assert_at(&level, 0.0, lands);
        }
        level.walk(0.1, -0.01, 40);
        level.walk(-0.1, -0.01, 80);
        assert_at(&level, -4.0, 0.0);
    }
}

#[test]
fn a_rising_one_way_lift_picks_it_up_in_the_air_and_off_the_floor() {
    for (setup, start) in setups().flat_map(|setup| [(setup, 0.0), (setup, 3.0)]) {
        let mut level = Level::with_floor(setup);
        let lift = level.block(&rectangle(-2.0, -0.6, 2.0, -0.5));
        level.make_one_way(lift);
        level.put_hero(Vec3::Y * start);
        for frame in 0..=50 {
            level.shift(lift, 0.0, 0.13 * frame as f32);
            level.walk(0.0, -0.05, 1);
        }
        assert_at(&level, 0.0, 6.0);
    }
}

#[test]
fn a_sensor_collides_and_does_not_stop_it() {
    for setup in setups() {
        let mut level = Level::with_floor(setup);
        let gate = level.block(&rectangle(2.0, 0.0, 6.0, 3.0));
        level.make_sensor(gate);
        level.walk(0.05, -0.02, 100);
        assert_at(&level, 5.0, 0.0);
        assert!(level.plane.collides(HERO, gate) || level.solid.collides(HERO, gate));
    }
}

#[test]
fn it_slides_along_a_wall_and_stops_in_a_corner() {
    for setup in setups().filter(|setup| setup.is_3d) {
        let mut level = Level::with_floor(setup);
        level.block(&rectangle(2.0, 0.0, 3.0, 3.0));
        let far = level.block(&rectangle(3.0, 0.0, 4.0, 3.0));
        level.place(far, Vec3::ZERO, Quat::from_rotation_y(-std::f32::consts::FRAC_PI_2));
        let feet: Vec<_> = (0..200).map(|_| level.walk_by(vec3(0.05, -0.01, 0.02))).collect();
        assert!(
            feet[99].distance(vec3(1.6, 0.0, 2.0)) < 0.01 && feet[199].distance(vec3(1.6, 0.0, 2.6)) < 0.01,
            "{setup:?}"
        );
    }
}

#[test]
fn up_can_be_any_direction() {
    let mut level = Level::new(setups().next().unwrap());
    let (turn, mut state) = (Affine2::from_angle(2.0), CharacterState::default());
    for ring in [rectangle(-9.0, -1.0, 9.0, 0.0), rectangle(2.0, 0.0, 9.0, 0.3)] {
        let key = level.block(&ring);
        level.plane.set_pose(key, turn).unwrap();
    }
    let (config, mut pose) =
        (CharacterConfig::default().with_up(turn.y_axis * 3.0), turn * Affine2::from_translation(Vec2::Y));
    for frame in 0..100 {
        let wish = turn.transform_vector2(vec2(0.05, if frame < 10 { -0.05 } else { 0.0 }));
        pose.translation =
            level.plane.move_character(HERO, pose, wish, &config, &mut state, &SpaceFilter::default()).unwrap();
    }
    assert!(turn.inverse().transform_point2(pose.translation).distance(vec2(5.0, 1.2)) < 0.01 && state.is_grounded());
}

#[test]
fn bad_input_is_refused_and_leaves_the_state() {
    let (level, good) = (Level::with_floor(setups().next().unwrap()), CharacterConfig::<Vec2>::default());
    let (pose, mut state, all) =
        (Affine2::from_translation(Vec2::Y), CharacterState::default(), SpaceFilter::default());
    level.plane.move_character(HERO, pose, Vec2::NEG_Y, &good, &mut state, &all).unwrap();
    let (before, bad_limit) = (state, good.slide.with_max_depenetration(f32::NAN));
    let configs = [
        good.with_up(Vec2::ZERO),
        good.with_step_height(-1.0),
        good.with_snap_distance(f32::NAN),
        good.with_max_slope(45.0),
        good.with_slide(bad_limit),
    ];
    for (config, wish) in
        configs.map(|config| (config, Vec2::X)).into_iter().chain([(good, Vec2::NAN), (good, Vec2::MAX)])
    {
        assert!(level.plane.move_character(HERO, pose, wish, &config, &mut state, &all).is_err(), "{config:?}, {wish}");
        assert!(state == before && state.is_grounded());
    }
}
