//! The search for a point: a taut string round the corners.

use std::collections::BinaryHeap;

use glam::DVec2;
use rustc_hash::FxHashSet;

use super::beams::{Beam, Lamp, Watcher};
use super::route::{Cheapest, Ellipse, Errand, Outcome};
use crate::exact::{ExactPoint, turn};
use crate::trapezoids::{EdgeId, Place, Side, VertexId};

/// A corner that the route reaches, and may bend round.
#[derive(Clone, Copy)]
struct Bend {
    vertex: VertexId,
    /// Whether the obstacle is on the route's left.
    leftward: bool,
    /// The furthest that the route can turn: along the obstacle's first side.
    limit: DVec2,
    /// The index of the stop before.
    from: usize,
}

/// Watches the beams from one stop of the route.
struct Scout<'a> {
    errand: &'a Errand<'a>,
    origin: DVec2,
    stop: usize,
    length: f64,
    ellipse: Ellipse,
    queue: BinaryHeap<Cheapest<Bend>>,
    sees_goal: bool,
    is_cut_short: bool,
}

impl Watcher for Scout<'_> {
    #[inline]
    fn is_spent(&mut self, beam: &Beam, run: f64) -> bool {
        let is_left = self.ellipse.is_left(beam, run);
        self.is_cut_short |= is_left;
        is_left
    }

    fn reaches(&mut self, vertex: VertexId, heading: Side, over: bool) {
        let (obstacles, map) = (&self.errand.obstacles, &self.errand.obstacles.core.map);
        let (at, leftward) = (map[vertex].at, over == (heading == Side::Left));
        // No crossing is a corner of the free space.
        if map.point(vertex).lines().is_some() {
            return;
        }
        let (way, inward) = (at - self.origin, if leftward { 1 } else { -1 });
        let mut limit: Option<DVec2> = None;
        for side in Side::BOTH {
            for edge in map.fan(vertex, side).filter(|&edge| obstacles.blocks(edge)) {
                let along = map.line(edge).direction() * side.sign();
                match turn(way, along) as i8 * inward {
                    -1 => return,
                    0 if way.dot(along) > 0.0 => return,
                    _ => limit = Some(limit.filter(|&limit| turn(limit, along) as i8 == inward).unwrap_or(along)),
                }
            }
        }
        let Some(limit) = limit else { return };
        let least = self.length + way.length() + at.distance(self.errand.goal);
        if least <= self.errand.max_length {
            self.queue.push(Cheapest(least, at, Bend { vertex, leftward, limit, from: self.stop }));
        } else {
            self.is_cut_short = true;
        }
    }

    fn ends(&mut self, beam: Beam, edge: Option<EdgeId>) {
        let is_before = |edge: EdgeId| {
            let line = self.errand.obstacles.core.map.line(edge);
            line.side(&self.errand.goal) != line.side(&self.origin).reverse()
        };
        self.sees_goal |= self.ellipse.holds_goal(&beam) && edge.is_none_or(is_before);
    }
}

pub(super) fn search(errand: &Errand) -> Outcome {
    let map = &errand.obstacles.core.map;
    let mut lamp = Lamp::new(errand.obstacles);
    let mut scout = Scout {
        errand,
        origin: errand.start,
        stop: 0,
        length: 0.0,
        ellipse: Ellipse::new(errand.goal - errand.start, errand.max_length),
        queue: BinaryHeap::new(),
        sees_goal: false,
        is_cut_short: false,
    };
    // Each stop has its point, the route's length up to it, and the stop before.
    let mut stops = vec![(errand.start, 0.0, usize::MAX)];
    let mut settled = FxHashSet::default();
    let place = map.locate(&errand.start);
    Beam::ALL.into_iter().for_each(|beam| lamp.shine(errand.start, place, beam, &mut scout));

    // Stops come in order of their least possible length, so the first to see the goal is the best.
    while !scout.sees_goal {
        let Some(Cheapest(.., bend)) = scout.queue.pop().filter(|_| lamp.work <= errand.max_work) else {
            return if scout.is_cut_short || lamp.work > errand.max_work {
                Outcome::CutShort(lamp.work)
            } else {
                Outcome::Unreachable
            };
        };
        if !settled.insert((bend.vertex, bend.leftward)) {
            continue;
        }
        let (origin, (before, length, _)) = (map[bend.vertex].at, stops[bend.from]);
        let length = length + before.distance(origin);
        (scout.origin, scout.stop, scout.length) = (origin, stops.len(), length);
        scout.ellipse = Ellipse::new(errand.goal - origin, errand.max_length - length);
        stops.push((origin, length, bend.from));
        let beams = if bend.leftward {
            Beam::between(origin - before, bend.limit)
        } else {
            Beam::between(bend.limit, origin - before)
        };
        beams.into_iter().for_each(|beam| lamp.shine(origin, Place::Vertex(bend.vertex), beam, &mut scout));
    }
    let back = std::iter::successors(stops.last(), |stop| stops.get(stop.2)).map(|stop| stop.0);
    let mut route: Vec<_> = [errand.goal].into_iter().chain(back).collect();
    route.reverse();
    route.dedup();
    Outcome::Found(route)
}
