//! A frame of the crowd: a whole app beside avian's, and the model alone beside bare parry.

use std::collections::HashSet;
use std::time::Duration;

use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_space_model::prelude::*;

use crate::crowd_avian;
use crate::crowd_parry::ParryCrowd;
use crate::measure::{assert_agree, growth, race, ratio};
use crate::stars::{self, Star};

/// Long enough for every rival's tables to have grown.
pub const WARM_UP: usize = 50;
const FRAMES: usize = 60;

pub type Pairs = HashSet<[u32; 2]>;

/// A star's place in the list.
#[derive(Component, Clone, Copy)]
pub struct Number(pub u32);

#[derive(Component)]
struct Mover(Star);

/// How many collision events an app has read.
#[derive(Resource, Default)]
pub struct EventCount(pub usize);

pub fn count<M: Message>(mut events: MessageReader<M>, mut count: ResMut<EventCount>) {
    count.0 += events.read().count();
}

/// An app that takes one fixed step in each update.
pub fn base_app() -> App {
    let (mut app, step) = (App::new(), Duration::from_secs(1) / 64);
    app.add_plugins((MinimalPlugins, TransformPlugin))
        .insert_resource(TimeUpdateStrategy::ManualDuration(step))
        .init_resource::<EventCount>();
    app
}

pub fn transform(star: &Star) -> Transform {
    Transform::from_translation(star.position.extend(0.0)).with_rotation(Quat::from_rotation_z(star.angle))
}

pub fn numbered(world: &World, pairs: impl Iterator<Item = [Entity; 2]>) -> Pairs {
    pairs
        .map(|pair| pair.map(|entity| world.get::<Number>(entity).unwrap().0))
        .map(|[a, b]| [a.min(b), a.max(b)])
        .collect()
}

pub fn our_app(stars: &[Star]) -> App {
    let mut app = unfinished_app(stars);
    app.finish();
    app
}

pub fn unfinished_app(stars: &[Star]) -> App {
    let mut app = base_app();
    let advance = |mut frame: Local<usize>, mut movers: Query<(&Mover, &mut Transform)>| {
        movers.iter_mut().for_each(|(mover, mut own)| *own = transform(&mover.0.after(*frame)));
        *frame += 1;
    };
    app.add_plugins(SpaceModelPlugin::default())
        .add_systems(Update, (advance, count::<CollisionStarted>, count::<CollisionEnded>));
    let shape = Shape2d::from(stars::outline());
    for (number, star) in (0..).zip(stars) {
        let mut entity = app.world_mut().spawn((Number(number), shape.clone(), transform(star), ReportCollisions));
        if star.moves() {
            entity.insert(Mover(*star));
        }
    }
    app
}

/// Compares the pairs that have a mover, as a peer need not look at the others.
fn check(what: &str, movers: usize, ours: &Pairs, theirs: &Pairs) {
    let has_mover = |pair: &&[u32; 2]| (pair[0] as usize) < movers;
    assert_agree(
        what,
        ours.symmetric_difference(theirs).filter(has_mover).count(),
        ours.iter().filter(has_mover).count(),
    );
}

pub fn run() {
    for (scene, count, movers) in [("crowd-sparse", 100_000, 1_000), ("crowd-all", 10_000, 10_000)] {
        let stars = stars::scatter(count, movers);
        let (mut model, mut parry) = (stars::model(&stars), ParryCrowd::new(&stars));
        let mut ours = |frame: usize| _ = stars::advance(&mut model, &stars, frame + 1);
        let [ours, theirs] = race(FRAMES, 10, [&mut ours, &mut |frame| parry.advance(&stars, frame + 1)]);
        check("parry", movers, &model.colliding_pairs().collect(), &parry.pairs);
        ratio(scene, ours, "parry", theirs);

        let (mut own, mut avian) = (our_app(&stars), crowd_avian::app(&stars));
        for _ in 0..WARM_UP {
            own.update();
            avian.update();
        }
        let [ours, theirs] = race(FRAMES, 10, [&mut |_| own.update(), &mut |_| avian.update()]);
        ratio(scene, ours, "avian", theirs);
        // avian finds contacts before it moves its bodies.
        avian.update();
        let pairs = numbered(own.world(), own.world().resource::<SpaceModel2d>().colliding_pairs());
        check("avian", movers, &pairs, &crowd_avian::pairs(&avian));
        assert!([&own, &avian].iter().all(|app| app.world().resource::<EventCount>().0 > movers));
    }
}

/// 100,000 stars, of which none moves.
pub fn still() {
    let stars = stars::scatter(100_000, 0);
    let mut apps = [our_app(&stars), crowd_avian::app(&stars)];
    apps.iter_mut().for_each(|app| (0..WARM_UP).for_each(|_| app.update()));
    let [own, avian] = &mut apps;
    let [ours, theirs] = race(FRAMES, 10, [&mut |_| own.update(), &mut |_| avian.update()]);
    ratio("still", ours, "avian", theirs);
}

/// The sparse crowd at 1 unit a frame, and at 20 with all of its motion checked.
pub fn swept() {
    let slow = stars::scatter(100_000, 1_000);
    let fast: Vec<_> = slow.iter().map(|star| Star { velocity: star.velocity * 20.0, ..*star }).collect();
    let mut apps = [our_app(&slow), our_app(&fast)];
    let world = apps[1].world_mut();
    for mover in world.query_filtered::<Entity, With<Mover>>().iter(world).collect::<Vec<_>>() {
        world.entity_mut(mover).insert(Swept::default());
    }
    apps.iter_mut().for_each(|app| (0..10).for_each(|_| app.update()));
    let [slow, fast] = &mut apps;
    let [slow, fast] = race(FRAMES, 10, [&mut |_| slow.update(), &mut |_| fast.update()]);
    growth("swept", [("at 1 unit", slow), ("swept at 20", fast)]);
}
