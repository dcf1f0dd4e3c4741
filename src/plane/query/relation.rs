//! How two shapes lie to each other.

use std::ops::ControlFlow::{Break, Continue};

use crate::exact::{compare_distance, round};
use crate::model::{Key, Relation, Scope, ShapeError};
use crate::plane::laid::{Arrangement, ShapeId};
use crate::plane::model::{PlaneModel, PlaneRow};
use crate::plane::shape::{Capsule, Kind};
use crate::plane::visitors::{Obstacles, Surroundings};
use crate::trapezoids::{Place, Side, VertexId, Window};

impl<K: Key> PlaneModel<K> {
    /// How `a` lies to `b`, whatever their layers.
    pub fn relation(&self, a: K, b: K) -> Result<Relation, ShapeError> {
        let (a, b, all) = (self.shapes.row(a)?, self.shapes.row(b)?, self.surroundings(Scope::ALL));
        match (a.round(), b.round()) {
            _ if a.id != b.id && !all.meet(a, b) => Ok(Relation::Apart),
            (Some(a), Some(b)) if a.compare(b).is_eq() => Ok(Relation::Touching),
            (Some(a), Some(b)) => Ok(Relation::of_overlap(a.holds_all(b), b.holds_all(a))),
            (Some(a), None) => Ok(all.relation_to_polygon(a, b)),
            (None, Some(b)) => Ok(all.relation_to_polygon(b, a).reversed()),
            (None, None) => {
                // It may hold the lock on the cells.
                drop(all);
                self.with_cells_of(&[a.id, b.id], |core, pair| core.relation(pair[0], pair[1]))
            }
        }
    }
}

impl Capsule {
    fn holds_all(&self, other: &Self) -> bool {
        let room = self.radius - other.radius;
        room >= 0.0 && other.ends.iter().all(|&end| compare_distance(end, self.ends, room).is_le())
    }
}

impl<K: Key> Surroundings<'_, K> {
    /// How a capsule lies to a polygon that it meets.
    fn relation_to_polygon(&self, capsule: &Capsule, polygon: &PlaneRow<K>) -> Relation {
        let mut is_cut = false;
        let mut cut_by = |side| is_cut |= capsule.compare(&Capsule::segment(side)).is_lt();
        if polygon.kind == Kind::Intricate && polygon.outline.fill().is_some() {
            // Only the edges with the inside on just one side bound it.
            let (core, shape, [low, high]) = (&self.laid().core, self.laid().shape(polygon.id), capsule.bounds());
            Obstacles { core, accepts: &|other| other == shape }.for_each_edge(&Window::around(low, high), |edge| {
                if core.covers(core.cover_under(edge), shape) != core.covers(core.cover_over(edge), shape) {
                    cut_by(core.map.ends(edge).map(round));
                }
            });
        } else {
            polygon.for_each_side(&self.grid, &mut cut_by);
        }
        if is_cut {
            let is_held = |side| if capsule.holds_all(&Capsule::segment(side)) { Continue(()) } else { Break(()) };
            Relation::of_overlap(polygon.try_sides(&self.grid, is_held).is_continue(), false)
        } else if self.holds(polygon, capsule.ends[0]) {
            Relation::Inside
        } else {
            Relation::Touching
        }
    }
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
