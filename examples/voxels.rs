//! Dig and build in a voxel world that is kept as few boxes, and walk on it as one seamless shape.

mod common;

use bevy::color::palettes::tailwind::{AMBER_800, LIME_600, ROSE_500, SKY_400, STONE_500};
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use common::{Cursor, Orbit, Panel};

const CONTROLS: &str =
    "WASD: walk\nSpace: jump\nLeft click: dig\nShift and left click: build\nRight drag: orbit\nB: show the boxes";
const SIZE: IVec3 = ivec3(40, 20, 40);
const START: Vec3 = vec3(20.0, 16.0, 24.0);
const STONE: u8 = 1;
const EARTH: u8 = 2;
const GRASS: u8 = 3;
const BRICK: u32 = 4;

#[derive(Component, Default)]
struct Player {
    rise: f32,
}

fn main() -> AppExit {
    common::windowed("voxels", CONTROLS).add_systems(Startup, spawn).add_systems(Update, (walk, edit, draw_boxes)).run()
}

fn ground(at: IVec3) -> u8 {
    let height = 6.0 + 2.5 * (at.x as f32 * 0.16).sin() * (at.z as f32 * 0.13 + 1.0).cos();
    match height as i32 - at.y {
        ..0 => 0,
        0 => GRASS,
        _ if at.y < 3 => STONE,
        _ => EARTH,
    }
}

fn spawn(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) -> Result {
    let values: Vec<_> = (0..SIZE.element_product())
        .map(|index| ground(ivec3(index % SIZE.x, index / SIZE.x % SIZE.y, index / (SIZE.x * SIZE.y))))
        .collect();
    let mut voxels = Voxels::from(BoxGrid::from_dense(Block::new(IVec3::ZERO, SIZE), &values)?);
    (1..).zip([STONE_500, AMBER_800, LIME_600, ROSE_500]).for_each(|(value, colour)| voxels.set_color(value, colour));
    commands.spawn((
        Name::new("world"),
        voxels,
        MeshMaterial3d(materials.add(StandardMaterial { perceptual_roughness: 1.0, ..default() })),
    ));

    let body = Capsule3d::new(0.4, 0.9);
    let looks = (Mesh3d(meshes.add(body)), MeshMaterial3d(materials.add(Color::from(SKY_400))));
    commands.spawn((
        Name::new("player"),
        Player::default(),
        // It walks up and down a step of one voxel.
        Character3d::new(CharacterConfig::default().with_step_height(1.0).with_snap_distance(1.0)),
        Shape3d::from(body),
        looks,
        Transform::from_translation(START),
    ));
    commands.spawn(Orbit { target: START, angles: vec2(0.5, 0.6), distance: 28.0 });
    commands.spawn(common::sun());
    Ok(())
}

fn walk(
    (time, keys): (Res<Time>, Res<ButtonInput<KeyCode>>),
    player: Single<(&mut Player, &mut Character3d, &mut Transform)>,
    mut camera: Single<&mut Orbit>,
) {
    let (mut player, mut character, mut transform) = player.into_inner();
    if character.is_crushed() || transform.translation.y < -30.0 {
        (transform.translation, player.rise) = (START, 0.0);
    } else if character.is_grounded() {
        player.rise = if keys.pressed(KeyCode::Space) { 9.0 } else { 0.0 };
    } else if character.ceiling().is_some() {
        player.rise = player.rise.min(0.0);
    }
    player.rise -= 25.0 * time.delta_secs();
    let steering = common::steering(&keys).normalize_or_zero() * 6.0;
    let velocity = Quat::from_rotation_y(camera.angles.x) * vec3(steering.x, player.rise, -steering.y);
    character.walk(velocity * time.delta_secs());
    camera.target = transform.translation;
}

fn edit(
    mut gizmos: Gizmos,
    cursor: Cursor,
    keys: Res<ButtonInput<KeyCode>>,
    space: Res<SpaceModel3d>,
    world: Single<(Entity, &mut Voxels)>,
) -> Result {
    let (entity, mut voxels) = world.into_inner();
    let hit = cursor.ray().and_then(|ray| space.cast_ray(ray.origin, ray.direction, f32::INFINITY, false, &default()));
    let Some(hit) = hit.filter(|hit| hit.entity == entity) else { return Ok(()) };
    let builds = keys.any_pressed([KeyCode::ShiftLeft, KeyCode::ShiftRight]);
    let middle = (hit.point + hit.normal * if builds { 1.0 } else { -1.0 }).round();
    gizmos.cube(Transform::from_translation(middle).with_scale(Vec3::splat(2.02)), Color::WHITE);
    if cursor.buttons.just_pressed(MouseButton::Left) {
        let block = Block::new(middle.as_ivec3() - 1, middle.as_ivec3() + 1).intersection(&voxels.bounds());
        voxels.set_block(block, if builds { BRICK } else { 0 })?;
    }
    Ok(())
}

fn draw_boxes(
    mut gizmos: Gizmos,
    mut panel: ResMut<Panel>,
    keys: Res<ButtonInput<KeyCode>>,
    voxels: Single<&Voxels>,
    mut is_hidden: Local<bool>,
) {
    *is_hidden ^= keys.just_pressed(KeyCode::KeyB);
    let filled: Vec<_> = voxels.boxes().filter(|piece| piece.value() != 0).map(|piece| piece.block()).collect();
    panel.status = format!("{} voxels in {} boxes", filled.iter().map(Block::volume).sum::<u64>(), filled.len());
    for block in filled.iter().filter(|_| !*is_hidden) {
        let [low, high] = [block.low, block.high].map(|corner| IVec3::from(corner).as_vec3());
        gizmos.cube(Transform::from_translation(low.midpoint(high)).with_scale(high - low + 0.03), Color::BLACK);
    }
}
