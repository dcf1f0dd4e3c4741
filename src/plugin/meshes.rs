//! Between Bevy's meshes and the crate's own geometry.

use std::collections::BTreeMap;

use bevy::asset::RenderAssetUsages;
use bevy::mesh::{Indices, MeshAccessError, PrimitiveTopology, VertexAttributeValues};
use bevy::prelude::*;
use rustc_hash::FxHashMap;

use crate::mesh::{MeshError, TriangleMesh};
use crate::model::ShapeError;
use crate::plane::{FillRule, Outline2d, Triangulation};
use crate::solid::{Solid, SolidRegion};

/// Why an entity's mesh cannot be used.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum MeshFault {
    #[error("the mesh's data is only in the render world; give it RenderAssetUsages::MAIN_WORLD too")]
    RenderWorldOnly,
    #[error("the mesh has no positions of three f32")]
    NoPositions,
    #[error("the mesh's {0} indices do not make whole triangles or lines")]
    LeftOver(usize),
    #[error("the mesh names vertex {0}, which it does not have")]
    BadIndex(u32),
    #[error("the mesh failed to load")]
    FailedToLoad,
    #[error("the entity has no mesh to take its shape from")]
    NoMesh,
    #[error("it is neither among the assets nor loading, so the shape of its hierarchy is made without it")]
    Missing,
    #[error("{0}")]
    Deformation(&'static str),
    #[error(transparent)]
    Mesh(#[from] MeshError),
    #[error(transparent)]
    Shape(#[from] ShapeError),
}

impl From<MeshAccessError> for MeshFault {
    fn from(error: MeshAccessError) -> Self {
        if matches!(error, MeshAccessError::ExtractedToRenderWorld) { Self::RenderWorldOnly } else { Self::NoPositions }
    }
}

pub(super) fn positions(mesh: &Mesh) -> Result<Vec<Vec3>, MeshFault> {
    let positions = mesh.try_attribute(Mesh::ATTRIBUTE_POSITION)?.as_float3().ok_or(MeshFault::NoPositions)?;
    Ok(positions.iter().copied().map(Vec3::from).collect())
}

/// The runs of indices: the whole list, or each triangle strip or line strip.
fn index_runs(mesh: &Mesh, vertices: usize) -> Result<Vec<Vec<u32>>, MeshFault> {
    let (indices, restart): (Vec<u32>, _) = match mesh.try_indices_option()? {
        Some(Indices::U16(indices)) => (indices.iter().copied().map(u32::from).collect(), u16::MAX.into()),
        Some(Indices::U32(indices)) => (indices.clone(), u32::MAX),
        None => ((0..vertices as u32).collect(), u32::MAX),
    };
    let runs: Vec<_> =
        indices.split(|&index| index == restart && mesh.primitive_topology().is_strip()).map(<[_]>::to_vec).collect();
    let stray = runs.iter().flatten().copied().find(|&index| index as usize >= vertices);
    stray.map_or(Ok(runs), |index| Err(MeshFault::BadIndex(index)))
}

/// `None` for a mesh of lines or points.
fn triangles(mesh: &Mesh, vertices: usize) -> Result<Option<Vec<[u32; 3]>>, MeshFault> {
    let runs = index_runs(mesh, vertices)?;
    let of_strip = |run: &Vec<u32>| {
        (2..run.len()).map(|last| [run[last - 2 + last % 2], run[last - 1 - last % 2], run[last]]).collect::<Vec<_>>()
    };
    Ok(match mesh.primitive_topology() {
        PrimitiveTopology::TriangleList if runs[0].len() % 3 != 0 => return Err(MeshFault::LeftOver(runs[0].len())),
        PrimitiveTopology::TriangleList => Some(runs[0].as_chunks().0.to_vec()),
        PrimitiveTopology::TriangleStrip => Some(runs.iter().flat_map(of_strip).collect()),
        _ => None,
    })
}

/// `None` for a mesh with no triangles to see.
pub(super) fn triangle_mesh(mesh: &Mesh) -> Result<Option<TriangleMesh>, MeshFault> {
    triangle_mesh_at(mesh, &positions(mesh)?)
}

/// As [`triangle_mesh`], with other `positions` for its vertices.
pub(super) fn triangle_mesh_at(mesh: &Mesh, positions: &[Vec3]) -> Result<Option<TriangleMesh>, MeshFault> {
    let triangles = triangles(mesh, positions.len())?.filter(|triangles| !triangles.is_empty());
    Ok(triangles
        .map(|triangles| TriangleMesh::prepare(positions, &triangles, &materials(mesh, &triangles)))
        .transpose()?)
}

/// A number for each triangle that has one colour at all its corners, the same for the same colour, and 0 for the others.
/// Empty if the mesh has no colours.
fn materials(mesh: &Mesh, triangles: &[[u32; 3]]) -> Vec<u32> {
    let Ok(VertexAttributeValues::Float32x4(colours)) = mesh.try_attribute(Mesh::ATTRIBUTE_COLOR) else {
        return Vec::new();
    };
    let mut numbers = FxHashMap::default();
    let material = |triangle: &[u32; 3]| match triangle.map(|corner| colours.get(corner as usize)) {
        [Some(a), Some(b), Some(c)] if a == b && b == c => {
            let next = numbers.len() as u32 + 1;
            *numbers.entry(a.map(f32::to_bits)).or_insert(next)
        }
        _ => 0,
    };
    triangles.iter().map(material).collect()
}

pub(super) fn solid(mesh: &Mesh) -> Result<Solid, MeshFault> {
    Ok(Solid::new(&triangle_mesh(mesh)?.ok_or(MeshError::Empty)?))
}

/// The mesh seen along z: all that its triangles fill, or its lines or points.
pub(super) fn outline(mesh: &Mesh) -> Result<Outline2d, MeshFault> {
    // Adding zero makes -0 into 0, so that equal points have equal bits.
    let points: Vec<Vec2> = positions(mesh)?.into_iter().map(|position| position.truncate() + 0.0).collect();
    let Some(triangles) = triangles(mesh, points.len())? else {
        let runs = index_runs(mesh, points.len())?;
        let length = match mesh.primitive_topology() {
            PrimitiveTopology::LineList if runs[0].len() % 2 != 0 => return Err(MeshFault::LeftOver(runs[0].len())),
            PrimitiveTopology::LineList => 2,
            PrimitiveTopology::PointList => 1,
            _ => usize::MAX,
        };
        let lines = runs.iter().flat_map(|run| run.chunks(length));
        return Ok(Outline2d::polylines(lines.map(|line| line.iter().map(|&index| points[index as usize])))?);
    };

    // With all triangles wound anticlockwise, the sides that two share cancel, and the outline is left.
    let mut sides: BTreeMap<[[u32; 2]; 2], u32> = BTreeMap::new();
    for [a, b, c] in triangles.into_iter().map(|triangle| triangle.map(|index| points[index as usize])) {
        let area = (b.as_dvec2() - a.as_dvec2()).perp_dot(c.as_dvec2() - a.as_dvec2());
        let corners = if area < 0.0 { [a, c, b] } else { [a, b, c] };
        let [a, b, c] = corners.map(|corner| corner.to_array().map(f32::to_bits));
        for [from, to] in [[a, b], [b, c], [c, a]] {
            if from != to && !take_side(&mut sides, [to, from]) {
                *sides.entry([from, to]).or_default() += 1;
            }
        }
    }
    // As many sides leave each corner as come to it, so a walk can end only where it began.
    let mut rings = Vec::new();
    while let Some(&[mut at, _]) = sides.keys().next() {
        let mut ring = Vec::new();
        while let Some((&side, _)) = sides.range([at, [0; 2]]..=[at, [u32::MAX; 2]]).next() {
            take_side(&mut sides, side);
            ring.push(Vec2::from(at.map(f32::from_bits)));
            at = side[1];
        }
        rings.push(ring);
    }
    Ok(Outline2d::rings(rings, FillRule::NonZero)?)
}

/// Lowers the count of a side, and says whether there was one to take.
fn take_side(sides: &mut BTreeMap<[[u32; 2]; 2], u32>, side: [[u32; 2]; 2]) -> bool {
    let count = sides.remove(&side).unwrap_or(0);
    if count > 1 {
        sides.insert(side, count - 1);
    }
    count > 0
}

impl From<Triangulation> for Mesh {
    /// A flat mesh that faces +Z. Its texture coordinates are its positions, with y down.
    fn from(tiling: Triangulation) -> Self {
        let points = tiling.positions.iter().map(|point| point.as_vec2());
        let positions: Vec<_> = points.clone().map(|point| point.extend(0.0)).collect();
        let uvs: Vec<_> = points.map(|point| Vec2::new(point.x, -point.y)).collect();
        Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, vec![Vec3::Z; tiling.positions.len()])
            .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, uvs)
            .with_inserted_indices(Indices::U32(tiling.triangles.concat()))
    }
}

impl From<&Solid> for Mesh {
    /// Its triangles, with flat normals.
    fn from(solid: &Solid) -> Self {
        flat_shaded(solid.triangles().flat_map(|(_, corners)| corners).collect())
    }
}

impl<K> From<&SolidRegion<K>> for Mesh {
    /// The surface, closed and facing outward, with flat normals.
    fn from(region: &SolidRegion<K>) -> Self {
        Self::from(&region.to_solid())
    }
}

/// A mesh of triangles that each have three corners of their own.
pub(super) fn flat_shaded(corners: Vec<Vec3>) -> Mesh {
    let normals = corners.as_chunks().0.iter().flat_map(|&[a, b, c]| [(b - a).cross(c - a).normalize_or(Vec3::Y); 3]);
    Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, normals.collect::<Vec<_>>())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners)
}

impl From<&TriangleMesh> for Mesh {
    /// The same triangles in the same order, with flat normals.
    fn from(mesh: &TriangleMesh) -> Self {
        flat_shaded(mesh.triangles().as_flattened().iter().map(|&corner| mesh.positions()[corner as usize]).collect())
    }
}
