//! Mirroring the entities that changed into the model.
//!
//! Changed values are found by change detection. What that cannot see has an observer: a shape or
//! its layers removed, and an entity disabled or enabled again.

use bevy::ecs::change_detection::Tick;
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::system::{SystemChangeTick, SystemParam};
use bevy::math::Affine2;
use bevy::prelude::*;

use super::{Shape2d, SpaceLayers, SpaceModel2d, Swept, Teleport};
use crate::plane::{Layers, Outline, ShapeError, Travel};
use crate::plugin::collisions::Reports;
use crate::plugin::meshes::{self, MeshAssets, MeshCache, MeshFault};
use crate::plugin::warnings::{Use, Warned, Warnings};

#[derive(Resource, Default)]
pub(super) struct Mirror {
    /// Entities whose outline is to be looked at in the next sync, changed or not.
    due: Vec<Entity>,
    /// Entities whose layers were removed.
    unlayered: Vec<Entity>,
    /// Entities whose outline was refused. It is tried again when they move.
    refused: EntityHashSet,
    /// The outlines of disabled entities, which may have been carved, and when their component
    /// had last changed.
    parked: EntityHashMap<(Outline, Tick)>,
    outlines: MeshCache<Outline>,
    last_sync: Tick,
}

pub(super) fn build(app: &mut App) {
    app.init_resource::<Mirror>()
        .add_observer(forget)
        .add_observer(park)
        .add_observer(unpark)
        .add_observer(|event: On<Remove, SpaceLayers>, mut mirror: ResMut<Mirror>| mirror.unlayered.push(event.entity));
}

fn forget(
    event: On<Remove, Shape2d>,
    mut space: ResMut<SpaceModel2d>,
    mut mirror: ResMut<Mirror>,
    mut warned: ResMut<Warned>,
) {
    let entity = event.entity;
    if space.model.remove(entity).is_ok() {
        space.reshaped.insert(entity);
    }
    mirror.refused.remove(&entity);
    mirror.parked.remove(&entity);
    [Use::Shape, Use::Sweep].into_iter().for_each(|usage| warned.forget(entity, usage));
}

fn park(
    event: On<Add, Disabled>,
    shapes: Query<Ref<Shape2d>, Allow<Disabled>>,
    mut space: ResMut<SpaceModel2d>,
    mut mirror: ResMut<Mirror>,
    ticks: SystemChangeTick,
) {
    let entity = event.entity;
    if let (Ok(shape), Some(outline)) = (shapes.get(entity), space.outline(entity).cloned())
        && space.model.remove(entity).is_ok()
    {
        space.reshaped.insert(entity);
        // Only carving makes an outline that the component cannot give again.
        if outline.0.carving.is_some() && !shape.last_changed().is_newer_than(mirror.last_sync, ticks.this_run()) {
            mirror.parked.insert(entity, (outline, shape.last_changed()));
        }
    }
}

fn unpark(
    event: On<Remove, Disabled>,
    shapes: Query<(), (With<Shape2d>, Allow<Disabled>)>,
    mut mirror: ResMut<Mirror>,
) {
    if shapes.contains(event.entity) {
        mirror.due.push(event.entity);
    }
}

fn plane_pose(transform: &GlobalTransform) -> Affine2 {
    let pose = transform.affine();
    Affine2::from_cols(pose.x_axis.xy(), pose.y_axis.xy(), pose.translation.xy())
}

/// What says how an entity came to its new pose.
#[derive(SystemParam)]
pub(super) struct Ways<'w, 's> {
    swept: Query<'w, 's, &'static Swept>,
    teleports: Query<'w, 's, Entity, With<Teleport>>,
    tree: Query<'w, 's, (Ref<'static, Transform>, &'static GlobalTransform, Option<Ref<'static, ChildOf>>)>,
}

impl Ways<'_, '_> {
    fn travel(&self, entity: Entity, from: Option<Affine2>, to: Affine2) -> Travel<Entity> {
        let parent = |&entity: &Entity| Some(self.tree.get(entity).ok()?.2?.parent());
        // Bevy lets parents form a loop.
        let lineage = std::iter::successors(Some(entity), parent).take(1024);
        let has_jumped = lineage.clone().any(|entity| self.teleports.contains(entity));
        let swept = self.swept.get(entity).ok();
        let mut travel = Travel::new(entity, from.filter(|_| !has_jumped), swept.is_some());
        travel.turn = swept.map_or(0.0, |swept| swept.turn);
        let mover = lineage
            .filter_map(|entity| self.tree.get(entity).ok())
            .find(|(own, _, parent)| own.is_changed() || parent.is_some_and(|parent| parent.is_changed()));
        if let Some((_, mover, _)) = mover.filter(|(_, mover, _)| mover.translation().xy() != to.translation) {
            travel.pivot = to.inverse().transform_point2(mover.translation().xy());
        }
        travel
    }
}

pub(super) fn mirror_shapes(
    mut commands: Commands,
    (mut space, mut mirror, mut reports): (ResMut<SpaceModel2d>, ResMut<Mirror>, ResMut<Reports>),
    ticks: SystemChangeTick,
    moved: Query<(Entity, &GlobalTransform), (With<Shape2d>, Changed<GlobalTransform>)>,
    reshaped: Query<Entity, Changed<Shape2d>>,
    remeshed: Query<(Entity, &Shape2d), Changed<Mesh2d>>,
    relayered: Query<Entity, (With<Shape2d>, Changed<SpaceLayers>)>,
    shapes: Query<(Entity, Ref<Shape2d>, &GlobalTransform, Option<&Mesh2d>)>,
    layers: Query<&SpaceLayers>,
    (assets, mut mesh_events): (MeshAssets, MessageReader<AssetEvent<Mesh>>),
    meshed: Query<(Entity, &Shape2d, &Mesh2d)>,
    ways: Ways,
    mut warnings: Warnings,
) {
    mirror.last_sync = ticks.this_run();
    let Mirror { due, unlayered, refused, parked, outlines, .. } = &mut *mirror;
    let mut to_shape = std::mem::take(due);
    to_shape.extend(
        reshaped.iter().chain(remeshed.iter().filter(|(_, shape)| shape.outline.is_none()).map(|(entity, _)| entity)),
    );
    let edited = outlines.follow(&mut mesh_events);
    if !edited.is_empty() {
        let is_edited = |(_, shape, mesh): &(Entity, &Shape2d, &Mesh2d)| {
            shape.outline.is_none() && edited.binary_search(&mesh.id()).is_ok()
        };
        to_shape.extend(meshed.iter().filter(is_edited).map(|entry| entry.0));
    }
    if !refused.is_empty() {
        to_shape.extend(moved.iter().map(|entry| entry.0).filter(|entity| refused.contains(entity)));
    }
    to_shape.sort_unstable();
    to_shape.dedup();

    let is_sweeping = !ways.swept.is_empty();
    let (mut travels, mut newcomers, mut shaped) = (Vec::new(), Vec::new(), Vec::new());
    for (entity, shape, transform, mesh) in shapes.iter_many(&to_shape) {
        let kept = parked.get(&entity).filter(|(_, tick)| *tick == shape.last_changed());
        let outline = match (kept, &shape.outline, mesh) {
            (Some((outline, _)), ..) => Ok(Some(outline.clone())),
            (_, Some(outline), _) => outline.clone().map(Some).map_err(MeshFault::from),
            (_, None, Some(mesh)) => outlines.get(mesh.id(), &assets, meshes::outline),
            (_, None, None) => Err(MeshFault::NoMesh),
        };
        let (from, to) = (space.pose(entity), plane_pose(transform));
        let result = match outline {
            Ok(None) => {
                due.push(entity);
                continue;
            }
            Ok(Some(outline)) if from.is_none() => {
                newcomers.push((entity, outline, to));
                continue;
            }
            Ok(Some(outline)) => space.model.reshape(entity, outline, to).map_err(MeshFault::from),
            Err(fault) => Err(fault),
        };
        if result.is_ok() {
            shaped.push(entity);
            travels.extend((is_sweeping && from != Some(to)).then(|| ways.travel(entity, from, to)));
        } else {
            refused.insert(entity);
        }
        warnings.report(entity, Use::Shape, result);
    }

    let moves = || moved.iter().map(|(entity, transform)| (entity, plane_pose(transform)));
    if is_sweeping {
        let travel = |(entity, to)| Some(ways.travel(entity, Some(space.pose(entity).filter(|&from| from != to)?), to));
        travels.extend(moves().filter_map(travel));
    }
    let mut stuck: EntityHashMap<_> =
        space.model.set_poses(moves()).into_iter().filter(|entry| entry.1 != ShapeError::UnknownShape).collect();
    travels.retain(|travel| !stuck.contains_key(&travel.entity));
    if !stuck.is_empty() || warnings.are_any_open() {
        for (entity, _) in moves().filter(|&(entity, _)| space.contains(entity) && !refused.contains(&entity)) {
            warnings.report(entity, Use::Shape, stuck.remove(&entity).map_or(Ok(()), Err));
        }
    }

    if !newcomers.is_empty() {
        let entities: Vec<_> = newcomers.iter().map(|newcomer| newcomer.0).collect();
        for (entity, error) in space.model.insert_all(newcomers) {
            refused.insert(entity);
            warnings.report(entity, Use::Shape, Err(error));
        }
        for entity in entities.into_iter().filter(|&entity| space.contains(entity)) {
            warnings.report(entity, Use::Shape, Ok::<_, MeshFault>(()));
            travels.extend(is_sweeping.then(|| Travel::new(entity, None, false)));
            shaped.push(entity);
        }
    }
    for entity in shaped.iter().copied().chain(&relayered).chain(unlayered.drain(..)) {
        let layers =
            layers.get(entity).map_or(Layers::default(), |layers| Layers::new(layers.memberships, layers.filters));
        // A shape that is not in the model gets its layers when it enters.
        let _ = space.model.set_layers(entity, layers);
    }
    for entity in shaped {
        refused.remove(&entity);
        parked.remove(&entity);
        space.reshaped.insert(entity);
    }

    if travels.iter().any(|travel| travel.swept) {
        for travel in &mut travels {
            let result = space.check_travel(travel);
            *travel = if result.is_ok() { *travel } else { Travel::new(travel.entity, None, false) };
            warnings.report(travel.entity, Use::Sweep, result);
        }
        reports.passing.extend(space.passing_contacts(&travels).unwrap_or_default());
    }
    for entity in &ways.teleports {
        commands.entity(entity).try_remove::<Teleport>();
    }
}
