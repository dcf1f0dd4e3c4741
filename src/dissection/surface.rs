//! The surface of the filled boxes: closed, and with no face between two of them. That of tiles is
//! flat, at z = 0.
//!
//! - **Needs:** a dissection, and the blocks in which its values changed since the last update.
//! - **Works** in cubic chunks, in two passes. The first makes the quads of each chunk at a change.
//!   The second triangulates each chunk that a corner of a new or lost quad touches.
//! - **Keeps:** a quad has a vertex wherever another has a corner on its rim. With no T-junctions,
//!   no crack opens when the surface is turned and rounded.

use std::collections::{BTreeMap, BTreeSet};

use glam::{Affine2, DVec2, IVec3, Vec3};

use super::block::Block;
use super::greedy::refill;
use super::grid::Dissection;
use crate::base::tasks::gather;
use crate::exact::space::other_axes;
use crate::mesh::{MeshError, TriangleMesh};
use crate::model::{RegionOp, ShapeError};
use crate::plane::{FillRule, Outline2d, PlaneModel};
use crate::solid::Solid;

const LEAST_CHUNK_WIDTH: i32 = 16;
const MAX_CHUNKS: u64 = 1 << 15;

pub(crate) type ChunkKey = [i32; 3];

/// A rectangle of the surface: the face of a `layer` of filled voxels, one deep, that has empty ones
/// beyond it. It lies across `axis` at `level`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Quad {
    axis: usize,
    is_high: bool,
    level: i32,
    value: u32,
    layer: Block<3>,
}

impl Quad {
    /// Anticlockwise from outside.
    fn corners(&self) -> [IVec3; 4] {
        let [u, v] = other_axes(self.axis);
        let (u, v) = if self.is_high { (u, v) } else { (v, u) };
        let ends = [self.layer.low, self.layer.high];
        [[0, 0], [1, 0], [1, 1], [0, 1]].map(|[u_end, v_end]| {
            let mut corner = IVec3::splat(self.level);
            (corner[u], corner[v]) = (ends[u_end][u], ends[v_end][v]);
            corner
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Chunk {
    quads: Vec<Quad>,
    pub triangles: Vec<[Vec3; 3]>,
    /// For each triangle, the value of the box behind it.
    pub values: Vec<u32>,
}

#[derive(Clone, Debug)]
pub(crate) struct Surface {
    chunk_width: i32,
    pub chunks: BTreeMap<ChunkKey, Chunk>,
}

impl Surface {
    pub fn new<const D: usize>(grid: &Dissection<D>) -> Self {
        let mut surface = Self { chunk_width: LEAST_CHUNK_WIDTH, chunks: BTreeMap::new() };
        while surface.keys_in(&grid.bounds.with_axes()).volume() > MAX_CHUNKS {
            surface.chunk_width *= 2;
        }
        surface.update(grid, &[grid.bounds]);
        surface
    }

    /// The keys of the chunks that have a voxel of `block`.
    pub fn keys_in(&self, block: &Block<3>) -> Block<3> {
        let key = |voxel: i32| voxel.div_euclid(self.chunk_width);
        Block::new(block.low.map(key), block.high.map(|high| key(high - 1) + 1))
    }

    pub fn block(&self, key: ChunkKey) -> Block<3> {
        Block::new(key.map(|key| key * self.chunk_width), key.map(|key| (key + 1) * self.chunk_width))
    }

    pub fn triangles(&self) -> impl Iterator<Item = [Vec3; 3]> + '_ {
        self.chunks.values().flat_map(|chunk| chunk.triangles.iter().copied())
    }

    #[cfg(feature = "plugin-base")]
    pub fn triangles_and_values(&self, key: ChunkKey) -> (&[[Vec3; 3]], &[u32]) {
        self.chunks.get(&key).map_or((&[], &[]), |chunk| (&chunk.triangles, &chunk.values))
    }

    #[cfg(feature = "plugin-base")]
    pub fn triangles_of(&self, key: ChunkKey) -> &[[Vec3; 3]] {
        self.chunks.get(&key).map_or(&[], |chunk| &chunk.triangles)
    }

    /// Catches up with changes within some blocks. Returns each chunk that changed, with the
    /// triangles that it had.
    pub fn update<const D: usize>(
        &mut self,
        grid: &Dissection<D>,
        changes: &[Block<D>],
    ) -> Vec<(ChunkKey, Vec<[Vec3; 3]>)> {
        // A voxel that changes also covers or bares the faces of its neighbours.
        let keys_of = |block: &Block<D>| self.keys_in(&block.grown(1).intersection(&grid.bounds).with_axes());
        let keys: BTreeSet<_> = changes.iter().map(keys_of).flat_map(Block::voxels).collect();
        let (keys, mut due) = (Vec::from_iter(keys), BTreeSet::new());
        let made = gather(keys.len(), 16, |run, made| {
            made.extend(keys[run].iter().map(|&key| quads(grid, &self.block(key).with_axes())))
        });
        for (key, quads) in keys.into_iter().zip(made) {
            let old = self.chunks.get(&key).map_or(&[][..], |chunk| &chunk.quads);
            let lost = old.iter().filter(|quad| quads.binary_search(quad).is_err());
            let gained = quads.iter().filter(|quad| old.binary_search(quad).is_err());
            let keys_at = |corner: IVec3| self.keys_in(&Block::new(corner - 1, corner + 1));
            let touched: BTreeSet<_> = lost.chain(gained).flat_map(Quad::corners).map(keys_at).collect();
            if !touched.is_empty() {
                due.extend(touched.into_iter().flat_map(Block::voxels));
                self.chunks.entry(key).or_default().quads = quads;
            }
        }
        let due: Vec<_> = due.into_iter().filter(|key| self.chunks.contains_key(key)).collect();
        let made = gather(due.len(), 16, |run, made| made.extend(due[run].iter().map(|&key| self.triangulate(key))));
        let mut changed = Vec::new();
        for (key, (triangles, values)) in due.into_iter().zip(made) {
            let Chunk { quads, triangles: old, values: old_values } = self.chunks.remove(&key).unwrap_or_default();
            if old != triangles || old_values != values {
                changed.push((key, old));
            }
            if !quads.is_empty() {
                self.chunks.insert(key, Chunk { quads, triangles, values });
            }
        }
        changed
    }

    /// The triangles of a chunk's quads, and the value behind each.
    fn triangulate(&self, key: ChunkKey) -> (Vec<[Vec3; 3]>, Vec<u32>) {
        let block = self.block(key);
        let near = Block::unit(key).grown(1).voxels().filter_map(|key| self.chunks.get(&key));
        let near = near.flat_map(|chunk| &chunk.quads).filter(|quad| quad.layer.grown(1).overlaps(&block));
        let is_here = |corner: &IVec3| corner.cmpge(block.low.into()).all() && corner.cmple(block.high.into()).all();
        let corners: Vec<_> = near.flat_map(Quad::corners).filter(is_here).collect();
        // With one axis last, the corners on an edge along that axis are a range of a sorted set.
        let in_line = |axis: usize, point: IVec3| [point[other_axes(axis)[0]], point[other_axes(axis)[1]], point[axis]];
        let lines = [0, 1, 2].map(|axis| corners.iter().map(|&corner| in_line(axis, corner)).collect::<BTreeSet<_>>());

        let (mut triangles, mut values) = (Vec::new(), Vec::new());
        for quad in self.chunks.get(&key).into_iter().flat_map(|chunk| &chunk.quads) {
            let (corners, mut rim) = (quad.corners(), Vec::new());
            for (from, to) in (0..4).map(|side| (corners[side], corners[(side + 1) % 4])) {
                let (axis, start) = ((to - from).abs().max_position(), rim.len());
                let on_edge = lines[axis].range(in_line(axis, from.min(to))..=in_line(axis, from.max(to)));
                rim.extend(on_edge.map(|at| (from + IVec3::AXES[axis] * (at[2] - from[axis])).as_vec3()));
                if to[axis] < from[axis] {
                    rim[start..].reverse();
                }
                rim.pop();
            }
            // A quad with more vertices than its corners is a fan round its middle.
            let middle = (corners[0] + corners[2]).as_vec3() / 2.0;
            match rim[..] {
                [a, b, c, d] => triangles.extend([[a, b, c], [a, c, d]]),
                _ => triangles.extend((0..rim.len()).map(|index| [middle, rim[index], rim[(index + 1) % rim.len()]])),
            }
            values.resize(triangles.len(), quad.value);
        }
        (triangles, values)
    }
}

/// The faces of the filled voxels of a chunk that have empty ones beyond them, in order.
fn quads<const D: usize>(grid: &Dissection<D>, chunk: &Block<D>) -> Vec<Quad> {
    let mut fragments = Vec::new();
    for filled in grid.boxes_in(*chunk).into_iter().filter(|piece| piece.value() != 0) {
        let (whole, part) = (filled.block(), filled.block().intersection(chunk));
        if D == 2 {
            fragments.push(Quad { axis: 2, is_high: true, level: 0, value: filled.value(), layer: part.with_axes() });
            continue;
        }
        for (axis, is_high) in Block::<D>::faces() {
            let (beyond, level) = (part.beyond(axis, is_high), if is_high { part.high[axis] } else { part.low[axis] });
            if !whole.beyond(axis, is_high).overlaps(&beyond) {
                // Here the chunk ends, and the box goes on.
                continue;
            }
            let mut add = |empty: Block<D>| {
                let layer = empty.intersection(&beyond).beyond(axis, !is_high).with_axes();
                fragments.push(Quad { axis, is_high, level, value: filled.value(), layer });
            };
            if grid.bounds.overlaps(&beyond) {
                grid.boxes_in(beyond).iter().filter(|piece| piece.value() == 0).for_each(|piece| add(piece.block()));
            } else {
                add(beyond);
            }
        }
    }
    fragments.sort_unstable();
    // Fragments in one plane and of one value are cut afresh, so that the quads do not depend on how
    // the boxes behind them happen to be cut.
    let mut quads = Vec::new();
    for flush in fragments.chunk_by(|a, b| Quad { layer: b.layer, ..*a } == *b) {
        let layers: Vec<_> = flush.iter().map(|quad| quad.layer).collect();
        let fewer = if layers.len() > 1 { refill(&layers, 1 << 15) } else { None };
        quads.extend(fewer.unwrap_or(layers).into_iter().map(|layer| Quad { layer, ..flush[0] }));
    }
    quads.sort_unstable();
    quads
}

impl Dissection<3> {
    /// The boxes that are not empty as one solid, with no inner faces or cracks. A voxel is one unit wide.
    pub fn to_solid(&self) -> Solid {
        Solid::closed(Surface::new(self).triangles())
    }

    /// The surface of [`Self::to_solid`], with the value of the box behind each triangle as its material.
    pub fn to_triangle_mesh(&self) -> Result<TriangleMesh, MeshError> {
        let surface = Surface::new(self);
        let positions: Vec<Vec3> = surface.triangles().flatten().collect();
        let indices: Vec<u32> = (0..positions.len() as u32).collect();
        let values: Vec<u32> = surface.chunks.values().flat_map(|chunk| &chunk.values).copied().collect();
        TriangleMesh::with_materials(&positions, indices.as_chunks().0, &values)
    }
}

impl Block<2> {
    pub(crate) fn ring(&self) -> [DVec2; 4] {
        let [low, high] = [self.low, self.high].map(|corner| glam::IVec2::from(corner).as_dvec2());
        [low, low.with_x(high.x), high, low.with_y(high.y)]
    }
}

impl Dissection<2> {
    /// The rectangles that are not empty as one outline, with no inner edges. A tile is one unit
    /// wide. If all are empty, that is [`ShapeError::Empty`].
    pub fn to_outline(&self) -> Result<Outline2d, ShapeError> {
        let (mut plane, filled) = (PlaneModel::default(), self.boxes().filter(|piece| piece.value() != 0));
        let rings = Outline2d::rings(filled.map(|piece| piece.block().ring()), FillRule::NonZero)?;
        plane.insert((), rings, Affine2::IDENTITY)?;
        plane.region(RegionOp::Union, &[()])?.to_outline()
    }
}
