//! What the 2D and the 3D model have in common, so that one system mirrors into both.

use bevy::ecs::component::Mutable;
use bevy::prelude::*;

use super::Swept;
use super::characters::Character;
use super::version::Identity;
use crate::model::{CharacterConfig, CharacterState, ContactLog, Layers, PassingContact, Rules, ShapeError};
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
    type Character: Character<Self::Vector>;
    type Mesh: Component + std::ops::Deref<Target = Handle<Mesh>>;
    /// An outline or a solid.
    type Form: Clone + Send + Sync + 'static;
    type Pose: Copy + PartialEq + Send + Sync + 'static;
    type Vector: Copy + Default + PartialEq + Send + Sync + 'static;

    fn source(shape: &Self::Shape) -> &Source<Self::Form>;
    fn identity(shape: &Self::Shape) -> &Identity;
    fn widen(vector: Self::Vector) -> Vec3;
    fn narrow(vector: Vec3) -> Self::Vector;
    fn form_of(mesh: &Mesh) -> Result<Self::Form, MeshFault>;
    fn pose_of(transform: &GlobalTransform) -> Self::Pose;
    /// Whether the model has changed it, so that its source cannot give it again.
    fn is_carved(form: &Self::Form) -> bool;
    /// Whether they are clones of one form.
    fn is_same(a: &Self::Form, b: &Self::Form) -> bool;

    fn of_boxes(&mut self) -> &mut OfBoxes;
    fn is_empty(&self) -> bool;
    fn entities(&self) -> impl Iterator<Item = Entity>;
    fn pairs(&self) -> impl Iterator<Item = [Entity; 2]>;
    fn log(&self) -> &ContactLog<Entity>;
    fn log_mut(&mut self) -> &mut ContactLog<Entity>;
    fn rules(&self, entity: Entity) -> Option<(Layers, Rules<Entity>)>;
    fn form(&self, entity: Entity) -> Option<&Self::Form>;
    fn placed_at(&self, entity: Entity) -> Option<Self::Pose>;
    fn add(&mut self, shapes: Vec<(Entity, Self::Form, Self::Pose, Layers)>) -> Vec<(Entity, ShapeError)>;
    /// False if it was not in the model.
    fn take_out(&mut self, entity: Entity) -> bool;
    fn replace(&mut self, entity: Entity, form: Self::Form, pose: Self::Pose) -> Result<(), ShapeError>;
    fn move_all(&mut self, moves: impl Iterator<Item = (Entity, Self::Pose)>) -> Vec<(Entity, ShapeError)>;
    fn move_one(&mut self, entity: Entity, pose: Self::Pose) -> Result<(), ShapeError>;
    fn set_rules(&mut self, entity: Entity, layers: Layers, rules: Rules<Entity>) -> Result<(), ShapeError>;
    fn walk(
        &self,
        entity: Entity,
        pose: Self::Pose,
        wish: Self::Vector,
        config: &CharacterConfig<Self::Vector>,
        state: &mut CharacterState<Entity, Self::Vector>,
    ) -> Result<Self::Vector, ShapeError>;

    /// Lists the contacts along the `motions`. `report` is told whether each could be followed.
    fn contacts_on(
        &self,
        motions: &[Motion<Self::Pose>],
        report: impl FnMut(Entity, Result<(), ShapeError>),
        found: impl FnMut(PassingContact<Entity, Vec3>),
    );
}

/// The methods of [`Space`] that both models have under the same names.
macro_rules! forward_to_model {
    () => {
        fn identity(shape: &Self::Shape) -> &$crate::plugin::shapes::version::Identity {
            &shape.identity
        }

        fn is_same(a: &Self::Form, b: &Self::Form) -> bool {
            std::sync::Arc::ptr_eq(&a.0, &b.0)
        }

        fn of_boxes(&mut self) -> &mut OfBoxes {
            &mut self.of_boxes
        }

        fn is_empty(&self) -> bool {
            self.model.shapes.len() == 0
        }

        fn entities(&self) -> impl Iterator<Item = Entity> {
            self.model.shapes()
        }

        fn pairs(&self) -> impl Iterator<Item = [Entity; 2]> {
            self.model.colliding_pairs()
        }

        fn log(&self) -> &$crate::model::ContactLog<Entity> {
            &self.model.shapes.log
        }

        fn log_mut(&mut self) -> &mut $crate::model::ContactLog<Entity> {
            &mut self.model.shapes.log
        }

        fn rules(&self, entity: Entity) -> Option<(Layers, Rules<Entity>)> {
            let row = self.model.shapes.row(entity).ok()?;
            Some((row.layers, row.rules().cloned().unwrap_or_default()))
        }

        fn placed_at(&self, entity: Entity) -> Option<Self::Pose> {
            self.model.pose(entity)
        }

        fn add(&mut self, shapes: Vec<(Entity, Self::Form, Self::Pose, Layers)>) -> Vec<(Entity, ShapeError)> {
            shapes.iter().for_each(|shape| self.note_reshaped(shape.0));
            self.model.insert_on_layers(shapes.into_iter())
        }

        fn take_out(&mut self, entity: Entity) -> bool {
            self.model.remove(entity).map(|()| self.note_reshaped(entity)).is_ok()
        }

        fn replace(&mut self, entity: Entity, form: Self::Form, pose: Self::Pose) -> Result<(), ShapeError> {
            self.note_reshaped(entity);
            self.model.reshape(entity, form, pose)
        }

        fn move_all(&mut self, moves: impl Iterator<Item = (Entity, Self::Pose)>) -> Vec<(Entity, ShapeError)> {
            self.model.set_poses(moves)
        }

        fn move_one(&mut self, entity: Entity, pose: Self::Pose) -> Result<(), ShapeError> {
            self.model.set_pose(entity, pose)
        }

        fn set_rules(&mut self, entity: Entity, layers: Layers, rules: Rules<Entity>) -> Result<(), ShapeError> {
            self.model.set_layers(entity, layers)?;
            self.model.set_rules(entity, rules)
        }

        fn walk(
            &self,
            entity: Entity,
            pose: Self::Pose,
            wish: Self::Vector,
            config: &$crate::CharacterConfig<Self::Vector>,
            state: &mut $crate::CharacterState<Entity, Self::Vector>,
        ) -> Result<Self::Vector, ShapeError> {
            self.model.move_character(entity, pose, wish, config, state, &default())
        }

        fn contacts_on(
            &self,
            motions: &[Motion<Self::Pose>],
            mut report: impl FnMut(Entity, Result<(), ShapeError>),
            found: impl FnMut(PassingContact<Entity, Vec3>),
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
            contacts.drain(..).map(widen).for_each(found);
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
