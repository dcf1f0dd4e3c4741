//! A live hidden-line drawing over the rendered scene, with picking, visible shares and culling,
//! all from the camera's Space-Z-Buffer.
//!
//! Give an STL, OBJ, DAE, glTF, PLY or 3MF file as the argument to look at that instead.

mod common;

use std::any::TypeId;
use std::fmt::Write;

use bevy::camera::ScalingMode;
use bevy::camera::visibility::VisibleEntities;
use bevy::color::palettes::tailwind::{AMBER_300, BLUE_800, CYAN_200, ORANGE_400, ROSE_400, SKY_200, SKY_600};
use bevy::input::mouse::{AccumulatedMouseMotion, AccumulatedMouseScroll};
use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;
use bevy_space_model::formats::MeshFile;
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::plugin::{PickedTriangle, ViewScenery};
use bevy_space_model::prelude::*;
use common::Panel;

const CONTROLS: &str = "Drag: orbit\nWheel: zoom\nSpace: stop or start turning\nH: hidden lines\nM: mesh edges\nT: tangents and materials\nC: culling\n\nS: save blueprint.svg\nF: as a sheet of four views\nX: as a section\nK: at a scale of 10:1\nL: with no stroke under 2 mm";
const RADIUS: f32 = 4.0;

#[derive(Resource)]
struct Options {
    /// Azimuth and elevation.
    angles: Vec2,
    distance: f32,
    is_turning: bool,
    svg: SvgSettings,
    /// The entity, the triangle, the point and the normal under the pointer.
    hovered: Option<(Entity, usize, Vec3, Vec3)>,
}

#[derive(Resource)]
struct Model(Option<MeshFile>);

fn main() -> AppExit {
    let file = match std::env::args_os().nth(1).map(MeshFile::read).transpose() {
        Ok(file) => file,
        Err(error) => {
            eprintln!("error: {error}");
            return AppExit::error();
        }
    };
    let options =
        Options { angles: vec2(0.6, 0.45), distance: 3.0 * RADIUS, is_turning: true, svg: default(), hovered: None };
    common::windowed("blueprint", CONTROLS)
        .add_plugins(ViewPickingPlugin::default())
        .insert_resource(options)
        .insert_resource(Model(file))
        .add_systems(Startup, spawn)
        .add_systems(Update, (press_keys, orbit, hover))
        .add_systems(PostUpdate, (draw_lines, list_shares).after(SpaceModelSystems::Culling))
        .run()
}

fn spawn(
    mut commands: Commands,
    model: Res<Model>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
    mut gizmos: ResMut<GizmoConfigStore>,
) {
    gizmos.config_mut::<DefaultGizmoConfigGroup>().0.line.width = 1.5;
    commands.spawn((Camera3d::default(), Viewer::default(), CullHidden));
    commands.spawn((
        DirectionalLight { shadow_maps_enabled: true, ..default() },
        Transform::from_xyz(3.0, 8.0, 5.0).looking_at(Vec3::ZERO, Vec3::Y),
    ));
    let paint = materials.add(StandardMaterial {
        base_color: BLUE_800.into(),
        perceptual_roughness: 1.0,
        cull_mode: None,
        double_sided: true,
        ..default()
    });
    let glass = materials.add(StandardMaterial::from(Color::from(CYAN_200.with_alpha(0.2))));
    let mut add = |name: &str, mesh: Mesh, transform: Transform, material: &Handle<StandardMaterial>| {
        commands.spawn((
            Name::new(name.to_owned()),
            Mesh3d(meshes.add(mesh)),
            MeshMaterial3d(material.clone()),
            transform,
        ));
    };
    if let Some(MeshFile { parts, up, .. }) = &model.0
        && let Some([low, high]) =
            parts.iter().map(|part| part.mesh.bounds()).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    {
        let upright = Transform::from_rotation(Quat::from_rotation_arc(*up, Vec3::Y));
        let fitted = upright.with_scale(Vec3::splat(2.0 * RADIUS / low.distance(high)))
            * Transform::from_translation(-low.midpoint(high));
        return parts.iter().for_each(|part| add(&part.name, coloured(&part.mesh), fitted, &paint));
    }
    add("base", Cuboid::new(7.0, 0.4, 5.0).into(), Transform::from_xyz(0.0, -1.7, 0.0), &paint);
    add("block", Cuboid::new(2.4, 2.4, 2.4).into(), Transform::from_xyz(0.0, -0.3, 0.0), &paint);
    add(
        "ring",
        Torus::new(1.2, 1.9).into(),
        Transform::from_xyz(0.3, 0.3, 0.0).with_rotation(Quat::from_rotation_z(0.35)),
        &paint,
    );
    add(
        "axle",
        Cylinder::new(0.35, 6.0).into(),
        Transform::from_xyz(0.0, -0.7, 0.0).with_rotation(Quat::from_rotation_x(1.57)),
        &paint,
    );
    add("cone", Cone::new(0.7, 2.4).into(), Transform::from_xyz(-2.6, -0.3, 1.4), &paint);
    add("core", Sphere::new(0.5).into(), Transform::from_xyz(0.0, 0.2, 0.0), &paint);
    add("case", Cuboid::new(1.3, 1.3, 1.3).into(), Transform::from_xyz(2.6, -0.84, 1.6), &glass);
    add("ball", Sphere::new(0.45).into(), Transform::from_xyz(2.6, -1.05, 1.6), &paint);
}

/// A shade for each material, from which the view tells them apart.
fn coloured(part: &TriangleMesh) -> Mesh {
    let corners = part.triangles().iter().flatten().map(|&corner| part.positions()[corner as usize]);
    let shade = |material: u32| Vec3::splat(1.0 - 0.6 * (material as f32 * 0.618).fract()).extend(1.0);
    let colours: Vec<_> = part.materials().flat_map(|material| [shade(material); 3]).collect();
    Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners.collect::<Vec<_>>())
        .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colours)
        .with_computed_flat_normals()
}

fn press_keys(
    mut commands: Commands,
    keys: Res<ButtonInput<KeyCode>>,
    mut options: ResMut<Options>,
    camera: Single<(Entity, Has<CullHidden>, &mut Projection), With<Viewer>>,
) {
    let mut camera = camera.into_inner();
    for key in keys.get_just_pressed() {
        match key {
            KeyCode::Space => options.is_turning ^= true,
            KeyCode::KeyH => options.svg.hidden_lines ^= true,
            KeyCode::KeyM if options.svg.lines.draws(LineKind::Mesh) => options.svg.lines = default(),
            KeyCode::KeyM => options.svg.lines = options.svg.lines.with_kinds(LineKind::ALL),
            KeyCode::KeyT if options.svg.lines.draws(LineKind::Material) => options.svg.lines = default(),
            KeyCode::KeyT => {
                let kinds: Vec<_> = LineKind::ALL
                    .iter()
                    .copied()
                    .map(|kind| if kind == LineKind::Mesh { LineKind::Material } else { kind })
                    .collect();
                options.svg.lines = options.svg.lines.with_kinds(&kinds);
            }
            KeyCode::KeyF if options.svg.layout == SvgLayout::View => options.svg.layout = SvgLayout::ThirdAngle,
            KeyCode::KeyF => options.svg.layout = SvgLayout::View,
            KeyCode::KeyX => {
                options.svg.section = options.svg.section.xor(Some(SectionPlane::new(Vec3::ZERO, Vec3::Z)))
            }
            KeyCode::KeyL => options.svg.least_stroke = options.svg.least_stroke.xor(Some(2.0)),
            KeyCode::KeyK => {
                // Only a parallel projection has a scale.
                options.svg.scale = options.svg.scale.xor(Some(10.0));
                let scaling_mode = ScalingMode::FixedVertical { viewport_height: 2.5 * RADIUS };
                let parallel = OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() };
                *camera.2 = if options.svg.scale.is_some() { parallel.into() } else { default() };
            }
            KeyCode::KeyC if camera.1 => _ = commands.entity(camera.0).remove::<CullHidden>(),
            KeyCode::KeyC => _ = commands.entity(camera.0).insert(CullHidden),
            KeyCode::KeyS => commands.queue(ExportView::new(camera.0, "blueprint.svg").with_settings(options.svg)),
            _ => {}
        }
    }
}

fn orbit(
    (time, buttons): (Res<Time>, Res<ButtonInput<MouseButton>>),
    (motion, scroll): (Res<AccumulatedMouseMotion>, Res<AccumulatedMouseScroll>),
    mut options: ResMut<Options>,
    mut camera: Single<&mut Transform, With<Viewer>>,
) {
    let drag = if buttons.pressed(MouseButton::Left) { motion.delta * vec2(-0.006, 0.006) } else { Vec2::ZERO };
    let drift = if options.is_turning { 0.15 * time.delta_secs() } else { 0.0 };
    options.angles = vec2(options.angles.x + drag.x + drift, (options.angles.y + drag.y).clamp(-1.55, 1.55));
    options.distance = (options.distance * 0.9f32.powf(scroll.delta.y.clamp(-1.0, 1.0))).clamp(0.2, 100.0);
    let turn = Quat::from_euler(EulerRot::YXZ, options.angles.x, -options.angles.y, 0.0);
    camera.set_if_neq(Transform::from_translation(turn * Vec3::Z * options.distance).with_rotation(turn));
}

fn hover(pointers: Query<&bevy::picking::pointer::PointerInteraction>, mut options: ResMut<Options>) {
    let mut hits = pointers.iter().filter_map(|pointer| pointer.get_nearest_hit());
    options.hovered = hits
        .find_map(|(entity, hit)| Some((*entity, hit.extra_as::<PickedTriangle>()?.index, hit.position?, hit.normal?)));
}

fn draw_lines(
    mut gizmos: Gizmos,
    options: Res<Options>,
    scenery: Res<ViewScenery>,
    camera: Single<(&View, &Camera, &GlobalTransform)>,
) {
    let (view, camera, pose) = *camera;
    // The lines are flat, so they are drawn on a pane just behind the near plane.
    let world_from_screen = pose.to_matrix().as_dmat4() * camera.clip_from_view().as_dmat4().inverse();
    let hidden = if options.svg.hidden_lines { view.hidden_lines(&scenery, &options.svg.lines) } else { Vec::new() };
    for line in hidden.into_iter().chain(view.lines(&options.svg.lines)) {
        let colour = match line.kind {
            _ if line.hidden => SKY_600,
            _ if options.hovered.is_some_and(|hovered| hovered.0 == line.entity) => AMBER_300,
            LineKind::Crossing => ROSE_400,
            LineKind::Mesh => SKY_600,
            _ => SKY_200,
        };
        gizmos.linestrip(
            line.points.iter().map(|point| world_from_screen.project_point3(point.extend(0.9)).as_vec3()),
            colour,
        );
    }
    if let Some((_, _, position, normal)) = options.hovered {
        gizmos.arrow(position, position + 0.6 * normal, ORANGE_400);
    }
}

fn list_shares(
    mut panel: ResMut<Panel>,
    options: Res<Options>,
    names: Query<&Name, With<Mesh3d>>,
    (keys, mut warnings, mut outcome): (Res<ButtonInput<KeyCode>>, MessageReader<SpaceModelWarning>, Local<String>),
    camera: Single<(&View, &VisibleEntities)>,
) -> Result {
    let mut shares = camera.0.visible();
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    let status = &mut panel.status;
    *status = format!("Drawing {} of {} meshes", camera.1.len(TypeId::of::<Mesh3d>()), names.count());
    for (entity, share) in shares.into_iter().take(10) {
        write!(status, "\n{:.1}%  {}", 100.0 * share, names.get(entity)?)?;
    }
    if let Some((entity, triangle, ..)) = options.hovered {
        write!(status, "\n\nOver {}, triangle {triangle}", names.get(entity)?)?;
    }
    let SvgSettings { layout, section, scale, least_stroke, .. } = options.svg;
    write!(status, "\n\nS saves {}", if layout == SvgLayout::View { "this view" } else { "a sheet" })?;
    status.extend(section.map(|_| ", cut open").into_iter().chain(scale.map(|_| ", to scale")));
    status.extend(least_stroke.map(|_| ", with only long strokes"));
    if keys.just_pressed(KeyCode::KeyS) {
        *outcome = "Saved to blueprint.svg".into();
    }
    if let Some(warning) = warnings.read().last() {
        outcome.clone_from(&warning.cause);
    }
    write!(status, "\n{}", *outcome)?;
    Ok(())
}
