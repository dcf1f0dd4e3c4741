//! A mesh as a set of points: which of its triangles enclose something, and the BVHs over them.

use std::sync::{Arc, OnceLock};

use glam::{Vec3, Vec3A};
use rustc_hash::FxHashMap;

use super::convex::Convex;
use super::shells::classify;
use super::surface::Surface;
use crate::base::memory::bytes_of;
use crate::base::union_find::UnionFind;
use crate::bvh::{Aabb, Bvh, FixedBvh, Leaf};
use crate::mesh::TriangleMesh;

/// A triangle with its box, as a BVH takes them.
type Boxed = (u32, Aabb<Vec3A>);

/// What a triangle is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A closed surface. It runs anticlockwise from outside.
    Closed,
    Sheet,
    /// It names a vertex twice, or was carved away.
    Gone,
}

/// The triangles of a solid, in its own coordinates.
#[derive(Clone, Debug, Default)]
pub(crate) struct Form {
    pub positions: Vec<Vec3>,
    pub triangles: Vec<[u32; 3]>,
    pub kinds: Vec<Kind>,
    /// A binary BVH of the triangles that are not gone, which two meshes descend together.
    pub(crate) boxes: FixedBvh,
    /// A BVH of at least one triangle of each connected part. If two surfaces do not meet, one vertex of a
    /// seed tells whether its whole part is inside the other.
    pub(crate) seeds: FixedBvh,
    pub open_edges: Vec<[Vec3; 2]>,
    pub has_sheet: bool,
    pub has_inside: bool,
    pub is_edited: bool,
    /// How many triangles `replace` has removed. They keep their indices until the form is compacted.
    gone: usize,
    pub(super) inward: OnceLock<Vec<Vec3>>,
    pub surface: OnceLock<Arc<Surface>>,
    wide: OnceLock<Bvh<3>>,
    convex: OnceLock<Option<Convex>>,
}

/// A point as a key. The low bits of a round number are all zero, and hash badly.
#[inline]
pub(crate) fn point_key(point: Vec3) -> [u32; 3] {
    (point + 0.0).to_array().map(|part| part.to_bits().swap_bytes())
}

impl Form {
    pub fn new(mesh: &TriangleMesh) -> Self {
        classify(Self { positions: mesh.positions().to_vec(), triangles: mesh.triangles().to_vec(), ..Self::default() })
    }

    /// A segment, as one flat triangle.
    pub fn segment(ends: [Vec3; 2]) -> Self {
        classify(Self { positions: ends.to_vec(), triangles: vec![[0, 1, 1]], ..Self::default() })
    }

    /// A wide BVH of the triangles, for rays and round shapes. It is built when it is first needed.
    #[inline]
    pub fn wide(&self) -> &Bvh<3> {
        self.wide.get_or_init(|| {
            let mut bvh = Bvh::default();
            bvh.update(&self.living().map(|index| self.leaf(index)).collect::<Vec<_>>());
            bvh
        })
    }

    fn leaf(&self, item: u32) -> Leaf<3> {
        Leaf { item, tree: 0, aabb: self.boxed(item).1.map(Into::into) }
    }

    /// What the quick tests need, if it is a small convex solid.
    #[inline]
    pub(crate) fn convex(&self) -> Option<&Convex> {
        self.convex.get_or_init(|| Convex::of(self)).as_ref()
    }

    #[inline(always)]
    pub fn corners(&self, triangle: u32) -> [Vec3; 3] {
        let [a, b, c] = self.triangles[triangle as usize];
        [self.positions[a as usize], self.positions[b as usize], self.positions[c as usize]]
    }

    #[inline(always)]
    pub fn kind(&self, triangle: u32) -> Kind {
        self.kinds[triangle as usize]
    }

    /// The triangles that are not gone.
    pub fn living(&self) -> impl Iterator<Item = u32> + Clone + '_ {
        (0..self.triangles.len() as u32).filter(|&index| self.kind(index) != Kind::Gone)
    }

    pub(super) fn boxed(&self, triangle: u32) -> Boxed {
        (triangle, Aabb::around(self.corners(triangle).map(Vec3A::from)))
    }

    /// The triangles of its closed parts.
    pub fn closed(&self) -> impl Iterator<Item = u32> + '_ {
        self.living().filter(|&index| self.kind(index) == Kind::Closed)
    }

    /// The first of each connected part of `triangles`, with its box. No vertex of theirs is before `first`.
    pub(super) fn seeds_among(&self, triangles: impl Iterator<Item = u32> + Clone, first: usize) -> Vec<Boxed> {
        let count = self.positions.len() - first;
        let (mut parts, mut is_seeded) = (UnionFind::new(count), vec![false; count]);
        let vertices = |index: u32| self.triangles[index as usize].map(|vertex| vertex - first as u32);
        for [a, b, c] in triangles.clone().map(vertices) {
            parts.join(a, b);
            parts.join(a, c);
        }
        let is_first = |&index: &u32| !std::mem::replace(&mut is_seeded[parts.find(vertices(index)[0]) as usize], true);
        triangles.filter(is_first).map(|index| self.boxed(index)).collect()
    }

    /// Swaps some closed triangles for others with the same boundary. The cost follows their number, but
    /// for an occasional compaction, which renumbers all triangles.
    pub fn replace(&mut self, removed: &[u32], added: Vec<[Vec3; 3]>) {
        let (first_vertex, first) = (self.positions.len(), self.triangles.len() as u32);
        let mut vertices: FxHashMap<[u32; 3], u32> = FxHashMap::default();
        for corners in added {
            let [a, b, c] = corners.map(|corner| {
                *vertices.entry(point_key(corner)).or_insert_with(|| {
                    self.positions.push(corner);
                    self.positions.len() as u32 - 1
                })
            });
            if a != b && b != c && c != a {
                self.triangles.push([a, b, c]);
                self.kinds.push(Kind::Closed);
            }
        }
        removed.iter().for_each(|&index| self.kinds[index as usize] = Kind::Gone);
        self.gone += removed.len();
        let region = removed.iter().fold(Aabb::EMPTY, |all, &index| all.union(&self.boxed(index).1));

        // A part that lost its seed borders on the new triangles, or is gone.
        let added = first..self.triangles.len() as u32;
        let seeds = self.seeds_among(added.clone(), first_vertex);
        if let Some(mut wide) = self.wide.take() {
            removed.iter().for_each(|&index| wide.remove(index));
            wide.update(&added.clone().map(|index| self.leaf(index)).collect::<Vec<_>>());
            self.wide = wide.into();
        }
        self.convex.take();
        self.surface.take();
        let added = added.map(|index| self.boxed(index)).collect();
        let is_gone = |index: u32| self.kinds[index as usize] == Kind::Gone;
        self.seeds.edit(region, &is_gone, seeds);
        self.boxes.edit(region, &is_gone, added);
        (self.has_inside, self.is_edited, self.inward) = (self.boxes.root().is_some(), true, OnceLock::new());

        if !removed.is_empty() && (2 * self.gone > self.triangles.len() || self.boxes.is_worn() || self.seeds.is_worn())
        {
            let old = std::mem::take(self);
            self.replace(&[], old.living().map(|index| old.corners(index)).collect());
        }
    }

    /// Whether no triangle is gone, as after they were numbered afresh.
    pub fn is_compact(&self) -> bool {
        self.gone == 0
    }

    pub fn bytes(&self) -> usize {
        let lists = bytes_of(&self.positions) + bytes_of(&self.triangles) + bytes_of(&self.kinds);
        let trees = self.boxes.bytes() + self.seeds.bytes() + self.wide.get().map_or(0, Bvh::bytes);
        lists + trees + bytes_of(&self.open_edges) + self.surface.get().map_or(0, |surface| surface.bytes())
    }
}
