//! Move-and-slide and the character controller of the 2D model. Both are built on its `slider`.

use std::time::Duration;

use glam::{Affine2, DMat2, DVec2, Vec2};

use super::body::ScaledOutline;
use super::slider::PlaneSlider;
use crate::base::angles;
use crate::model::{
    Blockers, CharacterConfig, CharacterState, Key, Probe, Scope, ShapeError, SlideConfig, SlideOutput, SpaceFilter,
};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{Figure, PlaneRow, check_pose, snap, widen};

impl<K: Key> PlaneModel<K> {
    /// Where the shape `key` gets from `position`, turned by `rotation` radians, if it goes at
    /// `velocity` for `delta_time` and slides along what it hits. Nothing moves; write the result
    /// to its transform. For something that walks, see [`Self::move_character`].
    ///
    /// It keeps its scale. A pose does not say which axis it mirrors, so that is taken to be the one that
    /// leaves a turn nearer to `rotation`. It is stopped by the shapes that it could collide with, but for
    /// sensors. If it starts inside one, it is first moved out by the shortest shift.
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
        self.slide_in(key, position, rotation, velocity, delta_time, config, Scope::of(filter))
    }

    /// As [`Self::move_and_slide`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn move_and_slide_predicate(
        &self,
        key: K,
        position: Vec2,
        rotation: f32,
        velocity: Vec2,
        delta_time: Duration,
        config: &SlideConfig,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Result<SlideOutput<K>, ShapeError> {
        self.slide_in(key, position, rotation, velocity, delta_time, config, Scope::of(filter).passing(predicate))
    }

    fn slide_in(
        &self,
        key: K,
        position: Vec2,
        rotation: f32,
        velocity: Vec2,
        delta_time: Duration,
        config: &SlideConfig,
        scope: Scope<K, Figure>,
    ) -> Result<SlideOutput<K>, ShapeError> {
        let (row, blockers) = (self.shapes.row(key)?, Blockers::default());
        check_pose(Affine2::from_mat2_translation(angles::rotation(rotation.into()).as_mat2(), position))?;
        let (velocity, seconds) = (velocity.as_dvec2(), delta_time.as_secs_f64());
        let matrix = turned_to(widen(row.pose()).matrix2, rotation.into());
        let probe = self.probe(row, matrix, position, velocity * seconds, config, scope, &blockers)?;
        Ok(probe.move_and_slide(position, velocity.extend(0.0), seconds, config))
    }

    /// Where the shape `key` gets from `pose` as a character that asks to go by `wish`, gravity included.
    /// Nothing moves; give the shape the translation that is returned.
    ///
    /// It stands still on walkable ground, keeps its level speed there, steps up stairs, and does not climb
    /// what is steeper. Its ground carries it, and shapes that move into it push it, so move those first.
    /// `state` tells what came of the move, and is needed for the next.
    ///
    /// ```
    /// use bevy_space_model::plane::{Outline2d, PlaneModel};
    /// use bevy_space_model::{CharacterConfig, CharacterState, SpaceFilter};
    /// use glam::{Affine2, vec2};
    ///
    /// let (mut model, mut pose) = (PlaneModel::default(), Affine2::from_translation(vec2(0.0, 1.0)));
    /// model.insert("ramp", Outline2d::polygon([vec2(-4.0, -2.0), vec2(8.0, -2.0), vec2(8.0, 4.0)])?, Affine2::IDENTITY)?;
    /// model.insert("hero", Outline2d::capsule(0.4, 1.0)?, pose)?;
    ///
    /// let (config, mut state, all) = (CharacterConfig::default(), CharacterState::default(), SpaceFilter::default());
    /// for _ in 0..100 {
    ///     pose.translation = model.move_character("hero", pose, vec2(0.05, -0.1), &config, &mut state, &all)?;
    ///     model.set_pose("hero", pose)?;
    /// }
    /// assert!((pose.translation.x - 5.0).abs() < 0.01);
    /// assert_eq!(state.ground().map(|ground| ground.entity), Some("ramp"));
    /// # Ok::<(), bevy_space_model::ShapeError>(())
    /// ```
    pub fn move_character(
        &self,
        key: K,
        pose: Affine2,
        wish: Vec2,
        config: &CharacterConfig,
        state: &mut CharacterState<K>,
        filter: &SpaceFilter<K>,
    ) -> Result<Vec2, ShapeError> {
        let (row, blockers) = (self.shapes.row(key)?, Blockers::default());
        check_pose(pose)?;
        let (matrix, start) = (widen(pose).matrix2, pose.translation);
        let probe = self.probe(row, matrix, start, wish.into(), &config.slide, Scope::of(filter), &blockers)?;
        probe.move_character(start, wish, config, state)
    }

    /// Checks a move by `shift` of a shape at `position`, and makes what it is tried with.
    fn probe<'a>(
        &'a self,
        row: &'a PlaneRow<K>,
        matrix: DMat2,
        position: Vec2,
        shift: DVec2,
        config: &SlideConfig,
        scope: Scope<'a, K, Figure>,
        blockers: &'a Blockers,
    ) -> Result<Probe<'a, PlaneSlider<'a, K>>, ShapeError> {
        let (grid, step) = (self.grid, self.grid.step());
        snap(&grid, position.into())?;
        config.check(shift.length(), grid.range())?;
        let scaled = ScaledOutline::new(&row.outline, matrix / step, step);
        let tolerance = scaled.tolerance(grid.to_steps(position.into()));
        let around = self.surroundings(scope.blocking(row, blockers));
        Ok(Probe::new(PlaneSlider { around, scaled, tolerance }, blockers, config.skin_width, tolerance, step))
    }
}

/// `present` with its turn replaced by `rotation`.
fn turned_to(present: DMat2, rotation: f64) -> DMat2 {
    // A mirror in x leaves the y axis alone, so that axis shows the turn. A mirror in y reverses it.
    let by_y_axis = -present.y_axis.perp();
    let is_mirrored_in_y = present.determinant() < 0.0 && by_y_axis.dot(angles::direction(rotation)) < 0.0;
    angles::rotation(rotation - angles::angle_of(if is_mirrored_in_y { -by_y_axis } else { by_y_axis })) * present
}
