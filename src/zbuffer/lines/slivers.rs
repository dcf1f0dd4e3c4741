//! Drawing each line once, where rounding has left two edges side by side.
//!
//! - **Needs:** a finished screen. Faces that meet in a T, and faces seen edge-on, leave cracks and
//!   slivers a few steps wide on it.
//! - **Works** from the suspects: the few vertices that are close to another edge. Of the edges along a
//!   sliver only the longest is drawn in full, and what it divides is read beyond the sliver. Edges too
//!   short to see are not drawn, and their two ends count as one joint.
//! - **Keeps:** the map unchanged. An edge that is near no other is drawn whole, or not at all.

use std::ops::ControlFlow;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::{LineKind, Segment};
use crate::base::scratch::List;
use crate::base::tasks::gather;
use crate::base::union_find::UnionFind;
use crate::exact::round;
use crate::model::Key;
use crate::trapezoids::{EdgeId, Passage, Place, Side, VertexId, Window};
use crate::zbuffer::paint::{FacetId, ROWS_PER_RUN, Screen};
use crate::zbuffer::scene::SLIVER;

/// The facets of an edge start loading this many edges before it is drawn.
const LOOKAHEAD: usize = 8;

/// The prop and the kind that an edge is drawn with.
type Ink<K> = (K, LineKind);

/// For each end of a short edge, the least of the vertices that count as one with it.
type Joints = FxHashMap<VertexId, VertexId>;

impl<K: Key> Screen<K> {
    /// The segments of all edges that are drawn. `draw` gets an edge, the facets that it divides,
    /// and a point on it.
    pub fn segments(&self, draw: impl Fn(EdgeId, [FacetId; 2], DVec2) -> Option<Ink<K>> + Sync) -> Vec<Segment<K>> {
        let suspects = self.suspects();
        let (joints, doubled) = (self.joints(&suspects), self.doubled_edges(&suspects));
        let beyond_sliver = |edge: EdgeId| {
            let [left, right] = self.map.ends(edge);
            let across = (right - left).normalize().perp() * SLIVER;
            [0.5, 0.1, 0.9].into_iter().find_map(|share| {
                let at = left.lerp(right, share);
                draw(edge, [at - across, at + across].map(|point| self.facet_near(edge, round(point))), at)
            })
        };
        // An edge in a bundle is asked about by all its twins, so each is looked at once, here.
        let edges: Vec<EdgeId> = doubled.keys().copied().collect();
        let inks = gather(edges.len(), 128, |run, inks| {
            inks.extend(edges[run].iter().map(|&edge| (edge, beyond_sliver(edge))))
        });
        let inks: FxHashMap<_, _> = inks.into_iter().collect();

        let segment_of = |edge: EdgeId, facets: [FacetId; 2]| {
            let ends = self.joints_of(edge, &joints);
            if ends[0] == ends[1] {
                return None;
            }
            let middle = self.map.ends(edge)[0].midpoint(self.map.ends(edge)[1]);
            let (key, kind) = inks.get(&edge).copied().unwrap_or_else(|| draw(edge, facets, middle))?;
            let whole = Segment { key, kind, ends: ends.map(|end| self.map[end].at), joints: ends.map(|end| end.0) };
            let rank = |edge: EdgeId| (self.length(edge), self.map.ends(edge).map(|end| end.to_array()));
            let twins = doubled.get(&edge).into_iter().flatten();
            let mut longer = twins.filter(|&&twin| inks[&twin].is_some() && rank(twin) > rank(edge));
            longer.try_fold(whole, |rest, &twin| self.trimmed(rest, twin, &joints))
        };
        // Only the edges at these need more than `draw`.
        let mut is_suspect = vec![false; self.map.row_counts()[0]];
        suspects.iter().for_each(|vertex| is_suspect[vertex.0 as usize] = true);
        for &edge in doubled.keys() {
            is_suspect[self.map[edge].ends[Side::Left].0 as usize] = true;
        }
        gather(self.map.row_counts()[0], ROWS_PER_RUN, |rows, segments| {
            let mut edges = List::default();
            self.list_edges(rows, &mut edges);
            segments.reserve(edges.len());
            for (index, &(edge, facets)) in edges.iter().enumerate() {
                for later in edges.get(index + LOOKAHEAD).into_iter().flat_map(|later| later.1) {
                    self.map.labels.facets.prefetch(later.0 as usize, 1);
                }
                let ([left, right], ends) = (self.map[edge].ends, self.map.ends(edge));
                if is_suspect[left.0 as usize] | is_suspect[right.0 as usize] {
                    segments.extend(segment_of(edge, facets));
                } else if let Some((key, kind)) = draw(edge, facets, (ends[0] + ends[1]) / 2.0) {
                    segments.push(Segment { key, kind, ends, joints: [left.0, right.0] });
                }
            }
        })
    }

    fn length(&self, edge: EdgeId) -> f64 {
        let [left, right] = self.map.ends(edge);
        left.distance(right)
    }

    fn facet_near(&self, edge: EdgeId, point: DVec2) -> FacetId {
        self.facet_in(match self.map.locate_beside(edge, &point) {
            Place::Cell(cell) => cell,
            Place::Edge(edge) => edge.into(),
            Place::Vertex(vertex) => vertex.into(),
        })
    }

    fn joints(&self, suspects: &[VertexId]) -> Joints {
        let is_short = |&edge: &EdgeId| {
            let [left, right] = self.map.ends(edge);
            left.distance_squared(right) < SLIVER * SLIVER
        };
        let edges = suspects.iter().flat_map(|&vertex| self.map.fan(vertex, Side::Right));
        let short_edges: Vec<_> = edges.filter(is_short).map(|edge| self.map[edge].ends).collect();
        // The union-find is over just their ends, numbered in order.
        let mut vertices = short_edges.concat();
        vertices.sort_unstable();
        vertices.dedup();
        let mut sets = UnionFind::new(vertices.len());
        for ends in short_edges {
            let roots = ends.map(|end| sets.find(vertices.partition_point(|&vertex| vertex < end) as u32));
            let [a, b] = roots.map(|root| self.map[vertices[root as usize]].at);
            // A curve of short edges must not shrink to a point.
            if a.distance(b) < 2.0 * SLIVER {
                sets.join(roots[0], roots[1]);
            }
        }
        (0..).zip(&vertices).map(|(index, &vertex)| (vertex, vertices[sets.find(index) as usize])).collect()
    }

    /// The vertices that stand for the ends of an edge.
    fn joints_of(&self, edge: EdgeId, joints: &Joints) -> [VertexId; 2] {
        self.map[edge].ends.map(|end| joints.get(&end).copied().unwrap_or(end))
    }

    /// What is left of `segment` without the part along the longer edge `twin`.
    fn trimmed(&self, mut segment: Segment<K>, twin: EdgeId, joints: &Joints) -> Option<Segment<K>> {
        let (length, along) =
            (segment.ends[0].distance(segment.ends[1]), (segment.ends[1] - segment.ends[0]).normalize());
        let distance = |end: VertexId| (self.map[end].at - segment.ends[0]).dot(along);
        let mut stops = self.joints_of(twin, joints);
        stops.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let [first, last] = stops.map(distance);
        // Whether it sticks out before the twin, and after it.
        let (replaced, stop) = match (first > SLIVER, last < length - SLIVER) {
            _ if first >= length || last <= 0.0 => return Some(segment),
            (false, false) => return None,
            (true, _) => (1, stops[0]),
            (false, true) => (0, stops[1]),
        };
        (segment.ends[replaced], segment.joints[replaced]) = (self.map[stop].at, stop.0);
        Some(segment)
    }

    /// The vertices, in order, that may be ends of a short edge or of one that another runs along.
    fn suspects(&self) -> Vec<VertexId> {
        // Where two edges run side by side, an end of one is next to the other. Its wall then
        // ends at once, unless the edge is upright.
        let is_near = |vertex: VertexId, edge: EdgeId| {
            let line = self.map.line(edge);
            line.direction().perp_dot(self.map[vertex].at - line.from).powi(2)
                < SLIVER * SLIVER * line.direction().length_squared()
        };
        let is_upright = |edge: EdgeId| {
            let [left, right] = self.map.ends(edge);
            right.x - left.x < 2.0 * SLIVER
        };
        let mut suspects = gather(self.map.row_counts()[0], 2 * ROWS_PER_RUN, |rows, suspects| {
            for vertex in self.map.vertex_ids_in(rows) {
                let walls = [self.map[vertex].up, self.map[vertex].down];
                for edge in walls.into_iter().filter(|&edge| is_near(vertex, edge)) {
                    suspects.extend(self.map[edge].ends.into_iter().chain([vertex]));
                }
                for edge in self.map.fan(vertex, Side::Right).filter(|&edge| is_upright(edge)) {
                    suspects.extend(self.map[edge].ends);
                }
            }
        });
        suspects.sort_unstable();
        suspects.dedup();
        suspects
    }

    /// For each edge that another runs along, those others.
    fn doubled_edges(&self, suspects: &[VertexId]) -> FxHashMap<EdgeId, Vec<EdgeId>> {
        let mut pairs = gather(suspects.len(), 128, |run, pairs| {
            let mut near = Vec::new();
            for &vertex in &suspects[run] {
                let at = round(self.map[vertex].at);
                let window = Window::rectangle(at - SLIVER, at + SLIVER);
                near.clear();
                let start = self.map.locate_from(Some(vertex), &window.start());
                let _ = self.map.walk_window::<()>(start, &window, |passage| {
                    if let Passage::Edge(edge, _) | Passage::Along(edge) = passage {
                        near.push(edge);
                    }
                    ControlFlow::Continue(())
                });
                near.sort_unstable();
                near.dedup();
                for edge in self.map.edges_at(vertex) {
                    let twins = near.iter().filter(|&&other| other != edge && self.run_together(edge, other));
                    pairs.extend(twins.map(|&other| [edge.min(other), edge.max(other)]));
                }
            }
        });
        let mut doubled: FxHashMap<EdgeId, Vec<EdgeId>> = FxHashMap::default();
        pairs.sort_unstable();
        pairs.dedup();
        for [edge, twin] in pairs.into_iter().filter(|pair| pair.iter().all(|&edge| self.divides(edge))) {
            doubled.entry(edge).or_default().push(twin);
            doubled.entry(twin).or_default().push(edge);
        }
        doubled
    }

    fn run_together(&self, a: EdgeId, b: EdgeId) -> bool {
        let ([origin, end], length) = (self.map.ends(a), self.length(a));
        shared_stretch(origin, (end - origin) / length, length, self.map.ends(b)).is_some()
    }
}

/// From where to where along a segment `other` runs beside it, if it stays within a sliver as far as
/// both go. The segment starts at `origin`, in the unit direction `along`.
pub(crate) fn shared_stretch(origin: DVec2, along: DVec2, length: f64, other: [DVec2; 2]) -> Option<[f64; 2]> {
    let [first, second] = other.map(|point| DVec2::new(along.dot(point - origin), along.perp_dot(point - origin)));
    let (start, stop) = (first.x.min(second.x).max(0.0), first.x.max(second.x).min(length));
    let gap_at = |x: f64| first.y + (second.y - first.y) * (x - first.x) / (second.x - first.x);
    (stop - start > 4.0 * SLIVER && gap_at(start).abs() < SLIVER && gap_at(stop).abs() < SLIVER)
        .then_some([start, stop])
}
