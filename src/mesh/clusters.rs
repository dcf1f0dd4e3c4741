//! A BVH over a mesh's faces, so that a whole cluster can be found hidden, or facing away, at once.

use std::ops::Range;

use glam::{DVec3, Vec3};

use super::faces::Face;
use super::normals::Normals;
use crate::bvh::{Aabb3, FixedBvh, Volume};

const FACES_PER_LEAF: usize = 24;

pub(crate) type ClusterBvh = FixedBvh<Cluster>;

/// The faces under one node of the BVH.
#[derive(Clone, Debug)]
pub(crate) struct Cluster {
    pub bounds: Aabb3,
    pub normals: Normals,
    /// Empty if they do not follow each other in the list, as those of several chunks may not.
    pub faces: Range<u32>,
}

impl Volume for Cluster {
    fn union(&self, other: &Self) -> Self {
        let is_one_run = self.faces.end == other.faces.start && !self.faces.is_empty() && !other.faces.is_empty();
        Self {
            bounds: self.bounds.union(&other.bounds),
            normals: self.normals.union(other.normals),
            faces: if is_one_run { self.faces.start..other.faces.end } else { 0..0 },
        }
    }
}

/// Builds the BVH, and sorts `faces` so that each cluster is a run of them.
pub(super) fn cluster(positions: &[Vec3], faces: &mut Vec<Face>) -> ClusterBvh {
    let bounds = |face: &Face| Aabb3::around(face.corners().iter().map(|&corner| positions[corner as usize].into()));
    let mut centred: Vec<(DVec3, Face)> = faces.drain(..).map(|face| (bounds(&face).centre(), face)).collect();
    let clusters = FixedBvh::by_medians(&mut centred, FACES_PER_LEAF, |first, run| Cluster {
        bounds: run.iter().fold(Aabb3::EMPTY, |all, (_, face)| all.union(&bounds(face))),
        normals: run
            .iter()
            .map(|(_, face)| Normals::of(face, positions))
            .reduce(Normals::union)
            .unwrap_or(Normals::ANY),
        faces: first..first + run.len() as u32,
    });
    faces.extend(centred.into_iter().map(|(_, face)| face));
    clusters
}
