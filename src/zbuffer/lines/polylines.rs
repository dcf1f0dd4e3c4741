//! Joining segments into polylines.
//!
//! - **Needs:** segments whose ends have small joint numbers, which are equal where they meet.
//! - **Works** by pairing the ends at each joint, the most nearly opposite first, and then following
//!   the pairs: from each loose end, and then round the loops that are left.
//! - **Keeps:** each segment is in one polyline, with others of its prop and kind only.

use glam::{DVec2, Vec2};
use wide::f32x4;

use super::{LineKind, Segment, ViewLine};
use crate::base::tasks::gather;
use crate::model::Key;
use crate::zbuffer::scene::HALF_SCREEN;

/// A point is dropped if the line runs on within this many steps of it.
const STRAIGHT: f64 = 0.01;
/// The partner of an end that is joined to none.
const LOOSE: u32 = u32::MAX;
/// Up to so many ends at a joint, all their pairs are compared.
const HANDFUL: usize = 8;

/// An end is twice the index of its segment, plus which end it is.
struct Segments<K>(Vec<Segment<K>>);

impl<K: Key> Segments<K> {
    #[inline(always)]
    fn segment(&self, end: u32) -> &Segment<K> {
        &self.0[end as usize / 2]
    }

    #[inline(always)]
    fn point(&self, end: u32) -> DVec2 {
        self.segment(end).ends[end as usize % 2]
    }

    /// From an end to the other end of its segment.
    #[inline(always)]
    fn direction(&self, end: u32) -> DVec2 {
        self.point(end ^ 1) - self.point(end)
    }

    #[inline(always)]
    fn group(&self, end: u32) -> (LineKind, K) {
        (self.segment(end).kind, self.segment(end).key)
    }

    /// The end that each is joined to, or [`LOOSE`].
    fn partners(&self) -> Vec<u32> {
        // A counting sort, after which the ends at joint j are `ends[starts[j]..starts[j + 1]]`.
        let joints = || self.0.iter().flat_map(|segment| segment.joints).map(|joint| joint as usize);
        let mut starts = vec![0u32; joints().max().map_or(0, |last| last + 3)];
        joints().for_each(|joint| starts[joint + 2] += 1);
        (2..starts.len()).for_each(|joint| starts[joint] += starts[joint - 1]);
        let mut ends = vec![0; 2 * self.0.len()];
        for (end, joint) in (0..).zip(joints()) {
            ends[starts[joint + 1] as usize] = end;
            starts[joint + 1] += 1;
        }

        let joined = gather(starts.len().saturating_sub(2), 512, |joints, joined| {
            joined.reserve((starts[joints.end] - starts[joints.start]) as usize / 2);
            for joint in joints {
                self.pair_up(&ends[starts[joint] as usize..starts[joint + 1] as usize], joined);
            }
        });
        ends.fill(LOOSE);
        for [a, b] in joined {
            (ends[a as usize], ends[b as usize]) = (b, a);
        }
        ends
    }

    /// Pairs the ends at one joint.
    #[inline(always)]
    fn pair_up(&self, ends: &[u32], joined: &mut Vec<[u32; 2]>) {
        if ends.len() <= HANDFUL {
            return self.pair_handful(ends, joined);
        }
        let mut ends = ends.to_vec();
        ends.sort_by_key(|&end| self.group(end));
        for group in ends.chunk_by_mut(|&a, &b| self.group(a) == self.group(b)) {
            if group.len() <= HANDFUL {
                self.pair_handful(group, joined);
                continue;
            }
            // At the hub of a large fan, each spoke goes on as the one halfway round.
            group.sort_by(|&a, &b| angle_rank(self.direction(a)).total_cmp(&angle_rank(self.direction(b))));
            let (first, second) = group.split_at(group.len() / 2);
            joined.extend(first.iter().zip(second).map(|(&a, &b)| [a, b]));
        }
    }

    fn pair_handful(&self, ends: &[u32], joined: &mut Vec<[u32; 2]>) {
        let mut left = (1u32 << ends.len()) - 1;
        // Each round takes the ends of one group.
        while left.count_ones() >= 2 {
            let group = self.group(ends[left.trailing_zeros() as usize]);
            let (mut directions, mut members) = ([Vec2::ZERO; HANDFUL], 0);
            for (index, (&end, direction)) in ends.iter().zip(&mut directions).enumerate() {
                *direction = self.direction(end).as_vec2();
                members |= u32::from(self.group(end) == group) << index;
            }
            left &= !members;
            pair_straightest(directions, members, |a, b| joined.push([ends[a], ends[b]]));
        }
    }
}

/// Joins the segments of one prop and kind that meet. Where more than two do, the most nearly opposite
/// are joined, so that at most one of their polylines ends at any joint. Lines come in order of kind and key.
pub(crate) fn join<K: Key>(segments: Vec<Segment<K>>, hidden: bool) -> Vec<ViewLine<K>> {
    let segments = Segments(segments);
    let partners = segments.partners();

    // The first end of each segment along the polylines, and the stretch of those that each polyline has.
    let (mut is_drawn, mut order) = (vec![false; segments.0.len()], Vec::with_capacity(segments.0.len()));
    let (ends, mut polylines) = (0..partners.len() as u32, Vec::new());
    for start in ends.clone().filter(|&end| partners[end as usize] == LOOSE).chain(ends.step_by(2)) {
        let (first, mut end) = (order.len(), start);
        while end != LOOSE && !std::mem::replace(&mut is_drawn[end as usize / 2], true) {
            order.push(end);
            end = partners[end as usize ^ 1];
        }
        if order.len() > first {
            polylines.push((segments.group(start), first as u32..order.len() as u32));
        }
    }
    polylines.sort_by_key(|&(group, _)| group);

    let lines_per_run = (2048 * polylines.len() / (order.len() + 1)).max(1);
    gather(polylines.len(), lines_per_run, |run, lines| {
        lines.extend(polylines[run].iter().map(|&((kind, entity), ref stretch)| {
            let ends = &order[stretch.start as usize..stretch.end as usize];
            let mut points = Vec::with_capacity(ends.len() + 1);
            points.push(segments.point(ends[0]));
            ends.iter().for_each(|&end| extend(&mut points, segments.point(end ^ 1)));
            points.iter_mut().for_each(|point| *point /= HALF_SCREEN);
            ViewLine { entity, kind, hidden, points }
        }));
    })
}

/// A number that grows with the angle of `direction`, from just past straight left.
fn angle_rank(direction: DVec2) -> f64 {
    (1.0 - direction.x / direction.abs().element_sum()).copysign(direction.y)
}

/// Pairs those of some directions that have a bit in `members`, the most nearly opposite first.
#[inline(always)]
fn pair_straightest(directions: [Vec2; HANDFUL], members: u32, mut pair: impl FnMut(usize, usize)) {
    if members.count_ones() == 2 {
        return pair(members.trailing_zeros() as usize, members.ilog2() as usize);
    }
    let (mut xs, mut ys) = (directions.map(|direction| direction.x), directions.map(|direction| direction.y));
    for (x, y) in xs.iter_mut().zip(&mut ys) {
        let scale = (*x * *x + *y * *y + f32::MIN_POSITIVE).sqrt().recip();
        (*x, *y) = (*x * scale, *y * scale);
    }
    // A pair's bend is the squared length of the sum of its unit vectors, which is 0 if they are opposite.
    // Its lowest byte is replaced by a bit for each of the two, so that the least bend tells which pair
    // it is. Row r has the pairs whose indices are r + 1 apart, modulo 8.
    let mut bends = [[0u32; HANDFUL]; HANDFUL / 2];
    for (apart, row) in (1..).zip(&mut bends) {
        for (a, bend) in row.iter_mut().enumerate() {
            let b = (a + apart) % HANDFUL;
            let (x, y) = (xs[a] + xs[b], ys[a] + ys[b]);
            *bend = (x * x + y * y + 1e-12).to_bits() & !0xff | 1 << a | 1 << b;
        }
    }
    // Each round pairs the two with the least bend, of those that are not yet `taken`.
    let mut taken = !members & 0xff;
    for _ in 0..members.count_ones() / 2 {
        let open = |bend: u32| f32::from_bits(if bend & taken == 0 { bend } else { f32::MAX.to_bits() });
        let quarters = bends.as_flattened().as_chunks::<4>().0.iter();
        let least = quarters.fold(f32x4::splat(f32::MAX), |least, &[a, b, c, d]| {
            least.fast_min(f32x4::from([open(a), open(b), open(c), open(d)]))
        });
        let both = least.to_array().map(f32::to_bits).into_iter().fold(u32::MAX, u32::min) & 0xff;
        pair(both.trailing_zeros() as usize, both.ilog2() as usize);
        taken |= both;
    }
}

/// Adds a point to a polyline, in place of the last if that is on the straight line to it.
#[inline(always)]
fn extend(points: &mut Vec<DVec2>, next: DVec2) {
    if let [.., before, last] = points[..] {
        let direction = next - before;
        if direction.perp_dot(last - before).abs() <= STRAIGHT * direction.abs().max_element()
            && (last - before).dot(next - last) > 0.0
        {
            points.pop();
        }
    }
    points.push(next);
}
