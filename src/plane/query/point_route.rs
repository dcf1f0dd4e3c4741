//! The search for a point: a taut string round the corners.

use std::collections::BinaryHeap;

use glam::DVec2;
use rustc_hash::FxHashSet;

use super::beams::{Beam, BeamSink, BeamTracer};
use super::route::{Cheapest, Ellipse, Outcome, RouteQuery};
use crate::exact::{ExactPoint, orientation};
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
struct CornerSink<'a> {
    query: &'a RouteQuery<'a>,
    origin: DVec2,
    stop: usize,
    length: f64,
    ellipse: Ellipse,
    queue: BinaryHeap<Cheapest<Bend>>,
    sees_goal: bool,
    is_cut_short: bool,
}

impl BeamSink for CornerSink<'_> {
    #[inline]
    fn is_spent(&mut self, beam: &Beam, run: f64) -> bool {
        let has_left = self.ellipse.has_left(beam, run);
        self.is_cut_short |= has_left;
        has_left
    }

    fn reaches(&mut self, vertex: VertexId, heading: Side, over: bool) {
        let (obstacles, map) = (&self.query.obstacles, &self.query.obstacles.cells.map);
        let (at, leftward) = (map[vertex].at, over == (heading == Side::Left));
        // No crossing is a corner of the free space.
        if map.point(vertex).lines().is_some() {
            return;
        }
        let (direction, inward) = (at - self.origin, if leftward { 1 } else { -1 });
        let mut limit: Option<DVec2> = None;
        for side in Side::BOTH {
            for edge in map.fan(vertex, side).filter(|&edge| obstacles.blocks(edge)) {
                let along = map.line(edge).direction() * side.sign();
                match orientation(direction, along) as i8 * inward {
                    -1 => return,
                    0 if direction.dot(along) > 0.0 => return,
                    _ => {
                        limit = Some(limit.filter(|&limit| orientation(limit, along) as i8 == inward).unwrap_or(along))
                    }
                }
            }
        }
        let Some(limit) = limit else { return };
        let least = self.length + direction.length() + at.distance(self.query.goal);
        if least <= self.query.max_length {
            self.queue.push(Cheapest { cost: least, at, item: Bend { vertex, leftward, limit, from: self.stop } });
        } else {
            self.is_cut_short = true;
        }
    }

    fn ends(&mut self, beam: Beam, edge: Option<EdgeId>) {
        let is_before = |edge: EdgeId| {
            let line = self.query.obstacles.cells.map.line(edge);
            line.side(&self.query.goal) != line.side(&self.origin).reverse()
        };
        self.sees_goal |= self.ellipse.holds_goal(&beam) && edge.is_none_or(is_before);
    }
}

pub(super) fn search(query: &RouteQuery) -> Outcome {
    let map = &query.obstacles.cells.map;
    let mut tracer = BeamTracer::new(query.obstacles);
    let mut sink = CornerSink {
        query,
        origin: query.start,
        stop: 0,
        length: 0.0,
        ellipse: Ellipse::new(query.goal - query.start, query.max_length),
        queue: BinaryHeap::new(),
        sees_goal: false,
        is_cut_short: false,
    };
    // Each stop has its point, the route's length up to it, and the stop before.
    let mut stops = vec![(query.start, 0.0, usize::MAX)];
    let mut settled = FxHashSet::default();
    let place = map.locate(&query.start);
    Beam::ALL.into_iter().for_each(|beam| tracer.trace(query.start, place, beam, &mut sink));

    // Stops come in order of their least possible length, so the first to see the goal is the best.
    while !sink.sees_goal {
        let Some(Cheapest { item: bend, .. }) = sink.queue.pop().filter(|_| tracer.work <= query.max_work) else {
            return if sink.is_cut_short || tracer.work > query.max_work {
                Outcome::CutShort(tracer.work)
            } else {
                Outcome::Unreachable
            };
        };
        if !settled.insert((bend.vertex, bend.leftward)) {
            continue;
        }
        let (origin, (before, length, _)) = (map[bend.vertex].at, stops[bend.from]);
        let length = length + before.distance(origin);
        (sink.origin, sink.stop, sink.length) = (origin, stops.len(), length);
        sink.ellipse = Ellipse::new(query.goal - origin, query.max_length - length);
        stops.push((origin, length, bend.from));
        let beams = if bend.leftward {
            Beam::between(origin - before, bend.limit)
        } else {
            Beam::between(bend.limit, origin - before)
        };
        beams.into_iter().for_each(|beam| tracer.trace(origin, Place::Vertex(bend.vertex), beam, &mut sink));
    }
    let back = std::iter::successors(stops.last(), |stop| stops.get(stop.2)).map(|stop| stop.0);
    let mut route: Vec<_> = [query.goal].into_iter().chain(back).collect();
    route.reverse();
    route.dedup();
    Outcome::Found(route)
}
