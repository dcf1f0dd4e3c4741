//! Drawing what the models hold.

use bevy::color::palettes::tailwind::{
    AMBER_300, CYAN_300, FUCHSIA_400, LIME_400, ROSE_500, SKY_300, SLATE_500, TEAL_600,
};
use bevy::ecs::entity::EntityHashMap;
use bevy::math::DVec2;
use bevy::prelude::*;

use crate::plugin::{CollisionStarted, SpaceModel2d, SpaceModel3d, SpaceModelSystems, Swept, View};
use crate::{plane, solid};

/// A solid with more triangles is drawn as its box.
const MAX_TRIANGLES: usize = 5000;
/// The most contacts that are drawn, of each model. Each costs a search for the way out.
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
    /// Each shape, lit if it collides.
    pub shapes: bool,
    /// The walls of the 2D cells, and in 2D and 3D the cell at the focus.
    pub cells: bool,
    /// A line from each 2D cell to its neighbours, and the neighbours of the 3D cell at the focus.
    pub links: bool,
    /// The vertices that walks start from.
    pub guide_posts: bool,
    /// The point and the normal of colliding pairs.
    pub contacts: bool,
    /// The last step of each [`Swept`] shape, and what it hit on the way.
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
    let Rect { min, max } = camera.logical_viewport_rect().filter(|_| camera.is_active)?;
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
    for area in cameras.iter().filter_map(area_in_view) {
        let mark = area.width() * MARK;
        if show.cells || show.links || show.overlap_depth {
            space.cells_in(area.min, area.max).iter().for_each(|cell| draw_plane_cell(&mut pen, cell, area));
        }
        if let Some(cell) = show.focus.filter(|_| show.cells).and_then(|focus| space.cell_at(focus.xy()).ok()) {
            pen.lineloop_2d(near_corners(&cell, area), Color::WHITE);
        }
        if show.guide_posts {
            let posts = space.guide_posts().map(|post| post.as_vec2()).filter(|&post| area.contains(post));
            posts.for_each(|post| _ = pen.circle_2d(post, mark, LIME_400).resolution(8));
        }
        let in_view = if show.shapes || show.contacts {
            space.box_intersections(area.min, area.max, &default())
        } else {
            Vec::new()
        };
        for (entity, (outline, pose)) in in_view
            .iter()
            .filter(|_| show.shapes)
            .filter_map(|&own| Some((own, space.outline(own).zip(space.pose(own))?)))
        {
            let colour = shape_colour(space.colliding_with(entity).next().is_some());
            for path in outline.paths() {
                let points = path
                    .iter()
                    .chain(outline.fill().map(|_| &path[0]))
                    .map(|point| pose.transform_point2(point.as_vec2()));
                match path[..] {
                    [point] => pen.cross_2d(pose.transform_point2(point.as_vec2()), mark, colour),
                    _ => pen.linestrip_2d(points, colour),
                }
            }
        }
        if show.contacts {
            let is_in_view = |pair: &[Entity; 2]| pair.iter().any(|own| in_view.binary_search(own).is_ok());
            let pairs = space.colliding_pairs().filter(is_in_view).take(MAX_CONTACTS);
            for contact in pairs.filter_map(|[a, b]| space.contact(a, b).ok()?) {
                pen.arrow_2d(contact.point, contact.point + contact.normal * 8.0 * mark, ROSE_500);
            }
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
        cell.neighbors()
            .iter()
            .for_each(|other| pen.line_2d(middle(cell), middle(cell).midpoint(middle(other)), TEAL_600));
    }
    if let Some(depth) = show.overlap_depth.then(|| cell.shapes().len()).filter(|&depth| depth > 0 && b.x > a.x) {
        let (colour, gap) = (Color::hsl(280.0 - 70.0 * depth.min(4) as f32, 0.9, 0.55), area.width() * MARK);
        for line in ((a.x - area.min.x) / gap).ceil() as i32..((b.x - area.min.x) / gap).ceil() as i32 {
            let share = (area.min.x + line as f32 * gap - a.x) / (b.x - a.x);
            pen.line_2d(a.lerp(b, share), d.lerp(c, share), colour);
        }
    }
}

/// The twelve edges between eight corners whose indices have a bit for each axis.
fn draw_box(pen: &mut Pen, corners: [Vec3; 8], colour: impl Into<Color> + Copy) {
    for (corner, bit) in
        (0..8).flat_map(|corner| [1, 2, 4].map(|bit| (corner, bit))).filter(|(corner, bit)| corner & bit == 0)
    {
        pen.line(corners[corner], corners[corner | bit], colour);
    }
}

fn draw_solids(mut pen: Pen, space: Res<SpaceModel3d>) {
    let show = pen.config_ext;
    for entity in show.shapes.then(|| space.shapes()).into_iter().flatten() {
        let Some((solid, pose)) = space.solid(entity).zip(space.pose(entity)) else { continue };
        let colour = shape_colour(space.colliding_with(entity).next().is_some());
        if let Some([low, high]) = solid.bounds().filter(|_| solid.triangles().nth(MAX_TRIANGLES).is_some()) {
            let corner = |index: usize| Vec3::select(BVec3::from([1, 2, 4].map(|bit| index & bit != 0)), high, low);
            draw_box(&mut pen, std::array::from_fn(|index| pose.transform_point3(corner(index))), colour);
        } else {
            solid
                .triangles()
                .for_each(|(_, corners)| pen.lineloop(corners.map(|corner| pose.transform_point3(corner)), colour));
        }
    }
    for [a, b] in show.contacts.then(|| space.colliding_pairs().take(MAX_CONTACTS)).into_iter().flatten() {
        let size = |entity| {
            let [low, high] = space.solid(entity)?.bounds()?;
            Some(space.pose(entity)?.transform_vector3(high - low).length())
        };
        if let (Ok(Some(contact)), Some((own, other))) = (space.contact(a, b), size(a).zip(size(b))) {
            pen.arrow(contact.point, contact.point + contact.normal * own.min(other) / 3.0, ROSE_500);
        }
    }
    let focus = show.focus.filter(|_| (show.cells || show.links) && space.shapes().next().is_some());
    if let Some(cell) = focus.and_then(|focus| space.cell_at(focus).ok()) {
        // The outermost cells reach far beyond any view.
        let centre = focus.unwrap_or_default();
        let corners = |cell: &solid::Cell<Entity>| {
            cell.corners().map(|corner| corner.as_vec3().clamp(centre - 1e3, centre + 1e3))
        };
        let neighbours = show.links.then(|| cell.neighbors()).into_iter().flatten().flatten();
        neighbours.for_each(|other| draw_box(&mut pen, corners(&other), TEAL_600));
        draw_box(&mut pen, corners(&cell), Color::WHITE);
    }
}

fn draw_sweeps(
    mut pen: Pen,
    swept: Query<(Entity, &GlobalTransform), With<Swept>>,
    mut started: MessageReader<CollisionStarted>,
    (mut before, mut hits): (Local<EntityHashMap<Vec3>>, Local<Vec<(u32, [Vec3; 2])>>),
) {
    let now = swept.iter().map(|(entity, pose)| (entity, pose.translation()));
    let now: EntityHashMap<_> = pen.config_ext.sweeps.then_some(now).into_iter().flatten().collect();
    let step = |entity: &Entity| Some([*before.get(entity)?, *now.get(entity)?]).filter(|[from, to]| from != to);
    now.keys().filter_map(step).for_each(|[from, to]| _ = pen.arrow(from, to, FUCHSIA_400));
    for event in started.read() {
        if let Some((hit, [from, to])) = event.swept.zip(step(&event.entity).or(step(&event.other))) {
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
        views.iter().flat_map(|view| view.rims_in_world()).for_each(|[from, to]| pen.line(from, to, CYAN_300));
    }
}
