//! The shapes of a model by key, and the searches of the BVH over them.

use std::fmt::Debug;
use std::hash::{BuildHasher, Hash};
use std::ops::{ControlFlow, Deref, DerefMut, Index, IndexMut};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::classes::Classes;
use super::contact_log::ContactLog;
use super::error::ShapeError;
use super::filter::Scope;
use super::layers::Layers;
use super::rules::Rules;
use crate::base::arena::{Arena, Handle, handle};
use crate::base::invariant::{InvariantError, ensure};
use crate::base::memory::{bytes_of, push_sparingly};
use crate::bvh::{Aabb, AabbF32, BoxPath, Bvh, Leaf, TreeId};

/// What a shape is known by: an `Entity` in the plugin, or an integer or other small value of yours.
pub trait Key: Copy + Ord + Hash + Debug + Send + Sync + 'static {}

impl<K: Copy + Ord + Hash + Debug + Send + Sync + 'static> Key for K {}

handle!(
    /// A shape of a model.
    RowId
);

/// A shape: its geometry `T`, which it dereferences to, and the rules for what it collides with.
#[derive(Clone, Debug)]
pub(crate) struct Row<K, T> {
    pub key: K,
    pub id: RowId,
    pub layers: Layers,
    geometry: T,
    /// `None` for the default ones.
    rules: Option<Box<Rules<K>>>,
    /// The shapes that it collides with, in order of key.
    pub(super) contacts: SmallVec<[RowId; 4]>,
}

impl<K, T> Deref for Row<K, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.geometry
    }
}

impl<K, T> DerefMut for Row<K, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.geometry
    }
}

impl<K: Key, T> Row<K, T> {
    /// Whether they would collide if they met.
    #[inline]
    pub fn interacts_with(&self, other: &Self) -> bool {
        let ignores =
            |own: &Self, other: &Self| own.rules().is_some_and(|rules| rules.exempt(other.key, other.rules()));
        self.id != other.id
            && self.layers.interacts_with(other.layers)
            && !ignores(self, other)
            && !ignores(other, self)
    }

    #[inline]
    pub fn rules(&self) -> Option<&Rules<K>> {
        self.rules.as_deref()
    }

    pub fn contacts(&self) -> &[RowId] {
        &self.contacts
    }
}

/// What the search for pairs reads of many shapes, kept apart from their rows to stay in the cache.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry<K> {
    pub key: K,
    /// Its place among the changed shapes, if it is one.
    pub change: Option<u32>,
    pub tree: TreeId,
}

/// The shapes of a model in `D` dimensions.
///
/// An edit first changes rows and tells of their new boxes, and then calls
/// [`Self::update_contacts`]. Searches are right only between edits.
#[derive(Clone, Debug)]
pub(crate) struct Registry<K, T, const D: usize> {
    pub(super) rows: Arena<RowId, Option<Row<K, T>>>,
    pub(super) entries: Vec<Entry<K>>,
    /// The rows by the hash of their keys. The keys themselves are in `entries`, which keeps this table small.
    ids: HashTable<RowId>,
    pub(super) classes: Classes,
    pub(super) bvh: Bvh<D>,
    /// The shapes that the edit under way has changed, with their new boxes.
    pub(super) changed: Vec<Leaf<D>>,
    pub log: ContactLog<K>,
    /// How many shapes are one-way.
    one_ways: usize,
}

impl<K, T, const D: usize> Default for Registry<K, T, D> {
    fn default() -> Self {
        let (rows, entries, ids, classes, bvh, changed, log) = Default::default();
        Self { rows, entries, ids, classes, bvh, changed, log, one_ways: 0 }
    }
}

impl<K, T, const D: usize> Index<RowId> for Registry<K, T, D> {
    type Output = Row<K, T>;

    #[inline]
    fn index(&self, id: RowId) -> &Row<K, T> {
        self.rows[id].as_ref().expect("a shape's handle is dropped with it")
    }
}

impl<K, T, const D: usize> IndexMut<RowId> for Registry<K, T, D> {
    #[inline]
    fn index_mut(&mut self, id: RowId) -> &mut Row<K, T> {
        self.rows[id].as_mut().expect("a shape's handle is dropped with it")
    }
}

impl<K: Key, T, const D: usize> Registry<K, T, D> {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub(super) fn find(&self, key: K) -> Option<RowId> {
        self.ids.find(FxBuildHasher.hash_one(key), |&id| self.key(id) == key).copied()
    }

    #[inline]
    pub fn id(&self, key: K) -> Result<RowId, ShapeError> {
        match self.find(key) {
            Some(id) => Ok(id),
            None => Err(ShapeError::UnknownShape),
        }
    }

    #[inline]
    pub fn row(&self, key: K) -> Result<&Row<K, T>, ShapeError> {
        self.id(key).map(|id| &self[id])
    }

    /// The shape in a row, unless the row is free.
    #[inline]
    pub fn get(&self, id: RowId) -> Option<&Row<K, T>> {
        self.rows.get(id)?.as_ref()
    }

    #[inline]
    pub fn key(&self, id: RowId) -> K {
        self.entries[id.index()].key
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row<K, T>> {
        self.rows.rows().filter_map(|(_, row)| row.as_ref())
    }

    /// The box round all shapes.
    pub fn bounds(&self) -> AabbF32<D> {
        self.bvh.bounds()
    }

    /// The keys of some shapes, in order and each once.
    pub fn sorted_keys(&self, shapes: impl IntoIterator<Item = RowId>) -> Vec<K> {
        let mut keys: Vec<K> = shapes.into_iter().map(|shape| self.key(shape)).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    pub fn reserve(&mut self, more: usize) {
        self.rows.reserve(more);
    }

    /// Adds a shape under a key that is new. If it `is_laid`, its pairs with others that are laid
    /// are left to [`Self::set_contact`].
    pub fn add(&mut self, key: K, layers: Layers, geometry: T, aabb: AabbF32<D>, is_laid: bool) -> RowId {
        let id = self.rows.add(None);
        self.rows[id] = Some(Row { key, id, layers, geometry, rules: None, contacts: SmallVec::new() });
        let entry = Entry { key, change: None, tree: self.classes.join(layers, is_laid) };
        match self.entries.get_mut(id.index()) {
            Some(freed) => *freed = entry,
            None => push_sparingly(&mut self.entries, entry),
        }
        self.ids
            .insert_unique(FxBuildHasher.hash_one(key), id, |id| FxBuildHasher.hash_one(self.entries[id.index()].key));
        self.set_aabb(id, aabb);
        id
    }

    /// Removes a shape and ends its contacts. This is an edit of its own.
    pub fn remove(&mut self, id: RowId) {
        while let Some(&other) = self[id].contacts.last() {
            self.set_contact(id, other, false);
        }
        let Entry { key, tree, .. } = self.entries[id.index()];
        if let Ok(listed) = self.ids.find_entry(FxBuildHasher.hash_one(key), |&listed| listed == id) {
            listed.remove();
        }
        self.one_ways -= usize::from(self[id].rules().is_some_and(|rules| rules.one_way.is_some()));
        self.classes.leave(tree);
        self.bvh.remove(id.0);
        self.rows[id] = None;
        self.rows.free(id);
    }

    /// Notes that a shape has changed, and lies within `aabb` now.
    #[inline]
    pub fn set_aabb(&mut self, id: RowId, aabb: AabbF32<D>) {
        let entry = &mut self.entries[id.index()];
        let leaf = Leaf { item: id.0, tree: entry.tree, aabb };
        match entry.change {
            Some(index) => self.changed[index as usize] = leaf,
            None => {
                entry.change = Some(self.changed.len() as u32);
                self.changed.push(leaf);
            }
        }
    }

    /// Notes that a shape has changed within the box that it had.
    fn note_changed(&mut self, id: RowId) {
        let noted = self.entries[id.index()].change.map(|index| self.changed[index as usize].aabb);
        self.set_aabb(id, noted.or_else(|| self.bvh.aabb(id.0)).unwrap_or(Aabb::EMPTY));
    }

    /// Whether it is a laid polygon, whose pairs with others of those come from the cells.
    pub fn is_paired_by_cells(&self, id: RowId) -> bool {
        self.classes.is_laid(self.entries[id.index()].tree)
    }

    /// Sets a shape's layers and whether it is laid. False if it had those.
    pub fn set_class(&mut self, id: RowId, layers: Layers, is_laid: bool) -> bool {
        if (self[id].layers, self.is_paired_by_cells(id)) == (layers, is_laid) {
            return false;
        }
        self[id].layers = layers;
        let old = std::mem::replace(&mut self.entries[id.index()].tree, self.classes.join(layers, is_laid));
        self.classes.leave(old);
        self.note_changed(id);
        true
    }

    /// A copy of a shape's rules.
    pub fn rules(&self, key: K) -> Result<Rules<K>, ShapeError> {
        Ok(self.row(key)?.rules().cloned().unwrap_or_default())
    }

    /// Sets a shape's rules. False if it had those.
    pub fn set_rules(&mut self, id: RowId, rules: Rules<K>) -> bool {
        let rules = Some(rules).filter(|rules| *rules != Rules::default());
        if self[id].rules() == rules.as_ref() {
            return false;
        }
        let count = |rules: Option<&Rules<K>>| usize::from(rules.is_some_and(|rules| rules.one_way.is_some()));
        self.one_ways = self.one_ways + count(rules.as_ref()) - count(self[id].rules());
        self[id].rules = rules.map(Box::new);
        self.note_changed(id);
        true
    }

    pub fn has_one_ways(&self) -> bool {
        self.one_ways > 0
    }

    /// Calls `visit` with each shape in `scope` whose box meets `aabb`.
    #[inline]
    pub fn search_box<'a, B>(
        &'a self,
        scope: &Scope<K, T>,
        aabb: &AabbF32<D>,
        mut visit: impl FnMut(&'a Row<K, T>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if let Some(only) = scope.only {
            return visit(&self[only]);
        }
        self.bvh.search_box(self.trees_in(scope), aabb, |item| match &self[RowId(item)] {
            row if scope.accepts(row) => visit(row),
            _ => ControlFlow::Continue(()),
        })
    }

    /// As [`Self::search_box`], to the end.
    #[inline]
    pub fn for_each_in<'a>(&'a self, scope: &Scope<K, T>, aabb: &AabbF32<D>, mut visit: impl FnMut(&'a Row<K, T>)) {
        let _ = self.search_box::<()>(scope, aabb, |row| {
            visit(row);
            ControlFlow::Continue(())
        });
    }

    /// [`Bvh::search_path`] for the shapes in `scope`.
    #[inline]
    pub fn search_path<'a>(
        &'a self,
        scope: &Scope<K, T>,
        path: &BoxPath<D>,
        latest: &mut f64,
        mut visit: impl FnMut(&'a Row<K, T>, f64, &mut f64),
    ) {
        if let Some(only) = scope.only {
            return visit(&self[only], 0.0, latest);
        }
        self.bvh.search_path(self.trees_in(scope), path, latest, |item, enters, latest| {
            let row = &self[RowId(item)];
            if scope.accepts(row) {
                visit(row, enters, latest);
            }
        });
    }

    /// [`Bvh::search_by_key`] for the shapes in `scope`.
    #[inline]
    pub fn search_by_key<'a>(
        &'a self,
        scope: &Scope<K, T>,
        key: impl Fn(&AabbF32<D>) -> f64,
        limit: &mut f64,
        mut visit: impl FnMut(&'a Row<K, T>, &mut f64),
    ) {
        if let Some(only) = scope.only {
            return visit(&self[only], limit);
        }
        self.bvh.search_by_key(self.trees_in(scope), key, limit, |item, limit| {
            let row = &self[RowId(item)];
            if scope.accepts(row) {
                visit(row, limit);
            }
        });
    }

    #[inline]
    fn trees_in<'a>(&'a self, scope: &'a Scope<K, T>) -> impl Fn(TreeId) -> bool + 'a {
        |tree| scope.may_accept(self.classes.layers(tree))
    }

    /// The memory of all tables, but for what the geometry keeps elsewhere.
    pub fn bytes(&self) -> usize {
        let of_row = |row: &Row<K, T>| {
            let contacts = if row.contacts.spilled() { row.contacts.capacity() } else { 0 };
            contacts * size_of::<RowId>() + row.rules().map_or(0, Rules::bytes)
        };
        let tables = self.rows.bytes() + bytes_of(&self.entries) + self.ids.allocation_size() + self.bvh.bytes();
        tables + bytes_of(&self.changed) + self.log.bytes() + self.rows().map(of_row).sum::<usize>()
    }

    /// Checks the keys, the contacts' lists, and that the BVH has each shape in the box that `aabb` gives.
    pub fn validate(&self, aabb: impl Fn(&T) -> AabbF32<D>) -> Result<(), InvariantError> {
        ensure!(
            self.ids.len() == self.len() && self.bvh.validate()? == self.len(),
            "there are not as many keys as shapes"
        );
        for row in self.rows() {
            let (key, entry) = (row.key, &self.entries[row.id.index()]);
            ensure!(self.find(key) == Some(row.id) && entry.key == key, "{key:?} leads to another's shape");
            ensure!(entry.change.is_none() && self.bvh.aabb(row.id.0) == Some(aabb(row)), "{key:?} is out of its box");
            let layers = self.classes.layers(entry.tree);
            ensure!(layers.union(row.layers) == layers, "{key:?} is in a tree of other layers");
            let is_mutual = |&other: &RowId| self.in_contact(other, row.id) && row.interacts_with(&self[other]);
            ensure!(
                row.contacts.is_sorted_by_key(|&other| self.key(other)) && row.contacts.iter().all(is_mutual),
                "{key:?} has a stray contact"
            );
        }
        Ok(())
    }
}
