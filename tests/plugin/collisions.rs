//! Every start gets exactly one end.

use std::collections::BTreeSet;

use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use fastrand::Rng;

use crate::harness::{Harness, at, square};

#[test]
fn each_way_to_part_tells_the_survivor_once() {
    let ways: [fn(EntityWorldMut); 7] = [
        |other| other.despawn(),
        |mut other| _ = other.remove::<Shape2d>(),
        |mut other| _ = other.insert(Disabled),
        |mut other| _ = other.insert(SpaceLayers::new(2, 2)),
        |mut other| _ = other.insert(square(0.5)),
        |mut other| _ = other.insert(at(9.0, 0.0)),
        |other| {
            let parent = other.get::<ChildOf>().unwrap().parent();
            other.into_world_mut().entity_mut(parent).insert(at(9.0, 0.0));
        },
    ];
    for plugin in [SpaceModelPlugin::default(), SpaceModelPlugin::new(FixedPostUpdate)] {
        for (index, way) in ways.iter().enumerate() {
            let mut app = Harness::with(plugin.clone());
            let (own, parent) = (app.spawn((square(2.0), ReportCollisions)), app.spawn(at(1.0, 0.0)));
            let other = app.spawn((square(2.0), at(1.0, 0.0), ChildOf(parent)));
            assert_eq!(app.step(), [(true, own, other)]);
            assert_eq!(app.world().get::<Touching>(own).unwrap()[..], [other]);
            way(app.edit(other));
            assert_eq!([app.step(), app.step()].concat(), [(false, own, other)], "way {index}");
            assert!(app.world().get::<Touching>(own).unwrap().is_empty());
        }
    }
}

#[test]
fn random_lives_keep_events_messages_and_touching_in_step() {
    for seed in 0..30 {
        let (mut app, mut rng) = (Harness::new(), Rng::with_seed(seed));
        let mut entities: Vec<_> = (0..6).map(|_| app.spawn(square(2.0))).collect();
        let (mut open, mut messaged) = (BTreeSet::new(), BTreeSet::new());
        for _ in 0..60 {
            for _ in 0..rng.u8(..6) {
                let index = rng.usize(..6);
                let mut entity = app.edit(entities[index]);
                match rng.u8(..12) {
                    0 => {
                        entity.despawn();
                        entities[index] = app.spawn((square(2.0), ReportCollisions));
                    }
                    1 => _ = entity.remove::<ReportCollisions>(),
                    2 | 3 => _ = entity.insert(ReportCollisions),
                    4 => _ = entity.insert(Disabled),
                    5 | 6 => _ = entity.remove::<Disabled>(),
                    7 => _ = entity.insert(SpaceLayers::new(rng.u32(1..4), rng.u32(1..4))),
                    8 => _ = entity.remove::<(SpaceLayers, Shape2d)>().insert(square(2.0)),
                    _ if entity.contains::<Disabled>() => {}
                    _ => _ = entity.insert(at(rng.u8(..5).into(), 0.0)),
                }
            }
            for (started, entity, other) in app.step() {
                assert!(
                    if started { open.insert((entity, other)) } else { open.remove(&(entity, other)) },
                    "seed {seed}"
                );
            }
            assert!(
                app.messages::<CollisionStarted>().iter().all(|event| messaged.insert((event.entity, event.other))),
                "seed {seed}"
            );
            assert!(
                app.messages::<CollisionEnded>().iter().all(|event| messaged.remove(&(event.entity, event.other))),
                "seed {seed}"
            );

            let world = app.world();
            let state = |entity: Entity| {
                let layers = world.get::<SpaceLayers>(entity).copied().unwrap_or_default();
                world
                    .get::<Disabled>(entity)
                    .is_none()
                    .then(|| (world.get::<GlobalTransform>(entity).unwrap().translation().x, layers))
            };
            let collide = |&(a, b): &(Entity, Entity)| {
                state(a).zip(state(b)).is_some_and(|((x, own), (y, other))| {
                    a != b
                        && (x - y).abs() <= 2.0
                        && own.filters & other.memberships != 0
                        && own.memberships & other.filters != 0
                })
            };
            let reporters = entities.iter().copied().filter(|&entity| world.get::<ReportCollisions>(entity).is_some());
            let want: BTreeSet<_> =
                reporters.flat_map(|a| entities.iter().map(move |&b| (a, b))).filter(collide).collect();
            assert_eq!(open, want, "seed {seed}");
            let touching = entities.iter().flat_map(|&a| {
                world.get::<Touching>(a).into_iter().flat_map(move |list| list.iter().map(move |&b| (a, b)))
            });
            assert_eq!(touching.collect::<BTreeSet<_>>(), want, "seed {seed}");
            let unordered = |pairs: &BTreeSet<(Entity, Entity)>| {
                pairs.iter().map(|&(a, b)| (a.min(b), a.max(b))).collect::<BTreeSet<_>>()
            };
            assert!(
                unordered(&messaged) == unordered(&want) && messaged.len() == unordered(&want).len(),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_swept_hit_starts_and_ends_with_its_time_and_point_unless_it_teleports() {
    let mut app = Harness::new();
    let foil = app.spawn(Shape2d::polyline([vec2(0.0, -1.0), vec2(0.0, 1.0)]));
    let bullet = app.spawn((Shape2d::point(), at(-100.0, 0.5), Swept::default(), ReportCollisions));
    app.step();
    app.edit(bullet).insert(at(300.0, 0.5));
    assert_eq!(app.step(), [(true, bullet, foil), (false, bullet, foil)]);
    let hit = app.messages::<CollisionStarted>()[0].swept.unwrap();
    assert!(
        (hit.time - 0.25).abs() < 1e-6 && hit.point.distance(Vec3::Y * 0.5) < 1e-4 && hit.normal == Vec3::NEG_X,
        "{hit:?}"
    );

    app.edit(bullet).insert((at(-100.0, 0.5), Teleport));
    assert_eq!(app.step(), []);
    app.edit(bullet).insert(at(300.0, 0.5));
    assert_eq!(app.step().len(), 2, "only one move is a jump");
}

#[test]
fn a_blade_on_a_hub_sweeps_its_arc_and_its_whole_turns() {
    let mut app = Harness::new();
    let hub = app.spawn(Transform::default());
    let blade = app.spawn((square(0.2), at(10.0, 0.0), ChildOf(hub), Swept::default(), ReportCollisions));
    let [on_arc, _on_chord, behind] =
        [at(7.07, 7.07), at(5.0, 5.0), at(-10.0, 0.0)].map(|place| app.spawn((square(0.1), place)));
    app.step();
    app.edit(hub).insert(Transform::from_rotation(Quat::from_rotation_z(1.5)));
    assert_eq!(app.step(), [(true, blade, on_arc), (false, blade, on_arc)]);
    app.edit(blade).insert(Swept::turning(5.0));
    app.edit(hub).insert(Transform::from_rotation(Quat::from_rotation_z(6.5)));
    assert_eq!(app.step(), [(true, blade, behind), (false, blade, behind)]);
}
