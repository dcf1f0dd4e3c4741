//! Laying many convex tiles at once.
//!
//! Only their outline is traced through the cells. If nothing else is inside it, each wall there
//! ends on a side of the tile that it starts in, so the links follow from the tiles alone.

use super::edit::LaidEdge;
use super::locate::Place;
use super::tiling::{SideId, TileSide, Tiling};
use super::vertex::Vertex;
use super::{BOTTOM, Edge, EdgeId, Labels, Side, Slot, SlotOwner, TOP, TrapezoidalMap, VertexId};
use crate::exact::{Line, is_before};

impl<L: Labels> TrapezoidalMap<L> {
    /// Lays the outline of the chosen tiles, and says whether each side of it has become just one edge. It
    /// gives up if `is_fit` turns down a tile, given a label for what it would cover. `near` is any vertex.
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
            while tiling[side].edge == EdgeId::NONE {
                let (next, line) = (tiling[side].next, tiling.line(side));
                let to = tiling[next].from;
                tiling.pieces.clear();
                vertex = self.lay_segment(vertex, &line, &to.into(), &mut tiling.pieces);
                let LaidEdge { edge, is_new } = tiling.pieces[0];
                tiling[side].edge = edge;
                side = tiling.name_corner(next, vertex);
                if tiling.pieces.len() > 1 || is_new && !is_fit(&self.labels, &self[edge].label, next.tile()) {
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
                tiling.pieces.clear();
                self.lay_segment(vertex, &tiling.line(side), &tiling[next].from.into(), &mut tiling.pieces);
                edges.extend(tiling.pieces.iter().map(|piece| piece.edge));
            }
        }
        edges.sort_unstable();
        edges.dedup();
    }

    /// Whether `test` passes the floor of each cell under `edge`.
    #[inline(always)]
    pub fn all_floors_under(&self, edge: EdgeId, test: impl Fn(&L::Label) -> bool) -> bool {
        let mut slot = Slot::from(edge);
        while test(&self[self.floor(slot, Side::Right)].label) {
            slot = self.link(slot, Side::Right);
            if let SlotOwner::Edge(_) = slot.owner() {
                return true;
            }
        }
        false
    }

    /// Adds the inner vertices and edges of tiles that do not overlap, and whose outline is laid
    /// with nothing inside. `label` gets the line of each new edge, and the tile under it.
    #[inline]
    pub fn fill(&mut self, tiling: &mut Tiling, mut label: impl FnMut(&mut L, &Line, u32) -> L::Label) {
        let mut highest = std::mem::take(&mut tiling.highest);
        highest.clear();
        highest.extend(tiling.outline.iter().map(|&side| tiling[side].vertex).map(|vertex| {
            let on = |side: Side| self.outer_edges(vertex, side)[1];
            (vertex, [on(Side::Left), on(Side::Right)])
        }));

        // An inner vertex is the right end of an inner edge.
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

    /// Links the cells of one tile, going right along its lower and its upper sides.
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
