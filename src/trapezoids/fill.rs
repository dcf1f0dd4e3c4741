//! Laying a sheet: many convex tiles at once.
//!
//! - **Needs:** a [`Tiling`] whose tiles do not overlap, and nothing in the map inside their outline.
//!   The caller checks both between [`TrapezoidalMap::lay_outline`] and [`TrapezoidalMap::fill`].
//! - **Works** with no search inside. Only the outline is traced through the cells. Each wall inside
//!   it ends on a side of the tile that it starts in, so each tile's links follow from its own corners.
//! - **Keeps:** the links outside the outline as they are. Those inside are all overwritten, so the
//!   map is valid again only when `fill` returns.
//!
//! Four tiles, with the walls outside them left out:
//!
//! ```text
//!         after lay_outline                      after fill
//!         ●─────┬─────●─────┬──┬──●              ●────────┬──●────────┬──●
//!        ╱┊     ┊     ┊     ┊  ┊ ╱              ╱┊        ┊ ╱┊        ┊ ╱
//!       ╱ ┊     ┊     ┊     ┊  ┊╱              ╱ ┊        ┊╱ ┊        ┊╱
//!      ●  ┊     ┊     ┊     ┊  ●              ●──┴─────┬──●──┴─────┬──●
//!     ╱┊  ┊     ┊     ┊     ┊ ╱              ╱┊        ┊ ╱┊        ┊ ╱
//!    ╱ ┊  ┊     ┊     ┊     ┊╱              ╱ ┊        ┊╱ ┊        ┊╱
//!   ●──┴──┴─────●─────┴─────●              ●──┴────────●──┴────────●
//! ```

use super::edit_edges::LaidEdge;
use super::locate::Place;
use super::rows::{Edge, Slot, Vertex};
use super::side::Side;
use super::tiling::{SideId, TileSide, Tiling};
use super::{BOTTOM, EdgeId, Labels, TOP, TrapezoidalMap, VertexId};
use crate::exact::{Line, is_before};

impl<L: Labels> TrapezoidalMap<L> {
    /// Lays the outline of the chosen tiles, and says whether each side of it has become just one edge.
    ///
    /// It gives up if `is_fit` turns down a tile, given a label for what that would cover. What was laid
    /// then stays; see [`Self::list_outline`]. `near` is any vertex, from which to find the first corner.
    pub fn lay_outline(
        &mut self,
        tiling: &mut Tiling,
        mut near: Option<VertexId>,
        is_fit: impl Fn(&L, &L::Label, u32) -> bool,
    ) -> bool {
        for index in 0..tiling.outline.len() {
            let mut side = tiling.outline[index];
            if tiling[side].edge != EdgeId::NONE {
                continue;
            }
            let at = tiling[side].from;
            let place = near.map_or_else(|| self.locate(&at), |near| self.locate_from(Some(near), &at));
            if matches!(place, Place::Cell(cell) if !is_fit(&self.labels, &self[self.ceiling(cell)].label, side.tile()))
            {
                return false;
            }
            let mut vertex = self.vertex_for(&at, place);
            tiling[side].vertex = vertex;
            // Go round one loop of the outline. `vertex` is at the start of `side`.
            while tiling[side].edge == EdgeId::NONE {
                let (next, line) = (tiling[side].next, tiling.line(side));
                let to = tiling[next].from;
                tiling.laid.clear();
                vertex = self.lay_segment(vertex, &line, &to.into(), &mut tiling.laid);
                let LaidEdge { edge, is_new } = tiling.laid[0];
                tiling[side].edge = edge;
                side = tiling.name_corner(next, vertex);
                if tiling.laid.len() > 1 || is_new && !is_fit(&self.labels, &self[edge].label, next.tile()) {
                    return false;
                }
            }
            near = Some(vertex);
        }
        tiling.outline.iter().all(|&side| self.is_whole(tiling, side))
    }

    /// Whether a laid side is still one edge.
    #[inline(always)]
    fn is_whole(&self, tiling: &Tiling, side: SideId) -> bool {
        let ([left, right], TileSide { vertex, next, .. }) = (self[tiling[side].edge].ends, tiling[side]);
        ((left == vertex) | (right == vertex)) & ((left == tiling[next].vertex) | (right == tiling[next].vertex))
    }

    /// Lists, once each, the edges along as much of the outline as was laid.
    pub fn list_outline(&mut self, tiling: &mut Tiling, edges: &mut Vec<EdgeId>) {
        edges.clear();
        for index in 0..tiling.outline.len() {
            let side = tiling.outline[index];
            let TileSide { vertex, next, edge, .. } = tiling[side];
            if edge != EdgeId::NONE && self.is_whole(tiling, side) {
                edges.push(edge);
            } else if edge != EdgeId::NONE {
                // The side was cut. Laying it again adds nothing, and lists its edges.
                tiling.laid.clear();
                self.lay_segment(vertex, &tiling.line(side), &tiling[next].from.into(), &mut tiling.laid);
                edges.extend(tiling.laid.iter().map(|part| part.edge));
            }
        }
        edges.sort_unstable();
        edges.dedup();
    }

    /// Whether `test` passes the floor of each cell under `edge`.
    #[inline(always)]
    pub fn all_floors_under(&self, edge: EdgeId, test: impl Fn(&L::Label) -> bool) -> bool {
        let passes = |cell: Slot| test(&self[self.floor(cell, Side::Right)].label);
        passes(edge.into()) && self.walls_under(edge).all(|vertex| passes(vertex.into()))
    }

    /// Adds the inner vertices and edges of tiles that do not overlap, and whose outline is laid
    /// with nothing inside. `label` gets the line of each new edge, and the tile under it.
    pub fn fill(&mut self, tiling: &mut Tiling, mut label: impl FnMut(&mut L, &Line, u32) -> L::Label) {
        // A fan is closed by a link from its lowest edge to its highest, which no one tile knows. So
        // the highest edges are listed, first as they are now, and the fans are closed at the end.
        let mut highest = std::mem::take(&mut tiling.highest);
        highest.clear();
        highest.extend(tiling.outline.iter().map(|&side| tiling[side].vertex).map(|vertex| {
            let on = |side: Side| self.outer_edges(vertex, side)[1];
            (vertex, [on(Side::Left), on(Side::Right)])
        }));

        // Add the rows, with links that mean nothing yet. Each inner vertex has an edge to its left, so
        // it is the start of an upper side.
        for index in 0..tiling.inner.len() {
            let side = tiling.inner[index];
            if let TileSide { vertex: VertexId::NONE, from, .. } = tiling[side] {
                let vertex = self.vertices.add(Vertex::new(from, TOP.into(), TOP, BOTTOM));
                self.posts.add(vertex, from);
                tiling.name_corner(side, vertex);
            }
        }
        for index in 0..tiling.inner.len() {
            let side = tiling.inner[index];
            let (right, left) = (tiling[side], tiling[tiling[side].twin]);
            let label = label(&mut self.labels, &Line { from: left.from, to: right.from }, side.tile());
            let (ends, links) = ([left.vertex, right.vertex], [TOP.into(); 2]);
            let edge = self.edges.add(Edge { ends, links, next_down: [EdgeId::NONE; 2], label });
            (tiling[side].edge, tiling[right.twin].edge) = (edge, edge);
        }
        tiling.firsts().iter().for_each(|&first| self.link_tile(tiling, first, &mut highest));
        for &(vertex, highest) in &highest {
            for side in Side::BOTH {
                if let Some(lowest) = self.lowest(vertex, side) {
                    self[lowest].next_down[!side] = highest[side];
                }
            }
        }
        tiling.highest = highest;
    }

    /// Links the cells of one tile from left to right, by merging its `lower` and its `upper` sides.
    ///
    /// Sides run anticlockwise, so `lower` ends at the start of the side after it, and the right end
    /// of `upper` is its own start. Each corner ends the cell that starts at `slot`:
    ///
    /// ```text
    ///   a lower corner comes first               an upper corner comes first
    ///        upper.edge                               upper.edge   upper.vertex   next.edge
    ///   ───┬───────────────┬────────────         ───┬───────────────────●─────────────────
    ///   [slot]<─────>[next.vertex]               [slot]<───>[upper.edge]┊[next.edge]
    ///      ┊               ┊                        ┊                   ┊
    ///   ───┴───────────────●────────────         ───┴───────────────────┴─────────────────
    ///    lower.edge   next.vertex   next.edge         lower.edge
    /// ```
    ///
    /// At the leftmost and the rightmost corner, the two sides are neighbours in a fan.
    #[inline(always)]
    fn link_tile(&mut self, tiling: &Tiling, first: SideId, highest: &mut Vec<(VertexId, [EdgeId; 2])>) {
        let (mut lower, mut upper) = (&tiling[first], &tiling[tiling[first].previous]);
        self[upper.edge].next_down[Side::Left] = lower.edge;
        let mut slot = Slot::from(upper.edge);
        loop {
            let next = &tiling[lower.next];
            if next.vertex == upper.vertex {
                self.chain(slot, upper.edge.into(), Side::Right);
                self[upper.edge].next_down[Side::Right] = lower.edge;
                return;
            } else if is_before(next.from, upper.from) {
                self[next.vertex].up = upper.edge;
                self.chain(slot, next.vertex.into(), Side::Right);
                highest.push((next.vertex, [lower.edge, next.edge]));
                (slot, lower) = (next.vertex.into(), next);
            } else {
                let next = &tiling[upper.previous];
                self.chain(slot, upper.edge.into(), Side::Right);
                self[upper.vertex].down = lower.edge;
                self[upper.vertex].lowest = [upper.edge, next.edge];
                (slot, upper) = (next.edge.into(), next);
            }
        }
    }
}
