//! Characters and bodies.

use bevy::prelude::*;
use bevy_space_model::plugin::WarningKind;
use bevy_space_model::prelude::*;

use crate::harness::{Harness, at, square};

fn slab(width: f32, height: f32) -> Shape2d {
    Rectangle::new(width, height).into()
}

fn hero() -> impl Bundle {
    (Shape2d::from(Capsule2d::new(0.4, 1.0)), Character2d::default())
}

fn walk(app: &mut Harness, entity: Entity, wish: Vec2, frames: usize) -> Vec3 {
    for _ in 0..frames {
        app.edit(entity).get_mut::<Character2d>().unwrap().walk(wish);
        app.step();
    }
    app.world().get::<GlobalTransform>(entity).unwrap().translation()
}

#[test]
fn it_walks_in_the_world_under_a_turned_and_scaled_parent_and_takes_its_children_along() {
    for plugin in [SpaceModelPlugin::default(), SpaceModelPlugin::new(FixedPostUpdate)] {
        let mut app = Harness::with(plugin);
        let floor = app.spawn((slab(40.0, 2.0), at(100.0, -1.0)));
        app.spawn((slab(2.0, 9.0), at(104.0, 0.0)));
        let outer =
            Transform::from_xyz(90.0, 7.0, 3.0).with_rotation(Quat::from_rotation_z(1.0)).with_scale(Vec3::splat(2.0));
        let parent = app.spawn(outer);
        let local = GlobalTransform::from_xyz(100.0, 1.0, 5.0).reparented_to(&outer.into());
        let hero = app.spawn((hero(), local, ChildOf(parent)));
        let sword = app.spawn((square(0.5), at(0.4, 0.0), ChildOf(hero)));
        let midway = walk(&mut app, hero, vec2(0.1, -0.1), 10);
        assert!(midway.distance(vec3(101.0, 0.9, 5.0)) < 0.01, "{midway}");
        assert!(app.space().pose(sword).unwrap().translation.distance(midway.xy() + Vec2::X * 0.4) < 1e-3);
        assert!(walk(&mut app, hero, vec2(0.1, -0.1), 40).distance(vec3(102.6, 0.9, 5.0)) < 0.01);
        let character = app.world().get::<Character2d>(hero).unwrap();
        assert!(
            character.ground().unwrap().entity == floor
                && character.wall().is_some()
                && !app.space().collides(hero, sword)
        );
    }
}

#[test]
fn a_platform_carries_it_once_whether_or_not_it_is_its_parent() {
    for is_child in [false, true] {
        let mut app = Harness::new();
        let lift = app.spawn((Shape3d::from(Cuboid::new(4.0, 1.0, 4.0)), at(0.0, 0.0)));
        let hero = app.spawn((Shape3d::from(Capsule3d::new(0.4, 1.0)), Character3d::default(), at(1.0, 1.41)));
        if is_child {
            app.edit(hero).insert(ChildOf(lift));
        }
        for frame in 0..=100 {
            app.edit(lift).insert(at(0.0004 * frame as f32, 0.05 * frame as f32));
            app.edit(hero).get_mut::<Character3d>().unwrap().walk(Vec3::Y * -0.02);
            app.step();
        }
        let end = app.world().get::<GlobalTransform>(hero).unwrap().translation();
        assert!(end.distance(vec3(1.04, 6.402, 0.0)) < 0.002, "{is_child}: {end}");
    }
}

#[test]
fn two_that_push_head_on_come_to_rest() {
    let mut app = Harness::new();
    app.spawn((slab(40.0, 2.0), at(0.0, -1.0)));
    let [left, right] = [-1.0, 1.0].map(|x| app.spawn((hero(), at(x, 0.91))));
    let places: Vec<_> = (0..40)
        .map(|_| {
            app.edit(right).get_mut::<Character2d>().unwrap().walk(vec2(-0.07, -0.02));
            walk(&mut app, left, vec2(0.07, -0.02), 1)
        })
        .collect();
    assert!(places[20..].iter().all(|place| place.distance(places[39]) < 1e-4) && (places[39].x + 0.4).abs() < 0.05);
}

#[test]
fn sensors_and_shelves_follow_their_components() {
    let mut app = Harness::new();
    let (shelf, hero) = (app.spawn((slab(9.0, 0.2), at(0.0, 2.0), OneWay::default())), app.spawn(hero()));
    walk(&mut app, hero, Vec2::Y, 4);
    assert!((walk(&mut app, hero, Vec2::NEG_Y, 4).y - 3.0).abs() < 0.01);
    app.edit(hero).get_mut::<Character2d>().unwrap().drop_through();
    assert!(walk(&mut app, hero, Vec2::NEG_Y, 3).y < 0.1);
    app.edit(shelf).remove::<OneWay>();
    assert!((walk(&mut app, hero, Vec2::Y, 4).y - 1.0).abs() < 0.01);
    app.edit(shelf).insert(SpaceSensor);
    assert!(walk(&mut app, hero, Vec2::Y, 4).y > 4.9);
}

#[test]
fn bad_input_gets_one_warning_and_the_character_stays_put() {
    let good = CharacterConfig::<Vec2>::default();
    for (config, wish) in
        [(good, Vec2::NAN), (good.with_up(Vec2::ZERO), Vec2::X), (good.with_step_height(-1.0), Vec2::X)]
    {
        let (mut app, mut warnings) = (Harness::new(), Vec::new());
        let hero = app.spawn((square(1.0), Character2d::new(config)));
        for frame in 0..6 {
            assert_eq!(walk(&mut app, hero, if frame % 2 == 0 { wish } else { Vec2::ZERO }, 1), Vec3::ZERO);
            warnings
                .extend(app.messages::<SpaceModelWarning>().into_iter().map(|warning| (warning.entity, warning.kind)));
        }
        assert_eq!(warnings, [(hero, WarningKind::Character)]);
        app.edit(hero).get_mut::<Character2d>().unwrap().config = good;
        assert_eq!(walk(&mut app, hero, Vec2::X, 1), Vec3::X);
    }
    let mut app = Harness::new();
    let bad = [app.spawn((square(1.0), OneWay::facing(Vec3::Z))), app.spawn(Character3d::default())];
    assert_eq!(Vec::from_iter(app.warnings().into_iter().map(|warning| warning.0)), bad);
}

#[test]
fn a_body_hears_of_its_parts_which_never_collide_with_each_other() {
    let mut app = Harness::new();
    let root = app.spawn((SpaceBody, Transform::default(), ReportCollisions));
    let joint = app.spawn((Transform::default(), ChildOf(root)));
    let [hand, _torso] =
        [(1.0, joint), (0.0, root)].map(|(x, parent)| app.spawn((square(1.5), at(x, 0.0), ChildOf(parent))));
    let coin = app.spawn((square(0.5), at(1.8, 0.0)));
    assert_eq!(app.step(), [(true, root, coin)]);
    let [event] = app.messages::<CollisionStarted>().try_into().unwrap();
    assert_eq!([event.entity, event.shape, event.body, event.other, event.other_body], [hand, hand, root, coin, coin]);

    // The coin is picked up, and joins the body.
    app.edit(coin).insert(ChildOf(root));
    assert_eq!(app.step(), [(false, root, coin)]);
    app.edit(coin).remove::<ChildOf>();
    assert_eq!(app.step(), [(true, root, coin)]);
    app.edit(joint).insert((SpaceBody, ReportCollisions));
    let told = app.step();
    assert!(told.len() == 4 && told.contains(&(false, root, coin)) && told.contains(&(true, joint, coin)), "{told:?}");
}

#[test]
fn its_own_descendants_never_stop_a_slide() {
    let mut app = Harness::new();
    let (hero, holder) = (app.spawn(square(1.0)), app.spawn(Transform::default()));
    app.spawn((square(1.0), at(0.8, 0.0), ChildOf(holder)));
    let slide = |app: &mut Harness| {
        app.step();
        let second = std::time::Duration::from_secs(1);
        app.space().move_and_slide(hero, Vec2::ZERO, 0.0, Vec2::X, second, &default(), &default()).unwrap().position
    };
    assert!(slide(&mut app).x < 0.0);
    app.edit(holder).insert(ChildOf(hero));
    assert_eq!(slide(&mut app), Vec2::X);
}

#[test]
fn a_swept_character_reports_what_it_ran_through() {
    let mut app = Harness::new();
    let (coin, hero) =
        (app.spawn((square(0.2), at(3.0, 0.0), SpaceSensor)), app.spawn((hero(), Swept::default(), ReportCollisions)));
    app.step();
    app.edit(hero).get_mut::<Character2d>().unwrap().walk(Vec2::X * 6.0);
    assert_eq!(app.step(), [(true, hero, coin), (false, hero, coin)]);
}

#[test]
fn an_idle_character_knows_what_pushed_it() {
    let mut app = Harness::new();
    let hero = app.spawn((Shape2d::from(Circle::new(1.0)), Character2d::default()));
    let enemy = app.spawn((Shape2d::from(Rectangle::from_length(2.0)), Transform::from_xyz(-3.0, 0.0, 0.0)));
    let pushers = [-2.5, -1.8, -2.5].map(|x| {
        app.edit(enemy).insert(Transform::from_xyz(x, 0.0, 0.0));
        app.step();
        app.world().get::<Character2d>(hero).unwrap().pushed_by()
    });
    assert_eq!(pushers, [None, Some(enemy), None]);
}
