//! 2D shapes, and the resource that mirrors them.

mod primitives;
mod shape;

use bevy::ecs::entity::EntityHashSet;
use bevy::math::Affine2;
use bevy::prelude::*;

use super::space::{Motion, OfBoxes, Source, Space, forward_to_model};
use crate::model::{Layers, PassingContact, Rules, ShapeError};
use crate::plane::{Carved, Outline2d, PlaneModel, Travel};
use crate::plugin::meshes::{self, MeshFault};
pub(super) use primitives::{EllipseArc, FULL};
pub use shape::Shape2d;

/// The 2D space model of all entities with a [`Shape2d`]. It has every query of [`PlaneModel`].
///
/// It holds the poses of the last [`SpaceModelSystems::Sync`](crate::plugin::SpaceModelSystems::Sync)
/// or [`sync_space_model`](super::sync_space_model). A shape
/// leaves it the moment that it is despawned, removed or disabled. Round shapes and small convex
/// movers are not laid in its cells until a question about the cells needs them.
#[derive(Resource, Debug)]
pub struct SpaceModel2d {
    pub(in crate::plugin) model: PlaneModel<Entity>,
    /// The shapes that came, went or got a new outline since the views last looked.
    pub(in crate::plugin) reshaped: EntityHashSet,
    pub(in crate::plugin) of_boxes: OfBoxes,
}

impl std::ops::Deref for SpaceModel2d {
    type Target = PlaneModel<Entity>;

    fn deref(&self) -> &Self::Target {
        &self.model
    }
}

impl SpaceModel2d {
    pub(super) fn new() -> Self {
        Self { model: default(), reshaped: default(), of_boxes: default() }
    }

    /// Cuts `tool`, at `pose` in the world, out of an entity's shape. See [`PlaneModel::carve`].
    ///
    /// The carved outline lives here, at [`PlaneModel::outline`]. The entity's [`Shape2d`] is not
    /// touched, and giving the entity another, or a clone, starts afresh.
    pub fn carve(&mut self, entity: Entity, tool: &Outline2d, pose: Affine2) -> Result<Carved, ShapeError> {
        self.of_boxes.refuse(entity)?;
        self.reshaped.insert(entity);
        self.model.carve(entity, tool, pose)
    }

    /// Adds `tool`, at `pose` in the world, to an entity's shape. Otherwise as [`Self::carve`].
    pub fn add_to(&mut self, entity: Entity, tool: &Outline2d, pose: Affine2) -> Result<Carved, ShapeError> {
        self.of_boxes.refuse(entity)?;
        self.reshaped.insert(entity);
        self.model.add_to(entity, tool, pose)
    }

    /// Takes the pieces that have come loose out of an entity's shape. Spawn each as a
    /// [`Shape2d`] with that entity's transform. See [`PlaneModel::take_loose_pieces`].
    pub fn take_loose_pieces(&mut self, entity: Entity) -> Result<Vec<Outline2d>, ShapeError> {
        self.of_boxes.refuse(entity)?;
        self.reshaped.insert(entity);
        self.model.take_loose_pieces(entity)
    }

    fn note_reshaped(&mut self, entity: Entity) {
        self.reshaped.insert(entity);
    }

    fn travel(&self, motion: &Motion<Affine2>) -> Travel<Entity> {
        let mut travel = Travel::new(motion.entity, motion.from, motion.swept.is_some());
        travel.turn = motion.swept.map_or(0.0, |swept| swept.turn.z);
        if let Some(pivot) = motion.pivot
            && let Some(pose) = self.pose(motion.entity)
        {
            travel.pivot = pose.inverse().transform_point2(pivot.xy());
        }
        travel
    }
}

impl Space for SpaceModel2d {
    type Shape = Shape2d;
    type Mesh = Mesh2d;
    type Form = Outline2d;
    type Pose = Affine2;
    type Vector = Vec2;
    type Character = super::Character2d;

    forward_to_model!();

    fn source(shape: &Shape2d) -> &Source<Outline2d> {
        &shape.source
    }

    fn widen(vector: Vec2) -> Vec3 {
        vector.extend(0.0)
    }

    fn narrow(vector: Vec3) -> Vec2 {
        vector.xy()
    }

    fn form_of(mesh: &Mesh) -> Result<Outline2d, MeshFault> {
        meshes::outline(mesh)
    }

    fn pose_of(transform: &GlobalTransform) -> Affine2 {
        let pose = transform.affine();
        Affine2::from_cols(pose.x_axis.xy(), pose.y_axis.xy(), pose.translation.xy())
    }

    fn is_carved(outline: &Outline2d) -> bool {
        outline.0.carving.is_some()
    }

    fn form(&self, entity: Entity) -> Option<&Outline2d> {
        self.outline(entity)
    }
}
