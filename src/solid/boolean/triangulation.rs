//! Cutting one face into triangles that have given segments among their edges.
//!
//! Which side of a line a point is on is decided exactly. Floating point only chooses between two
//! diagonals that are both right, to keep the triangles fat.

use std::collections::VecDeque;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::meeting::Outlook;
use crate::exact::space::{Plane, Sign, Spot, Triangle, other_axes};
use crate::model::ShapeError;

/// An index into the points.
type Point = u32;

pub(super) struct Tiling<'a> {
    outlook: Outlook,
    plane: Plane,
    points: Vec<Spot>,
    /// For each edge of each triangle, in the face's direction, the third corner.
    apexes: FxHashMap<[Point; 2], Point>,
    /// For each point, the far end of an edge that starts there.
    spokes: Vec<Point>,
    /// The edges that must stay, with the lesser end first, and another plane that each lies in.
    fixed: FxHashMap<[Point; 2], &'a Plane>,
    recent: Point,
    /// Varies the turns of a walk, so that it cannot go round for ever.
    dice: u32,
}

fn ordered(a: Point, b: Point) -> [Point; 2] {
    [a.min(b), a.max(b)]
}

impl<'a> Tiling<'a> {
    /// The points, of which the face's corners are the first, and the triangles. Each of `cuts`
    /// lies on the face, and in the plane that comes with it. `on_crossing` is told when two cross.
    pub fn of(
        face: &Triangle,
        cuts: &'a [([Spot; 2], Plane)],
        on_crossing: impl Fn() -> Result<(), ShapeError>,
    ) -> Result<(Vec<Spot>, Vec<[Point; 3]>), ShapeError> {
        let mut tiling = Self {
            outlook: Outlook::of(face),
            plane: Plane::of(face),
            points: face.map(Spot::from).into(),
            apexes: FxHashMap::default(),
            spokes: vec![0; 3],
            fixed: FxHashMap::default(),
            recent: 0,
            dice: 1,
        };
        tiling.add([0, 1, 2]);
        // A thin sample goes first, as points that come in order along a curve flip many edges.
        let mut order: Vec<usize> = (0..cuts.len()).collect();
        order.sort_by_key(|index| std::cmp::Reverse(index.trailing_zeros() / 2));
        let mut known: FxHashMap<[u64; 3], Point> = FxHashMap::default();
        let mut open: Vec<([Point; 2], &Plane)> = Vec::with_capacity(cuts.len());
        for (ends, plane) in order.into_iter().map(|index| &cuts[index]) {
            let ends = ends.each_ref().map(|end| {
                let same = known.get(&end.key()).copied().filter(|&point| tiling.spot(point).compare(end).is_eq());
                let point = same.unwrap_or_else(|| tiling.insert(end));
                known.insert(end.key(), point);
                point
            });
            open.push((ends, plane));
        }
        while let Some(([from, to], plane)) = open.pop() {
            if from != to {
                let before = tiling.points.len();
                let [reached, next] = tiling.fix_towards(from, to, plane);
                open.extend([([next, to], plane), ([reached, next], plane)]);
                if tiling.points.len() > before {
                    on_crossing()?;
                }
            }
        }
        let triangles = tiling.apexes.iter().filter(|&(&[a, b], &c)| a < b && a < c).map(|(&[a, b], &c)| [a, b, c]);
        let mut triangles: Vec<_> = triangles.collect();
        triangles.sort_unstable();
        Ok((tiling.points, triangles))
    }

    fn spot(&self, point: Point) -> &Spot {
        &self.points[point as usize]
    }

    fn turn(&self, a: Point, b: Point, c: Point) -> Sign {
        if a == c || b == c { 0 } else { self.outlook.turn([self.spot(a), self.spot(b), self.spot(c)]) }
    }

    fn apex(&self, from: Point, to: Point) -> Option<Point> {
        self.apexes.get(&[from, to]).copied()
    }

    fn add(&mut self, [a, b, c]: [Point; 3]) {
        for [from, to, apex] in [[a, b, c], [b, c, a], [c, a, b]] {
            self.apexes.insert([from, to], apex);
            self.spokes[from as usize] = to;
        }
    }

    fn new_point(&mut self, spot: &Spot) -> Point {
        self.points.push(spot.clone());
        self.spokes.push(0);
        self.recent = self.points.len() as Point - 1;
        self.recent
    }

    /// The point at `spot`, which is on the face. It is made if there is none.
    fn insert(&mut self, spot: &Spot) -> Point {
        let (mut a, mut b) = (self.recent, self.spokes[self.recent as usize]);
        while let Some(c) = self.apex(a, b) {
            self.dice = self.dice.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let mut edges = [[a, b], [b, c], [c, a]];
            edges.rotate_left((self.dice >> 16) as usize % 3);
            let sides = edges.map(|[from, to]| self.outlook.turn([self.spot(from), self.spot(to), spot]));
            if let Some(across) = sides.iter().position(|&side| side < 0) {
                [b, a] = edges[across];
                continue;
            }
            return match (sides.iter().position(|&side| side == 0), sides.iter().sum::<Sign>()) {
                (Some(on), 2) => self.split_edge(edges[on], spot),
                (Some(_), _) => edges[(sides.iter().position(|&side| side > 0).unwrap_or(0) + 2) % 3][0],
                (None, _) => {
                    let point = self.new_point(spot);
                    edges.into_iter().for_each(|[from, to]| self.add([from, to, point]));
                    self.fatten(point, edges.into());
                    point
                }
            };
        }
        a
    }

    fn split_edge(&mut self, [a, b]: [Point; 2], spot: &Spot) -> Point {
        let (point, mut rim) = (self.new_point(spot), Vec::new());
        for [from, to] in [[a, b], [b, a]] {
            if let Some(apex) = self.apexes.remove(&[from, to]) {
                rim.extend([[to, apex], [apex, from]]);
            }
        }
        rim.iter().for_each(|&[from, to]| self.add([from, to, point]));
        if let Some(plane) = self.fixed.remove(&ordered(a, b)) {
            self.fixed.extend([(ordered(a, point), plane), (ordered(b, point), plane)]);
        }
        self.fatten(point, rim);
        point
    }

    /// Swaps an edge for the other diagonal of its two triangles, if those make a convex figure.
    fn flip(&mut self, [a, b]: [Point; 2]) -> Option<[Point; 2]> {
        let (left, right) = (self.apex(a, b)?, self.apex(b, a)?);
        (self.turn(left, a, right) > 0 && self.turn(right, b, left) > 0).then(|| {
            self.apexes.remove(&[a, b]);
            self.apexes.remove(&[b, a]);
            self.add([left, a, right]);
            self.add([right, b, left]);
            [left, right]
        })
    }

    /// Flips the edges that face a new point for as long as Delaunay's rule asks for it.
    fn fatten(&mut self, point: Point, mut rim: Vec<[Point; 2]>) {
        let [u, v] = other_axes(self.outlook.axis);
        while let Some([a, b]) = rim.pop() {
            let Some(beyond) = self.apex(b, a).filter(|_| !self.fixed.contains_key(&ordered(a, b))) else { continue };
            let [p, q, r] =
                [a, b, point].map(|own| self.spot(own).at - self.spot(beyond).at).map(|gap| DVec2::new(gap[u], gap[v]));
            let within = p.length_squared() * q.perp_dot(r)
                + q.length_squared() * r.perp_dot(p)
                + r.length_squared() * p.perp_dot(q);
            if within * f64::from(self.outlook.sign) > 0.0 && self.flip([a, b]).is_some() {
                rim.extend([[a, beyond], [beyond, b]]);
            }
        }
    }

    /// The far edge of the triangle at `from` that the way to `to` starts in, or along a side of.
    fn wedge(&self, from: Point, to: Point) -> [Point; 2] {
        let start = self.spokes[from as usize];
        let mut first = start;
        while let Some(before) = self.apex(first, from).filter(|&before| before != start) {
            first = before;
        }
        let (mut right, mut side) = (first, self.turn(from, first, to));
        while let Some(left) = self.apex(from, right) {
            let next_side = self.turn(from, left, to);
            if side >= 0 && next_side <= 0 {
                return [right, left];
            } else if left == first {
                break;
            }
            (right, side) = (left, next_side);
        }
        [to, to]
    }

    /// Goes from one point towards another, up to the first point or fixed edge on the way. Returns
    /// how far the way is now a fixed edge, and the point that it got to.
    fn fix_towards(&mut self, from: Point, to: Point, plane: &'a Plane) -> [Point; 2] {
        let is_joined = self.apex(from, to).or(self.apex(to, from)).is_some();
        let [mut right, mut left] = if is_joined { [to, to] } else { self.wedge(from, to) };
        let mut reached = [right, left].into_iter().find(|&point| self.turn(from, to, point) == 0);
        let mut crossed = VecDeque::new();
        while reached.is_none() {
            if let Some(other) = self.fixed.get(&ordered(right, left)) {
                return [from, self.split_edge([right, left], &Plane::meet([&self.plane, plane, other]))];
            }
            crossed.push_back([right, left]);
            let next = self.apex(left, right).unwrap_or(to);
            match self.turn(from, to, next) {
                0 => reached = Some(next),
                1 => left = next,
                _ => right = next,
            }
        }
        let reached = reached.unwrap_or(to);
        // Some edge that is crossed can always be flipped.
        while let Some(edge) = crossed.pop_front() {
            let edge = self.flip(edge).unwrap_or(edge);
            if !edge.contains(&from)
                && !edge.contains(&reached)
                && self.turn(from, to, edge[0]) != self.turn(from, to, edge[1])
            {
                crossed.push_back(edge);
            }
        }
        self.fixed.insert(ordered(from, reached), plane);
        [reached; 2]
    }
}
