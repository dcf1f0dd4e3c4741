//! A small step of a shape, made in place: the 1988 paper's relinking of space pointer pairs.
//!
//! The shape's corners and crossings slide to their new points, and relink the cells whose walls
//! they pass. Then each wall that starts or ends on the shape is checked. Where a vertex has gone
//! through an edge, or outlines coincide, just those segments are lifted, to be laid again. What is
//! left is right: sliding never changes how the other shapes lie to one another.

use glam::DVec2;

use super::arrangement::{Arrangement, LaidCorner, ShapeId};
use super::map::{EdgeId, Side, VertexId};
use super::outline::NO_CORNER;
use super::pool::bytes_of;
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
    target: Point,
}

/// A vertex that has walls to pass.
#[derive(Clone, Copy, Debug)]
struct Slider {
    /// Those in front go first, so that the shape's own vertices do not overtake each other.
    rank: f64,
    heading: Side,
    /// Counts the corners, then the crossings.
    index: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Relinking {
    crossings: Vec<Crossing>,
    sliders: Vec<Slider>,
    /// Segments that are to be lifted.
    doomed: Vec<u32>,
}

impl Relinking {
    pub fn bytes(&self) -> usize {
        bytes_of(&self.crossings) + bytes_of(&self.sliders) + bytes_of(&self.doomed)
    }
}

impl Arrangement {
    #[inline]
    pub fn is_small_step(&self, shape: ShapeId) -> bool {
        let (mut low, mut high, mut step) = (DVec2::INFINITY, DVec2::NEG_INFINITY, DVec2::ZERO);
        for (laid, &target) in self.shapes[shape].corners.iter().zip(&self.laying.targets) {
            if *laid != LaidCorner::LIFTED {
                (low, high) = (low.min(target), high.max(target));
                step = step.max((target - self.map[laid.vertex()].at).abs());
            }
        }
        step.max_element() <= SMALL_STEP * (high - low).element_sum()
    }

    /// Moves `shape` to its targets, but for the segments that it lifts. Returns how many walls of
    /// other shapes end on it.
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
            for &vertex in self.map.touched[checked..].iter().filter(|&&vertex| self.map.has_vertex(vertex)) {
                let row = &self.map[vertex];
                for (edge, is_right) in [(row.up, self.map.is_under(vertex, row.up)), (row.down, self.map.is_over(vertex, row.down))] {
                    if !is_right {
                        self.doom_conflict(vertex, edge, shape, &mut work.doomed);
                    }
                }
            }
            checked = self.map.touched.len();
        }
        self.relinking = work;
        foreign_walls
    }

    /// Lists the crossings that can slide, and dooms the segments that cannot.
    #[inline]
    fn survey(&self, shape: ShapeId, work: &mut Relinking) {
        work.crossings.clear();
        let (row, targets) = (&self.shapes[shape], &self.laying.targets);
        for (index, (corner, laid)) in row.outline().iter().zip(&row.corners).enumerate() {
            if corner.is_vacant() {
                continue;
            }
            let (segment, vertex) = (index as u32, laid.vertex());
            let mut outgoing = None;
            let mut is_private = self.map[vertex].pins == 1;
            for side in Side::BOTH {
                for edge in self.map.fan(vertex, side) {
                    let stroke = &self.map[edge].label.stroke;
                    is_private &= stroke.shape == shape && stroke.ends[!side] == vertex;
                    if stroke.segment() == segment {
                        outgoing = Some((edge, side));
                    }
                }
            }
            if !is_private {
                work.doomed.extend([corner.previous, segment].into_iter().filter(|&segment| segment != NO_CORNER));
            } else if corner.next != NO_CORNER {
                let ends = [targets[index], targets[corner.next as usize]];
                let can_slide = outgoing.is_some_and(|(edge, side)| {
                    let last = self.map[edge].label.stroke.ends[side];
                    side.order(&ends[0], &ends[1]).is_lt()
                        && (self.map[edge].ends[side] == last || self.survey_crossings(edge, side, ends, &mut work.crossings))
                });
                if !can_slide {
                    work.doomed.push(segment);
                }
            }
        }
    }

    /// Follows a segment from its first edge. True if all that it meets are plain crossings with
    /// lines that it will still cross between `ends`.
    fn survey_crossings(&self, mut edge: EdgeId, heading: Side, ends: [DVec2; 2], crossings: &mut Vec<Crossing>) -> bool {
        let stroke = self.map[edge].label.stroke;
        loop {
            let vertex = self.map[edge].ends[heading];
            if vertex == stroke.ends[heading] {
                return true;
            }
            let mut onward = self.map.fan(vertex, heading);
            let (0, Some(first), Some(second), None) = (self.map[vertex].pins, onward.next(), onward.next(), onward.next()) else {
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
            crossings.push(Crossing { vertex, segment: stroke.segment(), target });
        }
    }

    #[inline]
    fn slide_all(&mut self, shape: ShapeId, work: &mut Relinking) {
        let count = self.laying.targets.len();
        work.sliders.clear();
        for index in 0..count {
            let laid = self.shapes[shape].corners[index];
            if laid != LaidCorner::LIFTED {
                let target = self.laying.targets[index];
                self.nudge_or_queue(laid.vertex(), &target, index, &mut work.sliders);
            }
        }
        for (index, crossing) in work.crossings.iter().enumerate() {
            if self.is_laid(shape, crossing.segment) {
                self.nudge_or_queue(crossing.vertex, &crossing.target, count + index, &mut work.sliders);
            }
        }

        work.sliders.sort_unstable_by(|a, b| a.rank.total_cmp(&b.rank));
        let mut budget = 32 + WALLS_PER_CORNER * count;
        for &Slider { heading, index, .. } in &work.sliders {
            let stranded = match work.crossings.get((index as usize).wrapping_sub(count)) {
                Some(Crossing { vertex, segment, target }) => {
                    (self.is_laid(shape, *segment) && !self.map.slide(*vertex, target, heading, &mut budget)).then_some(*vertex)
                }
                None => {
                    let (laid, target) = (self.shapes[shape].corners[index as usize], self.laying.targets[index as usize]);
                    (laid != LaidCorner::LIFTED && !self.map.slide(laid.vertex(), &target, heading, &mut budget)).then_some(laid.vertex())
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
    fn nudge_or_queue(&mut self, vertex: VertexId, target: &impl ExactPoint, index: usize, sliders: &mut Vec<Slider>) {
        let heading = Side::towards(&self.map.point(vertex), target).unwrap_or(Side::Right);
        if !self.map.nudge(vertex, target, heading) {
            // The small share of y puts the corners of an upright side in order.
            let along = self.map[vertex].at.dot(DVec2::new(1.0, 1.0 / (1u64 << 30) as f64));
            sliders.push(Slider { rank: if heading == Side::Right { -along } else { along }, heading, index: index as u32 });
        }
    }

    #[inline(always)]
    fn is_laid(&self, shape: ShapeId, segment: u32) -> bool {
        self.shapes[shape].corners[segment as usize].has_segment()
    }

    /// Dooms a segment for each wall that is now the wrong way up, and counts the foreign walls.
    #[inline]
    fn check_walls(&self, shape: ShapeId, work: &mut Relinking) -> usize {
        let Relinking { crossings, doomed, .. } = work;
        let corners = self.shapes[shape].corners.iter().filter(|&&laid| laid != LaidCorner::LIFTED).map(|laid| laid.vertex());
        let crossings = crossings.iter().filter(|crossing| self.is_laid(shape, crossing.segment)).map(|crossing| crossing.vertex);
        let is_own = |edge: EdgeId| self.map[edge].label.stroke.shape == shape;
        let (mut walls, mut own_walls) = (0usize, 0);
        corners.chain(crossings).for_each(|vertex| {
            // A wall that ends on the shape is checked from that edge.
            let (up, down) = (self.map[vertex].up, self.map[vertex].down);
            own_walls += usize::from(is_own(up)) + usize::from(is_own(down));
            if !(is_own(up) || self.map.is_under(vertex, up)) || !(is_own(down) || self.map.is_over(vertex, down)) {
                self.doom_segments_at(vertex, shape, doomed);
            }
            for edge in self.map.fan(vertex, Side::Right).filter(|&edge| is_own(edge)) {
                let line = self.map.line(edge);
                let mut is_right = true;
                for under in self.map.walls_under(edge) {
                    is_right &= line.side(&self.map.point(under)).is_lt();
                    walls += 1;
                }
                for over in self.map.walls_over(edge) {
                    is_right &= line.side(&self.map.point(over)).is_gt();
                    walls += 1;
                }
                if !is_right {
                    doomed.push(self.map[edge].label.stroke.segment());
                }
            }
        });
        walls.saturating_sub(own_walls)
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
