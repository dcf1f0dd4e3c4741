//! The sweeps and rays that sliding needs, in the 3D model.

use glam::{Affine3A, DVec3, Vec3};

use super::impact::{Impact, first_impact_where};
use super::mover::Mover;
use super::sweep::{Outcome, take_back};
use crate::exact::round_3d;
use crate::exact::space::{MAX_STEPS_3D, normal_of};
use crate::model::{Key, RowId, Slider, Swept, Touch};
use crate::solid::collide::{Placed, Placement};
use crate::solid::model::{Body, Row, Scope, SolidModel};
use crate::solid::shape::Geometry;

pub(super) struct SolidSlider<'a, K: Key> {
    pub model: &'a SolidModel<K>,
    pub scope: Scope<'a, K>,
    pub solid: &'a Geometry,
    /// Where the move starts.
    pub place: Placement,
    /// How deep flush surfaces may be in each other.
    pub tolerance: f64,
}

impl<K: Key> SolidSlider<'_, K> {
    fn place_at(&self, origin: DVec3) -> Placement {
        self.place.shifted(origin - self.place.to_steps.translation)
    }

    /// The gap at which a sweep that keeps `skin` hits. It leaves room for the rounding of both shapes.
    fn margin(&self, skin: f64) -> f64 {
        (skin - 2.0 * self.tolerance).max(0.0)
    }

    /// For an impact that has been taken back to the gap `skin`.
    fn touch(&self, shape: RowId, impact: &Impact, skin: f64) -> Touch {
        let lack = (skin - impact.true_gap).min(2.0 * self.tolerance);
        Touch { shape, time: impact.time, point: impact.point, normal: impact.normal, lack }
    }
}

fn into_range(point: DVec3) -> DVec3 {
    round_3d(point.clamp(DVec3::splat(-MAX_STEPS_3D), DVec3::splat(MAX_STEPS_3D)))
}

impl<K: Key> Slider for SolidSlider<'_, K> {
    type Key = K;
    type Geometry = Body;
    type Vector = Vec3;
    const IS_PLANAR: bool = false;

    fn widen(vector: Vec3) -> DVec3 {
        vector.into()
    }

    fn narrow(vector: DVec3) -> Vec3 {
        vector.as_vec3()
    }

    fn pose(body: &Body) -> Affine3A {
        body.pose
    }

    fn row(&self, shape: RowId) -> &Row<K> {
        &self.model.shapes[shape]
    }

    fn find(&self, key: K) -> Option<RowId> {
        self.model.shapes.id(key).ok()
    }

    fn has_one_ways(&self) -> bool {
        self.model.shapes.has_one_ways()
    }

    fn is_round(&self) -> bool {
        Placed { solid: self.solid, place: &self.place }.as_capsule().is_some()
    }

    fn reach(&self, direction: DVec3) -> f64 {
        let (placed, to_steps) = (Placed { solid: self.solid, place: &self.place }, self.place.to_steps);
        let of_rounds = placed
            .capsules()
            .flat_map(|capsule| capsule.ends.map(|end| (end - to_steps.translation).dot(direction) + capsule.radius));
        let (local, form) = (to_steps.matrix3.transpose() * direction, placed.mesh().map(|mesh| mesh.form()));
        let corners = form.into_iter().flat_map(|form| form.living().flat_map(|index| form.corners(index)));
        of_rounds.chain(corners.map(|corner| corner.as_dvec3().dot(local))).reduce(f64::max).unwrap_or(0.0)
    }

    fn sweep(&self, origin: DVec3, shift: DVec3, skin: f64) -> Swept {
        let placed = Placed { solid: self.solid, place: &self.place_at(origin) };
        let outcome = if skin > 0.0 {
            let mover = Mover { shift, skin, ..Mover::still(&placed) };
            self.model.first_hit(&placed, &mover, self.margin(skin), &self.scope)
        } else {
            self.model.sweep_flush(&placed, shift, DVec3::ZERO, &self.scope)
        };
        match outcome {
            Outcome::Free => Swept::Free,
            Outcome::Hit(row, impact) if skin > 0.0 => Swept::Hit(self.touch(row.id, &take_back(impact, skin), skin)),
            Outcome::Hit(row, impact) => Swept::Hit(self.touch(row.id, &impact, 0.0)),
            Outcome::Stuck(row, _) => Swept::Stuck(row.id),
        }
    }

    fn sweep_faces(
        &self,
        origin: DVec3,
        shift: DVec3,
        skin: f64,
        counts: &dyn Fn(&Touch, bool) -> bool,
    ) -> Option<Touch> {
        let placed = Placed { solid: self.solid, place: &self.place_at(origin) };
        let shrink = if skin > 0.0 { 0.0 } else { self.tolerance };
        let (mover, mut first) = (Mover { shift, skin, shrink, ..Mover::still(&placed) }, None::<(&Row<K>, Impact)>);
        self.model.for_each_on_path(&mover, self.margin(skin), &self.scope, |row, _, latest| {
            let other = row.placed();
            let counts = |impact: &Impact, triangle: Option<u32>| {
                let face = other.mesh().zip(triangle).map(|(mesh, index)| normal_of(&mesh.triangle(index)));
                let is_on_face = face.is_none_or(|face| face.normalize_or_zero().cross(impact.normal).length() < 1e-3);
                impact.time > 0.0 && counts(&self.touch(row.id, impact, skin), is_on_face)
            };
            if let Some(impact) =
                first_impact_where([&mover, &Mover::still(&other)], self.margin(skin), *latest, &counts)
                && first.is_none_or(|(known, old)| (impact.time, row.key) < (old.time, known.key))
            {
                (first, *latest) = (Some((row, impact)), impact.time);
            }
        });
        first.map(|(row, impact)| self.touch(row.id, &take_back(impact, skin), skin))
    }

    fn way_out(&self, origin: DVec3, clearance: f64, limit: f64) -> Option<DVec3> {
        let placed = Placed { solid: self.solid, place: &self.place_at(origin) };
        self.model.depenetration(&placed, clearance, limit, &self.scope)
    }

    fn cast_ray(&self, from: DVec3, direction: DVec3, length: f64) -> Option<[DVec3; 2]> {
        let ends = [from, from + direction * length].map(into_range);
        let (share, _, normal) = self.model.first_on_segment(ends, true, &self.scope)?;
        Some([ends[0].lerp(ends[1], share), normal])
    }

    fn holds(&self, shape: RowId, point: DVec3) -> bool {
        self.row(shape).placed().holds(into_range(point))
    }
}
