//! From where a shape is swept, and in which order its hits come.

use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;
use bevy_space_model::prelude::*;

use crate::harness::{Harness, at, square};

fn bullet() -> impl Bundle {
    (square(0.1), Swept::default(), ReportCollisions)
}

fn fly(app: &mut Harness, entity: Entity, x: f32) {
    app.edit(entity).get_mut::<Transform>().unwrap().translation.x = x;
}

fn hits(app: &mut Harness) -> Vec<Entity> {
    app.step().into_iter().filter(|told| told.0).map(|told| told.2).collect()
}

#[test]
fn hits_come_in_order_of_time_and_end_with_the_bullet() {
    for (places, despawns) in [([3.0, 7.0, 10.0], false), ([10.0, 3.0, 7.0], false), ([10.0, 7.0, 3.0], true)] {
        let mut app = Harness::new();
        let mut targets = places.map(|x| (x as u32, app.spawn((square(1.0), at(x, 0.0)))));
        targets.sort();
        let bullet = app.spawn(bullet());
        if despawns {
            app.add_observer(|hit: On<CollisionStarted>, mut commands: Commands| commands.entity(hit.entity).despawn());
        }
        app.step();
        fly(&mut app, bullet, 10.0);
        let told = [app.step(), app.step()].concat();
        let [first, second, third] = targets.map(|(_, target)| [true, false].map(|started| (started, bullet, target)));
        assert_eq!(told, if despawns { first.to_vec() } else { [&first[..], &second, &third[..1]].concat() });
    }
}

#[test]
fn a_shape_is_swept_from_where_it_was_spawned_or_enabled_but_not_from_where_it_was_placed() {
    let mut app = Harness::new();
    let wall = app.spawn((square(1.0), at(5.0, 0.0)));
    let spawned = app.spawn(bullet());
    fly(&mut app, spawned, 10.0);
    assert_eq!(hits(&mut app), [wall]);

    let placed = app.world_mut().spawn(bullet()).insert(at(20.0, 0.0)).id();
    assert_eq!(hits(&mut app), []);

    app.edit(placed).insert(Disabled);
    fly(&mut app, placed, 7.0);
    app.step();
    app.edit(placed).remove::<Disabled>();
    fly(&mut app, placed, 3.0);
    assert_eq!(hits(&mut app), [wall]);

    let rocket = app.world_mut().spawn((at(4.0, 0.0), children![bullet()])).id();
    fly(&mut app, rocket, 6.0);
    assert_eq!(hits(&mut app), [wall]);
}

#[test]
fn writing_an_unchanged_transform_leaves_the_arc() {
    let mut app = Harness::new();
    let hub = app.spawn(Transform::default());
    let blade = app.spawn((bullet(), at(10.0, 0.0), ChildOf(hub)));
    let [on_arc, _on_chord] = [at(7.07, 7.07), at(5.0, 5.0)].map(|place| app.spawn((square(0.1), place)));
    app.step();
    app.step();
    app.edit(hub).insert(Transform::from_rotation(Quat::from_rotation_z(std::f32::consts::FRAC_PI_2)));
    app.edit(blade).insert((at(10.0, 0.0), ChildOf(hub)));
    assert_eq!(hits(&mut app), [on_arc]);
}

#[test]
fn a_teleport_waits_for_its_move() {
    for is_on_parent in [false, true] {
        let mut app = Harness::new();
        let (wall, parent) = (app.spawn((square(1.0), at(5.0, 0.0))), app.spawn(Transform::default()));
        let bullet = app.spawn((bullet(), ChildOf(parent)));
        let mover = if is_on_parent { parent } else { bullet };
        app.step();
        app.edit(mover).insert((Teleport, Transform::default()));
        app.step();
        app.step();
        fly(&mut app, mover, 10.0);
        assert!(hits(&mut app).is_empty() && !app.edit(mover).contains::<Teleport>());
        fly(&mut app, mover, 0.0);
        assert_eq!(hits(&mut app), [wall]);
    }
}
