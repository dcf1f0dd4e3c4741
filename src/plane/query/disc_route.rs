//! The search for a disc: tangents and arcs of circles round the corners.
//!
//! If the disc can go straight from one corner's circle to another's, the corners see each other.
//! So beams give the candidates, and each is checked for room when the search gets to it.

use std::collections::BinaryHeap;
use std::f64::consts::TAU;

use glam::DVec2;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Obstacle;
use super::beams::{Beam, Lamp, Watcher};
use super::route::{Cheapest, Ellipse, Errand, Outcome};
use super::segments::{flush_tolerance, nearest_on, nearest_pair};
use crate::exact::ExactPoint;
use crate::plane::map::{EdgeId, Place, Side, VertexId, Window};

/// Arcs become chords of at most this many radians, which fall short by a 5,000th of the radius.
const CHORD_ANGLE: f64 = 0.04;

/// How much closer than its radius the disc may come, so that a point of one route can start another.
pub(super) fn slack(errand: &Errand) -> f64 {
    flush_tolerance(errand.start.abs().max(errand.goal.abs())) + errand.radius * 1e-4
}

/// Whether the disc has room all along a segment.
pub(super) fn is_clear(errand: &Errand, [from, to]: [DVec2; 2]) -> bool {
    // The ends of a route may lie on a chord of an earlier one.
    let is_end = [from, to].iter().any(|end| [errand.start, errand.goal].contains(end));
    let room =
        errand.radius - slack(errand) - if is_end { errand.radius * CHORD_ANGLE * CHORD_ANGLE / 8.0 } else { 0.0 };
    errand.obstacles.within(&Window::swept(from, to, DVec2::splat(errand.radius))).iter().all(|near| {
        let [own, other] = nearest_pair([from, to], near.ends);
        own.distance(other) >= room
    })
}

/// A straight stretch of the route, and the arc before it.
#[derive(Clone, Copy)]
struct Leg {
    ends: [DVec2; 2],
    /// The corner at its end, with 1 if that is on the left and else -1. `None` at the goal.
    corner: Option<(VertexId, f64)>,
    /// The index of the leg before.
    from: usize,
    /// The angle of the arc before.
    arc: f64,
    /// The route's length up to its end.
    length: f64,
}

/// What is known of a corner that the search has reached.
struct Corner {
    sees: Vec<VertexId>,
    near: Vec<Obstacle>,
    /// The legs that ended here.
    arrivals: SmallVec<[usize; 2]>,
}

struct Scout {
    ellipse: Ellipse,
    sees: Vec<VertexId>,
    is_cut_short: bool,
}

impl Watcher for Scout {
    fn is_spent(&mut self, beam: &Beam, run: f64) -> bool {
        let is_left = self.ellipse.is_left(beam, run);
        self.is_cut_short |= is_left;
        is_left
    }

    fn reaches(&mut self, vertex: VertexId, _: Side, _: bool) {
        self.sees.push(vertex);
    }

    fn ends(&mut self, _: Beam, _: Option<EdgeId>) {}
}

struct Search<'a> {
    errand: &'a Errand<'a>,
    lamp: Lamp<'a>,
    legs: Vec<Leg>,
    corners: FxHashMap<VertexId, Corner>,
    queue: BinaryHeap<Cheapest<Leg>>,
    is_cut_short: bool,
}

pub(super) fn search(errand: &Errand) -> Outcome {
    if !is_clear(errand, [errand.start; 2]) || !is_clear(errand, [errand.goal; 2]) {
        return Outcome::Unreachable;
    }
    let lamp = Lamp::new(errand.obstacles);
    let mut search = Search {
        errand,
        lamp,
        legs: Vec::new(),
        corners: FxHashMap::default(),
        queue: BinaryHeap::new(),
        is_cut_short: false,
    };
    let sees = search.look(errand.start, errand.obstacles.core.map.locate(&errand.start), 0.0);
    search.branch(usize::MAX, &sees);
    while let Some(Cheapest(_, leg)) = search.queue.pop() {
        if search.lamp.work > errand.max_work {
            return Outcome::CutShort(search.lamp.work);
        } else if search.is_outdone(&leg) || !search.has_room(&leg) {
            continue;
        }
        search.legs.push(leg);
        match leg.corner {
            Some((vertex, _)) => search.arrive(vertex, leg.length),
            None => return Outcome::Found(search.route()),
        }
    }
    if search.is_cut_short { Outcome::CutShort(search.lamp.work) } else { Outcome::Unreachable }
}

/// The angle from one direction to another, turning anticlockwise if `sense` is 1.
fn angle_between(from: DVec2, to: DVec2, sense: f64) -> f64 {
    let angle = (from.perp_dot(to) * sense).atan2(from.dot(to));
    if angle < -1e-9 { angle + TAU } else { angle.max(0.0) }
}

impl Search<'_> {
    fn centre(&self, vertex: VertexId) -> DVec2 {
        self.errand.obstacles.core.map[vertex].at
    }

    /// The corners in sight of a point that the route reaches after `length`.
    fn look(&mut self, origin: DVec2, place: Place, length: f64) -> Vec<VertexId> {
        let Errand { obstacles, goal, radius, max_length, .. } = *self.errand;
        // The route keeps a radius away from the corners at both ends of the look.
        let ellipse = Ellipse::new(goal - origin, max_length - length + 6.0 * radius);
        let mut scout = Scout { ellipse, sees: Vec::new(), is_cut_short: false };
        Beam::ALL.into_iter().for_each(|beam| self.lamp.shine(origin, place, beam, &mut scout));
        self.is_cut_short |= scout.is_cut_short;
        scout.sees.sort_unstable();
        scout.sees.dedup();
        scout.sees.retain(|&vertex| {
            obstacles.core.map.point(vertex).lines().is_none() && !obstacles.at(Place::Vertex(vertex)).is_empty()
        });
        scout.sees
    }

    fn arrive(&mut self, vertex: VertexId, length: f64) {
        let (centre, reach) = (self.centre(vertex), 2.0 * self.errand.radius);
        let mut corner = self.corners.remove(&vertex).unwrap_or_else(|| Corner {
            sees: self.look(centre, Place::Vertex(vertex), length),
            near: self.errand.obstacles.within(&Window::around(centre - reach, centre + reach)),
            arrivals: SmallVec::new(),
        });
        corner.arrivals.push(self.legs.len() - 1);
        self.branch(self.legs.len() - 1, &corner.sees);
        self.corners.insert(vertex, corner);
    }

    /// Whether the disc can touch `vertex` from the direction `outward`.
    fn can_touch(&self, vertex: VertexId, outward: DVec2) -> bool {
        let (obstacles, map) = (&self.errand.obstacles, &self.errand.obstacles.core.map);
        Side::BOTH.into_iter().all(|side| {
            let mut sides = map
                .fan(vertex, side)
                .filter(|&edge| obstacles.blocks(edge))
                .map(|edge| map.line(edge).direction() * side.sign());
            sides.all(|along| along.dot(outward) <= 1e-9 * along.abs().max_element())
        })
    }

    /// Queues the tangents from the end of a leg, or from the start, to the goal and to `sees`.
    fn branch(&mut self, from: usize, sees: &[VertexId]) {
        let Errand { start, goal, radius, max_length, .. } = *self.errand;
        let before = self.legs.get(from).copied();
        let own = before.and_then(|leg| leg.corner);
        let (centre, own_sense) = own.map_or((start, 0.0), |(vertex, sense)| (self.centre(vertex), sense));
        for corner in sees.iter().flat_map(|&vertex| [Some((vertex, 1.0)), Some((vertex, -1.0))]).chain([None]) {
            let (target, sense) = corner.map_or((goal, 0.0), |(vertex, sense)| (self.centre(vertex), sense));
            // In the leg's own frame, the second centre lies `aside` to the left of the first.
            let (gap, aside) = (target - centre, (sense - own_sense) * radius);
            let ahead = (gap.length_squared() - aside * aside).max(0.0).sqrt();
            let way = DVec2::new(ahead, -aside).rotate(gap).normalize_or_zero();
            let outward = |sense: f64| -way.perp() * sense;
            if ![own, corner].into_iter().flatten().all(|(vertex, sense)| self.can_touch(vertex, outward(sense))) {
                continue;
            }
            let ends = [centre + outward(own_sense) * radius, target + outward(sense) * radius];
            let arc = before.map_or(0.0, |before| angle_between(before.ends[1] - centre, ends[0] - centre, own_sense));
            let length = before.map_or(0.0, |before| before.length) + arc * radius + ahead;
            let least = length + ends[1].distance(goal);
            if least <= max_length {
                self.queue.push(Cheapest(least, Leg { ends, corner, from, arc, length }));
            } else {
                self.is_cut_short = true;
            }
        }
    }

    /// Whether an earlier leg gets to the same point of the same circle no later.
    fn is_outdone(&self, leg: &Leg) -> bool {
        let Some(((vertex, sense), corner)) = leg.corner.and_then(|own| Some((own, self.corners.get(&own.0)?))) else {
            return false;
        };
        let centre = self.centre(vertex);
        corner.arrivals.iter().map(|&index| &self.legs[index]).filter(|earlier| earlier.corner == leg.corner).any(
            |earlier| {
                let arc = angle_between(earlier.ends[1] - centre, leg.ends[1] - centre, sense);
                earlier.length + arc * self.errand.radius <= leg.length + 1.0 && self.arc_has_room(earlier, arc)
            },
        )
    }

    fn has_room(&mut self, leg: &Leg) -> bool {
        self.lamp.work += 16;
        self.legs.get(leg.from).is_none_or(|before| self.arc_has_room(before, leg.arc))
            && is_clear(self.errand, leg.ends)
    }

    /// Whether the disc can go on by `arc` round the corner at the end of `leg`.
    fn arc_has_room(&self, leg: &Leg, arc: f64) -> bool {
        let Some((vertex, sense)) = leg.corner else { return true };
        let (centre, radius, room) = (self.centre(vertex), self.errand.radius, self.errand.radius - slack(self.errand));
        // Between its ends, an arc is nearest to a segment where it faces an end or the nearest point.
        self.corners[&vertex].near.iter().all(|near| {
            let ways = [near.ends[0], near.ends[1], nearest_on(near.ends, centre)]
                .map(|point| (point - centre).try_normalize());
            ways.into_iter().flatten().all(|way| {
                let point = centre + way * radius;
                nearest_on(near.ends, point).distance(point) >= room
                    || angle_between(leg.ends[1] - centre, way, sense) > arc
            })
        })
    }

    /// The route that the last leg ends.
    fn route(&self) -> Vec<DVec2> {
        let mut route = Vec::new();
        for leg in std::iter::successors(self.legs.last(), |leg| self.legs.get(leg.from)) {
            route.extend([leg.ends[1], leg.ends[0]]);
            if let Some((vertex, sense)) = self.legs.get(leg.from).and_then(|before| before.corner) {
                let (centre, chords) = (self.centre(vertex), (leg.arc / CHORD_ANGLE).ceil());
                let turned_back = |chord: u32| {
                    DVec2::from_angle(-sense * leg.arc * f64::from(chord) / chords).rotate(leg.ends[0] - centre)
                };
                route.extend((1..chords as u32).map(|chord| centre + turned_back(chord)));
            }
        }
        route.reverse();
        route.dedup();
        route
    }
}
