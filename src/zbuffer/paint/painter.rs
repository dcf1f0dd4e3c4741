//! Putting one facet on the screen, as in the 1997 paper: lay its outline, compare depths with
//! what lies inside, and remove the edges that then have one face on both sides.

use glam::DVec2;
use smallvec::SmallVec;

use super::depth::{Verdict, crossing_line, judge};
use super::facet::sides_of;
use super::screen::{FENCE, FacetId, Screen};
use crate::base::memory::bytes_of;
use crate::bvh::Aabb2;
use crate::exact::{Line, Point, turn};
use crate::model::Key;
use crate::trapezoids::{EdgeId, LaidEdge, Side, Slot, SlotOwner, VertexId};

/// A hidden edge that more walls than this end on stays, as a fence.
const FENCE_WALLS: usize = 16;

/// A convex polygon, anticlockwise: each corner with the line of the side that starts there.
pub(crate) type Rim = SmallVec<[(Point, Line); 8]>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Scratch {
    /// Counts the outlines laid.
    painting: u32,
    /// A vertex near the last painting. It may be gone by now.
    pub recent: Option<VertexId>,
    /// The vertex of each corner of the last outline. It may be gone by now.
    pub corners: Vec<VertexId>,
    pieces: Vec<LaidEdge>,
    /// The edges with the inside of the outline under them, then those of its lower side.
    pub edges: Vec<EdgeId>,
    lower_side: Vec<EdgeId>,
    crossed: Vec<(FacetId, Line)>,
    loose: Vec<VertexId>,
}

impl Scratch {
    pub fn clear(&mut self) {
        (self.painting, self.recent) = (0, None);
    }

    /// A number that no edge is marked with.
    pub fn next_painting(&mut self) -> u32 {
        self.painting += 1;
        self.painting
    }

    /// Makes sure that no later painting has the number of one on `other`'s screen.
    pub fn count_on_from(&mut self, other: &Self) {
        self.painting = self.painting.max(other.painting);
    }

    /// Whether the screen must be cleared before the count of paintings can wrap.
    pub fn is_worn(&self) -> bool {
        self.painting > u32::MAX / 2
    }

    pub fn bytes(&self) -> usize {
        let edges = bytes_of(&self.pieces) + bytes_of(&self.edges) + bytes_of(&self.lower_side);
        edges + bytes_of(&self.corners) + bytes_of(&self.crossed) + bytes_of(&self.loose)
    }
}

pub(crate) fn rim_of(corners: &[DVec2]) -> Rim {
    sides_of(corners).map(|side| (side.from.into(), side)).collect()
}

/// The part of `rim` within `window`, exactly. Empty if that has no area.
pub(crate) fn clip_rim(mut rim: Rim, window: &Aabb2) -> Rim {
    for border in sides_of(&window.corners()) {
        let sides: SmallVec<[_; 8]> = rim.iter().map(|(corner, _)| border.side(corner)).collect();
        if sides.iter().all(|side| side.is_ge()) {
            continue;
        } else if sides.iter().all(|side| side.is_le()) {
            return Rim::new();
        }
        // Drawn out so that later crossings with it lie between its points.
        let reach = border.direction().signum() * border.direction().abs().min(DVec2::ONE) * f64::from(1 << 30);
        let border = Line { from: border.from - reach, to: border.to + reach };
        for (index, (corner, side)) in std::mem::take(&mut rim).into_iter().enumerate() {
            let (own, next) = (sides[index] as i8, sides[(index + 1) % sides.len()] as i8);
            if own >= 0 {
                rim.push((corner, if own == 0 && next < 0 { border } else { side }));
            }
            if own * next < 0 {
                rim.push((side.crossing(&border), if own > 0 { border } else { side }));
            }
        }
    }
    rim
}

impl<K: Key> Screen<K> {
    /// Paints `facet` within `rim`, where it is in front. `start` is the vertex at corner `first`.
    pub fn paint(&mut self, facet: FacetId, rim: &[(Point, Line)], first: usize, start: VertexId) {
        self.map.walls_cut = 0;
        let mut inside = self.lay_rim(rim, first, start);
        let painting = self.scratch.painting;
        self.scratch.crossed.clear();
        for index in 0..inside {
            let old = self.map[self.scratch.edges[index]].label.under;
            if old != FacetId::NONE && self.map.labels.facets[old].verdict.0 != painting {
                let verdict = self.verdict(facet, old);
                self.map.labels.facets[old].verdict = (painting, verdict);
                if verdict == Verdict::Crossing {
                    self.scratch.crossed.extend(self.crossing_line(facet, old).map(|line| (old, line)));
                }
            }
        }
        if !self.scratch.crossed.is_empty() {
            while let Some((old, line)) = self.scratch.crossed.pop() {
                self.lay_crossing(rim, old, line);
            }
            inside = self.lay_rim(rim, first, start);
        }
        for index in 0..inside {
            let edge = self.scratch.edges[index];
            let old = self.map[edge].label.under;
            let is_in_front = match old.get().map(|old| self.map.labels.facets[old].verdict.1) {
                None | Some(Verdict::InFront) => true,
                Some(Verdict::Crossing) => {
                    self.crossing_line(facet, old).is_some_and(|line| self.has_left_side_under(edge, &line))
                }
                Some(Verdict::Behind | Verdict::Level) => false,
            };
            if is_in_front {
                self.set_under(edge, facet);
            }
        }
        self.sweep_up();
    }

    /// Leaves only background in `window`, and takes what was there out of the tallies.
    pub fn erase(&mut self, window: &Aabb2) {
        let inside = self.tally_window(window, -1.0);
        (0..inside).for_each(|index| self.set_under(self.scratch.edges[index], FacetId::NONE));
        self.sweep_up();
    }

    /// Adds what is in `window` to the tallies.
    pub fn recount(&mut self, window: &Aabb2) {
        self.tally_window(window, 1.0);
        self.sweep_up();
    }

    fn tally_window(&mut self, window: &Aabb2, sign: f64) -> usize {
        let start = self.map.vertex_for(&window.low, self.map.locate(&window.low));
        let inside = self.lay_rim(&rim_of(&window.corners()), 0, start);
        for index in 0..self.scratch.edges.len() {
            let edge = self.scratch.edges[index];
            self.tally(edge, self.facets_beside(edge), sign);
        }
        inside
    }

    #[inline]
    fn verdict(&self, new: FacetId, old: FacetId) -> Verdict {
        let painted = &self.map.labels;
        match judge(&painted.facets[new].facet, &painted.facets[old].facet) {
            Verdict::Level => {
                let rank = |facet: FacetId| {
                    let seen = painted.seen(facet)?;
                    Some((seen.key, seen.prop.mesh.0.faces[painted.facets[facet].face as usize].triangles[0]))
                };
                if rank(new) < rank(old) { Verdict::InFront } else { Verdict::Behind }
            }
            verdict => verdict,
        }
    }

    fn crossing_line(&self, new: FacetId, old: FacetId) -> Option<Line> {
        crossing_line(self.facet(new)?, self.facet(old)?)
    }

    /// Lays an outline and lists its edges and those inside it. Returns how many of them, at the
    /// front of the list, have the inside under them.
    #[inline]
    fn lay_rim(&mut self, rim: &[(Point, Line)], first: usize, start: VertexId) -> usize {
        let Scratch { painting, corners, pieces, edges, lower_side, recent, .. } = &mut self.scratch;
        *painting += 1;
        *recent = Some(start);
        edges.clear();
        lower_side.clear();
        corners.clear();
        corners.resize(rim.len(), start);
        let (mut index, mut vertex) = (first, start);
        for _ in rim {
            corners[index] = vertex;
            let side = &rim[index].1;
            index = if index + 1 == rim.len() { 0 } else { index + 1 };
            let line = Line::rightward(side.from, side.to);
            pieces.clear();
            vertex = self.map.lay_segment(vertex, &line, &rim[index].0, pieces);
            if line.from == side.from { &mut *lower_side } else { &mut *edges }
                .extend(pieces.iter().map(|piece| piece.edge));
        }
        lower_side.iter().for_each(|&edge| self.map[edge].label.outline_of = *painting);

        // An inner edge is found once, as the floor of the first cell over it.
        let mut done = 0;
        while let Some(&edge) = edges.get(done) {
            done += 1;
            let mut add = |floor: Option<EdgeId>| {
                edges.extend(floor.filter(|&floor| self.map[floor].label.outline_of != *painting))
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

    /// Lays the part of `line` that is within both `rim` and the facet `old`.
    #[cold]
    fn lay_crossing(&mut self, rim: &[(Point, Line)], old: FacetId, line: Line) {
        let line = Line::rightward(line.from, line.to);
        let sides = rim.iter().map(|corner| corner.1).chain(self.map.labels.facets[old].facet.sides());
        let Some(ends) = line.clip([line.from.into(), line.to.into()], sides) else { return };
        let start = self.map.vertex_for(&ends[0], self.map.locate_from(self.scratch.recent, &ends[0]));
        self.map.lay_segment(start, &line, &ends[1], &mut self.scratch.pieces);
    }

    /// Whether the cells under `edge`, which does not cross `line`, are to the left of it.
    fn has_left_side_under(&self, edge: EdgeId, line: &Line) -> bool {
        let [left, right] = self.map[edge].ends.map(|end| line.side(&self.map.point(end)));
        let runs_leftward = Side::towards(&line.to, &line.from) == Some(Side::Right);
        left.then(right)
            .then(if runs_leftward { std::cmp::Ordering::Greater } else { std::cmp::Ordering::Less })
            .is_gt()
    }

    #[inline(always)]
    pub fn set_under(&mut self, edge: EdgeId, facet: FacetId) {
        let old = std::mem::replace(&mut self.map[edge].label.under, facet);
        self.map.labels.hold(facet);
        self.map.labels.release(old);
    }

    /// Removes the listed edges that have one face on both sides, then their needless ends.
    #[inline]
    pub fn sweep_up(&mut self) {
        for index in 0..self.scratch.edges.len() {
            let edge = self.scratch.edges[index];
            let [under, over] = self.facets_beside(edge);
            if under != over && self.map.labels.face(under) != self.map.labels.face(over) {
                continue;
            } else if under != FacetId::NONE && self.stops_many_walls(edge) {
                self.map[edge].label.outline_of = FENCE;
            } else {
                self.scratch.loose.extend(self.map[edge].ends);
                self.map.remove_edge(edge);
            }
        }
        while let Some(vertex) = self.scratch.loose.pop() {
            if self.map.has_vertex(vertex) {
                self.tidy(vertex);
            }
        }
    }

    /// Without such an edge, each later one beside it would have to cut all those walls again.
    #[inline(always)]
    fn stops_many_walls(&self, edge: EdgeId) -> bool {
        // Counting pays only after a painting that cut many.
        self.map.walls_cut > 4 * FENCE_WALLS as u64
            && (self.map.walls_under(edge).nth(FENCE_WALLS).is_some()
                || self.map.walls_over(edge).nth(FENCE_WALLS).is_some())
    }

    #[inline]
    fn tidy(&mut self, vertex: VertexId) {
        let mut is_straight = false;
        if let [Some(left), Some(right)] = Side::BOTH.map(|side| self.map.lowest(vertex, side)) {
            // Joining the halves costs the walls on the narrower, and so would the next split.
            let width = |edge: EdgeId| self.map.ends(edge)[1].x - self.map.ends(edge)[0].x;
            if self.stops_many_walls(if width(left) < width(right) { left } else { right }) {
                return;
            }
            let [first, second] = [left, right].map(|edge| self.map.line(edge));
            is_straight = first == second;
            if !is_straight && turn(first.direction(), second.direction()).is_eq() {
                let line = Line { from: first.from, to: second.to };
                [left, right].into_iter().for_each(|edge| self.map[edge].label.set_line(&line));
                is_straight = true;
            }
        }
        self.map.tidy(vertex, |_, _| is_straight);
    }
}
