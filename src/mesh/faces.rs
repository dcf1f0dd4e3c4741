//! The convex faces that a mesh is drawn as: its triangles, with flat pairs made into one.

use glam::{DVec3, Vec3};

use super::topology::{NO_NEIGHBOUR, outward_signs, side_from};

/// A triangle, or a flat convex pair that is split from its first corner to its third.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Face {
    /// A triangle's fourth corner is its first.
    corners: [u32; 4],
    /// Its triangles in the mesh. A face of one triangle names it twice.
    pub triangles: [u32; 2],
    /// For each side, the offset to its twin: the side of another face that runs back along it. Side `s`
    /// of face `f` has the number `4 * f + s`. 0 if there is no twin, or the offset does not fit.
    pub twins: [i16; 4],
    /// One bit for each side that no other face shares.
    pub open_sides: u8,
    /// See [`outward_signs`].
    pub outward: i8,
}

impl Face {
    #[inline]
    pub fn corners(&self) -> &[u32] {
        &self.corners[..if self.triangles[0] == self.triangles[1] { 3 } else { 4 }]
    }

    /// The vertices that each side runs from and to.
    fn sides(&self) -> impl Iterator<Item = [u32; 2]> + '_ {
        (0..self.corners().len()).map(|side| [self.corners[side], self.corners[(side + 1) % 4]])
    }

    /// The same face where its vertices and triangles have other indices: in a closed mesh that
    /// faces outward, or else in a flat one, where a side shows only if the surface ends there.
    #[cfg(feature = "plugin-base")]
    pub(super) fn reindexed(&self, vertices: &[u32], first_triangle: u32, is_closed: bool) -> Self {
        Self {
            corners: self.corners.map(|corner| vertices[corner as usize]),
            triangles: self.triangles.map(|triangle| triangle + first_triangle),
            twins: self.twins,
            open_sides: if is_closed { 0 } else { 0b1111 },
            outward: is_closed.into(),
        }
    }
}

fn is_flat_and_convex(corners: [DVec3; 4]) -> bool {
    let normal_at =
        |index: usize| (corners[(index + 1) % 4] - corners[index]).cross(corners[(index + 3) % 4] - corners[index]);
    let normal = normal_at(1).normalize_or_zero();
    let size = corners[0].distance(corners[2]);
    normal.dot(corners[3] - corners[0]).abs() <= 1e-9 * size && (0..4).all(|index| normal_at(index).dot(normal) > 0.0)
}

/// The faces of all triangles that have an area. A triangle pairs only across its longest side, and within its material.
pub(super) fn faces(
    positions: &[Vec3],
    triangles: &[[u32; 3]],
    neighbours: &[[u32; 3]],
    materials: &[u32],
) -> Vec<Face> {
    let point = |vertex: u32| positions[vertex as usize].as_dvec3();
    let outward = outward_signs(positions, triangles, neighbours);
    let mut is_taken = vec![false; triangles.len()];
    let mut faces = Vec::new();
    for (index, &triangle) in triangles.iter().enumerate() {
        let [a, b, c] = triangle.map(point);
        if std::mem::replace(&mut is_taken[index], true) || (b - a).cross(c - a) == DVec3::ZERO {
            continue;
        }
        let length = |side: usize| point(triangle[side]).distance_squared(point(triangle[(side + 1) % 3]));
        let longest = (0..3).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
        let other = neighbours[index][longest] as usize;
        let [to, from, apex] = [0, 1, 2].map(|offset| triangle[(longest + offset) % 3]);
        let is_free = |_: &_| !is_taken[other] && materials.get(other) == materials.get(index);
        let pair = triangles.get(other).filter(is_free).and_then(|&partner| {
            let shared = side_from(partner, from, to)?;
            let corners = [from, apex, to, partner[(shared + 2) % 3]];
            let sides = [(index, longest + 1), (index, longest + 2), (other, shared + 1), (other, shared + 2)];
            is_flat_and_convex(corners.map(point)).then_some((corners, sides, other))
        });
        let alone = ([0, 1, 2, 0].map(|corner| triangle[corner]), [0, 1, 2, 2].map(|side| (index, side)), index);
        let (corners, sides, second) = pair.unwrap_or(alone);
        is_taken[second] = true;
        let is_open = |(triangle, side): (usize, usize)| u8::from(neighbours[triangle][side % 3] == NO_NEIGHBOUR);
        let open_sides = (0..4).map(|side| is_open(sides[side]) << side).sum();
        let triangles = [index as u32, second as u32];
        faces.push(Face { corners, triangles, twins: [0; 4], open_sides, outward: outward[index] });
    }
    faces
}

/// Sets the [`Face::twins`] of faces that are in their final order.
pub(super) fn pair_sides(faces: &mut [Face], neighbours: &[[u32; 3]]) {
    let mut face_of = vec![0; neighbours.len()];
    for (index, face) in (0u32..).zip(&*faces) {
        face.triangles.iter().for_each(|&triangle| face_of[triangle as usize] = index);
    }
    for index in 0..faces.len() {
        let face = faces[index];
        let across = face.triangles[..face.corners().len() - 2].iter().flat_map(|&half| neighbours[half as usize]);
        for other in across.filter_map(|triangle| Some(*face_of.get(triangle as usize)? as usize)) {
            if other <= index {
                continue;
            }
            for (side, [from, to]) in face.sides().enumerate() {
                let twin = faces[other].sides().position(|ends| ends == [to, from]);
                if let Some(twin) = twin.filter(|&twin| faces[index].twins[side] == 0 && faces[other].twins[twin] == 0)
                    && let Ok(offset) = i16::try_from(4 * (other - index) + twin - side)
                {
                    (faces[index].twins[side], faces[other].twins[twin]) = (offset, -offset);
                }
            }
        }
    }
}
