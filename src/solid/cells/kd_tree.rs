//! The fences that cut space into rooms, and the rooms that have been worked out so far.

use std::sync::{Mutex, OnceLock};

use glam::{DVec3, I64Vec3};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::cell::Cell;
use super::kd_leaf::{Cover, Room};
use crate::base::tasks::gather;
use crate::bvh::Aabb3;
use crate::bvh::STOP;
use crate::exact::space::{MAX_STEPS_3D, Plane, Probe, Ratio, Triangle};
use crate::model::{Key, ShapeError};
use crate::solid::boolean::Budget;
use crate::solid::collide::normal_of;
use crate::solid::model::{Row, SolidModel};

/// A box with more vertices than this is halved.
const MAX_VERTICES: usize = 20;
/// A box with more faces than this is halved if that parts them.
const MANY_FACES: usize = 96;
/// A room that is more work than this many cells is a tangle, such as a fan of slivers that nearly
/// coincide. It is not worked out just to learn what covers a point.
const TANGLE: usize = 8192;

/// A box between fences. Each is half a step past its number, so no vertex is ever on one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fences(pub [I64Vec3; 2]);

impl Fences {
    /// A third of the way off round numbers at every scale, so fences keep clear of common faces.
    pub const ALL: Self = {
        let (range, third) = (MAX_STEPS_3D as i64, MAX_STEPS_3D as i64 / 3);
        Self([I64Vec3::splat(third - 2 * range), I64Vec3::splat(third + 2 * range)])
    };

    pub fn bounds(&self) -> Aabb3 {
        Aabb3 { low: self.0[0].as_dvec3() + 0.5, high: self.0[1].as_dvec3() + 0.5 }
    }

    pub fn place(&self, axis: usize, end: usize) -> Ratio {
        Ratio::half_past(self.0[end][axis])
    }

    /// The axis that it is halved across, and the halves.
    fn halves(&self) -> (usize, [Self; 2]) {
        let [low, high] = self.0;
        let (axis, mut halves) = ((high - low).max_position(), [*self; 2]);
        let middle = low[axis] + (high[axis] - low[axis]) / 2;
        (halves[0].0[1][axis], halves[1].0[0][axis]) = (middle, middle);
        (axis, halves)
    }

    /// False only if a triangle is clear of the box.
    pub fn may_meet(&self, triangle: &Triangle) -> bool {
        let bounds = self.bounds().intersection(&Aabb3::around(*triangle));
        let (centre, half) = (bounds.centre(), bounds.half_size() + 1.0);
        let corners = triangle.map(|corner| corner - centre);
        let parts = |way: DVec3| {
            let heights = DVec3::from(corners.map(|corner| way.dot(corner)));
            heights.min_element().max(-heights.max_element()) > way.abs().dot(half)
        };
        let across = |side: usize| {
            DVec3::AXES.into_iter().any(|axis| parts((corners[(side + 1) % 3] - corners[side]).cross(axis)))
        };
        !bounds.is_empty() && !parts(normal_of(&corners)) && !(0..3).any(across)
    }
}

/// What is known of one box. Each part is worked out by the first question that needs it.
#[derive(Clone, Debug, Default)]
struct Node {
    is_halved: OnceLock<bool>,
    halves: OnceLock<Box<[Node; 2]>>,
    is_tangle: OnceLock<bool>,
    room: OnceLock<Result<Box<Room>, ShapeError>>,
}

impl Node {
    fn forget(&mut self, fences: Fences, region: &Aabb3) {
        self.room.take();
        self.is_tangle.take();
        if self.is_halved.take() == Some(false) {
            self.halves.take();
        }
        let halves = self.halves.get_mut().into_iter().flat_map(|halves| halves.iter_mut().zip(fences.halves().1));
        halves
            .filter(|(_, fences)| fences.bounds().meets(region))
            .for_each(|(half, fences)| half.forget(fences, region));
    }

    fn size(&self) -> [usize; 2] {
        let own = self.room.get().into_iter().flatten().map(|room| [room.cells.len(), room.bytes()]);
        let halves = self.halves.get().into_iter().flat_map(|halves| halves.iter().map(Self::size));
        own.chain(halves).fold([0, size_of::<Self>()], |sum, part| [sum[0] + part[0], sum[1] + part[1]])
    }
}

/// Which boxes are rooms depends on the shapes alone, and not on what was asked or edited before.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rooms(Node);

impl Rooms {
    /// Undoes the rooms that meet `region`.
    #[inline]
    pub fn forget(&mut self, region: &Aabb3) {
        if self.0.is_halved.get().is_some() || self.0.halves.get().is_some() {
            self.0.forget(Fences::ALL, region);
        }
    }

    /// The cells, and their bytes.
    pub fn size(&self) -> [usize; 2] {
        self.0.size()
    }
}

/// One question's way through the rooms. It counts the cells of those that it enters.
pub(crate) struct Visit<'a, K: Key> {
    pub model: &'a SolidModel<K>,
    budget: Budget,
    entered: Mutex<FxHashSet<Fences>>,
}

impl<K: Key> SolidModel<K> {
    pub(crate) fn visit(&self) -> Visit<'_, K> {
        Visit { model: self, budget: Budget::new(self.max_cells), entered: Mutex::default() }
    }

    /// Calls `visit` with each triangle that may meet a box, until it returns true.
    pub(super) fn any_triangle_within(
        &self,
        fences: &Fences,
        mut visit: impl FnMut(&Row<K>, u32, Triangle) -> bool,
    ) -> bool {
        let (bounds, mut limit) = (fences.bounds(), 0.0);
        self.search_in(&bounds, &mut limit, |row, limit| {
            if row.placed().any_triangle_in(&bounds, |index, triangle| visit(row, index, triangle)) {
                *limit = STOP;
            }
        });
        limit == STOP
    }

    fn should_halve(&self, fences: &Fences) -> bool {
        let (bounds, mut vertices, mut triangles) =
            (fences.bounds(), SmallVec::<[DVec3; MAX_VERTICES + 4]>::new(), Vec::new());
        let is_crowded = self.any_triangle_within(fences, |_, _, triangle| {
            for corner in triangle {
                vertices.extend(
                    (bounds.contains(&Aabb3::around([corner])) && !vertices.contains(&corner)).then_some(corner),
                );
            }
            triangles.push(triangle);
            vertices.len() > MAX_VERTICES
        });
        if is_crowded || triangles.len() <= MANY_FACES || (fences.0[1] - fences.0[0]).min_element() < 2 {
            return is_crowded;
        }
        // The work of a room grows at worst with the cube of its faces.
        let work =
            |fences: &Fences| (triangles.iter().filter(|triangle| fences.may_meet(triangle)).count() as f64).powi(3);
        let eighths =
            fences.halves().1.into_iter().flat_map(|half| half.halves().1).flat_map(|quarter| quarter.halves().1);
        let whole = work(fences);
        whole > (MANY_FACES as f64).powi(3) && eighths.map(|eighth| work(&eighth)).sum::<f64>() < 0.9 * whole
    }
}

impl<'a, K: Key> Visit<'a, K> {
    fn halves(&self, node: &'a Node, fences: &Fences) -> Option<&'a [Node; 2]> {
        node.is_halved.get_or_init(|| self.model.should_halve(fences)).then(|| &**node.halves.get_or_init(Box::default))
    }

    fn enter(&self, node: &'a Node, fences: Fences) -> Result<&'a Room, ShapeError> {
        self.budget.spend(0)?;
        let room = node
            .room
            .get_or_init(|| self.model.build_room(fences, self.model.max_cells).map(Box::new))
            .as_deref()
            .map_err(Clone::clone)?;
        if self.entered.lock().is_ok_and(|mut entered| entered.insert(fences)) {
            self.budget.spend(room.cells.len())?;
        }
        Ok(room)
    }

    /// The cell that holds a probe.
    pub fn locate(&self, probe: &Probe) -> Result<Cell<'a, K>, ShapeError> {
        let (node, fences) = self.room_round(probe);
        let room = self.enter(node, fences)?;
        Ok(Cell { model: self.model, room, index: room.locate(probe) })
    }

    /// What covers a probe: as its cell says, or within a tangle as a ray does.
    pub fn cover(&self, probe: &Probe) -> Result<Cover, ShapeError> {
        let (node, fences) = self.room_round(probe);
        let is_tangle = node.is_tangle.get_or_init(|| match node.room.get() {
            Some(room) => !room.as_ref().is_ok_and(|room| room.work <= TANGLE),
            None => {
                let room = self.model.build_room(fences, TANGLE.min(self.model.max_cells));
                room.map(|room| node.room.set(Ok(Box::new(room)))).is_err()
            }
        });
        if *is_tangle {
            return Ok(self.model.cover_by_ray(probe));
        }
        let room = self.enter(node, fences)?;
        Ok(Cell { model: self.model, room, index: room.locate(probe) }.cover().into())
    }

    fn room_round(&self, probe: &Probe) -> (&'a Node, Fences) {
        let (mut node, mut fences) = (&self.model.rooms.0, Fences::ALL);
        while let Some(nodes) = self.halves(node, &fences) {
            let (axis, halves) = fences.halves();
            let gap = probe.spot.at[axis] - halves[1].bounds().low[axis];
            let is_high = if gap.abs() > 0.1 {
                gap > 0.0
            } else {
                Plane::across(axis, &halves[1].place(axis, 0)).side_of_probe(probe) > 0
            };
            (node, fences) = (&nodes[usize::from(is_high)], halves[usize::from(is_high)]);
        }
        (node, fences)
    }

    /// The rooms that meet `region`. Those that are new are worked out on all threads.
    pub(super) fn rooms_in(&self, region: &Aabb3) -> Result<Vec<&'a Room>, ShapeError> {
        let (mut open, mut found) = (vec![(&self.model.rooms.0, Fences::ALL)], Vec::new());
        while let Some((node, fences)) = open.pop() {
            match self.halves(node, &fences) {
                Some(nodes) => {
                    open.extend(nodes.iter().zip(fences.halves().1).filter(|half| half.1.bounds().meets(region)))
                }
                None => found.push((node, fences)),
            }
        }
        gather(found.len(), 16, |run, rooms| {
            rooms.extend(found[run].iter().map(|&(node, fences)| self.enter(node, fences)))
        })
        .into_iter()
        .collect()
    }
}
