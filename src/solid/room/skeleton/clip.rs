//! Cutting faces and segments to a room's box.

use glam::DVec3;

use super::{Carrier, Draft, FaceId, Segment};
use crate::bvh::Aabb3;
use crate::exact::space::{Plane, RationalPoint, Sign, edges_of};

/// A corner of a convex polygon, with the line of the edge from it.
type Corner = (RationalPoint, Carrier);

impl Draft {
    /// Adds the border of each face's part within the room, and returns the box of each triangle that has one.
    pub(super) fn add_borders(&mut self) -> Vec<(FaceId, Aabb3)> {
        let (mut boxes, mut polygon, mut spare) = (Vec::with_capacity(self.faces.len()), Vec::new(), Vec::new());
        let Aabb3 { low, high } = self.bounds;
        for (end, z) in [low.z, high.z].into_iter().enumerate() {
            let face = FaceId::side(2, end);
            let corners = [(low.x, low.y, 1, 0), (high.x, low.y, 0, 1), (high.x, high.y, 1, 1), (low.x, high.y, 0, 0)];
            polygon.extend(corners.map(|(x, y, axis, end)| {
                (DVec3::new(x, y, z).into(), Carrier::Crossing([face, FaceId::side(axis, end)]))
            }));
            self.add_border(face, &mut polygon);
        }
        for face in self.faces.ids().filter(|face| !face.is_side()) {
            let triangle = self.faces[face].corners;
            polygon.extend(edges_of(triangle).map(|edge| (edge[0].into(), Carrier::Edge(edge))));
            for side in self.sides_passed_by(&Aabb3::around(triangle)) {
                self.clip_polygon(face, side, &mut polygon, &mut spare);
            }
            if !polygon.is_empty() {
                boxes.push((face, Aabb3::around(polygon.iter().map(|corner| corner.0.at))));
                self.add_border(face, &mut polygon);
            }
        }
        boxes
    }

    fn add_border(&mut self, face: FaceId, polygon: &mut Vec<Corner>) {
        let (first, count) = (self.points.len() as u32, polygon.len() as u32);
        for (index, (point, carrier)) in (0..).zip(polygon.drain(..)) {
            let ends = [self.add_point(point), if index + 1 == count { first } else { first + index + 1 }];
            self.segments.push(Segment { ends, carrier, face, is_border: true });
        }
    }

    /// The room's sides that a box reaches.
    fn sides_passed_by(&self, aabb: &Aabb3) -> impl Iterator<Item = FaceId> + use<> {
        let passed = [aabb.low.cmple(self.bounds.low), aabb.high.cmpge(self.bounds.high)];
        (0..6).filter(move |side| passed[side % 2].test(side / 2)).map(|side| FaceId(side as u32))
    }

    /// 1 if a point is on the inner side of one of the room's sides, 0 if it is on it, and else -1.
    #[inline]
    fn inwardness(&self, side: FaceId, point: &RationalPoint) -> Sign {
        let order = point.compare_along(side.0 as usize / 2, &self.faces[side].corners[0].into());
        order as Sign * [1, -1][side.0 as usize % 2]
    }

    /// Where a line goes through one of the room's sides.
    fn cut(&self, carrier: Carrier, side: FaceId) -> RationalPoint {
        match carrier {
            Carrier::Edge(line) => RationalPoint::cut(line, &self.faces[side].corners),
            // An edge of the room pierces the face.
            Carrier::Crossing([face, other]) if other.is_side() => {
                let (triangle, axes) = (&self.faces[face].corners, [side, other].map(|side| side.0 as usize / 2));
                let mut start = triangle[0];
                start[axes[0]] = self.faces[side].corners[0][axes[0]];
                start[axes[1]] = self.faces[other].corners[0][axes[1]];
                RationalPoint::cut([start, start + DVec3::AXES[3 - axes[0] - axes[1]]], triangle)
            }
            Carrier::Crossing([a, b]) => Plane::meet([a, b, side].map(|face| &self.faces[face].plane)),
        }
    }

    /// Leaves the part of a face's polygon that is within one side, or nothing if that has no area.
    fn clip_polygon(&self, face: FaceId, side: FaceId, polygon: &mut Vec<Corner>, spare: &mut Vec<Corner>) {
        // A triangle gains at most one corner from each side.
        let (mut signs, count) = ([0; 9], polygon.len());
        signs.iter_mut().zip(polygon.iter()).for_each(|(sign, corner)| *sign = self.inwardness(side, &corner.0));
        if !signs.contains(&1) {
            return polygon.clear();
        } else if !signs.contains(&-1) {
            return;
        }
        let along_side = Carrier::Crossing([face, side]);
        for (index, (point, carrier)) in polygon.drain(..).enumerate() {
            let (here, next) = (signs[index], signs[if index + 1 == count { 0 } else { index + 1 }]);
            if here >= 0 {
                spare.push((point, if here == 0 && next < 0 { along_side } else { carrier }));
            }
            if here * next < 0 {
                spare.push((self.cut(carrier, side), if here > 0 { along_side } else { carrier }));
            }
        }
        std::mem::swap(polygon, spare);
    }

    /// The part of a segment within the room, which may be one point.
    pub(super) fn clip_segment(&self, mut ends: [RationalPoint; 2], carrier: Carrier) -> Option<[RationalPoint; 2]> {
        for side in self.sides_passed_by(&Aabb3::between([ends[0].at, ends[1].at])) {
            match ends.each_ref().map(|end| self.inwardness(side, end)) {
                [-1, -1] => return None,
                [-1, _] => ends[0] = self.cut(carrier, side),
                [_, -1] => ends[1] = self.cut(carrier, side),
                _ => {}
            }
        }
        Some(ends)
    }
}
