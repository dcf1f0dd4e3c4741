//! Which shapes a question takes notice of.

use smallvec::SmallVec;

use super::layers::Layers;
use super::registry::{Key, Row, RowId};
use super::sliding::Blockers;

/// Which shapes a question takes notice of. By default, all.
///
/// # Predicates
///
/// A question whose answer cannot be filtered afterwards, such as the first hit of a ray, has a twin whose
/// name ends in `_predicate`. That also takes a function that says whether a shape counts, and may borrow what
/// it likes. It is called any number of times for a shape, and must give the same answer each time. It may look
/// up keys, poses and layers, but must ask the 2D model nothing else, as the cells may be locked meanwhile.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SpaceFilter<K> {
    mask: u32,
    excluded: SmallVec<[K; 2]>,
}

impl<K> Default for SpaceFilter<K> {
    fn default() -> Self {
        Self { mask: u32::MAX, excluded: SmallVec::new() }
    }
}

impl<K: Key> SpaceFilter<K> {
    /// Only shapes on one of the layers in `mask`.
    pub fn from_mask(mask: u32) -> Self {
        Self::default().with_mask(mask)
    }

    /// All shapes but these.
    pub fn from_excluded_entities(entities: impl IntoIterator<Item = K>) -> Self {
        Self::default().with_excluded_entities(entities)
    }

    /// The same, but only for shapes on one of the layers in `mask`.
    pub fn with_mask(self, mask: u32) -> Self {
        Self { mask, ..self }
    }

    /// The same, less these shapes too.
    pub fn with_excluded_entities(mut self, entities: impl IntoIterator<Item = K>) -> Self {
        self.excluded.extend(entities);
        self.excluded.sort_unstable();
        self
    }

    pub(crate) fn mask(&self) -> u32 {
        self.mask
    }

    #[inline]
    pub(crate) fn accepts(&self, key: K, layers: Layers) -> bool {
        layers.is_in(self.mask) && self.excluded.binary_search(&key).is_err()
    }
}

/// The shapes that one search looks at: those of a [`SpaceFilter`], narrowed by what is searched for.
pub(crate) struct Scope<'a, K, T> {
    mask: u32,
    excluded: &'a [K],
    /// Only the shapes that would collide with this one.
    mover: Option<&'a Row<K, T>>,
    /// Only this shape.
    pub(super) only: Option<RowId>,
    /// None of these shapes, which are in order.
    skipped: &'a [RowId],
    predicate: Option<&'a dyn Fn(K) -> bool>,
    /// Only the shapes that stop a slide of `mover`.
    blockers: Option<&'a Blockers>,
}

impl<K, T> Clone for Scope<'_, K, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, T> Copy for Scope<'_, K, T> {}

impl<'a, K: Key, T> Scope<'a, K, T> {
    pub const ALL: Self =
        Self { mask: u32::MAX, excluded: &[], mover: None, only: None, skipped: &[], predicate: None, blockers: None };

    #[inline]
    pub fn of(filter: &'a SpaceFilter<K>) -> Self {
        Self { mask: filter.mask, excluded: &filter.excluded, ..Self::ALL }
    }

    /// One shape, whatever its layers.
    pub fn only(shape: RowId) -> Self {
        Self { only: Some(shape), ..Self::ALL }
    }

    /// Of these, the shapes that `mover` could collide with.
    #[inline]
    pub fn stopping(self, mover: &'a Row<K, T>) -> Self {
        Self { mover: Some(mover), ..self }
    }

    /// Of these, the shapes that stop a slide of `mover`.
    pub fn blocking(self, mover: &'a Row<K, T>, blockers: &'a Blockers) -> Self {
        Self { blockers: Some(blockers), ..self.stopping(mover) }
    }

    /// Of these, the shapes that pass a user's test.
    pub fn passing(self, predicate: &'a dyn Fn(K) -> bool) -> Self {
        Self { predicate: Some(predicate), ..self }
    }

    pub fn mask(&self) -> u32 {
        self.mask
    }

    /// Of these, all but the `skipped`, which are in order.
    pub fn skipping(self, skipped: &'a [RowId]) -> Self {
        Self { skipped, ..self }
    }

    /// Whether a shape with some of these layers could be accepted.
    #[inline]
    pub(super) fn may_accept(&self, layers: Layers) -> bool {
        layers.is_in(self.mask) && self.mover.is_none_or(|mover| mover.layers.interacts_with(layers))
    }

    #[inline]
    pub fn accepts(&self, row: &Row<K, T>) -> bool {
        row.layers.is_in(self.mask)
            && self.excluded.binary_search(&row.key).is_err()
            && self.mover.is_none_or(|mover| mover.interacts_with(row))
            && self.only.is_none_or(|only| only == row.id)
            && self.skipped.binary_search(&row.id).is_err()
            && self.blockers.zip(self.mover).is_none_or(|(blockers, mover)| blockers.accepts(mover.key, row))
            && self.predicate.is_none_or(|predicate| predicate(row.key))
    }
}
