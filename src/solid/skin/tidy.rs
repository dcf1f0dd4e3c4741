//! Taking out the vertices that mark nothing: those within a flat side or a straight crease.
//!
//! A cut leaves one on each diagonal that it crosses. Were they kept, the triangles of a solid that
//! is cut again and again would nearly double each time.

use glam::DVec3;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A vertex with more triangles than this is left alone.
const MAX_FAN: usize = 48;

struct Surface<'a, P> {
    point: P,
    triangles: &'a mut [[u32; 3]],
    /// The triangles at each vertex that may go.
    fans: FxHashMap<u32, SmallVec<[u32; 8]>>,
    tolerance: f64,
}

/// Moves each of the `loose` vertices onto a neighbour, if that moves the surface by no more than
/// `tolerance`. The rim of the triangles stays as it is.
pub(super) fn tidy(triangles: &mut Vec<[u32; 3]>, point: impl Fn(u32) -> DVec3, loose: &[u32], tolerance: f64) {
    let mut fans: FxHashMap<_, _> = loose.iter().map(|&vertex| (vertex, SmallVec::new())).collect();
    for (index, corners) in (0..).zip(triangles.iter()) {
        corners.iter().for_each(|corner| fans.get_mut(corner).into_iter().for_each(|fan| fan.push(index)));
    }
    let (mut surface, mut left) = (Surface { point, triangles, fans, tolerance }, loose.to_vec());
    // One that goes may make way for another.
    for _ in 0..4 {
        let before = left.len();
        left.retain(|&vertex| !surface.remove(vertex));
        if left.len() == before {
            break;
        }
    }
    triangles.retain(|&[a, b, c]| a != b && b != c && c != a);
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
        if std::iter::successors(Some(second), next).take(ring.len()).position(|at| at == start) != Some(ring.len() - 1)
        {
            return false;
        }
        let own = (self.point)(vertex);
        let keeps_shape = |target: u32| {
            let to = (self.point)(target);
            ring.iter().filter(|entry| !entry.1.contains(&target)).all(|entry| {
                let [a, b] = entry.1.map(&self.point);
                let (old, new) = ((a - own).cross(b - own), (a - to).cross(b - to));
                let is_sliver = |normal: DVec3| normal.length() <= self.tolerance * a.distance(b);
                old.dot(new) > 0.0
                    && (!is_sliver(new) || is_sliver(old))
                    && old.dot(to - own).abs() <= self.tolerance * old.length().max(new.length())
            })
        };
        // An edge that both have to a third vertex would end up with four triangles.
        let shares_more = |target: u32| {
            self.ring(target).filter(|other| ring.iter().any(|entry| entry.1[0] == other.1[0])).count() > 2
        };
        let distance = |target: &u32| (self.point)(*target).distance_squared(own);
        let targets = ring.iter().map(|entry| entry.1[0]).filter(|&target| keeps_shape(target) && !shares_more(target));
        let Some(target) = targets.min_by(|a, b| distance(a).total_cmp(&distance(b))) else { return false };
        for &(index, _) in &ring {
            self.triangles[index as usize] =
                self.triangles[index as usize].map(|corner| if corner == vertex { target } else { corner });
        }
        self.fans.remove(&vertex);
        self.fans
            .entry(target)
            .and_modify(|fan| fan.extend(ring.iter().filter(|entry| !entry.1.contains(&target)).map(|entry| entry.0)));
        true
    }
}
