//! Inserting, reshaping and removing shapes, by lifting and laying their segments.

use glam::{Affine2, DVec2};

use super::arrangement::{Arrangement, LaidCorner, Shape, ShapeId};
use super::contacts::Clue;
use super::moves::Move;
use super::strokes::Stroke;
use crate::base::memory::bytes_of;
use crate::exact::{Grid, Line, Snapper};
use crate::model::ShapeError;
use crate::plane::shape::{MAX_CORNERS, Outline2d, check_fit};
use crate::trapezoids::{LaidEdge, Side, VertexId};

pub(crate) const DEFAULT_MAX_CROSSINGS: usize = 4_000_000;

/// A segment that is out of the map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Lifted {
    pub shape: ShapeId,
    pub segment: u32,
}

/// The state of the edit under way.
#[derive(Clone, Debug, Default)]
pub(crate) struct Laying {
    /// The segments that were lifted and must be laid again.
    pub lifted: Vec<Lifted>,
    /// The shapes that move, with the poses that they had.
    pub old_poses: Vec<Move>,
    /// Those of them that make a small step.
    pub stepping: Vec<ShapeId>,
    pieces: Vec<LaidEdge>,
    passed: Vec<VertexId>,
}

impl Laying {
    pub fn bytes(&self) -> usize {
        bytes_of(&self.lifted)
            + bytes_of(&self.old_poses)
            + bytes_of(&self.stepping)
            + bytes_of(&self.pieces)
            + bytes_of(&self.passed)
    }
}

impl Arrangement {
    /// A model of just `outline`, in its own coordinates, on the finest grid that holds it.
    pub fn of_one(outline: &Outline2d) -> Result<(Self, ShapeId), ShapeError> {
        let reach = outline.0.bounds[0].abs().max(outline.0.bounds[1].abs()).max_element();
        let grid = Grid::with_step_exponent(reach.log2().floor().clamp(-28.0, 100.0) as i32 - 36).unwrap_or_default();
        let mut core = Self { grid, max_crossings: DEFAULT_MAX_CROSSINGS, ..Self::default() };
        let shape = core.insert(outline.clone(), Affine2::IDENTITY)?;
        Ok((core, shape))
    }

    pub fn insert(&mut self, outline: Outline2d, pose: Affine2) -> Result<ShapeId, ShapeError> {
        let shape = self.shapes.add(Shape::default());
        self.reshape(shape, outline, pose).inspect_err(|_| self.shapes.free(shape))?;
        Ok(shape)
    }

    pub fn remove(&mut self, shape: ShapeId) {
        self.begin_edit();
        self.remove_fences(shape);
        self.lift_all(shape);
        self.settle_covers(Some(shape));
        self.break_all_contacts(shape);
        self.set_outline(shape, None);
        self.shapes.free(shape);
    }

    pub fn reshape(&mut self, shape: ShapeId, outline: Outline2d, pose: Affine2) -> Result<(), ShapeError> {
        self.begin_edit();
        if self.corner_count + outline.0.list.len() > MAX_CORNERS {
            return Err(ShapeError::TooManyCorners(MAX_CORNERS));
        }
        check_fit(&self.grid, &outline, pose)?;
        self.lift_all(shape);
        let old_pose = std::mem::replace(&mut self.shapes[shape].pose, pose.to_cols_array());
        let old = self.set_outline(shape, Some(outline));
        let laid = self.lay_all(shape, self.max_crossings);
        if laid.is_err() {
            self.put_back(shape, old, old_pose);
        }
        self.settle_covers(Some(shape));
        self.settle_contacts();
        laid
    }

    #[inline]
    pub fn begin_edit(&mut self) {
        self.map.touched.clear();
        self.laying.lifted.clear();
        self.contact_changes.clear();
        self.evidence.clear();
    }

    /// Lays a shape as it was before an edit that went past the limit on crossings.
    pub fn put_back(&mut self, shape: ShapeId, outline: Option<Outline2d>, pose: [f32; 6]) {
        self.lift_all(shape);
        self.evidence.doubt_all();
        self.shapes[shape].pose = pose;
        self.set_outline(shape, outline);
        // With no limit, this cannot fail.
        let _ = self.lay_all(shape, usize::MAX);
    }

    /// Swaps the outline of a shape that is wholly lifted.
    fn set_outline(&mut self, shape: ShapeId, outline: Option<Outline2d>) -> Option<Outline2d> {
        let row = &mut self.shapes[shape];
        self.corner_count -= row.corners.len();
        let old = std::mem::replace(&mut row.outline, outline);
        row.corners = vec![LaidCorner::LIFTED; row.outline().len()];
        row.set_pose(row.pose);
        self.corner_count += row.corners.len();
        old
    }

    pub fn lift_all(&mut self, shape: ShapeId) {
        for segment in 0..self.shapes[shape].corners.len() {
            self.lift(shape, segment as u32);
        }
    }

    fn lay_all(&mut self, shape: ShapeId, max_crossings: usize) -> Result<(), ShapeError> {
        (0..self.shapes[shape].corners.len() as u32)
            .try_for_each(|segment| self.lay_within(shape, segment, max_crossings))
    }

    /// Lays a segment, and fails if that leaves too many crossings.
    #[inline]
    pub fn lay_within(&mut self, shape: ShapeId, segment: u32, max_crossings: usize) -> Result<(), ShapeError> {
        self.lay(shape, segment);
        if self.crossing_count() > max_crossings { Err(ShapeError::TooManyCrossings(max_crossings)) } else { Ok(()) }
    }

    /// Lays a segment at the shape's pose, if there is one from that corner and it is lifted.
    pub fn lay(&mut self, shape: ShapeId, segment: u32) {
        let row = &self.shapes[shape];
        let (own, to_steps) = (&row.outline()[segment as usize], Snapper::new(self.grid.to_steps_after(row.pose())));
        let Some(next) = row.outline().get(own.next as usize).filter(|_| !row.corners[segment as usize].has_segment())
        else {
            return;
        };
        let points = [to_steps.snap(own.at), to_steps.snap(next.at)];
        let indices = [segment as usize, own.next as usize];
        let corners = [row.corners[indices[0]], row.corners[indices[1]]];
        // Start from a corner that is in the map, to save a search.
        let first = usize::from(corners[0] == LaidCorner::LIFTED && corners[1] != LaidCorner::LIFTED);
        let mut vertices = [corners[first].vertex(); 2];
        if corners[first] == LaidCorner::LIFTED {
            vertices = [self.map.vertex_for(&points[0], self.map.locate(&points[0])); 2];
        }
        if points[0] == points[1] {
            self.dots.entry(vertices[0]).or_default().push(shape);
            self.map.touched.push(vertices[0]);
            self.note_cover(shape, self.cover_of(vertices[0].into()));
        } else {
            vertices[1 - first] = self.lay_stroke(vertices[first], points[1 - first], shape, segment, first == 0);
        }
        for end in 0..2 {
            let corner = &mut self.shapes[shape].corners[indices[end]];
            if *corner == LaidCorner::LIFTED {
                self.map[vertices[end]].pin();
            }
            *corner = LaidCorner::new(vertices[end], end == 0 || corner.has_segment());
            self.note_meeting(shape, vertices[end], Clue::Met);
        }
    }

    /// Lays a stroke from `start` to `target`, which is its own direction if `forwards`. Returns
    /// the vertex at `target`.
    pub fn lay_stroke(
        &mut self,
        start: VertexId,
        target: DVec2,
        shape: ShapeId,
        segment: u32,
        forwards: bool,
    ) -> VertexId {
        let mut pieces = std::mem::take(&mut self.laying.pieces);
        pieces.clear();
        let line = Line::rightward(self.map[start].at, target);
        let heading = if line.to == target { Side::Right } else { Side::Left };
        let mut ends = [start; 2];
        ends[heading] = self.map.lay_segment(start, &line, &target.into(), &mut pieces);
        let stroke = Stroke::new(shape, segment, (heading == Side::Right) == forwards, ends);
        for &LaidEdge { edge, is_new } in &pieces {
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
                self.note_meeting(shape, self.map[piece.edge].ends[!heading], Clue::Met);
            }
            for piece in &pieces {
                self.note_cover(shape, self.cover_under(piece.edge));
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
        self.laying.lifted.push(Lifted { shape, segment });
        let (start, corner) = (laid.vertex(), row.outline()[segment as usize]);
        row.corners[segment as usize] = LaidCorner::new(start, false);
        let next = row.corners[corner.next as usize];
        let keeps_start = row.corners.get(corner.previous as usize).is_some_and(|previous| previous.has_segment());
        let end = next.vertex();

        if start == end {
            self.note_meeting(shape, start, Clue::Doubt);
            self.note_cover(shape, self.cover_of(start.into()));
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
        let heading =
            if self.piece_from(start, Side::Right, shape, segment).is_some() { Side::Right } else { Side::Left };
        let mut vertex = start;
        loop {
            if !is_fence {
                self.note_meeting(shape, vertex, Clue::Doubt);
            }
            let edge = if vertex == end { None } else { self.piece_from(vertex, heading, shape, segment) };
            let Some(edge) = edge else { break };
            if vertex != start {
                passed.push(vertex);
            }
            vertex = self.map[edge].ends[heading];
            let label = self.map[edge].label;
            if !is_fence {
                self.note_cover(shape, label.cover);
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
