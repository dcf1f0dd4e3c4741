//! The first time that two moving surfaces come within a margin of each other.
//!
//! - **Needs:** two [`Mover`]s, which bound the speed and the acceleration of their points.
//! - **Works** through slices of time in which they turn little. In each, the two BVHs are descended
//!   together, with every box moving along its chord. Each pair of triangles that is left gets conservative
//!   advancement.
//! - **Keeps:** time never passes a moment at which the two are within the margin, so no impact is missed.

use glam::{DAffine3, DMat3, DVec3};

use super::mover::{Mover, Part};
use super::straight::straight_impact;
use crate::bvh::{FixedNode, FixedNodeId, STOP, search};
use crate::exact::space::Triangle;
use crate::solid::collide::{closest_points, gap_along, separating_direction, split_pair, time_within};

/// Triangles this many steps further apart than the margin have reached it.
pub(super) const REACHED: f64 = 1.0 / 8.0;
/// The most that two solids turn, together, within one slice of time.
const SLICE_TURN: f64 = 0.25;
/// Two triangles that graze each other for this many advances are taken to have met.
const MAX_ADVANCES: usize = 20_000;

#[derive(Clone, Copy, Debug)]
pub(super) struct Impact {
    pub time: f64,
    /// On the second solid.
    pub point: DVec3,
    /// Of length 1, from the second solid towards the first.
    pub normal: DVec3,
    /// How fast they close along that.
    pub closing: f64,
    /// How far apart the two triangles are along the normal, had the first not been shrunk.
    pub true_gap: f64,
    /// `take_back` goes no earlier than this. For a round part on a straight path it is when the gap
    /// equalled the mover's skin, and else 0.
    pub earliest: f64,
}

/// A mover over a slice of time, so short that each point stays near the chord between its two places.
struct Slice<'a> {
    mover: &'a Mover<'a>,
    poses: [DAffine3; 2],
    sizes: DMat3,
    span: f64,
}

impl<'a> Slice<'a> {
    fn new(mover: &'a Mover<'a>, times: [f64; 2]) -> Self {
        let poses = times.map(|time| mover.pose(time));
        let [first, second] = poses.map(|pose| pose.matrix3.abs());
        let [x, y, z] = [0, 1, 2].map(|axis| first.col(axis).max(second.col(axis)));
        let sizes = DMat3::from_cols(x, y, z);
        Self { mover, poses, sizes, span: times[1] - times[0] }
    }

    /// A node's centre at both ends of the slice, and the half size of a box that holds the node as it goes
    /// along that chord. Under an acceleration a, a point strays from its chord by at most a·span²/8.
    #[inline(always)]
    fn course(&self, node: &FixedNode) -> [DVec3; 3] {
        let [centre, half] = node.wide();
        let stray = match self.mover.turn == DVec3::ZERO {
            true => 0.0,
            false => self.mover.acceleration(self.mover.radii([centre, half])) * self.span * self.span / 8.0,
        };
        [self.poses[0].transform_point3(centre), self.poses[1].transform_point3(centre), self.sizes * half + stray]
    }
}

/// The first impact by `latest`.
pub(super) fn first_impact(movers: [&Mover; 2], margin: f64, latest: f64) -> Option<Impact> {
    first_impact_where(movers, margin, latest, &|_, _| true)
}

/// The same, of those that `counts`. That gets the second solid's triangle too, unless a round part is hit.
pub(super) fn first_impact_where(
    movers: [&Mover; 2],
    margin: f64,
    latest: f64,
    counts: &impl Fn(&Impact, Option<u32>) -> bool,
) -> Option<Impact> {
    let (mut first, is_straight) = (None::<Impact>, movers[0].is_straight() && movers[1].is_straight());
    for parts in movers[0].parts().flat_map(|own| movers[1].parts().map(move |other| [own, other])) {
        let latest = first.map_or(latest, |first| first.time);
        let counts = |impact: &Impact, triangle: u32| counts(impact, (parts[1].radius == 0.0).then_some(triangle));
        let impact = match is_straight && parts[0].radius + parts[1].radius > 0.0 {
            true => straight_impact(parts, margin, latest, counts),
            false => impact_of_cores(parts, margin + parts[0].swept_radius() + parts[1].radius, latest, counts),
        };
        if impact.is_some_and(|impact| impact.is_before(first)) {
            first = impact;
        }
    }
    first
}

impl Impact {
    /// Of two impacts at one time, the one that closes fastest gives the normal.
    #[inline]
    pub fn is_before(&self, other: Option<Self>) -> bool {
        other.is_none_or(|other| self.time < other.time || self.time == other.time && self.closing > other.closing)
    }
}

/// The first time by `latest` that the triangles or cores of two parts come within `margin`.
fn impact_of_cores(
    parts: [Part; 2],
    margin: f64,
    latest: f64,
    counts: impl Fn(&Impact, u32) -> bool,
) -> Option<Impact> {
    let (movers, trees) = (parts.map(|part| part.mover), parts.map(|part| &part.form.boxes));
    let (roots, padding) = ([trees[0].root()?, trees[1].root()?], margin + 1.0 + movers[0].slack());
    let [own_size, other_size] = movers.map(|mover| (mover.matrix.abs() * DVec3::ONE).element_sum());
    let mut start = 0.0;
    while start <= latest {
        let end = (start + SLICE_TURN / (movers[0].turn.length() + movers[1].turn.length())).min(1.0);
        let slices = movers.map(|mover| Slice::new(mover, [start, end]));
        let times = |[a, b]: [FixedNodeId; 2]| {
            let (own, other) = (slices[0].course(trees[0].node(a)), slices[1].course(trees[1].node(b)));
            let shares =
                time_within(own[0] - other[0], (own[1] - other[1]) - (own[0] - other[0]), own[2] + other[2] + padding)?;
            Some(shares.map(|share| start + (end - start) * share))
        };
        let key = |pair| times(pair).map_or(f64::INFINITY, |times| times[0]);
        let halves = |pair| split_pair(trees, pair, (other_size / own_size) as f32);
        let mut first: Option<Impact> = None;
        search(roots, key, halves, &mut { latest }, |pair, enters, limit| {
            let leaves = times(pair).map_or(enters, |times| times[1]).min(*limit);
            let triangles = [trees[0].item(pair[0]), trees[1].item(pair[1])];
            if let Some(impact) = advance(parts, triangles, margin, [enters, leaves])
                && impact.is_before(first)
                && counts(&impact, triangles[1])
            {
                (first, *limit) = (Some(impact), if impact.time > 0.0 { impact.time } else { STOP });
            }
        });
        if first.is_some() || end == 1.0 {
            return first;
        }
        start = end;
    }
    None
}

/// The corners of a moving triangle at one time.
struct State {
    corners: Triangle,
    velocities: [DVec3; 3],
}

impl State {
    /// The corners are taken from `base`, to keep the numbers small.
    #[inline]
    fn new(mover: &Mover, arms: &[[DVec3; 2]; 3], time: f64, base: DVec3) -> Self {
        let (rotation, origin) = (mover.rotation(time), mover.origin - base + mover.shift * time);
        let turned = arms.map(|[arm, growth]| [rotation * (arm + growth * time), rotation * growth]);
        Self {
            corners: turned.map(|[arm, _]| origin + arm),
            velocities: turned.map(|[arm, growth]| mover.shift + growth + mover.turn.cross(arm)),
        }
    }
}

/// When within `times` two triangles first come within `margin`, by conservative advancement.
fn advance(parts: [Part; 2], triangles: [u32; 2], margin: f64, times: [f64; 2]) -> Option<Impact> {
    let arms_of = |part: &Part, triangle: u32| part.form.triangles[triangle as usize].map(|vertex| part.arm(vertex));
    let (movers, arms) =
        (parts.map(|part| part.mover), [arms_of(&parts[0], triangles[0]), arms_of(&parts[1], triangles[1])]);
    let radii = arms.map(|arms| {
        [0, 1].map(|part| arms.iter().fold(0.0f64, |most, arm| most.max(arm[part].length_squared())).sqrt())
    });
    let accelerations = [0, 1].map(|operand| movers[operand].acceleration(radii[operand]));
    let swing =
        |operand: usize| movers[operand].turn.length() * (radii[operand][0] + radii[operand][1]) + radii[operand][1];
    let speed = movers[0].shift.distance(movers[1].shift) + swing(0) + swing(1);
    let (mut time, base) = (times[0], movers[0].origin + movers[0].shift * times[0]);
    // They are further apart than `margin` from `times[0]` up to `time`. Each pass adds the longest of a
    // few intervals, of which each is safe by itself.
    for advances in 0.. {
        if time > times[1] {
            break;
        }
        let [own, other] = [0, 1].map(|operand| State::new(movers[operand], &arms[operand], time, base));
        let points = closest_points(&own.corners, &other.corners);
        let (distance, normal) =
            (points[0].distance(points[1]), separating_direction(&own.corners, &other.corners, points));
        if distance <= margin + REACHED || advances == MAX_ADVANCES {
            let velocity =
                |mover: &Mover| mover.shift + mover.turn.cross(points[1] + base - mover.origin - mover.shift * time);
            let whole = State::new(movers[0], &arms_of(&Part { shrink: 0.0, ..parts[0] }, triangles[0]), time, base);
            let closing = (velocity(movers[1]) - velocity(movers[0])).dot(normal);
            let true_gap = gap_along(&whole.corners, &other.corners, normal) - parts[0].radius - parts[1].radius;
            let point = points[1] + base + normal * parts[1].radius;
            return Some(Impact { time, point, normal, closing, true_gap, earliest: 0.0 });
        }

        // Along a fixed direction, turning bends a path only by its part across the axis.
        let across =
            |operand: usize| movers[operand].turn.normalize_or_zero().cross(normal).length() * accelerations[operand];
        let gap = |i: usize, j: usize| normal.dot(own.corners[i] - other.corners[j]) - margin;
        let mut interval =
            safe_interval(across(0) + across(1), gap, |i, j| normal.dot(own.velocities[i] - other.velocities[j]));
        // A face that turns past a point is better seen along a direction that turns with it.
        for (operand, mover) in movers.into_iter().enumerate() {
            if mover.turn != DVec3::ZERO && mover.growth == DMat3::ZERO {
                let (turn, pivot) = (mover.turn.length(), mover.origin + mover.shift * time - base);
                let seen = [&other, &own][operand];
                let radius = seen.corners.iter().fold(0.0f64, |most, corner| most.max(corner.distance(pivot)))
                    + speed * (times[1] - time);
                let (turning, bending) =
                    (mover.turn.cross(normal), accelerations[1 - operand] + turn * (turn * radius + 2.0 * speed));
                let rate = |i: usize, j: usize| {
                    normal.dot(own.velocities[i] - other.velocities[j]) + turning.dot(own.corners[i] - other.corners[j])
                };
                interval = interval.max(safe_interval(bending, gap, rate));
            }
        }
        time = (time + interval.max((distance - margin) / speed)).max(time.next_up());
    }
    None
}

/// How long the `gap` between each corner of one triangle and each of the other must stay positive, given
/// its `rate` of change and a bound on its second derivative. That is the positive root of gap + rate·t −
/// bending·t²/2.
fn safe_interval(bending: f64, gap: impl Fn(usize, usize) -> f64, rate: impl Fn(usize, usize) -> f64) -> f64 {
    (0..9).fold(f64::INFINITY, |interval, pair| {
        let (gap, rate) = (gap(pair / 3, pair % 3), rate(pair / 3, pair % 3));
        let root = (rate * rate + 2.0 * bending * gap).sqrt();
        if gap > 0.0 { interval.min(2.0 * gap / (root - rate).abs()) } else { 0.0 }
    })
}
