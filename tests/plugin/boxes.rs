//! Voxel and tile worlds.

use std::ops::Deref;

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use fastrand::Rng;

use crate::harness::Harness;

fn filled<const D: usize>(grid: &bevy_space_model::dissection::Dissection<D>) -> f64 {
    grid.boxes().filter(|piece| piece.value() != 0).map(|piece| piece.block().volume() as f64).sum()
}

fn ink(view: &View) -> f64 {
    view.lines(&LineSettings::default().with_kinds(LineKind::ALL))
        .iter()
        .flat_map(|line| line.points.windows(2))
        .map(|ends| ends[0].distance(ends[1]))
        .sum()
}

fn meshes_of<M: Component + Deref<Target = Handle<Mesh>>>(app: &Harness, world: Entity) -> Vec<&Mesh> {
    let children = app.world().get::<Children>(world).into_iter().flatten();
    let assets = app.world().resource::<Assets<Mesh>>();
    children.map(|&child| assets.get(&**app.world().get::<M>(child).unwrap()).unwrap()).collect()
}

#[test]
fn an_edit_replaces_only_the_mesh_round_it_and_meshes_follow_the_worlds_looks() {
    /// Stands in for the renderer's component of this name.
    #[derive(Component, Clone, Debug, PartialEq, Reflect)]
    struct MeshMaterial3d(u8);

    let mut app = Harness::new();
    app.world().resource::<AppTypeRegistry>().write().register::<MeshMaterial3d>();
    let grid = BoxGrid::new(Block::new([0; 3], [96, 4, 96]), 1).unwrap();
    let world = app.spawn((Voxels::from(grid), MeshMaterial3d(1), RenderLayers::layer(3)));
    app.step();
    // Where a mesh's colours lie shows whether it was made again.
    let colours = |app: &Harness| -> Vec<_> {
        let bytes = meshes_of::<Mesh3d>(app, world)
            .into_iter()
            .map(|mesh| mesh.attribute(Mesh::ATTRIBUTE_COLOR).unwrap().get_bytes());
        bytes.map(|bytes| (bytes.as_ptr(), bytes.to_vec())).collect()
    };
    let differences = |a: &[_], b: &[_]| a.iter().zip(b).filter(|(a, b)| a != b).count();
    let first = colours(&app);
    app.world_mut().get_mut::<Voxels>(world).unwrap().set_at([40, 3, 40], 0).unwrap();
    app.step();
    let second = colours(&app);
    // A neighbour may need a vertex where a new edge meets it.
    assert!(second.len() == 9 && (1..=3).contains(&differences(&first, &second)));
    app.world_mut().get_mut::<Voxels>(world).unwrap().set_color(1, Srgba::RED);
    app.step();
    assert!(colours(&app).iter().zip(&second).all(|(new, old)| new.1 != old.1));

    let looks = |app: &Harness| -> Vec<_> {
        let children = app.world().get::<Children>(world).unwrap().iter().map(|child| app.world().entity(child));
        children.map(|child| (child.get::<MeshMaterial3d>().cloned(), child.contains::<RenderLayers>())).collect()
    };
    assert_eq!(looks(&app), vec![(Some(MeshMaterial3d(1)), true); 9]);
    app.world_mut().get_mut::<MeshMaterial3d>(world).unwrap().0 = 2;
    app.step();
    assert_eq!(looks(&app), vec![(Some(MeshMaterial3d(2)), true); 9]);
    app.edit(world).remove::<RenderLayers>();
    app.world_mut()
        .get_mut::<Voxels>(world)
        .unwrap()
        .set_block(Block::new([0; 3], [32; 3]).intersection(&Block::new([0; 3], [96, 4, 96])), 0)
        .unwrap();
    app.step();
    assert_eq!(looks(&app), vec![(Some(MeshMaterial3d(2)), false); 8]);
}

#[test]
fn an_edit_of_tiles_patches_their_meshes_and_the_view() {
    let (mut app, mut rng) = (Harness::new(), Rng::with_seed(5));
    let world = app.spawn(Tiles::from(Octgrid::new(Block::new([-80; 2], [80; 2]), 1).unwrap()));
    let viewer = app.spawn((Viewer::new(Lens::orthographic(200.0, 200.0)), Transform::from_xyz(0.0, 0.0, 5.0)));
    app.step();
    for step in 0..25 {
        let low = ivec2(rng.i32(-6..4), rng.i32(-6..4));
        app.world_mut().get_mut::<Tiles>(world).unwrap().set_block(Block::new(low, low + 2), rng.u32(..3)).unwrap();
        app.step();
        let (tiles, view) = (app.world().get::<Tiles>(world).unwrap(), app.world().get::<View>(viewer).unwrap());
        let rings = tiles.to_outline().unwrap().paths();
        let sides = rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
        let rim: f64 = sides.map(|(a, b)| a.distance(*b)).sum();
        assert!((ink(view) * 100.0 - rim).abs() < 0.01, "step {step}: {} for {rim}", ink(view));
        assert!((f64::from(view.share_of(world)) * 4e4 - filled(tiles)).abs() < 0.05, "step {step}");
        let triangles = meshes_of::<Mesh2d>(&app, world)
            .into_iter()
            .flat_map(|mesh| mesh.attribute(Mesh::ATTRIBUTE_POSITION).unwrap().as_float3().unwrap().as_chunks::<3>().0);
        let area = |[a, b, c]: [Vec3; 3]| f64::from((b - a).cross(c - a).z) / 2.0;
        assert_eq!(triangles.map(|corners| area(corners.map(Vec3::from))).sum::<f64>(), filled(tiles));
    }
    assert_eq!(app.world().get::<View>(viewer).unwrap().stats().full_updates, 1);
}

#[test]
fn an_edit_of_voxels_patches_the_solid_the_mesh_and_the_view() {
    let (mut app, mut rng) = (Harness::new(), Rng::with_seed(2));
    let mut grid = BoxGrid::new(Block::new([0; 3], [96, 8, 96]), 0).unwrap();
    grid.set_block(Block::new([0; 3], [96, 4, 96]), 1).unwrap();
    let pose = Transform::from_rotation(Quat::from_rotation_y(0.2)).with_scale(Vec3::splat(0.1));
    let eye = || {
        (
            Viewer::new(Lens::perspective(1.0, 1.0, 0.1)),
            Transform::from_xyz(9.0, 14.0, 13.0).looking_at(vec3(5.5, 0.0, 4.0), Vec3::Y),
        )
    };
    let (world, viewer) = (app.spawn((Voxels::from(grid), pose)), app.spawn(eye()));
    app.step();
    app.step();
    assert!(
        app.world()
            .get::<View>(viewer)
            .unwrap()
            .lines(&LineSettings::default())
            .iter()
            .map(|line| line.points.len() - 1)
            .sum::<usize>()
            < 200
    );
    for step in 0..25 {
        let low = ivec3(rng.i32(26..38), rng.i32(0..6), rng.i32(26..38));
        app.world_mut()
            .get_mut::<Voxels>(world)
            .unwrap()
            .set_block(Block::new(low, low + rng.i32(1..3)), rng.u32(..3))
            .unwrap();
        let fresh = app.spawn(eye());
        app.step();
        let voxels = app.world().get::<Voxels>(world).unwrap();
        let [kept, new] = [viewer, fresh].map(|viewer| app.world().get::<View>(viewer).unwrap());
        kept.validate().unwrap();
        assert!(
            (ink(kept) - ink(new)).abs() < 1e-4 && (kept.share_of(world) - new.share_of(world)).abs() < 1e-6,
            "step {step}"
        );
        assert!((app.solids().volume(world).unwrap() * 1e3 - filled(voxels)).abs() < 0.1, "step {step}");
        let corners: usize = meshes_of::<Mesh3d>(&app, world).iter().map(|mesh| mesh.count_vertices()).sum();
        assert_eq!(corners, 3 * app.solids().solid(world).unwrap().triangles().count());
        app.edit(fresh).despawn();
    }
    let stats = app.world().get::<View>(viewer).unwrap().stats();
    assert!(stats.partial_updates > 10 && stats.full_updates <= 3, "{stats:?}");
    let tool = Shape3d::from(Cuboid::default()).to_solid().unwrap();
    let carved = app.world_mut().resource_mut::<SpaceModel3d>().carve(world, &tool, default());
    assert!(matches!(carved, Err(ShapeError::BadArgument(_))));
    app.edit(world).remove::<Voxels>();
    app.step();
    assert!(!app.solids().contains(world) && app.world().get::<View>(viewer).unwrap().visible().is_empty());
    assert!(app.world().get::<Children>(world).is_none());
}

#[test]
fn tiles_are_one_outline_through_edits() {
    for (seed, turn) in [(0, 0.0), (1, 0.0), (2, 0.3), (3, 2.0)] {
        let (mut app, mut rng) = (Harness::new(), Rng::with_seed(seed));
        let pose = Transform::from_rotation(Quat::from_rotation_z(turn))
            .with_scale(Vec3::splat(1.0 + 15.0 * (seed % 2) as f32));
        let world = app.spawn((Tiles::from(Octgrid::new(Block::new([0, 0], [12, 12]), 0).unwrap()), pose));
        for step in 0..80 {
            let low = ivec2(rng.i32(0..10), rng.i32(0..10));
            app.world_mut()
                .get_mut::<Tiles>(world)
                .unwrap()
                .set_block(Block::new(low, low + rng.i32(1..4)), rng.u32(..2))
                .unwrap();
            app.step();
            let tiles = app.world().get::<Tiles>(world).unwrap();
            let rim = |outline: &Outline2d| {
                outline
                    .paths()
                    .iter()
                    .flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)))
                    .map(|(a, b)| a.distance(*b))
                    .sum::<f64>()
            };
            let [got, want] = [app.space().outline(world).cloned(), tiles.to_outline().ok()]
                .map(|outline| outline.as_ref().map_or(0.0, rim));
            let area = app.space().area(world).unwrap_or(0.0) / f64::from(pose.scale.x).powi(2);
            assert!(
                (area - filled(tiles)).abs() < 0.01 && (got - want).abs() < 0.01,
                "seed {seed}, step {step}: {area}, and a rim of {got} for {want}"
            );
        }
    }
}

#[test]
fn a_file_of_boxes_loads_as_an_asset() {
    let mut app = Harness::with_assets(
        SpaceModelPlugin::default(),
        AssetPlugin { file_path: "tests/dissection/fixtures".into(), ..default() },
    );
    let handle = app.world().resource::<AssetServer>().load("steps-v1.h9");
    let world = app.spawn(Voxels::from(handle));
    app.wait(|app| app.solids().contains(world));
    assert_eq!(app.solids().volume(world), Ok(3.0));
}
