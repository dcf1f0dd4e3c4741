//! A mesh whose parts, one to each place of a lattice, are swapped one at a time.
//!
//! - **Needs:** parts that together are closed and face outward, or are flat.
//! - **Works** by adding a new part at the end of the tables, with a BVH of its own, and leaving the
//!   old one as triangles of no area. The BVH over the parts follows the halving of the lattice, so
//!   a swap refits one path of it. Views hold the last mesh while the next is made, so two copies
//!   are used in rotation.
//! - **Keeps:** every face's index, so a view that shows the other parts stays right.

use std::ops::Range;
use std::sync::Arc;

use glam::{IVec3, Vec3};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::topology::NO_NEIGHBOUR;
use super::{MeshData, MeshError, TriangleMesh, topology};
use crate::bvh::{Aabb3, FixedNodeId};

/// The places from the first up to, but not with, the second.
type Places = [IVec3; 2];

/// The mesh before the last, and the rows of it that are out of date.
#[derive(Default)]
struct Spare {
    data: Arc<MeshData>,
    triangles: Vec<u32>,
    clusters: Vec<FixedNodeId>,
}

impl Spare {
    /// Makes it the same as the `last` mesh. All of that is copied only if the spare is still in use.
    fn catch_up(&mut self, last: &MeshData) {
        if let Some(data) = Arc::get_mut(&mut self.data) {
            data.positions.extend_from_slice(&last.positions[data.positions.len()..]);
            data.triangles.extend_from_slice(&last.triangles[data.triangles.len()..]);
            data.neighbours.extend_from_slice(&last.neighbours[data.neighbours.len()..]);
            data.materials.extend_from_slice(&last.materials[data.materials.len()..]);
            data.faces.extend_from_slice(&last.faces[data.faces.len()..]);
            for row in self.triangles.iter().map(|&row| row as usize) {
                (data.triangles[row], data.neighbours[row]) = (last.triangles[row], last.neighbours[row]);
            }
            data.clusters.catch_up(&last.clusters, &self.clusters);
        } else {
            self.data = Arc::new(last.clone());
        }
        (self.triangles, self.clusters) = (Vec::new(), Vec::new());
    }
}

#[derive(Default)]
pub(crate) struct ChunkedMesh {
    data: Arc<MeshData>,
    spare: Spare,
    is_closed: bool,
    places: Places,
    /// The triangles of each part.
    parts: FxHashMap<IVec3, Range<usize>>,
    living_triangles: usize,
    /// The outermost cluster of some places that have parts: all, their halves, and so on.
    roots: FxHashMap<Places, FixedNodeId>,
    /// The cluster that such places use when both halves have parts.
    groups: FxHashMap<Places, FixedNodeId>,
    /// By the bits of the position, reversed bytewise: on a lattice the low bits are 0, and hash badly.
    vertices: FxHashMap<[u32; 3], u32>,
    /// For each edge, the sides along it, as three times the triangle plus the side.
    sides: FxHashMap<[u32; 2], SmallVec<[u32; 2]>>,
}

impl ChunkedMesh {
    /// All parts will lie within `bounds`.
    pub fn new(bounds: Aabb3, places: Places, is_closed: bool) -> Self {
        let empty = || Arc::new(MeshData { bounds, ..MeshData::default() });
        Self { data: empty(), spare: Spare { data: empty(), ..Spare::default() }, is_closed, places, ..Self::default() }
    }

    /// Whether most of its triangles are of parts that are gone.
    pub fn is_worn(&self) -> bool {
        self.data.triangles.len() > 3 * self.living_triangles + 4096
    }

    /// Swaps some parts, and gives the mesh unless it is empty. The tables are copied only if the
    /// mesh before the last is still in use. A part is its triangles, and the material of each.
    pub fn set_parts<'a>(
        &mut self,
        parts: impl IntoIterator<Item = (IVec3, (&'a [[Vec3; 3]], &'a [u32]))>,
    ) -> Result<Option<TriangleMesh>, MeshError> {
        self.spare.catch_up(&self.data);
        std::mem::swap(&mut self.spare.data, &mut self.data);
        for (place, (triangles, materials)) in parts {
            for triangle in self.parts.remove(&place).into_iter().flatten() {
                self.stitch(triangle, false);
                Arc::make_mut(&mut self.data).triangles[triangle] = [0; 3];
                self.living_triangles -= 1;
            }
            let root = if triangles.is_empty() { None } else { self.add(place, triangles, materials)? };
            self.regroup(self.places, place, root);
        }
        let root = self.roots.get(&self.places).copied();
        Arc::make_mut(&mut self.data).clusters.set_root(root);
        Ok(root.map(|_| TriangleMesh(self.data.clone())))
    }

    /// Makes `root` the outermost cluster of `place`, and refits the clusters over it, up to that of `places`.
    fn regroup(&mut self, places: Places, place: IVec3, mut root: Option<FixedNodeId>) {
        if places != [place, place + 1] {
            let (size, mut halves) = (places[1] - places[0], [places; 2]);
            let axis = size.max_position();
            let middle = places[0][axis] + size[axis] / 2;
            (halves[0][1][axis], halves[1][0][axis]) = (middle, middle);
            self.regroup(halves[usize::from(place[axis] >= middle)], place, root);
            root = match halves.map(|half| self.roots.get(&half).copied()) {
                [Some(a), Some(b)] => {
                    let clusters = &mut Arc::make_mut(&mut self.data).clusters;
                    let group = *self.groups.entry(places).or_insert_with(|| clusters.add_parent([a, b]));
                    self.spare.clusters.push(group);
                    Some(clusters.join(group, [a, b]))
                }
                [a, b] => a.or(b),
            };
        }
        match root {
            Some(root) => self.roots.insert(places, root),
            None => self.roots.remove(&places),
        };
    }

    /// Adds the part for an empty place, and returns its outermost cluster.
    fn add(
        &mut self,
        place: IVec3,
        corners: &[[Vec3; 3]],
        materials: &[u32],
    ) -> Result<Option<FixedNodeId>, MeshError> {
        let indices: Vec<u32> = (0..3 * corners.len() as u32).collect();
        let (positions, triangles) = topology::weld(corners.as_flattened(), indices.as_chunks().0)?;
        let (faces, clusters) =
            super::arrange_faces(&positions, &triangles, &topology::neighbours(&triangles), materials);

        let data = Arc::make_mut(&mut self.data);
        let (first, first_face) = (data.triangles.len(), data.faces.len() as u32);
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
        data.materials.extend_from_slice(materials);
        data.neighbours.resize(data.triangles.len(), [NO_NEIGHBOUR; 3]);
        data.faces.extend(faces.iter().map(|face| face.reindexed(&vertices, first as u32, self.is_closed)));
        let root = data.clusters.append(clusters, first_face, |mut cluster| {
            cluster.normals.outward = self.is_closed.into();
            cluster.faces = cluster.faces.start + first_face..cluster.faces.end + first_face;
            cluster
        });

        let part = first..first + triangles.len();
        part.clone().for_each(|triangle| self.stitch(triangle, true));
        self.living_triangles += part.len();
        self.parts.insert(place, part);
        Ok(root)
    }

    /// Adds a triangle to its edges or takes it from them, and updates the neighbours along those edges.
    fn stitch(&mut self, triangle: usize, is_added: bool) {
        let data = Arc::make_mut(&mut self.data);
        for (corner, side) in (0..3).zip(3 * triangle as u32..) {
            let [from, to] = [corner, (corner + 1) % 3].map(|corner| data.triangles[triangle][corner]);
            let sides = self.sides.entry([from.min(to), from.max(to)]).or_default();
            sides.retain(|other| *other != side);
            if is_added {
                sides.push(side);
            }
            topology::link_sides(sides, data.neighbours.as_flattened_mut());
            self.spare.triangles.extend(sides.iter().chain([&side]).map(|side| side / 3));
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
            held = vec![patchwork.set_parts([(place, (&[triangle][..], &[1][..]))]).unwrap().unwrap()];
            copies.push(Arc::as_ptr(&held[0].0));
            let living = held[0].triangles().iter().filter(|&&corners| corners != [0; 3]).count();
            assert_eq!(living, 5.min(step as usize + 1));
            let clusters = &held[0].0.clusters;
            assert_eq!(clusters.node(clusters.root().unwrap()).bounds.high.y, f64::from(step + 1));
        }
        assert!(copies.iter().zip(&copies[2..]).all(|(a, b)| a == b));
        assert_eq!(held[0].triangles().len(), 12);
    }
}
