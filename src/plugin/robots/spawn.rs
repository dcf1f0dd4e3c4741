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
            colours.resize(
                corners.len(),
                LinearRgba::from(Srgba::from_f32_array(visual.color.unwrap_or(GREY))).to_f32_array(),
            );
        }
        entity.insert(Mesh3d(meshes.add(flat_shaded(corners).with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colours))));
        #[cfg(feature = "pbr")]
        if let Some(materials) = &mut self.materials {
            entity.insert(MeshMaterial3d(materials.add(StandardMaterial {
                cull_mode: None,
                double_sided: true,
                ..default()
            })));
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
            let own = old.remove(link.name()).unwrap_or_else(|| {
                commands
                    .spawn((RobotLink(link.name().into()), Name::new(link.name().to_owned()), Visibility::default()))
                    .id()
            });
            let mut spawned = commands.entity(own);
            let parent = ChildOf(link.parent().map_or(entity, |parent| entities[parent]));
            spawned.remove::<Mesh3d>().insert((local_transform(link, &pose), parent));
            match link.solid() {
                Some(solid) => spawned.insert(Shape3d::from(solid.clone())),
                None => spawned.remove::<Shape3d>(),
            };
            looks.dress(&mut spawned, link);
            entities.push(own);
        }
        // What the user has put under a link that is gone goes to the root.
        for &child in old.values().flat_map(|&gone| children.get(gone)).flatten().filter(|&&own| !names.contains(own)) {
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
    mut shared: Local<bevy::ecs::entity::EntityHashMap<(u64, [bool; 3])>>,
) {
    shared.retain(|&root, _| roots.contains(root));
    for (root, RobotLinks { robot, entities, stamp, .. }, reports, layers, ignored) in &roots {
        let now = (*stamp, [reports.is_some(), layers.is_some(), ignored.is_some()]);
        let before = shared.insert(root, now).filter(|before| before.0 == now.0).map(|before| before.1);
        let is_new = |rule: usize, is_changed: bool| {
            is_changed || before.map_or(now.1[rule] || rule == 2, |before| before[rule] != now.1[rule])
        };
        let are_new = [
            is_new(0, false),
            is_new(1, layers.is_some_and(|own| own.is_changed())),
            is_new(2, ignored.is_some_and(|own| own.is_changed())),
        ];
        for index in
            (0..entities.len()).filter(|&index| are_new.contains(&true) && robot.links()[index].solid().is_some())
        {
            let Ok(mut link) = commands.get_entity(entities[index]) else { continue };
            match (are_new[0], reports) {
                (true, Some(_)) => _ = link.try_insert(ReportCollisions),
                (true, None) => _ = link.try_remove::<ReportCollisions>(),
                _ => {}
            }
            if are_new[1] {
                link.try_insert(layers.map_or_else(default, |layers| *layers));
            }
            if are_new[2] {
                let skipped = (0..index).filter(|&other| !robot.can_collide(index, other)).map(|other| entities[other]);
                link.try_insert(IgnoreCollisions(
                    skipped.chain(ignored.iter().flat_map(|ignored| ignored.0.clone())).collect(),
                ));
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
            transforms.get_mut(entity).into_iter().for_each(|mut own| _ = own.set_if_neq(local_transform(link, &pose)));
        }
        links.pose = pose;
    }
}
