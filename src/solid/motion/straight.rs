//! The first impact of a sphere or capsule, where both solids go in straight lines.
//!
//! - **Needs:** a round part, and movers that neither turn nor scale.
//! - **Works** by Newton's method on the distance from its core to the other core, or to each triangle
//!   along its path.
//! - **Keeps:** the distance between two convex sets is then a convex function of time. So the method never
//!   overshoots, and once the two no longer close, they never will.

use glam::DVec3;

use super::impact::{Impact, REACHED};
use super::mover::Part;
use crate::bvh::{BoxPath, STOP};
use crate::exact::space::Triangle;
use crate::solid::collide::{Capsule, closest_to_segment};
use crate::solid::shape::column_lengths;

/// Enough for a graze across the whole range, where an iteration only halves the gap.
const MAX_ITERATIONS: usize = 64;

impl Part<'_> {
    /// A triangle, or the core as a flat one, at time 0.
    #[inline]
    fn corners(&self, triangle: u32) -> Triangle {
        let [a, b, c] = self.form.triangles[triangle as usize];
        [self.arm(a)[0] + self.mover.origin, self.arm(b)[0] + self.mover.origin, self.arm(c)[0] + self.mover.origin]
    }

    #[inline]
    fn core(&self) -> Capsule {
        Capsule { ends: [self.arm(0)[0] + self.mover.origin, self.arm(1)[0] + self.mover.origin], radius: self.radius }
    }
}

/// When within `times` two sets come within the distance `target`, and their `nearest` points then. The
/// first goes by `shift`.
fn approach(
    nearest: impl Fn(DVec3) -> [DVec3; 2],
    shift: DVec3,
    target: f64,
    times: [f64; 2],
) -> Option<(f64, [DVec3; 2])> {
    let mut time = times[0];
    for _ in 0..MAX_ITERATIONS {
        let points = nearest(shift * time);
        let (gap, distance) = (points[1] - points[0], points[0].distance(points[1]));
        if distance <= target + REACHED {
            return Some((time, points));
        }
        // Aiming a little short keeps a direction between the points, however small the target.
        time += (distance - target - REACHED / 2.0) * distance / shift.dot(gap);
        if !(shift.dot(gap) > 0.0 && time <= times[1]) {
            return None;
        }
    }
    Some((time, nearest(shift * time)))
}

/// The first time by `latest` that two parts come within `margin`. One of them, or both, are round.
pub(super) fn straight_impact(
    parts: [Part; 2],
    margin: f64,
    latest: f64,
    counts: impl Fn(&Impact, u32) -> bool,
) -> Option<Impact> {
    let ([own, other], radii) = (parts, parts[0].radius + parts[1].radius);
    let (shift, target) = (own.mover.shift - other.mover.shift, margin + own.swept_radius() + other.radius);
    // The nearest points of the two cores or triangles, with the first one `moved` on.
    let nearest = |own_corners: &Triangle, other_corners: &Triangle, moved: DVec3| {
        let (own_core, other_core) =
            ([own_corners[0] + moved, own_corners[1] + moved], [other_corners[0], other_corners[1]]);
        if other.radius == 0.0 {
            closest_to_segment(own_core, other_corners)
        } else if own.radius == 0.0 {
            let [theirs, ours] = closest_to_segment(other_core.map(|end| end - moved), own_corners);
            [ours + moved, theirs + moved]
        } else {
            Capsule { ends: own_core, radius: 0.0 }.nearest_cores(&Capsule { ends: other_core, radius: 0.0 })
        }
    };
    let mut first: Option<(Impact, [u32; 2])> = None;
    let mut try_pair = |corners: [&Triangle; 2], triangles: [u32; 2], times: [f64; 2]| {
        let (time, points) = approach(|moved| nearest(corners[0], corners[1], moved), shift, target, times)?;
        let normal = (points[0] - points[1]).normalize_or(-shift.normalize_or(DVec3::NEG_Y));
        let point = points[1] + normal * other.radius + other.mover.shift * time;
        let impact = Impact { time, point, normal, closing: -shift.dot(normal), true_gap: 0.0, earliest: 0.0 };
        if !counts(&impact, triangles[1]) {
            return None;
        } else if impact.is_before(first.map(|first| first.0)) {
            first = Some((impact, triangles));
        }
        Some(time)
    };
    if own.radius > 0.0 && other.radius > 0.0 {
        try_pair([&own.corners(0), &other.corners(0)], [0; 2], [0.0, latest]);
    } else {
        let (round, mesh, motion) = if own.radius > 0.0 { (own, other, shift) } else { (other, own, -shift) };
        let (to_local, core, corners) = (mesh.mover.matrix.inverse(), round.core().ends, round.corners(0));
        let padding = column_lengths(&to_local.transpose()) * (target + 1.0 + mesh.mover.slack());
        let half_size = (to_local * (core[1] - core[0])).abs() / 2.0 + padding;
        let centre = to_local * (core[0].midpoint(core[1]) - mesh.mover.origin) + mesh.mover.pivot;
        let path = BoxPath::new(centre, half_size, to_local * motion);
        let test = |index, enters, latest: &mut f64| {
            let found = match own.radius > 0.0 {
                true => try_pair([&corners, &mesh.corners(index)], [0, index], [enters, *latest]),
                false => try_pair([&mesh.corners(index), &corners], [index, 0], [enters, *latest]),
            };
            *latest = found.map_or(*latest, |time| if time > 0.0 { time } else { STOP });
        };
        mesh.form.wide().search_path(|_| true, &path, &mut { latest }, test);
    }
    let (impact, triangles) = first?;
    let whole = [Part { shrink: 0.0, ..own }.corners(triangles[0]), other.corners(triangles[1])];
    let nearest = |moved| nearest(&whole[0], &whole[1], moved);
    let [from, to] = nearest(shift * impact.time);
    let earliest =
        approach(nearest, shift, radii + own.mover.skin, [0.0, impact.time]).map_or(impact.time, |found| found.0);
    Some(Impact { true_gap: from.distance(to) - radii, earliest, ..impact })
}
