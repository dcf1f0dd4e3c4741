//! Thousands of bullets and a horde, among concave walls that turn and can be shot away.
//!
//! The walls are laid in the cells and relinked as they turn. The bullets and the horde are visitors.
//! Nothing here asks for that: the model chooses. Bullets ignore each other, so they cost each other nothing.

mod common;

use std::f32::consts::TAU;

use bevy::color::palettes::tailwind::{AMBER_200, ROSE_500, SKY_300, SLATE_500};
use bevy::diagnostic::{DiagnosticsStore, FrameTimeDiagnosticsPlugin};
use bevy::math::Affine2;
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use common::{Cursor, Paint, Panel, spiky, steering};

const CONTROLS: &str = "WASD: move\nHold the left button: fire\nR: start again";
const HALF_SIZE: Vec2 = vec2(660.0, 380.0);
const HORDE: usize = 1500;
const TURRETS: [Vec2; 4] = [vec2(-330.0, 0.0), vec2(330.0, 0.0), vec2(0.0, 250.0), vec2(0.0, -250.0)];
/// The most seconds that one frame counts for, so that a slow machine plays in slow motion.
const LONGEST_STEP: f32 = 1.0 / 30.0;
const WALL: u32 = 1;
const MONSTER: u32 = 2;
const BULLET: u32 = 4;

#[derive(Component)]
struct Wall {
    spin: f32,
    is_changed: bool,
}

#[derive(Component)]
struct Monster;

#[derive(Component)]
struct Player;

#[derive(Component)]
struct Bullet {
    velocity: Vec2,
    /// Only the player's bullets break walls.
    is_heavy: bool,
}

type Look = (Mesh2d, MeshMaterial2d<ColorMaterial>, Shape2d);

/// What many entities share.
#[derive(Resource)]
struct Kit {
    bullet: Look,
    monster: Look,
    crater: Outline2d,
    /// Counts what was spawned. Steps of the golden angle then spread things evenly.
    spawned: u32,
}

impl Kit {
    fn next_way(&mut self) -> Vec2 {
        self.spawned = (self.spawned + 1) % 10_946;
        Vec2::from_angle(self.spawned as f32 * 2.399_963)
    }
}

fn main() {
    let restart = |keys: Res<ButtonInput<KeyCode>>| keys.just_pressed(KeyCode::KeyR);
    common::windowed("arena", CONTROLS)
        .add_plugins(FrameTimeDiagnosticsPlugin::default())
        .insert_resource(Time::<Virtual>::from_max_delta(std::time::Duration::from_secs_f32(LONGEST_STEP)))
        .add_systems(Startup, (make_kit, build_level))
        .add_systems(Update, (hit, walk, turn_walls, fly, fire, reinforce, report, build_level.run_if(restart)).chain())
        .run();
}

fn make_kit(mut commands: Commands, mut paint: Paint) -> Result {
    let (bullet, monster) = (paint.shape(Circle::new(1.5), AMBER_200), paint.shape(Circle::new(4.0), ROSE_500));
    commands.insert_resource(Kit { bullet, monster, crater: Outline2d::polygon(spiky(7, &[8.0]))?, spawned: 0 });
    commands.spawn(Camera2d);
    Ok(())
}

fn build_level(mut commands: Commands, mut paint: Paint, old: Query<Entity, With<Shape2d>>) {
    old.iter().for_each(|entity| commands.entity(entity).despawn());
    for index in 0..8 {
        let place = Vec2::from_angle((index as f32 + 0.5) * TAU / 8.0) * vec2(400.0, 230.0);
        let (ring, spin) =
            if index % 2 == 0 { (spiky(16, &[70.0, 70.0, 22.0, 22.0]), 0.5) } else { (spiky(10, &[65.0, 24.0]), -0.7) };
        let wall = (Wall { spin, is_changed: false }, SpaceLayers::new(WALL, MONSTER | BULLET));
        commands.spawn((
            Name::new("wall"),
            paint.shape(Shape2d::polygon(ring), SLATE_500),
            Transform::from_translation(place.extend(1.0)),
            wall,
        ));
    }
    let body = paint.shape(Capsule2d::new(8.0, 10.0), SKY_300);
    commands.spawn((
        Name::new("player"),
        body,
        Transform::from_xyz(0.0, 0.0, 2.0),
        Player,
        SpaceLayers::new(MONSTER, WALL),
    ));
}

/// Brings the horde back to strength, from all round the arena.
fn reinforce(mut commands: Commands, mut kit: ResMut<Kit>, monsters: Query<(), With<Monster>>) {
    for _ in (monsters.count()..HORDE).take(60) {
        let way = kit.next_way();
        let place = Transform::from_translation((way / way.abs().max_element() * HALF_SIZE).extend(0.0));
        commands.spawn((
            Name::new("monster"),
            kit.monster.clone(),
            place,
            Monster,
            SpaceLayers::new(MONSTER, WALL | MONSTER | BULLET),
        ));
    }
}

/// Monsters head for the player and shove each other. All slide along the walls.
fn walk(
    (time, keys, space): (Res<Time>, Res<ButtonInput<KeyCode>>, Res<SpaceModel2d>),
    player: Single<Entity, With<Player>>,
    mut walkers: Query<(Entity, &mut Transform), Or<(With<Monster>, With<Player>)>>,
) {
    let place_of = |entity: Entity| space.pose(entity).map_or(Vec2::ZERO, |pose| pose.translation);
    let (goal, walls) = (place_of(*player), SpaceFilter::from_mask(WALL));
    walkers.par_iter_mut().for_each(|(entity, mut transform)| {
        let position = transform.translation.xy();
        let shove: Vec2 =
            space.colliding_with(entity).map(|other| (position - place_of(other)).normalize_or_zero()).sum();
        let velocity = if entity == *player {
            steering(&keys) * 200.0
        } else {
            ((goal - position).normalize_or_zero() + shove) * 60.0
        };
        // One that was only just spawned is not in the model yet, and waits.
        if let Ok(moved) = space.move_and_slide(entity, position, 0.0, velocity, time.delta(), &default(), &walls) {
            transform.translation = moved.position.clamp(-HALF_SIZE, HALF_SIZE).extend(transform.translation.z);
        }
    });
}

fn turn_walls(
    time: Res<Time>,
    space: Res<SpaceModel2d>,
    mut paint: Paint,
    mut walls: Query<(Entity, &mut Wall, &mut Transform, &mut Mesh2d)>,
) {
    for (entity, mut wall, mut transform, mut mesh) in &mut walls {
        transform.rotate_z(wall.spin * time.delta_secs());
        transform.rotation = transform.rotation.normalize();
        if std::mem::take(&mut wall.is_changed) {
            *mesh = paint.mesh(space.outline(entity));
        }
    }
}

fn fire(
    mut commands: Commands,
    (time, cursor, mut kit): (Res<Time>, Cursor, ResMut<Kit>),
    player: Single<&Transform, With<Player>>,
) {
    let mut shoot = |kit: &Kit, from: Vec2, velocity: Vec2, is_heavy: bool| {
        // Most of the turrets' bullets pass through monsters, so that a horde builds up.
        let targets = if is_heavy || kit.spawned.is_multiple_of(16) { WALL | MONSTER } else { WALL };
        let rules = (SpaceLayers::new(BULLET, targets), Swept::default(), ReportCollisions);
        commands.spawn((
            Name::new("bullet"),
            kit.bullet.clone(),
            Transform::from_translation(from.extend(0.5)),
            Bullet { velocity, is_heavy },
            rules,
        ));
    };
    for turret in TURRETS {
        for _ in 0..(400.0 * time.delta_secs()).ceil() as u32 {
            let way = kit.next_way();
            shoot(&kit, turret, way * 130.0, false);
        }
    }
    if let Some(target) = cursor.position().filter(|_| cursor.buttons.pressed(MouseButton::Left)) {
        let aim = (target - player.translation.xy()).normalize_or(Vec2::X);
        for _ in 0..4 {
            let spread = kit.next_way() * 0.12;
            shoot(&kit, player.translation.xy(), (aim + spread) * 900.0, true);
        }
    }
}

fn fly(mut commands: Commands, time: Res<Time>, mut bullets: Query<(Entity, &Bullet, &mut Transform)>) {
    for (entity, bullet, mut transform) in &mut bullets {
        transform.translation += (bullet.velocity * time.delta_secs()).extend(0.0);
        if transform.translation.xy().abs().cmpgt(HALF_SIZE).any() {
            commands.entity(entity).despawn();
        }
    }
}

fn hit(
    mut commands: Commands,
    (kit, mut space): (Res<Kit>, ResMut<SpaceModel2d>),
    mut hits: MessageReader<CollisionStarted>,
    bullets: Query<(&Bullet, &Transform)>,
    mut walls: Query<&mut Wall>,
) -> Result {
    for hit in hits.read() {
        let Ok((bullet, transform)) = bullets.get(hit.entity) else { continue };
        commands.entity(hit.entity).try_despawn();
        match walls.get_mut(hit.other) {
            Ok(mut wall) if bullet.is_heavy => {
                let centre = hit.swept.map_or(transform.translation, |swept| swept.point).xy();
                if space.carve(hit.other, &kit.crater, Affine2::from_angle_translation(centre.x, centre))?.fell_apart {
                    space.take_loose_pieces(hit.other)?;
                }
                wall.is_changed = true;
            }
            Ok(_) => {}
            Err(_) => _ = commands.get_entity(hit.other).map(|mut monster| monster.try_despawn()),
        }
    }
    Ok(())
}

fn report(
    (mut panel, diagnostics, space): (ResMut<Panel>, Res<DiagnosticsStore>, Res<SpaceModel2d>),
    (bullets, monsters): (Query<(), With<Bullet>>, Query<(), With<Monster>>),
) {
    let [model, frame] = [SpaceModelDiagnosticsPlugin::UPDATE_TIME, FrameTimeDiagnosticsPlugin::FRAME_TIME]
        .map(|path| diagnostics.get(&path).and_then(|time| time.smoothed()).unwrap_or(0.0));
    let (stats, bullets, monsters) = (space.stats(), bullets.count(), monsters.count());
    panel.status = format!(
        "{bullets} bullets, {monsters} monsters\n{} laid, {} visitors\nThe model takes {model:.1} ms\nof a frame of {frame:.1} ms",
        stats.shapes - stats.visitors,
        stats.visitors
    );
}
