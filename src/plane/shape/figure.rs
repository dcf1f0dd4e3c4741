//! An outline at a pose: the geometry of one shape of the 2D model, in steps.

use std::ops::ControlFlow;

use glam::{Affine2, DAffine2, DMat2, DVec2};

use super::capsule::Capsule;
use super::fit::widen;
use super::kind::Kind;
use super::outline::{Corners, FillRule, NO_CORNER, Outline2d};
use crate::bvh::{Aabb, Aabb2};
use crate::exact::{Grid, Line, Snapper, is_before, is_on_segment, round};
use crate::model::{Registry, Row, SCALE_NOISE, UNEVENNESS};

pub(crate) const NOT_QUEUED: u64 = u64::MAX;

/// The shapes of a model.
pub(crate) type Shapes<K> = Registry<K, Figure, 2>;
pub(crate) type PlaneRow<K> = Row<K, Figure>;

/// A shape as the model has it, whether it is laid or visits.
#[derive(Clone, Debug)]
pub(crate) struct Figure {
    pub outline: Outline2d,
    pose: [f32; 6],
    /// The true form of a round shape. Its radius is 0 for any other.
    capsule: Capsule,
    /// The outline's kind, copied here so that choosing how to read a shape needs no second load.
    pub kind: Kind,
    /// Whether it is kept in the cells. If not, it is a visitor.
    pub is_laid: bool,
    /// The frame of its last move as a visitor.
    pub moved_in: u64,
    /// The last frame whose moves named it.
    pub named_in: u64,
    /// The frame in which it joined the queue of visitors that may settle, or [`NOT_QUEUED`].
    pub queued_in: u64,
}

impl Outline2d {
    /// Its true form under `matrix`, which leads to steps of `step`, if it is round and stays so.
    #[inline]
    pub(crate) fn capsule_under(&self, matrix: DMat2, step: f64) -> Option<Capsule> {
        let true_form = self.0.round?;
        let (x, y) = (matrix.x_axis.length_squared(), matrix.y_axis.length_squared());
        if (x - y).abs() + 2.0 * matrix.x_axis.dot(matrix.y_axis).abs() > UNEVENNESS * (x + y) {
            return None;
        }
        let scale =
            if ((x + y) * step * step - 2.0).abs() < 4.0 * SCALE_NOISE { 1.0 / step } else { x.midpoint(y).sqrt() };
        let half = matrix.y_axis * f64::from(true_form.length) / 2.0;
        Some(Capsule {
            ends: [-half, half],
            radius: round(DVec2::splat(f64::from(true_form.radius) * scale)).x.max(1.0),
        })
    }
}

impl Figure {
    /// A visitor. The outline must fit the grid at that pose.
    pub fn new(grid: &Grid, outline: Outline2d, pose: Affine2) -> Self {
        let (kind, capsule) = (outline.0.kind, Capsule::point(DVec2::ZERO));
        let mut figure = Self {
            outline,
            pose: [0.0; 6],
            capsule,
            kind,
            is_laid: false,
            moved_in: 0,
            named_in: 0,
            queued_in: NOT_QUEUED,
        };
        figure.set_pose(grid, pose);
        figure
    }

    /// Sets the pose, and recomputes what follows from it and the outline. Call it after changing the outline too.
    #[inline]
    pub fn set_pose(&mut self, grid: &Grid, pose: Affine2) {
        (self.pose, self.kind) = (pose.to_cols_array(), self.outline.0.kind);
        let to_steps = self.to_steps(grid);
        match self.outline.capsule_under(to_steps.matrix2, grid.step()) {
            Some(capsule) => {
                self.capsule = Capsule { ends: capsule.shifted(to_steps.translation).ends.map(round), ..capsule }
            }
            None => self.capsule.radius = 0.0,
        }
    }

    #[inline(always)]
    pub fn pose(&self) -> Affine2 {
        Affine2::from_cols_array(&self.pose)
    }

    #[inline(always)]
    pub fn to_steps(&self, grid: &Grid) -> DAffine2 {
        grid.to_steps_after(widen(self.pose()))
    }

    #[inline(always)]
    pub fn round(&self) -> Option<&Capsule> {
        (self.capsule.radius > 0.0).then_some(&self.capsule)
    }

    /// Whether it is a polygon that is not yet in the queue of visitors that may settle.
    #[inline]
    pub fn may_queue(&self) -> bool {
        self.queued_in == NOT_QUEUED && self.outline.0.round.is_none()
    }

    /// Whether its pairs with others of its sort come from the cells.
    #[inline]
    pub fn is_laid_polygon(&self) -> bool {
        self.is_laid && self.round().is_none()
    }

    /// A box that holds it.
    #[inline]
    pub fn bounds(&self, grid: &Grid) -> Aabb2 {
        if let Some(capsule) = self.round() {
            return capsule.bounds();
        }
        let (Corners { bounds, radius, .. }, to_steps) = (&*self.outline.0, self.to_steps(grid));
        // The box round the outline's own box, or round its circle where that is less.
        let matrix = to_steps.matrix2;
        let stretch = matrix.x_axis * matrix.x_axis + matrix.y_axis * matrix.y_axis;
        let half = (matrix.abs() * bounds.half_size()).min(stretch.map(f64::sqrt) * *radius);
        // The margin is for snapping, and for the rounding of a pose that brings far corners near.
        Aabb::at(to_steps.transform_point2(bounds.centre()))
            .grown(half + 1.0 + matrix.abs() * bounds.magnitude() * 1e-14)
    }

    /// Calls `visit` with each side of its polygon, snapped as the cells have it.
    #[inline(always)]
    pub fn try_sides<B>(&self, grid: &Grid, mut visit: impl FnMut([DVec2; 2]) -> ControlFlow<B>) -> ControlFlow<B> {
        let (corners, snapper) = (&self.outline.0.list, Snapper::new(self.to_steps(grid)));
        let mut last = (NO_CORNER, DVec2::ZERO);
        for (index, corner) in (0..).zip(corners) {
            let Some(next) = corners.get(corner.next as usize) else { continue };
            let from = if last.0 == index { last.1 } else { snapper.snap(corner.at) };
            last = (corner.next, snapper.snap(next.at));
            visit([from, last.1])?;
        }
        ControlFlow::Continue(())
    }

    #[inline(always)]
    pub fn for_each_side(&self, grid: &Grid, mut visit: impl FnMut([DVec2; 2])) {
        let _ = self.try_sides::<()>(grid, |side| {
            visit(side);
            ControlFlow::Continue(())
        });
    }

    /// Whether it holds a grid point, on its outline or inside. This reads every side.
    #[inline]
    pub fn holds(&self, grid: &Grid, point: DVec2) -> bool {
        if let Some(capsule) = self.round() {
            return capsule.compare(&Capsule::point(point)).is_le();
        }
        let mut winding = 0;
        let search = self.try_sides(grid, |side| {
            winding += winding_past(side, point);
            if is_on_segment(side, point) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        search.is_break() || self.fills(winding)
    }

    /// Whether it fills what its rings go round so many times.
    #[inline]
    pub fn fills(&self, winding: i32) -> bool {
        match self.outline.fill() {
            None => false,
            Some(FillRule::EvenOdd) => winding % 2 != 0,
            Some(FillRule::NonZero) => winding != 0,
        }
    }
}

/// What a side adds to the winding round a grid point that is not on it.
#[inline(always)]
pub(crate) fn winding_past([from, to]: [DVec2; 2], point: DVec2) -> i32 {
    match (is_before(from, point), is_before(to, point)) {
        (true, false) => i32::from(Line { from, to }.side(&point).is_gt()),
        (false, true) => -i32::from(Line { from, to }.side(&point).is_lt()),
        _ => 0,
    }
}
