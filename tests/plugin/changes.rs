//! A change applies however it is made and whenever, and nothing else counts as one.

use bevy::asset::RenderAssetUsages;
use bevy::ecs::component::ComponentCloneBehavior;
use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::schedule::{LogLevel, ScheduleBuildSettings};
use bevy::math::Affine3A;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;
use bevy_space_model::exact::Grid;
use bevy_space_model::prelude::*;

use crate::harness::{Harness, at, square};

#[derive(Resource)]
pub struct Paused;

#[derive(Component)]
pub struct Asleep;

/// An app whose sets stop while it has [`Paused`], and in which [`Asleep`] disables.
pub fn pausable(schedule: impl bevy::ecs::schedule::ScheduleLabel + Clone) -> Harness {
    // Bevy's queries know only the disabling components that were registered before their first run.
    let register = |app: &mut App| app.register_disabling_component::<Asleep>();
    let mut app = Harness::with_plugins((AssetPlugin::default(), SpaceModelPlugin::new(schedule.clone()), register));
    let sets = (SpaceModelSystems::Sync, SpaceModelSystems::Collisions);
    app.configure_sets(schedule, sets.run_if(not(resource_exists::<Paused>)));
    app.step();
    app
}

fn cube(side: f32) -> Shape3d {
    Cuboid::from_length(side).into()
}

fn voxels(side: i32) -> Voxels {
    BoxGrid::new(Block::new([0; 3], [side; 3]), 1).unwrap().into()
}

fn volume(app: &mut Harness, entity: Entity) -> Option<f64> {
    app.step();
    app.solids().volume(entity).ok().map(f64::round)
}

fn bite(app: &mut Harness, entity: Entity) {
    let (tool, pose) = (cube(4.0).to_solid().unwrap(), Affine3A::from_translation(Vec3::X * 5.0));
    app.world_mut().resource_mut::<SpaceModel3d>().carve(entity, &tool, pose).unwrap();
}

#[test]
fn a_change_tick_keeps_a_carve_and_a_new_value_undoes_it() {
    for shape in [cube(10.0), Shape3d::from_own_mesh(), Shape3d::from_hierarchy()] {
        let mut app = pausable(PostUpdate);
        let mesh = Mesh3d(app.meshes().add(Cuboid::from_length(10.0)));
        let rock = app.spawn((mesh.clone(), shape.clone()));
        app.step();
        bite(&mut app, rock);
        app.edit(rock).insert(mesh).get_mut::<Shape3d>().unwrap().set_changed();
        assert_eq!(volume(&mut app, rock), Some(968.0));
        app.edit(rock).insert(Asleep);
        assert_eq!(volume(&mut app, rock), None);
        app.edit(rock).remove::<Asleep>();
        assert_eq!(volume(&mut app, rock), Some(968.0));
        *app.edit(rock).get_mut::<Shape3d>().unwrap() = shape;
        assert_eq!(volume(&mut app, rock), Some(1000.0));
    }
}

#[test]
fn the_models_count_as_changed_only_when_they_are() {
    let mut app = Harness::new();
    let entity = app.spawn((square(1.0), voxels(2), SpaceLayers::default(), Character2d::default()));
    let mut is_changed = |edit: fn(EntityWorldMut)| {
        let ticks = |app: &Harness| {
            [
                app.world().resource_ref::<SpaceModel2d>().last_changed(),
                app.world().resource_ref::<SpaceModel3d>().last_changed(),
            ]
        };
        let before = ticks(&app);
        edit(app.edit(entity));
        app.step();
        [0, 1].map(|model| ticks(&app)[model] != before[model])
    };
    assert_eq!(is_changed(|_| ()), [true; 2]);
    assert_eq!(is_changed(|_| ()), [false; 2]);
    assert_eq!(is_changed(|mut entity| _ = entity.insert((Transform::default(), SpaceLayers::default()))), [false; 2]);
    assert_eq!(is_changed(|mut entity| entity.resource_mut::<SpaceModelSettings>().set_changed()), [false; 2]);
    assert_eq!(
        is_changed(|mut entity| entity
            .get_mut::<Voxels>()
            .unwrap()
            .set_block(Block::new([0; 3], [1; 3]), 0)
            .map(drop)
            .unwrap()),
        [false, true]
    );
    assert_eq!(is_changed(|mut entity| _ = entity.insert(at(1.0, 0.0))), [true; 2]);
    assert_eq!(is_changed(|entity| entity.despawn()), [true; 2]);
}

#[test]
fn what_changes_during_a_pause_or_while_disabled_applies_afterwards() {
    let stops: [[fn(EntityWorldMut); 2]; 3] = [
        [
            |entity| entity.into_world_mut().insert_resource(Paused),
            |entity| _ = entity.into_world_mut().remove_resource::<Paused>(),
        ],
        [|mut entity| _ = entity.insert(Disabled), |mut entity| _ = entity.remove::<Disabled>()],
        [|mut entity| _ = entity.insert(Asleep), |mut entity| _ = entity.remove::<Asleep>()],
    ];
    for (index, [stop, resume]) in stops.into_iter().enumerate() {
        let mut app = pausable(PostUpdate);
        let mesh = Mesh3d(app.meshes().add(Cuboid::from_length(1.0)));
        let file = bevy_space_model::plugin::VoxelsAsset(voxels(1).model().clone());
        let file = app.world_mut().resource_mut::<Assets<_>>().add(file);
        let all = [
            app.spawn((mesh.clone(), Shape3d::from_own_mesh())),
            app.spawn((Shape3d::from_hierarchy(), children![mesh.clone()])),
            app.spawn(cube(1.0)),
            app.spawn(voxels(3)),
            app.spawn(Voxels::from(file.clone())),
        ];
        app.step();
        all.iter().for_each(|&entity| stop(app.edit(entity)));
        app.meshes().insert(&mesh.0, Cuboid::from_length(2.0).into()).unwrap();
        app.world_mut().resource_mut::<Assets<_>>().get_mut(&file).unwrap().0 = voxels(2).model().clone();
        app.edit(all[2]).insert(cube(2.0));
        for (axis, low) in [[2, 0, 0], [0, 2, 0], [0, 0, 2]].into_iter().enumerate() {
            app.edit(all[3]).get_mut::<Voxels>().unwrap().set_block(Block::new(low, [3; 3]), 0).unwrap();
            app.edit(all[axis]).insert((at(9.0, 0.0), SpaceLayers::new(4, 4)));
            (0..4).for_each(|_| drop(app.step()));
        }
        all.iter().for_each(|&entity| resume(app.edit(entity)));
        assert_eq!(all.map(|entity| volume(&mut app, entity)), [Some(8.0); 5], "stop {index}");
        assert_eq!(
            app.solids().point_intersections(Vec3::X * 9.0, &SpaceFilter::from_mask(4)).len(),
            3,
            "stop {index}"
        );
    }
}

#[test]
fn a_wider_grid_admits_the_shapes_and_the_moves_that_were_refused() {
    let mut app = Harness::new();
    let [new, moved] = [3e6, 0.0].map(|x| app.spawn((square(10.0), at(x, 0.0))));
    app.step();
    app.edit(moved).insert(at(3e6, 0.0));
    assert_eq!(app.warnings().len(), 2);
    app.world_mut().resource_mut::<SpaceModelSettings>().plane.grid = Grid::with_step_exponent(-8).unwrap();
    app.step();
    assert!(app.space().collides(new, moved));
}

#[test]
fn boxes_and_other_shapes_can_be_inserted_over_each_other_and_cloned() {
    let mut app = Harness::new();
    let entity = app.spawn(cube(1.0));
    app.step();
    for side in [2, 3] {
        app.edit(entity).insert(voxels(side));
        assert_eq!(volume(&mut app, entity), Some(side.pow(3).into()));
        let copy = app.edit(entity).clone_and_spawn();
        assert_eq!(volume(&mut app, copy), Some(side.pow(3).into()));
        app.edit(entity)
            .insert(cube(5.0))
            .get_mut::<Voxels>()
            .unwrap()
            .set_block(Block::new([0; 3], [1; 3]), 0)
            .unwrap();
        assert_eq!(volume(&mut app, entity), Some(125.0));
    }
    app.edit(entity).remove::<Voxels>();
    assert_eq!(volume(&mut app, entity), Some(125.0));
    let both = app.spawn((voxels(2), cube(1.0)));
    assert_eq!(volume(&mut app, both), Some(1.0));
}

/// A `WorldAsset` spawns every component by reflection, unless it is never cloned. `bsn!` needs a template.
#[test]
fn every_component_can_be_in_a_world_asset_and_in_bsn() {
    fn made<C: Component + FromTemplate<Template: Default>>(entity: &mut EntityWorldMut) {
        let component = entity.build_template(&C::Template::default()).unwrap();
        entity.insert(component);
    }
    let mut app = Harness::new();
    let mut entity = app.world_mut().spawn_empty();
    let mut all: Vec<fn(&mut EntityWorldMut)> =
        vec![made::<Shape2d>, made::<Shape3d>, made::<Voxels>, made::<Tiles>, made::<Viewer>];
    all.extend([
        made::<StandInMesh>,
        made::<ViewRole>,
        made::<CullHidden>,
        made::<Swept>,
        made::<Teleport>,
        made::<OneWay>,
    ]);
    all.extend([made::<SpaceLayers>, made::<IgnoreCollisions>, made::<ReportCollisions>, made::<SpaceSensor>]);
    all.extend([made::<Character2d>, made::<Character3d>, made::<SpaceBody>]);
    #[cfg(feature = "urdf")]
    all.extend([made::<RobotRoot>, made::<Joints>]);
    #[cfg(feature = "svg")]
    all.push(made::<ShapeFile>);
    all.iter().for_each(|insert| insert(&mut entity));
    let entity = entity.id();

    // Bevy's own are registered by plugins that this app lacks.
    let bevys = app.spawn((Transform::default(), Visibility::default()));
    let (world, registry) = (app.world(), app.world().resource::<AppTypeRegistry>().read());
    for info in world.inspect_entity(entity).unwrap().filter(|info| !world.entity(bevys).contains_id(info.id())) {
        let is_reflected = registry.get_type_data::<ReflectComponent>(info.type_id().unwrap()).is_some();
        assert!(is_reflected || matches!(info.clone_behavior(), ComponentCloneBehavior::Ignore), "{:?}", info.id());
    }
}

#[test]
fn a_skinned_mesh_collides_as_large_as_it_is_drawn() {
    let mut app = Harness::new();
    app.init_asset::<SkinnedMeshInverseBindposes>();
    let mesh = Mesh::from(Cuboid::from_length(2.0))
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, VertexAttributeValues::Uint16x4(vec![[0; 4]; 24]))
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![[1.0f32, 0.0, 0.0, 0.0]; 24]);
    let (mesh, bindposes) =
        (Mesh3d(app.meshes().add(mesh)), SkinnedMeshInverseBindposes::from(vec![Mat4::from_scale(Vec3::splat(100.0))]));
    let inverse_bindposes = app.world_mut().resource_mut::<Assets<_>>().add(bindposes);
    let root = app.spawn((Shape3d::from_hierarchy(), at(7.0, 0.0)));
    let armature = app.spawn((Transform::from_scale(Vec3::splat(0.01)), ChildOf(root)));
    let skin = SkinnedMesh { inverse_bindposes, joints: vec![app.spawn((Transform::default(), ChildOf(armature)))] };
    app.spawn((mesh.clone(), skin.clone(), ChildOf(armature)));
    let own = app.spawn((mesh, skin, Shape3d::from_own_mesh(), ChildOf(armature)));
    assert_eq!([root, own].map(|entity| volume(&mut app, entity)), [Some(8.0); 2]);
}

#[test]
fn a_part_with_no_mesh_is_named_and_left_out_until_it_has_one() {
    let mut app = Harness::new();
    let (mesh, missing) = (app.meshes().add(Cuboid::from_length(1.0)), app.meshes().reserve_handle());
    let root = app.spawn((Shape3d::from_hierarchy(), children![Mesh3d(mesh)]));
    let part = app.spawn((Mesh3d(missing.clone()), at(5.0, 0.0), ChildOf(root)));
    assert_eq!(Vec::from_iter(app.warnings().into_iter().map(|warning| warning.0)), [part]);
    assert_eq!(volume(&mut app, root), Some(1.0));
    app.meshes().insert(&missing, Cuboid::from_length(2.0).into()).unwrap();
    assert_eq!(volume(&mut app, root), Some(9.0));
}

#[test]
fn a_mesh_for_the_render_world_is_read_though_its_first_frame_has_no_sync() {
    let mut app = pausable(FixedPostUpdate);
    let mut mesh = Mesh::from(Cuboid::from_length(2.0));
    mesh.asset_usage = RenderAssetUsages::RENDER_WORLD;
    let mesh = app.meshes().add(mesh);
    let entity = app.spawn((Mesh3d(mesh.clone()), Shape3d::from_own_mesh()));
    app.insert_resource(Paused).update();
    app.meshes().get_mut_untracked(&mesh).unwrap().take_gpu_data().unwrap();
    app.world_mut().remove_resource::<Paused>();
    assert_eq!((volume(&mut app, entity), app.warnings()), (Some(8.0), vec![]));
}

#[test]
fn the_meshes_of_a_voxel_edit_are_announced_in_its_frame() {
    for schedule in [SpaceModelPlugin::default(), SpaceModelPlugin::new(FixedPostUpdate)] {
        let mut app = Harness::with(schedule);
        let world = app.spawn(voxels(4));
        app.step();
        app.messages::<AssetEvent<Mesh>>();
        app.edit(world).get_mut::<Voxels>().unwrap().set_block(Block::new([0; 3], [1; 3]), 0).unwrap();
        app.step();
        assert!(app.messages::<AssetEvent<Mesh>>().iter().any(|event| matches!(event, AssetEvent::Modified { .. })));
    }
}

#[test]
fn no_two_systems_are_in_an_ambiguous_order() {
    for plugin in [SpaceModelPlugin::default(), SpaceModelPlugin::new(FixedPostUpdate)] {
        let strict = ScheduleBuildSettings { ambiguity_detection: LogLevel::Error, ..default() };
        let mut app = Harness::with_plugins((
            AssetPlugin::default(),
            plugin,
            SpaceModelDiagnosticsPlugin::default(),
            move |app: &mut App| {
                app.configure_schedules(strict.clone());
            },
        ));
        let pair = [(); 2].map(|()| app.spawn(square(1.0)));
        app.step();
        assert!(app.space().collides(pair[0], pair[1]));
    }
}

#[test]
fn a_view_knows_a_hierarchy_by_its_root_and_a_hidden_root_hides_it() {
    let mut app = Harness::new();
    let mesh = Mesh3d(app.meshes().add(Cuboid::from_length(1.0)));
    let parts =
        children![(mesh.clone(), at(-1.0, 0.0)), (Transform::default(), children![(mesh.clone(), at(1.0, 0.0))])];
    let thief = app.spawn((Transform::from_xyz(0.0, 0.0, -5.0), parts));
    let guard = app.spawn((Transform::default(), children![mesh]));
    let eye = app.spawn((ChildOf(guard), Viewer::new(Lens::orthographic(4.0, 4.0)).ignoring([guard])));
    let share = |app: &mut Harness, entity| {
        app.step();
        let view = app.world().get::<View>(eye).unwrap();
        (view.share_of(entity), view.patches_of(entity).len(), view.sees(entity))
    };
    assert_eq!(share(&mut app, thief), (0.125, 2, true));
    let gang = app.spawn(Transform::default());
    app.edit(thief).insert(ChildOf(gang));
    assert_eq!(share(&mut app, gang), (0.125, 2, true));
    app.edit(gang).insert(Visibility::Hidden);
    assert_eq!(share(&mut app, thief), (0.0, 0, false));
}

#[test]
fn culling_leaves_what_is_past_the_far_limit() {
    let mut app = Harness::new();
    let mesh = Mesh3d(app.meshes().add(Cuboid::from_length(1.0)));
    let [front, hidden, far] = [(0.0, -3.0), (0.0, -6.0), (12.0, -50.0)]
        .map(|(x, z)| app.spawn((mesh.clone(), Transform::from_xyz(x, 0.0, z))));
    let camera = app.spawn((Camera3d::default(), Viewer::default().with_far(10.0), CullHidden));
    let class = std::any::TypeId::of::<Mesh3d>();
    app.edit(camera)
        .get_mut::<bevy::camera::visibility::VisibleEntities>()
        .unwrap()
        .get_mut(class)
        .extend([front, hidden, far]);
    app.step();
    assert_eq!(app.world().get::<bevy::camera::visibility::VisibleEntities>(camera).unwrap().get(class), [front, far]);
}
