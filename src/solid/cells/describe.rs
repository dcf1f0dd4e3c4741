//! The table of a cell's vertex, as lines for the gizmos and as words for the inspector.

use glam::{DVec3, Vec3};

use super::cell::Cell;
use crate::model::Key;

/// A vertex, and where its pointers lead, in the world.
pub(crate) struct VertexLines {
    pub position: DVec3,
    /// The far vertex of each edge.
    pub edges: Vec<DVec3>,
    /// The other vertex of each cell that starts or ends here.
    pub slots: Vec<DVec3>,
}

impl<K: Key> Cell<'_, K> {
    /// Which of its two vertices is nearer to a point.
    pub(crate) fn end_near(&self, point: Vec3) -> usize {
        let [first, last] = [0, 1].map(|end| self.vertex_lines(end).position.distance(point.into()));
        usize::from(last < first)
    }

    pub(crate) fn vertex_lines(&self, end: usize) -> VertexLines {
        let (table, step) = (self.room.table_at(self.id, end), self.model.grid.step());
        VertexLines {
            position: table.position * step,
            edges: table.edges.iter().map(|edge| edge.0 * step).collect(),
            slots: table.slots.iter().map(|slot| slot.1 * step).collect(),
        }
    }

    /// One line for each pointer. Cells go by their numbers within the room.
    #[cfg_attr(not(feature = "inspector-base"), expect(dead_code))]
    pub(crate) fn describe_vertex(&self, end: usize, name: impl Fn(K) -> String) -> String {
        use crate::solid::room::Layer;
        let table = self.room.table_at(self.id, end);
        let place = |steps: DVec3| format!("{:.3}", steps * self.model.grid.step());
        let layer = |layer: &Layer| match *layer {
            Layer::Cell(cell) => format!("cell {}", cell.0),
            Layer::Face(Some((shape, triangle))) => format!("{} #{triangle}", name(self.model.shapes.key(shape))),
            Layer::Face(None) => "split plane".into(),
        };
        let (verb, kind) = (["starts", "ends"][end], if table.is_shadow { "shadow crossing" } else { "vertex" });
        let mut lines = vec![format!("Cell {} {verb} at the {kind} {}", self.id.0, place(table.position))];
        for (far, sides) in &table.edges {
            lines.push(format!("Edge to {}", place(*far)));
            for (side, layers) in ["low y", "high y"].iter().zip(sides).filter(|side| !side.1.is_empty()) {
                lines.push(format!("    {side}: {}", layers.iter().map(layer).collect::<Vec<_>>().join(", ")));
            }
        }
        lines.extend(table.slots.iter().map(|&(cell, far)| format!("Cell {} to {}", cell.0, place(far))));
        lines.join("\n")
    }
}
