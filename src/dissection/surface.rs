//! The surface of the filled boxes: one closed skin, with no face between two of them. That of
//! tiles is one sheet at z = 0.
//!
//! It is kept in chunks, so that an edit makes only those round it again. Each rectangle has a
//! vertex wherever another has a corner on its rim, so no crack opens however the skin is turned.

use std::collections::{BTreeMap, BTreeSet};

use glam::{Affine2, DVec2, IVec3, Vec3};

use super::block::Block;
use super::greedy::refill;
use super::grid::Dissection;
use crate::base::tasks::gather;
use crate::exact::space::other_axes;
use crate::model::{RegionOp, ShapeError};
use crate::plane::{FillRule, Outline2d, PlaneModel};
use crate::solid::Solid;

const LEAST_CHUNK_SIDE: i32 = 16;
const MAX_CHUNKS: u64 = 1 << 15;

pub(crate) type ChunkKey = [i32; 3];

/// The side of a layer of filled voxels that faces empty ones.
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
        [[0, 0], [1, 0], [1, 1], [0, 1]].map(|ends| {
            let mut corner = IVec3::splat(self.level);
            (corner[u], corner[v]) =
                ([self.layer.low, self.layer.high][ends[0]][u], [self.layer.low, self.layer.high][ends[1]][v]);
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
    side: i32,
    pub chunks: BTreeMap<ChunkKey, Chunk>,
}

impl Surface {
    pub fn new<const D: usize>(grid: &Dissection<D>) -> Self {
        let mut surface = Self { side: LEAST_CHUNK_SIDE, chunks: BTreeMap::new() };
        while surface.keys_round(&grid.bounds.with_axes()).volume() > MAX_CHUNKS {
            surface.side *= 2;
        }
        surface.update(grid, &[grid.bounds]);
        surface
    }

    pub fn keys_round(&self, block: &Block<3>) -> Block<3> {
        Block::new(
            block.low.map(|low| low.div_euclid(self.side)),
            block.high.map(|high| (high - 1).div_euclid(self.side) + 1),
        )
    }

    pub fn block(&self, key: ChunkKey) -> Block<3> {
        Block::new(key.map(|key| key * self.side), key.map(|key| (key + 1) * self.side))
    }

    pub fn triangles(&self) -> impl Iterator<Item = [Vec3; 3]> + '_ {
        self.chunks.values().flat_map(|chunk| chunk.triangles.iter().copied())
    }

    #[cfg(feature = "plugin")]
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
        let keys: BTreeSet<_> = changes
            .iter()
            .flat_map(|block| self.keys_round(&block.grown(1).intersection(&grid.bounds).with_axes()).voxels())
            .collect();
        let (keys, mut due) = (Vec::from_iter(keys), BTreeSet::new());
        let made = gather(keys.len(), 16, |run, made| {
            made.extend(keys[run].iter().map(|&key| quads(grid, &self.block(key).with_axes())))
        });
        for (key, quads) in keys.into_iter().zip(made) {
            let old = self.chunks.get(&key).map_or(&[][..], |chunk| &chunk.quads);
            let differ = [(old, &quads[..]), (&quads[..], old)]
                .into_iter()
                .flat_map(|(own, other)| own.iter().filter(move |quad| other.binary_search(quad).is_err()));
            let touched: BTreeSet<_> = differ
                .flat_map(Quad::corners)
                .map(|corner| self.keys_round(&Block::new(corner - 1, corner + 1)))
                .collect();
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
            changed.extend((old != triangles || old_values != values).then_some((key, old)));
            self.chunks.extend((!quads.is_empty()).then_some((key, Chunk { quads, triangles, values })));
        }
        changed
    }

    fn triangulate(&self, key: ChunkKey) -> (Vec<[Vec3; 3]>, Vec<u32>) {
        let (block, near) =
            (self.block(key), Block::unit(key).grown(1).voxels().filter_map(|key| self.chunks.get(&key)));
        let is_here = |corner: &IVec3| corner.cmpge(block.low.into()).all() && corner.cmple(block.high.into()).all();
        let corners: Vec<_> = near
            .flat_map(|chunk| &chunk.quads)
            .filter(|quad| quad.layer.grown(1).overlaps(&block))
            .flat_map(Quad::corners)
            .filter(is_here)
            .collect();
        let in_line = |axis: usize, point: IVec3| [point[other_axes(axis)[0]], point[other_axes(axis)[1]], point[axis]];
        let lines = [0, 1, 2].map(|axis| corners.iter().map(|&corner| in_line(axis, corner)).collect::<BTreeSet<_>>());

        let (mut triangles, mut values) = (Vec::new(), Vec::new());
        for quad in self.chunks.get(&key).into_iter().flat_map(|chunk| &chunk.quads) {
            let (corners, mut rim) = (quad.corners(), Vec::new());
            for (from, to) in (0..4).map(|side| (corners[side], corners[(side + 1) % 4])) {
                let (axis, start) = ((to - from).abs().max_position(), rim.len());
                let on_edge = lines[axis].range(in_line(axis, from.min(to))..=in_line(axis, from.max(to)));
                rim.extend(on_edge.map(|place| (from + IVec3::AXES[axis] * (place[2] - from[axis])).as_vec3()));
                if to[axis] < from[axis] {
                    rim[start..].reverse();
                }
                rim.pop();
            }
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

/// The sides of the filled voxels of a chunk that face empty ones, in order.
fn quads<const D: usize>(grid: &Dissection<D>, chunk: &Block<D>) -> Vec<Quad> {
    let mut pieces = Vec::new();
    for filled in grid.boxes_in(*chunk).into_iter().filter(|piece| piece.value() != 0) {
        let (whole, own) = (filled.block(), filled.block().intersection(chunk));
        if D == 2 {
            pieces.push(Quad { axis: 2, is_high: true, level: 0, value: filled.value(), layer: own.with_axes() });
            continue;
        }
        for (axis, is_high) in (0..6)
            .map(|side| (side / 2, side % 2 == 1))
            .filter(|&(axis, is_high)| whole.beyond(axis, is_high).overlaps(&own.beyond(axis, is_high)))
        {
            let (beyond, level) = (own.beyond(axis, is_high), if is_high { own.high[axis] } else { own.low[axis] });
            let empty = grid
                .boxes_in(beyond)
                .into_iter()
                .filter(|piece| piece.value() == 0)
                .map(|piece| piece.block().intersection(&beyond));
            let open = empty.chain((!grid.bounds.overlaps(&beyond)).then_some(beyond));
            pieces.extend(open.map(|open| Quad {
                axis,
                is_high,
                level,
                value: filled.value(),
                layer: open.beyond(axis, !is_high).with_axes(),
            }));
        }
    }
    pieces.sort_unstable();
    // Cut afresh, they no longer depend on how the boxes behind them happen to be cut.
    let mut quads = Vec::new();
    for flush in pieces.chunk_by(|a, b| Quad { layer: b.layer, ..*a } == *b) {
        let layers: Vec<_> = flush.iter().map(|quad| quad.layer).collect();
        let fewer = (layers.len() > 1).then(|| refill(&layers, 1 << 15)).flatten();
        quads.extend(fewer.unwrap_or(layers).into_iter().map(|layer| Quad { layer, ..flush[0] }));
    }
    quads.sort_unstable();
    quads
}

impl Dissection<3> {
    /// The boxes that are not empty as one solid, with no inner faces or seams. A voxel is one unit wide.
    pub fn to_solid(&self) -> Solid {
        Solid::closed(Surface::new(self).triangles())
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
        plane.insert(
            (),
            Outline2d::rings(filled.map(|piece| piece.block().ring()), FillRule::NonZero)?,
            Affine2::IDENTITY,
        )?;
        plane.region(RegionOp::Union, &[()])?.to_outline()
    }
}
