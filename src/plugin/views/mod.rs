//! Viewers and their views.

mod culling;
mod export;
mod hierarchies;
#[cfg(feature = "pbr-base")]
mod materials;
#[cfg(feature = "picking-base")]
mod picking;
mod scenery;
mod update;

use bevy::camera::visibility::VisibilitySystems;
use bevy::prelude::*;

use super::SpaceModelSystems;
use super::parking::Parked;
use super::saved::ViewerLens;
use crate::plane::Patch;
use crate::zbuffer::{Lens, SpaceZBuffer};
pub use culling::CullHidden;
pub use export::{ExportView, ViewExported};
#[cfg(feature = "picking-base")]
pub use picking::{PickedTriangle, ViewPickingPlugin};
pub(super) use scenery::{PropMesh, SceneryMirror, mirror_scenery};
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

    /// Looks through these entities and their descendants, such as the body that carries it.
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
#[component(clone_behavior = Ignore)]
pub struct View {
    buffer: SpaceZBuffer<Entity>,
    /// The entities that events have told of.
    in_sight: Vec<Entity>,
    /// Each of those after each of its ancestors, in order.
    descendants: Vec<[Entity; 2]>,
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
    /// Whether any of an entity or its descendants is seen.
    pub fn sees(&self, entity: Entity) -> bool {
        self.share_of(entity) > 0.0
    }

    /// The share of the screen's area where an entity or its descendants are seen, from 0 to 1.
    /// [`SpaceZBuffer::visible`] has the share of each by itself.
    pub fn share_of(&self, entity: Entity) -> f32 {
        self.with_descendants(entity).map(|part| self.buffer.share_of(part)).sum::<f32>().min(1.0)
    }

    /// Where an entity or its descendants are seen, in screen coordinates.
    pub fn patches_of(&self, entity: Entity) -> Vec<Patch> {
        self.with_descendants(entity).flat_map(|part| self.buffer.patches_of(part)).collect()
    }

    fn with_descendants(&self, entity: Entity) -> impl Iterator<Item = Entity> {
        let from_first = &self.descendants[self.descendants.partition_point(|&[ancestor, _]| ancestor < entity)..];
        from_first.iter().take_while(move |[ancestor, _]| *ancestor == entity).map(|&[_, seen]| seen).chain([entity])
    }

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
        .add_message::<ViewExported>()
        .add_observer(update::close_view::<Remove, Viewer>)
        .add_observer(update::close_view::<Parked, ()>)
        // They only read what Bevy's systems of the same frame may write, and a frame's lag does no harm.
        .add_systems(PostUpdate, (views, culling).ambiguous_with_all());
    scenery::build(app);
    #[cfg(feature = "pbr-base")]
    materials::build(app);
}
