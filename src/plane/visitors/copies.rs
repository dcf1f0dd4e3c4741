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
use crate::plane::laid::{Arrangement, Editor, OnRefusal, ShapeId};
use crate::plane::shape::{Kind, Outline2d, Shapes};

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

/// The cells, and what they have of each of the model's shapes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Laid {
    pub editor: Editor,
    /// By [`ShapeId`].
    owners: Vec<RowId>,
    /// By [`RowId`].
    presences: Vec<Presence>,
    behind: Vec<RowId>,
    /// What came of catching up since the last edit.
    met: Vec<(Need, Result<(), ShapeError>)>,
    /// Whether a user may hold a `Cell`, so that nothing may change until the next edit.
    is_lent: bool,
    /// For how many more frames copies are kept.
    frames_to_keep: u32,
}

impl Laid {
    #[inline]
    pub fn cells(&self) -> &Arrangement {
        self.editor.cells()
    }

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

    /// Puts a shape in the cells, or brings what they have of it up to date. The caller takes its contacts afresh.
    pub fn lay(&mut self, id: RowId, outline: &Outline2d, pose: Affine2) -> Result<(), ShapeError> {
        let is_same = |laid: &Outline2d| Arc::ptr_eq(&laid.0, &outline.0);
        let result = match self.shape(id).get() {
            None => self.editor.insert(outline.clone(), pose),
            Some(shape) if self.cells().shapes[shape].outline.as_ref().is_some_and(is_same) => {
                let refused = self.editor.move_all(&[(shape, pose.to_cols_array())]);
                if refused.is_empty() { Ok(shape) } else { Err(self.editor.too_many_crossings()) }
            }
            Some(shape) => self.editor.reshape(shape, outline.clone(), pose).map(|()| shape),
        };
        self.editor.clear_flips();
        result.map(|shape| self.link(id, shape))
    }

    /// Takes a shape out of the cells, if they have it.
    pub fn lift(&mut self, id: RowId) {
        let presence = self.presence(id);
        presence.is_behind = false;
        if let Some(shape) = std::mem::replace(&mut presence.shape, ShapeId::NONE).get() {
            self.editor.remove(shape);
            self.editor.clear_flips();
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
        self.cells().shapes.len() > laid
    }

    /// Lays copies of the visitors that are `wanted`, as far as the limit on crossings lets it.
    pub fn catch_up<K: Key>(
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
            return Err(self.editor.too_many_crossings());
        }
        let moves: Vec<_> =
            due.iter().filter_map(|&id| Some((self.shape(id).get()?, shapes[id].pose().to_cols_array()))).collect();
        // A copy that cannot be moved is lifted, and tried again below with the new ones.
        let stuck: Vec<_> = self.editor.move_all(&moves).into_iter().map(|shape| self.owner(shape)).collect();
        moves.iter().for_each(|&(shape, _)| self.link(self.owner(shape), shape));
        for id in stuck {
            self.lift(id);
            self.fall_behind(id);
        }
        due.retain(|&id| self.is_behind(id));
        let forms: Vec<_> = due.iter().map(|&id| (shapes[id].outline.clone(), shapes[id].pose())).collect();
        let mut result = Ok(());
        for (index, outcome) in self.editor.insert_all(&forms, OnRefusal::Stop) {
            match outcome {
                Ok(shape) => self.link(due[index], shape),
                Err(error) => result = Err(error),
            }
        }
        // The pairs of visitors do not come from the cells.
        self.editor.clear_flips();
        result
    }

    /// What came of catching up for `need` since the last edit, or for a need that includes it.
    fn outcome(&self, need: Need) -> Option<Result<(), ShapeError>> {
        let covers =
            |met: Need| met.has_rounds >= need.has_rounds && (met.mask == u32::MAX || need.mask & !met.mask == 0);
        self.met
            .iter()
            .find(|(met, result)| *met == need || result.is_ok() && covers(*met))
            .map(|(_, result)| result.clone())
    }

    pub fn bytes(&self) -> usize {
        self.editor.bytes() + bytes_of(&self.owners) + bytes_of(&self.presences) + bytes_of(&self.behind)
    }

    /// Checks that the cells have each shape as it is, but for the visitors that are behind.
    pub fn validate<K: Key>(&self, shapes: &Shapes<K>) -> Result<(), InvariantError> {
        let mut present = 0;
        for row in shapes.rows() {
            let (key, Presence { shape, is_behind, is_listed }) = (row.key, self.presences[row.id.index()]);
            ensure!(!is_behind || is_listed && !row.is_laid, "{key:?} is wrongly behind");
            ensure!(row.is_laid || row.kind != Kind::Intricate, "{key:?} cannot be a visitor");
            ensure!(shapes.is_paired_by_cells(row.id) == row.is_laid_polygon(), "{key:?} is in the wrong tree");
            ensure!(is_behind || shape != ShapeId::NONE, "{key:?} is missing from the cells");
            if shape != ShapeId::NONE {
                let laid = &self.cells().shapes[shape];
                ensure!(
                    self.owner(shape) == row.id && laid.outline.as_ref() == Some(&row.outline),
                    "{key:?} is another's"
                );
                ensure!(is_behind || laid.pose == row.pose().to_cols_array(), "{key:?} is laid at another pose");
                present += 1;
            }
        }
        ensure!(present == self.cells().shapes.len(), "the cells hold a stray shape");
        self.cells().validate()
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

    pub fn write(&self) -> RwLockWriteGuard<'_, Laid> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// The cells, once they have caught up with the visitors of `need`, and whether they could. If they are
    /// `lent`, they then stay as they are until the next edit. `laid_count` of the `shapes` are laid.
    pub fn caught_up<K: Key>(
        &self,
        shapes: &Shapes<K>,
        laid_count: usize,
        need: Need,
        lent: bool,
    ) -> (LaidGuard<'_>, Result<(), ShapeError>) {
        let laid = self.read();
        if let Some(result) = laid.outcome(need)
            && (laid.is_lent || !lent)
        {
            return (laid, result);
        }
        drop(laid);
        // Another thread may have done the work while this one waited for the lock.
        let mut laid = self.write();
        let result = laid.outcome(need).unwrap_or_else(|| {
            let is_wanted =
                |id| shapes[id].layers.is_in(need.mask) && (need.has_rounds || shapes[id].round().is_none());
            let result = laid.catch_up(shapes, laid_count, is_wanted);
            laid.met.truncate(MAX_NEEDS);
            laid.met.push((need, result.clone()));
            result
        });
        laid.is_lent |= lent;
        (RwLockWriteGuard::downgrade(laid), result)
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
