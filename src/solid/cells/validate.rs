//! Checks every invariant of the cells.

use glam::DVec3;

use super::cell::Cell;
use super::kd_leaf::Room;
use super::kd_tree::{Fences, Visit};
use super::portal::Polygon;
use crate::base::invariant::{InvariantError, ensure};
use crate::bvh::Aabb3;
use crate::exact::space::{Plane, Probe, Spot, normal_signs};
use crate::model::{Key, ShapeError};
use crate::solid::boolean::Outlook;
use crate::solid::model::SolidModel;

/// An area, and how far off the rounding of its corners may put it.
fn area(corners: &[DVec3]) -> [f64; 2] {
    let doubled: DVec3 = corners.windows(2).map(|pair| (pair[0] - corners[0]).cross(pair[1] - corners[0])).sum();
    [doubled.length() / 2.0, Aabb3::around(corners.iter().copied()).half_size().element_sum() / 16.0 + 1e-3]
}

impl<K: Key> SolidModel<K> {
    /// If each side of each cell is covered just once by its neighbours, and each room's volume is
    /// that of its cells, then the cells tile space.
    pub(crate) fn validate_cells(&self) -> Result<(), InvariantError> {
        let visit = self.visit();
        for room in visit.rooms_in(&Fences::ALL.bounds()).map_err(|error| InvariantError(error.to_string()))? {
            let cells = (0..room.cells.len() as u32).map(|index| Cell { model: self, room, index });
            let volume: f64 = cells.clone().map(|cell| cell.volume()).sum::<f64>() / self.grid.step().powi(3);
            let size = room.fences.bounds().half_size() * 2.0;
            ensure!(
                (volume - size.element_product()).abs() <= size.length_squared(),
                "the cells do not fill {:?}",
                room.fences
            );
            self.validate_faces(room)?;
            cells.clone().try_for_each(|cell| validate_cell(&visit, cell))?;
        }
        Ok(())
    }

    fn validate_faces(&self, room: &Room) -> Result<(), InvariantError> {
        let boxes: Vec<_> = (0..room.cells.len() as u32)
            .map(|cell| room.side(cell, 0, 0).bounds().union(&room.side(cell, 0, 1).bounds()))
            .collect();
        let mut fault = None;
        self.any_triangle_within(&room.fences, |row, index, triangle| {
            // Two faces of a solid that lie back to back along Z enclose nothing, and need no wall.
            let is_wall = normal_signs(&triangle)[2] == 0 && row.solid.is_solid();
            if normal_signs(&triangle) != [0; 3] && !is_wall {
                let (plane, edges) = (Plane::of(&triangle), Outlook::of(&triangle).edge_planes(triangle));
                let face = Polygon::new(&plane, triangle.map(Spot::from).into_iter().zip(edges).collect());
                let is_cut = |&cell: &u32| {
                    let mut sides = (0..6).map(|side| (room.plane(cell, side / 2, side % 2), [1, -1][side % 2]));
                    boxes[cell as usize].meets(&Aabb3::around(triangle))
                        && sides.try_fold(face.clone(), |part, (plane, inward)| part.clip(plane, inward)).is_some()
                };
                fault = (0..room.cells.len() as u32)
                    .find(is_cut)
                    .map(|_| format!("triangle {index} of {:?} goes through a cell", row.key));
            }
            fault.is_some()
        });
        fault.map_or(Ok(()), |fault| Err(InvariantError(fault)))
    }
}

fn validate_cell<'a, K: Key>(visit: &Visit<'a, K>, cell: Cell<'a, K>) -> Result<(), InvariantError> {
    let refused = |error: ShapeError| InvariantError(error.to_string());
    let corners: [Spot; 8] = std::array::from_fn(|bits| cell.room.corner(cell.index, bits));
    let probe = Probe { spot: Spot::mean(corners.iter()), lean: 1 };
    for side in cell.sides() {
        let (plane, inward) = (cell.room.plane(cell.index, side.axis, side.end), [1, -1][side.end]);
        ensure!(
            plane.side(&probe.spot) == inward && corners.iter().all(|corner| plane.side(corner) != -inward),
            "{cell:?} is inside out"
        );
        if cell.room.fences.0[side.end][side.axis] != Fences::ALL.0[side.end][side.axis] {
            let shared = visit.across(&side).map_err(refused)?.into_iter().filter_map(|other| side.shared_with(&other));
            let whole = area(&side.corners().map(|corner| corner.at));
            let [rest, error] = shared
                .map(|part| area(&part.points()))
                .fold(whole, |[rest, error], part| [rest - part[0], error + part[1]]);
            ensure!(rest.abs() <= error + 1e-12 * whole[0], "the neighbours of {cell:?} leave {rest} of a side");
        }
    }
    ensure!(visit.locate(&probe).map_err(refused)? == cell, "another cell holds the middle of {cell:?}");
    let mut cover = Vec::new();
    visit.model.search_in(&Aabb3::around([probe.spot.at]), &mut 0.0, |row, _| {
        cover.push((row.id, row.placed().winding(&probe)))
    });
    cover.retain(|entry| entry.1 != 0);
    cover.sort_unstable();
    ensure!(cover == cell.cover(), "{cell:?} is covered by {cover:?}");
    Ok(())
}
