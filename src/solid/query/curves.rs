//! The curves where two surfaces meet.

use std::collections::BTreeMap;

use glam::Vec3;

use crate::model::{Key, ShapeError};
use crate::solid::corefine::{Meeting, meeting};
use crate::solid::model::SolidModel;
use crate::solid::shape::point_key;

/// Joins segments that share an end into polylines, the open ones first. A loop ends at its start.
fn join(segments: &[[Vec3; 2]]) -> Vec<Vec<Vec3>> {
    let mut links: BTreeMap<[u32; 3], (Vec3, Vec<Vec3>)> = BTreeMap::new();
    for (from, to) in segments.iter().flat_map(|&[a, b]| [(a, b), (b, a)]) {
        let others = &mut links.entry(point_key(from)).or_insert((from, Vec::new())).1;
        if from != to && !others.contains(&to) {
            others.push(to);
        }
    }
    let mut starts: Vec<_> = links.values().map(|(point, others)| (others.len(), *point)).collect();
    starts.sort_by_key(|start| start.0 % 2 == 0);
    let mut lines = Vec::new();
    for (degree, start) in starts {
        if degree == 0 {
            lines.push(vec![start]);
        }
        // Each walk uses up the links that it follows.
        while !links[&point_key(start)].1.is_empty() {
            let (mut line, mut at) = (vec![start], start);
            while let Some(next) = links.get_mut(&point_key(at)).and_then(|link| link.1.pop()) {
                links.entry(point_key(next)).and_modify(|link| link.1.retain(|&other| other != at));
                line.push(next);
                at = next;
            }
            lines.push(line);
        }
    }
    lines
}

impl<K: Key> SolidModel<K> {
    /// The curves along which the surfaces of two shapes cross or touch, whatever their layers.
    ///
    /// A loop ends at its first point, and a touch at a point is a curve of one point. Where faces
    /// lie flush, the curve is the rim of that area, as far as other faces rise from it.
    pub fn crossing_curves(&self, a: K, b: K) -> Result<Vec<Vec<Vec3>>, ShapeError> {
        let mut segments = Vec::new();
        self.row(a)?.placed().any_meeting(&self.row(b)?.placed(), |_, [own, other]| {
            if let Some(Meeting::Segment(ends)) = meeting(own, other) {
                segments.push(ends.map(|end| self.grid.to_world(end.at)));
            }
            false
        });
        Ok(join(&segments))
    }
}
