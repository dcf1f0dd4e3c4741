//! Where shapes come from, and bad ones.

use std::f64::consts::PI;

use bevy::asset::RenderAssetUsages;
use bevy::ecs::entity_disabling::Disabled;
use bevy::math::Affine2;
use bevy::mesh::Indices;
use bevy::prelude::*;
use bevy_space_model::prelude::*;

use crate::harness::{Harness, at, square};

#[test]
fn primitives_have_their_areas_to_the_stated_accuracy() {
    let mut app = Harness::new();
    let shapes: [(Shape2d, f64); 10] = [
        (Circle::new(2.0).into(), 4.0 * PI),
        (Ellipse::new(2.0, 1.0).into(), 2.0 * PI),
        (Annulus::new(1.0, 2.0).into(), 3.0 * PI),
        (CircularSector::new(2.0, 1.0).into(), 4.0),
        (CircularSegment::new(2.0, std::f32::consts::FRAC_PI_2).into(), 2.0 * PI),
        (Capsule2d::new(1.0, 3.0).into(), 6.0 + PI),
        (Rhombus::new(2.0, 4.0).into(), 4.0),
        (RegularPolygon::new(2.0, 4).into(), 8.0),
        (Ring::new(Rectangle::new(4.0, 4.0), Rectangle::new(2.0, 2.0)).into(), 12.0),
        (Arc2d::new(2.0, 1.0).into(), 0.0),
    ];
    for (shape, area) in shapes {
        let [coarse, fine] = [shape.clone(), shape.with_accuracy(1e-4)].map(|shape| app.spawn(shape));
        app.step();
        for (entity, error) in [(coarse, 2.0 / 500.0), (fine, 1e-4)] {
            assert!((app.space().area(entity).unwrap() - area).abs() < 13.0 * error, "an area of {area}");
            app.edit(entity).despawn();
        }
    }
    assert_eq!(Shape2d::from(Circle::new(7.0)).to_outline().unwrap().paths()[0].len(), 52);
}

#[test]
fn a_mesh_is_picked_up_when_it_arrives_and_when_it_is_edited() {
    let mut app = Harness::new();
    let handle = app.meshes().reserve_handle();
    let entity = app.spawn((Shape2d::from_own_mesh(), Mesh2d(handle.clone()), at(10.0, 0.0)));
    assert!(app.warnings().is_empty() && !app.space().contains(entity));
    app.meshes().insert(&handle, Annulus::new(1.0, 2.0).into()).unwrap();
    app.step();
    assert_eq!(
        (app.space().shapes_at(vec2(11.5, 0.1)), app.space().shapes_at(vec2(10.0, 0.0))),
        (vec![entity], vec![])
    );
    assert_eq!(app.space().outline(entity).unwrap().paths().len(), 2, "no inner edge is left");
    *app.meshes().get_mut(&handle).unwrap() = Rectangle::new(2.0, 3.0).into();
    app.step();
    assert_eq!(app.space().area(entity), Ok(6.0));
}

#[test]
fn each_bad_shape_gets_one_warning_and_the_others_carry_on() {
    let mut app = Harness::new();
    let mut drained = Mesh::from(Rectangle::default());
    drained.asset_usage = RenderAssetUsages::RENDER_WORLD;
    drained.take_gpu_data().unwrap();
    let misindexed = Mesh::from(Rectangle::default()).with_inserted_indices(Indices::U16(vec![0, 1, 9]));
    let [drained, misindexed] = [drained, misindexed].map(|mesh| Mesh2d(app.meshes().add(mesh)));
    let good = app.spawn((square(1.0), Viewer::default()));
    let bad = [
        (app.spawn(Shape2d::polygon([Vec2::ZERO, Vec2::NAN])), "NaN"),
        (app.spawn(Shape2d::polygon([])), "no points"),
        (app.spawn(Shape2d::from(Circle::new(-1.0))), "negative"),
        (app.spawn(Shape2d::from(Circle::new(1.0)).with_accuracy(0.0)), "accuracy"),
        (app.spawn((square(1.0), at(f32::INFINITY, 0.0))), "infinite"),
        (app.spawn((square(1.0), at(1e9, 0.0))), "range"),
        (app.spawn((square(1.0), Transform::from_scale(Vec3::ZERO))), "zero scale"),
        (app.spawn(Shape2d::from_own_mesh()), "no mesh"),
        (app.spawn((Shape2d::from_own_mesh(), drained)), "render world"),
        (app.spawn((Shape2d::from_own_mesh(), misindexed)), "vertex 9"),
    ];
    let warnings = app.warnings();
    assert_eq!(warnings.len(), bad.len(), "{warnings:?}");
    assert!(
        bad.iter()
            .all(|(entity, cause)| warnings.iter().any(|warning| warning.0 == *entity && warning.1.contains(cause))),
        "{warnings:?}"
    );
    assert_eq!(app.space().shapes().collect::<Vec<_>>(), [good]);

    // One that is put right comes in, and one that goes wrong stays where it was.
    let mended = bad[5].0;
    for (x, warnings, place) in [(5.0, 0, 5.0), (f32::NAN, 1, 5.0), (1e9, 0, 5.0), (8.0, 0, 8.0), (1e9, 1, 8.0)] {
        app.edit(mended).insert(at(x, 0.0));
        assert_eq!((app.warnings().len(), app.space().shapes_at(vec2(place, 0.0))), (warnings, vec![mended]), "at {x}");
    }
}

#[test]
fn a_carved_shape_moves_sleeps_and_falls_apart() {
    let mut app = Harness::new();
    let (wall, pin) =
        (app.spawn(Shape2d::from(Rectangle::new(10.0, 2.0))), app.spawn((square(0.5), at(2.0, 0.0), ReportCollisions)));
    assert_eq!(app.step(), [(true, pin, wall)]);
    let saw = Shape2d::from(Rectangle::new(1.0, 4.0)).to_outline().unwrap();
    let carved = app
        .world_mut()
        .resource_mut::<SpaceModel2d>()
        .carve(wall, &saw, Affine2::from_translation(vec2(2.0, 0.0)))
        .unwrap();
    assert!(carved.fell_apart);
    assert_eq!(app.step(), [(false, pin, wall)]);

    app.edit(wall).insert(at(0.0, 7.0));
    app.step();
    app.edit(wall).insert(Disabled);
    assert!(!app.space().contains(wall));
    app.step();
    app.edit(wall).remove::<Disabled>();
    app.step();
    let pieces = app.world_mut().resource_mut::<SpaceModel2d>().take_loose_pieces(wall).unwrap();
    let [piece] = pieces.try_into().unwrap();
    let piece = app.spawn((Shape2d::from(piece), at(0.0, 7.0)));
    app.step();
    assert_eq!(
        (app.space().area(wall), app.space().area(piece), app.space().shapes_at(vec2(4.0, 7.0))),
        (Ok(13.0), Ok(5.0), vec![piece])
    );

    let mesh = Mesh::from(app.space().region(RegionOp::Union, &[wall, piece]).unwrap().triangulate().unwrap());
    assert_eq!(mesh.triangles().unwrap().map(|triangle| triangle.area()).sum::<f32>(), 18.0);
    app.edit(wall).insert(square(1.0));
    app.step();
    assert_eq!(app.space().area(wall), Ok(1.0));
}
