//! The component that gives an entity a 2D shape.

use std::sync::Arc;

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::primitives::Curves;
use crate::model::ShapeError;
use crate::plane::{FillRule, Outline2d};
use crate::plugin::saved::SavedShape2d;
use crate::plugin::shapes::Source;
use crate::plugin::shapes::version::Identity;

/// Puts an entity in the [`SpaceModel2d`](super::SpaceModel2d), at the x and y of its
/// `GlobalTransform`. Clones share their points.
///
/// Make one from points, from an [`Outline2d`], from any of Bevy's bounded 2D primitives, or with
/// [`Self::from_own_mesh`]. A bad shape or transform gets one warning, and the model keeps what it
/// had for that entity.
#[derive(Component, Clone, Debug, Reflect, Serialize, Deserialize)]
#[reflect(opaque, Component, Debug, Clone, Serialize, Deserialize)]
#[type_path = "bevy_space_model"]
#[serde(from = "SavedShape2d", into = "SavedShape2d")]
#[require(Transform)]
pub struct Shape2d {
    pub(super) source: Source<Outline2d>,
    pub(super) curves: Option<Arc<Curves>>,
    pub(super) identity: Identity,
    /// Whether a file or a sprite gave it, and so takes it away again.
    #[cfg_attr(not(any(feature = "svg", feature = "geojson", feature = "sprites-base")), expect(dead_code))]
    pub(in crate::plugin) is_derived: bool,
}

impl Default for Shape2d {
    /// [`Self::from_own_mesh`].
    fn default() -> Self {
        Self::from_own_mesh()
    }
}

impl From<Outline2d> for Shape2d {
    fn from(outline: Outline2d) -> Self {
        Self::new(Ok(outline))
    }
}

impl Shape2d {
    pub(super) fn new(outline: Result<Outline2d, ShapeError>) -> Self {
        Self::from_source(Source::Given(outline))
    }

    pub(in crate::plugin) fn source(&self) -> &Source<Outline2d> {
        &self.source
    }

    pub(in crate::plugin) fn from_source(source: Source<Outline2d>) -> Self {
        Self { source, curves: None, identity: default(), is_derived: false }
    }

    /// One ring, concave or self-crossing as it may be, filled even-odd.
    pub fn polygon(points: impl IntoIterator<Item = Vec2>) -> Self {
        Self::new(Outline2d::polygon(points))
    }

    /// Any number of rings, for holes and separate parts.
    pub fn rings(rings: impl IntoIterator<Item = impl IntoIterator<Item = Vec2>>, fill: FillRule) -> Self {
        Self::new(Outline2d::rings(rings, fill))
    }

    /// An open line.
    pub fn polyline(points: impl IntoIterator<Item = Vec2>) -> Self {
        Self::new(Outline2d::polyline(points))
    }

    /// The entity's origin alone.
    pub fn point() -> Self {
        Self::new(Outline2d::points([Vec2::ZERO]))
    }

    /// The shape of the entity's `Mesh2d`. It is picked up when the mesh has loaded, and again when
    /// the mesh is edited or swapped.
    pub fn from_own_mesh() -> Self {
        Self::from_source(Source::OwnMesh)
    }

    /// Cuts a primitive's curves into sides that stray at most `max_error` from them, in the
    /// shape's own units. The default is a 500th of each curve's radius, or 52 sides to a circle.
    /// Corners lie on the curve. More than 65,536 sides to a curve are refused.
    ///
    /// A circle or a capsule is truly round unless this is called.
    pub fn with_accuracy(self, max_error: f32) -> Self {
        match &self.curves {
            Some(curves) => {
                Self { source: Source::Given(curves.outline(Some(max_error.into()))), identity: default(), ..self }
            }
            None => self,
        }
    }

    /// The outline as given, such as for a tool to carve with or a shape to cast.
    pub fn to_outline(&self) -> Result<Outline2d, ShapeError> {
        match &self.source {
            Source::Given(outline) => outline.clone(),
            _ => Err(ShapeError::BadArgument("a shape from a mesh or from tiles has its outline only in the model")),
        }
    }
}
