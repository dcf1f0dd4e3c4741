//! Nested groups of a mesh's faces, so that a whole group can be found hidden at once.

use std::ops::Range;

use glam::{DVec3, Vec3};

use super::faces::Face;
use super::normals::Normals;
use crate::bvh::{Aabb3, split_at_median};

const FACES_PER_LEAF: usize = 24;

#[derive(Clone, Debug)]
pub(crate) struct Cluster {
    pub bounds: Aabb3,
    pub normals: Normals,
    /// Empty if they do not follow each other in the list.
    pub faces: Range<u32>,
    pub halves: Option<[u32; 2]>,
}

impl Cluster {
    pub const EMPTY: Self = Self { bounds: Aabb3::EMPTY, normals: Normals::ANY, faces: 0..0, halves: None };

    pub fn of_halves(clusters: &[Self], halves: [u32; 2]) -> Self {
        let [a, b] = halves.map(|half| &clusters[half as usize]);
        let is_one_run = a.faces.end == b.faces.start && !a.faces.is_empty() && !b.faces.is_empty();
        Self {
            bounds: a.bounds.union(&b.bounds),
            normals: a.normals.union(b.normals),
            faces: if is_one_run { a.faces.start..b.faces.end } else { 0..0 },
            halves: Some(halves),
        }
    }
}

/// Groups `faces`, and sorts them so that neighbours in the list are close in space.
pub(super) fn cluster(positions: &[Vec3], faces: &mut Vec<Face>) -> Vec<Cluster> {
    let mut centred: Vec<_> = faces.drain(..).map(|face| (bounds_of(&face, positions).centre(), face)).collect();
    let mut clusters = Vec::new();
    if !centred.is_empty() {
        add_cluster(&mut centred, 0, &mut clusters, positions);
    }
    faces.extend(centred.into_iter().map(|(_, face)| face));
    clusters
}

fn bounds_of(face: &Face, positions: &[Vec3]) -> Aabb3 {
    Aabb3::around(face.corners().iter().map(|&corner| positions[corner as usize].as_dvec3()))
}

fn add_cluster(faces: &mut [(DVec3, Face)], first: u32, clusters: &mut Vec<Cluster>, positions: &[Vec3]) -> u32 {
    let own = clusters.len();
    clusters.push(Cluster::EMPTY);
    clusters[own] = if faces.len() <= FACES_PER_LEAF {
        let normals = faces.iter().map(|(_, face)| Normals::of(face, positions)).reduce(Normals::union);
        Cluster {
            bounds: faces.iter().fold(Aabb3::EMPTY, |bounds, (_, face)| bounds.union(&bounds_of(face, positions))),
            normals: normals.unwrap_or(Normals::ANY),
            faces: first..first + faces.len() as u32,
            halves: None,
        }
    } else {
        let middle = split_at_median(faces, |face| face.0);
        let (low, high) = faces.split_at_mut(middle);
        let halves = [
            add_cluster(low, first, clusters, positions),
            add_cluster(high, first + middle as u32, clusters, positions),
        ];
        Cluster::of_halves(clusters, halves)
    };
    own as u32
}
