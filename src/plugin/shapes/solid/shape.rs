//! The component that gives an entity a 3D shape.

use std::sync::Arc;

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::primitives::Profile;
use crate::mesh::{MeshError, TriangleMesh};
use crate::model::ShapeError;
use crate::plugin::saved::SavedShape3d;
use crate::plugin::shapes::Source;
use crate::plugin::shapes::version::Identity;
use crate::solid::Solid;

/// Puts an entity in the [`SpaceModel3d`](super::SpaceModel3d), at its `GlobalTransform`. Clones
/// share their triangles.
///
/// Make one from a [`Solid`], from any of Bevy's bounded 3D primitives, or with
/// [`Self::from_own_mesh`] or [`Self::from_hierarchy`]. A bad shape or transform gets one warning,
/// and the model keeps what it had for that entity.
#[derive(Component, Clone, Debug, Reflect, Serialize, Deserialize)]
#[reflect(opaque, Component, Debug, Clone, Serialize, Deserialize)]
#[type_path = "bevy_space_model"]
#[serde(from = "SavedShape3d", into = "SavedShape3d")]
#[require(Transform)]
pub struct Shape3d {
    pub(super) source: Source<Solid>,
    pub(super) profile: Option<Arc<Profile>>,
    pub(super) identity: Identity,
}

impl Default for Shape3d {
    /// [`Self::from_own_mesh`].
    fn default() -> Self {
        Self::from_own_mesh()
    }
}

impl From<Solid> for Shape3d {
    fn from(solid: Solid) -> Self {
        Self::from_source(Source::Given(Ok(solid)))
    }
}

impl Shape3d {
    pub(in crate::plugin) fn source(&self) -> &Source<Solid> {
        &self.source
    }

    pub(in crate::plugin) fn from_source(source: Source<Solid>) -> Self {
        Self { source, profile: None, identity: default() }
    }

    pub(super) fn new(mesh: Result<TriangleMesh, MeshError>) -> Self {
        Self::from_source(Source::Given(mesh.map(|mesh| Solid::new(&mesh)).map_err(ShapeError::from)))
    }

    /// A mesh, concave, hollow or open as it may be. `triangles` index into `positions`.
    pub fn triangles(positions: &[Vec3], triangles: &[[u32; 3]]) -> Self {
        Self::new(TriangleMesh::new(positions, triangles))
    }

    /// The shape of the entity's `Mesh3d`. It is picked up when the mesh has loaded, and again when the mesh is
    /// edited or swapped. Instances share one solid. A skinned mesh is taken as its joints hold it then, and
    /// does not follow them afterwards. Morphs are left out.
    pub fn from_own_mesh() -> Self {
        Self::from_source(Source::OwnMesh)
    }

    /// One shape of the `Mesh3d` of the entity and all its descendants, such as a glTF scene. It is
    /// made again whenever one of those comes, goes, is edited or moves within it, so give a part
    /// that is animated a `Shape3d` of its own; that leaves it and its descendants out. A part whose
    /// mesh is neither there nor loading is left out too, with a warning.
    pub fn from_hierarchy() -> Self {
        Self::from_source(Source::Hierarchy)
    }

    /// Cuts a primitive's curves into sides that stray at most `max_error` from them, in the
    /// shape's own units. The default is a 500th of each curve's radius, or 52 sides to a circle.
    /// Corners lie on the curve. More than a million triangles are refused.
    ///
    /// A sphere or a capsule is truly round unless this is called.
    pub fn with_accuracy(self, max_error: f32) -> Self {
        match &self.profile {
            Some(profile) => {
                Self { source: Source::Given(profile.solid(Some(max_error.into()))), identity: default(), ..self }
            }
            None => self,
        }
    }

    /// The solid as given, such as for a tool to carve with or a shape to cast.
    pub fn to_solid(&self) -> Result<Solid, ShapeError> {
        match &self.source {
            Source::Given(solid) => solid.clone(),
            _ => Err(ShapeError::BadArgument("a shape from meshes or voxels has its solid only in the model")),
        }
    }
}
