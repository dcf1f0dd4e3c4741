//! Sweeping a solid to its first contact.
//!
//! - **Needs:** the BVH over the shapes, and [`first_impact`] for each that is near the path.
//! - **Works** on the solid shrunk by [`flush_tolerance`], as snapping and `f32` leave flush surfaces that
//!   far inside each other. The time of that impact is then taken back to where the true surface touches.
//! - **Keeps:** sliding along a surface is no hit. Of shapes hit at one time, the least key is given.

use glam::{Affine3A, DVec3, Quat, Vec3};

use super::impact::{Impact, first_impact};
use super::mover::Mover;
use crate::bvh::BoxPath;
use crate::exact::round_3d;
use crate::model::{Key, MAX_TURN, ShapeError, SpaceFilter, SweepHit};
use crate::solid::collide::{Placed, Placement, flush_tolerance};
use crate::solid::model::{Row, Scope, SolidModel};
use crate::solid::shape::Solid;

pub(super) enum Outcome<'a, K> {
    Free,
    Hit(&'a Row<K>, Impact),
    /// It overlaps this shape from the start, at about this point.
    Stuck(&'a Row<K>, DVec3),
}

impl<K: Key> SolidModel<K> {
    /// The first shape that `key` would run into, were it to move by `translation` and turn about
    /// its origin by `rotation`, which is an axis times radians, both at an even rate. Nothing moves.
    ///
    /// Sliding along a surface or lifting off it is no hit. A shape that overlaps another from the
    /// start hits it at time 0. Only shapes that it could collide with count.
    pub fn sweep(
        &self,
        key: K,
        translation: Vec3,
        rotation: Vec3,
        filter: &SpaceFilter<K>,
    ) -> Result<Option<SweepHit<K, Vec3>>, ShapeError> {
        let row = self.row(key)?;
        self.sweep_placed(&row.placed(), translation.into(), rotation, &Scope::of(filter).stopping(row))
    }

    /// As [`Self::sweep`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn sweep_predicate(
        &self,
        key: K,
        translation: Vec3,
        rotation: Vec3,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Result<Option<SweepHit<K, Vec3>>, ShapeError> {
        let row = self.row(key)?;
        self.sweep_placed(
            &row.placed(),
            translation.into(),
            rotation,
            &Scope::of(filter).stopping(row).passing(predicate),
        )
    }

    /// As [`Self::sweep`], for a solid that need not be in the model. It starts at `origin`, turned
    /// by `rotation`, and goes up to `max_distance`, which may be infinite.
    pub fn cast_shape(
        &self,
        solid: &Solid,
        origin: Vec3,
        rotation: Quat,
        direction: impl Into<Vec3>,
        max_distance: f32,
        filter: &SpaceFilter<K>,
    ) -> Result<Option<SweepHit<K, Vec3>>, ShapeError> {
        self.cast_shape_predicate(solid, origin, rotation, direction, max_distance, filter, &|_| true)
    }

    /// As [`Self::cast_shape`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn cast_shape_predicate(
        &self,
        solid: &Solid,
        origin: Vec3,
        rotation: Quat,
        direction: impl Into<Vec3>,
        max_distance: f32,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Result<Option<SweepHit<K, Vec3>>, ShapeError> {
        let (Some(direction), true) = (direction.into().as_dvec3().try_normalize(), max_distance >= 0.0) else {
            return Err(ShapeError::BadArgument("a cast needs a direction, and a distance that is not negative"));
        };
        let place = Placement::of_f32(self.grid, &solid.0, Affine3A::from_rotation_translation(rotation, origin))?;
        let translation = direction * f64::from(max_distance).min(4.0 * self.grid.range());
        self.sweep_placed(
            &Placed { solid: &solid.0, place: &place },
            translation,
            Vec3::ZERO,
            &Scope::of(filter).passing(predicate),
        )
    }

    fn sweep_placed(
        &self,
        placed: &Placed,
        translation: DVec3,
        rotation: Vec3,
        scope: &Scope<K>,
    ) -> Result<Option<SweepHit<K, Vec3>>, ShapeError> {
        if !(translation.length() <= 5.0 * self.grid.range() && rotation.length() <= MAX_TURN) {
            return Err(ShapeError::BadArgument(
                "a sweep must be finite, within five times the grid's range and a thousand turns",
            ));
        }
        let (row, impact) = match self.sweep_flush(placed, translation / self.grid.step(), rotation.into(), scope) {
            Outcome::Free => return Ok(None),
            Outcome::Hit(row, impact) => (row, impact),
            Outcome::Stuck(row, point) => {
                let shift = self.depenetration(placed, 0.0, f64::INFINITY, &Scope::only(row.id));
                let normal = shift.map_or(DVec3::Y, |shift| shift.normalize_or(DVec3::Y));
                (row, Impact { time: 0.0, point, normal, closing: 0.0, true_gap: 0.0, earliest: 0.0 })
            }
        };
        Ok(Some(self.sweep_hit(row, &impact, translation.length())))
    }

    fn sweep_hit(&self, row: &Row<K>, impact: &Impact, length: f64) -> SweepHit<K, Vec3> {
        SweepHit {
            entity: row.key,
            time: impact.time as f32,
            distance: (impact.time * length) as f32,
            point: self.grid.to_world(impact.point),
            normal: impact.normal.as_vec3() + 0.0,
        }
    }

    /// Sweeps a solid that may be flush with others.
    pub(super) fn sweep_flush(&self, placed: &Placed, shift: DVec3, turn: DVec3, scope: &Scope<K>) -> Outcome<'_, K> {
        let tolerance = flush_tolerance(&placed.place.bounds);
        let still = Mover::still(placed);
        let whole = Mover { shift, turn: if still.is_ball() { DVec3::ZERO } else { turn }, ..still };
        let outcome = if placed.mesh().is_some_and(|mesh| mesh.form().has_sheet) {
            // Sheets cannot shrink. They are swept from eight starts, nudged by the tolerance, and hit
            // only if all do. The latest hit counts.
            let time = |outcome: &Outcome<K>| if let Outcome::Hit(_, impact) = outcome { impact.time } else { -1.0 };
            let mut latest: Option<Outcome<K>> = None;
            for corner in 0..8 {
                let signs = DVec3::from([1, 2, 4].map(|bit| if corner & bit == 0 { tolerance } else { -tolerance }));
                let nudge: DVec3 =
                    (0..3).map(|axis| whole.matrix.col(axis).normalize() * signs[axis] * [1.0, 1.3, 1.7][axis]).sum();
                let mut outcome = self.first_hit(placed, &Mover { origin: whole.origin + nudge, ..whole }, 0.0, scope);
                match &mut outcome {
                    Outcome::Free => return Outcome::Free,
                    Outcome::Hit(_, impact) => impact.true_gap -= nudge.dot(impact.normal),
                    Outcome::Stuck(..) => {}
                }
                if latest.as_ref().is_none_or(|latest| time(&outcome) > time(latest)) {
                    latest = Some(outcome);
                }
            }
            latest.unwrap_or(Outcome::Free)
        } else {
            self.first_hit(placed, &Mover { shrink: tolerance, ..whole }, 0.0, scope)
        };
        match outcome {
            Outcome::Hit(row, impact) => Outcome::Hit(row, take_back(impact, 0.0)),
            other => other,
        }
    }

    /// The first shape that comes within `margin` of a mover that starts as `placed`.
    pub(super) fn first_hit(&self, placed: &Placed, mover: &Mover, margin: f64, scope: &Scope<K>) -> Outcome<'_, K> {
        let mut outcome = Outcome::Free;
        self.for_each_on_path(mover, margin, scope, |row, enters, latest| {
            let other = row.placed();
            let impact = first_impact([mover, &Mover::still(&other)], margin, *latest);
            let stuck = impact.filter(|impact| impact.time == 0.0).map(|impact| impact.point);
            // Being stuck counts as time -1, before any hit.
            let is_first = |time: f64| match &outcome {
                Outcome::Free => true,
                Outcome::Hit(first, old) => (time, row.key) < (old.time, first.key),
                Outcome::Stuck(first, _) => (time, row.key) < (-1.0, first.key),
            };
            if let Some(point) = stuck.or_else(|| (enters == 0.0).then(|| buried_point(placed, mover, &other))?) {
                if is_first(-1.0) {
                    (outcome, *latest) = (Outcome::Stuck(row, point), 0.0);
                }
            } else if let Some(impact) = impact.filter(|impact| is_first(impact.time)) {
                (outcome, *latest) = (Outcome::Hit(row, impact), impact.time);
            }
        });
        outcome
    }

    /// Calls `visit` with each shape that a mover may come within `margin` of, and with the earliest time
    /// for that. It may lower the latest time that is wanted.
    pub(super) fn for_each_on_path<'a>(
        &'a self,
        mover: &Mover,
        margin: f64,
        scope: &Scope<K>,
        visit: impl FnMut(&'a Row<K>, f64, &mut f64),
    ) {
        let hull = mover.hull();
        let path = BoxPath::new(hull.centre(), hull.half_size() + margin, mover.shift);
        self.shapes.search_path(scope, &path, &mut 1.0, visit);
    }
}

/// Takes an impact back to when the true surfaces were `gap` apart.
pub(super) fn take_back(impact: Impact, gap: f64) -> Impact {
    let back = (gap - impact.true_gap) / impact.closing;
    let time = if back > 0.0 && impact.closing > 0.0 { (impact.time - back).max(impact.earliest) } else { impact.time };
    Impact { time, true_gap: impact.true_gap + (impact.time - time) * impact.closing, ..impact }
}

/// A point of a part of one that starts well inside the other.
fn buried_point(placed: &Placed, mover: &Mover, other: &Placed) -> Option<DVec3> {
    let is_deep_in = |mesh: &Placed, point: DVec3| {
        let depth = &mut (4.0 * flush_tolerance(&placed.place.bounds));
        mesh.encloses(point) && mesh.nearest_to_segment([point; 2], depth, |distance| distance).is_none()
    };
    let core_within = |round: &Placed, other: &Placed| {
        let mesh = other.mesh()?;
        round.capsules().map(|capsule| round_3d(capsule.ends[0])).find(|&point| mesh.encloses(point))
    };
    if let Some(point) = core_within(placed, other).or_else(|| core_within(other, placed)) {
        return Some(point);
    }
    let (placed, other, part) = (&placed.mesh()?, &other.mesh()?, mover.parts().last()?);
    let shrunk_within = placed.find_seed(other, |index, _| {
        let point = round_3d(mover.origin + part.arm(part.form.triangles[index as usize][0])[0]);
        other.encloses(point).then_some(point)
    });
    shrunk_within.or_else(|| other.find_seed(placed, |_, point| is_deep_in(placed, point).then_some(point)))
}
