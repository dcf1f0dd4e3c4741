//! How a question gets the cells, with the visitors that it needs laid in them.

use glam::{DVec2, Vec2};

use super::PlaneModel;
use crate::exact::{MAX_STEPS, round};
use crate::model::{Key, RowId, ShapeError, SpaceFilter};
use crate::plane::laid::{Arrangement, Editor, OnRefusal, ShapeId};
use crate::plane::shape::Kind;
use crate::plane::visitors::{Laid, LaidGuard, Need, remembered};
use crate::trapezoids::Window;

impl<K: Key> PlaneModel<K> {
    /// The cells, with the visitors that a question needs.
    pub(crate) fn cells_for(&self, need: Need) -> Result<LaidGuard<'_>, ShapeError> {
        let (laid, result) = self.laid.caught_up(&self.shapes, self.laid_count(), need, false);
        result.map(|()| laid)
    }

    /// The cells, for [`Cell`](crate::plane::Cell)s to point into, and whether they have every visitor.
    pub(crate) fn lend_cells(&self) -> (LaidGuard<'_>, Result<(), ShapeError>) {
        self.laid.caught_up(&self.shapes, self.laid_count(), Need::ALL, true)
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
            let (max_crossings, mut distinct) = (laid.editor.max_crossings, operands.to_vec());
            drop(laid);
            distinct.sort_unstable();
            distinct.dedup();
            if distinct.iter().all(|&id| self.shapes[id].kind != Kind::Intricate) {
                let mut apart = Editor::new(self.grid, max_crossings);
                let forms: Vec<_> =
                    distinct.iter().map(|&id| (self.shapes[id].outline.clone(), self.shapes[id].pose())).collect();
                let mut shapes = vec![ShapeId::NONE; distinct.len()];
                for (index, outcome) in apart.insert_all(&forms, OnRefusal::Stop) {
                    shapes[index] = outcome?;
                }
                let shapes: Vec<_> =
                    operands.iter().map(|id| shapes[distinct.partition_point(|other| other < id)]).collect();
                return Ok(read(apart.cells(), &shapes));
            }
            let mut behind = self.laid.write();
            behind.catch_up(&self.shapes, self.laid_count(), |id| distinct.binary_search(&id).is_ok())?;
            laid = std::sync::RwLockWriteGuard::downgrade(behind);
        }
        let shapes: smallvec::SmallVec<[_; 4]> = operands.iter().map(|&id| laid.shape(id)).collect();
        Ok(read(laid.cells(), &shapes))
    }

    /// The test that `filter` stands for.
    #[inline]
    pub(crate) fn accepts<'a>(&'a self, laid: &'a Laid, filter: &'a SpaceFilter<K>) -> impl Fn(ShapeId) -> bool + 'a {
        remembered(|shape| {
            let row = &self.shapes[laid.owner(shape)];
            filter.accepts(row.key, row.layers)
        })
    }

    /// The part of a box that is in range, unless a corner is NaN or no part is.
    pub(crate) fn window(&self, corner: Vec2, opposite: Vec2) -> Option<Window> {
        if corner.is_nan() || opposite.is_nan() {
            return None;
        }
        let low = self.grid.to_steps(corner.min(opposite).into()).max(DVec2::splat(-MAX_STEPS));
        let high = self.grid.to_steps(corner.max(opposite).into()).min(DVec2::splat(MAX_STEPS));
        low.cmple(high).all().then(|| Window::rectangle(round(low), round(high)))
    }
}
