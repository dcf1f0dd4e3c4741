//! Taking hold of a shape on the way, and letting go of it.

use bevy::prelude::*;

use crate::plugin::IgnoreCollisions;
use crate::plugin::robots::RobotLinks;

#[derive(Clone, Debug)]
pub(super) enum Step {
    Grasp {
        entity: Entity,
        link: String,
        touching: Vec<String>,
    },
    /// `freed` has the links that the entity ignored while it was held.
    Release {
        entity: Entity,
        freed: Vec<Entity>,
    },
}

impl Step {
    /// The pairs that may touch for its sake.
    pub fn allowed(&self, links: &RobotLinks) -> Result<Vec<[Entity; 2]>, String> {
        let (&entity, others) = match self {
            Self::Grasp { entity, link, touching } => {
                (entity, links.touchers(link, touching).map_err(|error| error.to_string())?)
            }
            Self::Release { entity, freed } => (entity, freed.clone()),
        };
        Ok(others.into_iter().map(|link| [link, entity]).collect())
    }

    /// `pose_of` gives an entity's place in the world now, and `ignored_by` what it ignores.
    pub fn take(
        &mut self,
        commands: &mut Commands,
        links: &RobotLinks,
        pose_of: impl Fn(Entity) -> Option<GlobalTransform>,
        ignored_by: impl Fn(Entity) -> Vec<Entity>,
    ) -> Result<(), String> {
        let (Self::Grasp { entity, .. } | Self::Release { entity, .. }) = *self;
        let pose = pose_of(entity)
            .ok_or_else(|| format!("entity {entity}, which it grasps or releases, is gone or has no transform"))?;
        let (own, mut others): (Vec<_>, _) =
            ignored_by(entity).into_iter().partition(|other| links.entities.contains(other));
        match self {
            Self::Grasp { link, touching, .. } => {
                let holder = links.entity(link).map_err(|error| error.to_string())?;
                let local = pose.reparented_to(&pose_of(holder).ok_or_else(|| format!("link {link:?} is gone"))?);
                others.extend(links.touchers(link, touching).map_err(|error| error.to_string())?);
                commands.entity(entity).try_insert((ChildOf(holder), local, IgnoreCollisions(others)));
            }
            Self::Release { freed, .. } => {
                *freed = own;
                commands
                    .entity(entity)
                    .try_remove::<ChildOf>()
                    .try_insert((pose.compute_transform(), IgnoreCollisions(others)));
            }
        }
        Ok(())
    }
}
