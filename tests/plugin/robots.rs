//! Robots from the asset server.

use bevy::ecs::system::RunSystemOnce;
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use bevy_space_model::robot::Part;

use crate::harness::Harness;

fn spawn_arm(app: &mut Harness) -> (Entity, RobotLinks) {
    let server = app.world().resource::<AssetServer>().clone();
    let root = app.spawn((
        RobotRoot::new(server.load("robots/arm.urdf")).with_srdf(server.load("robots/arm.srdf")),
        ReportCollisions,
    ));
    app.wait(|app| app.world().get::<RobotLinks>(root).is_some());
    (root, app.world().get::<RobotLinks>(root).unwrap().clone())
}

#[test]
fn links_follow_the_joints_and_collide() {
    let mut app = Harness::new();
    let (root, links) = spawn_arm(&mut app);
    let post = app.spawn((Shape3d::from(Cuboid::new(0.02, 0.02, 2.0)), Transform::from_xyz(0.7, 0.0, 0.0)));
    assert!(app.step().is_empty() && app.solids().stats().shapes == 10);
    app.edit(root).insert(Joints::from_iter([("shoulder", 1.5)]));
    assert_eq!(app.step(), [(true, links.entity("forearm").unwrap(), post)]);
    app.edit(root).insert(Joints::from_iter([("shoulder", 9.0)]));
    let warnings = app.warnings();
    assert!(
        warnings.len() == 1 && warnings[0].1.contains("shoulder") && app.solids().colliding_with(post).count() == 1
    );
    app.edit(root).remove::<RobotRoot>();
    app.step();
    assert_eq!(app.solids().stats().shapes, 1);
}

#[test]
fn a_held_shape_is_checked_with_the_robot() {
    let mut app = Harness::new();
    let (root, links) = spawn_arm(&mut app);
    let wall = app.spawn((Shape3d::from(Cuboid::new(0.02, 3.0, 4.0)), Transform::from_xyz(1.2, 0.0, 0.0)));
    let goal = links.robot().pose_with(links.pose(), [("shoulder", 1.6)]).unwrap();
    let first_contact = |app: &mut Harness| {
        let waypoints = [links.pose().to_vec(), goal.clone()];
        let check = move |robots: Robots| {
            robots
                .workcell(root)
                .unwrap()
                .first_contact(&waypoints)
                .unwrap()
                .map(|contact| (contact.link, contact.other))
        };
        app.step();
        app.world_mut().run_system_once(check).unwrap()
    };
    assert_eq!(first_contact(&mut app), None);
    app.spawn((
        Shape3d::from(Cuboid::new(0.02, 0.02, 0.6)),
        Transform::from_xyz(0.0, 0.0, 0.31),
        links.held_by("hand", &["left_finger", "right_finger"]).unwrap(),
    ));
    assert_eq!(first_contact(&mut app), Some((9, Part::Obstacle(wall))));
    assert_eq!(app.solids().colliding_pairs().count(), 0);
}

#[test]
fn the_loader_finds_meshes_and_names_one_that_is_missing() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("robot assets");
    let urdf = |file: &str| {
        format!(
            r#"<robot><link name="a"><collision><geometry><mesh filename="package://kit/{file}"/></geometry></collision></link></robot>"#
        )
    };
    std::fs::create_dir_all(folder.join("kit/urdf")).unwrap();
    for (name, text) in [
        ("urdf/good.urdf", urdf("part.obj")),
        ("urdf/bad.urdf", urdf("gone.obj")),
        ("part.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n".into()),
    ] {
        std::fs::write(folder.join("kit").join(name), text).unwrap();
    }
    let mut app = Harness::with_assets(
        SpaceModelPlugin::default(),
        AssetPlugin { file_path: folder.display().to_string(), ..default() },
    );
    let server = app.world().resource::<AssetServer>().clone();
    app.spawn(RobotRoot::new(server.load("kit/urdf/good.urdf")));
    app.wait(|app| app.solids().stats().shapes == 1);
    app.spawn(RobotRoot::new(server.load("kit/urdf/bad.urdf")));
    app.wait(|app| {
        app.messages::<SpaceModelWarning>()
            .first()
            .inspect(|warning| assert!(warning.cause.contains("gone.obj"), "{warning:?}"))
            .is_some()
    });
}

#[test]
fn a_cloned_robot_has_links_of_its_own() {
    for with_children in [false, true] {
        let mut app = Harness::new();
        let (root, links) = spawn_arm(&mut app);
        let twin =
            app.edit(root).clone_and_spawn_with_opt_out(move |builder| _ = builder.linked_cloning(with_children));
        app.edit(twin).insert(Transform::from_xyz(5.0, 0.0, 0.0));
        app.wait(|app| app.world().get::<RobotLinks>(twin).is_some());
        app.step();
        let own = |root| app.world().get::<RobotLinks>(root).unwrap().entities().to_vec();
        assert!(own(root) == links.entities() && own(twin).iter().all(|link| !links.entities().contains(link)));
        assert_eq!((app.solids().stats().shapes, app.solids().colliding_pairs().count()), (18, 0));
    }
}
