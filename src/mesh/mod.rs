//! Triangle meshes, prepared once and shared by all their instances.

#[cfg(feature = "plugin-base")]
mod chunked;
mod clusters;
mod faces;
mod junctions;
mod normals;
mod primitives;
mod tangents;
mod topology;

use std::sync::{Arc, OnceLock};

use glam::Vec3;

use crate::bvh::Aabb3;
#[cfg(feature = "plugin-base")]
pub(crate) use chunked::ChunkedMesh;
pub(crate) use clusters::Cluster;
use clusters::ClusterBvh;
pub(crate) use faces::Face;
use tangents::Tangents;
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
    /// There is not one material for each triangle.
    #[error("there must be one material for each triangle")]
    WrongMaterialCount,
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
    /// A number for each triangle, or none if all are 0.
    pub materials: Vec<u32>,
    /// In the order of the clusters.
    pub faces: Vec<Face>,
    /// Empty if no triangle has an area.
    pub clusters: ClusterBvh,
    pub bounds: Aabb3,
    /// Worked out when a drawing first asks.
    tangents: OnceLock<Tangents>,
}

impl MeshData {
    pub fn material(&self, triangle: u32) -> u32 {
        self.materials.get(triangle as usize).copied().unwrap_or(0)
    }

    pub fn tangents(&self) -> &Tangents {
        self.tangents.get_or_init(|| Tangents::of(self))
    }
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
        Self::prepare(positions, triangles, &[])
    }

    /// As [`Self::new`], with a number for each triangle's material or colour. A drawing can have lines between them.
    pub fn with_materials(positions: &[Vec3], triangles: &[[u32; 3]], materials: &[u32]) -> Result<Self, MeshError> {
        if materials.len() != triangles.len() {
            return Err(MeshError::WrongMaterialCount);
        }
        Self::prepare(positions, triangles, materials)
    }

    /// `materials` may be empty.
    pub(crate) fn prepare(positions: &[Vec3], triangles: &[[u32; 3]], materials: &[u32]) -> Result<Self, MeshError> {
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
        let materials = if materials.iter().all(|&material| material == 0) { Vec::new() } else { materials.to_vec() };
        let (faces, clusters) = arrange_faces(&positions, &triangles, &neighbours, &materials);
        let bounds = Aabb3::around(positions.iter().map(|position| position.as_dvec3()));
        let tangents = OnceLock::new();
        Ok(Self(Arc::new(MeshData { positions, triangles, neighbours, materials, faces, clusters, bounds, tangents })))
    }

    /// The vertices that triangles use, each point once.
    pub fn positions(&self) -> &[Vec3] {
        &self.0.positions
    }

    /// The triangles in the order given, as indices into [`Self::positions`].
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.0.triangles
    }

    /// The material of each triangle, in their order. All are 0 unless [`Self::with_materials`] gave others.
    pub fn materials(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.0.triangles.len() as u32).map(|triangle| self.0.material(triangle))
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
fn arrange_faces(
    positions: &[Vec3],
    triangles: &[[u32; 3]],
    neighbours: &[[u32; 3]],
    materials: &[u32],
) -> (Vec<Face>, ClusterBvh) {
    let mut faces = faces::faces(positions, triangles, neighbours, materials);
    let clusters = clusters::cluster(positions, &mut faces);
    faces::pair_sides(&mut faces, neighbours);
    (faces, clusters)
}
