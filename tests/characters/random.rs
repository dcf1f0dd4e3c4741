//! Random characters in random levels, at 30 to 240 Hz, near the origin and far from it.
//!
//! A seed is 1,000 frames in each dimension, so `SEEDS=1000` is a million.

use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::plane::Outline2d;
use bevy_space_model::solid::Solid;
use fastrand::Rng;
use glam::{Quat, Vec2, Vec3, vec2, vec3};

use crate::common::seeds;
use crate::level::{Level, Setup, rectangle};

const FRAMES: usize = 1000;
/// Walls keep the hero within this many metres of the middle.
const HALF_WIDTH: f32 = 12.0;

fn between(rng: &mut Rng, low: f32, high: f32) -> f32 {
    low + (high - low) * rng.f32()
}

fn hero(rng: &mut Rng, setup: Setup) -> Level {
    let (x, y) = (between(rng, 0.2, 0.5), between(rng, 0.5, 1.0));
    let ring = match rng.u8(..if setup.is_round { 1 } else { 3 }) {
        0 => rectangle(-x, -y, x, y),
        1 => vec![
            vec2(0.0, -y),
            vec2(x, -y / 2.0),
            vec2(x, y / 2.0),
            vec2(0.0, y),
            vec2(-x, y / 2.0),
            vec2(-x, -y / 2.0),
        ],
        // It has two legs.
        _ => vec![
            vec2(0.0, -y / 2.0),
            vec2(x / 2.0, -y),
            vec2(x, -y),
            vec2(x, y),
            vec2(-x, y),
            vec2(-x, -y),
            vec2(-x / 2.0, -y),
        ],
    };
    let mut level = Level::with_hero(setup, &ring);
    level.config.max_slope = between(rng, 35.0, 60.0).to_radians();
    level.config.step_height = rng.bool().then(|| between(rng, 0.0, 0.4) * setup.unit);
    level.config.snap_distance = rng.bool().then(|| between(rng, 0.0, 0.4) * setup.unit);
    level
}

/// One concave ground with slopes of under 30°: a filled ring, or a sheet of triangles.
fn add_hills(level: &mut Level, rng: &mut Rng) {
    let (unit, side) = (level.setup.unit, 2 * HALF_WIDTH as u32 + 3);
    let heights: Vec<f32> = (0..side * side).map(|_| between(rng, -0.4, 0.0)).collect();
    let at = |index: u32| {
        vec3(
            (index % side) as f32 - HALF_WIDTH - 1.0,
            heights[index as usize],
            (index / side) as f32 - HALF_WIDTH - 1.0,
        ) * unit
    };
    let ring = (0..side).map(|index| at(index).truncate()).chain([vec2(20.0, -5.0) * unit, vec2(-20.0, -5.0) * unit]);
    let squares = (0..side * (side - 1)).filter(|index| index % side != side - 1);
    let triangles: Vec<_> =
        squares.flat_map(|low| [[low, low + side, low + 1], [low + 1, low + side, low + side + 1]]).collect();
    let sheet = |_| Solid::new(&TriangleMesh::new(&Vec::from_iter((0..side * side).map(at)), &triangles).unwrap());
    level.add(|| Outline2d::polygon(ring).unwrap(), sheet);
}

fn add_walls(level: &mut Level) {
    for quarter in (0..4).step_by(if level.setup.is_3d { 1 } else { 2 }) {
        let wall = level.block(&rectangle(HALF_WIDTH, -30.0, HALF_WIDTH + 2.0, 30.0));
        let axis = if level.setup.is_3d { Vec3::Y } else { Vec3::Z };
        level.place(wall, Vec3::ZERO, Quat::from_axis_angle(axis, quarter as f32 * std::f32::consts::FRAC_PI_2));
    }
}

/// Steps, rocks, beams, balls and shelves. Returns the one-way shapes.
fn add_clutter(level: &mut Level, rng: &mut Rng) -> Vec<u32> {
    let (is_3d, unit, mut one_ways) = (level.setup.is_3d, level.setup.unit, Vec::new());
    for _ in 0..if is_3d { 120 } else { 14 } {
        let (x, y) = (between(rng, 0.05, 1.5), between(rng, 0.02, 0.5));
        let key = match rng.u8(..5) {
            0 => level.add(|| Outline2d::circle(y * unit).unwrap(), |_| Solid::sphere(y * unit).unwrap()),
            1 => level.block_of_depth(&[vec2(-x, -0.5), vec2(x, -0.5), vec2(between(rng, -x, x), 3.0 * y)], x),
            _ => level.block_of_depth(&rectangle(-x, -y, x, y), between(rng, 0.05, 1.5)),
        };
        let [x, z] = [true, is_3d].map(|counts| if counts { between(rng, -HALF_WIDTH, HALF_WIDTH) } else { 0.0 });
        let height = if rng.u8(..3) == 0 { between(rng, 1.0, 2.8) } else { between(rng, -0.3, 0.0) };
        let yaw = Quat::from_rotation_y(if is_3d && rng.bool() { between(rng, 0.0, 6.0) } else { 0.0 });
        let tilt = Quat::from_rotation_z(if rng.bool() { between(rng, -1.0, 1.0) } else { 0.0 });
        level.place(key, vec3(x, height, z), yaw * tilt);
        if rng.u8(..6) == 0 {
            level.make_one_way(key);
            one_ways.push(key);
        }
    }
    one_ways
}

/// Whether it can go no way at all, neither along the ground nor up.
fn is_frozen(level: &Level, came_from: Vec3) -> bool {
    let back = (came_from - level.foot()).normalize_or_zero();
    let mut ways = [Vec3::X, Vec3::NEG_X, Vec3::Z, Vec3::NEG_Z, Vec3::Y, back].into_iter();
    ways.all(|way| level.clone().walk_by(way * 0.05).distance(level.foot()) < 0.005)
}

fn play(seed: u64, is_3d: bool) -> [usize; 2] {
    let rng = &mut Rng::with_seed(seed);
    let unit = if rng.bool() { 1.0 } else { 32.0 };
    let origin = vec3(1.0, 0.3, if is_3d { -0.7 } else { 0.0 }) * unit * [0.0, 100.0, 3000.0][rng.usize(..3)];
    let setup = Setup { is_3d, is_round: rng.bool(), unit, origin };
    let (mut level, is_bare, is_sliding) = (hero(rng, setup), seed.is_multiple_of(3), seed % 4 == 1);
    add_hills(&mut level, rng);
    add_walls(&mut level);
    let mut one_ways = if is_bare { Vec::new() } else { add_clutter(&mut level, rng) };
    let mover = (seed % 3 == 2 && !is_sliding).then(|| level.block_of_depth(&rectangle(-1.0, -0.4, 1.0, 0.4), 4.0));
    one_ways.extend(mover);
    let is_fixed = |key: u32| !one_ways.contains(&key);
    level.put_hero(vec3(between(rng, -8.0, 8.0), 5.0, 0.0));

    // A few roundings of a position, in metres.
    let rounding = 1e-4 + 1e-6 * origin.x / unit;
    let (rate, mut time, mut velocity) = (between(rng, 30.0, 240.0), 0.0, Vec3::NEG_Y * 5.0);
    let (mut came_from, mut grounded, mut moving) = (level.foot(), 0, 0);
    for frame in 0..FRAMES {
        let seconds = if seed.is_multiple_of(2) { 1.0 / rate } else { 1.0 / between(rng, 30.0, 240.0) };
        time += seconds;
        if let Some(mover) = mover {
            level.shift(mover, 9.0 * (0.4 * time).sin(), 1.0 + 1.2 * (1.1 * time).sin());
        }
        if frame % 60 == 0 {
            let heading = Vec2::from_angle(between(rng, 0.0, 6.3)) * between(rng, 0.5, 9.0);
            velocity = vec3(heading.x, velocity.y, if is_3d { heading.y } else { 0.0 });
        }
        let (before, was_grounded) = (level.foot(), level.report.ground.is_some());
        let jumps = (was_grounded || is_sliding && velocity.y < -3.0) && rng.u8(..100) == 0;
        velocity.y = if jumps {
            6.0
        } else if was_grounded {
            0.0
        } else {
            velocity.y.max(-8.0)
        } - 15.0 * seconds;
        if rng.u8(..50) == 0 {
            level.drop_through();
        }
        let wish = velocity * seconds;
        let after = if is_sliding { level.slide_by(wish) } else { Some(level.walk_by(wish)) };
        let case =
            format!("seed {seed}, {setup:?}, frame {frame}: from {before} by {wish} to {after:?}, {:?}", level.report);
        let after = after.unwrap_or_else(|| panic!("stuck: {case}"));

        assert!(level.depth(is_fixed) <= rounding && after.y > -0.5, "inside: {case}");
        assert!(level.came_freely(before, is_fixed), "through: {case}");
        assert!(!level.report.is_crushed || mover.is_some_and(|mover| level.touches(mover)), "crushed: {case}");
        let off_course = (after - before - wish).with_y(0.0).length();
        if is_bare && !is_sliding && after.with_y(0.0).abs().max_element() < HALF_WIDTH - 0.6 {
            assert!(off_course <= 2.0 * rounding + 0.001 / unit, "slowed: {case}");
            assert!(!was_grounded || jumps || level.report.ground.is_some(), "off the ground: {case}");
        }
        if after.distance(before) > rounding {
            moving += 1;
            came_from = if after.distance(came_from) > 0.2 { before } else { came_from };
        } else if frame % 20 == 0 && mover.is_none() {
            assert!(!is_frozen(&level, came_from), "frozen: {case}");
        }
        grounded += usize::from(level.report.ground.is_some());
    }
    [grounded, moving]
}

fn play_all(is_3d: bool) {
    let totals = seeds(24).map(|seed| play(seed, is_3d)).fold([0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
    let frames = seeds(24).count() * FRAMES;
    assert!(frames < 10 * FRAMES || totals.iter().all(|&total| total > frames / 4), "{totals:?} of {frames}");
}

#[test]
fn none_freezes_ends_inside_or_passes_through_in_2d() {
    play_all(false);
}

#[test]
fn none_freezes_ends_inside_or_passes_through_in_3d() {
    play_all(true);
}
