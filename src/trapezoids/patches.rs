//! Polygons with holes, and tracing them from the edges of a map.
//!
//! - **Needs:** every edge that has the region on just one side.
//! - **Works** by following those into loops, with the region on the left. Loops are taken from left
//!   to right. An anticlockwise one starts a patch, and a clockwise one is a hole of the patch over it.
//!   A loop that passes a vertex twice is then cut into simple rings.
//! - **Keeps:** exact decisions, from the fans and the lines' directions. Only the output is rounded.

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::side::Side;
use super::{EdgeId, Labels, TOP, TrapezoidalMap, VertexId};
use crate::exact::{compare, orientation};

/// One connected piece of a region: an outer ring, less its holes.
///
/// The outer ring runs anticlockwise and the holes clockwise. No ring crosses or touches itself,
/// or repeats its first point. Rings may touch each other at points.
#[derive(Clone, Debug, PartialEq)]
pub struct Patch {
    rings: Vec<Vec<DVec2>>,
}

/// The signed area, which is positive for an anticlockwise ring.
pub(crate) fn ring_area(ring: &[DVec2]) -> f64 {
    ring.windows(2).map(|pair| (pair[0] - ring[0]).perp_dot(pair[1] - ring[0])).sum::<f64>() / 2.0
}

/// How often `ring` goes round `point`, anticlockwise, in floating point.
pub(crate) fn winding(ring: impl IntoIterator<Item = [DVec2; 2]>, point: DVec2) -> i32 {
    let crossing = |[from, to]: [DVec2; 2]| match (from.y <= point.y, to.y <= point.y) {
        (true, false) => i32::from((to - from).perp_dot(point - from) > 0.0),
        (false, true) => -i32::from((to - from).perp_dot(point - from) < 0.0),
        _ => 0,
    };
    ring.into_iter().map(crossing).sum()
}

/// The sides of a closed ring.
pub(crate) fn ring_sides(ring: &[DVec2]) -> impl Iterator<Item = [DVec2; 2]> + '_ {
    (0..ring.len()).map(|index| [ring[index], *ring.get(index + 1).unwrap_or(&ring[0])])
}

impl Patch {
    pub(crate) fn without_holes(outer: Vec<DVec2>) -> Self {
        Self { rings: vec![outer] }
    }

    /// The outer ring.
    pub fn outer(&self) -> &[DVec2] {
        &self.rings[0]
    }

    /// The holes.
    pub fn holes(&self) -> &[Vec<DVec2>] {
        &self.rings[1..]
    }

    /// The outer ring, then the holes.
    pub fn rings(&self) -> &[Vec<DVec2>] {
        &self.rings
    }

    /// The area, less that of the holes.
    pub fn area(&self) -> f64 {
        self.rings.iter().map(|ring| ring_area(ring)).sum()
    }
}

/// An edge with a region on just one side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Border {
    pub edge: EdgeId,
    pub inside_under: bool,
}

impl Border {
    /// The heading along the edge that has the region on the left.
    pub fn heading(self) -> Side {
        if self.inside_under { Side::Left } else { Side::Right }
    }
}

/// Its methods name a border by its index, and a loop or ring by a list of those.
struct Tracer<'a, L: Labels> {
    map: &'a TrapezoidalMap<L>,
    borders: &'a [Border],
    index_of: FxHashMap<EdgeId, usize>,
}

/// The patches of the region that `borders` bound, with points multiplied by `scale`.
///
/// The result depends on the region alone: each ring starts at its least point, and patches and
/// holes come in order of that.
pub(crate) fn trace_patches<L: Labels>(map: &TrapezoidalMap<L>, borders: &[Border], scale: f64) -> Vec<Patch> {
    let index_of = borders.iter().enumerate().map(|(index, border)| (border.edge, index)).collect();
    let tracer = Tracer { map, borders, index_of };
    let mut loops = tracer.loops();
    loops.sort_by(|a, b| tracer.order(a[0], b[0]));

    let mut patches: Vec<Vec<Vec<usize>>> = Vec::new();
    let mut patch_under = FxHashMap::default();
    for walk in loops {
        let is_outer = tracer.is_anticlockwise(&walk);
        let patch = if is_outer { None } else { tracer.patch_over(borders[walk[0]].edge, &mut patch_under) };
        let patch = patch.unwrap_or_else(|| {
            patches.push(Vec::new());
            patches.len() - 1
        });
        patch_under.extend(
            walk.iter().filter(|&&index| borders[index].inside_under).map(|&index| (borders[index].edge, patch)),
        );
        patches[patch].extend(tracer.simple_rings(&walk));
    }
    let finish = |mut rings: Vec<Vec<usize>>| {
        rings.sort_by(|a, b| {
            tracer.is_anticlockwise(b).cmp(&tracer.is_anticlockwise(a)).then_with(|| tracer.order(a[0], b[0]))
        });
        Patch { rings: rings.iter().map(|ring| tracer.points(ring, scale)).collect() }
    };
    patches.into_iter().map(finish).collect()
}

impl<L: Labels> Tracer<'_, L> {
    fn start(&self, index: usize) -> VertexId {
        let border = self.borders[index];
        self.map[border.edge].ends[!border.heading()]
    }

    fn direction(&self, index: usize) -> DVec2 {
        let border = self.borders[index];
        self.map.line(border.edge).direction() * border.heading().sign()
    }

    /// Orders borders by their starts, and then those that run to the right from the lowest up.
    fn order(&self, a: usize, b: usize) -> std::cmp::Ordering {
        compare(&self.map.point(self.start(a)), &self.map.point(self.start(b)))
            .then_with(|| orientation(self.direction(b), self.direction(a)))
    }

    /// The border that follows one, which is the next one clockwise round its far end.
    fn next(&self, index: usize) -> Option<usize> {
        let border = self.borders[index];
        let vertex = self.map[border.edge].ends[border.heading()];
        let mut clockwise: smallvec::SmallVec<[EdgeId; 8]> = self.map.fan(vertex, Side::Left).collect();
        clockwise.reverse();
        clockwise.extend(self.map.fan(vertex, Side::Right));
        let arrival = clockwise.iter().position(|&edge| edge == border.edge)?;
        clockwise[arrival + 1..].iter().chain(&clockwise[..arrival]).find_map(|edge| self.index_of.get(edge).copied())
    }

    /// The closed walks along the borders, each starting at its least vertex.
    fn loops(&self) -> Vec<Vec<usize>> {
        let mut seen = vec![false; self.borders.len()];
        let mut loops = Vec::new();
        for first in 0..self.borders.len() {
            let (mut walk, mut next) = (Vec::new(), Some(first));
            while let Some(index) = next.filter(|&index| !seen[index]) {
                seen[index] = true;
                walk.push(index);
                next = self.next(index);
            }
            if !walk.is_empty() {
                loops.push(self.started_at_least(walk));
            }
        }
        loops
    }

    /// The same closed walk, rotated to start at its least vertex.
    fn started_at_least(&self, mut walk: Vec<usize>) -> Vec<usize> {
        let point = |position: usize| self.map.point(self.start(walk[position]));
        // Where a loop passes its least vertex twice, the highest border that leaves it has the inside over it.
        let least =
            (0..walk.len()).min_by(|&a, &b| compare(&point(a), &point(b)).then_with(|| self.order(walk[b], walk[a])));
        walk.rotate_left(least.unwrap_or(0));
        walk
    }

    /// At its least vertex, where `walk` starts, an anticlockwise loop leaves under the edge that it
    /// arrives by.
    fn is_anticlockwise(&self, walk: &[usize]) -> bool {
        orientation(self.direction(walk[walk.len() - 1]), self.direction(walk[0])).is_gt()
    }

    /// The patch that holds the hole whose first edge is `edge`. It climbs from ceiling to ceiling, to
    /// one whose patch is known. All start left of the hole, so their loops have been taken already.
    fn patch_over(&self, mut edge: EdgeId, patch_under: &mut FxHashMap<EdgeId, usize>) -> Option<usize> {
        let mut climbed = Vec::new();
        let patch = loop {
            edge = self.map.ceiling(self.map.slot_over(edge, Side::Right));
            match patch_under.get(&edge) {
                Some(&patch) => break patch,
                None if edge == TOP => return None,
                None => climbed.push(edge),
            }
        };
        patch_under.extend(climbed.into_iter().map(|edge| (edge, patch)));
        Some(patch)
    }

    /// Cuts a walk into rings at the vertices that it passes twice.
    fn simple_rings(&self, walk: &[usize]) -> Vec<Vec<usize>> {
        let (mut rings, mut open) = (Vec::new(), Vec::new());
        let mut position_of = FxHashMap::default();
        // `open` is the walk so far, less the rings cut off. Only a vertex of four edges or more can repeat.
        for &index in walk {
            let vertex = self.start(index);
            if self.map.edges_at(vertex).nth(3).is_some() {
                let position = *position_of.entry(vertex).or_insert(open.len());
                if position < open.len() {
                    rings.push(self.started_at_least(open.split_off(position)));
                }
            }
            open.push(index);
        }
        rings.push(self.started_at_least(open));
        rings
    }

    /// A ring's corners, without the vertices where it runs straight on.
    fn points(&self, ring: &[usize], scale: f64) -> Vec<DVec2> {
        let before = ring.iter().cycle().skip(ring.len() - 1);
        let corners = ring
            .iter()
            .zip(before)
            .filter(|&(&index, &before)| orientation(self.direction(before), self.direction(index)).is_ne());
        corners.map(|(&index, _)| self.map[self.start(index)].at * scale).collect()
    }
}
