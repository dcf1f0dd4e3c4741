//! Sweeping a shape to its first contact.
//!
//! - **Needs:** sliding along a surface to be no hit, though snapping and `f32` leave flush surfaces up
//!   to a small tolerance inside each other.
//! - **Works:** the shape is swept smaller than it is by that tolerance. The time of that impact is then
//!   taken back to where the true outline touches.
//! - **Keeps** obstacles in a set order, so that no tie depends on how the model holds them.

use std::ops::ControlFlow;

use glam::{Affine2, DVec2, Vec2};

use super::body::{Body, ScaledOutline};
use super::impact::{Impact, Mover, Slice};
use super::path::Path;
use crate::base::angles;
use crate::base::scratch::List;
use crate::exact::MAX_STEPS;
use crate::model::{Key, MAX_TURN, RowId, Scope, ShapeError, SpaceFilter, SweepHit};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{Capsule, Figure, Outline2d, check_pose, crossing, nearest_on, snap, widen};
use crate::plane::visitors::{Obstacle, Surroundings};
use crate::trapezoids::into_range;

/// A hit, in steps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contact {
    pub shape: RowId,
    pub time: f64,
    pub point: DVec2,
    pub normal: DVec2,
    /// How deep the shape, as it was grown for the sweep, is in the other then.
    pub lack: f64,
}

/// What comes of a sweep.
pub(super) enum Outcome<H = Contact> {
    Free,
    Hit(H),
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

    /// As [`Self::sweep`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn sweep_predicate(
        &self,
        key: K,
        translation: Vec2,
        rotation: f32,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Result<Option<SweepHit<K>>, ShapeError> {
        let row = self.shapes.row(key)?;
        let scope = Scope::of(filter).stopping(row).passing(predicate);
        self.sweep_outline(&row.outline, row.pose(), translation.into(), rotation, scope)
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
        self.cast_shape_predicate(outline, origin, rotation, direction, max_distance, filter, &|_| true)
    }

    /// As [`Self::cast_shape`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn cast_shape_predicate(
        &self,
        outline: &Outline2d,
        origin: Vec2,
        rotation: f32,
        direction: impl Into<Vec2>,
        max_distance: f32,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Result<Option<SweepHit<K>>, ShapeError> {
        let direction = direction.into().as_dvec2().try_normalize().filter(|_| max_distance >= 0.0);
        let direction = direction
            .ok_or(ShapeError::BadArgument("a cast needs a direction, and a distance that is not negative"))?;
        let translation = direction * f64::from(max_distance).min(4.0 * self.grid.range());
        self.sweep_outline(
            outline,
            Affine2::from_mat2_translation(angles::rotation(rotation.into()).as_mat2(), origin),
            translation,
            0.0,
            Scope::of(filter).passing(predicate),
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
        snap(&grid, widen(pose).transform_point2(outline.0.bounds.low))?;
        if !(translation.length() <= 5.0 * grid.range() && rotation.abs() <= MAX_TURN) {
            return Err(ShapeError::BadArgument(
                "a sweep must be finite, within five times the grid's range and a thousand turns",
            ));
        }
        let scaled = ScaledOutline::new(outline, widen(pose).matrix2 / grid.step(), grid.step());
        let path = Path::rigid(grid.to_steps(pose.translation.into()), grid.to_steps(translation), rotation.into());
        let outcome = self.surroundings(scope).sweep(&scaled, 0.0, scaled.tolerance(path.origin), &path);
        let contact = match outcome {
            Outcome::Free => return Ok(None),
            Outcome::Hit(contact) => contact,
            Outcome::Stuck(shape, point) => {
                Contact { shape, time: 0.0, point, normal: self.penetration(&scaled, path.origin, shape).0, lack: 0.0 }
            }
        };
        Ok(Some(self.sweep_hit(contact, translation.length())))
    }

    fn sweep_hit(&self, contact: Contact, length: f64) -> SweepHit<K> {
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
    /// Sweeps a shape that is grown by `skin`. What it only grazes by `tolerance` is no hit.
    pub(super) fn sweep(&self, scaled: &ScaledOutline, skin: f64, tolerance: f64, path: &Path) -> Outcome {
        if let Some(capsule) = scaled.round.filter(|capsule| path.turn == 0.0 || capsule.ends == [DVec2::ZERO; 2]) {
            return self.sweep_straight(capsule.shifted(path.origin).grown(skin), tolerance, path.shift);
        }
        let body = scaled.body(skin - tolerance, skin);
        let first = if skin > 0.0 || scaled.round.is_some() || !Body::is_thin(scaled.outline) {
            self.first_impact(Mover { body: &body, path })
        } else {
            // Lines and points cannot shrink. They hit what they would hit if nudged to any side.
            let ahead = path.shift.normalize_or(DVec2::X) * tolerance;
            let mut last: Outcome<(RowId, Impact)> = Outcome::Free;
            for nudge in [ahead.perp() + ahead, ahead.perp() - ahead, ahead - ahead.perp(), -ahead - ahead.perp()] {
                let nudged = Path { origin: path.origin + nudge, ..*path };
                last = match (self.first_impact(Mover { body: &body, path: &nudged }), last) {
                    (Outcome::Free, _) => return Outcome::Free,
                    (Outcome::Hit((_, new)), Outcome::Hit((shape, old))) if old.time > new.time => {
                        Outcome::Hit((shape, old))
                    }
                    (Outcome::Stuck(..), hit @ Outcome::Hit(_)) => hit,
                    (new, _) => new,
                };
            }
            last
        };
        match first {
            Outcome::Hit((shape, impact)) => {
                Outcome::Hit(take_back(shape, &impact, &scaled.body(skin, skin), path, tolerance))
            }
            Outcome::Stuck(shape, point) => Outcome::Stuck(shape, point),
            Outcome::Free => Outcome::Free,
        }
    }

    /// The first impact of a body as it is, and the shape that it is with.
    fn first_impact(&self, mover: Mover) -> Outcome<(RowId, Impact)> {
        let search = self.for_each_slice(mover, |slice, near| {
            if slice.times[0] == 0.0
                && let Some((shape, point)) = self.overlap(mover.body, mover.path.origin, near)
            {
                return ControlFlow::Break(Outcome::Stuck(shape, point));
            }
            let (mut first, mut latest) = (None, 1.0);
            for obstacle in near {
                if let Some(impact) = slice.against_still(obstacle.side, latest)
                    && (first.is_none() || impact.time < latest)
                {
                    (first, latest) = (Some((obstacle.shape, impact)), impact.time);
                }
            }
            match first {
                // It starts on the outline, which does not tell from which side it came.
                Some((shape, impact)) if impact.time == 0.0 => ControlFlow::Break(Outcome::Stuck(shape, impact.point)),
                Some(first) => ControlFlow::Break(Outcome::Hit(first)),
                None => ControlFlow::Continue(()),
            }
        });
        search.break_value().unwrap_or(Outcome::Free)
    }

    /// Calls `visit` with each slice of a mover's path in turn, and the outlines that it may meet,
    /// in order. Slices grow longer, so that an early hit costs little and a long path too.
    pub(super) fn for_each_slice<B>(
        &self,
        mover: Mover,
        mut visit: impl FnMut(&Slice, &[Obstacle]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if mover.body.points.is_empty() {
            return ControlFlow::Continue(());
        }
        let mut span = (2.0 * mover.body.bounds.size().max_element() / mover.path.shift.length()).max(1.0 / 64.0);
        let (mut time, mut near) = (0.0, List::default());
        while time < 1.0 {
            let slice = Slice::new(mover, [time, Slice::end(time, mover.path.turn).min(time + span)]);
            let [first, last] = slice.bounds;
            let half_size = first.half_size().max(last.half_size()) + slice.stray;
            near.clear();
            self.for_each_along([first.centre(), last.centre()], half_size + 1.0, |obstacle| near.push(obstacle));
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
            if !other.bounds().meets(&body.bounds) {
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
            self.for_each_holder(into_range(point), |row| {
                if least.is_none_or(|(key, _)| row.key < key) {
                    least = Some((row.key, row.id));
                }
            });
        }
        least.map(|(_, shape)| (shape, point))
    }
}

/// Takes the impact of a shrunk body back to when the same parts of `body` touch.
pub(super) fn take_back(shape: RowId, impact: &Impact, body: &Body, path: &Path, tolerance: f64) -> Contact {
    let (other, radii) = (impact.other.ends, body.radius + impact.other.radius);
    // The two nearest points of the cores of those parts, and the velocity of the body's.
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
    // A glancing impact would go back so far that the parts are no longer near. Halve until they are.
    for _ in 0..32 {
        let (own, point, _) = state(impact.time - back);
        if own.distance(point) <= 2.0 * tolerance + radii {
            let lack = ((point - own).dot(impact.normal) + radii).min(tolerance);
            let point = point + impact.normal * impact.other.radius;
            return Contact { shape, time: impact.time - back, point, normal: impact.normal, lack };
        }
        back /= 2.0;
    }
    Contact { shape, time: impact.time, point: impact.point, normal: impact.normal, lack: tolerance }
}
