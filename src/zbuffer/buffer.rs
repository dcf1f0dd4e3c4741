//! One viewer's buffer: keeping it up to date, and what it shows. [`super::paint`] tells how it is drawn.

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::paint::{Drawing, FacetId, Screen, SeeThrough, SeenId, Strip, ViewInput, Workspace};
use super::scene::{Footprint, HALF_SCREEN, Projection, Role, SCREEN, Scenery, ViewError, Viewpoint};
use crate::base::invariant::InvariantError;
use crate::base::scratch::List;
use crate::bvh::Aabb2;
use crate::model::Key;
use crate::trapezoids::{Border, Patch, trace_patches};

/// With more changed parts of the screen than this, all of it is drawn afresh.
const MAX_WINDOWS: usize = 64;

/// The size of a [`SpaceZBuffer`], and the work that it has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ViewStats {
    /// The corners and crossings on the screen.
    pub vertices: usize,
    /// The faces so far that were not found hidden beforehand.
    pub faces_painted: u64,
    /// The updates so far that drew the whole screen.
    pub full_updates: u64,
    /// The updates so far that drew only what changed.
    pub partial_updates: u64,
}

/// What is seen of one flat face.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Surface<K> {
    /// The key of the prop.
    pub entity: K,
    /// The face's normal in the world, towards the viewer.
    pub normal: Vec3,
    /// Where it shows, in screen coordinates.
    pub patches: Vec<Patch>,
}

/// What one viewer sees, as polygons on its screen.
///
/// Faces may pierce each other or hide each other in a cycle. Where two lie in one plane, the prop
/// with the lesser key is seen, and within a prop the earlier triangle. A prop that shows only
/// through a crack thinner than 2⁻²⁰ of the screen is not visible.
///
/// ```
/// use bevy_space_model::mesh::TriangleMesh;
/// use bevy_space_model::zbuffer::{Lens, Prop, Scenery, SpaceZBuffer, Viewpoint};
/// use glam::{Affine3A, Vec3, vec3};
///
/// let half = TriangleMesh::new(&[vec3(-1., -1., 0.), vec3(1., -1., 0.), vec3(1., 1., 0.)], &[[0, 1, 2]])?;
/// let mut scenery = Scenery::default();
/// scenery.set("near", Prop::new(half.clone(), Affine3A::from_translation(-Vec3::Z)))?;
/// scenery.set("far", Prop::new(half, Affine3A::from_translation(-2.0 * Vec3::Z)))?;
///
/// let mut buffer = SpaceZBuffer::default();
/// buffer.update(&scenery, &Viewpoint::new(Lens::orthographic(2.0, 2.0), Affine3A::IDENTITY))?;
/// assert_eq!(buffer.visible(), [("near", 0.5)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct SpaceZBuffer<K: Key> {
    pub(super) screen: Screen<K>,
    pub(super) see_through: SeeThrough<K>,
    /// A second screen, on which each see-through prop in turn is drawn with the opaque ones.
    spare: Option<Box<Screen<K>>>,
    /// `None` before the first update, during one, and after one that failed.
    pub(super) shown: Option<Shown<K>>,
    workspace: Workspace,
    strips: Vec<Strip<K>>,
    /// How many faces the last full update painted.
    last_faces: Option<u64>,
    stats: ViewStats,
}

impl<K: Key> Default for SpaceZBuffer<K> {
    fn default() -> Self {
        Self {
            screen: Screen::default(),
            see_through: SeeThrough::default(),
            spare: None,
            shown: None,
            workspace: Workspace::default(),
            strips: Vec::new(),
            last_faces: None,
            stats: ViewStats::default(),
        }
    }
}

/// What the screen shows.
#[derive(Clone, Debug)]
pub(super) struct Shown<K> {
    pub viewpoint: Viewpoint<K>,
    pub projection: Projection,
    /// The stamp of the scenery's last change.
    stamp: u64,
}

/// Empties a buffer whose update does not finish, because of an error or a panic.
struct UpdateGuard<'a, K: Key>(&'a mut SpaceZBuffer<K>);

impl<K: Key> Drop for UpdateGuard<'_, K> {
    fn drop(&mut self) {
        if self.0.shown.is_none() {
            *self.0 = SpaceZBuffer { stats: self.0.stats, ..SpaceZBuffer::default() };
        }
    }
}

fn share_of_screen(area: f64) -> f32 {
    (area / SCREEN.area()) as f32
}

impl<K: Key> SpaceZBuffer<K> {
    /// Makes the buffer show `scenery` from `viewpoint`, and says whether that took any drawing.
    ///
    /// If the viewpoint is the same as last time, only the parts of the screen where props came,
    /// went or moved are drawn. A bad viewpoint leaves the buffer as it was, and a view that is
    /// too complex leaves it empty.
    pub fn update(&mut self, scenery: &Scenery<K>, viewpoint: &Viewpoint<K>) -> Result<bool, ViewError> {
        self.update_with_progress(scenery, viewpoint, &mut |_| {})
    }

    /// As [`Self::update`], and tells `progress` now and then about what share of the work is done.
    /// If `progress` panics, the buffer is left empty, and the next update draws all of it.
    pub fn update_with_progress(
        &mut self,
        scenery: &Scenery<K>,
        viewpoint: &Viewpoint<K>,
        progress: &mut dyn FnMut(f32),
    ) -> Result<bool, ViewError> {
        if self.is_current(scenery, viewpoint) {
            return Ok(false);
        }
        let projection = Projection::new(&viewpoint.lens, &viewpoint.pose)?;
        let windows = self.changed_windows(scenery, viewpoint, &projection);
        let last = self.shown.take();
        let guard = UpdateGuard(self);
        let buffer = &mut *guard.0;
        let changes = last.as_ref().and_then(|shown| scenery.changes_after(shown.stamp)).into_iter().flatten();
        for placed in changes.filter_map(|change| scenery.props[change.partly_changed?].as_ref()) {
            buffer.screen.map.labels.follow(placed);
        }
        let max_vertices = viewpoint.max_vertices.min(1 << 28);
        let input = ViewInput { scenery, viewpoint, projection: &projection, max_vertices };
        buffer.draw(input, windows.as_deref().map(Vec::as_slice), progress)?;
        // The last viewpoint's list is used again, so that a steady frame allocates nothing.
        let mut ignored = last.map(|last| last.viewpoint.ignored).unwrap_or_default();
        ignored.clone_from(&viewpoint.ignored);
        let viewpoint = Viewpoint { ignored, layers: viewpoint.layers.clone(), ..*viewpoint };
        buffer.shown = Some(Shown { viewpoint, projection, stamp: scenery.stamp() });
        Ok(windows.is_none_or(|windows| !windows.is_empty()))
    }

    /// Whether nothing at all has changed since the last [`Self::update`].
    pub fn is_current(&self, scenery: &Scenery<K>, viewpoint: &Viewpoint<K>) -> bool {
        self.shown.as_ref().is_some_and(|shown| shown.stamp == scenery.stamp() && shown.viewpoint == *viewpoint)
    }

    /// The parts of the screen to draw again, or `None` for all of it.
    fn changed_windows(
        &self,
        scenery: &Scenery<K>,
        viewpoint: &Viewpoint<K>,
        projection: &Projection,
    ) -> Option<List<Aabb2>> {
        let shown = self.shown.as_ref().filter(|shown| shown.viewpoint == *viewpoint && !self.screen.scratch.is_worn());
        let places = scenery.changes_after(shown?.stamp)?.flat_map(|change| change.places.iter().flatten());
        let mut windows: List<Aabb2> = List::default();
        for (bounds, _) in places.filter(|(_, layers)| layers.intersects(&viewpoint.layers)) {
            let Some(Footprint { mut area, .. }) = projection.footprint_in_world(bounds) else { continue };
            // No two windows overlap: the new one takes in each that it meets.
            while let Some(index) = windows.iter().position(|other| other.overlap(&area).is_some()) {
                area = area.union(&windows.swap_remove(index));
            }
            windows.push(area);
            if windows.len() > MAX_WINDOWS {
                return None;
            }
        }
        (windows.iter().map(Aabb2::area).sum::<f64>() < SCREEN.area() / 2.0).then_some(windows)
    }

    /// Draws `windows`, or else the whole screen: first the props that hide things, then the others.
    fn draw(
        &mut self,
        input: ViewInput<K>,
        windows: Option<&[Aabb2]>,
        progress: &mut dyn FnMut(f32),
    ) -> Result<(), ViewError> {
        let Self { screen, workspace, stats, see_through, spare, strips, last_faces, .. } = self;
        let ViewInput { scenery, viewpoint, projection, .. } = input;
        let (faces_before, faces_painted) = (stats.faces_painted, &mut stats.faces_painted);
        let mut drawing = Drawing { input, window: SCREEN, screen, workspace, faces_painted, progress: Some(progress) };
        match windows {
            Some([]) => return Ok(()),
            Some(windows) => {
                stats.partial_updates += 1;
                windows.iter().try_for_each(|&window| drawing.redraw(window))?;
            }
            None => {
                stats.full_updates += 1;
                let guess = || scenery.all().take(4096).map(|placed| placed.prop.mesh.0.faces.len() as u64 / 2).sum();
                drawing.draw_all(strips, last_faces.unwrap_or_else(guess))?;
                *last_faces = Some(*faces_painted - faces_before);
            }
        }

        let is_changed =
            |area: &Aabb2| windows.is_none_or(|all| all.iter().any(|window| window.overlap(area).is_some()));
        see_through.forget(is_changed);
        for placed in scenery.see_through.iter().filter_map(|&key| scenery.placed(key)) {
            if viewpoint.includes(placed)
                && let Some(footprint) = projection.footprint_in_world(&placed.bounds)
                && is_changed(&footprint.area)
                && !screen.hides_box(&footprint)
            {
                let (spare, window): (&mut Screen<K>, _) = (spare.get_or_insert_default(), footprint.area);
                let mut drawing = Drawing { input, window, screen: spare, workspace, faces_painted, progress: None };
                drawing.draw_prop(placed, &footprint, [0.0, 1.0])?;
                drawing.draw_scenery()?;
                spare.tally_all();
                if let Some((row, area)) = spare.visible_row(placed.key) {
                    see_through.insert(placed.key, window, share_of_screen(area), spare, row);
                }
                spare.clear();
            }
        }
        Ok(())
    }

    /// The viewpoint that the buffer shows.
    pub fn viewpoint(&self) -> Option<&Viewpoint<K>> {
        self.shown.as_ref().map(|shown| &shown.viewpoint)
    }

    /// The visible props in order of key, each with its share of the screen's area.
    pub fn visible(&self) -> Vec<(K, f32)> {
        let mut visible: Vec<_> = self.shares().collect();
        visible.sort_unstable_by_key(|&(key, _)| key);
        visible
    }

    /// As [`Self::visible`], in any order.
    pub(crate) fn shares(&self) -> impl Iterator<Item = (K, f32)> + '_ {
        let seen = self.screen.map.labels.seen.rows().filter_map(|(_, seen)| seen.as_ref());
        let opaque = seen.filter(|seen| seen.is_visible()).map(|seen| (seen.key, share_of_screen(seen.area)));
        opaque.chain(self.see_through.shares())
    }

    /// The share of the screen's area where a prop is seen, from 0 to 1.
    pub fn share_of(&self, key: K) -> f32 {
        match self.screen.visible_row(key) {
            Some((_, area)) => share_of_screen(area),
            None => self.see_through.share_of(key),
        }
    }

    /// Whether any of a prop is seen.
    pub fn sees(&self, key: K) -> bool {
        self.share_of(key) > 0.0
    }

    /// Where a prop is seen, in screen coordinates.
    pub fn patches_of(&self, key: K) -> Vec<Patch> {
        match self.screen.visible_row(key) {
            Some((row, _)) => {
                trace_patches(&self.screen.map, &self.screen.borders_of(row).collect::<Vec<_>>(), 1.0 / HALF_SCREEN)
            }
            None => self.see_through.patches_of(key).to_vec(),
        }
    }

    /// What is seen of each flat face of the opaque props. No two overlap.
    pub fn surfaces(&self) -> Vec<Surface<K>> {
        let painted = &self.screen.map.labels;
        let mut faces: FxHashMap<(SeenId, u32), (FacetId, Vec<Border>)> = FxHashMap::default();
        for edge in self.screen.map.edge_ids().filter(|&edge| self.screen.divides(edge)) {
            for (facet, inside_under) in self.screen.facets_beside(edge).into_iter().zip([true, false]) {
                if let Some(face) = painted.face(facet) {
                    faces.entry(face).or_insert((facet, Vec::new())).1.push(Border { edge, inside_under });
                }
            }
        }
        let surface = |((_, face), (facet, borders)): ((SeenId, u32), (FacetId, Vec<Border>))| {
            let key = painted.seen(facet).filter(|seen| seen.prop.role == Role::Opaque)?.key;
            let patches = trace_patches(&self.screen.map, &borders, 1.0 / HALF_SCREEN);
            Some((face, Surface { entity: key, normal: self.screen.facet(facet)?.normal, patches }))
        };
        let mut surfaces: Vec<_> = faces.into_iter().filter_map(surface).collect();
        surfaces.sort_unstable_by_key(|(face, surface)| (surface.entity, *face));
        surfaces.into_iter().map(|(_, surface)| surface).collect()
    }

    /// The buffer's size, and counts of its work.
    pub fn stats(&self) -> ViewStats {
        ViewStats { vertices: self.screen.map.vertex_count(), ..self.stats }
    }

    /// The bytes of all tables, spare capacity included.
    pub fn memory_bytes(&self) -> usize {
        let see_through = self.see_through.bytes() + self.spare.as_ref().map_or(0, |spare| spare.bytes());
        self.screen.bytes() + self.workspace.bytes() + see_through + self.strips.iter().map(Strip::bytes).sum::<usize>()
    }

    /// Checks every invariant of the buffer. This visits all of it, and is meant for tests.
    pub fn validate(&self) -> Result<(), InvariantError> {
        self.screen.validate()
    }
}
