//! Where two triangles meet, exactly.

use smallvec::SmallVec;

use crate::exact::space::{Plane, Sign, Spot, Triangle, orient, whole_normal};

pub(crate) enum Meeting {
    /// They are in two planes, and share this segment. Its ends are in order, and may be one point.
    Along([Spot; 2]),
    /// They are in one plane.
    Flush,
}

/// The axis to look along at a face, and whether it then runs anticlockwise.
#[derive(Clone, Copy)]
pub(crate) struct Outlook {
    pub axis: usize,
    pub sign: Sign,
}

impl Outlook {
    pub fn of(triangle: &Triangle) -> Self {
        let normal = whole_normal(triangle);
        let axis = (0..3).max_by_key(|&axis| normal[axis].abs()).unwrap_or(0);
        Self { axis, sign: normal[axis].signum() as Sign }
    }

    /// 1 if three points of the face's plane turn as the face does.
    #[inline]
    pub fn turn(self, spots: [&Spot; 3]) -> Sign {
        self.sign * Spot::turn_about(self.axis, spots)
    }

    /// The plane through each edge of a face, with the face to its front.
    pub fn edge_planes(self, [a, b, c]: Triangle) -> [Plane; 3] {
        [[a, b], [b, c], [c, a]].map(|[from, to]| Plane::along(self.axis, from, to).times(self.sign))
    }
}

/// The part of `own` that is in the plane of `other`, in order.
fn chord(own: &Triangle, sides: [Sign; 3], other: &Triangle) -> Option<[Spot; 2]> {
    let (mut ends, plane) = (SmallVec::<[Spot; 2]>::new(), Plane::of(other));
    for (from, to) in [(0, 1), (1, 2), (2, 0)] {
        if sides[from] == 0 {
            ends.push(own[from].into());
        } else if sides[from] == -sides[to] {
            ends.push(plane.cut(own[from], own[to]));
        }
    }
    ends.sort_by(Spot::compare);
    Some([ends.first()?.clone(), ends.last()?.clone()])
}

/// `None` if either has no area, or if they are in two planes and apart.
pub(crate) fn meeting(a: &Triangle, b: &Triangle) -> Option<Meeting> {
    let sides = [orient(b, a), orient(a, b)];
    if sides.contains(&[0; 3]) {
        return [a, b].iter().all(|own| whole_normal(own) != [0; 3]).then_some(Meeting::Flush);
    }
    let ([first, last], [other_first, other_last]) = (chord(a, sides[0], b)?, chord(b, sides[1], a)?);
    let ends = [std::cmp::max_by(first, other_first, Spot::compare), std::cmp::min_by(last, other_last, Spot::compare)];
    ends[0].compare(&ends[1]).is_le().then_some(Meeting::Along(ends))
}

/// The parts of the edges of `own` that are on `other`, which is in its plane. Each comes with
/// another plane that it lies in.
pub(super) fn edges_within(own: &Triangle, other: &Triangle) -> impl Iterator<Item = ([Spot; 2], Plane)> {
    let outlook = Outlook::of(other);
    let borders = outlook.edge_planes(*other);
    [[own[0], own[1]], [own[1], own[2]], [own[2], own[0]]].into_iter().filter_map(move |[from, to]| {
        let mut ends = [from, to].map(Spot::from);
        for border in &borders {
            match ends.each_ref().map(|end| border.side(end)) {
                [-1, -1] => return None,
                [-1, _] => ends[0] = border.cut(from, to),
                [_, -1] => ends[1] = border.cut(from, to),
                _ => {}
            }
        }
        Some((ends, Plane::along(outlook.axis, from, to)))
    })
}
