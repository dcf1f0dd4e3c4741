//! Robots that plan and play.

use bevy::prelude::*;
use bevy_space_model::plugin::{PointCloud, PointCloudAsset};
use bevy_space_model::prelude::*;
use bevy_space_model::robot::{Goal, PlanSettings, Trajectory};

use crate::harness::Harness;

fn spawn_arm(app: &mut Harness, place: Transform) -> (Entity, RobotLinks) {
    let server = app.world().resource::<AssetServer>().clone();
    let root =
        app.spawn((RobotRoot::new(server.load("robots/arm.urdf")).with_srdf(server.load("robots/arm.srdf")), place));
    app.wait(|app| app.world().get::<RobotLinks>(root).is_some());
    (root, app.world().get::<RobotLinks>(root).unwrap().clone())
}

/// The arm is stretched out level, and turns between two angles.
fn swing(links: &RobotLinks, turns: [f64; 2], seconds: f64) -> Playback {
    let poses = turns.map(|turn| [turn, std::f64::consts::FRAC_PI_2, 0.0, 0.0, 0.0, 0.0]);
    Playback::new(Trajectory::new(links.robot(), &poses).unwrap().with_times(&[0.0, seconds]).unwrap())
}

fn play_out(app: &mut Harness, count: usize) -> Vec<PlaybackEnded> {
    let mut ended = Vec::new();
    for _ in 0..2000 {
        app.step();
        ended.extend(app.messages::<PlaybackEnded>());
        if ended.len() >= count {
            return ended;
        }
    }
    panic!("only {ended:?}, with {:?}", app.warnings());
}

fn turn_of(app: &Harness, root: Entity) -> f64 {
    app.world().get::<RobotLinks>(root).unwrap().pose()[0]
}

#[test]
fn it_plays_to_the_end_or_stops_at_a_foil_between_two_frames() {
    for plugin in [SpaceModelPlugin::default(), SpaceModelPlugin::new(FixedPostUpdate)] {
        let mut app = Harness::with(plugin);
        let (root, links) = spawn_arm(&mut app, Transform::default());
        app.edit(root).insert(swing(&links, [-2.0, 2.0], 0.5));
        let ended = play_out(&mut app, 1)[0];
        assert_eq!((ended.entity, ended.time, ended.contact, turn_of(&app, root)), (root, 0.5, None, 2.0));

        let foil = app.spawn((Shape3d::from(Cuboid::new(0.1, 1e-4, 1.0)), Transform::from_xyz(0.6, 0.0, 0.3)));
        app.step();
        app.edit(root).insert(swing(&links, [2.0, -2.0], 0.045));
        let contact = play_out(&mut app, 1)[0].contact.unwrap();
        assert_eq!((contact.link, contact.other), (links.entity("forearm").unwrap(), foil));
        assert!((turn_of(&app, root) - (0.03f64 / 0.55).asin()).abs() < 1e-3, "{}", turn_of(&app, root));
        assert!(
            !app.world().get::<Playback>(root).unwrap().is_playing() && app.solids().colliding_pairs().count() == 0
        );
    }
}

#[test]
fn what_flies_through_it_in_one_frame_stops_it_unless_that_is_a_teleport() {
    let mut app = Harness::new();
    let (root, links) = spawn_arm(&mut app, Transform::default());
    let ball = app.spawn((Shape3d::from(Sphere::new(0.01)), Transform::from_xyz(0.3, 0.0, 5.0)));
    app.edit(root).insert(swing(&links, [0.0, 0.01], 1.0));
    app.step();
    app.edit(ball).insert((Transform::from_xyz(0.3, 0.0, -5.0), Teleport));
    app.step();
    assert!(app.world().get::<Playback>(root).unwrap().is_playing());
    app.edit(ball).insert(Transform::from_xyz(0.3, 0.0, 5.0));
    assert_eq!(play_out(&mut app, 1)[0].contact.unwrap().other, ball);
}

#[test]
fn two_arms_stop_each_other_and_a_driving_base_is_followed() {
    let mut app = Harness::new();
    let (first, first_links) = spawn_arm(&mut app, Transform::default());
    let (second, second_links) = spawn_arm(
        &mut app,
        Transform::from_xyz(1.7, 0.0, 0.0).with_rotation(Quat::from_rotation_z(std::f32::consts::PI)),
    );
    app.edit(first).insert(swing(&first_links, [-1.0, 1.0], 0.1));
    app.edit(second).insert(swing(&second_links, [-1.0, 1.0], 0.1));
    let ended = play_out(&mut app, 2);
    assert!(ended.iter().all(|ended| ended.contact.is_some() && (0.04..0.05).contains(&ended.time)), "{ended:?}");
    assert!(app.solids().colliding_pairs().count() == 0 && (turn_of(&app, first) - turn_of(&app, second)).abs() < 1e-6);

    app.edit(first).insert(swing(&first_links, [-1.0, -1.1], 1.0));
    app.step();
    app.edit(first).insert(Transform::from_xyz(9.0, 0.0, 0.0));
    assert!(second_links.entities().contains(&play_out(&mut app, 1)[0].contact.unwrap().other));
}

#[test]
fn a_part_is_carried_from_its_grasp_to_its_release() {
    let mut app = Harness::new();
    let (root, links) = spawn_arm(&mut app, Transform::default());
    let table = app.spawn((Shape3d::from(Cuboid::new(3.0, 3.0, 0.1)), Transform::from_xyz(0.0, 0.0, -0.06)));
    let part = app.spawn((
        Shape3d::from(Cuboid::new(0.1, 0.1, 0.4)),
        Transform::from_xyz(1.1, 0.0, 0.19),
        IgnoreCollisions(vec![table]),
    ));
    let carry = swing(&links, [-1.0, 3.0], 0.4).with_grasp(0.1, part, "hand", &["left_finger", "right_finger"]);
    app.edit(root).insert(carry.clone().with_release(0.2, part));
    assert_eq!(play_out(&mut app, 1)[0].contact, None);
    let place = app.world().get::<GlobalTransform>(part).unwrap().translation();
    assert!(place.abs_diff_eq((Vec2::from_angle(1.0) * 1.1).extend(0.19), 1e-4), "{place}");
    assert!(
        app.world().get::<ChildOf>(part).is_none() && app.world().get::<IgnoreCollisions>(part).unwrap().0 == [table]
    );

    // What it holds is checked with it.
    let kerb = app.spawn((Shape3d::from(Cuboid::new(0.1, 0.4, 0.1)), Transform::from_xyz(0.0, 1.1, 0.05)));
    app.edit(part).insert(Transform::from_xyz(1.1, 0.0, 0.19));
    app.step();
    app.edit(root).insert(carry);
    assert_eq!(play_out(&mut app, 1)[0].contact.map(|contact| (contact.link, contact.other)), Some((part, kerb)));
}

#[test]
fn a_bad_playback_gets_one_warning_and_moves_nothing() {
    let mut app = Harness::new();
    let (root, links) = spawn_arm(&mut app, Transform::default());
    let mut backward = swing(&links, [1.0, 2.0], 1.0);
    backward.set_speed(f64::NAN);
    for bad in [
        backward,
        swing(&links, [1.0, 2.0], 1.0).with_margin(-1.0),
        swing(&links, [1.0, 2.0], 1.0).with_grasp(0.5, root, "foot", &[]),
    ] {
        app.edit(root).insert(bad);
        assert!(play_out(&mut app, 1)[0].is_refused);
        assert!(matches!(app.warnings()[..], [(entity, _)] if entity == root) && turn_of(&app, root) == 0.0);
    }
}

#[test]
fn a_plan_goes_round_a_cloud_and_can_be_cancelled() {
    let mut app = Harness::new();
    let (root, links) = spawn_arm(&mut app, Transform::default());
    let points = PointCloudAsset((0..100).map(|index| vec3(0.6, 0.0, index as f32 * 0.01)).collect());
    let points = app.world_mut().resource_mut::<Assets<PointCloudAsset>>().add(points);
    let cloud = app.spawn(PointCloud::new(points, 0.02));
    app.step();
    app.edit(root).insert(swing(&links, [-1.0, 1.0], 0.1));
    let other = play_out(&mut app, 1)[0].contact.unwrap().other;
    assert_eq!(app.world().get::<ChildOf>(other).unwrap().parent(), cloud);

    // The first request has no answer, as only a higher arm gets past.
    let (goal, endless) =
        (Goal::joints([("turn", 1.0)]), PlanSettings::default().with_time_limit(std::time::Duration::MAX));
    app.edit(root).insert(Joints::from_iter([("turn", -1.0), ("shoulder", 1.5)]));
    app.edit(root).insert(PlanRequest::new(goal.clone()).with_settings(endless.with_joints(["turn"])));
    (0..3).for_each(|_| drop(app.step()));
    app.edit(root).insert(PlanRequest::new(goal).with_margin(0.01)).observe(
        |plan: On<PlanFinished>, mut commands: Commands| {
            commands.entity(plan.entity).insert(Playback::new(plan.result.clone().unwrap()).with_margin(0.01));
        },
    );
    app.wait(|app| app.world().get::<PlanRequest>(root).is_none());
    assert_eq!((play_out(&mut app, 1)[0].contact, turn_of(&app, root)), (None, 1.0));
    app.edit(cloud).remove::<PointCloud>();
    app.step();
    assert_eq!(app.solids().stats().shapes, 9);
}
