//! Which of two facets is in front. Depth is reversed, as in Bevy: the greater is the nearer.
//!
//! - **Needs:** each facet's depth as a linear function of the screen, with an error bound.
//! - **Works** on the difference of the depths, the new facet's lead. That is linear too, so its signs
//!   at the corners of a convex polygon tell its signs all over it. The cheapest tests come first:
//!   ranges of depth, each facet's corners, and then the corners of their overlap.
//! - **Keeps:** a lead within the error bounds never counts, so coplanar faces are found to be so.

use glam::DVec2;
use smallvec::SmallVec;

use super::facet::{Facet, Linear};
use crate::exact::{Line, round};
use crate::zbuffer::scene::HALF_SCREEN;

/// How a new facet lies to an old one, where they overlap on the screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DepthOrder {
    InFront,
    Behind,
    /// They are in one plane, as far as their coordinates can tell.
    Coplanar,
    /// They pierce each other, along their [`crossing_line`].
    Crossing,
}

/// The part of a convex polygon that is to the left of all `sides`, in floating point.
pub(crate) fn clip_polygon(corners: &[DVec2], sides: impl Iterator<Item = Line>) -> SmallVec<[DVec2; 12]> {
    let mut kept: SmallVec<[DVec2; 12]> = SmallVec::from_slice(corners);
    for side in sides {
        let whole = std::mem::take(&mut kept);
        let height = |point: DVec2| side.direction().perp_dot(point - side.from);
        for (index, &from) in whole.iter().enumerate() {
            let to = *whole.get(index + 1).unwrap_or(&whole[0]);
            let (this, next) = (height(from), height(to));
            if this >= 0.0 {
                kept.push(from);
            }
            if this * next < 0.0 {
                kept.push(from + (to - from) * (this / (this - next)));
            }
        }
    }
    kept
}

/// Compares the facets over all of their overlap. A crossing within a step of its boundary is ignored,
/// and a thin overlap is judged at its middle, as the 1997 paper advises.
#[inline]
pub(crate) fn compare_depths(new: &Facet, old: &Facet) -> DepthOrder {
    if new.range[0] > old.range[1] {
        return DepthOrder::InFront;
    } else if new.range[1] < old.range[0] {
        return DepthOrder::Behind;
    }
    let (lead, error) = (Linear(new.depth.0 - old.depth.0), Linear(new.error_bound.0 + old.error_bound.0));
    // Whether the new facet is surely ahead at some corner, and whether it is surely behind at some.
    let leads = |corners: &[DVec2]| {
        corners.iter().fold((false, false), |(ahead, behind), &corner| {
            let (lead, margin) = (lead.at(corner), error.at(corner).abs() + lead.per_step());
            (ahead | (lead > margin), behind | (lead < -margin))
        })
    };
    for corners in [&new.corners, &old.corners] {
        match leads(corners) {
            (true, false) => return DepthOrder::InFront,
            (false, true) => return DepthOrder::Behind,
            _ => {}
        }
    }
    let overlap = clip_polygon(&new.corners, old.sides());
    match (leads(&overlap), crossing_line(new, old)) {
        ((true, true), Some(_)) => return DepthOrder::Crossing,
        // They cross, but off the screen.
        ((true, true), None) => {
            return if lead.at(DVec2::ZERO) > 0.0 { DepthOrder::InFront } else { DepthOrder::Behind };
        }
        ((true, _), _) => return DepthOrder::InFront,
        ((_, true), _) => return DepthOrder::Behind,
        _ => {}
    }
    let corners = if overlap.is_empty() { &new.corners[..] } else { &overlap };
    let middle = corners.iter().sum::<DVec2>() / corners.len() as f64;
    match new.depth_at(middle) - old.depth_at(middle) {
        lead if lead.abs() <= error.at(middle).abs() => DepthOrder::Coplanar,
        lead if lead > 0.0 => DepthOrder::InFront,
        _ => DepthOrder::Behind,
    }
}

/// Where two facets are at one depth, as a line of grid points that spans the screen with the new
/// one in front on its left. It depends on the two planes alone, so every redrawing finds the same one.
pub(crate) fn crossing_line(new: &Facet, old: &Facet) -> Option<Line> {
    let lead = Linear(new.depth.0 - old.depth.0);
    let length = lead.0.truncate().length();
    let uphill = lead.0.truncate() / length;
    let (nearest, along) = (uphill * (-lead.0.z / length), -uphill.perp() * 2.0 * HALF_SCREEN);
    (nearest.length() < 2.0 * HALF_SCREEN).then(|| Line { from: round(nearest - along), to: round(nearest + along) })
}
