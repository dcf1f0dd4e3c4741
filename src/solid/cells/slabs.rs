//! Building a leaf's cells by a plane sweep along X, slab by slab between the events of its [`Plan`].
//!
//! - **Needs:** the plan, so that nothing is degenerate in the middle of a slab.
//! - **Works** in the section through that middle. Its shadows are put in order along y, and between each
//!   two the faces along z. What has the same floor, ceiling and cover on both sides of a shadow is one
//!   trapezoid, which is how a wall stops at the nearest face. A trapezoid that is the same in the next
//!   slab is one cell.
//! - **Keeps:** the cover of the leaf's least corner comes from a ray. All others follow from it, by adding
//!   the winding of each face that is passed along x, then y, then z.

use std::cell::LazyCell;
use std::cmp::Ordering;
use std::sync::OnceLock;

use dashu_int::IBig;
use glam::DVec2;
use rustc_hash::FxHashMap;

use super::heights::{Column, Estimate, Slope, sure_order};
use super::plan::{Plan, PlanFace, Segment};
use crate::exact::space::{POINT_ERROR, Plane, Sign};
use crate::model::{Key, RowId, ShapeError};
use crate::solid::budget::Budget;
use crate::solid::kd_tree::{CellRow, Cover, KdBox, KdLeaf};
use crate::solid::model::SolidModel;

/// How many units of work, such as placing one face in one gap, count as one cell towards the limit.
const WORK_PER_CELL: usize = 64;

/// The distinct covers of a leaf.
#[derive(Default)]
struct Covers {
    list: Vec<Cover>,
    known: FxHashMap<Cover, u32>,
    /// The answers of `through` so far.
    passages: FxHashMap<(u32, RowId, Sign), u32>,
}

impl Covers {
    fn add(&mut self, cover: Cover) -> u32 {
        *self.known.entry(cover).or_insert_with_key(|cover| {
            self.list.push(cover.clone());
            self.list.len() as u32 - 1
        })
    }

    /// The cover after going through a face along `axis`.
    #[inline]
    fn through(&mut self, cover: u32, face: &PlanFace, axis: usize) -> u32 {
        let (Some((shape, _)), winding @ (-1 | 1)) = (face.source, face.windings[axis]) else { return cover };
        self.passages.get(&(cover, shape, winding)).copied().unwrap_or_else(|| {
            let mut next = self.list[cover as usize].clone();
            match next.binary_search_by_key(&shape, |entry| entry.0) {
                Ok(index) => next[index].1 += i32::from(winding),
                Err(index) => next.insert(index, (shape, winding.into())),
            }
            next.retain(|entry| entry.1 != 0);
            let next = self.add(next);
            self.passages.insert((cover, shape, winding), next);
            next
        })
    }
}

/// The part of a slab between a floor and a ceiling, from one track on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Trapezoid {
    faces: [u32; 2],
    cover: u32,
    first_track: u32,
}

/// A face over the present gap between two tracks.
struct Stacked {
    height: Estimate,
    level: u32,
    face: u32,
}

struct PlaneSweep<'a> {
    plan: &'a Plan,
    tracks: Vec<Slope>,
    levels: Vec<Slope>,
    covers: Covers,
    cells: Vec<CellRow>,
    /// For each trapezoid and the track that it ends at, the last cell that it was part of.
    latest: FxHashMap<(Trapezoid, u32), u32>,
    slab: u32,
    /// The faces over the present gap, from the lowest up once they are sorted.
    stack: Vec<Stacked>,
    /// The trapezoids of the gap before the present track.
    open: Vec<Trapezoid>,
    /// Those of the gap after it.
    next: Vec<Trapezoid>,
    /// For each face, the open trapezoid that stands on it.
    on_face: Vec<Option<Trapezoid>>,
    work: usize,
}

impl<K: Key> SolidModel<K> {
    /// Refused if that is more work than `max_cells` stand for.
    pub(super) fn build_leaf(&self, kd_box: KdBox, max_cells: usize) -> Result<KdLeaf, ShapeError> {
        let budget = Budget::new(max_cells);
        let plan = self.plan(kd_box, &budget)?;
        // Each segment is visited in each slab that it spans.
        let spans: usize = plan.segments.iter().map(|segment| (segment.span[1] - segment.span[0]) as usize).sum();
        budget.spend(spans / WORK_PER_CELL)?;
        let mut sweep = PlaneSweep {
            plan: &plan,
            tracks: plan.tracks.list.iter().map(|plane| Slope::of(plane, 1)).collect(),
            levels: plan.levels.list.iter().map(|plane| Slope::of(plane, 2)).collect(),
            covers: Covers::default(),
            cells: Vec::new(),
            latest: FxHashMap::default(),
            slab: 0,
            stack: Vec::new(),
            open: Vec::new(),
            next: Vec::new(),
            on_face: vec![None; plan.faces.len()],
            work: 0,
        };
        sweep.run(&budget)?;
        let (mut cells, covers) = (sweep.cells, sweep.covers.list);
        cells.shrink_to_fit();

        let Plan { events, tracks, levels, faces, upright_sheets, .. } = plan;
        let mut split_planes = [[0, events.len() as u32 - 1], [0, 1], [0, 1]];
        let planes = [
            keep_used(events, 0, &mut cells, &mut split_planes)
                .iter()
                .map(|position| Plane::across(0, position))
                .collect(),
            keep_used(tracks.list, 1, &mut cells, &mut split_planes),
            keep_used(levels.list, 2, &mut cells, &mut split_planes),
        ];
        let sources = faces.iter().map(|face| face.source).collect();
        let (work, links) = (budget.spent(), OnceLock::new());
        Ok(KdLeaf { kd_box, planes, split_planes, cells, covers, sources, upright_sheets, work, links })
    }
}

/// Drops the planes along `axis` that are no cell's side, and renumbers the rest.
fn keep_used<T>(mut planes: Vec<T>, axis: usize, cells: &mut [CellRow], split_planes: &mut [[u32; 2]; 3]) -> Vec<T> {
    let mut is_used = vec![false; planes.len()];
    cells.iter().flat_map(|cell| cell.sides[axis]).for_each(|plane| is_used[plane as usize] = true);
    let numbers: Vec<u32> =
        is_used.iter().scan(0, |count, &is_used| Some(std::mem::replace(count, *count + u32::from(is_used)))).collect();
    for sides in cells.iter_mut().map(|cell| &mut cell.sides).chain([split_planes]) {
        sides[axis] = sides[axis].map(|plane| numbers[plane as usize]);
    }
    let mut flags = is_used.into_iter();
    planes.retain(|_| flags.next() == Some(true));
    planes.shrink_to_fit();
    planes
}

impl PlaneSweep<'_> {
    fn run(&mut self, budget: &Budget) -> Result<(), ShapeError> {
        let plan = self.plan;
        let (mut segments, mut pierced) = (plan.segments.iter().peekable(), plan.pierced.iter().peekable());
        let (mut active, mut corner): (Vec<(Estimate, Segment)>, _) =
            (Vec::new(), self.covers.add(plan.corner_cover.clone()));
        // `active` has the segments that span the slab, with their y. `corner` is what covers the slab's
        // edge at the least y and z.
        for slab in 0..plan.events.len() as u32 - 1 {
            self.slab = slab;
            active.retain(|entry| entry.1.span[1] > slab);
            while let Some(&segment) = segments.next_if(|segment| segment.span[0] <= slab) {
                active.push(([0.0; 2], segment));
            }
            while let Some(&(_, face)) = pierced.next_if(|entry| entry.0 <= slab) {
                corner = self.covers.through(corner, &plan.faces[face as usize], 0);
            }
            let x = plan.events[slab as usize].at.midpoint(plan.events[slab as usize + 1].at);
            let mut column = Column {
                axis: 1,
                planes: &plan.tracks.list,
                slopes: &self.tracks,
                at: DVec2::new(x, 0.0),
                error: DVec2::splat(POINT_ERROR),
                exact: LazyCell::new(|| self.middle()),
                work: 0,
            };
            active.iter_mut().for_each(|entry| entry.0 = column.estimate(entry.1.track));
            active.sort_by(|a, b| match a.1.track == b.1.track {
                true => Ordering::Equal,
                false => sure_order([a.0, b.0]).unwrap_or_else(|| column.compare_closely([a.1.track, b.1.track])),
            });
            self.work += { column }.work;
            let before = self.cells.len();
            self.cross_slab(&active, x, corner);
            budget.spend(self.cells.len() - before + self.work / WORK_PER_CELL)?;
            self.work %= WORK_PER_CELL;
        }
        Ok(())
    }

    /// The middle of the slab, with y and z at zero.
    fn middle(&self) -> [IBig; 4] {
        let [a, b] = [0, 1].map(|end| &self.plan.events[self.slab as usize + end]);
        let x = &a.numerator * &b.denominator + &b.numerator * &a.denominator;
        [x, IBig::ZERO, IBig::ZERO, &a.denominator * &b.denominator * 2]
    }

    /// The middle of the gap between two tracks, with z at zero.
    fn middle_between(&self, tracks: [u32; 2]) -> [IBig; 4] {
        let (middle, [a, b]) = (self.middle(), tracks.map(|track| &self.plan.tracks.list[track as usize]));
        let (y, scale) =
            (-(a.value(&middle) * &b.exact[1] + b.value(&middle) * &a.exact[1]), &a.exact[1] * &b.exact[1] * 2);
        [&middle[0] * &scale, y, IBig::ZERO, &middle[3] * &scale]
    }

    /// Goes along y through the middle of a slab. `floor` is what covers the section's least corner.
    fn cross_slab(&mut self, active: &[(Estimate, Segment)], x: f64, mut floor: u32) {
        let plan = self.plan;
        let (mut groups, mut is_inside) = (active.chunk_by(|a, b| a.1.track == b.1.track).peekable(), false);
        self.stack.clear();
        // A face is on the stack between its two sides. Tracks 0 and 1 are the leaf's split planes, and
        // `floor` is what covers the bottom of the leaf in the present gap.
        while let Some(group) = groups.next() {
            let (y, track, mut sheet) = (group[0].0, group[0].1.track, [f64::INFINITY, f64::NEG_INFINITY]);
            for (index, is_on_floor) in
                group.iter().filter_map(|(_, segment)| Some((segment.face?, segment.is_on_floor)))
            {
                let face = &plan.faces[index as usize];
                if is_inside && is_on_floor {
                    floor = self.covers.through(floor, face, 1);
                }
                match (face.level, self.stack.iter().rposition(|entry| entry.face == index)) {
                    (_, Some(position)) => drop(self.stack.remove(position)),
                    (Some(level), None) => self.stack.push(Stacked { height: [0.0; 2], level, face: index }),
                    (None, None) if face.is_sheet => {
                        sheet = [sheet[0].min(face.heights[0]), sheet[1].max(face.heights[1])]
                    }
                    (None, None) => {}
                }
            }
            is_inside |= track == 0;
            self.next.clear();
            if is_inside
                && track != 1
                && let Some(&&[(next_y, next), ..]) = groups.peek()
            {
                let (middle, error) =
                    (DVec2::new(x, y[0].midpoint(next_y[0])), DVec2::new(POINT_ERROR, y[1] + next_y[1]));
                self.sort_stack(middle, error, [track, next.track]);
                self.stack_trapezoids(floor, track, sheet);
            }
            self.end_trapezoids(track);
            if track == 1 {
                return;
            }
        }
    }

    fn sort_stack(&mut self, point: DVec2, error: DVec2, tracks: [u32; 2]) {
        let mut stack = std::mem::take(&mut self.stack);
        let mut column = Column {
            axis: 2,
            planes: &self.plan.levels.list,
            slopes: &self.levels,
            at: point,
            error,
            exact: LazyCell::new(|| self.middle_between(tracks)),
            work: stack.len(),
        };
        stack.iter_mut().for_each(|entry| entry.height = column.estimate(entry.level));
        stack.sort_by(|a, b| match a.level == b.level {
            true => a.face.cmp(&b.face),
            false => sure_order([a.height, b.height]).unwrap_or_else(|| column.compare_closely([a.level, b.level])),
        });
        self.work += { column }.work;
        self.stack = stack;
    }

    /// Lists the trapezoids of the gap after `track`. Of faces in one plane, the first stands for all.
    fn stack_trapezoids(&mut self, mut cover: u32, track: u32, sheet: [f64; 2]) {
        let (plan, mut floor) = (self.plan, 0);
        let top = [Stacked { height: [0.0; 2], level: 1, face: 1 }];
        for flush in self.stack.chunk_by(|a, b| a.level == b.level).chain([&top[..]]) {
            let faces = [floor, flush[0].face];
            let goes_on = |old: &Trapezoid| (old.faces, old.cover) == (faces, cover) && !is_beside(plan, faces, sheet);
            let new = Trapezoid { faces, cover, first_track: track };
            self.next.push(self.on_face[floor as usize].filter(goes_on).unwrap_or(new));
            flush.iter().for_each(|entry| cover = self.covers.through(cover, &plan.faces[entry.face as usize], 2));
            floor = faces[1];
        }
    }

    /// Ends the trapezoids that do not go on past `track`, each as a new cell or as more of an old one.
    fn end_trapezoids(&mut self, track: u32) {
        let (plan, slab) = (self.plan, self.slab);
        self.open.iter().for_each(|trapezoid| self.on_face[trapezoid.faces[0] as usize] = None);
        self.next.iter().for_each(|&trapezoid| self.on_face[trapezoid.faces[0] as usize] = Some(trapezoid));
        for &trapezoid in
            self.open.iter().filter(|&&trapezoid| self.on_face[trapezoid.faces[0] as usize] != Some(trapezoid))
        {
            let sheets_across_x = &plan.sheets_across_x[plan.sheets_across_x.partition_point(|sheet| sheet.0 < slab)..];
            let mut sheets_across_x = sheets_across_x.iter().take_while(|sheet| sheet.0 == slab);
            let is_barred =
                sheets_across_x.any(|sheet| is_beside(plan, trapezoid.faces, plan.faces[sheet.1 as usize].heights));
            let latest = self.latest.entry((trapezoid, track)).or_insert(u32::MAX);
            match self.cells.get_mut(*latest as usize).filter(|cell| cell.sides[0][1] == slab && !is_barred) {
                Some(cell) => cell.sides[0][1] += 1,
                None => {
                    *latest = self.cells.len() as u32;
                    let levels = trapezoid.faces.map(|face| plan.faces[face as usize].level.unwrap_or(0));
                    let sides = [[slab, slab + 1], [trapezoid.first_track, track], levels];
                    self.cells.push(CellRow { sides, faces: trapezoid.faces, cover: trapezoid.cover });
                }
            }
        }
        std::mem::swap(&mut self.open, &mut self.next);
    }
}

/// Whether a sheet between two `heights` may reach between a floor and a ceiling. A solid's face
/// needs no such test, as the cover changes at it.
fn is_beside(plan: &Plan, [floor, ceiling]: [u32; 2], heights: [f64; 2]) -> bool {
    heights[1] > plan.faces[floor as usize].heights[0] && heights[0] < plan.faces[ceiling as usize].heights[1]
}
