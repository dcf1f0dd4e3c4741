//! A game of characters, bullets, carving, a view and a robot, in 2D and 3D.
//!
//! Its own arithmetic is only that which IEEE 754 defines, one number at a time. It calls no sine, so whatever
//! differs between two runs comes from the crate.

use std::time::Duration;

use bevy::math::{Affine2, Affine3A};
use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_space_model::formats::urdf_from_text;
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::plugin::RobotAsset;
use bevy_space_model::prelude::*;
use bevy_space_model::robot::{Goal, PlanSettings};

const FRAMES: u32 = 3000;
/// Enough for the crowd's work to be shared among threads.
const CROWD: u32 = 600;

/// A hash of each part of the game.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq)]
pub struct Record {
    pub events: Tally,
    pub characters: Tally,
    pub carving: Tally,
    pub queries: Tally,
    pub view: Tally,
    pub robot: Tally,
}

/// How many numbers there were, and their hash by FNV-1a over whole words.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally(pub u32, pub u64);

impl Tally {
    fn add<T: Into<f64>>(&mut self, numbers: impl IntoIterator<Item = T>) {
        for number in numbers {
            // Adding zero makes -0 into 0.
            let mixed = (self.1 ^ (number.into() + 0.0).to_bits()).wrapping_mul(0x100_0000_01b3);
            *self = Self(self.0 + 1, mixed.rotate_left(29));
        }
    }
}

#[derive(Resource, Default)]
struct Frame(u32);

/// Ids are Bevy's own, so the game names things by these.
#[derive(Component)]
struct Number(u32);

#[derive(Component)]
struct Ground;

/// It swings about a middle, and turns to and fro.
#[derive(Component)]
struct Swing(Vec3, f32);

#[derive(Component)]
struct Bullet(Vec3, u32);

/// From -1 to 1 and back, once for each 4 of `time`.
fn wave(time: f32) -> f32 {
    (time.rem_euclid(4.0) - 2.0).abs() - 1.0
}

/// A turn about z and y, from the tangents of its half angles.
fn turn(about_z: f32, about_y: f32) -> Quat {
    let length = (1.0 + about_z * about_z + about_y * about_y).sqrt();
    Quat::from_xyzw(0.0, about_y / length, about_z / length, 1.0 / length)
}

/// `app` must have Bevy's minimal plugins.
pub fn play(mut app: App) -> Result<Record> {
    app.add_plugins((TransformPlugin, AssetPlugin::default(), SpaceModelPlugin::default()))
        .init_asset::<Mesh>()
        .init_resource::<Frame>()
        .init_resource::<Record>()
        .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_secs(1) / 64))
        .add_systems(Startup, (spawn_plane, spawn_solids).chain())
        .add_systems(Update, (record_events, swing, walk, shoot, carve, ask, look, work).chain());
    for frame in 0..FRAMES {
        app.insert_resource(Frame(frame)).update();
    }
    Ok(*app.world().get_resource().ok_or("the record is gone")?)
}

fn spawn_plane(mut commands: Commands) {
    let hills =
        (0..=80).map(|x| vec2(x as f32 * 10.0 - 400.0, 14.0 * wave(x as f32 * 0.37) + 9.0 * wave(x as f32 * 0.11)));
    let ground = Shape2d::polygon(hills.chain([vec2(400.0, -200.0), vec2(-400.0, -200.0)]));
    commands.spawn((Number(0), ground, Ground, ViewRole::Ignored));
    let dart = Shape2d::polygon([vec2(-5.0, -5.0), vec2(9.0, 0.0), vec2(-5.0, 5.0), Vec2::ZERO]);
    let kinds = [Circle::new(5.0).into(), Capsule2d::new(3.0, 8.0).into(), Ellipse::new(7.0, 3.0).into(), dart];
    for index in 0..CROWD {
        let middle = vec3((index % 40) as f32 * 19.0 - 380.0, 90.0 + (index / 40) as f32 * 17.0, 0.0);
        let shape: Shape2d = kinds[index as usize % 4].clone();
        commands.spawn((Number(100 + index), shape, Swing(middle, 0.0), ReportCollisions, ViewRole::Ignored));
    }
    for (index, shape) in (1..).zip([Shape2d::from(Capsule2d::new(8.0, 14.0)), Rectangle::new(12.0, 24.0).into()]) {
        let place = Transform::from_xyz(index as f32 * 200.0 - 300.0, 50.0, 0.0);
        commands.spawn((Number(index), shape, Character2d::default(), place, ViewRole::Ignored));
    }
}

fn spawn_solids(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut robots: ResMut<Assets<RobotAsset>>,
) -> Result {
    commands.spawn((
        Number(10),
        Shape3d::from(Cuboid::new(40.0, 2.0, 40.0)),
        Transform::from_xyz(0.0, -1.0, 0.0),
        Ground,
    ));
    let slope = Transform::from_xyz(4.0, 0.0, 0.0).with_rotation(turn(0.15, 0.05));
    commands.spawn((Number(11), Shape3d::from(Cuboid::new(8.0, 0.5, 12.0)), slope));
    let cube = meshes.add(Mesh::from(&TriangleMesh::cuboid(Vec3::splat(-0.5), Vec3::splat(0.5))?));
    let kinds: [Shape3d; 4] = [
        Sphere::new(0.6).into(),
        Capsule3d::new(0.3, 1.0).into(),
        Cylinder::new(0.4, 1.0).into(),
        Cuboid::default().into(),
    ];
    for index in 0..48 {
        let middle = vec3((index % 8) as f32 * 1.7 - 6.0, 5.0, (index / 8) as f32 * 1.7 - 4.0);
        let shape: Shape3d = kinds[index as usize % 4].clone();
        commands.spawn((Number(1000 + index), shape, Mesh3d(cube.clone()), Swing(middle, 1.0), ReportCollisions));
    }
    for (index, shape) in (12..).zip([Shape3d::from(Capsule3d::new(0.4, 1.0)), Cuboid::new(0.7, 1.6, 0.7).into()]) {
        commands.spawn((
            Number(index),
            shape,
            Character3d::default(),
            Transform::from_xyz(0.0, 2.0, index as f32 * 3.0 - 38.0),
        ));
    }
    commands.spawn((Viewer::new(Lens::perspective(0.9, 1.5, 0.1)), Swing(vec3(0.0, 7.0, 16.0), 0.2)));

    let arm = robots.add(RobotAsset(urdf_from_text(include_str!("../../assets/robots/arm.urdf"))?));
    commands.spawn((RobotRoot::new(arm), Transform::from_xyz(100.0, 0.0, 0.0)));
    commands.spawn((Number(20), Shape3d::from(Sphere::new(0.12)), Transform::from_xyz(100.55, 0.0, 0.5)));
    Ok(())
}

fn swing(frame: Res<Frame>, mut movers: Query<(&Swing, &mut Transform)>) {
    for (&Swing(middle, about_y), mut transform) in &mut movers {
        let time = frame.0 as f32 * 0.013 + middle.x * 0.31 + middle.y * 0.17 + middle.z * 0.7;
        let reach = if about_y == 0.0 { 9.0 } else { 0.6 };
        transform.translation = vec3(middle.x + reach * wave(time), middle.y + reach * wave(time * 1.3), middle.z);
        transform.rotation = turn(wave(time * 0.7), about_y * wave(time * 0.9));
    }
}

fn walk(
    (frame, mut record): (Res<Frame>, ResMut<Record>),
    mut flat: Query<(&mut Character2d, &Transform)>,
    mut solid: Query<(&mut Character3d, &Transform)>,
) {
    let time = frame.0 as f32 * 0.011;
    for (mut character, transform) in &mut flat {
        record.characters.add(transform.translation.to_array());
        character.walk(vec2(wave(time), -2.0));
    }
    for (mut character, transform) in &mut solid {
        record.characters.add(transform.translation.to_array());
        character.walk(vec3(0.09 * wave(time), -0.1, 0.02 * wave(time * 1.7)));
    }
}

fn shoot(mut commands: Commands, frame: Res<Frame>, mut bullets: Query<(Entity, &Bullet, &mut Transform)>) {
    for (entity, &Bullet(step, born), mut transform) in &mut bullets {
        transform.translation += step;
        transform.rotation = turn((frame.0 - born) as f32 * 0.2, 0.0);
        if frame.0 - born > 12 {
            commands.entity(entity).despawn();
        }
    }
    let (aim, common) =
        (wave(frame.0 as f32 * 0.043), (Number(10_000 + frame.0), Swept::default(), ReportCollisions, SpaceSensor));
    let flat = (Bullet(vec3(20.0 * aim, -35.0, 0.0), frame.0), Transform::from_xyz(0.0, 380.0, 0.0), ViewRole::Ignored);
    let solid = (Bullet(vec3(0.7 * aim, -1.1, 0.3 * aim * aim), frame.0), Transform::from_xyz(0.0, 11.0, 0.0));
    match frame.0 % 8 {
        0 => commands.spawn((common, flat, Shape2d::from(Circle::new(1.5)))),
        2 => commands.spawn((common, flat, Shape2d::from(Rectangle::new(6.0, 1.0)))),
        4 => commands.spawn((common, solid, Shape3d::from(Sphere::new(0.1)))),
        6 => commands.spawn((common, solid, Shape3d::from(Cuboid::new(0.4, 0.1, 0.1)))),
        _ => return,
    };
}

fn record_events(
    mut record: ResMut<Record>,
    (mut started, mut ended): (MessageReader<CollisionStarted>, MessageReader<CollisionEnded>),
    mut warnings: MessageReader<SpaceModelWarning>,
    numbers: Query<&Number>,
) -> Result {
    let number = |entity| numbers.get(entity).map_or(u32::MAX, |number| number.0);
    for event in started.read() {
        record.events.add([event.entity, event.other].map(number));
        record
            .events
            .add(event.swept.into_iter().flat_map(|hit| [hit.point.to_array(), hit.normal.to_array()]).flatten());
    }
    ended.read().for_each(|event| record.events.add([event.entity, event.other].map(number)));
    warnings.read().next().map_or(Ok(()), |warning| Err(warning.cause.clone().into()))
}

fn carve(
    (frame, mut record): (Res<Frame>, ResMut<Record>),
    (mut plane, flat): (ResMut<SpaceModel2d>, Single<Entity, (With<Ground>, With<Shape2d>)>),
    (mut solids, solid): (ResMut<SpaceModel3d>, Single<Entity, (With<Ground>, With<Shape3d>)>),
) -> Result {
    let (x, z) = (wave(frame.0 as f32 * 0.0173), wave(frame.0 as f32 * 0.0291));
    if frame.0 % 40 == 39 {
        plane.carve(*flat, &Outline2d::circle(16.0)?, Affine2::from_translation(vec2(380.0 * x, 8.0)))?;
        record.carving.add([plane.area(*flat)?]);
    }
    if frame.0 % 300 == 299 {
        solids.carve(*solid, &Solid::sphere(1.0)?, Affine3A::from_translation(vec3(8.0 * x, 0.8, 4.0 * z)))?;
        record.carving.add([solids.volume(*solid)?]);
    }
    Ok(())
}

fn ask(frame: Res<Frame>, mut record: ResMut<Record>, plane: Res<SpaceModel2d>, solids: Res<SpaceModel3d>) -> Result {
    let (aim, all) = (wave(frame.0 as f32 * 0.029), SpaceFilter::default());
    let flat = plane.cast_ray(vec2(300.0 * aim, 60.0), vec2(aim, 1.0), 500.0, true, &all);
    record.queries.add(flat.into_iter().flat_map(|hit| [hit.distance, hit.normal.x, hit.normal.y]));
    let solid = solids.cast_ray(vec3(5.0 * aim, 9.0, 0.0), vec3(aim, -2.0, 0.3), 50.0, true, &all);
    record.queries.add(solid.into_iter().flat_map(|hit| [hit.distance, hit.normal.x, hit.normal.y, hit.normal.z]));
    if frame.0 % 250 == 249 {
        let route = plane.shortest_route(vec2(-200.0, 65.0), vec2(100.0 * aim, 400.0), 1.0, &all)?;
        record.queries.add(route.iter().flatten().flat_map(|point| point.to_array()));
    }
    Ok(())
}

fn look(frame: Res<Frame>, mut record: ResMut<Record>, view: Single<&View>) {
    record.view.add(view.visible().into_iter().map(|(_, share)| share));
    if frame.0.is_multiple_of(100) {
        let lines = view.lines(&LineSettings::default());
        record.view.add(lines.iter().flat_map(|line| &line.points).flat_map(|point| point.to_array()));
    }
}

/// The arm plans from one side of a ball to the other, and plays that.
fn work(
    mut commands: Commands,
    (mut record, mut ended, mut trips): (ResMut<Record>, MessageReader<PlaybackEnded>, Local<u32>),
    (arm, robots): (Single<(Entity, &RobotLinks)>, Robots),
) -> Result {
    let (root, links) = *arm;
    record.robot.add(links.pose().iter().copied());
    if *trips == 0 || ended.read().count() > 0 {
        *trips += 1;
        let goal = Goal::link_at("hand", vec3(100.45, if trips.is_multiple_of(2) { 0.4 } else { -0.4 }, 0.45));
        let settings = PlanSettings::default().with_time_limit(Duration::from_secs(600));
        commands.entity(root).insert(Playback::new(robots.workcell(root)?.plan(links.pose(), &goal, &settings)?));
    }
    Ok(())
}
