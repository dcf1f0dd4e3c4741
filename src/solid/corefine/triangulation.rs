//! The constrained triangulation of one face: triangles that have given segments among their edges.
//!
//! - **Needs:** segments on the face, each with a second plane that it lies in. They may cross and overlap.
//! - **Works** incrementally. Each end is located by a walk, inserted, and followed by Delaunay flips. Each
//!   segment then becomes an edge by flipping the edges that it crosses. Where it crosses another segment,
//!   both are split at the point where their planes and the face's meet.
//! - **Keeps:** the triangles tile the face, and each has an area and the face's winding, as every
//!   orientation is decided exactly. Floating point only chooses between two diagonals that are both valid.

use std::collections::VecDeque;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::meeting::Projection;
use crate::exact::space::{Plane, RationalPoint, Sign, Triangle, other_axes};
use crate::model::{ShapeError, ordered};

/// An index into the points.
type Vertex = u32;
/// The points of a face, of which its corners are the first three, and the triangles between them.
pub(super) type Subdivision = (Vec<RationalPoint>, Vec<[Vertex; 3]>);

pub(super) struct Triangulation<'a> {
    projection: Projection,
    plane: Plane,
    points: Vec<RationalPoint>,
    /// For each edge of each triangle, in the face's direction, the third corner.
    apexes: FxHashMap<[Vertex; 2], Vertex>,
    /// For each vertex, the far end of an edge that starts there.
    spokes: Vec<Vertex>,
    /// The edges that must stay, with the lesser end first, and another plane that each lies in.
    constraints: FxHashMap<[Vertex; 2], &'a Plane>,
    /// The last vertex that was made, where the next walk starts.
    recent: Vertex,
    /// The state of a generator that varies which edge a walk tries first, so that it cannot circle for
    /// ever.
    random: u32,
}

impl<'a> Triangulation<'a> {
    /// Each of `cuts` lies on the face, and in the plane that comes with it. `on_crossing` is called when
    /// two cross.
    pub fn of(
        face: &Triangle,
        cuts: &'a [([RationalPoint; 2], Plane)],
        on_crossing: impl Fn() -> Result<(), ShapeError>,
    ) -> Result<Subdivision, ShapeError> {
        let mut mesh = Self {
            projection: Projection::of(face),
            plane: Plane::of(face),
            points: face.map(RationalPoint::from).into(),
            apexes: FxHashMap::default(),
            spokes: vec![0; 3],
            constraints: FxHashMap::default(),
            recent: 0,
            random: 1,
        };
        mesh.add([0, 1, 2]);
        // Every 4ᵏth segment goes first, for falling k, as points that come in order along a curve flip
        // many edges.
        let mut order: Vec<usize> = (0..cuts.len()).collect();
        order.sort_by_key(|index| std::cmp::Reverse(index.trailing_zeros() / 2));
        let mut known: FxHashMap<[u64; 3], Vertex> = FxHashMap::default();
        let mut open: Vec<([Vertex; 2], &Plane)> = Vec::with_capacity(cuts.len());
        for (ends, plane) in order.into_iter().map(|index| &cuts[index]) {
            let ends = ends.each_ref().map(|end| {
                let same = known.get(&end.key()).copied().filter(|&vertex| mesh.position(vertex).compare(end).is_eq());
                let vertex = same.unwrap_or_else(|| mesh.insert(end));
                known.insert(end.key(), vertex);
                vertex
            });
            open.push((ends, plane));
        }
        // Each segment is covered by constraints and by its parts in `open`.
        while let Some(([from, to], plane)) = open.pop() {
            if from != to {
                let before = mesh.points.len();
                let [reached, next] = mesh.constrain_towards(from, to, plane);
                open.extend([([next, to], plane), ([reached, next], plane)]);
                if mesh.points.len() > before {
                    on_crossing()?;
                }
            }
        }
        let triangles = mesh.apexes.iter().filter(|&(&[a, b], &c)| a < b && a < c).map(|(&[a, b], &c)| [a, b, c]);
        let mut triangles: Vec<_> = triangles.collect();
        triangles.sort_unstable();
        Ok((mesh.points, triangles))
    }

    fn position(&self, vertex: Vertex) -> &RationalPoint {
        &self.points[vertex as usize]
    }

    fn orient(&self, a: Vertex, b: Vertex, c: Vertex) -> Sign {
        if a == c || b == c {
            0
        } else {
            self.projection.orient([self.position(a), self.position(b), self.position(c)])
        }
    }

    fn apex(&self, from: Vertex, to: Vertex) -> Option<Vertex> {
        self.apexes.get(&[from, to]).copied()
    }

    fn add(&mut self, [a, b, c]: [Vertex; 3]) {
        for [from, to, apex] in [[a, b, c], [b, c, a], [c, a, b]] {
            self.apexes.insert([from, to], apex);
            self.spokes[from as usize] = to;
        }
    }

    fn new_vertex(&mut self, position: &RationalPoint) -> Vertex {
        self.points.push(position.clone());
        self.spokes.push(0);
        self.recent = self.points.len() as Vertex - 1;
        self.recent
    }

    /// The vertex at `position`, which is on the face. It is made if there is none.
    fn insert(&mut self, position: &RationalPoint) -> Vertex {
        let (mut a, mut b) = (self.recent, self.spokes[self.recent as usize]);
        // The walk is in the triangle a, b, c, and leaves it by an edge that has `position` beyond it.
        while let Some(c) = self.apex(a, b) {
            self.random = self.random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let mut edges = [[a, b], [b, c], [c, a]];
            edges.rotate_left((self.random >> 16) as usize % 3);
            let sides =
                edges.map(|[from, to]| self.projection.orient([self.position(from), self.position(to), position]));
            if let Some(across) = sides.iter().position(|&side| side < 0) {
                [b, a] = edges[across];
                continue;
            }
            // It is on one edge, on two and so at a corner, or inside.
            return match (sides.iter().position(|&side| side == 0), sides.iter().sum::<Sign>()) {
                (Some(on), 2) => self.split_edge(edges[on], position),
                (Some(_), _) => edges[(sides.iter().position(|&side| side > 0).unwrap_or(0) + 2) % 3][0],
                (None, _) => {
                    let vertex = self.new_vertex(position);
                    edges.into_iter().for_each(|[from, to]| self.add([from, to, vertex]));
                    self.restore_delaunay(vertex, edges.into());
                    vertex
                }
            };
        }
        a
    }

    fn split_edge(&mut self, [a, b]: [Vertex; 2], position: &RationalPoint) -> Vertex {
        let (vertex, mut rim) = (self.new_vertex(position), Vec::new());
        for [from, to] in [[a, b], [b, a]] {
            if let Some(apex) = self.apexes.remove(&[from, to]) {
                rim.extend([[to, apex], [apex, from]]);
            }
        }
        rim.iter().for_each(|&[from, to]| self.add([from, to, vertex]));
        if let Some(plane) = self.constraints.remove(&ordered(a, b)) {
            self.constraints.extend([(ordered(a, vertex), plane), (ordered(b, vertex), plane)]);
        }
        self.restore_delaunay(vertex, rim);
        vertex
    }

    /// Swaps an edge for the other diagonal of its two triangles, if those make a convex figure.
    fn flip(&mut self, [a, b]: [Vertex; 2]) -> Option<[Vertex; 2]> {
        let (left, right) = (self.apex(a, b)?, self.apex(b, a)?);
        (self.orient(left, a, right) > 0 && self.orient(right, b, left) > 0).then(|| {
            self.apexes.remove(&[a, b]);
            self.apexes.remove(&[b, a]);
            self.add([left, a, right]);
            self.add([right, b, left]);
            [left, right]
        })
    }

    /// Flips the edges that face a new point for as long as Delaunay's rule asks for it.
    fn restore_delaunay(&mut self, vertex: Vertex, mut rim: Vec<[Vertex; 2]>) {
        let [u, v] = other_axes(self.projection.axis);
        while let Some([a, b]) = rim.pop() {
            let (Some(beyond), None) = (self.apex(b, a), self.constraints.get(&ordered(a, b))) else { continue };
            let [p, q, r] = [a, b, vertex]
                .map(|vertex| self.position(vertex).at - self.position(beyond).at)
                .map(|gap| DVec2::new(gap[u], gap[v]));
            let within = p.length_squared() * q.perp_dot(r)
                + q.length_squared() * r.perp_dot(p)
                + r.length_squared() * p.perp_dot(q);
            if within * f64::from(self.projection.sign) > 0.0 && self.flip([a, b]).is_some() {
                rim.extend([[a, beyond], [beyond, b]]);
            }
        }
    }

    /// The far edge of the triangle at `from` that the segment to `to` starts in, or along a side of.
    fn wedge(&self, from: Vertex, to: Vertex) -> [Vertex; 2] {
        let start = self.spokes[from as usize];
        let mut first = start;
        while let Some(before) = self.apex(first, from).filter(|&before| before != start) {
            first = before;
        }
        let (mut right, mut side) = (first, self.orient(from, first, to));
        while let Some(left) = self.apex(from, right) {
            let next_side = self.orient(from, left, to);
            if side >= 0 && next_side <= 0 {
                return [right, left];
            } else if left == first {
                break;
            }
            (right, side) = (left, next_side);
        }
        [to, to]
    }

    /// Follows the segment from one vertex towards another, up to the first vertex or constraint on it.
    /// Returns how far the segment is now a constraint, and the vertex that it got to. They differ if it
    /// split a constraint there, and the part up to that is still to do.
    fn constrain_towards(&mut self, from: Vertex, to: Vertex, plane: &'a Plane) -> [Vertex; 2] {
        let is_joined = self.apex(from, to).or(self.apex(to, from)).is_some();
        let [mut right, mut left] = if is_joined { [to, to] } else { self.wedge(from, to) };
        let mut reached = [right, left].into_iter().find(|&vertex| self.orient(from, to, vertex) == 0);
        let mut crossed = VecDeque::new();
        // The segment leaves the present triangle between `right` and `left`.
        while reached.is_none() {
            if let Some(other) = self.constraints.get(&ordered(right, left)) {
                return [from, self.split_edge([right, left], &Plane::meet([&self.plane, plane, other]))];
            }
            crossed.push_back([right, left]);
            let next = self.apex(left, right).unwrap_or(to);
            match self.orient(from, to, next) {
                0 => reached = Some(next),
                1 => left = next,
                _ => right = next,
            }
        }
        let reached = reached.unwrap_or(to);
        // `crossed` has the edges that still cross the segment. One of them can always be flipped, and the
        // others wait at the back of the queue.
        while let Some(edge) = crossed.pop_front() {
            let edge = self.flip(edge).unwrap_or(edge);
            if !edge.contains(&from)
                && !edge.contains(&reached)
                && self.orient(from, to, edge[0]) != self.orient(from, to, edge[1])
            {
                crossed.push_back(edge);
            }
        }
        self.constraints.insert(ordered(from, reached), plane);
        [reached; 2]
    }
}
