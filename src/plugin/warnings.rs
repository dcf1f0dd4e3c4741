//! One warning for each entity with bad input, however many frames that lasts.

use std::fmt::Display;

use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::system::SystemParam;
use bevy::platform::collections::HashSet;
use bevy::prelude::*;

/// Bad input was refused. It is sent, and logged, once until the entity is put right.
#[derive(Message, Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SpaceModelWarning {
    /// The entity.
    pub entity: Entity,
    /// What is wrong with it.
    pub cause: String,
}

/// What an entity is used as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Use {
    Shape,
    Sweep,
    Prop,
    Viewer,
    #[cfg(feature = "urdf")]
    Robot,
    #[cfg(feature = "urdf")]
    Joints,
    Boxes,
    Settings,
    #[cfg(any(feature = "svg", feature = "geojson", feature = "sprites"))]
    Outline,
}

#[derive(Resource, Default)]
pub(super) struct Warned(HashSet<(Entity, Use)>);

impl Warned {
    pub fn forget(&mut self, entity: Entity, usage: Use) {
        if !self.0.is_empty() {
            self.0.remove(&(entity, usage));
        }
    }
}

#[derive(SystemParam)]
pub(super) struct Warnings<'w, 's> {
    warned: ResMut<'w, Warned>,
    messages: MessageWriter<'w, SpaceModelWarning>,
    names: Query<'w, 's, &'static Name, Allow<Disabled>>,
}

impl Warnings<'_, '_> {
    /// Whether any entity is still in trouble.
    pub fn are_any_open(&self) -> bool {
        !self.warned.0.is_empty()
    }

    /// Warns of an error unless that was done, and takes success as the end of the trouble.
    #[inline]
    pub fn report(&mut self, entity: Entity, usage: Use, result: Result<(), impl Display>) {
        let Err(cause) = result else {
            return self.warned.forget(entity, usage);
        };
        // A shape that is refused is no prop either, which needs no second warning.
        let is_known = usage == Use::Prop && self.warned.0.contains(&(entity, Use::Shape));
        if self.warned.0.insert((entity, usage)) && !is_known {
            let name = self.names.get(entity).map(|name| format!(" ({name})")).unwrap_or_default();
            let what = match usage {
                Use::Shape => "shape",
                Use::Sweep => "sweep",
                Use::Prop => "mesh",
                Use::Viewer => "viewer",
                #[cfg(feature = "urdf")]
                Use::Robot => "robot",
                #[cfg(feature = "urdf")]
                Use::Joints => "pose",
                Use::Boxes => "dissection",
                Use::Settings => "change of settings",
                #[cfg(any(feature = "svg", feature = "geojson", feature = "sprites"))]
                Use::Outline => "outline",
            };
            warn!("The {what} of entity {entity}{name} is refused: {cause}");
            self.messages.write(SpaceModelWarning { entity, cause: cause.to_string() });
        }
    }
}

pub(super) fn build(app: &mut App) {
    app.init_resource::<Warned>().add_message::<SpaceModelWarning>();
}
