//! Moving vertices in place: the 1988 paper's relinking of space pointer pairs.
//!
//! - **Needs:** new points that keep each vertex on the lines of its edges, and a caller that drives
//!   the stages and can remove edges and lay them again.
//! - **Works** in three stages.
//!   1. [`TrapezoidalMap::set_point`] gives vertices their new points, and changes no link. A vertex
//!      that has moved past a wall leaves the cell between them inverted: its left end is now to the
//!      right of its right end. [`TrapezoidalMap::find_disordered`] lists such cells.
//!   2. [`TrapezoidalMap::swap_ends`] relinks one inverted cell. That gives two others a new end,
//!      which may invert them, so it is repeated as in a bubble sort: once for each wall passed.
//!   3. A swap looks at no edge's line, so a vertex that went through an edge is still linked on its
//!      old side. [`TrapezoidalMap::is_clearly_placed`] and the exact tests beside it find those.
//!      The caller removes that edge or the vertex's own edges, and any that block a swap.
//! - **Keeps:** consistent links throughout: both slots of a cell agree on its floor and ceiling. So
//!   once no cell is inverted and no vertex is misplaced, the map is valid for the new points, in
//!   whatever order the swaps were made.

use std::hint::select_unpredictable;

use super::links::or_top;
use super::rows::{Slot, SlotOwner};
use super::side::{Side, for_heading};
use super::{EdgeId, Labels, TrapezoidalMap, VertexId};
use crate::exact::{ExactPoint, MARGIN, are_clearly_left};

impl<L: Labels> TrapezoidalMap<L> {
    /// Gives `vertex` a new point, and leaves its links as they are.
    #[inline(always)]
    pub fn set_point(&mut self, vertex: VertexId, point: &impl ExactPoint) {
        let row = &mut self.vertices[vertex];
        row.at = point.approximate();
        match (row.crossing(), point.lines()) {
            (None, None) => {}
            (Some(crossing), Some(lines)) => self.crossings[crossing] = *lines,
            (None, Some(lines)) => row.set_crossing(Some(self.crossings.add(*lines))),
            (Some(crossing), None) => {
                self.crossings.free(crossing);
                row.set_crossing(None);
            }
        }
        self.posts.moved(vertex, row.at);
    }

    /// Appends the cells that end at `vertex` and lie to `heading` of it, if their ends are not clearly
    /// in order. Its fan on that side must have at most two edges, so there are at most three cells.
    #[inline(always)]
    pub fn find_disordered(&self, vertex: VertexId, heading: Side, cells: &mut Vec<Slot>) {
        let row = &self[vertex];
        for_heading!(heading, {
            // The far slots of the cells over the fan, under it and inside it. They need not differ.
            let (upper, is_bare) = (row.links[heading], row.lowest[heading] == EdgeId::NONE);
            let [lowest, highest] = self.outer_edges(vertex, heading);
            let lower = select_unpredictable(is_bare, upper, self[lowest].links[heading]);
            let middle = select_unpredictable(is_bare, upper, self[highest].links[heading]);
            let x_of = |far: Slot| self[self.vertex_at(far, heading)].at.x * heading.sign();
            let (far_x, limit) = ([x_of(upper), x_of(lower), x_of(middle)], row.at.x * heading.sign() + MARGIN);
            let nearer = |a: f64, b: f64| if a < b { a } else { b };
            if nearer(far_x[0], nearer(far_x[1], far_x[2])) <= limit {
                let mut add = |far: Slot, is_due: bool| {
                    if is_due {
                        cells.push(self.cell(far, !heading));
                    }
                };
                add(upper, far_x[0] <= limit);
                add(lower, (far_x[1] <= limit) & (lower != upper));
                add(middle, (far_x[2] <= limit) & (middle != lower));
            }
        })
    }

    /// Whether the slot's owner is in the map now.
    #[inline(always)]
    pub fn has_slot(&self, slot: Slot) -> bool {
        match slot.owner() {
            SlotOwner::Vertex(vertex) => self.has_vertex(vertex),
            SlotOwner::Edge(edge) => self.has_edge(edge),
        }
    }

    /// Takes the two ends of an inverted `cell` past each other. Returns the cells on both sides of it,
    /// which each get a new end and may now be inverted. `None` if an edge blocks the swap.
    ///
    /// The lower vertex's slot moves to the ring on the other side of the upper vertex, and the upper
    /// vertex's lower wall gets a new end. Nothing else changes. The figures place each vertex where
    /// the links say that it is, and `*` marks the cells that are returned.
    ///
    /// **`left` passes over `right`** if the cell lies between its lower wall and the other's upper wall:
    ///
    /// ```text
    ///   before    left                          after                      left
    ///   ───f───────●───────────┬─────g───       ───f───────┬────────────────●─────g───
    ///           [f]┊[cell]<>[far]                     *  [right]<───────>[f]┊[cell] *
    ///              ┊           ┊                           ┊                ┊
    ///   ───h───────┴───────────●─────k───       ───h───────●────────────────┴─────k───
    ///                        right                       right
    ///   left.down = h, right.up = g             left.down = k, right.up = f
    ///   cell is [g], and far is [right]
    /// ```
    ///
    /// **`left` passes under `right`** in the mirror image:
    ///
    /// ```text
    ///   before                        right     after             right
    ///   ──┬───f──────┬─────────────────●──g──   ──┬───f────────────●────────┬──g──
    ///  [before]<─>[cell]<────────>[far]┊[g]    [before]<─────>[far]┊[g]<>[left]  *
    ///     ┊          ┊                 ┊          ┊       *        ┊        ┊
    ///   ──┴───h──────●─────────────────┴──k──   ──┴───h────────────┴────────●──k──
    ///               left                                                   left
    ///   left.up = f, right.down = k             left.up = g, right.down = h
    ///   cell is [left], and far is [f]
    /// ```
    ///
    /// f and g are the lowest edges of the upper vertex, and h and k the highest of the lower one. If
    /// one is missing, read the edge that the vertex's wall ends on for it, and the vertex's slot for
    /// its slot. If neither vertex has an edge towards the other, both cases apply, and the higher
    /// vertex passes over. If neither case applies, the swap is blocked:
    ///
    /// ```text
    ///   an edge joins them                  one is between two edges of the other
    ///        ┊   cell   ┊                           ╱‾‾‾‾‾‾‾┬‾‾
    ///   left ●──────────● right               left ●  cell  ● right
    ///        ┊          ┊                           ╲_______┴__
    /// ```
    #[inline(always)]
    pub fn swap_ends(&mut self, cell: Slot, [left, right]: [VertexId; 2]) -> Option<[Slot; 2]> {
        let far = self.link(cell, Side::Right);
        let can_pass_over = (cell == self.lower_slot(left, Side::Right)) & (far == right.into());
        let can_pass_under = (cell == left.into()) & (far == self.lower_slot(right, Side::Left));
        // Where both cases apply, a wrong guess does no harm: it shows up later as a misplaced vertex.
        if can_pass_over & (!can_pass_under | (self[left].at.y > self[right].at.y)) {
            self[left].down = self.floor(right.into(), Side::Right);
            self.pass_under(right, self.lower_slot(left, Side::Left), Side::Left);
            Some([self[right].links[Side::Left], cell])
        } else if can_pass_under {
            let before = self[left].links[Side::Left];
            self[right].down = self.floor(left.into(), Side::Left);
            self.pass_under(left, self.lower_slot(right, Side::Right), Side::Right);
            Some([before, left.into()])
        } else {
            None
        }
    }

    /// As [`Self::rehang`], and touches `vertex` if something else now covers it.
    #[inline(always)]
    fn pass_under(&mut self, vertex: VertexId, slot: Slot, heading: Side) {
        let old = self[vertex].up;
        self.rehang(vertex, slot, heading);
        if !L::have_same_under(&self[old].label, &self[self[vertex].up].label) {
            self.touch(vertex);
        }
    }

    /// A floating-point filter: true only if `vertex` is strictly between the edges that its walls end
    /// on. If it is false, [`Self::is_under`] and [`Self::is_over`] decide.
    #[inline(always)]
    pub fn is_clearly_placed(&self, vertex: VertexId) -> bool {
        let row = &self[vertex];
        are_clearly_left([self.line(row.up).reversed(), self.line(row.down)], [row.at; 2])
    }

    /// The lowest and the highest edge that leave `vertex` to `side`. With none, they are the sentinels.
    #[inline(always)]
    pub fn outer_edges(&self, vertex: VertexId, side: Side) -> [EdgeId; 2] {
        let lowest = or_top(self[vertex].lowest[side]);
        [lowest, self[lowest].next_down[!side]]
    }

    /// Whether `vertex` is strictly under the line of `edge`.
    #[inline(always)]
    pub fn is_under(&self, vertex: VertexId, edge: EdgeId) -> bool {
        self.line(edge).side(&self.point(vertex)).is_lt()
    }

    /// Whether `vertex` is strictly over the line of `edge`.
    #[inline(always)]
    pub fn is_over(&self, vertex: VertexId, edge: EdgeId) -> bool {
        self.line(edge).side(&self.point(vertex)).is_gt()
    }

    /// Starts loading the row of `vertex`.
    #[inline(always)]
    pub fn prefetch_vertex(&self, vertex: VertexId) {
        self.vertices.prefetch_row(vertex);
    }

    /// Starts loading the rows that `vertex` links to. Going one link further costs more than it saves.
    #[inline(always)]
    pub fn prefetch_around(&self, vertex: VertexId) {
        let row = &self[vertex];
        for edge in [row.up, row.down, or_top(row.lowest[Side::Right]), or_top(row.lowest[Side::Left])] {
            self.edges.prefetch_row(edge);
        }
        for (_, vertex, edge) in row.links.map(Slot::rows) {
            self.vertices.prefetch_row(vertex);
            self.edges.prefetch_row(edge);
        }
    }
}
