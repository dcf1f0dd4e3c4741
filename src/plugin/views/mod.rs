//! Viewers and their views.

mod culling;
mod deform;
mod export;
#[cfg(feature = "pbr")]
mod materials;
#[cfg(feature = "picking")]
mod picking;
mod scenery;
mod update;

use bevy::camera::visibility::VisibilitySystems;
use bevy::prelude::*;

use super::SpaceModelSystems;
use super::saved::ViewerLens;
use crate::zbuffer::{Lens, SpaceZBuffer};
pub use culling::CullHidden;
pub use export::ExportView;
#[cfg(feature = "picking")]
pub use picking::{PickedTriangle, ViewPickingPlugin};
pub(super) use scenery::{SceneryMirror, mirror_scenery};
pub use scenery::{StandInMesh, ViewRole, ViewScenery};

/// Gives an entity a [`View`]: a camera, a guard, a sensor. It looks down its -Z, with +Y up.
///
/// It sees every shown `Mesh3d` and filled [`Shape2d`](super::Shape2d) that shares one of its
/// `RenderLayers`, but not itself. A `Shape3d` with no mesh is not seen. On a `Camera3d` it sees
/// only the meshes, and on a `Camera2d` only the shapes.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[require(Transform, View)]
pub struct Viewer {
    lens: Option<ViewerLens>,
    far: Option<f32>,
    #[entities]
    ignored: Vec<Entity>,
    in_background: bool,
    max_vertices: Option<usize>,
}

impl Viewer {
    /// A viewer with a lens of its own. The default one uses the entity's `Projection` if there is
    /// one, and else [`Lens::default`].
    pub fn new(lens: Lens) -> Self {
        Self { lens: Some(ViewerLens(lens)), ..default() }
    }

    /// Sees nothing that is further along its axis than `far`, whatever its lens or `Projection` says.
    pub fn with_far(self, far: f32) -> Self {
        Self { far: Some(far), ..self }
    }

    /// Looks through these entities, such as the body that carries it.
    pub fn ignoring(mut self, entities: impl IntoIterator<Item = Entity>) -> Self {
        self.ignored.extend(entities);
        self
    }

    /// Draws on Bevy's `AsyncComputeTaskPool`, so that a heavy view never holds up a frame. The
    /// view then lags by as long as a drawing takes.
    pub fn in_background(self) -> Self {
        Self { in_background: true, ..self }
    }

    /// Sets [`Viewpoint::max_vertices`](crate::zbuffer::Viewpoint::max_vertices).
    pub fn with_max_vertices(self, max_vertices: usize) -> Self {
        Self { max_vertices: Some(max_vertices), ..self }
    }
}

/// What a [`Viewer`] sees. It has every query of [`SpaceZBuffer`], and counts as changed only in
/// frames where it was drawn.
#[derive(Component, Default)]
pub struct View {
    buffer: SpaceZBuffer<Entity>,
    /// The entities that events have told of.
    in_sight: Vec<Entity>,
    progress: update::Progress,
}

impl std::fmt::Debug for View {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("View").field("visible", &self.visible()).finish_non_exhaustive()
    }
}

impl std::ops::Deref for View {
    type Target = SpaceZBuffer<Entity>;

    fn deref(&self) -> &Self::Target {
        &self.buffer
    }
}

impl View {
    /// Whether it shows this frame's scene. It does not while it is drawn in the background, or
    /// while its viewer is refused.
    pub fn is_up_to_date(&self) -> bool {
        self.progress.is_up_to_date
    }
}

/// An entity came into a viewer's sight. It is sent as a message, and to the viewer's observers.
#[derive(EntityEvent, Message, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SightGained {
    /// The entity with the [`Viewer`].
    #[event_target]
    pub viewer: Entity,
    /// The entity that it sees now.
    pub seen: Entity,
}

/// An entity left a viewer's sight, or the viewer went. Each [`SightGained`] gets exactly one.
#[derive(EntityEvent, Message, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SightLost {
    /// The entity with the [`Viewer`].
    #[event_target]
    pub viewer: Entity,
    /// The entity that it saw. It may have been despawned.
    pub seen: Entity,
}

pub(super) fn build(app: &mut App) {
    let views = (scenery::mirror_scenery, update::update_views).chain().in_set(SpaceModelSystems::Views);
    let culling = culling::cull_hidden.in_set(SpaceModelSystems::Culling).after(VisibilitySystems::CheckVisibility);
    app.add_message::<SightGained>()
        .add_message::<SightLost>()
        .add_observer(update::close_view::<Viewer, Remove>)
        .add_observer(update::close_view::<bevy::ecs::entity_disabling::Disabled, Add>)
        .add_systems(PostUpdate, views)
        .add_systems(PostUpdate, culling);
    scenery::build(app);
    #[cfg(feature = "pbr")]
    materials::build(app);
}
