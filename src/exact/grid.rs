//! Snapping world coordinates to whole steps.

use glam::{DAffine2, DVec2, DVec3, Vec3};

use super::space::MAX_STEPS_3D;

/// The largest coordinate, in steps. The error bounds of the predicates rest on it.
pub(crate) const MAX_STEPS: f64 = (1u64 << 37) as f64;

/// The power-of-two grid that 2D coordinates are snapped to.
///
/// A grid has 2³⁷ steps in each direction from the origin. The default step is 2⁻¹⁶, which gives a range of
/// ±2²¹ (2,097,152) and serves metres and pixels alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    steps_per_unit: f64,
    step: f64,
}

/// A grid was asked for with a step outside 2⁻⁶⁴ to 2⁶⁴.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a grid's step must be from 2^-64 to 2^64, not 2^{0}")]
pub struct GridError(i32);

impl Default for Grid {
    fn default() -> Self {
        Self::with_step(1.0 / 65536.0)
    }
}

impl Grid {
    /// A grid whose step is 2 to the power of `exponent`.
    pub fn with_step_exponent(exponent: i32) -> Result<Self, GridError> {
        if !(-64..=64).contains(&exponent) {
            return Err(GridError(exponent));
        }
        Ok(Self::with_step(f64::from_bits(((1023 + exponent) as u64) << 52)))
    }

    fn with_step(step: f64) -> Self {
        Self { steps_per_unit: 1.0 / step, step }
    }

    /// The distance between neighbouring grid points.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// The largest coordinate, of either sign.
    pub fn range(&self) -> f64 {
        MAX_STEPS * self.step
    }

    /// The nearest grid point, in steps, or `None` if it is out of range or not a number.
    #[inline]
    pub(crate) fn snap(&self, point: DVec2) -> Option<DVec2> {
        let steps = self.to_steps(point);
        (steps.x.abs() <= MAX_STEPS && steps.y.abs() <= MAX_STEPS).then(|| round(steps))
    }

    #[inline]
    pub(crate) fn to_steps(self, point: DVec2) -> DVec2 {
        point * self.steps_per_unit
    }

    /// `pose`, and then [`Self::to_steps`]. The step is a power of two, so no more is rounded.
    #[inline(always)]
    pub(crate) fn to_steps_after(self, pose: DAffine2) -> DAffine2 {
        DAffine2 { matrix2: pose.matrix2 * self.steps_per_unit, translation: pose.translation * self.steps_per_unit }
    }

    #[inline]
    pub(crate) fn to_world(self, steps: DVec2) -> DVec2 {
        steps * self.step
    }
}

/// The power-of-two grid that 3D coordinates are snapped to.
///
/// It has 2⁴⁰ steps in each direction from the origin. The default step is 2⁻²⁰, about a micrometre if the
/// unit is a metre, which gives a range of ±2²⁰ (1,048,576).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid3d(Grid);

impl Default for Grid3d {
    fn default() -> Self {
        Self(Grid::with_step(1.0 / 1_048_576.0))
    }
}

impl Grid3d {
    /// A grid whose step is 2 to the power of `exponent`.
    pub fn with_step_exponent(exponent: i32) -> Result<Self, GridError> {
        Grid::with_step_exponent(exponent).map(Self)
    }

    /// The distance between neighbouring grid points.
    pub fn step(&self) -> f64 {
        self.0.step
    }

    /// The largest coordinate, of either sign.
    pub fn range(&self) -> f64 {
        MAX_STEPS_3D * self.0.step
    }

    /// The nearest grid point, in steps, or `None` if it is out of range or not a number.
    #[inline]
    pub(crate) fn snap(&self, point: DVec3) -> Option<DVec3> {
        let steps = point * self.0.steps_per_unit;
        steps.abs().cmple(DVec3::splat(MAX_STEPS_3D)).all().then(|| round_3d(steps))
    }

    #[inline]
    pub(crate) fn to_world(self, steps: DVec3) -> Vec3 {
        (steps * self.0.step).as_vec3()
    }
}

/// Adding this to a number of at most 2⁵¹ in size gives one from 2⁵² to 2⁵³, where `f64` holds only
/// whole numbers. So adding it and taking it away rounds to the nearest, with ties to even.
/// `f64::round` is a library call on the default x86 target.
pub(super) const SHIFT: f64 = (3u64 << 51) as f64;

#[inline]
pub(crate) fn round(steps: DVec2) -> DVec2 {
    (steps + SHIFT) - SHIFT
}

#[inline]
pub(crate) fn round_3d(steps: DVec3) -> DVec3 {
    (steps + SHIFT) - SHIFT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn snaps_to_the_nearest_step_within_range() {
        let grid = Grid::with_step_exponent(-2).unwrap();
        assert_eq!(grid.snap(DVec2::new(0.3, -0.4)), Some(DVec2::new(1.0, -2.0)));
        assert_eq!(grid.snap(DVec2::splat(grid.range())), Some(DVec2::splat(MAX_STEPS)));
        for bad in [f64::NAN, f64::INFINITY, grid.range() + 1.0] {
            assert_eq!(grid.snap(DVec2::new(0.0, bad)), None);
        }
        assert!(Grid::with_step_exponent(65).is_err());
    }
}
