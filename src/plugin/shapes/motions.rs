//! How each shape came to its new pose, and what swept ones met on the way.
//!
//! A model knows only the pose before. Whether a move was a jump, what it turned about, and where a new shape
//! was spawned all come from the [`History`], which compares values and never change ticks.

use bevy::ecs::component::ComponentId;
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::ecs::system::SystemParam;
use bevy::ecs::world::DeferredWorld;
use bevy::prelude::*;

use super::space::{Motion, Space};
use super::{Mirror, Shape2d, Shape3d};
use crate::base::scratch::List;
use crate::model::PassingContact;
use crate::plugin::MAX_LINEAGE;
use crate::plugin::collisions::Reports;
use crate::plugin::parking::Unparked;
use crate::plugin::warnings::{WarningKind, Warnings};

/// Checks a shape's whole motion between two frames, so that it misses nothing at any speed.
///
/// The shape is taken to go in a straight line while it turns and scales at an even rate; one that
/// only its parent moves turns round that parent. Whatever else moved is followed over the same
/// time. A hit that is over by the frame's end both starts and ends in that frame.
///
/// A new shape is swept from where it was spawned or enabled. Inserting a `Transform` before its first sync
/// places it, and editing that one moves it.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[non_exhaustive]
pub struct Swept {
    /// About how it turns between two frames, as an axis of the world times radians. Two poses
    /// cannot show more than half a turn, so set this for a blade that spins faster.
    pub turn: Vec3,
}

impl Swept {
    /// For a shape that turns anticlockwise about Z by about `turn` radians between two frames.
    pub const fn turning(turn: f32) -> Self {
        Self { turn: Vec3::new(0.0, 0.0, turn) }
    }

    /// For a shape that turns about `axis` by about `turn` radians between two frames.
    pub fn turning_about(axis: Dir3, turn: f32) -> Self {
        Self { turn: axis * turn }
    }
}

/// Marks the next move of an entity and its descendants as a jump, with nothing met in between.
/// It waits for that move, and is then removed.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[component(storage = "SparseSet")]
pub struct Teleport;

/// An entity's transform and its parent.
type Local = (Transform, Option<Entity>);

#[derive(Resource, Clone, Default)]
pub(in crate::plugin) struct History {
    /// The swept entities that were spawned or enabled since the last sync.
    launched: EntityHashSet,
    /// The transforms that those and their ancestors had then.
    at_launch: EntityHashMap<Transform>,
    /// Where each entity with a [`Teleport`] was when it got that.
    teleports: EntityHashMap<GlobalTransform>,
    /// The entities with a [`Teleport`] whose own shape has moved in this sync.
    jumped: Vec<Entity>,
    /// The lineages of the swept and the moving shapes that have parents: at the last sync, and at this one.
    locals: [EntityHashMap<Local>; 2],
}

impl History {
    pub fn map_entities(&mut self, mapper: &mut impl EntityMapper) {
        let mut map = |entity: Entity| mapper.get_mapped(entity);
        self.launched = self.launched.drain().map(&mut map).collect();
        self.at_launch = self.at_launch.drain().map(|(entity, transform)| (map(entity), transform)).collect();
        self.teleports = self.teleports.drain().map(|(entity, global)| (map(entity), global)).collect();
        let last = self.locals[0].drain().map(|(entity, (local, parent))| (map(entity), (local, parent.map(&mut map))));
        self.locals[0] = last.collect();
    }
}

/// Notes where a swept entity is, before the systems of this frame move it.
fn launch(world: &mut DeferredWorld, entity: Entity) {
    let mut next = Some(entity);
    for _ in 0..MAX_LINEAGE {
        let Some((at, &transform)) = next.and_then(|at| Some((at, world.get::<Transform>(at)?))) else { break };
        next = world.get::<ChildOf>(at).map(ChildOf::parent);
        let mut history = world.resource_mut::<History>();
        // An ancestor may have been noted for an earlier launch, which needs it as it was then.
        if at == entity || !history.at_launch.contains_key(&at) {
            history.at_launch.insert(at, transform);
        }
    }
    world.resource_mut::<History>().launched.insert(entity);
}

fn note_spawned(event: On<Add, Swept>, mut world: DeferredWorld) {
    // A scene inserts components one by one, and may write the transform last.
    let shapes = [world.component_id::<Shape2d>(), world.component_id::<Shape3d>()];
    let is_shape = |id: &ComponentId| shapes.contains(&Some(*id));
    let is_placed = world.get::<Transform>(event.entity).is_some_and(|transform| *transform != Transform::IDENTITY);
    if is_placed || event.trigger().components.iter().any(is_shape) {
        launch(&mut world, event.entity);
    }
}

pub(super) fn build(app: &mut App) {
    let note_enabled = |event: On<Unparked>, mut world: DeferredWorld| {
        if world.get::<Swept>(event.entity).is_some() {
            launch(&mut world, event.entity);
        }
    };
    // A transform that is inserted before the first sync places the entity, as in `spawn(bullet).insert(at)`.
    let note_placed = |event: On<Insert, Transform>, transforms: Query<&Transform>, mut history: ResMut<History>| {
        if let Some(noted) = history.at_launch.get_mut(&event.entity) {
            *noted = transforms.get(event.entity).copied().unwrap_or(*noted);
        }
    };
    let note_teleport = |event: On<Insert, Teleport>, mut world: DeferredWorld| {
        let global = world.get::<GlobalTransform>(event.entity).copied().unwrap_or_default();
        world.resource_mut::<History>().teleports.entry(event.entity).or_insert(global);
    };
    let forget_teleport =
        |event: On<Remove, Teleport>, mut history: ResMut<History>| _ = history.teleports.remove(&event.entity);
    app.init_resource::<History>()
        .add_observer(note_spawned)
        .add_observer(note_enabled)
        .add_observer(note_placed)
        .add_observer(note_teleport)
        .add_observer(forget_teleport);
}

#[derive(SystemParam)]
pub(super) struct Motions<'w, 's> {
    history: ResMut<'w, History>,
    swept: Query<'w, 's, &'static Swept>,
    tree: Query<'w, 's, (Ref<'static, Transform>, &'static GlobalTransform, Option<Ref<'static, ChildOf>>)>,
}

impl Motions<'_, '_> {
    fn lineage(&self, entity: Entity) -> impl Iterator<Item = Entity> + Clone {
        let parent = |&entity: &Entity| Some(self.tree.get(entity).ok()?.2?.parent());
        std::iter::successors(Some(entity), parent).take(MAX_LINEAGE)
    }

    /// Whether an entity has a [`Teleport`], and has moved since it got that.
    fn has_jumped(&self, entity: Entity) -> bool {
        let before = self.history.teleports.get(&entity);
        before.is_some_and(|before| self.tree.get(entity).is_ok_and(|(_, global, _)| global != before))
    }

    fn has_own_move(&self, entity: Entity) -> bool {
        let Ok((local, _, parent)) = self.tree.get(entity) else { return false };
        match self.history.locals[0].get(&entity) {
            Some(&before) => before != (*local, parent.map(|parent| parent.parent())),
            None => local.is_changed() || parent.is_some_and(|parent| parent.is_changed()),
        }
    }

    /// Where a shape that is new to the model was spawned or enabled, unless it is still there.
    fn launched_at(&self, entity: Entity) -> Option<GlobalTransform> {
        if !self.history.launched.contains(&entity) {
            return None;
        }
        let (mut pose, mut has_moved) = (GlobalTransform::IDENTITY, false);
        for (at, (local, ..)) in self.lineage(entity).map_while(|at| Some((at, self.tree.get(at).ok()?))) {
            let then = *self.history.at_launch.get(&at).unwrap_or(&local);
            (pose, has_moved) = (GlobalTransform::from(then) * pose, has_moved || then != *local);
        }
        has_moved.then_some(pose)
    }

    fn of<S: Space>(&mut self, entity: Entity, from: Option<S::Pose>) -> Motion<S::Pose> {
        let swept = self.swept.get(entity).ok().copied();
        let mut from = from.or_else(|| Some(S::pose_of(&self.launched_at(entity)?)));
        if from.is_some() && self.history.teleports.contains_key(&entity) {
            self.history.jumped.push(entity);
            from = None;
        }
        if self.lineage(entity).nth(1).is_none() {
            return Motion { entity, from, swept, pivot: None };
        }
        // It turns about the nearest entity, from itself up, whose transform or parent changed.
        let origin = |entity: Entity| Some(self.tree.get(entity).ok()?.1.translation());
        let mover = self.lineage(entity).find(|&ancestor| self.has_own_move(ancestor));
        let pivot = mover.and_then(origin).filter(|&pivot| Some(pivot) != origin(entity));
        let from = from.filter(|_| !self.lineage(entity).any(|ancestor| self.has_jumped(ancestor)));
        self.note_lineage(entity);
        Motion { entity, from, swept, pivot }
    }

    fn note_lineage(&mut self, entity: Entity) {
        let mut next = Some(entity);
        while let Some((at, Ok((local, _, parent)))) = next.map(|at| (at, self.tree.get(at))) {
            let parent = parent.map(|parent| parent.parent());
            next = parent.filter(|_| self.history.locals[1].insert(at, (*local, parent)).is_none());
            if parent.is_none() {
                self.history.locals[1].insert(at, (*local, None));
            }
        }
    }
}

/// Finds what the swept shapes of one model met in this sync.
pub(super) fn follow<S: Space>(
    (space, mut mirror, mut reports): (Res<S>, ResMut<Mirror<S>>, ResMut<Reports>),
    mut motions: Motions,
    mut warnings: Warnings,
) {
    let (mut all, mut launched, mut placed) = (List::default(), List::default(), List::default());
    for (entity, from) in mirror.travelled.drain(..) {
        let motion = motions.of::<S>(entity, from);
        match (from, motion.from) {
            (None, Some(_)) => launched.push(motion),
            (None, None) => placed.push(entity),
            _ => {}
        }
        all.push(motion);
    }
    if all.iter().any(|motion| motion.swept.is_some()) {
        let report = |entity, result| warnings.report(entity, WarningKind::Sweep, result);
        space.contacts_on(&all, report, |contact| reports.note_passing(contact));
    }
    // A new shape was not there for what was already on its way, but it was for what came along with it.
    if !launched.is_empty() && !placed.is_empty() {
        placed.sort_unstable();
        let note = |contact: PassingContact<Entity, Vec3>| {
            if contact.pair.iter().any(|entity| placed.binary_search(entity).is_ok()) {
                reports.note_passing(contact);
            }
        };
        space.contacts_on(&launched, |_, _| (), note);
    }
}

/// Ends a sync: removes each [`Teleport`] that has had its move, and notes what the next sync compares with.
pub(super) fn end_sync(
    mut commands: Commands,
    mut motions: Motions,
    swept_children: Query<Entity, (With<Swept>, With<ChildOf>)>,
    mut reports: ResMut<Reports>,
) {
    swept_children.iter().for_each(|entity| motions.note_lineage(entity));
    let mut jumped: List<_> =
        motions.history.teleports.keys().copied().filter(|&entity| motions.has_jumped(entity)).collect();
    let history = &mut *motions.history;
    jumped.append(&mut history.jumped);
    jumped.sort_unstable();
    jumped.iter().for_each(|&entity| _ = commands.entity(entity).try_remove::<Teleport>());
    history.locals.swap(0, 1);
    history.locals[1].clear();
    history.launched.clear();
    history.at_launch.clear();
    reports.end_sync();
}
