//! The 3D model's part of move-and-slide. The loop is [`Character::slide`].

use std::time::Duration;

use glam::{DAffine3, DMat3, DVec3, Quat, Vec3};

use super::mover::Mover;
use super::sweep::{Outcome, take_back};
use crate::model::{Character, Key, ShapeError, SlideConfig, SlideOutput, SpaceFilter, Swept};
use crate::solid::collide::{Placed, Placement, flush_tolerance};
use crate::solid::model::{Scope, SolidModel};
use crate::solid::shape::{Geometry, column_lengths};

/// A character stops at its skin, but only once it would come nearer than this share of it. So the
/// edge of the next tile, which is just a skin away, is no obstacle.
const HIT_SHARE: f64 = 0.75;

impl<K: Key> SolidModel<K> {
    /// Where the shape `key` gets from `position`, turned by `rotation`, if it goes at `velocity`
    /// for `delta_time` and slides along what it hits. Nothing moves; write the result to its
    /// transform.
    ///
    /// It keeps its scale, and is stopped by the shapes that it could collide with. If it starts
    /// inside one, it is first moved out by a short shift.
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
        let (row, grid) = (self.row(key)?, self.grid);
        let axes = row.pose.as_daffine3().matrix3;
        let scale = column_lengths(&axes) * DVec3::new(axes.determinant().signum(), 1.0, 1.0);
        let matrix = DMat3::from_quat(rotation.as_dquat().normalize()) * DMat3::from_diagonal(scale);
        let place = Placement::new(grid, &row.solid.0, DAffine3::from_mat3_translation(matrix, position.into()))?;
        let (velocity, seconds) = (velocity.as_dvec3(), delta_time.as_secs_f64());
        config
            .check(place.bounds.magnitude().max_element() * grid.step() + velocity.length() * seconds, grid.range())?;
        let skin = (f64::from(config.skin_width) / grid.step()).max(8.0 * flush_tolerance(&place.bounds));
        let scope = Scope::of(filter).stopping(row);
        let slider = Slider { model: self, scope, solid: &row.solid.0, place, skin, has_skin: true, tried: 0 };
        Ok(slider.slide(position, velocity, seconds, grid.step(), config))
    }
}

/// How a character is freed, in order: by a shift of up to this many skins that restores the skin, by
/// going without the skin, and by a shift of any length.
const REMEDIES: [Option<f64>; 3] = [Some(4.0), None, Some(f64::INFINITY)];

struct Slider<'a, K: Key> {
    model: &'a SolidModel<K>,
    scope: Scope<'a, K>,
    solid: &'a Geometry,
    place: Placement,
    skin: f64,
    has_skin: bool,
    /// How many of the [`REMEDIES`] are used up.
    tried: usize,
}

impl<K: Key> Character<K, Vec3> for Slider<'_, K> {
    const IS_PLANAR: bool = false;

    fn narrow(vector: DVec3) -> Vec3 {
        vector.as_vec3()
    }

    fn origin(&self) -> DVec3 {
        self.place.to_steps.translation
    }

    fn sweep(&self, shift: DVec3) -> Swept<K, Vec3> {
        let placed = Placed { solid: self.solid, place: &self.place };
        let outcome = if self.has_skin {
            let mover = Mover { shift, skin: self.skin, ..Mover::still(&placed) };
            self.model.first_hit(&placed, &mover, HIT_SHARE * self.skin, &self.scope)
        } else {
            self.model.sweep_flush(&placed, shift, DVec3::ZERO, &self.scope)
        };
        match outcome {
            Outcome::Free => Swept::Free,
            Outcome::Hit(row, impact) => {
                let impact = if self.has_skin { take_back(impact, self.skin) } else { impact };
                Swept::Hit(impact.time, impact.normal, self.model.sweep_hit(row, &impact, 0.0))
            }
            Outcome::Stuck(..) => Swept::Stuck,
        }
    }

    fn advance(&mut self, shift: DVec3) {
        self.place = self.place.shifted(shift);
    }

    fn depenetrate(&mut self) -> bool {
        for &skins in &REMEDIES[self.tried..] {
            self.tried += 1;
            let placed = Placed { solid: self.solid, place: &self.place };
            let free = |skins: f64| self.model.depenetration(&placed, self.skin, skins * self.skin, &self.scope);
            if let Some(shift) = skins.map_or(Some(DVec3::ZERO), free) {
                (self.has_skin, self.place) = (skins.is_some(), self.place.shifted(shift));
                return true;
            }
        }
        false
    }
}
