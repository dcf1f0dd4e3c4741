//! Nested groups of a mesh's faces, so that a whole group can be found hidden at once.

use std::ops::Range;

use glam::{DVec3, Vec3};

use super::bounds::split_at_median;
use super::{Bounds, Face};

const FACES_PER_LEAF: usize = 24;

#[derive(Clone, Debug)]
pub(crate) enum ClusterContent {
    Faces(Range<u32>),
    Halves([u32; 2]),
}

#[derive(Clone, Debug)]
pub(crate) struct Cluster {
    pub bounds: Bounds,
    pub content: ClusterContent,
}

/// Groups `faces`, and sorts them so that neighbours in the list are close in space.
pub(super) fn cluster(positions: &[Vec3], faces: &mut Vec<Face>) -> Vec<Cluster> {
    let bounds =
        |face: &Face| Bounds::around(face.corners().iter().map(|&corner| positions[corner as usize].as_dvec3()));
    let mut centred: Vec<_> = faces.drain(..).map(|face| (bounds(&face).centre(), face)).collect();
    let mut clusters = Vec::new();
    if !centred.is_empty() {
        add_cluster(&mut centred, 0, &mut clusters, &bounds);
    }
    faces.extend(centred.into_iter().map(|(_, face)| face));
    clusters
}

fn add_cluster(
    faces: &mut [(DVec3, Face)],
    first: u32,
    clusters: &mut Vec<Cluster>,
    bounds_of: &impl Fn(&Face) -> Bounds,
) -> u32 {
    let own = clusters.len();
    clusters.push(Cluster { bounds: Bounds::EMPTY, content: ClusterContent::Faces(first..first + faces.len() as u32) });
    if faces.len() <= FACES_PER_LEAF {
        clusters[own].bounds = faces.iter().fold(Bounds::EMPTY, |bounds, (_, face)| bounds.union(&bounds_of(face)));
    } else {
        let middle = split_at_median(faces, |face| face.0);
        let (low, high) = faces.split_at_mut(middle);
        let halves = [
            add_cluster(low, first, clusters, bounds_of),
            add_cluster(high, first + middle as u32, clusters, bounds_of),
        ];
        let bounds = clusters[halves[0] as usize].bounds.union(&clusters[halves[1] as usize].bounds);
        clusters[own] = Cluster { bounds, content: ClusterContent::Halves(halves) };
    }
    own as u32
}
