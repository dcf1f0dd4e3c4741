//! 3D shapes, and the resource that mirrors them.

mod hierarchy;
mod primitives;
mod shape;

use bevy::math::Affine3A;
use bevy::prelude::*;

use super::space::{Motion, OfBoxes, Source, Space, forward_to_model};
use crate::model::{Layers, PassingContact, Rules, ShapeError};
use crate::plugin::meshes::{self, MeshFault};
use crate::solid::{Carved, Solid, SolidModel, Travel};
pub(super) use hierarchy::build;
pub use shape::Shape3d;

/// The 3D space model of all entities with a [`Shape3d`]. It has every query of [`SolidModel`].
///
/// It holds the poses of the last [`SpaceModelSystems::Sync`](crate::plugin::SpaceModelSystems::Sync)
/// or [`sync_space_model`](super::sync_space_model). A shape leaves it the moment that it is
/// despawned, removed or disabled. Collisions do not use its cells, which cost nothing until a
/// question needs them.
#[derive(Resource, Debug)]
pub struct SpaceModel3d {
    pub(in crate::plugin) model: SolidModel<Entity>,
    pub(in crate::plugin) of_boxes: OfBoxes,
}

impl std::ops::Deref for SpaceModel3d {
    type Target = SolidModel<Entity>;

    fn deref(&self) -> &Self::Target {
        &self.model
    }
}

impl SpaceModel3d {
    pub(super) fn new() -> Self {
        Self { model: default(), of_boxes: default() }
    }

    /// Cuts `tool`, at `pose` in the world, out of an entity's shape. See [`SolidModel::carve`].
    ///
    /// The carved solid lives here, at [`SolidModel::solid`], and converts to a `Mesh`. The entity's
    /// [`Shape3d`] and mesh are not touched, and changing its source starts afresh. So to show the
    /// result, take the shape from a primitive or a [`Solid`], and not from the mesh that you replace.
    pub fn carve(&mut self, entity: Entity, tool: &Solid, pose: Affine3A) -> Result<Carved, ShapeError> {
        self.of_boxes.refuse(entity)?;
        self.model.carve(entity, tool, pose)
    }

    /// Adds `tool`, at `pose` in the world, to an entity's shape. Otherwise as [`Self::carve`].
    pub fn add_to(&mut self, entity: Entity, tool: &Solid, pose: Affine3A) -> Result<Carved, ShapeError> {
        self.of_boxes.refuse(entity)?;
        self.model.add_to(entity, tool, pose)
    }

    /// Takes what carving has cut loose out of an entity's shape. See [`SolidModel::take_loose_pieces`].
    pub fn take_loose_pieces(&mut self, entity: Entity) -> Result<Vec<Solid>, ShapeError> {
        self.of_boxes.refuse(entity)?;
        self.model.take_loose_pieces(entity)
    }

    /// Views see an entity's mesh, and not its solid.
    fn note_reshaped(&mut self, _: Entity) {}

    fn travel(&self, motion: &Motion<Affine3A>) -> Travel<Entity> {
        let mut travel = Travel::new(motion.entity, motion.from, motion.swept.is_some());
        travel.turn = motion.swept.unwrap_or_default().turn;
        if let Some(pivot) = motion.pivot
            && let Some(pose) = self.pose(motion.entity)
        {
            travel.pivot = pose.inverse().transform_point3(pivot);
        }
        travel
    }
}

impl Space for SpaceModel3d {
    type Shape = Shape3d;
    type Mesh = Mesh3d;
    type Form = Solid;
    type Pose = Affine3A;
    type Vector = Vec3;
    type Character = super::Character3d;

    forward_to_model!();

    fn source(shape: &Shape3d) -> &Source<Solid> {
        &shape.source
    }

    fn widen(vector: Vec3) -> Vec3 {
        vector
    }

    fn narrow(vector: Vec3) -> Vec3 {
        vector
    }

    fn form_of(mesh: &Mesh) -> Result<Solid, MeshFault> {
        meshes::solid(mesh)
    }

    fn pose_of(transform: &GlobalTransform) -> Affine3A {
        transform.affine()
    }

    fn is_carved(solid: &Solid) -> bool {
        solid.0.is_edited()
    }

    fn form(&self, entity: Entity) -> Option<&Solid> {
        self.solid(entity)
    }
}
