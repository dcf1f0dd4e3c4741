//! Which of two facets is in front.

use glam::DVec2;
use smallvec::SmallVec;

use super::facet::{Facet, Slope};
use crate::exact::{Line, round};
use crate::zbuffer::scene::HALF_SCREEN;

/// How a new facet lies to an old one, where they overlap on the screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    InFront,
    Behind,
    /// They are in one plane, as far as their coordinates can tell.
    Level,
    /// They pierce each other, along their [`crossing_line`].
    Crossing,
}

/// The part of a convex polygon that is to the left of all `sides`, rounded.
pub(crate) fn clip_polygon(corners: &[DVec2], sides: impl Iterator<Item = Line>) -> SmallVec<[DVec2; 12]> {
    let mut kept: SmallVec<[DVec2; 12]> = SmallVec::from_slice(corners);
    for side in sides {
        let whole = std::mem::take(&mut kept);
        let height = |point: DVec2| side.direction().perp_dot(point - side.from);
        for (index, &from) in whole.iter().enumerate() {
            let to = *whole.get(index + 1).unwrap_or(&whole[0]);
            let (own, next) = (height(from), height(to));
            if own >= 0.0 {
                kept.push(from);
            }
            if own * next < 0.0 {
                kept.push(from + (to - from) * (own / (own - next)));
            }
        }
    }
    kept
}

/// Compares the facets over all of their overlap. A crossing within a step of its rim is ignored,
/// and a thin overlap is judged at its middle, as the 1997 paper advises.
#[inline]
pub(crate) fn judge(new: &Facet, old: &Facet) -> Verdict {
    if new.range[0] > old.range[1] {
        return Verdict::InFront;
    } else if new.range[1] < old.range[0] {
        return Verdict::Behind;
    }
    let (lead, doubt) = (Slope(new.depth.0 - old.depth.0), Slope(new.doubt.0 + old.doubt.0));
    let leads = |corners: &[DVec2]| {
        corners.iter().fold((false, false), |(ahead, behind), &corner| {
            let (lead, margin) = (lead.at(corner), doubt.at(corner).abs() + lead.per_step());
            (ahead | (lead > margin), behind | (lead < -margin))
        })
    };
    for corners in [&new.corners, &old.corners] {
        match leads(corners) {
            (true, false) => return Verdict::InFront,
            (false, true) => return Verdict::Behind,
            _ => {}
        }
    }
    let overlap = clip_polygon(&new.corners, old.sides());
    match (leads(&overlap), crossing_line(new, old)) {
        ((true, true), Some(_)) => return Verdict::Crossing,
        // They cross, but off the screen.
        ((true, true), None) => return if lead.at(DVec2::ZERO) > 0.0 { Verdict::InFront } else { Verdict::Behind },
        ((true, _), _) => return Verdict::InFront,
        ((_, true), _) => return Verdict::Behind,
        _ => {}
    }
    let corners = if overlap.is_empty() { &new.corners[..] } else { &overlap };
    let middle = corners.iter().sum::<DVec2>() / corners.len() as f64;
    match new.depth_at(middle) - old.depth_at(middle) {
        lead if lead.abs() <= doubt.at(middle).abs() => Verdict::Level,
        lead if lead > 0.0 => Verdict::InFront,
        _ => Verdict::Behind,
    }
}

/// Where two facets are at one depth, as a line of grid points that spans the screen with the new
/// one in front on its left. It depends on the two planes alone, so every redrawing finds the same one.
pub(crate) fn crossing_line(new: &Facet, old: &Facet) -> Option<Line> {
    let lead = Slope(new.depth.0 - old.depth.0);
    let length = lead.0.truncate().length();
    let uphill = lead.0.truncate() / length;
    let (nearest, along) = (uphill * (-lead.0.z / length), -uphill.perp() * 2.0 * HALF_SCREEN);
    (nearest.length() < 2.0 * HALF_SCREEN).then(|| Line { from: round(nearest - along), to: round(nearest + along) })
}
