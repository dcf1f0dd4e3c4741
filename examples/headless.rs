//! Collisions and visibility with no window or renderer.
//!
//! A coin rolls through a ring, and a guard watches a thief walk past a wall.

use bevy::prelude::*;
use bevy_space_model::prelude::*;

/// How far an entity goes in each frame.
#[derive(Component)]
struct Step(Vec3);

#[derive(Resource, Default)]
struct Frame(u32);

fn main() {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, TransformPlugin, AssetPlugin::default(), SpaceModelPlugin::default()))
        .init_asset::<Mesh>()
        .init_resource::<Frame>()
        .add_systems(Startup, (spawn_shapes, spawn_guard_and_thief))
        .add_systems(Update, advance)
        .add_systems(Last, print_view);
    for _ in 0..20 {
        app.update();
    }
}

fn spawn_shapes(mut commands: Commands) {
    // The guard is to see only the meshes.
    commands.spawn((Name::new("ring"), Shape2d::from(Annulus::new(20.0, 30.0)), ViewRole::Ignored));
    commands
        .spawn((Name::new("coin"), Shape2d::from(Circle::new(3.0)), ViewRole::Ignored, ReportCollisions))
        .insert((Transform::from_xyz(-50.0, 0.0, 0.0), Step(Vec3::X * 5.0)))
        .observe(|hit: On<CollisionStarted>, say: Say| say.about("the coin hits the", hit.other))
        .observe(|hit: On<CollisionEnded>, say: Say| say.about("the coin is clear of the", hit.other));
}

fn spawn_guard_and_thief(mut commands: Commands, mut meshes: ResMut<Assets<Mesh>>) {
    commands.spawn((
        Name::new("wall"),
        Mesh3d(meshes.add(Cuboid::new(3.0, 3.0, 0.2))),
        Transform::from_xyz(0.0, 0.0, -5.0),
    ));
    commands.spawn((
        Name::new("thief"),
        Mesh3d(meshes.add(Capsule3d::new(0.3, 1.2))),
        Transform::from_xyz(-5.0, 0.0, -8.0),
        Step(Vec3::X * 0.5),
    ));
    commands
        .spawn(Viewer::default())
        .observe(|sight: On<SightGained>, say: Say| say.about("the guard sees the", sight.seen))
        .observe(|sight: On<SightLost>, say: Say| say.about("the guard loses sight of the", sight.seen));
}

fn advance(mut frame: ResMut<Frame>, mut movers: Query<(&mut Transform, &Step)>) {
    frame.0 += 1;
    for (mut transform, step) in &mut movers {
        transform.translation += step.0;
    }
}

fn print_view(view: Single<&View>, say: Say) {
    for (entity, share) in view.visible().into_iter().filter(|_| say.frame.0.is_multiple_of(10)) {
        say.about(&format!("{:.1}% of the guard's view is the", 100.0 * share), entity);
    }
}

#[derive(bevy::ecs::system::SystemParam)]
struct Say<'w, 's> {
    frame: Res<'w, Frame>,
    names: Query<'w, 's, &'static Name>,
}

impl Say<'_, '_> {
    fn about(&self, words: &str, entity: Entity) {
        println!("frame {:2}: {words} {}", self.frame.0, self.names.get(entity).map_or("?", Name::as_str));
    }
}
