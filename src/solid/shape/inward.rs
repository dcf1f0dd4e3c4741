//! For each vertex, the shift that makes a solid shrink all over. Sweeps use it, so that flush surfaces do
//! not hit.

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::form::{Form, point_key};

impl Form {
    /// The length of the longest of [`Self::inward`]: that of a sharp tip.
    pub const MAX_INWARD: f32 = 8.0;

    /// For each vertex, a shift that takes each closed face there in by at least about 1.
    pub fn inward(&self) -> &[Vec3] {
        self.inward.get_or_init(|| {
            // Carving leaves several vertices at one point.
            let mut firsts: FxHashMap<[u32; 3], usize> = FxHashMap::default();
            let points = self.positions.iter().enumerate();
            let first: Vec<_> = points.map(|(index, &at)| *firsts.entry(point_key(at)).or_insert(index)).collect();
            let face = |index: u32| {
                let [a, b, c] = self.corners(index).map(|corner| corner.as_dvec3());
                let normal = (b - a).cross(c - a).try_normalize()?;
                Some((self.triangles[index as usize].map(|vertex| first[vertex as usize]), normal.as_vec3()))
            };
            let faces: Vec<_> = self.closed().filter_map(face).collect();
            let mut moves = vec![Vec3::ZERO; first.len()];
            // Each face asks for `shift · normal <= -1` at its vertices. Projecting onto these half-spaces
            // in turn approaches a shift that meets them all, if there is one.
            for _ in 0..32 {
                let mut worst = 0.0f32;
                for &(vertices, normal) in &faces {
                    for vertex in vertices {
                        let lack = (1.0 + moves[vertex].dot(normal)).max(0.0);
                        moves[vertex] -= normal * lack;
                        worst = worst.max(lack);
                    }
                }
                if worst < 0.05 {
                    break;
                }
            }
            first.iter().map(|&vertex| moves[vertex].clamp_length_max(Self::MAX_INWARD)).collect()
        })
    }
}
