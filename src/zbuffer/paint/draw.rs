//! Drawing a scenery into part of the screen: front to back, and skipping what is hidden.
//!
//! - **Needs:** a window of the screen that holds nothing out of date.
//! - **Works** by one walk, over the BVH of props and then over that of each mesh's clusters. A box is
//!   opened only if the cells do not hide it, so the cost follows what is seen.
//! - **Keeps:** the screen shows the nearest of the faces so far. A skipped face is behind one of them.

use glam::{DMat4, DVec2, DVec3, DVec4};
use smallvec::SmallVec;

use super::batch::{Batch, Candidate, Instance};
use super::behind::Behind;
use super::facet::facing_field;
use super::painter::{clip_outline, outline_through};
use super::screen::Screen;
use super::sheets::{LEAST_FACES, Sheets};
use crate::bvh::{Aabb2, Aabb3, FixedNodeId, Subtree};
use crate::model::Key;
use crate::trapezoids::Place;
use crate::zbuffer::scene::{Footprint, PlacedProp, Projection, PropId, Role, Scenery, ViewError, Viewpoint};

/// A cluster of up to so many faces is projected at once, and tried as a sheet. A larger one has
/// less outline for each face, but is likelier to fail.
const BATCH_FACES: usize = 200;

/// The shares of all work that are done before and after a node is drawn, from 0 to 1.
type Work = [f32; 2];

/// The working lists of a drawing, kept for the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Workspace {
    batch: Batch,
    sheets: Sheets,
    behind: Behind,
}

impl Workspace {
    pub fn bytes(&self) -> usize {
        self.batch.bytes() + self.sheets.bytes() + self.behind.bytes()
    }
}

/// How many of the faces in a box are back faces: those that show a side that is not drawn.
#[derive(Clone, Copy, PartialEq)]
enum BackFaces {
    All,
    /// It has few faces, and most seem to be. Sorting them out costs less than an occlusion test
    /// of the box. That holds only because the larger box round it was found to show.
    Most,
    Unknown,
}

/// What is to be drawn.
#[derive(Clone, Copy)]
pub(crate) struct ViewInput<'a, K: Key> {
    pub scenery: &'a Scenery<K>,
    pub viewpoint: &'a Viewpoint<K>,
    pub projection: &'a Projection,
    pub max_vertices: usize,
}

/// One drawing of a scenery into one window of a screen.
pub(crate) struct Drawing<'a, K: Key> {
    pub input: ViewInput<'a, K>,
    pub window: Aabb2,
    pub screen: &'a mut Screen<K>,
    pub workspace: &'a mut Workspace,
    /// Counts the faces that get as far as the map.
    pub faces_painted: &'a mut u64,
    /// Told the share of the work that is done, taking the halves of each box as equal work.
    pub progress: Option<&'a mut dyn FnMut(f32)>,
}

impl<K: Key> Drawing<'_, K> {
    pub fn report(&mut self, share: f32) {
        if let Some(progress) = &mut self.progress {
            progress(share);
        }
    }

    pub fn check_size(&self) -> Result<(), ViewError> {
        let limit = self.input.max_vertices;
        if self.screen.map.vertex_count() > limit { Err(ViewError::TooComplex(limit)) } else { Ok(()) }
    }

    /// Draws one window of a finished screen again, and keeps the props' tallies right.
    pub fn redraw(&mut self, window: Aabb2) -> Result<(), ViewError> {
        self.window = window;
        self.screen.erase(&window);
        self.draw_scenery()?;
        self.screen.recount(&window);
        Ok(())
    }

    /// Draws all props that hide things.
    pub fn draw_scenery(&mut self) -> Result<(), ViewError> {
        let ViewInput { scenery, viewpoint, projection, .. } = self.input;
        let open = |drawing: &mut Self, subtree, footprint: &Footprint, work| match subtree {
            Subtree::Group(group) => Ok(Some(scenery.bvh.halves(&group))),
            Subtree::Item(row) => match &scenery.props[PropId(row)] {
                Some(placed) if placed.prop.role != Role::OnlySeen && viewpoint.includes(placed) => {
                    drawing.draw_prop(placed, footprint, work).map(|()| None)
                }
                _ => Ok(None),
            },
        };
        let (bounds, mut work) = (|subtree| scenery.bounds_of(subtree), [0.0, 1.0]);
        for root in scenery.roots() {
            self.front_to_back((root, work), &projection.clip_from_world, bounds, |_| BackFaces::Unknown, open)?;
            // Progress is reported for the first tree only.
            work = [1.0; 2];
        }
        Ok(())
    }

    /// Walks a binary tree of boxes, nearer half first. `open` gets each node that may show, and
    /// either draws it or returns its halves.
    fn front_to_back<N: Copy>(
        &mut self,
        root: (N, Work),
        clip_from_local: &DMat4,
        bounds: impl Fn(N) -> Aabb3,
        back_faces: impl Fn(N) -> BackFaces,
        mut open: impl FnMut(&mut Self, N, &Footprint, Work) -> Result<Option<[N; 2]>, ViewError>,
    ) -> Result<(), ViewError> {
        let mut stack: SmallVec<[_; 48]> = SmallVec::from_slice(&[root]);
        // A point, or for a parallel projection a direction. NaN for a flat prop, where order is moot.
        let eye = clip_from_local.inverse().z_axis;
        // All that may show and is not yet drawn is under a node on the stack, with the nearest on top.
        while let Some((node, work)) = stack.pop() {
            let back_faces = back_faces(node);
            if back_faces != BackFaces::All
                && let Some(footprint) = self.input.projection.footprint(clip_from_local, &bounds(node), &self.window)
                && (back_faces == BackFaces::Most || !self.screen.hides_box(&footprint))
                && let Some([a, b]) = open(self, node, &footprint, work)?
            {
                let [far, near] = if is_second_nearer(&bounds(a), &bounds(b), eye) { [a, b] } else { [b, a] };
                let middle = work[0].midpoint(work[1]);
                stack.extend([(far, [middle, work[1]]), (near, [work[0], middle])]);
                if work[1] - work[0] > 0.005 {
                    self.report(work[0]);
                }
            }
        }
        Ok(())
    }

    /// Draws a prop whose box is not hidden.
    pub fn draw_prop(&mut self, placed: &PlacedProp<K>, footprint: &Footprint, work: Work) -> Result<(), ViewError> {
        let (mesh, projection) = (&*placed.prop.mesh.0, self.input.projection);
        let Some(root) = mesh.clusters.root() else { return Ok(()) };
        let (pose, sides) = (placed.prop.pose.as_daffine3(), placed.prop.sides);
        let clip_from_local = projection.clip_from_world * pose;
        let handedness = clip_from_local.determinant();
        let far_side = if footprint.is_ahead && handedness != 0.0 { -handedness.signum() } else { 0.0 };
        let seen = self.screen.map.labels.hold_prop(placed);
        let instance = Instance { mesh, sides, error: placed.error, projection, clip_from_local, far_side, seen };
        self.workspace.batch.faces = 0..0;

        let result = if mesh.clusters.halves(root).is_none() {
            self.draw_small_prop(&instance, root, &placed.bounds)
        } else {
            // A face that is coplanar with another may win, so a cluster's box is grown by the error.
            let margin = pose.matrix3.inverse().abs() * placed.error;
            let margin = if margin.is_finite() { margin } else { DVec3::ZERO };
            let bounds = |node| mesh.clusters.node(node).bounds.grown(margin);
            let field = facing_field(&clip_from_local);
            let back_faces = |node| {
                let cluster = mesh.clusters.node(node);
                let away = instance.directions_away(cluster, field);
                let is_small = (1..=2 * BATCH_FACES).contains(&cluster.faces.len());
                match cluster.normals {
                    normals if normals.all_point_along(&away) => BackFaces::All,
                    normals if is_small && normals.most_point_along(away.centre()) => BackFaces::Most,
                    _ => BackFaces::Unknown,
                }
            };
            let open = |drawing: &mut Self, node, _: &Footprint, _| drawing.open_cluster(&instance, node);
            self.front_to_back((root, work), &clip_from_local, bounds, back_faces, open)
        };
        self.screen.map.labels.release_prop(seen);
        result
    }

    /// Draws a prop that has just one cluster, and these `bounds` in the world.
    fn draw_small_prop(&mut self, instance: &Instance, root: FixedNodeId, bounds: &Aabb3) -> Result<(), ViewError> {
        let Workspace { batch, sheets, behind } = self.workspace;
        batch.project(instance, instance.mesh.clusters.node(root).faces.clone(), &self.window);
        if batch.candidates.len() >= LEAST_FACES {
            sheets.prepare(batch, instance);
        } else if let Some(faces) = self.screen.paint_behind(behind, batch, instance, bounds) {
            *self.faces_painted += faces as u64;
            return self.check_size();
        }
        self.open_cluster(instance, root).map(drop)
    }

    /// Draws the faces of a cluster, or else returns its halves: if it is too large for a batch, or
    /// if it fails as a sheet, as each half may yet pass.
    fn open_cluster(&mut self, instance: &Instance, node: FixedNodeId) -> Result<Option<[FixedNodeId; 2]>, ViewError> {
        let Workspace { batch, sheets, .. } = self.workspace;
        let (faces, halves) = (&instance.mesh.clusters.node(node).faces, instance.mesh.clusters.halves(node));
        if faces.is_empty() || faces.len() > BATCH_FACES {
            return Ok(halves);
        } else if !batch.has(faces) {
            batch.project(instance, faces.clone(), &self.window);
            if batch.candidates.len() >= LEAST_FACES {
                sheets.prepare(batch, instance);
            }
        }
        let run = batch.candidates_of(faces);
        let mut sheet_faces = None;
        if run.len() >= LEAST_FACES {
            sheet_faces = self.screen.paint_sheet(sheets, batch, instance, run.clone());
            if sheet_faces.is_none() && halves.is_some() {
                return Ok(halves);
            }
        }
        *self.faces_painted += sheet_faces.unwrap_or(0) as u64;
        for index in run {
            let candidate = self.workspace.batch.candidates[index];
            if sheet_faces.is_none() || !self.workspace.sheets.takes(&candidate) {
                self.draw_face(instance, &candidate);
            }
        }
        self.check_size().map(|()| None)
    }

    /// Paints one face, unless it is outside the window or hidden.
    #[inline(always)]
    fn draw_face(&mut self, instance: &Instance, candidate: &Candidate) {
        let Some(mut facet) = self.workspace.batch.facet(instance, candidate) else { return };
        let area = Aabb2::around(facet.corners.iter().copied());
        let Some(shown) = area.overlap(&self.window) else { return };
        facet.start_at_top();
        let mut outline = outline_through(&facet.corners);
        if shown != area {
            outline = clip_outline(outline, &self.window);
            if outline.is_empty() {
                return;
            }
        }

        // A corner that a neighbour has put in the map saves a search. The face is then likely to show,
        // and is not tested for occlusion.
        let hints = self.workspace.batch.hints(candidate).into_iter();
        let map = &self.screen.map;
        let known = hints.filter(|&vertex| shown == area && map.has_grid_vertex(vertex)).find_map(|vertex| {
            // The braces copy a packed field, which cannot be borrowed.
            Some((facet.corners.iter().position(|&corner| corner == { map[vertex].at })?, Place::Vertex(vertex)))
        });
        let (first, place) = known.unwrap_or_else(|| (0, self.screen.locate(&outline[0].0)));
        if known.is_none() && self.screen.hides_facet(&facet, place, (shown != area).then_some(&shown)) {
            return;
        }

        *self.faces_painted += 1;
        let start = self.screen.map.vertex_for(&outline[first].0, place);
        let row = self.screen.map.labels.add_facet(facet, instance.seen, candidate.face);
        self.screen.paint(row, &outline, first, start);
        self.screen.map.labels.release(row);
        // The next faces look for their corners among these.
        let Screen { map, scratch, .. } = &*self.screen;
        let find = |at: DVec2| scratch.corners.iter().copied().find(|&vertex| at == { map[vertex].at });
        self.workspace.batch.set_hints(candidate, find);
    }
}

/// Whether the eye is on the second box's side of a plane between the two. The plane is across the
/// axis along which they overlap the least, for the distance between their centres.
#[inline]
fn is_second_nearer(first: &Aabb3, second: &Aabb3, eye: DVec4) -> bool {
    let (shared, gap) = (first.intersection(second), second.centre() - first.centre());
    let axis = (gap.abs() / (shared.size().max(DVec3::ZERO) + gap.length() * 1e-3)).max_position();
    gap[axis] * (eye[axis] - shared.low[axis].midpoint(shared.high[axis]) * eye.w) > 0.0
}
