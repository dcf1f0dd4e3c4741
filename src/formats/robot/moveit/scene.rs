//! A `PlanningScene`: obstacles, the robot's state, and the pairs that may touch.

use std::collections::BTreeSet;
use std::path::Path;

use glam::Affine3A;

use super::objects::{self, Frames};
use super::{read_message, state};
use crate::formats::FileError;
use crate::formats::robot::yaml::Node;
use crate::robot::Robot;
use crate::solid::Solid;

const KEYS: &str = "name robot_state robot_model_name fixed_frame_transforms allowed_collision_matrix link_padding \
    link_scale object_colors world is_diff collision_objects octomap";

/// The obstacles of a MoveIt planning scene.
#[derive(Clone, Debug, Default)]
pub struct PlanningScene {
    obstacles: Vec<(String, Solid, Affine3A)>,
    allowed: BTreeSet<[String; 2]>,
    warnings: Vec<String>,
}

impl PlanningScene {
    /// Each shape, with the name of its object and its pose in the world. An object may have several.
    pub fn obstacles(&self) -> impl Iterator<Item = (&str, &Solid, Affine3A)> {
        self.obstacles.iter().map(|(name, solid, pose)| (name.as_str(), solid, *pose))
    }

    /// Each link with the name of an object that it may touch.
    pub fn allowed(&self) -> impl Iterator<Item = [&str; 2]> {
        self.allowed.iter().map(|pair| pair.each_ref().map(String::as_str))
    }

    /// What the file had that was passed over. The wording may change.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn read(&mut self, scene: &Node, robot: &mut Robot) -> Result<(), String> {
        scene.check_keys(&KEYS.split(' ').collect::<Vec<_>>())?;
        scene.get("world").map_or(Ok(()), |world| world.check_keys(&["collision_objects", "octomap"]))?;
        if let Some(state) = scene.get("robot_state") {
            let mut values = state::read_values(state, robot)?;
            for (index, value, line) in std::mem::take(&mut values.given) {
                match robot.joints[index].check_logged(value) {
                    Ok(()) => robot.joints[index].rest = value,
                    // A scene that was saved with no robot in it has all zeros, which need not be within the limits.
                    Err(_) if value == 0.0 => {}
                    Err(error) => return Err(format!("line {line}: {error}")),
                }
            }
            let whole: Vec<_> = robot.joints.iter().map(|joint| joint.rest).collect();
            robot.check_pose(&whole).map_err(|error| state.fault(&error.to_string()))?;
            let base = &mut robot.links[0].joint;
            base.parked = base.origin.inverse() * base.transform(&whole);
            self.warnings.extend(values.warning());
            state::attach_objects(state, robot, &robot.rest_pose())?;
        }
        let mut frames = Frames::of(robot, &robot.rest_pose());
        for fixed in scene.list("fixed_frame_transforms")? {
            // MoveIt's header names the frame itself, and its child is the world.
            let name = fixed.get("header").and_then(|header| header.get("frame_id")).or(fixed.get("child_frame_id"));
            frames
                .0
                .push((name.and_then(Node::text).unwrap_or_default().into(), objects::pose(fixed.get("transform"))?));
        }
        let world = scene.get("world").unwrap_or(scene);
        if let Some(map) =
            world.get("octomap").map(|map| map.get("octomap").unwrap_or(map)).and_then(|map| map.get("data"))
            && (!map.items().is_empty() || map.text().is_some_and(|text| !text.is_empty()))
        {
            return Err(map.fault("an octomap is not supported; give its points as a cloud"));
        }
        for object in world.list("collision_objects")? {
            let (frame, (name, shapes)) = (frames.named_by(object)?.unwrap_or_default(), objects::object(object)?);
            if robot.links.iter().any(|link| link.is_held && link.name == name) {
                continue;
            }
            self.obstacles
                .extend(shapes.into_iter().map(|(solid, pose)| (name.into(), solid, (frame * pose).as_affine3a())));
        }
        for (list, key, plain) in [("link_padding", "padding", 0.0), ("link_scale", "scale", 1.0)] {
            let changes = |item: &&std::rc::Rc<Node>| item.get(key).is_some_and(|value| value.number() != Ok(plain));
            let fault = scene
                .list(list)?
                .iter()
                .find(changes)
                .map(|item| item.fault(&format!("`{list}` is passed over; use a margin")));
            self.warnings.extend(fault);
        }
        scene.get("allowed_collision_matrix").map_or(Ok(()), |matrix| self.read_matrix(matrix, robot))
    }

    fn read_matrix(&mut self, matrix: &Node, robot: &mut Robot) -> Result<(), String> {
        let texts = |key: &str| {
            Ok::<Vec<_>, String>(matrix.list(key)?.iter().map(|name| name.text().unwrap_or_default()).collect())
        };
        let objects: BTreeSet<_> = self.obstacles.iter().map(|obstacle| obstacle.0.clone()).collect();
        for (name, value) in texts("default_entry_names")?.into_iter().zip(matrix.list("default_entry_values")?) {
            match robot.link_index(name) {
                _ if !value.flag()? => {}
                Ok(link) => _ = robot.rules.disabled_by_default.insert(link),
                Err(_) if objects.contains(name) => {
                    self.allowed.extend(robot.links.iter().map(|link| [link.name.clone(), name.into()]))
                }
                Err(_) => {}
            }
        }
        let (names, rows) = (texts("entry_names")?, matrix.list("entry_values")?);
        let rows: Vec<_> = rows.iter().map(|row| row.get("enabled").unwrap_or(row).items()).collect();
        if rows.len() != names.len() || rows.iter().any(|row| row.len() != names.len()) {
            return Err(matrix.fault(&format!("`entry_values` needs {0} rows of {0}, one for each name", names.len())));
        }
        let links: Vec<_> = names.iter().map(|name| robot.link_index(name).ok()).collect();
        for (a, b) in (0..names.len()).flat_map(|a| (0..names.len()).map(move |b| (a, b))) {
            let is_allowed = rows[a][b].flag()? && rows[b][a].flag()?;
            match (links[a], links[b]) {
                (Some(a), Some(b)) if a < b && is_allowed => _ = robot.rules.disabled.insert([a, b]),
                // What a held object may touch is said with the object.
                (Some(a), Some(b)) if a < b && !robot.links[b].is_held => {
                    robot.rules.disabled.remove(&[a, b]);
                    if [a, b].iter().any(|link| robot.rules.disabled_by_default.contains(link)) {
                        robot.rules.enabled.insert([a, b]);
                    }
                }
                (Some(_), None) if is_allowed && objects.contains(names[b]) => {
                    _ = self.allowed.insert([names[a].into(), names[b].into()])
                }
                (Some(_), None) => _ = self.allowed.remove(&[names[a].into(), names[b].into()]),
                _ => {}
            }
        }
        Ok(())
    }
}

/// Reads a MoveIt `PlanningScene` in YAML or JSON, with its boxes, spheres, cylinders, cones, meshes and planes.
///
/// The robot gets what the scene has of it: its state as the rest pose, where its base is, what it holds, and
/// which of its links may touch. After an error, it is as it was.
pub fn read_planning_scene(path: impl AsRef<Path>, robot: &mut Robot) -> Result<PlanningScene, FileError> {
    read_message(path.as_ref(), &["world", "collision_objects", "allowed_collision_matrix", "robot_state"], |message| {
        let (mut scene, mut changed) = (PlanningScene::default(), robot.clone());
        scene.read(message, &mut changed)?;
        *robot = changed;
        Ok(scene)
    })
}
