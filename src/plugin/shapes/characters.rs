//! The character controller as a component.
//!
//! Characters walk within the sync, one after another in order of entity, once all other shapes are in place.
//! Each is moved in the model at once, so the next one meets it where it is.

use bevy::ecs::component::Mutable;
use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::space::Space;
use super::{Mirror, SpaceBody, Swept};
use crate::base::scratch::List;
use crate::model::{CharacterConfig, CharacterState, ShapeError};
use crate::plugin::MAX_LINEAGE;
use crate::plugin::saved::{Saved, SavedCharacter};
use crate::plugin::warnings::{Warned, WarningKind, Warnings};

/// What a character has been asked to do, and what came of its last move.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::plugin) struct Walking<V: Default> {
    wish: V,
    pub state: CharacterState<Entity, V>,
}

/// [`Character2d`] or [`Character3d`].
pub(in crate::plugin) trait Character<V: Default>: Component<Mutability = Mutable> {
    fn config(&self) -> &CharacterConfig<V>;
    fn walking(&self) -> &Walking<V>;
    fn walking_mut(&mut self) -> &mut Walking<V>;
}

macro_rules! character {
    ($(#[$doc:meta])* $name:ident, $vector:ty) => {
        $(#[$doc])*
        #[derive(Component, Clone, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
        #[reflect(opaque, Component, Default, Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[type_path = "bevy_space_model"]
        #[serde(from = "Saved<SavedCharacter>", into = "Saved<SavedCharacter>")]
        #[require(Transform, SpaceBody)]
        pub struct $name {
            /// Its up direction, steepest slope and step height.
            pub config: CharacterConfig<$vector>,
            walking: Walking<$vector>,
        }

        impl $name {
            /// A character with these settings.
            pub fn new(config: CharacterConfig<$vector>) -> Self {
                Self { config, walking: default() }
            }

            /// Asks it to go by `shift` in the world, gravity included. The calls between two syncs add up.
            pub fn walk(&mut self, shift: $vector) {
                self.walking.wish += shift;
            }

            /// Lets it fall through the [`OneWay`](super::OneWay) shape that it stands on.
            pub fn drop_through(&mut self) {
                self.walking.state.drop_through();
            }
        }

        impl std::ops::Deref for $name {
            type Target = CharacterState<Entity, $vector>;

            fn deref(&self) -> &Self::Target {
                &self.walking.state
            }
        }

        impl Character<$vector> for $name {
            fn config(&self) -> &CharacterConfig<$vector> {
                &self.config
            }

            fn walking(&self) -> &Walking<$vector> {
                &self.walking
            }

            fn walking_mut(&mut self) -> &mut Walking<$vector> {
                &mut self.walking
            }
        }
    };
}

character!(
    /// Makes an entity with a [`Shape2d`](super::Shape2d) a character, and a [`SpaceBody`].
    ///
    /// Call [`Self::walk`], and the next sync moves its `Transform`, under any parent. It has every query of
    /// [`CharacterState`], such as `is_grounded`. [`PlaneModel::move_character`](crate::plane::PlaneModel::move_character)
    /// has the rules. Bad settings or a bad wish get one warning, and it stays put.
    ///
    /// ```
    /// # use bevy::prelude::*;
    /// # use bevy_space_model::prelude::*;
    /// fn spawn(mut commands: Commands) {
    ///     commands.spawn((Shape2d::from(Capsule2d::new(12.0, 32.0)), Character2d::default()));
    /// }
    ///
    /// fn stroll(time: Res<Time>, mut hero: Single<&mut Character2d>) {
    ///     hero.walk(vec2(150.0, -300.0) * time.delta_secs());
    /// }
    /// ```
    Character2d,
    Vec2
);

character!(
    /// Makes an entity with a [`Shape3d`](super::Shape3d) a character, and a [`SpaceBody`]. It is the twin of
    /// [`Character2d`].
    Character3d,
    Vec3
);

type Tree<'w, 's> = Query<
    'w,
    's,
    (&'static mut Transform, &'static mut GlobalTransform, Option<&'static ChildOf>, Option<&'static Children>),
>;

/// Moves characters in the world and in one model.
struct Walks<'a, 'w, 's, S: Space> {
    space: &'a mut S,
    /// `None` if no entity is swept.
    travelled: Option<&'a mut Vec<(Entity, Option<S::Pose>)>>,
    tree: Tree<'w, 's>,
    has_moved: bool,
}

impl<S: Space> Walks<'_, '_, '_, S> {
    /// Makes one move, and returns the state after it.
    fn walk(
        &mut self,
        entity: Entity,
        config: &CharacterConfig<S::Vector>,
        Walking { wish, mut state }: Walking<S::Vector>,
    ) -> Result<CharacterState<Entity, S::Vector>, ShapeError> {
        let (&local, &global, parent, _) = self.tree.get(entity).map_err(|_| ShapeError::UnknownShape)?;
        let position = self.space.walk(entity, S::pose_of(&global), wish, config, &mut state)?;
        // In 2D this has no z, so the entity keeps its own.
        let shift = S::widen(position) - S::widen(S::narrow(global.translation()));
        if shift == Vec3::ZERO {
            return Ok(state);
        }
        let outer = parent.and_then(|parent| self.tree.get(parent.parent()).ok()).map(|parent| *parent.1);
        let translation = match outer {
            Some(outer) => local.translation + outer.affine().inverse().transform_vector3(shift),
            None => S::widen(position) + (local.translation - S::widen(S::narrow(local.translation))),
        };
        // As Bevy will work it out, so that the next move finds the character just where this one left it.
        let local = local.with_translation(translation);
        let global = outer.map_or(local.into(), |outer| outer * local);
        self.move_shape(entity, &global)?;
        state.position = Some(S::narrow(global.translation()));
        if let Ok((mut transform, ..)) = self.tree.get_mut(entity) {
            *transform = local;
        }
        self.propagate(entity, global, 0);
        Ok(state)
    }

    fn move_shape(&mut self, entity: Entity, global: &GlobalTransform) -> Result<(), ShapeError> {
        let from = self.travelled.as_ref().and_then(|_| self.space.placed_at(entity));
        self.space.move_one(entity, S::pose_of(global))?;
        self.travelled.iter_mut().for_each(|travelled| travelled.push((entity, from)));
        self.has_moved = true;
        Ok(())
    }

    /// Transforms have been propagated by now, and what a character carries must not lag a frame behind it.
    fn propagate(&mut self, entity: Entity, global: GlobalTransform, depth: usize) {
        let Ok((_, mut own, _, children)) = self.tree.get_mut(entity) else { return };
        *own = global;
        let children: smallvec::SmallVec<[Entity; 8]> =
            children.filter(|_| depth < MAX_LINEAGE).into_iter().flatten().copied().collect();
        for child in children {
            let Ok((&local, ..)) = self.tree.get(child) else { continue };
            // Most have no shape. The next sync warns of one whose move is refused.
            _ = self.move_shape(child, &(global * local));
            self.propagate(child, global * local, depth + 1);
        }
    }
}

pub(super) fn walk<S: Space>(
    (mut space, mut mirror): (ResMut<S>, ResMut<Mirror<S>>),
    mut characters: Query<(Entity, &mut S::Character, Has<S::Shape>)>,
    (tree, swept): (Tree, Query<(), With<Swept>>),
    mut warnings: Warnings,
) {
    let mut order: List<_> = characters.iter().map(|entry| entry.0).collect();
    order.sort_unstable();
    let travelled = (!swept.is_empty()).then_some(&mut mirror.travelled);
    let mut walks = Walks { space: space.bypass_change_detection(), travelled, tree, has_moved: false };
    let mut characters = characters.iter_many_mut(order.iter());
    while let Some((entity, mut character, has_shape)) = characters.fetch_next() {
        let before = *character.walking();
        let result = match walks.walk(entity, character.config(), before) {
            Err(ShapeError::UnknownShape) if !has_shape => {
                Err(ShapeError::BadArgument("it needs a shape on the same entity"))
            }
            // Its shape is loading, or has a warning of its own.
            Err(ShapeError::UnknownShape) => Ok(before.state),
            result => result,
        };
        let after = Walking { wish: default(), state: *result.as_ref().unwrap_or(&before.state) };
        if after != before {
            *character.walking_mut() = after;
        }
        // A sync with no wish, such as the second fixed step of a frame, does not show that the trouble is over.
        if result.is_err() || before.wish != default() {
            warnings.report(entity, WarningKind::Character, result.map(drop));
        }
    }
    if walks.has_moved {
        space.set_changed();
    }
}

pub(super) fn build<S: Space>(app: &mut App) {
    app.add_observer(|event: On<Remove, S::Character>, mut warned: ResMut<Warned>| {
        warned.forget(event.entity, WarningKind::Character)
    });
}
