//! Beam tracing: fans of rays from a point, followed from cell to cell.
//!
//! A beam is all the rays to one side whose slopes lie in a range. It is cut in two at each vertex
//! that it meets, so no ray is lost, and none slips between shapes that touch. It need not be cut
//! where a wall meets an edge: rays that have hit the ceiling are found out where the ceiling ends.

use glam::DVec2;

use crate::exact::ExactPoint;
use crate::plane::visitors::Obstacles;
use crate::trapezoids::{BOTTOM, EdgeId, Place, Side, Slot, TOP, VertexId};

/// The slope of an upright ray. Points of equal x are ordered by y, as if the plane were
/// sheared a little, so there are steeper rays still.
const UPRIGHT: f64 = 1e300;

/// The rays to one side with slopes between two bounds. A slope is rise over distance along x.
#[derive(Clone, Copy, Debug)]
pub(super) struct Beam {
    pub heading: Side,
    pub slopes: [f64; 2],
}

/// The side and slope of a direction.
#[inline]
pub(super) fn bearing(direction: DVec2) -> (Side, f64) {
    let heading = if direction.x > 0.0 || direction.x == 0.0 && direction.y > 0.0 { Side::Right } else { Side::Left };
    (heading, slope(direction, heading))
}

#[inline(always)]
fn slope(direction: DVec2, heading: Side) -> f64 {
    let run = direction.x * heading.sign();
    if run > 0.0 { direction.y / run } else { UPRIGHT.copysign(direction.y) }
}

/// The unit direction of a ray.
pub(super) fn unit_direction(heading: Side, slope: f64) -> DVec2 {
    if slope.abs() > 1e100 { DVec2::new(0.0, slope.signum()) } else { DVec2::new(heading.sign(), slope).normalize() }
}

impl Beam {
    const fn half(heading: Side) -> Self {
        Self { heading, slopes: [f64::NEG_INFINITY, f64::INFINITY] }
    }

    /// All directions, anticlockwise from straight down.
    pub const ALL: [Self; 2] = [Self::half(Side::Right), Self::half(Side::Left)];

    /// The directions from `first` anticlockwise to `last`, in that order. Some may be empty.
    pub fn between(first: DVec2, last: DVec2) -> smallvec::SmallVec<[Self; 3]> {
        let ((start, from), (end, to)) = (bearing(first), bearing(last));
        // Anticlockwise, slopes rise on the right and fall on the left.
        let span = |heading: Side, from: f64, to: f64| Self {
            heading,
            slopes: if heading == Side::Right { [from, to] } else { [to, from] },
        };
        let (leaving, arriving) =
            (span(start, from, f64::INFINITY * start.sign()), span(end, f64::NEG_INFINITY * end.sign(), to));
        match (start == end, (to - from) * start.sign() >= 0.0) {
            (true, true) => smallvec::smallvec![span(start, from, to)],
            (true, false) => smallvec::smallvec![leaving, Self::half(!start), arriving],
            (false, _) => smallvec::smallvec![leaving, arriving],
        }
    }

    #[inline]
    pub fn holds(&self, (heading, slope): (Side, f64)) -> bool {
        heading == self.heading && self.slopes[0] <= slope && slope <= self.slopes[1]
    }

    /// The part with slopes from `low` to `high`, if it has a width.
    #[inline(always)]
    fn part(&self, low: f64, high: f64) -> Option<Self> {
        let slopes = [self.slopes[0].max(low), self.slopes[1].min(high)];
        (slopes[0] < slopes[1]).then_some(Self { slopes, ..*self })
    }

    /// The square of the distance that the flattest ray goes for each step along x.
    #[inline(always)]
    pub fn least_stretch_squared(&self) -> f64 {
        1.0 + self.slopes[0].max(-self.slopes[1]).clamp(0.0, 1e100).powi(2)
    }
}

/// What is told of the beams, and says how far to follow them.
pub(super) trait BeamSink {
    /// Whether nothing in `beam` matters beyond `run` steps along x.
    fn is_spent(&mut self, beam: &Beam, run: f64) -> bool;

    /// A ray reaches `vertex`, and the rays beside it pass `over` or under it.
    fn reaches(&mut self, _vertex: VertexId, _heading: Side, _over: bool) {}

    /// A beam ends on an edge that is in its way, or else is spent.
    fn ends(&mut self, beam: Beam, edge: Option<EdgeId>);
}

/// Beams from one grid point.
pub(super) struct BeamTracer<'a> {
    obstacles: Obstacles<'a>,
    origin: DVec2,
    open: Vec<(Beam, Slot)>,
    /// Counts the cells entered.
    pub work: usize,
}

impl<'a> BeamTracer<'a> {
    pub fn new(obstacles: Obstacles<'a>) -> Self {
        Self { obstacles, origin: DVec2::ZERO, open: Vec::new(), work: 0 }
    }

    /// Follows `beam` from `origin`, which is at `place`. Rays that start into a shape are dropped.
    pub fn trace(&mut self, origin: DVec2, place: Place, beam: Beam, sink: &mut impl BeamSink) {
        let (cells, map, heading) = (self.obstacles.cells, &self.obstacles.cells.map, beam.heading);
        self.origin = origin;
        let slope_of = |edge: EdgeId| slope(map.line(edge).direction() * heading.sign(), heading);
        let mut start = |slot: Slot, low: f64, high: f64| {
            let part = beam.part(low, high).filter(|_| self.obstacles.one_of(cells.cover_of(slot)).is_none());
            self.open.extend(part.map(|part| (part, slot)));
        };
        match place {
            Place::Cell(cell) => start(map.entry(cell, heading), f64::NEG_INFINITY, f64::INFINITY),
            Place::Edge(edge) => {
                start(map.cell_along(edge, true, heading, &origin), slope_of(edge), f64::INFINITY);
                start(map.cell_along(edge, false, heading, &origin), f64::NEG_INFINITY, slope_of(edge));
            }
            Place::Vertex(vertex) => {
                let (mut slot, mut high) = (Slot::from(vertex), f64::INFINITY);
                for edge in map.fan(vertex, heading) {
                    start(slot, slope_of(edge), high);
                    (slot, high) = (edge.into(), slope_of(edge));
                }
                start(slot, f64::NEG_INFINITY, high);
            }
        }
        while let Some((beam, slot)) = self.open.pop() {
            self.cross_cell(beam, slot, sink);
        }
    }

    /// The slope to `vertex`. It is exact for a crossing on a line through the origin too.
    #[inline(always)]
    fn slope_to(&self, vertex: VertexId, heading: Side) -> f64 {
        let map = &self.obstacles.cells.map;
        if map.point(vertex).lines().is_some()
            && let Some(line) =
                map.fan(vertex, heading).map(|edge| map.line(edge)).find(|line| line.side(&self.origin).is_eq())
        {
            return slope(line.direction() * heading.sign(), heading);
        }
        slope(map[vertex].at - self.origin, heading)
    }

    /// Takes a beam to the far wall of its cell, and cuts it at the vertex there. Each half goes on through
    /// the wall, unless the vertex is an end of the ceiling or the floor, which that half then hits.
    #[inline(always)]
    fn cross_cell(&mut self, beam: Beam, slot: Slot, sink: &mut impl BeamSink) {
        let (map, heading) = (&self.obstacles.cells.map, beam.heading);
        self.work += 1;
        let far = map.link(slot, heading);
        let vertex = map.vertex_at(far, heading);
        let run = (map[vertex].at.x - self.origin.x) * heading.sign();
        if vertex == map[TOP].ends[heading] || sink.is_spent(&beam, run) {
            return self.finish(beam, slot, vertex, sink);
        }
        let split = self.slope_to(vertex, heading);
        for (over, part) in [(true, beam.part(split, f64::INFINITY)), (false, beam.part(f64::NEG_INFINITY, split))] {
            let Some(part) = part else { continue };
            if part.holds((heading, split)) {
                sink.reaches(vertex, heading, over);
            }
            match over {
                true if far == vertex.into() => self.open.push((part, far)),
                true => self.hit(part, map.ceiling(slot), true, sink),
                false if far == map.lower_slot(vertex, !heading) => {
                    self.open.push((part, map.lower_slot(vertex, heading)))
                }
                false => self.hit(part, map.floor(slot, heading), false, sink),
            }
        }
    }

    /// Ends a beam at the wall of `vertex`. Some of it may have met the ceiling or floor by then.
    fn finish(&mut self, beam: Beam, slot: Slot, vertex: VertexId, sink: &mut impl BeamSink) {
        let (map, heading) = (&self.obstacles.cells.map, beam.heading);
        let (ceiling, floor) = (map.ceiling(slot), map.floor(slot, heading));
        let limit = |edge: EdgeId, sign: f64| {
            let (line, end) = (map.line(edge), map[edge].ends[heading]);
            if edge == TOP || edge == BOTTOM || f64::from(line.side(&self.origin) as i8) != -sign {
                f64::INFINITY * sign
            } else if end == vertex || line.from.x == line.to.x {
                self.slope_to(end, heading)
            } else {
                slope(map[vertex].at.with_y(line.height_at(map[vertex].at.x)) - self.origin, heading)
            }
        };
        let (low, high) = (limit(floor, -1.0), limit(ceiling, 1.0));
        let high = high.max(low);
        if let Some(part) = beam.part(low, high) {
            sink.ends(part, None);
        }
        if let Some(part) = beam.part(high, f64::INFINITY) {
            self.hit(part, ceiling, true, sink);
        }
        if let Some(part) = beam.part(f64::NEG_INFINITY, low) {
            self.hit(part, floor, false, sink);
        }
    }

    /// Ends a beam on `edge`, or goes on beyond it if it is no obstacle.
    #[inline]
    fn hit(&mut self, beam: Beam, edge: EdgeId, upwards: bool, sink: &mut impl BeamSink) {
        let map = &self.obstacles.cells.map;
        if self.obstacles.blocks(edge) {
            sink.ends(beam, Some(edge));
        } else if map.line(edge).side(&self.origin) as i8 == if upwards { -1 } else { 1 } {
            let is_ahead = beam.heading.order(&self.origin, &map.point(map[edge].ends[!beam.heading])).is_le();
            let slot = match (is_ahead, upwards) {
                (true, true) => map.slot_over(edge, beam.heading),
                (true, false) => edge.into(),
                (false, _) => map.cell_along(edge, upwards, beam.heading, &self.origin),
            };
            self.open.push((beam, slot));
        }
    }
}
