//! The public face of the 3D model: solids known by the user's keys.

use glam::{Affine3A, DVec3};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::cells::Rooms;
use super::search::{search, wanted};
use super::{Placed, Placement, Solid};
use crate::exact::Grid3d;
use crate::mesh::{Bounds, BoxTree, NodeId, TreeContent};
use crate::plane::map::ensure;
use crate::plane::pool::{Pool, bytes_of_table, handle};
use crate::plane::{ContactChange, ContactLog, InvariantError, Key, Layers, ShapeError, SpaceFilter};
use crate::scratch::List;
use crate::tasks::gather_into;

handle!(
    /// A shape of a [`SolidModel`].
    SolidId
);

/// The grid and the limits of a [`SolidModel`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolidSettings {
    /// What coordinates are snapped to.
    pub grid: Grid3d,
    /// A question that needs more cells than this is refused. Their number can grow with the square
    /// of the number of faces. The default is 4,000,000, which take about a gigabyte.
    pub max_cells: usize,
}

impl Default for SolidSettings {
    fn default() -> Self {
        Self { grid: Grid3d::default(), max_cells: 4_000_000 }
    }
}

/// The size of a [`SolidModel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SolidStats {
    /// The number of shapes.
    pub shapes: usize,
    /// The number of cells that questions have needed, and that no edit has undone since.
    pub cells: usize,
    /// The memory of those cells, in bytes.
    pub cell_bytes: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Row<K> {
    pub key: K,
    pub solid: Solid,
    pub pose: Affine3A,
    pub place: Placement,
    pub layers: Layers,
    /// In order.
    ignored: Vec<K>,
    /// The shapes that it collides with, in order of key.
    contacts: SmallVec<[K; 2]>,
    pub(super) id: SolidId,
    leaf: NodeId,
}

/// Which shapes a question takes notice of.
pub(super) type Accepts<'a, K> = &'a (dyn Fn(&Row<K>) -> bool + 'a);

impl<K: Key> Row<K> {
    #[inline(always)]
    pub fn placed(&self) -> Placed<'_> {
        Placed { form: &self.solid.0, place: &self.place }
    }

    /// Whether they would collide if they met.
    #[inline]
    pub fn interacts_with(&self, other: &Self) -> bool {
        let ignores = |own: &Self, other: &Self| own.ignored.binary_search(&other.key).is_ok();
        self.key != other.key
            && self.layers.interacts_with(other.layers)
            && !ignores(self, other)
            && !ignores(other, self)
    }
}

/// The 3D space model: solids and sheets, the pairs of them that collide, and all of space cut
/// into linked cells that know what covers them.
///
/// Every edit keeps the colliding pairs up to date. Shapes are closed sets, so touching is
/// colliding, and so is lying wholly inside. The cells are worked out where a question needs them,
/// and kept until a shape there changes. All answers are exact for the shapes as snapped to the
/// [`Grid3d`].
///
/// ```
/// use bevy_space_model::mesh::TriangleMesh;
/// use bevy_space_model::{RegionOp, Relation};
/// use bevy_space_model::solid::{Solid, SolidModel};
/// use glam::{Affine3A, Vec3};
///
/// let cube = Solid::new(&TriangleMesh::cuboid(Vec3::ZERO, Vec3::splat(2.0))?);
/// let mut model = SolidModel::default();
/// model.insert("a", cube.clone(), Affine3A::IDENTITY)?;
/// model.insert("b", cube, Affine3A::from_translation(Vec3::X * 2.0))?;
/// assert_eq!(model.relation("a", "b")?, Relation::Touching);
///
/// model.set_pose("b", Affine3A::from_translation(Vec3::ONE))?;
/// assert_eq!(model.region(RegionOp::Union, &["a", "b"])?.volume(), 15.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct SolidModel<K: Key> {
    pub(crate) grid: Grid3d,
    pub(super) max_cells: usize,
    shapes: Pool<SolidId, Option<Row<K>>>,
    ids: FxHashMap<K, SolidId>,
    /// Finds the shapes near a place. A mover's box has room to move in.
    groups: BoxTree<SolidId>,
    pub(super) rooms: Rooms,
    pub(crate) changes: ContactLog<K>,
}

impl<K: Key> Default for SolidModel<K> {
    fn default() -> Self {
        Self::new(SolidSettings::default())
    }
}

impl<K: Key> SolidModel<K> {
    /// An empty model.
    pub fn new(settings: SolidSettings) -> Self {
        Self {
            grid: settings.grid,
            max_cells: settings.max_cells,
            shapes: Pool::default(),
            ids: FxHashMap::default(),
            groups: BoxTree::default(),
            rooms: Rooms::default(),
            changes: ContactLog::default(),
        }
    }

    /// A new grid makes the model afresh. If a shape does not fit, nothing changes.
    #[cfg(feature = "plugin")]
    pub(crate) fn set_settings(&mut self, settings: SolidSettings) -> Result<(), ShapeError> {
        if settings.grid != self.grid {
            let mut fresh = Self::new(settings);
            let refused = fresh.insert_all(self.rows().map(|row| (row.key, row.solid.clone(), row.pose))).pop();
            refused.map_or(Ok(()), |refused| Err(refused.1))?;
            for row in self.rows() {
                fresh.set_layers(row.key, row.layers)?;
                fresh.set_ignored(row.key, row.ignored.iter().copied())?;
            }
            fresh.changes = ContactLog::between(&self.changes, self.colliding_pairs(), fresh.colliding_pairs());
            *self = fresh;
        } else if settings.max_cells != self.max_cells {
            // A room remembers that it was refused.
            (self.max_cells, self.rooms) = (settings.max_cells, Rooms::default());
        }
        Ok(())
    }

    /// Adds a shape under a new key.
    pub fn insert(&mut self, key: K, solid: Solid, pose: Affine3A) -> Result<(), ShapeError> {
        self.insert_all([(key, solid, pose)]).pop().map_or(Ok(()), |refused| Err(refused.1))
    }

    /// Adds many shapes. Returns those that were refused; the others are in.
    pub fn insert_all(&mut self, shapes: impl IntoIterator<Item = (K, Solid, Affine3A)>) -> Vec<(K, ShapeError)> {
        let (mut refused, mut added) = (Vec::new(), List::default());
        for (key, solid, pose) in shapes {
            match Placement::of_f32(self.grid, &solid.0, pose) {
                _ if self.contains(key) => refused.push((key, ShapeError::DuplicateShape)),
                Err(error) => refused.push((key, error)),
                Ok(place) => {
                    let id = self.shapes.add(None);
                    let (leaf, layers) = (self.groups.insert(id, place.bounds), Layers::default());
                    self.shapes[id] = Some(Row {
                        key,
                        solid,
                        pose,
                        place,
                        layers,
                        ignored: Vec::new(),
                        contacts: SmallVec::new(),
                        id,
                        leaf,
                    });
                    self.ids.insert(key, id);
                    self.rooms.forget(&place.bounds);
                    added.push(id);
                }
            }
        }
        self.update_contacts(added);
        refused
    }

    /// Removes a shape.
    pub fn remove(&mut self, key: K) -> Result<(), ShapeError> {
        for other in self.row(key)?.contacts.clone() {
            self.set_contact([key, other], false);
        }
        if let Some(row) = self.ids.remove(&key).and_then(|id| self.shapes[id].take()) {
            self.groups.remove(row.leaf);
            self.shapes.free(row.id);
            self.rooms.forget(&row.place.bounds);
        }
        Ok(())
    }

    /// Moves, turns, scales, shears or mirrors a shape. What lies on the way is not looked at.
    pub fn set_pose(&mut self, key: K, pose: Affine3A) -> Result<(), ShapeError> {
        self.set_poses([(key, pose)]).pop().map_or(Ok(()), |refused| Err(refused.1))
    }

    /// Moves many shapes, which is faster than calling [`Self::set_pose`] for each. Of two moves of
    /// one shape the later counts. Returns the moves that were refused; the others are made.
    pub fn set_poses(&mut self, moves: impl IntoIterator<Item = (K, Affine3A)>) -> Vec<(K, ShapeError)> {
        let (mut refused, mut moved) = (Vec::new(), List::default());
        for (key, pose) in moves {
            match self.place(key, None, pose) {
                Ok(id) => moved.extend(id),
                Err(error) => refused.push((key, error)),
            }
        }
        self.update_contacts(moved);
        refused
    }

    /// Gives a shape a new solid and pose. Collisions that go on are not broken by it.
    pub fn reshape(&mut self, key: K, solid: Solid, pose: Affine3A) -> Result<(), ShapeError> {
        let changed = self.place(key, Some(solid), pose)?;
        self.update_contacts(changed.into_iter().collect());
        Ok(())
    }

    /// `None` if nothing changed.
    fn place(&mut self, key: K, solid: Option<Solid>, pose: Affine3A) -> Result<Option<SolidId>, ShapeError> {
        let (grid, row) = (self.grid, self.row_mut(key)?);
        let solid = solid.filter(|solid| !solid.is(&row.solid));
        if solid.is_none() && pose == row.pose {
            return Ok(None);
        }
        let place = Placement::of_f32(grid, &solid.as_ref().unwrap_or(&row.solid).0, pose)?;
        let (old, id, leaf) = (std::mem::replace(&mut row.place, place).bounds, row.id, row.leaf);
        row.pose = pose;
        solid.into_iter().for_each(|solid| row.solid = solid);
        self.rooms.forget(&old);
        self.rooms.forget(&place.bounds);
        self.fit_leaf(leaf, &place.bounds);
        Ok(Some(id))
    }

    fn fit_leaf(&mut self, leaf: NodeId, bounds: &Bounds) {
        let (known, room) = (self.groups.node(leaf).bounds, bounds.half_size().element_sum() / 8.0);
        if !known.contains(bounds) || !bounds.grown(DVec3::splat(4.0 * room)).contains(&known) {
            self.groups.set_bounds(leaf, bounds.grown(DVec3::splat(room)));
        }
    }

    /// Changes a shape's triangles within `region` of the world. They stay in range.
    pub(crate) fn edit_form(
        &mut self,
        key: K,
        region: &Bounds,
        edit: impl FnOnce(&mut super::form::Form),
    ) -> Result<(), ShapeError> {
        let row = self.row_mut(key)?;
        edit(std::sync::Arc::make_mut(&mut row.solid.0));
        if let Some(bounds) = row.solid.0.boxes.bounds() {
            row.place.bounds = bounds.transformed(&row.place.to_steps).grown(DVec3::ONE);
        }
        let (id, leaf, bounds) = (row.id, row.leaf, row.place.bounds);
        // Compacting gives all triangles new indices, which the cells hold.
        let region = if row.solid.0.is_compact() { bounds.union(region) } else { *region };
        self.rooms.forget(&region);
        self.fit_leaf(leaf, &bounds);
        self.update_contacts([id].into_iter().collect());
        Ok(())
    }

    /// Sets which shapes it collides with, and which filtered queries find it.
    pub fn set_layers(&mut self, key: K, layers: Layers) -> Result<(), ShapeError> {
        let row = self.row_mut(key)?;
        let changed = (std::mem::replace(&mut row.layers, layers) != layers).then_some(row.id);
        self.update_contacts(changed.into_iter().collect());
        Ok(())
    }

    /// Sets the shapes that it never collides with, whatever their layers. They need not be in the
    /// model yet.
    pub fn set_ignored(&mut self, key: K, ignored: impl IntoIterator<Item = K>) -> Result<(), ShapeError> {
        let (row, mut ignored) = (self.row_mut(key)?, Vec::from_iter(ignored));
        ignored.sort_unstable();
        let changed = (row.ignored != ignored).then_some(row.id);
        row.ignored = ignored;
        self.update_contacts(changed.into_iter().collect());
        Ok(())
    }

    /// Tests the shapes that changed against those near them, on all threads.
    fn update_contacts(&mut self, mut changed: List<SolidId>) {
        changed.sort_unstable();
        changed.dedup();
        let mut flips = List::default();
        gather_into(&mut flips, changed.len(), 64, |run, flips| {
            for own in changed[run].iter().filter_map(|&id| self.shapes[id].as_ref()) {
                // A pair that changed on both sides is left to the lesser.
                let is_own_pair = |other: &Row<K>| other.id > own.id || changed.binary_search(&other.id).is_err();
                let mut now: SmallVec<[K; 8]> = SmallVec::new();
                self.search_in(&own.place.bounds, &mut 0.0, |other, _| {
                    if own.interacts_with(other) && is_own_pair(other) && own.placed().collides(&other.placed()) {
                        now.push(other.key);
                    }
                });
                now.sort_unstable();
                let started = now.iter().filter(|other| own.contacts.binary_search(other).is_err());
                flips.extend(started.map(|&other| ([own.key, other], true)));
                let has_ended =
                    |other: &&K| now.binary_search(other).is_err() && self.row(**other).is_ok_and(is_own_pair);
                flips.extend(own.contacts.iter().filter(has_ended).map(|&other| ([own.key, other], false)));
            }
        });
        flips.iter().for_each(|&(pair, started)| self.set_contact(pair, started));
    }

    fn set_contact(&mut self, [a, b]: [K; 2], started: bool) {
        for (own, other) in [(a, b), (b, a)] {
            if let Ok(row) = self.row_mut(own) {
                match row.contacts.binary_search(&other) {
                    Ok(index) => drop(row.contacts.remove(index)),
                    Err(index) => row.contacts.insert(index, other),
                }
            }
        }
        self.changes.record(a, b, started);
    }

    /// The pairs that began or ceased to collide since the last call, in order of key. A contact
    /// that was made and broken in between is left out, so shapes can be moved one after another.
    pub fn take_contact_changes(&mut self) -> Vec<ContactChange<K>> {
        self.changes.take()
    }

    /// Whether there is a shape with this key.
    pub fn contains(&self, key: K) -> bool {
        self.ids.contains_key(&key)
    }

    /// The keys of all shapes.
    pub fn shapes(&self) -> impl Iterator<Item = K> + '_ {
        self.rows().map(|row| row.key)
    }

    /// A shape's solid, in its own coordinates.
    pub fn solid(&self, key: K) -> Option<&Solid> {
        Some(&self.row(key).ok()?.solid)
    }

    /// A shape's pose.
    pub fn pose(&self, key: K) -> Option<Affine3A> {
        Some(self.row(key).ok()?.pose)
    }

    /// A shape's layers.
    pub fn layers(&self, key: K) -> Option<Layers> {
        Some(self.row(key).ok()?.layers)
    }

    /// Whether two shapes have a point in common, their layers interact, and neither ignores the other.
    pub fn collides(&self, a: K, b: K) -> bool {
        self.row(a).is_ok_and(|row| row.contacts.binary_search(&b).is_ok())
    }

    /// The shapes that collide with one, in order of key. Empty for an unknown key.
    pub fn colliding_with(&self, key: K) -> impl Iterator<Item = K> + '_ {
        self.row(key).into_iter().flat_map(|row| row.contacts.iter().copied())
    }

    /// Every colliding pair, once, with the lesser key first.
    pub fn colliding_pairs(&self) -> impl Iterator<Item = [K; 2]> + '_ {
        self.rows().flat_map(|row| row.contacts.iter().filter(|&&other| row.key < other).map(|&other| [row.key, other]))
    }

    /// The grid that coordinates are snapped to.
    pub fn grid(&self) -> Grid3d {
        self.grid
    }

    /// The model's size. This visits all cells that there are.
    pub fn stats(&self) -> SolidStats {
        let [cells, cell_bytes] = self.rooms.size();
        SolidStats { shapes: self.shapes.len(), cells, cell_bytes }
    }

    /// The bytes of all tables, with each solid counted once. This visits every shape.
    pub fn memory_bytes(&self) -> usize {
        let mut counted = FxHashSet::default();
        let forms = self.rows().filter(|row| counted.insert(std::sync::Arc::as_ptr(&row.solid.0)));
        let forms: usize = forms.map(|row| row.solid.0.bytes()).sum();
        forms + self.shapes.bytes() + bytes_of_table(&self.ids) + self.groups.bytes() + self.rooms.size()[1]
    }

    /// Checks every invariant of the model. This works out all cells, and is meant for tests.
    pub fn validate(&self) -> Result<(), InvariantError> {
        ensure!(self.ids.len() == self.shapes.len(), "there are not as many keys as shapes");
        for row in self.rows() {
            ensure!(self.ids.get(&row.key) == Some(&row.id), "{:?} leads to another's shape", row.key);
            ensure!(self.groups.node(row.leaf).bounds.contains(&row.place.bounds), "{:?} is out of its box", row.key);
            let is_mutual = |&other: &K| self.collides(other, row.key);
            ensure!(
                row.contacts.is_sorted() && row.contacts.iter().all(is_mutual),
                "{:?} has a stray contact",
                row.key
            );
        }
        self.validate_cells()
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = &Row<K>> {
        self.shapes.rows().filter_map(|(_, row)| row.as_ref())
    }

    #[inline]
    pub(crate) fn row(&self, key: K) -> Result<&Row<K>, ShapeError> {
        self.ids.get(&key).and_then(|&id| self.row_of(id)).ok_or(ShapeError::UnknownShape)
    }

    #[inline]
    pub(super) fn row_of(&self, id: SolidId) -> Option<&Row<K>> {
        self.shapes[id].as_ref()
    }

    fn row_mut(&mut self, key: K) -> Result<&mut Row<K>, ShapeError> {
        self.ids.get(&key).and_then(|&id| self.shapes[id].as_mut()).ok_or(ShapeError::UnknownShape)
    }

    pub(super) fn accepts(filter: &SpaceFilter<K>) -> impl Fn(&Row<K>) -> bool + '_ {
        |row| filter.accepts(row.key, row.layers)
    }

    /// A box round all shapes.
    pub(super) fn bounds(&self) -> Bounds {
        self.groups.root().map_or(Bounds::EMPTY, |root| self.groups.node(root).bounds)
    }

    /// [`search`] for shapes, by a key of their boxes.
    #[inline(always)]
    pub(crate) fn search<'a>(
        &'a self,
        key: impl Fn(&Bounds) -> f64,
        limit: &mut f64,
        mut visit: impl FnMut(&'a Row<K>, f64, &mut f64),
    ) {
        let Some(root) = self.groups.root() else { return };
        let halves =
            |node| if let TreeContent::Halves(halves) = self.groups.node(node).content { Some(halves) } else { None };
        search(
            root,
            |node| key(&self.groups.node(node).bounds),
            halves,
            limit,
            |node, _, limit| {
                if let TreeContent::Leaf(id) = self.groups.node(node).content
                    && let Some(row) = self.row_of(id)
                    && key(&row.place.bounds) <= *limit
                {
                    visit(row, key(&row.place.bounds), limit);
                }
            },
        );
    }

    /// Calls `visit` with each shape whose box meets `region`, until it sets the limit to `STOP`.
    #[inline]
    pub(super) fn search_in<'a>(
        &'a self,
        region: &Bounds,
        limit: &mut f64,
        mut visit: impl FnMut(&'a Row<K>, &mut f64),
    ) {
        self.search(|bounds| wanted(bounds.meets(region)), limit, |row, _, limit| visit(row, limit));
    }
}
