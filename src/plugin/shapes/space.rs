//! What the 2D and the 3D model have in common, so that one system mirrors into both.

use bevy::ecs::component::Mutable;
use bevy::prelude::*;

use super::Swept;
use crate::model::{Layers, PassingContact, ShapeError};
use crate::plugin::meshes::MeshFault;

/// Where a shape's geometry comes from.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::plugin) enum Source<F> {
    Given(Result<F, ShapeError>),
    OwnMesh,
    /// The meshes of the entity and its descendants.
    Hierarchy,
    /// A dissection on the same entity.
    Boxes,
}

/// The entities whose shape is made of boxes. The next edit of those would undo a carve.
#[derive(Debug, Default, Deref, DerefMut)]
pub(in crate::plugin) struct OfBoxes(bevy::ecs::entity::EntityHashSet);

impl OfBoxes {
    pub fn refuse(&self, entity: Entity) -> Result<(), ShapeError> {
        let error = ShapeError::BadArgument("`Voxels` and `Tiles` cannot be carved; set their values instead");
        if self.contains(&entity) { Err(error) } else { Ok(()) }
    }
}

/// How an entity came to its new pose.
#[derive(Clone, Copy)]
pub(in crate::plugin) struct Motion<P> {
    pub entity: Entity,
    /// `None` if it jumped, or was not there.
    pub from: Option<P>,
    pub swept: Option<Swept>,
    /// The point of the world that it turned about, if that is not its origin.
    pub pivot: Option<Vec3>,
}

pub(in crate::plugin) trait Space: Resource<Mutability = Mutable> {
    type Shape: Component;
    type Mesh: Component + std::ops::Deref<Target = Handle<Mesh>>;
    /// An outline or a solid.
    type Form: Clone + Send + Sync + 'static;
    type Pose: Copy + PartialEq + 'static;

    fn source(shape: &Self::Shape) -> &Source<Self::Form>;
    fn form_of(mesh: &Mesh) -> Result<Self::Form, MeshFault>;
    fn pose_of(transform: &GlobalTransform) -> Self::Pose;
    /// Whether the model has changed it, so that its source cannot give it again.
    fn is_carved(form: &Self::Form) -> bool;

    fn form(&self, entity: Entity) -> Option<&Self::Form>;
    fn placed_at(&self, entity: Entity) -> Option<Self::Pose>;
    fn add(&mut self, shapes: Vec<(Entity, Self::Form, Self::Pose, Layers)>) -> Vec<(Entity, ShapeError)>;
    fn take_out(&mut self, entity: Entity);
    fn replace(&mut self, entity: Entity, form: Self::Form, pose: Self::Pose) -> Result<(), ShapeError>;
    fn move_all(&mut self, moves: impl Iterator<Item = (Entity, Self::Pose)>) -> Vec<(Entity, ShapeError)>;
    fn set_rules(&mut self, entity: Entity, layers: Layers, ignored: &[Entity]) -> Result<(), ShapeError>;

    /// Lists the contacts along the `motions`. `report` is told whether each could be followed.
    fn contacts_on(
        &self,
        motions: &[Motion<Self::Pose>],
        report: impl FnMut(Entity, Result<(), ShapeError>),
        found: &mut Vec<PassingContact<Entity, Vec3>>,
    );
}

/// The methods of [`Space`] that both models have under the same names.
macro_rules! forward_to_model {
    () => {
        fn placed_at(&self, entity: Entity) -> Option<Self::Pose> {
            self.model.pose(entity)
        }

        fn add(&mut self, shapes: Vec<(Entity, Self::Form, Self::Pose, Layers)>) -> Vec<(Entity, ShapeError)> {
            shapes.iter().for_each(|shape| self.note_reshaped(shape.0));
            self.model.insert_on_layers(shapes.into_iter())
        }

        fn take_out(&mut self, entity: Entity) {
            if self.model.remove(entity).is_ok() {
                self.note_reshaped(entity);
            }
        }

        fn replace(&mut self, entity: Entity, form: Self::Form, pose: Self::Pose) -> Result<(), ShapeError> {
            self.note_reshaped(entity);
            self.model.reshape(entity, form, pose)
        }

        fn move_all(&mut self, moves: impl Iterator<Item = (Entity, Self::Pose)>) -> Vec<(Entity, ShapeError)> {
            self.model.set_poses(moves)
        }

        fn set_rules(&mut self, entity: Entity, layers: Layers, ignored: &[Entity]) -> Result<(), ShapeError> {
            self.model.set_layers(entity, layers)?;
            self.model.set_ignored(entity, ignored.iter().copied())
        }

        fn contacts_on(
            &self,
            motions: &[Motion<Self::Pose>],
            mut report: impl FnMut(Entity, Result<(), ShapeError>),
            found: &mut Vec<PassingContact<Entity, Vec3>>,
        ) {
            let checked = |motion: &Motion<Self::Pose>| {
                let travel = self.travel(motion);
                let result = self.model.check_travel(&travel);
                let travel = if result.is_ok() { travel } else { Travel::jumped(motion.entity) };
                report(motion.entity, result);
                travel
            };
            let (travels, mut contacts): ($crate::base::scratch::List<_>, $crate::base::scratch::List<_>) =
                (motions.iter().map(checked).collect(), default());
            // The shapes are known, and their travels have been checked.
            let _ = self.model.list_passing_contacts(&travels, &mut contacts);
            let widen = |PassingContact { pair, time, point, normal }| PassingContact {
                pair,
                time,
                point: Self::widen(point),
                normal: Self::widen(normal),
            };
            found.extend(contacts.drain(..).map(widen));
        }
    };
}
pub(super) use forward_to_model;

/// Implements `From` for each of some primitives.
macro_rules! shapes_from {
    ($target:ty: $($name:ident: $primitive:ty => $shape:expr;)*) => {$(
        impl From<$primitive> for $target {
            fn from($name: $primitive) -> Self {
                $shape
            }
        }
    )*};
}
pub(super) use shapes_from;
