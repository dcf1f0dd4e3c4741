//! Where a room's faces meet: the lines that two share, and the points that three do.

use super::{Carrier, Draft, FaceId, RoomFace, Segment};
use crate::bvh::Aabb3;
use crate::exact::space::{Plane, RationalPoint};
use crate::model::ShapeError;
use crate::solid::budget::Budget;
use crate::solid::corefine::{Meeting, Projection, edges_within, meet_elsewhere, meeting};

impl Draft {
    /// `boxes` has each face's part within the room.
    pub(super) fn add_crossings(
        &mut self,
        mut boxes: Vec<(FaceId, Aabb3)>,
        may_cut: impl Fn([&RoomFace; 2]) -> bool,
        budget: &Budget,
    ) -> Result<(), ShapeError> {
        let first = self.segments.len();
        boxes.sort_unstable_by(|a, b| a.1.low.x.total_cmp(&b.1.low.x).then(a.0.cmp(&b.0)));
        for (index, &(own, bounds)) in boxes.iter().enumerate() {
            let later = &boxes[index + 1..];
            let later = &later[..later.partition_point(|other| other.1.low.x <= bounds.high.x)];
            let before = self.segments.len();
            for &(other, _) in later.iter().filter(|other| other.1.meets(&bounds)) {
                let [a, b] = [own, other].map(|face| &self.faces[face]);
                if may_cut([a, b]) && meet_elsewhere(&a.corners, &b.corners) {
                    self.add_meeting([own, other]);
                }
            }
            budget.work(later.len()).and(budget.spend(self.segments.len() - before))?;
        }
        let mut lines = self.segments.split_off(first);
        lines.sort_by_key(|line| line.face);
        lines.chunk_by(|a, b| a.face == b.face).try_for_each(|lines| self.add_triple_crossings(lines, budget))?;
        self.segments.append(&mut lines);
        Ok(())
    }

    fn add_meeting(&mut self, pair: [FaceId; 2]) {
        let [a, b] = pair.map(|face| self.faces[face].corners);
        pair.iter().for_each(|&face| self.is_touched[face] = true);
        match meeting(&a, &b) {
            Some(Meeting::Segment(ends)) => self.add_line(ends, Carrier::Crossing(pair), &pair),
            Some(Meeting::Coplanar) => {
                edges_within(&a, &b).for_each(|(ends, edge)| self.add_line(ends, Carrier::Edge(edge), &pair[1..]));
                edges_within(&b, &a).for_each(|(ends, edge)| self.add_line(ends, Carrier::Edge(edge), &pair[..1]));
            }
            None => {}
        }
    }

    /// Adds a segment that lies on some faces.
    fn add_line(&mut self, ends: [RationalPoint; 2], carrier: Carrier, faces: &[FaceId]) {
        if let Some(ends) = self.clip_segment(ends, carrier) {
            let ends = ends.map(|end| self.add_point(end));
            self.segments.extend(faces.iter().map(|&face| Segment { ends, carrier, face, is_border: false }));
        }
    }

    /// Adds the points where the `lines` on one face cross.
    fn add_triple_crossings(&mut self, lines: &[Segment], budget: &Budget) -> Result<(), ShapeError> {
        let face = &self.faces[lines[0].face];
        let (projection, mut found) = (Projection::of(&face.corners), Vec::new());
        let ends = |line: &Segment| line.ends.map(|end| &self.points[end as usize]);
        let boxes: Vec<_> = lines.iter().map(|line| Aabb3::between(ends(line).map(|end| end.at))).collect();
        let parts = |[from, to]: [&RationalPoint; 2], [a, b]: [&RationalPoint; 2]| {
            projection.orient([from, to, a]) * projection.orient([from, to, b]) < 0
        };
        let second_plane = |line: &Segment| match line.carrier {
            Carrier::Edge([from, to]) => Plane::along(projection.axis, from, to),
            Carrier::Crossing([a, b]) => self.faces[if a == line.face { b } else { a }].plane.clone(),
        };
        for (index, own) in lines.iter().enumerate() {
            let before = found.len();
            for (other, _) in lines.iter().zip(&boxes).take(index).filter(|other| other.1.meets(&boxes[index])) {
                if parts(ends(own), ends(other)) && parts(ends(other), ends(own)) {
                    found.push(Plane::meet([&face.plane, &second_plane(own), &second_plane(other)]));
                }
            }
            budget.work(index).and(budget.spend(4 * (found.len() - before)))?;
        }
        self.points.append(&mut found);
        Ok(())
    }
}
