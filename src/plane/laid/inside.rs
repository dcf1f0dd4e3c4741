//! Walks along a shape's outline and through its inside, and what they tell of two shapes.
//!
//! - **Needs:** right covers, and for [`Arrangement::relation`] right contacts too.
//! - **Works** as the 1988 paper's search inside a figure. The upper wall of every vertex ends on just
//!   one edge, so the vertices inside a shape form trees that hang from its outline, and a walk of
//!   those needs no marks.
//! - **Keeps** the cost to what lies within the shape, however large the world is.

use std::ops::ControlFlow::{self, Break, Continue};

use rustc_hash::FxHashSet;

use super::arrangement::{Arrangement, ShapeId};
use crate::base::scratch::Stack;
use crate::model::Relation;
use crate::plane::shape::NO_CORNER;
use crate::trapezoids::Side;
use crate::trapezoids::{EdgeId, Place, VertexId};

/// A shape with at most this many corners is quicker to look at corner by corner than by its inside.
const FEW_CORNERS: usize = 32;

impl Arrangement {
    /// Calls `visit` with each vertex on the outline of `shape`, once for each time it passes.
    #[inline]
    pub fn for_each_outline_vertex<B>(
        &self,
        shape: ShapeId,
        mut visit: impl FnMut(VertexId) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let row = &self.shapes[shape];
        for (index, (corner, laid)) in row.outline().iter().zip(&row.corners).enumerate() {
            if corner.is_vacant() {
                continue;
            }
            visit(laid.vertex())?;
            if corner.next != NO_CORNER {
                let end = row.corners[corner.next as usize].vertex();
                let mut inner =
                    self.edges_of_segment(laid.vertex(), shape, index as u32).take_while(|&(_, vertex)| vertex != end);
                inner.try_for_each(|(_, vertex)| visit(vertex))?;
            }
        }
        Continue(())
    }

    /// Calls `visit` with each vertex that `shape` holds, some perhaps twice.
    pub fn for_each_vertex_within<B>(
        &self,
        shape: ShapeId,
        mut visit: impl FnMut(VertexId) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let mut open = Stack::default();
        // Where the outline passes a vertex many times, the inside is still searched once.
        let mut junctions = FxHashSet::default();
        self.for_each_outline_vertex(shape, |start| {
            if self.map.edges_at(start).nth(4).is_some() && !junctions.insert(start) {
                return Continue(());
            }
            open.push(start);
            while let Some(vertex) = open.pop() {
                visit(vertex)?;
                for edge in self.map.fan(vertex, Side::Right).filter(|&edge| self.covers(self.cover_under(edge), shape))
                {
                    open.extend(self.map.walls_under(edge).filter(|&inner| !self.is_on_outline(inner, shape)));
                }
            }
            Continue(())
        })
    }

    /// The edges that the outline of `shape` runs along, some perhaps twice.
    pub fn outline_edges(&self, shape: ShapeId) -> impl Iterator<Item = EdgeId> + '_ {
        let corners = (0..).zip(&self.shapes[shape].corners).filter(|(_, laid)| laid.has_segment());
        corners
            .flat_map(move |(segment, laid)| self.edges_of_segment(laid.vertex(), shape, segment))
            .map(|(edge, _)| edge)
    }

    /// The edges that `shape` holds, some perhaps twice.
    pub fn edges_within(&self, shape: ShapeId) -> Vec<EdgeId> {
        let mut edges = Vec::new();
        let _ = self.for_each_vertex_within::<()>(shape, |vertex| {
            edges.extend(self.map.fan(vertex, Side::Right).filter(|&edge| self.holds(shape, Place::Edge(edge))));
            Continue(())
        });
        edges
    }

    /// The two shapes, with the one first whose inside is likely to be the quicker to search.
    pub fn smaller_first(&self, a: ShapeId, b: ShapeId) -> [ShapeId; 2] {
        let extent = |shape: ShapeId| self.shapes[shape].size().element_sum();
        if extent(a) <= extent(b) { [a, b] } else { [b, a] }
    }

    /// Whether two shapes have a point in common. If so, the first such point is a vertex.
    pub fn search_contact(&self, a: ShapeId, b: ShapeId) -> bool {
        let [small, large] = self.smaller_first(a, b);
        let stop_if = |found: bool| if found { Break(()) } else { Continue(()) };
        let in_large = |vertex| stop_if(self.holds(large, Place::Vertex(vertex)));
        if self.shapes[large].corners.len() > FEW_CORNERS {
            return self.for_each_vertex_within(small, in_large).is_break();
        }
        // The inside may be crowded, and need not be searched if each corner can be looked at.
        let has_corner_in = |own: ShapeId, other: ShapeId| {
            self.shapes[own].corner_vertices().any(|vertex| self.holds(other, Place::Vertex(vertex)))
        };
        has_corner_in(small, large)
            || has_corner_in(large, small)
            || self.for_each_outline_vertex(small, in_large).is_break()
    }

    /// How `a` lies to `b`.
    pub fn relation(&self, a: ShapeId, b: ShapeId) -> Relation {
        if a != b && self.shapes[a].contacts.binary_search(&b).is_err() {
            return Relation::Apart;
        }
        let [small, large] = self.smaller_first(a, b);
        match (self.sticks_out(a, b), self.sticks_out(b, a)) {
            (false, false) => Relation::Equal,
            _ if !self
                .any_place_within(small, |place| self.is_interior(small, place) && self.is_interior(large, place)) =>
            {
                Relation::Touching
            }
            (true, false) => Relation::Contains,
            (false, true) => Relation::Inside,
            (true, true) => Relation::Overlapping,
        }
    }

    /// Whether `shape` has a point outside `other`.
    pub fn sticks_out(&self, shape: ShapeId, other: ShapeId) -> bool {
        self.any_place_within(shape, |place| !self.holds(other, place))
    }

    /// Whether `test` is true of a vertex, an edge or a region between edges that `shape` holds.
    fn any_place_within(&self, shape: ShapeId, test: impl Fn(Place) -> bool) -> bool {
        let search = self.for_each_vertex_within(shape, |vertex| {
            let edges =
                self.map.fan(vertex, Side::Right).flat_map(|edge| [Place::Edge(edge), Place::Cell(edge.into())]);
            if edges.chain([Place::Vertex(vertex)]).any(|place| self.holds(shape, place) && test(place)) {
                Break(())
            } else {
                Continue(())
            }
        });
        search.is_break()
    }

    /// Whether `place` is in the interior of `shape`, as [`Relation`] defines that.
    fn is_interior(&self, shape: ShapeId, place: Place) -> bool {
        let is_filled = self.shapes[shape].fill.is_some();
        match place {
            Place::Edge(edge) if is_filled => self.fills_beside(edge, shape) == [true; 2],
            Place::Vertex(vertex) if is_filled => Side::BOTH
                .into_iter()
                .flat_map(|side| self.map.slots_at(vertex, side))
                .all(|slot| self.covers(self.cover_of(slot), shape)),
            Place::Vertex(vertex) => self.holds(shape, place) && !self.is_loose_end(vertex, shape),
            _ => self.holds(shape, place),
        }
    }

    fn is_loose_end(&self, vertex: VertexId, shape: ShapeId) -> bool {
        self.map.edges_at(vertex).filter(|&edge| self.has_stroke_of(edge, shape)).count() == 1
    }
}
