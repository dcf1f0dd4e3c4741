//! The public face of the 2D space model: shapes known by the user's keys.

use std::collections::hash_map::Entry;
use std::fmt::Debug;
use std::hash::Hash;

use glam::{Affine2, Vec2};
use rustc_hash::FxHashMap;

use super::arrangement::{Arrangement, ShapeId};
use super::map::Place;
use super::outline::MAX_CORNERS;
use super::pool::{Handle, bytes_of, bytes_of_table, push_sparingly};
use super::{ContactChange, ContactLog, InvariantError, Layers, Outline2d, Relation, ShapeError};
use crate::exact::Grid;
use crate::scratch::List;

/// What a shape is known by: an `Entity` in the plugin, or an integer or other small value of yours.
pub trait Key: Copy + Ord + Hash + Debug + Send + Sync + 'static {}

impl<K: Copy + Ord + Hash + Debug + Send + Sync + 'static> Key for K {}

/// The grid and the limits of a [`PlaneModel`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlaneSettings {
    /// What coordinates are snapped to.
    pub grid: Grid,
    /// An edit that would leave more crossings of outlines than this is refused. A crossing takes
    /// up to 300 bytes. The default is 4,000,000, and values past 2²⁷ count as that.
    pub max_crossings: usize,
}

impl Default for PlaneSettings {
    fn default() -> Self {
        Self { grid: Grid::default(), max_crossings: 4_000_000 }
    }
}

/// The size of a [`PlaneModel`], and the work that it has done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlaneStats {
    /// The number of shapes.
    pub shapes: usize,
    /// The number of corners and crossings.
    pub vertices: usize,
    /// The number of cells.
    pub cells: usize,
    /// The number of invisible edges that keep distant walls off moving shapes.
    pub fences: usize,
    /// The number of moves so far that were made in place.
    pub relinks: u64,
    /// The number of moves so far that lifted the whole shape.
    pub reinsertions: u64,
    /// The number of moves so far, of either kind, that were made in strips that threads can share.
    pub moves_in_strips: u64,
}

/// The 2D space model: the plane cut into linked cells, each knowing the shapes that cover it.
///
/// Every edit is local, and keeps the colliding pairs up to date. Shapes are closed sets, so
/// touching is colliding, and so is lying wholly inside. All answers are exact for the shapes as
/// snapped to the [`Grid`].
///
/// ```
/// use bevy_space_model::plane::{Outline2d, PlaneModel};
/// use bevy_space_model::Relation;
/// use glam::{Affine2, Vec2, vec2};
///
/// let wedge = Outline2d::polygon([vec2(0.0, 0.0), vec2(2.0, 0.0), vec2(0.0, 2.0)])?;
/// let mut model = PlaneModel::default();
/// model.insert("a", wedge.clone(), Affine2::IDENTITY)?;
/// model.insert("b", wedge, Affine2::from_translation(vec2(5.0, 0.0)))?;
/// assert_eq!(model.relation("a", "b")?, Relation::Apart);
///
/// model.set_pose("b", Affine2::from_translation(Vec2::ONE))?;
/// assert_eq!(model.relation("a", "b")?, Relation::Touching);
/// assert_eq!(model.shapes_at(Vec2::ONE), ["a", "b"]);
/// # Ok::<(), bevy_space_model::ShapeError>(())
/// ```
#[derive(Clone, Debug)]
pub struct PlaneModel<K: Key> {
    pub(crate) core: Arrangement,
    rows: FxHashMap<K, ShapeId>,
    keys: Vec<K>,
    pub(crate) changes: ContactLog<K>,
    /// For the few shapes that ignore others, those others in order.
    ignored: FxHashMap<K, Vec<K>>,
}

impl<K: Key> Default for PlaneModel<K> {
    fn default() -> Self {
        Self::new(PlaneSettings::default())
    }
}

impl<K: Key> PlaneModel<K> {
    /// An empty model.
    pub fn new(settings: PlaneSettings) -> Self {
        let max_crossings = settings.max_crossings.min(MAX_CORNERS / 2);
        let core = Arrangement { grid: settings.grid, max_crossings, ..Arrangement::default() };
        Self {
            core,
            rows: FxHashMap::default(),
            keys: Vec::new(),
            changes: ContactLog::default(),
            ignored: FxHashMap::default(),
        }
    }

    /// A new grid makes the model afresh. If a shape does not fit, nothing changes.
    #[cfg(feature = "plugin")]
    pub(crate) fn set_settings(&mut self, settings: PlaneSettings) -> Result<(), ShapeError> {
        let mut fresh = Self { ignored: self.ignored.clone(), ..Self::new(settings) };
        if settings.grid == self.grid() && self.core.crossing_count() <= fresh.core.max_crossings {
            self.core.max_crossings = fresh.core.max_crossings;
            return Ok(());
        }
        let shapes = self.shapes().filter_map(|key| Some((key, self.outline(key)?.clone(), self.pose(key)?)));
        fresh.insert_all(shapes).pop().map_or(Ok(()), |refused| Err(refused.1))?;
        self.shapes().try_for_each(|key| fresh.set_layers(key, self.layers(key).unwrap_or_default()))?;
        fresh.changes = ContactLog::between(&self.changes, self.colliding_pairs(), fresh.colliding_pairs());
        *self = fresh;
        Ok(())
    }

    /// Adds a shape under a new key.
    pub fn insert(&mut self, key: K, outline: Outline2d, pose: Affine2) -> Result<(), ShapeError> {
        if self.contains(key) {
            return Err(ShapeError::DuplicateShape);
        }
        let shape = self.core.insert(outline, pose)?;
        self.name(shape, key);
        self.record_edit();
        Ok(())
    }

    fn name(&mut self, shape: ShapeId, key: K) {
        // A refused shape leaves a free row that never had a key.
        while self.keys.len() <= shape.index() {
            push_sparingly(&mut self.keys, key);
        }
        self.keys[shape.index()] = key;
        self.rows.insert(key, shape);
    }

    /// Adds many shapes, in an order that keeps neighbours close in memory. That is faster than
    /// [`Self::insert`], now and later. Returns those that were refused; the others are in.
    pub fn insert_all(&mut self, shapes: impl IntoIterator<Item = (K, Outline2d, Affine2)>) -> Vec<(K, ShapeError)> {
        let (mut keys, mut forms, mut refused) = (Vec::new(), Vec::new(), Vec::new());
        for (key, outline, pose) in shapes {
            match self.rows.entry(key) {
                Entry::Occupied(_) => refused.push((key, ShapeError::DuplicateShape)),
                Entry::Vacant(row) => {
                    row.insert(ShapeId::NONE);
                    keys.push(key);
                    forms.push((outline, pose));
                }
            }
        }
        for (index, outcome) in self.core.insert_all(&forms) {
            match outcome {
                Ok(shape) => self.name(shape, keys[index]),
                Err(error) => {
                    self.rows.remove(&keys[index]);
                    refused.push((keys[index], error));
                }
            }
        }
        self.record_edit();
        refused
    }

    /// Removes a shape.
    pub fn remove(&mut self, key: K) -> Result<(), ShapeError> {
        let shape = self.rows.remove(&key).ok_or(ShapeError::UnknownShape)?;
        self.core.remove(shape);
        self.record_edit();
        self.ignored.remove(&key);
        Ok(())
    }

    /// Moves, turns, scales, shears or mirrors a shape. A small step relinks its cells in place; a
    /// large one lifts it and lays it down again. What lies on the way is not looked at.
    pub fn set_pose(&mut self, key: K, pose: Affine2) -> Result<(), ShapeError> {
        let mut result = Ok(());
        self.core.move_batch(&[(self.row(key)?, pose.to_cols_array())], |_, error| result = Err(error));
        self.record_edit();
        result
    }

    /// Moves many shapes, which is faster than calling [`Self::set_pose`] for each, and shares
    /// hundreds of them among threads. Of two moves of one shape the later counts. Returns the moves
    /// that were refused; the others are made.
    pub fn set_poses(&mut self, moves: impl IntoIterator<Item = (K, Affine2)>) -> Vec<(K, ShapeError)> {
        let (mut refused, mut poses, mut order) = (Vec::new(), List::default(), List::default());
        for (key, pose) in moves {
            match self.row(key) {
                Ok(shape) => {
                    order.push(u64::from(shape.0) << 32 | u64::from(!(poses.len() as u32)));
                    poses.push(pose.to_cols_array());
                }
                Err(error) => refused.push((key, error)),
            }
        }
        order.sort_unstable();
        order.dedup_by_key(|entry| *entry >> 32);
        let moves: List<_> =
            order.iter().map(|&entry| (ShapeId((entry >> 32) as u32), poses[!(entry as u32) as usize])).collect();
        self.core.move_all(&moves, |shape, error| refused.push((self.keys[shape.index()], error)));
        self.record_edit();
        refused
    }

    /// Gives a shape a new outline and pose. Collisions that go on are not broken by it.
    pub fn reshape(&mut self, key: K, outline: Outline2d, pose: Affine2) -> Result<(), ShapeError> {
        let shape = self.row(key)?;
        self.core.reshape(shape, outline, pose)?;
        self.record_edit();
        Ok(())
    }

    /// Sets which shapes it collides with, and which filtered queries find it.
    pub fn set_layers(&mut self, key: K, layers: Layers) -> Result<(), ShapeError> {
        self.change_interactions(key, |model, shape| model.core.shapes[shape].layers = layers)
    }

    /// Sets the shapes that it never collides with, whatever their layers. They need not be in the
    /// model yet.
    pub fn set_ignored(&mut self, key: K, ignored: impl IntoIterator<Item = K>) -> Result<(), ShapeError> {
        let mut ignored = Vec::from_iter(ignored);
        ignored.sort_unstable();
        self.change_interactions(key, |model, _| {
            if ignored.is_empty() {
                model.ignored.remove(&key)
            } else {
                model.ignored.insert(key, ignored)
            };
        })
    }

    fn change_interactions(&mut self, key: K, change: impl FnOnce(&mut Self, ShapeId)) -> Result<(), ShapeError> {
        let shape = self.row(key)?;
        let before: Vec<_> =
            self.core.shapes[shape].contacts.iter().map(|&other| (other, self.interact(shape, other))).collect();
        change(self, shape);
        for (other, before) in before {
            if self.interact(shape, other) != before {
                self.record(shape, other, !before);
            }
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn record_edit(&mut self) {
        for index in 0..self.core.contact_changes.len() {
            let ([a, b], started) = self.core.contact_changes[index];
            if self.interact(a, b) {
                self.record(a, b, started);
            }
        }
        self.core.contact_changes.clear();
    }

    fn record(&mut self, a: ShapeId, b: ShapeId, started: bool) {
        self.changes.record(self.key(a), self.key(b), started);
    }

    /// The pairs that began or ceased to collide since the last call, in order of key. A contact
    /// that was made and broken in between is left out, so shapes can be moved one after another.
    pub fn take_contact_changes(&mut self) -> Vec<ContactChange<K>> {
        self.changes.take()
    }

    /// Whether there is a shape with this key.
    pub fn contains(&self, key: K) -> bool {
        self.rows.contains_key(&key)
    }

    /// The keys of all shapes.
    pub fn shapes(&self) -> impl Iterator<Item = K> + '_ {
        self.core.shapes.rows().filter(|(_, shape)| shape.outline.is_some()).map(|(shape, _)| self.key(shape))
    }

    /// A shape's outline, in its own coordinates.
    pub fn outline(&self, key: K) -> Option<&Outline2d> {
        self.core.shapes[self.row(key).ok()?].outline.as_ref()
    }

    /// A shape's pose.
    pub fn pose(&self, key: K) -> Option<Affine2> {
        Some(Affine2::from_cols_array(&self.core.shapes[self.row(key).ok()?].pose))
    }

    /// A shape's layers.
    pub fn layers(&self, key: K) -> Option<Layers> {
        Some(self.core.shapes[self.row(key).ok()?].layers)
    }

    /// The shapes that hold `point`, their outlines included, in order of key. Empty if the point
    /// is NaN or out of range.
    pub fn shapes_at(&self, point: Vec2) -> Vec<K> {
        self.core.grid.snap(point.into()).map_or_else(Vec::new, |point| self.keys_at(self.core.map.locate(&point)))
    }

    /// How `a` lies to `b`, whatever their layers.
    pub fn relation(&self, a: K, b: K) -> Result<Relation, ShapeError> {
        Ok(self.core.relation(self.row(a)?, self.row(b)?))
    }

    /// Whether two shapes have a point in common, their layers interact, and neither ignores the other.
    pub fn collides(&self, a: K, b: K) -> bool {
        let (Ok(a), Ok(b)) = (self.row(a), self.row(b)) else {
            return false;
        };
        self.core.shapes[a].contacts.binary_search(&b).is_ok() && self.interact(a, b)
    }

    /// The shapes that collide with one. Empty for an unknown key.
    pub fn colliding_with(&self, key: K) -> impl Iterator<Item = K> + '_ {
        self.row(key).into_iter().flat_map(move |shape| {
            let contacts = self.core.shapes[shape].contacts.iter();
            contacts.filter(move |&&other| self.interact(shape, other)).map(|&other| self.key(other))
        })
    }

    /// Every colliding pair, once, with the lesser key first.
    pub fn colliding_pairs(&self) -> impl Iterator<Item = [K; 2]> + '_ {
        self.shapes()
            .flat_map(|key| self.colliding_with(key).filter(move |other| key < *other).map(move |other| [key, other]))
    }

    /// The grid that coordinates are snapped to.
    pub fn grid(&self) -> Grid {
        self.core.grid
    }

    /// The model's size, and counts of its moves.
    pub fn stats(&self) -> PlaneStats {
        let Arrangement { map, shapes, fences, relinks, reinsertions, moves_in_strips, .. } = &self.core;
        PlaneStats {
            shapes: shapes.len(),
            vertices: map.vertex_count(),
            cells: map.vertex_count() + map.edge_count() + 1,
            fences: fences.count(),
            relinks: *relinks,
            reinsertions: *reinsertions,
            moves_in_strips: *moves_in_strips,
        }
    }

    /// The bytes of all tables, spare room and outlines included. This visits every shape.
    pub fn memory_bytes(&self) -> usize {
        self.core.bytes() + bytes_of_table(&self.rows) + bytes_of(&self.keys) + self.changes.bytes()
    }

    /// Checks every invariant of the model. This visits all of it, and is meant for tests.
    pub fn validate(&self) -> Result<(), InvariantError> {
        super::map::ensure!(self.rows.len() == self.core.shapes.len(), "there are not as many keys as shapes");
        super::map::ensure!(
            self.rows.iter().all(|(&key, &shape)| self.key(shape) == key),
            "a key leads to another's shape"
        );
        self.core.validate()
    }

    #[inline]
    pub(crate) fn row(&self, key: K) -> Result<ShapeId, ShapeError> {
        self.rows.get(&key).copied().ok_or(ShapeError::UnknownShape)
    }

    #[inline]
    pub(crate) fn key(&self, shape: ShapeId) -> K {
        self.keys[shape.index()]
    }

    /// Whether they would collide if they met.
    #[inline]
    pub(super) fn interact(&self, a: ShapeId, b: ShapeId) -> bool {
        let ignores = |own, other| {
            self.ignored.get(&self.key(own)).is_some_and(|all| all.binary_search(&self.key(other)).is_ok())
        };
        self.core.shapes[a].layers.interacts_with(self.core.shapes[b].layers)
            && (self.ignored.is_empty() || !ignores(a, b) && !ignores(b, a))
    }

    pub(crate) fn keys_at(&self, place: Place) -> Vec<K> {
        let mut keys = Vec::new();
        self.core.for_each_shape_at(place, &mut |shape| keys.push(self.key(shape)));
        keys.sort_unstable();
        keys.dedup();
        keys
    }
}
