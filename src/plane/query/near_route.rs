//! The route to the nearest point that can be reached, for a goal that cannot.
//!
//! - **Needs:** the search for a route between two points.
//! - **Works:** that point is on the border of where the disc's centre can be, which is made of lines beside
//!   the sides and of circles round their ends. It is either the point of one of those that is nearest to the
//!   goal, or where two cross. Such candidates are listed in growing rings round the goal, and tried in order.
//! - **Keeps:** a candidate that is joined to one that cannot be reached is passed over, by a short search.

use glam::DVec2;
use smallvec::SmallVec;

use super::disc_route;
use super::route::RouteQuery;
use crate::plane::shape::Capsule;
use crate::trapezoids::into_range;

/// A whole line or circle that a part of the border lies on.
#[derive(Clone, Copy)]
enum Curve {
    /// A point and a unit direction.
    Line(DVec2, DVec2),
    Circle(DVec2, f64),
}

impl Curve {
    /// Those at the distance `clearance` from a side.
    fn round(side: &Capsule, clearance: f64) -> SmallVec<[Self; 4]> {
        let ([from, to], radius) = (side.ends, side.radius + clearance);
        let mut curves = SmallVec::from_slice(&[Self::Circle(from, radius)]);
        if let Some(along) = (to - from).try_normalize() {
            curves.push(Self::Circle(to, radius));
            curves.extend([radius, -radius].map(|aside| Self::Line(from + along.perp() * aside, along)));
        }
        curves
    }

    fn nearest_to(self, point: DVec2) -> DVec2 {
        match self {
            Self::Line(through, along) => through + along * along.dot(point - through),
            Self::Circle(centre, radius) => centre + (point - centre).normalize_or(DVec2::X) * radius,
        }
    }

    /// A point is not finite where there is no such crossing.
    fn crossings(self, other: Self) -> [DVec2; 2] {
        match (self, other) {
            (Self::Line(from, along), Self::Line(through, across)) => {
                [from + along * (through - from).perp_dot(across) / along.perp_dot(across), DVec2::NAN]
            }
            (Self::Line(_, along), Self::Circle(centre, radius)) => {
                let foot = self.nearest_to(centre);
                let half_chord = along * (radius * radius - foot.distance_squared(centre)).sqrt();
                [foot - half_chord, foot + half_chord]
            }
            (Self::Circle(..), Self::Line(..)) => other.crossings(self),
            (Self::Circle(centre, radius), Self::Circle(other_centre, other_radius)) => {
                let (towards, distance) = (other_centre - centre).normalize_and_length();
                let to_chord = (distance + (radius * radius - other_radius * other_radius) / distance) / 2.0;
                Self::Line(centre + towards * to_chord, towards.perp()).crossings(self)
            }
        }
    }
}

/// The candidates whose distance from the goal is within `ring`, nearest first.
fn candidates(query: &RouteQuery, ring: std::ops::Range<f64>) -> Vec<DVec2> {
    // A little more than the radius, so that the end is clear after it is rounded.
    let (clearance, goal) = (query.radius + 4.0 * disc_route::tolerance(query), query.goal);
    let sides_near = |capsule: Capsule| {
        let mut sides = Vec::new();
        (query.for_each_near)(&capsule, &mut |side| sides.extend((side.gap(&capsule) <= 0.0).then_some(side)));
        sides.sort_unstable_by(Capsule::order);
        sides.dedup();
        sides
    };
    let mut points = Vec::new();
    for side in sides_near(Capsule::point(goal).grown(ring.end + clearance)) {
        let is_wanted = |point: &DVec2| {
            ring.contains(&point.distance(goal)) && (side.gap(&Capsule::point(*point)) - clearance).abs() <= 1.0
        };
        let own = Curve::round(&side, clearance);
        points.extend(own.iter().map(|curve| curve.nearest_to(goal)).filter(is_wanted));
        for other in sides_near(side.grown(2.0 * clearance)).iter().filter(|other| other.order(&side).is_gt()) {
            let theirs = Curve::round(other, clearance);
            let crossings = own.iter().flat_map(|own| theirs.iter().flat_map(|&their| own.crossings(their)));
            let is_beside_other = |point: &DVec2| other.gap(&Capsule::point(*point)) <= clearance + 1.0;
            points.extend(crossings.filter(is_wanted).filter(is_beside_other));
        }
    }
    points.iter_mut().for_each(|point| *point = into_range(*point));
    let rank = |point: &DVec2| [point.distance(goal), point.x, point.y];
    points.sort_unstable_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
    points.dedup();
    points.retain(|&point| sides_near(Capsule::point(point).grown(query.radius)).is_empty() && query.is_outside(point));
    points
}

pub(super) fn search(query: RouteQuery) -> Option<Vec<DVec2>> {
    let route = |start: DVec2, goal: DVec2| RouteQuery { start, goal, ..query }.route();
    let staying = route(query.start, query.start)?;
    let farthest = query.start.distance(query.goal);
    let (mut ring, mut unreachable) = (0.0..farthest.min(4.0 * query.radius + farthest / 64.0), Vec::<DVec2>::new());
    while ring.start < farthest {
        for point in candidates(&query, ring.clone()) {
            let known =
                unreachable.iter().min_by(|a, b| a.distance_squared(point).total_cmp(&b.distance_squared(point)));
            if known.is_none_or(|&known| route(point, known).is_none())
                && let Some(found) = route(query.start, point)
            {
                return Some(found);
            }
            unreachable.push(point);
        }
        ring = ring.end..farthest.min(2.0 * ring.end);
    }
    Some(staying)
}
