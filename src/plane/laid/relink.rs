//! The stage that makes small steps in place: the 1988 paper's relinking of space pointer pairs.
//!
//! - **Needs:** shapes that have their new poses, while the map still has them at the old ones.
//! - **Works** in five passes, which are the body of [`Relinker::relink`]:
//!   1. *Survey.* List the edges and crossings of each mover. A segment that shares a vertex or an edge
//!      with anything, other than at a plain crossing, cannot be carried along, and is lifted.
//!   2. *Move.* Give the corners and crossings their new points. No link changes. If two segments no
//!      longer cross, one of them is lifted.
//!   3. *Sort.* A cell whose left end is now to the right of its right end is inverted: two vertices have
//!      passed each other's walls. Swap their ends, as an insertion sort would, until none is.
//!      If a swap is blocked, or there have been too many, lift what blocks it.
//!   4. *Check.* A wall that is the wrong way up means that its vertex has gone through an edge. Lift that
//!      edge's segment if it is a mover's, or else the movers' segments at the vertex. A still segment
//!      is lifted only if there is neither.
//!   5. Lifting joins cells, so sort and check round it again, until nothing more is lifted.
//! - **Keeps:** at the end every cell is in order and the right way up, so the map is valid and no two
//!   edges cross. Only that end state is checked, so the order in which vertices passed walls is never
//!   needed. Covers stay right unless something was lifted, since they are kept on the edges.
//!
//! ```text
//!   ───┬───┬──────        ──────┬───┬───      `a` has passed the wall of `b`. The cell
//!      a → ┊                    ┊   a         between them was inverted, and is
//!      ┊   b         ⇒          b   ┊         relinked with its ends swapped. No
//!   ───┴───┴──────        ──────┴───┴───      edge is touched.
//! ```
//!
//! Neighbours are best moved together: their crossings are worked out once, and two vertices that keep
//! their order need no swap.

use std::cmp::Ordering;
use std::hint::select_unpredictable;

use glam::DVec2;

use super::arrangement::{Arrangement, LaidCorner, ShapeId};
use super::cover_sets::Cover;
use super::lay::{Lay, Lifted};
use super::moves::Move;
use crate::base::memory::bytes_of;
use crate::exact::{Line, Snapper, are_clearly_left, compare, is_before};
use crate::plane::shape::NO_CORNER;
use crate::trapezoids::Side;
use crate::trapezoids::{EdgeId, Slot, VertexId};

/// Past this many swaps for each edge that moves, lifting is cheaper than sorting on.
const SWAPS_PER_EDGE: usize = 8;

/// The working lists of a relinking.
#[derive(Clone, Debug, Default)]
pub(super) struct Relinker {
    /// The vertices where a moving segment crosses another.
    crossings: Vec<VertexId>,
    /// The edges of the moving shapes.
    edges: Vec<EdgeId>,
    /// For each moving shape, where its edges end in that list, and whether any is cut by a crossing.
    surveys: Vec<(usize, bool)>,
    /// The vertices that have moved, each with the side that it went to.
    moved: Vec<(VertexId, Side)>,
    /// Cells that may be inverted.
    suspects: Vec<Slot>,
    /// The ends that were swapped, as far as their walls have not been checked since.
    swapped: Vec<VertexId>,
    swaps_left: usize,
    to_lift: Vec<Lifted>,
    wall_counts: Vec<usize>,
}

/// [`Side::towards`] for two grid points, with no branch.
#[inline(always)]
fn heading_between(from: DVec2, to: DVec2) -> Side {
    select_unpredictable(is_before(from, to), Side::Right, Side::Left)
}

impl Relinker {
    /// Takes `shapes` to their poses, but for the segments that it lifts with `lay`. They are among the
    /// `movers` of this edit, which are in order of shape.
    pub fn relink(&mut self, cells: &mut Arrangement, lay: &mut Lay, shapes: &[ShapeId], movers: &[Move]) {
        self.crossings.clear();
        self.edges.clear();
        self.surveys.clear();
        self.moved.clear();
        // Shapes that follow each other in memory are fetched well enough without help.
        if let [first, .., last] = shapes
            && last.0.abs_diff(first.0) as usize > 2 * shapes.len()
        {
            prefetch_shapes(cells, shapes.iter().copied());
        }
        shapes.iter().for_each(|&shape| self.survey(cells, shape, movers));
        self.lift_listed(cells, lay);

        shapes.iter().for_each(|&shape| self.move_corners(cells, shape));
        self.move_crossings(cells, movers);

        self.list_suspects(cells);
        self.swaps_left = 32 + SWAPS_PER_EDGE * self.edges.len();
        self.sort_cells(cells, lay, movers, 0);

        self.check_moved_vertices(cells, movers, lay.has_lifted());
        self.check_moved_edges(cells, shapes);

        // Each round lifts a segment, so this ends. All walls that are not listed are right.
        let mut checked = cells.map.touched.len();
        while !self.to_lift.is_empty() {
            self.sort_cells(cells, lay, movers, checked);
            self.check_changed_vertices(cells, movers, checked);
            checked = cells.map.touched.len();
        }
    }

    /// For each shape of the last relinking, about how many walls end on it.
    pub fn wall_counts(&self) -> &[usize] {
        &self.wall_counts
    }

    /// Lists the edges and crossings of a shape, and its segments that meet anything but plain crossings.
    #[inline(never)]
    fn survey(&mut self, cells: &Arrangement, shape: ShapeId, movers: &[Move]) {
        let (map, row, mut is_crossed) = (&cells.map, &cells.shapes[shape], false);
        for (index, (corner, laid)) in row.outline().iter().zip(&row.corners).enumerate() {
            let (segment, vertex) = (index as u32, laid.vertex());
            if *laid == LaidCorner::LIFTED || !map[vertex].is_private() {
                let segments = [corner.previous, segment].into_iter().filter(|&segment| segment != NO_CORNER);
                self.to_lift.extend(segments.map(|segment| Lifted { shape, segment }));
                continue;
            }
            let Some(next) = row.corners.get(corner.next as usize) else { continue };
            // A private vertex has at most two edges, so the segment's first is one of the outer ones.
            let heading = heading_between(map[vertex].at, map[next.vertex()].at);
            let [lowest, highest] = map.outer_edges(vertex, heading);
            let edge = select_unpredictable(map[lowest].label.stroke.segment() == segment, lowest, highest);
            self.edges.push(edge);
            let is_whole = map[edge].ends[heading] == next.vertex();
            is_crossed |= !is_whole;
            if vertex == next.vertex() || !is_whole && !self.survey_crossings(cells, edge, heading, movers) {
                self.to_lift.push(Lifted { shape, segment });
            }
        }
        self.surveys.push((self.edges.len(), is_crossed));
    }

    /// Follows a segment from its first edge. True if all that it meets are plain crossings: vertices
    /// where just two lines cross, and no segment ends.
    #[inline(never)]
    fn survey_crossings(&mut self, cells: &Arrangement, mut edge: EdgeId, heading: Side, movers: &[Move]) -> bool {
        let (map, stroke) = (&cells.map, cells.map[edge].label.stroke);
        loop {
            let vertex = map[edge].ends[heading];
            if vertex == stroke.ends[heading] {
                return true;
            }
            let [lowest, highest] = map.outer_edges(vertex, heading);
            edge = select_unpredictable(map[lowest].label.stroke == stroke, lowest, highest);
            let is_plain = map[vertex].pins() == 0
                && lowest != highest
                && map.next_in_fan(vertex, heading, highest) == Some(lowest);
            if !is_plain || map[edge].label.stroke != stroke {
                return false;
            }
            // Of two moving shapes, the first lists their crossing. If its survey does not get this
            // far, its segment is lifted and the crossing goes.
            let other = map[select_unpredictable(edge == lowest, highest, lowest)].label.stroke.shape;
            if other >= stroke.shape || !is_among(movers, other) {
                self.crossings.push(vertex);
            }
            self.edges.push(edge);
        }
    }

    #[inline(never)]
    fn move_corners(&mut self, cells: &mut Arrangement, shape: ShapeId) {
        let row = &cells.shapes[shape];
        let to_steps = Snapper::new(cells.grid.to_steps_after(row.pose()));
        for (corner, laid) in row.outline().iter().zip(&row.corners) {
            if *laid != LaidCorner::LIFTED {
                let (vertex, at) = (laid.vertex(), to_steps.snap(corner.at));
                self.moved.push((vertex, heading_between(cells.map[vertex].at, at)));
                cells.map.set_point(vertex, &at);
            }
        }
    }

    /// Moves each listed crossing to where its segments cross now. If they do not, one is listed for lifting.
    #[inline(never)]
    fn move_crossings(&mut self, cells: &mut Arrangement, movers: &[Move]) {
        for &vertex in &self.crossings {
            if !cells.map.has_vertex(vertex) {
                continue;
            }
            let [lower, upper] = cells.map.outer_edges(vertex, Side::Right);
            let (first, second) = (cells.map.line(lower), cells.map.line(upper));
            // They must still cross the same way round: to the left of the crossing, `first` is the upper.
            let separates = |line: &Line, [left, right]: [DVec2; 2]| {
                are_clearly_left([*line, line.reversed()], [left, right])
                    || line.side(&left).is_gt() && line.side(&right).is_lt()
            };
            let first_spans = separates(&second, [first.from, first.to]);
            if first_spans && separates(&first, [second.to, second.from]) {
                let point = first.crossing(&second);
                self.moved.push((vertex, Side::towards(&cells.map.point(vertex), &point).unwrap_or(Side::Right)));
                cells.map.set_point(vertex, &point);
            } else {
                // A corner has left through one of them, which may well undo a second crossing.
                let [passed, other] = if first_spans { [lower, upper] } else { [upper, lower] };
                if !list_along(cells, passed, Some(movers), &mut self.to_lift) {
                    list_along(cells, other, Some(movers), &mut self.to_lift);
                }
            }
        }
    }

    /// A cell can only be inverted if one of its ends went towards the other.
    #[inline(never)]
    fn list_suspects(&mut self, cells: &Arrangement) {
        for &(vertex, heading) in &self.moved {
            cells.map.find_disordered(vertex, heading, &mut self.suspects);
        }
    }

    /// Lifts what is listed, and swaps ends until no cell is inverted. The cells of the map's touched
    /// vertices are looked at too, from the index `touched` on.
    #[inline(never)]
    fn sort_cells(&mut self, cells: &mut Arrangement, lay: &mut Lay, movers: &[Move], mut touched: usize) {
        // Invariant: every inverted cell is among the suspects, or at a vertex from `touched` on.
        loop {
            self.lift_listed(cells, lay);
            for &vertex in &cells.map.touched[touched..] {
                if cells.map.has_vertex(vertex) {
                    self.suspects.push(vertex.into());
                    cells.map.fan(vertex, Side::Right).for_each(|edge| self.suspects.push(edge.into()));
                }
            }
            while self.to_lift.is_empty() {
                let Some(cell) = self.suspects.pop() else { return };
                if !cells.map.has_slot(cell) {
                    continue;
                }
                let ends = cells.map.cell_ends(cell);
                match compare(&cells.map.point(ends[0]), &cells.map.point(ends[1])) {
                    Ordering::Less => continue,
                    Ordering::Greater if self.swaps_left > 0 => {
                        if let Some(neighbours) = cells.map.swap_ends(cell, ends) {
                            self.swaps_left -= 1;
                            self.swapped.extend_from_slice(&ends);
                            self.suspects.extend_from_slice(&neighbours);
                            continue;
                        }
                    }
                    _ => {}
                }
                // The ends coincide, or an edge joins them, or there have been too many swaps.
                list_blockers(cells, cell, ends, movers, &mut self.to_lift);
                self.suspects.push(cell);
                // Two dots have nothing to lift. They can always pass, and their walls end where they did.
                if self.to_lift.is_empty() {
                    self.suspects.extend(cells.map.swap_ends(cell, ends).into_iter().flatten());
                }
            }
            touched = cells.map.touched.len();
        }
    }

    /// Checks the walls of the vertices that moved.
    #[inline(never)]
    fn check_moved_vertices(&mut self, cells: &Arrangement, movers: &[Move], has_lifted: bool) {
        self.moved.iter().for_each(|&(vertex, _)| check_vertex(cells, vertex, movers, &mut self.to_lift));
        // Walls that met an edge that is gone now end somewhere new. With all edges there, any other
        // wall that has gone wrong ends on an edge that moved, and is checked from there.
        if has_lifted {
            self.check_changed_vertices(cells, movers, 0);
        }
        self.swapped.clear();
    }

    /// Checks the walls of the vertices that were swapped, or touched from the index `touched` on.
    fn check_changed_vertices(&mut self, cells: &Arrangement, movers: &[Move], touched: usize) {
        for list in [&self.swapped[..], &cells.map.touched[touched..]] {
            list.iter().for_each(|&vertex| check_vertex(cells, vertex, movers, &mut self.to_lift));
        }
        self.swapped.clear();
    }

    /// Checks and counts the walls that end on each of the moving shapes.
    #[inline(never)]
    fn check_moved_edges(&mut self, cells: &Arrangement, shapes: &[ShapeId]) {
        let mut first = 0;
        self.wall_counts.clear();
        for (&shape, &(end, is_crossed)) in shapes.iter().zip(&self.surveys) {
            // A filled shape with no contacts, crossings or fences has only its own vertices inside, and those are
            // checked already. So only its outside is checked. With crossings, a lift may have joined edges that
            // have the inside on opposite sides.
            let row = &cells.shapes[shape];
            let is_alone = !is_crossed && row.contacts.is_empty() && row.fill.is_some() && cells.fences.is_empty();
            self.wall_counts.push(check_edges(cells, shape, is_alone, &self.edges[first..end], &mut self.to_lift));
            first = end;
        }
    }

    #[inline(always)]
    fn lift_listed(&mut self, cells: &mut Arrangement, lay: &mut Lay) {
        while let Some(Lifted { shape, segment }) = self.to_lift.pop() {
            if shape == ShapeId::NONE { lay.lift_fence(cells, segment) } else { lay.lift(cells, shape, segment) }
        }
    }

    pub fn bytes(&self) -> usize {
        let survey = bytes_of(&self.crossings) + bytes_of(&self.edges) + bytes_of(&self.surveys);
        let sort = bytes_of(&self.moved) + bytes_of(&self.suspects) + bytes_of(&self.swapped);
        survey + sort + bytes_of(&self.to_lift) + bytes_of(&self.wall_counts)
    }
}

#[inline]
fn is_among(movers: &[Move], shape: ShapeId) -> bool {
    movers.binary_search_by_key(&shape, |&(mover, _)| mover).is_ok()
}

/// Lists the segment of each of a shape's `edges` on which a wall ends the wrong way up. If the shape
/// `is_alone`, its inside is skipped. Returns about how many walls end on it.
#[inline(always)]
fn check_edges(
    cells: &Arrangement,
    shape: ShapeId,
    is_alone: bool,
    edges: &[EdgeId],
    to_lift: &mut Vec<Lifted>,
) -> usize {
    let (map, mut walls) = (&cells.map, 0);
    // Nothing has been laid yet, so a row that is in use is still the edge that it was.
    for &edge in edges {
        let stroke = &map[edge].label.stroke;
        if !map.has_edge(edge) || stroke.shape != shape {
            continue;
        }
        let line = map.line(edge);
        let (direction, error_bound) = (line.direction(), line.estimate(line.from).1);
        let (mut is_upright, height) = (true, |wall: VertexId| direction.perp_dot(map[wall].at - line.from));
        let is_inside_under = is_alone && map[edge].label.cover != Cover::EMPTY;
        if !is_inside_under {
            for under in map.walls_under(edge) {
                is_upright &= height(under) < -error_bound || map.is_under(under, edge);
                walls += 1;
            }
        }
        // For a lone shape, the walls over the edge are checked only if that is the outside.
        if is_inside_under || !is_alone {
            for over in map.walls_over(edge) {
                is_upright &= height(over) > error_bound || map.is_over(over, edge);
                walls += 1;
            }
        }
        if !is_upright {
            to_lift.push(Lifted { shape, segment: stroke.segment() });
        }
    }
    if is_alone { walls + edges.len() } else { walls }
}

/// Lists a segment for each wall of `vertex` that is the wrong way up, unless the vertex is gone.
#[inline(always)]
fn check_vertex(cells: &Arrangement, vertex: VertexId, movers: &[Move], to_lift: &mut Vec<Lifted>) {
    if cells.map.has_vertex(vertex) && !cells.map.is_clearly_placed(vertex) {
        check_vertex_exactly(cells, vertex, movers, to_lift);
    }
}

#[inline(never)]
fn check_vertex_exactly(cells: &Arrangement, vertex: VertexId, movers: &[Move], to_lift: &mut Vec<Lifted>) {
    let (map, up, down) = (&cells.map, cells.map[vertex].up, cells.map[vertex].down);
    for (edge, is_upright) in [(up, map.is_under(vertex, up)), (down, map.is_over(vertex, down))] {
        // What stands still is lifted only as a last resort, as it may be long.
        if !is_upright
            && !list_along(cells, edge, Some(movers), to_lift)
            && !list_at(cells, vertex, Some(movers), to_lift)
        {
            list_along(cells, edge, None, to_lift);
        }
    }
}

/// Lists what keeps the `ends` of `cell` from passing each other: the edge that joins them, or else the
/// edges at one of them, and a mover's if there is one.
#[cold]
fn list_blockers(cells: &Arrangement, cell: Slot, ends: [VertexId; 2], movers: &[Move], to_lift: &mut Vec<Lifted>) {
    let bounds = [cells.map.ceiling(cell), cells.map.floor(cell, Side::Right)];
    let joining = bounds.into_iter().find(|&edge| cells.map[edge].ends == ends);
    for only in [Some(movers), None] {
        if joining.is_some_and(|edge| list_along(cells, edge, only, to_lift))
            || ends.iter().any(|&end| list_at(cells, end, only, to_lift))
        {
            return;
        }
    }
}

/// Lists the segments along `edge`, of `only` some shapes or of any, and says whether there was one.
fn list_along(cells: &Arrangement, edge: EdgeId, only: Option<&[Move]>, to_lift: &mut Vec<Lifted>) -> bool {
    let before = to_lift.len();
    let strokes = cells.strokes(edge).iter().filter(|stroke| only.is_none_or(|only| is_among(only, stroke.shape)));
    to_lift.extend(strokes.map(|stroke| Lifted { shape: stroke.shape, segment: stroke.segment() }));
    to_lift.len() > before
}

/// As [`list_along`], for all edges at `vertex`.
fn list_at(cells: &Arrangement, vertex: VertexId, only: Option<&[Move]>, to_lift: &mut Vec<Lifted>) -> bool {
    cells.map.edges_at(vertex).fold(false, |any, edge| list_along(cells, edge, only, to_lift) | any)
}

/// Loads what a move of `shapes` will read: first their corners, and then what those link to. The loads
/// of a pass overlap, where a walk would wait for each in turn.
#[inline(never)]
pub(super) fn prefetch_shapes(cells: &Arrangement, shapes: impl Iterator<Item = ShapeId> + Clone) {
    let vertices = |shape: ShapeId| cells.shapes[shape].corner_vertices().take(64);
    shapes.clone().for_each(|shape| vertices(shape).for_each(|vertex| cells.map.prefetch_vertex(vertex)));
    shapes.for_each(|shape| vertices(shape).for_each(|vertex| cells.map.prefetch_around(vertex)));
}
