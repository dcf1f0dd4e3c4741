//! How the closed triangles of a form hang together, and where they may cut each other.

use glam::Vec3;

use crate::base::memory::bytes_of;

/// What a set operation needs to know of one solid, whatever its pose. `corefine/surface.rs` works it out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Surface {
    /// It holds for as long as snapping moves no vertex further than this.
    pub margin: f64,
    /// The form's triangles that it has, in order. A *face* is an index into this.
    pub triangles: Vec<u32>,
    /// Each point once, and the three of each face.
    pub positions: Vec<Vec3>,
    pub corners: Vec<[u32; 3]>,
    /// For each side of each face, the one face across it, or else `u32::MAX`.
    pub neighbours: Vec<[u32; 3]>,
    /// The pairs of faces that may meet elsewhere than in the vertices that they share.
    pub close_pairs: Vec<[u32; 2]>,
    /// The faces that may lose their area, or that have a side with more than one other.
    pub fragile: Vec<u32>,
}

impl Surface {
    pub fn bytes(&self) -> usize {
        let faces = bytes_of(&self.triangles) + bytes_of(&self.corners) + bytes_of(&self.neighbours);
        faces + bytes_of(&self.positions) + bytes_of(&self.close_pairs) + bytes_of(&self.fragile)
    }
}
