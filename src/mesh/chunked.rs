//! A mesh whose parts, one to each place of a lattice, are swapped one at a time.
//!
//! A new part is added at the end, and the old one is left as triangles of no area. So all other
//! faces keep their indices, and a view that shows them stays right. Views hold the last mesh while
//! the next is made, so two copies take turns.

use std::ops::Range;
use std::sync::Arc;

use glam::{IVec3, Vec3};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::clusters::Cluster;
use super::topology::NO_NEIGHBOUR;
use super::{MeshData, MeshError, TriangleMesh, topology};
use crate::bvh::Aabb3;

/// The places from the first up to, but not with, the second.
type Places = [IVec3; 2];

/// The mesh before the last, and the rows of it that are out of date.
struct Spare {
    data: Arc<MeshData>,
    triangles: Vec<u32>,
    clusters: Vec<u32>,
}

impl Spare {
    /// False if it is still in use.
    fn catch_up(&mut self, last: &MeshData) -> bool {
        fn follow<T: Clone>(own: &mut Vec<T>, last: &[T], changed: &[u32]) {
            own.extend_from_slice(&last[own.len()..]);
            changed.iter().for_each(|&row| own[row as usize] = last[row as usize].clone());
        }
        let Some(own) = Arc::get_mut(&mut self.data) else { return false };
        follow(&mut own.positions, &last.positions, &[]);
        follow(&mut own.triangles, &last.triangles, &self.triangles);
        follow(&mut own.neighbours, &last.neighbours, &self.triangles);
        follow(&mut own.faces, &last.faces, &[]);
        follow(&mut own.clusters, &last.clusters, &self.clusters);
        true
    }
}

pub(crate) struct ChunkedMesh {
    mesh: TriangleMesh,
    spare: Spare,
    is_closed: bool,
    places: Places,
    /// The triangles of each part.
    parts: FxHashMap<IVec3, Range<usize>>,
    living_triangles: usize,
    /// The outermost cluster of some places that have parts: all, their halves, and so on.
    roots: FxHashMap<Places, u32>,
    /// The cluster that such places use when both halves have parts.
    groups: FxHashMap<Places, u32>,
    vertices: FxHashMap<[u32; 3], u32>,
    /// For each edge, the sides along it, as three times the triangle plus the side.
    sides: FxHashMap<[u32; 2], SmallVec<[u32; 2]>>,
}

impl ChunkedMesh {
    /// All parts will lie within `bounds`. Together they must be closed and face outward, or be flat.
    pub fn new(bounds: Aabb3, places: Places, is_closed: bool) -> Self {
        let data = MeshData {
            positions: Vec::new(),
            triangles: Vec::new(),
            neighbours: Vec::new(),
            faces: Vec::new(),
            clusters: vec![Cluster::EMPTY],
            bounds,
        };
        Self {
            spare: Spare { data: Arc::new(data.clone()), triangles: Vec::new(), clusters: Vec::new() },
            mesh: TriangleMesh(Arc::new(data)),
            is_closed,
            places,
            parts: FxHashMap::default(),
            living_triangles: 0,
            roots: FxHashMap::default(),
            groups: FxHashMap::default(),
            vertices: FxHashMap::default(),
            sides: FxHashMap::default(),
        }
    }

    /// Whether most of its triangles are of parts that are gone.
    pub fn is_worn(&self) -> bool {
        self.mesh.0.triangles.len() > 3 * self.living_triangles + 4096
    }

    /// Swaps some parts, and gives the mesh unless it is empty. The tables are copied only if the
    /// mesh before the last is still in use.
    pub fn set_parts<'a>(
        &mut self,
        parts: impl IntoIterator<Item = (IVec3, &'a [[Vec3; 3]])>,
    ) -> Result<Option<TriangleMesh>, MeshError> {
        if !self.spare.catch_up(&self.mesh.0) {
            self.spare.data = Arc::new(MeshData::clone(&self.mesh.0));
        }
        std::mem::swap(&mut self.spare.data, &mut self.mesh.0);
        (self.spare.triangles, self.spare.clusters) = (Vec::new(), vec![0]);
        for (place, triangles) in parts {
            for triangle in self.parts.remove(&place).into_iter().flatten() {
                self.stitch(triangle, false);
                Arc::make_mut(&mut self.mesh.0).triangles[triangle] = [0; 3];
                self.living_triangles -= 1;
            }
            let part = (!triangles.is_empty()).then(|| self.add(triangles)).transpose()?;
            if let Some((triangles, _)) = &part {
                triangles.clone().for_each(|triangle| self.stitch(triangle, true));
                self.living_triangles += triangles.len();
                self.parts.insert(place, triangles.clone());
            }
            self.regroup(self.places, place, part.map(|part| part.1));
        }
        let Some(&root) = self.roots.get(&self.places) else { return Ok(None) };
        let clusters = &mut Arc::make_mut(&mut self.mesh.0).clusters;
        clusters[0] = clusters[root as usize].clone();
        Ok(Some(self.mesh.clone()))
    }

    /// Gives one of some `places` a new outermost cluster, and fits those round it.
    fn regroup(&mut self, places: Places, place: IVec3, mut root: Option<u32>) {
        if places != [place, place + 1] {
            let (size, mut halves) = (places[1] - places[0], [places; 2]);
            let axis = size.max_position();
            let middle = places[0][axis] + size[axis] / 2;
            (halves[0][1][axis], halves[1][0][axis]) = (middle, middle);
            self.regroup(halves[usize::from(place[axis] >= middle)], place, root);
            root = match halves.map(|half| self.roots.get(&half).copied()) {
                [Some(a), Some(b)] => {
                    let clusters = &mut Arc::make_mut(&mut self.mesh.0).clusters;
                    let own = *self.groups.entry(places).or_insert_with(|| {
                        clusters.push(Cluster::EMPTY);
                        clusters.len() as u32 - 1
                    });
                    clusters[own as usize] = Cluster::of_halves(clusters, [a, b]);
                    self.spare.clusters.push(own);
                    Some(own)
                }
                [a, b] => a.or(b),
            };
        }
        match root {
            Some(root) => self.roots.insert(places, root),
            None => self.roots.remove(&places),
        };
    }

    fn add(&mut self, corners: &[[Vec3; 3]]) -> Result<(Range<usize>, u32), MeshError> {
        let indices: Vec<u32> = (0..3 * corners.len() as u32).collect();
        let (positions, triangles) = topology::weld(corners.as_flattened(), indices.as_chunks().0)?;
        let (faces, clusters) = super::arrange_faces(&positions, &triangles, &topology::neighbours(&triangles));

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
        data.faces.extend(faces.iter().map(|face| face.within(&vertices, first as u32, self.is_closed)));
        data.clusters.extend(clusters.into_iter().map(|mut cluster| {
            cluster.normals.outward = self.is_closed.into();
            cluster.faces = cluster.faces.start + first_face..cluster.faces.end + first_face;
            cluster.halves = cluster.halves.map(|halves| halves.map(|half| half + first_cluster));
            cluster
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
            self.spare.triangles.extend(sides.iter().chain([&own]).map(|side| side / 3));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_copies_take_turns_while_only_the_last_mesh_is_held() {
        let mut patchwork = ChunkedMesh::new(Aabb3::EMPTY, [IVec3::ZERO, IVec3::new(5, 1, 1)], false);
        let (mut held, mut copies) = (Vec::new(), Vec::new());
        for step in 0..12 {
            let place = IVec3::X * (step % 5);
            let triangle = [Vec3::ZERO, Vec3::X, Vec3::Y * (step + 1) as f32].map(|corner| corner + place.as_vec3());
            held = vec![patchwork.set_parts([(place, &[triangle][..])]).unwrap().unwrap()];
            copies.push(Arc::as_ptr(&held[0].0));
            let living = held[0].triangles().iter().filter(|&&corners| corners != [0; 3]).count();
            assert_eq!(living, 5.min(step as usize + 1));
            assert_eq!(held[0].0.clusters[0].bounds.high.y, f64::from(step + 1));
        }
        assert!(copies.iter().zip(&copies[2..]).all(|(a, b)| a == b));
        assert_eq!(held[0].triangles().len(), 12);
    }
}
