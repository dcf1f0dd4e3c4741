//! Saving a running app's view as SVG.

use std::path::PathBuf;

use bevy::prelude::*;

use super::{View, ViewScenery};
use crate::formats::{SvgError, SvgSettings, view_to_svg, write_whole};
use crate::plugin::{SpaceModelWarning, WarningKind};

/// A command that saves what a [`Viewer`](super::Viewer) sees as an SVG file, or sends it as text. Each path has its
/// entity's `Name`, or else its id. A failure is a [`SpaceModelWarning`], and leaves the old file.
///
/// ```
/// # use bevy::prelude::*;
/// # use bevy_space_model::prelude::*;
/// fn save(mut commands: Commands, viewer: Single<Entity, With<Viewer>>) {
///     commands.queue(ExportView::new(*viewer, "view.svg"));
/// }
/// ```
#[derive(Clone, Debug)]
pub struct ExportView {
    viewer: Entity,
    path: Option<PathBuf>,
    settings: SvgSettings,
}

/// The drawing that [`ExportView::as_text`] asked for. It is sent as a message, and to the viewer's observers.
#[derive(EntityEvent, Message, Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ViewExported {
    /// The entity with the [`Viewer`](super::Viewer).
    #[event_target]
    pub viewer: Entity,
    /// A whole SVG file.
    pub svg: String,
}

impl ExportView {
    /// A hidden-line drawing on A4. The web has no files, so there this fails.
    pub fn new(viewer: Entity, path: impl Into<PathBuf>) -> Self {
        Self { viewer, path: Some(path.into()), settings: SvgSettings::default() }
    }

    /// The same drawing, sent as a [`ViewExported`].
    pub fn as_text(viewer: Entity) -> Self {
        Self { viewer, path: None, settings: SvgSettings::default() }
    }

    /// Sets the page and what is drawn.
    pub fn with_settings(self, settings: SvgSettings) -> Self {
        Self { settings, ..self }
    }

    fn save(&self, world: &mut World) -> Result<(), Box<dyn std::error::Error>> {
        let (view, scenery) =
            world.get::<View>(self.viewer).zip(world.get_resource::<ViewScenery>()).ok_or(SvgError::NoView)?;
        let name_of = |entity: Entity| world.get::<Name>(entity).map_or_else(|| entity.to_string(), Name::to_string);
        let svg = view_to_svg(view, scenery, &self.settings, name_of)?;
        if let Some(path) = &self.path {
            return Ok(write_whole(path, svg.as_bytes())?);
        }
        let event = ViewExported { viewer: self.viewer, svg };
        world.write_message(event.clone());
        world.trigger(event);
        Ok(())
    }
}

impl Command for ExportView {
    type Out = ();

    fn apply(self, world: &mut World) {
        if let Err(error) = self.save(world) {
            let cause = match &self.path {
                Some(path) => format!("{} was not saved: {error}", path.display()),
                None => format!("it was not drawn: {error}"),
            };
            warn!("The view of entity {}: {cause}", self.viewer);
            world.write_message(SpaceModelWarning { entity: self.viewer, kind: WarningKind::Export, cause });
        }
    }
}
