//! Which segments a tool removes from an outline, and the runs of corners that replace them.

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::angles;
use crate::exact::{orientation, round};
use crate::plane::laid::{Arrangement, ShapeId};
use crate::trapezoids::{EdgeId, Side, VertexId};

/// A grid point of a new outline, with its own coordinates if it was a corner before.
#[derive(Clone, Copy, Debug)]
pub(super) struct NewCorner {
    pub at: DVec2,
    pub local: Option<DVec2>,
}

/// A run of corners: a whole ring, or one from a corner that stays to another.
#[derive(Clone, Debug)]
pub(super) struct Chain {
    pub points: Vec<NewCorner>,
    /// The corners that the first and the last point are.
    pub ends: Option<[u32; 2]>,
}

pub(super) struct Rewiring {
    /// The segments that go.
    pub segments: Vec<u32>,
    /// What takes their place.
    pub chains: Vec<Chain>,
    /// The new sides along the tool, with the inside on their left.
    pub cuts: Vec<[DVec2; 2]>,
}

/// One edge of the new outline, directed.
#[derive(Clone, Copy)]
struct Link {
    ends: [VertexId; 2],
    direction: DVec2,
    /// The corners that stay, if it starts or ends at one.
    stays: [Option<u32>; 2],
}

/// How `shape`, whose inside has the winding `inside`, changes if `tool` is cut or added.
pub(super) fn rewiring(cells: &Arrangement, shape: ShapeId, tool: ShapeId, inside: i32, adds: bool) -> Rewiring {
    let mut edges = cells.edges_within(tool);
    edges.sort_unstable();
    edges.dedup();
    let link = |edge: EdgeId, heading: Side| Link {
        ends: [!heading, heading].map(|end| cells.map[edge].ends[end]),
        direction: cells.map.line(edge).direction() * heading.sign(),
        stays: [None; 2],
    };

    let (mut links, mut cuts) = (Vec::with_capacity(edges.len()), Vec::new());
    let (mut dropped, mut segments) = (Vec::new(), Vec::new());
    for edge in edges {
        let covers = cells.covers_beside(edge);
        let before = covers.map(|cover| cells.map.labels.covers.winding(cover, shape));
        let after =
            [0, 1].map(|side| if cells.covers(covers[side], tool) { inside * i32::from(adds) } else { before[side] });
        // A stroke that runs to the left has one more winding under it than over it.
        let leftward = after[0] - after[1];
        let strokes = || cells.strokes(edge).iter().filter(|stroke| stroke.shape == shape);
        if leftward == before[0] - before[1] && strokes().count() == leftward.unsigned_abs() as usize {
            continue;
        }
        dropped.push(edge);
        segments.extend(strokes().map(|stroke| stroke.segment()));
        let new = link(edge, if leftward > 0 { Side::Left } else { Side::Right });
        links.extend(std::iter::repeat_n(new, leftward.unsigned_abs() as usize));
        if leftward != 0 {
            let [from, to] = new.ends.map(|end| cells.map[end].at);
            cuts.push(if inside > 0 { [from, to] } else { [to, from] });
        }
    }

    // The neighbours are replaced too, so that each corner that stays has just one segment to go on by.
    let (corners, laid) = (cells.shapes[shape].outline(), &cells.shapes[shape].corners);
    let vertex = |corner: u32| laid[corner as usize].vertex();
    let mut replaced: FxHashSet<u32> = segments.iter().copied().collect();
    for &segment in &segments {
        for forwards in [false, true] {
            let mut next = segment;
            loop {
                next = if forwards { corners[next as usize].next } else { corners[next as usize].previous };
                if !replaced.insert(next) || vertex(next) != vertex(corners[next as usize].next) {
                    break;
                }
            }
        }
    }
    let mut segments: Vec<u32> = replaced.iter().copied().collect();
    segments.sort_unstable();
    let mut locals = FxHashMap::with_capacity_and_hasher(2 * segments.len(), Default::default());
    for &segment in &segments {
        let corner = corners[segment as usize];
        locals.extend([(vertex(segment), corner.at), (vertex(corner.next), corners[corner.next as usize].at)]);
        for (edge, far) in cells
            .edges_of_segment(vertex(segment), shape, segment)
            .filter(|(edge, _)| dropped.binary_search(edge).is_err())
        {
            let mut kept = link(edge, if cells.map[edge].ends[Side::Right] == far { Side::Right } else { Side::Left });
            kept.stays[0] =
                (kept.ends[0] == vertex(segment) && !replaced.contains(&corner.previous)).then_some(segment);
            kept.stays[1] = (far == vertex(corner.next) && !replaced.contains(&corner.next)).then_some(corner.next);
            links.push(kept);
        }
    }
    let new_corner =
        |vertex: VertexId| NewCorner { at: round(cells.map[vertex].at), local: locals.get(&vertex).copied() };
    Rewiring { segments, chains: chains(&links, inside, new_corner), cuts }
}

/// Joins links end to start. Where there is a choice, it takes the sharpest turn to the inside,
/// which keeps pieces that only touch apart.
fn chains(links: &[Link], inside: i32, new_corner: impl Fn(VertexId) -> NewCorner) -> Vec<Chain> {
    let mut leaving: FxHashMap<VertexId, smallvec::SmallVec<[usize; 2]>> = FxHashMap::default();
    leaving.reserve(links.len());
    for (index, link) in links.iter().enumerate().filter(|(_, link)| link.stays[0].is_none()) {
        leaving.entry(link.ends[0]).or_default().push(index);
    }
    let next: Vec<Option<usize>> = links
        .iter()
        .map(|link| {
            let choices = leaving.get_mut(&link.ends[1]).filter(|_| link.stays[1].is_none())?;
            let bend = |position: &usize| {
                angles::angle_from(link.direction, links[choices[*position]].direction) * f64::from(inside)
            };
            let sharpest = (0..choices.len()).max_by(|a, b| bend(a).total_cmp(&bend(b)))?;
            Some(choices.swap_remove(sharpest))
        })
        .collect();

    let mut is_used = vec![false; links.len()];
    let mut chains = Vec::new();
    for first in (0..links.len()).filter(|&index| links[index].stays[0].is_some()).chain(0..links.len()) {
        let run: Vec<_> = std::iter::successors(Some(first), |&index| next[index])
            .take_while(|&index| !std::mem::replace(&mut is_used[index], true))
            .collect();
        let Some(&last) = run.last() else { continue };
        let ends = links[first].stays[0].zip(links[last].stays[1]).map(|(start, end)| [start, end]);
        let is_corner = |&(position, &index): &(usize, &usize)| {
            let (before, after) =
                (links[run[(position + run.len() - 1) % run.len()]].direction, links[index].direction);
            position == 0 && ends.is_some() || orientation(before, after).is_ne() || before.dot(after) < 0.0
        };
        let vertices = run.iter().enumerate().filter(is_corner).map(|(_, &index)| links[index].ends[0]);
        let points =
            without_flat_corners(vertices.chain(ends.map(|_| links[last].ends[1])).map(&new_corner), ends.is_none());
        if ends.is_some() || points.len() > 2 {
            chains.push(Chain { points, ends });
        }
    }
    chains
}

/// Drops the corners that snapping has left with no angle, or with a full turn back.
fn without_flat_corners(points: impl Iterator<Item = NewCorner>, is_ring: bool) -> Vec<NewCorner> {
    let is_flat = |a: &NewCorner, b: &NewCorner, c: &NewCorner| orientation(b.at - a.at, c.at - b.at).is_eq();
    let mut kept: Vec<NewCorner> = Vec::new();
    for point in points {
        while matches!(&kept[..], [.., a, b] if is_flat(a, b, &point)) {
            kept.pop();
        }
        kept.push(point);
    }
    loop {
        match &kept[..] {
            [first, .., a, b] if is_ring && is_flat(a, b, first) => kept.pop(),
            [first, second, .., last] if is_ring && is_flat(last, first, second) => Some(kept.remove(0)),
            _ => return kept,
        };
    }
}
