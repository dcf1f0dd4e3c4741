//! Move-and-slide and the character controller of the 3D model. Both are built on its `slider`.

use std::time::Duration;

use glam::{Affine3A, DAffine3, DMat3, DVec3, Quat, Vec3};

use super::slider::SolidSlider;
use crate::model::{
    Blockers, CharacterConfig, CharacterState, Key, Probe, ShapeError, SlideConfig, SlideOutput, SpaceFilter,
};
use crate::solid::collide::{Placement, flush_tolerance};
use crate::solid::model::{Row, Scope, SolidModel};
use crate::solid::shape::column_lengths;

impl<K: Key> SolidModel<K> {
    /// Where the shape `key` gets from `position`, turned by `rotation`, if it goes at `velocity`
    /// for `delta_time` and slides along what it hits. Nothing moves; write the result to its
    /// transform. For something that walks, see [`Self::move_character`].
    ///
    /// It keeps its scale. A pose does not say which axes it mirrors, so those are taken to be the ones that
    /// leave a turn nearest to `rotation`. It is stopped by the shapes that it could collide with, but for
    /// sensors. If it starts inside one, it is first moved out by a short shift.
    pub fn move_and_slide(
        &self,
        key: K,
        position: Vec3,
        rotation: Quat,
        velocity: Vec3,
        delta_time: Duration,
        config: &SlideConfig,
        filter: &SpaceFilter<K>,
    ) -> Result<SlideOutput<K, Vec3>, ShapeError> {
        self.slide_in(key, position, rotation, velocity, delta_time, config, Scope::of(filter))
    }

    /// As [`Self::move_and_slide`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn move_and_slide_predicate(
        &self,
        key: K,
        position: Vec3,
        rotation: Quat,
        velocity: Vec3,
        delta_time: Duration,
        config: &SlideConfig,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Result<SlideOutput<K, Vec3>, ShapeError> {
        self.slide_in(key, position, rotation, velocity, delta_time, config, Scope::of(filter).passing(predicate))
    }

    fn slide_in(
        &self,
        key: K,
        position: Vec3,
        rotation: Quat,
        velocity: Vec3,
        delta_time: Duration,
        config: &SlideConfig,
        scope: Scope<K>,
    ) -> Result<SlideOutput<K, Vec3>, ShapeError> {
        let (row, blockers) = (self.row(key)?, Blockers::default());
        let matrix = turned_to(row.pose.as_daffine3().matrix3, DMat3::from_quat(rotation.as_dquat().normalize()));
        let (velocity, seconds) = (velocity.as_dvec3(), delta_time.as_secs_f64());
        let pose = DAffine3::from_mat3_translation(matrix, position.into());
        let probe = self.probe(row, pose, velocity * seconds, config, scope, &blockers)?;
        Ok(probe.move_and_slide(position, velocity, seconds, config))
    }

    /// Where the shape `key` gets from `pose` as a character that asks to go by `wish`, gravity included.
    /// Nothing moves; give the shape the translation that is returned.
    ///
    /// It is the twin of [`PlaneModel::move_character`](crate::plane::PlaneModel::move_character), which has
    /// the rules and an example.
    pub fn move_character(
        &self,
        key: K,
        pose: Affine3A,
        wish: Vec3,
        config: &CharacterConfig<Vec3>,
        state: &mut CharacterState<K, Vec3>,
        filter: &SpaceFilter<K>,
    ) -> Result<Vec3, ShapeError> {
        let (row, blockers) = (self.row(key)?, Blockers::default());
        let probe = self.probe(row, pose.as_daffine3(), wish.into(), &config.slide, Scope::of(filter), &blockers)?;
        probe.move_character(pose.translation.into(), wish, config, state)
    }

    /// Checks a move by `shift` of a shape at `pose`, and makes what it is tried with.
    fn probe<'a>(
        &'a self,
        row: &'a Row<K>,
        pose: DAffine3,
        shift: DVec3,
        config: &SlideConfig,
        scope: Scope<'a, K>,
        blockers: &'a Blockers,
    ) -> Result<Probe<'a, SolidSlider<'a, K>>, ShapeError> {
        let (place, step) = (Placement::new(self.grid, &row.solid.0, pose)?, self.grid.step());
        config.check(place.bounds.magnitude().max_element() * step + shift.length(), self.grid.range())?;
        let (scope, tolerance) = (scope.blocking(row, blockers), flush_tolerance(&place.bounds));
        let slider = SolidSlider { model: self, scope, solid: &row.solid.0, place, tolerance };
        Ok(Probe::new(slider, blockers, config.skin_width, tolerance, step))
    }
}

/// The scale of `present`, turned by `rotation`.
fn turned_to(present: DMat3, rotation: DMat3) -> DMat3 {
    let mut scale = column_lengths(&present);
    if present.determinant() < 0.0 {
        // How well each axis agrees with the turn, if it is not mirrored. One axis is mirrored, or all three.
        let agreement = column_agreement(present, rotation) / scale;
        let readings = [[-1.0, -1.0, -1.0], [1.0, 1.0, -1.0], [1.0, -1.0, 1.0], [-1.0, 1.0, 1.0]].map(DVec3::from);
        scale *=
            readings.into_iter().max_by(|a, b| a.dot(agreement).total_cmp(&b.dot(agreement))).unwrap_or(DVec3::ONE);
    }
    rotation * DMat3::from_diagonal(scale)
}

fn column_agreement(a: DMat3, b: DMat3) -> DVec3 {
    DVec3::from([0, 1, 2].map(|axis| a.col(axis).dot(b.col(axis))))
}
