//! A platformer: slopes, stairs, lifts, one-way shelves, a crusher and coins.
//!
//! The game keeps only a vertical speed. The character controller does the rest.

mod common;

use std::f32::consts::TAU;

use bevy::color::palettes::tailwind::{AMBER_300, EMERALD_700, RED_500, SKY_300, SLATE_500, VIOLET_400};
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use common::{Paint, Panel, steering};

const CONTROLS: &str = "A, D: walk\nW, Space: jump\nS: drop through a shelf\n\nCollect the coins!";
const START: Vec3 = vec3(-590.0, -230.0, 1.0);
const SPEED: f32 = 220.0;
const JUMP: f32 = 560.0;
const GRAVITY: f32 = 1400.0;

#[derive(Component, Default)]
struct Hero {
    rise: f32,
}

#[derive(Component)]
struct Coin;

/// Goes to and fro round a pose.
#[derive(Component)]
struct Swing {
    middle: Vec2,
    reach: Vec2,
    tilt: f32,
    seconds: f32,
}

fn main() -> AppExit {
    common::windowed("platformer", CONTROLS)
        .add_systems(Startup, spawn)
        .add_systems(Update, (swing, steer, report))
        .run()
}

fn spawn(mut commands: Commands, mut paint: Paint) {
    commands.spawn(Camera2d);
    // One concave outline: a ramp, stairs down, a slope that is too steep, a pit, and a wall at each end.
    let mut top = vec![
        vec2(-700.0, 400.0),
        vec2(-625.0, 400.0),
        vec2(-625.0, -270.0),
        vec2(-520.0, -270.0),
        vec2(-380.0, -190.0),
    ];
    for step in (0..8).map(|step| vec2(-320.0 + 18.0 * step as f32, -190.0 - 10.0 * step as f32)) {
        top.extend([step, step - Vec2::Y * 10.0]);
    }
    top.extend([vec2(40.0, -270.0), vec2(75.0, -210.0), vec2(150.0, -210.0), vec2(150.0, -330.0), vec2(430.0, -330.0)]);
    top.extend([vec2(430.0, -270.0), vec2(625.0, -270.0), vec2(625.0, 400.0), vec2(700.0, 400.0)]);
    let ground = Shape2d::polygon(top.into_iter().chain([vec2(700.0, -400.0), vec2(-700.0, -400.0)]));
    commands.spawn((Name::new("ground"), paint.shape(ground, EMERALD_700)));

    for (x, y) in [(-350.0, -110.0), (-330.0, -30.0), (-290.0, 50.0), (420.0, 130.0)] {
        commands.spawn((
            Name::new("shelf"),
            paint.shape(Rectangle::new(130.0, 8.0), VIOLET_400),
            Transform::from_xyz(x, y, 0.0),
            OneWay::default(),
        ));
    }
    let swing = |x, y, reach, tilt, seconds| Swing { middle: vec2(x, y), reach, tilt, seconds };
    let ferry = swing(290.0, -217.0, Vec2::X * 85.0, 0.0, 5.0);
    commands.spawn((Name::new("ferry"), paint.shape(Rectangle::new(100.0, 14.0), SLATE_500), ferry));
    let seesaw = swing(-20.0, 60.0, Vec2::ZERO, 0.35, 7.0);
    commands.spawn((Name::new("seesaw"), paint.shape(Rectangle::new(300.0, 14.0), SLATE_500), seesaw));
    let lift = swing(560.0, -80.0, Vec2::Y * 200.0, 0.0, 9.0);
    commands.spawn((Name::new("lift"), paint.shape(Rectangle::new(100.0, 8.0), VIOLET_400), lift, OneWay::default()));
    let crusher = swing(-80.0, -175.0, Vec2::Y * 55.0, 0.0, 3.0);
    commands.spawn((Name::new("crusher"), paint.shape(Rectangle::new(60.0, 70.0), RED_500), crusher));

    for (x, y) in [(-450.0, -205.0), (-250.0, -200.0), (-290.0, 85.0), (-20.0, 110.0), (290.0, -170.0), (420.0, 165.0)]
    {
        commands
            .spawn((
                Name::new("coin"),
                paint.shape(Circle::new(8.0), AMBER_300),
                Transform::from_xyz(x, y, 0.5),
                Coin,
                SpaceSensor,
                ReportCollisions,
            ))
            .observe(collect);
    }
    let character = Character2d::new(CharacterConfig::default().with_step_height(12.0).with_snap_distance(12.0));
    commands.spawn((
        Name::new("hero"),
        paint.shape(Capsule2d::new(12.0, 22.0), SKY_300),
        Transform::from_translation(START),
        character,
        Hero::default(),
    ));
}

fn collect(hit: On<CollisionStarted>, mut commands: Commands, heroes: Query<(), With<Hero>>) {
    if heroes.contains(hit.other_body) {
        commands.entity(hit.entity).despawn();
    }
}

fn swing(time: Res<Time>, mut movers: Query<(&Swing, &mut Transform)>) {
    for (swing, mut transform) in &mut movers {
        let share = (time.elapsed_secs() * TAU / swing.seconds).sin();
        transform.translation = (swing.middle + swing.reach * share).extend(0.0);
        transform.rotation = Quat::from_rotation_z(swing.tilt * share);
    }
}

fn steer(
    time: Res<Time>,
    keys: Res<ButtonInput<KeyCode>>,
    hero: Single<(&mut Hero, &mut Character2d, &mut Transform)>,
) {
    let ((mut hero, mut character, mut transform), way) = (hero.into_inner(), steering(&keys));
    if character.is_crushed() {
        transform.translation = START;
    }
    if character.is_grounded() {
        hero.rise = if way.y > 0.0 || keys.pressed(KeyCode::Space) { JUMP } else { 0.0 };
    } else if character.ceiling().is_some() {
        hero.rise = hero.rise.min(0.0);
    }
    if way.y < 0.0 {
        character.drop_through();
    }
    // Half of the frame's gravity before the move and half after, so that a jump is as high at any frame rate.
    let fall = GRAVITY * time.delta_secs();
    character.walk(vec2(SPEED * way.x, hero.rise - fall / 2.0) * time.delta_secs());
    hero.rise -= fall;
}

fn report(mut panel: ResMut<Panel>, character: Single<&Character2d>, coins: Query<(), With<Coin>>) {
    let slope = character.ground().map(|ground| ground.normal.angle_to(Vec2::Y).to_degrees().abs());
    let footing = slope.map_or("In the air".into(), |slope| format!("On a slope of {slope:.0}°"));
    panel.status = format!("{footing}\n{} coins left", coins.count());
}
