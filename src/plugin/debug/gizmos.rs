//! Drawing what the models hold.

use bevy::color::palettes::tailwind::{
    AMBER_300, CYAN_300, FUCHSIA_400, LIME_400, ROSE_500, SKY_300, SLATE_500, TEAL_600, VIOLET_400,
};
use bevy::ecs::entity::EntityHashMap;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;

use crate::plane;
use crate::plugin::{CollisionStarted, SpaceModel2d, SpaceModel3d, SpaceModelSystems, Swept, View};

/// A solid with more triangles is drawn as its box.
const MAX_TRIANGLES: usize = 5000;
/// The most contacts that are drawn, of each model. Each costs a depenetration.
const MAX_CONTACTS: usize = 64;
/// How many frames a swept hit is shown for.
const HIT_FRAMES: u32 = 30;
/// Marks are sized, and cells are hatched, by this share of the width of the 2D view.
const MARK: f32 = 1.0 / 300.0;

/// Draws the space models with Bevy's gizmos. Choose what in [`SpaceGizmos`].
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SpaceModelGizmosPlugin;

/// What [`SpaceModelGizmosPlugin`] draws. It is in Bevy's `GizmoConfigStore`. By default that is
/// shapes, contacts and sweeps.
///
/// Of the 2D model it draws what a `Camera2d` has in view.
#[derive(Clone, Debug, Reflect, GizmoConfigGroup)]
#[reflect(Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[non_exhaustive]
pub struct SpaceGizmos {
    /// Each shape: amber if it collides, and else blue, or violet if it is a 2D visitor.
    pub shapes: bool,
    /// The walls of the 2D cells, and in 2D and 3D the cell at the focus.
    pub cells: bool,
    /// A line from each 2D cell to its neighbours. In 3D, the neighbours of the cell at the focus, and from its
    /// nearer vertex a green line along each edge and a pink one to the other vertex of each cell.
    pub links: bool,
    /// The vertices that walks start from.
    pub guide_posts: bool,
    /// The point and the normal of colliding pairs.
    pub contacts: bool,
    /// The last move of each [`Swept`] shape, and what it hit along that.
    pub sweeps: bool,
    /// The rim of what each viewer sees of each face, in the world.
    pub visible_regions: bool,
    /// Hatches the 2D cells by how many shapes cover them, from blue for one to red for four.
    pub overlap_depth: bool,
    /// A point of the world. The inspector keeps it under the cursor.
    pub focus: Option<Vec3>,
}

impl Default for SpaceGizmos {
    fn default() -> Self {
        Self { shapes: true, contacts: true, sweeps: true, ..Self::NONE }
    }
}

impl SpaceGizmos {
    /// Draws nothing.
    pub const NONE: Self = Self {
        shapes: false,
        cells: false,
        links: false,
        guide_posts: false,
        contacts: false,
        sweeps: false,
        visible_regions: false,
        overlap_depth: false,
        focus: None,
    };
}

type Pen<'w, 's> = Gizmos<'w, 's, SpaceGizmos>;

impl Plugin for SpaceModelGizmosPlugin {
    fn build(&self, app: &mut App) {
        let is_on = |store: Res<GizmoConfigStore>| store.config::<SpaceGizmos>().0.enabled;
        let systems = (draw_plane, draw_solids, draw_sweeps, draw_views).after(SpaceModelSystems::Views);
        app.init_gizmo_group::<SpaceGizmos>()
            .register_type::<SpaceGizmos>()
            .add_systems(PostUpdate, systems.run_if(resource_exists::<SpaceModel2d>).run_if(is_on));
    }
}

fn shape_colour(collides: bool) -> Srgba {
    if collides { AMBER_300 } else { SKY_300 }
}

/// A box round what a 2D camera shows.
fn area_in_view((camera, pose): (&Camera, &GlobalTransform)) -> Option<Rect> {
    let Rect { min, max } = camera.logical_viewport_rect()?;
    [min, max, min.with_x(max.x), min.with_y(max.y)]
        .into_iter()
        .try_fold(Rect::EMPTY, |area, corner| Some(area.union_point(camera.viewport_to_world_2d(pose, corner).ok()?)))
}

/// The part of a cell that is within the x of `area`. Far floors and ceilings are brought near.
fn near_corners(cell: &plane::Cell<Entity>, area: Rect) -> [Vec2; 4] {
    let ([a, b, c, d], far) = (cell.corners(), area.inflate(4.0 * area.size().max_element()));
    let along = |from: DVec2, to: DVec2| {
        let x = from.x.clamp(area.min.x.into(), area.max.x.into());
        let point = if to.x == from.x { from } else { from.lerp(to, ((x - from.x) / (to.x - from.x)).clamp(0.0, 1.0)) };
        point.as_vec2().clamp(far.min, far.max)
    };
    [along(a, b), along(b, a), along(c, d), along(d, c)]
}

fn draw_plane(mut pen: Pen, space: Res<SpaceModel2d>, cameras: Query<(&Camera, &GlobalTransform), With<Camera2d>>) {
    let show = pen.config_ext;
    for area in cameras.iter().filter(|(camera, _)| camera.is_active).filter_map(area_in_view) {
        let mark = area.width() * MARK;
        if show.cells || show.links || show.overlap_depth {
            space.cells_in(area.min, area.max).iter().for_each(|cell| draw_plane_cell(&mut pen, cell, area));
        }
        if show.cells
            && let Some(cell) = show.focus.and_then(|focus| space.cell_at(focus.xy()).ok())
        {
            pen.lineloop_2d(near_corners(&cell, area), Color::WHITE);
        }
        if show.guide_posts {
            let posts = space.guide_posts().map(|post| post.as_vec2()).filter(|&post| area.contains(post));
            posts.for_each(|post| _ = pen.circle_2d(post, mark, LIME_400).resolution(8));
        }
        if !show.shapes && !show.contacts {
            continue;
        }
        let in_view = space.box_intersections(area.min, area.max, &default());
        if show.shapes {
            in_view.iter().for_each(|&entity| draw_outline(&mut pen, &space, entity, mark));
        }
        if show.contacts {
            let is_in_view = |pair: &[Entity; 2]| pair.iter().any(|entity| in_view.binary_search(entity).is_ok());
            let pairs = space.colliding_pairs().filter(is_in_view).take(MAX_CONTACTS);
            for contact in pairs.filter_map(|[a, b]| space.contact(a, b).ok()?) {
                pen.arrow_2d(contact.point, contact.point + contact.normal * 8.0 * mark, ROSE_500);
            }
        }
    }
}

fn draw_outline(pen: &mut Pen, space: &SpaceModel2d, entity: Entity, mark: f32) {
    let Some((outline, pose)) = space.outline(entity).zip(space.pose(entity)) else { return };
    let collides = space.colliding_with(entity).next().is_some();
    let colour = if !collides && space.is_visitor(entity) { VIOLET_400 } else { shape_colour(collides) };
    let place = |point: &DVec2| pose.transform_point2(point.as_vec2());
    for path in outline.paths() {
        match path[..] {
            [point] => pen.cross_2d(place(&point), mark, colour),
            _ => pen.linestrip_2d(path.iter().chain(outline.fill().map(|_| &path[0])).map(place), colour),
        }
    }
}

fn draw_plane_cell(pen: &mut Pen, cell: &plane::Cell<Entity>, area: Rect) {
    let (show, [a, b, c, d]) = (pen.config_ext, near_corners(cell, area));
    if show.cells && a.x > area.min.x {
        pen.line_2d(a, d, SLATE_500);
    }
    if show.links {
        let middle = |cell: &plane::Cell<Entity>| {
            near_corners(cell, area).map(|corner| corner.clamp(area.min, area.max)).iter().sum::<Vec2>() / 4.0
        };
        // Each of the two draws its own half.
        for other in cell.neighbors() {
            pen.line_2d(middle(cell), middle(cell).midpoint(middle(&other)), TEAL_600);
        }
    }
    let depth = if show.overlap_depth { cell.shapes().len() } else { 0 };
    if depth > 0 && b.x > a.x {
        let (colour, gap) = (Color::hsl(280.0 - 70.0 * depth.min(4) as f32, 0.9, 0.55), area.width() * MARK);
        for line in ((a.x - area.min.x) / gap).ceil() as i32..((b.x - area.min.x) / gap).ceil() as i32 {
            let share = (area.min.x + line as f32 * gap - a.x) / (b.x - a.x);
            pen.line_2d(a.lerp(b, share), d.lerp(c, share), colour);
        }
    }
}

/// The twelve edges between eight corners whose indices have a bit for each axis.
fn draw_box(pen: &mut Pen, corners: [Vec3; 8], colour: impl Into<Color> + Copy) {
    for bit in [1, 2, 4] {
        (0..8).filter(|from| from & bit == 0).for_each(|from| pen.line(corners[from], corners[from | bit], colour));
    }
}

fn draw_solid(pen: &mut Pen, space: &SpaceModel3d, entity: Entity) {
    let Some((solid, pose)) = space.solid(entity).zip(space.pose(entity)) else { return };
    let colour = shape_colour(space.colliding_with(entity).next().is_some());
    let place = |point: Vec3| pose.transform_point3(point);
    if solid.triangles().nth(MAX_TRIANGLES).is_none() {
        solid.triangles().for_each(|(_, corners)| pen.lineloop(corners.map(place), colour));
    } else if let Some([low, high]) = solid.bounds() {
        let corner = |index: usize| Vec3::select(BVec3::from([1, 2, 4].map(|bit| index & bit != 0)), high, low);
        draw_box(pen, std::array::from_fn(corner).map(place), colour);
    }
}

fn draw_solids(mut pen: Pen, space: Res<SpaceModel3d>) {
    let show = pen.config_ext;
    if show.shapes {
        space.shapes().for_each(|entity| draw_solid(&mut pen, &space, entity));
    }
    if show.contacts {
        let size = |entity| {
            let [low, high] = space.solid(entity)?.bounds()?;
            Some(space.pose(entity)?.transform_vector3(high - low).length())
        };
        for [a, b] in space.colliding_pairs().take(MAX_CONTACTS) {
            if let (Ok(Some(contact)), Some(a), Some(b)) = (space.contact(a, b), size(a), size(b)) {
                pen.arrow(contact.point, contact.point + contact.normal * a.min(b) / 3.0, ROSE_500);
            }
        }
    }
    let wants_cell = (show.cells || show.links) && space.shapes().next().is_some();
    if wants_cell
        && let Some(focus) = show.focus
        && let Ok(cell) = space.cell_at(focus)
    {
        // The outermost cells reach far beyond any view.
        let near = |corner: DVec3| corner.as_vec3().clamp(focus - 1e3, focus + 1e3);
        if show.links {
            cell.neighbors().iter().flatten().for_each(|other| draw_box(&mut pen, other.corners().map(near), TEAL_600));
            let vertex = cell.vertex_lines(cell.end_near(focus));
            vertex.slots.iter().for_each(|&far| pen.line(near(vertex.position), near(far), FUCHSIA_400));
            vertex.edges.iter().for_each(|&far| pen.line(near(vertex.position), near(far), LIME_400));
        }
        draw_box(&mut pen, cell.corners().map(near), Color::WHITE);
    }
}

fn draw_sweeps(
    mut pen: Pen,
    swept: Query<(Entity, &GlobalTransform), With<Swept>>,
    mut started: MessageReader<CollisionStarted>,
    (mut before, mut hits): (Local<EntityHashMap<Vec3>>, Local<Vec<(u32, [Vec3; 2])>>),
) {
    let now = swept.iter().map(|(entity, pose)| (entity, pose.translation()));
    let now: EntityHashMap<_> = if pen.config_ext.sweeps { now.collect() } else { default() };
    let path = |entity: &Entity| Some([*before.get(entity)?, *now.get(entity)?]).filter(|[from, to]| from != to);
    now.keys().filter_map(path).for_each(|[from, to]| _ = pen.arrow(from, to, FUCHSIA_400));
    for event in started.read() {
        if let Some((hit, [from, to])) = event.swept.zip(path(&event.entity).or(path(&event.other))) {
            hits.push((HIT_FRAMES, [hit.point, hit.point + hit.normal * from.distance(to) / 4.0]));
        }
    }
    hits.retain_mut(|(frames, [from, to])| {
        pen.arrow(*from, *to, ROSE_500);
        *frames -= 1;
        *frames > 0
    });
    *before = now;
}

fn draw_views(mut pen: Pen, views: Query<&View>) {
    if pen.config_ext.visible_regions {
        views.iter().flat_map(|view| view.outlines_in_world()).for_each(|[from, to]| pen.line(from, to, CYAN_300));
    }
}
