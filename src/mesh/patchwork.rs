//! A closed mesh whose parts are swapped one at a time.
//!
//! A new part is added at the end, and the old one is left as triangles of no area. So all other
//! faces keep their indices, and a view that shows them stays right.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use glam::Vec3;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::bounds::split_at_median;
use super::{
    Bounds, Cluster, ClusterContent, MeshData, MeshError, NO_NEIGHBOUR, TriangleMesh, clusters, faces, topology,
};

pub(crate) struct Patchwork<P> {
    mesh: TriangleMesh,
    /// The triangles and the outermost cluster of each part.
    parts: BTreeMap<P, (Range<usize>, u32)>,
    vertices: FxHashMap<[u32; 3], u32>,
    /// For each edge, the sides along it, as three times the triangle plus the side.
    sides: FxHashMap<[u32; 2], SmallVec<[u32; 2]>>,
    /// The clusters from here on group the parts.
    first_group: usize,
}

impl<P: Ord> Patchwork<P> {
    /// All parts will lie within `bounds`.
    pub fn new(bounds: Bounds) -> Self {
        let clusters = vec![Cluster { bounds, content: ClusterContent::Faces(0..0) }];
        let data = MeshData {
            positions: Vec::new(),
            triangles: Vec::new(),
            neighbours: Vec::new(),
            faces: Vec::new(),
            clusters,
            bounds,
        };
        Self {
            mesh: TriangleMesh(Arc::new(data)),
            parts: BTreeMap::new(),
            vertices: FxHashMap::default(),
            sides: FxHashMap::default(),
            first_group: 1,
        }
    }

    /// Whether most of its triangles are of parts that are gone.
    pub fn is_worn(&self) -> bool {
        self.mesh.0.triangles.len() > 3 * self.parts.values().map(|part| part.0.len()).sum::<usize>() + 4096
    }

    /// Swaps some parts, and gives the mesh unless it is empty. Together all parts must be closed,
    /// and face outward. The tables are copied if an earlier mesh is still in use.
    pub fn set_parts<'a>(
        &mut self,
        parts: impl IntoIterator<Item = (P, &'a [[Vec3; 3]])>,
    ) -> Result<Option<TriangleMesh>, MeshError> {
        Arc::make_mut(&mut self.mesh.0).clusters.truncate(self.first_group);
        for (key, triangles) in parts {
            for triangle in self.parts.remove(&key).into_iter().flat_map(|part| part.0) {
                self.stitch(triangle, false);
                Arc::make_mut(&mut self.mesh.0).triangles[triangle] = [0; 3];
            }
            if !triangles.is_empty() {
                let part = self.add(triangles)?;
                part.0.clone().for_each(|triangle| self.stitch(triangle, true));
                self.parts.insert(key, part);
            }
        }
        let (clusters, mut roots) =
            (&mut Arc::make_mut(&mut self.mesh.0).clusters, self.parts.values().map(|part| part.1).collect::<Vec<_>>());
        self.first_group = clusters.len();
        if roots.is_empty() {
            return Ok(None);
        }
        let root = group(&mut roots, clusters);
        clusters[0] = clusters[root as usize].clone();
        Ok(Some(self.mesh.clone()))
    }

    fn add(&mut self, corners: &[[Vec3; 3]]) -> Result<(Range<usize>, u32), MeshError> {
        let indices: Vec<u32> = (0..3 * corners.len() as u32).collect();
        let (positions, triangles) = topology::weld(corners.as_flattened(), indices.as_chunks().0)?;
        let mut faces = faces::faces(&positions, &triangles, &topology::neighbours(&triangles));
        let clusters = clusters::cluster(&positions, &mut faces);

        let data = Arc::make_mut(&mut self.mesh.0);
        let (first, first_face, first_cluster) =
            (data.triangles.len(), data.faces.len() as u32, data.clusters.len() as u32);
        if first + triangles.len() > super::MAX_TRIANGLES {
            return Err(MeshError::TooLarge);
        }
        let vertex = |&at: &Vec3| {
            *self.vertices.entry(at.to_array().map(|part| part.to_bits().swap_bytes())).or_insert_with(|| {
                data.positions.push(at);
                data.positions.len() as u32 - 1
            })
        };
        let vertices: Vec<u32> = positions.iter().map(vertex).collect();
        data.triangles.extend(triangles.iter().map(|corners| corners.map(|corner| vertices[corner as usize])));
        data.neighbours.resize(data.triangles.len(), [NO_NEIGHBOUR; 3]);
        data.faces.extend(faces.iter().map(|face| face.within_closed(&vertices, first as u32)));
        data.clusters.extend(clusters.into_iter().map(|Cluster { bounds, content }| match content {
            ClusterContent::Faces(own) => {
                Cluster { bounds, content: ClusterContent::Faces(own.start + first_face..own.end + first_face) }
            }
            ClusterContent::Halves(halves) => {
                Cluster { bounds, content: ClusterContent::Halves(halves.map(|half| half + first_cluster)) }
            }
        }));
        Ok((first..data.triangles.len(), first_cluster))
    }

    /// Adds a triangle to its edges or takes it from them, and tells those that have them.
    fn stitch(&mut self, triangle: usize, is_added: bool) {
        let data = Arc::make_mut(&mut self.mesh.0);
        for (side, own) in (0..3).zip(3 * triangle as u32..) {
            let [from, to] = [side, (side + 1) % 3].map(|corner| data.triangles[triangle][corner]);
            let sides = self.sides.entry([from.min(to), from.max(to)]).or_default();
            sides.retain(|side| *side != own);
            sides.extend(is_added.then_some(own));
            topology::introduce(sides, data.neighbours.as_flattened_mut());
        }
    }
}

/// Adds clusters round some clusters, and gives the outermost.
fn group(members: &mut [u32], clusters: &mut Vec<Cluster>) -> u32 {
    if let [only] = members {
        return *only;
    }
    let middle = split_at_median(members, |&member| clusters[member as usize].bounds.centre());
    let (low, high) = members.split_at_mut(middle);
    let halves = [group(low, clusters), group(high, clusters)];
    let bounds = clusters[halves[0] as usize].bounds.union(&clusters[halves[1] as usize].bounds);
    clusters.push(Cluster { bounds, content: ClusterContent::Halves(halves) });
    clusters.len() as u32 - 1
}
