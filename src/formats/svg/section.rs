//! Cutting the props of a scenery with a plane, and capping the closed ones.
//!
//! - **Needs:** meshes whose triangles share their vertices. T-junctions are closed first.
//! - **Works** triangle by triangle. What is kept of one may have a side in the plane. Those sides join
//!   into rings wherever the mesh is closed, and the rings are filled.
//! - **Keeps:** a cap and its mesh share the very same points. A vertex that is nearly in the plane is moved
//!   into it, as a needle cut off beside it would have no true normal.

use std::collections::BTreeMap;

use glam::{DAffine3, DMat3, DVec2, DVec3, Vec3Swizzles};

use super::settings::{SectionPlane, SvgError};
use crate::mesh::TriangleMesh;
use crate::model::Key;
use crate::plane::{FillRule, Outline2d};
use crate::zbuffer::{Prop, Role, Scenery, Sides, ViewLayers, Viewpoint};

/// A vertex is taken to be in the plane within this share of its prop's size.
const NEAR: f64 = 1.0 / (1 << 16) as f64;

/// What is left of a prop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Part {
    /// Its cut faces.
    Cap,
    Rest,
}

/// A corner by the two vertices that it lies between, the lesser first. A vertex names itself twice.
type Corner = [u32; 2];

/// What is left of the props that count for `viewpoint`, all on layer 0.
pub(super) fn cut<K: Key>(
    scenery: &Scenery<K>,
    viewpoint: &Viewpoint<K>,
    plane: SectionPlane,
) -> Result<Scenery<(K, Part)>, SvgError> {
    let normal = plane.normal.as_dvec3().normalize();
    let (across, upward) = normal.any_orthonormal_pair();
    let frame = DAffine3::from_mat3_translation(DMat3::from_cols(across, upward, normal), plane.point.into());
    let mut left = Scenery::default();
    for placed in scenery.all().filter(|placed| viewpoint.includes(placed)) {
        let prop = Prop { layers: ViewLayers::default(), ..placed.prop.clone() };
        // The plane's frame is moved to the prop, so that `f32` has digits enough for a small one.
        let middle = frame.inverse().transform_point3(placed.bounds.centre());
        if middle.z + placed.bounds.half_size().dot(normal.abs()) < -NEAR * placed.bounds.size().max_element() {
            left.set((placed.key, Part::Rest), prop)?;
            continue;
        }
        let pose = (frame * DAffine3::from_translation(middle.with_z(0.0))).as_affine3a();
        let to_plane = pose.as_daffine3().inverse() * prop.pose.as_daffine3();
        let near = (NEAR * placed.bounds.size().max_element()).max(placed.error.dot(normal.abs()));
        let (rest, rings) = cut_mesh(&prop.mesh.with_t_junctions_closed(), to_plane, near)?;
        if let Some(mesh) = cap(rings)?.filter(|_| prop.role == Role::Opaque) {
            left.set((placed.key, Part::Cap), Prop { mesh, pose, sides: Sides::Both, ..prop.clone() })?;
        }
        if let Some(mesh) = rest {
            left.set((placed.key, Part::Rest), Prop { mesh, pose, ..prop })?;
        }
    }
    Ok(left)
}

const TOO_LARGE: SvgError = SvgError::BadSetting("a mesh is too large or too tangled to be cut");

/// What is left of `mesh` below z = 0, and the rings in which that ends there.
fn cut_mesh(
    mesh: &TriangleMesh,
    to_plane: DAffine3,
    near: f64,
) -> Result<(Option<TriangleMesh>, Vec<Vec<DVec2>>), SvgError> {
    let points = mesh.positions().iter().map(|point| to_plane.transform_point3(point.as_dvec3()));
    let points: Vec<DVec3> =
        points.map(|point| if point.z.abs() <= near { point.with_z(0.0) } else { point }).collect();
    let place = |corner: Corner| match corner.map(|vertex| points[vertex as usize]) {
        [a, b] if a.z == b.z => a.as_vec3(),
        [a, b] => a.lerp(b, a.z / (a.z - b.z)).with_z(0.0).as_vec3(),
    };
    let height = |vertex: u32| points[vertex as usize].z;

    let (mut positions, mut triangles, mut materials) = (Vec::new(), Vec::new(), Vec::new());
    let (mut sides, mut kept) = (BTreeMap::<Corner, Vec<Corner>>::new(), Vec::new());
    for (&[a, b, c], material) in mesh.triangles().iter().zip(mesh.materials()) {
        // A face in the plane goes too, as the cap takes its place.
        if [a, b, c].into_iter().all(|vertex| height(vertex) >= 0.0) {
            continue;
        }
        kept.clear();
        for [from, to] in [[a, b], [b, c], [c, a]] {
            if height(from) <= 0.0 {
                kept.push([from; 2]);
            }
            if height(from) * height(to) < 0.0 {
                kept.push([from.min(to), from.max(to)]);
            }
        }
        for (&from, &to) in kept.iter().zip(kept.iter().cycle().skip(1)) {
            if from != to && place(from).z == 0.0 && place(to).z == 0.0 {
                sides.entry(from).or_default().push(to);
            }
        }
        let first = positions.len() as u32;
        positions.extend(kept.iter().map(|&corner| place(corner)));
        triangles.extend((first + 2..positions.len() as u32).map(|last| [first, last - 1, last]));
        materials.resize(triangles.len(), material);
    }
    let rest = (!triangles.is_empty()).then(|| TriangleMesh::with_materials(&positions, &triangles, &materials));
    let flat = |ring: Vec<Corner>| ring.into_iter().map(|corner| place(corner).xy().as_dvec2()).collect();
    Ok((rest.transpose().map_err(|_| TOO_LARGE)?, rings(sides).into_iter().map(flat).collect()))
}

/// The loops among `sides`, which lists where one leads from each corner. A chain that does not close is an open surface's.
fn rings(mut sides: BTreeMap<Corner, Vec<Corner>>) -> Vec<Vec<Corner>> {
    let mut rings = Vec::new();
    for start in sides.keys().copied().collect::<Vec<_>>() {
        // The corners so far, and where each is among them.
        let (mut path, mut places) = (vec![start], BTreeMap::from([(start, 0)]));
        while let Some(&last) = path.last() {
            let Some(next) = sides.get_mut(&last).and_then(Vec::pop) else {
                path.pop();
                places.remove(&last);
                continue;
            };
            if let Some(&place) = places.get(&next) {
                rings.push(path[place..].to_vec());
                path.drain(place + 1..).for_each(|corner| _ = places.remove(&corner));
            } else {
                places.insert(next, path.len());
                path.push(next);
            }
        }
    }
    rings.retain(|ring| ring.len() > 2);
    rings
}

fn cap(rings: Vec<Vec<DVec2>>) -> Result<Option<TriangleMesh>, SvgError> {
    if rings.is_empty() {
        return Ok(None);
    }
    let tiling = Outline2d::rings(rings, FillRule::NonZero).and_then(|outline| outline.triangulate());
    let tiling = tiling.map_err(|_| TOO_LARGE)?;
    let positions: Vec<_> = tiling.positions.iter().map(|point| point.as_vec2().extend(0.0)).collect();
    let mesh = (!tiling.triangles.is_empty()).then(|| TriangleMesh::new(&positions, &tiling.triangles));
    mesh.transpose().map_err(|_| TOO_LARGE)
}
