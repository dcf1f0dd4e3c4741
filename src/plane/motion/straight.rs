//! Sweeping a circle or a capsule along a straight line, in closed form.

use glam::DVec2;

use super::body::with_margin;
use super::sweep::{Contact, Outcome};
use crate::model::Key;
use crate::plane::shape::{Capsule, Span};
use crate::plane::visitors::{Obstacle, Surroundings};

impl<K: Key> Surroundings<'_, K> {
    /// Sweeps `capsule` by `shift`, smaller than it is by `tolerance`.
    pub(super) fn sweep_straight(&self, capsule: Capsule, tolerance: f64, shift: DVec2) -> Outcome {
        let (shrunk, length) = (with_margin(capsule, -tolerance), shift.length());
        let direction = if length > 0.0 { shift / length } else { DVec2::X };
        let (centre, half_size) = (shrunk.bounds().centre(), shrunk.bounds().half_size() + 1.0);
        let mut first: Option<(Obstacle, Span)> = None;
        // Stretches grow longer, so that an early hit costs little and a long path too.
        let mut stretch = [0.0, length.min((8.0 * half_size.max_element()).max(length / 64.0))];
        loop {
            self.for_each_along(stretch.map(|along| centre + direction * along), half_size, |near| {
                let Some(span) =
                    shrunk.span(direction, &near.side).filter(|span| span.leaves > 0.0 && span.enters <= length)
                else {
                    return;
                };
                let rank = |(near, span): &(Obstacle, Span)| (span.enters.max(0.0), self.shapes.key(near.shape));
                let is_sooner = |known: &(Obstacle, Span)| {
                    let (own, other) = (rank(&(near, span)), rank(known));
                    own < other || own == other && near.side.order(&known.0.side).is_lt()
                };
                if first.as_ref().is_none_or(is_sooner) {
                    first = Some((near, span));
                }
            });
            if stretch[1] >= length || first.is_some_and(|(_, span)| span.enters < stretch[1]) {
                break;
            }
            stretch = [stretch[1], length.min(3.0 * stretch[1])];
        }
        if let Some((near, _)) = first.filter(|(_, span)| span.enters < 0.0) {
            let [own, other] = shrunk.nearest_cores(&near.side);
            return Outcome::Stuck(near.shape, own.lerp(other, shrunk.radius / (shrunk.radius + near.side.radius)));
        } else if let Some((shape, point)) = self.holder(capsule.ends[0]) {
            return Outcome::Stuck(shape, point);
        }
        let Some((near, span)) = first.filter(|_| length > 0.0) else { return Outcome::Free };
        // Back to where the true outline touches.
        let along = capsule.span(direction, &near.side).map_or(span.enters, |span| span.enters.max(0.0));
        let [own, other] = capsule.shifted(direction * along).nearest_cores(&near.side);
        let normal = if span.is_on_curve { (own - other).normalize_or(span.normal) } else { span.normal };
        Outcome::Hit(Contact {
            shape: near.shape,
            time: along / length,
            point: other + normal * near.side.radius,
            normal,
            lack: capsule.radius + near.side.radius - own.distance(other),
        })
    }
}

/// When a capsule that goes by `shift` first touches another: the share of the way, the point, and the
/// normal towards it.
#[inline]
pub(super) fn first_touch(own: &Capsule, shift: DVec2, other: &Capsule) -> Option<(f64, DVec2, DVec2)> {
    let length = shift.length();
    let direction = if length > 0.0 { shift / length } else { DVec2::X };
    let span = own.span(direction, other).filter(|span| span.leaves >= 0.0 && span.enters <= length)?;
    let along = span.enters.max(0.0);
    let [from, to] = own.shifted(direction * along).nearest_cores(other);
    let normal = if along > 0.0 { span.normal } else { (from - to).normalize_or(-direction) };
    Some((if along > 0.0 { along / length } else { 0.0 }, to + normal * other.radius, normal))
}
