//! Bullets and rays on one large concave ground, which is read from the cells.

use bevy::math::Affine2;
use bevy::prelude::*;
use bevy_space_model::Layers;
use bevy_space_model::plane::PlaneModel;
use bevy_space_model::prelude::*;
use fastrand::Rng;

use crate::measure::time;

const CORNERS: u32 = 10_000;
const GROUND: u32 = u32::MAX;

pub fn height(x: f32) -> f32 {
    200.0 * (x / 300.0).sin() + 15.0 * (x / 23.0).sin()
}

/// The ground, and `count` shapes that meet only that.
pub fn model(shape: impl Into<Shape2d>, count: u32, place: impl Fn(u32) -> Vec2) -> PlaneModel<u32> {
    let (mut model, outline) = (PlaneModel::default(), shape.into().to_outline().unwrap());
    let hills = (0..CORNERS).map(|corner| corner as f32 * 4.0).map(|x| vec2(x, height(x)));
    let ground = Outline2d::polygon(hills.chain([vec2(4.0 * CORNERS as f32, -500.0), vec2(0.0, -500.0)]));
    model.insert(GROUND, ground.unwrap(), Affine2::IDENTITY).unwrap();
    for key in 0..count {
        model.insert(key, outline.clone(), Affine2::from_translation(place(key))).unwrap();
        model.set_layers(key, Layers::new(2, 1)).unwrap();
    }
    model
}

pub fn run() {
    let mut rng = Rng::with_seed(8);
    let starts: Vec<_> = (0..5000).map(|_| vec2(1000.0 + rng.f32() * 38_000.0, rng.f32() * 400.0 - 200.0)).collect();
    let mut bullets = model(Circle::new(3.0), 5000, |key| starts[key as usize]);
    let frame = time(100, |frame| {
        let place = |key: u32| starts[key as usize] + Vec2::from_angle(key as f32) * 5.0 * (frame + 1) as f32;
        assert_eq!(bullets.set_poses((0..5000).map(|key| (key, Affine2::from_translation(place(key))))), []);
        bullets.take_contact_changes()
    });
    println!("terrain: a frame of 5,000 bullets takes {frame}");
    let rays = time(20, |_| {
        starts
            .iter()
            .filter_map(|&start| bullets.cast_ray(start, Vec2::NEG_ONE, 400.0, true, &SpaceFilter::from_mask(1)))
            .count()
    });
    println!("terrain: a ray takes {}", rays.per(starts.len()));
}
