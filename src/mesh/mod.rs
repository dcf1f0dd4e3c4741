//! Triangle meshes, prepared once and shared by all their instances.

#[cfg(feature = "plugin")]
mod chunked;
mod clusters;
mod faces;
mod junctions;
mod normals;
mod primitives;
mod topology;

use std::sync::Arc;

use glam::Vec3;

use crate::bvh::Aabb3;
#[cfg(feature = "plugin")]
pub(crate) use chunked::ChunkedMesh;
pub(crate) use clusters::Cluster;
use clusters::ClusterBvh;
pub(crate) use faces::Face;
pub(crate) use topology::{NO_NEIGHBOUR, neighbours};

/// The most triangles, and the most vertices, of one mesh.
pub const MAX_TRIANGLES: usize = 1 << 26;

/// Why a mesh was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MeshError {
    /// The mesh has no triangles.
    #[error("the mesh has no triangles")]
    Empty,
    /// A vertex that a triangle uses is NaN or infinite.
    #[error("vertex {0} is NaN or infinite")]
    NotFinite(usize),
    /// A triangle names a vertex that does not exist.
    #[error("triangle {triangle} names vertex {index}, but there are only {vertices}")]
    #[non_exhaustive]
    BadIndex {
        /// The triangle's position in the list.
        triangle: usize,
        /// The vertex that it names.
        index: u32,
        /// How many vertices there are.
        vertices: usize,
    },
    /// The mesh is past [`MAX_TRIANGLES`].
    #[error("the mesh has more than {MAX_TRIANGLES} triangles or vertices")]
    TooLarge,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct MeshData {
    /// Vertices at the same point are one vertex here.
    pub positions: Vec<Vec3>,
    /// In the order given.
    pub triangles: Vec<[u32; 3]>,
    /// For the side that starts at each corner, the one triangle across it, or else a mark for none
    /// ([`NO_NEIGHBOUR`]) or for several.
    pub neighbours: Vec<[u32; 3]>,
    /// In the order of the clusters.
    pub faces: Vec<Face>,
    /// Empty if no triangle has an area.
    pub clusters: ClusterBvh,
    pub bounds: Aabb3,
}

/// A triangle mesh, open or closed. Clones share their data.
///
/// Vertices at the same point are joined, so split normals or texture coordinates do not open a mesh. So
/// are vertices on open sides that differ only by rounding: 2⁻²¹ of the mesh's largest coordinate.
/// Triangles of no area are allowed, and keep their index.
#[derive(Clone, Debug)]
pub struct TriangleMesh(pub(crate) Arc<MeshData>);

impl TriangleMesh {
    /// Checks and prepares a mesh. `triangles` index into `positions`.
    pub fn new(positions: &[Vec3], triangles: &[[u32; 3]]) -> Result<Self, MeshError> {
        if triangles.is_empty() {
            return Err(MeshError::Empty);
        } else if triangles.len().max(positions.len()) > MAX_TRIANGLES {
            return Err(MeshError::TooLarge);
        }
        let (mut positions, mut triangles) = topology::weld(positions, triangles)?;
        let mut neighbours = topology::neighbours(&triangles);
        if let Some(closed) = topology::close_cracks(&positions, &triangles, &neighbours) {
            (positions, triangles) = topology::weld(&closed, &triangles)?;
            neighbours = topology::neighbours(&triangles);
        }
        let (faces, clusters) = arrange_faces(&positions, &triangles, &neighbours);
        let bounds = Aabb3::around(positions.iter().map(|position| position.as_dvec3()));
        Ok(Self(Arc::new(MeshData { positions, triangles, neighbours, faces, clusters, bounds })))
    }

    /// The vertices that triangles use, each point once.
    pub fn positions(&self) -> &[Vec3] {
        &self.0.positions
    }

    /// The triangles in the order given, as indices into [`Self::positions`].
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.0.triangles
    }

    /// The least and the greatest corner of the box round the mesh.
    pub fn bounds(&self) -> [Vec3; 2] {
        [self.0.bounds.low.as_vec3(), self.0.bounds.high.as_vec3()]
    }

    /// Whether both are clones of one mesh.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// The faces in the order of their clusters, and the BVH of those clusters.
fn arrange_faces(positions: &[Vec3], triangles: &[[u32; 3]], neighbours: &[[u32; 3]]) -> (Vec<Face>, ClusterBvh) {
    let mut faces = faces::faces(positions, triangles, neighbours);
    let clusters = clusters::cluster(positions, &mut faces);
    faces::pair_sides(&mut faces, neighbours);
    (faces, clusters)
}
