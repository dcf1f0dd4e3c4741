//! The sweeps and rays that sliding needs, in the 2D model.

use std::ops::ControlFlow;

use glam::{Affine3A, DVec2, DVec3, Mat3A, Vec2, Vec3A};

use super::body::ScaledOutline;
use super::impact::Mover;
use super::path::Path;
use super::sweep::{Contact, Outcome, take_back};
use crate::model::{Key, RowId, Slider, Swept, Touch};
use crate::plane::shape::{Figure, PlaneRow};
use crate::plane::visitors::Surroundings;
use crate::trapezoids::into_range;

pub(super) struct PlaneSlider<'a, K: Key> {
    pub around: Surroundings<'a, K>,
    pub scaled: ScaledOutline<'a>,
    /// How deep flush surfaces may be in each other.
    pub tolerance: f64,
}

impl<K: Key> PlaneSlider<'_, K> {
    /// By how much less than `skin` a sweep keeps off surfaces. A skin leaves room for its own rounding too.
    fn slack(&self, origin: DVec2, skin: f64) -> f64 {
        if skin > 0.0 { 2.0 * self.tolerance } else { self.scaled.tolerance(origin).max(self.tolerance) }
    }
}

fn widen(contact: Contact) -> Touch {
    let Contact { shape, time, point, normal, lack } = contact;
    Touch { shape, time, point: point.extend(0.0), normal: normal.extend(0.0), lack }
}

impl<K: Key> Slider for PlaneSlider<'_, K> {
    type Key = K;
    type Geometry = Figure;
    type Vector = Vec2;
    const IS_PLANAR: bool = true;

    fn widen(vector: Vec2) -> DVec3 {
        vector.as_dvec2().extend(0.0)
    }

    fn narrow(vector: DVec3) -> Vec2 {
        vector.truncate().as_vec2()
    }

    fn pose(figure: &Figure) -> Affine3A {
        let pose = figure.pose();
        let [x, y, translation] = [pose.x_axis, pose.y_axis, pose.translation].map(|column| column.extend(0.0).into());
        Affine3A { matrix3: Mat3A::from_cols(x, y, Vec3A::Z), translation }
    }

    fn row(&self, shape: RowId) -> &PlaneRow<K> {
        &self.around.shapes[shape]
    }

    fn find(&self, key: K) -> Option<RowId> {
        self.around.shapes.id(key).ok()
    }

    fn has_one_ways(&self) -> bool {
        self.around.shapes.has_one_ways()
    }

    fn is_round(&self) -> bool {
        self.scaled.round.is_some()
    }

    fn reach(&self, direction: DVec3) -> f64 {
        let direction = direction.truncate();
        if let Some(capsule) = self.scaled.round {
            return capsule.ends[0].dot(direction).max(capsule.ends[1].dot(direction)) + capsule.radius;
        }
        let local = self.scaled.matrix.transpose() * direction;
        let corners = &self.scaled.outline.0.list;
        let living = corners.iter().filter(|corner| (corner.next as usize) < corners.len());
        let ends = living.flat_map(|corner| [corner.at, corners[corner.next as usize].at]);
        ends.map(|end| end.dot(local)).reduce(f64::max).unwrap_or(0.0)
    }

    fn sweep(&self, origin: DVec3, shift: DVec3, skin: f64) -> Swept {
        let path = Path::rigid(origin.truncate(), shift.truncate(), 0.0);
        match self.around.sweep(&self.scaled, skin, self.slack(path.origin, skin), &path) {
            Outcome::Free => Swept::Free,
            Outcome::Hit(contact) => Swept::Hit(widen(contact)),
            Outcome::Stuck(shape, _) => Swept::Stuck(shape),
        }
    }

    fn sweep_faces(
        &self,
        origin: DVec3,
        shift: DVec3,
        skin: f64,
        counts: &dyn Fn(&Touch, bool) -> bool,
    ) -> Option<Touch> {
        let path = Path::rigid(origin.truncate(), shift.truncate(), 0.0);
        let slack = self.slack(path.origin, skin);
        let (shrunk, whole) = (self.scaled.body(skin - slack, skin), self.scaled.body(skin, skin));
        let search = self.around.for_each_slice(Mover { body: &shrunk, path: &path }, |slice, near| {
            let (mut first, mut latest) = (None, 1.0);
            for obstacle in near {
                let impact = slice.against_still(obstacle.side, latest);
                let Some(impact) =
                    impact.filter(|impact| impact.time > 0.0 && (first.is_none() || impact.time < latest))
                else {
                    continue;
                };
                let along = (obstacle.side.ends[1] - obstacle.side.ends[0]).normalize_or_zero();
                let is_on_face = obstacle.side.radius > 0.0 || along.dot(impact.normal).abs() < 1e-3;
                let touch = widen(take_back(obstacle.shape, &impact, &whole, &path, slack));
                if counts(&touch, is_on_face) {
                    (first, latest) = (Some(touch), impact.time);
                }
            }
            first.map_or(ControlFlow::Continue(()), ControlFlow::Break)
        });
        search.break_value()
    }

    fn way_out(&self, origin: DVec3, clearance: f64, limit: f64) -> Option<DVec3> {
        // With no clearance it may stay a little inside, so that it fits a gap of its own size.
        let body = self.scaled.body(if clearance > 0.0 { clearance } else { -self.tolerance / 2.0 }, clearance);
        Some(self.around.depenetrate(&body, origin.truncate(), limit)?.extend(0.0))
    }

    fn cast_ray(&self, from: DVec3, direction: DVec3, length: f64) -> Option<[DVec3; 2]> {
        Some(self.around.first_on_ray(from.truncate(), direction.truncate(), length)?.map(|vector| vector.extend(0.0)))
    }

    fn holds(&self, shape: RowId, point: DVec3) -> bool {
        self.around.holds(self.row(shape), into_range(point.truncate()))
    }
}
