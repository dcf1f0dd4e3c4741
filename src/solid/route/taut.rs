//! Pulling a sphere's route taut, by three moves that each keep it clear and make it shorter: dropping corners,
//! cutting them off, and sliding them along the edges that they go round.

use glam::DVec3;

use super::clearance::Clearance;
use crate::model::Key;

const MAX_PASSES: usize = 24;
/// A move is worth making if it saves this share of the route's length, or of a hundred radii if that is less.
const LEAST_GAIN: f64 = 1e-4;
/// How often the size of a cut is bisected.
const BISECTIONS: usize = 10;

pub(super) fn length(route: &[DVec3]) -> f64 {
    route.windows(2).map(|pair| pair[0].distance(pair[1])).sum()
}

pub(super) fn pulled<K: Key>(mut route: Vec<DVec3>, clearance: &Clearance<K>) -> Vec<DVec3> {
    let scale = length(&route).min(100.0 * clearance.radius).max(length(&route) / 100.0);
    let least_gain = (LEAST_GAIN * scale).max(clearance.tolerance);
    for _ in 0..MAX_PASSES {
        let before = length(&route);
        route = without_needless_corners(&route, clearance);
        slide(&mut route, clearance, least_gain);
        route = with_corners_cut(&route, clearance, least_gain);
        if before - length(&route) < least_gain {
            break;
        }
    }
    without_needless_corners(&route, clearance)
}

fn without_needless_corners<K: Key>(route: &[DVec3], clearance: &Clearance<K>) -> Vec<DVec3> {
    let mut kept: Vec<DVec3> = Vec::with_capacity(route.len());
    for &next in route {
        while let [.., before, _] = kept[..]
            && clearance.is_clear([before, next])
        {
            kept.pop();
        }
        kept.push(next);
    }
    kept
}

/// Each corner becomes two, as far back along its sides as the link between them is clear.
fn with_corners_cut<K: Key>(route: &[DVec3], clearance: &Clearance<K>, least_gain: f64) -> Vec<DVec3> {
    let mut cut = vec![route[0]];
    for pair in route[1..].windows(2) {
        let (before, corner, after) = (cut[cut.len() - 1], pair[0], pair[1]);
        let ends = |back: f64| [before, after].map(|end| corner.move_towards(end, back));
        let (mut clear, mut blocked) = (0.0, corner.distance(before).max(corner.distance(after)));
        let gain = |[from, to]: [DVec3; 2]| length(&[from, corner, to]) - from.distance(to);
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(clear, blocked);
            if gain(ends(blocked)) < least_gain {
                break;
            }
            *(if clearance.is_clear(ends(middle)) { &mut clear } else { &mut blocked }) = middle;
        }
        if gain(ends(clear)) < least_gain { cut.push(corner) } else { cut.extend(ends(clear)) }
    }
    cut.push(route[route.len() - 1]);
    cut.dedup();
    cut
}

/// Moves the inner corners of part of a route together, and then the groups to each side of its longest link.
/// Corners that are close together hold each other back if they are moved one at a time.
fn slide<K: Key>(part: &mut [DVec3], clearance: &Clearance<K>, least_gain: f64) {
    let last = part.len() - 1;
    if last < 2 || length(part) - part[0].distance(part[last]) < least_gain {
        return;
    }
    // The edge that a corner goes round is at right angles to the normals where its two links touch.
    let normals = [last / 2 - 1, last / 2].map(|link| clearance.contact_normal([part[link], part[link + 1]]));
    let along_edge = normals[0].zip(normals[1]).and_then(|(first, second)| first.cross(second).try_normalize());
    let along_face = normals[0].or(normals[1]).and_then(|normal| normal.cross(part[last] - part[0]).try_normalize());
    for direction in along_edge.into_iter().chain(along_face) {
        straighten(part, direction, clearance, least_gain / 4.0);
    }
    let link_length = |link: &usize| part[*link].distance(part[link + 1]);
    if let Some(longest) = (1..last - 1).max_by(|a, b| link_length(a).total_cmp(&link_length(b))) {
        slide(&mut part[..longest + 2], clearance, least_gain);
        slide(&mut part[longest..], clearance, least_gain);
    }
}

/// Moves corners along a unit `direction` towards an even slope, which is the shortest way round a prism.
fn straighten<K: Key>(part: &mut [DVec3], direction: DVec3, clearance: &Clearance<K>, least_gain: f64) {
    let last = part.len() - 1;
    let mut runs = vec![0.0];
    for pair in part.windows(2) {
        runs.push(runs[runs.len() - 1] + (pair[1] - pair[0]).reject_from_normalized(direction).length());
    }
    let slope = (part[last] - part[0]).dot(direction) / runs[last].max(1.0);
    for share in [1.0, 0.5, 0.25, 0.125] {
        let mut moved = part.to_vec();
        for (corner, run) in moved.iter_mut().zip(&runs).take(last).skip(1) {
            *corner += direction * share * (slope * run - (*corner - part[0]).dot(direction));
        }
        if length(part) - length(&moved) < least_gain {
            return;
        } else if moved.windows(2).all(|pair| clearance.is_clear([pair[0], pair[1]])) {
            return part.copy_from_slice(&moved);
        }
    }
}
