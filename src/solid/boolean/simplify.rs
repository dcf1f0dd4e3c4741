//! Removing the vertices that shape nothing: those within a flat side or a straight crease.
//!
//! A cut leaves one on each diagonal that it crosses. Were they kept, the triangles of a solid that is cut
//! again and again would nearly double each time. Where faces lie within rounding of each other, cuts leave
//! bundles of slivers, which rounding makes cross, and their number would be squared each time.
//!
//! - **Needs:** oriented triangles, and the vertices that may go.
//! - **Works** by edge collapses: a vertex moves onto the nearest neighbour that keeps the shape of its
//!   fan.
//! - **Keeps:** the boundary of the triangles, as a vertex whose fan is open stays. One collapse moves the
//!   surface by about the tolerance at most.

use glam::DVec3;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A vertex with more triangles than this is left alone.
const MAX_FAN: usize = 96;

/// A triangle at a vertex, with the edge across from that.
#[derive(Clone, Copy)]
struct Wedge {
    triangle: u32,
    edge: [u32; 2],
}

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
pub(super) fn simplify(triangles: &mut Vec<[u32; 3]>, point: impl Fn(u32) -> DVec3, loose: &[u32], tolerance: f64) {
    let mut fans: FxHashMap<_, _> = loose.iter().map(|&vertex| (vertex, SmallVec::new())).collect();
    for (index, corners) in (0..).zip(triangles.iter()) {
        for corner in corners {
            if let Some(fan) = fans.get_mut(corner) {
                fan.push(index);
            }
        }
    }
    let (mut surface, mut left) = (Surface { point, triangles, fans, tolerance, may_be_folded: false }, loose.to_vec());
    // One that goes may let another go.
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
    /// The triangles at a vertex that have not collapsed. None for a vertex that must stay.
    fn ring(&self, vertex: u32) -> impl Iterator<Item = Wedge> + '_ {
        self.fans.get(&vertex).into_iter().flatten().filter_map(move |&index| {
            let [a, b, c] = self.triangles[index as usize];
            let edge = match [a, b].map(|corner| corner == vertex) {
                [true, _] => [b, c],
                [_, true] => [c, a],
                _ => [a, b],
            };
            (a != b && b != c && c != a).then_some(Wedge { triangle: index, edge })
        })
    }

    /// Collapses a vertex onto a neighbour, if one will do.
    fn remove(&mut self, vertex: u32) -> bool {
        let ring: SmallVec<[_; 8]> = self.ring(vertex).take(MAX_FAN + 1).collect();
        let next = |&from: &u32| ring.iter().find(|wedge| wedge.edge[0] == from).map(|wedge| wedge.edge[1]);
        if ring.is_empty() || ring.len() > MAX_FAN {
            return false;
        }
        let [start, second] = ring[0].edge;
        let is_one_fan = std::iter::successors(Some(second), next).take(ring.len()).position(|at| at == start)
            == Some(ring.len() - 1);
        let ends = |end: usize| {
            let mut ends: SmallVec<[u32; 8]> = ring.iter().map(|wedge| wedge.edge[end]).collect();
            ends.sort_unstable();
            ends
        };
        // The vertex is on the boundary if the edges across from it do not form closed loops.
        if !is_one_fan && ends(0) != ends(1) {
            return false;
        }
        let here = (self.point)(vertex);
        let is_sliver = |apex: DVec3, [a, b]: [DVec3; 2]| {
            let longest = a.distance_squared(b).max(a.distance_squared(apex)).max(b.distance_squared(apex));
            (a - apex).cross(b - apex).length_squared() <= self.tolerance.powi(2) * longest
        };
        let keeps_shape = |target: u32| {
            let to = (self.point)(target);
            ring.iter().filter(|wedge| !wedge.edge.contains(&target)).all(|wedge| {
                let [a, b] = wedge.edge.map(&self.point);
                let (old, new) = ((a - here).cross(b - here), (a - to).cross(b - to));
                if is_sliver(to, [a, b]) {
                    return is_sliver(here, [a, b]) || here.distance(to) <= self.tolerance;
                }
                old.dot(new) > 0.0 && old.dot(to - here).abs() <= self.tolerance * old.length().max(new.length())
            })
        };
        let is_tangled = !is_one_fan || ring.iter().any(|wedge| is_sliver(here, wedge.edge.map(&self.point)));
        // The link condition: were both joined to a third neighbour, that edge would end up with four
        // triangles.
        let shares_more = |target: u32| {
            self.ring(target).filter(|other| ring.iter().any(|wedge| wedge.edge[0] == other.edge[0])).count() > 2
        };
        let distance = |target: &u32| (self.point)(*target).distance_squared(here);
        let targets = ring.iter().map(|wedge| wedge.edge[0]).filter(|&target| keeps_shape(target));
        let targets =
            targets.map(|target| (shares_more(target), target)).filter(|&(shares_more, _)| is_tangled || !shares_more);
        let best = targets.min_by(|a, b| a.0.cmp(&b.0).then(distance(&a.1).total_cmp(&distance(&b.1))));
        let Some((_, target)) = best else { return false };
        for &Wedge { triangle: index, .. } in &ring {
            self.triangles[index as usize] =
                self.triangles[index as usize].map(|corner| if corner == vertex { target } else { corner });
        }
        self.may_be_folded |= is_tangled;
        self.fans.remove(&vertex);
        if let Some(fan) = self.fans.get_mut(&target) {
            fan.extend(ring.iter().filter(|wedge| !wedge.edge.contains(&target)).map(|wedge| wedge.triangle));
        }
        true
    }
}
