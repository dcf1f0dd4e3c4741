//! The character controller beside a bare move-and-slide of the same wishes, in the model alone.

use std::time::Duration;

use bevy::math::{Affine2, Affine3A};
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use bevy_space_model::solid::SolidModel;
use bevy_space_model::{CharacterState, Layers};
use fastrand::Rng;

use crate::everyday::scenes::{ground, hills};
use crate::measure::{growth, race};
use crate::terrain;

const WALKERS: u32 = 200;
const FRAMES: usize = 400;
const SECOND: Duration = Duration::from_secs(1);

/// Each of the two functions takes a walker's key and place, and gives its next place.
fn compare<V: Copy>(
    name: &str,
    starts: &[V],
    mut slide: impl FnMut(u32, V) -> V,
    mut walk: impl FnMut(u32, V) -> V,
) -> [Vec<V>; 2] {
    let (mut slid, mut walked) = (starts.to_vec(), starts.to_vec());
    let times = race(
        FRAMES,
        10,
        [&mut |_| (0..).zip(&mut slid).for_each(|(key, place)| *place = slide(key, *place)), &mut |_| {
            (0..).zip(&mut walked).for_each(|(key, place)| *place = walk(key, *place))
        }],
    );
    let [bare, controller] = times.map(|time| time.per(starts.len()));
    growth(&format!("characters-{name}"), [("a bare slide", bare), ("the controller", controller)]);
    [slid, walked]
}

fn on_terrain(name: &str, shape: Shape2d) {
    let (mut rng, wish, all) = (Rng::with_seed(8), vec2(3.2, -1.6), SpaceFilter::default());
    let starts =
        Vec::from_iter((0..WALKERS).map(|_| 1000.0 + rng.f32() * 36_000.0).map(|x| vec2(x, terrain::height(x) + 30.0)));
    let (model, mut states) =
        (terrain::model(shape, WALKERS, |key| starts[key as usize]), vec![CharacterState::default(); starts.len()]);
    // The steepest of these hills has 53°.
    let config = CharacterConfig::default().with_max_slope(1.0);
    let ends = compare(
        name,
        &starts,
        |key, place| model.move_and_slide(key, place, 0.0, wish, SECOND, &config.slide, &all).unwrap().position,
        |key, place| {
            model
                .move_character(key, Affine2::from_translation(place), wish, &config, &mut states[key as usize], &all)
                .unwrap()
        },
    );
    assert!(
        ends.iter().flatten().all(|place| place.y > terrain::height(place.x))
            && states.iter().all(CharacterState::is_grounded)
    );
}

fn on_hills(name: &str, shape: Shape3d) {
    let (mut rng, mut model, (points, triangles)) = (Rng::with_seed(8), SolidModel::default(), hills());
    let (middle, all) = (points.iter().sum::<Vec3>() / points.len() as f32, SpaceFilter::default());
    model.insert(u32::MAX, Shape3d::triangles(&points, &triangles).to_solid().unwrap(), Affine3A::IDENTITY).unwrap();
    let places = (0..WALKERS).map(|_| middle + vec3(rng.f32() - 0.5, 0.0, rng.f32() - 0.5) * 100.0);
    let starts = Vec::from_iter(places.map(|place| place.with_y(ground(place) + 1.5)));
    for (key, &start) in (0..).zip(&starts) {
        model.insert(key, shape.to_solid().unwrap(), Affine3A::from_translation(start)).unwrap();
        model.set_layers(key, Layers::new(2, 1)).unwrap();
    }
    let wish = |key: u32| Quat::from_rotation_y(key as f32) * vec3(0.07, -0.03, 0.0);
    let (config, mut states) = (CharacterConfig::default(), vec![CharacterState::default(); starts.len()]);
    let ends = compare(
        name,
        &starts,
        |key, place| {
            model.move_and_slide(key, place, Quat::IDENTITY, wish(key), SECOND, &config.slide, &all).unwrap().position
        },
        |key, place| {
            model
                .move_character(
                    key,
                    Affine3A::from_translation(place),
                    wish(key),
                    &config,
                    &mut states[key as usize],
                    &all,
                )
                .unwrap()
        },
    );
    assert!(
        ends.iter().flatten().all(|&place| place.y > ground(place)) && states.iter().all(CharacterState::is_grounded)
    );
}

pub fn run() {
    on_terrain("2d-capsule", Capsule2d::new(6.0, 12.0).into());
    on_terrain("2d-box", Rectangle::new(12.0, 24.0).into());
    on_hills("3d-capsule", Capsule3d::new(0.4, 1.0).into());
    on_hills("3d-box", Cuboid::new(0.8, 1.8, 0.8).into());
    crate::everyday::controllers();
}
