//! Spawning a robot's links, and keeping them in step with its root.

use std::collections::BTreeMap;

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use super::{Joints, RobotAsset, RobotLinks, RobotRoot, SrdfAsset};
use crate::formats::FileError;
use crate::formats::robot::parse_srdf;
use crate::plugin::assets::Library;
use crate::plugin::meshes::flat_shaded;
use crate::plugin::warnings::{Warned, WarningKind, Warnings};
use crate::plugin::{IgnoreCollisions, ReportCollisions, Shape3d, SpaceLayers};
use crate::robot::{Link, Robot};
use crate::zbuffer::new_stamp;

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
    #[cfg(feature = "pbr")]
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
        #[cfg(feature = "pbr")]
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
        parse_srdf(&srdf.bytes, &mut robot).map_err(|cause| FileError::new(&srdf.path, cause).to_string())?;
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
    let (edited_robots, edited_srdfs) = (robots.edited(), srdfs.edited());
    for (entity, root, old) in &roots {
        let is_edited = edited_robots.contains(&root.urdf.id())
            || root.srdf.as_ref().is_some_and(|srdf| edited_srdfs.contains(&srdf.id()));
        if !is_edited && old.is_some_and(|old| old.source == *root) {
            continue;
        }
        let robot = robot_of(root, &robots, &srdfs);
        warnings.report(entity, WarningKind::Robot, robot.as_ref().map(drop));
        let Ok(Some(robot)) = robot else { continue };

        let (mut old, mut open) = (BTreeMap::new(), vec![entity]);
        while let Some(parent) = open.pop() {
            for &child in children.get(parent).into_iter().flatten() {
                if names.get(child).is_ok_and(|name| old.insert(name.0.as_str(), child).is_none()) {
                    open.push(child);
                }
            }
        }
        let (mut entities, pose) = (Vec::<Entity>::new(), robot.rest_pose());
        for link in robot.links() {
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
            looks.dress(&mut spawned, link);
            entities.push(spawned.id());
        }
        // What the user has put under a link that is gone goes to the root.
        let orphans = old.values().flat_map(|&gone| children.get(gone)).flatten();
        for &child in orphans.filter(|&&child| !names.contains(child)) {
            commands.entity(child).insert(ChildOf(entity));
        }
        old.values().for_each(|&gone| commands.entity(gone).try_despawn());
        commands.entity(entity).insert(RobotLinks { robot, entities, pose, source: root.clone(), stamp: new_stamp() });
    }
}

pub(super) fn despawn_links(
    event: On<Remove, RobotRoot>,
    mut commands: Commands,
    roots: Query<&RobotLinks>,
    mut warned: ResMut<Warned>,
) {
    [WarningKind::Robot, WarningKind::Joints].into_iter().for_each(|kind| warned.forget(event.entity, kind));
    if let Ok(links) = roots.get(event.entity) {
        commands.entity(links.entities[0]).try_despawn();
        commands.entity(event.entity).try_remove::<RobotLinks>();
    }
}

fn local_transform(link: &Link, pose: &[f64]) -> Transform {
    let (_, rotation, translation) = link.local_pose(pose).to_scale_rotation_translation();
    Transform::from_translation(translation.as_vec3()).with_rotation(rotation.as_quat())
}

/// Which rules a root had when they were last shared with the links of one spawning.
#[derive(Clone, Copy, Default)]
pub(super) struct Shared {
    stamp: u64,
    reports: bool,
    layers: bool,
    ignored: bool,
}

/// Gives the links the rules of their root, when either is new.
pub(super) fn share_rules(
    mut commands: Commands,
    roots: Query<(
        Entity,
        &RobotLinks,
        Option<Ref<ReportCollisions>>,
        Option<Ref<SpaceLayers>>,
        Option<Ref<IgnoreCollisions>>,
    )>,
    mut shared: Local<bevy::ecs::entity::EntityHashMap<Shared>>,
) {
    shared.retain(|&root, _| roots.contains(root));
    for (root, &RobotLinks { ref robot, ref entities, stamp, .. }, reports, layers, ignored) in &roots {
        let now = Shared { stamp, reports: reports.is_some(), layers: layers.is_some(), ignored: ignored.is_some() };
        let before = shared.insert(root, now).filter(|before| before.stamp == stamp);
        // Links that were just spawned count as having no rules. They always need a list of the
        // other links that they skip.
        let (is_fresh, before) = (before.is_none(), before.unwrap_or_default());
        let new_reports = before.reports != now.reports;
        let new_layers = before.layers != now.layers || layers.as_ref().is_some_and(Ref::is_changed);
        let new_ignored = is_fresh || before.ignored != now.ignored || ignored.as_ref().is_some_and(Ref::is_changed);
        if !(new_reports || new_layers || new_ignored) {
            continue;
        }
        for index in (0..entities.len()).filter(|&index| robot.links()[index].solid().is_some()) {
            let Ok(mut link) = commands.get_entity(entities[index]) else { continue };
            if new_reports && now.reports {
                link.try_insert(ReportCollisions);
            } else if new_reports {
                link.try_remove::<ReportCollisions>();
            }
            if new_layers {
                link.try_insert(layers.map_or_else(default, |layers| *layers));
            }
            if new_ignored {
                let skipped = (0..index).filter(|&other| !robot.can_collide(index, other)).map(|other| entities[other]);
                let all = skipped.chain(ignored.iter().flat_map(|ignored| ignored.0.clone()));
                link.try_insert(IgnoreCollisions(all.collect()));
            }
        }
    }
}

pub(super) fn pose_links(
    mut roots: Query<(Entity, &Joints, &mut RobotLinks), Or<(Changed<Joints>, Changed<RobotLinks>)>>,
    mut transforms: Query<&mut Transform>,
    mut warnings: Warnings,
) {
    for (entity, joints, mut links) in &mut roots {
        let pose =
            links.robot.pose_with(&links.robot.rest_pose(), joints.0.iter().map(|(joint, &value)| (joint, value)));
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
