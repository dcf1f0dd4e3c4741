//! Inserting and removing a vertex: in a cell, or on an edge, which that splits or joins.

use super::locate::Place;
use super::rows::{Edge, Slot, SlotOwner, Vertex};
use super::side::{Side, for_heading};
use super::{EdgeId, Labels, TrapezoidalMap, VertexId};
use crate::exact::ExactPoint;

impl<L: Labels> TrapezoidalMap<L> {
    /// The vertex at `point`, which is at `place`. It is made if there is none.
    pub fn vertex_for(&mut self, point: &impl ExactPoint, place: Place) -> VertexId {
        match place {
            Place::Vertex(vertex) => vertex,
            Place::Edge(edge) => self.split_edge(edge, point),
            Place::Cell(cell) => self.add_vertex(point, cell, Side::Right, self.floor(cell, Side::Right)),
        }
    }

    /// Removes `vertex` if it is not pinned and is needless: it has no edges, or just one to each side,
    /// whose labels `continues` accepts as parts of one straight edge.
    pub fn tidy(&mut self, vertex: VertexId, continues: impl FnOnce(&L::Label, &L::Label) -> bool) {
        let [left, right] = self[vertex].lowest;
        if self[vertex].pins() > 0 {
            return;
        }
        match (left.get(), right.get()) {
            (None, None) => self.free_vertex(vertex),
            (Some(left), Some(right))
                if self[left].next_down[Side::Right] == left
                    && self[right].next_down[Side::Left] == right
                    && continues(&self[left].label, &self[right].label) =>
            {
                self.join_edges(vertex);
            }
            _ => {}
        }
    }

    /// Adds a vertex with no edges to the cell to `heading` of `slot`. Its lower wall ends on `down`.
    ///
    /// ```text
    ///   before                            after
    ///   ───┬───────────────────┬───       ───┬──────────┬──────────┬───  ceiling(slot)
    ///   [slot]<──────────────>[ ]         [slot]<──>[vertex]<────>[ ]
    ///      ┊         × point   ┊             ┊          ● vertex   ┊
    ///   ───┴───────────────────┴───       ───┴──────────┴──────────┴───  down
    /// ```
    #[inline(always)]
    pub(super) fn add_vertex(&mut self, point: &impl ExactPoint, slot: Slot, heading: Side, down: EdgeId) -> VertexId {
        let at = point.approximate();
        let mut row = Vertex::new(at, slot, self.ceiling(slot), down);
        row.set_crossing(point.lines().map(|lines| self.crossings.add(*lines)));
        let vertex = self.vertices.add(row);
        self.link_after(vertex, slot, heading);
        self.posts.add(vertex, at);
        self.touch(vertex);
        vertex
    }

    /// Undoes [`Self::add_vertex`]: its figure, read from right to left. No edge may end at `vertex`.
    fn free_vertex(&mut self, vertex: VertexId) {
        self.touch(self.vertex_at(self[vertex].links[Side::Left], Side::Left));
        self.unlink(vertex);
        if let Some(crossing) = self[vertex].crossing() {
            self.crossings.free(crossing);
        }
        self.posts.remove(vertex);
        self[vertex].up = EdgeId::NONE;
        self.vertices.free(vertex);
    }

    /// Puts a vertex on `edge`, at `point`.
    pub(super) fn split_edge(&mut self, edge: EdgeId, point: &impl ExactPoint) -> VertexId {
        // Each wall that ends on the new edge must be updated. The shorter half is likely to have fewer.
        let side = self.nearer_end(edge, point);
        for_heading!(side, self.split_off(edge, point, side))
    }

    /// Makes the part of `edge` to `side` of `point` a new edge, `half`. With `side` on the left:
    ///
    /// ```text
    ///   before  ───┬───────┬───────────────────────────────────┬───
    ///              ┊    [over]<──────────────────────────────>[ ]
    ///              ┊       ● a          point                  ┊
    ///              ●───────┴──┬───────────×───────────┬────────●  edge
    ///           [edge]<───>[under]<───────────────>[rest]<─>[edge]
    ///              ┊          ● b                     ●        ┊
    ///           ───┴──────────┴───────────────────────┴────────┴───  floor
    ///
    ///   after   ───┬───────┬──────────────┬────────────────────┬───
    ///              ┊    [over]<──────>[middle]<──────────────>[ ]
    ///              ┊       ● a            ┊                    ┊        a.down = half
    ///        half  ●───────┴──┬───────────●───────────┬────────●  edge
    ///           [half]<───>[under]<>[half]┊[edge]<>[rest]<─>[edge]      b.up = half
    ///              ┊          ● b         ┊           ●        ┊
    ///           ───┴──────────┴───────────┴───────────┴────────┴───  floor
    /// ```
    #[inline(always)]
    fn split_off(&mut self, edge: EdgeId, point: &impl ExactPoint, side: Side) -> VertexId {
        let (old, inward) = (self[edge], !side);
        let label = self.labels.duplicate(&old.label);
        let half = self.edges.add(Edge { label, ..old });

        // Walk in from the end to the cells under and over `point`. Each wall passed ends on `half`.
        let mut under = Slot::from(edge);
        while let SlotOwner::Vertex(vertex) = self.link(under, inward).owner()
            && inward.order(&self.point(vertex), point).is_lt()
        {
            self[vertex].up = half;
            self.walls_cut += 1;
            under = vertex.into();
        }
        let mut over = self.slot_over(edge, inward);
        loop {
            let vertex = self.far_vertex(over, inward);
            if inward.order(&self.point(vertex), point).is_ge() {
                break;
            }
            self[vertex].down = half;
            self.walls_cut += 1;
            over = self.lower_slot(vertex, inward);
        }
        let floor = self.floor(under, inward);

        // Cut the ring in two after `under`.
        if under == edge.into() {
            self[half].links = [half.into(); 2];
        } else {
            let rest = self.link(under, inward);
            self.chain(half.into(), old.links[inward], inward);
            self.chain(under, half.into(), inward);
            self.chain(edge.into(), rest, inward);
        }
        self.replace_in_fan(old.ends[side], inward, edge, half);

        let middle = self.add_vertex(point, over, !side, floor);
        for (part, end) in [(edge, side), (half, !side)] {
            self[part].ends[end] = middle;
            self[part].next_down[end] = part;
            self[middle].lowest[!end] = part;
        }
        self[middle].mark_shared();
        middle
    }

    /// Undoes [`Self::split_edge`] at `middle`. The longer edge is `kept`, and takes the walls of the
    /// other, which is to `side`. With `side` on the right:
    ///
    /// ```text
    ///   before  ───┬──────────────────────┬──────────┬─────────┬───
    ///             [ ]<───────────────>[middle]<────>[a]<─────>[ ]
    ///              ┊                      ┊          ● a       ┊
    ///        kept  ●───────┬──────────────●──────────┴─┬───────● end  lost
    ///           [kept]<>[previous]<>[kept]┊[lost]<─>[next]<>[lost]
    ///              ┊       ●              ┊            ● b     ┊
    ///           ───┴───────┴──────────────┴────────────┴───────┴───
    ///
    ///   after   ───┬─────────────────────────────────┬─────────┬───
    ///             [ ]<─────────────────────────────>[a]<─────>[ ]
    ///              ┊                                 ● a       ┊        a.down = kept
    ///        kept  ●───────┬─────────────────────────┴─┬───────● end
    ///           [kept]<>[previous]<────────────────>[next]<>[kept]      b.up = kept
    ///              ┊       ●                           ● b     ┊
    ///           ───┴───────┴───────────────────────────┴───────┴───
    /// ```
    fn join_edges(&mut self, middle: VertexId) {
        let halves = self[middle].lowest;
        let [left, right] = Side::BOTH.map(|side| self[self[halves[side]].ends[side]].at.x);
        let side = if 2.0 * self[middle].at.x < left + right { Side::Left } else { Side::Right };
        let (kept, lost) = (halves[!side], halves[side]);
        let end = self[lost].ends[side];
        // The last cell under the left half gets a new right end.
        self.touch(self.vertex_at(self[halves[Side::Left]].links[Side::Left], Side::Left));

        // The lower walls that end on `lost`, by rotary search.
        let mut over = Slot::from(middle);
        loop {
            let vertex = self.far_vertex(over, side);
            if vertex == end {
                break;
            }
            self[vertex].down = kept;
            over = self.lower_slot(vertex, side);
        }
        // The upper walls that end on it, which move to the ring of `kept` in their order.
        let (mut previous, mut next) = (self[kept].links[!side], self[lost].links[side]);
        while let SlotOwner::Vertex(vertex) = next.owner() {
            next = self[vertex].links[side];
            self[vertex].up = kept;
            self.chain(previous, vertex.into(), side);
            self.touch(vertex);
            previous = vertex.into();
        }
        self.chain(previous, kept.into(), side);

        self.replace_in_fan(end, !side, lost, kept);
        self[kept].ends[side] = end;
        self.touch(self[kept].ends[Side::Left]);
        self.free_edge(lost);
        self.free_vertex(middle);
    }
}
