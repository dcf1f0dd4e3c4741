//! A robot among the shapes of the world, for checks and plans.

use bevy::ecs::system::SystemParam;
use bevy::math::Affine3A;
use bevy::prelude::*;

use super::RobotLinks;
use crate::model::SpaceFilter;
use crate::plugin::{IgnoreCollisions, SpaceLayers, SpaceModel3d};
use crate::robot::{Part, RobotError, Workcell};
use crate::solid::{Solid, SolidModel};

/// Checks of poses and motions, and plans, for the robots in the world.
#[derive(SystemParam)]
pub struct Robots<'w, 's> {
    pub(super) space: Res<'w, SpaceModel3d>,
    robots: Query<'w, 's, (&'static RobotLinks, &'static GlobalTransform, Option<&'static SpaceLayers>)>,
    children: Query<'w, 's, (&'static GlobalTransform, Option<&'static Children>, Option<&'static Name>)>,
    ignorers: Query<'w, 's, (Entity, &'static IgnoreCollisions)>,
}

/// A shape that is under a link.
pub(super) struct Held<'a> {
    pub entity: Entity,
    name: Option<&'a Name>,
    pub solid: &'a Solid,
    /// The index of the link, and the shape's pose in that.
    pub holder: usize,
    pub pose: Affine3A,
}

impl Robots<'_, '_> {
    /// A robot among all other 3D shapes, as they stand now. The shapes under its links are held,
    /// and follow its own links in [`Workcell::robot`].
    pub fn workcell(&self, root: Entity) -> Result<Workcell<'_, Entity>, RobotError> {
        let (links, base, layers) = self.robots.get(root).map_err(|_| RobotError::NotLoaded)?;
        let (mut cell, mut parts) =
            (Workcell::new(&links.robot, &self.space.model).with_base(base.affine()), links.entities.clone());
        for held in self.held(links) {
            let unused = held.name.filter(|name| cell.robot().link_index(name).is_err());
            let name = unused.map_or(held.entity.to_string(), Name::to_string);
            cell.attach(&name, held.solid, links.robot.links()[held.holder].name(), held.pose, &[])?;
            parts.push(held.entity);
        }
        let part = |entity: Entity| parts.iter().position(|&part| part == entity);
        let cell = self.ignored_pairs().fold(cell, |cell, pair| allowing(cell, pair, part));
        let mask = layers.map_or(u32::MAX, |layers| layers.filters);
        Ok(cell.with_filter(SpaceFilter::from_mask(mask).with_excluded_entities(parts)))
    }

    pub(super) fn model(&self) -> &SolidModel<Entity> {
        &self.space.model
    }

    pub(super) fn held(&self, links: &RobotLinks) -> Vec<Held<'_>> {
        let mut found = Vec::new();
        for (holder, &link) in links.entities.iter().enumerate() {
            let Ok((link_pose, children, _)) = self.children.get(link) else { continue };
            let mut open: Vec<_> =
                children.into_iter().flatten().copied().filter(|child| !links.entities.contains(child)).collect();
            while let Some((entity, Ok((pose, children, name)))) =
                open.pop().map(|entity| (entity, self.children.get(entity)))
            {
                open.extend(children.into_iter().flatten());
                if let Some(solid) = self.space.solid(entity).filter(|solid| !solid.is_empty()) {
                    found.push(Held {
                        entity,
                        name,
                        solid,
                        holder,
                        pose: link_pose.affine().inverse() * pose.affine(),
                    });
                }
            }
        }
        found
    }

    pub(super) fn ignored_pairs(&self) -> impl Iterator<Item = [Entity; 2]> {
        self.ignorers.iter().flat_map(|(entity, ignored)| ignored.0.iter().map(move |&other| [entity, other]))
    }
}

/// Lets two entities touch. `link_of` tells which of the cell's links an entity is, if any.
pub(super) fn allowing(
    cell: Workcell<'_, Entity>,
    [entity, other]: [Entity; 2],
    link_of: impl Fn(Entity) -> Option<usize>,
) -> Workcell<'_, Entity> {
    match (link_of(entity), link_of(other)) {
        (Some(a), Some(b)) => cell.allowing_index(a, Part::Link(b)),
        (Some(link), None) => cell.allowing_index(link, Part::Obstacle(other)),
        (None, Some(link)) => cell.allowing_index(link, Part::Obstacle(entity)),
        (None, None) => cell,
    }
}
