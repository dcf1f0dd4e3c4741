//! One vertex's table, with positions for its pointers. `cells::describe` puts that into words and lines.

use glam::DVec3;

use super::tables::{CellId, Room, SpokeId, VertexId};
use crate::model::RowId;

/// One of the cells and faces round an edge.
#[derive(Clone, Copy)]
pub(crate) enum Layer {
    Cell(CellId),
    /// A shape and its triangle. `None` is the room's own floor or lid.
    Face(Option<(RowId, u32)>),
}

/// A vertex, with positions in steps.
pub(crate) struct VertexTable {
    pub position: DVec3,
    /// Whether it is one end of a shadow crossing, where no faces meet.
    pub is_shadow: bool,
    /// The far vertex of each edge, and what is on its low and on its high side, from the lowest up.
    pub edges: Vec<(DVec3, [Vec<Layer>; 2])>,
    /// Each cell that has a slot here, and the vertex at its other end.
    pub slots: Vec<(CellId, DVec3)>,
}

impl Room {
    fn position(&self, vertex: VertexId) -> DVec3 {
        self.columns[self.vertices[vertex].column].at.extend(self.vertices[vertex].height)
    }

    /// The table of the vertex at one end of a cell.
    pub fn table_at(&self, cell: CellId, end: usize) -> VertexTable {
        let id = self.cells[cell].slots[end].vertex;
        let (vertex, position) = (&self.vertices[id], self.position(id));
        let round = |spoke: SpokeId, side: usize| {
            let cells = self.layers(spoke, side).iter().map(|cell| cell.get().map(Layer::Cell));
            let wings = self.skeleton.wings(self.spokes[spoke].edge, side).iter();
            let faces = wings.map(|wing| Some(Layer::Face(self.skeleton.faces[wing.face].source))).chain([None]);
            cells.zip(faces).flat_map(|(cell, face)| cell.into_iter().chain(face)).collect()
        };
        let edge =
            |spoke| (self.position(self.spokes[self.spokes[spoke].twin].vertex), [0, 1].map(|side| round(spoke, side)));
        let mut edges: Vec<_> = vertex.spokes.clone().map(SpokeId).map(edge).collect();
        for &lower in &self.skeleton.upright_edges {
            let ends = [lower, super::skeleton::CornerId(lower.0 + 1)];
            if let Some(own) = ends.iter().position(|&corner| corner == vertex.corner) {
                edges.push((self.skeleton.corners[ends[1 - own]].at, Default::default()));
            }
        }
        let column = &self.columns[vertex.column];
        let ending = column.ended.clone().map(|index| (self.ended[index as usize], 1));
        let slots = ending.chain(column.started.clone().map(|cell| (CellId(cell), 0)));
        let slots = slots.filter(|&(cell, end)| self.cells[cell].slots[end].vertex == id);
        let slots = slots.map(|(cell, end)| (cell, self.position(self.cells[cell].slots[1 - end].vertex))).collect();
        VertexTable { position, is_shadow: vertex.corner.get().is_none(), edges, slots }
    }
}
