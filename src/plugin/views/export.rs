//! Saving a running app's view as SVG.

use std::path::PathBuf;

use bevy::prelude::*;

use super::{View, ViewScenery};
use crate::formats::{SvgError, SvgSettings, view_to_svg, write_whole};
use crate::plugin::{SpaceModelWarning, WarningKind};

/// A command that saves what a [`Viewer`](super::Viewer) sees as an SVG file. Each path has its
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
    path: PathBuf,
    settings: SvgSettings,
}

impl ExportView {
    /// A hidden-line drawing on A4.
    pub fn new(viewer: Entity, path: impl Into<PathBuf>) -> Self {
        Self { viewer, path: path.into(), settings: SvgSettings::default() }
    }

    /// Sets the page and what is drawn.
    pub fn with_settings(self, settings: SvgSettings) -> Self {
        Self { settings, ..self }
    }

    fn save(&self, world: &World) -> Result<(), Box<dyn std::error::Error>> {
        let (view, scenery) =
            world.get::<View>(self.viewer).zip(world.get_resource::<ViewScenery>()).ok_or(SvgError::NoView)?;
        let name_of = |entity: Entity| world.get::<Name>(entity).map_or_else(|| entity.to_string(), Name::to_string);
        Ok(write_whole(&self.path, view_to_svg(view, scenery, &self.settings, name_of)?.as_bytes())?)
    }
}

impl Command for ExportView {
    type Out = ();

    fn apply(self, world: &mut World) {
        if let Err(error) = self.save(world) {
            let cause = format!("{} was not saved: {error}", self.path.display());
            warn!("The view of entity {}: {cause}", self.viewer);
            world.write_message(SpaceModelWarning { entity: self.viewer, kind: WarningKind::Export, cause });
        }
    }
}
