//! The search for a disc: tangents and arcs of circles round the corners and round shapes.
//!
//! If the disc can go straight from one corner's circle to another's, the corners see each other.
//! So beams give the candidates, and each is checked for clearance when the search gets to it.
//!
//! Round shapes are found lazily. One that is in the way of a leg or a beam becomes a candidate for
//! every leg, earlier ones too. The route is then the shortest among the polygons and those round
//! shapes, and meets no other, so it is the shortest of all.

use std::collections::BinaryHeap;
use std::f64::consts::TAU;

use glam::DVec2;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::corners_in_sight::CornerFinder;
use super::route::{Cheapest, Ellipse, Outcome, RouteQuery};
use crate::base::angles;
use crate::plane::shape::{Capsule, flush_tolerance, nearest_on};
use crate::trapezoids::{Place, Side, VertexId};

/// Arcs become chords of at most this many radians, which stray by a 5,000th of the radius.
const CHORD_ANGLE: f64 = 0.04;

/// How much closer than its radius the disc may come, so that a point of one route can start another.
pub(super) fn tolerance(query: &RouteQuery) -> f64 {
    flush_tolerance(query.start.abs().max(query.goal.abs())) + query.radius * 1e-4
}

/// Calls `visit` with all that the disc would overlap along a segment.
fn for_each_blocker(query: &RouteQuery, ends: [DVec2; 2], mut visit: impl FnMut(Capsule)) {
    // The ends of a route may lie on a chord of an earlier one.
    let is_end = ends.iter().any(|end| [query.start, query.goal].contains(end));
    let radius =
        query.radius - tolerance(query) - if is_end { query.radius * CHORD_ANGLE * CHORD_ANGLE / 8.0 } else { 0.0 };
    let swept = Capsule { ends, radius };
    (query.for_each_near)(&swept, &mut |near| {
        if swept.gap(&near) < 0.0 {
            visit(near);
        }
    });
}

/// Whether the disc is clear all along a segment.
pub(super) fn is_clear(query: &RouteQuery, ends: [DVec2; 2]) -> bool {
    let mut is_clear = true;
    for_each_blocker(query, ends, |_| is_clear = false);
    is_clear
}

/// What a route bends round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Pivot {
    Corner(VertexId),
    /// The first end of one of [`Search::rounds`].
    Round(usize),
}

/// A straight stretch of the route, and the arc before it.
#[derive(Clone, Copy)]
struct Leg {
    ends: [DVec2; 2],
    /// The pivot at its end, with 1 if that is on the left and else -1. `None` at the goal.
    pivot: Option<(Pivot, f64)>,
    /// The index of the leg before.
    from: usize,
    /// The angle of the arc before.
    arc: f64,
    /// The route's length up to its end.
    length: f64,
}

/// Stands for the leg before the first.
const START: usize = usize::MAX;

/// What is known of a pivot that the search has reached.
struct Reached {
    sees: Vec<VertexId>,
    /// The length of the route when those were looked for.
    looked_after: f64,
    near: Vec<Capsule>,
    /// The legs that ended here.
    arrivals: SmallVec<[usize; 2]>,
}

struct Search<'a> {
    query: &'a RouteQuery<'a>,
    finder: CornerFinder<'a>,
    legs: Vec<Leg>,
    reached: FxHashMap<Pivot, Reached>,
    /// The round shapes that were in the way. A capsule is there once from each end.
    rounds: Vec<Capsule>,
    queue: BinaryHeap<Cheapest<Leg>>,
}

pub(super) fn search(query: &RouteQuery) -> Outcome {
    if !is_clear(query, [query.start; 2]) || !is_clear(query, [query.goal; 2]) {
        return Outcome::Unreachable;
    } else if is_clear(query, [query.start, query.goal]) {
        return Outcome::Found(vec![query.start, query.goal]);
    }
    let finder = CornerFinder::new(query);
    let (legs, reached, rounds, queue) = Default::default();
    let mut search = Search { query, finder, legs, reached, rounds, queue };
    let place = query.obstacles.cells.map.locate(&query.start);
    let sees = search.finder.corners_from(query.start, place, search.ellipse(query.start, 0.0, 0.0));
    search.branch(START, sees.into_iter().map(Pivot::Corner), true);
    search.take_in_what_was_seen();
    while let Some(Cheapest { item: leg, .. }) = search.queue.pop() {
        if search.finder.tracer.work > query.max_work {
            return Outcome::CutShort(search.finder.tracer.work);
        } else if search.is_outdone(&leg) || !search.is_passable(&leg) {
            continue;
        }
        search.legs.push(leg);
        match leg.pivot {
            Some((pivot, _)) => search.arrive(pivot, leg.length),
            None => return Outcome::Found(search.route()),
        }
    }
    if search.finder.is_cut_short { Outcome::CutShort(search.finder.tracer.work) } else { Outcome::Unreachable }
}

/// The angle from one direction to another, turning anticlockwise if `sense` is 1.
fn angle_between(from: DVec2, to: DVec2, sense: f64) -> f64 {
    let angle = libm::atan2(from.perp_dot(to) * sense, from.dot(to));
    if angle < -1e-9 { angle + TAU } else { angle.max(0.0) }
}

impl Search<'_> {
    /// The centre and radius of the circle that the disc's centre follows round a pivot.
    #[inline]
    fn circle(&self, pivot: Pivot) -> (DVec2, f64) {
        match pivot {
            Pivot::Corner(vertex) => (self.query.obstacles.cells.map[vertex].at, self.query.radius),
            Pivot::Round(index) => (self.rounds[index].ends[0], self.rounds[index].radius + self.query.radius),
        }
    }

    /// Where a route can go on that has come within `radius` of `origin` after `length`.
    fn ellipse(&self, origin: DVec2, length: f64, radius: f64) -> Ellipse {
        // The route keeps a radius away from the pivots at both ends of the look.
        Ellipse::new(self.query.goal - origin, self.query.max_length - length + 3.0 * self.query.radius + 3.0 * radius)
    }

    fn arrive(&mut self, pivot: Pivot, length: f64) {
        let (centre, radius) = self.circle(pivot);
        let mut reached = self.reached.remove(&pivot).unwrap_or_else(|| {
            let (mut near, surroundings) = (Vec::new(), Capsule::point(centre).grown(radius + self.query.radius));
            (self.query.for_each_near)(&surroundings, &mut |side| near.push(side));
            Reached { sees: Vec::new(), looked_after: f64::INFINITY, near, arrivals: SmallVec::new() }
        });
        // A pivot may be reached sooner once more round shapes are known, and more is then within the ellipse.
        if length < reached.looked_after - 2.0 * radius {
            let ellipse = self.ellipse(centre, length, radius);
            reached.looked_after = length;
            reached.sees = match pivot {
                Pivot::Corner(vertex) => self.finder.corners_from(centre, Place::Vertex(vertex), ellipse),
                Pivot::Round(index) => self.finder.corners_from_circle(centre, self.rounds[index].radius, &ellipse),
            };
        }
        reached.arrivals.push(self.legs.len() - 1);
        let rounds = (0..self.rounds.len()).map(Pivot::Round);
        self.branch(self.legs.len() - 1, reached.sees.iter().copied().map(Pivot::Corner).chain(rounds), true);
        self.reached.insert(pivot, reached);
        self.take_in_what_was_seen();
    }

    fn take_in_what_was_seen(&mut self) {
        while let Some(round) = self.finder.new_rounds.pop() {
            if !self.rounds.contains(&round) {
                self.take_in(round);
            }
        }
    }

    /// Makes a round shape a candidate from the start and from the end of every leg.
    fn take_in(&mut self, round: Capsule) {
        let (first, [from, to]) = (self.rounds.len(), round.ends);
        self.rounds.push(round);
        if from != to {
            self.rounds.push(Capsule { ends: [to, from], ..round });
        }
        for from in (0..self.legs.len()).chain([START]) {
            self.branch(from, (first..self.rounds.len()).map(Pivot::Round), false);
        }
    }

    /// Whether the disc can touch `pivot` from the direction `outward`.
    fn can_touch(&self, pivot: Pivot, outward: DVec2) -> bool {
        let (obstacles, map) = (&self.query.obstacles, &self.query.obstacles.cells.map);
        let leads_away = |along: DVec2| along.dot(outward) <= 1e-9 * along.abs().max_element();
        match pivot {
            Pivot::Round(index) => leads_away(self.rounds[index].ends[1] - self.rounds[index].ends[0]),
            Pivot::Corner(vertex) => Side::BOTH.into_iter().all(|side| {
                let mut edges = map.fan(vertex, side).filter(|&edge| obstacles.blocks(edge));
                edges.all(|edge| leads_away(map.line(edge).direction() * side.sign()))
            }),
        }
    }

    /// Queues the tangents from the end of a leg, or from the start, to `pivots` and perhaps to the goal.
    fn branch(&mut self, from: usize, pivots: impl Iterator<Item = Pivot>, to_goal: bool) {
        let RouteQuery { start, goal, max_length, .. } = *self.query;
        let before = self.legs.get(from).copied();
        let (own, so_far) = (before.and_then(|leg| leg.pivot), before.map_or(0.0, |before| before.length));
        let ((centre, own_radius), own_sense) =
            own.map_or(((start, 0.0), 0.0), |(pivot, sense)| (self.circle(pivot), sense));
        let pivots = pivots.filter(|&pivot| own.is_none_or(|own| own.0 != pivot));
        for pivot in pivots.flat_map(|pivot| [Some((pivot, 1.0)), Some((pivot, -1.0))]).chain(to_goal.then_some(None)) {
            let ((target, radius), sense) =
                pivot.map_or(((goal, 0.0), 0.0), |(pivot, sense)| (self.circle(pivot), sense));
            // In the leg's own coordinates, the second centre lies `aside` to the left of the first.
            let (gap, aside) = (target - centre, sense * radius - own_sense * own_radius);
            let ahead = (gap.length_squared() - aside * aside).max(0.0).sqrt();
            let Some(direction) = DVec2::new(ahead, -aside).rotate(gap).try_normalize() else { continue };
            let outward = |sense: f64| -direction.perp() * sense;
            let ends = [centre + outward(own_sense) * own_radius, target + outward(sense) * radius];
            let least = so_far + ahead + ends[1].distance(goal);
            if least > max_length {
                self.finder.is_cut_short = true;
                continue;
            } else if ![own, pivot].into_iter().flatten().all(|(pivot, sense)| self.can_touch(pivot, outward(sense))) {
                continue;
            }
            let arc = before.map_or(0.0, |before| angle_between(before.ends[1] - centre, ends[0] - centre, own_sense));
            if least + arc * own_radius <= max_length {
                let length = so_far + arc * own_radius + ahead;
                let item = Leg { ends, pivot, from, arc, length };
                self.queue.push(Cheapest { cost: least + arc * own_radius, at: ends[1], item });
            } else {
                self.finder.is_cut_short = true;
            }
        }
    }

    /// Whether an earlier leg gets to the same point of the same circle no later.
    fn is_outdone(&self, leg: &Leg) -> bool {
        let Some(((pivot, sense), reached)) = leg.pivot.and_then(|own| Some((own, self.reached.get(&own.0)?))) else {
            return false;
        };
        let (centre, radius) = self.circle(pivot);
        reached.arrivals.iter().map(|&index| &self.legs[index]).filter(|earlier| earlier.pivot == leg.pivot).any(
            |earlier| {
                let arc = angle_between(earlier.ends[1] - centre, leg.ends[1] - centre, sense);
                earlier.length + arc * radius <= leg.length + 1.0 && self.blockers_of_arc(earlier, arc).next().is_none()
            },
        )
    }

    /// Whether the disc can take a leg. If only round shapes that are new to the search are in the way, the nearest is taken in.
    fn is_passable(&mut self, leg: &Leg) -> bool {
        self.finder.tracer.work += 16;
        let mut blockers: SmallVec<[Capsule; 8]> =
            self.legs.get(leg.from).into_iter().flat_map(|before| self.blockers_of_arc(before, leg.arc)).collect();
        if blockers.is_empty() {
            for_each_blocker(self.query, leg.ends, |near| blockers.push(near));
        }
        let distance = |near: &Capsule| near.gap(&Capsule::point(leg.ends[0]));
        if blockers.iter().all(|near| near.radius > 0.0 && !self.rounds.contains(near))
            && let Some(&round) = blockers.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)).then(a.order(b)))
        {
            self.take_in(round);
        }
        blockers.is_empty()
    }

    /// What keeps the disc from going on by `arc` round the pivot at the end of `leg`.
    fn blockers_of_arc<'a>(&'a self, leg: &'a Leg, arc: f64) -> impl Iterator<Item = Capsule> + 'a {
        let clearance = self.query.radius - tolerance(self.query);
        leg.pivot.into_iter().flat_map(move |(pivot, sense)| {
            let (centre, radius) = self.circle(pivot);
            self.reached[&pivot].near.iter().copied().filter(move |near| {
                // Between its ends, an arc is nearest to a segment where it crosses it, or faces an end or
                // the nearest point.
                let (foot, along) = (nearest_on(near.ends, centre), (near.ends[1] - near.ends[0]).normalize_or_zero());
                let on_line = foot + along * along.dot(centre - foot);
                let half_chord = along * (radius * radius - on_line.distance_squared(centre)).max(0.0).sqrt();
                let facing = [near.ends[0], near.ends[1], foot, on_line - half_chord, on_line + half_chord];
                facing.into_iter().filter_map(|point| (point - centre).try_normalize()).any(|direction| {
                    near.gap(&Capsule::point(centre + direction * radius)) < clearance
                        && angle_between(leg.ends[1] - centre, direction, sense) <= arc
                })
            })
        })
    }

    /// The route that the last leg ends.
    fn route(&self) -> Vec<DVec2> {
        let mut route = Vec::new();
        for leg in std::iter::successors(self.legs.last(), |leg| self.legs.get(leg.from)) {
            route.extend([leg.ends[1], leg.ends[0]]);
            let Some((pivot, sense)) = self.legs.get(leg.from).and_then(|before| before.pivot) else { continue };
            let (centre, chords) = (self.circle(pivot).0, (leg.arc / CHORD_ANGLE).ceil());
            let turned_back =
                |chord: f64| angles::direction(-sense * leg.arc * chord / chords).rotate(leg.ends[0] - centre);
            match pivot {
                Pivot::Corner(_) => route.extend((1..chords as u32).map(|chord| centre + turned_back(chord.into()))),
                // Chords would cut into a round shape, however small the disc. These sides touch the arc from outside.
                Pivot::Round(_) => route.extend(
                    (0..chords as u32)
                        .map(|chord| centre + turned_back(f64::from(chord) + 0.5) / libm::cos(leg.arc / chords / 2.0)),
                ),
            }
        }
        route.reverse();
        route.dedup();
        route
    }
}
