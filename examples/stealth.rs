//! Steal the coins without being caught. Each guard's cone is the exact region that it sees, and
//! its route is found afresh every frame, round crates that never stand still.

mod common;

use bevy::color::palettes::tailwind::{AMBER_300, AMBER_700, RED_500, SKY_300, SLATE_500, SLATE_600, YELLOW_200};
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use common::{Paint, Panel, steering};

const CONTROLS: &str = "WASD or arrows: sneak\n\nTake every coin. Hide behind the crates.";
const START: Vec3 = vec3(-560.0, -280.0, 2.0);
const SOLID: u32 = 1;
const PERSON: u32 = 2;
const LOOT: u32 = 4;
const RADIUS: f32 = 11.0;
const COINS: [Vec2; 5] =
    [vec2(-230.0, 250.0), vec2(0.0, 0.0), vec2(540.0, 280.0), vec2(530.0, -280.0), vec2(60.0, -285.0)];

#[derive(Component, Default)]
struct Player {
    catches: u32,
}

#[derive(Component)]
struct Guard {
    posts: Vec<Vec2>,
    /// Where it last saw the player, until it gets there.
    lead: Option<Vec2>,
    facing: Vec2,
    cone: Entity,
}

/// A crate that slides to and fro between two points, and turns.
#[derive(Component)]
struct Crate([Vec2; 2], f32);

#[derive(Component)]
struct Coin;

fn main() {
    common::windowed("stealth", CONTROLS)
        .add_systems(Startup, build_level)
        .add_systems(Update, (move_crates, sync_space_model, sneak, patrol, watch).chain())
        .run();
}

fn build_level(mut commands: Commands, mut paint: Paint) {
    commands.spawn(Camera2d);
    let at = |point: Vec2, z: f32| Transform::from_translation(point.extend(z));
    let frame = Ring::new(Rectangle::new(1250.0, 690.0), Rectangle::new(1220.0, 660.0));
    let hook = [(0., 0.), (200., 0.), (200., 20.), (20., 20.), (20., 170.), (0., 170.)].map(Vec2::from);
    let walls = [
        (Shape2d::from(frame), Vec2::ZERO),
        (Shape2d::polygon(hook), vec2(-430.0, -210.0)),
        (Shape2d::polygon(hook.map(|corner| -corner)), vec2(450.0, 210.0)),
        (Shape2d::polygon(hook.map(|corner| corner * vec2(1.0, -1.0))), vec2(260.0, -90.0)),
        (Shape2d::from(Rectangle::new(20.0, 170.0)), vec2(-150.0, 245.0)),
        (Shape2d::from(RegularPolygon::new(35.0, 6)), vec2(-420.0, 90.0)),
    ];
    for (shape, position) in walls {
        commands.spawn((Name::new("wall"), paint.shape(shape, SLATE_600), at(position, 1.0)));
    }
    for (ends, rate) in [
        ([(-280., 130.), (-280., -100.)], 0.5),
        ([(-80., 110.), (150., 110.)], 0.7),
        ([(130., -130.), (-90., -130.)], 0.6),
        ([(530., 120.), (530., -150.)], 0.4),
    ] {
        commands.spawn((
            Name::new("crate"),
            paint.shape(Rectangle::new(70.0, 50.0), AMBER_700),
            at(Vec2::ZERO, 1.0),
            Crate(ends.map(Vec2::from), rate),
        ));
    }
    for spot in COINS {
        let coin = (
            Name::new("coin"),
            paint.shape(Circle::new(8.0), AMBER_300),
            at(spot, 1.0),
            Coin,
            SpaceLayers::new(LOOT, PERSON),
            ReportCollisions,
        );
        commands
            .spawn(coin)
            .observe(|hit: On<CollisionStarted>, mut commands: Commands| commands.entity(hit.entity).try_despawn());
    }
    for posts in [
        [(-330., 250.), (-170., -260.), (-520., -20.)],
        [(60., 260.), (180., -270.), (-150., 10.)],
        [(400., -230.), (340., 60.), (560., 260.)],
    ] {
        let (posts, cone) = (posts.map(Vec2::from).to_vec(), commands.spawn(Transform::default()).id());
        let body = (paint.shape(Circle::new(RADIUS), RED_500), at(posts[0], 2.0), SpaceLayers::new(PERSON, SOLID));
        commands.spawn((Name::new("guard"), body, Guard { posts, lead: None, facing: Vec2::NEG_Y, cone }));
    }
    let player = (paint.shape(Circle::new(RADIUS), SKY_300), Transform::from_translation(START), Player::default());
    commands.spawn((Name::new("player"), player, SpaceLayers::new(PERSON, SOLID | LOOT)));
}

fn move_crates(time: Res<Time>, mut crates: Query<(&mut Transform, &Crate)>) {
    for (mut transform, Crate(ends, rate)) in &mut crates {
        let phase = time.elapsed_secs() * rate;
        transform.translation = ends[0].lerp(ends[1], 0.5 - 0.5 * phase.cos()).extend(1.0);
        transform.rotation = Quat::from_rotation_z(0.5 * phase);
    }
}

/// Slides along walls, and gives way to crates.
fn walk(space: &SpaceModel2d, time: &Time, entity: Entity, transform: &mut Transform, velocity: Vec2) -> Result {
    let (position, solids) = (transform.translation.xy(), SpaceFilter::from_mask(SOLID));
    let moved =
        space.move_and_slide(entity, position, 0.0, velocity, time.delta(), &SlideConfig::default(), &solids)?;
    transform.translation = moved.position.extend(transform.translation.z);
    Ok(())
}

fn sneak(
    (time, keys, space): (Res<Time>, Res<ButtonInput<KeyCode>>, Res<SpaceModel2d>),
    mut player: Single<(Entity, &mut Transform), With<Player>>,
) -> Result {
    walk(&space, &time, player.0, &mut player.1, steering(&keys).normalize_or_zero() * 190.0)
}

fn patrol(
    (time, space): (Res<Time>, Res<SpaceModel2d>),
    mut gizmos: Gizmos,
    mut guards: Query<(Entity, &mut Transform, &mut Guard)>,
) -> Result {
    for (entity, mut transform, mut guard) in &mut guards {
        let (position, goal) = (transform.translation.xy(), guard.lead.unwrap_or(guard.posts[0]));
        // A little under its true size, as a crate may just have pushed up against it.
        let route =
            space.shortest_route(position, goal, RADIUS - 1.0, &SpaceFilter::from_mask(SOLID))?.unwrap_or_default();
        let stride = if guard.lead.is_some() { 165.0 } else { 80.0 };
        let next = route.iter().find(|point| point.distance(position) > 2.0).copied();
        if position.distance(goal) < 2.0 * RADIUS || route.is_empty() {
            if guard.lead.take().is_none() {
                guard.posts.rotate_left(1);
            }
        } else if let Some(next) = next {
            guard.facing = guard.facing.rotate_towards(next - position, 4.0 * time.delta_secs());
        }
        walk(
            &space,
            &time,
            entity,
            &mut transform,
            next.map_or(Vec2::ZERO, |next| (next - position).normalize() * stride),
        )?;
        gizmos.linestrip_2d(route, SLATE_500);
    }
    Ok(())
}

fn watch(
    (mut commands, mut paint, mut panel, space): (Commands, Paint, ResMut<Panel>, Res<SpaceModel2d>),
    mut guards: Query<(&Transform, &mut Guard), Without<Player>>,
    player: Single<(&mut Transform, &mut Player)>,
    coins: Query<(), With<Coin>>,
) -> Result {
    let (mut hiding_place, mut player) = player.into_inner();
    for (transform, mut guard) in &mut guards {
        let (eye, thief) = (transform.translation.xy(), hiding_place.translation.xy());
        let seen =
            space.sight(eye, 280.0, Some(SightCone::new(guard.facing, 1.3)), &SpaceFilter::from_mask(SOLID))?.region;
        if seen.contains(thief) {
            guard.lead = Some(thief);
        }
        if eye.distance(thief) < 2.2 * RADIUS {
            (hiding_place.translation, guard.lead) = (START, None);
            player.catches += 1;
        }
        let colour = if guard.lead.is_some() { RED_500 } else { YELLOW_200 }.with_alpha(0.15);
        commands.entity(guard.cone).insert((paint.mesh(seen.to_outline().ok().as_ref()), paint.colour(colour)));
    }
    let goal = if coins.is_empty() {
        "You got away with it.".into()
    } else {
        format!("{} of {} coins", COINS.len() - coins.count(), COINS.len())
    };
    panel.status = format!("{goal}\nCaught {} times", player.catches);
    Ok(())
}
