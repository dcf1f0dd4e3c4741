//! The components that say what a shape collides with and stops, and reading them for the model.

use bevy::ecs::entity::EntityHashSet;
use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use super::space::Space;
use crate::model::{Layers, Rules};
use crate::plugin::MAX_LINEAGE;

/// The layers that a shape is on, and those that it collides with, as bit masks.
///
/// Two shapes collide only if each accepts a layer of the other. Without this component a shape is
/// on the first layer and accepts all.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[non_exhaustive]
pub struct SpaceLayers {
    /// The layers that it is on.
    pub memberships: u32,
    /// The layers that it collides with.
    pub filters: u32,
}

impl Default for SpaceLayers {
    fn default() -> Self {
        Layers::default().into()
    }
}

impl From<Layers> for SpaceLayers {
    fn from(layers: Layers) -> Self {
        Self::new(layers.memberships, layers.filters)
    }
}

impl From<SpaceLayers> for Layers {
    fn from(layers: SpaceLayers) -> Self {
        Self::new(layers.memberships, layers.filters)
    }
}

impl SpaceLayers {
    /// On the layers in `memberships`, and colliding with those in `filters`.
    pub const fn new(memberships: u32, filters: u32) -> Self {
        Self { memberships, filters }
    }
}

/// The entities that a shape never collides with, whatever their layers. It is enough for one of a
/// pair to name the other.
#[derive(Component, Clone, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
pub struct IgnoreCollisions(#[entities] pub Vec<Entity>);

/// Makes the shapes of an entity and its descendants one body. The entity needs no shape of its own.
///
/// They never collide with each other. Their collision events name the body too, and reach its observers, and
/// [`ReportCollisions`](crate::plugin::ReportCollisions) on the body opts all of them in. A descendant that
/// has this component is a body of its own.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
pub struct SpaceBody;

/// Keeps a shape from stopping characters and `move_and_slide`, as for a pickup or a trigger. It collides as
/// before, and rays and sweeps still find it.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
pub struct SpaceSensor;

/// Makes a shape stop only the characters and slides that come from one side, as a shelf to jump up through.
///
/// It stops one that has wholly cleared a face, if that face looks within 60° of the side. It collides as before.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[non_exhaustive]
pub struct OneWay {
    /// The direction of that side, in the entity's own coordinates; +Y by default. In 2D, z is left out.
    pub side: Vec3,
}

impl Default for OneWay {
    fn default() -> Self {
        Self::facing(Vec3::Y)
    }
}

impl OneWay {
    /// It stops what comes from `side`.
    pub const fn facing(side: Vec3) -> Self {
        Self { side }
    }
}

#[derive(SystemParam)]
pub(super) struct RuleBook<'w, 's, S: Space> {
    own: Query<
        'w,
        's,
        (Option<&'static SpaceLayers>, Option<&'static IgnoreCollisions>, Has<SpaceSensor>, Option<&'static OneWay>),
    >,
    lineage: Query<'w, 's, (Option<&'static ChildOf>, Has<SpaceBody>, Has<<S as Space>::Shape>), Allow<Disabled>>,
    children: Query<'w, 's, &'static Children, Allow<Disabled>>,
    changed_sides: Query<'w, 's, Entity, Changed<OneWay>>,
}

impl<S: Space> RuleBook<'_, '_, S> {
    pub fn layers_of(&self, entity: Entity) -> Layers {
        self.own.get(entity).ok().and_then(|own| own.0).map_or(Layers::default(), |&layers| layers.into())
    }

    /// An entity's rules, and its one-way side, which is yet to be checked.
    pub fn rules_of(&self, entity: Entity) -> (Rules<Entity>, Option<Vec3>) {
        let (_, ignored, is_sensor, one_way) = self.own.get(entity).unwrap_or_default();
        let mut rules =
            Rules { is_sensor, ..default() }.with_ignored(ignored.into_iter().flat_map(|list| list.0.clone()));
        let mut next = Some(entity);
        for _ in 0..MAX_LINEAGE {
            let Some((at, Ok((parent, is_body, has_shape)))) = next.map(|at| (at, self.lineage.get(at))) else { break };
            rules.body = rules.body.or(is_body.then_some(at));
            if has_shape && at != entity {
                rules.ancestors.push(at);
            }
            next = parent.map(ChildOf::parent);
        }
        (rules, one_way.map(|one_way| one_way.side))
    }

    pub fn changed_sides(&self) -> impl Iterator<Item = Entity> {
        self.changed_sides.iter()
    }

    pub fn children_of(&self, entity: Entity) -> &[Entity] {
        self.children.get(entity).map_or(&[], |children| children)
    }

    /// Empties `roots`, and adds to `found` those of them and their descendants that have a shape.
    pub fn take_shapes_under(&self, roots: &mut Vec<Entity>, found: &mut Vec<Entity>) {
        let mut seen = EntityHashSet::default();
        while let Some(entity) = roots.pop() {
            let children = self.children_of(entity);
            if children.is_empty() || seen.insert(entity) {
                roots.extend(children);
                found.extend(self.lineage.get(entity).is_ok_and(|(.., has_shape)| has_shape).then_some(entity));
            }
        }
    }
}
