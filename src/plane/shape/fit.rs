//! Whether a pose is valid, and keeps an outline within the grid's range.

use glam::{Affine2, DAffine2, DVec2};

use super::outline::Outline2d;
use crate::exact::Grid;
use crate::model::ShapeError;

#[inline(always)]
pub(crate) fn widen(pose: Affine2) -> DAffine2 {
    DAffine2::from_cols(pose.x_axis.into(), pose.y_axis.into(), pose.translation.into())
}

pub(crate) fn check_pose(pose: Affine2) -> Result<(), ShapeError> {
    if !pose.is_finite() {
        Err(ShapeError::PoseNotFinite)
    } else if widen(pose).matrix2.determinant() == 0.0 {
        Err(ShapeError::ZeroScale)
    } else {
        Ok(())
    }
}

/// Snaps a world point, or says why it cannot be.
#[inline(always)]
pub(crate) fn snap(grid: &Grid, point: DVec2) -> Result<DVec2, ShapeError> {
    grid.snap(point).ok_or_else(|| {
        let coordinate = if point.x.abs() > point.y.abs() { point.x } else { point.y };
        if point.is_finite() {
            ShapeError::OutOfRange { coordinate, range: grid.range() }
        } else {
            ShapeError::NotFinite
        }
    })
}

/// Whether `outline` can be put at `pose`.
#[inline]
pub(crate) fn check_fit(grid: &Grid, outline: &Outline2d, pose: Affine2) -> Result<(), ShapeError> {
    check_pose(pose)?;
    // Only a shape whose box reaches the border needs a look at each corner.
    let pose = widen(pose);
    let extent = pose.translation.abs() + pose.matrix2.abs() * outline.0.bounds.magnitude();
    if extent.x + extent.y < 0.99 * grid.range() {
        return Ok(());
    }
    outline.0.list.iter().try_for_each(|corner| snap(grid, pose.transform_point2(corner.at)).map(drop))
}
