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
    /// What of it was refused.
    pub kind: WarningKind,
    /// What is wrong, for people to read. The wording may change.
    pub cause: String,
}

/// What a [`SpaceModelWarning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// A 2D or 3D shape, or its transform.
    Shape,
    /// The motion of a [`Swept`](super::Swept) shape.
    Sweep,
    /// A mesh, as viewers see it.
    Mesh,
    /// A [`Viewer`](super::Viewer), or its view.
    Viewer,
    /// An [`ExportView`](super::ExportView).
    Export,
    /// A robot's files.
    Robot,
    /// A robot's joint values.
    Joints,
    /// [`Voxels`](super::Voxels) or [`Tiles`](super::Tiles).
    Boxes,
    /// The [`SpaceModelSettings`](super::SpaceModelSettings).
    Settings,
    /// The file or the sprite that a 2D shape comes from.
    ShapeSource,
    /// The mesh of one part of a shape that is made of a hierarchy.
    Part,
    /// A [`Character2d`](super::Character2d) or [`Character3d`](super::Character3d), or its wish.
    Character,
    /// A [`OneWay`](super::OneWay).
    OneWay,
    /// A robot's playback.
    Playback,
    /// A point cloud.
    Cloud,
}

#[derive(Resource, Default)]
pub(super) struct Warned(HashSet<(Entity, WarningKind)>);

impl Warned {
    pub fn forget(&mut self, entity: Entity, kind: WarningKind) {
        if !self.0.is_empty() {
            self.0.remove(&(entity, kind));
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
    pub fn report(&mut self, entity: Entity, kind: WarningKind, result: Result<(), impl Display>) {
        let Err(cause) = result else {
            return self.warned.forget(entity, kind);
        };
        // A mesh that was refused as a shape fails for viewers too, and one warning is enough.
        let is_known = kind == WarningKind::Mesh && self.warned.0.contains(&(entity, WarningKind::Shape));
        if self.warned.0.insert((entity, kind)) && !is_known {
            let name = self.names.get(entity).map(|name| format!(" ({name})")).unwrap_or_default();
            let what = match kind {
                WarningKind::Shape => "shape",
                WarningKind::Sweep => "sweep",
                WarningKind::Mesh => "mesh",
                WarningKind::Viewer => "viewer",
                WarningKind::Export => "drawing",
                WarningKind::Robot => "robot",
                WarningKind::Joints => "pose",
                WarningKind::Boxes => "dissection",
                WarningKind::Settings => "change of settings",
                WarningKind::ShapeSource => "outline",
                WarningKind::Part => "mesh",
                WarningKind::Character => "walk",
                WarningKind::OneWay => "one-way side",
                WarningKind::Playback => "playback",
                WarningKind::Cloud => "point cloud",
            };
            warn!("The {what} of entity {entity}{name} is refused: {cause}");
            self.messages.write(SpaceModelWarning { entity, kind, cause: cause.to_string() });
        }
    }
}

pub(super) fn build(app: &mut App) {
    app.init_resource::<Warned>().add_message::<SpaceModelWarning>().add_observer(
        |event: On<Remove, Mesh3d>, mut warned: ResMut<Warned>| warned.forget(event.entity, WarningKind::Part),
    );
}
