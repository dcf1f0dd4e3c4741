//! Inserting, reshaping and removing laid shapes, by taking each edit through its stages.

use std::sync::Arc;

use glam::Affine2;

use super::arrangement::{Arrangement, LaidCorner, Shape, ShapeId};
use super::contacts::{ContactFlip, set_contact};
use super::covers::{CoverRepair, Edited};
use super::fences::lift_fences;
use super::lay::{CoverTiming, Lay};
use super::moves::MoveState;
use super::relink::Relinker;
use crate::base::memory::{bytes_of, push_sparingly};
use crate::exact::Grid;
use crate::model::ShapeError;
use crate::plane::shape::{Corners, FillRule, MAX_CORNERS, Outline2d, check_fit};
use crate::trapezoids::Side;

pub(crate) const DEFAULT_MAX_CROSSINGS: usize = 4_000_000;

/// An [`Arrangement`], and the stages that change it. An edit that is refused leaves the shapes as they were.
#[derive(Clone, Debug, Default)]
pub(crate) struct Editor {
    pub(super) cells: Arrangement,
    pub max_crossings: usize,
    pub(super) relinker: Relinker,
    pub(super) lay: Lay,
    pub(super) covers: CoverRepair,
    pub(super) moves: MoveState,

    pub(super) flips: Vec<ContactFlip>,
}

impl Editor {
    pub fn new(grid: Grid, max_crossings: usize) -> Self {
        Self { cells: Arrangement { grid, ..Arrangement::default() }, max_crossings, ..Self::default() }
    }

    /// The cells of just `outline`, in its own coordinates, on the finest grid that holds it.
    pub fn lay_alone(outline: &Outline2d) -> Result<(Arrangement, ShapeId), ShapeError> {
        let extent = outline.0.bounds.magnitude().max_element();
        let grid =
            Grid::with_step_exponent(libm::log2(extent).floor().clamp(-28.0, 100.0) as i32 - 36).unwrap_or_default();
        let mut editor = Self::new(grid, DEFAULT_MAX_CROSSINGS);
        let shape = editor.insert(outline.clone(), Affine2::IDENTITY)?;
        Ok((editor.cells, shape))
    }

    #[inline]
    pub fn cells(&self) -> &Arrangement {
        &self.cells
    }

    pub fn too_many_crossings(&self) -> ShapeError {
        ShapeError::TooManyCrossings(self.max_crossings)
    }

    /// The changes of contacts since [`Self::clear_flips`], in order.
    #[inline]
    pub fn flips(&self) -> &[ContactFlip] {
        &self.flips
    }

    #[inline]
    pub fn clear_flips(&mut self) {
        self.flips.clear();
        // A pile must not hold this memory for good.
        self.flips.shrink_to(1 << 14);
    }

    pub fn insert(&mut self, outline: Outline2d, pose: Affine2) -> Result<ShapeId, ShapeError> {
        let shape = self.cells.shapes.add(Shape::default());
        self.reshape(shape, outline, pose).inspect_err(|_| self.cells.shapes.free(shape))?;
        Ok(shape)
    }

    pub fn remove(&mut self, shape: ShapeId) {
        self.lay.begin(&mut self.cells, CoverTiming::WithThisEdit);
        lift_fences(&mut self.cells, &mut self.lay, shape);
        self.lay.lift_all(&mut self.cells, shape);
        self.covers.repair(&mut self.cells, self.lay.clues(), Edited::One(shape));
        while let Some(&other) = self.cells.shapes[shape].contacts.last() {
            set_contact(&mut self.cells, [shape, other], false);
            self.flips.push(([shape, other], false));
        }
        self.set_outline(shape, None, [0.0; 6]);
        self.cells.shapes.free(shape);
    }

    /// Lays `outline` for just as long as `read` takes. That leaves no change of contacts.
    pub fn with_laid<R>(
        &mut self,
        outline: &Outline2d,
        pose: Affine2,
        read: impl FnOnce(&Arrangement, ShapeId) -> R,
    ) -> Result<R, ShapeError> {
        let flips = self.flips.len();
        let shape = self.insert(outline.clone(), pose)?;
        let result = read(&self.cells, shape);
        self.remove(shape);
        self.flips.truncate(flips);
        Ok(result)
    }

    pub fn reshape(&mut self, shape: ShapeId, outline: Outline2d, pose: Affine2) -> Result<(), ShapeError> {
        self.lay.begin(&mut self.cells, CoverTiming::WithThisEdit);
        let result = self.lay_outline(shape, outline, pose);
        self.finish(Edited::One(shape));
        result
    }

    /// The lay stage of [`Self::reshape`].
    pub(super) fn lay_outline(&mut self, shape: ShapeId, outline: Outline2d, pose: Affine2) -> Result<(), ShapeError> {
        let corners = outline.corner_count();
        if self.cells.corner_count + corners > MAX_CORNERS {
            return Err(ShapeError::TooManyCorners(MAX_CORNERS));
        }
        check_fit(&self.cells.grid, &outline, pose)?;
        self.lay.lift_all(&mut self.cells, shape);
        let old_pose = self.cells.shapes[shape].pose;
        let old_outline = self.set_outline(shape, Some(outline), pose.to_cols_array());
        let result = self.lay.lay_within(&mut self.cells, shape, 0..corners as u32, self.max_crossings);
        result.inspect_err(|_| self.put_back(shape, old_outline, old_pose))
    }

    /// Runs the last two stages, once every segment is laid. Returns how many vertices had wrong covers.
    #[inline]
    pub(super) fn finish(&mut self, edited: Edited) -> usize {
        let repaired = self.covers.repair(&mut self.cells, self.lay.clues(), edited);
        self.lay.clues().decide_pairs(&mut self.cells, &mut self.flips);
        repaired
    }

    /// Lays a shape as it was before an edit that went past the limit on crossings.
    pub(super) fn put_back(&mut self, shape: ShapeId, outline: Option<Outline2d>, pose: [f32; 6]) {
        self.lay.lift_all(&mut self.cells, shape);
        self.lay.clues().make_unsure();
        self.set_outline(shape, outline, pose);
        let segments = 0..self.cells.shapes[shape].corners.len() as u32;
        self.lay.lay(&mut self.cells, shape, segments);
    }

    /// Swaps the outline of a shape that is wholly lifted.
    fn set_outline(&mut self, shape: ShapeId, outline: Option<Outline2d>, pose: [f32; 6]) -> Option<Outline2d> {
        let row = &mut self.cells.shapes[shape];
        self.cells.corner_count -= row.corners.len();
        let old = std::mem::replace(&mut row.outline, outline);
        row.corners = vec![LaidCorner::LIFTED; row.outline().len()];
        row.set_pose(pose);
        self.cells.corner_count += row.corners.len();
        old
    }

    /// A shape's outline, to change what the cells do not depend on. It is copied first if it is shared.
    pub fn outline_mut(&mut self, shape: ShapeId) -> Option<&mut Corners> {
        Some(Arc::make_mut(&mut self.cells.shapes[shape].outline.as_mut()?.0))
    }

    /// Changes part of an outline in place, whatever the limit on crossings. The `segments` are lifted.
    /// `edit` then gets the outline and the corners that this left with no segment, and returns the
    /// segments to lay.
    pub fn splice(&mut self, shape: ShapeId, segments: &[u32], edit: impl FnOnce(&mut Corners, Vec<u32>) -> Vec<u32>) {
        self.lay.begin(&mut self.cells, CoverTiming::WithThisEdit);
        segments.iter().for_each(|&segment| self.lay.lift(&mut self.cells, shape, segment));
        let is_vacated = |corner: &u32| self.cells.shapes[shape].corners[*corner as usize] == LaidCorner::LIFTED;
        let vacated = segments.iter().copied().filter(is_vacated).collect();
        let new_segments = self.outline_mut(shape).map_or_else(Vec::new, |outline| edit(outline, vacated));
        let row = &mut self.cells.shapes[shape];
        while row.corners.len() < row.outline().len() {
            push_sparingly(&mut row.corners, LaidCorner::LIFTED);
            self.cells.corner_count += 1;
        }
        self.lay.lay(&mut self.cells, shape, new_segments.into_iter());
        self.finish(Edited::One(shape));
    }

    /// Gives a shape the non-zero fill rule, under which it must fill the same cells. If its rings run
    /// clockwise, their winding changes from 1 to -1.
    pub fn fill_non_zero(&mut self, shape: ShapeId, is_clockwise: bool) {
        let old = self.outline_mut(shape).and_then(|outline| outline.fill.replace(FillRule::NonZero));
        let row = &mut self.cells.shapes[shape];
        row.set_pose(row.pose);
        if old == Some(FillRule::EvenOdd) && is_clockwise {
            let edges = self.cells.outline_edges(shape);
            self.cells.map.touched = edges.map(|edge| self.cells.map[edge].ends[Side::Left]).collect();
            self.covers.repair(&mut self.cells, self.lay.clues(), Edited::One(shape));
            self.cells.map.touched = Vec::new();
        }
    }

    /// The memory of all tables, but for the outlines.
    pub fn bytes(&self) -> usize {
        let stages = self.relinker.bytes() + self.lay.bytes() + self.covers.bytes() + self.moves.bytes();
        self.cells.bytes() + stages + bytes_of(&self.flips)
    }
}
