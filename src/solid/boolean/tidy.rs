//! Taking out the vertices that mark nothing: those within a flat side or a straight crease.
//!
//! A cut leaves one on each diagonal that it crosses. Were they kept, the triangles of a solid that
//! is cut again and again would nearly double each time. Where faces lie within rounding of each other,
//! the cuts leave bundles of slivers, which rounding makes cross; those would be squared each time.

use glam::DVec3;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A vertex with more triangles than this is left alone.
const MAX_FAN: usize = 96;

struct Surface<'a, P> {
    point: P,
    triangles: &'a mut [[u32; 3]],
    /// The triangles at each vertex that may go.
    fans: FxHashMap<u32, SmallVec<[u32; 8]>>,
    tolerance: f64,
    /// Whether two triangles may have come to lie on the same corners.
    may_be_folded: bool,
}

/// Moves each of the `loose` vertices onto a neighbour, if that moves the surface by no more than
/// `tolerance`. The rim of the triangles stays as it is.
pub(super) fn tidy(triangles: &mut Vec<[u32; 3]>, point: impl Fn(u32) -> DVec3, loose: &[u32], tolerance: f64) {
    let mut fans: FxHashMap<_, _> = loose.iter().map(|&vertex| (vertex, SmallVec::new())).collect();
    for (index, corners) in (0..).zip(triangles.iter()) {
        corners.iter().for_each(|corner| fans.get_mut(corner).into_iter().for_each(|fan| fan.push(index)));
    }
    let (mut surface, mut left) = (Surface { point, triangles, fans, tolerance, may_be_folded: false }, loose.to_vec());
    // One that goes may make way for another.
    for _ in 0..8 {
        let before = left.len();
        left.retain(|&vertex| !surface.remove(vertex));
        if left.len() == before {
            break;
        }
        if std::mem::take(&mut surface.may_be_folded) {
            cancel_pairs(surface.triangles, |corner| surface.fans.contains_key(corner));
        }
    }
    triangles.retain(|&[a, b, c]| a != b && b != c && c != a);
}

/// Takes out each two triangles at a `loose` vertex that lie back to back on the same corners.
fn cancel_pairs(triangles: &mut [[u32; 3]], is_loose: impl Fn(&u32) -> bool) {
    let mut unpaired: FxHashMap<[u32; 3], usize> = FxHashMap::default();
    for index in 0..triangles.len() {
        let mut corners = triangles[index];
        let least = (0..3).min_by_key(|&corner| corners[corner]).unwrap_or(0);
        corners.rotate_left(least);
        let [a, b, c] = corners;
        if a != b && b != c && c != a && corners.iter().any(&is_loose) {
            match unpaired.remove(&[a, c, b]) {
                Some(other) => (triangles[index], triangles[other]) = ([0; 3], [0; 3]),
                None => _ = unpaired.insert(corners, index),
            }
        }
    }
}

impl<P: Fn(u32) -> DVec3> Surface<'_, P> {
    /// Each triangle at a vertex, with the edge across from it.
    fn ring(&self, vertex: u32) -> impl Iterator<Item = (u32, [u32; 2])> + '_ {
        self.fans.get(&vertex).into_iter().flatten().filter_map(move |&index| {
            let [a, b, c] = self.triangles[index as usize];
            let edge = if a == vertex {
                [b, c]
            } else if b == vertex {
                [c, a]
            } else {
                [a, b]
            };
            (a != b && b != c && c != a).then_some((index, edge))
        })
    }

    fn remove(&mut self, vertex: u32) -> bool {
        let ring: SmallVec<[_; 8]> = self.ring(vertex).take(MAX_FAN + 1).collect();
        let next = |&from: &u32| ring.iter().find(|entry| entry.1[0] == from).map(|entry| entry.1[1]);
        let Some(&(_, [start, second])) = ring.first().filter(|_| ring.len() <= MAX_FAN) else { return false };
        let is_one_fan = std::iter::successors(Some(second), next).take(ring.len()).position(|at| at == start)
            == Some(ring.len() - 1);
        let ends = |end: usize| {
            let mut ends: SmallVec<[u32; 8]> = ring.iter().map(|entry| entry.1[end]).collect();
            ends.sort_unstable();
            ends
        };
        if !is_one_fan && ends(0) != ends(1) {
            return false;
        }
        let own = (self.point)(vertex);
        let is_sliver = |apex: DVec3, [a, b]: [DVec3; 2]| {
            let longest = a.distance_squared(b).max(a.distance_squared(apex)).max(b.distance_squared(apex));
            (a - apex).cross(b - apex).length_squared() <= self.tolerance.powi(2) * longest
        };
        let keeps_shape = |target: u32| {
            let to = (self.point)(target);
            ring.iter().filter(|entry| !entry.1.contains(&target)).all(|entry| {
                let [a, b] = entry.1.map(&self.point);
                let (old, new) = ((a - own).cross(b - own), (a - to).cross(b - to));
                if is_sliver(to, [a, b]) {
                    return is_sliver(own, [a, b]) || own.distance(to) <= self.tolerance;
                }
                old.dot(new) > 0.0 && old.dot(to - own).abs() <= self.tolerance * old.length().max(new.length())
            })
        };
        let is_tangled = !is_one_fan || ring.iter().any(|entry| is_sliver(own, entry.1.map(&self.point)));
        // An edge that both have to a third vertex would end up with four triangles.
        let shares_more = |target: u32| {
            self.ring(target).filter(|other| ring.iter().any(|entry| entry.1[0] == other.1[0])).count() > 2
        };
        let distance = |target: &u32| (self.point)(*target).distance_squared(own);
        let targets = ring.iter().map(|entry| entry.1[0]).filter(|&target| keeps_shape(target));
        let targets = targets.map(|target| (shares_more(target), target)).filter(|entry| is_tangled || !entry.0);
        let best = targets.min_by(|a, b| a.0.cmp(&b.0).then(distance(&a.1).total_cmp(&distance(&b.1))));
        let Some((_, target)) = best else { return false };
        for &(index, _) in &ring {
            self.triangles[index as usize] =
                self.triangles[index as usize].map(|corner| if corner == vertex { target } else { corner });
        }
        self.may_be_folded |= is_tangled;
        self.fans.remove(&vertex);
        self.fans
            .entry(target)
            .and_modify(|fan| fan.extend(ring.iter().filter(|entry| !entry.1.contains(&target)).map(|entry| entry.0)));
        true
    }
}
