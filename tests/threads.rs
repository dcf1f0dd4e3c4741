//! Results do not depend on whether work is shared among threads. A process has one pool, so this
//! test has a process of its own.

use bevy_space_model::SpaceFilter;
use bevy_space_model::dissection::{Block, BoxGrid};
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::plane::{Outline2d, PlaneModel, Travel};
use bevy_space_model::solid::{Solid, SolidModel};
use bevy_space_model::zbuffer::{Lens, LineSettings, Prop, Scenery, SpaceZBuffer, Viewpoint};
use bevy_tasks::{ComputeTaskPool, TaskPoolBuilder};
use fastrand::Rng;
use glam::{Affine2, Affine3A, Quat, Vec2, Vec3, vec2, vec3};

/// A crowd that is built in strips, and then steps, leaps and is swept.
fn crowd() -> String {
    let (mut rng, mut model, mut told) = (Rng::with_seed(2), PlaneModel::default(), String::new());
    let dart = Outline2d::polygon([vec2(-1.0, -1.0), vec2(2.0, 0.0), vec2(-1.0, 1.0), Vec2::ZERO]).unwrap();
    let mut pose = |reach: f32| Affine2::from_angle_translation(rng.f32() / 9.0, vec2(rng.f32(), rng.f32()) * reach);
    assert_eq!(model.insert_all((0..3000).map(|key| (key, dart.clone(), pose(150.0)))), []);
    for reach in [0.1, 0.1, 4.0] {
        let travels: Vec<_> = (0..2500).map(|key| Travel::swept(key, model.pose(key).unwrap())).collect();
        assert_eq!(model.set_poses(travels.iter().map(|own| (own.entity, own.from.unwrap() * pose(reach)))), []);
        model.validate().unwrap();
        let (events, passing) = (model.take_contact_changes(), model.passing_contacts(&travels).unwrap());
        assert!(events.len() > 20 && passing.len() > 100);
        told += &format!("{events:?} {passing:?} {:?}", model.covered(2, &SpaceFilter::default()).unwrap());
    }
    assert!(model.stats().visitor_moves > 6000);
    told + &format!("{:?} {:?}", model.stats(), model.cells().map(|cell| cell.corners()).collect::<Vec<_>>())
}

/// Each scene is large enough to be cut into parts.
fn results() -> [String; 6] {
    let (mut rng, cube) = (Rng::with_seed(1), TriangleMesh::cuboid(Vec3::ZERO, Vec3::ONE).unwrap());
    let mut point = |reach: f32| (vec3(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0) * reach;
    let poses: Vec<_> = (0..4000)
        .map(|_| Affine3A::from_rotation_translation(Quat::from_scaled_axis(point(3.0)), point(24.0)))
        .collect();

    let (mut model, solid) = (SolidModel::default(), Solid::new(&cube));
    assert_eq!(model.insert_all(poses.iter().enumerate().map(|(key, &pose)| (key, solid.clone(), pose))), []);
    let (events, overlaps) = (model.take_contact_changes(), model.covered(2, &SpaceFilter::default()).unwrap());
    let cells = model.cells_in(Vec3::splat(-4.0), Vec3::splat(4.0)).unwrap();
    let cells: Vec<_> = cells.iter().map(|cell| (cell.corners(), cell.shapes())).collect();

    let (mut scenery, mut buffer) = (Scenery::default(), SpaceZBuffer::default());
    poses.iter().enumerate().for_each(|(key, &pose)| scenery.set(key, Prop::new(cube.clone(), pose)).unwrap());
    let viewpoint = Viewpoint::new(Lens::perspective(1.0, 1.0, 0.1), Affine3A::from_translation(Vec3::Z * 70.0));
    buffer.update(&scenery, &viewpoint).unwrap();

    let values: Vec<_> = (0..1u32 << 18).map(|index| index % 64 / 9 + index / 4096 / 7).collect();
    let grid = BoxGrid::from_dense(Block::new([0; 3], [64; 3]), &values).unwrap();
    assert!(events.len() > 100 && !overlaps.is_empty() && cells.len() > 100 && buffer.visible().len() > 1000);
    [
        crowd(),
        format!("{events:?}"),
        format!("{:?} {:?}", overlaps.positions(), overlaps.triangles()),
        format!("{cells:?}"),
        format!("{:?} {:?}", buffer.visible(), buffer.lines(&LineSettings::default())),
        format!("{:?}", grid.boxes().collect::<Vec<_>>()),
    ]
}

#[test]
fn five_threads_give_what_one_does() {
    let alone = results();
    ComputeTaskPool::get_or_init(|| TaskPoolBuilder::new().num_threads(4).build());
    for (what, (shared, alone)) in ["2D events and cells", "3D events", "regions", "cells", "views", "boxes"]
        .into_iter()
        .zip(results().iter().zip(&alone))
    {
        assert!(shared == alone, "the {what} differ");
    }
}
