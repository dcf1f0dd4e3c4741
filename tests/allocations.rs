//! A steady frame allocates nothing. Counting takes the allocator, so this has a process of its own.

use bevy::ecs::schedule::{Schedules, SingleThreadedExecutor};
use bevy::prelude::*;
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

#[test]
fn frames_of_moves_sweeps_and_events_allocate_nothing() {
    let mut app = App::new();
    // Bevy's propagation of transforms allocates, and so do its messages until the clock has taken a step.
    app.add_plugins((MinimalPlugins, SpaceModelPlugin::default()))
        .insert_resource(TimeUpdateStrategy::FixedTimesteps(1))
        .add_systems(Update, sway);
    // Only this thread is counted, and Bevy's other executor allocates for each system.
    for (_, schedule) in app.world_mut().resource_mut::<Schedules>().iter_mut() {
        schedule.set_executor(SingleThreadedExecutor::new());
    }
    for index in 0..60 {
        let home = vec3((index % 6) as f32, (index / 6 % 5) as f32, 0.0) * 2.6;
        let mut entity = app.world_mut().spawn((Home(home), Transform::default(), ReportCollisions));
        match index {
            0..3 => entity.insert((Shape2d::from(Rectangle::from_length(1.0)), Swept::default())),
            3..30 => entity.insert(Shape2d::from(RegularPolygon::new(1.0, 7))),
            30..33 => entity.insert((Shape3d::from(Cuboid::from_length(1.0)), Swept::default())),
            _ => entity.insert(Shape3d::from(Cuboid::from_length(1.7))),
        };
    }
    (0..10 * PERIOD).for_each(|_| app.update());
    let mut busy_frames = 0;
    let counted = allocation_counter::measure(|| {
        for _ in 0..PERIOD {
            app.update();
            busy_frames += app.world().resource::<Messages<CollisionStarted>>().len().min(1);
        }
    });
    assert!(busy_frames > PERIOD / 2);
    assert_eq!(counted.count_total, 0);
}
