//! Films: the walls and gaps that rounding leaves between faces that were meant to be flush.
//!
//! - **Needs:** two faces, and the flush tolerance.
//! - **Works** by moving one face a little way through the other. The set operation that follows then finds nothing
//!   between them. Moving it onto the other would not do, as a slanted plane has few points of the grid.
//! - **Keeps:** a face moves by twice the tolerance, and only if it lies over the other for more than that.

use std::hash::Hash;

use glam::DVec3;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::exact::space::{Triangle, edges_of, normal_of};

/// Faces whose unit normals have a lesser dot product than this are not flush.
const ALIKE: f64 = 0.999;

/// How far `other` is in front of `own` on average, if it is flush with it where it lies over it. `sense` is 1 for
/// faces that look the same way, and -1 for those that look at each other or away.
pub(super) fn film_between(own: &Triangle, other: &Triangle, sense: f64, tolerance: f64) -> Option<f64> {
    let normal = normal_of(own).try_normalize()?;
    if normal.dot(normal_of(other).try_normalize()?) * sense < ALIKE {
        return None;
    }
    // What is left of `other` within the edges of `own`, less a margin, so that faces side by side have no film.
    let mut part = SmallVec::<[DVec3; 6]>::from_slice(other);
    for [from, to] in edges_of(*own) {
        let inward = normal.cross(to - from).normalize();
        let (whole, depth) = (std::mem::take(&mut part), |point: DVec3| inward.dot(point - from) - tolerance);
        for (&here, &next) in whole.iter().zip(whole.iter().cycle().skip(1)) {
            part.extend((depth(here) >= 0.0).then_some(here));
            part.extend(
                (depth(here) * depth(next) < 0.0).then(|| here.lerp(next, depth(here) / (depth(here) - depth(next)))),
            );
        }
    }
    let heights = part.iter().map(|&point| normal.dot(point - own[0]));
    (part.len() >= 3 && heights.clone().all(|height| height.abs() <= tolerance))
        .then(|| heights.sum::<f64>() / part.len() as f64)
}

/// The shifts that some vertices get, one for each flat side that they are on.
pub(super) struct Shifts<V>(FxHashMap<V, SmallVec<[DVec3; 3]>>);

impl<V: Eq + Hash> Shifts<V> {
    pub fn new() -> Self {
        Self(FxHashMap::default())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Moves a face with these `vertices` forward if `way` is 1, or back if it is -1.
    pub fn add(&mut self, vertices: [V; 3], face: &Triangle, way: f64, tolerance: f64) {
        let direction = normal_of(face).normalize() * way;
        for vertex in vertices {
            let shifts = self.0.entry(vertex).or_default();
            if !shifts.iter().any(|shift| shift.normalize().dot(direction) > ALIKE) {
                shifts.push(direction * 2.0 * tolerance);
            }
        }
    }

    pub fn of(&self, vertex: &V) -> DVec3 {
        self.0.get(vertex).into_iter().flatten().sum()
    }
}
