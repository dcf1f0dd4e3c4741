//! A game that asks about the cells in every frame: guards who walk, look round and find routes.

use bevy::math::Affine2;
use bevy::prelude::*;
use bevy_space_model::Layers;
use bevy_space_model::plane::PlaneModel;
use bevy_space_model::prelude::*;
use fastrand::Rng;

use crate::measure::time;

const ROOMS: u32 = 12;
const ROOM: f32 = 120.0;
const GUARDS: u32 = 30;

fn outline(shape: impl Into<Shape2d>) -> Outline2d {
    shape.into().to_outline().unwrap()
}

/// Rooms with doors, a crate in each, and a round pillar in some.
fn level(rng: &mut Rng) -> Vec<(Outline2d, Affine2)> {
    let (wall, mut shapes) = (outline(Rectangle::new(80.0, 6.0)), Vec::new());
    for corner in (0..ROOMS * ROOMS).map(|room| uvec2(room % ROOMS, room / ROOMS).as_vec2() * ROOM) {
        for angle in [0.0, std::f32::consts::FRAC_PI_2] {
            shapes
                .push((wall.clone(), Affine2::from_angle_translation(angle, corner + Vec2::from_angle(angle) * 40.0)));
        }
        shapes.push((outline(Rectangle::from_length(14.0)), Affine2::from_angle_translation(rng.f32(), corner + 20.0)));
        shapes.extend(rng.bool().then(|| (outline(Circle::new(9.0)), Affine2::from_translation(corner + 100.0))));
    }
    shapes
}

pub fn run() {
    for (name, guard, mask) in [
        ("round guards that hide nothing", outline(Circle::new(6.0)), 1),
        ("round guards that hide each other", outline(Circle::new(6.0)), u32::MAX),
        ("square guards that hide each other", outline(Rectangle::from_length(10.0)), u32::MAX),
    ] {
        let (mut rng, mut model) = (Rng::with_seed(6), PlaneModel::default());
        assert_eq!(
            model.insert_all((GUARDS..).zip(level(&mut rng)).map(|(key, (outline, pose))| (key, outline, pose))),
            []
        );
        let place = |guard: u32, frame: usize| {
            let room = guard * 37 % (ROOMS * ROOMS);
            (uvec2(room % ROOMS, room / ROOMS).as_vec2() + 0.5) * ROOM
                + Vec2::from_angle(guard as f32 + frame as f32 / 30.0) * 20.0
        };
        for key in 0..GUARDS {
            model.insert(key, guard.clone(), Affine2::from_translation(place(key, 0))).unwrap();
            model.set_layers(key, Layers::new(2, 3)).unwrap();
        }
        let filter = |guard: u32| SpaceFilter::from_mask(mask).with_excluded_entities([guard]);
        let frame = time(600, |frame| {
            assert_eq!(model.set_poses((0..GUARDS).map(|key| (key, Affine2::from_translation(place(key, frame))))), []);
            for key in 0..GUARDS {
                let cone = SightCone::new(Vec2::from_angle(frame as f32 / 50.0), 1.5);
                assert!(model.sight(place(key, frame), 250.0, Some(cone), &filter(key)).unwrap().region.area() > 0.0);
            }
            let key = frame as u32 % GUARDS;
            let goal = place(key, frame) + vec2(2.0, (frame % 5) as f32 - 2.0) * ROOM;
            model.shortest_route(place(key, frame), goal, 6.0, &filter(key)).unwrap()
        });
        println!("stealth, with {name}: a frame of {GUARDS} cones and a route takes {frame}");
    }
}
