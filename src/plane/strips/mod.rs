//! Moving far-apart shapes on many threads.
//!
//! The map is cut along upright seams, and each strip is lent to a model that has no tables of its
//! own. That makes the moves within it by the usual code. Then the seams are sewn up, and the whole
//! model does what is left: the moves across a seam, and the pairs with a shape that lies across one.
//!
//! Threads keep apart because a strip can name nothing that another writes:
//! - No link crosses a seam, and a segment that does has a stand-in for its far end.
//! - A shape is written only by the strip that holds all of it, which alone can find it. One that
//!   lies across a seam is only read, and its corners are not followed.
//! - A strip takes only the guide posts that are filed further from its seams than a post can drift.
//! - New rows come from a stock that is shared out beforehand, and the tries of covers have a lock.
//!
//! A strip that runs out of rows, or must lift what is not its own, stops where it is. The whole
//! model then lifts the shapes that it was moving, and lays them again.

mod plan;
mod seams;
#[cfg(test)]
mod tests;

use super::ShapeError;
use super::arrangement::{Arrangement, ShapeId, span_of};
use super::cover::{Covers, SharedCovers};
use super::map::Seam;
use super::moves::Move;
use super::pool::bytes_of;
use crate::scratch::List;
use crate::tasks;

/// A strip has rows for this many new crossings, and for one more with so many corners that move.
const LEAST_SPARE: usize = 256;
const CORNERS_PER_SPARE: usize = 16;
/// Edges that outlines share are rarer.
const SPARE_PER_BUNDLE: usize = 2;
/// A strip stops when it has changed this many covers for each of its spare rows, as garbage piles up.
const ARREARS_PER_SPARE: usize = 256;

/// What a model that has borrowed a strip must know of the whole.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reach {
    /// The x of the seam on each side.
    xs: [f64; 2],
    spare: usize,
    pub has_fences: bool,
}

/// A model that borrows a strip, and its work.
#[derive(Debug, Default)]
struct Worker {
    core: Arrangement,
    moves: Vec<Move>,
    /// How many new crossings it gets rows for.
    spare: usize,
    left: Vec<Move>,
    changes: Vec<([ShapeId; 2], bool)>,
    refused: Vec<(ShapeId, ShapeError)>,
}

/// The workers of a model, which are kept for their working lists.
#[derive(Debug, Default)]
pub(crate) struct Crew {
    workers: Vec<Worker>,
    covers: Option<SharedCovers>,
    /// How many more calls must pass before seams are looked for again.
    delay: u8,
}

impl Clone for Crew {
    fn clone(&self) -> Self {
        Self { delay: self.delay, ..Self::default() }
    }
}

impl Crew {
    pub fn bytes(&self) -> usize {
        let lists = |own: &Worker| bytes_of(&own.moves) + bytes_of(&own.left) + bytes_of(&own.changes);
        bytes_of(&self.workers) + self.workers.iter().map(|own| own.core.bytes() + lists(own)).sum::<usize>()
    }

    /// So many idle workers.
    fn muster(&mut self, count: usize) -> &mut [Worker] {
        while self.workers.len() < count {
            let mut worker = Worker::default();
            worker.core.map.labels.covers = Covers::borrowing(self.covers.get_or_insert_default());
            self.workers.push(worker);
        }
        self.workers.iter_mut().for_each(|worker| worker.moves.clear());
        &mut self.workers[..count]
    }
}

impl Arrangement {
    /// Makes most of `moves` in strips, and lists the `rest`. False if that would not pay: then no
    /// move is made, and `rest` means nothing.
    pub fn move_in_strips(
        &mut self,
        moves: &[Move],
        rest: &mut Vec<Move>,
        changes: &mut Vec<([ShapeId; 2], bool)>,
        refuse: impl FnMut(ShapeId, ShapeError),
    ) -> bool {
        let mut crew = std::mem::take(&mut self.crew);
        let seams = self.plan_strips(moves, &mut crew, rest);
        let is_shared = seams.map(|mut seams| self.run_strips(&mut seams, &mut crew, rest, changes, refuse)).is_some();
        self.crew = crew;
        is_shared
    }

    /// Whether this model may lift `shape` or change its contacts. `NONE` stands for a fence.
    #[inline(always)]
    pub fn may_edit(&self, shape: ShapeId) -> bool {
        self.reach.is_none_or(|reach| shape != ShapeId::NONE && self.lies_within(shape, reach.xs))
    }

    fn lies_within(&self, shape: ShapeId, xs: [f64; 2]) -> bool {
        let row = &self.shapes[shape];
        let span = || row.outline.as_ref().map(|outline| span_of(&self.grid, outline, row.pose()));
        row.is_moving || span().is_some_and(|[left, right]| xs[0] < left && right < xs[1])
    }

    /// Whether another batch of moves may be begun.
    pub fn may_go_on(&self) -> bool {
        let arrears = self.map.labels.covers.arrears();
        !self.map.is_stuck && self.reach.is_none_or(|reach| arrears < ARREARS_PER_SPARE * reach.spare)
    }

    /// Makes the moves that `crew` has been given, for the strips between `seams`.
    fn run_strips(
        &mut self,
        seams: &mut [Seam],
        crew: &mut Crew,
        rest: &mut Vec<Move>,
        changes: &mut Vec<([ShapeId; 2], bool)>,
        mut refuse: impl FnMut(ShapeId, ShapeError),
    ) {
        let (workers, covers) = (&mut crew.workers[..seams.len() - 1], crew.covers.get_or_insert_default());
        seams.iter_mut().rev().for_each(|seam| self.cut(seam));
        std::mem::swap(&mut self.map.labels.covers, &mut covers.lock());
        self.work_apart(seams, workers);
        std::mem::swap(&mut self.map.labels.covers, &mut covers.lock());

        self.begin_edit();
        let (mut old_poses, mut doomed) = (List::default(), List::default());
        // The last to borrow is the first to give back, so that each finds its own rows next time.
        for Worker { core, moves, left, changes: own_changes, refused, .. } in workers.iter_mut().rev() {
            self.moves_in_strips += (moves.len() - left.len()) as u64;
            self.take_over(core, &mut old_poses, &mut doomed);
            rest.append(left);
            changes.append(own_changes);
            refused.drain(..).for_each(|(shape, error)| refuse(shape, error));
        }
        seams.iter().for_each(|seam| self.sew(seam));

        if !old_poses.is_empty() {
            self.lift_until_sound(doomed.drain(..));
            self.finish_moves(&old_poses, refuse);
        }
        if self.laying.lifted.is_empty() {
            self.map.labels.covers.collect_garbage();
            self.settle_contacts();
        }
        changes.append(&mut self.contact_changes);
        workers.iter_mut().flat_map(|own| own.core.laying.unfenced.drain(..)).for_each(|shape| self.lay_fences(shape));
    }

    /// Lends each strip to its worker, and has them make their moves.
    fn work_apart(&mut self, seams: &[Seam], workers: &mut [Worker]) {
        self.map.stock(workers.iter().map(|worker| worker.spare).sum());
        let bundles = workers.iter().map(|worker| worker.spare / SPARE_PER_BUNDLE).sum();
        self.map.labels.bundles.stock(bundles, Default::default);
        for (vertex, shapes) in self.dots.drain() {
            let is_past = |seam: &Seam| seam.x() < self.map[vertex].at.x;
            workers[seams.partition_point(is_past) - 1].core.dots.insert(vertex, shapes);
        }
        for (Worker { core, spare, .. }, sides) in workers.iter_mut().zip(seams.windows(2)) {
            (core.grid, core.max_crossings) = (self.grid, usize::MAX);
            core.reach = Some(Reach { xs: [sides[0].x(), sides[1].x()], spare: *spare, has_fences: self.has_fences() });
            // SAFETY: the workers keep apart, as the module's comment tells, and are not used again
            // until `take_over` has ended their loans. This model waits for them meanwhile.
            #[expect(unsafe_code, reason = "a measured gain; see `Rows`")]
            unsafe {
                self.map.lend(&mut core.map, [&sides[0], &sides[1]], *spare);
                self.map.labels.bundles.lend(&mut core.map.labels.bundles, *spare / SPARE_PER_BUNDLE);
                self.shapes.lend(&mut core.shapes, 0);
            }
        }
        tasks::each(workers.iter_mut(), |Worker { core, moves, left, changes, refused, .. }| {
            core.move_in_batches(moves, changes, |shape, error| refused.push((shape, error)), |own| left.push(own));
        });
    }

    /// Ends the loan of `strip`. If it is stuck, this lists the shapes that it was moving, and the
    /// segments to lift.
    fn take_over(&mut self, strip: &mut Self, old_poses: &mut Vec<Move>, doomed: &mut Vec<(ShapeId, u32)>) {
        if strip.map.is_stuck {
            doomed.extend(strip.give_up_relinking());
            for shape in strip.laying.stepping.drain(..) {
                doomed.extend((0..strip.shapes[shape].corners.len() as u32).map(|segment| (shape, segment)));
            }
            old_poses.append(&mut strip.laying.old_poses);
            self.laying.lifted.append(&mut strip.laying.lifted);
            self.map.touched.append(&mut strip.map.touched);
        } else {
            strip.evidence.clear();
        }
        self.evidence.take_over(&mut strip.evidence);
        self.map.take_back(&mut strip.map);
        self.map.labels.bundles.take_back(&mut strip.map.labels.bundles);
        self.map.labels.covers.catch_up(&mut strip.map.labels.covers);
        self.shapes.take_back(&mut strip.shapes);
        self.dots.extend(strip.dots.drain());
        self.relinks += std::mem::take(&mut strip.relinks);
        self.reinsertions += std::mem::take(&mut strip.reinsertions);
    }
}
