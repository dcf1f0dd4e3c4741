//! The cells of a model, and how they catch up with its visitors.
//!
//! - **Needs:** to be told of every edit of a visitor, by [`Laid::fall_behind`].
//! - **Works:** a question about the cells first lays a copy of each visitor that it takes notice of.
//!   Copies stay, and the next question relinks those that have moved. Questions take `&self`, so the
//!   cells are behind a lock. No thread holds it twice, or while it waits for the pool.
//! - **Keeps:** laid shapes are always where they belong. A copy may be behind, so every reader
//!   passes over the shapes that it did not ask for.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use glam::Affine2;

use crate::base::arena::Handle;
use crate::base::invariant::{InvariantError, ensure};
use crate::base::memory::{bytes_of, push_sparingly};
use crate::base::tasks;
use crate::model::{Key, RowId, ShapeError};
use crate::plane::laid::{Arrangement, ShapeId};
use crate::plane::model::{PlaneModel, Shapes};
use crate::plane::shape::{Kind, Outline2d};

/// After this many frames with no question about the cells, a visitor that moves loses its copy.
const IDLE_FRAMES: u32 = 120;
/// The most needs that are remembered between two edits.
const MAX_NEEDS: usize = 16;

/// The visitors that a question takes notice of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Need {
    pub mask: u32,
    pub has_rounds: bool,
}

impl Need {
    pub const ALL: Self = Self { mask: u32::MAX, has_rounds: true };
}

/// What the cells have of one shape.
#[derive(Clone, Copy, Debug)]
struct Presence {
    /// `NONE` if they have nothing.
    shape: ShapeId,
    /// Whether it is a visitor whose copy is missing or out of date.
    is_behind: bool,
    /// Whether it is in [`Laid::behind`], which it may stay in after it has caught up.
    is_listed: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Laid {
    pub core: Arrangement,
    /// By [`ShapeId`].
    owners: Vec<RowId>,
    /// By [`RowId`].
    presences: Vec<Presence>,
    behind: Vec<RowId>,
    /// What came of catching up since the last edit.
    met: Vec<(Need, Result<(), ShapeError>)>,
    /// Whether a user may hold a [`Cell`](super::Cell), so that nothing may change until the next edit.
    is_lent: bool,
    /// For how many more frames copies are kept.
    frames_to_keep: u32,
}

impl Laid {
    #[inline]
    pub fn shape(&self, id: RowId) -> ShapeId {
        self.presences.get(id.index()).map_or(ShapeId::NONE, |presence| presence.shape)
    }

    #[inline]
    pub fn owner(&self, shape: ShapeId) -> RowId {
        self.owners[shape.index()]
    }

    #[inline]
    pub fn is_behind(&self, id: RowId) -> bool {
        self.presences[id.index()].is_behind
    }

    #[inline]
    fn presence(&mut self, id: RowId) -> &mut Presence {
        while self.presences.len() <= id.index() {
            push_sparingly(&mut self.presences, Presence { shape: ShapeId::NONE, is_behind: false, is_listed: false });
        }
        &mut self.presences[id.index()]
    }

    /// Notes that `shape` is the row `id` as it is now.
    pub fn link(&mut self, id: RowId, shape: ShapeId) {
        while self.owners.len() <= shape.index() {
            push_sparingly(&mut self.owners, id);
        }
        self.owners[shape.index()] = id;
        let presence = self.presence(id);
        (presence.shape, presence.is_behind) = (shape, false);
    }

    /// Puts a shape in the cells, or brings what they have of it up to date.
    pub fn lay(&mut self, id: RowId, outline: &Outline2d, pose: Affine2) -> Result<(), ShapeError> {
        let (mut shape, mut result) = (self.shape(id), Ok(()));
        if shape == ShapeId::NONE {
            shape = self.core.insert(outline.clone(), pose)?;
        } else if self.core.shapes[shape].outline.as_ref().is_some_and(|own| Arc::ptr_eq(&own.0, &outline.0)) {
            self.core.move_batch(&[(shape, pose.to_cols_array())], |_, error| result = Err(error));
        } else {
            result = self.core.reshape(shape, outline.clone(), pose);
        }
        result.map(|()| self.link(id, shape))
    }

    /// Takes a shape out of the cells, if they have it.
    pub fn lift(&mut self, id: RowId) {
        let presence = self.presence(id);
        presence.is_behind = false;
        if let Some(shape) = std::mem::replace(&mut presence.shape, ShapeId::NONE).get() {
            self.core.remove(shape);
        }
    }

    /// Notes that a visitor is new, or has moved.
    #[inline]
    pub fn fall_behind(&mut self, id: RowId) {
        if self.frames_to_keep == 0 && self.shape(id) != ShapeId::NONE {
            self.lift(id);
        }
        let presence = self.presence(id);
        presence.is_behind = true;
        if !std::mem::replace(&mut presence.is_listed, true) {
            self.behind.push(id);
        }
    }

    pub fn end_frame(&mut self) {
        self.frames_to_keep = self.frames_to_keep.saturating_sub(1);
    }

    /// Lifts the copies of all visitors, whose crossings must not get an edit refused. False if there are none.
    pub fn lift_copies<K: Key>(&mut self, shapes: &Shapes<K>) -> bool {
        let copies = shapes.rows().filter(|row| !row.is_laid && self.shape(row.id) != ShapeId::NONE);
        let copies: Vec<_> = copies.map(|row| row.id).collect();
        for &id in &copies {
            self.lift(id);
            self.fall_behind(id);
        }
        self.met.clear();
        !copies.is_empty()
    }

    /// Whether the cells hold any copy of a visitor, given how many shapes are laid.
    pub fn has_copies(&self, laid: usize) -> bool {
        self.core.shapes.len() > laid
    }

    /// Lays copies of the visitors that are `wanted`, as far as the limit on crossings lets it.
    fn catch_up<K: Key>(
        &mut self,
        shapes: &Shapes<K>,
        laid: usize,
        wanted: impl Fn(RowId) -> bool,
    ) -> Result<(), ShapeError> {
        self.frames_to_keep = IDLE_FRAMES;
        let had_copies = self.has_copies(laid);
        // A thread that waits for the pool takes on other tasks, which may want this lock.
        tasks::alone(|| {
            let result = self.lay_copies(shapes, &wanted);
            if result.is_err() && had_copies && !self.is_lent && self.lift_copies(shapes) {
                return self.lay_copies(shapes, &wanted);
            }
            result
        })
    }

    fn lay_copies<K: Key>(&mut self, shapes: &Shapes<K>, wanted: impl Fn(RowId) -> bool) -> Result<(), ShapeError> {
        let Self { behind, presences, .. } = self;
        behind.retain(|id| {
            let presence = &mut presences[id.index()];
            presence.is_listed = presence.is_behind;
            presence.is_listed
        });
        let mut due: Vec<_> = behind.iter().copied().filter(|&id| wanted(id)).collect();
        if self.is_lent && !due.is_empty() {
            return Err(ShapeError::TooManyCrossings(self.core.max_crossings));
        }
        let moves: Vec<_> =
            due.iter().filter_map(|&id| Some((self.shape(id).get()?, shapes[id].pose().to_cols_array()))).collect();
        let mut stuck = Vec::new();
        self.core.move_all(&moves, |shape, _| stuck.push(shape));
        moves.iter().for_each(|&(shape, _)| self.link(self.owner(shape), shape));
        for id in stuck.into_iter().map(|shape| self.owner(shape)).collect::<Vec<_>>() {
            self.lift(id);
            self.fall_behind(id);
        }
        due.retain(|&id| self.is_behind(id));
        let forms: Vec<_> = due.iter().map(|&id| (shapes[id].outline.clone(), shapes[id].pose())).collect();
        let mut result = Ok(());
        for (index, outcome) in self.core.insert_all(&forms, true) {
            match outcome {
                Ok(shape) => self.link(due[index], shape),
                Err(error) => result = Err(error),
            }
        }
        self.core.contact_changes = Vec::new();
        result
    }

    fn outcome(&self, need: Need) -> Option<Result<(), ShapeError>> {
        let covers =
            |met: Need| met.has_rounds >= need.has_rounds && (met.mask == u32::MAX || need.mask & !met.mask == 0);
        self.met.iter().find(|(met, result)| *met == need || result.is_ok() && covers(*met)).map(|met| met.1.clone())
    }

    pub fn bytes(&self) -> usize {
        self.core.bytes() + bytes_of(&self.owners) + bytes_of(&self.presences) + bytes_of(&self.behind)
    }

    /// Checks that the cells have each shape as it is, but for the visitors that are behind.
    pub fn validate<K: Key>(&self, shapes: &Shapes<K>) -> Result<(), InvariantError> {
        let mut present = 0;
        for row in shapes.rows() {
            let (key, Presence { shape, is_behind, is_listed }) = (row.key, self.presences[row.id.index()]);
            ensure!(!is_behind || is_listed && !row.is_laid, "{key:?} is wrongly behind");
            ensure!(row.is_laid || row.kind != Kind::Intricate, "{key:?} cannot be a visitor");
            ensure!(shapes.is_laid(row.id) == row.is_laid_polygon(), "{key:?} is in the wrong tree");
            ensure!(is_behind || shape != ShapeId::NONE, "{key:?} is missing from the cells");
            if shape != ShapeId::NONE {
                let own = &self.core.shapes[shape];
                ensure!(
                    self.owner(shape) == row.id && own.outline.as_ref() == Some(&row.outline),
                    "{key:?} is another's"
                );
                ensure!(is_behind || own.pose == row.pose().to_cols_array(), "{key:?} is laid at another pose");
                present += 1;
            }
        }
        ensure!(present == self.core.shapes.len(), "the cells hold a stray shape");
        self.core.validate()
    }
}

pub(crate) type LaidGuard<'a> = RwLockReadGuard<'a, Laid>;

#[derive(Debug, Default)]
pub(crate) struct LaidLock(RwLock<Laid>);

impl Clone for LaidLock {
    fn clone(&self) -> Self {
        Self(RwLock::new(self.read().clone()))
    }
}

impl LaidLock {
    #[inline]
    pub fn read(&self) -> LaidGuard<'_> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Laid> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// The cells, for an edit of the model.
    #[inline]
    pub fn edit(&mut self) -> &mut Laid {
        let laid = self.0.get_mut().unwrap_or_else(PoisonError::into_inner);
        laid.met.clear();
        laid.is_lent = false;
        laid
    }
}

impl<K: Key> PlaneModel<K> {
    /// The cells, with the visitors that a question needs.
    pub(crate) fn cells_for(&self, need: Need) -> Result<LaidGuard<'_>, ShapeError> {
        let laid = self.laid.read();
        if let Some(result) = laid.outcome(need) {
            return result.map(|()| laid);
        }
        drop(laid);
        let mut laid = self.laid.write();
        self.meet_need(&mut laid, need).map(|()| RwLockWriteGuard::downgrade(laid))
    }

    /// The cells, for [`Cell`](super::Cell)s to point into, and whether they have every visitor.
    pub(crate) fn lend_cells(&self) -> (LaidGuard<'_>, Result<(), ShapeError>) {
        let laid = self.laid.read();
        if let Some(result) = laid.outcome(Need::ALL).filter(|_| laid.is_lent) {
            return (laid, result);
        }
        drop(laid);
        let mut laid = self.laid.write();
        let result = self.meet_need(&mut laid, Need::ALL);
        laid.is_lent = true;
        (RwLockWriteGuard::downgrade(laid), result)
    }

    fn meet_need(&self, laid: &mut Laid, need: Need) -> Result<(), ShapeError> {
        laid.outcome(need).unwrap_or_else(|| {
            let is_wanted = |id: RowId| {
                let row = &self.shapes[id];
                row.layers.is_in(need.mask) && (need.has_rounds || row.round().is_none())
            };
            let result = laid.catch_up(&self.shapes, self.laid_count(), is_wanted);
            laid.met.truncate(MAX_NEEDS);
            laid.met.push((need, result.clone()));
            result
        })
    }

    /// Calls `read` with cells that hold `operands`, and with what those are called there. Small
    /// shapes with a visitor among them are laid apart, in cells of their own.
    pub(crate) fn with_cells_of<R>(
        &self,
        operands: &[RowId],
        read: impl FnOnce(&Arrangement, &[ShapeId]) -> R,
    ) -> Result<R, ShapeError> {
        let mut laid = self.laid.read();
        if operands.iter().any(|&id| laid.is_behind(id)) {
            let (max_crossings, mut distinct) = (laid.core.max_crossings, operands.to_vec());
            drop(laid);
            distinct.sort_unstable();
            distinct.dedup();
            if distinct.iter().all(|&id| self.shapes[id].kind != Kind::Intricate) {
                let mut apart = Arrangement { grid: self.grid, max_crossings, ..Arrangement::default() };
                let forms: Vec<_> =
                    distinct.iter().map(|&id| (self.shapes[id].outline.clone(), self.shapes[id].pose())).collect();
                let mut shapes = vec![ShapeId::NONE; distinct.len()];
                for (index, outcome) in apart.insert_all(&forms, true) {
                    shapes[index] = outcome?;
                }
                let shapes: Vec<_> =
                    operands.iter().map(|id| shapes[distinct.partition_point(|other| other < id)]).collect();
                return Ok(read(&apart, &shapes));
            }
            let mut behind = self.laid.write();
            behind.catch_up(&self.shapes, self.laid_count(), |id| distinct.binary_search(&id).is_ok())?;
            laid = RwLockWriteGuard::downgrade(behind);
        }
        let shapes: smallvec::SmallVec<[_; 4]> = operands.iter().map(|&id| laid.shape(id)).collect();
        Ok(read(&laid.core, &shapes))
    }
}
