//! Drag and spin concave shapes, and watch the cells relink. Colliding shapes light up, and what
//! two or more cover is filled.

mod common;

use bevy::color::palettes::tailwind::{ROSE_500, SKY_900};
use bevy::input::mouse::AccumulatedMouseScroll;
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use common::{Cursor, Paint, Panel, spiky};

const CONTROLS: &str =
    "Drag: move a shape\nWheel, Q, E: spin it\nRight click: start or stop it turning\nC: show or hide the cells";

/// Radians a second.
#[derive(Component, Default)]
struct Spin(f32);

#[derive(Component)]
struct Overlap;

fn main() {
    common::windowed("playground", CONTROLS)
        .add_systems(Startup, spawn)
        .add_systems(Update, (handle, spin, sync_space_model, switch_cells, show_counts, fill_overlap).chain())
        .run();
}

fn spawn(mut commands: Commands, mut paint: Paint, mut gizmos: ResMut<GizmoConfigStore>) {
    // The crate's own gizmos draw these, so the inspector's switches do too.
    let (_, shown) = gizmos.config_mut::<SpaceGizmos>();
    (shown.shapes, shown.cells) = (true, true);
    commands.spawn(Camera2d);
    commands.spawn((Overlap, paint.colour(ROSE_500), Transform::from_xyz(0.0, 0.0, 1.0)));
    let comb = (0..5).flat_map(|tooth| {
        [(0., 60.), (20., 60.), (20., -20.), (50., -20.)].map(|(x, y)| vec2(x + 50.0 * tooth as f32 - 110.0, y))
    });
    let pentagram = (0..5).map(|index| Vec2::from_angle(index as f32 * 0.8 * std::f32::consts::PI) * 95.0);
    let shapes = [
        (Shape2d::polygon(spiky(12, &[110.0, 50.0])), vec2(-150.0, 130.0), 0.3),
        (Shape2d::polygon(spiky(24, &[80.0, 80.0, 55.0, 55.0])), vec2(20.0, 170.0), -0.5),
        (Shape2d::from(Annulus::new(80.0, 120.0)).with_accuracy(1.5), vec2(350.0, 130.0), 0.0),
        (Shape2d::polygon(spiky(8, &[50.0, 20.0])), vec2(350.0, 130.0), 1.0),
        (Shape2d::polygon(comb.take(18).chain([vec2(110.0, -50.0), vec2(-110.0, -50.0)])), vec2(-330.0, -190.0), 0.0),
        (Shape2d::polygon(pentagram), vec2(20.0, -170.0), 0.2),
        (Shape2d::from(CircularSector::new(90.0, 2.5)).with_accuracy(1.5), vec2(350.0, -190.0), 0.0),
    ];
    let names = ["star", "gear", "ring", "small star", "comb", "pentagram", "sector"];
    for (name, (shape, position, spin)) in names.into_iter().zip(shapes) {
        commands.spawn((
            Name::new(name),
            paint.shape(shape, SKY_900),
            Transform::from_translation(position.extend(0.0)),
            Spin(spin),
            ReportCollisions,
        ));
    }
}

fn handle(
    cursor: Cursor,
    (keys, scroll, time): (Res<ButtonInput<KeyCode>>, Res<AccumulatedMouseScroll>, Res<Time>),
    space: Res<SpaceModel2d>,
    mut shapes: Query<(&mut Transform, &mut Spin)>,
    mut held: Local<Option<(Entity, Vec2)>>,
) {
    let Some(point) = cursor.position() else { return };
    let target = held.map(|(entity, _)| entity).or_else(|| space.shapes_at(point).first().copied());
    let Some((entity, (mut transform, mut spin))) =
        target.and_then(|entity| Some((entity, shapes.get_mut(entity).ok()?)))
    else {
        return;
    };
    if cursor.buttons.just_pressed(MouseButton::Left) {
        *held = Some((entity, transform.translation.xy() - point));
    }
    if let Some((_, grip)) = *held {
        transform.translation = (point + grip).extend(0.0);
    }
    if !cursor.buttons.pressed(MouseButton::Left) {
        *held = None;
    }
    if cursor.buttons.just_pressed(MouseButton::Right) {
        spin.0 = if spin.0 == 0.0 { 0.6 } else { 0.0 };
    }
    let turning = f32::from(keys.pressed(KeyCode::KeyQ)) - f32::from(keys.pressed(KeyCode::KeyE));
    transform.rotate_z(2.0 * turning * time.delta_secs() + 0.1 * scroll.delta.y.clamp(-1.0, 1.0));
}

fn spin(time: Res<Time>, mut shapes: Query<(&mut Transform, &Spin)>) {
    for (mut transform, spin) in shapes.iter_mut().filter(|(_, spin)| spin.0 != 0.0) {
        transform.rotation = (Quat::from_rotation_z(spin.0 * time.delta_secs()) * transform.rotation).normalize();
    }
}

fn switch_cells(keys: Res<ButtonInput<KeyCode>>, mut gizmos: ResMut<GizmoConfigStore>) {
    gizmos.config_mut::<SpaceGizmos>().1.cells ^= keys.just_pressed(KeyCode::KeyC);
}

fn show_counts(space: Res<SpaceModel2d>, mut panel: ResMut<Panel>) {
    let stats = space.stats();
    panel.status = format!(
        "{} vertices, {} cells\nColliding pairs: {}",
        stats.vertices,
        stats.cells,
        space.colliding_pairs().count()
    );
}

fn fill_overlap(
    mut commands: Commands,
    mut paint: Paint,
    space: Res<SpaceModel2d>,
    overlap: Single<Entity, With<Overlap>>,
) -> Result {
    let outline = space.covered(2, &SpaceFilter::default())?.to_outline().ok();
    commands.entity(*overlap).insert(paint.mesh(outline.as_ref()));
    Ok(())
}
