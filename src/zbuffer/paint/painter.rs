//! Painting one facet, as in the 1997 paper. The overview of [`super`] has a figure.
//!
//! - **Needs:** a convex outline within the facet, and a vertex of the map at one of its corners.
//! - **Works** by laying the outline, comparing depths with what lies inside, relabelling the edges
//!   under which the new facet is nearer, and removing those that then have one face on both sides.
//! - **Keeps:** each edge names the nearest facet under it, and divides two faces unless it is a
//!   fence. Rounded depths only choose labels and lines to lay, so they cannot break the map.

use std::cmp::Ordering;

use glam::DVec2;
use smallvec::SmallVec;

use super::depth::{DepthOrder, compare_depths, crossing_line};
use super::facet::sides_of;
use super::screen::{FENCE, FacetId, Screen};
use crate::base::memory::bytes_of;
use crate::bvh::Aabb2;
use crate::exact::{Line, Point, orientation};
use crate::model::Key;
use crate::trapezoids::{EdgeId, LaidEdge, Side, Slot, SlotOwner, VertexId};

/// A hidden edge stays, as a fence, if more walls than this end on one side of it.
const FENCE_WALLS: usize = 16;

/// A convex polygon, anticlockwise: each corner with the line of the side that starts there.
pub(crate) type Outline = SmallVec<[(Point, Line); 8]>;

/// The working lists of a painting, kept for the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scratch {
    /// Counts the outlines laid. Marks on edges and facets hold this number, and so need no clearing.
    pub painting: u32,
    /// A vertex near the last painting. It may be gone by now.
    pub recent: Option<VertexId>,
    /// The vertex of each corner of the last outline. It may be gone by now.
    pub corners: Vec<VertexId>,
    laid_edges: Vec<LaidEdge>,
    /// The edges with the inside of the outline under them, then those of its lower side.
    pub edges: Vec<EdgeId>,
    lower_side: Vec<EdgeId>,
    /// The facets that the new one pierces, each with their crossing line.
    crossed: Vec<(FacetId, Line)>,
    /// The ends of removed edges.
    loose: Vec<VertexId>,
}

impl Scratch {
    /// A number that no edge is marked with.
    pub fn next_painting(&mut self) -> u32 {
        self.painting += 1;
        self.painting
    }

    /// Whether the screen must be cleared before the count of paintings can wrap.
    pub fn is_worn(&self) -> bool {
        self.painting > u32::MAX / 2
    }

    pub fn bytes(&self) -> usize {
        let edges = bytes_of(&self.laid_edges) + bytes_of(&self.edges) + bytes_of(&self.lower_side);
        edges + bytes_of(&self.corners) + bytes_of(&self.crossed) + bytes_of(&self.loose)
    }
}

/// The outline with these corners, which run anticlockwise.
pub(crate) fn outline_through(corners: &[DVec2]) -> Outline {
    sides_of(corners).map(|side| (side.from.into(), side)).collect()
}

/// The part of `outline` within `window`, exactly. Empty if that has no area.
///
/// This is Sutherland–Hodgman clipping. A new corner is kept as the crossing of two lines, unrounded.
pub(crate) fn clip_outline(mut outline: Outline, window: &Aabb2) -> Outline {
    for border in sides_of(&window.corners()) {
        let signs: SmallVec<[_; 8]> = outline.iter().map(|(corner, _)| border.side(corner)).collect();
        if signs.iter().all(|sign| sign.is_ge()) {
            continue;
        } else if signs.iter().all(|sign| sign.is_le()) {
            return Outline::new();
        }
        // Extended past the guard band, so that every crossing with it lies between its two points.
        let extension = border.direction().clamp(DVec2::NEG_ONE, DVec2::ONE) * f64::from(1 << 30);
        let border = Line { from: border.from - extension, to: border.to + extension };
        for (index, (corner, side)) in std::mem::take(&mut outline).into_iter().enumerate() {
            let (this, next) = (signs[index] as i8, signs[(index + 1) % signs.len()] as i8);
            if this >= 0 {
                outline.push((corner, if this == 0 && next < 0 { border } else { side }));
            }
            if this * next < 0 {
                outline.push((side.crossing(&border), if this > 0 { border } else { side }));
            }
        }
    }
    outline
}

impl<K: Key> Screen<K> {
    /// Paints `facet` within `outline`, where it is in front. `start` is the vertex at corner `first`.
    pub fn paint(&mut self, facet: FacetId, outline: &[(Point, Line)], first: usize, start: VertexId) {
        self.map.walls_cut = 0;
        let mut inside_count = self.lay_outline(outline, first, start);
        let painting = self.scratch.painting;
        self.scratch.crossed.clear();
        // Each facet inside is compared once, and keeps the result.
        for index in 0..inside_count {
            let old = self.map[self.scratch.edges[index]].label.under;
            if old != FacetId::NONE && self.map.labels.facets[old].compared_in != painting {
                let order = self.depth_order(facet, old);
                let row = &mut self.map.labels.facets[old];
                (row.compared_in, row.order) = (painting, order);
                if order == DepthOrder::Crossing {
                    self.scratch.crossed.extend(self.crossing_line(facet, old).map(|line| (old, line)));
                }
            }
        }
        if !self.scratch.crossed.is_empty() {
            while let Some((old, line)) = self.scratch.crossed.pop() {
                self.lay_crossing(outline, old, line);
            }
            // The outline is there already. This lists the edges again, as the crossings added some.
            inside_count = self.lay_outline(outline, first, start);
        }
        // No cell inside is now partly in front of the facet and partly behind it.
        for index in 0..inside_count {
            let edge = self.scratch.edges[index];
            let old = self.map[edge].label.under;
            let is_in_front = match old.get().map(|old| self.map.labels.facets[old].order) {
                None | Some(DepthOrder::InFront) => true,
                Some(DepthOrder::Crossing) => {
                    self.crossing_line(facet, old).is_some_and(|line| self.has_left_side_under(edge, &line))
                }
                Some(DepthOrder::Behind | DepthOrder::Coplanar) => false,
            };
            if is_in_front {
                self.set_under(edge, facet);
            }
        }
        self.remove_hidden_edges();
    }

    /// Leaves only background in `window`, and takes what was there out of the tallies.
    pub fn erase(&mut self, window: &Aabb2) {
        let inside_count = self.tally_window(window, -1.0);
        (0..inside_count).for_each(|index| self.set_under(self.scratch.edges[index], FacetId::NONE));
        self.remove_hidden_edges();
    }

    /// Adds what is in `window` to the tallies.
    pub fn recount(&mut self, window: &Aabb2) {
        self.tally_window(window, 1.0);
        self.remove_hidden_edges();
    }

    /// Lays a window's outline, and adds `sign` times what shows in it to the tallies. Returns how many
    /// of the listed edges have the window under them.
    fn tally_window(&mut self, window: &Aabb2, sign: f64) -> usize {
        let start = self.map.vertex_for(&window.low, self.map.locate(&window.low));
        let inside_count = self.lay_outline(&outline_through(&window.corners()), 0, start);
        for index in 0..self.scratch.edges.len() {
            let edge = self.scratch.edges[index];
            self.tally(edge, self.facets_beside(edge), sign);
        }
        inside_count
    }

    /// Compares depths, and breaks a tie by the lesser key and then the earlier triangle.
    fn depth_order(&self, new: FacetId, old: FacetId) -> DepthOrder {
        let painted = &self.map.labels;
        match compare_depths(&painted.facets[new].facet, &painted.facets[old].facet) {
            DepthOrder::Coplanar => {
                let rank = |facet: FacetId| {
                    let seen = painted.seen(facet)?;
                    Some((seen.key, seen.prop.mesh.0.faces[painted.facets[facet].face as usize].triangles[0]))
                };
                if rank(new) < rank(old) { DepthOrder::InFront } else { DepthOrder::Behind }
            }
            order => order,
        }
    }

    fn crossing_line(&self, new: FacetId, old: FacetId) -> Option<Line> {
        crossing_line(self.facet(new)?, self.facet(old)?)
    }

    /// Lays an outline, and lists its edges and those inside it in `scratch.edges`. Returns how many of
    /// them, at the front of the list, have the inside under them.
    fn lay_outline(&mut self, outline: &[(Point, Line)], first: usize, start: VertexId) -> usize {
        let Scratch { painting, corners, laid_edges, edges, lower_side, recent, .. } = &mut self.scratch;
        *painting += 1;
        *recent = Some(start);
        edges.clear();
        lower_side.clear();
        corners.clear();
        corners.resize(outline.len(), start);
        let (mut index, mut vertex) = (first, start);
        for _ in outline {
            corners[index] = vertex;
            let side = &outline[index].1;
            index = if index + 1 == outline.len() { 0 } else { index + 1 };
            let line = Line::rightward(side.from, side.to);
            laid_edges.clear();
            vertex = self.map.lay_segment(vertex, &line, &outline[index].0, laid_edges);
            // The outline runs anticlockwise, so a side that runs to the right is a lower one.
            let list = if line.from == side.from { &mut *lower_side } else { &mut *edges };
            list.extend(laid_edges.iter().map(|laid| laid.edge));
        }
        lower_side.iter().for_each(|&edge| self.map[edge].label.mark = *painting);

        // A flood downwards from the upper side, which stops at the marked lower side. Each listed edge
        // has the inside under it. An inner edge is found just once, as the floor of the leftmost cell over
        // it. That cell starts at the left end of its ceiling, or at a vertex whose wall ends on the ceiling.
        let mut done = 0;
        while let Some(&edge) = edges.get(done) {
            done += 1;
            let mut add = |floor: Option<EdgeId>| match floor {
                Some(floor) if self.map[floor].label.mark != *painting => edges.push(floor),
                _ => {}
            };
            add(self.map.next_in_fan(self.map[edge].ends[Side::Left], Side::Right, edge));
            let mut slot = self.map.link(Slot::from(edge), Side::Right);
            while let SlotOwner::Vertex(vertex) = slot.owner() {
                add(self.map.highest(vertex, Side::Right));
                slot = self.map.link(slot, Side::Right);
            }
        }
        edges.extend_from_slice(lower_side);
        done
    }

    /// Lays the part of `line` that is within both `outline` and the facet `old`.
    #[cold]
    fn lay_crossing(&mut self, outline: &[(Point, Line)], old: FacetId, line: Line) {
        let line = Line::rightward(line.from, line.to);
        let sides = outline.iter().map(|corner| corner.1).chain(self.map.labels.facets[old].facet.sides());
        let Some(ends) = line.clip([line.from.into(), line.to.into()], sides) else { return };
        let start = self.map.vertex_for(&ends[0], self.map.locate_from(self.scratch.recent, &ends[0]));
        self.map.lay_segment(start, &line, &ends[1], &mut self.scratch.laid_edges);
    }

    /// Whether the cells under `edge`, which does not cross `line`, are to the left of it.
    fn has_left_side_under(&self, edge: EdgeId, line: &Line) -> bool {
        let [left, right] = self.map[edge].ends.map(|end| line.side(&self.map.point(end)));
        let runs_leftward = Side::towards(&line.to, &line.from) == Some(Side::Right);
        // This decides for an edge that lies on the line.
        let under = if runs_leftward { Ordering::Greater } else { Ordering::Less };
        left.then(right).then(under).is_gt()
    }

    /// Makes `facet` what is seen under `edge`.
    #[inline(always)]
    pub fn set_under(&mut self, edge: EdgeId, facet: FacetId) {
        let old = std::mem::replace(&mut self.map[edge].label.under, facet);
        self.map.labels.hold(facet);
        self.map.labels.release(old);
    }

    /// Removes those of `scratch.edges` that have one face on both sides, then their needless ends.
    pub fn remove_hidden_edges(&mut self) {
        for index in 0..self.scratch.edges.len() {
            let edge = self.scratch.edges[index];
            let [under, over] = self.facets_beside(edge);
            if under != over && self.map.labels.face(under) != self.map.labels.face(over) {
                continue;
            } else if under != FacetId::NONE && self.stops_many_walls(edge) {
                self.map[edge].label.mark = FENCE;
            } else {
                self.scratch.loose.extend(self.map[edge].ends);
                self.map.remove_edge(edge);
            }
        }
        while let Some(vertex) = self.scratch.loose.pop() {
            if self.map.has_vertex(vertex) {
                self.remove_if_needless(vertex);
            }
        }
    }

    /// Whether a hidden edge should stay as a fence. If it went, the walls that end on it would run on,
    /// and each later edge near it would have to cut them all again.
    #[inline(always)]
    fn stops_many_walls(&self, edge: EdgeId) -> bool {
        // Counting pays only after a painting that cut many.
        self.map.walls_cut > 4 * FENCE_WALLS as u64
            && (self.map.walls_under(edge).nth(FENCE_WALLS).is_some()
                || self.map.walls_over(edge).nth(FENCE_WALLS).is_some())
    }

    /// Removes a vertex that has no edges, or just two that are in line.
    fn remove_if_needless(&mut self, vertex: VertexId) {
        let mut is_straight = false;
        if let [Some(left), Some(right)] = Side::BOTH.map(|side| self.map.lowest(vertex, side)) {
            // Joining the halves costs the walls on the narrower, and so would the next split.
            let width = |edge: EdgeId| self.map.ends(edge)[1].x - self.map.ends(edge)[0].x;
            if self.stops_many_walls(if width(left) < width(right) { left } else { right }) {
                return;
            }
            let [first, second] = [left, right].map(|edge| self.map.line(edge));
            is_straight = first == second;
            if !is_straight && orientation(first.direction(), second.direction()).is_eq() {
                let line = Line { from: first.from, to: second.to };
                [left, right].into_iter().for_each(|edge| self.map[edge].label.set_line(&line));
                is_straight = true;
            }
        }
        self.map.tidy(vertex, |_, _| is_straight);
    }
}
