//! Where the faces of props pierce each other, seen or not.
//!
//! - **Needs:** props, whose meshes have their BVHs of clusters.
//! - **Works** by going down two BVHs at once to triangles whose boxes meet. Each of two triangles that pierce is
//!   cut by the other's plane in a segment. Both segments are on one line, and the crossing is their overlap.
//! - **Keeps** out what only touches: a corner within the props' error of a plane is in it. This is floating
//!   point, as the lines are only drawn.

use glam::{DAffine3, DVec3};

use crate::bvh::{Aabb3, FixedNodeId};
use crate::mesh::MeshData;
use crate::zbuffer::scene::PlacedProp;

/// A prop's mesh in the world.
struct Placed<'a> {
    mesh: &'a MeshData,
    pose: DAffine3,
}

struct Triangle {
    index: u32,
    corners: [DVec3; 3],
    bounds: Aabb3,
}

impl Placed<'_> {
    fn bounds(&self, node: FixedNodeId) -> Aabb3 {
        self.mesh.clusters.node(node).bounds.transformed(&self.pose)
    }

    /// Those of a leaf that meet `within`.
    fn list_triangles(&self, leaf: FixedNodeId, within: &Aabb3, triangles: &mut Vec<Triangle>) {
        triangles.clear();
        for face in self.mesh.clusters.node(leaf).faces.clone().map(|face| &self.mesh.faces[face as usize]) {
            for &index in &face.triangles[..face.corners().len() - 2] {
                let point = |vertex: u32| self.pose.transform_point3(self.mesh.positions[vertex as usize].into());
                let corners = self.mesh.triangles[index as usize].map(point);
                triangles.push(Triangle { index, corners, bounds: Aabb3::around(corners) });
            }
        }
        triangles.retain(|triangle| triangle.bounds.meets(within));
    }
}

/// Calls `visit` with the lesser prop and the ends, in the world, of each piece of a crossing.
pub(super) fn for_each_crossing<K: Ord>(props: &[&PlacedProp<K>], mut visit: impl FnMut(&PlacedProp<K>, [DVec3; 2])) {
    // A sweep along x. The sort is stable, so ties stay in the order of the keys.
    let mut props = props.to_vec();
    props.sort_by(|a, b| a.bounds.low.x.total_cmp(&b.bounds.low.x));
    for (index, &first) in props.iter().enumerate() {
        let reached = props[index..].iter().take_while(|second| second.bounds.low.x <= first.bounds.high.x);
        for &second in reached.filter(|second| second.bounds.meets(&first.bounds)) {
            let owner = if first.key <= second.key { first } else { second };
            cross_props([first, second], |ends| visit(owner, ends));
        }
    }
}

fn cross_props<K: Ord>(props: [&PlacedProp<K>; 2], mut visit: impl FnMut([DVec3; 2])) {
    let [a, b] = props.map(|placed| Placed { mesh: &placed.prop.mesh.0, pose: placed.prop.pose.as_daffine3() });
    let (is_one, error) = (props[0].key == props[1].key, props[0].error + props[1].error);
    let mut open: Vec<_> = a.mesh.clusters.root().zip(b.mesh.clusters.root()).into_iter().collect();
    let (mut own, mut others) = (Vec::new(), Vec::new());
    while let Some((first, second)) = open.pop() {
        let (bounds, is_same) = ([a.bounds(first), b.bounds(second)], is_one && first == second);
        let is_first_larger = bounds[0].size().max_element() >= bounds[1].size().max_element();
        match (a.mesh.clusters.halves(first), b.mesh.clusters.halves(second)) {
            _ if !bounds[0].meets(&bounds[1]) => {}
            (Some([low, high]), _) if is_same => open.extend([(low, low), (low, high), (high, high)]),
            (Some(halves), other) if is_first_larger || other.is_none() => {
                open.extend(halves.map(|half| (half, second)))
            }
            (_, Some(halves)) => open.extend(halves.map(|half| (first, half))),
            _ => {
                a.list_triangles(first, &bounds[1], &mut own);
                b.list_triangles(second, &bounds[0], &mut others);
                for (one, other) in own.iter().flat_map(|one| others.iter().map(move |other| (one, other))) {
                    if one.bounds.meets(&other.bounds)
                        && (!is_same || one.index < other.index)
                        && let Some(ends) = crossing([one.corners, other.corners], error, is_one)
                    {
                        visit(ends);
                    }
                }
            }
        }
    }
}

/// An edge of one prop may lie in a face of another, and pierce it there. So a corner in a plane counts as over it.
/// Within one mesh, that would give every edge.
fn crossing(triangles: [[DVec3; 3]; 2], error: DVec3, is_one_mesh: bool) -> Option<[DVec3; 2]> {
    let normals = triangles.map(|[a, b, c]| (b - a).cross(c - a));
    let cut = |index: usize| {
        let (corners, origin, normal) = (triangles[index], triangles[1 - index][0], normals[1 - index]);
        let heights = corners.map(|corner| normal.dot(corner - origin));
        let heights = heights.map(|height| if height.abs() <= normal.abs().dot(error) { 0.0 } else { height });
        if is_one_mesh && !heights.iter().any(|&height| height > 0.0) {
            return None;
        }
        let sides =
            [[0, 1], [1, 2], [2, 0]].into_iter().filter(|&[from, to]| (heights[from] < 0.0) != (heights[to] < 0.0));
        let mut points =
            sides.map(|[from, to]| corners[from].lerp(corners[to], heights[from] / (heights[from] - heights[to])));
        Some([points.next()?, points.next()?])
    };
    let (segments, along) = ([cut(0)?, cut(1)?], normals[0].cross(normals[1]).try_normalize()?);
    let is_before = |a: DVec3, b: DVec3| along.dot(b - a) > 0.0;
    let [first, second] = segments.map(|[from, to]| if is_before(from, to) { [from, to] } else { [to, from] });
    let start = if is_before(first[0], second[0]) { second[0] } else { first[0] };
    let end = if is_before(first[1], second[1]) { first[1] } else { second[1] };
    (along.dot(end - start) > error.length()).then_some([start, end])
}
