//! 2D shapes from files and from sprites.

#[cfg(any(feature = "svg", feature = "geojson"))]
pub(super) mod files;
#[cfg(feature = "sprites")]
pub(super) mod sprites;
#[cfg(feature = "sprites")]
mod tracing;

use bevy::prelude::*;

use super::Shape2d;
use super::warnings::{Warned, WarningKind};

/// The shape goes with the component that made it.
fn remove_shape<Source: Component>(event: On<Remove, Source>, mut commands: Commands, mut warned: ResMut<Warned>) {
    warned.forget(event.entity, WarningKind::ShapeSource);
    commands.entity(event.entity).try_remove::<Shape2d>();
}

pub(super) fn build(app: &mut App) {
    #[cfg(any(feature = "svg", feature = "geojson"))]
    files::build(app);
    #[cfg(feature = "sprites")]
    sprites::build(app);
}
