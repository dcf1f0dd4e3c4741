//! How two shapes lie to each other.

use std::ops::ControlFlow::{Break, Continue};

use super::arrangement::{Arrangement, ShapeId};
use super::map::{Place, Side, VertexId};

/// How a first shape lies to a second. Shapes are closed sets.
///
/// The interior of a filled shape is what its rings enclose, that of a polyline is all but its
/// loose ends, and that of a point is the point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "the six cases leave no other")]
pub enum Relation {
    /// They have no point in common.
    Apart,
    /// They have points in common, but their interiors have none.
    Touching,
    /// Their interiors meet, and each has points outside the other.
    Overlapping,
    /// Their interiors meet, and the first holds all of the second.
    Contains,
    /// Their interiors meet, and the second holds all of the first.
    Inside,
    /// They are the same set of points.
    Equal,
}

impl Arrangement {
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

    fn is_interior(&self, shape: ShapeId, place: Place) -> bool {
        let is_filled = self.shapes[shape].fill.is_some();
        match place {
            Place::Edge(edge) if is_filled => {
                [self.cover_under(edge), self.cover_over(edge)].iter().all(|&cover| self.covers(cover, shape))
            }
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
