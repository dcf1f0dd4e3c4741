//! Where two triangles meet, exactly.

use glam::DVec3;
use smallvec::SmallVec;

use crate::exact::space::{Plane, RationalPoint, Sign, Triangle, edges_of, orient, whole_normal};

pub(crate) enum Meeting {
    /// They are in two planes, and share this segment. Its ends are in order, and may be one point.
    Segment([RationalPoint; 2]),
    /// They are in one plane.
    Coplanar,
}

/// A face's projection along the axis that its normal is nearest to, and 1 if it then runs anticlockwise.
#[derive(Clone, Copy)]
pub(crate) struct Projection {
    pub axis: usize,
    pub sign: Sign,
}

impl Projection {
    pub fn of(triangle: &Triangle) -> Self {
        let normal = whole_normal(triangle);
        let axis = (0..3).max_by_key(|&axis| normal[axis].abs()).unwrap_or(0);
        Self { axis, sign: normal[axis].signum() as Sign }
    }

    /// 1 if three points of the face's plane run round as the face does, -1 if against it, and 0 if they
    /// are in line.
    #[inline]
    pub fn orient(self, points: [&RationalPoint; 3]) -> Sign {
        self.sign * RationalPoint::orient_2d(self.axis, points)
    }

    /// The plane through each edge of a face, with the face to its front.
    pub fn edge_planes(self, face: Triangle) -> [Plane; 3] {
        edges_of(face).map(|[from, to]| Plane::along(self.axis, from, to).times(self.sign))
    }
}

/// The ends, in order, of the part of `own` that is in the plane of `other`. Its corners are on these
/// `sides`.
fn chord(own: &Triangle, sides: [Sign; 3], other: &Triangle) -> Option<[RationalPoint; 2]> {
    let mut ends = SmallVec::<[RationalPoint; 2]>::new();
    for (from, to) in [(0, 1), (1, 2), (2, 0)] {
        if sides[from] == 0 {
            ends.push(own[from].into());
        } else if sides[from] == -sides[to] {
            ends.push(RationalPoint::cut([own[from], own[to]], other));
        }
    }
    ends.sort_by(RationalPoint::compare);
    Some([ends.first()?.clone(), ends.last()?.clone()])
}

/// `None` if either has no area, or if they are in two planes and apart.
pub(crate) fn meeting(a: &Triangle, b: &Triangle) -> Option<Meeting> {
    let sides = [orient(b, a), orient(a, b)];
    if sides.contains(&[0; 3]) {
        return [a, b].iter().all(|triangle| whole_normal(triangle) != [0; 3]).then_some(Meeting::Coplanar);
    }
    // Both chords are on the line where the planes cross, so the triangles share their overlap.
    let ([first, last], [other_first, other_last]) = (chord(a, sides[0], b)?, chord(b, sides[1], a)?);
    let ends = [
        std::cmp::max_by(first, other_first, RationalPoint::compare),
        std::cmp::min_by(last, other_last, RationalPoint::compare),
    ];
    ends[0].compare(&ends[1]).is_le().then_some(Meeting::Segment(ends))
}

/// The parts of the edges of `own` that are on `other`, which is in its plane. Each comes with its whole edge.
pub(crate) fn edges_within(own: &Triangle, other: &Triangle) -> impl Iterator<Item = ([RationalPoint; 2], [DVec3; 2])> {
    let (projection, borders) = (Projection::of(other), edges_of(*other));
    edges_of(*own).into_iter().filter_map(move |edge| {
        let mut ends = edge.map(RationalPoint::from);
        for [from, to] in borders {
            let cut = || RationalPoint::cut(edge, &[from, to, from + DVec3::AXES[projection.axis]]);
            match ends.each_ref().map(|end| projection.orient([&from.into(), &to.into(), end])) {
                [-1, -1] => return None,
                [-1, _] => ends[0] = cut(),
                [_, -1] => ends[1] = cut(),
                _ => {}
            }
        }
        Some((ends, edge))
    })
}
