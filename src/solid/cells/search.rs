//! Descending the k-d tree for one question, splitting its boxes and building its rooms as they are needed.

use std::sync::Mutex;

use glam::DVec3;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::cell::Cell;
use crate::base::tasks::each;
use crate::bvh::Aabb3;
use crate::exact::space::{POINT_ERROR, Probe, Triangle};
use crate::model::{Key, RowId, ShapeError};
use crate::solid::budget::Budget;
use crate::solid::kd_tree::{KdBox, Node, Split, Verdict};
use crate::solid::model::{Row, SolidModel};
use crate::solid::room::{Cover, Room, RoomFace};
use crate::solid::shape::Kind;

/// A box with more vertices than this is split.
const MAX_VERTICES: usize = 20;
/// So is one with more than `FEW_VERTICES` from more shapes than this, so that a mover drops few cells of others.
const MAX_SHAPES: usize = 2;
const FEW_VERTICES: usize = 8;
/// A box with more shapes than this is split in the middle.
const MANY_SHAPES: usize = 32;
/// A box with more faces than this is halved if that separates them.
const MANY_FACES: usize = 96;
/// Whether a solid of at most this many triangles cuts itself is worked out once, and not in each room.
const SMALL_SOLID: usize = 512;

/// One question's access to the cells. It counts those of each room that it enters towards the limit,
/// whether it built the room or not, so that a refusal does not depend on earlier questions.
pub(crate) struct CellSearch<'a, K: Key> {
    pub model: &'a SolidModel<K>,
    budget: Budget,
    entered: Mutex<FxHashSet<KdBox>>,
}

impl<K: Key> SolidModel<K> {
    pub(crate) fn cell_search(&self) -> CellSearch<'_, K> {
        CellSearch { model: self, budget: Budget::new(self.max_cells), entered: Mutex::default() }
    }

    /// Calls `visit` with each triangle that may meet a box, until it returns true.
    pub(super) fn any_triangle_within(
        &self,
        bounds: &Aabb3,
        mut visit: impl FnMut(&Row<K>, u32, Triangle) -> bool,
    ) -> bool {
        self.any_shape_in(bounds, |row| row.placed().any_triangle_in(bounds, |index, at| visit(row, index, at)))
    }

    /// What covers a probe, by Furukawa's count of the faces on a ray.
    pub(super) fn cover_by_ray(&self, probe: &Probe) -> Cover {
        let mut cover = Cover::new();
        self.any_shape_in(&Aabb3::at(probe.point.at).grown(POINT_ERROR), |row| {
            cover.extend(Some((row.id, row.placed().winding(probe))).filter(|entry| entry.1 != 0));
            false
        });
        cover.sort_unstable();
        cover
    }

    /// Whether a box is split, and why.
    fn verdict(&self, node: &Node, kd_box: &KdBox) -> Verdict {
        *node.verdict.get_or_init(|| {
            // After an edit, the halves tell of most boxes on the way down to it, with no search.
            let halves = node.kept.iter().flat_map(|kept| kept.nodes.iter().zip(kd_box.halves(kept.split)));
            let (known, split) = (halves.clone(), halves.filter(|(half, _)| half.kept.is_some()));
            let known = known.filter_map(|(half, _)| half.verdict.get().copied());
            let mut is_crowded = false;
            for verdict in known.chain(split.map(|(half, kd_box)| self.verdict(half, &kd_box))) {
                match verdict {
                    Verdict::Packed => return Verdict::Packed,
                    Verdict::Crowded(_) => is_crowded = true,
                    Verdict::Room | Verdict::Tangled => {}
                }
            }
            if is_crowded { self.judge_crowded(kd_box) } else { self.judge(kd_box) }
        })
    }

    /// Where to split a box that has too many vertices.
    fn judge_crowded(&self, kd_box: &KdBox) -> Verdict {
        let mut shapes = SmallVec::<[Aabb3; MANY_SHAPES + 1]>::new();
        let is_packed = self.any_shape_in(&kd_box.bounds(), |row| {
            shapes.push(row.place.bounds);
            shapes.len() > MANY_SHAPES
        });
        if is_packed {
            Verdict::Packed
        } else {
            Verdict::Crowded(kd_box.split_between(&shapes).unwrap_or(kd_box.middle()))
        }
    }

    fn judge(&self, kd_box: &KdBox) -> Verdict {
        let (bounds, mut vertices, mut faces) = (kd_box.bounds(), SmallVec::<[DVec3; MAX_VERTICES + 4]>::new(), 0);
        let mut shapes = SmallVec::<[RowId; MAX_SHAPES + 1]>::new();
        let is_crowded = self.any_triangle_within(&bounds, |row, _, triangle| {
            for corner in triangle.into_iter().filter(|&corner| bounds.contains(&Aabb3::at(corner))) {
                if !vertices.contains(&corner) {
                    vertices.push(corner);
                }
                if shapes.len() <= MAX_SHAPES && !shapes.contains(&row.id) {
                    shapes.push(row.id);
                }
            }
            faces += 1;
            vertices.len() > if shapes.len() > MAX_SHAPES { FEW_VERTICES } else { MAX_VERTICES }
        });
        if is_crowded {
            return self.judge_crowded(kd_box);
        } else if faces <= MANY_FACES || (kd_box.corners[1] - kd_box.corners[0]).min_element() < 2 {
            return Verdict::Room;
        }
        let mut triangles = Vec::with_capacity(faces);
        self.any_triangle_within(&bounds, |_, _, triangle| {
            triangles.push(triangle);
            false
        });
        // The work of a room grows at worst with the cube of its faces.
        let work =
            |kd_box: &KdBox| (triangles.iter().filter(|triangle| kd_box.may_meet(triangle)).count() as f64).powi(3);
        let halves = |kd_box: KdBox| kd_box.halves(kd_box.middle());
        let eighths = halves(*kd_box).into_iter().flat_map(halves).flat_map(halves);
        let whole = work(kd_box);
        let is_worth_it =
            whole > (MANY_FACES as f64).powi(3) && eighths.map(|eighth| work(&eighth)).sum::<f64>() < 0.9 * whole;
        if is_worth_it { Verdict::Tangled } else { Verdict::Room }
    }

    /// Refused if that is more work than the limit on cells stands for.
    fn build_room(&self, bounds: Aabb3) -> Result<Room, ShapeError> {
        let (mut found, mut simple) = (Vec::with_capacity(32), SmallVec::<[RowId; 16]>::new());
        self.any_shape_in(&bounds, |row| {
            let (placed, before) = (row.placed(), found.len());
            placed.for_each_triangle_in(&bounds, |index, corners| {
                found.push((row.key, index, row.id, placed.form().kind(index) == Kind::Sheet, corners));
            });
            let is_small = found.len() > before + 1 && placed.form().triangles.len() <= SMALL_SOLID;
            if is_small && row.solid.is_solid() && placed.is_simple() {
                simple.push(row.id);
            }
            false
        });
        found.sort_unstable_by_key(|&(key, index, ..)| (key, index));
        let faces = found
            .into_iter()
            .filter_map(|(_, index, id, is_sheet, corners)| RoomFace::new(corners, (id, index), is_sheet));
        let may_cut =
            |[a, b]: [&RoomFace; 2]| a.solid().is_none_or(|own| Some(own) != b.solid() || !simple.contains(&own));
        let corner_cover = self.cover_by_ray(&Probe { point: bounds.low.into(), perturbation: 1 });
        Room::new(bounds, faces, may_cut, corner_cover, &Budget::new(self.max_cells))
    }
}

impl<'a, K: Key> CellSearch<'a, K> {
    #[inline]
    fn halves(&self, node: &'a Node, kd_box: &KdBox) -> Option<(Split, &'a [Node; 2])> {
        let verdict = node.verdict.get().copied().unwrap_or_else(|| self.model.verdict(node, kd_box));
        verdict.split(kd_box).map(|split| (split, node.halves(split)))
    }

    fn enter(&self, node: &'a Node, kd_box: KdBox) -> Result<&'a Room, ShapeError> {
        self.budget.spend(0)?;
        let room = node.room.get_or_init(|| self.model.build_room(kd_box.bounds()).map(Box::new));
        let room = room.as_deref().map_err(Clone::clone)?;
        if self.entered.lock().is_ok_and(|mut entered| entered.insert(kd_box)) {
            self.budget.spend(room.size())?;
        }
        Ok(room)
    }

    /// The cell that holds a probe.
    pub fn locate(&self, probe: &Probe) -> Result<Cell<'a, K>, ShapeError> {
        let (mut node, mut kd_box) = (&self.model.kd_tree.root, KdBox::ALL);
        while let Some((split, nodes)) = self.halves(node, &kd_box) {
            let halves = kd_box.halves(split);
            let order = probe.point.compare_along(split.axis, &halves[1].bounds().low.into());
            let half = usize::from(order.then(probe.perturbation.cmp(&0)).is_gt());
            (node, kd_box) = (&nodes[half], halves[half]);
        }
        let room = self.enter(node, kd_box)?;
        Ok(Cell { model: self.model, room, id: room.locate(probe) })
    }

    /// The rooms that meet `region`. Those that are new are worked out on all threads.
    pub(super) fn rooms_in(&self, region: &Aabb3) -> Result<Vec<&'a Room>, ShapeError> {
        let (mut open, mut found) = (vec![(&self.model.kd_tree.root, KdBox::ALL)], Vec::new());
        while let Some((node, kd_box)) = open.pop() {
            match self.halves(node, &kd_box) {
                Some((split, nodes)) => {
                    open.extend(nodes.iter().zip(kd_box.halves(split)).filter(|half| half.1.bounds().meets(region)))
                }
                None => found.push((node, kd_box)),
            }
        }
        let mut new = found.clone();
        new.retain(|(node, _)| node.room.get().is_none());
        // A few rooms are worth a task each. A refusal comes again below.
        let (enter, run) = (|&(node, kd_box): &(&'a Node, KdBox)| self.enter(node, kd_box), new.len().div_ceil(64));
        each(new.chunks(run.max(1)), |rooms| rooms.iter().for_each(|room| _ = enter(room)));
        found.iter().map(enter).collect()
    }
}
