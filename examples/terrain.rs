//! Destructible terrain: walk on it, blast holes in it, and bring its overhangs down.
//!
//! The ground is one shape that is carved in place. Shells are swept, so none tunnels at any speed.
//! Pieces that come loose become shapes of their own, and fall.

mod common;

use bevy::color::palettes::tailwind::{AMBER_300, AMBER_900, LIME_500, ORANGE_400, ORANGE_800, SKY_300, STONE_500};
use bevy::math::Affine2;
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use common::{Cursor, Paint, Panel, draw_outline, spiky, steering};

const CONTROLS: &str =
    "A, D: walk\nW, Space: jump\nLeft click: fire\nRight click: pile up earth\nR: start again\n\nDig out the gems!";
const GRAVITY: Vec2 = vec2(0.0, -1100.0);
const START: Vec3 = vec3(-420.0, 0.0, 1.0);
const GROUND: u32 = 1;
const PLAYER: u32 = 2;
const LOOSE: u32 = 4;

/// Earth, and whether its mesh is out of date.
#[derive(Component)]
struct Ground {
    is_changed: bool,
}

#[derive(Component, Default)]
struct Velocity(Vec2);

#[derive(Component)]
struct Player;

#[derive(Component)]
struct Shell;

#[derive(Component)]
struct Gem;

/// Where a shell went off, and how long ago.
#[derive(Component)]
struct Blast(Vec2, f32);

fn main() {
    let restart = |keys: Res<ButtonInput<KeyCode>>| keys.just_pressed(KeyCode::KeyR);
    common::windowed("terrain", CONTROLS)
        .add_systems(Startup, (|mut commands: Commands| _ = commands.spawn(Camera2d), build_level))
        .add_systems(
            Update,
            (build_level.run_if(restart), sync_space_model, steer, fall, fly, use_mouse, remesh, draw).chain(),
        )
        .run();
}

fn build_level(mut commands: Commands, mut paint: Paint, old: Query<Entity, With<Shape2d>>) {
    old.iter().for_each(|entity| commands.entity(entity).despawn());
    let height = |x: f32| -130.0 + 45.0 * (x / 130.0).sin() + 12.0 * (x / 37.0).sin();
    let hills = (-90..=90).rev().map(|step| step as f32 * 8.0).map(|x| vec2(x, height(x)));
    let mut rings = vec![hills.chain([vec2(-720.0, -420.0), vec2(720.0, -420.0)]).collect::<Vec<_>>()];
    // Boulders on thin stalks, to be shot down.
    for (x, top) in [(-150.0, 60.0), (130.0, 170.0), (420.0, 90.0)] {
        rings.push(vec![vec2(x - 18.0, -230.0), vec2(x + 18.0, -230.0), vec2(x + 8.0, top), vec2(x - 8.0, top)]);
        rings.push(
            spiky(14, &[80.0, 68.0, 76.0]).into_iter().map(|corner| corner * vec2(1.2, 0.6) + vec2(x, top)).collect(),
        );
    }
    let ground = Shape2d::rings(rings, FillRule::NonZero);
    commands.spawn((
        Name::new("ground"),
        paint.shape(ground, AMBER_900),
        Ground { is_changed: false },
        SpaceLayers::new(GROUND, u32::MAX),
    ));

    for spot in [vec2(-300.0, -280.0), vec2(0.0, -300.0), vec2(130.0, 170.0), vec2(300.0, -240.0), vec2(540.0, -310.0)]
    {
        let place = Transform::from_translation(spot.extend(0.5));
        commands
            .spawn((
                Name::new("gem"),
                paint.shape(Rhombus::new(18.0, 26.0), AMBER_300),
                place,
                Gem,
                SpaceSensor,
                SpaceLayers::new(LOOSE, PLAYER),
                ReportCollisions,
            ))
            .observe(|hit: On<CollisionStarted>, mut commands: Commands| commands.entity(hit.entity).try_despawn());
    }
    let body = paint.shape(Capsule2d::new(10.0, 16.0), SKY_300);
    commands.spawn((
        Name::new("player"),
        body,
        Transform::from_translation(START),
        Player,
        Character2d::new(CharacterConfig::default().with_max_slope(1.0)),
        Velocity::default(),
        SpaceLayers::new(PLAYER, GROUND | LOOSE),
    ));
}

fn steer(
    time: Res<Time>,
    keys: Res<ButtonInput<KeyCode>>,
    player: Single<(&mut Character2d, &mut Velocity, &mut Transform)>,
) {
    let ((mut character, mut velocity, mut transform), way) = (player.into_inner(), steering(&keys));
    if character.is_crushed() || transform.translation.y < -900.0 {
        (transform.translation, velocity.0) = (START, Vec2::ZERO);
    } else if character.is_grounded() {
        velocity.0.y = if way.y > 0.0 || keys.pressed(KeyCode::Space) { 520.0 } else { 0.0 };
    } else if character.ceiling().is_some() {
        velocity.0.y = velocity.0.y.min(0.0);
    }
    velocity.0 = vec2(220.0 * way.x, velocity.0.y) + GRAVITY * time.delta_secs();
    character.walk(velocity.0 * time.delta_secs());
}

/// Lets the loose pieces fall and slide.
fn fall(
    mut commands: Commands,
    (time, space): (Res<Time>, Res<SpaceModel2d>),
    mut pieces: Query<(Entity, &mut Transform, &mut Velocity), With<Ground>>,
) -> Result {
    for (entity, mut transform, mut velocity) in &mut pieces {
        let (position, wanted) = (transform.translation.xy(), velocity.0 + GRAVITY * time.delta_secs());
        let (config, filter) = (SlideConfig::default(), SpaceFilter::from_mask(GROUND));
        let moved = space.move_and_slide(entity, position, 0.0, wanted, time.delta(), &config, &filter)?;
        let has_landed = moved.hits.iter().any(|hit| hit.normal.y > 0.5);
        transform.translation = moved.position.extend(transform.translation.z);
        velocity.0 = if has_landed { Vec2::ZERO } else { moved.projected_velocity };
        if moved.position.y < -900.0 {
            commands.entity(entity).despawn();
        }
    }
    Ok(())
}

fn use_mouse(
    mut commands: Commands,
    (cursor, mut paint, mut space): (Cursor, Paint, ResMut<SpaceModel2d>),
    player: Single<&Transform, With<Player>>,
    mut bedrock: Query<(Entity, &mut Ground), Without<Velocity>>,
) -> Result {
    let Some(point) = cursor.position() else { return Ok(()) };
    if cursor.buttons.just_pressed(MouseButton::Left) {
        let velocity = Velocity((point - player.translation.xy()).normalize_or(Vec2::X) * 1800.0);
        let shell = (
            paint.shape(RegularPolygon::new(3.0, 6), ORANGE_400),
            **player,
            velocity,
            Shell,
            SpaceLayers::new(LOOSE, GROUND),
        );
        commands.spawn((Name::new("shell"), shell, Swept::default(), ReportCollisions)).observe(explode);
    }
    for (entity, mut ground) in bedrock.iter_mut().filter(|_| cursor.buttons.just_pressed(MouseButton::Right)) {
        ground.is_changed |= space
            .add_to(entity, &Outline2d::polygon(spiky(12, &[30.0, 27.0]))?, Affine2::from_translation(point))?
            .changed;
    }
    Ok(())
}

fn fly(mut commands: Commands, time: Res<Time>, mut shells: Query<(Entity, &mut Transform, &Velocity), With<Shell>>) {
    for (entity, mut transform, velocity) in &mut shells {
        transform.translation += (velocity.0 * time.delta_secs()).extend(0.0);
        if transform.translation.length() > 5000.0 {
            commands.entity(entity).despawn();
        }
    }
}

fn explode(
    hit: On<CollisionStarted>,
    mut commands: Commands,
    (mut paint, mut space): (Paint, ResMut<SpaceModel2d>),
    shells: Query<&Transform>,
    mut grounds: Query<(&Transform, &mut Ground)>,
) -> Result {
    // A shell that lies in two shapes at once goes off only once.
    let Ok(shell) = shells.get(hit.entity) else { return Ok(()) };
    let centre = hit.swept.map_or(shell.translation.xy(), |swept| swept.point.xy());
    commands.entity(hit.entity).despawn();
    commands.spawn(Blast(centre, 0.0));

    let (crater, pose) =
        (Outline2d::polygon(spiky(18, &[38.0, 34.0, 37.0]))?, Affine2::from_angle_translation(centre.x, centre));
    for entity in space.shape_intersections(&crater, pose, &SpaceFilter::from_mask(GROUND))? {
        let (transform, mut ground) = grounds.get_mut(entity)?;
        ground.is_changed = true;
        if space.carve(entity, &crater, pose)?.fell_apart {
            for piece in space.take_loose_pieces(entity)? {
                let falling = (Ground { is_changed: false }, Velocity::default(), SpaceLayers::new(GROUND, u32::MAX));
                commands.spawn((Name::new("loose piece"), paint.shape(piece, ORANGE_800), *transform, falling));
            }
        }
    }
    Ok(())
}

fn remesh(mut paint: Paint, space: Res<SpaceModel2d>, mut grounds: Query<(Entity, &mut Ground, &mut Mesh2d)>) {
    for (entity, mut ground, mut mesh) in grounds.iter_mut().filter(|(_, ground, _)| ground.is_changed) {
        (ground.is_changed, *mesh) = (false, paint.mesh(space.outline(entity)));
    }
}

fn draw(
    (mut commands, mut gizmos, mut panel): (Commands, Gizmos, ResMut<Panel>),
    (time, space): (Res<Time>, Res<SpaceModel2d>),
    grounds: Query<(Entity, Has<Velocity>), With<Ground>>,
    mut blasts: Query<(Entity, &mut Blast)>,
    gems: Query<(), With<Gem>>,
) {
    for (entity, is_loose) in &grounds {
        draw_outline(&mut gizmos, &space, entity, if is_loose { STONE_500 } else { LIME_500 });
    }
    for (entity, mut blast) in &mut blasts {
        blast.1 += time.delta_secs();
        gizmos.circle_2d(blast.0, 20.0 + 150.0 * blast.1, ORANGE_400.with_alpha((1.0 - 3.0 * blast.1).max(0.0)));
        if blast.1 > 0.33 {
            commands.entity(entity).despawn();
        }
    }
    let goal = if gems.is_empty() { "You have them all.".into() } else { format!("{} gems left", gems.count()) };
    panel.status = format!("{goal}\n{} pieces, {} vertices", grounds.count(), space.stats().vertices);
}
