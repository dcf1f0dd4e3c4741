//! The public face of the 3D model: solids known by the user's keys.

use std::ops::ControlFlow;

use glam::{Affine3A, DVec3};
use rustc_hash::FxHashSet;

use super::cells::Rooms;
use super::collide::{Placed, Placement};
use super::shape::{Form, Solid};
use crate::base::invariant::InvariantError;
use crate::bvh::Aabb3;
use crate::bvh::STOP;
use crate::exact::Grid3d;
use crate::model::{ContactChange, Key, Layers, PathIndex, Registry, RowId, ShapeError};

/// A thread looks for the contacts of about this many shapes at a time.
const SHAPES_PER_RUN: usize = 64;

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

/// A solid at a pose: the geometry of one shape.
#[derive(Clone, Debug)]
pub(crate) struct Body {
    pub solid: Solid,
    pub pose: Affine3A,
    pub place: Placement,
}

pub(crate) type Row<K> = crate::model::Row<K, Body>;
pub(crate) type Scope<'a, K> = crate::model::Scope<'a, K, Body>;

impl Body {
    #[inline]
    fn set_pose(&mut self, grid: Grid3d, pose: Affine3A) -> Result<(), ShapeError> {
        (self.place, self.pose) = (Placement::of_f32(grid, &self.solid.0, pose)?, pose);
        Ok(())
    }

    #[inline(always)]
    pub fn placed(&self) -> Placed<'_> {
        Placed { solid: &self.solid.0, place: &self.place }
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
    pub(crate) shapes: Registry<K, Body, 3>,
    pub(super) rooms: Rooms,
    pub(super) paths: PathIndex<3>,
}

impl<K: Key> Default for SolidModel<K> {
    fn default() -> Self {
        Self::new(SolidSettings::default())
    }
}

impl<K: Key> SolidModel<K> {
    /// An empty model.
    pub fn new(settings: SolidSettings) -> Self {
        let (shapes, rooms, paths) = Default::default();
        Self { grid: settings.grid, max_cells: settings.max_cells, shapes, rooms, paths }
    }

    /// A new grid makes the model afresh. If a shape does not fit, nothing changes.
    #[cfg(feature = "plugin")]
    pub(crate) fn set_settings(&mut self, settings: SolidSettings) -> Result<(), ShapeError> {
        if settings.grid != self.grid {
            let mut fresh = Self::new(settings);
            let refused =
                fresh.insert_on_layers(self.rows().map(|row| (row.key, row.solid.clone(), row.pose, row.layers))).pop();
            refused.map_or(Ok(()), |refused| Err(refused.1))?;
            self.rows().try_for_each(|row| fresh.set_ignored(row.key, row.ignored().iter().copied()))?;
            fresh.shapes.log = self.shapes.log.between(self.colliding_pairs(), fresh.colliding_pairs());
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
        self.insert_on_layers(shapes.into_iter().map(|(key, solid, pose)| (key, solid, pose, Layers::default())))
    }

    /// As [`Self::insert_all`]. Shapes that start on their layers never pay for the pairs that they ignore.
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
                    self.rooms.forget(&place.bounds);
                }
            }
        }
        self.update_contacts();
        refused
    }

    /// Removes a shape.
    pub fn remove(&mut self, key: K) -> Result<(), ShapeError> {
        let id = self.shapes.id(key)?;
        self.rooms.forget(&self.shapes[id].place.bounds);
        self.shapes.remove(id);
        Ok(())
    }

    /// Moves, turns, scales, shears or mirrors a shape. What lies on the way is not looked at.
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
                moved.push((row.id, row.set_pose(grid, poses[index]).map(|()| [before, row.place.bounds.to_f32()])));
            }
        });
        for (id, outcome) in moved.iter().flat_map(|moved| moved.iter()) {
            match outcome {
                Ok(boxes) => {
                    boxes.iter().for_each(|aabb| self.rooms.forget(&aabb.to_f64()));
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

    #[inline]
    fn place(&mut self, key: K, solid: Option<Solid>, pose: Affine3A) -> Result<(), ShapeError> {
        let id = self.shapes.id(key)?;
        let row = &mut self.shapes[id];
        let solid = solid.filter(|solid| !solid.is(&row.solid));
        if solid.is_none() && pose == row.pose {
            return Ok(());
        }
        let place = Placement::of_f32(self.grid, &solid.as_ref().unwrap_or(&row.solid).0, pose)?;
        self.rooms.forget(&row.place.bounds);
        self.rooms.forget(&place.bounds);
        (row.place, row.pose) = (place, pose);
        solid.into_iter().for_each(|solid| row.solid = solid);
        self.shapes.set_aabb(id, place.bounds.to_f32());
        Ok(())
    }

    /// Changes a shape's triangles within `region` of the world. They stay in range.
    pub(crate) fn edit_form(&mut self, key: K, region: &Aabb3, edit: impl FnOnce(&mut Form)) -> Result<(), ShapeError> {
        let id = self.shapes.id(key)?;
        let row = &mut self.shapes[id];
        std::sync::Arc::make_mut(&mut row.solid.0).edit(edit);
        row.place.round_scale = 0.0;
        if let Some(bounds) = row.solid.0.bounds {
            row.place.bounds = bounds.transformed(&row.place.to_steps).grown(DVec3::ONE);
        }
        let bounds = row.place.bounds;
        // Compacting gives all triangles new indices, which the cells hold.
        self.rooms.forget(&if row.solid.form().is_compact() { bounds.union(region) } else { *region });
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
        self.shapes.set_ignored(self.shapes.id(key)?, ignored);
        self.update_contacts();
        Ok(())
    }

    /// Ends an edit.
    fn update_contacts(&mut self) {
        // In order of key, so that the rounding is the same whichever of the two has moved.
        self.shapes.update_contacts(SHAPES_PER_RUN, |_, a, b| {
            let [first, second] = if a.key < b.key { [a, b] } else { [b, a] };
            first.placed().collides(&second.placed())
        });
    }

    /// The pairs that began or ceased to collide since the last call, in order of key. A contact
    /// that was made and broken in between is left out, so shapes can be moved one after another.
    pub fn take_contact_changes(&mut self) -> Vec<ContactChange<K>> {
        self.shapes.log.take()
    }

    /// Whether there is a shape with this key.
    pub fn contains(&self, key: K) -> bool {
        self.shapes.id(key).is_ok()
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
        self.shapes.collides(a, b)
    }

    /// The shapes that collide with one, in order of key. Empty for an unknown key.
    pub fn colliding_with(&self, key: K) -> impl Iterator<Item = K> + '_ {
        self.shapes.colliding_with(key)
    }

    /// Every colliding pair, once, with the lesser key first.
    pub fn colliding_pairs(&self) -> impl Iterator<Item = [K; 2]> + '_ {
        self.shapes.colliding_pairs()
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
        forms + self.shapes.bytes() + self.rooms.size()[1]
    }

    /// Checks every invariant of the model. This works out all cells, and is meant for tests.
    pub fn validate(&self) -> Result<(), InvariantError> {
        self.shapes.validate(|body| body.place.bounds.to_f32())?;
        self.validate_cells()
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = &Row<K>> {
        self.shapes.rows()
    }

    #[inline]
    pub(crate) fn row(&self, key: K) -> Result<&Row<K>, ShapeError> {
        self.shapes.row(key)
    }

    #[inline]
    pub(super) fn row_of(&self, id: RowId) -> Option<&Row<K>> {
        self.shapes.get(id)
    }

    /// A box round all shapes.
    pub(super) fn bounds(&self) -> Aabb3 {
        self.shapes.bounds().to_f64()
    }

    /// Calls `visit` with each shape whose box has a finite `key` of at most `limit`, which it may lower.
    #[inline]
    pub(crate) fn search<'a>(
        &'a self,
        scope: &Scope<K>,
        key: impl Fn(&Aabb3) -> f64,
        limit: &mut f64,
        mut visit: impl FnMut(&'a Row<K>, &mut f64),
    ) {
        self.shapes.search_by_key(
            scope,
            |aabb| key(&aabb.to_f64()),
            limit,
            |row, limit| {
                if key(&row.place.bounds) <= *limit {
                    visit(row, limit);
                }
            },
        );
    }

    /// Calls `visit` with each shape whose box meets `region`, until it sets the limit to `STOP`.
    #[inline]
    pub(super) fn search_in<'a>(
        &'a self,
        region: &Aabb3,
        limit: &mut f64,
        mut visit: impl FnMut(&'a Row<K>, &mut f64),
    ) {
        let _ = self.shapes.search_box(&Scope::ALL, &region.to_f32(), |row| {
            if row.place.bounds.meets(region) {
                visit(row, limit);
            }
            if *limit == STOP { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
    }
}
