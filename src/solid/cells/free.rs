//! The space that no solid covers: what is connected, by which route, and what is sealed off.
//!
//! - **Needs:** the cells, and the portals between them.
//! - **Works** on the graph of free cells. A route is found by a greedy best-first search from both ends,
//!   and cavities are the connected components but for the outside.
//! - **Keeps:** a point passes only through a portal that has an area, so never between solids that touch.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{DVec3, Vec3};
use rustc_hash::FxHashMap;

use super::cell::Cell;
use super::search::CellSearch;
use crate::base::tasks::gather;
use crate::base::union_find::UnionFind;
use crate::bvh::Aabb3;
use crate::exact::round_3d;
use crate::exact::space::Probe;
use crate::model::{Key, ShapeError, SpaceFilter};
use crate::solid::collide::flush_tolerance;
use crate::solid::kd_tree::KdBox;
use crate::solid::model::SolidModel;
use crate::solid::room::CellSide;

/// A part of the free space that is sealed off from the outside.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cavity {
    /// Its volume.
    pub volume: f64,
    /// A point within it.
    pub point: Vec3,
}

/// A cavity's volume so far, and the volume and index of its largest cell.
struct Tally {
    volume: f64,
    largest: f64,
    cell: usize,
}

/// One of the two floods of a search, each of which heads for where the other started.
struct Flood<'a, K: Key> {
    goal: DVec3,
    /// For each cell, the two sides that it was entered between.
    entries: FxHashMap<Cell<'a, K>, Option<[CellSide<'a>; 2]>>,
    cells: Vec<Cell<'a, K>>,
    /// Costs, as the bits of numbers that are not negative, and places in `cells`.
    open: BinaryHeap<Reverse<(u64, usize)>>,
}

impl<'a, K: Key> Flood<'a, K> {
    fn new(start: Cell<'a, K>, goal: DVec3) -> Self {
        let open = [Reverse((0, 0))].into();
        Self { goal, entries: [(start, None)].into_iter().collect(), cells: vec![start], open }
    }

    /// The pairs of sides on the path from `cell` back to the start.
    fn path_back(&self, cell: Cell<'a, K>) -> Vec<[CellSide<'a>; 2]> {
        std::iter::successors(self.entries[&cell], |[from, _]| self.entries[&cell.at(from)]).collect()
    }
}

impl<'a, K: Key> CellSearch<'a, K> {
    /// The free cells that a point can go to from a free one, each with the two sides that it passes.
    fn exits(&self, cell: Cell<'a, K>) -> Result<Vec<[CellSide<'a>; 2]>, ShapeError> {
        let mut exits = Vec::new();
        // A floor or a ceiling that is not a split plane is a face.
        for side in cell.sides().filter(|side| side.axis < 2 || side.is_on_border()) {
            let is_open = |other: &CellSide<'a>| {
                cell.at(other).cover().is_empty() && !(side.may_hold_sheet() && side.openings_to(other).is_empty())
            };
            exits.extend(self.across(&side)?.into_iter().filter(is_open).map(|other| [side, other]));
        }
        Ok(exits)
    }

    /// The pairs of sides on a path between two points, in order.
    fn path_between(&self, ends: [DVec3; 2]) -> Result<Option<Vec<[CellSide<'a>; 2]>>, ShapeError> {
        // A point on a surface is on its free side.
        let free_cell = |point: DVec3| {
            let nudges = [0.0, 1.0, -1.0].into_iter().flat_map(|sign| DVec3::AXES.map(|axis| axis * sign)).skip(2);
            for probe in nudges
                .flat_map(|nudge| [1, -1].map(|perturbation| Probe { point: (point + nudge).into(), perturbation }))
            {
                let cell = self.locate(&probe)?;
                if cell.cover().is_empty() {
                    return Ok(Some(cell));
                }
            }
            Ok::<_, ShapeError>(None)
        };
        let (Some(first), Some(last)) = (free_cell(ends[0])?, free_cell(ends[1])?) else { return Ok(None) };
        // The floods alternate, so a goal that is sealed in is found to be so at the cost of its cavity.
        let mut floods = [Flood::new(first, ends[1]), Flood::new(last, ends[0])];
        for active in (0..2).cycle() {
            let Some(cell) = floods[active].open.pop().map(|Reverse((_, next))| floods[active].cells[next]) else {
                break;
            };
            if floods[1 - active].entries.contains_key(&cell) {
                let (outward, back) = (floods[0].path_back(cell), floods[1].path_back(cell));
                let back = back.into_iter().map(|[from, to]| [to, from]);
                return Ok(Some(outward.into_iter().rev().chain(back).collect()));
            }
            let flood = &mut floods[active];
            for [side, other] in self.exits(cell)? {
                flood.entries.entry(cell.at(&other)).or_insert_with(|| {
                    let portal = side.bounds().intersection(&other.bounds());
                    let cost = flood.goal.max(portal.low).min(portal.high).distance(flood.goal);
                    flood.open.push(Reverse((cost.to_bits(), flood.cells.len())));
                    flood.cells.push(cell.at(&other));
                    Some([side, other])
                });
            }
        }
        Ok(None)
    }
}

/// Twice the area of a convex polygon.
pub(super) fn doubled_area(corners: &[DVec3]) -> f64 {
    corners.windows(2).map(|pair| (pair[0] - corners[0]).cross(pair[1] - corners[0])).sum::<DVec3>().length()
}

/// The middle of the part of a convex polygon that is within `window`, or else of all of it.
fn middle_within(corners: Vec<DVec3>, window: &Aabb3) -> DVec3 {
    let clip = |corners: Vec<DVec3>, side: usize| {
        let height = |point: DVec3| [point - window.low, window.high - point][side % 2][side / 2];
        let edges = corners.iter().zip(corners.iter().cycle().skip(1));
        let kept = edges.flat_map(|(&from, &to)| {
            let crossing =
                (height(from) * height(to) < 0.0).then(|| from.lerp(to, height(from) / (height(from) - height(to))));
            [(height(from) >= 0.0).then_some(from), crossing].into_iter().flatten()
        });
        let kept: Vec<_> = kept.collect();
        if kept.len() >= 3 { kept } else { corners }
    };
    let corners = (0..6).fold(corners, clip);
    corners.iter().sum::<DVec3>() / corners.len() as f64
}

impl<K: Key> SolidModel<K> {
    /// Whether a point can get from one place to the other without going into a solid or through a
    /// sheet. It cannot slip between two that touch. False if either place is inside a solid.
    pub fn is_connected(&self, from: Vec3, to: Vec3) -> Result<bool, ShapeError> {
        let ends = [self.grid.snap_or_refuse(from.into())?, self.grid.snap_or_refuse(to.into())?];
        Ok(self.cell_search().path_between(ends)?.is_some())
    }

    /// The corners of a route for a point between two places, if [`Self::is_connected`]. It is pulled
    /// straight where it can be, but need not be the shortest.
    pub fn route(&self, from: Vec3, to: Vec3) -> Result<Option<Vec<Vec3>>, ShapeError> {
        let ends = [self.grid.snap_or_refuse(from.into())?, self.grid.snap_or_refuse(to.into())?];
        let Some(portals) = self.cell_search().path_between(ends)? else { return Ok(None) };
        let window = Aabb3::around(ends).union(&self.shapes.bounds().to_f64());
        let window = window.grown(window.half_size().length() / 4.0 + 2.0);
        let mut points = vec![ends[0]];
        for (index, [side, other]) in portals.iter().enumerate() {
            let openings = side.openings_to(other).into_iter().map(|opening| opening.points());
            let largest = openings.max_by(|a, b| doubled_area(a).total_cmp(&doubled_area(b)));
            points.extend(largest.map(|corners| middle_within(corners, &window)));
            // Two portals in one wall are joined through the cell, and not along a sheet between them.
            if portals.get(index + 1).is_some_and(|[next, _]| (next.axis, next.end) == (other.axis, other.end)) {
                let far = other.room.side(other.cell, other.axis, 1 - other.end).corners().map(|corner| corner.at);
                points.extend(points.last().map(|last| last.lerp(middle_within(far.into(), &window), 0.25)));
            }
        }
        points.push(ends[1]);
        let points: Vec<_> = points.into_iter().map(|point| self.grid.to_world(round_3d(point))).collect();
        let mut route = self
            .pulled_straight(&points)
            .unwrap_or_else(|_| self.pulled_straight(&self.lifted(&points)).unwrap_or_else(|touching| touching));
        let last = route.len() - 1;
        (route[0], route[last]) = (from, to);
        Ok(Some(route))
    }

    /// From each corner, goes straight to the last point that is in sight. It is an error if a leg touches something.
    fn pulled_straight(&self, points: &[Vec3]) -> Result<Vec<Vec3>, Vec<Vec3>> {
        let (mut route, mut at, mut touches) = (vec![points[0]], 0, false);
        while at + 1 < points.len() {
            let is_clear = |&next: &usize| self.line_of_sight(points[at], points[next], &SpaceFilter::default());
            let next = (at + 1..points.len()).rev().find(is_clear);
            (at, touches) = (next.unwrap_or(at + 1), touches || next.is_none());
            route.push(points[at]);
        }
        if touches { Err(route) } else { Ok(route) }
    }

    /// A cell may be a sliver along a face, whose points round onto that face. This moves each inner point a
    /// little along an axis, where that puts it in sight of the one before.
    fn lifted(&self, points: &[Vec3]) -> Vec<Vec3> {
        // For each point, the places that can be reached, each with the place before it.
        let mut layers = vec![vec![(points[0], 0)]];
        for (index, &point) in points.iter().enumerate().skip(1) {
            let lift =
                (4.0 * flush_tolerance(&Aabb3::at(point.as_dvec3() / self.grid.step())) * self.grid.step()) as f32;
            let shifts = Vec3::AXES
                .into_iter()
                .flat_map(|axis| [axis * lift, axis * -lift])
                .filter(|_| index + 1 < points.len());
            let reach = |place: Vec3| {
                let sees = |before: &(Vec3, usize)| self.line_of_sight(before.0, place, &SpaceFilter::default());
                Some((place, layers[index - 1].iter().position(sees)?))
            };
            let reached: Vec<_> =
                [point].into_iter().chain(shifts.map(|shift| point + shift)).filter_map(reach).collect();
            layers.push(if reached.is_empty() { vec![(point, 0)] } else { reached });
        }
        let (mut lifted, mut chosen) = (points.to_vec(), 0);
        for (point, layer) in lifted.iter_mut().zip(&layers).rev() {
            (*point, chosen) = layer[chosen];
        }
        lifted
    }

    /// The sealed cavities, the largest first. Several shapes may seal one together. This reads the
    /// whole model.
    pub fn cavities(&self) -> Result<Vec<Cavity>, ShapeError> {
        let search = self.cell_search();
        let free: Vec<_> = search.cells()?.filter(|cell| cell.cover().is_empty()).collect();
        #[expect(clippy::mutable_key_type, reason = "a cell hashes by its place, which does not change")]
        let numbers: FxHashMap<_, u32> = free.iter().copied().zip(0..).collect();
        let links: Vec<Result<Vec<u32>, ShapeError>> = gather(free.len(), 512, |run, links| {
            let across =
                |cell| Ok(search.exits(cell)?.iter().map(|[_, other]| numbers[&Cell::at(&cell, other)]).collect());
            links.extend(run.map(|index| across(free[index])));
        });
        let mut sets = UnionFind::new(free.len());
        for (index, others) in (0..).zip(links) {
            others?.into_iter().for_each(|other| sets.join(index, other));
        }
        let outside = sets
            .find(numbers[&search.locate(&Probe { point: KdBox::ALL.corners[1].as_dvec3().into(), perturbation: 1 })?]);

        let mut sums: FxHashMap<u32, Tally> = FxHashMap::default();
        for (index, cell) in free.iter().enumerate() {
            let set = sets.find(index as u32);
            if set != outside {
                let sum = sums.entry(set).or_insert(Tally { volume: 0.0, largest: -1.0, cell: index });
                let volume = cell.volume();
                sum.volume += volume;
                if volume > sum.largest {
                    (sum.largest, sum.cell) = (volume, index);
                }
            }
        }
        let mut sums: Vec<_> = sums.into_values().collect();
        sums.sort_by(|a, b| b.volume.total_cmp(&a.volume).then(a.cell.cmp(&b.cell)));
        let middle = |cell: usize| (free[cell].corners().iter().sum::<DVec3>() / 8.0).as_vec3();
        Ok(sums.iter().map(|sum| Cavity { volume: sum.volume, point: middle(sum.cell) }).collect())
    }
}
