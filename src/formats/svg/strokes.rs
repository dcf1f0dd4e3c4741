//! Tidying lines for a pen: long strokes, no specks, and dashes that are drawn.
//!
//! - **Needs:** polylines on the page, in millimetres.
//! - **Works** by pairing ends, the nearest first. The silhouette of a smooth mesh zigzags in depth, so it keeps
//!   passing behind itself: one piece ends on the next, a little short of that one's end. The two are joined there,
//!   and the tail is cut off. A stroke that is too short joins any that it touches.
//! - **Keeps:** the ink within a pen's width of where it was, but for the short strokes that are left out.

use glam::{DVec2, I64Vec2};
use rustc_hash::FxHashMap;

use crate::model::Key;
use crate::zbuffer::{LineKind, ViewLine};

/// The longest tail that is cut off, in pen widths.
const LONGEST_TAIL: f64 = 16.0;
/// A stroke that stands alone is a speck up to this many times the least length.
const LONGEST_SPECK: f64 = 8.0;
/// The most ends in one square that are looked at. Where there are more, the page is black anyway.
const CROWD: usize = 48;

fn length_of(points: &[DVec2]) -> f64 {
    points.windows(2).map(|ends| ends[0].distance(ends[1])).sum()
}

/// The part of a polyline between two distances along it.
fn stretch(points: impl IntoIterator<Item = DVec2>, [start, stop]: [f64; 2]) -> Vec<DVec2> {
    let (mut points, mut part, mut done) = (points.into_iter(), Vec::new(), 0.0);
    let Some(mut last) = points.next() else { return part };
    for next in points {
        let length = last.distance(next);
        if length > 0.0 && done + length > start {
            if part.is_empty() {
                part.push(last.lerp(next, (start - done) / length));
            }
            part.push(if done + length > stop { last.lerp(next, (stop - done) / length) } else { next });
        }
        (last, done) = (next, done + length);
        if done >= stop {
            break;
        }
    }
    part
}

/// The point of a polyline that is nearest to another.
struct Foot {
    distance: f64,
    /// How far along the polyline it is, and which way that runs there.
    along: f64,
    direction: DVec2,
}

fn foot(points: &[DVec2], point: DVec2) -> Foot {
    let (mut nearest, mut done) = (Foot { distance: f64::INFINITY, along: 0.0, direction: DVec2::ZERO }, 0.0);
    for ends in points.windows(2) {
        let (direction, length) = (ends[1] - ends[0]).normalize_and_length();
        let along = direction.dot(point - ends[0]).clamp(0.0, length);
        let distance = point.distance(ends[0] + direction * along);
        if distance < nearest.distance {
            nearest = Foot { distance, along: done + along, direction };
        }
        done += length;
    }
    nearest
}

/// An end is twice the index of its line, plus one for the last point.
struct Ends<'a, K> {
    lines: &'a [ViewLine<K>],
    lengths: Vec<f64>,
    /// From each end inwards, as far as may be cut off. Empty for a loop.
    tips: Vec<Vec<DVec2>>,
    pen: f64,
    least: f64,
}

impl<K: Key> Ends<'_, K> {
    fn is_short(&self, end: usize) -> bool {
        self.lengths[end / 2] < self.least
    }

    fn is_silhouette(&self, end: usize) -> bool {
        self.lines[end / 2].kind == LineKind::Silhouette
    }

    /// If the pen can go on from `end` into the line of `other`: what that costs, and how much of that line is cut off.
    fn link(&self, end: usize, other: usize) -> Option<[f64; 2]> {
        let (tip, next) = (&self.tips[end], &self.tips[other]);
        let heading = (tip[0] - tip[1]).normalize_or_zero();
        if self.is_silhouette(end) && self.is_silhouette(other) {
            let Foot { distance, along, direction } = foot(next, tip[0]);
            let is_covered =
                || stretch(next.iter().copied(), [0.0, along]).iter().all(|&at| foot(tip, at).distance <= self.pen);
            if distance <= self.pen && direction.dot(heading) > 0.0 && (along < self.least || is_covered()) {
                return Some([distance + 0.1 * along, along]);
            }
        }
        let gap = tip[0].distance(next[0]);
        let bend = 1.0 - heading.dot((next[1] - next[0]).normalize_or_zero());
        ((self.is_short(end) || self.is_short(other)) && gap <= self.pen / 4.0).then_some([gap + bend * self.pen, 0.0])
    }

    /// For each end, the one that it is joined to, and how much is cut off it.
    fn pair(&self) -> (Vec<Option<usize>>, Vec<f64>) {
        let reach = (LONGEST_TAIL + 1.0) * self.pen;
        let square = |end: usize| (self.tips[end][0] / reach).floor().as_i64vec2();
        let group = |end: usize| (self.lines[end / 2].entity, self.lines[end / 2].hidden);
        let loose = || (0..self.tips.len()).filter(|&end| self.tips[end].len() > 1);
        let mut by_square: FxHashMap<_, Vec<usize>> = FxHashMap::default();
        loose().for_each(|end| by_square.entry((group(end), square(end))).or_default().push(end));

        let mut links = Vec::new();
        for end in loose().filter(|&end| self.is_short(end) || self.is_silhouette(end)) {
            let near = around(square(end)).filter_map(|square| by_square.get(&(group(end), square)));
            for &other in near.flat_map(|ends| ends.iter().take(CROWD)) {
                if other / 2 != end / 2 || other != end && self.lengths[end / 2] > 2.0 * reach {
                    links.extend(self.link(end, other).map(|[cost, cut]| (cost, end, other, cut)));
                }
            }
        }
        links.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut partners, mut cuts) = (vec![None; self.tips.len()], vec![0.0; self.tips.len()]);
        for (_, end, other, cut) in links {
            if partners[end].is_none() && partners[other].is_none() && cut + cuts[other ^ 1] < self.lengths[other / 2] {
                (partners[end], partners[other], cuts[other]) = (Some(other), Some(end), cut);
            }
        }
        (partners, cuts)
    }
}

/// Joins what can be joined. A joined line has the kind of its longest piece.
fn join<K: Key>(lines: &[ViewLine<K>], pen: f64, least: f64) -> Vec<ViewLine<K>> {
    let from_end = |end: usize, span: [f64; 2]| {
        let points = lines[end / 2].points.iter().copied();
        if end.is_multiple_of(2) { stretch(points, span) } else { stretch(points.rev(), span) }
    };
    let is_loop = |end: usize| lines[end / 2].points.first() == lines[end / 2].points.last();
    let tip = |end| if is_loop(end) { Vec::new() } else { from_end(end, [0.0, LONGEST_TAIL * pen]) };
    let lengths = lines.iter().map(|line| length_of(&line.points)).collect();
    let ends = Ends { lines, lengths, tips: (0..2 * lines.len()).map(tip).collect(), pen, least };
    let (partners, cuts) = ends.pair();

    // From each end with no partner, and then round the loops that are left.
    let (mut is_drawn, mut joined) = (vec![false; lines.len()], Vec::new());
    for start in (0..partners.len()).filter(|&end| partners[end].is_none()).chain(0..partners.len()) {
        let (mut points, mut longest, mut next) = (Vec::new(), start / 2, Some(start));
        while let Some(end) = next.filter(|end| !is_drawn[end / 2]) {
            is_drawn[end / 2] = true;
            let stop = if cuts[end ^ 1] > 0.0 { ends.lengths[end / 2] - cuts[end ^ 1] } else { f64::INFINITY };
            points.extend(from_end(end, [cuts[end], stop]));
            if ends.lengths[end / 2] > ends.lengths[longest] {
                longest = end / 2;
            }
            next = partners[end ^ 1];
        }
        if let Some(&first) = points.first() {
            if next.is_some() {
                points.push(first);
            }
            let ViewLine { entity, kind, hidden, .. } = lines[longest];
            joined.push(ViewLine { entity, kind, hidden, points });
        }
    }
    joined
}

/// Joins lines into long strokes, and leaves out those that are still shorter than `least`.
pub(super) fn tidy<K: Key>(mut lines: Vec<ViewLine<K>>, pen: f64, least: f64) -> Vec<ViewLine<K>> {
    // A speck that is left out may have stood between two ends, so there is a second round.
    for _ in 0..2 {
        lines = join(&lines, pen, least);
        lines.retain(|line| length_of(&line.points) >= least);
    }
    lines
}

/// Leaves out the short creases and silhouettes that end on no other stroke. A bump of a scan makes such a one, while
/// the edges of a made thing end on each other.
pub(super) fn drop_specks<K>(lines: &mut Vec<ViewLine<K>>, pen: f64, least: f64) {
    let is_suspect = |line: &ViewLine<K>| {
        matches!(line.kind, LineKind::Crease | LineKind::Silhouette)
            && !line.hidden
            && line.points.first() != line.points.last()
            && length_of(&line.points) < LONGEST_SPECK * least
    };
    let mut is_speck: Vec<bool> = lines.iter().map(is_suspect).collect();
    // Each end is filed under all squares that a segment may be sampled in if it passes near.
    let square = |point: DVec2| (point / (4.0 * pen)).floor().as_i64vec2();
    let mut ends: FxHashMap<I64Vec2, Vec<(usize, DVec2)>> = FxHashMap::default();
    for (index, line) in lines.iter().enumerate().filter(|&(index, _)| is_speck[index]) {
        for end in [line.points[0], line.points[line.points.len() - 1]] {
            around(square(end)).for_each(|square| ends.entry(square).or_default().push((index, end)));
        }
    }
    for (index, line) in lines.iter().enumerate().filter(|(_, line)| !line.hidden) {
        for segment in line.points.windows(2) {
            let samples = (segment[0].distance(segment[1]) / (4.0 * pen)).ceil().max(1.0);
            for sample in 0..=samples as u32 {
                let Some(near) = ends.get_mut(&square(segment[0].lerp(segment[1], f64::from(sample) / samples))) else {
                    continue;
                };
                near.retain(|&(other, end)| {
                    is_speck[other] &= other == index || foot(segment, end).distance > pen;
                    is_speck[other]
                });
            }
        }
    }
    let mut is_speck = is_speck.into_iter();
    lines.retain(|_| is_speck.next() == Some(false));
}

/// A square of a grid, and its eight neighbours.
fn around(square: I64Vec2) -> impl Iterator<Item = I64Vec2> {
    (0..9).map(move |index| square.saturating_add(I64Vec2::new(index % 3 - 1, index / 3 - 1)))
}

/// The dashes of a polyline. The pattern is stretched a little, so that there is a dash at each end.
pub(super) fn dashes(points: &[DVec2], [dash, gap]: [f64; 2]) -> Vec<Vec<DVec2>> {
    let length = length_of(points);
    let count = ((length + gap) / (dash + gap)).round().max(1.0);
    let fit = length / (count * (dash + gap) - gap);
    // `done` is the distance along to the first point of `rest`.
    let (mut rest, mut done) = (points, 0.0);
    let cut = |index: u64| {
        let start = index as f64 * (dash + gap) * fit;
        while let [first, second, _, ..] = rest
            && done + first.distance(*second) <= start
        {
            (rest, done) = (&rest[1..], done + first.distance(*second));
        }
        stretch(rest.iter().copied(), [start - done, start - done + dash * fit])
    };
    (0..count as u64).map(cut).collect()
}
