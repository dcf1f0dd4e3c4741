//! Sweeping a shape to its first contact.
//!
//! Sliding along a surface must be no hit, though snapping and `f32` leave flush surfaces a hair
//! inside each other. So the shape is swept a hair smaller than it is, and the time of that impact
//! is then taken back to where the true outline touches.

use std::ops::ControlFlow;

use glam::{Affine2, DMat2, DVec2, Vec2};

use super::body::Body;
use super::impact::{Impact, Mover, Slice};
use super::path::Path;
use crate::exact::MAX_STEPS;
use crate::plane::arrangement::{ShapeId, widen};
use crate::plane::map::{Place, Window, into_range};
use crate::plane::place::{check_pose, snap};
use crate::plane::query::segments::{bounds, boxes_meet, crossing, flush_tolerance, nearest_on};
use crate::plane::query::{Obstacle, Obstacles};
use crate::plane::{Key, Outline2d, PlaneModel, ShapeError, SpaceFilter};
use crate::scratch::List;

/// The most radians of one sweep: a thousand turns.
pub(crate) const MAX_TURN: f32 = 1000.0 * std::f32::consts::TAU;

/// The first contact of a moving shape.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweepHit<K, V = Vec2> {
    /// The key of the shape that is hit.
    pub entity: K,
    /// The share of the motion, from 0 to 1, after which going on would overlap it.
    pub time: f32,
    /// How far the moving shape's origin has gone by then.
    pub distance: f32,
    /// The point of contact.
    pub point: V,
    /// The unit normal there, from the shape that is hit towards the moving one.
    pub normal: V,
}

/// A hit, in steps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contact {
    pub shape: ShapeId,
    pub time: f64,
    pub point: DVec2,
    pub normal: DVec2,
}

/// Which outlines a search along a path must list.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    /// Those behind others can be left out.
    FirstHit,
    AllHits,
}

pub(super) enum Outcome {
    Free,
    Hit(Contact),
    /// It overlaps this shape from the start, at about this point.
    Stuck(ShapeId, DVec2),
}

impl<K: Key> PlaneModel<K> {
    /// The first shape that `key` would run into, were it to move by `translation` and turn by
    /// `rotation` radians about its origin, both at an even rate. Nothing moves.
    ///
    /// Sliding along a surface or lifting off it is no hit. A shape that overlaps another from the
    /// start hits it at time 0. Only shapes whose layers interact with its own count.
    pub fn sweep(
        &self,
        key: K,
        translation: Vec2,
        rotation: f32,
        filter: &SpaceFilter<K>,
    ) -> Result<Option<SweepHit<K>>, ShapeError> {
        let shape = self.row(key)?;
        let row = &self.core.shapes[shape];
        let outline = row.outline.as_ref().ok_or(ShapeError::UnknownShape)?;
        let accepts = self.stops(shape, filter);
        self.sweep_outline(outline, Affine2::from_cols_array(&row.pose), translation.into(), rotation, &accepts)
    }

    /// As [`Self::sweep`], for an outline that need not be in the model. It starts at `origin`,
    /// turned by `rotation` radians, and goes up to `max_distance`, which may be infinite.
    pub fn cast_shape(
        &self,
        outline: &Outline2d,
        origin: Vec2,
        rotation: f32,
        direction: impl Into<Vec2>,
        max_distance: f32,
        filter: &SpaceFilter<K>,
    ) -> Result<Option<SweepHit<K>>, ShapeError> {
        let direction = direction.into().as_dvec2().try_normalize().filter(|_| max_distance >= 0.0);
        let direction = direction
            .ok_or(ShapeError::BadArgument("a cast needs a direction, and a distance that is not negative"))?;
        let translation = direction * f64::from(max_distance).min(4.0 * self.core.grid.range());
        self.sweep_outline(
            outline,
            Affine2::from_angle_translation(rotation, origin),
            translation,
            0.0,
            &self.accepts(filter),
        )
    }

    /// The test of whether a shape is in the way of `mover`.
    pub(super) fn stops<'a>(&'a self, mover: ShapeId, filter: &'a SpaceFilter<K>) -> impl Fn(ShapeId) -> bool + 'a {
        let accepts = self.accepts(filter);
        move |shape| shape != mover && self.interact(mover, shape) && accepts(shape)
    }

    fn sweep_outline(
        &self,
        outline: &Outline2d,
        pose: Affine2,
        translation: DVec2,
        rotation: f32,
        accepts: &dyn Fn(ShapeId) -> bool,
    ) -> Result<Option<SweepHit<K>>, ShapeError> {
        let grid = self.core.grid;
        check_pose(pose)?;
        snap(&grid, widen(pose).transform_point2(outline.0.bounds[0]))?;
        if !(translation.length() <= 5.0 * grid.range() && rotation.abs() <= MAX_TURN) {
            return Err(ShapeError::BadArgument(
                "a sweep must be finite, within five times the grid's range and a thousand turns",
            ));
        }
        let (obstacles, matrix) = (Obstacles { core: &self.core, accepts }, widen(pose).matrix2 / grid.step());
        let path = Path::rigid(grid.to_steps(pose.translation.into()), grid.to_steps(translation), rotation.into());
        let contact = match obstacles.sweep(outline, matrix, 0.0, &path) {
            Outcome::Free => return Ok(None),
            Outcome::Hit(contact) => contact,
            Outcome::Stuck(shape, point) => {
                Contact { shape, time: 0.0, point, normal: self.core.way_out(outline, matrix, path.origin, shape).0 }
            }
        };
        Ok(Some(self.sweep_hit(contact, translation.length())))
    }

    pub(super) fn sweep_hit(&self, contact: Contact, length: f64) -> SweepHit<K> {
        SweepHit {
            entity: self.key(contact.shape),
            time: contact.time as f32,
            distance: (contact.time * length) as f32,
            point: self.core.grid.to_world(contact.point).as_vec2(),
            normal: contact.normal.as_vec2(),
        }
    }
}

/// The hair by which a shape at `origin` is swept smaller.
pub(super) fn hair(outline: &Outline2d, matrix: DMat2, origin: DVec2) -> f64 {
    flush_tolerance(origin.abs() + matrix.abs() * outline.0.bounds[0].abs().max(outline.0.bounds[1].abs()))
}

impl Obstacles<'_> {
    /// Sweeps `outline` times `matrix`, grown by `skin`.
    pub(super) fn sweep(&self, outline: &Outline2d, matrix: DMat2, skin: f64, path: &Path) -> Outcome {
        let hair = hair(outline, matrix, path.origin);
        let [true_size, shrunk] =
            [skin, skin - hair].map(|margin| move || Body::new(outline, DVec2::ZERO, matrix, margin, skin));
        let body = shrunk();
        let first = if skin > 0.0 || !Body::is_thin(outline) {
            self.first_impact(Mover { body: &body, path })
        } else {
            // Lines and points cannot shrink. They hit what they would hit from a hair to any side.
            let ahead = path.shift.normalize_or(DVec2::X) * hair;
            let mut last = Err(None);
            for nudge in [ahead.perp() + ahead, ahead.perp() - ahead, ahead - ahead.perp(), -ahead - ahead.perp()] {
                last = match (
                    self.first_impact(Mover { body: &body, path: &Path { origin: path.origin + nudge, ..*path } }),
                    last,
                ) {
                    (Err(None), _) => return Outcome::Free,
                    (Ok(new), Ok(old)) => {
                        Ok(std::cmp::max_by(old, new, |a: &(ShapeId, Impact), b| a.1.time.total_cmp(&b.1.time)))
                    }
                    (Ok(found), _) | (_, Ok(found)) => Ok(found),
                    (stuck, _) => stuck,
                };
            }
            last
        };
        match first {
            Ok((shape, impact)) => Outcome::Hit(take_back(shape, &impact, &true_size(), path, hair)),
            Err(Some((shape, point))) => Outcome::Stuck(shape, point),
            Err(None) => Outcome::Free,
        }
    }

    /// The first impact; or else the shape that the body overlaps from the start, and where.
    fn first_impact(&self, mover: Mover) -> Result<(ShapeId, Impact), Option<(ShapeId, DVec2)>> {
        let search = self.for_each_slice(mover, Wanted::FirstHit, |slice, start, near| {
            if slice.times[0] == 0.0
                && let Some(stuck) = self.overlap(mover.body, mover.path.origin, near, Some(start))
            {
                return ControlFlow::Break(Err(Some(stuck)));
            }
            let first = near.iter().fold(None, |first: Option<(ShapeId, Impact)>, obstacle| {
                let latest = first.map_or(1.0, |first| first.1.time);
                slice.against_still(obstacle.ends, latest).map(|impact| (obstacle.shape, impact)).or(first)
            });
            first.map_or(ControlFlow::Continue(()), |first| ControlFlow::Break(Ok(first)))
        });
        search.break_value().unwrap_or(Err(None))
    }

    /// Calls `visit` with each slice of a mover's path in turn, a place nearby, and the outlines
    /// that it may meet. Slices grow longer, so that an early hit costs little and a long way too.
    pub(super) fn for_each_slice<B>(
        &self,
        mover: Mover,
        wanted: Wanted,
        mut visit: impl FnMut(&Slice, Place, &[Obstacle]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if mover.body.points.is_empty() {
            return ControlFlow::Continue(());
        }
        let [low, high] = mover.body.bounds;
        let mut span = (2.0 * (high - low).max_element() / mover.path.shift.length()).max(1.0 / 64.0);
        let (mut time, mut near) = (0.0, List::default());
        while time < 1.0 {
            let slice = Slice::new(mover, [time, Slice::end(time, mover.path.turn).min(time + span)]);
            let [first, last] = slice.bounds;
            let half_size = (first[1] - first[0]).max(last[1] - last[0]) / 2.0 + slice.stray;
            let window = Window::swept((first[0] + first[1]) / 2.0, (last[0] + last[1]) / 2.0, half_size);
            near.clear();
            let is_one_piece = wanted == Wanted::FirstHit && mover.body.firsts.len() == 1;
            let start = is_one_piece.then(|| self.reachable(slice.places[0][0], &window, &mut near)).flatten();
            let start = start.unwrap_or_else(|| {
                let start = self.core.map.locate(&window.start());
                near.clear();
                self.visit(start, &window, &mut { usize::MAX }, |obstacle| near.push(obstacle));
                start
            });
            visit(&slice, start, &near)?;
            (time, span) = (slice.times[1], 2.0 * span);
        }
        ControlFlow::Continue(())
    }

    /// A shape that `body` overlaps at `origin`, and a point of both, given the outlines `near` it.
    pub(super) fn overlap(
        &self,
        body: &Body,
        origin: DVec2,
        near: &[Obstacle],
        nearby: Option<Place>,
    ) -> Option<(ShapeId, DVec2)> {
        let (map, own_box) = (&self.core.map, body.bounds);
        let on_outline = near.iter().find_map(|obstacle| {
            let ends = obstacle.ends.map(|end| end - origin);
            if !boxes_meet(bounds(ends), own_box, 0.0) {
                return None;
            }
            let point = body
                .segments()
                .find_map(|segment| crossing(segment, ends))
                .or_else(|| body.holds(ends[0]).then_some(ends[0]))?;
            Some((obstacle.shape, origin + point))
        });
        on_outline.or_else(|| {
            body.firsts.iter().find_map(|&first| {
                let point = origin + body.points[first as usize];
                let place = match nearby.filter(|_| near.is_empty()) {
                    Some(place) => place,
                    None => map.locate(&into_range(point)),
                };
                Some((*self.at(place).first().filter(|_| point.abs().max_element() <= MAX_STEPS)?, point))
            })
        })
    }
}

/// Takes the impact of a shrunk body back to when the same parts of `body` touch.
fn take_back(shape: ShapeId, impact: &Impact, body: &Body, path: &Path, hair: f64) -> Contact {
    // The two nearest points of those parts, and the velocity of the own.
    let state = |time: f64| {
        let [[from, from_velocity], [to, to_velocity]] = path.states(body.segment(impact.index), time);
        if impact.is_own_corner {
            return (from, nearest_on(impact.other, from), from_velocity);
        }
        let own = nearest_on([from, to], impact.other[0]);
        (own, impact.other[0], from_velocity.lerp(to_velocity, own.distance(from) / to.distance(from).max(1.0)))
    };
    let (own, other, velocity) = state(impact.time);
    let mut back = ((other - own).dot(impact.normal) / -velocity.dot(impact.normal)).max(0.0).min(impact.time);
    for _ in 0..32 {
        let (own, point, _) = state(impact.time - back);
        if own.distance(point) <= 2.0 * hair {
            return Contact { shape, time: impact.time - back, point, normal: impact.normal };
        }
        back /= 2.0;
    }
    Contact { shape, time: impact.time, point: impact.point, normal: impact.normal }
}
