//! Random lives of entities, with pauses and rollbacks, against a fresh model.

use std::collections::BTreeSet;

use bevy::ecs::entity::{EntityHashMap, MapEntities};
use bevy::ecs::entity_disabling::Disabled;
use bevy::math::Affine2;
use bevy::prelude::*;
use bevy_space_model::plane::PlaneModel;
use bevy_space_model::prelude::*;
use fastrand::Rng;

use crate::changes::{Asleep, Paused, pausable};
use crate::common::seeds;
use crate::harness::{Harness, at, square};

/// Whether it was a start, and the event's `entity`, `shape`, `body`, `other` and `other_body`.
#[derive(Resource, Default)]
struct Heard(Vec<(bool, [Entity; 5])>);

fn listening(is_fixed: bool) -> Harness {
    let mut app = if is_fixed { pausable(FixedPostUpdate) } else { pausable(PostUpdate) };
    app.init_resource::<Heard>()
        .add_observer(|event: On<CollisionStarted>, mut heard: ResMut<Heard>| {
            heard.0.push((true, [event.entity, event.shape, event.body, event.other, event.other_body]))
        })
        .add_observer(|event: On<CollisionEnded>, mut heard: ResMut<Heard>| {
            heard.0.push((false, [event.entity, event.shape, event.body, event.other, event.other_body]))
        });
    app
}

fn hear(app: &mut Harness) -> Vec<(bool, [Entity; 5])> {
    app.step();
    std::mem::take(&mut app.world_mut().resource_mut::<Heard>().0)
}

fn any_shape(rng: &mut Rng) -> Shape2d {
    let hook = [vec2(0.0, 0.0), vec2(2.0, 0.0), vec2(2.0, 2.0), vec2(1.5, 0.5)];
    [square(1.5), Circle::new(1.0).into(), Shape2d::polygon(hook)][rng.usize(..3)].clone()
}

fn any_place(rng: &mut Rng) -> Transform {
    at(rng.i8(-4..=4) as f32 / 2.0, rng.i8(-2..=2) as f32 / 2.0)
}

fn lineage(world: &World, entity: Entity) -> impl Iterator<Item = Entity> {
    std::iter::successors(Some(entity), |&at| world.get::<ChildOf>(at).map(ChildOf::parent))
}

/// One random edit. Whole trees are disabled and enabled, as Bevy propagates no transform through a disabled entity.
fn edit(app: &mut Harness, entities: &mut Vec<Entity>, rng: &mut Rng) {
    entities.retain(|&entity| app.world().get_entity(entity).is_ok());
    if entities.len() < 7 {
        return entities.push(app.spawn((any_shape(rng), any_place(rng), ReportCollisions)));
    }
    let [own, other] = [(); 2].map(|()| entities[rng.usize(..entities.len())]);
    let is_off = |entity| app.world().get::<Disabled>(entity).is_some() || app.world().get::<Asleep>(entity).is_some();
    let may_adopt = !is_off(own) && !is_off(other) && lineage(app.world(), other).all(|ancestor| ancestor != own);
    let (root, is_on) = (lineage(app.world(), own).last().unwrap(), !is_off(own));
    let tree: Vec<_> =
        entities.iter().copied().filter(|&entity| lineage(app.world(), entity).last() == Some(root)).collect();
    let mut entity = app.edit(own);
    match rng.u8(..20) {
        0 | 1 => entity.despawn(),
        2 if is_on => entities.push(entity.clone_and_spawn()),
        3 | 4 if may_adopt => _ = entity.insert(ChildOf(other)),
        5 if is_on => _ = entity.remove::<ChildOf>(),
        6 => tree.iter().for_each(|&entity| _ = app.edit(entity).insert(Disabled)),
        7 => tree.iter().for_each(|&entity| _ = app.edit(entity).insert(Asleep)),
        8 | 9 => tree.iter().for_each(|&entity| _ = app.edit(entity).remove::<(Disabled, Asleep)>()),
        10 => _ = entity.remove::<Shape2d>(),
        11 | 12 => _ = entity.insert(any_shape(rng)),
        13 => _ = entity.remove::<ReportCollisions>(),
        14 => _ = entity.insert((ReportCollisions, Swept::default())),
        15 => _ = entity.insert(SpaceBody),
        16 => _ = entity.remove::<SpaceBody>().insert(SpaceLayers::new(rng.u32(1..4), rng.u32(1..4))),
        _ => _ = entity.insert(any_place(rng)),
    }
}

/// The `entity`, `shape`, `body`, `other` and `other_body` of all that should be open, from the components alone.
fn wanted(world: &World, entities: &[Entity]) -> BTreeSet<[Entity; 5]> {
    let body = |entity| lineage(world, entity).find(|&at| world.get::<SpaceBody>(at).is_some());
    let mut fresh = PlaneModel::default();
    for entity in entities.iter().filter_map(|&entity| world.get_entity(entity).ok()) {
        if let Some(shape) =
            entity.get::<Shape2d>().filter(|_| !entity.contains::<Disabled>() && !entity.contains::<Asleep>())
        {
            let place: Vec3 =
                lineage(world, entity.id()).map(|at| world.get::<Transform>(at).unwrap().translation).sum();
            fresh.insert(entity.id(), shape.to_outline().unwrap(), Affine2::from_translation(place.xy())).unwrap();
            fresh.set_layers(entity.id(), entity.get::<SpaceLayers>().copied().unwrap_or_default().into()).unwrap();
        }
    }
    let (mut open, reports) = (BTreeSet::new(), |entity| world.get::<ReportCollisions>(entity).is_some());
    for [shape, other] in fresh.colliding_pairs().flat_map(|[a, b]| [[a, b], [b, a]]) {
        let [own_body, other_body] = [shape, other].map(|entity| body(entity).unwrap_or(entity));
        let listeners = [shape, own_body]
            .into_iter()
            .filter(|&listener| own_body != other_body && (reports(shape) || reports(listener)));
        open.extend(listeners.map(|listener| [listener, shape, own_body, other, other_body]));
    }
    open
}

fn touching(world: &World, entities: &[Entity]) -> BTreeSet<[Entity; 2]> {
    let list =
        |&entity: &Entity| world.get::<Touching>(entity).into_iter().flatten().map(move |&other| [entity, other]);
    entities.iter().flat_map(list).collect()
}

#[test]
fn starts_and_ends_stay_paired_and_touching_is_that_of_a_fresh_model() {
    for seed in seeds(40) {
        let (mut app, mut rng, mut entities) = (listening(seed % 2 == 0), Rng::with_seed(seed), Vec::new());
        let (mut open, mut messaged, mut saved, mut most) = (BTreeSet::new(), BTreeSet::new(), None, 0);
        for frame in 0..120 {
            for _ in 0..rng.u8(..6) {
                edit(&mut app, &mut entities, &mut rng);
                if rng.u8(..8) == 0 {
                    sync_space_model(app.world_mut());
                }
                let listed = touching(app.world(), &entities);
                assert!(
                    listed.iter().all(|&[_, other]| app.world().get_entity(other).is_ok()),
                    "seed {seed}, frame {frame}"
                );
            }
            // No component goes back here, so the frame after a rollback has to make up for all that has happened.
            match (rng.u8(..16), &saved) {
                (0, _) => saved = Some((SpaceSnapshot::save(app.world()), open.clone(), messaged.clone())),
                (1, Some((snapshot, open_then, messaged_then))) => {
                    snapshot.restore(app.world_mut());
                    (open, messaged) = (open_then.clone(), messaged_then.clone());
                }
                (2, _) => _ = app.insert_resource(Paused),
                (3..8, _) => _ = app.world_mut().remove_resource::<Paused>(),
                _ => {}
            }
            for (started, names) in hear(&mut app) {
                assert!(if started { open.insert(names) } else { open.remove(&names) }, "seed {seed}, frame {frame}");
            }
            let starts = app
                .messages::<CollisionStarted>()
                .into_iter()
                .map(|event| [event.entity, event.body, event.other, event.other_body]);
            let mut starts: Vec<_> = starts.collect();
            for end in app
                .messages::<CollisionEnded>()
                .into_iter()
                .map(|event| [event.entity, event.body, event.other, event.other_body])
            {
                let own_start = starts.iter().position(|&start| start == end);
                assert!(
                    messaged.remove(&end) || own_start.map(|at| starts.remove(at)).is_some(),
                    "seed {seed}, frame {frame}"
                );
            }
            assert!(starts.into_iter().all(|start| messaged.insert(start)), "seed {seed}, frame {frame}");
            if !app.world().contains_resource::<Paused>() {
                assert_eq!(open, wanted(app.world(), &entities), "seed {seed}, frame {frame}");
                let own = open.iter().filter(|names| names[0] == names[1]).map(|names| [names[1], names[3]]);
                assert_eq!(touching(app.world(), &entities), own.collect(), "seed {seed}, frame {frame}");
                most = most.max(open.len());
            }
        }
        assert!(most > 0, "seed {seed}");
    }
}

/// A hero on a lift, bullets, and ground that they carve. Returns each frame's events, and the hero's places.
fn play(
    app: &mut Harness,
    [hero, lift, ground, bullet]: [Entity; 4],
    frames: std::ops::Range<u32>,
) -> Vec<(Vec<(bool, [Entity; 5])>, Vec3, f64)> {
    let frame = |frame: u32| {
        let time = frame as f32 / 8.0;
        app.edit(lift).insert(at(time.sin() * 3.0, 1.0));
        app.edit(bullet).insert(at((time * 5.0).sin() * 9.0, time.cos() * 2.0));
        app.edit(hero).get_mut::<Character2d>().unwrap().walk(vec2(0.07, -0.2));
        if frame.is_multiple_of(5) {
            let (tool, pose) = (square(1.0).to_outline().unwrap(), Affine2::from_translation(vec2(time, 0.0)));
            app.world_mut().resource_mut::<SpaceModel2d>().carve(ground, &tool, pose).unwrap();
        }
        (hear(app), app.world().get::<Transform>(hero).unwrap().translation, app.space().area(ground).unwrap())
    };
    frames.map(frame).collect()
}

#[test]
fn after_a_rollback_the_same_inputs_give_the_same_events_even_under_new_ids() {
    let mut app = listening(true);
    let bullet = || (square(0.2), Swept::default(), ReportCollisions, SpaceSensor);
    let mut cast = [
        app.spawn((square(0.8), Character2d::default(), at(-1.0, 2.0), ReportCollisions)),
        app.spawn((Shape2d::from(Rectangle::new(4.0, 0.4)), at(0.0, 1.0))),
        app.spawn((Shape2d::from(Rectangle::new(40.0, 4.0)), at(0.0, -2.0))),
        app.spawn(bullet()),
    ];
    app.step();
    play(&mut app, cast, 0..24);
    let mut snapshot = SpaceSnapshot::save(app.world());
    let components = cast.map(|entity| {
        (*app.world().get::<Transform>(entity).unwrap(), app.world().get::<Shape2d>(entity).unwrap().clone())
    });
    let mut first = play(&mut app, cast, 24..80);
    assert!(first.iter().map(|frame| frame.0.len()).sum::<usize>() > 20);
    for respawns in [false, true] {
        if respawns {
            app.edit(cast[3]).despawn();
            let mut ids = EntityHashMap::from_iter([(cast[3], app.spawn(bullet()))]);
            snapshot.map_entities(&mut ids);
            first.iter_mut().flat_map(|frame| &mut frame.0).for_each(|event| event.1.map_entities(&mut ids));
            cast.map_entities(&mut ids);
        }
        cast.iter().zip(&components).for_each(|(&entity, components)| _ = app.edit(entity).insert(components.clone()));
        snapshot.restore(app.world_mut());
        let mut again = play(&mut app, cast, 24..80);
        // Events that are not swept come in order of entity.
        first.iter_mut().chain(&mut again).filter(|_| respawns).for_each(|frame| frame.0.sort());
        assert_eq!(again, first);
    }
}
