//! The time of impact: when a corner of one body first reaches a segment of another, or for round
//! bodies, comes within their radii of it.
//!
//! - **Needs:** two bodies that are apart at the start, each on a [`Path`].
//! - **Works:** the time is cut into slices, in each of which a point stays near a straight chord.
//!   Boxes round the chords rule out most pairs of a corner and a segment. Straight paths then have a
//!   closed form, and others go by conservative advancement: steps in time that are bounded by the gap
//!   and the greatest speed and acceleration, and so cannot overshoot.
//! - **Keeps:** no impact is missed, and one is reported at most [`REACHED`] steps early.

use glam::DVec2;
use wide::f64x2;

use super::body::Body;
use super::path::Path;
use crate::base::bits::set_bits;
use crate::base::scratch::List;
use crate::bvh::{Aabb, Aabb2};
use crate::exact::lanes;
use crate::plane::shape::{Capsule, nearest_on};

/// A corner this many steps from a segment has reached it.
const REACHED: f64 = 1.0 / 16.0;
/// The most that a body turns within one [`Slice`].
const SLICE_TURN: f64 = 0.25;
const SEGMENTS_PER_RUN: usize = 16;

/// A corner of one body on a segment of the other.
#[derive(Clone, Copy, Debug)]
pub(super) struct Impact {
    pub time: f64,
    pub point: DVec2,
    /// Of length 1, from the other body towards the own.
    pub normal: DVec2,
    /// The own corner or segment.
    pub index: usize,
    pub is_own_corner: bool,
    /// The other's segment, or its corner twice, round its pivot.
    pub other: Capsule,
}

/// A body and its path.
#[derive(Clone, Copy)]
pub(super) struct Mover<'a> {
    pub body: &'a Body,
    pub path: &'a Path,
}

/// A part of a mover's path, so short that each point stays near the chord between its two places.
pub(super) struct Slice<'a> {
    mover: Mover<'a>,
    pub times: [f64; 2],
    /// Each point at both times.
    pub places: List<[DVec2; 2]>,
    /// The box round the body at both times.
    pub bounds: [Aabb2; 2],
    /// How far a point can stray from its chord, plus the radius.
    pub stray: f64,
    /// How far a point can move round the pivot.
    swing: f64,
    /// The turn that makes the body go along x, where boxes fit its path best.
    aim: DVec2,
    /// The box of each segment over both times, after that turn.
    boxes: List<Aabb2>,
    /// The box of each run of segments.
    runs: List<Aabb2>,
}

impl<'a> Slice<'a> {
    pub fn new(mover: Mover<'a>, times: [f64; 2]) -> Self {
        let poses = times.map(|time| mover.path.pose_at(time));
        let place = |point: DVec2, (matrix, origin): (glam::DMat2, DVec2)| matrix * point + origin;
        let (mut places, mut bounds, mut radius) = (List::default(), [Aabb::EMPTY; 2], 0.0);
        for &point in mover.body.points.iter() {
            let at = [place(point, poses[0]), place(point, poses[1])];
            bounds = [0, 1].map(|end| bounds[end].union(&Aabb::at(at[end])));
            radius = if point.length_squared() > radius { point.length_squared() } else { radius };
            places.push(at);
        }
        let ([speed, acceleration], span) = (mover.path.limits(f64::sqrt(radius)), times[1] - times[0]);
        let aim = mover.path.shift.normalize_or(DVec2::X) * DVec2::new(1.0, -1.0);
        let boxes: List<_> = places
            .iter()
            .zip(mover.body.next.iter())
            .map(|(&from, &to)| box_round([from, places[to as usize]], aim))
            .collect();
        let runs = boxes
            .chunks(SEGMENTS_PER_RUN)
            .map(|run| run.iter().fold(Aabb::EMPTY, |all, aabb| all.union(aabb)))
            .collect();
        let stray = acceleration * span * span / 8.0 + REACHED + mover.body.radius;
        Self { mover, times, places, bounds, stray, swing: speed * span, aim, boxes, runs }
    }

    /// The end of a slice that starts at `time`, for a path that turns by `turn` in all.
    pub fn end(time: f64, turn: f64) -> f64 {
        (time + SLICE_TURN / turn.abs()).min(1.0)
    }

    /// The first impact by `latest` with a segment that stands still.
    #[inline]
    pub fn against_still(&self, side: Capsule, latest: f64) -> Option<Impact> {
        self.against(side, &Path::STILL, side.ends.map(|end| [end; 2]), [side.radius, 0.0], latest)
    }

    /// The first impact with another mover over the same times.
    pub fn against_slice(&self, other: &Slice) -> Option<Impact> {
        let body = other.mover.body;
        (0..body.points.len()).fold(None, |first: Option<Impact>, index| {
            let places = [index, body.next[index] as usize].map(|end| other.places[end]);
            let latest = first.map_or(1.0, |first| first.time);
            self.against(body.side(index), other.mover.path, places, [other.stray, other.swing], latest).or(first)
        })
    }

    #[inline(always)]
    fn against(
        &self,
        side: Capsule,
        path: &Path,
        places: [[DVec2; 2]; 2],
        [stray, swing]: [f64; 2],
        latest: f64,
    ) -> Option<Impact> {
        let (Mover { body, path: own_path }, stray) = (self.mover, self.stray + stray);
        let (ends, radii) = (side.ends, [body.radius, side.radius]);
        let other_box = box_round(places, self.aim).grown(stray + REACHED);
        let (mut first, mut latest) = (None, latest.min(self.times[1]));
        let times = |shares: [f64; 2], latest: f64| {
            let [early, late] = shares.map(|share| self.times[0] + share * (self.times[1] - self.times[0]));
            Some([early, late.min(latest)]).filter(|[early, late]| early <= late)
        };
        for (run, _) in self.runs.iter().enumerate().filter(|(_, run)| run.meets(&other_box)) {
            let boxes = self.boxes[run * SEGMENTS_PER_RUN..].iter().take(SEGMENTS_PER_RUN);
            let met = (0..).zip(boxes).fold(0u64, |bits, (bit, aabb)| bits | u64::from(aabb.meets(&other_box)) << bit);
            for index in set_bits(met).map(|bit| run * SEGMENTS_PER_RUN + bit) {
                let own = [self.places[index], self.places[body.next[index] as usize]];
                if let Some(times) = when_near(own[0], places, stray, swing).and_then(|shares| times(shares, latest))
                    && let Some((time, point, normal)) =
                        impact_time(body.points[index], own_path, ends, path, radii, times)
                {
                    (first, latest) =
                        (Some(Impact { time, point, normal, index, is_own_corner: true, other: side }), time);
                }
                for end in 0..2 {
                    if let Some(times) =
                        when_near(places[end], own, stray, self.swing).and_then(|shares| times(shares, latest))
                        && let Some((time, point, normal)) =
                            impact_time(ends[end], path, body.segment(index), own_path, [radii[1], radii[0]], times)
                    {
                        let (normal, other) = (-normal, Capsule { ends: [ends[end]; 2], ..side });
                        (first, latest) =
                            (Some(Impact { time, point, normal, index, is_own_corner: false, other }), time);
                    }
                }
            }
        }
        first
    }
}

/// The box round the two ends of a segment at two times, turned by `aim`.
#[inline(always)]
fn box_round([[a, b], [c, d]]: [[DVec2; 2]; 2], aim: DVec2) -> Aabb2 {
    Aabb::between([aim.rotate(a), aim.rotate(b)]).union(&Aabb::between([aim.rotate(c), aim.rotate(d)]))
}

/// The shares of a slice outside which a corner is surely to one side of a segment's line, or beyond
/// one of its ends. All are given at two times, stray from their chords, and the segment's ends
/// `swing` round its pivot.
#[inline(always)]
fn when_near(corner: [DVec2; 2], [from, to]: [[DVec2; 2]; 2], stray: f64, swing: f64) -> Option<[f64; 2]> {
    let direction = to[0] - from[0];
    // A step more leaves a clear case clear.
    let margin = (stray + 2.0 * swing + 1.0) * (direction.x.abs() + direction.y.abs());
    // One lane is along the segment, and one across it.
    let turned =
        |gap: DVec2| lanes(direction.with_y(-direction.y)) * gap.x + f64x2::from([direction.y, direction.x]) * gap.y;
    let (first, last) = (turned(corner[0] - from[0]), turned(corner[1] - from[1]));
    let (low, high) = (f64x2::splat(-margin), f64x2::from([direction.length_squared(), 0.0]) + margin);
    if (first.fast_min(last).simd_gt(high) | first.fast_max(last).simd_lt(low)).any() {
        return None;
    }
    // A lane in which nothing moves gives no bound.
    let [enter, leave] = [low, high].map(|bound| ((bound - first) / (last - first)).to_array());
    let is_sure = |lane: &usize| enter[*lane].is_finite() && leave[*lane].is_finite();
    Some((0..2).filter(is_sure).fold([0.0f64, 1.0], |[early, late], lane| {
        [early.max(enter[lane].min(leave[lane]) - 1e-12), late.min(enter[lane].max(leave[lane]) + 1e-12)]
    }))
}

/// When within `times` a corner first reaches a segment: the time, the point, and the normal from
/// the segment towards the corner. The `radii` are the corner's and the segment's.
#[inline]
fn impact_time(
    corner: DVec2,
    corner_path: &Path,
    ends: [DVec2; 2],
    path: &Path,
    radii: [f64; 2],
    times: [f64; 2],
) -> Option<(f64, DVec2, DVec2)> {
    if radii != [0.0; 2] {
        return advance_round(corner, corner_path, ends, path, radii, times);
    } else if corner_path.is_straight() && path.is_straight() {
        let (direction, velocity) = (ends[1] - ends[0], corner_path.shift - path.shift);
        let (gap, rate) = (corner + corner_path.origin - ends[0] - path.origin, direction.perp_dot(velocity));
        let (time, share) = (gap.perp_dot(direction) / rate, gap.perp_dot(velocity) / rate);
        // Clear cases need no steps. How far from the segment's ends a near miss can be:
        let size = (direction.x.abs() + direction.y.abs()) * (velocity.x.abs() + velocity.y.abs());
        let slack = 2.0 * REACHED * size / rate.abs();
        let (along, late) =
            (share * (direction.x.abs() + direction.y.abs()), slack / (velocity.x.abs() + velocity.y.abs()));
        if along < -slack
            || along > direction.x.abs() + direction.y.abs() + slack
            || time < times[0] - late
            || time > times[1] + late
        {
            return None;
        } else if (0.0..=1.0).contains(&share) && time > times[0] + late && time <= times[1] {
            return Some((
                time,
                path.origin + path.shift * time + ends[0] + direction * share,
                direction.perp().normalize() * -rate.signum(),
            ));
        }
    }
    advance(corner, corner_path, ends, path, times)
}

/// [`impact_time`] for any paths, in steps that cannot overshoot.
#[inline(never)]
fn advance(
    corner: DVec2,
    corner_path: &Path,
    ends: [DVec2; 2],
    path: &Path,
    times: [f64; 2],
) -> Option<(f64, DVec2, DVec2)> {
    let [corner_speed, corner_acceleration] = corner_path.limits(corner.length());
    let [end_speed, end_acceleration] = path.limits(ends[0].length_squared().max(ends[1].length_squared()).sqrt());
    let [side_speed, side_acceleration] = path.limits(ends[0].distance(ends[1]));
    let speed = (corner_path.shift - path.shift).length() + corner_speed + end_speed;
    let mut time = times[0];
    while time <= times[1] {
        let ([[at, velocity]], [[from, from_velocity], [to, to_velocity]]) =
            (corner_path.states([corner], time), path.states(ends, time));
        let (direction, gap, nearest) = (to - from, at - from, nearest_on([from, to], at));
        let distance = nearest.distance(at);
        // The corner's height over the segment's line, times the segment's length, and its rate.
        let (height, rate) = (
            direction.perp_dot(gap),
            (to_velocity - from_velocity).perp_dot(gap) + direction.perp_dot(velocity - from_velocity),
        );
        if distance <= REACHED {
            let normal = direction.perp().try_normalize().filter(|_| rate != 0.0).map(|normal| normal * -rate.signum());
            return Some((time, nearest, normal.unwrap_or_else(|| (from_velocity - velocity).normalize_or(DVec2::Y))));
        }
        // The height cannot reach zero sooner than it would under the greatest possible bending.
        let left = times[1] - time;
        let bending = side_acceleration * (gap.length() + speed * left)
            + 2.0 * side_speed * speed
            + (direction.length() + side_speed * left) * (corner_acceleration + end_acceleration);
        let closing = -rate * height.signum();
        let by_height = 2.0 * height.abs() / (closing + (closing * closing + 2.0 * bending * height.abs()).sqrt());
        // Passing a dot, or along the segment's own line, only the distance bounds the step.
        let step = (distance / speed).max(if height == 0.0 { 0.0 } else { by_height.abs() });
        time = (time + step).max(time.next_up());
    }
    None
}

/// [`impact_time`] where there is a radius, in steps that cannot overshoot.
///
/// Along the line between the nearest points, the gap to either end of the segment is never more than
/// the true one. Each of those closes no faster than it does now, plus the greatest acceleration.
#[inline(never)]
fn advance_round(
    corner: DVec2,
    corner_path: &Path,
    ends: [DVec2; 2],
    path: &Path,
    radii: [f64; 2],
    times: [f64; 2],
) -> Option<(f64, DVec2, DVec2)> {
    let radius = ends[0].length_squared().max(ends[1].length_squared()).sqrt();
    let bending = corner_path.limits(corner.length())[1] + path.limits(radius)[1];
    let mut time = times[0];
    while time <= times[1] {
        let ([[at, velocity]], ends) = (corner_path.states([corner], time), path.states(ends, time));
        let nearest = nearest_on(ends.map(|end| end[0]), at);
        let normal = (at - nearest).normalize_or((ends[0][1] - velocity).normalize_or(DVec2::Y));
        let gap = nearest.distance(at) - radii[0] - radii[1];
        if gap <= REACHED {
            return Some((time, nearest + normal * radii[1], normal));
        }
        let step_for = |[end, end_velocity]: [DVec2; 2]| {
            let (gap, closing) = (gap + (nearest - end).dot(normal).max(0.0), (end_velocity - velocity).dot(normal));
            let pace = closing + (closing * closing + 2.0 * bending * gap).sqrt();
            if pace > 0.0 { 2.0 * gap / pace } else { f64::INFINITY }
        };
        time = (time + step_for(ends[0]).min(step_for(ends[1]))).max(time.next_up());
    }
    None
}
