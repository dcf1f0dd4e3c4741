//! Drawing a scenery into part of the screen: front to back, and skipping what is hidden.

use std::ops::ControlFlow;

use glam::{DMat4, DVec2};
use smallvec::SmallVec;

use super::facet::{ClipCorner, Facet, facing, facing_field};
use super::paint::{clip_rim, rim_of};
use super::projection::{Area, Footprint, Projection};
use super::scenery::Placed;
use super::screen::{Screen, SeenId};
use super::{Role, Scenery, Sides, ViewError, Viewpoint};
use crate::mesh::{Bounds, Cluster, ClusterContent, Face, TreeContent};
use crate::plane::Key;
use crate::plane::map::{Passage, Place, Slot, VertexId, Window};
use crate::plane::pool::bytes_of;

/// A vertex of the mesh being drawn.
#[derive(Clone, Copy, Debug)]
struct Projected {
    /// The number of the prop's drawing that this was worked out for.
    drawing: u64,
    corner: ClipCorner,
    /// Where it was last put in the map. That row may hold another vertex by now.
    vertex: Option<VertexId>,
}

/// Projected vertices, kept so that the faces round one share its work. The table has a fixed
/// size, and faces come in an order that keeps their vertices in it.
#[derive(Clone, Debug, Default)]
pub(super) struct VertexCache {
    entries: Vec<(u32, Projected)>,
    drawing: u64,
}

const CACHED_VERTICES: usize = 2048;

impl VertexCache {
    pub fn bytes(&self) -> usize {
        bytes_of(&self.entries)
    }
}

/// One drawing of a scenery into one window.
pub(super) struct Drawing<'a, K: Key> {
    pub scenery: &'a Scenery<K>,
    pub viewpoint: &'a Viewpoint<K>,
    pub projection: &'a Projection,
    pub window: Area,
    pub max_vertices: usize,
    pub screen: &'a mut Screen<K>,
    pub cache: &'a mut VertexCache,
    /// Counts the faces that get as far as the map.
    pub faces_painted: &'a mut u64,
    /// Told the share of the work that is done, taking the halves of each box as equal work.
    pub progress: Option<&'a mut dyn FnMut(f32)>,
}

/// What the faces of one prop share.
struct Instance<'a, K> {
    placed: &'a Placed<K>,
    clip_from_local: DMat4,
    /// What [`Face::outward`] times its facing is for the far side of a closed surface; 0 if the
    /// viewer may be inside.
    far_side: f64,
    seen: SeenId,
}

impl<K> Instance<'_, K> {
    /// Whether no face of a cluster is drawn, for the side that it shows. See [`facing_field`].
    #[inline]
    fn faces_away(&self, cluster: &Cluster, (scale, shift): (f64, glam::DVec3)) -> bool {
        let undrawn = match self.placed.prop.sides {
            Sides::Both => f64::from(cluster.normals.outward) * self.far_side,
            Sides::Front => -1.0,
            Sides::Back => 1.0,
        };
        let ways = [cluster.bounds.low, cluster.bounds.high].map(|corner| (corner * scale + shift) * undrawn);
        cluster.normals.are_along(&Bounds::around(ways))
    }
}

impl<K: Key> Viewpoint<K> {
    pub(super) fn regards(&self, placed: &Placed<K>) -> bool {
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
    pub fn redraw(&mut self, window: Area) -> Result<(), ViewError> {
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
            |_| false,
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
        bounds: impl Fn(N) -> Bounds,
        faces_away: impl Fn(N) -> bool,
        mut open: impl FnMut(&mut Self, N, &Footprint, [f32; 2]) -> Result<Option<[N; 2]>, ViewError>,
    ) -> Result<(), ViewError> {
        let mut stack: SmallVec<[_; 48]> = SmallVec::from_slice(&[root]);
        // A point, or for a parallel projection a direction. NaN for a flat prop, where order is moot.
        let eye = matrix.inverse().z_axis;
        while let Some((node, work)) = stack.pop() {
            let footprint = (!faces_away(node)).then(|| self.projection.footprint(matrix, &bounds(node), &self.window));
            let Some(footprint) = footprint.flatten() else {
                continue;
            };
            if !self.screen.hides_box(&footprint)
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
        let instance = Instance { placed, clip_from_local, far_side, seen: self.screen.map.labels.hold_prop(placed) };
        self.cache.drawing += 1;
        let needed = mesh.positions.len().min(CACHED_VERTICES);
        if self.cache.entries.len() < needed {
            self.cache
                .entries
                .resize(needed, (0, Projected { drawing: 0, corner: ClipCorner::default(), vertex: None }));
        }

        let open = |drawing: &mut Self, cluster: u32| match &mesh.clusters[cluster as usize].content {
            ClusterContent::Halves(halves) => Ok(Some(*halves)),
            ClusterContent::Faces(faces) => {
                faces.clone().for_each(|face| drawing.draw_face(&instance, face));
                drawing.check_size().map(|()| None)
            }
        };
        let result = match mesh.clusters.len() {
            0 => Ok(()),
            1 => open(self, 0).map(drop),
            _ => {
                // A face that is level with another may win, so a cluster's box has room for error.
                let margin = pose.matrix3.inverse().abs() * placed.error;
                let margin = if margin.is_finite() { margin } else { glam::DVec3::ZERO };
                let bounds = |cluster: u32| mesh.clusters[cluster as usize].bounds.grown(margin);
                let field = facing_field(&clip_from_local);
                let faces_away = |cluster: u32| instance.faces_away(&mesh.clusters[cluster as usize], field);
                self.front_to_back((0, work), &clip_from_local, bounds, faces_away, |drawing, cluster, _, _| {
                    open(drawing, cluster)
                })
            }
        };
        self.screen.map.labels.release_prop(instance.seen);
        result
    }

    #[inline(always)]
    fn project(&mut self, instance: &Instance<K>, index: u32) -> &mut Projected {
        let (own, entry) = &mut self.cache.entries[index as usize % CACHED_VERTICES];
        if entry.drawing != self.cache.drawing || *own != index {
            let clip =
                instance.clip_from_local * instance.placed.prop.mesh.0.positions[index as usize].as_dvec3().extend(1.0);
            *own = index;
            *entry =
                Projected { drawing: self.cache.drawing, corner: ClipCorner::new(clip, self.projection), vertex: None };
        }
        entry
    }

    /// The facet of a face, unless it faces the wrong way or is out of view.
    #[inline(always)]
    fn facet(&mut self, instance: &Instance<K>, face: &Face) -> Option<Facet> {
        let mut corners = [ClipCorner::default(); 4];
        for (corner, &index) in corners.iter_mut().zip(face.corners()) {
            *corner = self.project(instance, index).corner;
        }
        let corners = &corners[..face.corners().len()];
        let facing = facing([0, 1, 2].map(|index| corners[index].clip));
        let is_there = match instance.placed.prop.sides {
            Sides::Both => facing != 0.0 && facing * f64::from(face.outward) * instance.far_side <= 0.0,
            Sides::Front => facing > 0.0,
            Sides::Back => facing < 0.0,
        };
        if !is_there || corners.iter().fold(u8::MAX, |bits, corner| bits & corner.outside) != 0 {
            return None;
        }
        Facet::new(corners, face.open_sides, facing, instance.placed.error, self.projection)
    }

    #[inline]
    fn draw_face(&mut self, instance: &Instance<K>, index: u32) {
        let face = &instance.placed.prop.mesh.0.faces[index as usize];
        let Some(mut facet) = self.facet(instance, face) else { return };
        let area = Area::around(&facet.corners);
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
        let hints =
            face.corners().iter().filter_map(|&corner| self.cache.entries[corner as usize % CACHED_VERTICES].1.vertex);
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
        let row = self.screen.map.labels.add_facet(facet, instance.seen, index);
        self.screen.paint(row, &rim, first, start);
        self.screen.map.labels.release(row);
        for &corner in face.corners() {
            let entry = &mut self.cache.entries[corner as usize % CACHED_VERTICES].1;
            let is_here = |vertex: &VertexId| entry.corner.screen == { self.screen.map[*vertex].at };
            entry.vertex = self.screen.scratch.corners.iter().copied().find(is_here);
        }
    }
}

impl<K: Key> Screen<K> {
    /// Finds a point that is likely to be near the last painting.
    #[inline]
    fn locate(&self, point: &impl crate::exact::ExactPoint) -> Place {
        match self.scratch.recent.filter(|&vertex| self.map.has_vertex(vertex)) {
            Some(recent) => self.map.locate_from(Some(recent), point),
            None => self.map.locate(point),
        }
    }

    /// Whether every cell that `window` meets passes `test`.
    #[inline]
    fn all_cells(&self, start: Place, window: &Window, mut test: impl FnMut(Slot) -> bool) -> bool {
        let visit = |passage| match passage {
            Passage::Cell(cell) if !test(cell) => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        };
        self.map.walk_window(start, window, visit).is_continue()
    }

    /// Whether all that shows in `footprint` is nearer than anything in its box.
    pub fn hides_box(&self, footprint: &Footprint) -> bool {
        // The cells along the screen's border, outside it, show nothing.
        let inner = Area { low: self.extent.low + 1.0, high: self.extent.high - 1.0 };
        let Some(area) = footprint.area.overlap(&inner).filter(|_| footprint.is_ahead) else {
            return false;
        };
        // Things stand on the ground, so their tops are the likeliest to show.
        let [lower_left, lower_right, upper_right, upper_left] = area.corners();
        self.all_cells(
            self.locate(&upper_left),
            &Window::convex(&[upper_left, lower_left, lower_right, upper_right]),
            |cell| {
                self.facet(self.facet_in(cell)).is_some_and(|facet| {
                    facet.range[0] > footprint.nearest
                        || facet.range[1] > footprint.nearest
                            && self
                                .corners_within(cell, &area)
                                .into_iter()
                                .all(|corner| facet.least_depth(corner) > footprint.nearest)
                })
            },
        )
    }

    /// Whether nearer facets cover `facet`, or all of its `shown` part. Its first corner is at `start`.
    #[inline]
    fn hides_facet(&self, facet: &Facet, start: Place, shown: Option<&Area>) -> bool {
        if let Some(&area) = shown {
            return self.hides_box(&Footprint { area, nearest: facet.range[1], is_ahead: true });
        }
        let mut nearer = None;
        self.all_cells(start, &Window::convex(&facet.corners), |cell| {
            let old = self.facet_in(cell);
            nearer.replace(old) == Some(old)
                || self.facet(old).is_some_and(|old| super::depth::judge(facet, old) == super::depth::Verdict::Behind)
        })
    }

    /// The corners of a box round the part of `cell` within `area`.
    fn corners_within(&self, cell: Slot, area: &Area) -> [DVec2; 4] {
        let own = Area::around(&self.map.corners(cell));
        Area { low: own.low.clamp(area.low, area.high), high: own.high.clamp(area.low, area.high) }.corners()
    }
}
