//! Inserting, reshaping and removing the shapes of a model, and changing their rules.
//!
//! The pairs of two laid polygons come from the cells. All others are found through the BVH.

use glam::{Affine2, Vec2};
use rustc_hash::FxHashSet;

use super::PlaneModel;
use crate::base::scratch::List;
use crate::bvh::Aabb2;
use crate::exact::Grid;
use crate::model::{Key, Layers, RowId, Rules, Scope, ShapeError};
use crate::plane::laid::{OnRefusal, ShapeId};
use crate::plane::shape::{Figure, Kind, Outline2d, PlaneRow, Shapes, check_fit};
use crate::plane::visitors::{Laid, LaidLock, Surroundings};

/// A thread looks for the contacts of about this many shapes at a time.
const SHAPES_PER_RUN: usize = 256;

impl<K: Key> PlaneModel<K> {
    /// Adds a shape under a new key.
    pub fn insert(&mut self, key: K, outline: Outline2d, pose: Affine2) -> Result<(), ShapeError> {
        if self.contains(key) {
            return Err(ShapeError::DuplicateShape);
        }
        check_fit(&self.grid, &outline, pose)?;
        let shape = match self.starts_laid(&outline) {
            true => Some(self.edit_cells(|laid| laid.editor.insert(outline.clone(), pose))?),
            false => None,
        };
        self.add(key, outline, pose, Layers::default(), shape);
        if shape.is_some() {
            self.take_laid_contacts();
        }
        self.update_contacts();
        Ok(())
    }

    /// Adds many shapes, in an order that keeps neighbours close in memory. That is faster than
    /// [`Self::insert`], now and later. Returns those that were refused; the others are in.
    pub fn insert_all(&mut self, shapes: impl IntoIterator<Item = (K, Outline2d, Affine2)>) -> Vec<(K, ShapeError)> {
        // The user's iterator may panic, so it runs to its end before anything changes.
        let shapes: Vec<_> = shapes.into_iter().collect();
        self.insert_on_layers(shapes.into_iter().map(|(key, outline, pose)| (key, outline, pose, Layers::default())))
    }

    /// As [`Self::insert_all`]. Shapes that start on their layers never pay for the pairs that they ignore.
    pub(crate) fn insert_on_layers(
        &mut self,
        shapes: impl Iterator<Item = (K, Outline2d, Affine2, Layers)>,
    ) -> Vec<(K, ShapeError)> {
        let (mut refused, mut rules, mut forms, mut waiting) =
            (Vec::new(), Vec::new(), Vec::new(), FxHashSet::default());
        self.shapes.reserve(shapes.size_hint().0);
        for (key, outline, pose, layers) in shapes {
            if self.contains(key) || waiting.contains(&key) {
                refused.push((key, ShapeError::DuplicateShape));
            } else if let Err(error) = check_fit(&self.grid, &outline, pose) {
                refused.push((key, error));
            } else if self.starts_laid(&outline) {
                waiting.insert(key);
                rules.push((key, layers));
                forms.push((outline, pose));
            } else {
                self.add(key, outline, pose, layers, None);
            }
        }
        if !forms.is_empty() {
            let mut crowded_out = Vec::new();
            for (index, outcome) in self.laid.edit().editor.insert_all(&forms, OnRefusal::GoOn) {
                let ((key, layers), (outline, pose)) = (rules[index], forms[index].clone());
                match outcome {
                    Ok(shape) => self.add(key, outline, pose, layers, Some(shape)),
                    Err(error) => crowded_out.push(((key, outline, pose, layers), error)),
                }
            }
            self.take_laid_contacts();
            if !crowded_out.is_empty() && self.lift_copies() {
                let again: Vec<_> = crowded_out.drain(..).map(|entry| entry.0).collect();
                refused.extend(self.insert_on_layers(again.into_iter()));
            }
            refused.extend(crowded_out.into_iter().map(|((key, ..), error)| (key, error)));
        }
        self.update_contacts();
        refused
    }

    fn starts_laid(&self, outline: &Outline2d) -> bool {
        self.must_lay(outline) || outline.0.kind == Kind::Concave
    }

    /// Adds the row of a visitor, or of a `shape` that has just been laid.
    fn add(&mut self, key: K, outline: Outline2d, pose: Affine2, layers: Layers, shape: Option<ShapeId>) {
        let mut figure = Figure::new(&self.grid, outline, pose);
        figure.is_laid = shape.is_some();
        let (aabb, is_laid_polygon) = (figure.bounds(&self.grid).to_f32(), figure.is_laid_polygon());
        let id = self.shapes.add(key, layers, figure, aabb, is_laid_polygon);
        match shape {
            Some(shape) => self.laid.edit().link(id, shape),
            None => {
                self.visitors.count += 1;
                self.note_visit(id);
            }
        }
    }

    /// Removes a shape.
    pub fn remove(&mut self, key: K) -> Result<(), ShapeError> {
        let id = self.shapes.id(key)?;
        self.visitors.count -= usize::from(!self.shapes[id].is_laid);
        self.laid.edit().lift(id);
        self.shapes.remove(id);
        Ok(())
    }

    /// Gives a shape a new outline and pose. Collisions that go on are not broken by it.
    pub fn reshape(&mut self, key: K, outline: Outline2d, pose: Affine2) -> Result<(), ShapeError> {
        let id = self.shapes.id(key)?;
        check_fit(&self.grid, &outline, pose)?;
        let is_laid = self.starts_laid(&outline);
        if is_laid {
            self.edit_cells(|laid| laid.lay(id, &outline, pose))?;
        }
        self.shapes[id].outline = outline;
        self.place(id, pose);
        self.set_laid(id, is_laid);
        if !is_laid {
            self.laid.edit().lift(id);
            self.note_visit(id);
        }
        self.update_contacts();
        Ok(())
    }

    /// Sets which shapes it collides with, and which filtered queries find it.
    pub fn set_layers(&mut self, key: K, layers: Layers) -> Result<(), ShapeError> {
        let id = self.shapes.id(key)?;
        if self.shapes.set_class(id, layers, self.shapes.is_paired_by_cells(id)) {
            self.review_laid_contacts(id);
            self.update_contacts();
        }
        Ok(())
    }

    /// Sets the shapes that it never collides with, whatever their layers. They need not be in the
    /// model yet.
    pub fn set_ignored(&mut self, key: K, ignored: impl IntoIterator<Item = K>) -> Result<(), ShapeError> {
        self.set_rules(key, self.shapes.rules(key)?.with_ignored(ignored))
    }

    /// Makes it a part of a body, or of none. The parts of one body never collide with each other. `body` is
    /// any key, such as that of the main part.
    pub fn set_body(&mut self, key: K, body: Option<K>) -> Result<(), ShapeError> {
        self.set_rules(key, Rules { body, ..self.shapes.rules(key)? })
    }

    /// The body that a shape is a part of.
    pub fn body(&self, key: K) -> Option<K> {
        self.shapes.row(key).ok()?.rules()?.body
    }

    /// Sets whether it is a sensor, which collides as before, but stops no slide and no character.
    pub fn set_sensor(&mut self, key: K, is_sensor: bool) -> Result<(), ShapeError> {
        self.set_rules(key, Rules { is_sensor, ..self.shapes.rules(key)? })
    }

    /// Makes it stop only the slides and characters that come from one `side`, which is a direction in its
    /// own coordinates. They pass through from any other. It collides as before. `None` makes it solid again.
    pub fn set_one_way(&mut self, key: K, side: Option<Vec2>) -> Result<(), ShapeError> {
        self.set_rules(key, self.shapes.rules(key)?.with_one_way(side.map(|side| side.as_dvec2().extend(0.0)))?)
    }

    pub(crate) fn set_rules(&mut self, key: K, rules: Rules<K>) -> Result<(), ShapeError> {
        let id = self.shapes.id(key)?;
        if self.shapes.set_rules(id, rules) {
            self.review_laid_contacts(id);
            self.update_contacts();
        }
        Ok(())
    }

    /// Gives a row its pose, and the BVH its box.
    #[inline]
    pub(crate) fn place(&mut self, id: RowId, pose: Affine2) {
        let row = &mut self.shapes[id];
        row.set_pose(&self.grid, pose);
        let aabb = row.bounds(&self.grid).to_f32();
        self.shapes.set_aabb(id, aabb);
    }

    /// Makes a shape a visitor, or one that is laid, which the cells must have as it is.
    pub(crate) fn set_laid(&mut self, id: RowId, is_laid: bool) {
        let row = &mut self.shapes[id];
        self.visitors.count = self.visitors.count + usize::from(row.is_laid) - usize::from(is_laid);
        row.is_laid = is_laid;
        let (layers, is_laid_polygon) = (row.layers, row.is_laid_polygon());
        self.shapes.set_class(id, layers, is_laid_polygon);
        self.review_laid_contacts(id);
    }

    /// Makes an edit of the cells. If it makes too many crossings, it is tried again without the
    /// copies of visitors, which must never get an edit refused.
    pub(crate) fn edit_cells<R>(
        &mut self,
        mut edit: impl FnMut(&mut Laid) -> Result<R, ShapeError>,
    ) -> Result<R, ShapeError> {
        match edit(self.laid.edit()) {
            Err(ShapeError::TooManyCrossings(_)) if self.lift_copies() => edit(self.laid.edit()),
            result => result,
        }
    }

    /// Lifts the copies of visitors. False if there are none.
    pub(crate) fn lift_copies(&mut self) -> bool {
        let (count, laid) = (self.laid_count(), self.laid.edit());
        laid.has_copies(count) && laid.lift_copies(&self.shapes)
    }

    /// Takes over what the last edit of the cells found out about pairs of laid polygons.
    #[inline]
    pub(crate) fn take_laid_contacts(&mut self) {
        let (shapes, laid) = (&mut self.shapes, self.laid.edit());
        for &(pair, started) in laid.editor.flips() {
            let [a, b] = pair.map(|shape| laid.owner(shape));
            if shapes.is_paired_by_cells(a) && shapes.is_paired_by_cells(b) && shapes[a].interacts_with(&shapes[b]) {
                shapes.set_contact(a, b, started);
            }
        }
        laid.editor.clear_flips();
    }

    /// Takes all pairs of one laid polygon with others afresh from the cells.
    fn review_laid_contacts(&mut self, id: RowId) {
        let (shapes, laid) = (&mut self.shapes, self.laid.edit());
        if !shapes.is_paired_by_cells(id) {
            return;
        }
        let met = &laid.cells().shapes[laid.shape(id)].contacts;
        let others = met.iter().map(|&shape| laid.owner(shape)).chain(shapes[id].contacts().iter().copied());
        let others: List<_> = others.filter(|&other| shapes.is_paired_by_cells(other)).collect();
        for &other in others.iter() {
            let collide = met.binary_search(&laid.shape(other)).is_ok() && shapes[id].interacts_with(&shapes[other]);
            shapes.set_contact(id, other, collide);
        }
    }

    /// Ends an edit: finds the pairs of the shapes that changed, other than those of two laid polygons.
    pub(crate) fn update_contacts(&mut self) {
        self.shapes.update_contacts(SHAPES_PER_RUN, narrow_phase(self.grid, self.lays_all, &self.laid));
    }

    /// The same, for one shape that changed only within `region`.
    pub(crate) fn update_contacts_in(&mut self, id: RowId, region: Aabb2) {
        let aabb = self.shapes[id].bounds(&self.grid).to_f32();
        self.shapes.update_contacts_in(id, aabb, &region.to_f32(), narrow_phase(self.grid, self.lays_all, &self.laid));
    }
}

/// The test of whether two shapes meet, in the form that the registry takes.
fn narrow_phase<K: Key>(
    grid: Grid,
    lays_all: bool,
    laid: &LaidLock,
) -> impl Fn(&Shapes<K>, &PlaneRow<K>, &PlaneRow<K>) -> bool {
    move |shapes, a, b| Surroundings::new(grid, lays_all, shapes, laid, Scope::ALL).meet(a, b)
}
