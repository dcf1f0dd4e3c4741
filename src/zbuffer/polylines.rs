//! Joining pieces of ink into polylines.

use glam::DVec2;

use super::ViewLine;
use super::lines::Ink;
use super::projection::HALF_SCREEN;
use crate::plane::Key;
use crate::tasks::gather;

/// A point is dropped if the line runs on within this many steps of it.
const STRAIGHT: f64 = 0.01;
const LOOSE: u32 = u32::MAX;

/// Joins the pieces of one prop and kind that meet. Where more than two do, the straightest pairs
/// are joined, so that at most one stroke ends at any joint. Lines come in order of kind and key.
pub(super) fn join<K: Key>(ink: Vec<Ink<K>>, hidden: bool) -> Vec<ViewLine<K>> {
    // An end is twice the index of its piece, plus which end it is.
    let piece = |end: u32| &ink[end as usize / 2];
    let point = |end: u32| piece(end).ends[end as usize % 2];
    let joint = |end: u32| piece(end).joints[end as usize % 2] as usize;

    // The ends at each joint, as linked lists.
    let ends = 0..2 * ink.len() as u32;
    let mut first_at = vec![LOOSE; ends.clone().map(|end| joint(end) + 1).max().unwrap_or(0)];
    let next_at: Vec<u32> = ends.clone().map(|end| std::mem::replace(&mut first_at[joint(end)], end)).collect();
    let joined = gather(first_at.len(), 2048, |joints, joined| {
        let (mut meeting, mut pairs) = (Vec::new(), Vec::new());
        for &first in &first_at[joints] {
            meeting.clear();
            let mut end = first;
            while end != LOOSE {
                meeting.push((end, (piece(end).key, piece(end).kind), point(end ^ 1) - point(end)));
                end = next_at[end as usize];
            }
            pair_up(&mut meeting, &mut pairs, joined);
        }
    });
    let mut partners = vec![LOOSE; 2 * ink.len()];
    for [a, b] in joined {
        (partners[a as usize], partners[b as usize]) = (b, a);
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

/// Pairs the ends at one joint. Each comes with what it is part of, and the way that it leaves.
#[inline]
fn pair_up<T: PartialEq>(
    meeting: &mut [(u32, T, DVec2)],
    pairs: &mut Vec<(f64, usize, usize)>,
    joined: &mut Vec<[u32; 2]>,
) {
    pairs.clear();
    // Looking only at a few later ends keeps the hub of a large fan cheap.
    for a in 0..meeting.len() {
        for b in (a + 1..meeting.len().min(a + 9)).filter(|&b| meeting[a].1 == meeting[b].1) {
            let (first, second) = (meeting[a].2, meeting[b].2);
            let cosine = first.dot(second);
            pairs.push((cosine * cosine.abs() / (first.length_squared() * second.length_squared()), a, b));
        }
    }
    let is_few = pairs.len() <= 32;
    if !is_few {
        pairs.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    }
    while let Some(&last) = pairs.last() {
        let (_, a, b) = if is_few {
            pairs.iter().fold(last, |best, &pair| if pair.0 < best.0 { pair } else { best })
        } else {
            last
        };
        if is_few {
            pairs.retain(|pair| pair.1 != a && pair.1 != b && pair.2 != a && pair.2 != b);
        } else {
            pairs.pop();
        }
        if meeting[a].0 != LOOSE && meeting[b].0 != LOOSE {
            joined.push([a, b].map(|index| std::mem::replace(&mut meeting[index].0, LOOSE)));
        }
    }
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
