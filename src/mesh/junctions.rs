//! Closing T-junctions: places where a vertex lies on another triangle's side, but is not a corner of it.

use glam::{DVec3, Vec3, Vec3A};
use rustc_hash::FxHashMap;

use super::TriangleMesh;
use super::topology::is_collapsed;
use crate::bvh::{Aabb, FixedBvh, FixedNode, wanted};

/// How far a vertex may be from a side, as shares of the mesh's largest coordinate. Each is tried on what the one
/// before left open. They cover the rounding of `f32`, of six digits and of four.
const TOLERANCES: [f64; 3] = [1.0 / (1 << 21) as f64, 1.0 / (1 << 16) as f64, 1.0 / (1 << 13) as f64];
/// A mesh with more junctions to a triangle than this has sides that lie along each other, and is left as it is.
const MAX_JUNCTIONS: usize = 4;

/// Two vertices, the lesser first.
type Edge = [u32; 2];

impl TriangleMesh {
    /// The same surface, with each open side split at the vertices of other open sides that lie on it. That closes
    /// a mesh that is open only at T-junctions, as CSG tools and voxel meshers leave them. Real holes stay.
    ///
    /// A vertex counts as on a side within 2⁻¹³ of the mesh's largest coordinate. Triangles get new indices.
    pub fn with_t_junctions_closed(&self) -> Self {
        let (positions, size) = (self.positions(), self.0.bounds.magnitude().max_element());
        let (mut triangles, mut open) = (self.triangles().to_vec(), open_edges(self.triangles()));
        let mut materials: Vec<u32> = self.materials().collect();
        for tolerance in TOLERANCES {
            let Some(junctions) = junctions(positions, &open, tolerance * size, MAX_JUNCTIONS * triangles.len()) else {
                break;
            };
            if !junctions.is_empty() {
                let pieces = triangles.iter().zip(&materials).flat_map(|(&triangle, &material)| {
                    split(triangle, &junctions).into_iter().map(move |piece| (piece, material))
                });
                let (split, split_materials): (Vec<_>, Vec<_>) = pieces.unzip();
                let still_open = open_edges(&split);
                if still_open.len() < open.len() {
                    (triangles, materials, open) = (split, split_materials, still_open);
                }
            }
        }
        let is_changed = triangles.len() != self.triangles().len();
        is_changed
            .then(|| Self::prepare(positions, &triangles, &materials).ok())
            .flatten()
            .unwrap_or_else(|| self.clone())
    }
}

fn sides([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// The edges that an odd number of triangles have.
fn open_edges(triangles: &[[u32; 3]]) -> Vec<Edge> {
    let whole = triangles.iter().copied().filter(|&triangle| !is_collapsed(triangle));
    let mut edges: Vec<Edge> = whole.flat_map(sides).map(|[a, b]| [a.min(b), a.max(b)]).collect();
    edges.sort_unstable();
    edges.chunk_by(|a, b| a == b).filter(|uses| uses.len() % 2 == 1).map(|uses| uses[0]).collect()
}

/// For each open edge that has some, the vertices on it, in order. `None` if there are more than `limit`.
fn junctions(positions: &[Vec3], open: &[Edge], tolerance: f64, limit: usize) -> Option<FxHashMap<Edge, Vec<u32>>> {
    let mut vertices = open.as_flattened().to_vec();
    vertices.sort_unstable();
    vertices.dedup();
    let boxed = |vertex: u32| (vertex, Aabb::at(Vec3A::from(positions[vertex as usize])));
    let (bvh, mut count) = (FixedBvh::new(vertices.into_iter().map(boxed).collect()), 0);
    let mut junctions = FxHashMap::default();
    for &edge in open {
        let [from, to] = edge.map(|vertex| positions[vertex as usize].as_dvec3());
        let share = |point: DVec3| (point - from).dot(to - from) / from.distance_squared(to);
        let distance = |point: DVec3| point.distance(from.lerp(to, share(point).clamp(0.0, 1.0)));
        let is_near = |node: &FixedNode| {
            let [centre, half] = node.wide();
            wanted(distance(centre) <= half.length() + tolerance)
        };
        let mut found = Vec::new();
        bvh.search(is_near, &mut 0.0, |vertex, _| {
            let point = positions[vertex as usize].as_dvec3();
            if !edge.contains(&vertex) && share(point) > 0.0 && share(point) < 1.0 && distance(point) <= tolerance {
                found.push((share(point), vertex));
            }
        });
        count += found.len();
        if count > limit {
            return None;
        } else if !found.is_empty() {
            found.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            junctions.insert(edge, found.into_iter().map(|(_, vertex)| vertex).collect());
        }
    }
    Some(junctions)
}

/// A triangle cut into fans, one side after another.
fn split(triangle: [u32; 3], junctions: &FxHashMap<Edge, Vec<u32>>) -> Vec<[u32; 3]> {
    let mut pieces = vec![triangle];
    for [from, to] in sides(triangle) {
        let Some(between) = junctions.get(&[from.min(to), from.max(to)]) else { continue };
        let has_side = |(index, piece): (usize, &[u32; 3])| {
            sides(*piece).iter().position(|side| *side == [from, to]).map(|side| (index, piece[(side + 2) % 3]))
        };
        let Some((index, apex)) = pieces.iter().enumerate().find_map(has_side) else { continue };
        let mut rim = [&[from.min(to)], &between[..], &[from.max(to)]].concat();
        if from > to {
            rim.reverse();
        }
        pieces.splice(index..=index, rim.windows(2).map(|pair| [pair[0], pair[1], apex]));
    }
    pieces
}
