//! The narrow phase: whether two shapes have a point in common, and which.
//!
//! - **Needs:** both shapes snapped as the cells would have them, so that it agrees exactly with the cells.
//! - **Works** by the cheapest exact test that fits the pair:
//!
//!   | Pair | Test |
//!   |---|---|
//!   | Two round shapes | The distance between their cores, against the sum of their radii |
//!   | A round shape and a polygon | The same for each side near it; then whether the polygon holds its centre |
//!   | Two small convex polygons | Separating axes, which leave a close call to the next row |
//!   | Two polygons | Whether two sides meet; then whether either holds a corner of the other |
//!
//!   A small polygon's sides come from its outline, and an intricate one's from a walk of the cells
//!   round the other shape.
//! - **Keeps** no state, and only reads the cells, so threads share it.

use std::ops::ControlFlow::{self, Break, Continue};

use glam::DVec2;
use smallvec::SmallVec;

use super::obstacles::Obstacles;
use super::surroundings::Surroundings;
use crate::bvh::{Aabb, Aabb2};
use crate::exact::{Grid, Line, segments_meet};
use crate::model::Key;
use crate::plane::shape::{Capsule, Figure, Kind, PlaneRow, bounds_of, winding_past};

/// Snapping moves a corner by under a step, so this many steps of gap or depth decide a pair.
const CLEAR: f64 = 4.0;
/// Two convex polygons with at most this many corners each are first tested by separating axes.
const FEW_CORNERS: usize = 8;

/// Sides in steps. Those of a small shape need no heap.
pub(crate) type Sides = SmallVec<[[DVec2; 2]; 64]>;

impl<K: Key> Surroundings<'_, K> {
    /// Whether two shapes have a point in common, whatever their layers.
    #[inline]
    pub fn meet(&self, a: &PlaneRow<K>, b: &PlaneRow<K>) -> bool {
        match (a.round(), b.round()) {
            (Some(a), Some(b)) => a.compare(b).is_le(),
            (Some(a), None) => self.meets_capsule(a, b),
            (None, Some(b)) => self.meets_capsule(b, a),
            (None, None) => self.polygons_meet(a, b),
        }
    }

    fn polygons_meet(&self, a: &PlaneRow<K>, b: &PlaneRow<K>) -> bool {
        let [own, other] = match (self.is_read_from_cells(a), self.is_read_from_cells(b)) {
            (true, true) => {
                let laid = self.laid();
                return laid.cells().shapes[laid.shape(a.id)].contacts.binary_search(&laid.shape(b.id)).is_ok();
            }
            (true, false) => [b, a],
            (false, _) => [a, b],
        };
        convex_verdict(&self.grid, own, other).unwrap_or_else(|| {
            let mut sides = Sides::new();
            own.for_each_side(&self.grid, |side| sides.push(side));
            self.meets_polygon(own, &sides, bounds_of(&sides), other)
        })
    }

    /// Whether a capsule on the grid meets a shape.
    #[inline]
    pub fn meets_capsule(&self, capsule: &Capsule, row: &PlaneRow<K>) -> bool {
        if self.is_read_from_cells(row) {
            let (cells, shape) = (self.laid().cells(), self.laid().shape(row.id));
            return Obstacles { cells, accepts: &|other| other == shape }.walk_for_capsule(shape, capsule);
        }
        let mut is_met = false;
        self.read_directly(row, capsule.bounds(), |side| is_met = is_met || capsule.compare(&side).is_le());
        is_met || row.round().is_none() && row.holds(&self.grid, capsule.ends[0])
    }

    /// Whether the polygon `own`, which has `sides` within the box `region`, meets a shape.
    pub fn meets_polygon(&self, own: &Figure, sides: &[[DVec2; 2]], region: Aabb2, other: &PlaneRow<K>) -> bool {
        let is_within = |point: DVec2| {
            region.meets(&Aabb::at(point)) && own.fills(sides.iter().map(|&side| winding_past(side, point)).sum())
        };
        if let Some(capsule) = other.round() {
            return sides.iter().any(|&side| capsule.compare(&Capsule::segment(side)).is_le())
                || is_within(capsule.ends[0]);
        }
        let mut near = Sides::new();
        self.for_each_side_of(other, region, |side| near.push(side.ends));
        let stop_at_meeting = &mut |a, b| if segments_meet(a, b) { Break(()) } else { Continue(()) };
        if try_pairs(sides, &near, stop_at_meeting).is_break() {
            return true;
        }
        // The outlines are apart, so each run of joined sides is wholly inside the other shape, or outside.
        let other_box = other.bounds(&self.grid);
        starts_of_runs(&near).any(is_within)
            || starts_of_runs(sides).any(|start| other_box.meets(&Aabb::at(start)) && self.holds(other, start))
    }

    /// Lists the corners and crossings of two polygons that both hold, in no set order.
    pub fn common_points(&self, a: &PlaneRow<K>, b: &PlaneRow<K>) -> Vec<DVec2> {
        let (region, mut points) = (a.bounds(&self.grid).intersection(&b.bounds(&self.grid)), Vec::new());
        let sides = [a, b].map(|row| {
            let mut sides = Vec::new();
            self.for_each_side_of(row, region, |side| sides.push(side));
            sides.sort_unstable_by(Capsule::order);
            sides.dedup();
            sides.into_iter().map(|side| side.ends).collect::<Vec<_>>()
        });
        let _ = try_pairs::<()>(&sides[0], &sides[1], &mut |a, b| {
            let [own, other] = [a, b].map(|[from, to]| Line { from, to });
            if segments_meet(a, b) && own.side(&b[0]) != own.side(&b[1]) && other.side(&a[0]) != other.side(&a[1]) {
                points.push(own.approximate_crossing(&other));
            }
            Continue(())
        });
        for (sides, other) in [(&sides[0], b), (&sides[1], a)] {
            let mut corners: Vec<_> =
                sides.iter().flatten().copied().filter(|&at| region.meets(&Aabb::at(at))).collect();
            corners.sort_unstable_by(crate::exact::compare);
            corners.dedup();
            points.extend(corners.into_iter().filter(|&corner| self.holds(other, corner)));
        }
        points
    }
}

/// The first corner of each run of sides that follow each other.
fn starts_of_runs(sides: &[[DVec2; 2]]) -> impl Iterator<Item = DVec2> + '_ {
    (0..sides.len()).filter(|&index| index == 0 || sides[index - 1][1] != sides[index][0]).map(|index| sides[index][0])
}

/// Calls `visit` with pairs of sides, among them all that meet. Long runs are halved until their boxes part.
#[inline]
fn try_pairs<B>(
    a: &[[DVec2; 2]],
    b: &[[DVec2; 2]],
    visit: &mut impl FnMut([DVec2; 2], [DVec2; 2]) -> ControlFlow<B>,
) -> ControlFlow<B> {
    if a.len() < b.len() {
        return try_pairs_of_longer(b, a, &mut |b, a| visit(a, b));
    }
    try_pairs_of_longer(a, b, visit)
}

fn try_pairs_of_longer<B>(
    a: &[[DVec2; 2]],
    b: &[[DVec2; 2]],
    visit: &mut impl FnMut([DVec2; 2], [DVec2; 2]) -> ControlFlow<B>,
) -> ControlFlow<B> {
    let other_box = bounds_of(b);
    if b.len() <= 16 {
        let mut near = a.iter().filter(|side| Aabb::between(**side).meets(&other_box));
        return near.try_for_each(|&own| b.iter().try_for_each(|&other| visit(own, other)));
    }
    for half in a.chunks(a.len().div_ceil(2).max(1)) {
        if bounds_of(half).meets(&other_box) {
            b.chunks(b.len().div_ceil(2)).try_for_each(|other| try_pairs_of_longer(half, other, visit))?;
        }
    }
    Continue(())
}

/// Whether two boxes or other convex polygons meet, by separating axes, unless it is a close call.
#[inline]
fn convex_verdict(grid: &Grid, a: &Figure, b: &Figure) -> Option<bool> {
    let is_fit = |own: &Figure| own.kind == Kind::Convex && (3..=FEW_CORNERS).contains(&own.outline.corner_count());
    if !(is_fit(a) && is_fit(b)) {
        return None;
    }
    let mut corners = [[DVec2::ZERO; FEW_CORNERS]; 2];
    let mut senses = [0.0; 2];
    for ((own, corners), sense) in [a, b].into_iter().zip(&mut corners).zip(&mut senses) {
        let to_steps = own.to_steps(grid);
        corners.iter_mut().zip(&own.outline.0.list).for_each(|(at, corner)| *at = to_steps.transform_point2(corner.at));
        *sense = if own.outline.0.is_anticlockwise == (to_steps.matrix2.determinant() > 0.0) { 1.0 } else { -1.0 };
    }
    let (rings, mut is_deep) =
        ([&corners[0][..a.outline.corner_count()], &corners[1][..b.outline.corner_count()]], true);
    for (own, other, sense) in [(rings[0], rings[1], senses[0]), (rings[1], rings[0], senses[1])] {
        let mut from = own[own.len() - 1];
        for &to in own {
            let inward = (to - from).perp() * sense;
            let depth = other.iter().map(|&at| inward.dot(at - from)).fold(f64::MIN, |a, b| if a > b { a } else { b });
            // The second term is for the rounding of the side's direction, seen from across the range.
            let length = inward.x.abs() + inward.y.abs();
            let margin = CLEAR * length + crate::exact::MAX_STEPS / 1024.0;
            if depth < -margin {
                return Some(false);
            }
            is_deep &= depth > margin;
            from = to;
        }
    }
    is_deep.then_some(true)
}
