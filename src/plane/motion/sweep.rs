//! Sweeping a shape to its first contact.
//!
//! Sliding along a surface must be no hit, though snapping and `f32` leave flush surfaces a hair
//! inside each other. So the shape is swept a hair smaller than it is, and the time of that impact
//! is then taken back to where the true outline touches.

use std::ops::ControlFlow;

use glam::{Affine2, DVec2, Vec2};

use super::body::{Body, Traveller};
use super::impact::{Impact, Mover, Slice};
use super::path::Path;
use crate::base::scratch::List;
use crate::exact::MAX_STEPS;
use crate::model::{Key, MAX_TURN, RowId, Scope, ShapeError, SpaceFilter, SweepHit};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{Capsule, Figure, Outline2d, boxes_meet, check_pose, crossing, nearest_on, snap, widen};
use crate::plane::visitors::{Obstacle, Surroundings};
use crate::trapezoids::into_range;

/// A hit, in steps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contact {
    pub shape: RowId,
    pub time: f64,
    pub point: DVec2,
    pub normal: DVec2,
}

pub(super) enum Outcome {
    Free,
    Hit(Contact),
    /// It overlaps this shape from the start, at about this point.
    Stuck(RowId, DVec2),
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
        let row = self.shapes.row(key)?;
        self.sweep_outline(&row.outline, row.pose(), translation.into(), rotation, Scope::of(filter).stopping(row))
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
        let translation = direction * f64::from(max_distance).min(4.0 * self.grid.range());
        self.sweep_outline(
            outline,
            Affine2::from_angle_translation(rotation, origin),
            translation,
            0.0,
            Scope::of(filter),
        )
    }

    fn sweep_outline(
        &self,
        outline: &Outline2d,
        pose: Affine2,
        translation: DVec2,
        rotation: f32,
        scope: Scope<K, Figure>,
    ) -> Result<Option<SweepHit<K>>, ShapeError> {
        let grid = self.grid;
        check_pose(pose)?;
        snap(&grid, widen(pose).transform_point2(outline.0.bounds[0]))?;
        if !(translation.length() <= 5.0 * grid.range() && rotation.abs() <= MAX_TURN) {
            return Err(ShapeError::BadArgument(
                "a sweep must be finite, within five times the grid's range and a thousand turns",
            ));
        }
        let traveller = Traveller::new(outline, widen(pose).matrix2 / grid.step(), grid.step());
        let path = Path::rigid(grid.to_steps(pose.translation.into()), grid.to_steps(translation), rotation.into());
        let outcome = self.surroundings(scope).sweep(&traveller, 0.0, &path);
        let contact = match outcome {
            Outcome::Free => return Ok(None),
            Outcome::Hit(contact) => contact,
            Outcome::Stuck(shape, point) => {
                Contact { shape, time: 0.0, point, normal: self.way_out(&traveller, path.origin, shape).0 }
            }
        };
        Ok(Some(self.sweep_hit(contact, translation.length())))
    }

    pub(super) fn sweep_hit(&self, contact: Contact, length: f64) -> SweepHit<K> {
        SweepHit {
            entity: self.shapes.key(contact.shape),
            time: contact.time as f32,
            distance: (contact.time * length) as f32,
            point: self.grid.to_world(contact.point).as_vec2(),
            normal: contact.normal.as_vec2(),
        }
    }
}

impl<K: Key> Surroundings<'_, K> {
    /// Sweeps a shape that is grown by `skin`.
    pub(super) fn sweep(&self, traveller: &Traveller, skin: f64, path: &Path) -> Outcome {
        let hair = traveller.hair(path.origin);
        if let Some(capsule) = traveller.round.filter(|capsule| path.turn == 0.0 || capsule.ends == [DVec2::ZERO; 2]) {
            return self.sweep_straight(capsule.shifted(path.origin).grown(skin), hair, path.shift);
        }
        let body = traveller.body(skin - hair, skin);
        let first = if skin > 0.0 || traveller.round.is_some() || !Body::is_thin(traveller.outline) {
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
                        Ok(std::cmp::max_by(old, new, |a: &(RowId, Impact), b| a.1.time.total_cmp(&b.1.time)))
                    }
                    (Ok(found), _) | (_, Ok(found)) => Ok(found),
                    (stuck, _) => stuck,
                };
            }
            last
        };
        match first {
            Ok((shape, impact)) => Outcome::Hit(take_back(shape, &impact, &traveller.body(skin, skin), path, hair)),
            Err(Some((shape, point))) => Outcome::Stuck(shape, point),
            Err(None) => Outcome::Free,
        }
    }

    /// The first impact; or else the shape that the body overlaps from the start, and where.
    fn first_impact(&self, mover: Mover) -> Result<(RowId, Impact), Option<(RowId, DVec2)>> {
        let search = self.for_each_slice(mover, |slice, near| {
            if slice.times[0] == 0.0
                && let Some(stuck) = self.overlap(mover.body, mover.path.origin, near)
            {
                return ControlFlow::Break(Err(Some(stuck)));
            }
            let first = near.iter().fold(None, |first: Option<(RowId, Impact)>, obstacle| {
                let latest = first.map_or(1.0, |first| first.1.time);
                let sooner =
                    slice.against_still(obstacle.side, latest).filter(|impact| first.is_none() || impact.time < latest);
                sooner.map(|impact| (obstacle.shape, impact)).or(first)
            });
            first.map_or(ControlFlow::Continue(()), |first| ControlFlow::Break(Ok(first)))
        });
        search.break_value().unwrap_or(Err(None))
    }

    /// Calls `visit` with each slice of a mover's path in turn, and the outlines that it may meet,
    /// in order. Slices grow longer, so that an early hit costs little and a long way too.
    pub(super) fn for_each_slice<B>(
        &self,
        mover: Mover,
        mut visit: impl FnMut(&Slice, &[Obstacle]) -> ControlFlow<B>,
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
            near.clear();
            self.for_each_along([first, last].map(|[low, high]| low.midpoint(high)), half_size + 1.0, |obstacle| {
                near.push(obstacle)
            });
            self.put_in_order(&mut near);
            visit(&slice, &near)?;
            (time, span) = (slice.times[1], 2.0 * span);
        }
        ControlFlow::Continue(())
    }

    /// A shape that `body` overlaps at `origin`, and a point of both, given the outlines `near` it.
    pub(super) fn overlap(&self, body: &Body, origin: DVec2, near: &[Obstacle]) -> Option<(RowId, DVec2)> {
        let on_outline = near.iter().find_map(|obstacle| {
            let other = obstacle.side.shifted(-origin);
            if !boxes_meet(other.bounds(), body.bounds, 0.0) {
                return None;
            }
            let meeting = |own: Capsule| match own.radius + other.radius {
                0.0 => crossing(own.ends, other.ends),
                radii => Some(own.nearest_cores(&other))
                    .filter(|cores| cores[0].distance(cores[1]) < radii)
                    .map(|cores| cores[0].lerp(cores[1], own.radius / radii)),
            };
            let point =
                body.sides().find_map(meeting).or_else(|| body.holds(other.ends[0]).then_some(other.ends[0]))?;
            Some((obstacle.shape, origin + point))
        });
        on_outline.or_else(|| body.firsts.iter().find_map(|&first| self.holder(origin + body.points[first as usize])))
    }

    /// The shape with the least key that holds a point, and that point.
    pub(super) fn holder(&self, point: DVec2) -> Option<(RowId, DVec2)> {
        let mut least: Option<(K, RowId)> = None;
        if point.abs().max_element() <= MAX_STEPS {
            self.for_each_holder(into_range(point), |row| least = least.into_iter().chain([(row.key, row.id)]).min());
        }
        least.map(|(_, shape)| (shape, point))
    }
}

/// Takes the impact of a shrunk body back to when the same parts of `body` touch.
fn take_back(shape: RowId, impact: &Impact, body: &Body, path: &Path, hair: f64) -> Contact {
    let (other, radii) = (impact.other.ends, body.radius + impact.other.radius);
    // The two nearest points of the cores of those parts, and the velocity of the own.
    let state = |time: f64| {
        let [[from, from_velocity], [to, to_velocity]] = path.states(body.segment(impact.index), time);
        if impact.is_own_corner {
            return (from, nearest_on(other, from), from_velocity);
        }
        let own = nearest_on([from, to], other[0]);
        (own, other[0], from_velocity.lerp(to_velocity, own.distance(from) / to.distance(from).max(1.0)))
    };
    let (own, point, velocity) = state(impact.time);
    let mut back =
        (((point - own).dot(impact.normal) + radii) / -velocity.dot(impact.normal)).max(0.0).min(impact.time);
    for _ in 0..32 {
        let (own, point, _) = state(impact.time - back);
        if own.distance(point) <= 2.0 * hair + radii {
            let point = point + impact.normal * impact.other.radius;
            return Contact { shape, time: impact.time - back, point, normal: impact.normal };
        }
        back /= 2.0;
    }
    Contact { shape, time: impact.time, point: impact.point, normal: impact.normal }
}
