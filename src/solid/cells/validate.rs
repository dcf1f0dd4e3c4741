//! Checks every invariant of the cells.

use glam::DVec3;

use super::cell::Cell;
use super::free::doubled_area;
use super::search::CellSearch;
use crate::base::invariant::{InvariantError, ensure};
use crate::bvh::Aabb3;
use crate::exact::space::{Plane, Probe, RationalPoint, normal_signs};
use crate::model::{Key, ShapeError};
use crate::solid::corefine::Projection;
use crate::solid::kd_tree::KdBox;
use crate::solid::model::SolidModel;
use crate::solid::room::{CellId, Polygon, Room};

/// An area, and how far off the rounding of its corners may put it.
fn area(corners: &[DVec3]) -> [f64; 2] {
    [doubled_area(corners) / 2.0, Aabb3::around(corners.iter().copied()).half_size().element_sum() / 16.0 + 1e-3]
}

impl<K: Key> SolidModel<K> {
    /// Checks every invariant of the model. This works out all cells, and is meant for tests.
    pub fn validate(&self) -> Result<(), InvariantError> {
        self.shapes.validate(|body| body.place.bounds.to_f32())?;
        // If each side of each cell is covered just once by its neighbours, and each room's volume is
        // that of its cells, then the cells tile space.
        let search = self.cell_search();
        for room in search.rooms_in(&KdBox::ALL.bounds()).map_err(|error| InvariantError(error.to_string()))? {
            room.validate()?;
            let cells = room.cells().map(|id| Cell { model: self, room, id });
            let volume: f64 = cells.clone().map(|cell| cell.volume()).sum::<f64>() / self.grid.step().powi(3);
            let size = room.bounds().size();
            let missing = volume - size.element_product();
            ensure!(missing.abs() <= size.length_squared(), "the cells do not fill {:?}", room.bounds());
            self.validate_faces(room)?;
            cells.clone().try_for_each(|cell| validate_cell(&search, cell))?;
        }
        Ok(())
    }

    fn validate_faces(&self, room: &Room) -> Result<(), InvariantError> {
        let bounds = |cell| room.side(cell, 0, 0).bounds().union(&room.side(cell, 0, 1).bounds());
        let boxes: Vec<_> = room.cells().map(|cell| (cell, bounds(cell))).collect();
        let mut fault = None;
        self.any_triangle_within(room.bounds(), |row, index, triangle| {
            if normal_signs(&triangle) != [0; 3] {
                let (plane, edges) = (Plane::of(&triangle), Projection::of(&triangle).edge_planes(triangle));
                let corners = triangle.map(RationalPoint::from).into_iter().zip(edges).collect();
                let face = Polygon { support: &plane, corners };
                let is_cut = |&(cell, bounds): &(CellId, Aabb3)| {
                    let mut sides = (0..6).map(|side| (room.plane(cell, side / 2, side % 2), [1, -1][side % 2]));
                    bounds.meets(&Aabb3::around(triangle))
                        && sides.try_fold(face.clone(), |part, (plane, inward)| part.clip(plane, inward)).is_some()
                };
                fault =
                    boxes.iter().any(is_cut).then(|| format!("triangle {index} of {:?} goes through a cell", row.key));
            }
            fault.is_some()
        });
        fault.map_or(Ok(()), |fault| Err(InvariantError(fault)))
    }
}

fn validate_cell<'a, K: Key>(search: &CellSearch<'a, K>, cell: Cell<'a, K>) -> Result<(), InvariantError> {
    let refused = |error: ShapeError| InvariantError(error.to_string());
    let corners: [&RationalPoint; 8] = std::array::from_fn(|bits| cell.room.corner(cell.id, bits));
    let probe = Probe { point: RationalPoint::mean(corners.into_iter()), perturbation: 1 };
    for side in cell.sides() {
        let (plane, inward) = (cell.room.plane(cell.id, side.axis, side.end), [1, -1][side.end]);
        let is_behind = |corner| plane.side(corner) == -inward;
        ensure!(plane.side(&probe.point) == inward && !corners.into_iter().any(is_behind), "{cell:?} is inside out");
        let end_of = |bounds: &Aabb3| [bounds.low, bounds.high][side.end][side.axis];
        if !side.is_on_border() || end_of(cell.room.bounds()) != end_of(&KdBox::ALL.bounds()) {
            let shared = search.across(&side).map_err(refused)?.into_iter().map(|other| side.shared_with(&other));
            let shared: Vec<_> = shared.collect();
            ensure!(shared.iter().all(Option::is_some), "{cell:?} has a neighbour that shares no area with it");
            let whole = area(&side.corners().map(|corner| corner.at));
            let [rest, error] = shared
                .iter()
                .flatten()
                .map(|part| area(&part.points()))
                .fold(whole, |[rest, error], part| [rest - part[0], error + part[1]]);
            ensure!(rest.abs() <= error + 1e-12 * whole[0], "the neighbours of {cell:?} leave {rest} of a side");
        }
    }
    ensure!(search.locate(&probe).map_err(refused)? == cell, "another cell holds the middle of {cell:?}");
    let cover = search.model.cover_by_ray(&probe);
    ensure!(*cover == *cell.cover(), "{cell:?} is covered by {cover:?}");
    Ok(())
}
