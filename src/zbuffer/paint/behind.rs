//! Painting a small convex prop behind all that is on the screen, which is where the walk from front to back puts most.
//!
//! - **Needs:** the prop as a [`Silhouette`].
//! - **Works** in two stages. The first only reads. It floods the cells in the prop's box on the screen, makes sure
//!   that each facet there is nearer, and lists the shore: the edges that have the background on one side. Mostly a plane
//!   parts the two props' boxes in the world, and no depths are compared. The second lays just those parts of the seams
//!   that lie over the background, from shore to shore. Nothing hidden is laid, so nothing is removed again.
//! - **Keeps:** the screen untouched if something there is not nearer, or if a seam touches the shore without crossing
//!   it. The faces are then painted one by one.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use glam::{DVec2, DVec4};
use smallvec::SmallVec;

use super::batch::{Batch, Instance};
use super::depth::{DepthOrder, compare_depths};
use super::facet::Facet;
use super::screen::{FENCE, FacetId, Screen};
use super::silhouette::{MAX_CORNERS, MAX_FACES, OUTSIDE, Seam, Silhouette};
use crate::base::memory::bytes_of;
use crate::bvh::{Aabb2, Aabb3};
use crate::exact::{Line, Point};
use crate::model::Key;
use crate::trapezoids::{EdgeId, LaidEdge, Passage, Place, Side, Slot, VertexId};

/// A flood gives up after so many cells. A prop over more has large faces, and the usual way costs it no more.
const MAX_CELLS: u32 = 1024;
/// How far a prop's box on the screen is grown, in steps. That is well over the rounding of any crossing.
const MARGIN: f64 = 2.0;

/// An edge with the background on just one side.
#[derive(Clone, Copy, Debug)]
struct Shore {
    edge: EdgeId,
    bounds: Aabb2,
}

/// What one flood is about.
struct Flood {
    /// The mark of the edges and facets that it has met.
    painting: u32,
    /// The prop's box on the screen, and in the world.
    area: Aabb2,
    bounds: Aabb3,
    eye: DVec4,
}

/// The working lists, kept for the next prop.
#[derive(Clone, Debug, Default)]
pub(super) struct Behind {
    silhouette: Silhouette,
    /// The edges that the flood has met.
    edges: Vec<EdgeId>,
    /// Those of them whose marks must be put back.
    fences: Vec<EdgeId>,
    shores: Vec<Shore>,
    /// The facets that no plane between the props shows to be nearer.
    doubtful: Vec<FacetId>,
    /// The prop's own, once they are needed.
    facets: Vec<Facet>,
    /// Where each seam crosses the shore, by seam, and then from its first end on.
    crossings: Vec<(usize, Point)>,
    /// The new edges, each with the face under it.
    laid: Vec<(EdgeId, u8)>,
    last_laid: Vec<LaidEdge>,
}

impl Behind {
    pub fn bytes(&self) -> usize {
        let flood = bytes_of(&self.edges) + bytes_of(&self.fences) + bytes_of(&self.shores) + bytes_of(&self.doubtful);
        let seams = bytes_of(&self.silhouette.seams) + bytes_of(&self.crossings) + bytes_of(&self.laid);
        flood + seams + bytes_of(&self.facets) + bytes_of(&self.last_laid)
    }
}

/// Whether no ray from the `eye` comes to `old` after `new`, as a plane across an axis shows.
#[inline(always)]
fn is_never_behind(old: &Aabb3, new: &Aabb3, eye: DVec4) -> bool {
    let before = old.high.cmplt(new.low) & eye.truncate().cmplt(new.low * eye.w);
    let after = old.low.cmpgt(new.high) & eye.truncate().cmpgt(new.high * eye.w);
    (before | after).any()
}

/// Whether a side of one convex polygon has all the `corners` of another outside it.
fn is_clear_of(mut sides: impl Iterator<Item = Line>, corners: &[DVec2]) -> bool {
    sides.any(|side| corners.iter().all(|corner| side.side(corner).is_le()))
}

impl<K: Key> Screen<K> {
    /// Paints all candidates of the batch, which are of a prop with these `bounds` in the world, and returns how many of
    /// them show. `None` if they must be painted one by one.
    pub(super) fn paint_behind(
        &mut self,
        work: &mut Behind,
        batch: &Batch,
        instance: &Instance,
        bounds: &Aabb3,
    ) -> Option<usize> {
        work.silhouette.trace(batch)?;
        let area = Aabb2::around(work.silhouette.outline(batch).map(|side| side.from)).grown(MARGIN);
        let top = work.silhouette.seams.iter().find(|seam| seam.points(batch)[0].y + MARGIN == area.high.y)?.ends[0];
        let top_point = batch.screen_point(top.into());
        let flooded = self.flood(work, (&area, top_point), bounds, instance.projection.world_from_clip.z_axis);
        work.fences.drain(..).for_each(|fence| self.map[fence].label.mark = FENCE);
        flooded?;
        work.facets.clear();
        for candidate in &batch.candidates {
            work.facets.push(batch.facet(instance, candidate)?);
        }
        let is_nearer = |old: &Facet| {
            work.facets.iter().all(|new| {
                is_clear_of(new.sides(), &old.corners)
                    || is_clear_of(old.sides(), &new.corners)
                    || compare_depths(new, old) == DepthOrder::Behind
            })
        };
        if !work.doubtful.iter().filter_map(|&old| self.facet(old)).all(is_nearer) {
            return None;
        }
        self.find_crossings(work, batch)?;

        // One corner is looked up. Each crossing from there on goes between the background and what is covered.
        let place @ Place::Cell(cell) = self.locate(&top_point) else { return None };
        let top_shows = self.facet_in(cell) == FacetId::NONE;
        let mut vertices = [VertexId::NONE; MAX_CORNERS];
        if top_shows {
            vertices[usize::from(top)] = self.map.vertex_for(&top_point, place);
        }
        self.lay_seams(work, batch, (top, top_shows), &mut vertices);
        Some(self.label(work, batch, instance))
    }

    /// Lists all edges that meet `area`, and perhaps a few more. Each is the floor of a cell that the area's upper side
    /// runs through, or of one under another such edge.
    fn flood(&mut self, work: &mut Behind, (area, top): (&Aabb2, DVec2), bounds: &Aabb3, eye: DVec4) -> Option<()> {
        let painting = self.scratch.next_painting();
        work.edges.clear();
        work.shores.clear();
        work.doubtful.clear();
        let (from, mut cells) = (area.high.with_x(area.low.x), SmallVec::<[Slot; 32]>::new());
        let walk = self.map.walk_segment(self.locate(&from), from, area.high, |passage| match passage {
            Passage::Cell(cell) if cells.len() < MAX_CELLS as usize => {
                cells.push(cell);
                ControlFlow::Continue(())
            }
            Passage::Edge(..) => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        });
        walk.continue_value()?;
        // The highest corner is looked up next, and is just under one of these cells.
        if let Some(&cell) = cells.iter().rfind(|&&cell| self.map[self.map.vertex_at(cell, Side::Left)].at.x <= top.x) {
            self.note_nearby(cell);
        }

        let flood = Flood { painting, area: *area, bounds: *bounds, eye };
        for &cell in cells.iter() {
            let facet = self.facet_in(cell);
            self.check_nearer(work, &flood, facet);
            self.add_floor(work, &flood, cell, facet);
        }
        let (mut done, mut budget) = (0, MAX_CELLS);
        while let Some(&edge) = work.edges.get(done) {
            done += 1;
            let (facet, mut cell) = (self.map[edge].label.under, Slot::from(edge));
            self.check_nearer(work, &flood, facet);
            // The cells under the edge, from left to right.
            loop {
                budget = budget.checked_sub(1)?;
                let next = self.map.link(cell, Side::Right);
                let right = self.map[self.map.vertex_at(next, Side::Right)].at.x;
                if right >= area.low.x {
                    self.add_floor(work, &flood, cell, facet);
                }
                if (right > area.high.x) | (next == edge.into()) {
                    break;
                }
                cell = next;
            }
        }
        Some(())
    }

    /// Lists a facet as doubtful, once, unless its prop is plainly nearer.
    #[inline(always)]
    fn check_nearer(&mut self, work: &mut Behind, flood: &Flood, facet: FacetId) {
        let painted = &mut self.map.labels;
        if facet != FacetId::NONE
            && std::mem::replace(&mut painted.facets[facet].compared_in, flood.painting) != flood.painting
            && !painted.seen(facet).is_some_and(|old| is_never_behind(&old.bounds, &flood.bounds, flood.eye))
        {
            work.doubtful.push(facet);
        }
    }

    /// Lists the floor of a cell that shows `over`, once, if it may meet the area.
    #[inline(always)]
    fn add_floor(&mut self, work: &mut Behind, flood: &Flood, cell: Slot, over: FacetId) {
        let edge = self.map.floor(cell, Side::Right);
        let (label, bounds) = (self.map[edge].label, Aabb2::between(self.map.ends(edge)));
        if (label.mark != flood.painting) & bounds.meets(&flood.area) {
            self.map[edge].label.mark = flood.painting;
            work.edges.push(edge);
            if label.mark == FENCE {
                work.fences.push(edge);
            }
            if (over == FacetId::NONE) | (label.under == FacetId::NONE) {
                work.shores.push(Shore { edge, bounds: bounds.grown(MARGIN) });
            }
        }
    }

    /// `None` if a seam touches the shore in any other way.
    fn find_crossings(&self, work: &mut Behind, batch: &Batch) -> Option<()> {
        work.crossings.clear();
        for (index, seam) in work.silhouette.seams.iter().enumerate() {
            let ([from, to], first) = (seam.points(batch), work.crossings.len());
            let (line, bounds) = (Line::rightward(from, to), Aabb2::between([from, to]));
            for shore in work.shores.iter().filter(|shore| shore.bounds.meets(&bounds)) {
                let other = self.map.line(shore.edge);
                let own_sides = [other.side(&from) as i8, other.side(&to) as i8];
                if own_sides[0] * own_sides[1] > 0 {
                    continue;
                }
                let other_sides = self.map[shore.edge].ends.map(|end| line.side(&self.map.point(end)) as i8);
                match (own_sides[0] * own_sides[1], other_sides[0] * other_sides[1]) {
                    (_, 1) => {}
                    (-1, -1) => work.crossings.push((index, line.crossing(&other))),
                    _ => return None,
                }
            }
            if work.crossings.len() > first + 1 {
                let heading = Side::towards(&from, &to)?;
                work.crossings[first..].sort_unstable_by(|a, b| heading.order(&a.1, &b.1));
            }
        }
        Some(())
    }

    /// Lays what shows of each seam. `known` is a corner of the outline, and whether that shows.
    fn lay_seams(
        &mut self,
        work: &mut Behind,
        batch: &Batch,
        known: (u8, bool),
        vertices: &mut [VertexId; MAX_CORNERS],
    ) {
        let Behind { silhouette, crossings, laid, last_laid, shores, .. } = work;
        let mut shows = [None; MAX_CORNERS];
        shows[usize::from(known.0)] = Some(known.1);
        laid.clear();
        let outline = 0..silhouette.outline_length;
        let first = outline.clone().position(|index| silhouette.seams[index].ends[0] == known.0).unwrap_or(0);
        for index in (first..outline.end).chain(0..first).chain(outline.end..silhouette.seams.len()) {
            let seam @ Seam { ends, faces } = silhouette.seams[index];
            let (ends, points) = (ends.map(usize::from), seam.points(batch));
            let start = crossings.partition_point(|crossing| crossing.0 < index);
            let count = crossings[start..].iter().take_while(|crossing| crossing.0 == index).count();
            let flips = count % 2 == 1;
            let first_shows = shows[ends[0]].or(shows[ends[1]].map(|last_shows| last_shows != flips)) == Some(true);
            (shows[ends[0]], shows[ends[1]]) = (Some(first_shows), Some(first_shows != flips));

            let line = Line::rightward(points[0], points[1]);
            let under = if line.from == points[0] { faces[1] } else { faces[0] };
            // Stop 0 is the seam's first end, the crossings follow, and the last stop is its other end.
            let corner_at = |stop: usize| if stop == 0 { Some(0) } else { (stop > count).then_some(1) };
            let point_at =
                |stop: usize| corner_at(stop).map_or_else(|| crossings[start + stop - 1].1, |end| points[end].into());
            for stop in (usize::from(!first_shows)..=count).step_by(2) {
                let vertex_at = |stop: usize| corner_at(stop).and_then(|end| vertices[ends[end]].get());
                let [from, to] = if vertex_at(stop).is_none() && vertex_at(stop + 1).is_some() {
                    [stop + 1, stop]
                } else {
                    [stop, stop + 1]
                };
                let origin = vertex_at(from).unwrap_or_else(|| {
                    let point = point_at(from);
                    self.map.vertex_for(&point, self.locate(&point))
                });
                last_laid.clear();
                let target = self.map.lay_segment(origin, &line, &point_at(to), last_laid);
                laid.extend(last_laid.iter().map(|part| (part.edge, under)));
                self.scratch.recent = Some(target);
                for (stop, vertex) in [(from, origin), (to, target)] {
                    match corner_at(stop) {
                        Some(end) => vertices[ends[end]] = vertex,
                        // The shore was split here, and either half may be the new one.
                        None => {
                            let halves = self.map.edges_at(vertex).filter(|&edge| edge != last_laid[0].edge);
                            shores.extend(halves.map(|edge| Shore { edge, bounds: Aabb2::EMPTY }));
                        }
                    }
                }
            }
        }
    }

    /// Gives each face the edges that it shows under: new ones, and the old shore within it. Returns how many faces show.
    fn label(&mut self, work: &mut Behind, batch: &Batch, instance: &Instance) -> usize {
        for &Shore { edge, .. } in work.shores.iter().filter(|shore| self.map[shore.edge].label.under == FacetId::NONE)
        {
            let ends = self.map[edge].ends.map(|end| self.map.point(end));
            let holds =
                |facet: &Facet| facet.sides().all(|side| ends.iter().all(|end| side.side(end) != Ordering::Less));
            work.laid.extend(work.facets.iter().position(holds).map(|face| (edge, face as u8)));
        }
        let mut rows = [FacetId::NONE; MAX_FACES];
        for &(edge, face) in work.laid.iter().filter(|(_, face)| *face != OUTSIDE) {
            let face = usize::from(face);
            if rows[face] == FacetId::NONE {
                let facet = std::mem::take(&mut work.facets[face]);
                rows[face] = self.map.labels.add_facet(facet, instance.seen, batch.candidates[face].face);
            }
            self.set_under(edge, rows[face]);
        }
        rows.into_iter().for_each(|row| self.map.labels.release(row));
        rows.into_iter().filter(|&row| row != FacetId::NONE).count()
    }
}
