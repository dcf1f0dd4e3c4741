//! 3D shapes.

use std::f32::consts::PI;

use bevy::ecs::entity_disabling::Disabled;
use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy_space_model::prelude::*;

use crate::harness::{Harness, at, square};

fn cube(side: f32) -> Shape3d {
    Cuboid::from_length(side).into()
}

#[test]
fn primitives_have_their_volumes() {
    let mut app = Harness::new();
    let frustum = ConicalFrustum { radius_top: 1.0, radius_bottom: 2.0, height: 3.0 };
    for (shape, want) in [
        (cube(2.0), 8.0),
        (Sphere::new(1.0).into(), 4.0 * PI / 3.0),
        (Shape3d::from(Cylinder::new(1.0, 2.0)).with_accuracy(0.3), 4.0),
        (Capsule3d::new(1.0, 2.0).into(), 10.0 * PI / 3.0),
        (Cone::new(1.0, 3.0).into(), PI),
        (frustum.into(), 7.0 * PI),
        (Torus::new(1.0, 3.0).into(), 4.0 * PI * PI),
        (Tetrahedron::new(Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::Z).into(), 1.0 / 6.0),
        (Extrusion::new(Annulus::new(1.0, 2.0), 2.0).into(), 6.0 * PI),
        (Shape3d::from_own_mesh(), 4.0 * PI / 3.0),
    ] {
        let mesh = Mesh3d(app.meshes().add(Sphere::new(1.0).mesh().uv(64, 32)));
        let entity = app.spawn((shape, mesh));
        app.step();
        assert!((app.solids().volume(entity).unwrap() as f32 / want - 1.0).abs() < 0.01, "not {want}");
        app.edit(entity).despawn();
    }
    let bad = app.spawn(Shape3d::from(Sphere::new(-1.0)));
    assert_eq!(app.warnings().iter().map(|warning| warning.0).collect::<Vec<_>>(), [bad]);
}

#[test]
fn events_follow_moves_rules_and_edited_meshes() {
    let mut app = Harness::new();
    let mesh = app.meshes().add(Cuboid::from_length(1.0));
    let a = app.spawn((Shape3d::from_own_mesh(), Mesh3d(mesh.clone()), ReportCollisions));
    let b = app.spawn((Shape3d::from_own_mesh(), Mesh3d(mesh.clone()), at(2.0, 0.0)));
    assert!(app.step().is_empty());
    app.meshes().insert(&mesh, Cuboid::from_length(2.0).into()).unwrap();
    assert_eq!([app.step(), app.step()].concat(), [(true, a, b)]);
    app.edit(b).insert(IgnoreCollisions(vec![a]));
    assert_eq!(app.step(), [(false, a, b)]);
    app.edit(b).remove::<IgnoreCollisions>();
    assert_eq!(app.step(), [(true, a, b)]);
    app.edit(b).insert(SpaceLayers::new(2, 2));
    assert_eq!(app.step(), [(false, a, b)]);
    app.edit(b).insert(SpaceLayers::default());
    assert_eq!(app.step(), [(true, a, b)]);
    app.edit(b).despawn();
    assert_eq!(app.step(), [(false, a, b)]);
}

#[test]
fn shapes_that_are_ignored_do_not_collide_in_2d_either() {
    let mut app = Harness::new();
    let a = app.spawn((square(1.0), ReportCollisions));
    let b = app.spawn((square(1.0), IgnoreCollisions(vec![a])));
    assert!(app.step().is_empty());
    app.edit(b).remove::<IgnoreCollisions>();
    assert_eq!(app.step(), [(true, a, b)]);
}

#[test]
fn a_swept_solid_misses_nothing_unless_it_teleports() {
    let mut app = Harness::new();
    let bullet = app.spawn((cube(0.1), Swept::default(), ReportCollisions, Transform::from_xyz(0.0, 0.0, -100.05)));
    let foil = app.spawn(Shape3d::from(Plane3d::new(Vec3::Z, Vec2::ONE)));
    app.step();
    app.edit(bullet).insert(Transform::from_xyz(0.0, 0.0, 299.95));
    assert_eq!(app.step(), [(true, bullet, foil), (false, bullet, foil)]);
    let hit = app.messages::<CollisionStarted>()[0].swept.unwrap();
    assert!((hit.time - 0.25).abs() < 1e-5 && hit.normal.z < -0.99, "{hit:?}");
    app.edit(bullet).insert((Transform::from_xyz(0.0, 0.0, -9.0), Teleport));
    assert!(app.step().is_empty());
}

#[test]
fn a_hierarchy_is_one_shape_that_follows_its_parts() {
    let mut app = Harness::new();
    let (root, mesh) =
        (app.spawn((Shape3d::from_hierarchy(), at(10.0, 0.0))), app.meshes().add(Cuboid::from_length(1.0)));
    let holds = |app: &mut Harness, y: f32| {
        app.step();
        app.step();
        app.solids().shapes_at(vec3(10.0, y, 0.0)) == [root]
    };
    assert!(!holds(&mut app, 0.0));
    let node = app.spawn((at(0.0, 2.0), ChildOf(root)));
    let parts = [0.0, 3.0].map(|y| app.spawn((Mesh3d(mesh.clone()), at(0.0, y), ChildOf(node))));
    assert!(holds(&mut app, 2.0) && holds(&mut app, 5.0) && !holds(&mut app, 3.5));
    app.edit(node).insert(at(0.0, 0.0));
    assert!(holds(&mut app, 3.0) && !holds(&mut app, 5.0));
    app.edit(root).insert(Disabled);
    app.step();
    app.edit(root).remove::<Disabled>();
    app.meshes().insert(&mesh, Cuboid::from_length(2.0).into()).unwrap();
    assert!(holds(&mut app, 3.9));
    app.edit(parts[1]).despawn();
    assert!(holds(&mut app, 0.0) && !holds(&mut app, 3.0));
    app.edit(parts[0]).insert(cube(1.0));
    assert!(!holds(&mut app, 0.0) && !app.solids().contains(root) && app.warnings().is_empty());
}

#[test]
fn a_carved_solid_can_move_and_be_disabled() {
    let mut app = Harness::new();
    let block = app.spawn(cube(2.0));
    app.step();
    let tool = cube(2.0).to_solid().unwrap();
    assert_eq!(
        app.world_mut()
            .resource_mut::<SpaceModel3d>()
            .carve(block, &tool, Affine3A::from_translation(Vec3::ONE))
            .map(|done| done.changed),
        Ok(true)
    );
    app.edit(block).insert((at(5.0, 0.0), Disabled));
    app.step();
    app.edit(block).remove::<Disabled>().insert(at(6.0, 0.0));
    app.step();
    assert_eq!((app.solids().volume(block), app.solids().stats().shapes), (Ok(7.0), 1));
    assert_eq!(Mesh::from(app.solids().solid(block).unwrap()).count_vertices() % 3, 0);
}

#[test]
fn a_pair_that_loses_the_last_2d_shapes_goes_on_colliding_in_3d() {
    let mut app = Harness::new();
    let shapes = || (Shape2d::from(Circle::new(1.0)), Shape3d::from(Sphere::new(1.0)), ReportCollisions);
    let [a, b] = [0.0, 1.0].map(|x| app.spawn((shapes(), Transform::from_xyz(x, 0.0, 0.0))));
    let touches = |app: &Harness| app.world().get::<Touching>(a).unwrap().contains(&b);
    app.update();
    assert!(touches(&app));
    for entity in [a, b] {
        app.edit(entity).remove::<Shape2d>();
    }
    app.update();
    assert!(touches(&app));
    app.edit(b).remove::<Shape3d>();
    app.update();
    assert!(!touches(&app));
}
