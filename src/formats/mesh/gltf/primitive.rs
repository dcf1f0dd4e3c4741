//! The triangles of one primitive of a glTF mesh, morphed and skinned.

use glam::{DAffine3, DVec3};

use super::accessor::{Accessor, Buffers};
use super::json::{Primitive, item};
use crate::formats::mesh::soup::{SceneParts, Soup, strip_triangle};

const TRIANGLES: u32 = 4;
const STRIP: u32 = 5;
const FAN: u32 = 6;
const NO_VERTEX: &str = "a mesh names a vertex that does not exist";

/// How a node shapes its mesh.
pub(super) struct Deformation<'a> {
    /// That of each morph target.
    pub weights: &'a [f64],
    /// For each joint of its skin, from the mesh to the world. Empty if it has no skin.
    pub joints: Vec<DAffine3>,
    /// Where a vertex goes that no joint moves.
    pub pose: DAffine3,
}

struct Vertices<'a> {
    positions: Accessor<'a, 3>,
    /// The weight and the offsets of each morph target that counts.
    morphs: Vec<(f64, Accessor<'a, 3>)>,
    /// Each set of four joints, with their weights.
    influences: Vec<[Accessor<'a, 4>; 2]>,
}

impl Vertices<'_> {
    /// Where a vertex is, and the determinant of what took it there.
    fn place(&self, index: usize, deformation: &Deformation) -> Result<(DVec3, f64), String> {
        let mut point = DVec3::from(self.positions.get(index).ok_or(NO_VERTEX)?);
        for (weight, offsets) in &self.morphs {
            point += *weight * DVec3::from(offsets.get(index).ok_or(NO_VERTEX)?);
        }
        let (mut skinned, mut determinant, mut total) = (DVec3::ZERO, 0.0, 0.0);
        for [joints, weights] in &self.influences {
            let (joints, weights) = joints.get(index).zip(weights.get(index)).ok_or(NO_VERTEX)?;
            for (joint, weight) in joints.into_iter().zip(weights).filter(|&(_, weight)| weight != 0.0) {
                let pose = item(&deformation.joints, joint as usize, "joint")?;
                skinned += weight * pose.transform_point3(point);
                determinant += weight * pose.matrix3.determinant();
                total += weight;
            }
        }
        // Weights of one byte do not quite add up to 1.
        Ok(match total != 0.0 {
            true => (skinned / total, determinant),
            false => (deformation.pose.transform_point3(point), deformation.pose.matrix3.determinant()),
        })
    }
}

/// Adds the triangles of `primitive` to `soup`, which is to join `parts`. Lines and points have none.
pub(super) fn read(
    primitive: &Primitive,
    deformation: &Deformation,
    buffers: &Buffers,
    parts: &SceneParts,
    soup: &mut Soup,
) -> Result<(), String> {
    let (mode, Some(&positions)) = (primitive.mode.unwrap_or(TRIANGLES), primitive.attributes.get("POSITION")) else {
        return Ok(());
    };
    if mode < TRIANGLES {
        return Ok(());
    } else if mode > FAN {
        return Err(format!("a mesh has the mode {mode}, which does not exist"));
    }
    let mut vertices = Vertices { positions: buffers.accessor(positions)?, morphs: Vec::new(), influences: Vec::new() };
    for (&weight, target) in deformation.weights.iter().zip(&primitive.targets).filter(|(weight, _)| **weight != 0.0) {
        if let Some(&offsets) = target.get("POSITION") {
            vertices.morphs.push((weight, buffers.accessor(offsets)?));
        }
    }
    let set = |number: usize| ["JOINTS", "WEIGHTS"].map(|name| primitive.attributes.get(&format!("{name}_{number}")));
    while let [Some(&joints), Some(&weights)] = set(vertices.influences.len())
        && !deformation.joints.is_empty()
    {
        vertices.influences.push([buffers.accessor(joints)?, buffers.accessor(weights)?]);
    }

    let indices = primitive.indices.map(|indices| buffers.accessor::<1>(indices)).transpose()?;
    let count = indices.as_ref().map_or(vertices.positions.count, |indices| indices.count);
    let triangles = if mode == TRIANGLES { count / 3 } else { count.saturating_sub(2) };
    parts.check_room(soup.triangles.len() + triangles)?;
    let corner = |place: usize| match indices.as_ref().and_then(|indices| indices.get(place)) {
        Some([index]) if index < 0.0 || index.fract() != 0.0 => Err(NO_VERTEX.into()),
        index => vertices.place(index.map_or(place, |[index]| index as usize), deformation),
    };
    for triangle in 0..triangles {
        let [a, b, c] = match mode {
            STRIP => strip_triangle(triangle + 2),
            FAN => [0, triangle + 1, triangle + 2],
            _ => [0, 1, 2].map(|corner| 3 * triangle + corner),
        };
        let ((a, determinant), (b, _), (c, _)) = (corner(a)?, corner(b)?, corner(c)?);
        soup.add_polygon(&if determinant < 0.0 { [a, c, b] } else { [a, b, c] })?;
    }
    Ok(())
}
