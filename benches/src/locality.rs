//! The cost of a move does not follow what else is in the world.

use std::f32::consts::TAU;

use bevy::diagnostic::{DiagnosticsPlugin, DiagnosticsStore};
use bevy::math::{Affine2, Vec2, vec2};
use bevy_space_model::plane::{Outline2d, PlaneModel};
use bevy_space_model::plugin::SpaceModelDiagnosticsPlugin;
use fastrand::Rng;

use crate::crowd;
use crate::measure::{Timing, growth, race};
use crate::stars::{self, Star};

/// The crowd, in squares of 1,000 stars that are scattered over 400 times their area.
fn clustered(count: usize, movers: usize) -> Vec<Star> {
    let mut rng = Rng::with_seed(7);
    let centres: Vec<_> = (0..count / 1000).map(|_| stars::spot(&mut rng, 20.0 * stars::side(count))).collect();
    let place = |star: Star| Star {
        position: centres[rng.usize(..centres.len())] + stars::spot(&mut rng, stars::side(1000)),
        ..star
    };
    stars::scatter(count, movers).into_iter().map(place).collect()
}

pub fn world_size() {
    for (scene, make) in
        [("movers-even", stars::scatter as fn(usize, usize) -> Vec<Star>), ("movers-clustered", clustered)]
    {
        let mut rivals = [10_000, 1_000_000].map(|count| {
            let stars = make(count, 100);
            let mut model = stars::model(&stars);
            move |frame: usize| _ = stars::advance(&mut model, &stars, frame + 1)
        });
        let [small, large] = race(300, 50, rivals.each_mut().map(|rival| rival as _));
        growth(scene, [("100 movers among 10,000", small), ("among 1,000,000", large)]);
    }
    through_the_plugin();
}

/// The plugin's own systems, without Bevy's propagation of transforms.
fn through_the_plugin() {
    let mut apps = [10_000, 1_000_000].map(|count| {
        let mut app = crowd::unfinished_app(&stars::scatter(count, 100));
        app.add_plugins((DiagnosticsPlugin, SpaceModelDiagnosticsPlugin::default())).finish();
        (0..crowd::WARM_UP).for_each(|_| app.update());
        app
    });
    let [small, large] = apps.each_mut().map(|app| {
        let mut frame = || {
            app.update();
            let time = app.world().resource::<DiagnosticsStore>().get(&SpaceModelDiagnosticsPlugin::UPDATE_TIME);
            time.and_then(|time| time.value()).unwrap() / 1e3
        };
        Timing::of((0..200).map(|_| frame()).collect())
    });
    growth("movers-plugin", [("the sync of 100 movers among 10,000", small), ("among 1,000,000", large)]);
}

/// The 1988 paper's bad case. A run is the whole way across, so laying fences is in the time.
pub fn clutter() {
    const STEPS: usize = 1000;
    let corner =
        |index: usize| Vec2::from_angle(index as f32 * TAU / 52.0) * vec2(50.0, 80.0) * [1.0, 0.9, 0.6, 0.7][index % 4];
    let figure = Outline2d::polygon((0..52).map(corner)).unwrap();
    let mut rivals = [0, 2000].map(|boxes| {
        let (mut model, mut rng) = (PlaneModel::new(crate::worst::laying_all()), Rng::with_seed(1));
        let small = Outline2d::polygon([vec2(0., 0.), vec2(3., 0.), vec2(3., 3.), vec2(0., 3.)]).unwrap();
        let mut place =
            || Affine2::from_angle_translation(rng.f32() * TAU, vec2(rng.f32() * 1200.0, rng.f32() * 200.0));
        assert!(model.insert_all((1..=boxes).map(|key| (key, small.clone(), place()))).is_empty());
        let figure = figure.clone();
        move |_| {
            model.insert(0, figure.clone(), Affine2::from_translation(vec2(100.0, 800.0))).unwrap();
            (1..=STEPS).for_each(|step| {
                model.set_pose(0, Affine2::from_translation(vec2(100.0 + step as f32, 800.0))).unwrap()
            });
            assert_eq!(model.colliding_with(0).count(), 0);
            model.remove(0).unwrap();
        }
    });
    let [alone, above] = race(41, 1, rivals.each_mut().map(|rival| rival as _));
    growth("clutter", [("a step alone", alone.per(STEPS)), ("far above 2,000 boxes", above.per(STEPS))]);
}
