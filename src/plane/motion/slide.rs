//! The 2D model's part of move-and-slide. The loop is [`Character::slide`].

use std::time::Duration;

use glam::{Affine2, DMat2, DVec2, DVec3, Vec2};

use super::body::ScaledOutline;
use super::path::Path;
use super::sweep::Outcome;
use crate::model::{Character, Key, Scope, ShapeError, SlideConfig, SlideOutput, SpaceFilter, Swept};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{check_pose, snap, widen};
use crate::plane::visitors::Surroundings;

impl<K: Key> PlaneModel<K> {
    /// Where the shape `key` gets from `position`, turned by `rotation` radians, if it goes at
    /// `velocity` for `delta_time` and slides along what it hits. Nothing moves; write the result
    /// to its transform.
    ///
    /// It keeps its scale, and is stopped by the shapes whose layers interact with its own. If it
    /// starts inside one, it is first moved out by the shortest shift.
    pub fn move_and_slide(
        &self,
        key: K,
        position: Vec2,
        rotation: f32,
        velocity: Vec2,
        delta_time: Duration,
        config: &SlideConfig,
        filter: &SpaceFilter<K>,
    ) -> Result<SlideOutput<K>, ShapeError> {
        let (grid, row) = (self.grid, self.shapes.row(key)?);
        check_pose(Affine2::from_angle_translation(rotation, position))?;
        snap(&grid, position.into())?;
        let (velocity, seconds) = (velocity.as_dvec2(), delta_time.as_secs_f64());
        config.check((velocity * seconds).length(), grid.range())?;
        // The shape's present turn is that of its y axis, which a mirror in x leaves alone.
        let present = widen(row.pose()).matrix2;
        let turn = DMat2::from_angle(f64::from(rotation) - (-present.y_axis.perp()).to_angle());
        let scaled = ScaledOutline::new(&row.outline, turn * present / grid.step(), grid.step());
        let (origin, around) = (grid.to_steps(position.into()), self.surroundings(Scope::of(filter).stopping(row)));
        let tolerance = scaled.tolerance(origin);
        let skin = (f64::from(config.skin_width) / grid.step()).max(4.0 * tolerance);
        let slider = Slider { model: self, around, scaled, origin, tolerance, full_skin: skin, skin, tried: 0 };
        Ok(slider.slide(position, velocity.extend(0.0), seconds, grid.step(), config))
    }
}

/// How a character is freed, in order: the clearance to make, and how far to go for it, both in skins.
/// At a sharp notch, an outline grown by the skin does not hold the one that is swept, so larger
/// clearances come last.
const REMEDIES: [[f64; 2]; 5] =
    [[1.0, 4.0], [0.0, 4.0], [1.0, f64::INFINITY], [2.0, f64::INFINITY], [8.0, f64::INFINITY]];

struct Slider<'a, K: Key> {
    model: &'a PlaneModel<K>,
    around: Surroundings<'a, K>,
    scaled: ScaledOutline<'a>,
    origin: DVec2,
    /// How deep flush surfaces may be in each other.
    tolerance: f64,
    full_skin: f64,
    /// The full skin, or 0 where it does not fit.
    skin: f64,
    /// How many of the [`REMEDIES`] are used up.
    tried: usize,
}

impl<K: Key> Character<K, Vec2> for Slider<'_, K> {
    const IS_PLANAR: bool = true;

    fn narrow(vector: DVec3) -> Vec2 {
        vector.truncate().as_vec2()
    }

    fn origin(&self) -> DVec3 {
        self.origin.extend(0.0)
    }

    fn sweep(&self, shift: DVec3) -> Swept<K, Vec2> {
        match self.around.sweep(&self.scaled, self.skin, &Path::rigid(self.origin, shift.truncate(), 0.0)) {
            Outcome::Free => Swept::Free,
            Outcome::Hit(hit) => Swept::Hit(hit.time, hit.normal.extend(0.0), self.model.sweep_hit(hit, 0.0)),
            Outcome::Stuck(..) => Swept::Stuck,
        }
    }

    fn advance(&mut self, shift: DVec3) {
        self.origin += shift.truncate();
    }

    fn depenetrate(&mut self) -> bool {
        for [clearance, limit] in REMEDIES[self.tried..].iter().map(|skins| skins.map(|skins| skins * self.full_skin)) {
            self.tried += 1;
            let body = self.scaled.body(if clearance > 0.0 { clearance } else { -self.tolerance }, clearance);
            if let Some(shift) = self.around.depenetrate(&body, self.origin, limit) {
                (self.skin, self.origin) = (clearance.min(self.full_skin), self.origin + shift);
                return true;
            }
        }
        false
    }
}
