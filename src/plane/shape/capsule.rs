//! A segment with a radius, in steps: a circle, a capsule, or with no radius a polygon's side.

use std::cmp::Ordering;

use glam::DVec2;

use super::segments::{nearest_on, nearest_pair};
use crate::bvh::{Aabb, Aabb2};
use crate::exact::compare_gap;

/// A line this many steps outside a curve still grazes it.
const GRAZE: f64 = 1.0 / 1024.0;

/// All points within `radius` of its core, the segment between `ends`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Capsule {
    pub ends: [DVec2; 2],
    pub radius: f64,
}

/// From where to where one capsule must go along a line to meet another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub enters: f64,
    pub leaves: f64,
    /// The unit normal where it enters, from the other towards it.
    pub normal: DVec2,
    /// Whether it enters with an end on an end, where the normal turns with the place.
    pub is_on_curve: bool,
}

impl Capsule {
    #[inline(always)]
    pub fn segment(ends: [DVec2; 2]) -> Self {
        Self { ends, radius: 0.0 }
    }

    #[inline(always)]
    pub fn point(at: DVec2) -> Self {
        Self::segment([at; 2])
    }

    #[inline(always)]
    pub fn shifted(self, shift: DVec2) -> Self {
        Self { ends: [self.ends[0] + shift, self.ends[1] + shift], ..self }
    }

    #[inline(always)]
    pub fn grown(self, margin: f64) -> Self {
        Self { radius: self.radius + margin, ..self }
    }

    #[inline(always)]
    pub fn bounds(&self) -> Aabb2 {
        Aabb::between(self.ends).grown(self.radius)
    }

    /// Orders capsules by their numbers alone.
    pub fn order(&self, other: &Self) -> Ordering {
        let numbers = |own: &Self| (own.ends.map(<[f64; 2]>::from), own.radius);
        numbers(self).partial_cmp(&numbers(other)).unwrap_or(Ordering::Equal)
    }

    /// `Greater` if two capsules on the grid are apart, and `Equal` if they just touch. It is exact.
    #[inline]
    pub fn compare(&self, other: &Self) -> Ordering {
        compare_gap(self.ends, other.ends, self.radius + other.radius)
    }

    /// The nearest points of the two cores.
    #[inline]
    pub fn nearest_cores(&self, other: &Self) -> [DVec2; 2] {
        if self.ends[0] == self.ends[1] {
            [self.ends[0], nearest_on(other.ends, self.ends[0])]
        } else if other.ends[0] == other.ends[1] {
            [nearest_on(self.ends, other.ends[0]), other.ends[0]]
        } else {
            nearest_pair(self.ends, other.ends)
        }
    }

    /// How far apart they are. It is negative if they overlap.
    #[inline]
    pub fn gap(&self, other: &Self) -> f64 {
        let [own, theirs] = self.nearest_cores(other);
        own.distance(theirs) - self.radius - other.radius
    }

    /// The direction from the core to `point`, or for a point on the core, a shortest one out of it.
    pub fn outward(&self, point: DVec2) -> DVec2 {
        let aside = (self.ends[0] - self.ends[1]).perp().normalize_or(DVec2::Y);
        (point - nearest_on(self.ends, point)).normalize_or(aside)
    }

    /// Where it meets `other` if it goes along the unit vector `direction`, forwards or back.
    ///
    /// The shifts at which the cores meet form a parallelogram. This cuts a line with that
    /// parallelogram, grown by both radii: with the circles round its corners, and with its sides
    /// moved out.
    #[inline]
    pub fn span(&self, direction: DVec2, other: &Self) -> Option<Span> {
        // In a coordinate frame where the line is the x axis.
        let turned = |gap: DVec2| DVec2::new(direction.dot(gap), direction.perp_dot(gap));
        let (corner, radius) = (turned(other.ends[0] - self.ends[0]), self.radius + other.radius);
        let [own, theirs] = [turned(self.ends[0] - self.ends[1]), turned(other.ends[1] - other.ends[0])];
        let grazing_radius = radius + GRAZE;
        if corner.y + own.y.min(0.0) + theirs.y.min(0.0) > grazing_radius
            || corner.y + own.y.max(0.0) + theirs.y.max(0.0) < -grazing_radius
        {
            return None;
        }
        let mut span =
            Span { enters: f64::INFINITY, leaves: f64::NEG_INFINITY, normal: DVec2::NEG_X, is_on_curve: false };
        // The straight parts of the border: each side of the parallelogram, moved out by the radius.
        for (side, across) in [(own, theirs), (theirs, own)].into_iter().filter(|(side, _)| side.y != 0.0) {
            let normal = side.perp() * (side.y.signum() / side.length());
            for start in [corner, corner + across].into_iter().take(1 + usize::from(across != DVec2::ZERO)) {
                let crossing = |start: DVec2| {
                    let share = -start.y / side.y;
                    (0.0..=1.0).contains(&share).then_some(start.x + side.x * share)
                };
                if let Some(enters) = crossing(start + normal * radius).filter(|&enters| enters < span.enters) {
                    span = Span { enters, normal, ..span };
                }
                span.leaves = crossing(start - normal * radius).map_or(span.leaves, |leaves| leaves.max(span.leaves));
            }
        }
        // The round parts. A circle has no length, and so gives half as many.
        for start in [corner, corner + own].into_iter().take(1 + usize::from(own != DVec2::ZERO)) {
            let centres = [start, start + theirs].into_iter().take(1 + usize::from(theirs != DVec2::ZERO));
            for centre in centres.filter(|centre| centre.y.abs() <= grazing_radius) {
                let half_chord = ((radius - centre.y) * (radius + centre.y)).max(0.0).sqrt();
                if centre.x - half_chord < span.enters {
                    let normal = -DVec2::new(half_chord, centre.y).normalize_or(DVec2::X);
                    span = Span { enters: centre.x - half_chord, normal, is_on_curve: true, ..span };
                }
                span.leaves = span.leaves.max(centre.x + half_chord);
            }
        }
        (span.enters <= span.leaves).then(|| Span { normal: direction.rotate(span.normal), ..span })
    }
}
