//! 2D shapes from files and from sprites.

#[cfg(any(feature = "svg", feature = "geojson"))]
pub(super) mod files;
#[cfg(feature = "sprites-base")]
pub(super) mod sprites;
#[cfg(feature = "sprites-base")]
mod tracing;

use bevy::prelude::*;

use super::Shape2d;
use super::warnings::{Warned, WarningKind};

fn derived_shape(outline: crate::plane::Outline2d) -> Shape2d {
    let mut shape = Shape2d::from(outline);
    shape.is_derived = true;
    shape
}

/// The shape goes with the component that made it, unless another has been inserted over it.
fn remove_shape<Source: Component>(event: On<Remove, Source>, mut commands: Commands, mut warned: ResMut<Warned>) {
    warned.forget(event.entity, WarningKind::ShapeSource);
    commands.entity(event.entity).queue_silenced(|mut entity: EntityWorldMut| {
        if entity.get::<Shape2d>().is_some_and(|shape| shape.is_derived) {
            entity.remove::<Shape2d>();
        }
    });
}

pub(super) fn build(app: &mut App) {
    #[cfg(any(feature = "svg", feature = "geojson"))]
    files::build(app);
    #[cfg(feature = "sprites-base")]
    sprites::build(app);
}
