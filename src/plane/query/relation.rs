//! How two shapes lie to each other.

use std::ops::ControlFlow::{Break, Continue};

use crate::bvh::Aabb;
use crate::exact::{compare_distance, round};
use crate::model::{Key, Relation, Scope, ShapeError};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{Capsule, Kind, PlaneRow};
use crate::plane::visitors::{Obstacles, Surroundings};
use crate::trapezoids::Window;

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
                self.with_cells_of(&[a.id, b.id], |cells, pair| cells.relation(pair[0], pair[1]))
            }
        }
    }
}

impl Capsule {
    fn holds_all(&self, other: &Self) -> bool {
        let clearance = self.radius - other.radius;
        clearance >= 0.0 && other.ends.iter().all(|&end| compare_distance(end, self.ends, clearance).is_le())
    }
}

impl<K: Key> Surroundings<'_, K> {
    /// How a capsule lies to a polygon that it meets.
    fn relation_to_polygon(&self, capsule: &Capsule, polygon: &PlaneRow<K>) -> Relation {
        let mut is_cut = false;
        let mut cut_by = |side| is_cut |= capsule.compare(&Capsule::segment(side)).is_lt();
        if polygon.kind == Kind::Intricate && polygon.outline.fill().is_some() {
            // Only the edges with the inside on just one side bound it.
            let (cells, shape, Aabb { low, high }) =
                (self.laid().cells(), self.laid().shape(polygon.id), capsule.bounds());
            Obstacles { cells, accepts: &|other| other == shape }.for_each_edge(&Window::around(low, high), |edge| {
                if matches!(cells.fills_beside(edge, shape), [true, false] | [false, true]) {
                    cut_by(cells.map.ends(edge).map(round));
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
