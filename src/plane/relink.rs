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
use super::batches::CORNERS_PER_LANE;
use super::cover::Cover;
use super::map::{EdgeId, Side, Slot, VertexId};
use super::outline::NO_CORNER;
use super::pool::bytes_of;
use super::strokes::Stroke;
use crate::exact::{Line, MAX_STEPS, Snapper, are_clearly_left, compare};
use crate::tasks;

/// Past this many walls for each corner, lifting is cheaper than relinking on.
const WALLS_PER_CORNER: usize = 8;

/// Some neighbours among the moving shapes. The passes that only read take each lane on any thread.
#[derive(Clone, Debug, Default)]
struct Lane {
    shapes: Vec<ShapeId>,
    /// The vertices where a moving segment crosses another.
    crossings: Vec<VertexId>,
    /// The edges of the moving shapes.
    edges: Vec<EdgeId>,
    /// The vertices of the moving shapes, each with the way that it went.
    moved: Vec<(VertexId, Side)>,
    /// For each shape, where its edges end in their list, and then how many walls end on it.
    walls: Vec<usize>,
    faults: Faults,
}

#[derive(Clone, Debug, Default)]
struct Faults {
    /// Cells whose ends may be out of order.
    cells: Vec<Slot>,
    /// Segments that are to be lifted.
    doomed: Vec<(ShapeId, u32)>,
    /// The ends of the cells that were turned, as far as their walls have not been checked since.
    turned: Vec<VertexId>,
    /// How many more cells may be turned.
    budget: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Relinking {
    lanes: Vec<Lane>,
    faults: Faults,
    /// For each moving shape, how many walls end on it.
    pub walls: Vec<usize>,
}

impl Relinking {
    pub fn bytes(&self) -> usize {
        let of_faults = |faults: &Faults| bytes_of(&faults.cells) + bytes_of(&faults.doomed) + bytes_of(&faults.turned);
        let of_lane = |Lane { shapes, crossings, edges, moved, walls, faults }: &Lane| {
            bytes_of(shapes)
                + bytes_of(crossings)
                + bytes_of(edges)
                + bytes_of(moved)
                + bytes_of(walls)
                + of_faults(faults)
        };
        self.lanes.iter().map(of_lane).sum::<usize>() + of_faults(&self.faults) + bytes_of(&self.walls)
    }
}

/// [`Side::towards`] for two grid points, with no branch.
#[inline(always)]
fn heading_between(from: DVec2, to: DVec2) -> Side {
    // Whole steps along x outweigh any difference along y.
    select_unpredictable((to.x - from.x) * (8.0 * MAX_STEPS) + (to.y - from.y) > 0.0, Side::Right, Side::Left)
}

impl Arrangement {
    /// Takes shapes that are marked as moving to their poses, but for the segments that this lifts.
    pub fn relink(&mut self, shapes: &[ShapeId]) {
        let mut work = std::mem::take(&mut self.relinking);
        let count = self.fill_lanes(shapes, &mut work.lanes);
        let (lanes, faults) = (&mut work.lanes[..count], &mut work.faults);
        tasks::each(lanes.iter_mut(), |lane| self.survey_lane(lane));
        lanes.iter_mut().for_each(|lane| self.lift_doomed(&mut lane.faults));
        for lane in lanes.iter_mut() {
            lane.shapes.iter().for_each(|&shape| self.move_corners(shape, &mut lane.moved));
        }
        lanes.iter_mut().for_each(|lane| self.move_crossings(lane));
        lanes.iter_mut().for_each(|lane| self.find_disordered(lane));
        faults.budget = 32 + WALLS_PER_CORNER * lanes.iter().map(|lane| lane.edges.len()).sum::<usize>();
        for lane in lanes.iter_mut() {
            faults.cells.append(&mut lane.faults.cells);
            faults.doomed.append(&mut lane.faults.doomed);
        }
        self.put_in_order(faults, 0);

        // Walls that met an edge that is gone now end somewhere new.
        let (checked, mut suspects) = (self.map.touched.len(), std::mem::take(&mut faults.turned));
        suspects.extend_from_slice(&self.map.touched);
        let share = if self.laying.lifted.is_empty() { 0 } else { suspects.len().div_ceil(count) };
        tasks::each(lanes.iter_mut().enumerate(), |(index, lane)| {
            let [first, end] = [index, index + 1].map(|lane| suspects.len().min(lane * share));
            self.check_walls(lane, &suspects[first..end]);
        });
        suspects.clear();
        faults.turned = suspects;
        work.walls.clear();
        for lane in lanes {
            faults.doomed.append(&mut lane.faults.doomed);
            work.walls.append(&mut lane.walls);
        }
        self.settle_faults(faults, checked);
        self.relinking = work;
    }

    /// Returns how many lanes are needed.
    fn fill_lanes(&self, mut shapes: &[ShapeId], lanes: &mut Vec<Lane>) -> usize {
        let mut count = 0;
        while !shapes.is_empty() {
            lanes.resize_with(lanes.len().max(count + 1), Lane::default);
            let (Lane { shapes: own, crossings, edges, moved, .. }, mut corners) = (&mut lanes[count], 0);
            own.clear();
            crossings.clear();
            edges.clear();
            moved.clear();
            while corners < CORNERS_PER_LANE
                && let Some(&shape) = shapes.split_off_first()
            {
                corners += self.shapes[shape].corners.len();
                own.push(shape);
            }
            count += 1;
        }
        count
    }

    fn survey_lane(&self, lane: &mut Lane) {
        // Shapes that follow each other in memory are fetched well enough without help.
        if let [first, .., last] = lane.shapes[..]
            && last.0.abs_diff(first.0) as usize > 2 * lane.shapes.len()
        {
            self.prefetch(lane.shapes.iter().copied());
        }
        for index in 0..lane.shapes.len() {
            self.survey(lane.shapes[index], lane);
            lane.walls.push(lane.edges.len());
        }
    }

    /// A cell can only have turned if one of its ends went towards the other.
    #[inline(never)]
    fn find_disordered(&self, work: &mut Lane) {
        for &(vertex, heading) in &work.moved {
            self.map.find_disordered(vertex, heading, &mut work.faults.cells);
        }
    }

    /// Lists the edges and crossings of a shape, and dooms the segments that meet anything else.
    #[inline(never)]
    fn survey(&self, shape: ShapeId, work: &mut Lane) {
        let (map, row) = (&self.map, &self.shapes[shape]);
        for (index, (corner, laid)) in row.outline().iter().zip(&row.corners).enumerate() {
            let vertex = laid.vertex();
            if *laid == LaidCorner::LIFTED || !map[vertex].is_private() {
                work.faults.doomed.extend(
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
            if vertex == next.vertex()
                || map[edge].ends[heading] != next.vertex() && !self.survey_crossings(edge, heading, work)
            {
                work.faults.doomed.push((shape, segment));
            }
        }
    }

    /// Follows a segment from its first edge. True if all that it meets are plain crossings.
    #[inline(never)]
    fn survey_crossings(&self, mut edge: EdgeId, heading: Side, work: &mut Lane) -> bool {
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
    fn move_crossings(&mut self, work: &mut Lane) {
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
                let _ = self.doom_along(passed, true, &mut work.faults.doomed)
                    || self.doom_along(other, true, &mut work.faults.doomed);
            }
        }
    }

    /// Lifts what is doomed, and turns cells until all are in order. Those at the vertices that
    /// were touched from `touched` on are looked at too.
    #[inline(never)]
    fn put_in_order(&mut self, work: &mut Faults, mut touched: usize) {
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
            }
            touched = self.map.touched.len();
        }
    }

    /// Dooms a segment for each wall that is the wrong way up, on a moving shape or of a vertex that
    /// is among the `suspects`. Counts the walls that end on each shape.
    #[inline(never)]
    fn check_walls(&self, work: &mut Lane, suspects: &[VertexId]) {
        let (map, doomed) = (&self.map, &mut work.faults.doomed);
        work.moved.iter().map(|moved| moved.0).chain(suspects.iter().copied()).for_each(|vertex| {
            if map.has_vertex(vertex) && !map.is_clearly_placed(vertex) {
                self.doom_misplaced(vertex, doomed);
            }
        });
        let mut first = 0;
        for (&shape, walls) in work.shapes.iter().zip(&mut work.walls) {
            let edges = &work.edges[std::mem::replace(&mut first, *walls)..*walls];
            *walls = self.check_edges(shape, edges, doomed);
        }
    }

    #[inline(always)]
    fn check_edges(&self, shape: ShapeId, edges: &[EdgeId], doomed: &mut Vec<(ShapeId, u32)>) -> usize {
        let (map, mut walls) = (&self.map, 0);
        // All walls inside a shape that collides with nothing are its own, and checked already.
        let is_alone =
            self.shapes[shape].contacts.is_empty() && self.shapes[shape].fill.is_some() && self.fences.count() == 0;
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
    fn settle_faults(&mut self, work: &mut Faults, mut checked: usize) {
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
    fn lift_doomed(&mut self, work: &mut Faults) {
        while let Some((shape, segment)) = work.doomed.pop() {
            if shape == ShapeId::NONE { self.remove_fence(segment) } else { self.lift(shape, segment) }
        }
    }

    /// Loads what relinking will read, one step further from the corners in each pass. The loads
    /// of a pass overlap, where a walk would wait for each in turn.
    #[inline(never)]
    pub(super) fn prefetch(&self, shapes: impl Iterator<Item = ShapeId> + Clone) {
        for steps in 0..3 {
            for shape in shapes.clone() {
                for laid in self.shapes[shape].corners.iter().take(64).filter(|&&laid| laid != LaidCorner::LIFTED) {
                    self.map.prefetch_round(laid.vertex(), steps);
                }
            }
        }
    }
}
