//! A window that shows the models of a running app.

use std::collections::VecDeque;

use bevy::diagnostic::{DiagnosticPath, DiagnosticsStore};
use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::window::PrimaryWindow;
use bevy_egui::{EguiContexts, EguiPlugin, EguiPrimaryContextPass, egui};

use super::{SpaceGizmos, SpaceModelDiagnosticsPlugin, SpaceModelGizmosPlugin};
use crate::plugin::{
    CollisionEnded, CollisionStarted, MAX_LINEAGE, SightGained, SightLost, SpaceModel2d, SpaceModel3d,
    SpaceModelWarning, View,
};

/// How many events are kept, and how many lines a list has at most.
const LOG_LENGTH: usize = 200;
const LIST_LENGTH: usize = 12;

/// An egui window with the switches of [`SpaceGizmos`], the cell under the cursor and in 3D its vertex's table, a
/// log of events, what each viewer sees, and plots of the diagnostics. It adds the plugins that it needs.
#[derive(Clone, Copy, Debug, Default)]
pub struct SpaceModelInspectorPlugin {
    is_folded: bool,
}

impl SpaceModelInspectorPlugin {
    /// Starts as a title bar, and with no gizmos on.
    pub fn folded() -> Self {
        Self { is_folded: true }
    }
}

#[derive(Resource)]
struct Inspector {
    starts_open: bool,
    /// The newest first.
    log: VecDeque<String>,
}

impl Plugin for SpaceModelInspectorPlugin {
    fn build(&self, app: &mut App) {
        app.insert_resource(Inspector { starts_open: !self.is_folded, log: VecDeque::new() })
            .init_resource::<FormerNames>()
            .add_observer(keep_name)
            .add_systems(
                Update,
                (follow_cursor, (log_events, forget_names).chain()).run_if(resource_exists::<SpaceModel2d>),
            )
            .add_systems(EguiPrimaryContextPass, show.run_if(resource_exists::<SpaceModel2d>));
        if !app.is_plugin_added::<EguiPlugin>() {
            app.add_plugins(EguiPlugin::default());
        }
        if !app.is_plugin_added::<SpaceModelDiagnosticsPlugin>() {
            app.add_plugins(SpaceModelDiagnosticsPlugin);
        }
        if !app.is_plugin_added::<SpaceModelGizmosPlugin>() {
            app.add_plugins(SpaceModelGizmosPlugin);
            if self.is_folded {
                *app.world_mut().resource_mut::<GizmoConfigStore>().config_mut().1 = SpaceGizmos::NONE;
            }
        }
    }
}

/// The names that entities had when they were despawned, until the log has told of their last events.
#[derive(Resource, Default)]
struct FormerNames([EntityHashMap<Name>; 2]);

#[derive(SystemParam)]
struct Names<'w, 's> {
    names: Query<'w, 's, &'static Name, Allow<Disabled>>,
    parents: Query<'w, 's, &'static ChildOf>,
    former: Res<'w, FormerNames>,
}

impl Names<'_, '_> {
    /// Its name, or else that of the nearest ancestor that has one.
    fn of(&self, entity: Entity) -> String {
        if let Some(name) =
            self.names.get(entity).ok().or_else(|| self.former.0.iter().find_map(|names| names.get(&entity)))
        {
            return name.into();
        }
        match self.parents.iter_ancestors(entity).take(MAX_LINEAGE).find_map(|outer| self.names.get(outer).ok()) {
            Some(name) => format!("part of {name}"),
            None => format!("unnamed entity {}", entity.index()),
        }
    }

    fn list(&self, entities: &[Entity]) -> String {
        let names: Vec<_> = entities.iter().take(LIST_LENGTH).map(|&entity| self.of(entity)).collect();
        if names.is_empty() { "nothing".into() } else { names.join(", ") }
    }
}

fn keep_name(event: On<Despawn, Name>, names: Query<&Name, Allow<Disabled>>, mut former: ResMut<FormerNames>) {
    former.0[0].extend(names.get(event.entity).map(|name| (event.entity, name.clone())));
}

/// A name is kept for two frames, as a despawned entity's collisions end in the next sync.
fn forget_names(mut former: ResMut<FormerNames>) {
    former.0.swap(0, 1);
    former.0[0].clear();
}

/// In 3D the focus is just in front of the surface that the cursor points at. It stays while the
/// cursor is over a panel, so that its cell can be read there.
fn follow_cursor(
    mut store: ResMut<GizmoConfigStore>,
    window: Single<&Window, With<PrimaryWindow>>,
    cameras: Query<(&Camera, &GlobalTransform, Has<Camera2d>)>,
    solids: Res<SpaceModel3d>,
    panels: Option<Res<bevy_egui::input::EguiWantsInput>>,
) {
    let Some(cursor) = window.cursor_position() else { return };
    if panels.is_some_and(|panels| panels.is_pointer_over_area()) {
        return;
    }
    let is_under =
        |camera: &Camera| camera.is_active && camera.logical_viewport_rect().is_some_and(|area| area.contains(cursor));
    let focus = |(camera, pose, is_2d): (&Camera, &GlobalTransform, bool)| {
        let ray = camera.viewport_to_world(pose, cursor).ok()?;
        let hit = || solids.cast_ray(ray.origin, ray.direction, f32::INFINITY, false, &default());
        if is_2d { Some(ray.origin.with_z(0.0)) } else { Some(ray.get_point(hit()?.distance * 0.999)) }
    };
    store.config_mut::<SpaceGizmos>().1.focus = cameras.iter().filter(|camera| is_under(camera.0)).find_map(focus);
}

fn log_events(
    mut inspector: ResMut<Inspector>,
    (mut started, mut ended): (MessageReader<CollisionStarted>, MessageReader<CollisionEnded>),
    (mut gained, mut lost): (MessageReader<SightGained>, MessageReader<SightLost>),
    mut warnings: MessageReader<SpaceModelWarning>,
    (names, time): (Names, Res<Time>),
) {
    let pairs: Vec<_> = (ended.read().map(|event| (event.entity, "leaves", event.other)))
        .chain(started.read().map(|event| (event.entity, "hits", event.other)))
        .chain(lost.read().map(|event| (event.viewer, "loses", event.seen)))
        .chain(gained.read().map(|event| (event.viewer, "sees", event.seen)))
        .collect();
    let pairs = pairs[pairs.len().saturating_sub(LOG_LENGTH)..].iter();
    let lines = (pairs.map(|&(entity, verb, other)| format!("{} {verb} {}", names.of(entity), names.of(other))))
        .chain(warnings.read().map(|warning| format!("{} is refused: {}", names.of(warning.entity), warning.cause)));
    lines.for_each(|line| inspector.log.push_front(format!("{:.2} s  {line}", time.elapsed_secs())));
    inspector.log.truncate(LOG_LENGTH);
}

fn show(
    mut contexts: EguiContexts,
    (inspector, mut store, diagnostics): (Res<Inspector>, ResMut<GizmoConfigStore>, Res<DiagnosticsStore>),
    (plane, solids): (Res<SpaceModel2d>, Res<SpaceModel3d>),
    views: Query<(Entity, &View)>,
    names: Names,
) {
    let (Ok(context), (_, gizmos)) = (contexts.ctx_mut(), store.config_mut::<SpaceGizmos>()) else { return };
    let window =
        egui::Window::new("Space model").default_open(inspector.starts_open).default_width(240.0).resizable(false);
    window.anchor(egui::Align2::LEFT_BOTTOM, [8.0, -8.0]).show(context, |ui| {
        show_switches(ui, gizmos);
        let stats = plane.stats();
        if stats.shapes > 0 {
            ui.label(format!(
                "2D shapes: {} laid (blue), {} visitors (violet)",
                stats.shapes - stats.visitors,
                stats.visitors
            ));
        }
        let section = |title: &str, is_open: bool| egui::CollapsingHeader::new(title).default_open(is_open);
        section("Cell under the cursor", true).show(ui, |ui| {
            let text = gizmos.focus.map(|focus| describe_cells(focus, &plane, &solids, &names));
            ui.label(text.filter(|text| !text.is_empty()).unwrap_or("Point at a shape".into()));
        });
        if solids.shapes().next().is_some() {
            section("Table of its nearer vertex", false).show(ui, |ui| {
                let table = gizmos.focus.and_then(|focus| {
                    let cell = solids.cell_at(focus).ok()?;
                    Some(cell.describe_vertex(cell.end_near(focus), |entity| names.of(entity)))
                });
                let text = table.unwrap_or("Point at a shape".into());
                egui::ScrollArea::vertical().id_salt("table").max_height(220.0).show(ui, |ui| ui.label(text));
            });
        }
        section("Cost", true).show(ui, |ui| {
            type Paths = SpaceModelDiagnosticsPlugin;
            plot(ui, "Update", &diagnostics, &Paths::UPDATE_TIME);
            plot(ui, "Relinks", &diagnostics, &Paths::RELINKS);
            plot(ui, "Memory", &diagnostics, &Paths::MEMORY);
        });
        section("Events", false).show(ui, |ui| {
            egui::ScrollArea::vertical()
                .max_height(100.0)
                .show(ui, |ui| inspector.log.iter().for_each(|line| _ = ui.label(line)));
        });
        for (viewer, view) in views.iter().take(LIST_LENGTH) {
            section(&format!("Seen by {}", names.of(viewer)), false).id_salt(viewer).show(ui, |ui| {
                let mut shares = view.visible();
                shares.sort_by(|a, b| b.1.total_cmp(&a.1));
                for &(entity, share) in shares.iter().take(LIST_LENGTH) {
                    ui.label(format!("{:.1}%  {}", share * 100.0, names.of(entity)));
                }
            });
        }
    });
}

fn show_switches(ui: &mut egui::Ui, gizmos: &mut SpaceGizmos) {
    let rows = [
        [(&mut gizmos.shapes, "Shapes"), (&mut gizmos.contacts, "Contacts")],
        [(&mut gizmos.cells, "Cells"), (&mut gizmos.sweeps, "Sweeps")],
        [(&mut gizmos.links, "Links"), (&mut gizmos.visible_regions, "Visible regions")],
        [(&mut gizmos.guide_posts, "Guide posts"), (&mut gizmos.overlap_depth, "Overlap depth")],
    ];
    egui::Grid::new("switches").show(ui, |ui| {
        for row in rows {
            row.into_iter().for_each(|(is_on, title)| _ = ui.checkbox(is_on, title));
            ui.end_row();
        }
    });
}

fn describe_cells(focus: Vec3, plane: &SpaceModel2d, solids: &SpaceModel3d, names: &Names) -> String {
    let describe = |kind: &str, cover: Vec<Entity>, neighbours: Vec<Vec<Entity>>| {
        let (count, mut beside) = (neighbours.len(), neighbours.concat());
        beside.sort_unstable();
        beside.dedup();
        format!("A {kind} cell in {}\n{count} neighbours, in {}", names.list(&cover), names.list(&beside))
    };
    let mut lines = Vec::new();
    if plane.stats().shapes > 0
        && let Ok(cell) = plane.cell_at(focus.xy())
    {
        lines.push(describe("2D", cell.shapes(), cell.neighbors().iter().map(|other| other.shapes()).collect()));
        for entity in cell.shapes().into_iter().take(LIST_LENGTH) {
            lines.push(format!(
                "{} is {}",
                names.of(entity),
                if plane.is_visitor(entity) { "a visitor" } else { "laid" }
            ));
        }
    }
    if solids.shapes().next().is_some() {
        lines.push(match solids.cell_at(focus).and_then(|cell| Ok((cell.shapes(), cell.neighbors()?))) {
            Ok((cover, neighbours)) => describe("3D", cover, neighbours.iter().map(|other| other.shapes()).collect()),
            Err(error) => format!("No 3D cell: {error}"),
        });
    }
    lines.join("\n")
}

fn plot(ui: &mut egui::Ui, title: &str, diagnostics: &DiagnosticsStore, path: &DiagnosticPath) {
    let Some(diagnostic) = diagnostics.get(path) else { return };
    let (last, most) =
        (diagnostic.value().unwrap_or(0.0), diagnostic.values().fold(0.0, |most, value| value.max(most)));
    let digits = if diagnostic.suffix.is_empty() { 0 } else { 2 };
    ui.label(format!("{title}: {last:.digits$} {} (most {most:.digits$})", diagnostic.suffix));
    let (area, painter) = ui.allocate_painter(egui::vec2(220.0, 28.0), egui::Sense::hover());
    let point = |(index, value): (usize, &f64)| {
        let height = value / (1.1 * most).max(f64::MIN_POSITIVE);
        area.rect.lerp_inside([index as f32 / diagnostic.get_max_history_length() as f32, 1.0 - height as f32])
    };
    painter.rect_filled(area.rect, 0.0, ui.visuals().extreme_bg_color);
    let stroke = egui::Stroke::new(1.0f32, ui.visuals().hyperlink_color);
    painter.line(diagnostic.values().enumerate().map(point).collect(), stroke);
}
