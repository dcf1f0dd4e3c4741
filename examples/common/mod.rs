//! What the windowed examples share: a window, a panel of text, the cursor, and drawing outlines.

#![allow(dead_code, reason = "each example uses only some of this")]

use std::f32::consts::TAU;

use bevy::ecs::system::SystemParam;
use bevy::input::mouse::{AccumulatedMouseMotion, AccumulatedMouseScroll};
use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiGlobalSettings, EguiPlugin, EguiPrimaryContextPass, egui};
use bevy_space_model::prelude::*;

/// The text in the corner of the window.
#[derive(Resource)]
pub struct Panel {
    title: &'static str,
    controls: &'static str,
    pub status: String,
}

/// An app with a window, the plugin, its inspector and a [`Panel`].
pub fn windowed(title: &'static str, controls: &'static str) -> App {
    let window = Window { title: title.into(), fit_canvas_to_parent: true, ..default() };
    let mut app = App::new();
    app.add_plugins((
        DefaultPlugins.set(WindowPlugin { primary_window: Some(window), ..default() }),
        EguiPlugin::default(),
        SpaceModelPlugin::default(),
        SpaceModelInspectorPlugin::folded(),
    ))
    .insert_resource(EguiGlobalSettings { enable_absorb_bevy_input_system: true, ..default() })
    .insert_resource(ClearColor(Color::srgb(0.07, 0.08, 0.11)))
    .insert_resource(Panel { title, controls, status: String::new() })
    .add_systems(Update, orbit)
    .add_systems(EguiPrimaryContextPass, show_panel);
    app
}

fn show_panel(mut contexts: EguiContexts, panel: Res<Panel>) -> Result {
    egui::Window::new(panel.title)
        .anchor(egui::Align2::LEFT_TOP, [8.0, 8.0])
        .resizable(false)
        .default_width(220.0)
        .show(contexts.ctx_mut()?, |ui| {
            ui.label(panel.controls);
            ui.separator();
            ui.label(&panel.status);
        });
    Ok(())
}

/// The mouse.
#[derive(SystemParam)]
pub struct Cursor<'w, 's> {
    window: Single<'w, 's, &'static Window>,
    camera: Single<'w, 's, (&'static Camera, &'static GlobalTransform)>,
    pub buttons: Res<'w, ButtonInput<MouseButton>>,
}

impl Cursor<'_, '_> {
    pub fn position(&self) -> Option<Vec2> {
        self.camera.0.viewport_to_world_2d(self.camera.1, self.window.cursor_position()?).ok()
    }

    pub fn ray(&self) -> Option<Ray3d> {
        self.camera.0.viewport_to_world(self.camera.1, self.window.cursor_position()?).ok()
    }
}

/// A 3D camera that circles a point. The right button turns it, and the wheel zooms.
#[derive(Component)]
#[require(Camera3d)]
pub struct Orbit {
    pub target: Vec3,
    /// Azimuth and elevation.
    pub angles: Vec2,
    pub distance: f32,
}

fn orbit(
    buttons: Res<ButtonInput<MouseButton>>,
    (motion, scroll): (Res<AccumulatedMouseMotion>, Res<AccumulatedMouseScroll>),
    camera: Single<(&mut Orbit, &mut Transform)>,
) {
    let (mut orbit, mut transform) = camera.into_inner();
    if buttons.pressed(MouseButton::Right) {
        orbit.angles =
            (orbit.angles + motion.delta * vec2(-0.006, 0.006)).clamp(vec2(f32::MIN, -1.55), vec2(f32::MAX, 1.55));
    }
    orbit.distance *= 0.9f32.powf(scroll.delta.y.clamp(-1.0, 1.0));
    let turn = Quat::from_euler(EulerRot::YXZ, orbit.angles.x, -orbit.angles.y, 0.0);
    transform
        .set_if_neq(Transform::from_translation(orbit.target + turn * Vec3::Z * orbit.distance).with_rotation(turn));
}

pub fn sun() -> impl Bundle {
    (
        DirectionalLight { illuminance: 6000.0, ..default() },
        Transform::from_xyz(3.0, 8.0, 5.0).looking_at(Vec3::ZERO, Vec3::Y),
    )
}

/// Draws polylines in a dark box of a panel. Their points go from -1 to 1, with y up.
pub fn plot(ui: &mut egui::Ui, size: Vec2, lines: impl IntoIterator<Item = (Vec<Vec2>, egui::Color32)>) {
    let (area, painter) = ui.allocate_painter(egui::vec2(size.x, size.y), egui::Sense::hover());
    painter.rect_filled(area.rect, 0.0, egui::Color32::from_gray(12));
    for (points, colour) in lines {
        let points =
            points.iter().map(|point| area.rect.center() + egui::vec2(point.x * size.x, -point.y * size.y) / 2.0);
        painter.line(points.collect(), egui::Stroke::new(1.2f32, colour));
    }
}

/// The way that WASD or the arrow keys point.
pub fn steering(keys: &ButtonInput<KeyCode>) -> Vec2 {
    let held = |codes: [KeyCode; 2]| f32::from(keys.any_pressed(codes));
    vec2(
        held([KeyCode::KeyD, KeyCode::ArrowRight]) - held([KeyCode::KeyA, KeyCode::ArrowLeft]),
        held([KeyCode::KeyW, KeyCode::ArrowUp]) - held([KeyCode::KeyS, KeyCode::ArrowDown]),
    )
}

/// A ring whose corners take their distance from the middle from `radii`, over and over.
pub fn spiky(corners: usize, radii: &[f32]) -> Vec<Vec2> {
    (0..corners)
        .map(|index| Vec2::from_angle(index as f32 * TAU / corners as f32) * radii[index % radii.len()])
        .collect()
}

/// Draws an entity's outline as the model has it.
pub fn draw_outline(gizmos: &mut Gizmos, space: &SpaceModel2d, entity: Entity, colour: impl Into<Color> + Copy) {
    let (Some(outline), Some(pose)) = (space.outline(entity), space.pose(entity)) else { return };
    for path in outline.paths() {
        let closing = outline.fill().map(|_| &path[0]);
        gizmos.linestrip_2d(path.iter().chain(closing).map(|point| pose.transform_point2(point.as_vec2())), colour);
    }
}

/// Draws filled areas.
#[derive(SystemParam)]
pub struct Paint<'w> {
    meshes: ResMut<'w, Assets<Mesh>>,
    materials: ResMut<'w, Assets<ColorMaterial>>,
}

impl Paint<'_> {
    pub fn colour(&mut self, colour: impl Into<Color>) -> MeshMaterial2d<ColorMaterial> {
        MeshMaterial2d(self.materials.add(colour.into()))
    }

    /// A mesh of what an outline fills. No outline gives one that draws nothing.
    pub fn mesh(&mut self, outline: Option<&Outline2d>) -> Mesh2d {
        let tiling =
            outline.and_then(|outline| outline.triangulate().ok()).filter(|tiling| !tiling.triangles.is_empty());
        tiling.map_or_else(Mesh2d::default, |tiling| Mesh2d(self.meshes.add(tiling)))
    }

    /// A shape, and what draws it.
    pub fn shape(
        &mut self,
        shape: impl Into<Shape2d>,
        colour: impl Into<Color>,
    ) -> (Mesh2d, MeshMaterial2d<ColorMaterial>, Shape2d) {
        let shape: Shape2d = shape.into();
        (self.mesh(shape.to_outline().ok().as_ref()), self.colour(colour), shape)
    }
}
