//! Noticing that a solid has fallen apart, and taking the pieces out.
//!
//! - **Needs:** a triangle of each shell that is in question.
//! - **Works** by a flood from each, over the triangles that meet. The floods take turns and join where they meet,
//!   and stop when just one is left running, so the largest shell is never read. A shell that other shells wind
//!   round, such as a cavity's, belongs to the smallest of those.
//! - **Keeps:** shells that touch or overlap are one piece.

use std::collections::VecDeque;

use glam::DVec3;
use rustc_hash::FxHashMap;

use crate::base::union_find::UnionFind;
use crate::bvh::Aabb3;
use crate::exact::space::{Probe, triangles_meet};
use crate::model::{Key, ShapeError};
use crate::solid::collide::Placed;
use crate::solid::model::SolidModel;
use crate::solid::shape::Solid;

/// The pieces that some seeds are on. Each goes by the index of one of its seeds.
struct Pieces {
    /// The seed whose flood has reached each triangle.
    reached: FxHashMap<u32, u32>,
    floods: UnionFind,
    /// The flood that was left running, which stands for all triangles that were not reached; or else no seed's.
    rest: u32,
}

/// Six times the volume of the cone from `apex` to a triangle.
fn cone(placed: &Placed, triangle: u32, apex: DVec3) -> f64 {
    let [a, b, c] = placed.triangle(triangle).map(|corner| corner - apex);
    a.dot(b.cross(c))
}

impl Pieces {
    fn new(placed: &Placed, seeds: &[u32]) -> Self {
        let reached = seeds.iter().copied().zip(0..).collect();
        let mut pieces = Self { reached, floods: UnionFind::new(seeds.len() + 1), rest: seeds.len() as u32 };
        pieces.flood(placed, seeds);
        let mut shells: Vec<_> = (0..seeds.len() as u32).filter(|&seed| pieces.floods.find(seed) == seed).collect();
        if shells.len() > 1 {
            let mut volumes = vec![0.0; seeds.len() + 1];
            for (&triangle, &seed) in &pieces.reached {
                let shell = pieces.floods.find(seed) as usize;
                volumes[shell] += cone(placed, triangle, placed.triangle(seeds[shell])[0]);
            }
            volumes[pieces.rest as usize] = f64::INFINITY;
            let mut enclosing = |&shell: &u32| pieces.enclosing(placed, shell, seeds[shell as usize], &volumes);
            let outer: Vec<_> = shells.iter().map(&mut enclosing).collect();
            shells.drain(..).zip(outer).for_each(|(shell, outer)| pieces.floods.join(shell, outer.unwrap_or(shell)));
        }
        pieces
    }

    fn flood(&mut self, placed: &Placed, seeds: &[u32]) {
        let mut open: Vec<VecDeque<u32>> = seeds.iter().map(|&seed| [seed].into()).collect();
        let mut running: Vec<u32> = (0..seeds.len() as u32).collect();
        while running.len() > 1 {
            for &seed in &running {
                let Some(own) = open[seed as usize].pop_front().map(|index| placed.triangle(index)) else { continue };
                placed.for_each_triangle_in(&Aabb3::around(own), |index, other| {
                    let (flood, theirs) =
                        (self.floods.find(seed), self.reached.get(&index).map(|&by| self.floods.find(by)));
                    if theirs == Some(flood)
                        || !other.iter().any(|at| own.contains(at)) && !triangles_meet(&own, &other)
                    {
                        return;
                    }
                    if let Some(theirs) = theirs {
                        self.floods.join(flood, theirs);
                        let mut later = std::mem::take(&mut open[flood.max(theirs) as usize]);
                        let first = &mut open[flood.min(theirs) as usize];
                        if first.len() < later.len() {
                            std::mem::swap(first, &mut later);
                        }
                        first.append(&mut later);
                    } else {
                        self.reached.insert(index, flood);
                        open[flood as usize].push_back(index);
                    }
                });
            }
            running.retain(|&seed| !open[seed as usize].is_empty());
        }
        self.rest = running.first().copied().unwrap_or(self.rest);
    }

    fn of(&mut self, triangle: u32) -> u32 {
        self.floods.find(self.reached.get(&triangle).copied().unwrap_or(self.rest))
    }

    /// The smallest shell that fills the place of a `triangle` of another, if the others do together.
    fn enclosing(&mut self, placed: &Placed, shell: u32, triangle: u32, volumes: &[f64]) -> Option<u32> {
        let probe = Probe { point: placed.triangle(triangle)[0].into(), perturbation: 1 };
        let ray = Aabb3::between([probe.point.at, probe.point.at.with_x(placed.place.bounds.high.x)]);
        let mut windings: FxHashMap<u32, i32> = FxHashMap::default();
        placed.for_each_triangle_in(&ray, |index, corners| {
            *windings.entry(self.of(index)).or_default() += i32::from(probe.ray_through(&corners));
        });
        windings.remove(&shell);
        let filling = windings.iter().filter(|entry| *entry.1 > 0).map(|entry| *entry.0);
        let smallest = filling.min_by(|&a, &b| volumes[a as usize].total_cmp(&volumes[b as usize]).then(a.cmp(&b)));
        smallest.filter(|_| windings.values().sum::<i32>() != 0)
    }
}

/// Whether some triangles of a solid are on more than one piece of it.
pub(super) fn are_apart(placed: &Placed, triangles: &[u32]) -> bool {
    let mut pieces = Pieces::new(placed, triangles);
    (0..triangles.len() as u32).any(|seed| pieces.floods.find(seed) != 0)
}

impl<K: Key> SolidModel<K> {
    /// Takes the pieces that carving has cut loose out of a solid, all but the largest. Each is in the shape's own
    /// coordinates, so it lies where it was at the shape's pose, and has its cavities. This reads the whole
    /// solid, so call it when [`Carved::fell_apart`](super::Carved::fell_apart) says so.
    pub fn take_loose_pieces(&mut self, key: K) -> Result<Vec<Solid>, ShapeError> {
        let (placed, mut seeds) = (self.row(key)?.placed(), Vec::new());
        if !placed.solid.is_edited() {
            return Ok(Vec::new());
        }
        placed.form().seeds.search(|_| 0.0, &mut 0.0, |seed, _| seeds.push(seed));
        seeds.sort_unstable();
        let mut pieces = Pieces::new(&placed, &seeds);
        let mut triangles: Vec<_> = placed.form().living().map(|index| (pieces.of(index), index)).collect();
        triangles.sort_by_key(|entry| entry.0);
        let mut loose: Vec<_> = triangles.chunk_by(|a, b| a.0 == b.0).collect();
        let volume = |piece: &[(u32, u32)]| {
            let apex = placed.triangle(piece[0].1)[0];
            piece.iter().map(|entry| cone(&placed, entry.1, apex)).sum::<f64>()
        };
        let volumes = loose.iter().map(|piece| volume(piece)).enumerate().rev();
        if let Some((largest, _)) = volumes.max_by(|a, b| a.1.total_cmp(&b.1)) {
            loose.remove(largest);
        }
        let solid = |piece: &&[(u32, u32)]| Solid::closed(piece.iter().map(|entry| placed.form().corners(entry.1)));
        let (solids, removed): (Vec<_>, Vec<_>) =
            (loose.iter().map(solid).collect(), loose.concat().iter().map(|entry| entry.1).collect());
        if !removed.is_empty() {
            let region = Aabb3::around(removed.iter().flat_map(|&index| placed.triangle(index)));
            self.edit_form(key, &region, |form| form.replace(&removed, Vec::new()))?;
        }
        Ok(solids)
    }
}
