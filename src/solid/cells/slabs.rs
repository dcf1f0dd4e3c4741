//! Working out a room's cells, slab by slab along X.
//!
//! In the middle of a slab nothing is degenerate. Its shadows are put in order along y, and between
//! each two the faces along z. What has the same floor, ceiling and cover on both sides of a shadow
//! is one strip, which is how a wall stops at the nearest face. A strip that is the same in the
//! next slab is one cell.

use std::cell::LazyCell;
use std::cmp::Ordering;
use std::sync::OnceLock;

use dashu_int::IBig;
use glam::DVec2;
use rustc_hash::FxHashMap;

use super::heights::{Estimate, Slope, Station, sure_order};
use super::kd_leaf::{CellRow, Cover, Room};
use super::kd_tree::Fences;
use super::plan::{Plan, Stroke};
use crate::exact::space::{Plane, SPOT_ERROR, Sign};
use crate::model::{Key, RowId, ShapeError};
use crate::solid::boolean::Budget;
use crate::solid::model::SolidModel;

/// How many steps of the sweep count as one cell towards the limit.
const STEPS_PER_CELL: usize = 64;

/// The distinct covers of a room.
#[derive(Default)]
struct Covers {
    list: Vec<Cover>,
    known: FxHashMap<Cover, u32>,
    steps: FxHashMap<(u32, RowId, Sign), u32>,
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
    fn through(&mut self, cover: u32, face: &super::plan::Face, axis: usize) -> u32 {
        let (Some((shape, _)), turn @ (-1 | 1)) = (face.source, face.turns[axis]) else { return cover };
        self.steps.get(&(cover, shape, turn)).copied().unwrap_or_else(|| {
            let mut next = self.list[cover as usize].clone();
            match next.binary_search_by_key(&shape, |entry| entry.0) {
                Ok(index) => next[index].1 += i32::from(turn),
                Err(index) => next.insert(index, (shape, turn.into())),
            }
            next.retain(|entry| entry.1 != 0);
            let next = self.add(next);
            self.steps.insert((cover, shape, turn), next);
            next
        })
    }
}

/// The part of a slab between a floor and a ceiling, from one track on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Strip {
    faces: [u32; 2],
    cover: u32,
    first_track: u32,
}

struct Sweep<'a> {
    plan: &'a Plan,
    tracks: Vec<Slope>,
    levels: Vec<Slope>,
    covers: Covers,
    cells: Vec<CellRow>,
    /// The last cell of each strip with its last track.
    latest: FxHashMap<(Strip, u32), u32>,
    slab: u32,
    /// The faces over the present gap between two tracks, with their heights.
    stack: Vec<(Estimate, u32, u32)>,
    /// The strips that reach the present gap, and for each face the last one that stood on it.
    open: Vec<Strip>,
    next: Vec<Strip>,
    on_face: Vec<Option<Strip>>,
    steps: usize,
}

impl<K: Key> SolidModel<K> {
    /// Refused if that is more work than `max_cells` stand for.
    pub(super) fn build_room(&self, fences: Fences, max_cells: usize) -> Result<Room, ShapeError> {
        let budget = Budget::new(max_cells);
        let plan = self.plan(fences, &budget)?;
        // Each stroke is looked at in each slab that it spans.
        budget.spend(
            plan.strokes.iter().map(|stroke| (stroke.span[1] - stroke.span[0]) as usize).sum::<usize>()
                / STEPS_PER_CELL,
        )?;
        let mut sweep = Sweep {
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
            steps: 0,
        };
        sweep.run(&budget)?;
        let (mut cells, covers) = (sweep.cells, sweep.covers.list);
        cells.shrink_to_fit();

        let Plan { places, tracks, levels, faces, curtains, .. } = plan;
        let mut fence_planes = [[0, places.len() as u32 - 1], [0, 1], [0, 1]];
        let planes = [
            keep_used(places, 0, &mut cells, &mut fence_planes).iter().map(|place| Plane::across(0, place)).collect(),
            keep_used(tracks.list, 1, &mut cells, &mut fence_planes),
            keep_used(levels.list, 2, &mut cells, &mut fence_planes),
        ];
        let sources = faces.iter().map(|face| face.source).collect();
        Ok(Room {
            fences,
            planes,
            fence_planes,
            cells,
            covers,
            sources,
            curtains,
            work: budget.spent(),
            links: OnceLock::new(),
        })
    }
}

/// Drops the planes along `axis` that are no cell's side, and renumbers the rest.
fn keep_used<T>(mut planes: Vec<T>, axis: usize, cells: &mut [CellRow], fences: &mut [[u32; 2]; 3]) -> Vec<T> {
    let mut is_used = vec![false; planes.len()];
    cells.iter().flat_map(|cell| cell.sides[axis]).for_each(|plane| is_used[plane as usize] = true);
    let numbers: Vec<u32> =
        is_used.iter().scan(0, |count, &is_used| Some(std::mem::replace(count, *count + u32::from(is_used)))).collect();
    for sides in cells.iter_mut().map(|cell| &mut cell.sides).chain([fences]) {
        sides[axis] = sides[axis].map(|plane| numbers[plane as usize]);
    }
    let mut flags = is_used.into_iter();
    planes.retain(|_| flags.next() == Some(true));
    planes.shrink_to_fit();
    planes
}

impl Sweep<'_> {
    fn run(&mut self, budget: &Budget) -> Result<(), ShapeError> {
        let plan = self.plan;
        let (mut strokes, mut pierced) = (plan.strokes.iter().peekable(), plan.pierced.iter().peekable());
        let (mut active, mut corner): (Vec<(Estimate, Stroke)>, _) =
            (Vec::new(), self.covers.add(plan.corner_cover.clone()));
        for slab in 0..plan.places.len() as u32 - 1 {
            self.slab = slab;
            active.retain(|entry| entry.1.span[1] > slab);
            active.extend(
                std::iter::from_fn(|| strokes.next_if(|stroke| stroke.span[0] <= slab))
                    .map(|&stroke| ([0.0; 2], stroke)),
            );
            while let Some(&(_, face)) = pierced.next_if(|entry| entry.0 <= slab) {
                corner = self.covers.through(corner, &plan.faces[face as usize], 0);
            }
            let x = plan.places[slab as usize].at.midpoint(plan.places[slab as usize + 1].at);
            let mut station = Station {
                axis: 1,
                planes: &plan.tracks.list,
                slopes: &self.tracks,
                at: DVec2::new(x, 0.0),
                error: DVec2::splat(SPOT_ERROR),
                exact: LazyCell::new(|| self.middle()),
                steps: 0,
            };
            active.iter_mut().for_each(|entry| entry.0 = station.estimate(entry.1.track));
            active.sort_by(|a, b| match a.1.track == b.1.track {
                true => Ordering::Equal,
                false => sure_order([a.0, b.0]).unwrap_or_else(|| station.compare_closely([a.1.track, b.1.track])),
            });
            self.steps += { station }.steps;
            let before = self.cells.len();
            self.cross_slab(&active, x, corner);
            budget.spend(self.cells.len() - before + self.steps / STEPS_PER_CELL)?;
            self.steps %= STEPS_PER_CELL;
        }
        Ok(())
    }

    /// The middle of the slab, with y and z at zero.
    fn middle(&self) -> [IBig; 4] {
        let [a, b] = [0, 1].map(|end| &self.plan.places[self.slab as usize + end]);
        [
            &a.numerator * &b.denominator + &b.numerator * &a.denominator,
            IBig::ZERO,
            IBig::ZERO,
            &a.denominator * &b.denominator * 2,
        ]
    }

    /// The middle of the gap between two tracks, with z at zero.
    fn middle_between(&self, tracks: [u32; 2]) -> [IBig; 4] {
        let (middle, [a, b]) = (self.middle(), tracks.map(|track| &self.plan.tracks.list[track as usize]));
        let (y, scale) =
            (-(a.value(&middle) * &b.exact[1] + b.value(&middle) * &a.exact[1]), &a.exact[1] * &b.exact[1] * 2);
        [&middle[0] * &scale, y, IBig::ZERO, &middle[3] * &scale]
    }

    /// Goes along y through the middle of a slab. `floor` is what covers its first corner.
    fn cross_slab(&mut self, active: &[(Estimate, Stroke)], x: f64, mut floor: u32) {
        let plan = self.plan;
        let (mut groups, mut is_inside) = (active.chunk_by(|a, b| a.1.track == b.1.track).peekable(), false);
        self.stack.clear();
        while let Some(group) = groups.next() {
            let (y, track, mut curtain) = (group[0].0, group[0].1.track, [f64::INFINITY, f64::NEG_INFINITY]);
            for (index, is_on_floor) in group.iter().filter_map(|(_, stroke)| Some((stroke.face?, stroke.is_on_floor)))
            {
                let face = &plan.faces[index as usize];
                if is_inside && is_on_floor {
                    floor = self.covers.through(floor, face, 1);
                }
                match (face.level, self.stack.iter().rposition(|entry| entry.2 == index)) {
                    (_, Some(place)) => drop(self.stack.remove(place)),
                    (Some(level), None) => self.stack.push(([0.0; 2], level, index)),
                    (None, None) if face.is_sheet => {
                        curtain = [curtain[0].min(face.heights[0]), curtain[1].max(face.heights[1])]
                    }
                    (None, None) => {}
                }
            }
            is_inside |= track == 0;
            self.next.clear();
            if let Some(&&[(next_y, Stroke { track: next_track, .. }), ..]) =
                groups.peek().filter(|_| is_inside && track != 1)
            {
                self.sort_stack(
                    DVec2::new(x, y[0].midpoint(next_y[0])),
                    DVec2::new(SPOT_ERROR, y[1] + next_y[1]),
                    [track, next_track],
                );
                self.stack_strips(floor, track, curtain);
            }
            self.end_strips(track);
            if track == 1 {
                return;
            }
        }
    }

    fn sort_stack(&mut self, point: DVec2, error: DVec2, tracks: [u32; 2]) {
        let mut stack = std::mem::take(&mut self.stack);
        let mut station = Station {
            axis: 2,
            planes: &self.plan.levels.list,
            slopes: &self.levels,
            at: point,
            error,
            exact: LazyCell::new(|| self.middle_between(tracks)),
            steps: stack.len(),
        };
        stack.iter_mut().for_each(|entry| entry.0 = station.estimate(entry.1));
        stack.sort_by(|a, b| match a.1 == b.1 {
            true => a.2.cmp(&b.2),
            false => sure_order([a.0, b.0]).unwrap_or_else(|| station.compare_closely([a.1, b.1])),
        });
        self.steps += { station }.steps;
        self.stack = stack;
    }

    /// Lists the strips of the gap after `track`. Of faces in one plane, the first stands for all.
    fn stack_strips(&mut self, mut cover: u32, track: u32, curtain: [f64; 2]) {
        let (plan, mut floor) = (self.plan, 0);
        for flush in self.stack.chunk_by(|a, b| a.1 == b.1).chain([&[([0.0; 2], 1, 1)][..]]) {
            let faces = [floor, flush[0].2];
            let goes_on = |old: &Strip| (old.faces, old.cover) == (faces, cover) && !is_beside(plan, faces, curtain);
            self.next.push(self.on_face[floor as usize].filter(goes_on).unwrap_or(Strip {
                faces,
                cover,
                first_track: track,
            }));
            flush.iter().for_each(|entry| cover = self.covers.through(cover, &plan.faces[entry.2 as usize], 2));
            floor = faces[1];
        }
    }

    /// Ends the strips that do not go on past `track`, each as a new cell or as more of an old one.
    fn end_strips(&mut self, track: u32) {
        let (plan, slab) = (self.plan, self.slab);
        self.open.iter().for_each(|strip| self.on_face[strip.faces[0] as usize] = None);
        self.next.iter().for_each(|&strip| self.on_face[strip.faces[0] as usize] = Some(strip));
        for &strip in self.open.iter().filter(|&&strip| self.on_face[strip.faces[0] as usize] != Some(strip)) {
            let screens = &plan.screens[plan.screens.partition_point(|screen| screen.0 < slab)..];
            let mut screens = screens.iter().take_while(|screen| screen.0 == slab);
            let is_barred = screens.any(|screen| is_beside(plan, strip.faces, plan.faces[screen.1 as usize].heights));
            let latest = self.latest.entry((strip, track)).or_insert(u32::MAX);
            match self.cells.get_mut(*latest as usize).filter(|cell| cell.sides[0][1] == slab && !is_barred) {
                Some(cell) => cell.sides[0][1] += 1,
                None => {
                    *latest = self.cells.len() as u32;
                    let levels = strip.faces.map(|face| plan.faces[face as usize].level.unwrap_or(0));
                    self.cells.push(CellRow {
                        sides: [[slab, slab + 1], [strip.first_track, track], levels],
                        faces: strip.faces,
                        cover: strip.cover,
                    });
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
