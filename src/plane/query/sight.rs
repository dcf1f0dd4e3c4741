//! The region that can be seen from a point.

use std::f32::consts::TAU;

use glam::{DVec2, Vec2};

use super::beams::{Beam, BeamSink, BeamTracer, unit_direction};
use crate::base::angles;
use crate::exact::MAX_STEPS;
use crate::model::{Key, Scope, ShapeError, SpaceFilter};
use crate::plane::model::PlaneModel;
use crate::plane::region::Region;
use crate::plane::shape::snap;
use crate::plane::visitors::{Need, Obstacles, remembered};
use crate::trapezoids::{EdgeId, Patch, Side};

/// Where the range ends the view, its arc is cut into chords of at most this many radians. They
/// fall short of the arc by under a 10,000th of the range.
const CHORD_ANGLE: f64 = 0.028;

/// The directions that a viewer looks in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SightCone {
    direction: Vec2,
    angle: f32,
}

impl SightCone {
    /// A cone round `direction`, `angle` radians wide in all.
    pub fn new(direction: impl Into<Vec2>, angle: f32) -> Self {
        Self { direction: direction.into(), angle }
    }
}

/// What can be seen from a point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sight<K> {
    /// The free space in sight.
    pub region: Region,
    /// The shapes whose outlines bound it, in order of key.
    pub entities: Vec<K>,
}

struct Ends {
    range: f64,
    found: Vec<(Beam, Option<EdgeId>)>,
}

impl BeamSink for Ends {
    fn is_spent(&mut self, beam: &Beam, run: f64) -> bool {
        run * run * beam.least_stretch_squared() > self.range * self.range
    }

    fn ends(&mut self, beam: Beam, edge: Option<EdgeId>) {
        self.found.push((beam, edge));
    }
}

impl<K: Key> PlaneModel<K> {
    /// What can be seen from `origin` within `range`, all round or in a cone. The cost follows
    /// what is seen. Nothing is seen from inside a shape. Round shapes count as their stand-ins.
    pub fn sight(
        &self,
        origin: Vec2,
        range: f32,
        cone: Option<SightCone>,
        filter: &SpaceFilter<K>,
    ) -> Result<Sight<K>, ShapeError> {
        self.sight_predicate(origin, range, cone, filter, &|_| true)
    }

    /// As [`Self::sight`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn sight_predicate(
        &self,
        origin: Vec2,
        range: f32,
        cone: Option<SightCone>,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Result<Sight<K>, ShapeError> {
        let origin = snap(&self.grid, origin.into())?;
        if range.is_nan() || range < 0.0 {
            return Err(ShapeError::BadArgument("the range must not be negative or NaN"));
        }
        let range = (f64::from(range) / self.grid.step()).min(3.0 * MAX_STEPS);
        let beams = match cone {
            Some(cone) if cone.direction.try_normalize().is_none() || cone.angle.is_nan() || cone.angle < 0.0 => {
                return Err(ShapeError::BadArgument("a cone needs a direction, and an angle that is not negative"));
            }
            Some(SightCone { direction, angle }) if angle < TAU => {
                let [first, last] =
                    [-0.5, 0.5].map(|share| angles::direction(f64::from(angle) * share).rotate(direction.into()));
                Beam::between(first, last).to_vec()
            }
            _ => Beam::ALL.to_vec(),
        };

        let laid = self.cells_for(Need { mask: filter.mask(), has_rounds: true })?;
        let (cells, map) = (laid.cells(), &laid.cells().map);
        let scope = Scope::of(filter).passing(predicate);
        let obstacles =
            Obstacles { cells, accepts: &remembered(|shape| scope.accepts(&self.shapes[laid.owner(shape)])) };
        let (mut tracer, place) = (BeamTracer::new(obstacles), map.locate(&origin));
        let mut parts: Vec<(Beam, Option<EdgeId>)> = Vec::new();
        for beam in beams.into_iter().filter(|_| range > 0.0) {
            let mut ends = Ends { range, found: Vec::new() };
            tracer.trace(origin, place, beam, &mut ends);
            ends.found.sort_by(|a, b| {
                (a.0.slopes[0] * beam.heading.sign()).total_cmp(&(b.0.slopes[0] * beam.heading.sign()))
            });
            parts.append(&mut ends.found);
        }

        // Each fan is a run of beams with no dark gap between them.
        let mut fans: Vec<Fan> = Vec::new();
        let mut shapes = Vec::new();
        for (beam, edge) in parts {
            let slopes = if beam.heading == Side::Right { beam.slopes } else { [beam.slopes[1], beam.slopes[0]] };
            let directions = slopes.map(|slope| unit_direction(beam.heading, slope));
            if directions[0] == directions[1] {
                continue;
            } else if fans.last().is_none_or(|fan| fan.directions[1].distance(directions[0]) > 1e-9) {
                fans.push(Fan { directions, wedges: Vec::new() });
            }
            let count = fans.len();
            let line = edge.map(|edge| map.line(edge)).map(|line| [line.from - origin, line.to - origin]);
            if fans[count - 1].add(directions, line, range) {
                shapes.extend(edge.into_iter().flat_map(|edge| obstacles.along(edge)));
            }
        }
        if let [first, .., last] = &mut fans[..]
            && last.directions[1] == first.directions[0]
        {
            last.wedges.append(&mut first.wedges);
            last.directions[1] = first.directions[1];
        }
        let rings = fans.iter().map(|fan| fan.ring(range)).filter(|ring| ring.len() > 2);
        let patches = rings.map(|ring| {
            Patch::without_holes(ring.into_iter().map(|point| cells.grid.to_world(origin + point)).collect())
        });
        Ok(Sight {
            region: Region::new(patches.collect()),
            entities: self.shapes.sorted_keys(shapes.into_iter().map(|shape| laid.owner(shape))),
        })
    }
}

/// Lit directions from the first of `directions` anticlockwise to the second.
struct Fan {
    directions: [DVec2; 2],
    /// The far corners of each wedge, and whether an arc joins them.
    wedges: Vec<([DVec2; 2], bool)>,
}

impl Fan {
    /// Adds the `directions` that end on `line`. True if some of that is within `range`.
    fn add(&mut self, directions: [DVec2; 2], line: Option<[DVec2; 2]>, range: f64) -> bool {
        self.directions[1] = directions[1];
        let arc = directions.map(|direction| direction * range);
        let lit = line.and_then(|[from, to]| {
            // Along the line anticlockwise, from its nearest point.
            let along = (to - from).normalize() * from.perp_dot(to).signum();
            let foot = from - along * from.dot(along);
            let half_chord = (range * range - foot.length_squared()).max(0.0).sqrt();
            let [first, last] = directions.map(|direction| {
                foot.length_squared() * direction.dot(along) / direction.dot(foot).max(f64::MIN_POSITIVE)
            });
            let ends = [first.max(-half_chord), last.min(half_chord)];
            (ends[0] < ends[1]).then(|| (ends.map(|end| foot + along * end), [first < ends[0], last > ends[1]]))
        });
        let Some((ends, is_cut)) = lit else {
            self.push(arc, true);
            return false;
        };
        if is_cut[0] {
            self.push([arc[0], ends[0]], true);
        }
        self.push(ends, false);
        if is_cut[1] {
            self.push([ends[1], arc[1]], true);
        }
        true
    }

    /// Adds a wedge, or widens the last one if the new one goes straight on from it.
    fn push(&mut self, ends: [DVec2; 2], is_arc: bool) {
        match self.wedges.last_mut() {
            Some((last, was_arc))
                if *was_arc == is_arc
                    && last[1].distance(ends[0]) < 0.01
                    && if is_arc {
                        last[0].perp_dot(ends[1]) > 0.0
                    } else {
                        (ends[1] - last[0]).normalize().perp_dot(last[1] - last[0]).abs() < 0.01
                    } =>
            {
                last[1] = ends[1];
            }
            _ => self.wedges.push((ends, is_arc)),
        }
    }

    /// The outline, round the origin or through it.
    fn ring(&self, range: f64) -> Vec<DVec2> {
        let mut ring = if self.directions[0] == self.directions[1] { Vec::new() } else { vec![DVec2::ZERO] };
        for &([first, last], is_arc) in &self.wedges {
            let angle = angles::angle_from(first, last).abs();
            let chords = if is_arc { (angle / CHORD_ANGLE).ceil() as u32 } else { 1 };
            let between = (1..chords).map(|chord| {
                angles::direction(angle * f64::from(chord) / f64::from(chords)).rotate(first.normalize() * range)
            });
            ring.extend([first].into_iter().chain(between).chain([last]));
        }
        ring.dedup_by(|a, b| a.distance(*b) < 0.01);
        if let [first, .., last] = ring[..]
            && first.distance(last) < 0.01
        {
            ring.pop();
        }
        ring
    }
}
