//! The crate lives beside avian: in one glob of names, and in one app. This package has avian.

/// A name that two globs have is an error only where it is used, so each of ours is.
macro_rules! use_each_name_beside {
    ($module:ident, $avian:ident) => {
        #[expect(unused_imports, reason = "naming them is the test")]
        mod $module {
            use bevy::prelude::*;
            use bevy_space_model::prelude::*;
            use $avian::prelude::*;

            use self::{
                Block as _, BoxGrid as _, BoxModel as _, Character2d as _, Character3d as _, CharacterConfig as _,
                CollisionEnded as _, CollisionStarted as _, CullHidden as _, ExportView as _, FillRule as _,
                IgnoreCollisions as _, Joints as _, Lens as _, LineKind as _, LineSettings as _, MotionReport as _,
                Octgrid as _, OneWay as _, Outline2d as _, PlanFinished as _, PlanRequest as _, Playback as _,
                PlaybackEnded as _, Region as _, RegionOp as _, Relation as _, ReportCollisions as _, RobotLinks as _,
                RobotRoot as _, Robots as _, SectionPlane as _, Shape2d as _, Shape3d as _, ShapeError as _,
                SightCone as _, SightGained as _, SightLost as _, SlideConfig as _, Solid as _, SpaceBody as _,
                SpaceFilter as _, SpaceLayers as _, SpaceModel2d as _, SpaceModel3d as _,
                SpaceModelDiagnosticsPlugin as _, SpaceModelPlugin as _, SpaceModelSettings as _,
                SpaceModelSystems as _, SpaceModelWarning as _, SpaceSensor as _, SpaceSnapshot as _, StandInMesh as _,
                SvgLayout as _, SvgSettings as _, SvgStyle as _, Swept as _, Teleport as _, Tiles as _, Touching as _,
                View as _, ViewRole as _, Viewer as _, Voxels as _, Workcell as _, sync_space_model as _,
            };
        }
    };
}

use_each_name_beside!(flat, avian2d);
use_each_name_beside!(solid, avian3d);

use avian2d::prelude::*;
use bevy::prelude::*;
use bevy_space_model::prelude::*;

#[test]
fn a_body_that_avian_drops_is_reported_as_it_falls_through_a_shape() {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, TransformPlugin, PhysicsPlugins::default(), SpaceModelPlugin::default()))
        .insert_resource(bevy::time::TimeUpdateStrategy::ManualDuration(std::time::Duration::from_secs(1) / 64));
    app.finish();
    app.cleanup();
    let ball = (RigidBody::Dynamic, Collider::circle(0.5), Shape2d::from(Circle::new(0.5)), ReportCollisions);
    let ball = app.world_mut().spawn((ball, Transform::from_xyz(0.0, 3.0, 0.0))).id();
    let hoop = app.world_mut().spawn(Shape2d::from(Rectangle::new(4.0, 0.1))).id();
    let mut touched: Vec<_> = (0..100)
        .map(|_| {
            app.update();
            app.world().get::<Touching>(ball).unwrap().to_vec()
        })
        .collect();
    touched.dedup();
    assert_eq!(touched, [vec![], vec![hoop], vec![]]);
}
