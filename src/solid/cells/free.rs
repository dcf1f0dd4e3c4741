//! The space that no solid covers: what is connected, the way there, and what is sealed off.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{DVec3, Vec3};
use rustc_hash::FxHashMap;

use super::cell::Cell;
use super::kd_tree::{Fences, Visit};
use super::links::Side;
use crate::base::tasks::gather;
use crate::base::union_find::UnionFind;
use crate::bvh::Aabb3;
use crate::exact::round_3d;
use crate::exact::space::Probe;
use crate::model::{Key, ShapeError, SpaceFilter};
use crate::solid::model::SolidModel;

/// A part of the free space from which there is no way out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cavity {
    /// Its volume.
    pub volume: f64,
    /// A point within it.
    pub point: Vec3,
}

/// One of the two floods of a search, each of which heads for where the other started.
struct Flood<'a, K: Key> {
    goal: DVec3,
    /// For each cell, the two sides that it was entered between.
    entries: FxHashMap<Cell<'a, K>, Option<[Side<'a>; 2]>>,
    cells: Vec<Cell<'a, K>>,
    /// Costs, as the bits of numbers that are not negative, and places in `cells`.
    open: BinaryHeap<Reverse<(u64, usize)>>,
}

impl<'a, K: Key> Flood<'a, K> {
    fn new(start: Cell<'a, K>, goal: DVec3) -> Self {
        Self {
            goal,
            entries: [(start, None)].into_iter().collect(),
            cells: vec![start],
            open: [Reverse((0, 0))].into(),
        }
    }

    /// The pairs of sides on the way from `cell` back to the start.
    fn way_back(&self, cell: Cell<'a, K>) -> Vec<[Side<'a>; 2]> {
        std::iter::successors(self.entries[&cell], |[from, _]| self.entries[&cell.at(from)]).collect()
    }
}

impl<'a, K: Key> Visit<'a, K> {
    /// The free cells that a point can go to from a free one, each with the two sides that it passes.
    fn exits(&self, cell: Cell<'a, K>) -> Result<Vec<[Side<'a>; 2]>, ShapeError> {
        let mut exits = Vec::new();
        // A floor or a ceiling that is not a fence is a face.
        for side in cell.sides().filter(|side| side.axis < 2 || side.room.is_on_fence(side.cell, 2, side.end)) {
            let is_open = |other: &Side<'a>| {
                cell.at(other).cover().is_empty() && !(side.has_curtains() && side.openings_to(other).is_empty())
            };
            exits.extend(self.across(&side)?.into_iter().filter(is_open).map(|other| [side, other]));
        }
        Ok(exits)
    }

    /// The pairs of sides on a way between two points, in order.
    fn way_between(&self, ends: [DVec3; 2]) -> Result<Option<Vec<[Side<'a>; 2]>>, ShapeError> {
        // A point on a surface is on its free side.
        let free_cell = |point: DVec3| {
            let nudges = [0.0, 1.0, -1.0].into_iter().flat_map(|sign| DVec3::AXES.map(|axis| axis * sign)).skip(2);
            for probe in nudges.flat_map(|nudge| [1, -1].map(|lean| Probe { spot: (point + nudge).into(), lean })) {
                let cell = self.locate(&probe)?;
                if cell.cover().is_empty() {
                    return Ok(Some(cell));
                }
            }
            Ok::<_, ShapeError>(None)
        };
        let (Some(first), Some(last)) = (free_cell(ends[0])?, free_cell(ends[1])?) else { return Ok(None) };
        // They take turns, so a goal that is sealed in is found to be so at the cost of its cavity.
        let mut floods = [Flood::new(first, ends[1]), Flood::new(last, ends[0])];
        for turn in (0..2).cycle() {
            let Some(cell) = floods[turn].open.pop().map(|next| floods[turn].cells[next.0.1]) else { break };
            if floods[1 - turn].entries.contains_key(&cell) {
                let (outward, back) = (floods[0].way_back(cell), floods[1].way_back(cell));
                return Ok(Some(
                    outward.into_iter().rev().chain(back.into_iter().map(|[from, to]| [to, from])).collect(),
                ));
            }
            let flood = &mut floods[turn];
            for [side, other] in self.exits(cell)? {
                flood.entries.entry(cell.at(&other)).or_insert_with(|| {
                    let door = side.bounds().intersection(&other.bounds());
                    let cost = flood.goal.max(door.low).min(door.high).distance(flood.goal);
                    flood.open.push(Reverse((cost.to_bits(), flood.cells.len())));
                    flood.cells.push(cell.at(&other));
                    Some([side, other])
                });
            }
        }
        Ok(None)
    }
}

/// The middle of the part of a convex polygon that is within `frame`, or else of all of it.
fn middle_within(corners: Vec<DVec3>, frame: &Aabb3) -> DVec3 {
    let clip = |corners: Vec<DVec3>, side: usize| {
        let height = |point: DVec3| [point - frame.low, frame.high - point][side % 2][side / 2];
        let edges = corners.iter().zip(corners.iter().cycle().skip(1));
        let kept = edges.flat_map(|(&from, &to)| {
            let crossing =
                (height(from) * height(to) < 0.0).then(|| from.lerp(to, height(from) / (height(from) - height(to))));
            [(height(from) >= 0.0).then_some(from), crossing].into_iter().flatten()
        });
        Some(kept.collect::<Vec<_>>()).filter(|kept| kept.len() >= 3).unwrap_or(corners)
    };
    let corners = (0..6).fold(corners, clip);
    corners.iter().sum::<DVec3>() / corners.len() as f64
}

impl<K: Key> SolidModel<K> {
    /// Whether a point can get from one place to the other without going into a solid or through a
    /// sheet. It cannot slip between two that touch. False if either place is inside a solid.
    pub fn is_connected(&self, from: Vec3, to: Vec3) -> Result<bool, ShapeError> {
        Ok(self
            .visit()
            .way_between([self.grid.snap_or_refuse(from.into())?, self.grid.snap_or_refuse(to.into())?])?
            .is_some())
    }

    /// The corners of a way for a point between two places, if [`Self::is_connected`]. It is pulled
    /// straight where it can be, but need not be the shortest.
    pub fn route(&self, from: Vec3, to: Vec3) -> Result<Option<Vec<Vec3>>, ShapeError> {
        let ends = [self.grid.snap_or_refuse(from.into())?, self.grid.snap_or_refuse(to.into())?];
        let Some(doors) = self.visit().way_between(ends)? else { return Ok(None) };
        let frame = self.bounds().union(&Aabb3::around(ends));
        let frame = frame.grown(DVec3::splat(frame.half_size().length() / 4.0 + 2.0));
        let mut points = vec![ends[0]];
        for (index, [side, other]) in doors.iter().enumerate() {
            let openings = side.openings_to(other).into_iter().map(|opening| opening.points());
            let size = |corners: &Vec<DVec3>| {
                corners
                    .windows(2)
                    .map(|pair| (pair[0] - corners[0]).cross(pair[1] - corners[0]))
                    .sum::<DVec3>()
                    .length()
            };
            points.extend(
                openings.max_by(|a, b| size(a).total_cmp(&size(b))).map(|corners| middle_within(corners, &frame)),
            );
            // Two doors in one wall are joined through the cell, and not along a sheet between them.
            if doors.get(index + 1).is_some_and(|[next, _]| (next.axis, next.end) == (other.axis, other.end)) {
                let far = other.room.side(other.cell, other.axis, 1 - other.end).corners().map(|corner| corner.at);
                points.extend(points.last().map(|last| last.lerp(middle_within(far.into(), &frame), 0.25)));
            }
        }
        points.push(ends[1]);
        let points: Vec<_> = points.into_iter().map(|point| self.grid.to_world(round_3d(point))).collect();
        let mut route = vec![from];
        let mut at = 0;
        while at + 1 < points.len() {
            let is_clear = |&next: &usize| self.line_of_sight(points[at], points[next], &SpaceFilter::default());
            at = (at + 2..points.len()).rev().find(is_clear).unwrap_or(at + 1);
            route.push(if at + 1 == points.len() { to } else { points[at] });
        }
        Ok(Some(route))
    }

    /// The sealed cavities, the largest first. Several shapes may seal one together. This reads the
    /// whole model.
    pub fn cavities(&self) -> Result<Vec<Cavity>, ShapeError> {
        let visit = self.visit();
        let free: Vec<_> = visit.cells_in(&Fences::ALL.bounds())?.filter(|cell| cell.cover().is_empty()).collect();
        #[expect(clippy::mutable_key_type, reason = "a cell hashes by its place, which does not change")]
        let numbers: FxHashMap<_, u32> = free.iter().copied().zip(0..).collect();
        let links: Vec<Result<Vec<u32>, ShapeError>> = gather(free.len(), 512, |run, links| {
            let across =
                |cell| Ok(visit.exits(cell)?.iter().map(|[_, other]| numbers[&Cell::at(&cell, other)]).collect());
            links.extend(run.map(|index| across(free[index])));
        });
        let mut groups = UnionFind::new(free.len());
        for (own, others) in (0..).zip(links) {
            others?.into_iter().for_each(|other| groups.join(own, other));
        }
        let outside =
            groups.find(numbers[&visit.locate(&Probe { spot: Fences::ALL.0[1].as_dvec3().into(), lean: 1 })?]);

        // Each cavity's volume, and its largest cell.
        let mut sums: FxHashMap<u32, (f64, f64, usize)> = FxHashMap::default();
        for (index, cell) in free.iter().enumerate() {
            let group = groups.find(index as u32);
            if group != outside {
                let (sum, volume) = (sums.entry(group).or_insert((0.0, -1.0, index)), cell.volume());
                *sum = if volume > sum.1 { (sum.0 + volume, volume, index) } else { (sum.0 + volume, sum.1, sum.2) };
            }
        }
        let mut sums: Vec<_> = sums.into_values().collect();
        sums.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.2.cmp(&b.2)));
        Ok(sums
            .into_iter()
            .map(|(volume, _, cell)| Cavity {
                volume,
                point: (free[cell].corners().iter().sum::<DVec3>() / 8.0).as_vec3(),
            })
            .collect())
    }
}
