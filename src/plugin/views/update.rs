//! Bringing each view up to date, and telling what came into sight or left it.

use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::ecs::system::NonSendMarker;
use bevy::ecs::world::DeferredWorld;
use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, ComputeTaskPool, Task, TaskPool};

use super::hierarchies::Hierarchies;
use super::scenery::{SceneryMirror, view_layers};
use super::{SightGained, SightLost, View, ViewScenery, Viewer};
use crate::base::scratch::List;
use crate::plugin::warnings::{Warned, WarningKind, Warnings};
use crate::zbuffer::{Lens, Scenery, SpaceZBuffer, ViewError, Viewpoint};

/// How far a view has got.
#[derive(Default)]
pub(super) struct Progress {
    pub is_up_to_date: bool,
    /// Whether it has been looked at since culling last used it. It has not while views are paused.
    pub is_fresh: bool,
    /// This frame's viewpoint.
    wanted: Option<Viewpoint<Entity>>,
    /// Whether it is yet to be drawn in this frame, and then how that went.
    is_due: bool,
    outcome: Option<Result<bool, ViewError>>,
    /// What was last refused, so that it is not tried each frame: the viewpoint, and the stamp of
    /// the scenery.
    refused: Option<(Viewpoint<Entity>, u64)>,
    /// The second buffer of a view that is drawn in the background, while it is not in a task.
    spare: Option<Box<SpaceZBuffer<Entity>>>,
    task: Option<Task<Drawn>>,
}

struct Drawn {
    buffer: Box<SpaceZBuffer<Entity>>,
    result: Result<bool, ViewError>,
    asked: (Viewpoint<Entity>, u64),
}

#[derive(QueryData)]
pub(super) struct Eye {
    entity: Entity,
    viewer: &'static Viewer,
    transform: &'static GlobalTransform,
    camera: Option<&'static Camera>,
    projection: Option<&'static Projection>,
    layers: Option<&'static RenderLayers>,
    is_2d: Has<Camera2d>,
    is_3d: Has<Camera3d>,
}

impl EyeItem<'_, '_> {
    /// It takes over the memory of the `last` one.
    fn viewpoint(&self, last: Option<Viewpoint<Entity>>, hierarchies: &Hierarchies) -> Viewpoint<Entity> {
        // Only a renderer fills in the camera's matrix, which then takes in any sub-view.
        let drawn = self.camera.filter(|camera| camera.computed.target_info.is_some()).map(Camera::clip_from_view);
        let matrix = drawn.or_else(|| self.projection.map(|projection| projection.get_clip_from_view()));
        let lens = self.viewer.lens.map(|lens| lens.0).or(matrix.map(Lens::from_clip_matrix)).unwrap_or_default();
        let mut viewpoint =
            Viewpoint::new(self.viewer.far.map_or(lens, |far| lens.with_far(far)), self.transform.affine());
        viewpoint.layers = view_layers(self.layers, !self.is_2d, !self.is_3d);
        viewpoint.ignored = last.map(|last| last.ignored).unwrap_or_default();
        viewpoint.ignored.clear();
        viewpoint.ignored.extend([self.entity].iter().chain(&self.viewer.ignored));
        self.viewer.ignored.iter().for_each(|&root| hierarchies.add_descendants(root, &mut viewpoint.ignored));
        viewpoint.max_vertices = self.viewer.max_vertices.unwrap_or(viewpoint.max_vertices);
        viewpoint
    }
}

impl View {
    /// Draws if there is need. `None` if nothing was finished, and else whether the buffer changed.
    fn advance(&mut self, scenery: &Arc<Scenery<Entity>>, in_background: bool) -> Option<Result<bool, ViewError>> {
        let progress = &mut self.progress;
        let mut outcome = None;
        if !in_background {
            (progress.task, progress.spare) = (None, None);
        } else if let Some(Drawn { mut buffer, result, asked }) = progress.task.as_mut().and_then(check_ready) {
            if result.is_ok() {
                std::mem::swap(&mut self.buffer, &mut buffer);
            }
            (progress.task, progress.spare, progress.refused) = (None, Some(buffer), result.is_err().then_some(asked));
            outcome = Some(result.map(|_| true));
        }

        let (viewpoint, stamp) = (progress.wanted.as_ref()?, scenery.stamp());
        let is_refused = progress.refused.as_ref().is_some_and(|refused| (&refused.0, refused.1) == (viewpoint, stamp));
        progress.is_up_to_date = self.buffer.is_current(scenery, viewpoint);
        if progress.is_up_to_date || progress.task.is_some() || is_refused {
            return outcome;
        } else if in_background {
            let (mut buffer, scenery) = (progress.spare.take().unwrap_or_default(), scenery.clone());
            let asked = (viewpoint.clone(), stamp);
            let draw = async move {
                Drawn { result: crate::base::tasks::alone(|| buffer.update(&scenery, &asked.0)), buffer, asked }
            };
            progress.task = Some(AsyncComputeTaskPool::get_or_init(TaskPool::default).spawn(draw));
            return outcome;
        }
        let result = self.buffer.update(scenery, viewpoint);
        progress.refused = result.is_err().then(|| (viewpoint.clone(), stamp));
        progress.is_up_to_date = result.is_ok();
        Some(result)
    }
}

pub(super) fn update_views(
    mut commands: Commands,
    (scenery, mut mirror): (Res<ViewScenery>, ResMut<SceneryMirror>),
    hierarchies: Hierarchies,
    mut viewers: Query<(Eye, &mut View)>,
    (mut gained, mut lost): (MessageWriter<SightGained>, MessageWriter<SightLost>),
    mut warnings: Warnings,
    // The main thread takes no tasks of the pool, so it would only wait for this system.
    _on_main_thread: NonSendMarker,
) {
    let (mut due, are_parents_new) = (List::default(), std::mem::take(&mut mirror.are_parents_new));
    for (eye, mut view) in &mut viewers {
        let View { buffer, progress, in_sight, descendants } = view.bypass_change_detection();
        if are_parents_new {
            hierarchies.list_descendants(in_sight, descendants);
        }
        let viewpoint = eye.viewpoint(progress.wanted.take(), &hierarchies);
        progress.is_fresh = true;
        progress.is_due = progress.task.is_some() || !buffer.is_current(&scenery, &viewpoint);
        progress.wanted = Some(viewpoint);
        if progress.is_due {
            due.push(eye.entity);
        } else {
            progress.is_up_to_date = true;
            warnings.report(eye.entity, WarningKind::Viewer, Ok::<_, ViewError>(()));
        }
    }
    let advance = |(eye, mut view): (EyeItem, Mut<View>)| {
        let view = view.bypass_change_detection();
        view.progress.outcome = view.advance(&scenery.0, eye.viewer.in_background);
    };
    let views = viewers.iter_mut().filter(|entry| entry.1.progress.is_due);
    match ComputeTaskPool::try_get().filter(|pool| due.len() > 1 && pool.thread_num() > 0) {
        Some(pool) => drop(pool.scope(|scope| views.for_each(|entry| scope.spawn(async { advance(entry) })))),
        None => views.for_each(advance),
    }

    due.sort_unstable();
    let mut views = viewers.iter_many_mut(due.iter());
    while let Some((EyeItem { entity: viewer, .. }, mut view)) = views.fetch_next() {
        let Some(outcome) = view.bypass_change_detection().progress.outcome.take() else { continue };
        if matches!(outcome, Ok(true) | Err(ViewError::TooComplex(_))) {
            let mut now: List<Entity> = view.buffer.shares().map(|entry| entry.0).collect();
            now.sort_unstable();
            if *now != view.in_sight {
                for &seen in view.in_sight.iter().filter(|seen| now.binary_search(seen).is_err()) {
                    lost.write(SightLost { viewer, seen });
                    commands.trigger(SightLost { viewer, seen });
                }
                for &seen in now.iter().filter(|seen| view.in_sight.binary_search(seen).is_err()) {
                    gained.write(SightGained { viewer, seen });
                    commands.trigger(SightGained { viewer, seen });
                }
                hierarchies.list_descendants(&now, &mut view.descendants);
            }
            view.in_sight.clone_from(&now);
        }
        warnings.report(viewer, WarningKind::Viewer, outcome.map(drop));
    }
}

/// Empties the view of a viewer that is removed, despawned or disabled.
pub(super) fn close_view<E: EntityEvent, B: Bundle>(event: On<E, B>, mut world: DeferredWorld) {
    let viewer = event.event_target();
    world.resource_mut::<Warned>().forget(viewer, WarningKind::Viewer);
    for seen in world.get_mut::<View>(viewer).map(|mut view| std::mem::take(&mut *view).in_sight).unwrap_or_default() {
        world.write_message(SightLost { viewer, seen });
        world.commands().trigger(SightLost { viewer, seen });
    }
}
