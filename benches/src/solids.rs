//! Meshes that collide: one pair beside parry, and a whole app beside avian's.

use std::path::Path;

use avian3d::prelude::*;
use bevy::math::{Affine3A, DVec2};
use bevy::prelude::*;
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::prelude::*;
use fastrand::Rng;
use parry3d::math::{Pose, Rotation as Turn, Vector};
use parry3d::query::intersection_test;
use parry3d::shape::TriMesh;

use crate::crowd::{Number, Pairs, base_app, count, numbered};
use crate::measure::{assert_agree, race, ratio, time};
use crate::view_scenes::mesh;

pub fn point(rng: &mut Rng, reach: f32) -> Vec3 {
    (vec3(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0) * reach
}

pub fn any_pose(rng: &mut Rng, reach: f32) -> Affine3A {
    Affine3A::from_rotation_translation(Quat::from_scaled_axis(point(rng, 3.0)), point(rng, reach))
}

/// A mesh round the origin, with a diagonal of 2.
pub fn fitted(folder: Option<&Path>, name: &str, triangles: usize) -> TriangleMesh {
    let mesh = mesh(folder, name, triangles);
    let [low, high] = mesh.bounds();
    let positions: Vec<_> =
        mesh.positions().iter().map(|at| (at - low.midpoint(high)) * 2.0 / low.distance(high)).collect();
    TriangleMesh::new(&positions, mesh.triangles()).unwrap()
}

pub fn parry_mesh(mesh: &TriangleMesh) -> TriMesh {
    TriMesh::new(mesh.positions().iter().map(|at| Vector::from(at.to_array())).collect(), mesh.triangles().to_vec())
        .unwrap()
}

pub fn parry_pose(pose: &Affine3A) -> Pose {
    Pose::from_parts(pose.translation.to_array().into(), Turn::from_array(Quat::from_mat3a(&pose.matrix3).to_array()))
}

pub fn pair(folder: Option<&Path>) {
    let meshes = [fitted(folder, "spot", 5_856), fitted(folder, "wingnut", 6_090)];
    let (solids, peers, mut rng) =
        (meshes.each_ref().map(Solid::new), meshes.each_ref().map(parry_mesh), Rng::with_seed(5));
    let collides = |[a, b]: &[Affine3A; 2]| solids[0].intersects(*a, &solids[1], *b).unwrap();
    let drawn: Vec<_> = (0..4000).map(|_| [any_pose(&mut rng, 0.0), any_pose(&mut rng, 0.95)]).collect();
    let poses: Vec<_> = [true, false]
        .into_iter()
        .flat_map(|wanted| drawn.iter().filter(move |pose| collides(pose) == wanted).take(500))
        .collect();
    let peer_poses: Vec<_> = poses.iter().map(|pose| pose.each_ref().map(parry_pose)).collect();
    let (mut own, mut other) = (Vec::new(), Vec::new());
    let mut theirs = |_| {
        other = peer_poses
            .iter()
            .map(|[a, b]| intersection_test(a, &peers[0], b, &peers[1]).unwrap().intersecting)
            .collect()
    };
    let [ours, theirs] = race(15, 3, [&mut |_| own = poses.iter().copied().map(collides).collect(), &mut theirs]);
    assert_eq!(poses.len(), 1000);
    assert_agree("pair", own.iter().zip(&other).filter(|(a, b)| a != b).count(), poses.len());
    ratio("pair", ours.per(1000), "parry", theirs.per(1000));
}

/// A ring of 96 triangles and radius 1.
fn ring() -> TriangleMesh {
    let profile: Vec<_> = (0..4)
        .map(|step| DVec2::X * 0.7 + DVec2::from_angle(f64::from(step) * std::f64::consts::FRAC_PI_2) * 0.3)
        .collect();
    TriangleMesh::lathe(&profile, 12).unwrap()
}

#[derive(Component)]
struct Mover(Vec3);

const SPIN: Vec3 = vec3(0.0, 0.02, 0.0);

/// 100,000 rings, each in a cube of side 3, and 1,000 more that go a tenth of their radius in a frame.
pub fn swarm() {
    let (mut rng, mesh) = (Rng::with_seed(6), ring());
    let (shape, collider) =
        (Shape3d::from(Solid::new(&mesh)), Collider::trimesh(mesh.positions().to_vec(), mesh.triangles().to_vec()));
    let (mut own, mut avian) = (base_app(), base_app());
    let advance = |mut movers: Query<(&Mover, &mut Transform)>| {
        for (mover, mut transform) in &mut movers {
            transform.translation += mover.0;
            transform.rotate(Quat::from_scaled_axis(SPIN));
        }
    };
    own.add_plugins(SpaceModelPlugin::default())
        .add_systems(Update, (advance, count::<CollisionStarted>, count::<CollisionEnded>));
    avian
        .add_plugins(PhysicsPlugins::default())
        .insert_resource(SubstepCount(1))
        .add_systems(Update, (count::<CollisionStart>, count::<CollisionEnd>));
    for number in 0..101_000u32 {
        let cube = uvec3(number % 47, number / 47 % 47, number / 47 / 47).as_vec3();
        let middle = if number < 1000 { point(&mut rng, 68.0) + 69.0 } else { cube * 3.0 };
        let place = Transform::from_translation(middle + point(&mut rng, 0.4))
            .with_rotation(Quat::from_scaled_axis(point(&mut rng, 3.0)));
        let velocity = point(&mut rng, 1.0).normalize() * 0.1;
        let mut ours = own.world_mut().spawn((Number(number), shape.clone(), place, ReportCollisions));
        let mut theirs = avian.world_mut().spawn((
            Number(number),
            RigidBody::Kinematic,
            collider.clone(),
            Sensor,
            CollisionEventsEnabled,
            place,
        ));
        if number < 1000 {
            ours.insert(Mover(velocity));
            theirs.insert((LinearVelocity(velocity * 64.0), AngularVelocity(SPIN * 64.0)));
        }
    }
    let [ours, theirs] = [&mut own, &mut avian].map(|app| {
        app.finish();
        app.cleanup();
        time(40, |_| app.update())
    });
    println!("swarm-warm-up: ours {ours}, avian {theirs}");
    let [ours, theirs] = race(30, 10, [&mut |_| own.update(), &mut |_| avian.update()]);
    ratio("swarm", ours, "avian", theirs);

    // avian finds contacts before it moves its bodies, and its first frame has no step.
    (0..2).for_each(|_| avian.update());
    let touching = || avian.world().resource::<ContactGraph>().iter_active_touching();
    // avian also lists pairs that it only expects to touch. Those that it finds to overlap must be ours too.
    let overlapping =
        touching().filter(|pair| pair.find_deepest_contact().is_some_and(|contact| contact.penetration > 0.0));
    let listed = numbered(avian.world(), touching().map(|pair| [pair.collider1, pair.collider2]));
    let overlapping = numbered(avian.world(), overlapping.map(|pair| [pair.collider1, pair.collider2]));
    let ours: Pairs = numbered(own.world(), own.world().resource::<SpaceModel3d>().colliding_pairs());
    for (what, some, all) in [("swarm, our pairs", &ours, &listed), ("swarm, avian's pairs", &overlapping, &ours)] {
        let moving = || some.iter().filter(|pair| pair[0] < 1000);
        assert_agree(what, moving().filter(|pair| !all.contains(*pair)).count(), moving().count());
    }
}
