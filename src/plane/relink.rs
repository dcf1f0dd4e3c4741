//! A small step of a shape, made in place: the 1988 paper's relinking of space pointer pairs.
//!
//! The shape's corners and crossings slide to their new points, and relink the cells whose walls
//! they pass. Then each wall that starts or ends on the shape is checked. Where a vertex has gone
//! through an edge, or outlines coincide, just those segments are lifted, to be laid again. What is
//! left is right: sliding never changes how the other shapes lie to one another.

use std::hint::select_unpredictable;

use glam::{DAffine2, DVec2};

use super::arrangement::{Arrangement, LaidCorner, ShapeId};
use super::map::{CellMap, EdgeId, Side, VertexId};
use super::outline::NO_CORNER;
use super::pool::{bytes_of, prefetch};
use super::strokes::Strokes;
use crate::exact::{ExactPoint, Line, Point, compare};

/// A step is small if no corner goes further than this share of the shape's width plus height.
const SMALL_STEP: f64 = 0.08;
/// Past this many walls for each corner, lifting the shape is cheaper than sliding on.
const WALLS_PER_CORNER: usize = 8;

/// A crossing of one of the shape's segments with another shape's edge.
#[derive(Clone, Copy, Debug)]
struct Crossing {
    vertex: VertexId,
    segment: u32,
    /// A shape whose edge is crossed, or `NONE` for a fence.
    other: ShapeId,
    target: Point,
}

/// A vertex that has walls to pass.
#[derive(Clone, Copy, Debug)]
struct Slider {
    /// Those in front go first, so that the shape's own vertices do not overtake each other.
    rank: f64,
    /// Counts the corners, then the crossings.
    index: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Relinking {
    crossings: Vec<Crossing>,
    sliders: Vec<Slider>,
    /// The edges of the segments that slide.
    edges: Vec<EdgeId>,
    /// Segments that are to be lifted.
    doomed: Vec<u32>,
}

impl Relinking {
    pub fn bytes(&self) -> usize {
        bytes_of(&self.crossings) + bytes_of(&self.sliders) + bytes_of(&self.edges) + bytes_of(&self.doomed)
    }
}

/// Moves a vertex that passes no wall, and queues any other.
#[inline(always)]
fn nudge(map: &mut CellMap<Strokes>, vertex: VertexId, target: &impl ExactPoint, index: usize, sliders: &mut Vec<Slider>) {
    let (at, x) = (map[vertex].at, target.approximate().x);
    if map.has_room(vertex, x) {
        map.set_point(vertex, target);
    } else {
        // The small share of y puts the corners of an upright side in order.
        let along = at.x + at.y / (1u64 << 30) as f64;
        sliders.push(Slider { rank: if x > at.x { -along } else { along }, index: index as u32 });
    }
}

impl Arrangement {
    /// Starts loading what the next four moves will read. Each stage needs what the one after it
    /// has loaded a move ago: the shape's row, its corners, its vertices, and then its edges.
    #[inline]
    pub fn prefetch(&self, [edges, vertices, corners, row]: [Option<ShapeId>; 4]) {
        let first_corners = |shape: Option<ShapeId>| {
            let corners = shape.map_or(&[][..], |shape| &self.shapes[shape].corners);
            &corners[..corners.len().min(16)]
        };
        row.into_iter().for_each(|shape| self.shapes.prefetch(shape.0 as usize, 1));
        prefetch(first_corners(corners));
        for laid in first_corners(vertices).iter().filter(|&&laid| laid != LaidCorner::LIFTED) {
            self.map.prefetch_vertex(laid.vertex());
        }
        for laid in first_corners(edges).iter().filter(|&&laid| laid != LaidCorner::LIFTED) {
            self.map.prefetch_round(laid.vertex());
        }
    }

    /// Whether no corner of the box round `shape` goes far on the way to `pose`.
    #[inline]
    pub fn is_small_step(&self, shape: ShapeId, bounds: [DVec2; 2], pose: &DAffine2) -> bool {
        let old = self.shapes[shape].pose();
        let (centre, half_size, change) = (bounds[0].midpoint(bounds[1]), (bounds[1] - bounds[0]) / 2.0, pose.matrix2 - old.matrix2);
        let step = (change * centre + pose.translation - old.translation).abs() + change.abs() * half_size;
        step.max_element() <= 2.0 * SMALL_STEP * (old.matrix2.abs() * half_size).element_sum()
    }

    /// Moves `shape` to its targets, but for the segments that it lifts. Returns about how many walls
    /// of other shapes end on it.
    pub fn relink(&mut self, shape: ShapeId) -> usize {
        let mut work = std::mem::take(&mut self.relinking);
        self.survey(shape, &mut work);
        self.lift_doomed(shape, &mut work.doomed);
        self.slide_all(shape, &mut work);

        let mut checked = self.map.touched.len();
        let foreign_walls = self.check_walls(shape, &mut work);
        // Lifting a segment lets walls run on to other edges, so those are checked in turn.
        loop {
            while let Some(vertex) = self.map.coincident.pop() {
                if self.map.has_vertex(vertex) {
                    self.doom_segments_at(vertex, shape, &mut work.doomed);
                }
            }
            if work.doomed.is_empty() {
                break;
            }
            self.lift_doomed(shape, &mut work.doomed);
            for &vertex in &self.map.touched[checked..] {
                if self.map.has_vertex(vertex) && !self.map.is_clearly_placed(vertex) {
                    self.doom_misplaced(vertex, shape, &mut work.doomed);
                }
            }
            checked = self.map.touched.len();
        }
        // A crossing that is still there saves a search for the other shape.
        for crossing in work.crossings.iter().filter(|_| !self.laying.lifted.is_empty()) {
            if self.shapes[shape].corners[crossing.segment as usize].has_segment() {
                self.evidence.note(shape, crossing.other, true);
            }
        }
        self.relinking = work;
        foreign_walls
    }

    /// Lists the crossings that can slide, and dooms the segments that cannot.
    #[inline(never)]
    fn survey(&self, shape: ShapeId, work: &mut Relinking) {
        work.crossings.clear();
        work.edges.clear();
        let (row, targets) = (&self.shapes[shape], &self.laying.targets[..]);
        for (segment, ((corner, laid), &target)) in (0..).zip(row.outline().iter().zip(&row.corners).zip(targets)) {
            let vertex = laid.vertex();
            if *laid == LaidCorner::LIFTED || !self.map[vertex].is_private() {
                work.doomed.extend([corner.previous, segment].into_iter().filter(|&segment| segment != NO_CORNER));
                continue;
            }
            let Some(&next_target) = targets.get(corner.next as usize) else { continue };
            // If the segment is to run the other way, or has no length, its edge is not found.
            let runs_right = (target.x < next_target.x) | (target.x == next_target.x) & (target.y < next_target.y);
            let heading = select_unpredictable(runs_right, Side::Right, Side::Left);
            let [lowest, highest] = self.map.outer_edges(vertex, heading);
            let edge = select_unpredictable(self.map[lowest].label.stroke.segment() == segment, lowest, highest);
            let stroke = &self.map[edge].label.stroke;
            work.edges.push(edge);
            let can_slide = (stroke.is(shape, segment) & (target != next_target))
                && (self.map[edge].ends == stroke.ends || self.survey_crossings(edge, heading, [target, next_target], work));
            if !can_slide {
                work.doomed.push(segment);
            }
        }
    }

    /// Follows a segment from its first edge. True if all that it meets are plain crossings with
    /// lines that it will still cross between `ends`.
    #[inline(never)]
    fn survey_crossings(&self, mut edge: EdgeId, heading: Side, ends: [DVec2; 2], work: &mut Relinking) -> bool {
        let Relinking { crossings, edges, .. } = work;
        let stroke = self.map[edge].label.stroke;
        loop {
            let vertex = self.map[edge].ends[heading];
            if vertex == stroke.ends[heading] {
                return true;
            }
            let mut onward = self.map.fan(vertex, heading);
            let (0, Some(first), Some(second), None) = (self.map[vertex].pins(), onward.next(), onward.next(), onward.next()) else {
                return false;
            };
            let other;
            (edge, other) = if self.map[first].label.stroke == stroke { (first, second) } else { (second, first) };
            if self.map[edge].label.stroke != stroke || self.has_stroke_of(other, stroke.shape) {
                return false;
            }
            let line = self.map.line(other);
            if line.side(&ends[0]) as i8 * line.side(&ends[1]) as i8 != -1 {
                return false;
            }
            let target = Line::rightward(ends[0], ends[1]).crossing(&line);
            if compare(&target, &line.from).is_le() || compare(&target, &line.to).is_ge() {
                return false;
            }
            crossings.push(Crossing { vertex, segment: stroke.segment(), other: self.strokes(other)[0].shape, target });
            edges.push(edge);
        }
    }

    #[inline(never)]
    fn slide_all(&mut self, shape: ShapeId, work: &mut Relinking) {
        let count = self.laying.targets.len();
        work.sliders.clear();
        let corners = &self.shapes[shape].corners;
        for (index, (laid, target)) in corners.iter().zip(&self.laying.targets).enumerate() {
            if *laid != LaidCorner::LIFTED {
                nudge(&mut self.map, laid.vertex(), target, index, &mut work.sliders);
            }
        }
        for (index, crossing) in work.crossings.iter().enumerate() {
            if corners[crossing.segment as usize].has_segment() {
                nudge(&mut self.map, crossing.vertex, &crossing.target, count + index, &mut work.sliders);
            }
        }

        work.sliders.sort_unstable_by(|a, b| a.rank.total_cmp(&b.rank));
        let mut budget = 32 + WALLS_PER_CORNER * count;
        for &Slider { index, .. } in &work.sliders {
            let stranded = match work.crossings.get((index as usize).wrapping_sub(count)) {
                Some(Crossing { vertex, segment, target, .. }) => {
                    (self.is_laid(shape, *segment) && !self.map.slide(*vertex, target, &mut budget)).then_some(*vertex)
                }
                None => {
                    let (laid, target) = (self.shapes[shape].corners[index as usize], self.laying.targets[index as usize]);
                    (laid != LaidCorner::LIFTED && !self.map.slide(laid.vertex(), &target, &mut budget)).then_some(laid.vertex())
                }
            };
            if let Some(vertex) = stranded {
                self.doom_segments_at(vertex, shape, &mut work.doomed);
                self.lift_doomed(shape, &mut work.doomed);
                if budget == 0 {
                    self.lift_all(shape);
                }
            }
        }
    }

    #[inline(always)]
    fn is_laid(&self, shape: ShapeId, segment: u32) -> bool {
        self.shapes[shape].corners[segment as usize].has_segment()
    }

    /// Dooms a segment for each wall that is now the wrong way up, and counts the foreign walls.
    #[inline(never)]
    fn check_walls(&self, shape: ShapeId, work: &mut Relinking) -> usize {
        let (map, corners) = (&self.map, &self.shapes[shape].corners);
        let Relinking { crossings, edges, doomed, .. } = work;
        for laid in corners {
            if *laid != LaidCorner::LIFTED && !map.is_clearly_placed(laid.vertex()) {
                self.doom_misplaced(laid.vertex(), shape, doomed);
            }
        }
        for crossing in crossings {
            if corners[crossing.segment as usize].has_segment() && !map.is_clearly_placed(crossing.vertex) {
                self.doom_misplaced(crossing.vertex, shape, doomed);
            }
        }

        let mut walls = 0usize;
        // Nothing has been laid yet, so a row that is in use is still the edge that it was.
        for &edge in &*edges {
            let stroke = &map[edge].label.stroke;
            if !map.has_edge(edge) || stroke.shape != shape {
                continue;
            }
            let line = map.line(edge);
            let (way, margin) = (line.direction(), line.estimate(line.from).1);
            let (mut is_right, height) = (true, |wall: VertexId| way.perp_dot(map[wall].at - line.from));
            for under in map.walls_under(edge) {
                is_right &= height(under) < -margin || map.is_under(under, edge);
                walls += 1;
            }
            for over in map.walls_over(edge) {
                is_right &= height(over) > margin || map.is_over(over, edge);
                walls += 1;
            }
            if !is_right {
                doomed.push(stroke.segment());
            }
        }
        // About half of a shape's own walls end on it.
        walls.saturating_sub(corners.len())
    }

    /// Dooms a segment for each wall of `vertex` that is the wrong way up.
    #[cold]
    fn doom_misplaced(&self, vertex: VertexId, shape: ShapeId, doomed: &mut Vec<u32>) {
        let row = &self.map[vertex];
        for (edge, is_right) in [(row.up, self.map.is_under(vertex, row.up)), (row.down, self.map.is_over(vertex, row.down))] {
            if !is_right {
                self.doom_conflict(vertex, edge, shape, doomed);
            }
        }
    }

    /// Dooms what belongs to `shape` of a vertex and the edge that it is on the wrong side of.
    fn doom_conflict(&self, vertex: VertexId, edge: EdgeId, shape: ShapeId, doomed: &mut Vec<u32>) {
        let stroke = self.map[edge].label.stroke;
        if stroke.shape == shape {
            doomed.push(stroke.segment());
        } else {
            self.doom_segments_at(vertex, shape, doomed);
        }
    }

    fn doom_segments_at(&self, vertex: VertexId, shape: ShapeId, doomed: &mut Vec<u32>) {
        let strokes = self.map.edges_at(vertex).map(|edge| self.map[edge].label.stroke);
        doomed.extend(strokes.filter(|stroke| stroke.shape == shape).map(|stroke| stroke.segment()));
    }

    #[inline]
    fn lift_doomed(&mut self, shape: ShapeId, doomed: &mut Vec<u32>) {
        while let Some(segment) = doomed.pop() {
            self.lift(shape, segment);
        }
    }
}
