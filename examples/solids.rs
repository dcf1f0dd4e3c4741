//! Three solids to drag through each other, with a set operation on them, its volume, a
//! cross-section of it, and the cells round the cursor.

mod common;

use std::f32::consts::FRAC_PI_2;

use bevy::color::palettes::tailwind::{AMBER_400, CYAN_300, EMERALD_400, ROSE_400, SKY_400, SLATE_200};
use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass, egui};
use bevy_space_model::prelude::*;
use bevy_space_model::solid::{Cell, SolidModel};
use common::{Cursor, Orbit, Panel};

const CONTROLS: &str = "Left drag: move a solid\nRight drag: orbit\nWheel: zoom\n1 union, 2 intersection, 3 difference, 4 xor, 5 covered twice\nUp, Down: move the section";
const OPS: [(KeyCode, RegionOp); 5] = [
    (KeyCode::Digit1, RegionOp::Union),
    (KeyCode::Digit2, RegionOp::Intersection),
    (KeyCode::Digit3, RegionOp::Difference),
    (KeyCode::Digit4, RegionOp::Xor),
    (KeyCode::Digit5, RegionOp::Covered(2)),
];
/// Cells and the section are drawn this far from the origin.
const REACH: f32 = 3.0;

#[derive(Resource)]
struct Bench {
    solids: [Entity; 3],
    op: RegionOp,
    height: f32,
    /// The solid that is dragged, and the point of it that was taken hold of.
    dragged: Option<(Entity, Vec3)>,
    /// The operation and the poses that the result is for.
    shown: Option<(RegionOp, [Option<Affine3A>; 3])>,
    result: SolidModel<()>,
    summary: String,
    mesh: Handle<Mesh>,
}

fn main() -> AppExit {
    common::windowed("solids", CONTROLS)
        .add_systems(Startup, spawn)
        .add_systems(Update, (press_keys, drag, sync_space_model, combine, draw_cells).chain())
        .add_systems(EguiPrimaryContextPass, show_section)
        .run()
}

fn spawn(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) -> Result {
    commands.spawn(Orbit { target: Vec3::ZERO, angles: vec2(0.5, 0.5), distance: 7.5 });
    commands.spawn(common::sun());
    let mut add = |name: &'static str, shape: Shape3d, place: Transform, colour: Srgba| {
        // A hair larger, so that it does not flicker against the result.
        let mesh = meshes.add(Mesh::from(&shape.to_solid()?).scaled_by(Vec3::splat(1.002)));
        let material = materials.add(Color::from(colour.with_alpha(0.16)));
        Ok::<_, BevyError>(commands.spawn((Name::new(name), Mesh3d(mesh), MeshMaterial3d(material), shape, place)).id())
    };
    let tilted = Transform::from_xyz(0.6, 0.5, 0.4).with_rotation(Quat::from_rotation_z(-0.4));
    let solids = [
        add("cube", Cuboid::from_length(2.2).into(), Transform::default(), SKY_400)?,
        add("ring", Shape3d::from(Torus::new(0.6, 1.4)).with_accuracy(0.015), tilted, ROSE_400)?,
        add(
            "ball",
            Shape3d::from(Sphere::new(0.9)).with_accuracy(0.015),
            Transform::from_xyz(-0.7, 0.3, 0.9),
            EMERALD_400,
        )?,
    ];
    let mesh = meshes.add(Cuboid::default());
    commands.spawn((Mesh3d(mesh.clone()), MeshMaterial3d(materials.add(Color::from(SLATE_200)))));
    commands.insert_resource(Bench {
        solids,
        op: RegionOp::Difference,
        height: 0.4,
        dragged: None,
        shown: None,
        result: default(),
        summary: default(),
        mesh,
    });
    Ok(())
}

fn press_keys(keys: Res<ButtonInput<KeyCode>>, time: Res<Time>, mut bench: ResMut<Bench>) {
    bench.op = OPS.into_iter().find(|op| keys.just_pressed(op.0)).map_or(bench.op, |op| op.1);
    bench.height += common::steering(&keys).y * time.delta_secs();
}

fn drag(
    cursor: Cursor,
    space: Res<SpaceModel3d>,
    mut bench: ResMut<Bench>,
    mut solids: Query<&mut Transform, With<Shape3d>>,
    camera: Single<&GlobalTransform, With<Orbit>>,
) {
    let Some(ray) = cursor.ray() else { return };
    if cursor.buttons.just_pressed(MouseButton::Left) {
        bench.dragged = space
            .cast_ray(ray.origin, ray.direction, f32::INFINITY, false, &default())
            .map(|hit| (hit.entity, hit.point));
    }
    if let Some((entity, held)) = bench.dragged.as_mut().filter(|_| cursor.buttons.pressed(MouseButton::Left))
        && let (Some(point), Ok(mut transform)) =
            (ray.plane_intersection_point(*held, InfinitePlane3d::new(camera.forward())), solids.get_mut(*entity))
    {
        transform.translation += point - std::mem::replace(held, point);
    }
}

fn combine(space: Res<SpaceModel3d>, mut bench: ResMut<Bench>, mut meshes: ResMut<Assets<Mesh>>) -> Result {
    let now = (bench.op, bench.solids.map(|solid| space.pose(solid)));
    if bench.shown.replace(now) != Some(now) {
        let region = space.region(bench.op, &bench.solids)?;
        let solid = region.to_solid();
        bench.summary =
            format!("{:?}\nVolume {:.4}\n{} triangles", bench.op, region.volume(), solid.triangles().count());
        meshes
            .insert(&bench.mesh, if solid.is_empty() { Cuboid::from_length(0.0).into() } else { Mesh::from(&solid) })?;
        bench.result = default();
        bench.result.insert((), solid, Affine3A::IDENTITY)?;
    }
    Ok(())
}

fn draw_cell(gizmos: &mut Gizmos, cell: &Cell<Entity>, colour: Srgba) {
    let corners = cell.corners().map(|corner| corner.as_vec3());
    for (corner, bit) in
        (0..8).flat_map(|corner| [1, 2, 4].map(|bit| (corner, bit))).filter(|(corner, bit)| corner & bit == 0)
    {
        let [from, to] =
            [corner, corner | bit].map(|corner| corners[corner].clamp(Vec3::splat(-REACH), Vec3::splat(REACH)));
        gizmos.line(from, to, colour);
    }
}

fn draw_cells(
    mut gizmos: Gizmos,
    mut panel: ResMut<Panel>,
    cursor: Cursor,
    space: Res<SpaceModel3d>,
    bench: Res<Bench>,
    names: Query<&Name>,
) -> Result {
    panel.status.clone_from(&bench.summary);
    let hit = cursor.ray().and_then(|ray| space.cast_ray(ray.origin, ray.direction, f32::INFINITY, false, &default()));
    if let Some(hit) = hit {
        let cell = space.cell_at(hit.point - hit.normal * 1e-3)?;
        let neighbours = cell.neighbors()?;
        neighbours.iter().for_each(|other| draw_cell(&mut gizmos, other, CYAN_300.with_alpha(0.35)));
        draw_cell(&mut gizmos, &cell, AMBER_400);
        let covers: Vec<_> = names.iter_many(cell.shapes()).map(Name::as_str).collect();
        panel.status += &format!(
            "\n\nThe cell under the cursor is in {}, and has {} neighbours",
            covers.join(" and "),
            neighbours.len()
        );
    }
    Ok(())
}

fn show_section(mut contexts: EguiContexts, mut gizmos: Gizmos, bench: Res<Bench>) -> Result {
    let (origin, turn) = (Vec3::Y * bench.height, Quat::from_rotation_x(-FRAC_PI_2));
    let sections = bench.result.cross_section(origin, turn, &default())?;
    let rings = sections.iter().flat_map(|section| section.region.patches()).flat_map(|patch| patch.rings());
    let rings: Vec<Vec<_>> =
        rings.map(|ring| ring.iter().chain(ring.first()).map(|point| point.as_vec2()).collect()).collect();
    rings
        .iter()
        .for_each(|ring| gizmos.linestrip(ring.iter().map(|point| origin + turn * point.extend(0.0)), ROSE_400));
    egui::Window::new("Cross-section").anchor(egui::Align2::RIGHT_TOP, [-8.0, 8.0]).resizable(false).show(
        contexts.ctx_mut()?,
        |ui| {
            let lines =
                rings.iter().map(|ring| (ring.iter().map(|point| point / REACH).collect(), egui::Color32::LIGHT_RED));
            common::plot(ui, Vec2::splat(240.0), lines);
            ui.label(format!(
                "Area {:.4} at height {:.2}",
                sections.iter().fold(0.0, |sum, section| sum + section.region.area()),
                bench.height
            ));
        },
    );
    Ok(())
}
