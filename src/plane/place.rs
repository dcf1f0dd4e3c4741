//! Inserting, moving and removing shapes, by lifting and laying their segments.

use glam::{Affine2, DAffine2, DVec2};

use super::arrangement::{Arrangement, LaidCorner, Shape, ShapeId, widen};
use super::map::{Piece, Side, VertexId};
use super::outline::{MAX_CORNERS, NO_CORNER};
use super::pool::bytes_of;
use super::strokes::Stroke;
use super::{Layers, Outline, ShapeError};
use crate::exact::{Grid, Line, MAX_STEPS, round};

/// The state of the edit under way.
#[derive(Clone, Debug, Default)]
pub(crate) struct Laying {
    /// Where each corner of the shape is to lie, in steps.
    pub targets: Vec<DVec2>,
    /// The segments that were lifted and must be laid again.
    pub lifted: Vec<u32>,
    /// The shape's likely winding under a segment that runs to the left, and to the right.
    pub likely_windings: [i32; 2],
    pieces: Vec<Piece>,
    passed: Vec<VertexId>,
}

impl Laying {
    pub fn bytes(&self) -> usize {
        bytes_of(&self.targets) + bytes_of(&self.lifted) + bytes_of(&self.pieces) + bytes_of(&self.passed)
    }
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
        if point.is_finite() { ShapeError::OutOfRange { coordinate, range: grid.range() } } else { ShapeError::NotFinite }
    })
}

/// Replaces `targets` by the snapped corners of `outline` at `pose`.
#[inline]
pub(crate) fn snap_outline(grid: &Grid, outline: &Outline, pose: Affine2, targets: &mut Vec<DVec2>) -> Result<(), ShapeError> {
    check_pose(pose)?;
    let pose = widen(pose);
    targets.clear();
    // The step is a power of two, so scaling the pose first gives the same numbers.
    let scale = grid.to_steps(DVec2::ONE).x;
    let to_steps = DAffine2 { matrix2: pose.matrix2 * scale, translation: pose.translation * scale };
    targets.extend(outline.0.list.iter().map(|corner| round(to_steps.transform_point2(corner.at))));
    // Only a shape whose box reaches the border needs a look at each corner.
    let [low, high] = outline.0.bounds;
    let reach = to_steps.translation.abs() + to_steps.matrix2.abs() * low.abs().max(high.abs());
    if reach.x < MAX_STEPS - 1.0 && reach.y < MAX_STEPS - 1.0 {
        return Ok(());
    }
    outline.0.list.iter().try_for_each(|corner| snap(grid, pose.transform_point2(corner.at)).map(drop))
}

impl Arrangement {
    /// A model of just `outline`, in its own coordinates, on the finest grid that holds it.
    pub fn of_one(outline: &Outline) -> Result<(Self, ShapeId), ShapeError> {
        let reach = outline.0.bounds[0].abs().max(outline.0.bounds[1].abs()).max_element();
        let grid = Grid::with_step_exponent(reach.log2().floor().clamp(-28.0, 100.0) as i32 - 36).unwrap_or_default();
        let mut core = Self { grid, max_crossings: super::PlaneSettings::default().max_crossings, ..Self::default() };
        let shape = core.insert(outline.clone(), Affine2::IDENTITY)?;
        Ok((core, shape))
    }

    pub fn insert(&mut self, outline: Outline, pose: Affine2) -> Result<ShapeId, ShapeError> {
        let shape = self.shapes.add(Shape {
            outline: None,
            corners: Vec::new(),
            pose: pose.to_cols_array(),
            contacts: Default::default(),
            layers: Layers::default(),
            fence_delay: 0,
        });
        self.reshape(shape, outline, pose).inspect_err(|_| self.shapes.free(shape))?;
        Ok(shape)
    }

    pub fn remove(&mut self, shape: ShapeId) {
        self.begin_edit();
        self.remove_fences(shape);
        self.lift_all(shape);
        self.settle_covers(shape);
        self.break_all_contacts(shape);
        self.set_outline(shape, None);
        self.shapes.free(shape);
    }

    pub fn reshape(&mut self, shape: ShapeId, outline: Outline, pose: Affine2) -> Result<(), ShapeError> {
        self.begin_edit();
        if self.corner_count + outline.0.list.len() > MAX_CORNERS {
            return Err(ShapeError::TooManyCorners(MAX_CORNERS));
        }
        snap_outline(&self.grid, &outline, pose, &mut self.laying.targets)?;
        self.lift_all(shape);
        let old = self.set_outline(shape, Some(outline));
        let laid = self.lay_all(shape, self.max_crossings);
        self.finish_edit(shape, pose, laid.map_err(|error| (error, old)))
    }

    pub fn set_pose(&mut self, shape: ShapeId, pose: Affine2) -> Result<(), ShapeError> {
        self.begin_edit();
        let Some(outline) = &self.shapes[shape].outline else {
            return Err(ShapeError::UnknownShape);
        };
        snap_outline(&self.grid, outline, pose, &mut self.laying.targets)?;
        let foreign_walls = if self.is_small_step(shape, outline.0.bounds, &widen(pose)) {
            self.relinks += 1;
            self.relink(shape)
        } else {
            self.reinsertions += 1;
            self.lift_all(shape);
            (self.map.touched.len() / 2).saturating_sub(2 * self.laying.targets.len())
        };
        if self.laying.lifted.is_empty() {
            self.shapes[shape].pose = pose.to_cols_array();
        } else {
            let laid = self.lay_lifted(shape, self.max_crossings);
            self.finish_edit(shape, pose, laid.map_err(|error| (error, self.shapes[shape].outline.clone())))?;
        }
        self.consider_fences(shape, foreign_walls);
        Ok(())
    }

    #[inline]
    pub fn begin_edit(&mut self) {
        self.map.touched.clear();
        self.laying.lifted.clear();
        self.contact_changes.clear();
        self.evidence.clear();
    }

    /// Brings covers and contacts up to date. After an error, it first puts the old outline back.
    fn finish_edit(&mut self, shape: ShapeId, pose: Affine2, laid: Result<(), (ShapeError, Option<Outline>)>) -> Result<(), ShapeError> {
        let result = match laid {
            Ok(()) => {
                self.shapes[shape].pose = pose.to_cols_array();
                Ok(())
            }
            Err((error, old)) => {
                self.lift_all(shape);
                self.evidence.doubt_all();
                if let Some(old) = &old {
                    let pose = Affine2::from_cols_array(&self.shapes[shape].pose);
                    snap_outline(&self.grid, old, pose, &mut self.laying.targets)?;
                }
                self.set_outline(shape, old);
                self.lay_all(shape, usize::MAX).and(Err(error))
            }
        };
        self.settle_covers(shape);
        self.settle_contacts(shape);
        result
    }

    /// Swaps the outline of a shape that is wholly lifted.
    fn set_outline(&mut self, shape: ShapeId, outline: Option<Outline>) -> Option<Outline> {
        let row = &mut self.shapes[shape];
        self.corner_count -= row.corners.len();
        let old = std::mem::replace(&mut row.outline, outline);
        row.corners = vec![LaidCorner::LIFTED; row.outline().len()];
        self.corner_count += row.corners.len();
        old
    }

    pub fn lift_all(&mut self, shape: ShapeId) {
        for segment in 0..self.shapes[shape].corners.len() {
            self.lift(shape, segment as u32);
        }
    }

    fn lay_all(&mut self, shape: ShapeId, max_crossings: usize) -> Result<(), ShapeError> {
        let corners = self.shapes[shape].outline();
        self.laying.lifted.clear();
        self.laying.lifted.extend((0..corners.len() as u32).filter(|&index| corners[index as usize].next != NO_CORNER));
        self.lay_lifted(shape, max_crossings)
    }

    fn lay_lifted(&mut self, shape: ShapeId, max_crossings: usize) -> Result<(), ShapeError> {
        self.laying.lifted.sort_unstable();
        self.guess_windings(shape);
        for index in 0..self.laying.lifted.len() {
            let segment = self.laying.lifted[index];
            let next = self.shapes[shape].outline()[segment as usize].next;
            self.lay(shape, segment, [segment, next].map(|corner| self.laying.targets[corner as usize]));
            if self.crossing_count() > max_crossings {
                return Err(ShapeError::TooManyCrossings(max_crossings));
            }
        }
        Ok(())
    }

    /// Sets [`Laying::likely_windings`].
    pub fn guess_windings(&mut self, shape: ShapeId) {
        let row = &self.shapes[shape];
        let runs_anticlockwise = row.outline.as_ref().is_some_and(|outline| outline.0.is_anticlockwise) == (row.pose().matrix2.determinant() > 0.0);
        self.laying.likely_windings = match (row.fill(), runs_anticlockwise) {
            (None, _) => [0, 0],
            (Some(_), true) => [1, 0],
            (Some(super::FillRule::EvenOdd), false) => [0, 1],
            (Some(super::FillRule::NonZero), false) => [0, -1],
        };
    }

    /// Lays a lifted segment between two grid points. A corner that has a vertex is there already.
    pub fn lay(&mut self, shape: ShapeId, segment: u32, points: [DVec2; 2]) {
        let row = &self.shapes[shape];
        let indices = [segment as usize, row.outline()[segment as usize].next as usize];
        let corners = indices.map(|index| row.corners[index]);
        // Start from a corner that is in the map, to save a search.
        let first = usize::from(corners[0] == LaidCorner::LIFTED && corners[1] != LaidCorner::LIFTED);
        let mut vertices = [corners[first].vertex(); 2];
        if corners[first] == LaidCorner::LIFTED {
            vertices = [self.map.vertex_for(&points[0], self.map.locate(&points[0])); 2];
        }
        if points[0] == points[1] {
            self.dots.entry(vertices[0]).or_default().push(shape);
            self.note_cover(shape, self.cover_of(vertices[0].into()), true);
        } else {
            vertices[1 - first] = self.lay_stroke(vertices[first], points[1 - first], shape, segment, first == 0);
        }
        for end in 0..2 {
            let corner = &mut self.shapes[shape].corners[indices[end]];
            if *corner == LaidCorner::LIFTED {
                self.map[vertices[end]].pin();
            }
            *corner = LaidCorner::new(vertices[end], end == 0 || corner.has_segment());
            self.note_meeting(shape, vertices[end], true);
        }
    }

    /// Lays a stroke from `start` to `target`, which is its own direction if `forwards`. Returns
    /// the vertex at `target`.
    pub fn lay_stroke(&mut self, start: VertexId, target: DVec2, shape: ShapeId, segment: u32, forwards: bool) -> VertexId {
        let mut pieces = std::mem::take(&mut self.laying.pieces);
        pieces.clear();
        let line = Line::rightward(self.map[start].at, target);
        let heading = if line.to == target { Side::Right } else { Side::Left };
        let mut ends = [start; 2];
        ends[heading] = self.map.lay_segment(start, &line, &target.into(), &mut pieces);
        let stroke = Stroke::new(shape, segment, (heading == Side::Right) == forwards, ends);
        for &Piece { edge, is_new } in &pieces {
            if is_new {
                self.map[edge].label.stroke = stroke;
                if !stroke.is_fence() {
                    self.guess_cover(edge, shape);
                }
            } else {
                let label = self.map[edge].label;
                self.map[edge].label = self.map.labels.with(label, stroke);
                self.map.touched.push(self.map[edge].ends[Side::Left]);
            }
        }
        if !stroke.is_fence() {
            for piece in &pieces[1..] {
                self.note_meeting(shape, self.map[piece.edge].ends[!heading], true);
            }
            for piece in &pieces {
                self.note_cover(shape, self.cover_under(piece.edge), true);
            }
        }
        self.laying.pieces = pieces;
        ends[heading]
    }

    /// Takes a segment out of the map if it is in, with each corner that has no segment left.
    pub fn lift(&mut self, shape: ShapeId, segment: u32) {
        let row = &mut self.shapes[shape];
        let laid = row.corners[segment as usize];
        if !laid.has_segment() {
            return;
        }
        self.laying.lifted.push(segment);
        let (start, corner) = (laid.vertex(), row.outline()[segment as usize]);
        row.corners[segment as usize] = LaidCorner::new(start, false);
        let next = row.corners[corner.next as usize];
        let keeps_start = row.corners.get(corner.previous as usize).is_some_and(|previous| previous.has_segment());
        let end = next.vertex();

        if start == end {
            self.note_meeting(shape, start, false);
            self.note_cover(shape, self.cover_of(start.into()), false);
            self.remove_dot(start, shape);
        } else {
            self.lift_stroke([start, end], shape, segment);
        }
        for (index, vertex, is_kept) in [(segment, start, keeps_start), (corner.next, end, next.has_segment())] {
            let laid = &mut self.shapes[shape].corners[index as usize];
            if !is_kept && *laid != LaidCorner::LIFTED {
                *laid = LaidCorner::LIFTED;
                self.unpin(vertex);
            }
        }
    }

    fn remove_dot(&mut self, vertex: VertexId, shape: ShapeId) {
        if let Some(shapes) = self.dots.get_mut(&vertex)
            && let Some(index) = shapes.iter().rposition(|&own| own == shape)
        {
            shapes.swap_remove(index);
            if shapes.is_empty() {
                self.dots.remove(&vertex);
            }
        }
    }

    /// Removes a stroke, and the crossings that it made. Its two ends stay.
    pub fn lift_stroke(&mut self, [start, end]: [VertexId; 2], shape: ShapeId, segment: u32) {
        let is_fence = shape == ShapeId::NONE;
        let mut passed = std::mem::take(&mut self.laying.passed);
        passed.clear();
        let heading = if self.piece_from(start, Side::Right, shape, segment).is_some() { Side::Right } else { Side::Left };
        let mut vertex = start;
        loop {
            if !is_fence {
                self.note_meeting(shape, vertex, false);
            }
            let edge = if vertex == end { None } else { self.piece_from(vertex, heading, shape, segment) };
            let Some(edge) = edge else { break };
            if vertex != start {
                passed.push(vertex);
            }
            vertex = self.map[edge].ends[heading];
            let label = self.map[edge].label;
            if !is_fence {
                self.note_cover(shape, label.cover, false);
            }
            match self.map.labels.without(label, shape, segment) {
                Some(label) => {
                    self.map[edge].label = label;
                    self.map.touched.push(self.map[edge].ends[Side::Left]);
                }
                None => self.map.remove_edge(edge),
            }
        }
        // No segment ends at an unpinned vertex, so the same strokes run on both sides of it.
        passed.iter().for_each(|&vertex| self.map.tidy(vertex, |_, _| true));
        self.laying.passed = passed;
    }

    #[inline]
    pub fn unpin(&mut self, vertex: VertexId) {
        self.map[vertex].unpin();
        self.map.tidy(vertex, |_, _| true);
    }
}
