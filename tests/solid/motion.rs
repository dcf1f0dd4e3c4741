//! Sweeps, contacts on the way, and sliding.

use std::f32::consts::{FRAC_PI_2, TAU};
use std::time::Duration;

use bevy_space_model::solid::{Solid, SolidModel, Travel};
use bevy_space_model::{SlideConfig, SpaceFilter};
use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3, vec3};

use crate::scenes::{any_pose, any_solid, at, cuboid, model_of, point, seeds, square, torus};

fn sweep_time(model: &SolidModel<u32>, by: Vec3, turn: Vec3) -> Option<f32> {
    model.sweep(0, by, turn, &SpaceFilter::default()).unwrap().map(|hit| hit.time)
}

#[test]
fn a_sweep_is_never_late_and_never_imagined() {
    let mut hits = 0;
    for seed in seeds(120) {
        let mut rng = Rng::with_seed(seed);
        let start = at(Vec3::X * 3.5) * any_pose(&mut rng, 0.5);
        let mut model = model_of([(any_solid(&mut rng), start), (any_solid(&mut rng), any_pose(&mut rng, 0.5))]);
        let (by, turn) = (point(&mut rng, 2.0) - Vec3::X * 6.0, point(&mut rng, 3.0 * (seed % 3) as f32));
        let hit = model.sweep(0, by, turn, &SpaceFilter::default()).unwrap();
        let pose = |time: f32| {
            at(by * time + Vec3::from(start.translation))
                * Affine3A::from_quat(Quat::from_scaled_axis(turn * time))
                * at(-start.translation)
                * start
        };
        let end = hit.map_or(1.0, |hit| hit.time - 1e-4);
        for time in (0..=100).map(|step| step as f32 / 100.0 * end).filter(|_| end > 0.0) {
            model.set_pose(0, pose(time)).unwrap();
            assert!(!model.collides(0, 1), "seed {seed}: {hit:?}, but they collide at {time}");
        }
        if let Some(hit) = hit.filter(|hit| hit.time > 0.0) {
            hits += 1;
            model.set_pose(0, pose(hit.time)).unwrap();
            assert!(
                model.distance(0, 1).unwrap().distance < 1e-4
                    && model.sphere_intersections(hit.point, 1e-3, &SpaceFilter::default()) == [0, 1],
                "seed {seed}"
            );
        }
    }
    assert!(hits > seeds(120).count() / 4);
}

#[test]
fn sliding_and_lifting_are_no_hit_in_any_frame() {
    let flat = square([[0., 0., 0.], [1., 0., 0.], [1., 0., 1.], [0., 0., 1.]]);
    for seed in seeds(12) {
        let mut rng = Rng::with_seed(seed);
        let frame = if seed < 2 {
            Affine3A::IDENTITY
        } else {
            Affine3A::from_rotation_translation(Quat::from_scaled_axis(point(&mut rng, 3.0)), point(&mut rng, 20.0))
        };
        let cube = cuboid([0.0; 3], [1.0; 3]);
        let tiles = (-2..6).flat_map(|x| (-2..3).map(move |z| vec3(x as f32, -1.0, z as f32))).chain([Vec3::X * 5.0]);
        let mover = if seed % 2 == 0 { cube.clone() } else { flat.clone() };
        let model = model_of([(mover, frame)].into_iter().chain(tiles.map(|tile| (cube.clone(), frame * at(tile)))));
        let time =
            |by: Vec3, turn: Vec3| sweep_time(&model, frame.transform_vector3(by), frame.transform_vector3(turn));
        assert_eq!(
            [time(Vec3::X * 3.9, Vec3::ZERO), time(Vec3::Y, Vec3::ZERO), time(Vec3::X, Vec3::Y * TAU)],
            [None; 3],
            "seed {seed}"
        );
        assert!(time(-Vec3::Y, Vec3::ZERO).unwrap() < 1e-4, "seed {seed}");
        assert!(seed % 2 == 1 || (time(Vec3::X * 8.0, Vec3::ZERO).unwrap() - 0.5).abs() < 1e-5, "seed {seed}");
    }
}

#[test]
fn a_peg_goes_through_a_ring_and_a_buried_one_is_stuck() {
    let mut model = model_of([(cuboid([-0.3; 3], [0.3; 3]), at(Vec3::Y * 5.0)), (torus(24, 8), Affine3A::IDENTITY)]);
    assert_eq!(sweep_time(&model, Vec3::Y * -1000.0, Vec3::Y * 50.0), None);
    model.set_pose(0, at(Vec3::X) * Affine3A::from_scale(Vec3::splat(0.1))).unwrap();
    assert_eq!(sweep_time(&model, Vec3::Y * 0.01, Vec3::ZERO), Some(0.0));
    assert!(model.sweep(0, Vec3::NAN, Vec3::ZERO, &SpaceFilter::default()).is_err());
}

#[test]
fn contacts_on_the_way_follow_both_movers_in_time() {
    let cube = cuboid([-0.5; 3], [0.5; 3]);
    let blade = cuboid([0.0, -0.01, -0.01], [3.0, 0.01, 0.01]);
    let model = model_of([
        (cube.clone(), at(Vec3::X * 10.0)),
        (cube.clone(), at(Vec3::X * -10.0)),
        (cube.clone(), at([5.0, 0.0, 30.0])),
        (blade, at(Vec3::Y * 50.0)),
        (cube, at([0.0, 50.0, 2.0])),
    ]);
    let mut spin = Travel::swept(3, at(Vec3::Y * 50.0));
    spin.turn = Vec3::Y * TAU;
    let travels = [
        Travel::swept(0, at(Vec3::X * -10.0)),
        Travel::moved(1, at(Vec3::X * 10.0)),
        Travel::swept(2, at([5.0, 0.0, -30.0])),
        spin,
    ];
    let contacts = model.passing_contacts(&travels).unwrap();
    assert_eq!(contacts.iter().map(|contact| contact.pair).collect::<Vec<_>>(), [[0, 1], [3, 4]]);
    assert!((contacts[0].time - 0.475).abs() < 1e-5 && contacts[0].normal == Vec3::NEG_X, "{contacts:?}");
    assert!((0.68..0.71).contains(&contacts[1].time));
}

#[test]
fn a_crowd_has_the_contacts_that_its_pairs_have_alone() {
    for seed in seeds(3) {
        let mut rng = Rng::with_seed(seed);
        let shapes: Vec<_> = (0..40).map(|_| (cuboid([-0.5; 3], [0.5; 3]), any_pose(&mut rng, 4.0))).collect();
        // A quarter stand still, and a quarter move without being swept.
        let starts: Vec<_> = shapes.iter().map(|shape| at(point(&mut rng, 3.0)) * shape.1).collect();
        let contacts_of = |members: &[usize]| {
            let travel = |(key, &index): (u32, &usize)| match index % 4 {
                0 => None,
                1 => Some(Travel::moved(key, starts[index])),
                _ => Some(Travel::swept(key, starts[index])),
            };
            let travels: Vec<_> = (0..).zip(members).filter_map(travel).collect();
            let contacts = model_of(members.iter().map(|&index| shapes[index].clone())).passing_contacts(&travels);
            Vec::from_iter(contacts.unwrap().iter().map(|own| (own.pair.map(|key| members[key as usize]), own.time)))
        };
        let alone: Vec<_> =
            (0..40).flat_map(|a| (a + 1..40).map(move |b| [a, b])).flat_map(|pair| contacts_of(&pair)).collect();
        assert!(!alone.is_empty());
        assert_eq!(contacts_of(&Vec::from_iter(0..40)), alone, "seed {seed}");
    }
}

#[test]
fn a_character_slides_over_seams_into_a_corner_and_out_of_a_wall() {
    let tile = cuboid([0.0; 3], [1.0; 3]);
    let floor = (0..100).map(|index| (tile.clone(), at([(index % 10) as f32, -1.0, (index / 10) as f32])));
    let walls = [cuboid([9.0, 0.0, 0.0], [12.0, 5.0, 12.0]), cuboid([0.0, 0.0, 9.0], [12.0, 5.0, 12.0])]
        .map(|wall| (wall, Affine3A::IDENTITY));
    for (solid, rotation, half) in [
        (cuboid([-0.5; 3], [0.5; 3]), Quat::IDENTITY, Vec3::splat(0.5)),
        (torus(8, 4), Quat::from_rotation_x(FRAC_PI_2), vec3(1.4, 1.4, 0.4)),
    ] {
        let mut model = model_of([(solid, at(Vec3::Y * 9.0))].into_iter().chain(floor.clone()).chain(walls.clone()));
        let mut step = |position: Vec3, velocity: Vec3| {
            let output = model
                .move_and_slide(
                    0,
                    position,
                    rotation,
                    velocity,
                    Duration::from_millis(50),
                    &SlideConfig::default(),
                    &SpaceFilter::default(),
                )
                .unwrap();
            model.set_pose(0, Affine3A::from_rotation_translation(rotation, output.position)).unwrap();
            assert!(!output.is_stuck && model.colliding_with(0).count() == 0, "at {position}");
            output.position
        };
        let mut position = vec3(2.0, half.y, 2.0);
        for frame in 1..=60 {
            position = step(position, vec3(4.0, -9.0, 3.0));
            let want = vec3(2.0 + 0.2 * frame as f32, half.y, 2.0 + 0.15 * frame as f32).min(9.0 - half);
            assert!(position.abs_diff_eq(want, 0.01), "frame {frame}: {position}, not {want}");
        }
        assert!(step(vec3(9.6, 2.5, 4.0), Vec3::ZERO).abs_diff_eq(vec3(9.0 - half.x, 2.5, 4.0), 0.01));
    }
}

#[test]
fn a_predicate_leaves_shapes_out() {
    let model = model_of([-4.0, 0.0, 4.0].map(|x| (cuboid([-1.0; 3], [1.0; 3]), at(Vec3::X * x))));
    let (all, from, passes) = (SpaceFilter::default(), Vec3::X * -2.0, &|key| key != 1);
    let ball = Solid::sphere(0.5).unwrap();
    assert_eq!(model.cast_ray_predicate(from, Vec3::X, 9.0, true, &all, passes).unwrap().entity, 2);
    assert_eq!(model.sweep_predicate(0, Vec3::X * 9.0, Vec3::ZERO, &all, passes).unwrap().unwrap().entity, 2);
    let hit = model.cast_shape_predicate(&ball, from, Quat::IDENTITY, Vec3::X, 9.0, &all, passes);
    assert_eq!(hit.unwrap().unwrap().entity, 2);
    assert_eq!(model.project_point_predicate(Vec3::X * 0.5, true, &all, passes).unwrap().entity, 2);
}
