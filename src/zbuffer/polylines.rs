//! Joining pieces of ink into polylines.

use glam::DVec2;

use super::ViewLine;
use super::lines::Ink;
use super::projection::HALF_SCREEN;
use crate::plane::Key;

/// A point is dropped if the line runs on within this many steps of it.
const STRAIGHT: f64 = 0.01;

/// Joins the pieces of one prop and kind that meet. Where more than two do, the straightest pairs
/// are joined, so that at most one stroke ends at any joint. Lines come in order of kind and key.
pub(super) fn join<K: Key>(ink: Vec<Ink<K>>, hidden: bool) -> Vec<ViewLine<K>> {
    const LOOSE: u32 = u32::MAX;
    // An end is twice the index of its piece, plus which end it is.
    let piece = |end: u32| &ink[end as usize / 2];
    let point = |end: u32| piece(end).ends[end as usize % 2];
    let joint = |end: u32| piece(end).joints[end as usize % 2] as usize;

    // The ends at each joint, as linked lists.
    let ends = 0..2 * ink.len() as u32;
    let mut first_at = vec![LOOSE; ends.clone().map(|end| joint(end) + 1).max().unwrap_or(0)];
    let next_at: Vec<u32> = ends.clone().map(|end| std::mem::replace(&mut first_at[joint(end)], end)).collect();
    let mut partners = vec![LOOSE; 2 * ink.len()];
    let (mut meeting, mut pairs) = (Vec::new(), Vec::new());
    for first in first_at {
        meeting.clear();
        meeting.extend(
            std::iter::successors(Some(first), |&end| next_at.get(end as usize).copied())
                .take_while(|&end| end != LOOSE),
        );
        pairs.clear();
        // Looking only at a few later ends keeps the hub of a large fan cheap.
        for (index, &a) in meeting.iter().enumerate() {
            let others = meeting[index + 1..].iter().take(8);
            pairs.extend(
                others
                    .filter(|&&b| (piece(a).key, piece(a).kind) == (piece(b).key, piece(b).kind))
                    .map(|&b| (0.0, a, b)),
            );
        }
        if pairs.len() > 1 {
            let way = |end: u32| (point(end ^ 1) - point(end)).as_vec2().normalize_or_zero();
            pairs.iter_mut().for_each(|pair| pair.0 = way(pair.1).dot(way(pair.2)));
            pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        }
        for &(_, a, b) in &pairs {
            if partners[a as usize] == LOOSE && partners[b as usize] == LOOSE {
                (partners[a as usize], partners[b as usize]) = (b, a);
            }
        }
    }

    let mut is_drawn = vec![false; ink.len()];
    let (mut lines, mut points) = (Vec::new(), Vec::new());
    for start in ends.clone().filter(|&end| partners[end as usize] == LOOSE).chain(ends) {
        if is_drawn[start as usize / 2] {
            continue;
        }
        points.clear();
        points.push(point(start));
        let mut end = start;
        while end != LOOSE && !std::mem::replace(&mut is_drawn[end as usize / 2], true) {
            extend(&mut points, point(end ^ 1));
            end = partners[end as usize ^ 1];
        }
        let points = points.iter().map(|&point| point / HALF_SCREEN).collect();
        lines.push(ViewLine { entity: piece(start).key, kind: piece(start).kind, hidden, points });
    }
    lines.sort_by_key(|line| (line.kind, line.entity));
    lines
}

fn extend(points: &mut Vec<DVec2>, next: DVec2) {
    if let [.., before, last] = points[..] {
        let way = next - before;
        if way.perp_dot(last - before).abs() <= STRAIGHT * way.abs().max_element()
            && (last - before).dot(next - last) > 0.0
        {
            points.pop();
        }
    }
    points.push(next);
}
