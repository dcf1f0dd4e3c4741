//! Adding, moving, changing and removing shapes.
//!
//! An edit checks its input, changes the rows, drops the cells where the shapes were and are, and ends
//! with `update_contacts`. The model is not whole in between, so a user's iterator is read to its end
//! first: a panic in it then changes nothing.

use glam::{Affine3A, Vec3};

use super::{Body, SolidModel};
use crate::bvh::Aabb3;
use crate::model::{Key, Layers, Rules, ShapeError};
use crate::solid::collide::Placement;
use crate::solid::shape::{Form, Solid};

/// A thread finds the contacts of about this many shapes at a time.
const SHAPES_PER_RUN: usize = 64;

impl<K: Key> SolidModel<K> {
    /// A new grid makes the model afresh. If a shape does not fit, nothing changes.
    #[cfg(feature = "plugin-base")]
    pub(crate) fn set_settings(&mut self, settings: super::SolidSettings) -> Result<(), ShapeError> {
        if settings.grid != self.grid {
            let mut fresh = Self::new(settings);
            let refused =
                fresh.insert_on_layers(self.rows().map(|row| (row.key, row.solid.clone(), row.pose, row.layers))).pop();
            refused.map_or(Ok(()), |refused| Err(refused.1))?;
            self.rows().try_for_each(|row| fresh.set_rules(row.key, self.shapes.rules(row.key)?))?;
            fresh.shapes.log = self.shapes.log.between(self.colliding_pairs(), fresh.colliding_pairs());
            *self = fresh;
        } else if settings.max_cells != self.max_cells {
            // A room remembers that it was refused under the old limit.
            (self.max_cells, self.kd_tree) = (settings.max_cells, Default::default());
        }
        Ok(())
    }

    /// Adds a shape under a new key.
    pub fn insert(&mut self, key: K, solid: Solid, pose: Affine3A) -> Result<(), ShapeError> {
        let mut refused = self.insert_on_layers([(key, solid, pose, Layers::default())].into_iter());
        refused.pop().map_or(Ok(()), |refused| Err(refused.1))
    }

    /// Adds many shapes. Returns those that were refused; the others are in.
    pub fn insert_all(&mut self, shapes: impl IntoIterator<Item = (K, Solid, Affine3A)>) -> Vec<(K, ShapeError)> {
        let shapes = Vec::from_iter(shapes).into_iter();
        self.insert_on_layers(shapes.map(|(key, solid, pose)| (key, solid, pose, Layers::default())))
    }

    /// As [`Self::insert_all`], for an iterator that cannot panic. Shapes that start on their layers never
    /// pay for the pairs that they ignore.
    pub(crate) fn insert_on_layers(
        &mut self,
        shapes: impl Iterator<Item = (K, Solid, Affine3A, Layers)>,
    ) -> Vec<(K, ShapeError)> {
        let mut refused = Vec::new();
        self.shapes.reserve(shapes.size_hint().0);
        for (key, solid, pose, layers) in shapes {
            match Placement::of_f32(self.grid, &solid.0, pose) {
                _ if self.contains(key) => refused.push((key, ShapeError::DuplicateShape)),
                Err(error) => refused.push((key, error)),
                Ok(place) => {
                    self.shapes.add(key, layers, Body { solid, pose, place }, place.bounds.to_f32(), false);
                    self.kd_tree.forget(&place.bounds);
                }
            }
        }
        self.update_contacts();
        refused
    }

    /// Removes a shape.
    pub fn remove(&mut self, key: K) -> Result<(), ShapeError> {
        let id = self.shapes.id(key)?;
        self.kd_tree.forget(&self.shapes[id].place.bounds);
        self.shapes.remove(id);
        Ok(())
    }

    /// Moves, turns, scales, shears or mirrors a shape. What lies between the two poses is not tested.
    pub fn set_pose(&mut self, key: K, pose: Affine3A) -> Result<(), ShapeError> {
        self.place(key, None, pose).map(|()| self.update_contacts())
    }

    /// Moves many shapes, which is faster than calling [`Self::set_pose`] for each. Of two moves of
    /// one shape the later counts. Returns the moves that were refused; the others are made.
    pub fn set_poses(&mut self, moves: impl IntoIterator<Item = (K, Affine3A)>) -> Vec<(K, ShapeError)> {
        let (grid, mut refused) = (self.grid, Vec::new());
        let (ids, poses) = self.shapes.resolve(moves, &mut refused);
        let moved = self.shapes.edit_rows(&ids, |row, index, moved| {
            if poses[index] != row.pose {
                let before = row.place.bounds.to_f32();
                let outcome = Placement::of_f32(grid, &row.solid.0, poses[index]).map(|place| {
                    (row.place, row.pose) = (place, poses[index]);
                    [before, place.bounds.to_f32()]
                });
                moved.push((row.id, outcome));
            }
        });
        for (id, outcome) in moved.iter().flat_map(|moved| moved.iter()) {
            match outcome {
                Ok(boxes) => {
                    boxes.iter().for_each(|aabb| self.kd_tree.forget(&aabb.to_f64()));
                    self.shapes.set_aabb(*id, boxes[1]);
                }
                Err(error) => refused.push((self.shapes.key(*id), error.clone())),
            }
        }
        self.update_contacts();
        refused
    }

    /// Gives a shape a new solid and pose. Collisions that go on are not broken by it.
    pub fn reshape(&mut self, key: K, solid: Solid, pose: Affine3A) -> Result<(), ShapeError> {
        self.place(key, Some(solid), pose).map(|()| self.update_contacts())
    }

    /// Gives a row a pose, and perhaps a new solid. The edit is not ended.
    fn place(&mut self, key: K, solid: Option<Solid>, pose: Affine3A) -> Result<(), ShapeError> {
        let id = self.shapes.id(key)?;
        let row = &mut self.shapes[id];
        let solid = solid.filter(|solid| !solid.is(&row.solid));
        if solid.is_none() && pose == row.pose {
            return Ok(());
        }
        let place = Placement::of_f32(self.grid, &solid.as_ref().unwrap_or(&row.solid).0, pose)?;
        self.kd_tree.forget(&row.place.bounds);
        self.kd_tree.forget(&place.bounds);
        (row.place, row.pose) = (place, pose);
        if let Some(solid) = solid {
            row.solid = solid;
        }
        self.shapes.set_aabb(id, place.bounds.to_f32());
        Ok(())
    }

    /// Changes a shape's triangles within `region` of the world. They stay in range.
    pub(crate) fn edit_form(&mut self, key: K, region: &Aabb3, edit: impl FnOnce(&mut Form)) -> Result<(), ShapeError> {
        let id = self.shapes.id(key)?;
        let row = &mut self.shapes[id];
        let before = row.place.bounds;
        std::sync::Arc::make_mut(&mut row.solid.0).edit(edit);
        row.place.round_scale = 0.0;
        if let Some(bounds) = row.solid.0.bounds {
            row.place.bounds = bounds.transformed(&row.place.to_steps).grown(1.0);
        }
        let bounds = row.place.bounds;
        // Compacting gives all triangles new indices, which the cells hold, and the splits go by the box.
        let is_local = !row.solid.form().is_compact() && [bounds.low, bounds.high] == [before.low, before.high];
        self.kd_tree.forget(&if is_local { *region } else { bounds.union(&before).union(region) });
        self.shapes.set_aabb(id, bounds.to_f32());
        self.update_contacts();
        Ok(())
    }

    /// Sets which shapes it collides with, and which filtered queries find it.
    pub fn set_layers(&mut self, key: K, layers: Layers) -> Result<(), ShapeError> {
        self.shapes.set_class(self.shapes.id(key)?, layers, false);
        self.update_contacts();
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
    pub fn set_one_way(&mut self, key: K, side: Option<Vec3>) -> Result<(), ShapeError> {
        self.set_rules(key, self.shapes.rules(key)?.with_one_way(side.map(Into::into))?)
    }

    pub(crate) fn set_rules(&mut self, key: K, rules: Rules<K>) -> Result<(), ShapeError> {
        self.shapes.set_rules(self.shapes.id(key)?, rules);
        self.update_contacts();
        Ok(())
    }

    /// Ends an edit: updates the BVH, and tests each changed shape against those whose boxes meet its own.
    fn update_contacts(&mut self) {
        // In order of key, so that the rounding is the same whichever of the two has moved.
        self.shapes.update_contacts(SHAPES_PER_RUN, |_, a, b| {
            let [first, second] = if a.key < b.key { [a, b] } else { [b, a] };
            first.placed().collides(&second.placed())
        });
    }
}
