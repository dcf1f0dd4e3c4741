//! Carving a shape, and adding to it, in place.
//!
//! - **Needs:** a shape whose rings all have its inside on one side. Its first edit makes it so.
//! - **Works:** the tool is laid in the map like any shape. The covers then say which edges within it
//!   must bound the shape afterwards, and only the segments that change are lifted and laid again.
//! - **Keeps** the index of every corner that stays, so that the cost follows the tool and not the shape.

mod carver;
mod pieces;
mod rewire;
mod slivers;

use std::sync::LazyLock;

use glam::{Affine2, DVec2};

use super::model::PlaneModel;
use super::shape::{Outline2d, check_fit};
use crate::bvh::{Aabb, Aabb2};
use crate::model::{Key, RowId, ShapeError};
use carver::Carver;

/// What a carve or an addition did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Carved {
    /// Whether the shape's outline changed.
    pub changed: bool,
    /// Whether the tool now borders on separate pieces of the shape. They stay one shape until
    /// [`PlaneModel::take_loose_pieces`] takes them.
    pub fell_apart: bool,
    /// Whether nothing is left. The shape stays in the model, and can be added to.
    pub is_empty: bool,
}

impl<K: Key> PlaneModel<K> {
    /// Cuts what `tool` fills at `pose` out of a filled shape. The shape can still be moved.
    ///
    /// The cost follows the tool and the segments that it cuts; only the first edit of a shape
    /// reads and copies all of its outline. New corners are snapped to the grid. A wall that would
    /// be left thinner than the rounding of the coordinates is cut away too. A round shape or tool
    /// counts as its stand-in.
    pub fn carve(&mut self, key: K, tool: &Outline2d, pose: Affine2) -> Result<Carved, ShapeError> {
        self.apply_tool(key, tool, pose, false)
    }

    /// Adds what `tool` fills at `pose` to a filled shape. Otherwise as [`Self::carve`].
    pub fn add_to(&mut self, key: K, tool: &Outline2d, pose: Affine2) -> Result<Carved, ShapeError> {
        self.apply_tool(key, tool, pose, true)
    }

    fn apply_tool(&mut self, key: K, tool: &Outline2d, pose: Affine2, adds: bool) -> Result<Carved, ShapeError> {
        let id = self.shapes.id(key)?;
        let (outline, own_pose) = (&self.shapes[id].outline, self.shapes[id].pose());
        if tool.fill().is_none() || outline.fill().is_none() {
            return Err(ShapeError::NotFilled);
        }
        check_fit(&self.grid, tool, pose)?;
        let visitor = (!self.shapes[id].is_laid).then(|| outline.clone());
        self.edit_outline(id, |model, changed| {
            model.edit_cells(|laid| {
                if let Some(outline) = &visitor {
                    laid.lay(id, outline, own_pose)?;
                }
                Carver { shape: laid.shape(id), editor: &mut laid.editor, changed }.carve(tool, pose, adds)
            })
        })
    }

    /// Makes an edit of a shape's outline in the cells, and has the rest of the model follow. `edit`
    /// grows a box, in steps, round all that it changes.
    fn edit_outline<R>(&mut self, id: RowId, edit: impl FnOnce(&mut Self, &mut Aabb2) -> R) -> R {
        static PLACEHOLDER: LazyLock<Option<Outline2d>> = LazyLock::new(|| Outline2d::points([DVec2::ZERO]).ok());
        let (was_carved, pose) = (self.shapes[id].outline.0.carving.is_some(), self.shapes[id].pose());
        if was_carved && let Some(placeholder) = PLACEHOLDER.clone() {
            // The cells must have the only reference to the outline, or they would copy all of it.
            self.shapes[id].outline = placeholder;
        }
        let mut changed = Aabb::EMPTY;
        let result = edit(self, &mut changed);
        let laid = self.laid.edit();
        let outline = laid.shape(id).get().and_then(|shape| laid.cells().shapes[shape].outline.clone());
        let Some(outline) = outline.filter(|outline| outline.0.carving.is_some()) else { return result };
        self.shapes[id].outline = outline;
        if was_carved {
            self.take_laid_contacts();
            if !changed.is_empty() {
                self.update_contacts_in(id, changed);
            }
        } else {
            // It is intricate from now on, so it is laid, and all its contacts are taken afresh.
            laid.editor.clear_flips();
            self.place(id, pose);
            self.set_laid(id, true);
            self.update_contacts();
        }
        result
    }

    /// Takes the pieces that carving has cut loose out of a shape, all but the largest. Each is in
    /// the shape's own coordinates, so it lies where it was at the shape's pose. The cost follows
    /// the pieces that are taken.
    pub fn take_loose_pieces(&mut self, key: K) -> Result<Vec<Outline2d>, ShapeError> {
        let id = self.shapes.id(key)?;
        if self.shapes[id].outline.0.carving.is_none() {
            return Ok(Vec::new());
        }
        Ok(self.edit_outline(id, |model, changed| {
            let laid = model.laid.edit();
            Carver { shape: laid.shape(id), editor: &mut laid.editor, changed }.take_loose_pieces()
        }))
    }
}
