//! Drawing a scenery into part of the screen: front to back, and skipping what is hidden.

use std::ops::Range;

use glam::{DMat4, DVec2};
use smallvec::SmallVec;

use super::batch::{Batch, Candidate, Instance};
use super::facet::facing_field;
use super::painter::{clip_rim, rim_of};
use super::screen::Screen;
use super::sheets::{LEAST_FACES, Sheets};
use crate::bvh::{Aabb2, Aabb3, TreeContent};
use crate::mesh::Cluster;
use crate::model::Key;
use crate::trapezoids::Place;
use crate::zbuffer::scene::{Footprint, Placed, Projection, Role, Scenery, ViewError, Viewpoint};

/// A cluster of up to so many faces is projected at once, and tried as a sheet. A larger one has
/// less outline for each face, but is likelier to fail.
const BATCH_FACES: usize = 200;

/// The working lists of a drawing, kept for the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Workspace {
    batch: Batch,
    sheets: Sheets,
}

impl Workspace {
    pub fn bytes(&self) -> usize {
        self.batch.bytes() + self.sheets.bytes()
    }
}

/// What the normals in a box tell of it.
#[derive(Clone, Copy, PartialEq)]
enum Aspect {
    /// No face shows the side that is drawn.
    Away,
    /// It has few faces, and most seem not to. Sorting them out costs less than looking at all that
    /// covers the box. That holds only because the larger box round it was found to show.
    MostlyAway,
    Unknown,
}

/// One drawing of a scenery into one window.
pub(crate) struct Drawing<'a, K: Key> {
    pub scenery: &'a Scenery<K>,
    pub viewpoint: &'a Viewpoint<K>,
    pub projection: &'a Projection,
    pub window: Aabb2,
    pub max_vertices: usize,
    pub screen: &'a mut Screen<K>,
    pub workspace: &'a mut Workspace,
    /// Counts the faces that get as far as the map.
    pub faces_painted: &'a mut u64,
    /// Told the share of the work that is done, taking the halves of each box as equal work.
    pub progress: Option<&'a mut dyn FnMut(f32)>,
}

impl<K: Key> Viewpoint<K> {
    pub(crate) fn regards(&self, placed: &Placed<K>) -> bool {
        self.layers.intersects(&placed.prop.layers) && !self.ignored.contains(&placed.key)
    }
}

impl<K: Key> Drawing<'_, K> {
    pub fn report(&mut self, share: f32) {
        self.progress.iter_mut().for_each(|progress| progress(share));
    }

    pub fn check_size(&self) -> Result<(), ViewError> {
        let limit = self.max_vertices;
        if self.screen.map.vertex_count() > limit { Err(ViewError::TooComplex(limit)) } else { Ok(()) }
    }

    /// Draws one window of a finished screen again.
    pub fn redraw(&mut self, window: Aabb2) -> Result<(), ViewError> {
        self.window = window;
        self.screen.erase(&window);
        self.draw_scenery()?;
        self.screen.recount(&window);
        Ok(())
    }

    /// Draws all props that hide things.
    pub fn draw_scenery(&mut self) -> Result<(), ViewError> {
        let scenery = self.scenery;
        let Some(root) = scenery.groups.root() else {
            return Ok(());
        };
        let (matrix, bounds) = (self.projection.clip_from_world, |node| scenery.groups.node(node).bounds);
        self.front_to_back(
            (root, [0.0, 1.0]),
            &matrix,
            bounds,
            |_| Aspect::Unknown,
            |drawing, node, footprint, work| match scenery.groups.node(node).content {
                TreeContent::Halves(halves) => Ok(Some(halves)),
                TreeContent::Leaf(row) => {
                    let is_drawn =
                        |placed: &&Placed<K>| placed.prop.role != Role::OnlySeen && drawing.viewpoint.regards(placed);
                    if let Some(placed) = scenery.props[row].as_ref().filter(is_drawn) {
                        drawing.draw_prop(placed, footprint, work)?;
                    }
                    Ok(None)
                }
            },
        )
    }

    /// Walks nested boxes, nearer half first, and calls `open` with each that is not hidden. Each
    /// goes with its stretch of all the work.
    #[inline]
    fn front_to_back<N: Copy>(
        &mut self,
        root: (N, [f32; 2]),
        matrix: &DMat4,
        bounds: impl Fn(N) -> Aabb3,
        aspect: impl Fn(N) -> Aspect,
        mut open: impl FnMut(&mut Self, N, &Footprint, [f32; 2]) -> Result<Option<[N; 2]>, ViewError>,
    ) -> Result<(), ViewError> {
        let mut stack: SmallVec<[_; 48]> = SmallVec::from_slice(&[root]);
        // A point, or for a parallel projection a direction. NaN for a flat prop, where order is moot.
        let eye = matrix.inverse().z_axis;
        while let Some((node, work)) = stack.pop() {
            let aspect = aspect(node);
            let footprint =
                (aspect != Aspect::Away).then(|| self.projection.footprint(matrix, &bounds(node), &self.window));
            let Some(footprint) = footprint.flatten() else {
                continue;
            };
            if (aspect == Aspect::MostlyAway || !self.screen.hides_box(&footprint))
                && let Some([a, b]) = open(self, node, &footprint, work)?
            {
                // The half on the eye's side of the plane between them cannot be behind the other.
                let (first, second) = (bounds(a), bounds(b));
                let (shared_low, shared_high, gap) =
                    (first.low.max(second.low), first.high.min(second.high), second.centre() - first.centre());
                let axis = (gap.abs() / ((shared_high - shared_low).max(glam::DVec3::ZERO) + gap.length() * 1e-3))
                    .max_position();
                let nearness = gap[axis] * (eye[axis] - shared_low[axis].midpoint(shared_high[axis]) * eye.w);
                let ([far, near], middle) = (if nearness > 0.0 { [a, b] } else { [b, a] }, work[0].midpoint(work[1]));
                stack.extend([(far, [middle, work[1]]), (near, [work[0], middle])]);
                if work[1] - work[0] > 0.005 {
                    self.report(work[0]);
                }
            }
        }
        Ok(())
    }

    /// Draws a prop whose box is not hidden.
    pub fn draw_prop(&mut self, placed: &Placed<K>, footprint: &Footprint, work: [f32; 2]) -> Result<(), ViewError> {
        let mesh = &placed.prop.mesh.0;
        let pose = placed.prop.pose.as_daffine3();
        let clip_from_local = self.projection.clip_from_world * pose;
        let handedness = clip_from_local.determinant();
        let far_side = if footprint.is_ahead && handedness != 0.0 { -handedness.signum() } else { 0.0 };
        let seen = self.screen.map.labels.hold_prop(placed);
        let instance = Instance { placed, projection: self.projection, clip_from_local, far_side, seen };
        self.workspace.batch.faces = 0..0;

        let open = |drawing: &mut Self, cluster: u32| drawing.open_cluster(&instance, &mesh.clusters[cluster as usize]);
        let result = match mesh.clusters.len() {
            0 => Ok(()),
            1 => open(self, 0).map(drop),
            _ => {
                // A face that is level with another may win, so a cluster's box has room for error.
                let margin = pose.matrix3.inverse().abs() * placed.error;
                let margin = if margin.is_finite() { margin } else { glam::DVec3::ZERO };
                let bounds = |cluster: u32| mesh.clusters[cluster as usize].bounds.grown(margin);
                let field = facing_field(&clip_from_local);
                let aspect = |cluster: u32| {
                    let cluster = &mesh.clusters[cluster as usize];
                    let ways = instance.ways_away(cluster, field);
                    let is_small = (1..=2 * BATCH_FACES).contains(&cluster.faces.len());
                    match cluster.normals {
                        normals if normals.are_along(&ways) => Aspect::Away,
                        normals if is_small && normals.lean_along(ways.centre()) => Aspect::MostlyAway,
                        _ => Aspect::Unknown,
                    }
                };
                self.front_to_back((0, work), &clip_from_local, bounds, aspect, |drawing, cluster, _, _| {
                    open(drawing, cluster)
                })
            }
        };
        self.screen.map.labels.release_prop(instance.seen);
        result
    }

    /// Draws the faces of a cluster, or else returns its halves.
    fn open_cluster(&mut self, instance: &Instance<K>, cluster: &Cluster) -> Result<Option<[u32; 2]>, ViewError> {
        let Workspace { batch, sheets } = self.workspace;
        if cluster.faces.is_empty() || cluster.faces.len() > BATCH_FACES {
            return Ok(cluster.halves);
        } else if !batch.has(&cluster.faces) {
            batch.project(instance, cluster.faces.clone(), &self.window);
            if batch.candidates.len() >= LEAST_FACES {
                sheets.prepare(batch, instance);
            }
        }
        let run = batch.candidates_of(&cluster.faces);
        let mut sheet = None;
        if run.len() >= LEAST_FACES {
            sheet = self.screen.paint_sheet(sheets, batch, instance, run.clone());
            if sheet.is_none() && cluster.halves.is_some() {
                return Ok(cluster.halves);
            }
        }
        *self.faces_painted += sheet.unwrap_or(0) as u64;
        self.draw_faces(instance, run, sheet.is_some());
        self.check_size().map(|()| None)
    }

    /// Draws a `run` of the batch's candidates one by one, but for those that are in a sheet.
    fn draw_faces(&mut self, instance: &Instance<K>, run: Range<usize>, has_sheet: bool) {
        for index in run {
            let candidate = self.workspace.batch.candidates[index];
            if !(has_sheet && self.workspace.sheets.takes(&candidate)) {
                self.draw_face(instance, &candidate);
            }
        }
    }

    #[inline(always)]
    fn draw_face(&mut self, instance: &Instance<K>, candidate: &Candidate) {
        let Some(mut facet) = self.workspace.batch.facet(instance, candidate) else { return };
        let area = Aabb2::around(facet.corners.iter().copied());
        let Some(shown) = area.overlap(&self.window) else { return };
        facet.start_at_top();
        let mut rim = rim_of(&facet.corners);
        if shown != area {
            rim = clip_rim(rim, &self.window);
            if rim.is_empty() {
                return;
            }
        }

        // A corner that a neighbour has put in the map saves a search.
        let hints = self.workspace.batch.hints(candidate).into_iter();
        let map = &self.screen.map;
        let known = hints.filter(|&vertex| shown == area && map.has_grid_vertex(vertex)).find_map(|vertex| {
            Some((facet.corners.iter().position(|&corner| corner == { map[vertex].at })?, Place::Vertex(vertex)))
        });
        let (first, place) = known.unwrap_or_else(|| (0, self.screen.locate(&rim[0].0)));
        if known.is_none() && self.screen.hides_facet(&facet, place, (shown != area).then_some(&shown)) {
            return;
        }

        *self.faces_painted += 1;
        let start = self.screen.map.vertex_for(&rim[first].0, place);
        let row = self.screen.map.labels.add_facet(facet, instance.seen, candidate.face);
        self.screen.paint(row, &rim, first, start);
        self.screen.map.labels.release(row);
        let Screen { map, scratch, .. } = &*self.screen;
        let find = |at: DVec2| scratch.corners.iter().copied().find(|&vertex| at == { map[vertex].at });
        self.workspace.batch.set_hints(candidate, find);
    }
}
