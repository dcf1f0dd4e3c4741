//! Small steps, made in place: the 1988 paper's relinking of space pointer pairs.
//!
//! The corners and crossings of the moving shapes get their new points, and the cells whose ends
//! changed places are relinked. Where a vertex has gone through an edge, or outlines coincide, just
//! those segments are lifted, to be laid again.
//!
//! Neighbours are best moved together. A pair of them then has its crossings worked out once, and
//! passes no wall that both leave behind.

use std::cmp::Ordering;
use std::hint::select_unpredictable;

use glam::DVec2;

use super::arrangement::{Arrangement, LaidCorner, ShapeId};
use super::cover_sets::Cover;
use super::strokes::Stroke;
use crate::base::memory::bytes_of;
use crate::exact::{Line, Snapper, are_clearly_left, compare, is_before};
use crate::plane::shape::NO_CORNER;
use crate::trapezoids::{EdgeId, Side, Slot, VertexId};

/// Past this many walls for each corner, lifting is cheaper than relinking on.
const WALLS_PER_CORNER: usize = 8;

/// The working lists of a relinking.
#[derive(Clone, Debug, Default)]
pub(crate) struct Relinking {
    /// The vertices where a moving segment crosses another.
    crossings: Vec<VertexId>,
    /// The edges of the moving shapes.
    edges: Vec<EdgeId>,
    /// The vertices of the moving shapes, each with the way that it went.
    moved: Vec<(VertexId, Side)>,
    /// For each moving shape, where its edges end in their list, and whether any is cut by a crossing.
    surveys: Vec<(usize, bool)>,
    /// For each moving shape, how many walls end on it.
    pub walls: Vec<usize>,
    /// Cells whose ends may be out of order.
    cells: Vec<Slot>,
    /// Segments that are to be lifted.
    doomed: Vec<(ShapeId, u32)>,
    /// The ends of the cells that were turned, as far as their walls have not been checked since.
    turned: Vec<VertexId>,
    /// How many more cells may be turned.
    budget: usize,
}

impl Relinking {
    pub fn bytes(&self) -> usize {
        let survey =
            bytes_of(&self.crossings) + bytes_of(&self.edges) + bytes_of(&self.moved) + bytes_of(&self.surveys);
        survey + bytes_of(&self.walls) + bytes_of(&self.cells) + bytes_of(&self.doomed) + bytes_of(&self.turned)
    }
}

/// [`Side::towards`] for two grid points, with no branch.
#[inline(always)]
fn heading_between(from: DVec2, to: DVec2) -> Side {
    select_unpredictable(is_before(from, to), Side::Right, Side::Left)
}

impl Arrangement {
    /// Takes shapes that are marked as moving to their poses, but for the segments that this lifts.
    pub fn relink(&mut self, shapes: &[ShapeId]) {
        let mut work = std::mem::take(&mut self.relinking);
        self.survey_all(shapes, &mut work);
        self.lift_doomed(&mut work);
        shapes.iter().for_each(|&shape| self.move_corners(shape, &mut work.moved));
        self.move_crossings(&mut work);
        self.find_disordered(&mut work);
        work.budget = 32 + WALLS_PER_CORNER * work.edges.len();
        self.put_in_order(&mut work, 0);
        self.check_walls(shapes, &mut work);
        self.settle_faults(&mut work, self.map.touched.len());
        self.relinking = work;
    }

    fn survey_all(&self, shapes: &[ShapeId], work: &mut Relinking) {
        work.crossings.clear();
        work.edges.clear();
        work.moved.clear();
        work.surveys.clear();
        // Shapes that follow each other in memory are fetched well enough without help.
        if let [first, .., last] = shapes
            && last.0.abs_diff(first.0) as usize > 2 * shapes.len()
        {
            self.prefetch(shapes.iter().copied());
        }
        for &shape in shapes {
            let is_crossed = self.survey(shape, work);
            work.surveys.push((work.edges.len(), is_crossed));
        }
    }

    /// A cell can only have turned if one of its ends went towards the other.
    #[inline(never)]
    fn find_disordered(&self, work: &mut Relinking) {
        for &(vertex, heading) in &work.moved {
            self.map.find_disordered(vertex, heading, &mut work.cells);
        }
    }

    /// Lists the edges and crossings of a shape, and dooms the segments that meet anything else.
    /// True if a segment has more than one edge.
    #[inline(never)]
    fn survey(&self, shape: ShapeId, work: &mut Relinking) -> bool {
        let (map, row, mut is_crossed) = (&self.map, &self.shapes[shape], false);
        for (index, (corner, laid)) in row.outline().iter().zip(&row.corners).enumerate() {
            let vertex = laid.vertex();
            if *laid == LaidCorner::LIFTED || !map[vertex].is_private() {
                work.doomed.extend(
                    [corner.previous, index as u32]
                        .into_iter()
                        .filter(|&segment| segment != NO_CORNER)
                        .map(|segment| (shape, segment)),
                );
                continue;
            }
            let Some(next) = row.corners.get(corner.next as usize) else { continue };
            let (segment, from, to) = (index as u32, map[vertex].at, map[next.vertex()].at);
            let heading = heading_between(from, to);
            let [lowest, highest] = map.outer_edges(vertex, heading);
            let edge = select_unpredictable(map[lowest].label.stroke.segment() == segment, lowest, highest);
            work.edges.push(edge);
            let is_whole = map[edge].ends[heading] == next.vertex();
            is_crossed |= !is_whole;
            if vertex == next.vertex() || !is_whole && !self.survey_crossings(edge, heading, work) {
                work.doomed.push((shape, segment));
            }
        }
        is_crossed
    }

    /// Follows a segment from its first edge. True if all that it meets are plain crossings.
    #[inline(never)]
    fn survey_crossings(&self, mut edge: EdgeId, heading: Side, work: &mut Relinking) -> bool {
        let stroke = self.map[edge].label.stroke;
        loop {
            let vertex = self.map[edge].ends[heading];
            if vertex == stroke.ends[heading] {
                return true;
            }
            let [lowest, highest] = self.map.outer_edges(vertex, heading);
            edge = select_unpredictable(self.map[lowest].label.stroke == stroke, lowest, highest);
            if !self.is_plain_crossing(vertex) || self.map[edge].label.stroke != stroke {
                return false;
            }
            // Of two moving shapes, the first lists their crossing. If its survey does not get this
            // far, its segment is lifted and the crossing goes.
            let other = self.map[select_unpredictable(edge == lowest, highest, lowest)].label.stroke.shape;
            if other >= stroke.shape || !self.shapes[other].is_moving {
                work.crossings.push(vertex);
            }
            work.edges.push(edge);
        }
    }

    /// Whether just two lines cross at `vertex`, and no segment ends there.
    #[inline(always)]
    fn is_plain_crossing(&self, vertex: VertexId) -> bool {
        let [lowest, highest] = self.map.outer_edges(vertex, Side::Right);
        self.map[vertex].pins() == 0
            && lowest != highest
            && self.map.next_in_fan(vertex, Side::Right, highest) == Some(lowest)
    }

    #[inline(never)]
    fn move_corners(&mut self, shape: ShapeId, moved: &mut Vec<(VertexId, Side)>) {
        let row = &self.shapes[shape];
        let to_steps = Snapper::new(self.grid.to_steps_after(row.pose()));
        for (corner, laid) in row.outline().iter().zip(&row.corners) {
            if *laid != LaidCorner::LIFTED {
                let (vertex, at) = (laid.vertex(), to_steps.snap(corner.at));
                let old = self.map[vertex].at;
                moved.push((vertex, heading_between(old, at)));
                self.map.set_point(vertex, &at);
            }
        }
    }

    /// Moves each listed crossing to where its segments cross now, or dooms one if they do not.
    #[inline(never)]
    fn move_crossings(&mut self, work: &mut Relinking) {
        for &vertex in &work.crossings {
            if !self.map.has_vertex(vertex) {
                continue;
            }
            let [lower, upper] = self.map.outer_edges(vertex, Side::Right);
            let (first, second) = (self.map.line(lower), self.map.line(upper));
            // To the left of the crossing, the lines lie the other way round.
            let spans = |own: &Line, [left, right]: [DVec2; 2]| {
                are_clearly_left([*own, own.reversed()], [left, right])
                    || own.side(&left).is_gt() && own.side(&right).is_lt()
            };
            let spans_second = spans(&second, [first.from, first.to]);
            if spans_second && spans(&first, [second.to, second.from]) {
                let point = first.crossing(&second);
                work.moved.push((vertex, Side::towards(&self.map.point(vertex), &point).unwrap_or(Side::Right)));
                self.map.set_point(vertex, &point);
            } else {
                // A corner has left through one of them, which may well undo a second crossing.
                let [passed, other] = if spans_second { [lower, upper] } else { [upper, lower] };
                let _ =
                    self.doom_along(passed, true, &mut work.doomed) || self.doom_along(other, true, &mut work.doomed);
            }
        }
    }

    /// Lifts what is doomed, and turns cells until all are in order. Those at the vertices that
    /// were touched from `touched` on are looked at too.
    #[inline(never)]
    fn put_in_order(&mut self, work: &mut Relinking, mut touched: usize) {
        loop {
            self.lift_doomed(work);
            for &vertex in &self.map.touched[touched..] {
                if self.map.has_vertex(vertex) {
                    work.cells.push(vertex.into());
                    for edge in self.map.fan(vertex, Side::Right) {
                        work.cells.push(edge.into());
                    }
                }
            }
            while work.doomed.is_empty() {
                let Some(cell) = work.cells.pop() else { return };
                if !self.map.has_slot(cell) {
                    continue;
                }
                let ends = self.map.cell_ends(cell);
                match compare(&self.map.point(ends[0]), &self.map.point(ends[1])) {
                    Ordering::Less => continue,
                    Ordering::Greater if work.budget > 0 => {
                        if let Some([first, second]) = self.map.swap_ends(cell, ends) {
                            work.budget -= 1;
                            work.turned.extend_from_slice(&ends);
                            work.cells.extend_from_slice(&[first, second]);
                            continue;
                        }
                    }
                    _ => {}
                }
                self.doom_blocked(cell, ends, &mut work.doomed);
                work.cells.push(cell);
                // Two dots have nothing to lift. They can always pass, and their walls end where they did.
                if work.doomed.is_empty() {
                    work.cells.extend(self.map.swap_ends(cell, ends).into_iter().flatten());
                }
            }
            touched = self.map.touched.len();
        }
    }

    /// Dooms a segment for each wall that is the wrong way up, on a moving shape or of a vertex
    /// whose walls end somewhere new. Counts the walls that end on each shape.
    #[inline(never)]
    fn check_walls(&self, shapes: &[ShapeId], work: &mut Relinking) {
        let (map, doomed) = (&self.map, &mut work.doomed);
        // Walls that met an edge that is gone now end somewhere new.
        let (turned, touched) = (work.turned.drain(..), map.touched.iter().copied());
        let suspects = turned.chain(touched).take(if self.laying.lifted.is_empty() { 0 } else { usize::MAX });
        work.moved.iter().map(|moved| moved.0).chain(suspects).for_each(|vertex| {
            if map.has_vertex(vertex) && !map.is_clearly_placed(vertex) {
                self.doom_misplaced(vertex, doomed);
            }
        });
        let mut first = 0;
        work.walls.clear();
        for (&shape, &(end, is_crossed)) in shapes.iter().zip(&work.surveys) {
            // All walls inside a shape that collides with nothing are its own, and checked already.
            // If it crosses itself, though, a lift may have joined edges with the inside on opposite sides.
            let row = &self.shapes[shape];
            let is_alone = !is_crossed && row.contacts.is_empty() && row.fill.is_some() && self.fences.count() == 0;
            let edges = &work.edges[std::mem::replace(&mut first, end)..end];
            work.walls.push(self.check_edges(shape, is_alone, edges, doomed));
        }
    }

    #[inline(always)]
    fn check_edges(&self, shape: ShapeId, is_alone: bool, edges: &[EdgeId], doomed: &mut Vec<(ShapeId, u32)>) -> usize {
        let (map, mut walls) = (&self.map, 0);
        // Nothing has been laid yet, so a row that is in use is still the edge that it was.
        for &edge in edges {
            let stroke = &map[edge].label.stroke;
            if !map.has_edge(edge) || stroke.shape != shape {
                continue;
            }
            let line = map.line(edge);
            let (way, margin) = (line.direction(), line.estimate(line.from).1);
            let (mut is_right, height) = (true, |wall: VertexId| way.perp_dot(map[wall].at - line.from));
            let is_inside_under = is_alone && map[edge].label.cover != Cover::EMPTY;
            if !is_inside_under {
                for under in map.walls_under(edge) {
                    is_right &= height(under) < -margin || map.is_under(under, edge);
                    walls += 1;
                }
            }
            // An edge with one stroke and nothing under it has the inside over it.
            if is_inside_under || !is_alone {
                for over in map.walls_over(edge) {
                    is_right &= height(over) > margin || map.is_over(over, edge);
                    walls += 1;
                }
            }
            if !is_right {
                doomed.push((shape, stroke.segment()));
            }
        }
        if is_alone { walls + edges.len() } else { walls }
    }

    /// Lifts what is doomed, until the vertices that were touched from `checked` on are all well.
    fn settle_faults(&mut self, work: &mut Relinking, mut checked: usize) {
        while !work.doomed.is_empty() {
            self.put_in_order(work, checked);
            for vertex in work.turned.drain(..).chain(self.map.touched[checked..].iter().copied()) {
                if self.map.has_vertex(vertex) && !self.map.is_clearly_placed(vertex) {
                    self.doom_misplaced(vertex, &mut work.doomed);
                }
            }
            checked = self.map.touched.len();
        }
    }

    /// Dooms a segment for each wall of `vertex` that is the wrong way up.
    #[inline(never)]
    fn doom_misplaced(&self, vertex: VertexId, doomed: &mut Vec<(ShapeId, u32)>) {
        let row = &self.map[vertex];
        for (edge, is_right) in
            [(row.up, self.map.is_under(vertex, row.up)), (row.down, self.map.is_over(vertex, row.down))]
        {
            // What stands still is lifted only as a last resort, as it may be long.
            let _ = is_right
                || self.doom_along(edge, true, doomed)
                || self.doom_at(vertex, true, doomed)
                || self.doom_along(edge, false, doomed);
        }
    }

    /// Dooms what keeps the `ends` of `cell` from passing each other.
    #[cold]
    fn doom_blocked(&self, cell: Slot, ends: [VertexId; 2], doomed: &mut Vec<(ShapeId, u32)>) {
        let joining = [self.map.ceiling(cell), self.map.floor(cell, Side::Right)]
            .into_iter()
            .find(|&edge| self.map[edge].ends == ends);
        let _ = [true, false].into_iter().any(|only_moving| {
            joining.is_some_and(|edge| self.doom_along(edge, only_moving, doomed))
                || ends.iter().any(|&end| self.doom_at(end, only_moving, doomed))
        });
    }

    /// Dooms the segments along `edge`, and says whether there was one.
    fn doom_along(&self, edge: EdgeId, only_moving: bool, doomed: &mut Vec<(ShapeId, u32)>) -> bool {
        let before = doomed.len();
        let is_wanted = |stroke: &&Stroke| !only_moving || !stroke.is_fence() && self.shapes[stroke.shape].is_moving;
        doomed.extend(self.strokes(edge).iter().filter(is_wanted).map(|stroke| (stroke.shape, stroke.segment())));
        doomed.len() > before
    }

    /// Dooms the segments that meet `vertex`, and says whether there was one.
    fn doom_at(&self, vertex: VertexId, only_moving: bool, doomed: &mut Vec<(ShapeId, u32)>) -> bool {
        self.map.edges_at(vertex).fold(false, |any, edge| self.doom_along(edge, only_moving, doomed) | any)
    }

    #[inline(always)]
    fn lift_doomed(&mut self, work: &mut Relinking) {
        while let Some((shape, segment)) = work.doomed.pop() {
            if shape == ShapeId::NONE { self.remove_fence(segment) } else { self.lift(shape, segment) }
        }
    }

    /// Loads what relinking will read, one step further from the corners in each pass. The loads
    /// of a pass overlap, where a walk would wait for each in turn.
    #[inline(never)]
    pub(crate) fn prefetch(&self, shapes: impl Iterator<Item = ShapeId> + Clone) {
        for steps in 0..3 {
            for shape in shapes.clone() {
                for laid in self.shapes[shape].corners.iter().take(64).filter(|&&laid| laid != LaidCorner::LIFTED) {
                    self.map.prefetch_round(laid.vertex(), steps);
                }
            }
        }
    }
}
