//! How a mesh's triangles hang together.

use glam::{DVec3, IVec3, Vec3};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::MeshError;

/// No other triangle has this side.
pub(crate) const NO_NEIGHBOUR: u32 = u32::MAX;
/// Several other triangles have this side.
pub(super) const MANY_NEIGHBOURS: u32 = u32::MAX - 1;

/// Checks the indices and joins the vertices that lie at one point.
pub(super) fn weld(positions: &[Vec3], triangles: &[[u32; 3]]) -> Result<(Vec<Vec3>, Vec<[u32; 3]>), MeshError> {
    let mut welded = Vec::new();
    let mut by_point: FxHashMap<[u32; 3], u32> = FxHashMap::default();
    let mut by_index = vec![None; positions.len()];
    let mut result = triangles.to_vec();
    for (triangle, corners) in result.iter_mut().enumerate() {
        for index in corners {
            let vertex = *index as usize;
            let bad_index = MeshError::BadIndex { triangle, index: *index, vertices: positions.len() };
            // Adding zero turns -0 into 0.
            let position = *positions.get(vertex).ok_or(bad_index)? + 0.0;
            if !position.is_finite() {
                return Err(MeshError::NotFinite(vertex));
            }
            *index = *by_index[vertex].get_or_insert_with(|| {
                *by_point.entry(position.to_array().map(f32::to_bits)).or_insert_with(|| {
                    welded.push(position);
                    welded.len() as u32 - 1
                })
            });
        }
    }
    Ok((welded, result))
}

/// `positions`, with each vertex of an open side moved onto an earlier one that is within rounding
/// of it. `None` if there is no such pair.
pub(super) fn close_cracks(positions: &[Vec3], triangles: &[[u32; 3]], neighbours: &[[u32; 3]]) -> Option<Vec<Vec3>> {
    let mut is_open = vec![false; positions.len()];
    for (corners, neighbours) in triangles.iter().zip(neighbours) {
        for side in (0..3).filter(|&side| neighbours[side] == NO_NEIGHBOUR) {
            is_open[corners[side] as usize] = true;
            is_open[corners[(side + 1) % 3] as usize] = true;
        }
    }
    let tolerance = f64::from(positions.iter().fold(0.0f32, |most, position| most.max(position.abs().max_element())))
        / f64::from(1 << 21);
    // A spatial hash. Its cubes are much wider than the tolerance, and offset from round coordinates,
    // so most vertices look in just one.
    let cube = |point: DVec3| (point / (16.0 * tolerance) + 0.37).floor().as_ivec3();
    let mut kept: FxHashMap<IVec3, SmallVec<[Vec3; 1]>> = FxHashMap::default();
    let mut closed: Option<Vec<Vec3>> = None;
    for (index, &position) in positions.iter().enumerate().filter(|&(index, _)| is_open[index]) {
        let (low, high) = (cube(position.as_dvec3() - tolerance), cube(position.as_dvec3() + tolerance));
        let cubes = (low.x..=high.x)
            .flat_map(|x| (low.y..=high.y).flat_map(move |y| (low.z..=high.z).map(move |z| IVec3::new(x, y, z))));
        let is_near = |other: &&Vec3| f64::from((**other - position).abs().max_element()) <= tolerance;
        match cubes.filter_map(|cube| kept.get(&cube)).flatten().find(is_near) {
            Some(&other) => closed.get_or_insert_with(|| positions.to_vec())[index] = other,
            None => kept.entry(cube(position.into())).or_default().push(position),
        }
    }
    closed
}

/// Whether a triangle names one vertex twice.
pub(super) fn is_collapsed([a, b, c]: [u32; 3]) -> bool {
    a == b || b == c || c == a
}

/// For each side of each triangle, the other triangle that has it.
pub(crate) fn neighbours(triangles: &[[u32; 3]]) -> Vec<[u32; 3]> {
    let mut sides: Vec<(u64, u32)> = Vec::with_capacity(3 * triangles.len());
    for (index, corners) in (0..).zip(triangles).filter(|(_, corners)| !is_collapsed(**corners)) {
        for side in 0..3 {
            let (a, b) = (corners[side], corners[(side + 1) % 3]);
            sides.push((u64::from(a.min(b)) << 32 | u64::from(a.max(b)), 3 * index + side as u32));
        }
    }
    sides.sort_unstable();
    let mut neighbours = vec![[NO_NEIGHBOUR; 3]; triangles.len()];
    let flat = neighbours.as_flattened_mut();
    for shared in sides.chunk_by(|a, b| a.0 == b.0) {
        link_sides(&shared.iter().map(|entry| entry.1).collect::<SmallVec<[u32; 2]>>(), flat);
    }
    neighbours
}

/// Sets the neighbours of all `sides` along one edge, each as three times its triangle plus its side.
#[inline]
pub(super) fn link_sides(sides: &[u32], neighbours: &mut [u32]) {
    match *sides {
        [only] => neighbours[only as usize] = NO_NEIGHBOUR,
        [a, b] => (neighbours[a as usize], neighbours[b as usize]) = (b / 3, a / 3),
        _ => sides.iter().for_each(|&side| neighbours[side as usize] = MANY_NEIGHBOURS),
    }
}

/// The side of `triangle` that runs from vertex `from` to vertex `to`.
pub(super) fn side_from(triangle: [u32; 3], from: u32, to: u32) -> Option<usize> {
    (0..3).find(|&side| triangle[side] == from && triangle[(side + 1) % 3] == to)
}

/// For each triangle: 1 if it is part of a closed surface that is wound anticlockwise from
/// outside, -1 if that surface is wound clockwise, and else 0.
pub(super) fn outward_signs(positions: &[Vec3], triangles: &[[u32; 3]], neighbours: &[[u32; 3]]) -> Vec<i8> {
    let mut signs = vec![None; triangles.len()];
    let mut part = Vec::new();
    for first in 0..triangles.len() {
        if signs[first].is_some() {
            continue;
        }
        signs[first] = Some(0);
        part.clear();
        part.push(first);
        let origin = positions[triangles[first][0] as usize].as_dvec3();
        let (mut is_closed, mut volume, mut done) = (true, 0.0, 0);
        // A breadth-first search of one connected part. Just the triangles listed so far have a sign,
        // and the first `done` of this part are in `volume` and `is_closed`.
        while let Some(&index) = part.get(done) {
            done += 1;
            let corners = triangles[index];
            let [a, b, c] = corners.map(|corner| positions[corner as usize].as_dvec3() - origin);
            volume += a.dot(b.cross(c));
            for (side, other) in neighbours[index].map(|other| other as usize).into_iter().enumerate() {
                let runs_back = |&other: &[u32; 3]| side_from(other, corners[(side + 1) % 3], corners[side]).is_some();
                is_closed &= triangles.get(other).is_some_and(runs_back);
                if signs.get(other) == Some(&None) {
                    signs[other] = Some(0);
                    part.push(other);
                }
            }
        }
        if is_closed && volume != 0.0 {
            part.iter().for_each(|&index| signs[index] = Some(volume.signum() as i8));
        }
    }
    signs.into_iter().flatten().collect()
}
