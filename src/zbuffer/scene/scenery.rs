//! The meshes that viewers look at: a table of props, a BVH over them, and a log of recent changes.

use std::collections::{BTreeSet, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering};

use glam::{Affine3A, DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::error::ViewError;
use super::lens::{ViewLayers, Viewpoint};
use crate::base::arena::{Arena, handle};
use crate::base::memory::bytes_of_table;
use crate::bvh::{Aabb3, Bvh, Leaf, Subtree, TreeId};
use crate::mesh::TriangleMesh;
use crate::model::Key;

/// How many changes are remembered. A view that is further behind is drawn afresh.
const REMEMBERED_CHANGES: usize = 1024;

/// Coordinates are taken to be off by this share of their size: a few roundings to `f32`.
const INPUT_ERROR: f64 = 1.0 / (1 << 22) as f64;

/// The BVH takes only boxes within this one, so that its sums of sizes cannot overflow `f32`.
const BVH_RANGE: Aabb3 = Aabb3 { low: DVec3::splat(-1e30), high: DVec3::splat(1e30) };

/// All props are in one tree of the BVH.
const TREE: TreeId = 0;

handle!(PropId);

/// Whether a prop is seen, hides others, or both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// It is seen, and hides what is behind it.
    #[default]
    Opaque,
    /// It hides what is behind it, but no answer names it.
    OnlyHides,
    /// It is listed as visible, but hides nothing and has no lines: glass, smoke, a marker.
    OnlySeen,
}

/// Which sides of a prop's faces are there. The front runs anticlockwise on the screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "a face has two sides")]
pub enum Sides {
    /// Both sides.
    #[default]
    Both,
    /// Only the front, as with back-face culling.
    Front,
    /// Only the back.
    Back,
}

/// A mesh placed in a [`Scenery`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prop {
    /// The geometry.
    pub mesh: TriangleMesh,
    /// From the mesh's space to the world. It may scale, shear and mirror.
    pub pose: Affine3A,
    /// Whether it is seen, hides, or both.
    pub role: Role,
    /// Which sides of its faces count.
    pub sides: Sides,
    /// The layers that it is on.
    pub layers: ViewLayers,
}

impl Prop {
    /// An opaque, two-sided prop on layer 0.
    pub fn new(mesh: TriangleMesh, pose: Affine3A) -> Self {
        Self { mesh, pose, role: Role::default(), sides: Sides::default(), layers: ViewLayers::default() }
    }
}

impl PartialEq for Prop {
    fn eq(&self, other: &Self) -> bool {
        self.mesh.is(&other.mesh)
            && (self.pose, self.role, self.sides, &self.layers) == (other.pose, other.role, other.sides, &other.layers)
    }
}

/// A prop in a scenery.
#[derive(Clone, Debug)]
pub(crate) struct PlacedProp<K> {
    pub key: K,
    pub prop: Prop,
    /// The stamp of the change that made it what it is.
    pub stamp: u64,
    /// How far off its points may be along each axis of the world.
    pub error: DVec3,
    /// In the world, grown by that error.
    pub bounds: Aabb3,
}

impl<K: Key> Viewpoint<K> {
    /// Whether a prop counts in this view.
    pub(crate) fn includes(&self, placed: &PlacedProp<K>) -> bool {
        self.layers.intersects(&placed.prop.layers) && !self.ignored.contains(&placed.key)
    }
}

/// One edit of a scenery, which tells a buffer what to draw again.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub stamp: u64,
    /// Where the prop was and is, with the layers that it was and is on.
    pub places: [Option<(Aabb3, ViewLayers)>; 2],
    /// The prop, if only part of its mesh changed.
    pub partly_changed: Option<PropId>,
}

/// The props that viewers look at, grouped by position so that hidden groups cost little.
#[derive(Clone, Debug)]
pub struct Scenery<K: Key> {
    pub(crate) props: Arena<PropId, Option<PlacedProp<K>>>,
    /// Its items are the rows of `props`.
    pub(crate) bvh: Bvh<3>,
    /// The rows of the props that the BVH cannot take, which are drawn one by one.
    outliers: BTreeSet<u32>,
    /// Keys of the props that are only seen.
    pub(crate) see_through: BTreeSet<K>,
    rows: FxHashMap<K, PropId>,
    changes: VecDeque<Change>,
}

impl<K: Key> Default for Scenery<K> {
    fn default() -> Self {
        Self {
            props: Arena::default(),
            bvh: Bvh::default(),
            outliers: BTreeSet::new(),
            see_through: BTreeSet::new(),
            rows: FxHashMap::default(),
            changes: VecDeque::new(),
        }
    }
}

/// A number that no other change of any scenery has, so that a buffer never mistakes one scenery
/// for another. Only equality and order within one scenery are used, so results do not vary.
pub(crate) fn new_stamp() -> u64 {
    static LAST: AtomicU64 = AtomicU64::new(0);
    LAST.fetch_add(1, Ordering::Relaxed) + 1
}

/// A pose in double precision, if it is finite.
pub(crate) fn widen(pose: &Affine3A) -> Result<DAffine3, ViewError> {
    if pose.is_finite() { Ok(pose.as_daffine3()) } else { Err(ViewError::PoseNotFinite) }
}

impl<K: Key> Scenery<K> {
    /// Adds a prop, or replaces the one with that key.
    pub fn set(&mut self, key: K, prop: Prop) -> Result<(), ViewError> {
        let pose = widen(&prop.pose)?;
        // A mesh pressed flat can still be seen.
        let [x, y, z] = [0, 1, 2].map(|axis| pose.matrix3.col(axis));
        if [x.cross(y), y.cross(z), z.cross(x)] == [DVec3::ZERO; 3] {
            return Err(ViewError::ZeroScale);
        } else if self.get(key) == Some(&prop) {
            return Ok(());
        }
        let local = prop.mesh.0.bounds;
        let error = INPUT_ERROR * (pose.matrix3.abs() * local.magnitude() + pose.translation.abs());
        let bounds = local.transformed(&pose).grown(error);

        let row = *self.rows.entry(key).or_insert_with(|| self.props.add(None));
        let old = self.props[row].take();
        if BVH_RANGE.contains(&bounds) && !bounds.is_empty() {
            // The margin covers coordinates that underflow.
            self.bvh.update(&[Leaf { item: row.0, tree: TREE, aabb: bounds.grown(1e-37).to_f32() }]);
            // Single inserts make boxes overlap, which spoils the order from front to back. A prop is
            // added once but may move in every frame, so moves pay for less rebuilding.
            self.bvh.rebuild_if_worn(TREE, if old.is_none() { 16 } else { 4 });
            self.outliers.remove(&row.0);
        } else {
            self.bvh.remove(row.0);
            self.outliers.insert(row.0);
        }
        if prop.role == Role::OnlySeen {
            self.see_through.insert(key);
        } else {
            self.see_through.remove(&key);
        }
        let stamp = self.note_change(old, Some((bounds, prop.layers.clone())));
        self.props[row] = Some(PlacedProp { key, prop, stamp, error, bounds });
        Ok(())
    }

    /// Gives a prop a mesh with the same bounds that differs only within some `regions` of its own
    /// coordinates. All faces outside them must have kept their indices.
    #[cfg(feature = "plugin-base")]
    pub(crate) fn swap_mesh_parts(&mut self, key: K, mesh: TriangleMesh, regions: impl IntoIterator<Item = Aabb3>) {
        let row = self.rows.get(&key).copied();
        let Some(placed) = row.and_then(|row| self.props[row].as_mut()) else { return };
        placed.prop.mesh = mesh;
        let (pose, error, layers) = (placed.prop.pose.as_daffine3(), placed.error, placed.prop.layers.clone());
        for region in regions {
            self.note_change(None, Some((region.transformed(&pose).grown(error), layers.clone())));
        }
        if let Some(change) = self.changes.back_mut() {
            change.partly_changed = row;
        }
    }

    /// Removes a prop, and says whether there was one.
    pub fn remove(&mut self, key: K) -> bool {
        let Some(row) = self.rows.remove(&key) else { return false };
        let old = self.props[row].take();
        self.bvh.remove(row.0);
        self.outliers.remove(&row.0);
        self.props.free(row);
        self.see_through.remove(&key);
        self.note_change(old, None);
        true
    }

    fn note_change(&mut self, old: Option<PlacedProp<K>>, new: Option<(Aabb3, ViewLayers)>) -> u64 {
        if self.changes.len() == REMEMBERED_CHANGES {
            self.changes.pop_front();
        }
        let stamp = new_stamp();
        let places = [old.map(|old| (old.bounds, old.prop.layers)), new];
        self.changes.push_back(Change { stamp, places, partly_changed: None });
        stamp
    }

    /// The prop with this key.
    pub fn get(&self, key: K) -> Option<&Prop> {
        self.placed(key).map(|placed| &placed.prop)
    }

    /// Every prop.
    pub fn props(&self) -> impl Iterator<Item = (K, &Prop)> {
        self.all().map(|placed| (placed.key, &placed.prop))
    }

    /// The bytes of all tables, but not of the meshes.
    pub fn memory_bytes(&self) -> usize {
        let changes = self.changes.capacity() * size_of::<Change>();
        self.props.bytes() + self.bvh.bytes() + bytes_of_table(&self.rows) + changes
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &PlacedProp<K>> {
        self.props.rows().filter_map(|(_, placed)| placed.as_ref())
    }

    pub(crate) fn placed(&self, key: K) -> Option<&PlacedProp<K>> {
        self.props[*self.rows.get(&key)?].as_ref()
    }

    /// Subtrees that between them have each prop once: all of the BVH, and then each outlier.
    pub(crate) fn roots(&self) -> impl Iterator<Item = Subtree<3>> {
        self.bvh.whole(TREE).into_iter().chain(self.outliers.iter().map(|&row| Subtree::Item(row)))
    }

    /// The box round a subtree. That of one prop has full precision.
    pub(crate) fn bounds_of(&self, subtree: Subtree<3>) -> Aabb3 {
        match subtree {
            Subtree::Item(row) => self.props[PropId(row)].as_ref().map_or(Aabb3::EMPTY, |placed| placed.bounds),
            Subtree::Group(group) => group.aabb.to_f64(),
        }
    }

    /// The stamp of the last change.
    pub(crate) fn stamp(&self) -> u64 {
        self.changes.back().map_or(0, |change| change.stamp)
    }

    /// The changes after the one with `stamp`, if that is remembered.
    pub(crate) fn changes_after(&self, stamp: u64) -> Option<impl Iterator<Item = &Change>> {
        let index = self.changes.binary_search_by_key(&stamp, |change| change.stamp).ok()?;
        Some(self.changes.range(index + 1..))
    }
}
