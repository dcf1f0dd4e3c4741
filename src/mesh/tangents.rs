//! Where a flat side of a mesh runs smoothly into a curved one, as at the foot of a fillet.
//!
//! - **Needs:** a mesh as CAD programs cut it: a flat side is triangles in one plane, and a curved one is narrow strips.
//! - **Works** by grouping the triangles into flats. The strips of one curve are about as wide as each other, so an
//!   edge with a much wider flat on one side than on the other is where the curve ends.
//! - **Keeps** only edges at which the surface bends gently. A flat of one triangle, as a scan has, ends no curve.

use glam::DVec3;
use rustc_hash::FxHashSet;

use super::MeshData;

/// A triangle is in a plane if its corners are within this share of the mesh's largest coordinate of it. That
/// covers coordinates of six digits.
const FLATNESS: f64 = 1.0 / (1 << 18) as f64;
/// The sines of the least and the greatest bend at such an edge: 0.2° and 30°.
const BENDS: [f64; 2] = [0.0035, 0.5];
/// How many times as wide as the strip beside it a flat side must be.
const WIDTH_RATIO: f64 = 3.0;
const NO_FLAT: u32 = u32::MAX;

#[derive(Clone, Debug, Default)]
pub(crate) struct Tangents {
    /// The flat of each triangle.
    flats: Vec<u32>,
    /// The flats that have such an edge between them, the lesser first.
    pairs: FxHashSet<[u32; 2]>,
}

/// Triangles that hang together and lie in one plane.
struct Flat {
    normal: DVec3,
    has_several_triangles: bool,
    /// Its outermost vertices in eight directions, which tell about how wide it is in any.
    extremes: [u32; 8],
}

fn corners(mesh: &MeshData, triangle: u32) -> [DVec3; 3] {
    mesh.triangles[triangle as usize].map(|vertex| mesh.positions[vertex as usize].as_dvec3())
}

fn doubled_area([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a)
}

impl Tangents {
    pub(super) fn of(mesh: &MeshData) -> Self {
        let mut tangents = Self { flats: vec![NO_FLAT; mesh.triangles.len()], pairs: FxHashSet::default() };
        // The largest triangle of a flat gives its plane most truly.
        let area = |triangle| doubled_area(corners(mesh, triangle)).length_squared();
        let mut seeds: Vec<_> = (0..mesh.triangles.len() as u32).map(|triangle| (area(triangle), triangle)).collect();
        seeds.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut flats, mut members) = (Vec::new(), Vec::new());
        for (_, seed) in seeds {
            if tangents.flats[seed as usize] == NO_FLAT {
                flats.push(tangents.grow(mesh, seed, flats.len() as u32, &mut members));
            }
        }

        for (triangle, neighbours) in (0..).zip(&mesh.neighbours) {
            let (own, corners) = (tangents.flats[triangle as usize], corners(mesh, triangle));
            for (side, &neighbour) in neighbours.iter().enumerate() {
                let edge = [corners[side], corners[(side + 1) % 3]];
                if let Some(&other) = tangents.flats.get(neighbour as usize)
                    && flats[own as usize].ends_curve(&flats[other as usize], edge, mesh)
                {
                    tangents.pairs.insert([own.min(other), own.max(other)]);
                }
            }
        }
        tangents
    }

    /// Gives the number `flat` to all free triangles that hang together with `seed` and lie in its plane.
    fn grow(&mut self, mesh: &MeshData, seed: u32, flat: u32, members: &mut Vec<u32>) -> Flat {
        let [origin, second, third] = corners(mesh, seed);
        let normal = doubled_area([origin, second, third]).normalize_or_zero();
        let tolerance = FLATNESS * mesh.bounds.magnitude().max_element();
        let is_in_plane = |corner: &DVec3| normal != DVec3::ZERO && normal.dot(corner - origin).abs() <= tolerance;
        members.clear();
        members.push(seed);
        self.flats[seed as usize] = flat;
        let mut done = 0;
        while let Some(&triangle) = members.get(done) {
            done += 1;
            for other in mesh.neighbours[triangle as usize] {
                if self.flats.get(other as usize) == Some(&NO_FLAT) && corners(mesh, other).iter().all(is_in_plane) {
                    self.flats[other as usize] = flat;
                    members.push(other);
                }
            }
        }

        let along = (second - origin).normalize_or_zero();
        let across = normal.cross(along);
        let directions = [along, along + across, across, across - along];
        let extremes = std::array::from_fn(|index| {
            let direction = if index < 4 { directions[index] } else { -directions[index - 4] };
            let height = |vertex: &u32| direction.dot(mesh.positions[*vertex as usize].as_dvec3());
            let vertices = members.iter().flat_map(|&triangle| mesh.triangles[triangle as usize]);
            vertices.max_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or(0)
        });
        Flat { normal, has_several_triangles: members.len() > 1, extremes }
    }

    /// Whether the edge between two triangles is one where a flat side ends.
    #[inline]
    pub fn are_between(&self, triangles: [u32; 2]) -> bool {
        if self.pairs.is_empty() {
            return false;
        }
        let [a, b] = triangles.map(|triangle| self.flats.get(triangle as usize).copied().unwrap_or(NO_FLAT));
        self.pairs.contains(&[a.min(b), a.max(b)])
    }
}

impl Flat {
    /// Whether `strip`, which lies across `edge`, is the last of a curve that runs into this flat.
    fn ends_curve(&self, strip: &Self, [from, to]: [DVec3; 2], mesh: &MeshData) -> bool {
        // Both widths are times the edge's length.
        let width = |flat: &Self| {
            let offset = |vertex: u32| (mesh.positions[vertex as usize].as_dvec3() - from).cross(to - from).length();
            flat.extremes.map(offset).into_iter().fold(0.0, f64::max)
        };
        self.has_several_triangles
            && self.normal.dot(strip.normal) > 0.0
            && (BENDS[0]..BENDS[1]).contains(&self.normal.cross(strip.normal).length())
            && width(self) > WIDTH_RATIO * width(strip)
    }
}
