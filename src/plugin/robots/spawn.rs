//! Spawning a robot's links, and keeping them in step with its root.

use std::collections::BTreeMap;

use bevy::ecs::system::SystemParam;
use bevy::ecs::world::DeferredWorld;
use bevy::prelude::*;

use super::{Joints, Playback, RobotAsset, RobotLinks, RobotRoot, SrdfAsset};
use crate::formats::FileError;
use crate::formats::robot::apply_srdf;
use crate::plugin::assets::Library;
use crate::plugin::meshes::flat_shaded;
use crate::plugin::parking::Unparked;
use crate::plugin::warnings::{Warned, WarningKind, Warnings};
use crate::plugin::{IgnoreCollisions, MAX_LINEAGE, ReportCollisions, Shape3d, SpaceLayers};
use crate::robot::{Link, Robot};

/// The name of a link in its robot. When a robot is spawned again, as after a reload or from a saved scene, the link
/// of the same name is kept, with what the user has put on and under it.
#[derive(Component, Clone, Debug, Default, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
pub(super) struct RobotLink(String);

const GREY: [f32; 4] = [0.75, 0.75, 0.75, 1.0];

/// What makes links visible, in an app that has the assets for it.
#[derive(SystemParam)]
pub(super) struct Looks<'w> {
    meshes: Option<ResMut<'w, Assets<Mesh>>>,
    #[cfg(feature = "pbr-base")]
    materials: Option<ResMut<'w, Assets<StandardMaterial>>>,
}

impl Looks<'_> {
    /// All of a link's visuals are one mesh, so that views name the link.
    fn dress(&mut self, entity: &mut EntityCommands, link: &Link) {
        let Some(meshes) = self.meshes.as_mut().filter(|_| !link.visuals().is_empty()) else { return };
        let (mut corners, mut colours) = (Vec::new(), Vec::new());
        for visual in link.visuals() {
            let order = if visual.pose.matrix3.determinant() < 0.0 { [0, 2, 1] } else { [0, 1, 2] };
            let vertices = visual.mesh.triangles().iter().flat_map(|triangle| order.map(|corner| triangle[corner]));
            corners
                .extend(vertices.map(|vertex| visual.pose.transform_point3(visual.mesh.positions()[vertex as usize])));
            let colour = LinearRgba::from(Srgba::from_f32_array(visual.color.unwrap_or(GREY)));
            colours.resize(corners.len(), colour.to_f32_array());
        }
        entity.insert(Mesh3d(meshes.add(flat_shaded(corners).with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colours))));
        #[cfg(feature = "pbr-base")]
        if let Some(materials) = &mut self.materials {
            let material = StandardMaterial { cull_mode: None, double_sided: true, ..default() };
            entity.insert(MeshMaterial3d(materials.add(material)));
        }
    }
}

/// `None` until both files have arrived.
fn robot_of(
    root: &RobotRoot,
    robots: &Library<RobotAsset>,
    srdfs: &Library<SrdfAsset>,
) -> Result<Option<Robot>, String> {
    let srdf = root.srdf.as_ref().map(|srdf| srdfs.get(srdf)).transpose()?;
    let (Some(RobotAsset(robot)), None | Some(Some(_))) = (robots.get(&root.urdf)?, srdf) else { return Ok(None) };
    let mut robot = robot.clone();
    if let Some(Some(srdf)) = srdf {
        apply_srdf(&srdf.root, &mut robot).map_err(|cause| FileError::new(&srdf.path, cause).to_string())?;
    }
    Ok(Some(robot))
}

pub(super) fn spawn_links(
    mut commands: Commands,
    roots: Query<(Entity, &RobotRoot, Option<&RobotLinks>)>,
    (mut robots, mut srdfs): (Library<RobotAsset>, Library<SrdfAsset>),
    (children, names): (Query<&Children>, Query<&RobotLink>),
    mut looks: Looks,
    mut warnings: Warnings,
) {
    robots.catch_up();
    srdfs.catch_up();
    for (entity, root, old) in &roots {
        let editions = [robots.edition(root.urdf.id()), root.srdf.as_ref().map_or(0, |srdf| srdfs.edition(srdf.id()))];
        if old.is_some_and(|old| old.source == *root && old.editions == editions) {
            continue;
        }
        let robot = robot_of(root, &robots, &srdfs);
        warnings.report(entity, WarningKind::Robot, robot.as_ref().map(drop));
        let Ok(Some(robot)) = robot else { continue };
        if !robot.warnings().is_empty() {
            warn!("The robot of entity {entity} is spawned, but {}", robot.warnings().join("; "));
        }

        let (mut old, mut open) = (BTreeMap::new(), vec![entity]);
        while let Some(parent) = open.pop() {
            for &child in children.get(parent).into_iter().flatten() {
                if names.get(child).is_ok_and(|name| old.insert(name.0.as_str(), child).is_none()) {
                    open.push(child);
                }
            }
        }
        let (mut entities, pose) = (Vec::<Entity>::new(), robot.rest_pose());
        for (index, link) in robot.links().iter().enumerate() {
            let mut spawned = match old.remove(link.name()) {
                Some(kept) => commands.entity(kept),
                None => {
                    let name = link.name().to_owned();
                    commands.spawn((RobotLink(name.clone()), Name::new(name), Visibility::default()))
                }
            };
            let parent = ChildOf(link.parent().map_or(entity, |parent| entities[parent]));
            spawned.remove::<Mesh3d>().insert((local_transform(link, &pose), parent));
            match link.solid() {
                Some(solid) => spawned.insert(Shape3d::from(solid.clone())),
                None => spawned.remove::<Shape3d>(),
            };
            // A coarse hull would hide the link that it is welded to.
            if link.has_looks || robot.meets_obstacles(index) {
                looks.dress(&mut spawned, link);
            }
            entities.push(spawned.id());
        }
        // What the user has put under a link that is gone goes to the root.
        let orphans = old.values().flat_map(|&gone| children.get(gone)).flatten();
        for &child in orphans.filter(|&&child| !names.contains(child)) {
            commands.entity(child).insert(ChildOf(entity));
        }
        old.values().for_each(|&gone| commands.entity(gone).try_despawn());
        commands.entity(entity).insert(RobotLinks {
            robot,
            entities,
            pose,
            source: root.clone(),
            editions,
            shared: None,
        });
    }
}

pub(super) fn despawn_links(event: On<Remove, RobotRoot>, mut world: DeferredWorld) {
    let mut warned = world.resource_mut::<Warned>();
    [WarningKind::Robot, WarningKind::Joints].into_iter().for_each(|kind| warned.forget(event.entity, kind));
    if let Some(first) = world.get::<RobotLinks>(event.entity).map(|links| links.entities[0]) {
        world.commands().entity(first).try_despawn();
        world.commands().entity(event.entity).try_remove::<RobotLinks>();
    }
}

/// A link that was disabled has missed the poses of that time.
pub(super) fn pose_enabled_link(
    event: On<Unparked>,
    mut links: Query<&mut Transform, With<RobotLink>>,
    (parents, roots): (Query<&ChildOf>, Query<&RobotLinks>),
) {
    let Ok(mut transform) = links.get_mut(event.entity) else { return };
    for root in roots.iter_many(parents.iter_ancestors(event.entity).take(MAX_LINEAGE)) {
        if let Some(index) = root.entities.iter().position(|&link| link == event.entity) {
            *transform = local_transform(&root.robot.links()[index], &root.pose);
        }
    }
}

fn local_transform(link: &Link, pose: &[f64]) -> Transform {
    let (_, rotation, translation) = link.joint.transform(pose).to_scale_rotation_translation();
    Transform::from_translation(translation.as_vec3()).with_rotation(rotation.as_quat())
}

/// The rules of a root, as they were last shared with its links.
#[derive(Clone, Debug, Default)]
pub(super) struct Shared {
    reports: bool,
    layers: Option<SpaceLayers>,
    ignored: Vec<Entity>,
}

/// Gives the links the rules of their root, when either is new.
pub(super) fn share_rules(
    mut commands: Commands,
    mut roots: Query<(&mut RobotLinks, Has<ReportCollisions>, Option<&SpaceLayers>, Option<&IgnoreCollisions>)>,
) {
    for (mut links, reports, layers, ignored) in &mut roots {
        let RobotLinks { robot, entities, shared, .. } = links.bypass_change_detection();
        let (layers, ignored) = (layers.copied(), ignored.map_or(&[][..], |ignored| &ignored.0));
        // Links that were just spawned count as having no rules. They always need a list of the
        // other links that they skip.
        let (is_fresh, before) = (shared.is_none(), shared.get_or_insert_default());
        let (new_reports, new_layers) = (before.reports != reports, before.layers != layers);
        let new_ignored = is_fresh || before.ignored != ignored;
        if !(new_reports || new_layers || new_ignored) {
            continue;
        }
        *before = Shared { reports, layers, ignored: ignored.to_vec() };
        for index in (0..entities.len()).filter(|&index| robot.links()[index].solid().is_some()) {
            let Ok(mut link) = commands.get_entity(entities[index]) else { continue };
            if new_reports && reports {
                link.try_insert(ReportCollisions);
            } else if new_reports {
                link.try_remove::<ReportCollisions>();
            }
            if new_layers {
                link.try_insert(layers.unwrap_or_default());
            }
            if new_ignored {
                let skipped = (0..index).filter(|&other| !robot.can_collide(index, other)).map(|other| entities[other]);
                let all = skipped.chain(ignored.iter().copied());
                link.try_insert(IgnoreCollisions(all.collect()));
            }
        }
    }
}

pub(super) fn pose_links(
    mut roots: Query<(Entity, &Joints, &mut RobotLinks, Option<&Playback>), Or<(Changed<Joints>, Changed<RobotLinks>)>>,
    mut transforms: Query<&mut Transform>,
    mut warnings: Warnings,
) {
    for (entity, joints, mut links, playback) in &mut roots {
        // A trajectory was checked as it is, though a log or a curve may go past a limit.
        let played = playback.and_then(|playback| playback.pose_in(&links.robot, joints));
        let named =
            || links.robot.pose_with(&links.robot.rest_pose(), joints.0.iter().map(|(joint, &value)| (joint, value)));
        let pose = played.map_or_else(named, Ok);
        warnings.report(entity, WarningKind::Joints, pose.as_ref().map(drop));
        let Some(pose) = pose.ok().filter(|pose| *pose != links.pose) else { continue };
        for (&entity, link) in links.entities.iter().zip(links.robot.links()) {
            if let Ok(mut transform) = transforms.get_mut(entity) {
                transform.set_if_neq(local_transform(link, &pose));
            }
        }
        links.pose = pose;
    }
}
