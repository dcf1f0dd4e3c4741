//! Whether and where to cut. That follows from the moves and the map alone, never from the number
//! of threads, so the cells come out the same with any.

use glam::{Affine2, DVec2};

use super::{CORNERS_PER_SPARE, Crew, LEAST_SPARE};
use crate::exact::{MAX_STEPS, round};
use crate::plane::arrangement::{Arrangement, span_of, widen};
use crate::plane::map::{Seam, Side};
use crate::plane::moves::Move;
use crate::plane::query::segments::bounds;
use crate::scratch::List;
use crate::tasks::gather_into;

/// A strip has at least this many moves and this much work, or waking a thread costs more than it saves.
const LEAST_MOVES: usize = 64;
const LEAST_WORK: usize = 2000;
const MAX_STRIPS: usize = 64;
/// Work is counted in corners that make a small step. One that leaps is worth this many.
const LEAP_WORK: usize = 3;
/// The middle seam may change one wall or edge for this much work, and the others together twice as many.
const WORK_PER_CHANGE: usize = 4;
/// Calls to wait after seams were looked for in vain.
const DELAY: u8 = 16;

/// Where a move takes place, in steps.
#[derive(Clone, Copy)]
pub(super) struct Site {
    /// The shape lies between these along x, before and after.
    span: [f64; 2],
    /// Where it goes.
    at: DVec2,
    /// How far it goes, if that is many times its size.
    jump: f64,
    corners: usize,
    work: usize,
}

impl Arrangement {
    /// The seams from left to right, with the moves shared out among `crew` and the `rest`.
    pub(super) fn plan_strips(&self, moves: &[Move], crew: &mut Crew, rest: &mut Vec<Move>) -> Option<List<Seam>> {
        if moves.len() < 2 * LEAST_MOVES {
            return None;
        } else if crew.delay > 0 {
            crew.delay -= 1;
            return None;
        }
        let sites: List<_> = moves.iter().map(|own| self.site_of(own)).collect();
        let work = sites.iter().map(|site| site.work).sum::<usize>();
        if work < 2 * LEAST_WORK {
            return None;
        }
        crew.delay = DELAY;
        let seams = self.choose_seams(&sites, work)?;
        let busiest = self.share_out(moves, &sites, &seams, crew, rest);
        let spare = crew.workers[..seams.len() - 1].iter().map(|worker| worker.spare).sum::<usize>();
        // Only the whole model can tell which move is past the limit on crossings.
        if 4 * busiest > 3 * work || self.crossing_count() + spare > self.max_crossings {
            return None;
        }
        crew.delay = 0;
        Some(seams)
    }

    pub(super) fn site_of(&self, (shape, pose): &Move) -> Site {
        let (row, pose) = (&self.shapes[*shape], widen(Affine2::from_cols_array(pose)));
        let Some(outline) = row.outline.as_ref().filter(|_| pose.is_finite()) else {
            return Site { span: [f64::NEG_INFINITY, f64::INFINITY], at: DVec2::ZERO, jump: 0.0, corners: 0, work: 0 };
        };
        let [old, new] = [row.pose(), pose].map(|pose| span_of(&self.grid, outline, pose));
        let [from, at] = [row.pose(), pose].map(|pose| self.grid.to_steps(pose.transform_point2(outline.0.bounds[0])));
        let (corners, way) = (row.corners.len(), (at - from).abs().max_element());
        let (jump, work) = match row.is_small_step(&pose) {
            true => (0.0, if row.pose() == pose { 0 } else { corners }),
            false => {
                (if way > 8.0 * self.grid.to_steps(row.size()).max_element() { way } else { 0.0 }, LEAP_WORK * corners)
            }
        };
        Site { span: [old[0].min(new[0]), old[1].max(new[1])], at, jump, corners, work }
    }

    fn choose_seams(&self, sites: &[Site], work: usize) -> Option<List<Seam>> {
        // A sample of the moves tells where equal shares of the work end.
        let sample = sites.iter().step_by(sites.len().div_ceil(1024) | 1).filter(|site| site.work > 0);
        let mut ends: List<_> = sample.map(|site| (site.span[0].midpoint(site.span[1]), site.work)).collect();
        ends.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let sampled = ends.iter_mut().fold(0, |sum, end| {
            end.1 += sum;
            end.1
        });
        let seam_after = |share: usize, shares: usize, budget: usize| {
            let x = ends.get(ends.partition_point(|end| end.1 * shares < sampled * share))?.0;
            let seam = self.map.seam_at(round(DVec2::splat(x.clamp(-MAX_STEPS, MAX_STEPS))).x)?;
            Some((seam, self.cost_of(&seam, budget)?))
        };
        let budget = (work / WORK_PER_CHANGE).checked_sub(self.dots.len() / 4)?;
        let (middle, cost) = seam_after(1, 2, budget)?;
        // What one thread must do grows with the strips, and what each of many must do shrinks.
        let most = (work / (2 * cost + 1)).isqrt().min(work / LEAST_WORK).min(sites.len() / LEAST_MOVES);
        let strips = 1 << most.clamp(2, MAX_STRIPS).ilog2();
        let mut seams = List::default();
        gather_into(&mut seams, strips - 2, 2, |run, seams| {
            let shares = run.map(|index| index + 1 + usize::from(index + 1 >= strips / 2));
            seams.extend(shares.filter_map(|share| Some(seam_after(share, strips, 2 * budget / strips)?.0)));
        });
        seams.extend([self.map.outer_seam(Side::Left), middle, self.map.outer_seam(Side::Right)]);
        seams.sort_unstable_by(|a, b| a.x().total_cmp(&b.x()));
        seams.dedup_by_key(|seam| seam.x());
        Some(seams)
    }

    /// Gives each worker the moves within its strip. Returns the work of the busiest and of the `rest` together.
    pub(super) fn share_out(
        &self,
        moves: &[Move],
        sites: &[Site],
        seams: &[Seam],
        crew: &mut Crew,
        rest: &mut Vec<Move>,
    ) -> usize {
        let workers = crew.muster(seams.len() - 1);
        // A strip finds a shape's new place by walking there, so it takes no jump past many other movers.
        let [low, high] = bounds(sites.iter().map(|site| site.at));
        let longest = (high - low).max_element() / (sites.len() as f64).sqrt();
        let (mut loads, mut others) = ([[0; 2]; MAX_STRIPS], 0);
        for (own, site) in moves.iter().zip(sites) {
            let next = seams.partition_point(|seam| seam.x() < site.span[0]);
            if next > 0 && seams.get(next).is_some_and(|seam| site.span[1] < seam.x()) && site.jump <= longest {
                workers[next - 1].moves.push(*own);
                loads[next - 1] = [loads[next - 1][0] + site.work, loads[next - 1][1] + site.corners];
            } else {
                rest.push(*own);
                others += site.work;
            }
        }
        workers
            .iter_mut()
            .zip(loads)
            .for_each(|(worker, load)| worker.spare = LEAST_SPARE + load[1] / CORNERS_PER_SPARE);
        others + loads.iter().map(|load| load[0]).max().unwrap_or(0)
    }
}
