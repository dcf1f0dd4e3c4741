//! A steady frame allocates nothing. Counting takes the allocator, so this has a process of its own.

use bevy::ecs::schedule::{Schedules, SingleThreadedExecutor};
use bevy::prelude::*;
use bevy_space_model::prelude::*;

/// The motion repeats after this many frames, so each table has seen its greatest need by then.
const PERIOD: usize = 40;

#[derive(Component)]
struct Home(Vec3);

fn sway(mut frame: Local<usize>, mut movers: Query<(&Home, &mut Transform, Has<Swept>)>) {
    *frame = (*frame + 1) % PERIOD;
    for (index, (home, mut transform, is_swept)) in movers.iter_mut().enumerate() {
        let angle = std::f32::consts::TAU * ((*frame + 7 * index) % PERIOD) as f32 / PERIOD as f32;
        let offset = Vec2::from_angle(angle).extend(0.0) * if is_swept { 6.0 } else { 0.7 };
        *transform = Transform::from_translation(home.0 + offset).with_rotation(Quat::from_rotation_z(angle / 9.0));
    }
}

/// The allocations of one period, and its collisions.
fn count(has_plugin: bool) -> (u64, usize) {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, TransformPlugin)).add_systems(Update, sway);
    if has_plugin {
        app.add_plugins(SpaceModelPlugin::default());
    }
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
            _ => entity.insert(Shape3d::from(Cuboid::from_length(1.7))),
        };
    }
    (0..10 * PERIOD).for_each(|_| app.update());
    let mut collisions = 0;
    let counted = allocation_counter::measure(|| {
        for _ in 0..PERIOD {
            app.update();
            collisions += app.world().get_resource::<Messages<CollisionStarted>>().map_or(0, Messages::len).min(1);
        }
    });
    (counted.count_total, collisions)
}

#[test]
fn frames_of_moves_sweeps_and_events_allocate_no_more_than_bevy_alone() {
    let [(alone, _), (with_plugin, busy_frames)] = [false, true].map(count);
    assert!(busy_frames > PERIOD / 2);
    assert!(with_plugin <= alone, "{with_plugin} allocations, and {alone} without the plugin");
}
