//! Checks every invariant of a room's tables. What they say of space is checked in `cells/validate.rs`.

use super::skeleton::is_in_column;
use super::tables::{CellId, Room, SpokeId};
use crate::base::invariant::{InvariantError, ensure};

impl Room {
    pub fn validate(&self) -> Result<(), InvariantError> {
        for (before, after) in self.columns.ids().zip(self.columns.ids().skip(1)) {
            let ([a, b], column) = ([before, after].map(|column| self.point_of(column)), &self.columns[after]);
            let order = [0, 1].map(|axis| a.compare_along(axis, &b));
            ensure!(order[0].then(order[1]).is_lt(), "{after:?} is out of order");
            ensure!(
                column.rank - self.columns[before].rank == u32::from(order[0].is_lt()),
                "{after:?} has a wrong rank"
            );
            ensure!(
                (b.at.truncate() - column.at).abs().max_element() <= column.error,
                "{after:?} is not where it says"
            );
        }
        let corners = self.vertices.iter().filter_map(|vertex| vertex.corner.get());
        ensure!(corners.eq(self.skeleton.corners.ids()), "the vertices are not the corners in order");
        for (id, vertex) in self.vertices.ids().zip(self.vertices.iter()) {
            let is_in_place = match vertex.corner.get() {
                Some(corner) => is_in_column(&self.skeleton.corners[corner], &self.point_of(vertex.column)),
                None => vertex.spokes.len() == 2,
            };
            ensure!(is_in_place, "{id:?} is neither a corner of its column nor on an edge");
            ensure!(vertex.spokes.clone().all(|spoke| self.spokes[SpokeId(spoke)].vertex == id), "{id:?} lost a spoke");
        }
        self.spokes.ids().try_for_each(|spoke| self.validate_spoke(spoke))?;
        self.cells.ids().try_for_each(|cell| self.validate_slots(cell))
    }

    fn validate_spoke(&self, spoke: SpokeId) -> Result<(), InvariantError> {
        let (twin, edge, column) = (self.spokes[spoke].twin, self.spokes[spoke].edge, self.column_of(spoke));
        let is_paired =
            twin.get().is_some_and(|twin| self.spokes[twin].twin == spoke && self.spokes[twin].edge == edge);
        ensure!(is_paired && self.column_of(twin) != column, "{spoke:?} has no twin");
        for side in 0..2 {
            let wings = self.skeleton.wings(edge, side);
            for (layer, cell) in self.layers(spoke, side).iter().enumerate().filter(|entry| *entry.1 != CellId::NONE) {
                let ([start, end], hull) = (self.span(*cell), self.hull(*cell));
                let is_there =
                    if twin < spoke { start < column && column <= end } else { start <= column && column < end };
                let is_floor = |wing| hull.faces[0] == wing;
                let floors =
                    wings[..layer].iter().rev().enumerate().take_while(|(depth, wing)| *depth == 0 || wing.is_flush);
                let is_between = floors.last().is_none_or(|(_, wing)| is_floor(wing.face))
                    && wings.get(layer).is_none_or(|wing| hull.faces[1] == wing.face);
                ensure!(is_there && is_between, "{cell:?} is not where the table of {spoke:?} has it");
            }
        }
        Ok(())
    }

    fn validate_slots(&self, cell: CellId) -> Result<(), InvariantError> {
        let (row, span, hull) = (&self.cells[cell], self.span(cell), self.hull(cell));
        ensure!(span[0] < span[1], "{cell:?} ends before it starts");
        ensure!(hull.walls.iter().all(|wall| wall.get().is_some()), "{cell:?} has no wall");
        let ended = self.columns[span[1]].ended.clone().map(|index| self.ended[index as usize]);
        ensure!(self.columns[span[0]].started.contains(&cell.0) && { ended }.any(|at| at == cell), "{cell:?} is lost");
        for (end, side) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let Some(other) = row.slots[end].links[side].get() else { continue };
            let is_mutual =
                self.cells[other].slots[1 - end].links[side] == cell && self.span(other)[1 - end] == span[end];
            let is_alike = self.cells[other].cover == row.cover && self.hull(other).faces == hull.faces;
            ensure!(is_mutual && is_alike, "the link of {cell:?} to {other:?} is wrong");
        }
        Ok(())
    }
}
