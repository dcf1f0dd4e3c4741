//! Viewers on entities and cameras.

use std::any::TypeId;

use bevy::camera::visibility::{RenderLayers, VisibleEntities};
use bevy::ecs::entity_disabling::Disabled;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;
use bevy_space_model::prelude::*;

use crate::harness::{Harness, square};

fn depth(z: f32) -> Transform {
    Transform::from_xyz(0.0, 0.0, z)
}

/// A viewer that sees 8 by 8, a wall of 4 by 4, and a crate of 2 by 2 behind the wall.
fn scene() -> (Harness, [Entity; 3]) {
    let mut app = Harness::new();
    let viewer = app.spawn(Viewer::new(Lens::orthographic(8.0, 8.0)));
    let [wall, hidden] = [(4.0, -3.0), (2.0, -9.0)].map(|(side, z)| {
        let mesh = app.meshes().add(Cuboid::from_length(side));
        app.spawn((Mesh3d(mesh), depth(z)))
    });
    assert_eq!(app.step(), [(true, viewer, wall)]);
    (app, [viewer, wall, hidden])
}

fn view(app: &Harness, viewer: Entity) -> &View {
    app.world().get(viewer).unwrap()
}

#[test]
fn each_way_for_a_wall_to_go_shows_what_it_hid() {
    let ways: [fn(EntityWorldMut); 9] = [
        |wall| wall.despawn(),
        |mut wall| _ = wall.remove::<Mesh3d>(),
        |mut wall| _ = wall.insert(Disabled),
        |mut wall| _ = wall.insert(Visibility::Hidden),
        |mut wall| _ = wall.insert(RenderLayers::none().with(70)),
        |mut wall| _ = wall.insert(ViewRole::Ignored),
        |mut wall| _ = wall.insert(depth(9.0)),
        |mut wall| {
            let parent = wall.world_scope(|world| world.spawn((Transform::default(), Visibility::Hidden)).id());
            wall.insert((ChildOf(parent), Visibility::Inherited));
        },
        |mut wall| {
            let aside =
                wall.resource_mut::<Assets<Mesh>>().add(Mesh::from(Cuboid::default()).translated_by(Vec3::X * 99.0));
            wall.insert(StandInMesh(aside));
        },
    ];
    for (index, way) in ways.iter().enumerate() {
        let (mut app, [viewer, wall, hidden]) = scene();
        way(app.edit(wall));
        assert_eq!([app.step(), app.step()].concat(), [(false, viewer, wall), (true, viewer, hidden)], "way {index}");
        assert_eq!(view(&app, viewer).visible(), [(hidden, 1.0 / 16.0)]);
        app.edit(viewer).despawn();
        assert_eq!(app.step(), [(false, viewer, hidden)]);
    }
}

#[test]
fn a_still_scene_costs_nothing_and_an_edited_mesh_is_seen() {
    let (mut app, [viewer, wall, _]) = scene();
    let changed = |app: &Harness| app.world().entity(viewer).get_ref::<View>().unwrap().last_changed();
    let before = (view(&app, viewer).stats(), changed(&app));
    app.edit(wall).insert(depth(-3.0));
    (0..3).for_each(|_| assert_eq!(app.step(), []));
    assert_eq!((view(&app, viewer).stats(), changed(&app)), before);

    let handle = app.world().get::<Mesh3d>(wall).unwrap().0.clone();
    *app.meshes().get_mut(&handle).unwrap() = Cuboid::new(4.0, 2.0, 1.0).into();
    app.step();
    assert_eq!((view(&app, viewer).share_of(wall), view(&app, viewer).stats().partial_updates), (0.125, 1));
}

#[test]
fn cameras_see_what_they_draw_and_shapes_are_layered_by_z() {
    let (mut app, [viewer, wall, _]) = scene();
    let [under, over] = [(6.0, -0.5), (2.0, -0.25)].map(|(side, z)| app.spawn((square(side), depth(z))));
    let flat = OrthographicProjection { area: Rect::new(-4.0, -4.0, 4.0, 4.0), ..OrthographicProjection::default_2d() };
    let flat = app.spawn((Camera2d, Projection::from(flat), Viewer::default()));
    let deep = app.spawn((Camera3d::default(), Viewer::default(), depth(9.0)));
    app.step();
    for viewer in [viewer, flat] {
        assert_eq!([under, over, wall].map(|entity| view(&app, viewer).share_of(entity)), [0.5, 1.0 / 16.0, 0.0]);
    }
    let hit = view(&app, deep).pick(Vec2::ZERO).unwrap();
    assert!(hit.entity == wall && hit.point.distance(Vec3::NEG_Z) < 1e-5 && hit.normal == Vec3::Z, "{hit:?}");
    let want = (2.0 / 10.0 / (std::f32::consts::FRAC_PI_8).tan()).powi(2);
    assert!((view(&app, deep).share_of(wall) - want).abs() < 1e-5);
}

#[test]
fn culling_takes_only_what_is_hidden_from_that_camera() {
    let (mut app, [_, wall, hidden]) = scene();
    let unknown = app.spawn(Transform::default());
    let cameras = [
        app.spawn((Camera3d::default(), CullHidden, depth(9.0))),
        app.spawn((Camera3d::default(), Viewer::default(), depth(9.0))),
    ];
    for (role, is_culled) in [(ViewRole::Opaque, true), (ViewRole::OnlyHides, true), (ViewRole::OnlySeen, false)] {
        app.edit(wall).insert(role);
        for camera in cameras {
            *app.edit(camera).get_mut::<VisibleEntities>().unwrap().get_mut(TypeId::of::<Mesh3d>()) =
                vec![wall, hidden, unknown];
        }
        app.step();
        let [culled, whole] = cameras
            .map(|camera| app.world().get::<VisibleEntities>(camera).unwrap().get(TypeId::of::<Mesh3d>()).to_vec());
        assert_eq!(whole, [wall, hidden, unknown]);
        assert_eq!(culled, if is_culled { vec![wall, unknown] } else { whole });
    }
}

#[test]
fn skinned_and_morphed_meshes_are_seen_in_their_pose() {
    let mut app = Harness::new();
    app.init_asset::<SkinnedMeshInverseBindposes>();
    let viewer = app.spawn(Viewer::new(Lens::orthographic(8.0, 8.0)));
    let mut mesh = Mesh::from(Rectangle::new(2.0, 2.0))
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, VertexAttributeValues::Uint16x4(vec![[0; 4]; 4]))
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![[1.0f32, 0.0, 0.0, 0.0]; 4]);
    let corners = mesh.attribute(Mesh::ATTRIBUTE_POSITION).unwrap().as_float3().unwrap();
    mesh.set_morph_targets(
        corners.iter().map(|&corner| MorphAttributes::new(corner.into(), Vec3::ZERO, Vec3::ZERO)).collect(),
    );
    let (mesh, joint) = (app.meshes().add(mesh), app.spawn(depth(-1.0)));
    let inverse_bindposes =
        app.world_mut().resource_mut::<Assets<SkinnedMeshInverseBindposes>>().add(vec![Mat4::IDENTITY]);
    let body = app.spawn((Mesh3d(mesh), depth(50.0), SkinnedMesh { inverse_bindposes, joints: vec![joint] }));
    app.step();
    assert_eq!(view(&app, viewer).share_of(body), 1.0 / 16.0);
    app.edit(body).insert(MeshMorphWeights::Value { weights: vec![1.0] });
    app.step();
    assert_eq!(view(&app, viewer).share_of(body), 0.25);
    app.edit(joint).insert(Transform::from_xyz(4.0, 0.0, -1.0));
    app.step();
    assert_eq!(view(&app, viewer).share_of(body), 0.125);
}

#[test]
fn the_seams_of_bevys_round_meshes_are_not_drawn() {
    let meshes = [
        Mesh::from(Torus::new(1.0, 2.0)),
        Cylinder::new(1.0, 2.0).into(),
        Sphere::new(2.0).mesh().uv(20, 10),
        Capsule3d::new(1.0, 1.0).into(),
    ];
    for (mesh, turn) in meshes.iter().flat_map(|mesh| [0.5, 2.5, 4.5].map(|turn| (mesh, turn))) {
        let mut app = Harness::new();
        let (viewer, mesh) = (app.spawn(Viewer::new(Lens::orthographic(8.0, 8.0))), app.meshes().add(mesh.clone()));
        app.spawn((Mesh3d(mesh), depth(-5.0).with_rotation(Quat::from_euler(EulerRot::XYZ, 0.6, turn, 0.0))));
        app.step();
        let lines = view(&app, viewer).lines(&LineSettings::default());
        assert!(!lines.is_empty() && lines.iter().all(|line| line.kind != LineKind::Border));
    }
}

#[test]
fn a_view_in_the_background_catches_up() {
    let (mut app, [_, wall, hidden]) = scene();
    let viewer = app.spawn(Viewer::new(Lens::orthographic(8.0, 8.0)).in_background());
    for (z, seen) in [(-3.0, wall), (9.0, hidden), (-4.0, wall)] {
        app.edit(wall).insert(depth(z));
        app.step();
        assert!(!view(&app, viewer).is_up_to_date());
        let catches_up = (0..10_000).any(|_| {
            std::thread::sleep(std::time::Duration::from_millis(1));
            app.step();
            view(&app, viewer).is_up_to_date()
        });
        assert!(catches_up && view(&app, viewer).visible().iter().map(|entry| entry.0).eq([seen]));
    }
}

#[test]
fn a_bad_lens_or_mesh_gets_one_warning() {
    let (mut app, [viewer, wall, _]) = scene();
    let blind = app.spawn(Viewer::new(Lens::perspective(0.0, 1.0, 0.1)));
    let mesh =
        app.meshes().add(Mesh::from(Cuboid::default()).with_inserted_indices(bevy::mesh::Indices::U32(vec![0, 1, 99])));
    let broken = app.spawn(Mesh3d(mesh));
    assert_eq!(app.warnings().iter().map(|warning| warning.0).collect::<Vec<_>>(), [broken, blind]);
    assert!(view(&app, viewer).sees(wall));
}

#[test]
fn an_exported_view_keeps_names_as_text() {
    let (mut app, [viewer, wall, _]) = scene();
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("exported.svg");
    app.edit(wall).insert(Name::new("\"/><script>"));
    app.world_mut().commands().queue(ExportView::new(viewer, &path));
    app.world_mut().commands().queue(ExportView::new(wall, &path));
    assert_eq!(app.warnings().len(), 1, "a wall has no view");
    let svg = std::fs::read_to_string(path).unwrap();
    assert!(svg.contains("data-entity=\"&#34;/&#62;&#60;script&#62;\"") && svg.contains("width=\"297mm\""), "{svg}");
}

#[cfg(feature = "picking")]
#[test]
fn the_picking_backend_reports_the_triangle_under_a_ray() {
    use bevy::picking::backend::PointerHits;
    use bevy::picking::backend::ray::{RayId, RayMap};
    use bevy::picking::pointer::PointerId;

    let (mut app, [_, wall, _]) = scene();
    let camera = app
        .add_plugins(ViewPickingPlugin::default())
        .world_mut()
        .spawn((Camera3d::default(), Viewer::default(), depth(9.0)))
        .id();
    app.step();
    let ray = Ray3d::new(Vec3::Z * 9.0, Dir3::new(vec3(1.0, 0.5, -10.0)).unwrap());
    app.world_mut().resource_mut::<RayMap>().map.insert(RayId::new(camera, PointerId::Mouse), ray);
    app.step();
    let (entity, hit) = app.messages::<PointerHits>().remove(0).picks.remove(0);
    assert!(
        entity == wall && hit.position.unwrap().distance(vec3(1.0, 0.5, -1.0)) < 1e-4 && hit.normal == Some(Vec3::Z)
    );
    assert_eq!(hit.extra_as::<bevy_space_model::plugin::PickedTriangle>().unwrap().index, 0);
}

#[cfg(feature = "picking")]
#[test]
fn a_pointer_goes_on_through_what_does_not_block_it() {
    use bevy::picking::backend::PointerHits;
    use bevy::picking::backend::ray::{RayId, RayMap};
    use bevy::picking::pointer::PointerId;

    let (mut app, [_, wall, _]) = scene();
    app.add_plugins(ViewPickingPlugin::default());
    let (camera, mesh) =
        (app.spawn((Camera3d::default(), Viewer::default(), depth(9.0))), app.meshes().add(Rectangle::new(9.0, 9.0)));
    let glass = app.spawn((Mesh3d(mesh), depth(5.0)));
    let ray = Ray3d::new(Vec3::Z * 9.0, Dir3::new(vec3(1.0, 0.5, -10.0)).unwrap());
    app.world_mut().resource_mut::<RayMap>().map.insert(RayId::new(camera, PointerId::Mouse), ray);
    let passing = Pickable { should_block_lower: false, is_hoverable: true };
    for (pickable, want) in
        [(Pickable::default(), vec![glass]), (Pickable::IGNORE, vec![wall]), (passing, vec![glass, wall])]
    {
        app.edit(glass).insert(pickable);
        app.step();
        app.step();
        let picks = app.messages::<PointerHits>().pop().unwrap().picks;
        assert_eq!(Vec::from_iter(picks.iter().map(|pick| pick.0)), want);
    }
}

#[test]
fn a_view_can_be_had_as_text_and_as_a_sheet() {
    let (mut app, [viewer, wall, _]) = scene();
    app.edit(wall).insert(Name::new("wall"));
    let sheet = SvgSettings::default().with_layout(SvgLayout::ThirdAngle);
    app.world_mut().commands().queue(ExportView::as_text(viewer));
    app.world_mut().commands().queue(ExportView::as_text(viewer).with_settings(sheet));
    app.world_mut().flush();
    let sent = app.messages::<bevy_space_model::plugin::ViewExported>();
    assert!(sent.iter().all(|event| event.viewer == viewer && event.svg.contains("data-entity=\"wall\"")));
    assert_eq!(sent.iter().map(|event| event.svg.contains("data-scale")).collect::<Vec<_>>(), [false, true]);
}
