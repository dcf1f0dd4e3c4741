//! Descending the k-d tree for one question, splitting its boxes and building its leaves as they are
//! needed.

use std::sync::Mutex;

use glam::DVec3;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::cell::Cell;
use crate::base::tasks::gather;
use crate::bvh::Aabb3;
use crate::exact::space::{Plane, Probe, Triangle};
use crate::model::{Key, ShapeError};
use crate::solid::budget::Budget;
use crate::solid::kd_tree::{Cover, KdBox, KdLeaf, Node};
use crate::solid::model::{Row, SolidModel};

/// A box with more vertices than this is halved.
const MAX_VERTICES: usize = 20;
/// A box with more faces than this is halved if that separates them.
const MANY_FACES: usize = 96;
/// A leaf that is more work than this many cells is a tangle, such as a fan of slivers that nearly
/// coincide. It is not worked out just to learn what covers a point.
const TANGLE: usize = 8192;

/// One question's access to the cells. It counts those of each leaf that it enters towards the limit,
/// whether it built the leaf or not, so that a refusal does not depend on earlier questions.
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
        kd_box: &KdBox,
        mut visit: impl FnMut(&Row<K>, u32, Triangle) -> bool,
    ) -> bool {
        let bounds = kd_box.bounds();
        self.any_shape_in(&bounds, |row| row.placed().any_triangle_in(&bounds, |index, at| visit(row, index, at)))
    }

    fn should_halve(&self, kd_box: &KdBox) -> bool {
        let (bounds, mut vertices, mut triangles) =
            (kd_box.bounds(), SmallVec::<[DVec3; MAX_VERTICES + 4]>::new(), Vec::new());
        let is_crowded = self.any_triangle_within(kd_box, |_, _, triangle| {
            for corner in triangle {
                if bounds.contains(&Aabb3::at(corner)) && !vertices.contains(&corner) {
                    vertices.push(corner);
                }
            }
            triangles.push(triangle);
            vertices.len() > MAX_VERTICES
        });
        if is_crowded || triangles.len() <= MANY_FACES || (kd_box.corners[1] - kd_box.corners[0]).min_element() < 2 {
            return is_crowded;
        }
        // The work of a leaf grows at worst with the cube of its faces.
        let work =
            |kd_box: &KdBox| (triangles.iter().filter(|triangle| kd_box.may_meet(triangle)).count() as f64).powi(3);
        let eighths =
            kd_box.halves().1.into_iter().flat_map(|half| half.halves().1).flat_map(|quarter| quarter.halves().1);
        let whole = work(kd_box);
        whole > (MANY_FACES as f64).powi(3) && eighths.map(|eighth| work(&eighth)).sum::<f64>() < 0.9 * whole
    }
}

impl<'a, K: Key> CellSearch<'a, K> {
    fn halves(&self, node: &'a Node, kd_box: &KdBox) -> Option<&'a [Node; 2]> {
        node.is_halved.get_or_init(|| self.model.should_halve(kd_box)).then(|| &**node.halves.get_or_init(Box::default))
    }

    fn enter(&self, node: &'a Node, kd_box: KdBox) -> Result<&'a KdLeaf, ShapeError> {
        self.budget.spend(0)?;
        let leaf = node.leaf.get_or_init(|| self.model.build_leaf(kd_box, self.model.max_cells).map(Box::new));
        let leaf = leaf.as_deref().map_err(Clone::clone)?;
        if self.entered.lock().is_ok_and(|mut entered| entered.insert(kd_box)) {
            self.budget.spend(leaf.cells.len())?;
        }
        Ok(leaf)
    }

    /// The cell that holds a probe.
    pub fn locate(&self, probe: &Probe) -> Result<Cell<'a, K>, ShapeError> {
        let (node, kd_box) = self.leaf_holding(probe);
        let leaf = self.enter(node, kd_box)?;
        Ok(Cell { model: self.model, leaf, index: leaf.locate(probe) })
    }

    /// What covers a probe: as its cell says, or within a tangle as a ray does.
    pub fn cover(&self, probe: &Probe) -> Result<Cover, ShapeError> {
        let (node, kd_box) = self.leaf_holding(probe);
        let is_tangle = node.is_tangle.get_or_init(|| match node.leaf.get() {
            Some(leaf) => !leaf.as_ref().is_ok_and(|leaf| leaf.work <= TANGLE),
            None => {
                let leaf = self.model.build_leaf(kd_box, TANGLE.min(self.model.max_cells));
                leaf.map(|leaf| node.leaf.set(Ok(Box::new(leaf)))).is_err()
            }
        });
        if *is_tangle {
            return Ok(self.model.cover_by_ray(probe));
        }
        let leaf = self.enter(node, kd_box)?;
        Ok(Cell { model: self.model, leaf, index: leaf.locate(probe) }.cover().into())
    }

    fn leaf_holding(&self, probe: &Probe) -> (&'a Node, KdBox) {
        let (mut node, mut kd_box) = (&self.model.kd_tree.root, KdBox::ALL);
        while let Some(nodes) = self.halves(node, &kd_box) {
            let (axis, halves) = kd_box.halves();
            let gap = probe.point.at[axis] - halves[1].bounds().low[axis];
            let is_high = if gap.abs() > 0.1 {
                gap > 0.0
            } else {
                Plane::across(axis, &halves[1].position(axis, 0)).side_of_probe(probe) > 0
            };
            (node, kd_box) = (&nodes[usize::from(is_high)], halves[usize::from(is_high)]);
        }
        (node, kd_box)
    }

    /// The leaves that meet `region`. Those that are new are worked out on all threads.
    pub(super) fn leaves_in(&self, region: &Aabb3) -> Result<Vec<&'a KdLeaf>, ShapeError> {
        let (mut open, mut found) = (vec![(&self.model.kd_tree.root, KdBox::ALL)], Vec::new());
        while let Some((node, kd_box)) = open.pop() {
            match self.halves(node, &kd_box) {
                Some(nodes) => {
                    open.extend(nodes.iter().zip(kd_box.halves().1).filter(|half| half.1.bounds().meets(region)))
                }
                None => found.push((node, kd_box)),
            }
        }
        let enter = |&(node, kd_box): &(&'a Node, KdBox)| self.enter(node, kd_box);
        gather(found.len(), 16, |run, leaves| leaves.extend(found[run].iter().map(enter))).into_iter().collect()
    }
}
