//! The corners of polygons that a route can go to next, from a point or from a circle.

use glam::DVec2;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::beams::{Beam, BeamSink, BeamTracer};
use super::route::{Ellipse, RouteQuery};
use crate::exact::ExactPoint;
use crate::plane::laid::ShapeId;
use crate::plane::shape::{Capsule, nearest_on};
use crate::plane::visitors::{Obstacles, remembered};
use crate::trapezoids::{EdgeId, Place, Side, VertexId, Window};

pub(super) struct CornerFinder<'a> {
    query: &'a RouteQuery<'a>,
    pub tracer: BeamTracer<'a>,
    /// Whether anything was left out for lying outside the ellipse.
    pub is_cut_short: bool,
    /// The round shapes that beams have ended on for the first time.
    pub new_rounds: Vec<Capsule>,
    lit: FxHashSet<ShapeId>,
}

struct CornerSink {
    ellipse: Ellipse,
    sees: Vec<VertexId>,
    lit: Vec<EdgeId>,
    is_cut_short: bool,
}

impl CornerSink {
    fn new(ellipse: Ellipse) -> Self {
        Self { ellipse, sees: Vec::new(), lit: Vec::new(), is_cut_short: false }
    }
}

impl BeamSink for CornerSink {
    fn is_spent(&mut self, beam: &Beam, run: f64) -> bool {
        let has_left = self.ellipse.has_left(beam, run);
        self.is_cut_short |= has_left;
        has_left
    }

    fn reaches(&mut self, vertex: VertexId, _: Side, _: bool) {
        self.sees.push(vertex);
    }

    fn ends(&mut self, _: Beam, edge: Option<EdgeId>) {
        self.lit.extend(edge.filter(|edge| self.lit.last() != Some(edge)));
    }
}

impl<'a> CornerFinder<'a> {
    pub fn new(query: &'a RouteQuery<'a>) -> Self {
        Self {
            query,
            tracer: BeamTracer::new(query.opaque),
            is_cut_short: false,
            new_rounds: Vec::new(),
            lit: FxHashSet::default(),
        }
    }

    /// The corners within `ellipse` that are in sight of a grid point.
    pub fn corners_from(&mut self, origin: DVec2, place: Place, ellipse: Ellipse) -> Vec<VertexId> {
        let mut sink = CornerSink::new(ellipse);
        Beam::ALL.into_iter().for_each(|beam| self.tracer.trace(origin, place, beam, &mut sink));
        self.finish(sink)
    }

    /// The corners within `ellipse` that are in sight of any point of a circle, and some more.
    ///
    /// A string from the centre by way of such a point to the corner, when pulled taut, bends only at
    /// corners and always to one side, and the line of each link passes through the circle. So from each
    /// corner that is found, it is enough to look on within the narrow wedge of such lines.
    pub fn corners_from_circle(&mut self, centre: DVec2, radius: f64, ellipse: &Ellipse) -> Vec<VertexId> {
        let (opaque, map) = (self.query.opaque, &self.query.opaque.cells.map);
        // The string may pass through the shapes that reach into the circle, of which one is the circle itself.
        let place = map.locate(&centre);
        let mut passed: SmallVec<[ShapeId; 4]> = opaque.at(place);
        self.query.obstacles.for_each_side(&Window::around(centre - radius, centre + radius), |shape, side| {
            if nearest_on(side, centre).distance(centre) <= radius && !passed.contains(&shape) {
                passed.push(shape);
            }
        });
        let circle = Capsule::point(centre).grown(radius);
        let is_passed =
            |shape| passed.contains(&shape) || (self.query.round)(shape).is_some_and(|round| round.gap(&circle) <= 1.0);
        let others = Obstacles { accepts: &remembered(|shape| (opaque.accepts)(shape) && !is_passed(shape)), ..opaque };
        let (mut tracer, mut sink) = (BeamTracer::new(others), CornerSink::new(ellipse.seen_from(DVec2::ZERO)));
        Beam::ALL.into_iter().for_each(|beam| tracer.trace(centre, place, beam, &mut sink));
        let in_sight: FxHashSet<_> = sink.sees.iter().copied().collect();
        for sense in [1.0, -1.0] {
            let (mut seen, mut open) = (in_sight.clone(), Vec::from_iter(in_sight.iter().copied()));
            while let Some(vertex) = open.pop() {
                let (at, gap) = (map[vertex].at, map[vertex].at - centre);
                let sine = ((radius + 2.0) / gap.length()).min(1.0);
                let furthest = DVec2::new((1.0 - sine * sine).sqrt(), sine * sense).rotate(gap);
                if map.point(vertex).lines().is_none() && others.can_bend(vertex, [gap, furthest], sense) {
                    let known = sink.sees.len();
                    sink.ellipse = ellipse.seen_from(gap);
                    let beams = if sense > 0.0 { Beam::between(gap, furthest) } else { Beam::between(furthest, gap) };
                    beams.into_iter().for_each(|beam| tracer.trace(at, Place::Vertex(vertex), beam, &mut sink));
                    open.extend(sink.sees[known..].iter().filter(|&&found| seen.insert(found)));
                }
            }
        }
        self.tracer.work += tracer.work;
        self.finish(sink)
    }

    /// The corners of polygons that the beams reached.
    fn finish(&mut self, CornerSink { mut sees, lit, is_cut_short, .. }: CornerSink) -> Vec<VertexId> {
        let RouteQuery { obstacles, opaque, round, .. } = *self.query;
        self.is_cut_short |= is_cut_short;
        for stroke in lit.into_iter().flat_map(|edge| opaque.cells.strokes(edge)).filter(|stroke| !stroke.is_fence()) {
            if self.lit.insert(stroke.shape) && (opaque.accepts)(stroke.shape) {
                self.new_rounds.extend(round(stroke.shape));
            }
        }
        sees.sort_unstable();
        sees.dedup();
        sees.retain(|&vertex| {
            obstacles.cells.map.point(vertex).lines().is_none() && !obstacles.at(Place::Vertex(vertex)).is_empty()
        });
        sees
    }
}

impl Obstacles<'_> {
    /// Whether a string that comes along a direction between `directions` could bend round `vertex`, to the
    /// left if `sense` is 1.
    fn can_bend(&self, vertex: VertexId, directions: [DVec2; 2], sense: f64) -> bool {
        let map = &self.cells.map;
        let mut sides = Side::BOTH
            .into_iter()
            .flat_map(|side| {
                map.fan(vertex, side)
                    .filter(|&edge| self.blocks(edge))
                    .map(move |edge| map.line(edge).direction() * side.sign())
            })
            .peekable();
        sides.peek().is_some()
            && sides.all(|along| directions.iter().any(|direction| direction.perp_dot(along) * sense >= 0.0))
    }
}
