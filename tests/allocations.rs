//! A steady frame allocates nothing. Counting takes the allocator, so this has a process of its own.

use bevy::ecs::schedule::{Schedules, SingleThreadedExecutor};
use bevy::prelude::*;
use bevy::tasks::{ComputeTaskPool, TaskPoolBuilder};
use bevy::time::TimeUpdateStrategy;
use bevy_space_model::prelude::*;

/// The motion repeats after this many frames, so each table has seen its greatest need by then.
const PERIOD: usize = 40;

#[derive(Component)]
struct Home(Vec3);

fn sway(mut frame: Local<usize>, mut movers: Query<(&Home, &mut GlobalTransform, Has<Swept>)>) {
    *frame = (*frame + 1) % PERIOD;
    for (index, (home, mut transform, is_swept)) in movers.iter_mut().enumerate() {
        let angle = std::f32::consts::TAU * ((*frame + 7 * index) % PERIOD) as f32 / PERIOD as f32;
        let offset = Vec2::from_angle(angle).extend(0.0) * if is_swept { 6.0 } else { 0.7 };
        let turn = Quat::from_rotation_z(angle / 9.0);
        *transform = Transform::from_translation(home.0 + offset).with_rotation(turn).into();
    }
}

/// An app that runs on this thread alone, as only that is counted. Bevy allocates for each task.
fn app() -> App {
    ComputeTaskPool::get_or_init(|| TaskPoolBuilder::new().num_threads(0).build());
    let mut app = App::new();
    // Bevy's propagation of transforms allocates, and so do its messages until the clock has taken a step.
    app.add_plugins((MinimalPlugins, SpaceModelPlugin::default()))
        .insert_resource(TimeUpdateStrategy::FixedTimesteps(1))
        .add_systems(Update, sway);
    for (_, schedule) in app.world_mut().resource_mut::<Schedules>().iter_mut() {
        schedule.set_executor(SingleThreadedExecutor::new());
    }
    app
}

/// Once the tables have grown, a period allocates nothing, and most of its frames send an `M`.
fn assert_steady<M: Message>(app: &mut App, warm_up: usize) {
    (0..warm_up * PERIOD).for_each(|_| app.update());
    let mut busy_frames = 0;
    let counted = allocation_counter::measure(|| {
        for _ in 0..PERIOD {
            app.update();
            busy_frames += app.world().resource::<Messages<M>>().len().min(1);
        }
    });
    assert!(busy_frames > PERIOD / 2);
    assert_eq!(counted.count_total, 0);
}

/// Shapes in rows of `width`, of which every tenth is swept.
fn spawn_crowd(app: &mut App, count: usize, width: usize, shape: impl Bundle + Clone) {
    for index in 0..count {
        let home = vec3((index % width) as f32, (index / width) as f32, 0.0) * 2.6;
        let mut entity = app.world_mut().spawn((Home(home), Transform::default(), ReportCollisions, shape.clone()));
        if index % 10 == 0 {
            entity.insert(Swept::default());
        }
    }
}

#[test]
fn frames_of_moves_sweeps_and_events_allocate_nothing() {
    let mut app = app();
    spawn_crowd(&mut app, 30, 6, Shape2d::from(RegularPolygon::new(1.0, 7)));
    spawn_crowd(&mut app, 30, 6, Shape3d::from(Cuboid::from_length(1.7)));
    assert_steady::<CollisionStarted>(&mut app, 10);
}

#[test]
fn nor_do_those_that_are_cut_into_parts_for_threads() {
    let mut app = app();
    spawn_crowd(&mut app, 700, 50, Shape2d::from(RegularPolygon::new(1.0, 7)));
    spawn_crowd(&mut app, 200, 20, Shape3d::from(Cuboid::from_length(1.7)));
    assert_steady::<CollisionStarted>(&mut app, 10);
    assert!(app.world().resource::<SpaceModel2d>().stats().visitor_moves > 0);
}

#[test]
fn nor_do_those_of_round_and_concave_shapes() {
    let mut app = app();
    spawn_crowd(&mut app, 30, 6, Shape2d::from(Capsule2d::new(0.6, 1.0)));
    spawn_crowd(&mut app, 30, 6, Shape2d::polygon([vec2(-1.0, -1.0), vec2(1.5, 0.0), vec2(-1.0, 1.0), Vec2::ZERO]));
    spawn_crowd(&mut app, 30, 6, Shape3d::from(Capsule3d::new(0.6, 1.0)));
    assert_steady::<CollisionStarted>(&mut app, 10);
}

#[test]
fn nor_do_rays_and_sweeps() {
    let mut app = app();
    let flat: [Shape2d; 3] =
        [Circle::new(0.5).into(), Rectangle::from_length(1.0).into(), Annulus::new(0.3, 0.5).into()];
    let solid: [Shape3d; 3] = [Sphere::new(0.5).into(), Cuboid::default().into(), Torus::new(0.3, 0.5).into()];
    let spawn = |index: usize| {
        let place = GlobalTransform::from_xyz((index % 5) as f32 * 2.0, (index / 5) as f32 * 2.0, 0.0);
        app.world_mut().spawn((flat[index % 3].clone(), solid[index % 3].clone(), place)).id()
    };
    let entities: Vec<_> = (0..25).map(spawn).collect();
    app.update();
    let (plane, solids, all) =
        (app.world().resource::<SpaceModel2d>(), app.world().resource::<SpaceModel3d>(), default());
    let ask = || {
        let mut hits = [0; 4];
        for (index, &entity) in entities.iter().enumerate().filter(|(index, _)| index % 3 != 2) {
            let (way, turn) = (Vec2::from_angle(index as f32), index as f32 % 2.0);
            let found = [
                plane.cast_ray(Vec2::splat(3.0), way, f32::INFINITY, true, &all).is_some(),
                solids.cast_ray(vec3(3.0, 3.0, 0.1), way.extend(0.0), f32::INFINITY, true, &all).is_some(),
                plane.sweep(entity, way * 9.0, turn, &all).unwrap().is_some(),
                solids.sweep(entity, way.extend(0.0) * 9.0, Vec3::Z * turn, &all).unwrap().is_some(),
            ];
            hits = std::array::from_fn(|kind| hits[kind] + usize::from(found[kind]));
        }
        assert!(hits.iter().all(|&count| count > 5));
    };
    (0..3).for_each(|_| ask());
    assert_eq!(allocation_counter::measure(ask).count_total, 0);
}

#[test]
fn nor_do_views_that_are_drawn_again() {
    let mut app = app();
    app.init_resource::<Assets<Mesh>>();
    let ball = Mesh3d(app.world_mut().resource_mut::<Assets<Mesh>>().add(Sphere::new(1.2).mesh().uv(16, 12)));
    for index in 0..40 {
        let place = Transform::from_xyz((index % 8) as f32 * 2.0 - 7.0, (index / 8) as f32 * 2.0 - 4.0, 0.0);
        let mut entity = app.world_mut().spawn((ball.clone(), place, GlobalTransform::from(place)));
        if index % 7 == 0 {
            entity.insert(ViewRole::OnlySeen);
        }
        if index == 20 {
            entity.insert(Home(place.translation));
        }
    }
    // Two viewers move, of which one sees few balls at a time. The third has one ball to draw again.
    let far = Transform::from_xyz(0.0, 0.0, 16.0);
    app.world_mut().spawn((Viewer::default(), far, Home(far.translation)));
    app.world_mut().spawn((Viewer::default(), far, Home(Vec3::Z * 4.0), Swept::default()));
    app.world_mut().spawn((Viewer::default(), far, GlobalTransform::from(far)));
    assert_steady::<SightGained>(&mut app, 6);
}
